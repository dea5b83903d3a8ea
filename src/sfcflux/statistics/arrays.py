"""Cut arrays into slabs, and number their distinct values."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.statistics.exact import Integers

#: A rectangular part of an array.
Slab = tuple[slice, ...]


def distinct(keys: Integers) -> tuple[Integers, Integers]:
    """Return the distinct keys, rising, and the place of each key among them."""
    flat = keys.ravel()
    low, high = (int(flat.min()), int(flat.max())) if flat.size else (0, -1)
    if high - low < 8 * flat.size:  # quicker than sorting
        flat = flat - low
        seen = np.zeros(high - low + 1, bool)
        seen[flat] = True
        found, place = np.flatnonzero(seen), np.empty(seen.size, np.int64)
        place[found] = np.arange(found.size)
        return found + low, place[flat].reshape(keys.shape)
    order = np.argsort(flat, kind="stable")  # keys mostly come in rising runs
    rising = flat[order]
    is_new = np.r_[True, rising[1:] != rising[:-1]]
    found, place = rising[is_new], np.empty(flat.size, np.int64)
    is_new[0] = False  # so that the places count from 0
    place[order] = np.cumsum(is_new, out=rising)
    return found, place.reshape(keys.shape)


def slabs(shape: tuple[int, ...], most: int) -> list[Slab]:
    """Return `shape` cut into slabs of at most `most` points, each one run in C order."""
    cuts = []
    for length in reversed(shape):
        cuts.append([slice(start, min(start + most, length)) for start in range(0, length, most)])
        most = max(1, most // max(length, 1))
    return list(product(*reversed(cuts)))


def part(array: NDArray[Any], slab: Slab) -> NDArray[Any]:
    """Return the part of a broadcast `array` that meets `slab`."""
    cuts = [cut if n > 1 else slice(None) for cut, n in zip(slab, array.shape, strict=True)]
    return array[tuple(cuts)]


def spread(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Return an array broadcast to `shape`, as one row."""
    return (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)


def shape_of(slab: Slab) -> tuple[int, ...]:
    """Return the lengths of a slab."""
    return tuple(cut.stop - cut.start for cut in slab)
