"""Variables that lie on a circle: compass directions and longitudes."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import conversion, is_longitude, text
from sfcflux.inputs.pointwise import pointwise
from sfcflux.inputs.suitability import unsuitable

#: Degrees from true north, which only a direction has.
_TRUE = re.compile(r"deg(rees?)?[ _]?t(rue)?", re.IGNORECASE)


def is_direction(values: xr.DataArray) -> bool:
    """Return whether a variable is a compass direction. The spread of one is not."""
    names, units = [str(values.name).lower(), text(values, "standard_name")], text(values, "units")
    if _TRUE.fullmatch(units):
        named = True
    elif conversion(units, "degree"):
        named = "direction" in " ".join([*names, text(values, "long_name").lower()])
    else:
        named = any(re.search("(wind|from|to)_direction$", name) for name in names)
    return named and not unsuitable(values.name, values.attrs)


def wrapped_angles(values: xr.DataArray, edges: Sequence[float]) -> xr.DataArray:
    """Return angles with whole turns added where that brings them between the edges.

    >>> wrapped_angles(xr.DataArray([90, 200, 350], name="longitude"), [-20, 0, 20]).values.tolist()
    [90.0, 200.0, -10.0]
    """
    is_angle = is_direction(values) or is_longitude(values.name, values.attrs)
    if not is_angle or "rad" in text(values, "units") or not np.isfinite(edges).all():
        return values
    return pointwise(partial(_wrapped, edges[0], edges[-1]), values).assign_attrs(values.attrs)


def _wrapped(first: float, last: float, angle: Any) -> Any:
    angle = np.asarray(angle, float)
    turned = angle - 360 * np.floor((angle - first) / 360)
    return np.where((turned <= last) & ((angle < first) | (angle >= last)), turned, angle)
