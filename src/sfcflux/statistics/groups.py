"""Sort points into consecutive periods or the groups of a climatology."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.groupers import TimeResampler

from sfcflux.cf import find_time
from sfcflux.errors import InputError, unknown_name
from sfcflux.statistics.grid import matched

_PARTS_OF_A_DATE = (
    *("year", "season", "quarter", "month", "day", "dayofyear", "dayofweek", "weekday"),
    *("hour", "minute", "second"),
)


@dataclass(frozen=True)
class Groups:
    """The labels of the groups, along the new dim, and each point's index in them (-1: none)."""

    labels: xr.Variable
    codes: xr.Variable


def find_groups(
    values: xr.DataArray, grid: xr.Dataset, freq: str | None, groupby: str | xr.DataArray | None
) -> Groups | None:
    """Return the groups that `freq` or `groupby` asks for, or None if neither is given."""
    if freq is not None and groupby is not None:
        raise InputError(
            "Give either freq (consecutive periods, such as '1D') or groupby (a climatology, "
            "such as 'time.hour'), not both."
        )
    if freq is not None:
        return _periods(_dates(grid, f"freq={freq!r}"), values, freq)
    if groupby is None:
        return None
    key = _key(grid, groupby)
    variable = matched(key, values, "groupby")
    codes, labels = _factorize(variable)
    attrs = {name: key.attrs[name] for name in ("long_name", "units") if name in key.attrs}
    return Groups(
        xr.Variable([key.name or "group"], labels, attrs), xr.Variable(variable.dims, codes)
    )


def _factorize(key: xr.Variable) -> tuple[NDArray[np.intp], NDArray[Any]]:
    codes, labels = pd.factorize(key.to_numpy().ravel(), sort=True)
    return codes.reshape(key.shape), np.asarray(labels, object if key.dtype.kind == "U" else None)


def _dates(grid: xr.Dataset, option: str) -> xr.DataArray:
    time = find_time(grid)
    if time is None:
        raise InputError(
            f"{option} needs dates, but no coordinate holds any (found: "
            f"{', '.join(map(str, grid.coords)) or 'none'}). Decode them with xr.decode_cf(ds), "
            "or add them with ds.assign_coords(time=...)."
        )
    return time


def _periods(time: xr.DataArray, values: xr.DataArray, freq: str) -> Groups:
    variable = matched(time, values, repr(time.name))
    codes, labels = _factorize(variable)
    if labels.size:
        dates = xr.DataArray(labels, coords={"time": labels}, name="time")["time"]
        try:
            periods = TimeResampler(freq).factorize(dates)
        except (ValueError, TypeError, ZeroDivisionError, AttributeError) as error:
            raise InputError(
                f"freq={freq!r} is not a period. Use one such as '6h', '1D', 'MS' (months), "
                "'QS-DEC' (seasons) or 'YS' (years)."
            ) from error
        codes = np.append(periods.codes.to_numpy(), -1)[codes]
        labels = np.asarray(periods.full_index)
    dim: Hashable = next((d for d in time.dims if "time" in str(d).lower()), time.name)
    attrs = {"standard_name": "time", "long_name": "time"}
    return Groups(xr.Variable([dim], labels, attrs), xr.Variable(variable.dims, codes))


def _key(grid: xr.Dataset, groupby: object) -> xr.DataArray:
    """Return the array whose distinct values are the groups."""
    if isinstance(groupby, xr.DataArray):
        return groupby
    if not isinstance(groupby, str):
        raise InputError(
            f"groupby must be one name, such as 'time.hour', or a DataArray; got {groupby!r}."
        )
    if groupby in grid.variables:
        return grid[groupby]
    name, _, part = groupby.partition(".")
    if name != "time" and not (name in grid.variables and hasattr(grid[name], "dt")):
        choices = [*(f"time.{part}" for part in _PARTS_OF_A_DATE), *grid.coords]
        raise unknown_name("groupby", groupby, choices)
    time = _dates(grid, f"groupby={groupby!r}") if name == "time" else grid[name]
    if not part:
        return time
    if part not in _PARTS_OF_A_DATE or time.dtype.kind == "m":
        raise unknown_name("groupby", groupby, [f"time.{part}" for part in _PARTS_OF_A_DATE])
    time = xr.DataArray(time.variable.compute())
    key = getattr(time.dt, part).drop_attrs() if time.size else xr.zeros_like(time, int)
    key = key.rename(part)
    return key.where(time.notnull()) if time.isnull().any() else key
