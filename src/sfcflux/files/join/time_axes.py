"""Find the valid time of each record in a file, under whatever name and shape it has."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import holds_dates, is_time, text, wrf_dates
from sfcflux.cf.times import lead_time
from sfcflux.errors import InputError

_START_NAMES = ("forecast_initial_time", "forecast_reference_time", "time")


@dataclass(frozen=True, kw_only=True, eq=False, slots=True)
class TimeAxis:
    """The dimensions that time runs along (none for a scalar), and its values, flattened."""

    dims: tuple[Hashable, ...]
    times: NDArray[Any]
    steps: NDArray[Any] | None = None
    #: The variables that this axis replaces.
    names: tuple[Hashable, ...] = ()
    #: What it takes to read `times`: units where they are bare numbers, and the name of bounds.
    attrs: dict[str, Any] = field(default_factory=dict)


def time_axes(ds: xr.Dataset, name: str) -> list[TimeAxis]:
    """Return the time axes of the file `name`. A variable is on the first whose dims it has."""
    axes = [*_wrf(ds, name), *_forecast(ds), *_plain(ds)]
    along = [axis for axis in axes if axis.dims]
    # A scalar date beside a time dimension is that of the forecast's start, or of the run.
    return along or axes[:1]


def _wrf(ds: xr.Dataset, name: str) -> Iterator[TimeAxis]:
    """Yield the dates that WRF writes as text, and MPAS with spaces after them."""
    key = "Times" if "Times" in ds.variables else "xtime"
    stamps = ds.variables.get(key)
    if stamps is None or stamps.dtype.kind not in "SUO" or stamps.ndim > 1:
        return
    try:
        times = wrf_dates(stamps)
    except ValueError as error:
        raise InputError(f"{name} has `{key}` that are not dates ({error}).") from error
    yield _axis(xr.Variable(stamps.dims, times), None, (key, *stamps.dims))


def _forecast(ds: xr.Dataset) -> Iterator[TimeAxis]:
    variables = ds.variables
    start = next((n for n in _START_NAMES if n in variables and holds_dates(variables[n])), None)
    lead, step = lead_time(variables) or (None, None)
    names = tuple(n for n in ("valid_time", start, lead) if n)
    if "valid_time" in variables and holds_dates(valid := variables["valid_time"]):
        if step is None and start and valid.dtype.kind == variables[start].dtype.kind == "M":
            step = valid.to_base_variable() - variables[start].to_base_variable()
        yield _axis(valid, step, names)
    elif step is not None and "time" in variables and _is_valid_time(variables["time"], step):
        yield _axis(variables["time"], step, ("time", lead))
    elif step is not None and start and variables[start].dtype.kind == "M":
        yield _axis(variables[start].to_base_variable() + step, step, names)


def _is_valid_time(time: xr.Variable, step: xr.Variable) -> bool:
    is_start = text(time, "standard_name") == "forecast_reference_time"
    return not is_start and set(step.dims) <= set(time.dims)


def _plain(ds: xr.Dataset) -> Iterator[TimeAxis]:
    """Yield the dimensions that hold dates; failing those, another variable that is the time."""
    variables = ds.variables
    dims = [d for d in ds.dims if d in variables and variables[d].dims == (d,)]
    named = [n for n, v in variables.items() if is_time(n, v.attrs)]
    if dated := [d for d in dims if holds_dates(variables[d])]:
        dated.sort(key=lambda dim: dim not in named)
        yield from (_axis(variables[dim], None, (dim,)) for dim in dated)
        return
    for name in sorted(named, key=lambda n: (not holds_dates(variables[n]), n != "time")):
        time = variables[name]
        # Samples from several stations may share a time: their dimension is not time.
        is_series = holds_dates(time) and time.ndim <= 1 and pd.Index(time.values.ravel()).is_unique
        if is_series or name in dims:
            yield _axis(time, None, (name,))
            return


def _axis(time: xr.Variable, step: xr.Variable | None, names: tuple[Hashable, ...]) -> TimeAxis:
    steps = None
    if step is not None:
        step = step.squeeze([d for d in step.dims if d not in time.dims and step.sizes[d] == 1])
        if set(step.dims) <= set(time.dims):
            steps = step.set_dims(dict(time.sizes)).values.ravel().astype("timedelta64[ns]")
    times = time.values.ravel()
    if times.dtype.kind == "M":
        times = _in_nanoseconds(times)
    attrs = {key: time.attrs[key] for key in ("units", "calendar", "bounds") if key in time.attrs}
    return TimeAxis(dims=time.dims, times=times, steps=steps, names=names, attrs=attrs)


def _in_nanoseconds(times: NDArray[Any]) -> NDArray[Any]:
    """Return dates in nanoseconds where they fit, without the noise of "days since" as floats."""
    if times.dtype == "datetime64[ns]" and (times == times.astype("datetime64[s]")).all():
        return times
    index = pd.DatetimeIndex(times)
    if index.min() < pd.Timestamp.min or index.max() > pd.Timestamp.max:
        return times
    index = index.as_unit("ns")
    whole = index.round("s")
    return np.where(abs(index - whole) < pd.Timedelta(100, "us"), whole, index)
