"""The time zone that a table states: beside its times, in a column, or above its header."""

import re
import zoneinfo
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.labels import bare
from sfcflux.files.tables.text import Row

#: Seconds ahead of UTC, or the name of a zone with summer time, such as "Europe/Oslo".
Zone = float | str

# Abbreviations such as CST and IST stand for several zones, and are not among these.
_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3}
ZONE = r"(?P<zone>[a-z]+)? ?(?:(?P<sign>[+−-]) ?(?P<hours>\d\d?(?:\.\d+)?):?(?P<minutes>\d\d)?)?"
ZONE_IN_NAME = re.compile(
    r"(?<![a-z])(?:utc|gmt|[ce]es?t|mes?z)(?: ?[+−-] ?\d[\d:]*(?:\.\d+)?)?(?![a-z])", re.I
)
_KEY = re.compile(
    r"((utc|gmt|tz|timezone)offset|offset(from|to)(utc|gmt)|timezone|tz|zeitzone)"
    r"(in)?(?P<unit>s|sec|seconds|min|minutes|h|hr|hrs|hours)?"
)
_LARGEST_OFFSET = 14 * 3600


def zone_offset(text: str) -> float | None:
    """Return the seconds by which a zone such as ``UTC+01:00`` is ahead of UTC, or None.

    >>> zone_offset("UTC+5.5"), zone_offset("-0330"), zone_offset("CST")
    (19800.0, -12600.0, None)
    """
    parts = re.fullmatch(ZONE, text.strip(), re.I)
    if not parts or not text.strip() or (parts["zone"] or "z").lower() not in _HOURS:
        return None
    shift = 3600 * float(parts["hours"] or 0) + 60 * int(parts["minutes"] or 0)
    base = 3600.0 * _HOURS[(parts["zone"] or "z").lower()]
    offset = base + (shift if parts["sign"] == "+" else -shift)
    return offset if abs(offset) <= _LARGEST_OFFSET else None


def is_zone_key(name: str) -> bool:
    """Return whether a column or a line of metadata is named as the time zone."""
    return bool(_KEY.fullmatch(bare(name)))


def stated_zone(key: str, value: str) -> Zone | None:
    """Return the zone that `value` gives under the name `key`, or None.

    >>> stated_zone("utc_offset_seconds", "3600"), stated_zone("Time zone", "Europe/Oslo")
    (3600.0, 'Europe/Oslo')
    """
    named = _KEY.fullmatch(bare(key))
    if not named:
        return None
    value = value.strip()
    if number := re.fullmatch(r"([+-]?\d{1,5}(?:\.\d+)?) ?(h|hours?)?", value):
        offset = float(number[1]) * {"s": 1, "m": 60}.get((named["unit"] or "h")[0], 3600)
        if abs(offset) <= _LARGEST_OFFSET:
            return offset
    if "/" in value and value in zoneinfo.available_timezones():
        return value
    within = re.search(r"(utc|gmt) ?[+−-] ?[\d:.]*\d", value, re.I)  # as in "CET (UTC+1)"
    return zone_offset(within[0] if within else value)


def zone_above_header(above: list[Row], later_comments: list[Row]) -> Zone | None:
    """Return the zone in the metadata: ``key: value``, ``key,value``, or a value below its key."""
    zone = _zone_in([row.cells for row in above])
    for row in later_comments if zone is not None else ():
        later = _zone_in([row.cells])
        if type(later) is type(zone) and later != zone:
            raise InputError(
                f"line {row.line} states another time zone than the header: "
                f"{row.text.lstrip('# ')!r}. Split the file there, and open the parts."
            )
    return zone


def _zone_in(rows: list[list[str]]) -> Zone | None:
    found: list[Zone | None] = []
    for cells, below in pairwise([*rows, []]):
        joined = " ".join(filter(None, cells))
        if pair := re.fullmatch(r"([^:=]+)[:=](.+)", joined):
            found.append(stated_zone(pair[1], pair[2]))
        for place, cell in enumerate(cells):
            beside, under = cells[place + 1 : place + 2], below[place : place + 1]
            found += [stated_zone(cell, value) for value in (*beside, *under)]
        if remark := re.fullmatch(r"(?:all )?time\w* (?:are |is )?(?:in )?(.+?)\.?", joined, re.I):
            found.append(stated_zone("tz", remark[1]))
    # Where both are given, the offset is the one that was applied to the times.
    zones = sorted((zone for zone in found if zone is not None), key=lambda z: isinstance(z, str))
    return zones[0] if zones else None


def in_utc(times: NDArray[np.datetime64], zone: Zone) -> NDArray[np.datetime64]:
    """Return the local `times` of a zone in UTC."""
    if not isinstance(zone, str):
        return times - np.timedelta64(round(zone), "s")
    try:
        local = pd.DatetimeIndex(times).tz_localize(zoneinfo.ZoneInfo(zone), ambiguous="infer")
    except Exception as error:  # its class depends on the version of pandas
        raise InputError(
            f"the table states the zone {zone!r}, but its times do not follow that zone's change "
            "of clocks. State the offset from UTC instead, as in 'UTC+1'."
        ) from error
    return local.tz_convert(None).to_numpy(times.dtype)
