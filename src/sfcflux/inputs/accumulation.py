"""From a flux that a model has summed over time to its mean rate."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import find_latitude, holds_dates, seconds_between, text
from sfcflux.cf.spans import mars_stream
from sfcflux.cf.times import lead_time
from sfcflux.errors import InputError
from sfcflux.inputs import times
from sfcflux.inputs.times import DAY, HOUR


@dataclass(frozen=True)
class Accumulation:
    """The time over which each value was summed."""

    #: One period [s] for all values, or for each stamp the time since its sum began.
    seconds: float | xr.DataArray
    #: Completes "... is read as a sum ".
    wording: str
    #: Whether the evidence leaves room for another period.
    guess: bool = False
    #: Whether the file states the period, so that it holds whichever product this is.
    stated: bool = False
    #: The sums since 00 UTC that a series holds instead, if its values fall back each day.
    or_daily: "Accumulation | None" = None


Rule = Callable[[xr.DataArray], Accumulation | None]


def _daily_sums(data: xr.DataArray) -> Accumulation | None:
    """Return one day for ECMWF's monthly means of daily sums."""
    wording = "over one day, as in monthly means"
    stream, kind = mars_stream(data), text(data, "GRIB_stepType")
    if stream in ("moda", "edmo", "mdfa") or kind == "avgad":
        return Accumulation(DAY, wording, stated=True)
    daily = (times.shortest_step(data) or 0) >= DAY
    if not stream and kind in ("", "avg") and daily and times.monthly_stamps(data):
        return Accumulation(DAY, wording, guess=True)
    return None


def era5(data: xr.DataArray) -> Accumulation:
    """ERA5 sums over the hour before each stamp, whatever the sampling; its ensemble over three."""
    if daily := _daily_sums(data):
        return daily
    stream = mars_stream(data)
    number = data.coords.get("number")
    members = data.sizes.get("number", 1) > 1 or (number is not None and times.read(number).any())
    ensemble = stream in ("enda", "edmm") or text(data, "GRIB_dataType") in ("em", "es")
    if members or ensemble or text(data, "GRIB_totalNumber") == "10":
        return Accumulation(3 * HOUR, "over 3 h, as in ERA5's ensemble", stated=True)
    guess = times.daily_statistics(data) or not (stream or _is_hourly_sum(data))
    return Accumulation(HOUR, "over the hour before each stamp, as in ERA5", guess)


def _is_hourly_sum(data: xr.DataArray) -> bool:
    """Return whether ERA5's other periods are ruled out by a clue that the file does have."""
    time, latitude = times.valid_time(data), find_latitude(data)
    if time is None:
        return False
    seconds = times.second_of_day(time).values
    midnight = bool(np.all(seconds == 0))
    monthly = midnight and (time.dt.day == 1).all() and text(data, "GRIB_stepType") != "accum"
    # Resampling to days drops the experiment's version, which the downloads have for each stamp.
    daily = midnight and times.shortest_step(data) == DAY and "expver" not in data.coords
    # The ensemble comes every 3 h, on a grid of 0.5 degrees.
    finer = latitude is not None and np.any(times.read(latitude).values % 0.5 > 0)
    single = text(data, "GRIB_totalNumber") == "0" or finer or np.any(seconds % (3 * HOUR) > 0)
    return bool(single and not monthly and not daily)


def forecast(data: xr.DataArray) -> Accumulation | None:
    """A forecast sums from its start, which only a coordinate such as `step` tells."""
    step = times.forecast_step(data)
    return None if step is None else Accumulation(step, "since the start of its forecast")


def _restarting(
    data: xr.DataArray, every: float, wording: str, *, guess: bool = False
) -> Accumulation | None:
    """Return sums that restart at fixed hours; the stamp of a restart closes the sum before."""
    time = times.valid_time(data)
    if time is None:
        return None
    since = times.second_of_day(time) % every
    return Accumulation(since.where(since > 0, every), wording, guess)


