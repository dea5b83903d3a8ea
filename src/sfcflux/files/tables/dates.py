"""Dates and times of day from the text or numbers of one column."""

import re
import sys
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.tables.columns import TableColumn
from sfcflux.files.tables.zones import ZONE, zone_offset

Floats = NDArray[np.float64]
Times = NDArray[np.datetime64]

DAY = 86400.0
#: The years that datetime64[ns] holds in full.
YEARS = range(1678, 2262)

_GERMAN_MONTHS = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_MONTH_OR_NUMBER = re.compile(
    r"(?<![^\W\d_])(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])|\d+"
)
_UNAMBIGUOUS = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y")
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d([.,]\d+)?))?)? ?((?P<half>[ap])\.?m\.?)? ?"
    + ZONE,
    re.I,
)
_CLOCK_START = re.compile(
    r"(?:[T_]|,?\s+)(?=\d\d?:\d\d|\d\d? ?[aApP][mM]|(?<=\d{4} )\d\d\.\d\d|(?<=\dT)\d)"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")
_ISO_ZONE = re.compile(r"[T ]\d.*[Z+-]")


def require(valid: NDArray[np.bool_], column: TableColumn, expected: str) -> None:
    """Raise InputError for the first cell of `column` that is not `valid`."""
    if not valid.all():
        place = column.describe(int(np.argmin(valid)))
        raise InputError(f"{place}, where {expected} is needed. Correct or delete that line.")


def after(start: Times | np.datetime64, seconds: NDArray[Any]) -> Times:
    """Return `start` plus `seconds`, to the microsecond."""
    return start + np.rint(seconds * 1e6).astype("timedelta64[us]")


def full_years(years: NDArray[Any], column: TableColumn) -> NDArray[Any]:
    """Put years of two digits in the century that the column's title states, or in 1940 to 2039.

    Those from 40 to 68, which by the custom of POSIX are yet to come, must lead up to later ones.
    """
    is_short = (years >= 0) & (years < 100)
    if stated := re.search(r"(\d\d)yy", f"{column.name} {column.units}", re.I):
        return years + is_short * 100 * int(stated[1])
    thirties, doubtful, late = np.histogram(years[is_short], [30, 40, 69, 100])[0]
    if doubtful and (thirties or not late):
        raise InputError(
            f"column {column.name!r} has years of two digits, which may be of either century. "
            f"Name it '{column.name} [19yy]' or '{column.name} [20yy]', in the file or with "
            "`columns=`, or write years with four digits."
        )
    return years + is_short * np.where(years < 40, 2000, 1900)


def text_times(
    column: TableColumn, dayfirst: bool | None, clock: Floats | None
) -> tuple[Times, bool]:
    """Return the times in a column of text, and whether they state their zone (and are in UTC).

    `clock` is the time of day [s] in another column. It helps only to tell day from month.
    """
    texts = column.values.tolist()
    if _ISO.match(texts[0]) and _signs("".join(texts)) == len(texts) * _signs(texts[0]):
        iso = pd.to_datetime(column.values, format="ISO8601", utc=True, errors="coerce")
        if iso.min().year in YEARS and iso.max().year in YEARS and not iso.hasnans:
            has_zone = bool(_ISO_ZONE.search(texts[0]))
            return iso.tz_localize(None).to_numpy("datetime64[us]"), has_zone
    dates, clocks = [], []
    for text in texts:
        date, time_of_day, *_ = *_CLOCK_START.split(text, maxsplit=1), "0:00"
        dates.append(sys.intern(date))  # each recurs many times
        clocks.append(sys.intern(time_of_day))
    if dayfirst is None:
        own = _clocks(clocks)[0]
        dayfirst = _day_comes_first(dates, own if own.any() or clock is None else clock, column)
    days = _days(dates, dayfirst, column)
    order = "day" if dayfirst else "month"
    hint = f" with the {order} first" if _YEAR_LAST.fullmatch(dates[0]) else " such as 2024-01-31"
    require(~np.isnan(days), column, "a date" + hint)
    seconds, has_zone = clock_seconds(clocks, column)
    return after(days.astype(np.int64).astype("datetime64[D]"), seconds), has_zone


def _signs(text: str) -> int:
    """Count the signs in ISO times. One with a zone has one more than one without."""
    return sum(map(text.count, "Z+-"))


def clock_seconds(texts: list[str], column: TableColumn) -> tuple[Floats, bool]:
    """Return times of day in seconds, and whether they state their zone (and are in UTC)."""
    seconds, offsets = _clocks(texts)
    require(~np.isnan(seconds), column, "a time such as 13:30, 13:30 UTC or 13:30+01:00")
    zoned = ~np.isnan(offsets)
    kind = "with" if zoned[0] else "without"
    require(zoned == zoned[0], column, f"a time {kind} a zone, like the first,")
    return seconds - np.nan_to_num(offsets), bool(zoned[0])


def calendar_days(year: NDArray[Any], month: NDArray[Any], day: NDArray[Any]) -> Times:
    """Return the dates with these parts; NaT where there is no such date."""
    valid = np.isin(year, YEARS) & np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
    dates = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype("m8[D]")
    return np.where(valid & (dates.astype("M8[M]") == months), dates, np.datetime64("NaT", "D"))


def compact_times(column: TableColumn, form: str) -> Times:
    """Return the times in numbers of a `form` such as "yyyymmddhhmm" or "ddmmyy"."""
    whole = np.where(abs(column.values) < 10 ** len(form), column.values, 0).astype(np.int64)
    parts = {
        found[0]: whole // 10 ** (len(form) - found.end()) % 10 ** len(found[0])
        for found in re.finditer(r"(.)\1+", form.replace("hhmm", "hhnn"))
    }
    hour, minute, second = (parts.get(key, 0 * whole) for key in ("hh", "nn", "ss"))
    year = parts["yyyy"] if "yyyy" in parts else full_years(parts["yy"], column)
    dates = calendar_days(year, parts["mm"], parts.get("dd", np.ones_like(whole)))
    seconds = 3600 * hour + 60 * minute + second
    valid = (
        ~np.isnat(dates)
        & (seconds <= DAY)
        & (minute < 60)
        & (second < 60)
        & (whole == column.values)
    )
    require(valid, column, f"a time as {form.upper()}, with all its digits,")
    return after(dates, seconds)


def may_have_lost_a_zero(values: Floats) -> bool:
    """Return whether numbers such as 50301 lie as close together as dates as they do as days."""
    values = values[np.isfinite(values)]
    pairs = values // 10**4, values // 100 % 100, values % 100
    for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
        days = calendar_days(2000 + pairs[year], pairs[month], pairs[day])
        valid = ~np.isnat(days)
        if valid.mean() > 0.9 and np.ptp(days[valid]).astype(int) <= np.ptp(values[valid]):
            return True
    return False


def _days(dates: list[str], dayfirst: bool, column: TableColumn) -> Floats:
    """Return the days since 1970; NaN for a text that is no date."""
    codes, distinct = pd.factorize(np.array(dates, object))
    plain = [_plain_date(text) for text in distinct]
    days = np.full(len(plain), np.nan)
    for form in (*_UNAMBIGUOUS, *(_DAY_FIRST if dayfirst else _MONTH_FIRST)):
        found = pd.to_datetime(plain, format=form, errors="coerce")
        year, month, day = (part.to_numpy() for part in (found.year, found.month, found.day))
        own = calendar_days(full_years(year % 100, column) if "%y" in form else year, month, day)
        days = np.where(np.isnat(own), days, own.astype(np.int64))
    return days[codes]


def _plain_date(text: str) -> str:
    """Return a date's three parts, with spaces between them.

    >>> _plain_date("Wed, 31 January 2024"), _plain_date("20240131"), _plain_date("2024-01")
    ('31 jan 2024', '2024 01 31', '2024 01 1')
    """
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text)
    text = re.sub(r"^\d{4}-\d\d$", r"\g<0>-1", text)
    parts = _MONTH_OR_NUMBER.findall(text.lower())
    return " ".join(_GERMAN_MONTHS.get(part, part) for part in parts)


