"""From what a netCDF file stores to a variable, whichever library has read the header."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, warn
from sfcflux.files.access import reading
from sfcflux.files.netcdf.declared import Declared
from sfcflux.files.netcdf.decoding import decode, with_default_fill, with_numeric_attributes
from sfcflux.inputs.lazy import LazyArray


def stored_variable(
    declared: Declared,
    read_all: Callable[[], Any],
    lazy: LazyArray,
    chunks: Sequence[int] | None,
) -> xr.Variable:
    """Return labels and text in memory, and a field lazily. Nothing is decoded yet."""
    # A matrix may have one dimension twice, which a Dataset cannot hold.
    own, attrs = declared.dims, dict(declared.attrs)
    dims = tuple(dim if dim not in own[:at] else f"{dim}_{at + 1}" for at, dim in enumerate(own))
    if not declared.is_numeric:
        return xr.Variable(dims, np.asarray(read_all()), attrs)
    dtype = declared.dtype.newbyteorder("=")
    attrs = with_numeric_attributes(attrs, dtype)
    if dims in ((), (declared.name,)) or " since " in str(attrs.get("units")):
        labels = xr.Variable(dims, np.asarray(read_all()), attrs)
        # A scalar that was never written carries attributes, such as those of a projection.
        is_placeholder = not dims and not attrs.get("units")
        return labels if is_placeholder else with_default_fill(labels, in_memory=True)
    sizes = dict(zip(dims, chunks, strict=True)) if chunks else {}
    field = xr.Variable(dims, lazy.unread(), attrs, {"preferred_chunks": sizes})
    return with_default_fill(field, in_memory=False)


def root_group(
    variables: dict[str, xr.Variable],
    attrs: dict[str, Any],
    name: str,
    *,
    ragged: Sequence[str] = (),
    groups: Sequence[str] = (),
) -> xr.Dataset:
    """Return the decoded Dataset of the file `name`, and tell of what it leaves out."""
    if ragged:
        warn(f"{name} holds lists of varying length in {', '.join(ragged)}, which are left out.")
    if not variables and groups:
        raise InputError(
            f"{name} has its variables in groups ({', '.join(groups)}). Copy one to a file of its "
            "own, as with `ncks -g GROUP -G : IN.nc OUT.nc`<python>, or open it with "
            "xarray.open_dataset(path, group=...)</python>."
        )
    if not variables:
        raise InputError(f"{name} has no variables. Download or write it again.")
    with reading(name):
        return decode(xr.Dataset(variables, attrs=attrs), name)
