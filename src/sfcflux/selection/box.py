"""The part of a Dataset between two latitudes and two longitudes, on any kind of grid."""

from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude
from sfcflux.cf.gaps import RANGE_KEYS
from sfcflux.cf.grid import descriptions, find_bounds
from sfcflux.cf.position import angle_names
from sfcflux.cf.subsets import indexers_of
from sfcflux.core.flags import MISSING_INPUT
from sfcflux.errors import InputError
from sfcflux.inputs.pointwise import pointwise
from sfcflux.internals import is_in_memory

#: In degrees. In float32, 350.1 is a little more than 350.1.
_ROUNDING = 3e-5


class EmptyBoxError(InputError):
    """No point lies in a box."""


def position(ds: xr.Dataset, kind: str) -> xr.Variable:
    """Return the "latitude" or the "longitude" of a Dataset in degrees, in memory."""
    found = find_latitude(ds) if kind == "latitude" else find_longitude(ds)
    if found is None or not (degrees := found.variable.to_base_variable().compute()).count():
        raise InputError(f"The data have no {kind} to select by. Leave it out of the selection.")
    return degrees.astype(float)


def extent(ds: xr.Dataset) -> str:
    """Return where the data lie, in words."""
    parts = []
    for kind, way in (("latitude", "north"), ("longitude", "east")):
        if angle_names(kind, ds):
            degrees = position(ds, kind)
            least, most = f"{float(degrees.min()):g}", f"{float(degrees.max()):g}"
            span = f"at {least}" if least == most else f"from {least} to {most}"
            parts.append(f"{span} degrees {way}")
    return " and ".join(parts)


def box(
    ds: xr.Dataset, lat: tuple[float, float] | None, lon: tuple[float, float] | None
) -> tuple[xr.Dataset, xr.Variable | None]:
    """Return the rows and columns that reach into a box, which runs eastward from `lon[0]`.

    On a curvilinear grid some of their points lie outside it. Those are made missing, and the
    second value is True at the others; on other grids it is None.
    """
    inside = xr.Variable((), True)
    if lat is not None:
        latitude = position(ds, "latitude")
        inside = (latitude >= lat[0] - _ROUNDING) & (latitude <= lat[1] + _ROUNDING)
    tests, columns = [inside], None
    if lon is not None and lon[1] - lon[0] < 360:
        longitude = position(ds, "longitude")
        eastward = (longitude - lon[0] + _ROUNDING) % 360
        within = eastward <= (lon[1] - lon[0]) % 360 + 2 * _ROUNDING
        if longitude.ndim == 1 and _is_axis(ds, longitude):
            tests, columns = [inside, within], eastward
        else:
            tests = [inside & within]
    if not all(test.any() for test in tests):
        raise EmptyBoxError(
            f"The limits leave nothing: the data lie {extent(ds)}. Choose limits that hold "
            "some of them."
        )
    indexers = {dim: kept for test in tests for dim, kept in indexers_of(test).items()}
    if columns is not None and not isinstance(kept := indexers[columns.dims[0]], slice):
        # The box lies across the grid's seam. A column that closes the circle is taken once.
        order = np.unique(columns.values[kept].round(4), return_index=True)[1]
        indexers[columns.dims[0]] = kept[order]
        ds = _unwrapped(ds.isel(indexers))
    else:
        ds = ds.isel(indexers)
    inside = tests[0].isel(indexers, missing_dims="ignore")
    return (ds, None) if inside.all() else (masked(ds, inside), inside)


def _is_axis(ds: xr.Dataset, longitude: xr.Variable) -> bool:
    """Return whether the longitude has a dim to itself."""
    latitude = find_latitude(ds)
    return latitude is None or set(latitude.dims).isdisjoint(longitude.dims)


def _unwrapped(ds: xr.Dataset) -> xr.Dataset:
    """Return `ds` with whole turns added to its longitudes and their bounds, so that they rise."""
    name, degrees = angle_names("longitude", ds)[0], position(ds, "longitude")
    first = degrees.values[0]
    rising = (first + 180) % 360 - 180 + (degrees - first) % 360
    radians = str(ds[name].attrs.get("units")).startswith("rad")
    shift = np.round((rising - degrees) / 360) * (2 * np.pi if radians else 360)
    bounds = find_bounds(name, ds.variables[name], ds)
    for key in [name, *([bounds[1]] if bounds else [])]:
        variable = ds.variables[key].to_base_variable()
        shifted = variable.copy(data=(variable + shift).astype(variable.dtype).data)
        for stale in (*RANGE_KEYS, "actual_range"):
            shifted.attrs.pop(stale, None)
        ds = ds.assign_coords({key: shifted}) if key in ds.coords else ds.assign({key: shifted})
    return ds


def masked(ds: xr.Dataset, inside: xr.Variable) -> xr.Dataset:
    """Return `ds` with gaps outside, in all variables but those that describe its grid."""
    spared = {*descriptions(ds), *angle_names("latitude", ds), *angle_names("longitude", ds)}
    changed = {}
    for name, variable in ds.data_vars.variables.items():
        if name in spared or variable.dtype.kind not in "fiu" or {*inside.dims} - {*variable.dims}:
            continue
        gap: Any = np.nan
        if variable.dtype.kind != "f" and variable.attrs.keys() & {"flag_masks", "flag_values"}:
            if "sfcflux_version" not in variable.attrs or "flag_masks" not in variable.attrs:
                continue  # a code has no NaN
            gap = np.int16(MISSING_INPUT)
        dtype = np.result_type(variable.dtype, np.float32 if np.isnan(gap) else gap)
        arrays = (xr.DataArray(x) for x in (variable, inside, np.array(gap, dtype)))
        values = pointwise(_where, *arrays, dtype=dtype).variable
        values.attrs, values.encoding = dict(variable.attrs), dict(variable.encoding)
        if dtype != variable.dtype:
            values.encoding.pop("dtype", None)
        changed[name] = values.load() if is_in_memory(variable) else values
    return ds.assign(changed)


def _where(values: Any, inside: Any, gap: Any) -> Any:
    return np.where(inside, values, gap)
