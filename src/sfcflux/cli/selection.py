"""The part of a Dataset between two latitudes and two longitudes."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, time_dims
from sfcflux.errors import InputError
from sfcflux.results.lead_in import lead_in_of
from sfcflux.selection.box import EmptyBoxError, box
from sfcflux.selection.station import nearest
from sfcflux.statistics.tiles import settings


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


def with_box(
    result: xr.Dataset, data: xr.Dataset, inside: xr.Variable | None, limits: Sequence[float | None]
) -> xr.Dataset:
    """Return a result whose statistics record where the points lie that they have pooled.

    Points that move have no box of their own, so theirs is that of the `limits`.
    """
    ends: dict[str, Sequence[float | None]] = {}
    for kind, find, typed in (
        ("latitude", find_latitude, limits[:2]),
        ("longitude", find_longitude, limits[2:]),
    ):
        if (found := find(data)) is None or (found.ndim and found.name in result.variables):
            continue
        if set(found.dims) & set(time_dims(data)):
            ends[kind] = typed
        elif "statistics" in settings(next(iter(result.values()))):
            degrees = found.variable if inside is None else found.variable.where(inside)
            ends[kind] = _ends(degrees.values, wraps=kind == "longitude")
            if kind == "longitude" and found.ndim == 1:  # two ends have two arcs between them
                ends["column"] = [found.size]
    result = result.copy()
    for name, values in result.items():
        if "statistics" in (made := settings(values)):
            made["statistics"]["box"] = ends
            result.variables[name].attrs["sfcflux_settings"] = json.dumps(made)
    return result


def _ends(degrees: np.ndarray, *, wraps: bool) -> list[float]:
    """Return the first and the last of some angles. Longitudes begin after their widest gap."""
    known = degrees[np.isfinite(degrees)].astype(float).round(4)
    rising = np.unique(known % 360 if wraps else known)
    if not rising.size:
        return []
    first = np.argmax(np.diff(rising, prepend=rising[-1] - 360).round(2)) if wraps else 0
    return [round(float(rising[at]), 4) for at in (first, first - 1)]
