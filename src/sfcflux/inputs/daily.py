"""Ice, snow and sea temperature change slowly, so a value that comes once a day holds for it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import holds_dates
from sfcflux.inputs.definitions import QUANTITIES

SLOW_INPUTS = frozenset(
    {"sea_ice_fraction", "sea_surface_temperature", "snow_density", *QUANTITIES["snow"].inputs}
)
#: The attribute of a variable that `open_dataset` has held through each day.
HELD = "sfcflux_held_for"


def _days(times: NDArray[Any]) -> pd.Index:
    return xr.DataArray(times).dt.floor("D").to_series().pipe(pd.Index)


def same_day(own: NDArray[Any], times: NDArray[Any]) -> NDArray[np.intp] | None:
    """Return for each of `times` the place of its day among `own` times, or -1.

    Return None unless those come once a day at most, and `times` more often.
    """
    if not (holds_dates(xr.Variable("time", own)) and own.dtype.kind == times.dtype.kind):
        return None
    own_days, days = _days(own), _days(times)
    return own_days.get_indexer(days) if own_days.is_unique and not days.is_unique else None


def held_through_the_day(data: xr.DataArray, ds: xr.Dataset) -> xr.DataArray:
    """Return a daily array at the times of a Dataset, if it has all of that Dataset's days."""
    for dim in data.indexes.keys() & ds.indexes.keys():
        places = same_day(data[dim].to_numpy(), ds[dim].to_numpy())
        if places is not None and (places >= 0).all():
            held = data.isel({dim: places}).assign_coords({dim: ds.variables[dim]})
            return held.assign_attrs({HELD: "day"})
    return data
