"""Which columns of a table give the time of day. One is a part of it only if it must be."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.labels import bare, is_identifier
from sfcflux.files.tables import cells, dates
from sfcflux.files.tables.columns import TableColumn
from sfcflux.files.tables.dates import DAY, Floats, require
from sfcflux.files.tables.zones import ZONE_IN_NAME

# Names in lower case without punctuation, the preferred first.
_CLOCK = (
    *("time", "timeofday", "hhmm", "hourminute", "zeit", "uhrzeit"),
    *("hour", "hourofday", "hr", "hh"),
)
_MINUTE = ("minute", "minuteofhour", "min", "mn", "mm")
_SECOND = ("second", "secondofminute", "sec", "ss")
_SHORT = ("min", "mn", "mm", "sec", "ss")
_STATISTICS = ("max", "maximum", "mean", "avg", "average", "median")


def plain_name(name: str) -> str:
    """Return a column's name in lower case, without punctuation or a time zone."""
    return bare(ZONE_IN_NAME.sub("", name)).replace("ofthe", "of")


def names_a_clock(name: str) -> bool:
    """Return whether a column of this name may hold the time of day."""
    return plain_name(name) in _CLOCK


def named(columns: list[TableColumn], names: Iterable[str]) -> list[TableColumn]:
    """Return the columns with these plain names, in that order."""
    keys = [plain_name(column.name) for column in columns]
    return [c for name in names for c, key in zip(columns, keys, strict=True) if key == name]


def spread(column: TableColumn) -> list[str]:
    """Return some filled cells from all over a column of text."""
    filled = column.values[column.values != ""]
    return filled[:: len(filled) // 20 + 1].tolist()


def clock_column(columns: list[TableColumn]) -> TableColumn | None:
    """Return the column with the time of day, if there is one."""
    for column in named(columns, _CLOCK):
        if column.is_text and any(map(cells.is_clock, spread(column))):
            return column
        # HR is also relative humidity, in French and Spanish.
        is_humidity = plain_name(column.name) == "hr" and (column.values > 24).any()
        if not column.is_text and not is_humidity and np.isfinite(column.values).any():
            return column
    return None


def seconds_of_day(
    clock: TableColumn, columns: list[TableColumn], days: NDArray[Any]
) -> tuple[Floats, bool]:
    """Read 13:30, 1330, 13.30, 13.5, 13 with a column of minutes, or a spreadsheet's 0.5625."""
    if clock.is_text:
        return dates.clock_seconds(clock.values.tolist(), clock)
    values = clock.values
    require((values >= 0) & (values <= 2400), clock, "an hour, or a time as HHMM,")
    in_hours = re.search(r"h(ou)?r|hh|^h$", plain_name(clock.name)) or clock.units.startswith("h")
    if _has_dotted_minutes(clock, in_hours=bool(in_hours)):
        return values // 1 * 3600 + np.rint(values % 1 * 100) * 60, False
    if values.max() <= 1 and (values % 1).any() and not in_hours:
        return np.rint(values * DAY), False
    is_hhmm = np.median(values) > 24 or "hhmm" in plain_name(clock.name + clock.units)
    if is_hhmm or values.max() > 24:  # a few such numbers may as well be spoilt hours
        valid = values % 100 < 60 if is_hhmm else np.isin(values % 100, range(0, 60, 5))
        require(valid, clock, "a time as HHMM" if is_hhmm else "an hour, or a time as HHMM,")
        return values // 100 * 3600 + values % 100 * 60, False
    seconds = np.rint(values * 3600)
    before = clock
    for names, length in ((_MINUTE, 60), (_SECOND, 1)):
        for part in named(columns, names):
            if not part.is_text and _is_part(part, before, columns, [days, seconds]):
                require((part.values >= 0) & (part.values <= 60), part, f"a {names[0]}")
                seconds = seconds // (60 * length) * (60 * length) + part.values * length
                before = part
                break
    return seconds, False


def _has_dotted_minutes(clock: TableColumn, *, in_hours: bool) -> bool:
    """Return whether 13.30 is 13:30: the title says so, or it makes the steps more even."""
    values, minutes = clock.values, np.round(clock.values % 1 * 100, 6)
    if values.max() > 24 or not minutes.any() or not np.isin(minutes, range(60)).all():
        return False
    readings = values // 1 * 3600 + minutes * 60, np.rint(values * 3600)
    dotted, decimal = (np.unique(np.diff(np.unique(each))).size for each in readings)
    if "hhmm" in plain_name(clock.name + clock.units):
        return True
    are_quarters = not (minutes % 25).any() and (decimal < dotted or in_hours or values.max() <= 1)
    if (is_decimal := are_quarters or clock.units.startswith("h")) or dotted < decimal:
        return not is_decimal
    raise InputError(
        f"{clock.describe(int(minutes.argmax()))}, which may be hours and minutes or decimal "
        "hours. Name that column 'hh.mm' or 'hour [h]', in the file or with `columns=`."
    )


def _is_part(
    part: TableColumn, before: TableColumn, columns: list[TableColumn], times: list[NDArray[Any]]
) -> bool:
    """Return whether a column continues the clock, which so far ends with `before` at `times`.

    A short name may be a measurement: mm of rain, a min beside a max, ss for sunshine.
    """
    name, units, values = plain_name(part.name), plain_name(part.units), part.values
    if name not in _SHORT:
        return True
    is_next = part.place == before.place + 1 and (name in _MINUTE or not names_a_clock(before.name))
    if is_next and (plain_name(before.name), name) in {("hh", "mm"), ("mm", "ss"), ("hr", "mn")}:
        return True
    fits = (values >= 0) & (values <= 60) & ((values % 1 == 0) | (name in _SECOND))
    if fits.mean() <= 0.5 or units not in {"", "s", "minutes", *_MINUTE, *_SECOND}:
        return False
    keys = [*times, *(column.values for column in columns if is_identifier(column.name))]
    repeats, left = (
        pd.DataFrame(dict(enumerate(each))).duplicated().sum() for each in (keys, [*keys, values])
    )
    tells_apart = left < repeats and (is_next or not left)
    if tells_apart and 3 * repeats > len(values):  # an odd repeat may be the clocks going back
        return True
    is_measured = (values < 0).any() or (values[~fits] % 1 > 0).any()
    statistics = [c for c in named(columns, _STATISTICS) if name == "min" and not c.is_text]
    may_be_least = statistics and not any((values > c.values).any() for c in statistics)
    if not (is_next or tells_apart) or is_measured or (may_be_least and named(columns, ["max"])):
        return False
    may_be_rain = name == "mm" and (values != values[0]).any()
    if not is_next or may_be_rain or (may_be_least and values.any()):
        unit = "second" if name in _SECOND else "minute"
        raise InputError(
            f"column {part.name!r} may be the {unit} or a measurement. Name it {unit!r}, or "
            "after what it measures, in the file or with `columns=`."
        )
    return True
