"""The part of a Dataset between two latitudes, two longitudes and two dates."""

import re

import xarray as xr

from sfcflux.cf import find_time
from sfcflux.cf.times import span
from sfcflux.errors import InputError
from sfcflux.selection.box import EmptyBoxError, box, indexers_of
from sfcflux.selection.station import nearest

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
_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d?)(?::(\d\d)(?::(\d\d))?)?Z?)?)?)?")


def parse_date(text: str) -> Date:
    """Return the fields of an ISO date, which may be of any calendar.

    >>> parse_date("2020-02-30T06")
    (2020, 2, 30, 6)
    """
    parts = _DATE.fullmatch(text.strip())
    date = tuple(int(part) for part in parts.groups() if part) if parts else ()
    if not date or any(x not in valid for x, valid in zip(date, _FIELDS.values(), strict=False)):
        raise ValueError(f"{text!r} is not a date like 2020-03, 2020-03-31 or 2020-03-31T06:00.")
    return date


def between_dates(ds: xr.Dataset, start: Date | None, end: Date | None) -> xr.Dataset:
    """Return the times from the beginning of `start` to the close of `end`."""
    if start is None and end is None:
        return ds
    time = find_time(ds)
    if time is None:
        raise InputError("--start and --end need dates, and the data have none. Leave them out.")
    time = time.compute()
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
            f"--start and --end leave nothing: the data run {span(time)}. Choose times within that."
        )
    return ds.isel(indexers_of(inside.variable))


def is_one_place(
    south: float | None, north: float | None, west: float | None, east: float | None
) -> bool:
    """Return whether the limits of a box are those of a station."""
    return south is not None and west is not None and (south, west) == (north, east)


def in_box(
    ds: xr.Dataset, south: float | None, north: float | None, west: float | None, east: float | None
) -> tuple[xr.Dataset, xr.Variable | None]:
    """Return the part of `ds` in a box; and on a curvilinear grid, which points are inside.

    A box that is one place gives the nearest point.
    """
    if (west is None) != (east is None):
        raise InputError("--lon-min and --lon-max go together, since longitudes wrap. Give both.")
    band = -90 if south is None else south, 90 if north is None else north
    try:
        return box(
            ds,
            None if south is None and north is None else band,
            None if west is None or east is None else (west, east),
        )
    except EmptyBoxError:
        if not is_one_place(south, north, west, east):
            raise
    found = nearest(ds, south, west, None).indexers
    return ds.isel({dim: slice(int(at[0]), int(at[0]) + 1) for dim, at in found.items()}), None
