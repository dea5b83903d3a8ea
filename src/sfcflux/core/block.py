"""The inputs of some points, as they are stored, and how each becomes a screened SI value."""

import math
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sfcflux.compiler.records import LANES, address, aligned
from sfcflux.constants import (
    REFERENCE_PRESSURE,
    STANDARD_PRESSURE,
    USUAL_DENSITY,
    VAPORISATION_HEAT,
)
from sfcflux.core import flags, screening
from sfcflux.core.layout.inputs import ARRAY, HEIGHTS, INPUT_NUMBER, INPUT_ROWS, READING
from sfcflux.core.layout.job import MOST_STRIPS
from sfcflux.core.screening import BOUNDS, LOWER
from sfcflux.core.state import COVER_CODES, HAS_TILES, MIXED

#: With results at more heights than this, a part has fewer points.
_MANY_HEIGHTS = 16
_DEFAULTS = {
    "displacement": 0.0,
    "reference_pressure": REFERENCE_PRESSURE,
    "surface_pressure": STANDARD_PRESSURE,
    # A known Obukhov length needs none; the outputs that would depend on this are then not given.
    "air_temperature": 288.15,
}
_NO_ARRAY = (0,) * len(ARRAY.names or ())
#: The inputs that take the place of one of those.
_INSTEAD = {
    "surface_pressure": {"air_pressure", "sea_level_pressure"},
    "air_temperature": {"potential_temperature"},
}


class Reading(NamedTuple):
    """How one input is read. Its SI value is ``raw * scale + offset``, or e to that power."""

    #: An index into the block's arrays, or the value itself, in SI units.
    slot: int | float
    source: str
    scale: float = 1.0
    offset: float = 0.0
    logarithmic: bool = False
    #: The raw value that marks a gap.
    fill: float | None = None
    #: "kinematic", "evaporation" or both, for a flux that is scaled as if the air were the usual.
    form: str = ""
    #: Whether a point at which it has a fault is solved without it.
    optional: bool = False

    def to_si(self, raw: Any) -> Any:
        """Return stored values in SI units, with NaN at their gaps, as the kernel reads them."""
        values = np.asarray(raw, np.float64)
        values = values if self.fill is None else np.where(values == self.fill, np.nan, values)
        values = values * self.scale + self.offset
        return np.exp(values) if self.logarithmic else values

    def in_actual_air(self, flux: Any, density: Any, latent_heat: Any) -> Any:
        """Return a flux that was scaled as if the air were the usual, in the air that there is."""
        if "kinematic" in self.form:
            flux = flux * (density / USUAL_DENSITY)
        if "evaporation" in self.form:
            flux = flux * (latent_heat / VAPORISATION_HEAT)
        return flux


class Reader:
    """The readings of a call, with the defaults of the inputs that it lacks.

    `warnings` take the place of those in `screening.WARNINGS`.
    """

    def __init__(
        self, readings: Mapping[str, Reading], warnings: Mapping[str, str] | None = None
    ) -> None:
        self.warnings = [*(screening.WARNINGS | dict(warnings or {})).values()]
        self.readings = dict(readings)
        for name, value in _DEFAULTS.items():
            if readings.keys().isdisjoint(_INSTEAD.get(name, ())):
                self.readings.setdefault(name, Reading(value, "default"))
        for level in ("", LOWER):
            for above, name in pairwise(HEIGHTS):
                if level + above in self.readings:
                    self.readings.setdefault(level + name, self.readings[level + above])
        self.packed = np.array([_packed(*item) for item in self.readings.items()], READING)


def _packed(name: str, reading: Reading) -> tuple[Any, ...]:
    plain = name.removeprefix(LOWER)
    faults = flags.IMPLAUSIBLE_INPUT | flags.MISSING_INPUT * (plain not in screening.MAY_HAVE_GAPS)
    faults *= plain not in screening.CHECKED_WHERE_USED and not reading.optional
    slot, offset = reading.slot, reading.offset
    if isinstance(slot, float):
        slot, offset = -1, slot
    return (
        *(INPUT_NUMBER[name], slot, faults),
        *(reading.logarithmic, reading.optional, reading.scale, offset),
        *(math.nan if reading.fill is None else reading.fill, *BOUNDS[plain][:2]),
        _NO_ARRAY,
    )


