"""The time that each value stands for: by its bounds, by start and step, or by its stamp."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf.attributes import text
from sfcflux.cf.grid import reference
from sfcflux.cf.times import find_time, holds_dates, lead_time, seconds_between, without_zone

_START_NAMES = ("forecast_reference_time", "reference_time", "reftime", "init_time")
_DAY = 86400
_MONTHLY_STEP_TYPES = ("avgua", "avgid", "avgad", "avgas", "avgia")
_MONTHLY_STREAMS = ("moda", "mnth", "edmo", "edmm", "mdfa")
#: A longer step counts if it comes so many times in a row, in a short and in a long record.
#: Otherwise it is a gap.
_RUN, _LONG_RUN = 3, 24
#: Steps count as even if their differences would move less of the weight than this.
_UNEVEN = 0.05


class Spans(NamedTuple):
    """The time that each value stands for."""

    #: The date that places it in a period: the middle of its bounds, or else its stamp.
    date: xr.DataArray
    #: Its length [s]; NaN if a lone stamp does not tell.
    seconds: xr.Variable
    #: The time zone by whose clock the dates are, if they had one.
    zone: Any = None


def with_valid_time(ds: xr.Dataset) -> xr.Dataset:
    """Return `ds` with a `valid_time`, if it has only the starts and the steps of forecasts."""
    lead, start = lead_time(ds.coords.variables), find_time(ds)
    if lead is None or start is None or "valid_time" in ds.variables:
        return ds
    _, step = lead
    called = text(start, "standard_name") or start.name
    # Dates that are called neither are starts if the steps run across them.
    across = text(start, "standard_name") != "time" and not set(step.dims) <= set(start.dims)
    if called not in _START_NAMES and not across:
        return ds
    starts, leads = (each.values for each in xr.broadcast(start, xr.DataArray(step)))
    if starts.dtype.kind == "O":  # cftime adds only Python's own durations
        leads = leads.astype("timedelta64[us]").astype(object)
    return ds.assign_coords(
        valid_time=(tuple(dict.fromkeys(start.dims + step.dims)), starts + leads)
    )


def time_spans(ds: xr.Dataset, source: xr.Dataset) -> Spans | None:
    """Return the time that the values of `ds` stand for, by the clock of their own time zone.

    Any bounds are in `source`, of which `ds` is a part. Returns None if there are no dates.
    """
    time = find_time(ds)
    if time is None:
        return None
    zone = getattr(ds[time.name].dtype, "tz", None)
    if zone is not None:
        time = without_zone(ds[time.name], local=True)
    plain = time.variable.to_base_variable().compute(scheduler="synchronous")
    time = xr.DataArray(plain, name=time.name)
    if (cells := _cells(plain, source)) is not None:
        return Spans(time.copy(data=cells[0]), xr.Variable(time.dims, cells[1]), zone)
    codes, stamps = numbered(time.to_numpy().ravel())
    lengths = np.full(1, np.nan)
    if stamps.size > 1:
        months = _month_lengths(stamps)
        lengths = _step_lengths(stamps) if months is None else months
        if lengths.max() < _DAY and any(map(is_monthly_mean, source.variables.values())):
            date = xr.DataArray(stamps).dt  # means by hour of day stand for that hour of each day
            lengths = lengths * (date.days_in_month.values if (date.day == 1).all() else 1)
    # A value without a date, whose code is -1, has the usual length.
    seconds = np.append(lengths, np.median(lengths))[codes]
    return Spans(time, xr.Variable(time.dims, seconds.reshape(time.shape)), zone)


def placing_dates(ds: xr.Dataset) -> xr.DataArray | None:
    """Return the date that places each value in a period, as `Spans.date`, but in UTC."""
    time = find_time(ds)
    if time is None:
        return None
    time = xr.DataArray(time.variable.to_base_variable().compute(), name=time.name)
    cells = _cells(time.variable, ds)
    return time if cells is None else time.copy(data=cells[0])


def mars_stream(data: xr.Variable | xr.DataArray) -> str:
    """Return ECMWF's name for the kind of archive: hourly, monthly, ensemble."""
    return text(data, "GRIB_marsStream") or text(data, "GRIB_stream")


def is_monthly_mean(data: xr.Variable | xr.DataArray) -> bool:
    """Return whether its GRIB attributes call a variable one of ECMWF's monthly means."""
    kind = text(data, "GRIB_stepType")
    return mars_stream(data) in _MONTHLY_STREAMS or kind in _MONTHLY_STEP_TYPES


def starts_of(ends: NDArray[Any]) -> NDArray[Any]:
    """Return the starts of means that are stamped at their ends. A lone stamp stays as it is."""
    codes, stamps = numbered(ends)
    if stamps.size < 2:
        return ends
    unit = object if ends.dtype.kind == "O" else "m8[us]"  # cftime adds only Python's durations
    lengths = _month_lengths(stamps - np.array(1, "m8[s]").astype(unit))
    if lengths is None:
        lengths = np.pad(_step_lengths(stamps)[:-1], (1, 0), "edge")
    lengths[1:] = np.minimum(lengths[1:], seconds_between(stamps))
    return np.asarray(ends - np.rint(1e6 * lengths[codes]).astype("m8[us]").astype(unit))


