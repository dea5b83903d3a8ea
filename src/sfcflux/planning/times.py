"""The times of a result that is stepped through them."""

import numpy as np
import xarray as xr

from sfcflux.cf import find_time, holds_dates, seconds_between
from sfcflux.errors import InputError
from sfcflux.inputs.times import HOUR
from sfcflux.schemes.tables import Array

DIURNAL = "`skin='diurnal'`"
#: Longer steps [s] miss the day's course; longer than the second they follow it poorly.
_LONGEST_STEP, _COARSE_STEP = 6 * HOUR, 1.5 * HOUR


def time_axis(data: xr.Dataset | xr.DataArray, option: str) -> tuple[xr.DataArray, Array]:
    """Return the times, and the seconds from each one's predecessor; 0 for the first."""
    time = find_time(data)
    if time is None or time.ndim != 1:  # a forecast may run along its steps alone
        series = (c for c in data.coords.values() if c.ndim == 1)
        time = next((c for c in series if holds_dates(c) or c.dtype.kind == "m"), None)
    if time is None:
        raise InputError(
            f"{option} needs a dimension of dates, but the inputs have {tuple(data.dims)}.<python> "
            "Open the files with sfcflux.open_dataset, which makes one.</python>"
        )
    time = time.compute()
    steps = np.append(0.0, seconds_between(time.to_numpy()))[: time.size]
    if not np.all(steps[1:] > 0):
        raise InputError(
            f"{time.name!r} must increase.<python> Use ds.sortby({time.name!r}).</python>"
        )
    return time, steps


def check_times(ds: xr.Dataset) -> str:
    """Raise InputError unless the times can carry a warm layer. Return any warning on them."""
    advice = "Use hourly or finer data, or pass `skin='cool'` for the cool skin alone."
    try:
        time, seconds = time_axis(ds, DIURNAL)
    except InputError as error:
        raise InputError(
            f"{error.message.marked} Or pass `skin='cool'`, for the cool skin alone."
        ) from None
    if time.size < 2 or not holds_dates(time):
        raise InputError(
            f"{DIURNAL} steps through the day, but there is no series of dates. {advice}"
        )
    usual = float(np.median(seconds[1:]))
    found = f"{DIURNAL} steps through the day, but the times are {usual / HOUR:g} h apart."
    if usual > _LONGEST_STEP:
        raise InputError(f"{found} {advice}")
    return f"{found} The warm layer is only rough. {advice}" if usual > _COARSE_STEP else ""
