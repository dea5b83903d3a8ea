"""From stored numbers to values: gaps, packing and dates, as the CF conventions say."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.cf import is_time, text
from sfcflux.cf.gaps import PACKING, default_fill, is_packed, numbers_in
from sfcflux.errors import warn

_STANDARD_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
_EIGHT_DIGITS = 1e7
_DAY = 86400


def decode(raw: xr.Dataset, file: str) -> xr.Dataset:
    """Return the Dataset unpacked, with NaN for gaps and dates for times."""
    if odd := [name for name, stored in raw.variables.items() if not _can_be_unpacked(stored)]:
        warn(
            f"{file} has a scale_factor or an add_offset that is not one number, in "
            f"{', '.join(map(repr, odd))}, which cannot be unpacked and is left out."
        )
    raw = _with_digit_dates(raw.drop_vars(odd))
    with warnings.catch_warnings():
        # xarray remarks on several fill values, and on calendars for which it needs cftime.
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            return xr.decode_cf(raw, decode_timedelta=False)
        except (ValueError, OverflowError):
            return _with_readable_times(raw)


def with_numeric_attributes(attrs: dict[Any, Any], dtype: np.dtype[Any]) -> dict[Any, Any]:
    """Return the attributes with numbers that were written as text, such as "-9999", as numbers."""
    numeric = dict(attrs)
    for key in (*PACKING, "missing_value"):
        if isinstance(attrs.get(key), str) and len(numbers := numbers_in(attrs[key])) == 1:
            numeric[key] = np.float64(numbers[0])
    gap = numeric.get("missing_value")
    if dtype.kind == "f" and np.asarray(gap).dtype.kind == "f":
        with np.errstate(over="ignore"):
            numeric["missing_value"] = np.asarray(gap).astype(dtype)[()]  # as it was stored
    return numeric


def _can_be_unpacked(stored: xr.Variable) -> bool:
    stated = [np.asarray(stored.attrs[key]) for key in PACKING if key in stored.attrs]
    return all(number.size == 1 and number.dtype.kind in "iuf" for number in stated)


def with_default_fill(stored: xr.Variable, *, in_memory: bool) -> xr.Variable:
    """Declare as missing the value that netCDF leaves where nothing was written."""
    attrs, dtype = stored.attrs, stored.dtype
    fill = default_fill(attrs, {**attrs, "dtype": dtype}) if _can_be_unpacked(stored) else None
    # A declared fill makes floats of integers, which would round those of 64 bits.
    is_long = dtype.kind in "iu" and dtype.itemsize == 8 and not is_packed(attrs)
    if fill is None or (not (stored.values == fill).any() if in_memory else is_long):
        return stored
    declared, code = np.atleast_1d(attrs.get("missing_value", [])), dtype.type(fill)
    if declared.dtype.kind in "iuf":
        attrs["missing_value"] = np.array([*declared, code]) if declared.size else code
    return stored


def _with_readable_times(raw: xr.Dataset) -> xr.Dataset:
    """Decode the times that can be. Those in units such as "months since" stay numbers."""
    ds = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
    coder = xr.coders.CFDatetimeCoder()
    for name, variable in dict(ds.variables).items():
        if " since " in text(variable, "units"):
            with suppress(ValueError, OverflowError):
                ds[name] = coder.decode(variable.to_base_variable(), name)
    return ds


def _with_digit_dates(ds: xr.Dataset) -> xr.Dataset:
    """Decode a time axis of numbers such as 20190301, if all are dates of the standard calendar.

    CDO writes these with a fraction of the day, and the Climate Data Store as a `date`.
    """
    for name in [name for name in ds.indexes if is_time(name, ds.variables[name].attrs)]:
        stored = ds.variables[name]
        units, calendar = text(stored, "units"), text(stored, "calendar")
        digits = units.startswith("day as %Y%m%d") or (name == "date" and units in ("", "1"))
        if not digits or calendar not in _STANDARD_CALENDARS or stored.dtype.kind not in "iuf":
            continue
        whole, fraction = np.divmod(stored.values.astype(float), 1)
        days = pd.to_datetime([f"{day:.0f}" for day in whole], format="%Y%m%d", errors="coerce")
        if (whole >= _EIGHT_DIGITS).all() and not days.hasnans:
            dates = days + pd.to_timedelta(np.round(fraction * _DAY), unit="s")
            ds = ds.assign_coords({name: dates.values})
    return ds
