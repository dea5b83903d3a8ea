"""From a DataArray and the options to labelled shares: the part that all statistics share."""

import json
from collections.abc import Hashable, Iterable, Sequence
from types import EllipsisType
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.calls.results import described_array
from sfcflux.cf import find_latitude, find_longitude, time_dims
from sfcflux.cf.grid import BOUNDS_KEYS
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs.values import plain_numbers
from sfcflux.statistics.bins import Bins
from sfcflux.statistics.graph import lazy_shares
from sfcflux.statistics.grid import matched, on_grid_of, with_labels_of
from sfcflux.statistics.groups import Groups, find_groups
from sfcflux.statistics.tally import Plan, shares, tally
from sfcflux.statistics.weights import point_weights

Dims = str | Iterable[Hashable] | EllipsisType | None

_N_POINTS = {"long_name": "number of points with a value", "units": "1"}
_WEIGHT = {"long_name": "total weight of the points with a value"}


def binned_shares(
    values: xr.DataArray,
    bins: Bins,
    bin_dim: str,
    settings: dict[str, Any],
    *,
    source: xr.Dataset,
    dim: Dims,
    freq: str | None,
    groupby: str | xr.DataArray | None,
    where: xr.DataArray | None,
    weights: xr.DataArray | bool | None,
) -> xr.DataArray:
    """Return the share of `values` in each of `bins`, on (group, kept dims, `bin_dim`)."""
    if values.dtype.kind not in "fiub":
        raise InputError(f"{values.name!r} holds {values.dtype}, but statistics need numbers.")
    values = with_labels_of(values, where, weights, groupby)
    grid = on_grid_of(values, source)
    groups = find_groups(values, grid, freq, groupby)
    reduced = _reduced_dims(values, grid, dim) | set(groups.codes.dims if groups else ())
    kept = [name for name in values.dims if name not in reduced]
    dims = [*(groups.labels.dims if groups else ()), *kept]
    if len({*dims, bin_dim}) <= len(dims):
        raise InputError(
            f"The result would have the dimensions {(*dims, bin_dim)}, with one name twice. "
            "Rename that dimension, or the array given as groupby."
        )

    weight, weighting = point_weights(values, grid, weights)
    # An area cancels from the shares of its own cell, so that even a pole's are defined.
    cancels = not isinstance(weights, xr.DataArray) and not (
        weight is not None and reduced & set(weight.dims)
    )
    table = _table(values, _mask(where, values), None if cancels else weight, groups, bins, kept)
    table = table if groups else table[0]
    total = xr.Variable(dims, table[..., -1])
    if cancels and weight is not None:
        total = total * weight.fillna(0)

    coords = _kept_coords(values, grid, kept, taken={*dims, bin_dim} - set(kept))
    if groups:
        coords[dims[0]] = groups.labels
    coords["n_points"] = xr.Variable(dims, table[..., -2].astype(np.int64), _N_POINTS)
    coords["weight"] = xr.Variable(dims, total.data, _WEIGHT)
    settings = {
        **settings,
        "dim": [str(name) for name in values.dims if name in reduced],
        "freq": None if freq is None else str(freq),
        "groupby": _described(groupby),
        "where": _described(where),
        "weights": weighting,
    }
    frequency = xr.DataArray(
        _evenly_chunked(xr.Variable([*dims, bin_dim], table[..., :-2])),
        coords={name: _evenly_chunked(coord) for name, coord in coords.items()},
        name="frequency",
        attrs=_provenance(values, settings),
    )
    return described_array(frequency, source)


def _reduced_dims(values: xr.DataArray, grid: xr.Dataset, dim: Dims) -> set[Hashable]:
    if dim is None or dim is Ellipsis:
        return set(values.dims) - {"scheme"}
    reduced: set[Hashable] = set()
    for name in dim if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]:
        if name == "time" and (times := time_dims(grid)):
            reduced.update(times)
        elif name in values.dims:
            reduced.add(name)
        else:
            raise unknown_name("dimension", name, values.dims)
    return reduced


def _mask(where: xr.DataArray | None, values: xr.DataArray) -> xr.Variable | None:
    if where is None:
        return None
    if not isinstance(where, xr.DataArray) or where.dtype != bool:
        raise InputError(
            "where must be a boolean DataArray, such as ds.siconc > 0.8; got "
            f"{getattr(where, 'dtype', where)!r} ({type(where).__name__})."
        )
    plain = plain_numbers(where, str(where.name or "where"), "where")  # NaN for what is masked
    return matched(plain if plain.dtype == bool else plain == 1, values, "where")


def _table(
    values: xr.DataArray,
    mask: xr.Variable | None,
    weight: xr.Variable | None,
    groups: Groups | None,
    bins: Bins,
    kept: Sequence[Hashable],
) -> Any:
    """Return the array that `shares` describes, as a dask array if any input is one."""
    dims = values.dims or ("point",)
    plan = Plan(bins=bins, kept_axes=tuple(map(dims.index, kept)), n_points=values.size)
    n_groups = groups.labels.size if groups else 1
    shape = (n_groups, *(values.sizes[name] for name in kept), bins.count + 2)
    if values.size == 0 or n_groups == 0:
        return shares([], range(n_groups), shape)

    codes = groups.codes if groups else xr.Variable((), 0)
    inputs = (values.variable, mask, weight, codes)
    arrays: list[Any] = [None if each is None else _with_axes(each, dims) for each in inputs]
    if any(each is not None and each.chunks is not None for each in inputs):
        return lazy_shares(*arrays, plan=plan, n_groups=n_groups)
    return shares([tally(*arrays, plan=plan)], range(n_groups), shape)


def _with_axes(variable: xr.Variable, dims: Sequence[Hashable]) -> Any:
    """Return the data with one axis for each of `dims`, of length 1 where it has no such dim."""
    data = variable.transpose(*dims, missing_dims="ignore").data
    return data[tuple(slice(None) if name in variable.dims else None for name in dims)]


def _kept_coords(
    values: xr.DataArray, grid: xr.Dataset, kept: Sequence[Hashable], taken: set[Hashable]
) -> dict[Hashable, xr.Variable]:
    """Return the coordinates that outlive the reduction, with the position for drawing maps."""
    position = [angle for angle in (find_latitude(grid), find_longitude(grid)) if angle is not None]
    coords = {}
    for coord in (*values.coords.values(), *position):
        if set(coord.dims) <= set(kept) and coord.name not in taken:
            coords[coord.name] = variable = coord.variable.copy(deep=False)
            for key in BOUNDS_KEYS:  # a DataArray has no place for them
                variable.attrs.pop(key, None)
                variable.encoding.pop(key, None)
            variable.encoding.pop("coordinates", None)
    return coords


def _evenly_chunked(variable: xr.Variable) -> xr.Variable:
    """Return `variable` in chunks of one size, as zarr needs; monthly files give uneven ones."""
    sizes = {name: max(chunks) for name, chunks in variable.chunksizes.items()}
    return variable.chunk(sizes).drop_encoding() if sizes and variable.size else variable


def _described(option: str | xr.DataArray | None) -> str | None:
    return f"given ({option.name or 'unnamed'})" if isinstance(option, xr.DataArray) else option


def _provenance(values: xr.DataArray, settings: dict[str, Any]) -> dict[str, Any]:
    attrs = {
        name: value
        for name, value in values.attrs.items()
        if name.startswith("sfcflux_") or name == "references"
    }
    earlier = json.loads(attrs.get("sfcflux_settings", "{}"))
    return {
        "units": "1",
        **attrs,
        "sfcflux_settings": json.dumps({**earlier, "statistics": settings}),
    }
