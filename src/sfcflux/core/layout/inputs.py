"""One strip of every input, and how the kernel reads each."""

import numpy as np

from sfcflux.compiler.records import LANES, FlagRow, Record, Row, padded
from sfcflux.core import screening
from sfcflux.core.screening import BOUNDS, LOWER

HEIGHTS = ("wind_height", "temperature_height", "humidity_height")


class Input(Record):
    """One strip of one input."""

    #: In SI units; NaN where it has a fault.
    values: Row
    #: The least and the greatest value that each lane has read, within bounds or not.
    least: Row
    most: Row
    #: MISSING_INPUT, IMPLAUSIBLE_INPUT or 0.
    fault: FlagRow
    present: bool
    optional: bool
    #: Whether any point of this strip has a fault, and the faults flagged in all strips so far.
    faulty: bool
    flagged: int


#: The inputs that either of two levels can have.
_OF_A_LEVEL = (
    *("wind_speed", "eastward_wind", "northward_wind", "air_temperature", "potential_temperature"),
    *("specific_humidity", "mixing_ratio", "dew_point", "relative_humidity"),
    *("relative_humidity_over_ice", "vapor_pressure_deficit", "wind_direction", *HEIGHTS),
)
_OTHERS = tuple(name for name in BOUNDS if name not in _OF_A_LEVEL)
_NAMES = (*_OF_A_LEVEL, *(LOWER + name for name in _OF_A_LEVEL), *_OTHERS)
INPUT_NUMBER = {name: number for number, name in enumerate(_NAMES)}
_LEVEL = np.dtype([(name, Input.dtype) for name in _OF_A_LEVEL], align=True)
#: One strip of all inputs, by name and as the array `numbered`.
INPUT_ROWS = padded(
    np.dtype(
        [
            ("upper", _LEVEL),
            ("lower", _LEVEL),
            *((name, Input.dtype) for name in _OTHERS),
            # The points that use the input which is being checked.
            ("used", np.int8, LANES),
            # Of the level whose humidity is being converted [Pa].
            ("vapor_pressure", np.float64, LANES),
            # The warnings that are due, and a bit for the cover of each valid point so far.
            ("warn", [(name, np.bool_) for name in screening.WARNINGS]),
            ("covers_met", np.int64),
        ],
        align=True,
    ),
    numbered=np.dtype((Input.dtype, len(_NAMES))),
)
FIRST_LENGTH = INPUT_NUMBER["z0"]

#: Where an array is. `shape_at` and `strides_at` each lead to `ndim` integers.
ARRAY = np.dtype(
    [(name, np.int64) for name in ("address", "item_size", "shape_at", "strides_at", "ndim")]
)
#: A `Reading` for the kernel. `faults` are those to flag at every point. A constant has no array,
#: and its value is the `offset`.
READING = np.dtype(
    [
        *((name, np.int64) for name in ("number", "slot", "faults", "logarithmic", "optional")),
        *((name, np.float64) for name in ("scale", "offset", "fill", "lowest", "highest")),
        ("array", ARRAY),
    ]
)
