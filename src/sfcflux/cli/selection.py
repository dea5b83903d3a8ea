"""The part of a Dataset that a command selects, and where its chunks are to end."""

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.results.lead_in import lead_in_of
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


def chunk_edges(selected: xr.Dataset) -> xr.Dataset:
    """Return a selection with a hole at the stamp before its period, which chunks then end at.

    So that stamp is read only for a running sum, and the earlier ones only for the warm layer.
    """
    lead = lead_in_of(selected)
    if lead is None or lead.count < 2:
        return selected
    return selected.isel({lead.dim: np.arange(selected.sizes[lead.dim]) != lead.count - 1})
