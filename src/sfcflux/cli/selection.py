"""The part of a Dataset between two latitudes and two dates."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, find_time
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
_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d?)(?::(\d\d)(?::(\d\d))?)?Z?)?)?)?")

#: In degrees. In float32, 70.1 is a little less than 70.1.
_ROUNDING = 1e-5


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
    return _crop(ds, inside.variable)


def span(time: xr.DataArray) -> str:
    """Return the first and last of some dates, in words."""
    first, last = (str(date.values)[:16].replace("T", " ") for date in (time.min(), time.max()))
    return f"from {first} to {last}"


def between_latitudes(
    ds: xr.Dataset, south: float | None, north: float | None
) -> tuple[xr.Dataset, xr.Variable | None]:
    """Return the rows and columns that reach into a band.

    On a curvilinear grid some of their points lie outside it. Those are made missing, and the
    second value is True at the others; on other grids it is None.
    """
    if south is None and north is None:
        return ds, None
    latitude = find_latitude(ds)
    if latitude is None:
        raise InputError(
            "--lat-min and --lat-max need a latitude, and the data have none. Leave them out."
        )
    degrees = latitude.variable.to_base_variable().compute().astype(float)
    inside = (degrees >= (-90 if south is None else south) - _ROUNDING) & (
        degrees <= (90 if north is None else north) + _ROUNDING
    )
    if not inside.any():
        raise InputError(
            f"--lat-min and --lat-max leave nothing: the data lie from {float(degrees.min()):g} "
            f"to {float(degrees.max()):g} degrees north. Choose latitudes within that."
        )
    ds = _crop(ds, inside)
    inside = inside.isel(_indexers(inside))
    if inside.all():
        return ds, None
    position = {found.name for found in (latitude, find_longitude(ds)) if found is not None}
    masked = {
        name: values.variable.copy(data=values.variable.where(inside).data)
        for name, values in ds.data_vars.items()
        if name not in position and values.dtype.kind == "f" and {*inside.dims} <= {*values.dims}
    }
    return ds.assign(masked), inside


def _crop(ds: xr.Dataset, inside: xr.Variable) -> xr.Dataset:
    return ds.isel(_indexers(inside))


def _indexers(inside: xr.Variable) -> dict[Hashable, Any]:
    """Return, by dim, the positions that hold a point inside. A grid is left without holes."""
    indexers: dict[Hashable, Any] = {}
    for dim in inside.dims:
        kept = np.flatnonzero(inside.any([other for other in inside.dims if other != dim]))
        whole = inside.ndim > 1 or kept[-1] - kept[0] + 1 == kept.size
        indexers[dim] = slice(kept[0], kept[-1] + 1) if whole else kept
    return indexers