def numbered(labels: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """Return each label's index among the distinct ones (-1: none), and those, rising."""
    if labels.dtype.kind == "M" and labels.size > 1 and (labels[1:] > labels[:-1]).all():
        return np.arange(labels.size), labels  # the usual time axis, at a tenth of the cost
    return pd.factorize(labels, sort=True)


def _cells(time: xr.Variable, source: xr.Dataset) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """Return the middle and the length [s] of each time's cell, if the bounds are such cells.

    Those that resampling left behind miss their stamps, and those of running sums overlap.
    """
    bounds = source.variables.get(reference(time, "bounds"))
    if bounds is None or bounds.size != 2 * time.size or not set(time.dims) < set(bounds.dims):
        return None
    bounds = bounds.compute(scheduler="synchronous").transpose(*time.dims, ...)
    ends, stamps = bounds.to_numpy().reshape(-1, 2), time.to_numpy().ravel()
    lacking = pd.isna(ends).any(axis=1)
    if ends.dtype.kind != stamps.dtype.kind or not holds_dates(xr.Variable("n", ends[~lacking, 0])):
        return None
    lower, upper = np.sort(np.where(lacking[:, None], stamps[:, None], ends)).T
    first, wide = np.unique(stamps, return_index=True)[1], lower < upper
    gap = seconds_between(np.stack([upper[first[:-1]], lower[first[1:]]], 1)).min(initial=np.inf)
    if gap < 0 or not (wide.any() and ((lower <= stamps) & (stamps <= upper)).all()):
        return None
    widths = seconds_between(np.stack([lower, upper], 1))[:, 0]
    # CDO's bounds are the first and the last sample, as 00 and 23 h: a step short of the cell.
    if 0 < gap <= min(np.median(widths) / 3, _DAY) and not (lacking | (widths % gap > 0)).any():
        widths += gap
    # A first record of no width, as CAM's, lasts no time. Any other such lacks its bounds.
    elif (lacking := lacking | (~wide & (stamps != stamps[first[0]]))).any():
        if (upper != stamps).any():
            return None  # only stamps at the end lie in the wrong period
        lower = np.where(lacking, starts_of(stamps), lower)
        widths = seconds_between(np.stack([lower, upper], 1))[:, 0]
    return (lower + (upper - lower) / 2).reshape(time.shape), widths.reshape(time.shape)


def _month_lengths(stamps: NDArray[Any]) -> NDArray[np.float64] | None:
    """Return the lengths [s] of the months, seasons or years that rising stamps label, if any."""
    if seconds_between(stamps).min() < 28 * _DAY:
        return None
    date = xr.DataArray(stamps).dt
    day, month = date.day.values, 12 * date.year.values + date.month.values - 1
    count = int(np.diff(month).min())
    at_start, at_end = (day == 1).all(), (day == date.days_in_month.values).all()
    in_place = at_start or at_end or np.isin(day, (14, 15, 16, 17)).all()
    whole_years = count % 12 == 0 and not ((month + at_end) % 12).any()
    if (at_start or at_end) and (count == 3 or whole_years):
        count, fits = min(count, 12), stamps.size > 2  # two could be any snapshots
    else:  # every month, or some of each year, such as March alone
        chosen = count == 1 or count % 12 == 0 or (count != 3 and stamps.size > 2)
        count, fits = 1, bool((chosen and in_place) or (count == 1 and np.ptp(day) == 0))
    if not fits:
        return None
    first = month - (count - 1) * at_end
    year, before = divmod(int(first[0]), 12)
    starts = xr.date_range(
        f"{year:04}-{before + 1:02}-01",
        periods=int(first[-1] - first[0]) + count + 1,
        freq="MS",
        calendar=date.calendar,
        use_cftime=stamps.dtype.kind == "O",
    ).to_numpy()
    return seconds_between(starts[(first - first[0])[:, None] + [0, count]])[:, 0]


def _step_lengths(stamps: NDArray[Any]) -> NDArray[np.float64]:
    """Return the time step [s] that is in force at each of some rising stamps. A gap is no step."""
    gaps = seconds_between(stamps)
    if stamps.size <= _RUN or gaps.max() == gaps.min():
        return np.full(stamps.size, gaps.min())
    windows = np.lib.stride_tricks.sliding_window_view
    run = min(max(stamps.size // 30, _RUN), _LONG_RUN)
    least = windows(gaps, run).min(axis=1)
    is_step = (windows(gaps, run) < 1.2 * least[:, None]).mean(axis=1) > 0.5  # not several gaps
    lasting = np.where(is_step, least, np.quantile(gaps, 0.1, method="lower"))
    steps = windows(np.pad(lasting, run - 1), run).max(axis=1)
    if np.abs(steps / steps.mean() - 1).mean() / 2 <= _UNEVEN:
        return np.full(stamps.size, np.median(steps))
    return np.append(steps, steps[-1])
