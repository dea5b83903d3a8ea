"""Arguments that may vary in space and time like inputs, but are never searched for."""

import math
from numbers import Real

import xarray as xr

from sfcflux.cf import aligned, text, units
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs.fields import Field, Request


def argument(ds: xr.Dataset, request: Request, keyword: str, value: object, si: str) -> Field:
    """Return the field of a variable's name, a DataArray, or a number in the units `si`."""
    if isinstance(value, str):
        if value not in ds.variables:
            raise unknown_name(f"variable for {keyword}=:", value, ds.variables)
        value = ds[value]
    if not isinstance(value, xr.DataArray):
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(
                f"{keyword}= takes a variable's name, a DataArray or a finite number in {si}, but "
                f"got {value!r}."
            )
        return Field(data=float(value), source="keyword", units=si, given=True)

    source = str(value.name or "keyword")
    spelling = (request.units or {}).get(source) or text(value, "units") or si
    factors = units.conversion(spelling, si)
    if factors is None or value.dtype.kind not in "fiu":
        raise InputError(
            f"{source!r} holds {value.dtype} values in {spelling!r}, but {keyword} needs numbers "
            f"in units such as {si!r}. Convert it, or correct its units attribute."
        )
    data, (scale, offset) = aligned(value, ds, f"The DataArray given as {keyword}="), factors
    return Field(data=data, scale=scale, offset=offset, source=source, units=spelling, given=True)
