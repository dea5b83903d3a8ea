"""The angle between east and the x axis of a projected or rotated grid."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, text
from sfcflux.cf.attributes import Attrs
from sfcflux.cf.grid import reference
from sfcflux.inputs.pointwise import pointwise

_ANGLE = "angle_of_rotation_from_east_to_x"
#: The grids whose axes point east and north, in GRIB's words and in CF's.
_ALIGNED_WITH_NORTH = (
    *("regular_ll", "regular_gg", "reduced_ll", "reduced_gg", "mercator"),
    "latitude_longitude",
)
_WRF_LAMBERT, _WRF_POLAR, _WRF_MERCATOR = "1", "2", "3"


def grid_angle(ds: xr.Dataset, data: xr.DataArray) -> xr.DataArray | float | None:
    """Return the angle [rad] from east to the x axis, anticlockwise; None if it is not known."""
    named: dict[Hashable, Hashable] = {str(name).upper(): name for name in ds.variables}
    if "SINALPHA" in named and "COSALPHA" in named:
        return pointwise(_from_sine_and_cosine, ds[named["SINALPHA"]], ds[named["COSALPHA"]])
    for name, variable in ds.variables.items():
        if text(variable, "standard_name") == _ANGLE:
            radians = text(variable, "units").startswith("rad")
            return pointwise(np.asarray if radians else np.radians, ds[name])

    key = reference(data.variable, "grid_mapping")
    mapping = ds.variables[key].attrs if key in ds.variables else {}
    kind = text(mapping, "grid_mapping_name") or text(data, "GRIB_gridType")
    if kind in _ALIGNED_WITH_NORTH or text(ds, "MAP_PROJ") == _WRF_MERCATOR:
        return 0.0
    latitude, longitude = find_latitude(ds), find_longitude(ds)
    if latitude is None or longitude is None:
        return None
    if not kind and latitude.name in data.dims and longitude.name in data.dims:
        return 0.0
    try:
        if pole := _pole(kind, mapping, data.attrs):
            return pointwise(partial(_towards_pole, *pole), latitude, longitude)
        if cone := _cone(kind, mapping, data.attrs, ds.attrs):
            return pointwise(partial(_on_cone, *cone), longitude)
    except (KeyError, TypeError, ValueError):
        pass  # the projection is not described in full
    return None


def _from_sine_and_cosine(sine: Any, cosine: Any) -> Any:
    return np.arctan2(np.asarray(sine, float), cosine)


def _pole(kind: str, mapping: Attrs, grib: Attrs) -> tuple[float, float] | None:
    """Return the latitude and longitude of a rotated grid's north pole."""
    if kind == "rotated_latitude_longitude":
        north = [float(mapping[f"grid_north_pole_{x}"]) for x in ("latitude", "longitude")]
        return north[0], north[1]
    if kind == "rotated_ll" and not grib.get("GRIB_angleOfRotationInDegrees"):
        south = [float(grib[f"GRIB_{x}OfSouthernPoleInDegrees"]) for x in ("latitude", "longitude")]
        return -south[0], south[1] + 180
    return None


def _cone(kind: str, mapping: Attrs, grib: Attrs, wrf: Attrs) -> tuple[float, float] | None:
    """Return the cone constant of a conformal projection, and the meridian along its y axis."""
    if kind == "lambert":
        parallels = grib["GRIB_Latin1InDegrees"], grib["GRIB_Latin2InDegrees"]
        return _cone_constant(parallels), float(grib["GRIB_LoVInDegrees"])
    if kind == "lambert_conformal_conic":
        meridian = float(mapping["longitude_of_central_meridian"])
        return _cone_constant(mapping["standard_parallel"]), meridian
    if kind == "polar_stereographic" and mapping:
        meridian = float(mapping["straight_vertical_longitude_from_pole"])
        return np.sign(float(mapping["latitude_of_projection_origin"])), meridian
    if text(wrf, "MAP_PROJ") == _WRF_LAMBERT:
        return _cone_constant((wrf["TRUELAT1"], wrf["TRUELAT2"])), float(wrf["STAND_LON"])
    if text(wrf, "MAP_PROJ") == _WRF_POLAR:
        return np.sign(float(wrf["TRUELAT1"])), float(wrf["STAND_LON"])
    return None


def _cone_constant(parallels: Any) -> float:
    """Return n of Lambert's conformal conic projection of a sphere; it is negative in the south."""
    first, second = np.radians(np.ravel(parallels).astype(float))[[0, -1]]
    if np.isclose(first, second):
        return float(np.sin(first))
    stretch = np.tan(np.pi / 4 + second / 2) / np.tan(np.pi / 4 + first / 2)
    return float(np.log(np.cos(first) / np.cos(second)) / np.log(stretch))


def _on_cone(constant: float, meridian: float, longitude: Any) -> Any:
    return -constant * np.radians((np.asarray(longitude, float) - meridian + 180) % 360 - 180)


def _towards_pole(
    pole_latitude: float, pole_longitude: float, latitude: Any, longitude: Any
) -> Any:
    """Return minus the bearing of the grid's pole, at which its y axis points."""
    pole, here = np.radians(pole_latitude), np.radians(np.asarray(latitude, float))
    apart = np.radians(pole_longitude - np.asarray(longitude, float))
    north = np.cos(here) * np.sin(pole) - np.sin(here) * np.cos(pole) * np.cos(apart)
    return -np.arctan2(np.sin(apart) * np.cos(pole), north)
