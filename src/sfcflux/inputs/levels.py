"""Level dimensions: dropping, pairing, and picking two levels from them."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import time_dims, vertical
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs.definitions import HEIGHT_OF, HEIGHTS, PAIRED, QUANTITIES
from sfcflux.inputs.fields import Fields, Notes, fixed_height
from sfcflux.inputs.keywords import is_pair, wrong_kind
from sfcflux.inputs.pointwise import in_si


def _mapped(fields: Fields, change: Callable[[xr.DataArray], xr.DataArray]) -> Fields:
    """Apply `change` to each array, so that fields that were one object stay one."""
    changed = {
        id(found): found
        if isinstance(found.data, float)
        else replace(found, data=change(found.data))
        for found in fields.values()
    }
    return {name: changed[id(found)] for name, found in fields.items()}


def _arrays(fields: Fields, names: Any) -> list[xr.DataArray]:
    found = (fields[name].data for name in names if name in fields)
    return [data for data in found if isinstance(data, xr.DataArray)]


def _picked(data: xr.DataArray, dim: Hashable, positions: Any) -> xr.DataArray:
    """Return an array at some positions along `dim`, without the coordinates along it."""
    along = [name for name, coord in data.coords.items() if dim in coord.dims]
    return data.drop_vars(along).isel({dim: positions}, missing_dims="ignore")


def without_single_levels(fields: Fields) -> Fields:
    """Drop dimensions of length 1 that are levels, or that the wind and air do not have."""
    aloft = _arrays(fields, HEIGHT_OF)
    grid = {dim for data in aloft for dim in data.dims}

    def squeeze(data: xr.DataArray) -> xr.DataArray:
        levels = vertical.vertical_dims(data)
        spare = [dim for dim in data.dims if dim in levels or (grid and dim not in grid)]
        single = [dim for dim in spare if data.sizes[dim] == 1]
        return data.squeeze(single, drop=True) if single else data

    return _mapped(fields, squeeze)


def on_one_dimension(fields: Fields, notes: Notes) -> Fields:
    """Pair the levels of instruments that have height dimensions of their own with the wind's.

    Equal numbers of levels are paired in order; otherwise each takes the nearest.
    """
    axes: dict[Hashable, xr.DataArray] = {}
    for found in (fields[name] for name in HEIGHTS if name in fields):
        data = found.data
        if isinstance(data, xr.DataArray) and data.ndim == 1 and vertical.vertical_dims(data):
            axes[data.dims[0]] = xr.DataArray(in_si(found))
    dims = list(axes)
    for dim in dims[1:]:
        ours, theirs = axes[dims[0]].values, axes[dim].values
        if ours.size == theirs.size:
            positions = np.argsort(theirs)[np.argsort(np.argsort(ours))]
        else:
            positions = np.abs(np.log(ours[:, None] / theirs)).argmin(axis=1)
        notes.add(
            f"The levels {ours.tolist()} m of {dims[0]!r} are paired with "
            f"{theirs[positions].tolist()} m of {dim!r}."
        )

        def pair(data: xr.DataArray, dim: Hashable = dim, at: Any = positions) -> xr.DataArray:
            if dim not in data.dims:
                return data
            data = _picked(data, dim, xr.Variable(dims[0], at))
            labels = axes[dims[0]].coords.get(dims[0])
            return data if labels is None else data.assign_coords({dims[0]: labels.variable})

        fields = _mapped(fields, pair)
    left = {dim for data in _arrays(fields, HEIGHT_OF) for dim in vertical.vertical_dims(data)}
    if len(left) > 1:
        raise InputError(
            f"The wind and air lie on different level dimensions, {sorted(map(str, left))}, that "
            "cannot be paired. Select one level of each <python>with .sel</python><shell>in the "
            "files</shell>, or rename them to one."
        )
    return fields


def split_keywords(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keywords of the lower level and of the upper one."""
    for name, value in given.items():
        if is_pair(value) and (name not in PAIRED or len(value) != 2):
            raise wrong_kind(name, value)
    lower, upper = ({n: v[i] if is_pair(v) else v for n, v in given.items()} for i in (0, 1))
    return lower, upper


