"""The requests for ERA5's hourly fields, a month at a time."""

import datetime
import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from sfcflux.cf.subsets import parse_date
from sfcflux.errors import InputError, warn
from sfcflux.inputs import PRODUCTS
from sfcflux.parameters import find
from sfcflux.planning.options import listed

Request = dict[str, Any]

DATASET = "reanalysis-era5-single-levels"
_FIRST_DAY = datetime.date(1940, 1, 1)
#: ERA5 is five days behind, so the day before that is the last whole one.
_DELAY = datetime.timedelta(days=6)
#: The grid's spacing in degrees. The service interpolates to a box that does not lie on the grid.
_STEP = 0.25


def _days(start: object, end: object) -> list[datetime.date]:
    """Return the days of ERA5 that reach into a period."""
    try:
        first, last = (parse_date(given)[:3] for given in (start, end))
    except ValueError as error:
        raise InputError(f"`start=` and `end=` must be dates. {error}") from error
    if first[: len(last)] > last:
        raise InputError(f"`start={start!r}` is after `end={end!r}`. Swap them.")
    latest = datetime.datetime.now(datetime.UTC).date() - _DELAY
    record = map(datetime.date.fromordinal, range(_FIRST_DAY.toordinal(), latest.toordinal() + 1))
    days = [
        day
        for day in record
        if first <= day.timetuple()[:3] and day.timetuple()[: len(last)] <= last
    ]
    span = f"ERA5 runs from {_FIRST_DAY} to {latest}"
    if not days:
        raise InputError(
            f"{span}, and has no day from `start=` to `end=`. Choose dates within that."
        )
    if first[0] < _FIRST_DAY.year or (*last, 12, 31)[:3] > latest.timetuple()[:3]:
        warn(f"{span}, so only those days are asked for.")
    return days


def _on_grid(lowest: float, highest: float) -> tuple[float, float]:
    """Return the outermost grid lines within some limits, or else the nearest one."""
    first, last = math.ceil(lowest / _STEP), math.floor(highest / _STEP)
    if first > last:
        first = last = round((lowest + highest) / 2 / _STEP)
    return first * _STEP, last * _STEP


def _area(south: float, north: float, west: float | None, east: float | None) -> list[float]:
    """Return a box as the service takes it: north, west, south and east."""
    if not -90 <= south <= north <= 90:
        raise InputError(
            f"`lat_min={south}` and `lat_max={north}` must rise, within -90 to 90. Correct them."
        )
    if west is None and east is None:
        west, east = -180, 180
    if west is None or east is None or not (abs(west) <= 360 and abs(east) <= 360):
        raise InputError("`lon_min=` and `lon_max=` go together, within -360 to 360. Give both.")
    width = 360 if abs(east - west) >= 360 else (east - west) % 360
    west = -180 if width == 360 else (west + 180) % 360 - 180
    west -= 360 * (west + width > 360)
    (south, north), (west, east) = _on_grid(south, north), _on_grid(west, west + width)
    return [north, west, south, east]


def _times(hours: object) -> list[str]:
    known = {text: hour for hour in range(24) for text in (f"{hour}", f"{hour:02}")}
    chosen = [known.get(str(hour).removesuffix(":00")) for hour in listed(hours)]
    if not chosen or None in chosen:
        raise InputError(
            f"`hours=` takes whole hours from 0 to 23, as in `hours=[0, 12]`, but got {hours!r}."
        )
    return sorted({f"{hour:02}:00" for hour in chosen})


def era5_requests(
    start: Any,
    end: Any,
    *,
    lat_min: float | None = None,
    lat_max: float | None = None,
    lon_min: float | None = None,
    lon_max: float | None = None,
    hours: Iterable[int] | None = None,
    include: str | Iterable[str] | None = None,
) -> list[Request]:
    """Return what ``sfcflux download`` asks of the Climate Data Store: a request for each month.

    Each is for cdsapi's ``retrieve("reanalysis-era5-single-levels", request)``.

    Parameters
    ----------
    start, end
        Dates such as ``"2019-03"``. Both count in full, and so does each day.
    lat_min, lat_max, lon_min, lon_max
        The box, which runs eastward. Equal limits give the nearest point.
    hours
        The hours of the day, in UTC; by default all.
    include
        More than the fields that the defaults use: ``"fluxes"``, ``"radiation"``, or a list.

    Examples
    --------
    >>> [request] = era5_requests("2019-03", "2019-03", lat_min=60)
    >>> request["area"], len(request["day"])
    ([90.0, -180.0, 60.0, 180.0], 31)
    """
    era5 = PRODUCTS["ERA5"]
    more = (find("group of fields", name, era5.further_downloads) for name in listed(include or []))
    names = " ".join([era5.usual_downloads, *more]).split()
    south, north = -90 if lat_min is None else lat_min, 90 if lat_max is None else lat_max
    area, times = (
        _area(south, north, lon_min, lon_max),
        _times(range(24) if hours is None else hours),
    )
    return [
        {
            "product_type": ["reanalysis"],
            "variable": [each.download for each in era5.variables if each.names[0] in names],
            "year": [f"{year}"],
            "month": [f"{month:02}"],
            "day": [f"{day.day:02}" for day in days],
            "time": [*times],
            "area": [*area],
            "data_format": "netcdf",
            "download_format": "unarchived",
        }
        for (year, month), days in groupby(_days(start, end), lambda day: (day.year, day.month))
    ]
