"""Step the boundary layer's height through time, from each chunk into the next."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import find_time, holds_dates, seconds_between
from sfcflux.errors import InputError
from sfcflux.formulas.boundary_layer import relaxed_height
from sfcflux.schemes.tables import Array


def _seconds(data: xr.DataArray) -> tuple[Any, Array]:
    """Return the time dimension, and the time from each stamp's predecessor; 0 for the first."""
    time = find_time(data)
    if time is None or time.ndim != 1:  # a forecast may run along its steps alone
        series = (c for c in data.coords.values() if c.ndim == 1)
        time = next((c for c in series if holds_dates(c) or c.dtype.kind == "m"), None)
    if time is None:
        raise InputError(
            f"prognostic=True needs a dimension of dates, but the inputs have {data.dims}. Open "
            "the files with sfcflux.open_dataset, which makes one."
        )
    steps = np.append(0.0, seconds_between(time.to_numpy()))[: time.size]
    if not np.all(steps[1:] > 0):
        raise InputError(f"{time.name!r} must increase. Use ds.sortby({time.name!r}).")
    return time.dims[0], steps


def _march(
    seconds: Array, equilibrium: Array, ustar: Array, rise: Array, earlier: Array, first: bool
) -> Array:
    """Return the heights, time first. `earlier` holds the start, or the chunk before."""
    heights = np.empty_like(equilibrium)
    with np.errstate(all="ignore"):
        for now, step in enumerate(seconds):
            before = heights[now - 1] if now else earlier[0 if first else -1]
            heights[now] = relaxed_height(before, step, equilibrium[now], ustar[now], rise[now])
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