def _runs_through_midnight(days: Floats, seconds: Floats) -> bool:
    """Return whether the date ever changes between two rows that are under a day apart."""
    steps = abs(np.diff(days * DAY + seconds))
    return bool((steps[np.diff(days) != 0] < DAY).any())


def _day_comes_first(dates: list[str], seconds: Floats, column: TableColumn) -> bool:
    """Tell 31/01/2024 from 01/31/2024. Dates with dots are day first unless one cannot be."""
    found = [parts for parts in map(_YEAR_LAST.fullmatch, dict.fromkeys(dates)) if parts]
    short = [parts for parts in found if len(parts[1]) == len(parts[4]) == 2]
    middle, last = (sum(a[place] != b[place] for a, b in pairwise(short)) for place in (3, 4))
    if last > middle and all(1 <= int(parts[4]) <= 31 for parts in short):
        raise InputError(
            f"{column.describe(dates.index(short[0][0]))}, whose last number changes like a day. "
            "If it is the year, pass `dayfirst=True` or `dayfirst=False`; if not, write dates as "
            "2024-01-31."
        )
    # 24-01-31 may as well start with its year, so a large number settles nothing.
    decisive = [parts for parts in found if parts[2] != "-" or len(parts[4]) == 4]
    for parts in decisive:
        if max(int(parts[1]), int(parts[3])) > 12:
            return int(parts[1]) > 12
    if decisive and decisive[0][2] != ".":
        smooth = [_runs_through_midnight(_days(dates, x, column), seconds) for x in (True, False)]
        # The mean day of each month looks just like the first twelve days of January.
        fields = ({int(parts[place]) for parts in decisive} for place in (1, 3))
        is_climatology = sorted(fields, key=len) == [{1}, set(range(1, 13))]
        if smooth[0] != smooth[1] and not is_climatology:
            return smooth[0]
    for parts in found:
        if parts[2] != "." and int(parts[1]) != int(parts[3]):
            raise InputError(
                f"{column.describe(dates.index(parts[0]))}, and no date shows whether the day or "
                "the month comes first. Pass `dayfirst=True` or `dayfirst=False`, or write dates "
                "as 2024-01-31."
            )
    return True


def _clocks(texts: list[str]) -> Floats:
    """Return a row of seconds since midnight, and one of the zones' offsets; NaN where none."""
    codes, distinct = pd.factorize(np.array(texts, object))
    return np.array([_clock(text) for text in distinct], np.float64)[codes].T


def _clock(text: str) -> tuple[float | None, float | None]:
    """Return the seconds since midnight, and the zone's offset if there is one."""
    parts = _CLOCK.fullmatch(" ".join(text.split()))
    if not parts:
        return None, None
    hour, minute = int(parts["h"]), int(parts["m"] or 0)
    second = float((parts["s"] or "0").replace(",", "."))
    if parts["half"] and hour <= 12:
        hour = hour % 12 + 12 * (parts["half"].lower() == "p")
    seconds = 3600 * hour + 60 * minute + second
    offset = zone_offset(parts.string[parts.start("zone" if parts["zone"] else "sign") :])
    has_zone = bool(parts["zone"] or parts["sign"])
    if minute > 59 or second > 60 or seconds > DAY or (has_zone and offset is None):
        return None, None
    return seconds, offset if has_zone else None
