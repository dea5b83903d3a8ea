"""What a variable's metadata say about its place in the vertical."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from sfcflux.cf.attributes import Attrs, marked_as, text
from sfcflux.cf.units import conversion

MODEL = "hybrid"
PRESSURE = "isobaricInhPa"
ABOVE_GROUND = "heightAboveGround"
SURFACE = "surface"

_ALTITUDE = re.compile(r"altitude|sea.?level|above.?sea|geoid|ellipsoid|\ba?msl\b|\basl\b")
_MODEL_LEVEL = re.compile(r"hybrid|model.?level")
_PRESSURES = ("pa", "hpa", "mb", "mbar", "millibar", "millibars")
_PRESSURE_LEVEL = re.compile(r"isobaric|pressure.?level|\bplev")


def _wording(name: Hashable, attrs: Attrs) -> str:
    return f"{name} {text(attrs, 'standard_name')} {text(attrs, 'long_name')}".lower()


def is_height(name: Hashable, attrs: Attrs) -> bool:
    """Return whether a variable is a height above the surface. An altitude is not.

    >>> is_height("z", {"positive": "up", "units": "m"}), is_height("height", {"long_name": "asl"})
    (True, False)
    """
    standard_name = text(attrs, "standard_name")
    if standard_name not in ("", "level"):  # NCEP's Reanalysis 2 calls its 2 m and 10 m "level"
        return standard_name in ("height", ABOVE_GROUND)
    positive = text(attrs, "positive").lower()
    if str(name).lower() in ("height", ABOVE_GROUND.lower()):
        rises = positive != "down"
    else:
        rises = positive == "up" and conversion(text(attrs, "units"), "m") is not None
    return rises and not _ALTITUDE.search(_wording(name, attrs))


def _is_model_level(name: Hashable, coord: xr.Variable) -> bool:
    if coord.ndim > 1 or coord.dtype.kind not in "fiu":
        return False
    return bool(_MODEL_LEVEL.search(_wording(name, coord.attrs)) and np.all(coord.values % 1 == 0))


def is_pressure_level(name: Hashable, coord: xr.Variable) -> bool:
    """Return whether a coordinate holds the pressures of isobaric levels."""
    wording = _wording(name, coord.attrs)
    if coord.dims not in ((), (name,)) or re.search("reference|surface|sea.level", wording):
        return False
    return bool(_PRESSURE_LEVEL.search(wording)) or text(coord, "units").lower() in _PRESSURES


def model_level_coord(data: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """Return the coordinate that numbers model levels: a dimension's, before a scalar."""
    found = [data[name] for name, c in data.coords.variables.items() if _is_model_level(name, c)]
    return max(found, key=lambda coord: coord.ndim, default=None)


def levels_upward(coord: xr.DataArray) -> list[float]:
    """Return the numbers of model levels, the lowest first."""
    # Most models number their levels from the top, and those that do not say so.
    return sorted(coord.values.tolist(), reverse=text(coord, "positive") != "up")


def level_type(data: xr.DataArray) -> str:
    """Return the type of level in GRIB's words, or "" where nothing tells.

    A scalar coordinate counts last, because xarray attaches it to every variable.
    """
    if stated := text(data, "GRIB_typeOfLevel"):
        # HARMONIE gives its surface as a height of 0. cfgrib keeps that in a scalar coordinate.
        level = data.attrs.get("GRIB_level", data.coords.variables.get(ABOVE_GROUND))
        return SURFACE if stated == ABOVE_GROUND and np.array_equal(level, 0) else stated
    for name, coord in sorted(data.coords.variables.items(), key=lambda item: -item[1].ndim):
        if _is_model_level(name, coord):
            return MODEL
        if is_pressure_level(name, coord) and (coord.ndim or not height_coords(data)):
            return PRESSURE
        if name in data.dims and is_height(name, coord.attrs):
            return ABOVE_GROUND
    return ""


def vertical_dims(data: xr.DataArray) -> list[Hashable]:
    """Return the dimensions of `data` that run up or down."""
    found = set()
    for name, coord in data.coords.variables.items():
        if coord.dims == (name,):
            marked = text(coord, "positive") or marked_as("Z", coord.attrs)
            if marked or _is_model_level(name, coord) or is_pressure_level(name, coord):
                found.add(name)
        # Along any other dimension it is the changing height of one sensor.
        of_levels = coord.ndim == 1 and (coord.dims == (name,) or "lev" in str(coord.dims).lower())
        if of_levels and is_height(name, coord.attrs):
            found.add(coord.dims[0])
    return [dim for dim in data.dims if dim in found]


def height_coords(data: xr.DataArray) -> list[xr.DataArray]:
    """Return the height coordinates that may be this variable's; one, unless it is unclear."""
    found = [data[name] for name, c in data.coords.variables.items() if is_height(name, c.attrs)]
    named = [coord for coord in found if names_coord(data, coord.name)]
    along_levels = [coord for coord in found if coord.name in data.dims]
    if len(named) == 1 and (named[0].ndim or not along_levels):
        return named
    return along_levels or named or [coord for coord in found if coord.ndim] or found


def names_coord(data: xr.DataArray | xr.Variable, name: Hashable) -> bool:
    """Return whether the variable's own `coordinates` attribute lists `name`."""
    listed = data.encoding.get("coordinates") or data.attrs.get("coordinates") or ""
    return name in str(listed).split()
