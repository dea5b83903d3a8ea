"""Which columns of a table give its times."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from sfcflux.cf.spans import starts_of
from sfcflux.errors import InputError
from sfcflux.files.tables import cells, dates
from sfcflux.files.tables.clocks import clock_column, named, plain_name, seconds_of_day, spread
from sfcflux.files.tables.columns import TableColumn
from sfcflux.files.tables.dates import DAY, Times, after, require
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
    *("time", "datetime", "timestampstart", "timestamp", "validtime", "date", "datum", "zeit"),
    *("zeitstempel", "timestampend", "messdatum"),
)
#: A name or units that spell out the digits of a date.
_FORM = re.compile(r"yyyymm|((yy)?yymmdd|(ddmm|mmdd)(yy)?yy)(hh(mm(ss)?)?)?")
_YEAR = ("year", "yr", "yyyy", "yy")
_MONTH = ("month", "mon", "mo", "monthofyear")
_DAY = ("day", "dy", "dd", "dayofmonth")
_DAY_OF_YEAR = ("doy", "dayofyear", "jday", "julianday", "yday")
_HALF_OF_DAY = re.compile(r"[ap]\.? ?m\.?", re.I)
NO_ZONE = "not stated"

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

    @property
    def zone(self) -> str:
        """The zone of the values in words. Days have none."""
        if self.is_utc:
            return "UTC"
        return "" if _are_days(self.values) and len(self.values) > 1 else NO_ZONE


def names_a_date(name: str) -> bool:
    """Return whether a column of this name holds dates, or their year or day."""
    plain = plain_name(name)
    return plain in (*_STAMP, *_YEAR, *_DAY_OF_YEAR) or bool(_FORM.fullmatch(plain))


def find_times(
    columns: list[TableColumn], dayfirst: bool | None, zone: Zone | None
) -> RowTimes | None:
    """Return the rows' times, in UTC where the table states a zone; None if it has no dates.

    `zone` is the one above the header. One beside the times, or in a column, comes before it.
    """
    found = _from_stamp(columns, dayfirst) or _from_parts(columns)
    if found is None:
        return None
    others = [column for column in columns if column.place not in {c.place for c in found.columns}]
    clock = clock_column(others)
    if clock and not found.is_utc and _are_days(found.values):
        if named(found.columns, ["mm"]):  # the month is found, so MM before the hour is the minute
            beside = (clock.place - 1, "MM")
            others = [
                replace(c, name="minute") if (c.place, c.name) == beside else c for c in others
            ]
        seconds, is_utc = seconds_of_day(clock, others, found.values)
        times, used = after(found.values, seconds), [*found.columns, clock]
        found = replace(found, values=times, columns=used, is_utc=is_utc)
    found = _with_half_of_day(found, others)
    in_zone = found.values if found.is_utc else _in_stated_zone(found, others, zone)
    times = found.values if in_zone is None else in_zone
    if named(found.columns, ["timestampend"]) and not _are_days(found.values):
        times = starts_of(times)  # as where FLUXNET's TIMESTAMP_START is there too
    years = times.astype("datetime64[Y]").astype(np.int64) + 1970
    require(np.isin(years, dates.YEARS), found.columns[0], "a date from 1678 to 2261")
    return replace(found, values=times.astype("datetime64[ns]"), is_utc=in_zone is not None)


def _are_days(times: Times) -> bool:
    return bool((times == times.astype("datetime64[D]")).all())


def _with_half_of_day(found: RowTimes, others: list[TableColumn]) -> RowTimes:
    """Complete a clock of 12 hours with a column of AM and PM, whatever its name."""
    texts = (column for column in others if column.is_text)
    half = next((c for c in texts if any(map(_HALF_OF_DAY.fullmatch, spread(c)))), None)
    hours = found.values.astype("datetime64[h]").astype(np.int64) % 24
    if half is None or found.is_utc or not 0 < hours.max() <= 12:
        return found
    require(np.array([bool(_HALF_OF_DAY.fullmatch(x)) for x in half.values]), half, "AM or PM")
    is_pm = np.isin(half.values.astype("U1"), ["p", "P"])
    times = after(found.values, 3600 * (hours % 12 + 12 * is_pm - hours))
    return replace(found, values=times, columns=[*found.columns, half])


def _in_stated_zone(found: RowTimes, others: list[TableColumn], zone: Zone | None) -> Times | None:
    """Return the times in UTC, or None if the table states no zone for them."""
    times = found.values.astype("datetime64[us]")
    titles = " ".join(f"{column.name} {column.units}" for column in found.columns)
    if stated := ZONE_IN_NAME.search(titles):
        return in_utc(times, zone_offset(stated[0]) or 0.0)
    if _are_days(times) and len(times) > 1:
        return None  # a day's date is the same in every zone
    if column := next((c for c in others if is_zone_key(c.name)), None):
        texts = column.values if column.is_text else np.char.mod("%g", column.values)
        zones = {text: stated_zone(column.name, text) for text in np.unique(texts).tolist()}
        if known := {text: own for text, own in zones.items() if own is not None}:
            require(np.isin(texts, list(known)), column, "an offset from UTC, like the others,")
            for text, own in known.items():
                times[texts == text] = in_utc(times[texts == text], own)
            return times
    return None if zone is None else in_utc(times, zone)


def _numbers_named(columns: list[TableColumn], names: tuple[str, ...]) -> TableColumn | None:
    return next((column for column in named(columns, names) if not column.is_text), None)


def _holds_dates(column: TableColumn) -> bool:
    sample = spread(column) if column.is_text else []
    return 2 * sum(map(cells.is_date, sample)) >= len(sample) > 0


def _from_stamp(columns: list[TableColumn], dayfirst: bool | None) -> RowTimes | None:
    """Read a column of whole dates: one named so, or else the first that holds some as text."""
    serial = [column for column in columns if _SERIAL_NAME.search(plain_name(column.name))]
    for column in [*named(columns, _STAMP), *filter(_stated_form, columns)]:
        # Beside a date, the time 10.10.00 is no other date.
        is_clock = named(columns, ["date", "datum"]) and column is clock_column(columns)
        if _holds_dates(column) and not is_clock:
            break
        if not column.is_text and (found := _from_numbers(column, columns)):
            return found
    else:
        if not (dated := list(filter(_holds_dates, columns))):
            read = (_from_numbers(c, columns) for c in serial if not c.is_text)
            return next(filter(None, read), None)
        column = dated[0]
    others = [other for other in columns if other is not column]
    seconds = None
    if clock := clock_column(others):
        with suppress(InputError):  # it is refused later, if it is needed
            seconds = seconds_of_day(clock, others, column.values)[0]
    times, is_utc = dates.text_times(column, dayfirst, seconds)
    return RowTimes(values=times, columns=[column], is_utc=is_utc)


def _stated_form(column: TableColumn) -> str | None:
    return next(filter(_FORM.fullmatch, map(plain_name, (column.units, column.name))), None)


def _form(
    column: TableColumn, typical: float, columns: list[TableColumn], *, is_short: bool
) -> str | None:
    """Return what the digits of a column stand for, if they are dates."""
    digits, values, name = len(f"{typical:.0f}"), column.values, plain_name(column.name)
    stated = _stated_form(column)
    if stated and len(stated) - 3 <= digits <= len(stated):  # numbers lose their leading zeros
        return stated
    starts_with_year = 1850 <= typical / 10 ** (digits - 4) < 2200
    is_date, is_asked = name in {"date", "datum"}, False
    if digits == 5:
        is_asked = is_short and (is_date or _could_be_days(column))
    elif digits == 6 and (starts_with_year or is_date):
        # Months go from 12 to 1. FLUXNET's monthly files have a TIMESTAMP, and no hour.
        turns_year = (abs(np.diff(values)) == 89).any() and not (values % 100 > 12).any()
        is_monthly = name == "timestamp" and not clock_column(columns)
        is_asked = not starts_with_year or not (turns_year or is_monthly)
    if is_asked:
        other = "'yyyymm'" if digits == 6 else "'excel_date' for a spreadsheet's day numbers"
        raise InputError(
            f"{column.describe(0)}, and a date of up to six digits can be read in several ways. "
            f"Name that column 'yymmdd', 'ddmmyy', 'mmddyy' or {other}, in the file or with "
            "`columns=`."
        )
    if digits == 10 and starts_with_year:  # so do Unix times, from 2028 on
        days = dates.calendar_days(values // 10**6, values // 10**4 % 100, values // 100 % 100)
        if np.isnat(days).mean() > 0.5:
            return None
    return "yyyymmddhhmmss"[:digits] if starts_with_year and digits in range(6, 15, 2) else None


def _from_numbers(column: TableColumn, columns: list[TableColumn]) -> RowTimes | None:
    """Read CF offsets, YYYYMMDDHHMM and its kin, Unix times and spreadsheet days."""
    values = column.values
    if not np.isfinite(values).any():
        return None
    typical = float(np.median(values[np.isfinite(values)]))
    assumption, is_utc = None, False
    digits = len(f"{typical:.0f}")
    is_serial = _SERIAL_NAME.search(plain_name(column.name + column.units))
    is_short = digits == 6 or (digits == 5 and not is_serial and dates.may_have_lost_a_zero(values))
    if " since " in column.units:
        times = _from_cf_offsets(column)
        is_utc = bool(re.search(r":\d\d ?(Z|UTC|[+-][\d:]+)$", column.units))
    elif is_short and (_from_parts(columns) or any(map(_holds_dates, columns))):
        return None  # other columns say it more clearly
    elif form := _form(column, typical, columns, is_short=is_short):
        times = dates.compact_times(column, form)
        return RowTimes(values=times, columns=[column])
    elif 5e8 < typical < 5e9 or 5e11 < typical < 5e12:
        seconds = values / (1000 if typical > 5e9 else 1)
        require((seconds > 0) & (seconds < 9e9), column, "a Unix time")
        times = after(np.datetime64("1970-01-01"), seconds)
        assumption, is_utc = "Unix times", True
    elif _SERIAL_DAYS[0] <= typical < _SERIAL_DAYS[1] and _could_be_days(column):
        require((values >= _SERIAL_DAYS[0]) & (values < _SERIAL_DAYS[1]), column, "a date")
        times = after(_SERIAL_EPOCH, np.rint(values * DAY))
        if not is_serial:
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


def _month_as_mm(
    columns: list[TableColumn], year: TableColumn, day: TableColumn | None
) -> TableColumn | None:
    """Tell the month from minutes and from rain: it is in capitals, or amid the date."""
    found = [column for column in named(columns, ["mm"]) if not column.is_text]
    clock, months = clock_column(columns), []
    for column in found:
        beside = [c for c in (year, day) if c and abs(c.place - column.place) == 1]
        is_amid = len(beside) == 2 or any(plain_name(c.name) in {"dd", "yyyy"} for c in beside)
        # After the hour it is the minute, unless no other could be the month of the next column.
        leads_day = len(found) == 1 and day and day.place == column.place + 1
        is_minute = clock and column.place == clock.place + 1 and not leads_day
        if not is_minute and (is_amid or (column.name == "MM" and (beside or day))):
            months.append((len(beside), column.name == "MM", column))
    months.sort(key=lambda month: month[:2], reverse=True)
    if months[1:] and months[0][:2] == months[1][:2]:
        raise InputError(
            f"columns {months[0][2].place} and {months[1][2].place} may both be the month. Name "
            "it 'month', and the minute 'minute', in the file or with `columns=`."
        )
    return months[0][2] if months else None


def _from_parts(columns: list[TableColumn]) -> RowTimes | None:
    """Read a year with a month and a day, or with a day of the year."""
    year, month, day = (_numbers_named(columns, names) for names in (_YEAR, _MONTH, _DAY))
    ordinal = _numbers_named(columns, _DAY_OF_YEAR) or day
    month = month or (year and _month_as_mm(columns, year, day))
    if day and day is not ordinal and plain_name(day.name) == "dd":
        day = None  # it may be the wind's direction, and is not needed
    if year is None or not (last := ordinal or month):
        return None
    years = dates.full_years(year.values, year)
    require(np.isin(years, dates.YEARS), year, "a year")
    ones = np.ones_like(years)
    start = dates.calendar_days(years, ones, ones)
    if month and (day or not ordinal):
        require(np.isin(month.values, range(1, 13)), month, "a month from 1 to 12")
        times = dates.calendar_days(years, month.values, day.values if day else ones)
        require(~np.isnat(times), day or month, "a day of that month")
        return RowTimes(values=times, columns=[year, month, day or month])
    length = ((start.astype("M8[Y]") + np.timedelta64(1, "Y")) - start).astype(float)
    # The midnight that ends a year is often written as one day more.
    require((last.values >= 1) & (last.values <= length + 1), last, "a day of that year")
    days = np.floor(last.values) if clock_column(columns) else last.values
    times = after(start, np.rint((days - 1) * DAY))
    return RowTimes(values=times, columns=[year, last])
