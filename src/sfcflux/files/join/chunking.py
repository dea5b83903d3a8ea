"""Choose dask chunks that are whole multiples of those on disk, so that each is inflated once."""

import math
import uuid
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from sfcflux.errors import InputError, unknown_name
from sfcflux.files.join.pieces import JoinedArray
from sfcflux.files.join.selection_chunks import Cuts, SelectionChunks

Chunks = Mapping[Any, Any] | int | str | SelectionChunks | None
ChunkLengths = dict[Hashable, tuple[int, ...]]

#: Points in a chunk: enough to hide dask's overhead, few enough for a dozen variables a thread.
TARGET_POINTS = 2**21
#: A chunk on disk beyond this is split, though every part then has to inflate all of it.
MOST_POINTS = 2**23


def requested_chunks(chunks: Any, sizes: Mapping[Hashable, int]) -> ChunkLengths:
    """Return the user's `chunks` spelt out, for the dimensions on which they say something."""
    if chunks is None:
        return {}
    chosen: ChunkLengths = {}
    wishes = chunks if isinstance(chunks, Mapping) else dict.fromkeys(sizes, chunks)
    for dim, wish in wishes.items():
        if dim not in sizes:
            raise unknown_name("dimension in chunks=", dim, sizes)
        if isinstance(wish, tuple | list) and _add_up(wish, sizes[dim]):
            chosen[dim] = tuple(wish)
        elif wish is None or (isinstance(wish, Integral) and (wish == -1 or int(wish) > 0)):
            chosen[dim] = _regular(sizes[dim], sizes[dim] if wish in (None, -1) else int(wish))
        elif wish != "auto":
            raise InputError(
                f"chunks= gives {wish!r} for {dim!r}. Give a positive length, -1 for the whole "
                'dimension, or "auto", as in chunks={"time": 24}.'
            )
    return chosen


def _add_up(lengths: Sequence[Any], size: int) -> bool:
    return all(isinstance(n, Integral) and int(n) >= 0 for n in lengths) and sum(lengths) == size


def lazy_arrays(
    arrays: Mapping[tuple[Hashable, Any], JoinedArray], requested: ChunkLengths, cuts: Cuts
) -> dict[tuple[Hashable, Any], Any]:
    """Return a dask array for each, in the `requested` chunks where there are any."""
    import dask.array

    chosen, handed_on = _reading_chunks(arrays.values(), requested)
    for chunks in (chosen, handed_on):
        chunks |= {dim: cuts.made_in(dim, lengths) for dim, lengths in chunks.items()}
    suffix = uuid.uuid4().hex  # a file may be rewritten between two openings
    lazy = {}
    for number, (key, array) in enumerate(arrays.items()):
        # The graph holds the JoinedArray once, and a slice for each chunk.
        read = dask.array.from_array(
            array,
            chunks=tuple(chosen[dim] for dim in array.dims),
            name=f"open-{key[0]}-{suffix}{number}",
            fancy=False,
            meta=np.empty((0,) * array.ndim, array.dtype),
        )
        lazy[key] = read.rechunk(tuple(handed_on[dim] for dim in array.dims))
    return lazy


def _reading_chunks(
    variables: Iterable[JoinedArray], requested: ChunkLengths
) -> tuple[ChunkLengths, ChunkLengths]:
    """Return the chunks to read in and to hand on, the same along a dimension for all variables.

    The first are split into the second, where those would cut through chunks on disk.
    """
    groups: dict[tuple[Hashable, ...], list[JoinedArray]] = defaultdict(list)
    for array in variables:
        groups[array.dims].append(array)

    def weight(group: list[JoinedArray]) -> tuple[bool, bool, int]:
        return len(group[0].sizes) > 1, not group[0].static, len(group)

    chosen: ChunkLengths = {}
    handed_on = dict(requested)
    for group in sorted(groups.values(), key=weight, reverse=True):
        own = _group_chunks(group, chosen, requested)
        chosen |= own
        handed_on = _split_large_chunks(own, handed_on, _target(group)) | handed_on
    return chosen, handed_on


def _target(group: list[JoinedArray]) -> int:
    """Return the points in a chunk: half as many in float64, to which most packed files unpack."""
    is_double = 2 * sum(array.dtype == np.float64 for array in group) > len(group)
    return TARGET_POINTS // (2 if is_double else 1)


