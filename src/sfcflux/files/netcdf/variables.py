"""From what a header declares to variables, whichever library has read that header."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import text
from sfcflux.errors import InputError, warn
from sfcflux.files import limits
from sfcflux.files.labels import is_position
from sfcflux.files.netcdf.decoding import decode, with_default_fill, with_numeric_attributes
from sfcflux.inputs.lazy import LazyArray

_FIX = "The file is damaged, or was laid out for data that were never written. Get it again."


@dataclass(frozen=True)
class Declared:
    """What a header says of one variable. The file need not hold a byte of it."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: Mapping[Any, Any]

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, and not text or records."""
        return self.dtype.kind in "iufb"

    @property
    def native(self) -> np.dtype[Any]:
        """Its type in this machine's byte order."""
        return self.dtype.newbyteorder("=")


def check_declared(variables: Collection[Declared], file: str, size: int | None) -> None:
    """Refuse sizes past the limits, before anything is read. `size` is in bytes, if known."""
    listed = {name for each in variables for name in text(each.attrs, "coordinates").split()}
    for variable in variables:
        for dim, length in zip(variable.dims, variable.shape, strict=False):
            limits.check(length, limits.DIMENSION, f"{file} declares {{}} along {dim!r}", _FIX)
        values, finding = math.prod(variable.shape), f"{{}} values of {variable.name!r}"
        limits.check(values, limits.VALUES, f"{file} declares {finding}", _FIX)
        if not _is_read_at_opening(variable, listed):
            continue
        if size is None:
            limits.check(values, limits.LABELS_AT_URL, f"{file} declares {finding}", _FIX)
        elif values > size:
            finding = f"{file} is too small for the {finding} that it declares"
            limits.check(values, limits.UNBACKED_LABELS, finding, _FIX)


def _is_read_at_opening(variable: Declared, coordinates: set[str]) -> bool:
    name, attrs = variable.name, variable.attrs
    return (
        variable.dims == (name,)
        or not variable.is_numeric
        or " since " in text(attrs, "units")
        or (len(variable.dims) <= 2 and (name in coordinates or is_position(name, attrs)))
    )


def stored_variable(
    declared: Declared, read_all: Callable[[], Any], lazy: LazyArray, chunks: Sequence[int] | None
) -> xr.Variable:
    """Return labels and text in memory, and a field lazily. Nothing is decoded yet."""
    # A matrix may have one dimension twice, which a Dataset cannot hold.
    own, attrs = declared.dims, dict(declared.attrs)
    dims = tuple(dim if dim not in own[:at] else f"{dim}_{at + 1}" for at, dim in enumerate(own))
    if not declared.is_numeric:
        return xr.Variable(dims, np.asarray(read_all()), attrs)
    attrs = with_numeric_attributes(attrs, declared.native)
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
    return decode(xr.Dataset(variables, attrs=attrs), name)
