"""Step something through time, from each chunk into the next."""

import math
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from operator import getitem
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.files.join.chunking import in_pieces
from sfcflux.results.pacing import paced_reading
from sfcflux.schemes.tables import Array

#: Takes a chunk of each series and then of each array, and as `memory` what it returned for the
#: chunk before, or None. It returns the chunk's values and a new memory.
Stepper = Callable[..., tuple[Array, Any]]

#: So many chunks of time are read ahead of the step that is finished.
_AHEAD = 2


def march(
    function: Stepper,
    time: Hashable,
    series: Sequence[Array],
    variables: Sequence[xr.Variable],
    *,
    whole: Sequence[Hashable] = (),
) -> list[xr.Variable]:
    """Return what `function` makes of the variables, and then those, read in step with it.

    It gets them with time first and all axes. Each of `series` has a value for each time. The dims
    in `whole` come in one piece, and then with fewer times. The result is lazy if any variable is.
    What needs the variables too should take these, or else the whole record may wait in memory.
    """
    sizes = {time: len(series[0])} | {d: n for each in variables for d, n in each.sizes.items()}
    dims = list(sizes)
    lazy = [xr.DataArray(each.to_base_variable()) for each in variables if each.chunks]
    if not lazy:
        arrays = [each.to_base_variable().set_dims(dims).data for each in variables]
        return [xr.Variable(dims, function(*series, *arrays, memory=None)[0]), *variables]
    unified = {d: n for each in xr.unify_chunks(*lazy) for d, n in each.chunksizes.items()}
    chunks = {dim: unified.get(dim, (size,)) for dim, size in sizes.items()}
    pieces = math.prod(len(chunks[dim]) for dim in whole)
    chunks |= {dim: (sizes[dim],) for dim in whole}
    chunks[time] = in_pieces(chunks[time], math.ceil(max(chunks[time]) / pieces) or 1)
    arrays = [
        each.to_base_variable().chunk({dim: chunks[dim] for dim in each.dims}).set_dims(dims).data
        for each in variables
    ]
    result, *paced = _chained(function, series, arrays, tuple(chunks.values()))
    return [xr.Variable(dims, result)] + [
        xr.Variable(dims, new)
        .isel({dim: 0 for dim in dims if dim not in old.dims})
        .transpose(*old.dims)
        if old.chunks
        else old
        for old, new in zip(variables, paced, strict=True)
    ]


def _step(function: Stepper, earlier: Any, series: Any, chunks: Any, turn: None) -> tuple[Any, ...]:
    """Return a step's memory, its values, and the chunks that it took."""
    values, memory = function(*series, *chunks, memory=earlier and earlier[0])
    return memory, values, *chunks


def _chained(function: Stepper, series: Sequence[Array], arrays: Any, chunks: Any) -> list[Any]:
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    token, spans = tokenize(function, *series, *arrays), [*pairwise(np.cumsum([0, *chunks[0]]))]
    step, read, turn = (f"{name}-{token}" for name in ("step", "read", "turn"))
    arrays, layer, turns = [da.asarray(array) for array in arrays], dict[Any, Any](), {}
    for now, *place in np.ndindex(*map(len, chunks)):
        # An array that lacks a dimension has one chunk along it.
        keys = [(a.name, *map(int, np.mod((now, *place), a.numblocks))) for a in arrays]
        turns[read, now, *place] = (step, now - _AHEAD, *place) if now >= _AHEAD else None, keys
        layer[step, now, *place] = (
            _step,
            function,
            (step, now - 1, *place) if now else None,
            [values[slice(*spans[now])] for values in series],
            (read, now, *place),
            (turn, now, *place),
        )
        # A lone thread takes a task that needs nothing only when no other is ready. So it uses up
        # each step before the next, and does not run along the chain and leave them all in memory.
        layer[turn, now, *place] = (_nothing,)
    # The steps and the reading wait for each other in turn, so they share a layer.
    graph = HighLevelGraph({step: layer | paced_reading(arrays, turns, token)}, {step: set()})
    steps = da.Array(graph, step, [(1,) * len(each) for each in chunks], dtype=object)

    def taken(number: int, like: Any, dtype: Any) -> Any:
        counts = tuple(map(len, like))
        some = steps if counts == steps.numblocks else steps.blocks[tuple(map(slice, counts))]
        meta = np.empty((0,) * len(like), dtype)
        return some.map_blocks(getitem, number, chunks=like, meta=meta)

    paced = (taken(number, a.chunks, a.dtype) for number, a in enumerate(arrays, start=2))
    return [taken(1, chunks, float), *paced]


def _nothing() -> None:
    """A task that needs nothing, and gives nothing."""
