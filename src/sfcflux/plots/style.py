"""Colours and labels that the figures share."""

import re
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.statistics.classes import THRESHOLDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # matplotlib is imported only when a figure is drawn
    Axes = Any

# All stay distinct with colour blindness: the Okabe-Ito palette, and ColorBrewer's RdBu.
RED, BLUE = "#CA0020", "#0072B2"
_LINE_COLOURS = (BLUE, "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", ":", "-.")
MOST_LINES = len(_LINE_COLOURS)
CLASS_COLOURS = {
    "very_unstable": "#B2182B",
    "unstable": "#EF8A62",
    "weakly_unstable": "#FDDBC7",
    "neutral": "#D9D9D9",
    "weakly_stable": "#92C5DE",
    "stable": "#4393C3",
    "strongly_stable": "#2166AC",
    "very_stable": "#053061",
}
SYMBOLS = dict.fromkeys(THRESHOLDS, "$Ri_b$") | {"zeta": r"$\zeta$", "obukhov_length": "$L$"}
ZETA = r"Stability parameter $\zeta = z/L$"
#: A power in units: as in "m-2", "s**-1" and "m2", but not "CO2".
_POWER = re.compile(r"(?<=[A-Za-z])(?:\*\*|\^|(?=-)|(?<=\b[msK]))(-?\d+)\b")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def next_look(used: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the first colour and dashes that are like none of those in use."""
    from matplotlib.colors import to_rgb

    def alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
        apart = np.subtract(to_rgb(one["color"]), to_rgb(other["color"]))
        is_red = {str(one["color"]), str(other["color"])} == {RED, _LINE_COLOURS[1]}
        return one["linestyle"] == other["linestyle"] and (is_red or abs(apart).max() < 0.1)

    looks = [{"color": colour, "linestyle": dash} for dash in DASHES for colour in _LINE_COLOURS]
    free = (look for look in looks if not any(alike(look, other) for other in used))
    return next(free, looks[len(used) % len(looks)])


def in_percent(shares: xr.DataArray) -> xr.DataArray:
    """Return shares times 100, with their attributes."""
    return shares.copy(data=100 * shares.to_numpy())


def as_text(label: object) -> str:
    r"""Return a label from the data so that matplotlib draws it as it is, and not as a formula.

    >>> print(as_text("$x_$"))
    \$x_\$
    """
    return str(label).replace("$", r"\$")


def axis_label(variable: xr.DataArray) -> str:
    """Return the variable's long name and units.

    >>> axis_label(xr.DataArray(3.0, attrs={"long_name": "wind speed", "units": "m s-1"}))
    'Wind speed [m s⁻¹]'
    """
    name = str(variable.attrs.get("long_name", str(variable.name).replace("_", " ")))
    units = variable.attrs.get("units")
    suffix = "" if units is None else " [–]" if units == "1" else f" [{units}]"
    suffix = _POWER.sub(lambda power: power[1].translate(_RAISED), suffix).replace("degC", "°C")
    return as_text(name[:1].upper() + name[1:] + suffix)


def tick_labels(coordinate: xr.DataArray) -> list[str]:
    """Return a short text for each value of a 1-D coordinate."""
    values = coordinate.to_numpy()
    if values.dtype.kind == "f":
        return [f"{value:g}" for value in values]
    texts = [str(value) for value in (pd.Index(values) if values.dtype.kind in "Mm" else values)]
    if all(text.endswith(" 00:00:00") for text in texts):
        return [text.removesuffix(" 00:00:00") for text in texts]
    return [as_text(text) for text in texts]


def ranges(coordinate: xr.DataArray) -> list[str]:
    """Return the range of each group, if the groups lie between edges."""
    ends = [f"{coordinate.dims[0]}_{end}" for end in ("lower", "upper")]
    limits = (tick_labels(coordinate[end]) for end in ends if end in coordinate.coords)
    return [" to ".join(pair) for pair in zip(*limits, strict=True)]


def loaded(result: xr.DataArray, keep: Hashable = None) -> xr.DataArray:
    """Return `result` computed, less its dims of length 1 other than `keep`."""
    result = result.compute()
    if not np.any(result.notnull()):
        raise InputError(
            f"There is nothing to plot: {result.name!r} has no values. Check that the selection "
            "and `where=` leave some points, and see <python>the flag of "
            "fluxes()</python><shell>the flags of `sfcflux compute`</shell> for why points are "
            "NaN."
        )
    return result.squeeze([dim for dim, n in result.sizes.items() if n == 1 and dim != keep])
