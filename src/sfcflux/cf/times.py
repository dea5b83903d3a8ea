"""Which variable is the time, for NumPy and cftime dates alike."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf.attributes import Attrs, marked_as, text, variables_of

#: The usual names in lower case, best first.
TIME_NAMES = ("valid_time", "time", "time_counter", "times", "datetime", "date")
#: WRF and MPAS write their dates as text, under these names.
_TEXT_TIMES = ("Times", "xtime")
_STEP_NAMES = (
    "step",
    "forecast_hour",
    "forecast_period",
    "leadtime",
    "lead_time",
    "prediction_timedelta",
)
_SECONDS_IN = {
    **{"day": 86400, "d": 86400, "hour": 3600, "hr": 3600, "h": 3600, "minute": 60, "min": 60},
    **{"second": 1, "sec": 1, "s": 1, "nanosecond": 1e-9},
}


def calendar(variable: xr.Variable | xr.DataArray) -> str | None:
    """Return the calendar of NumPy or cftime dates, and None for anything else."""
    if variable.dtype.kind == "O" and variable.size:
        plain = variable.variable if isinstance(variable, xr.DataArray) else variable
        first = plain[(0,) * plain.ndim].compute(scheduler="synchronous")
        return getattr(first.to_numpy().item(), "calendar", None)
    return "proleptic_gregorian" if variable.dtype.kind == "M" else None


def holds_dates(variable: xr.Variable | xr.DataArray) -> bool:
    """Return whether a variable holds NumPy or cftime dates."""
    return calendar(variable) is not None


def is_time(name: Hashable, attrs: Attrs) -> bool:
    """Return whether its name or attributes call a variable the time, be it decoded or not."""
    return str(name).lower() in TIME_NAMES or marked_as("T", attrs)


def wrf_dates(stamps: xr.Variable | xr.DataArray) -> NDArray[np.datetime64]:
    """Return the dates that WRF and MPAS write as text. Raises ValueError if they are none."""
    texts = np.char.strip(stamps.to_numpy().astype(str))
    return np.asarray(np.char.replace(texts, "_", "T")).astype("datetime64[s]")


def _spells_dates(stamps: xr.Variable) -> bool:
    """Return whether text holds dates that NumPy can hold. Idealised runs start in the year 1."""
    try:
        years = wrf_dates(stamps).astype("datetime64[Y]").astype(np.int64) + 1970
    except ValueError:
        return False
    return bool(((years >= 1678) & (years <= 2261)).all())


def find_time(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """Return the dates at which the data are valid, or None. They may have any number of dims.

    Dates with a time zone come back in UTC, without it.
    """
    variables = variables_of(data)

    def is_dated(name: Hashable, variable: xr.Variable) -> bool:
        # Looking into a data variable of objects could mean computing it.
        if (variable.dtype.kind == "M" or name in data.coords) and holds_dates(variable):
            return True
        return name in _TEXT_TIMES and variable.dtype.kind in "SUOT" and _spells_dates(variable)

    def rank(name: Hashable) -> tuple[int, ...]:
        variable, lowered = variables[name], str(name).lower()
        labels_data = name in data.coords or lowered in TIME_NAMES or name in _TEXT_TIMES
        return (
            not (variable.ndim and labels_data),
            text(variable, "standard_name") == "forecast_reference_time",
            lowered not in TIME_NAMES[:2],
            not is_time(name, variable.attrs),
            TIME_NAMES.index(lowered) if lowered in TIME_NAMES else len(TIME_NAMES),
            name not in data.dims,
            name not in data.coords,
            variable.ndim != 1,
        )

    dated = [name for name, variable in variables.items() if is_dated(name, variable)]
    if not dated:
        return None
    found = data[min(dated, key=rank)]
    if found.name in _TEXT_TIMES and not holds_dates(found):
        return found.copy(data=wrf_dates(found).astype("datetime64[ns]")).drop_encoding()
    return without_zone(found, local=False)


def without_zone(time: xr.DataArray, *, local: bool) -> xr.DataArray:
    """Return dates that have a time zone as plain ones: by its `local` clock, or else in UTC."""
    if getattr(time.dtype, "tz", None) is None:
        return time
    index: Any = time.to_index()
    plain = index.tz_localize(None) if local else index.tz_convert(None)
    return xr.DataArray(plain.to_numpy(), time.coords, time.dims, time.name, time.attrs)


def time_dims(data: xr.Dataset | xr.DataArray) -> tuple[Hashable, ...]:
    """Return the dims along which time runs, even if it is not decoded to dates."""
    time, variables = find_time(data), variables_of(data)
    if time is not None:
        return time.dims
    return tuple(d for d in data.dims if is_time(d, variables[d].attrs if d in variables else {}))


def seconds_between(stamps: NDArray[Any]) -> NDArray[np.float64]:
    """Return the time [s] from each date or duration to the next, along the last axis."""
    return np.diff(np.atleast_1d(stamps)).astype("timedelta64[us]") / np.timedelta64(1, "s")


def span(time: xr.DataArray) -> str:
    """Return the first and last of some dates, in words."""
    first, last = (str(date.values)[:16].replace("T", " ") for date in (time.min(), time.max()))
    return f"from {first} to {last}"


def lead_time(variables: Mapping[Any, xr.Variable]) -> tuple[Hashable, xr.Variable] | None:
    """Return the name of the time since a forecast began, and its values as durations."""
    marked = (
        n for n, each in variables.items() if text(each, "standard_name") == "forecast_period"
    )
    for name in (*(name for name in _STEP_NAMES if name in variables), *marked):
        step = variables[name]
        units = text(step, "units").lower() or ("hours" if name == "forecast_hour" else "")
        seconds = _SECONDS_IN.get(units.removesuffix("s") or units)
        if step.dtype.kind == "m" or (seconds and step.dtype.kind in "iuf"):
            values = step.to_base_variable().compute(scheduler="synchronous").values
            if step.dtype.kind != "m":
                values = np.asarray(np.round(values.astype(float) * seconds)).astype("m8[s]")
            return name, xr.Variable(step.dims, values)
    return None
