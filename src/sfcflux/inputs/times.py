"""What a Dataset's time coordinates say, for NumPy and cftime dates alike."""

import numpy as np
import xarray as xr

from sfcflux import cf
from sfcflux.cf.times import lead_time

HOUR = 3600.0
DAY = 86400.0


def read(coord: xr.DataArray) -> xr.DataArray:
    """Return a small coordinate in memory, without calling on the user's scheduler."""
    plain = coord if coord.coords.keys() <= set(coord.dims) else coord.reset_coords(drop=True)
    return plain if plain.chunks is None else plain.compute(scheduler="synchronous")


def valid_time(data: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """Return the times at which values hold, in memory."""
    time = cf.find_time(data)
    return read(time) if time is not None and time.size else None


def forecast_step(data: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """Return the time [s] since the start of the forecast, if it is ever above zero."""
    if not (lead := lead_time(data.coords.variables)):
        return None
    name, step = lead
    seconds = read(xr.DataArray(step / np.timedelta64(1, "s"), data.coords[name].coords))
    return seconds if (seconds > 0).any() else None


def second_of_day(time: xr.DataArray) -> xr.DataArray:
    """Return the time [s] since midnight."""
    if time.dtype.kind == "M":  # many times faster than the accessor
        stamps = time.values
        seconds = (stamps - stamps.astype("datetime64[D]")) / np.timedelta64(1, "s")
        return xr.DataArray(np.floor(seconds), time.coords, time.dims)
    return time.dt.hour * HOUR + time.dt.minute * 60.0 + time.dt.second


def shortest_step(data: xr.DataArray | xr.Dataset) -> float | None:
    """Return the shortest time [s] between two different stamps."""
    time = valid_time(data)
    if time is None:
        return None
    steps = cf.seconds_between(np.unique(time.values))
    steps = steps[steps > 0]
    return float(steps.min()) if steps.size else None


def monthly_stamps(data: xr.DataArray | xr.Dataset) -> bool:
    """Return whether all stamps fall on a first of the month, some of them in adjacent months."""
    time = valid_time(data)
    if time is None or time.size < 2 or not (time.dt.day == 1).all():
        return False
    months = np.unique((12 * time.dt.year + time.dt.month).values)
    return bool((np.diff(months) == 1).any())


def daily_statistics(data: xr.DataArray) -> bool:
    """Return whether the time is marked as that of the Climate Data Store's daily statistics."""
    return any("time_shift" in coord.attrs for coord in data.coords.values())
