"""Files that are split by level or by ensemble member. Each such part of a variable is a layer."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import is_height
from sfcflux.cf.gaps import with_room_for_gaps
from sfcflux.cf.vertical import MODEL, level_type
from sfcflux.files.join.grids import CommonGrid, is_layer
from sfcflux.files.join.pieces import GAP_OF_KIND, Piece
from sfcflux.files.join.scalars import scalar_values
from sfcflux.files.join.static import is_invariant
from sfcflux.files.join.variables import CollectedVariable, Place, Variables
from sfcflux.files.labels import is_member
from sfcflux.files.relevance import roles

#: The labels along the dimensions that are put together from several files.
Axes = dict[Hashable, xr.Variable]

#: Surface fields that ECMWF files under model level 1.
FILED_UNDER_LEVEL_ONE = ("lnsp", "z")
#: Labels that differ by less than this are one, stored once in single and once in double precision.
_ROUNDING = 1e-6


def by_layer(variable: CollectedVariable, axes: Axes) -> dict[Place, list[Piece]]:
    """Return a variable's pieces by layer."""
    dims = variable.stacked
    found: dict[Place, list[Piece]] = defaultdict(list)
    for piece in variable.pieces:
        places = [_places(_labels(piece, dim), axes[dim].values) for dim in dims]
        for choice in itertools.product(*map(enumerate, places)):
            own = {d: at for d, (at, _) in zip(dims, choice, strict=True) if d in piece.layers}
            part = replace(piece, data=piece.data.isel(own)) if own else piece
            found[tuple(place for _, place in choice)].append(part)
    return found


def stack_layers(layers: Mapping[Place, Any], sizes: list[int], ndim: int) -> Any:
    """Return one array of layers, with new axes of these `sizes` before their last `ndim`.

    The arrays are NumPy's or dask's. A layer that no file has is all gaps.
    """
    if not sizes:
        return layers[()]
    arrays = dict(zip(layers, np.broadcast_arrays(*layers.values()), strict=True))
    any_layer = next(iter(arrays.values()))
    dtype = with_room_for_gaps(any_layer.dtype)

    def stack(place: Place) -> Any:
        if len(place) < len(sizes):
            parts = [stack((*place, at)) for at in range(sizes[len(place)])]
            return np.stack(parts, axis=any_layer.ndim - ndim)
        if place in arrays:
            return arrays[place]
        return np.full_like(any_layer, GAP_OF_KIND.get(dtype.kind), dtype=dtype)

    return stack(())


def without_level_one(ds: xr.Dataset) -> xr.Dataset:
    """Drop a dimension of model level 1 that holds only surface fields. No air is on that level."""
    for dim in list(ds.indexes) if any(name in ds for name in FILED_UNDER_LEVEL_ONE) else ():
        users = {name for name in ds.data_vars if dim in ds.variables[name].dims}
        # Older downloads call model levels just "level", and only lnsp shows what they are.
        is_level = level_type(ds[dim]) == MODEL or (dim in ("level", "lev") and "lnsp" in users)
        is_ground = bool(users) and users <= set(FILED_UNDER_LEVEL_ONE)
        if is_ground and is_level and ds.indexes[dim].tolist() == [1]:
            ds = ds.isel({dim: 0}, drop=True)
    return ds


def layer_axes(variables: Variables, grid: CommonGrid) -> Axes:
    """Find the levels and members that files are split by, and note them in their variables."""
    axes, given = {}, scalar_values(variables)
    for dim in dict.fromkeys([*grid.coords, *given]):
        scalar = variables.get(dim) if dim in given else None
        known = grid.coords.get(dim)
        if known is None and scalar is not None and not scalar.pieces[0].data.dims:
            known = xr.Variable((), scalar.pieces[0].data.values, scalar.attrs)
        if known is None or known.dims not in ((), (dim,)) or not is_layer(dim, known):
            continue
        along = [n for n, v in variables.items() if any(dim in p.layers for p in v.pieces)]
        labelled = {
            name: values
            for name, values in given.get(dim, {}).items()
            if name not in along and all(dim in piece.scalars for piece in variables[name].pieces)
        }
        joining = _variables_to_stack(dim, known, labelled, variables, is_split=dim in grid.split)
        if not joining and dim not in grid.split:
            continue
        if scalar is not None and scalar.clash:
            raise scalar.clash
        pieces = [piece for name in (*along, *joining) for piece in variables[name].pieces]
        labels = _distinct(np.concatenate([_labels(piece, dim) for piece in pieces]))
        descends = known.size > 1 and known.values[0] > known.values[-1]
        axes[dim] = xr.Variable((dim,), labels[::-1] if descends else labels, known.attrs)
        for name in (*along, *joining):
            variables[name].stacked.append(dim)
    return axes


def _variables_to_stack(
    dim: Hashable,
    known: xr.Variable,
    labelled: dict[Hashable, set[Any]],
    variables: Variables,
    *,
    is_split: bool,
) -> list[Hashable]:
    """Return the variables whose scalar label is to become a place along `dim`."""
    several = [name for name, values in labelled.items() if len(values) > 1]
    if is_height(dim, known.attrs):  # unless it is one sensor that was moved
        return [name for name in several if _share_times(variables[name].pieces, dim)]
    single = [
        name
        for name, values in labelled.items()
        if len(values) == 1 and not is_invariant(name, variables[name])
        if not (name in FILED_UNDER_LEVEL_ONE and values == {1})
    ]
    if is_member(dim, known.attrs):
        if several or is_split:
            return [*several, *single]
        # ECMWF gives number 0 to what is no member at all, which then holds for every member.
        return [name for name in single if known.dims and labelled[name] != {0}]
    labels = set().union(*(labelled[name] for name in several))
    inputs = [name for name in single if roles(name, variables[name].attrs)]
    in_the_air = level_type(xr.DataArray(0, {dim: known[(0,) * known.ndim]})) != ""
    if in_the_air and len(labels.union(*(labelled[name] for name in inputs))) > 1:
        return [*several, *inputs]
    return [*several, *(name for name in single if labelled[name] <= labels)]


def _share_times(pieces: list[Piece], dim: Hashable) -> bool:
    """Return whether any time has records at two labels."""
    label_at: dict[Any, Any] = {}
    for piece in pieces:
        axis = piece.axis or piece.file_axis
        for time in axis.times.tolist() if axis else [None]:
            if label_at.setdefault(time, piece.scalars[dim]) != piece.scalars[dim]:
                return True
    return False


def _labels(piece: Piece, dim: Hashable) -> NDArray[Any]:
    return piece.layers[dim] if dim in piece.layers else np.array([piece.scalars[dim]])


def _distinct(labels: NDArray[Any]) -> NDArray[Any]:
    labels = np.unique(labels)
    if labels.dtype.kind != "f":
        return labels
    return labels[np.append(True, np.diff(labels) > _ROUNDING * abs(labels[1:]))]


def _places(labels: NDArray[Any], axis: NDArray[Any]) -> list[int]:
    if axis.dtype.kind == "f":
        return abs(labels[:, None] - axis).argmin(axis=1).tolist()
    return (labels[:, None] == axis).argmax(axis=1).tolist()
