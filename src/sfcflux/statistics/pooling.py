"""What a statistic pools: where the points lie, and whether they stand for the same thing."""

from collections.abc import Collection, Hashable, Sequence

import numpy as np
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, is_height, time_dims
from sfcflux.cf.vertical import vertical_dims
from sfcflux.errors import warn
from sfcflux.inputs.values import in_memory


def pooled_box(
    grid: xr.Dataset, pooled: Collection[Hashable], limits: Sequence[float | None] | None
) -> dict[str, Sequence[float | None]]:
    """Return where the pooled points lie, so that statistics of different places are not joined.

    Of a track or a curvilinear grid, a box masks the points outside. So its `limits` count too.
    """
    box: dict[str, Sequence[float | None]] = {}
    for kind, angle in (("latitude", find_latitude(grid)), ("longitude", find_longitude(grid))):
        if angle is None or (angle.ndim and {*angle.dims}.isdisjoint(pooled)):
            continue
        moves = not {*angle.dims}.isdisjoint(time_dims(grid))
        if limits is not None and (moves or angle.ndim > 1):
            box["limit"] = limits
        if moves:
            continue
        if (degrees := in_memory(angle)) is not None:
            box[kind] = _ends(degrees, wraps=kind == "longitude")
        if kind == "longitude" and angle.ndim:  # two ends have two arcs between them
            box["column"] = [angle.size]
    return box


def _ends(degrees: np.ndarray, *, wraps: bool) -> list[float]:
    """Return the first and the last of some angles. Longitudes begin after their widest gap."""
    known = degrees[np.isfinite(degrees)].astype(float).round(4)
    rising = np.unique(known % 360 if wraps else known)
    if not rising.size:
        return []
    first = np.argmax(np.diff(rising, prepend=rising[-1] - 360).round(2)) if wraps else 0
    return [round(float(rising[at]), 4) for at in (first, first - 1)]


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