def split_labels(levels: Any) -> tuple[Any, Any]:
    """Return `levels=` as the lower label and the upper one."""
    if levels is None:
        return None, None
    labels = (
        np.asarray(levels).tolist() if isinstance(levels, np.ndarray | xr.DataArray) else levels
    )
    if not is_pair(labels) or len(labels) != 2 or any(np.ndim(x) or x is None for x in labels):
        raise InputError(f"`levels=` takes two labels, (lower, upper), but got {levels!r}.")
    if labels[0] == labels[1]:
        raise InputError(f"`levels={levels!r}` names one level twice. Pass (lower, upper).")
    return labels[0], labels[1]


def level_dimension(fields: Fields, level_dim: Hashable | None) -> Hashable:
    """Return the dimension on which `levels=` are labels."""
    aloft = _arrays(fields, HEIGHT_OF)
    dims = list(dict.fromkeys(dim for data in aloft for dim in data.dims))
    if level_dim is not None:
        if level_dim not in dims:
            raise unknown_name("level_dim", level_dim, dims)
        return level_dim
    found = {dim for data in aloft for dim in vertical.vertical_dims(data)} or {
        dim for data in _arrays(fields, HEIGHTS) for dim in data.dims if dim not in time_dims(data)
    }
    if len(found) != 1:
        raise InputError(
            f"`levels=` needs a dimension of levels, but none stands out among {tuple(dims)}. Name "
            "it with `level_dim=`, or pass pairs, such as `wind_speed=('lower', 'upper')`."
        )
    return found.pop()


def at_level(fields: Fields, dim: Hashable, label: Any) -> Fields:
    """Return the fields at one label of `dim`, or at one position if it has no labels."""
    labels = next(data[dim].values for data in _arrays(fields, HEIGHT_OF) if dim in data.dims)
    if labels.dtype.kind in "fiu":
        hits = np.isclose(labels, label, rtol=1e-6) if not isinstance(label, str) else []
    else:
        hits = labels.astype(str) == str(label)
    positions = np.flatnonzero(hits)
    if positions.size != 1:
        raise unknown_name(f"level on {dim!r}:", label, labels)
    return _mapped(fields, lambda data: _picked(data, dim, positions[0]))


def without_level_coords(fields: Fields, ds: xr.Dataset) -> Fields:
    """Drop the coordinates that tell one level from the other, and make fixed heights numbers."""

    def drop(data: xr.DataArray) -> xr.DataArray:
        level = vertical.model_level_coord(data)
        names = [
            name for name, coord in data.coords.items() if vertical.is_height(name, coord.attrs)
        ]
        names += [] if level is None else [level.name]
        names += [name for name in data.coords if name in ds.dims]
        return data.drop_vars({name for name in names if name not in data.dims})

    fields = _mapped(fields, drop)
    for name in set(HEIGHTS) & set(fields):
        found, data = fields[name], fields[name].data
        if isinstance(data, xr.DataArray) and not data.ndim and data.chunks is None:
            number = fixed_height(found)
            fields = {key: number if other is found else other for key, other in fields.items()}
    return fields


def names_of(quantity: str, fields: Mapping[str, Any]) -> list[str]:
    """Return the inputs among `fields` that give `quantity`."""
    return [name for name in QUANTITIES[quantity].inputs if name in fields]


def check_order(lower: Fields, upper: Fields) -> None:
    """Refuse fixed heights that do not rise. Heights that vary are judged point by point."""
    for name in set(HEIGHTS) & set(lower) & set(upper):
        below, above = lower[name].data, upper[name].data
        if isinstance(below, float) and isinstance(above, float) and below >= above:
            raise InputError(
                f"The lower level is at {below:g} m and the upper at {above:g} m. Give `levels=` "
                "and pairs as (lower, upper), with a height for each, such as `height=(2, 10)`."
            )