class Block:
    """Arrays that broadcast against each other, and a run of their points in C order."""

    def __init__(self, reader: Reader, arrays: Sequence[Any], shape: tuple[int, ...] = ()) -> None:
        self.reader = reader
        # The compiled code reads float32 and float64 in place, with any strides.
        self.arrays = [_floats(array) for array in arrays]
        self.shape = np.broadcast_shapes(shape, *(array.shape for array in self.arrays))
        self.start, self.size = 0, math.prod(self.shape)
        self.inputs = aligned(INPUT_ROWS, 1)
        self._flagged, self._warn = self.inputs["numbered"]["flagged"][0], self.inputs["warn"]
        self._least, self._most = (self.inputs["numbered"][end][0] for end in ("least", "most"))
        self.readings = reader.packed.copy()
        self._least[self.readings["number"]], self._most[self.readings["number"]] = np.inf, -np.inf
        if self.arrays and self.size:
            # This merges the dimensions that all arrays step through evenly.
            walk = np.nditer(self.arrays, ["external_loop"], order="C", itershape=self.shape)
            views = walk.itviews
            self._axes = np.array([(v.shape or (1,), v.strides or (0,)) for v in views], np.int64)
            first, (per_array, to_strides, _) = address(self._axes), self._axes.strides
            shapes, ndim = range(first, first + self._axes.nbytes, per_array), self._axes.shape[-1]
            places = [
                (address(view), view.itemsize, shape_at, shape_at + to_strides, ndim)
                for view, shape_at in zip(views, shapes, strict=True)
            ]
            self.readings["array"] = np.array([*places, _NO_ARRAY], ARRAY)[self.readings["slot"]]

    def __contains__(self, name: str) -> bool:
        return name in self.reader.readings

    @property
    def strips(self) -> int:
        """The number of strips that hold its points. The last point fills the last strip."""
        return -(-self.size // LANES)

    def parts(self, heights: int = 1) -> Iterator["Block"]:
        """Yield it in parts that are small enough for NumPy, with results at so many heights."""
        size = LANES * max(MOST_STRIPS // math.ceil(heights / _MANY_HEIGHTS), 1)
        for start in range(0, self.size, size):
            part = copy(self)
            part.start, part.size = start, min(size, self.size - start)
            yield part

    def take(self, name: str, default: float = math.nan) -> tuple[Any, Any]:
        """Return an input in strips, with NaN at its bad points, and the flag of those."""
        from sfcflux.core import kernel

        if name not in self:
            return np.float64(default), np.int16(0)
        reading = self.readings[self.readings["number"] == INPUT_NUMBER[name]]
        values, fault = np.empty((self.strips, LANES)), np.empty((self.strips, LANES), np.int16)
        kernel.take(*map(address, (reading, self.inputs, values, fault)), self.start, self.size)
        return values, fault & flags.IMPLAUSIBLE_INPUT if name in screening.MAY_HAVE_GAPS else fault

    def was_read(self, name: str) -> bool:
        """Return whether any points of an input have been read."""
        return bool(self.inputs["numbered"]["present"][0, INPUT_NUMBER[name]])

    def range_of(self, name: str) -> tuple[float, float]:
        """Return the least and the greatest SI value read so far; (inf, -inf) if there is none."""
        return float(self._least[INPUT_NUMBER[name]].min()), float(
            self._most[INPUT_NUMBER[name]].max()
        )

    def covers_met(self) -> set[str]:
        """Return the covers of the valid points prepared so far; "leads" for a cell with both."""
        bits = int(self.inputs["covers_met"][0])
        met = {name for name, code in COVER_CODES.items() if bits >> code & 1}
        met |= {"ocean", "ice", "leads"} if bits >> MIXED & 1 else set()
        return met | ({"leads"} if bits >> HAS_TILES & 1 else set())

    def costly_inputs(self) -> list[str]:
        """Return the inputs whose faults have flagged any of the points read so far."""
        return [name for name in self.reader.readings if self._flagged[INPUT_NUMBER[name]]]

    def forget_warnings(self) -> None:
        """Drop the warnings of the points read so far."""
        self._flagged[:], self._warn[:] = 0, False

    def warnings(self) -> list[str]:
        """Return the warnings of all the points read so far."""
        flagged, warn = self._flagged.tolist(), self._warn.item()
        return [
            *(
                screening.implausible_points(name, reading.source)
                for name, reading in self.reader.readings.items()
                if flagged[INPUT_NUMBER[name]] & flags.IMPLAUSIBLE_INPUT
            ),
            *(text for text, met in zip(self.reader.warnings, warn, strict=True) if met and text),
        ]


def _floats(values: Any) -> Any:
    array = np.asarray(values)
    readable = array.dtype in (np.float32, np.float64) and array.flags.aligned
    return array if readable else array.astype(np.float64)
