"""Step something through time, from each chunk into the next."""

import math
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from operator import getitem
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.files.join.chunking import in_pieces
from sfcflux.schemes.tables import Array

#: Takes a chunk of each series and then of each array, and as `memory` what it returned for the
#: chunk before, or None. It returns the chunk's values and a new memory.
Stepper = Callable[..., tuple[Array, Any]]


def march(
    function: Stepper,
    time: Hashable,
    series: Sequence[Array],
    variables: Sequence[xr.Variable],
    *,
    whole: Sequence[Hashable] = (),
) -> xr.Variable:
    """Return what `function` makes of the variables, which it gets with time first and all axes.

    Each of `series` has a value for each time. The dims in `whole` come in one piece, and then
    with fewer times. The result is lazy if any variable is.
    """
    sizes = {time: len(series[0])} | {d: n for each in variables for d, n in each.sizes.items()}
    dims = list(sizes)
    lazy = [xr.DataArray(each.to_base_variable()) for each in variables if each.chunks]
    if not lazy:
        arrays = [each.to_base_variable().set_dims(dims).data for each in variables]
        return xr.Variable(dims, function(*series, *arrays, memory=None)[0])
    unified = {d: n for each in xr.unify_chunks(*lazy) for d, n in each.chunksizes.items()}
    chunks = {dim: unified.get(dim, (size,)) for dim, size in sizes.items()}
    pieces = math.prod(len(chunks[dim]) for dim in whole)
    chunks |= {dim: (sizes[dim],) for dim in whole}
    chunks[time] = in_pieces(chunks[time], math.ceil(max(chunks[time]) / pieces) or 1)
    arrays = [
        each.to_base_variable().chunk({dim: chunks[dim] for dim in each.dims}).set_dims(dims).data
        for each in variables
    ]
    return xr.Variable(dims, _chained(function, series, arrays, tuple(chunks.values())))


def _step(function: Stepper, earlier: tuple[Array, Any] | None, *chunks: Any) -> tuple[Array, Any]:
    return function(*chunks, memory=earlier and earlier[1])


def _chained(function: Stepper, series: Sequence[Array], arrays: list[Any], chunks: Any) -> Any:
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    token, spans = tokenize(function, *series, *arrays), [*pairwise(np.cumsum([0, *chunks[0]]))]
    steps, name = f"step-{token}", f"stepped-{token}"
    arrays, layer = [da.asarray(array) for array in arrays], dict[Any, Any]()
    for now, *place in np.ndindex(*map(len, chunks)):
        layer[steps, now, *place] = (
            _step,
            function,
            (steps, now - 1, *place) if now else None,
            *(values[slice(*spans[now])] for values in series),
            # An array that lacks a dimension has one chunk along it.
            *((a.name, *map(int, np.mod((now, *place), a.numblocks))) for a in arrays),
        )
        layer[name, now, *place] = (getitem, (steps, now, *place), 0)
    graph = HighLevelGraph.from_collections(name, layer, dependencies=arrays)
    return da.Array(graph, name, chunks, dtype=float)
