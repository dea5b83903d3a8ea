"""The points of a Dataset that are nearest to a drift track, or to a list of stations."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.cf import calendar, find_latitude, find_longitude, find_time, text, time_dims
from sfcflux.cf.grid import descriptions, find_bounds
from sfcflux.cf.nearest import nearest_stamps
from sfcflux.cf.position import angle_names
from sfcflux.cf.times import span
from sfcflux.errors import InputError, warn
from sfcflux.internals import is_in_memory
from sfcflux.selection.box import extent, masked, position
from sfcflux.selection.station import nearest, with_distance
from sfcflux.selection.track_times import with_dates

_LABELS = {
    "latitude": (find_latitude, {"units": "degrees_north"}),
    "longitude": (find_longitude, {"units": "degrees_east"}),
    "time": (find_time, {}),
}


def _as_dataset(track: Any) -> xr.Dataset:
    if isinstance(track, pd.DataFrame):
        table = track.copy()
        if isinstance(table.index, pd.DatetimeIndex):
            table.index = _in_utc(table.index).rename(table.index.name or "time")
        for name in table.select_dtypes("datetimetz"):
            table[name] = _in_utc(pd.DatetimeIndex(table[name]))
        track = table.to_xarray()
    elif isinstance(track, xr.DataArray):
        track = track.coords.to_dataset()
    if not isinstance(track, xr.Dataset):
        raise InputError(
            f"track= takes a Dataset, a DataArray or a DataFrame, not a {type(track).__name__}. "
            "Pass one that holds a latitude, a longitude and, for a drift, a time."
        )
    for kind in ("latitude", "longitude"):
        if not angle_names(kind, track) or not track[angle_names(kind, track)[0]].count():
            raise InputError(
                f"The track has no {kind} with values among {list(track.variables)}. Give it one "
                f"in degrees, named {kind[:3]!r}."
            )
    return track


def _in_utc(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates.tz_convert(None) if dates.tz else dates


def along_track(ds: xr.Dataset, track: Any, reach: float | None) -> xr.Dataset:
    """Return the nearest points on the track's dims, labelled with the track's places and times."""
    track, ours = _as_dataset(track), find_time(ds)
    track = track if ours is None else with_dates(track)
    own = position(track, "latitude"), position(track, "longitude")
    sizes = {**own[0].sizes, **own[1].sizes}
    lat, lon = (angle.set_dims(sizes) for angle in own)
    if (abs(lat) > 90).any() or (abs(lon) > 360).any() or not (lat + lon).count():
        raise InputError(
            f"The track lies {extent(track)}, which is no place. Put NaN at its gaps, and see "
            "that latitude and longitude are not swapped."
        )

    def along(like: xr.Variable, values: Any) -> xr.Variable:
        return xr.Variable(like.dims, np.reshape(values, like.shape))

    found = nearest(ds, lat.values, lon.values, reach)
    indexers = {dim: along(lat, index) for dim, index in found.indexers.items()}
    on_grid = along(lat, found.distance <= found.reach)
    labels = {"latitude": own[0], "longitude": own[1]}

    theirs, along_time = find_time(track), time_dims(ds)
    if ours is not None and theirs is not None:
        when = theirs.variable.to_base_variable().compute()
        stamps = nearest_stamps(_middles(ds, ours), _seconds(when, ours).values.ravel())
        indexers |= {dim: along(when, index) for dim, index in stamps.indexers.items()}
        on_grid = along(when, stamps.distance <= stamps.reach) & on_grid
        labels["time"] = when
        if not on_grid.any():
            raise InputError(
                f"The track runs {span(theirs)}, and is never on the grid while the data run, "
                f"{span(ours)}. Give it those times, or none, to get all times at its places."
            )
    if clash := [dim for dim in on_grid.dims if dim in ds.dims and dim not in indexers]:
        raise InputError(
            f"The track runs along {clash[0]!r}, which the Dataset has too, but they have no "
            "dates to match. Give both their dates, or rename the track's dimension."
        )
    if ours is None and theirs is not None and any(ds.sizes[dim] > 1 for dim in along_time):
        raise InputError(
            f"The track has dates, but the Dataset's {along_time[0]!r} has none to match. Decode "
            "it with xr.decode_cf(ds), or drop the track's dates to get all times at its places."
        )
    if off := int((~on_grid & (lat + lon).notnull()).sum()):
        warn(f"{off} of the track's {on_grid.size} points are off the grid or its times, and NaN.")

    result = _relabelled(_sampled(ds, indexers), labels, track)
    result = result if on_grid.all() else masked(result, on_grid)
    return with_distance(result, along(lat, found.distance))


def _sampled(ds: xr.Dataset, indexers: dict[Hashable, xr.Variable]) -> xr.Dataset:
    """Return the points. The areas and bounds of their cells do not describe a track."""
    areas = [n for n, v in ds.variables.items() if text(v, "standard_name") == "cell_area"]
    bounds = [n for n in descriptions(ds) if "grid_mapping_name" not in ds.variables[n].attrs]
    of_cells = [n for n in (*areas, *bounds) if indexers.keys() & set(ds.variables[n].dims)]
    ds = ds.drop_vars(of_cells)
    # Left to itself, a file's reader would load the whole box around the track at once.
    on_disk = {
        name: variable.chunk("auto")
        for name, variable in ds.data_vars.variables.items()
        if variable.chunks is None and not is_in_memory(variable) and variable.dtype.kind in "fiu"
    }
    indexed = [dim for dim in indexers if dim in ds.xindexes]
    return ds.assign(on_disk).reset_index(indexed).isel(indexers)


def _relabelled(ds: xr.Dataset, labels: dict[str, xr.Variable], track: xr.Dataset) -> xr.Dataset:
    """Give the points the track's own labels, and keep the grid's as `cell_latitude` and so on."""
    coords: dict[Hashable, Any] = {}
    for kind, own in labels.items():
        find, units = _LABELS[kind]
        cell = find(ds)
        assert cell is not None
        attrs = {"long_name": f"{kind} of the nearest point of the data"}
        attrs |= {"units": "degree"} if units else {}
        coords[f"cell_{kind}"] = cell.dims, cell.data, attrs
        coords[cell.name] = own.dims, own.values, {"standard_name": kind, **units}
    for dim in {dim for own in labels.values() for dim in own.dims} & set(track.coords):
        coords[dim] = track.variables[dim].to_base_variable()
    return ds.drop_vars(list(coords), errors="ignore").assign_coords(coords)


def _middles(ds: xr.Dataset, time: xr.DataArray) -> xr.Variable:
    """Return the times of the data in seconds: for means with bounds, those of their middles."""
    if bounds := find_bounds(time.name, time.variable, ds):
        ends = ds.variables[bounds[1]]
        if bounds[0] == "bounds" and calendar(ends):
            return _seconds(ends, time).mean([dim for dim in ends.dims if dim not in time.dims])
    return _seconds(time.variable, time)


def _seconds(dates: xr.Variable, like: xr.DataArray) -> xr.Variable:
    """Return the seconds since 1970 in the calendar of `like`; NaN for a date that it lacks."""
    if dates.dtype.kind == like.dtype.kind == "M":
        seconds = (dates.values - np.datetime64("1970-01-01")) / np.timedelta64(1, "s")
        return xr.Variable(dates.dims, seconds)
    import cftime

    own = calendar(like)

    def since_1970(date: Any) -> Any:
        try:
            fields = date.year, date.month, date.day, date.hour, date.minute, date.second
            return cftime.date2num(
                cftime.datetime(*fields, calendar=own), "seconds since 1970-01-01"
            )
        except (ValueError, TypeError, AttributeError):
            return math.nan

    seconds = [since_1970(date) for date in pd.Index(dates.values.ravel())]
    return xr.Variable(dates.dims, np.reshape(seconds, dates.shape).astype(float))
