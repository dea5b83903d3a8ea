"""Run a tally: at once, or as one task a chunk and a running total for each chunk of the result."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise, product
from math import prod
from operator import getitem
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.statistics.arrays import Slab, part, shape_of, slabs
from sfcflux.statistics.tally import Points, Tally, TallyPlan, merge, tally

Chunks = tuple[tuple[int, ...], ...]

#: The tallies that are added to a running total at a time. A tree of sums would hold a total at
#: each of its levels, and that of a map is large.
_AT_A_TIME = 8
_POINTS_IN_MEMORY = 2**21  # an array that is not lazy is tallied so many points at a time


@dataclass(frozen=True, kw_only=True)
class Finish:
    """How sums become results. A cell is a place along the leading axes of the plan."""

    #: The lengths of those axes.
    cells: tuple[int, ...]
    #: The most cells in a chunk of the results.
    cells_per_chunk: int
    #: What each result holds for a cell.
    shapes: tuple[tuple[int, ...], ...]
    #: Takes the tally of a run of cells with its keys counted from the first, and their number.
    function: Callable[[Tally, int], Sequence[NDArray[Any]]]


def results(points: Points, plan: TallyPlan, finish: Finish) -> list[Any]:
    """Return the results of some points, as dask arrays if any of their arrays is one."""
    spans = slabs(finish.cells, finish.cells_per_chunk)
    lazy = [array for arrays in points for array in arrays if hasattr(array, "dask")]
    if lazy and spans and 0 not in points.shape:
        return _lazy_results(points, lazy, plan, finish, spans)
    total, every = merge([], range(0)), range(prod(plan.sizes) * plan.n_bins)
    parts = iter(slabs(points.shape, _POINTS_IN_MEMORY) if spans else ())
    while some := [tally(points.part(slab), plan) for slab in islice(parts, _AT_A_TIME)]:
        total = merge([total, *some], every)
    whole = [np.empty(finish.cells + shape) for shape in finish.shapes]
    for span in spans:
        for result, values in zip(whole, _finished([total], span, plan, finish), strict=True):
            result[span] = values
    return whole


def _keys(span: Slab, plan: TallyPlan, finish: Finish) -> range:
    """Return the keys of a run of cells."""
    per_cell = prod(plan.sizes[len(span) :]) * plan.n_bins
    first = sum(cut.start * prod(finish.cells[axis + 1 :]) for axis, cut in enumerate(span))
    return range(first * per_cell, (first + prod(shape_of(span))) * per_cell)


def _finished(
    tallies: Sequence[Tally], span: Slab, plan: TallyPlan, finish: Finish
) -> list[NDArray[Any]]:
    wanted, cells = _keys(span, plan, finish), shape_of(span)
    total = merge(tallies, wanted)
    total = Tally(total.keys - np.int64(wanted.start), total.columns, total.weighted)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        found = finish.function(total, prod(cells))
    return [each.reshape(cells + own) for each, own in zip(found, finish.shapes, strict=True)]


def tally_chunk(*arrays: Any, counts: Sequence[int], plan: TallyPlan) -> Tally:
    """Tally the arrays of `Points`, so many of each kind. dask names its keys after this."""
    given = iter(arrays)
    return tally(Points(*([*islice(given, count)] for count in counts)), plan)


def _lazy_results(
    points: Points, lazy: list[Any], plan: TallyPlan, finish: Finish, spans: list[Slab]
) -> list[Any]:
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    chunks = _common_chunks(points.shape, lazy)
    leaves = da.map_blocks(
        partial(tally_chunk, counts=[*map(len, points)], plan=plan),
        *(_chunked(array, chunks) for arrays in points for array in arrays),
        chunks=(1,) * len(chunks),
        meta=np.empty((0,) * len(chunks), object),
    )
    lengths = shape_of(spans[0])
    fed = [_spans_by_chunk(*pair, chunks) for pair in zip(points.codes, lengths, strict=False)]
    feeders = defaultdict(list)
    for index in product(*map(range, leaves.numblocks)):
        for place in product(*(spans_of(index) for spans_of in fed)):
            feeders[place].append((leaves.name, *index))

    token = tokenize(leaves.name, finish)
    merging, last = f"merge-{token}", f"finish-{token}"
    places = [tuple(c.start // n for c, n in zip(span, lengths, strict=True)) for span in spans]
    layer: dict[Any, Any] = {}
    for span, place in zip(spans, places, strict=True):
        add, waiting = partial(merge, wanted=_keys(span, plan, finish)), feeders[place]
        keys = waiting[:_AT_A_TIME]
        for start in range(_AT_A_TIME, len(waiting), _AT_A_TIME):
            layer[merging, *place, start] = (add, keys)
            keys = [(merging, *place, start), *waiting[start : start + _AT_A_TIME]]
        layer[last, 0, *place] = (partial(_finished, span=span, plan=plan, finish=finish), keys)
    shared = HighLevelGraph.from_collections(last, layer, dependencies=[leaves])

    arrays = []
    for number, shape in enumerate(finish.shapes):
        name, whole = f"statistic-{number}-{token}", [0] * len(shape)
        own: dict[Any, Any] = {
            (name, *place, *whole): (getitem, (last, 0, *place), number) for place in places
        }
        graph = HighLevelGraph({**shared.layers, name: own}, {**shared.dependencies, name: {last}})
        arrays.append(da.Array(graph, name, lengths + shape, float, shape=finish.cells + shape))
    return arrays


def _common_chunks(shape: tuple[int, ...], lazy: list[Any]) -> Chunks:
    """Return, for each axis, the chunks of the first lazy array that runs along it."""
    return tuple(
        next((array.chunks[axis] for array in lazy if array.shape[axis] == length), (length,))
        for axis, length in enumerate(shape)
    )


def _chunked(array: Any, chunks: Chunks) -> Any:
    import dask.array as da

    own = tuple(c if sum(c) == n else (1,) for c, n in zip(chunks, array.shape, strict=True))
    return array.rechunk(own) if isinstance(array, da.Array) else da.from_array(array, own)


def _spans_by_chunk(
    codes: NDArray[Any], length: int, chunks: Chunks
) -> Callable[[tuple[int, ...]], list[int]]:
    """Return a look-up from a chunk of the points to the spans of `length` codes that it feeds."""
    cuts = [[slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]))] for sizes in chunks]
    known: dict[tuple[int, ...], list[int]] = {}

    def spans_of(index: tuple[int, ...]) -> list[int]:
        own = tuple(i if n > 1 else 0 for i, n in zip(index, codes.shape, strict=True))
        if own not in known:
            found = part(codes, tuple(cut[i] for cut, i in zip(cuts, own, strict=True)))
            known[own] = np.unique(found[found >= 0] // length).tolist()
        return known[own]

    return spans_of
