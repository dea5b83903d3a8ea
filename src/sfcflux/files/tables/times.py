"""Which columns of a table give its times."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.files.labels import bare
from sfcflux.files.tables import cells, dates
from sfcflux.files.tables.columns import TableColumn
from sfcflux.files.tables.dates import DAY, Floats, Times, after, require
from sfcflux.files.tables.zones import (
    ZONE_IN_NAME,
    Zone,
    in_utc,
    is_zone_key,
    stated_zone,
    zone_offset,
)

# Names in lower case without punctuation, the preferred first.
_STAMP = (
    *("timestampstart", "time", "datetime", "timestamp", "validtime", "date", "datum", "zeit"),
    *("zeitstempel", "timestampend", "messdatum", "yyyymmddhhmm", "yyyymmddhh", "yyyymmdd"),
)
_CLOCK = ("time", "timeofday", "hhmm", "hourminute", "zeit", "uhrzeit", "hour", "hr", "hh")
_YEAR = ("year", "yr", "yyyy", "yy")
_MONTH = ("month", "mon", "mo", "MM")
_DAY = ("day", "dy", "dd", "dayofmonth")
_DAY_OF_YEAR = ("doy", "dayofyear", "jday", "julianday", "yday")
_MINUTE = ("minute", "min", "mn", "mm")
_SECOND = ("second", "sec", "ss")

#: Spreadsheets count days from here. Only the days of 1950 to 2099 are taken for dates.
_SERIAL_EPOCH = np.datetime64("1899-12-30")
_SERIAL_DAYS = (18264, 73051)
_SERIAL_NAME = re.compile(r"excel|serial(date|day|time)|(date|time)serial")


@dataclass(frozen=True, kw_only=True)
class RowTimes:
    """The time of each row, and where it came from."""

    values: Times
    columns: list[TableColumn]
    #: What was assumed, for a warning.
    assumption: str | None = None
    #: Whether the values are known to be in UTC.
    is_utc: bool = False


def plain_name(name: str) -> str:
    """Return a column's name in lower case, without punctuation or a time zone."""
    return bare(ZONE_IN_NAME.sub("", name))


def names_a_date(name: str) -> bool:
    """Return whether a column of this name holds dates, or their year or day."""
    return plain_name(name) in (*_STAMP, *_YEAR, *_DAY_OF_YEAR)


def names_a_clock(name: str) -> bool:
    """Return whether a column of this name may hold the time of day."""
    return plain_name(name) in _CLOCK


def find_times(
    columns: list[TableColumn], dayfirst: bool | None, zone: Zone | None
) -> RowTimes | None:
    """Return the rows' times, in UTC where the table states a zone; None if it has no dates.

    `zone` is the one above the header. One beside the times, or in a column, comes before it.
    """
    found = _from_stamp(columns, dayfirst) or _from_parts(columns)
    if found is None:
        return None
    others = [column for column in columns if column.name not in {c.name for c in found.columns}]
    clock = _clock_column(others)
    if clock and not found.is_utc and _are_days(found.values):
        seconds, is_utc = _seconds_of_day(clock, others)
        times, used = after(found.values, seconds), [*found.columns, clock]
        found = replace(found, values=times, columns=used, is_utc=is_utc)
    times = found.values if found.is_utc else _in_stated_zone(found, others, zone)
    years = times.astype("datetime64[Y]").astype(np.int64) + 1970
    require(np.isin(years, dates.YEARS), found.columns[0], "a date from 1678 to 2261")
    return replace(found, values=times.astype("datetime64[ns]"))


def _are_days(times: Times) -> bool:
    return bool((times == times.astype("datetime64[D]")).all())


