"""Variables whose heights begin at 0, as HARMONIE's skin, 2 m air and 10 m wind do."""

from collections.abc import Hashable

import xarray as xr

from sfcflux.cf import text, vertical
from sfcflux.inputs.definitions import FIELDS

#: The height [m] at which weather models diagnose each quantity.
_SCREEN_HEIGHTS = {"air": 2.0, "humidity": 2.0, "wind": 10.0}


def _heights_from_ground(data: xr.DataArray) -> Hashable | None:
    """Return the dimension of heights, if one of them is 0."""
    for dim in data.dims:
        coord = data.coords.variables.get(dim)
        if coord is not None and vertical.is_height(dim, coord.attrs) and 0 in coord.to_index():
            return dim
    return None


def at_ground(data: xr.DataArray) -> xr.DataArray | None:
    """Return a variable at its height of 0, which is the surface; None if it has no such level."""
    dim = _heights_from_ground(data)
    if dim is None:
        return None
    return data.sel({dim: 0}, drop=True).assign_attrs(GRIB_typeOfLevel=vertical.SURFACE)


def at_screen_height(data: xr.DataArray, input: str) -> xr.DataArray:
    """Return a GRIB field at 2 m or 10 m, where the air and the wind lie on one such dimension.

    Each has no values at the other's height, so they cannot be solved level by level.
    """
    dim = _heights_from_ground(data)
    metres = _SCREEN_HEIGHTS.get("wind" if input == "wind_direction" else FIELDS[input].quantity)
    in_grib = vertical.ABOVE_GROUND in (dim, text(data, "GRIB_typeOfLevel"))
    if dim is None or not in_grib or metres not in data.indexes[dim]:
        return data
    level = {"GRIB_typeOfLevel": vertical.ABOVE_GROUND, "GRIB_level": metres}
    return data.sel({dim: metres}, drop=True).assign_attrs(level)


def is_aloft(value: object) -> bool:
    """Return whether a keyword's value is an array selected at a height above 2 m and 10 m."""
    coord = value.coords.get(vertical.ABOVE_GROUND) if isinstance(value, xr.DataArray) else None
    return coord is not None and not coord.ndim and float(coord) > max(_SCREEN_HEIGHTS.values())
