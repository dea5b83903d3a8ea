"""Results and figures, written whole or not at all."""

from sfcflux.files.writing.target import Sources, Target
from sfcflux.files.writing.writers import (
    DATA_SUFFIXES,
    FIGURE_SUFFIXES,
    write_dataset,
    write_figure,
)

__all__ = ["DATA_SUFFIXES", "FIGURE_SUFFIXES", "Sources", "Target", "write_dataset", "write_figure"]