def _split_large_chunks(read: ChunkLengths, settled: ChunkLengths, target: int) -> ChunkLengths:
    """Split chunks that are large on disk, as those of a month from the CDS are.

    Their outputs would take several times the memory of their inputs.
    """
    chunks = {dim: settled.get(dim, lengths) for dim, lengths in read.items()}
    for dim in (dim for dim in chunks if dim not in settled):
        if (points := math.prod(map(max, chunks.values()))) > 1.5 * target:
            chunks[dim] = in_pieces(chunks[dim], max(max(chunks[dim]) * target // points, 1))
    return chunks


def in_pieces(chunks: Iterable[int], longest: int) -> tuple[int, ...]:
    """Cut each chunk into even pieces. None spans two chunks, which would both have to be held.

    >>> in_pieces([10, 3], 4)
    (4, 3, 3, 3)
    """
    counts = ((length, math.ceil(length / longest) or 1) for length in chunks)
    return tuple((length + n) // count for length, count in counts for n in reversed(range(count)))


def _group_chunks(
    group: list[JoinedArray], settled: ChunkLengths, requested: ChunkLengths
) -> ChunkLengths:
    leader = max(group, key=lambda array: np.count_nonzero(array.owners >= 0))
    sizes = dict(zip(leader.dims, leader.shape, strict=True))
    stored = _stored_lengths(group, sizes)
    chosen = {dim: settled[dim] for dim in sizes if dim in settled}
    chosen |= {
        d: requested[d] for d in sizes if d in requested and d not in chosen and stored[d] == 1
    }
    lengths = {dim: max(chosen[dim]) if dim in chosen else stored[dim] for dim in sizes}
    target = _target(group)
    free = [dim for dim in sizes if dim not in chosen]
    for dim in free:
        if dim in requested:
            lengths[dim] *= math.ceil(max(requested[dim]) / stored[dim])
        elif (points := math.prod(lengths.values())) > MOST_POINTS:
            lengths[dim] = math.ceil(lengths[dim] / math.ceil(points / MOST_POINTS))
    for dim in reversed(free):
        if dim not in requested:
            factor = max(target // math.prod(lengths.values()), 1)
            lengths[dim] = max(min(lengths[dim] * factor, sizes[dim]), 1)
        along_time = dim == "time" and not leader.static
        chosen[dim] = (
            _along_time(leader, lengths[dim]) if along_time else _regular(sizes[dim], lengths[dim])
        )
    return chosen


def _stored_lengths(group: list[JoinedArray], sizes: Mapping[Hashable, int]) -> dict[Hashable, int]:
    """Return the shape of the chunks on disk: the commonest in space, the longest in time."""
    dims = list(group[0].sizes)
    spans: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for piece in (piece for array in group for piece in array.pieces):
        shape = tuple(piece.stored_chunks.get(dim, 1) for dim in dims)
        held = piece.axis.times.size if piece.axis else 1
        spans[shape].append(min(piece.records_per_chunk, held))
    shape = max(spans, key=lambda shape: (math.prod(shape) > 1, len(spans[shape])))
    lengths = {"time": max(spans[shape]), **dict(zip(dims, shape, strict=True))}
    return {dim: max(min(lengths[dim], size), 1) for dim, size in sizes.items()}


def _regular(size: int, length: int) -> tuple[int, ...]:
    whole, rest = divmod(size, max(length, 1))
    return (length,) * whole + ((rest,) if rest or not whole else ())


def _along_time(array: JoinedArray, length: int) -> tuple[int, ...]:
    """Return chunks of at most `length` times that end where chunks on disk do."""
    owners = array.owners
    together = np.array([piece.records_per_chunk for piece in array.pieces])
    stored = array.records // together[owners]
    changes = (np.diff(owners) != 0) | (np.diff(stored) != 0) | (owners[1:] < 0)
    edges = np.concatenate([[0], np.flatnonzero(changes) + 1, [owners.size]])
    chunks, start = [], 0
    while start < owners.size:
        edge = int(edges[np.searchsorted(edges, start + length, side="right") - 1])
        chunks.append(edge - start if edge > start else length)
        start += chunks[-1]
    return tuple(chunks)