def _in_stated_zone(found: RowTimes, others: list[TableColumn], zone: Zone | None) -> Times:
    times = found.values.astype("datetime64[us]")
    titles = " ".join(f"{column.name} {column.units}" for column in found.columns)
    if named := ZONE_IN_NAME.search(titles):
        return in_utc(times, zone_offset(named[0]) or 0.0)
    if _are_days(times) and len(times) > 1:
        return times  # a day's date is the same in every zone
    if column := next((c for c in others if is_zone_key(c.name)), None):
        texts = column.values if column.is_text else np.char.mod("%g", column.values)
        zones = {text: stated_zone(column.name, text) for text in np.unique(texts).tolist()}
        if known := {text: own for text, own in zones.items() if own is not None}:
            require(np.isin(texts, list(known)), column, "an offset from UTC, like the others,")
            for text, own in known.items():
                times[texts == text] = in_utc(times[texts == text], own)
            return times
    return times if zone is None else in_utc(times, zone)


def _named(columns: list[TableColumn], names: Iterable[str]) -> list[TableColumn]:
    """Return the columns with these names, in that order. Only case tells MM from mm."""
    keys = [c.name if c.name in {"MM", "mm"} else plain_name(c.name) for c in columns]
    return [c for name in names for c, key in zip(columns, keys, strict=True) if key == name]


def _numbers_named(columns: list[TableColumn], names: Iterable[str]) -> TableColumn | None:
    return next((column for column in _named(columns, names) if not column.is_text), None)


def _spread(column: TableColumn) -> list[str]:
    filled = column.values[column.values != ""]
    return filled[:: len(filled) // 20 + 1].tolist()


def _holds_dates(column: TableColumn) -> bool:
    sample = _spread(column) if column.is_text else []
    return 2 * sum(map(cells.is_date, sample)) >= len(sample) > 0


def _from_stamp(columns: list[TableColumn], dayfirst: bool | None) -> RowTimes | None:
    """Read a column of whole dates: one named so, or else the first that holds some as text."""
    serial = [column for column in columns if _SERIAL_NAME.search(plain_name(column.name))]
    for column in _named(columns, _STAMP):
        if _holds_dates(column):
            break
        if not column.is_text and (found := _from_numbers(column)):
            return found
    else:
        if not (dated := list(filter(_holds_dates, columns))):
            return next(filter(None, (_from_numbers(c) for c in serial if not c.is_text)), None)
        column = dated[0]
    others = [other for other in columns if other is not column]
    seconds = None
    if clock := _clock_column(others):
        with suppress(InputError):  # it is refused later, if it is needed
            seconds = _seconds_of_day(clock, others)[0]
    times, is_utc = dates.text_times(column, dayfirst, seconds)
    return RowTimes(values=times, columns=[column], is_utc=is_utc)


def _from_numbers(column: TableColumn) -> RowTimes | None:
    """Read CF offsets, YYYYMMDDHHMM and its kin, Unix times and spreadsheet days."""
    values = column.values
    if not np.isfinite(values).any():
        return None
    typical = float(np.median(values[np.isfinite(values)]))
    digits = len(f"{typical:.0f}")
    assumption, is_utc = None, False
    if " since " in column.units:
        times = _from_cf_offsets(column)
        is_utc = bool(re.search(r":\d\d ?(Z|UTC|[+-][\d:]+)$", column.units))
    elif digits in {6, 8, 10, 12, 14} and 1850 <= typical / 10 ** (digits - 4) < 2200:
        times = dates.compact_times(column, digits)
    elif 5e8 < typical < 1.85e9 or 5e11 < typical < 1.85e12:
        seconds = values / (1000 if digits > 10 else 1)
        require((seconds > 0) & (seconds < 4e9), column, "a Unix time")
        times = after(np.datetime64("1970-01-01"), seconds)
        assumption, is_utc = "Unix times", True
    elif _SERIAL_DAYS[0] <= typical < _SERIAL_DAYS[1] and _could_be_days(column):
        require((values >= _SERIAL_DAYS[0]) & (values < _SERIAL_DAYS[1]), column, "a date")
        times = after(_SERIAL_EPOCH, np.rint(values * DAY))
        if not _SERIAL_NAME.search(plain_name(column.name + column.units)):
            assumption = "a spreadsheet's days since 1899-12-30"
    else:
        return None
    if assumption:
        first = np.datetime_as_string(times[0], unit="m")
        assumption = f"column {column.name!r} is read as {assumption}, so it starts at {first}."
    return RowTimes(values=times, columns=[column], assumption=assumption, is_utc=is_utc)


def _could_be_days(column: TableColumn) -> bool:
    """Tell days from the seconds of a day or of a run, which start lower or are so labelled."""
    units = plain_name(column.units)  # without a zone
    in_days = units in {"", "d", "days", "ts"} or _SERIAL_NAME.search(units) or "yy" in units
    return bool(in_days) and np.nanmin(column.values) >= _SERIAL_DAYS[0]


def _from_cf_offsets(column: TableColumn) -> Times:
    require(np.isfinite(column.values), column, "a time")
    coder = xr.coders.CFDatetimeCoder(use_cftime=False)
    try:
        return coder.decode(xr.Variable("time", column.values, {"units": column.units})).values
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"column {column.name!r} cannot be read as {column.units!r}. "
            "Write its units like 'hours since 2024-01-31 00:00'."
        ) from error


