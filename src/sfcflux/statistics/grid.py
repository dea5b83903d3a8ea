"""The grid of the points whose statistics are taken: what lies on it, and what is left of it."""

from collections.abc import Hashable, Iterable, Sequence
from types import EllipsisType
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import (
    aligned,
    find_latitude,
    find_longitude,
    is_latitude,
    is_longitude,
    is_time,
    time_dims,
)
from sfcflux.cf.spans import with_valid_time
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs.pointwise import pointwise
from sfcflux.inputs.values import plain_numbers
from sfcflux.results.labels import forget_bounds
from sfcflux.results.provenance import is_statistic
from sfcflux.statistics.tiles import compared_dims

Dims = str | Iterable[Hashable] | EllipsisType | None


def points_of(arrays: Sequence[xr.DataArray]) -> xr.DataArray:
    """Return an array with the dims and coordinates of them all, named after the first."""
    points = arrays[0]
    for other in arrays[1:]:
        if not set(other.dims) <= set(points.dims):
            other = aligned(other, points, repr(other.name), repr(points.name))
            blank = [a.copy(deep=False, data=np.broadcast_to(0, a.shape)) for a in (points, other)]
            points = pointwise(np.add, *blank)  # which is never read
    return points


def on_grid_of(values: xr.DataArray, source: xr.Dataset) -> xr.Dataset:
    """Return the coordinates of `values` and those variables of `source` that lie on its dims."""
    foreign = [dim for dim in source.dims if dim not in values.dims]
    single = [dim for dim in foreign if source.sizes[dim] == 1]
    grid = source.squeeze(single).drop_dims(set(foreign) - set(single)) if foreign else source
    missing = {name: values[name].variable for name in values.coords if name not in grid.variables}
    return with_valid_time(grid.assign_coords(missing) if missing else grid)


def with_labels_of(values: xr.DataArray, *others: object) -> xr.DataArray:
    """Return `values` with the labels that only others have, so that those must agree too."""
    for other in (other for other in others if isinstance(other, xr.DataArray)):
        for dim in (dim for dim in other.dims if dim in other.indexes):
            if dim not in values.coords and values.sizes.get(dim) == other.sizes[dim]:
                values = values.assign_coords({dim: other.coords.variables[dim]})
    return values


def with_regions_of(values: xr.DataArray, *others: object) -> xr.DataArray:
    """Return the points once for each label of a dim that only others have, such as `region`.

    A place or a time by another name is no such dim, and is left for `matched` to refuse.
    """
    for other in (other for other in others if isinstance(other, xr.DataArray)):
        if values.ndim and set(other.dims).isdisjoint(values.dims):
            continue
        regions = {
            dim: size
            for dim, size in other.sizes.items()
            if dim not in (*values.dims, *values.coords, "x", "y")
            if size > 1 or dim in other.indexes
            if not any(test(dim, other[dim].attrs) for test in (is_latitude, is_longitude, is_time))
        }
        if regions:
            blank = values.copy(deep=False, data=np.broadcast_to(0, values.shape))  # never read
            labels = {n: c.variable for n, c in other.coords.items() if {*c.dims} & {*regions}}
            values = blank.expand_dims(regions).assign_coords(labels)
    return values


def matched(other: xr.DataArray, values: xr.DataArray, what: str) -> xr.Variable:
    """Return `other` without coordinates, having checked that it lies on the grid of `values`."""
    if single := [d for d, n in other.sizes.items() if n == 1 and d not in values.dims]:
        other = other.squeeze(single)
    foreign = [dim for dim in other.dims if dim not in values.dims]
    if foreign:
        raise InputError(
            f"{what} has the dimension {foreign[0]!r}, but {values.name!r} has only {values.dims}. "
            f"<python>Select one with .isel({foreign[0]}=0)</python><shell>Keep one of them in the "
            "files</shell>, or rename it."
        )
    return aligned(other, values, what, repr(values.name)).variable.to_base_variable()


def _position(grid: xr.Dataset) -> list[xr.DataArray]:
    return [angle for angle in (find_latitude(grid), find_longitude(grid)) if angle is not None]


def reduced_dims(values: xr.DataArray, grid: xr.Dataset, dim: Dims) -> set[Hashable]:
    """Return the dims that the option `dim` names."""
    if dim is None and is_statistic(values):  # its groups, bins and bounds are not samples
        return {*time_dims(grid), *(each for angle in _position(grid) for each in angle.dims)}
    if dim is None or dim is Ellipsis:
        return set(values.dims) - set(compared_dims(values))
    reduced: set[Hashable] = set()
    for name in dim if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]:
        if name == "time" and (times := time_dims(grid)):
            reduced.update(times)
        elif name in values.dims:
            reduced.add(name)
        else:
            raise unknown_name("dimension", name, values.dims)
    return reduced


def with_axes(variable: xr.Variable, dims: Sequence[Hashable]) -> Any:
    """Return the data with one axis for each of `dims`, of length 1 where it has no such dim."""
    data = variable.transpose(*dims, missing_dims="ignore").data
    return data[tuple(slice(None) if name in variable.dims else None for name in dims)]


def kept_coords(
    values: xr.DataArray, grid: xr.Dataset, kept: Sequence[Hashable], dims: set[Hashable]
) -> dict[Hashable, xr.Variable]:
    """Return the coordinates that outlive the reduction, with the position for drawing maps."""
    coords = {}
    for coord in (*values.coords.values(), *_position(grid)):
        if set(coord.dims) <= set(kept) and coord.name not in dims - set(kept):
            variable = coord.variable.copy(deep=False)
            forget_bounds(variable)  # a DataArray has no place for them
            variable.encoding.pop("coordinates", None)
            coords[coord.name] = _evenly_chunked(variable)
    return coords


def _evenly_chunked(variable: xr.Variable) -> xr.Variable:
    """Return `variable` in chunks of one size, as zarr needs; monthly files give uneven ones."""
    sizes = {name: max(chunks) for name, chunks in variable.chunksizes.items()}
    return variable.chunk(sizes).drop_encoding() if sizes and variable.size else variable


def checked_mask(where: xr.DataArray | None, values: xr.DataArray) -> xr.Variable | None:
    """Return the option `where` on the grid of `values`."""
    if where is None:
        return None
    if not isinstance(where, xr.DataArray) or where.dtype != bool:
        raise InputError(
            "where must be a boolean DataArray, such as ds.siconc > 0.8; got "
            f"{getattr(where, 'dtype', where)!r} ({type(where).__name__})."
        )
    plain = plain_numbers(where, str(where.name or "where"), "where")  # NaN for what is masked
    return matched(plain if plain.dtype == bool else plain == 1, values, "where")
