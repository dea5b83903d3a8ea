"""The part of a Dataset between two dates, and the positions that a mask selects."""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.cf.spans import placing_dates
from sfcflux.cf.times import find_time, seconds_between, span
from sfcflux.errors import InputError

#: Year, month, day, hour, minute and second, as far as they were given.
Date = tuple[int, ...]

_FIELDS = {
    "year": range(10_000),
    "month": range(1, 13),
    "day": range(1, 32),
    "hour": range(24),
    "minute": range(60),
    "second": range(60),
}
_CUT = "sfcflux_step_before_start"
_CLOCK = r"[T ](\d\d?)(?::(\d\d)(?::(\d\d)(?:\.\d+)?)?)?Z?"
_DATE = re.compile(rf"(\d{{4}})(?:-(\d\d?)(?:-(\d\d?)(?:{_CLOCK})?)?)?")


def parse_date(given: object) -> Date:
    """Return the fields of a date of any calendar: an object, or a text in ISO form.

    >>> parse_date("2020-02-30T06")
    (2020, 2, 30, 6)
    """
    text = str(pd.Timestamp(given) if isinstance(given, np.datetime64 | datetime.date) else given)
    parts = _DATE.fullmatch(text.strip())
    date = tuple(int(part) for part in parts.groups() if part) if parts else ()
    if not date or any(x not in valid for x, valid in zip(date, _FIELDS.values(), strict=False)):
        raise ValueError(f"{text!r} is not a date like 2020-03, 2020-03-31 or 2020-03-31T06:00.")
    return date


def between_dates(ds: xr.Dataset, start: Date | None, end: Date | None) -> xr.Dataset:
    """Return the values that lie from the beginning of `start` to the close of `end`."""
    if start is None and end is None:
        return ds
    kept = positions_between(ds, start, end)
    period = ds.isel(kept)
    time = find_time(ds)
    if time is not None and time.ndim == 1 and (first := np.r_[kept[time.dims[0]]][0]):
        step = float(seconds_between(time.values[first - 1 : first + 1])[0])
        period.encoding = ds.encoding | {_CUT: step}
    return period


def step_before_start(ds: xr.Dataset) -> float | None:
    """Return the time [s] back to the last stamp that `start` has cut off; None if it cut none."""
    return ds.encoding.get(_CUT)


def positions_between(ds: xr.Dataset, start: Date | None, end: Date | None) -> dict[Hashable, Any]:
    """Return the positions of those values, by dim. A mean lies at the middle of its bounds."""
    time = placing_dates(ds)
    if time is None:
        raise InputError("`start=` and `end=` need dates, and the data have none. Leave them out.")
    inside = time.notnull()
    for date, sign in ((start, 1), (end, -1)):
        if date:
            # Dates compare as the digits of YYYYMMDD..., cut to the precision that was typed.
            fields = zip(_FIELDS, date, strict=False)
            lead = sum(
                (getattr(time.dt, name).astype(float) - value) / 100**place
                for place, (name, value) in enumerate(fields)
            )
            inside = inside & (sign * lead >= 0)
    if not inside.any():
        raise InputError(
            f"`start=` and `end=` leave nothing: the data run {span(time)}. Choose times within "
            "that."
        )
    return indexers_of(inside.variable)


def indexers_of(inside: xr.Variable) -> dict[Hashable, Any]:
    """Return, by dim, the positions that hold a point inside. A grid is left without holes."""
    indexers: dict[Hashable, Any] = {}
    for dim in inside.dims:
        kept = np.flatnonzero(inside.any([other for other in inside.dims if other != dim]))
        whole = kept.size and (inside.ndim > 1 or kept[-1] - kept[0] + 1 == kept.size)
        indexers[dim] = slice(kept[0], kept[-1] + 1) if whole else kept
    return indexers
