"""The usual size of an input: for hints on units, and to spot a valid range in other units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.cf import conversion
from sfcflux.inputs.definitions import Input

#: By input, or else by SI units: where the middle of any real series lies, and the other units in
#: which files hold it. Each range is so narrow that the same numbers fit it in no other units.
_USUAL = {
    "K": ((200.0, 330.0), ("degC",)),
    "Pa": ((5e4, 1.1e5), ("hPa", "kPa")),
    "kg kg-1": ((5e-5, 0.03), ("g kg-1",)),
    "relative_humidity": ((0.05, 1.2), ("%",)),
    "relative_humidity_over_ice": ((0.05, 1.3), ("%",)),
    "1": ((0.5, 1.0), ("%",)),  # small fractions fit percent too, and so tell nothing
    "vapor_pressure_deficit": ((0.0, 1e4), ("hPa", "kPa")),
}


def _entry(wanted: Input) -> tuple[tuple[float, float], tuple[str, ...]]:
    return _USUAL.get(wanted.name) or _USUAL.get(wanted.units, ((-np.inf, np.inf), ()))


def other_units(wanted: Input) -> tuple[str, ...]:
    """Return the commonest units of an input that are not SI."""
    return _entry(wanted)[1]


def is_usual(wanted: Input, ends: NDArray[np.float64]) -> bool:
    """Return whether a range of SI values reaches into the usual ones."""
    low, high = _entry(wanted)[0]
    return bool(ends.min() <= high and ends.max() >= low)


def likely_units(wanted: Input, values: NDArray[Any] | None) -> list[str]:
    """Return the units in which `values` are usual; all common ones where nothing tells."""
    spellings = [wanted.units, *other_units(wanted)]
    if values is None or not values.size:
        return spellings
    middle = np.median(values, keepdims=True)

    def fits(spelling: str) -> bool:
        scale, offset = conversion(spelling, wanted.units) or (1.0, 0.0)
        return is_usual(wanted, middle * scale + offset)

    return list(filter(fits, spellings)) or spellings


def as_si(wanted: Input, number: float, lowest: float, highest: float) -> str:
    """Return advice on a number that lies within its bounds only if it is in other units.

    >>> from sfcflux.inputs.definitions import INPUTS
    >>> as_si(INPUTS["air_temperature"], 26.8, 150, 350)
    'A number is read in kelvin: for 26.8 degC, pass 299.95.'
    """
    read = {"K": "in kelvin", "1": "as a fraction"}.get(wanted.units, f"in {wanted.units}")
    for spelling in other_units(wanted):
        scale, offset = conversion(spelling, wanted.units) or (1.0, 0.0)
        if lowest <= (meant := number * scale + offset) <= highest:
            return f"A number is read {read}: for {number:g} {spelling}, pass {meant:g}."
    return ""
