"""Facts about a Dataset that tell products with the same names apart."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, text
from sfcflux.cf.vertical import model_level_coord
from sfcflux.inputs import times


def grib(ds: xr.Dataset, key: str) -> set[str]:
    """Return the values of a GRIB key, from the Dataset and all its variables."""
    owners = (ds.attrs, *(variable.attrs for variable in ds.variables.values()))
    return {str(attrs[f"GRIB_{key}"]) for attrs in owners if f"GRIB_{key}" in attrs}


def has(ds: xr.Dataset, names: str) -> bool:
    """Return whether any of the blank-separated `names` is there, in any letter case."""
    return not {str(name).lower() for name in ds.variables}.isdisjoint(names.lower().split())


def on_grid(ds: xr.Dataset, degrees: float) -> bool:
    """Return whether latitudes are `degrees` apart."""
    latitude = find_latitude(ds)
    if latitude is not None and latitude.name in ds.indexes and latitude.size > 1:
        return bool(np.allclose(np.abs(np.diff(latitude.values)), degrees, atol=1e-3))
    stated = grib(ds, "jDirectionIncrementInDegrees")
    return bool(stated) and all(abs(float(step) - degrees) < 1e-3 for step in stated)


def on_lattice(ds: xr.Dataset, degrees: float) -> bool:
    """Return whether all latitudes and longitudes, be it one, are multiples of `degrees`."""
    angles = [find(ds) for find in (find_latitude, find_longitude)]
    steps = [times.read(a).values / degrees for a in angles if a is not None and a.ndim <= 1]
    return len(steps) == 2 and all(
        x.size and np.allclose(x, np.round(x), rtol=0, atol=1e-3) for x in steps
    )


def off_hours(ds: xr.Dataset, hours: int) -> bool:
    """Return whether some stamp is not a multiple of `hours` after midnight."""
    time = times.valid_time(ds)
    return time is not None and bool(
        (times.second_of_day(time).values % (hours * times.HOUR) > 0).any()
    )


def mentions(ds: xr.Dataset, pattern: str) -> bool:
    """Return whether the attributes that tell a file's origin match `pattern`, in lower case."""
    keys = ("title", "source", "institution", "references", "history", "model", "Conventions")
    return bool(re.search(pattern, " ".join(text(ds, key) for key in keys).lower()))


def forecast_starts(ds: xr.Dataset) -> set[float]:
    """Return the hours (UTC) at which the forecasts began; none for analyses."""
    step, time = times.forecast_step(ds), times.valid_time(ds)
    if step is None or time is None:
        return set()
    start = times.second_of_day(time)
    if time.attrs.get("standard_name") != "forecast_reference_time":
        start = (start - step) % times.DAY
    hours = start.where(step > 0).values / times.HOUR
    return set(hours[np.isfinite(hours)].tolist())


def last_month(ds: xr.Dataset) -> tuple[int, int]:
    """Return the year and month of the latest stamp; zeros where there is none."""
    time = times.valid_time(ds)
    if time is None:
        return 0, 0
    latest = pd.Index(time.values.ravel()).max()  # of NumPy and cftime dates alike
    return latest.year, latest.month


def stated_level_count(ds: xr.Dataset) -> int | None:
    """Return the model's number of levels, from the length of its list of coefficients."""
    counts = {int(float(count)) // 2 - 1 for count in grib(ds, "NV")} - {-1}
    if "hyai" in ds.variables:
        counts.add(ds["hyai"].shape[-1] - 1)
    return max(counts, default=None)


def lowest_model_level(ds: xr.Dataset) -> int | None:
    """Return the highest number among the model levels."""
    coord = model_level_coord(ds)
    return None if coord is None or not coord.size else int(coord.max())
