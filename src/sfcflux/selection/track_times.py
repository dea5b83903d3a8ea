"""The dates of a track. One whose dates went unnoticed would pass for a list of stations."""

import datetime
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.cf import find_time, holds_dates, text
from sfcflux.cf.times import is_time
from sfcflux.errors import InputError
from sfcflux.files.tables.cells import is_date
from sfcflux.files.tables.clocks import names_a_clock
from sfcflux.files.tables.times import names_a_date

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d(?::\d\d(?::\d\d(?:\.\d+)?)?)? ?(Z|[+-][\d:]+)?)?")


def with_dates(track: xr.Dataset) -> xr.Dataset:
    """Return a track with dates in place of ISO text. Refuse times in any other form."""
    unread = [
        name
        for name, variable in track.variables.items()
        if variable.dtype.kind != "M" and _tells_time(name, variable)
    ]
    for name in [*unread]:
        variable = track.variables[name]
        if holds_dates(variable):
            track = track.set_coords(name)
        elif _is_named_so(name, variable) and (dates := _iso_dates(variable)) is not None:
            track = track.assign_coords({name: (variable.dims, dates, variable.attrs)})
        else:
            continue
        unread.remove(name)
    if (time := find_time(track)) is not None:
        # Whole days may have their hours in another column, and some other date is not the time.
        are_days = not (time.dt.hour.fillna(0) + time.dt.minute.fillna(0)).any()
        is_other = not _is_named_so(time.name, time.variable)
        unread = [
            name
            for name in unread
            if (are_days and names_a_clock(str(name))) or (is_other and is_time(name, {}))
        ]
    if unread:
        values = track.variables[unread[0]].values.ravel()
        raise InputError(
            f"The track's {unread[0]!r} seems to tell the time, but holds values such as "
            f"'{values[0]}', and not only dates like 2020-03-31T06:00. Give the track one 'time' "
            "of dates, with pandas.to_datetime or by opening its file with sfcflux.open_dataset. "
            f"Or drop {unread[0]!r}, if these are stations at which you want all times."
        )
    return track


def _is_named_so(name: Hashable, variable: xr.Variable) -> bool:
    """A table's index needs no name."""
    return is_time(name, variable.attrs) or names_a_date(str(name)) or name == "index"


def _tells_time(name: Hashable, variable: xr.Variable) -> bool:
    if is_time(name, variable.attrs) or names_a_date(str(name)) or names_a_clock(str(name)):
        return True
    if variable.dtype.kind not in "OUST":
        return " since " in text(variable, "units")
    known = pd.Series(variable.values.ravel()).dropna()
    return known.size > 0 and all(is_date(_text(value)) for value in known[:20])


def _text(value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()


def _iso_dates(variable: xr.Variable) -> np.ndarray | None:
    """Return the dates in UTC; None unless all are ISO, and all or none state their zone."""
    texts = pd.Series(variable.values.ravel(), dtype=object).map(_text, na_action="ignore")
    known = texts.notna() & (texts != "")
    matches = [_ISO.fullmatch(each) for each in texts[known]]
    if {match and bool(match[1]) for match in matches} not in ({True}, {False}):
        return None
    dates = pd.to_datetime(texts.where(known), format="ISO8601", utc=True, errors="coerce")
    if dates[known].isna().any():
        return None
    return dates.dt.tz_localize(None).to_numpy().reshape(variable.shape)
