"""The point of a Dataset that is nearest to a place."""

import math
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import time_dims
from sfcflux.cf.nearest import Nearest, nearest_points
from sfcflux.errors import InputError
from sfcflux.selection.box import extent, position

_DISTANCE = {"long_name": "distance from the place to the nearest point of the data", "units": "m"}


def _fixed_position(ds: xr.Dataset) -> tuple[xr.Variable, xr.Variable]:
    """Return the latitude and the longitude of a grid, which some files repeat at each time."""
    along = [dim for dim in time_dims(ds) if ds.sizes[dim]]
    ends = [ds.isel(dict.fromkeys(along, end)) for end in (0, -1)]
    first, last = ([position(end, kind) for kind in ("latitude", "longitude")] for end in ends)
    if not all(a.equals(b) for a, b in zip(first, last, strict=True)):
        raise InputError(
            "The data move in time, or have a row for each place and time, so no one point of "
            "theirs is the nearest. Select a box, which may hold just one station<python>; or "
            "pass these data as track= to the select() of a grid</python>."
        )
    return first[0], first[1]


def nearest(ds: xr.Dataset, lat: Any, lon: Any, reach: float | None) -> Nearest:
    """Return the points nearest to some places, of which one at least must be on the grid."""
    found = nearest_points(*_fixed_position(ds), np.ravel(lat), np.ravel(lon))
    if reach is not None:
        found.reach[:] = reach
    if not np.any(found.distance <= found.reach):
        best = int(np.nanargmin(found.distance))
        metres = found.distance[best]
        raise InputError(
            f"{np.ravel(lat)[best]:g}° N {np.ravel(lon)[best]:g}° E is off the grid: the data lie "
            f"{extent(ds)}, and their nearest point is {metres / 1e3:,.1f} km away. Choose a "
            "place on the grid<python>, or allow for that by "
            f"select(within={1000 * math.ceil(metres / 1e3)})</python>."
        )
    return found


def station(ds: xr.Dataset, lat: float, lon: float, reach: float | None) -> xr.Dataset:
    """Return the point nearest to a place."""
    found = nearest(ds, lat, lon, reach)
    point = ds.isel({dim: int(index[0]) for dim, index in found.indexers.items()})
    return with_distance(point, xr.Variable((), found.distance[0]))


def with_distance(ds: xr.Dataset, distance: xr.Variable) -> xr.Dataset:
    """Return `ds` with the coordinate `distance`."""
    if "distance" in ds.variables and ds["distance"].attrs != _DISTANCE:
        raise InputError("The Dataset has a variable named 'distance'. Rename it first.")
    return ds.assign_coords(distance=(distance.dims, distance.values, _DISTANCE))
