"""Warn where the points that are pooled do not stand for the same thing."""

from collections.abc import Collection, Hashable

import xarray as xr

from sfcflux.cf import is_height
from sfcflux.cf.vertical import vertical_dims
from sfcflux.errors import warn


def warn_of_pooled_dims(
    points: xr.DataArray, source: xr.Dataset, pooled: Collection[Hashable]
) -> None:
    """Warn if a height, or a dim that only a keyword has, is reduced without being named."""
    heights = vertical_dims(points)
    for name, coord in source.variables.items():  # a mast's heights may change with time
        if is_height(name, coord.attrs):
            heights += [dim for dim in coord.dims if "lev" in str(dim).lower()]
    odd = [
        dim
        for dim, size in points.sizes.items()
        if dim in pooled and size > 1 and (dim in heights or dim not in source.dims)
    ]
    if odd:
        others = [str(dim) for dim in points.dims if dim in pooled and dim not in odd]
        keep = f"Pass `dim={others!r}` for a result each" if others else "Select one"
        warn(
            f"All values of {' and '.join(map(repr, odd))} are pooled. {keep}, or "
            f"`dim={[*others, *map(str, odd)]!r}` to pool them."
        )