def era5_land(data: xr.DataArray) -> Accumulation | None:
    """ERA5-Land sums from 00 UTC, but its time series of one point over each hour."""
    if stated := _daily_sums(data) or forecast(data):
        return stated
    running = _restarting(data, DAY, "since 00 UTC, as in ERA5-Land")
    time = times.valid_time(data)
    # The time series keep GRIB's attributes, but not the coordinates that its grids come with.
    bare = text(data, "GRIB_dataType") and not {"expver", "number"} & set(data.coords)
    if not bare or time is None or data.size != time.size or times.shortest_step(data) != HOUR:
        return running
    # A point that was cut from a grid can look the same, so the values decide at a restart.
    if time.size < 3 or not (times.second_of_day(time).values.ravel()[1:] == HOUR).any():
        return running and replace(running, guess=True)
    wording = "over each hour, as in ERA5-Land's time series, or since 00 UTC if its values say so"
    return Accumulation(HOUR, wording, or_daily=running)


def era_interim(data: xr.DataArray) -> Accumulation | None:
    """ERA-Interim sums from the start of its forecasts, at 00 and 12 UTC."""
    return (
        _daily_sums(data)
        or forecast(data)
        or _restarting(data, 12 * HOUR, "since 00 or 12 UTC, as in ERA-Interim", guess=True)
    )


def mean_rate(data: xr.DataArray, elapsed: xr.DataArray) -> tuple[xr.DataArray, float]:
    """Return the mean rate of a running sum, lazily, and the longest period [s] averaged over.

    Each rate holds since the previous stamp of the same sum, or else since the sum began.
    """
    if "cell_time" in data.coords:
        raise InputError(
            f"{data.name!r} is a running sum, which has no differences along a track. Compute the "
            "fluxes on the grid, and then select the track from them."
        )
    period, step = elapsed, times.forecast_step(data)
    lead, _ = lead_time(data.coords.variables) or ("step", None)
    dim = lead if lead in elapsed.dims else next(iter(elapsed.dims), None)
    if dim is not None and elapsed.sizes[dim] > 1:
        previous, apart = None, None
        if dim == lead and step is not None:
            apart = step - step.shift({dim: 1})
        elif dim != lead:
            time = times.valid_time(data)
            if time is None or time.dims != elapsed.dims or time.ndim != 1:
                raise InputError(
                    f"{data.name!r} is a running sum, but has no valid time along {dim!r} to take "
                    "differences by.<python> Open the files with sfcflux.open_dataset.</python>"
                )
            clock = xr.DataArray(np.append(0, seconds_between(time.values)).cumsum(), dims=[dim])
            previous = _previous_rows(data, clock, lead)
            apart = clock - _before(clock, dim, previous)
        since_previous = elapsed - _before(elapsed, dim, previous)
        # Nothing has been summed at step 0, whether the file says zero or has a gap there.
        continues = (since_previous > 0) & (since_previous < elapsed)
        if apart is not None:
            continues &= since_previous == apart
        data = data - _before(data, dim, previous).where(continues, 0)
        period = since_previous.where(continues, elapsed)
    period = period.where(period > 0)
    return data / period.astype(np.result_type(data.dtype, np.float32)), float(period.max())


def _previous_rows(
    data: xr.DataArray, clock: xr.DataArray, lead: Hashable
) -> NDArray[np.intp] | None:
    """Return each row's predecessor at its own place, if a table has several rows a time.

    The first row of a place is its own predecessor.
    """
    rows = pd.DataFrame({0: clock.values})
    if rows[0].is_unique:
        return None
    labels = {
        name: times.read(coord).values
        for name, coord in data.coords.items()
        if coord.dims == clock.dims and name not in (*clock.dims, lead) and not holds_dates(coord)
    }
    if labels and not (rows := rows.join(pd.DataFrame(labels))).duplicated().any():
        rows = rows.sort_values(0)
        places = rows.index.to_series().groupby([rows[name] for name in labels], dropna=False)
        return np.asarray(places.shift().fillna(rows.index.to_series()).sort_index(), np.intp)
    if (np.diff(clock) == 0).mean() > 0.25:  # a stamp that two joined files share is no table
        raise InputError(
            f"{data.name!r} is a running sum with several values at one time, and no coordinate "
            "tells their places apart, so it has no differences. <python>Make the station or the "
            "position a coordinate, with set_coords</python><shell>Add a column `station`</shell>."
        )
    return None  # one series after another, such as forecasts that overlap


def _before(data: xr.DataArray, dim: Hashable, rows: NDArray[np.intp] | None) -> xr.DataArray:
    """Return the values of the stamp before: in the given rows, or else one back along `dim`."""
    if rows is None:
        return data.shift({dim: 1})
    return data.copy(data=data.variable.isel({dim: rows}).data)
