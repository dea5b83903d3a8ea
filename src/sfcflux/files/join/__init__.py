"""From the Datasets of many files to one, along time, level and ensemble member."""

from sfcflux.files.join.chunking import Chunks
from sfcflux.files.join.collection import Collection
from sfcflux.files.join.joining import join
from sfcflux.files.join.selection_chunks import SelectionChunks

__all__ = ["Chunks", "Collection", "SelectionChunks", "join"]
