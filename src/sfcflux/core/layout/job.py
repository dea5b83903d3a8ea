"""What Python asks of the kernel: a program of steps, and where their data are."""

from typing import Annotated, Any

import numpy as np

from sfcflux.compiler.records import LANES, Record
from sfcflux.core.state import OUTPUTS

_MOST_STEPS = 64
#: The most strips that are worked on at a time: enough to hide the overhead of NumPy.
MOST_STRIPS = 16384 // LANES

#: How a result is stored.
AS_FLAG, AS_INT8, AS_FLOAT32, AS_FLOAT64 = range(4)


def _integers(*names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in names])


#: A table of `schemes.tables`, and the bits of ζ that pick one of its pieces.
TABLE = _integers("address", "bits")
#: The addresses of a layer's strips.
LAYER = _integers("states", "solutions")
#: One result: the step that writes it, its number in `OUTPUTS`, whether it is a Richardson number,
#: the bits of the flag that make it NaN, and how and where it is stored.
TARGET = _integers("step", "number", "richardson", "fatal", "stored", "address", "item_size")


class Job(Record):
    """One call of the kernel. A name that ends in `_at` is an address."""

    program: Annotated[Any, np.int64, _MOST_STEPS]
    step_count: int
    #: The block's first point and number of points, and the strips that a layer holds at a time.
    start: int
    size: int
    strips: int

    readings_at: int
    reading_count: int
    inputs_at: int
    model_at: int
    #: For momentum and heat: of the model's functions, and of the reference ones.
    tables: Annotated[Any, TABLE, 2]
    reference_tables: Annotated[Any, TABLE, 2]
    #: By CELL, ICE_TILE and WATER_TILE.
    layers: Annotated[Any, LAYER, 3]
    spare_solutions_at: int
    workspace_at: int

    targets: Annotated[Any, TARGET, len(OUTPUTS) + 1]
    target_count: int
