"""The part of a Dataset between two latitudes and two longitudes."""

import xarray as xr

from sfcflux.errors import InputError
from sfcflux.selection.box import EmptyBoxError, box
from sfcflux.selection.station import nearest


def is_one_place(
    south: float | None, north: float | None, west: float | None, east: float | None
) -> bool:
    """Return whether the limits of a box are those of a station."""
    return south is not None and west is not None and (south, west) == (north, east)


def in_box(
    ds: xr.Dataset, south: float | None, north: float | None, west: float | None, east: float | None
) -> tuple[xr.Dataset, xr.Variable | None]:
    """Return the part of `ds` in a box; and on a curvilinear grid, which points are inside.

    A box that is one place gives the nearest point.
    """
    if (west is None) != (east is None):
        raise InputError("--lon-min and --lon-max go together, since longitudes wrap. Give both.")
    band = -90 if south is None else south, 90 if north is None else north
    try:
        return box(
            ds,
            None if south is None and north is None else band,
            None if west is None or east is None else (west, east),
        )
    except EmptyBoxError:
        if not is_one_place(south, north, west, east):
            raise
    found = nearest(ds, south, west, None).indexers
    return ds.isel({dim: slice(int(at[0]), int(at[0]) + 1) for dim, at in found.items()}), None
