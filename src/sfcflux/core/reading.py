"""How each input becomes a screened SI value, and the inputs as a traced function sees them."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sfcflux.compiler.running import Tally
from sfcflux.compiler.tracing import Traced
from sfcflux.constants import (
    REFERENCE_PRESSURE,
    STANDARD_PRESSURE,
    USUAL_DENSITY,
    VAPORISATION_HEAT,
)
from sfcflux.core import screening
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, INPUT_SET_ASIDE, MISSING_INPUT, flag_where
from sfcflux.core.screening import BOUNDS, LOWER
from sfcflux.core.state import EVERYWHERE, NOWHERE
from sfcflux.formulas import Values

HEIGHTS = ("wind_height", "temperature_height", "humidity_height")
_NUMBER = "a number"
ANY_FAULT = MISSING_INPUT | IMPLAUSIBLE_INPUT
_DEFAULTS = {
    "displacement": 0.0,
    "reference_pressure": REFERENCE_PRESSURE,
    "surface_pressure": STANDARD_PRESSURE,
    # A known Obukhov length needs none; the outputs that would depend on this are then not given.
    "air_temperature": 288.15,
}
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
        """Return stored values in SI units, with NaN at their gaps, in double precision."""
        values: Any = raw if isinstance(raw, Traced) else np.asarray(raw, np.float64)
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
        self.warnings = screening.WARNINGS | dict(warnings or {})
        self.readings = dict(readings)
        for name, value in _DEFAULTS.items():
            if readings.keys().isdisjoint(_INSTEAD.get(name, ())):
                self.readings.setdefault(name, Reading(value, "default"))
        for level in ("", LOWER):
            for above, name in pairwise(HEIGHTS):
                if level + above in self.readings:
                    self.readings.setdefault(level + name, self.readings[level + above])

        fixed = {name: r.slot for name, r in self.readings.items() if isinstance(r.slot, float)}
        values = [*dict.fromkeys(fixed.values())]
        #: The inputs that are one number. They reach the machine code as arrays do, ahead of
        #: those, so that other numbers need no other code.
        self.numbers = [np.array(value) for value in values]
        #: The readings as that code has them: by their places among the numbers and the arrays.
        self.compiled = {
            name: Reading(
                values.index(fixed[name]), _NUMBER, form=reading.form, optional=reading.optional
            )
            if name in fixed
            else reading._replace(slot=len(self.numbers) + reading.slot, source="")
            for name, reading in self.readings.items()
        }


class Inputs:
    """The inputs of a point in SI units. One that has a fault, or that the call lacks, is NaN."""

    def __init__(
        self, readings: Mapping[str, Reading], tally: Tally, raw: Sequence[Values]
    ) -> None:
        self.readings, self.note = readings, tally.note
        self._values: dict[str, Values] = {}
        self._faults: dict[str, dict[int, Values]] = {}
        for name, reading in readings.items():
            values = reading.to_si(raw[int(reading.slot)])
            if reading.source == _NUMBER:  # which has been checked at the call
                self._values[name] = values
                continue
            tally.watch_range(name, values)
            lowest, highest, *_ = BOUNDS[name.removeprefix(LOWER)]
            outside = (values < lowest) | (values > highest) if lowest > -math.inf else NOWHERE
            self._values[name] = np.where(outside, math.nan, values)
            self._faults[name] = {MISSING_INPUT: np.isnan(values), IMPLAUSIBLE_INPUT: outside}

    def __contains__(self, name: str) -> bool:
        return name in self.readings

    def __getitem__(self, name: str) -> Values:
        return self.get(name, math.nan)

    def get(self, name: str, default: Values) -> Values:
        """Return an input, or a default if the call lacks it."""
        return self._values.get(
            name, np.float64(default) if isinstance(default, float) else default
        )

    def known(self, name: str) -> Values:
        """Return where an input has a value."""
        return ~np.isnan(self[name])

    def faulty(self, name: str) -> Values:
        """Return where an input that the call has is missing or out of its bounds."""
        return np.isnan(self[name]) if name in self._faults else NOWHERE

    def filled(self, name: str, default: Values) -> Values:
        """Return an input, with a default wherever it has no value."""
        return np.where(np.isnan(self[name]), default, self[name])

    def flag(self, *names: str, where: Values = EVERYWHERE, faults: int = ANY_FAULT) -> Values:
        """Return the flag of some inputs' `faults`, at the points `where` they are used."""
        flag = 0
        for name in names:
            for fault, found in self._faults.get(name, {}).items():
                if fault & faults and self.readings[name].optional:
                    flag |= flag_where(found & where, INPUT_SET_ASIDE)
                elif fault & faults:
                    flag |= flag_where(found & where, fault)
                    self.note((name, fault), found & where)
        return flag

    def take(self, name: str) -> tuple[Values, Values]:
        """Return an input that every point uses, and its flag."""
        plain = name.removeprefix(LOWER)
        faults = IMPLAUSIBLE_INPUT if plain in screening.MAY_HAVE_GAPS else ANY_FAULT
        return self[name], self.flag(name, faults=faults)

    def common_flag(self) -> Values:
        """Return the flag of all the inputs that every point needs."""
        flag = 0
        for name, reading in self.readings.items():
            if not (name.removeprefix(LOWER) in screening.CHECKED_WHERE_USED or reading.optional):
                flag |= self.take(name)[1]
        return flag
