"""Step the boundary layer's height through time, from each chunk into the next."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.physics import boundary_layer as physics
from sfcflux.physics.arrays import Array


def _seconds(data: xr.DataArray) -> tuple[Any, Array]:
    """Return the time dimension, and the time from each stamp's predecessor; 0 for the first."""
    dated = [
        coord
        for coord in data.coords.values()
        if coord.ndim == 1 and (coord.dtype.kind in "Mm" or hasattr(coord, "dt"))
    ]
    dated.sort(key=lambda c: (c.dtype.kind == "m", c.name != "valid_time", c.name not in c.dims))
    if not dated:
        raise InputError(
            f"prognostic=True needs a dimension of dates, but the inputs have {data.dims}. Open "
            "the files with sfcflux.open_dataset, which makes one."
        )
    stamps = dated[0].to_numpy()
    steps = np.diff(stamps, prepend=stamps[:1]).astype("timedelta64[us]") / np.timedelta64(1, "s")
    if not np.all(steps[1:] > 0):
        raise InputError(f"{dated[0].name!r} must increase. Use ds.sortby({dated[0].name!r}).")
    return dated[0].dims[0], steps


def _march(
    seconds: Array, equilibrium: Array, ustar: Array, rise: Array, earlier: Array, first: bool
) -> Array:
    """Return the heights, time first. `earlier` holds the start, or the chunk before."""
    heights = np.empty_like(equilibrium)
    with np.errstate(all="ignore"):
        for now, step in enumerate(seconds):
            before = heights[now - 1] if now else earlier[0 if first else -1]
            heights[now] = physics.relax(before, step, equilibrium[now], ustar[now], rise[now])
    return heights


def _chained(seconds: Array, forcing: list[Any], start: Any) -> Any:
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    name, like = f"step-{tokenize(seconds, *forcing, start)}", forcing[0]
    spans = list(pairwise(np.cumsum([0, *like.chunks[0]])))
    layer: dict[Any, Any] = {
        (name, now, *place): (
            _march,
            seconds[slice(*spans[now])],
            *((array.name, now, *place) for array in forcing),
            (name, now - 1, *place) if now else (start.name, 0, *place),
            now == 0,
        )
        for now, *place in np.ndindex(like.numblocks)
    }
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[*forcing, start])
    return da.Array(graph, name, like.chunks, dtype=float)


def step_through_time(
    equilibrium: xr.DataArray, ustar: xr.DataArray, rise: xr.DataArray, start: xr.DataArray
) -> xr.Variable:
    """Return h(t) in each column. Each stamp's forcing acts over the interval that ends at it."""
    time, seconds = _seconds(equilibrium)
    *forcing, first = (a.variable.transpose(time, ...) for a in (equilibrium, ustar, rise, start))
    arrays = [variable.data for variable in forcing]
    if equilibrium.chunks:
        heights = _chained(seconds, arrays, first.data)
    else:
        heights = _march(seconds, arrays[0], arrays[1], arrays[2], first.data, True)
    return xr.Variable(first.dims, heights).transpose(*equilibrium.dims)
