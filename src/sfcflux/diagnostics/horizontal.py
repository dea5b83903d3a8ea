"""The rows and columns of a Dataset's horizontal grid, and where their points lie."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from sfcflux import cf
from sfcflux.core.transport import grids
from sfcflux.errors import InputError
from sfcflux.formulas import Values

#: Angles [degrees] that differ by less are the same, as stored in single precision.
_SAME_ANGLE = 1e-4
_NAMES = {"x": ("x", "xc", "easting"), "y": ("y", "yc", "northing")}


class Horizontal(NamedTuple):
    """The dims of the rows and of the columns, and the call that makes their geometry."""

    dims: tuple[Hashable, ...]
    grid: Callable[[], grids.Grid]


def geographic(ds: xr.Dataset) -> Horizontal | None:
    """Return the grid of the latitude and the longitude, if they span two dims."""
    latitude, longitude = cf.find_latitude(ds), cf.find_longitude(ds)
    if latitude is None or longitude is None:
        return None
    latitude, longitude = _varying(latitude), _varying(longitude)
    dims = tuple(dict.fromkeys((*latitude.dims, *longitude.dims)))
    if len(dims) < 2:
        return None
    if len(dims) > 2 or set(dims) & set(cf.time_dims(ds)):
        raise InputError(
            f"The grid must stay in place, but {latitude.name!r} and {longitude.name!r} change "
            f"along {dims}. Select a part in which they have two dimensions, and no time."
        )
    if latitude.ndim == longitude.ndim == 1:
        meridians = _in_order(longitude, np.unwrap(longitude.to_numpy(), period=360))
        once = meridians[np.abs(meridians - meridians[0]) < 360 - _SAME_ANGLE]
        parallels = _in_order(latitude, latitude.to_numpy())
        return Horizontal(dims, partial(grids.LatitudeLongitude, parallels, once))
    angles = (angle.transpose(*dims).to_numpy() for angle in xr.broadcast(latitude, longitude))
    make = partial(grids.curvilinear, *angles)
    if not make().is_smooth:
        raise InputError(
            f"{latitude.name!r} and {longitude.name!r} must change smoothly along {dims}, but they "
            "have gaps, jumps or repeated points. Select a part without them, or regrid."
        )
    return Horizontal(dims, make)


def projected(ds: xr.Dataset) -> Horizontal | None:
    """Return the grid of the coordinates y and x, if there are both."""
    y, x = _axis(ds, "y"), _axis(ds, "x")
    if y is None or x is None or y.dims == x.dims:
        return None
    return Horizontal((*y.dims, *x.dims), partial(grids.plane, _metres(y), _metres(x)))


def _varying(angle: xr.DataArray) -> xr.DataArray:
    """Return it in memory, without the dims along which it stays the same."""
    angle = angle.reset_coords(drop=True).compute().astype(float)
    for dim in angle.dims:
        first = angle.isel({dim: 0}, drop=True)
        if not (abs(angle - first) > _SAME_ANGLE).any():
            angle = first
    return angle


def _axis(ds: xr.Dataset, axis: str) -> xr.DataArray | None:
    for name, variable in ds.variables.items():
        standard_name, units = cf.text(variable, "standard_name"), cf.text(variable, "units")
        named = str(name).lower() in _NAMES[axis] or cf.text(variable, "axis").lower() == axis
        if variable.ndim != 1 or variable.size < 2 or variable.dtype.kind not in "fiu":
            continue
        named |= standard_name == f"projection_{axis}_coordinate"
        if named and cf.conversion(units, "m"):
            return ds[name]
    return None


def _metres(axis: xr.DataArray) -> Values:
    scale, _ = cf.conversion(cf.text(axis, "units"), "m") or (np.nan, 0)
    return _in_order(axis, axis.to_numpy().astype(float) * scale)


def _in_order(axis: xr.DataArray, values: Values) -> Values:
    steps = np.diff(values)
    if not (np.all(steps > 0) or np.all(steps < 0)):
        raise InputError(
            f"{axis.name!r} must rise or fall steadily from each point of the grid to the next. "
            f"Put it in order, as with ds.sortby({axis.name!r}), or with ds.sfcflux.select() for a "
            "box across the seam."
        )
    return values
