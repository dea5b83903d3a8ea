"""Which variable is the latitude, and which the longitude."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from sfcflux.cf.attributes import Attrs, marked_as, text, variables_of

#: The usual names in lower case, best first.
_NAMES = {
    "latitude": ("latitude", "lat", "nav_lat", "xlat", "latcell"),
    "longitude": ("longitude", "lon", "nav_lon", "xlong", "long", "lng", "loncell"),
}
_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east"}
_LENGTHS = ("m", "km", "meter", "meters", "metre", "metres")


def is_latitude(name: Hashable, attrs: Attrs) -> bool:
    """Return whether a variable is a geographic latitude. That of a rotated grid is not.

    >>> is_latitude("XLAT", {}), is_latitude("lat", {"standard_name": "grid_latitude"})
    (True, False)
    """
    return _is_angle("latitude", name, attrs)


def is_longitude(name: Hashable, attrs: Attrs) -> bool:
    """Return whether a variable is a geographic longitude."""
    return _is_angle("longitude", name, attrs)


def find_latitude(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """Return the latitude in degrees, be it a coordinate or a data variable, or None."""
    return _find_angle("latitude", data)


def find_longitude(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """Return the longitude in degrees, be it a coordinate or a data variable, or None."""
    return _find_angle("longitude", data)


def angle_names(kind: str, data: xr.Dataset | xr.DataArray) -> list[Hashable]:
    """Return the names of all latitudes or longitudes, best first. A staggered grid has several."""
    variables, usual = variables_of(data), _NAMES[kind]
    bounds = {text(variable, "bounds") for variable in variables.values()}

    def rank(name: Hashable) -> tuple[int, bool, bool]:
        lowered = str(name).lower()
        place = usual.index(lowered) if lowered in usual else len(usual)
        return place, text(variables[name], "standard_name") != kind, name not in data.coords

    numbers = (n for n, v in variables.items() if v.dtype.kind in "fiu" and n not in bounds)
    return sorted((n for n in numbers if _is_angle(kind, n, variables[n].attrs)), key=rank)


def _is_angle(kind: str, name: Hashable, attrs: Attrs) -> bool:
    standard_name = text(attrs, "standard_name").lower()
    if standard_name and (kind[:3] not in standard_name or standard_name.startswith("grid_")):
        return False
    if str(name).lower() in _NAMES[kind]:
        # Without units an angle is in degrees, which MPAS's latCell and lonCell are not.
        units = text(attrs, "units")
        return units not in _LENGTHS if units else not str(name).lower().endswith("cell")
    return marked_as(kind, attrs)


def _find_angle(kind: str, data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    names = angle_names(kind, data)
    if not names:
        return None
    found = data[names[0]]
    if text(found, "units").startswith("rad"):
        return found.copy(data=np.degrees(found.data)).assign_attrs(units=_UNITS[kind])
    return found
