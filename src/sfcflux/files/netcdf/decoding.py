"""From stored numbers to values: gaps, packing and dates, as the CF conventions say."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.cf import conversion, is_time, text
from sfcflux.errors import warn
from sfcflux.inputs.values import PACKING, RANGE_KEYS, is_an_extreme, is_packed

_STANDARD_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
_EIGHT_DIGITS = 1e7
_DAY = 86400


def decode(raw: xr.Dataset, file: str) -> xr.Dataset:
    """Return the Dataset unpacked, with NaN for gaps, dates for times, and limits to match."""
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
            ds = xr.decode_cf(raw, decode_timedelta=False)
        except (ValueError, OverflowError):
            ds = _with_readable_times(raw)
    for name, variable in ds.variables.items():
        variable.attrs.update(_unpacked_limits(raw.variables[name]))
    return ds


def with_numeric_attributes(attrs: dict[Any, Any], dtype: np.dtype[Any]) -> dict[Any, Any]:
    """Return the attributes with numbers that were written as text, such as "-9999", as numbers."""
    numeric = dict(attrs)
    for key in (*PACKING, "missing_value"):
        if isinstance(attrs.get(key), str):
            with suppress(ValueError):
                numeric[key] = np.float64(attrs[key].strip().rstrip("fF"))
    gap = numeric.get("missing_value")
    if dtype.kind == "f" and np.asarray(gap).dtype.kind == "f":
        with np.errstate(over="ignore"):
            numeric["missing_value"] = np.asarray(gap).astype(dtype)[()]  # as it was stored
    return numeric


def _can_be_unpacked(stored: xr.Variable) -> bool:
    stated = [np.asarray(stored.attrs[key]) for key in PACKING if key in stored.attrs]
    return all(number.size == 1 and number.dtype.kind in "iuf" for number in stated)


def with_default_fill(stored: xr.Variable, fill: Any, *, in_memory: bool) -> xr.Variable:
    """Declare as missing the value that netCDF leaves where nothing was written.

    It is no gap in bytes, flags and counts, all of whose values may be meant and which would stop
    being integers.
    """
    attrs, dtype = stored.attrs, stored.dtype
    if "_FillValue" in attrs or dtype.itemsize == 1 or "_Unsigned" in attrs:
        return stored
    if not _can_be_unpacked(stored):
        return stored
    if in_memory and not (stored.values == fill).any():
        return stored
    if dtype.kind in "iu":
        has_units = conversion(text(attrs, "units"), "1") != (1.0, 0.0)
        measured = has_units and (dtype.itemsize < 8 or in_memory)
        is_flag = "flag_meanings" in attrs or text(attrs, "units") == "flag"
        if is_flag or not (is_packed(attrs) or measured):
            return stored
        scale, offset = packing(attrs)
        if is_packed(attrs) and is_an_extreme(float(fill) * scale + offset, scale, attrs):
            return stored
    declared = np.atleast_1d(attrs.get("missing_value", []))
    if declared.dtype.kind in "iuf":
        attrs["missing_value"] = np.array([*declared, fill]) if declared.size else fill
    return stored


def packing(attrs: dict[Any, Any]) -> tuple[float, float]:
    """Return the scale and the offset."""
    scale, offset = (np.ravel(attrs.get(key, plain))[0] for key, plain in PACKING.items())
    return float(scale), float(offset)


def _unpacked_limits(stored: xr.Variable) -> dict[str, Any]:
    """Return `valid_range` and its kin in the units of the values, where they were packed."""
    attrs = stored.attrs
    limits = {key: np.asarray(attrs[key]) for key in RANGE_KEYS if key in attrs}
    limits = {key: limit for key, limit in limits.items() if limit.dtype.kind in "iuf"}
    if text(attrs, "_Unsigned").lower() == "true" and stored.dtype.kind == "i":
        limits = {
            k: v.astype(stored.dtype).view(f"u{stored.dtype.itemsize}") for k, v in limits.items()
        }
    elif not is_packed(attrs):
        return {}
    if not limits or not _are_packed(limits, stored):
        return {}
    scale, offset = packing(attrs)
    # A quarter of a step keeps a value at the limit within it, however it is rounded.
    margin = 0.25 if stored.dtype.kind in "iu" else 0.0
    outwards = {
        "valid_range": np.array([-margin, margin]),
        "valid_min": -margin,
        "valid_max": margin,
    }
    if limits.get("valid_range", np.zeros(2)).shape != (2,):
        del limits["valid_range"]
    unpacked = {
        key: (limit + np.float64(0) + outwards[key]) * scale + offset
        for key, limit in limits.items()
    }
    if "valid_range" in unpacked:
        unpacked["valid_range"] = np.sort(unpacked["valid_range"])
    if scale < 0 and {"valid_min", "valid_max"} & unpacked.keys():
        low, high = unpacked.pop("valid_max", -np.inf), unpacked.pop("valid_min", np.inf)
        unpacked |= {"valid_min": low, "valid_max": high}
    return unpacked


def _are_packed(limits: dict[str, Any], stored: xr.Variable) -> bool:
    """CF wants limits of the stored type. Older files give those of the values, as floats."""
    if all(limit.dtype.kind != "f" for limit in limits.values()) or stored.dtype.kind == "f":
        return True
    scale, offset = packing(stored.attrs)
    extent = np.iinfo(stored.dtype)
    least, most = sorted([extent.min * scale + offset, extent.max * scale + offset])
    ends = np.concatenate([limit.ravel() for limit in limits.values()])
    return "valid_range" in limits and bool(ends.max() < least or ends.min() > most)


def _with_readable_times(raw: xr.Dataset) -> xr.Dataset:
    """Decode the times that can be. Those in units such as "months since" stay numbers."""
    ds = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
    coder = xr.coders.CFDatetimeCoder()
    for name, variable in dict(ds.variables).items():
        if " since " in text(variable, "units"):
            with suppress(ValueError, OverflowError):
                dates = coder.decode(variable.to_base_variable(), name)
                # Of dates that are still unread, an older xarray would index the stored numbers.
                ds[name] = dates.load() if name in ds.dims else dates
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