def _from_parts(columns: list[TableColumn]) -> RowTimes | None:
    """Read a year with a month and a day, or with a day of the year."""
    year, month, day = (_numbers_named(columns, names) for names in (_YEAR, _MONTH, _DAY))
    ordinal = _numbers_named(columns, _DAY_OF_YEAR) or day
    if year is None or not (last := ordinal or month):
        return None
    years = year.values + np.select([year.values < 69, year.values < 100], [2000, 1900], 0)
    require(np.isin(years, dates.YEARS), year, "a year")
    ones = np.ones_like(years)
    if month and (day or not ordinal):
        require(np.isin(month.values, range(1, 13)), month, "a month from 1 to 12")
        times = dates.calendar_days(years, month.values, day.values if day else ones)
        require(~np.isnat(times), day or month, "a day of that month")
        return RowTimes(values=times, columns=[year, month, day or month])
    start = dates.calendar_days(years, ones, ones)
    length = ((start.astype("M8[Y]") + np.timedelta64(1, "Y")) - start).astype(float)
    # The midnight that ends a year is often written as one day more.
    require((last.values >= 1) & (last.values <= length + 1), last, "a day of that year")
    days = np.floor(last.values) if _clock_column(columns) else last.values
    return RowTimes(values=after(start, np.rint((days - 1) * DAY)), columns=[year, last])


def _clock_column(columns: list[TableColumn]) -> TableColumn | None:
    for column in _named(columns, _CLOCK):
        if column.is_text and any(map(cells.is_clock, _spread(column))):
            return column
        # HR is also relative humidity, in French and Spanish.
        is_humidity = plain_name(column.name) == "hr" and (column.values > 24).any()
        if not column.is_text and not is_humidity and np.isfinite(column.values).any():
            return column
    return None


def _seconds_of_day(clock: TableColumn, columns: list[TableColumn]) -> tuple[Floats, bool]:
    """Read 13:30, 1330, 13.5, 13 with a column of minutes, or a spreadsheet's 0.5625."""
    if clock.is_text:
        return dates.clock_seconds(clock.values.tolist(), clock)
    values = clock.values
    require((values >= 0) & (values <= 2400), clock, "an hour, or a time as HHMM,")
    in_hours = re.search(r"h(ou)?r|hh|^h$", plain_name(clock.name)) or clock.units.startswith("h")
    if values.max() <= 1 and (values % 1).any() and not in_hours:
        return np.rint(values * DAY), False
    if np.median(values) > 24 or "hhmm" in plain_name(clock.name + clock.units):
        require(values % 100 < 60, clock, "a time as HHMM")
        return values // 100 * 3600 + values % 100 * 60, False
    if values.max() > 24:  # a few such numbers may as well be spoilt hours
        require(np.isin(values % 100, range(0, 60, 5)), clock, "an hour, or a time as HHMM,")
        return values // 100 * 3600 + values % 100 * 60, False
    seconds = np.rint(values * 3600)
    for names, length in ((_MINUTE, 60), (_SECOND, 1)):
        if part := _numbers_named(columns, names):
            require((part.values >= 0) & (part.values <= 60), part, f"a {names[0]}")
            seconds = seconds // (60 * length) * (60 * length) + part.values * length
    return seconds, False
