"""Arguments that vary in space and time like inputs, and the alignment of all a call's arrays."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import xarray as xr

from sfcflux import cf
from sfcflux.errors import InputError, warn
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.definitions import Input
from sfcflux.inputs.fields import Field
from sfcflux.inputs.inventory import Inventory


def read_argument(inventory: Inventory, keyword: str, value: object, si: str) -> Field:
    """Return the field of an argument that is no input, in the units `si`."""
    if isinstance(value, np.ndarray) and not value.ndim and not np.ma.is_masked(value):
        value = value.item()
    if not isinstance(value, str | xr.DataArray) and not hasattr(value, "magnitude"):
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(
                f"`{keyword}=` takes a variable's name<python>, a DataArray</python> or a finite "
                f"number in {si}, but got {value!r}."
            )
        return Field(data=float(value), source="keyword", units=si, given=True)
    candidate = inventory.keyword(keyword, value)
    found = to_field(inventory, candidate, Input(keyword, keyword, si, keyword))
    # An array of one's own is in SI like a number, but a file's column may be in anything.
    if not found.assumed or (si != "1" and not candidate.is_user_array):
        for sentence in inventory.notes.warnings:
            warn(sentence)
    return found


def aligned_fields(fields: Mapping[str, Field]) -> dict[str, Field]:
    """Return the fields on each other's labels. Fields that were one object stay one.

    Raises InputError if two lie on different points, or would be crossed by mistake because they
    have different names for the dimension of time, latitude or longitude.
    """
    earlier: dict[str, xr.DataArray] = {}
    result: dict[int, Field] = {}
    in_line: set[Hashable] = set()
    for name, found in fields.items():
        if id(found) in result:
            continue
        data = found.data
        # The variables of one Dataset share their very coordinates, so one check serves them all.
        if isinstance(data, xr.DataArray) and data.ndim and _grid(data) not in in_line:
            what = f"{name} (from {found.source})"
            for whose, other in earlier.items():
                data = cf.aligned(data, other, what, whose)
            earlier[what] = data
            in_line.add(_grid(data))
        result[id(found)] = found if data is found.data else replace(found, data=data)
    _check_axes(earlier)
    return {name: result[id(found)] for name, found in fields.items()}


def _grid(data: xr.DataArray) -> Hashable:
    return data.dims, data.shape, frozenset(map(id, data.coords.variables.values()))


def _check_axes(arrays: Mapping[str, xr.DataArray]) -> None:
    seen: dict[str, tuple[str, set[Hashable]]] = {}
    for what, data in arrays.items():
        for axis, dims in _axes(data).items():
            whose, theirs = seen.setdefault(axis, (what, dims))
            if theirs.isdisjoint(dims):
                ours, other = next(iter(dims)), next(iter(theirs))
                raise InputError(
                    f"{what} has its {axis} along {ours!r}, but {whose} along {other!r}. Give them "
                    f"one name<python>, with .rename({{{ours!r}: {other!r}}})</python>."
                )


def _axes(data: xr.DataArray) -> dict[str, set[Hashable]]:
    """Return the dims whose labels are dates, latitudes or longitudes, if they have several."""
    found: dict[str, set[Hashable]] = {}
    for dim, labels in data.coords.variables.items():
        if labels.dims == (dim,) and labels.size > 1:
            tests = {
                "time": cf.holds_dates(labels),
                "latitude": cf.is_latitude(dim, labels.attrs),
                "longitude": cf.is_longitude(dim, labels.attrs),
            }
            for axis in (axis for axis, holds in tests.items() if holds):
                found.setdefault(axis, set()).add(dim)
    return found
