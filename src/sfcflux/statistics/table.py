"""A table of exact sums, to whose slots points are added.

Adding point by point is the slow way. Where a whole axis of points shares a slot, they are first
summed along it; and where many share a weight, they are first counted.
"""

from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.statistics.arrays import spread
from sfcflux.statistics.exact import Floats, Integers, digits

#: The name of a sum: one of those below, or the numbers of the values that multiply the weight.
SumName = str | tuple[int, ...]
#: A column for each sum and binary place.
Columns = dict[tuple[SumName, int], NDArray[Any]]

COUNT, WEIGHT, SQUARED_WEIGHT, LEAST, MOST = "count", "weight", "squared weight", "least", "most"
EXTREMES: dict[SumName, np.ufunc] = {LEAST: np.fmin, MOST: np.fmax}


def in_digits(name: SumName, terms: NDArray[Any], bits: int) -> Columns:
    """Return the terms of a sum for each of its columns."""
    return {(name, place): digit for place, digit in digits(terms, bits).items()}


def blank(name: tuple[SumName, int], size: int, dtype: type = np.int64) -> NDArray[Any]:
    """Return a column to which nothing has been added."""
    return np.full(size, np.nan) if name[0] in EXTREMES else np.zeros(size, dtype)


class Table:
    """Columns of `size` slots. Each is made when the first terms are added to it."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.columns: Columns = {(COUNT, 0): np.zeros(size, np.int64)}

    def add(self, terms: Columns, slots: Integers, shape: tuple[int, ...]) -> None:
        """Add points of some shape, to which their terms and their slots broadcast."""
        shared = [axis for axis, length in enumerate(shape) if slots.shape[axis] < length]
        flat = slots.reshape(-1)
        for name, own in terms.items():
            extreme = EXTREMES.get(name[0])
            if name not in self.columns:
                self.columns[name] = blank(name, self.size)
            column, pool, pooled = self.columns[name], extreme or np.add, own
            if varying := tuple(axis for axis in shared if own.shape[axis] > 1):
                pooled = pool.reduce(own, axis=varying, keepdims=True)
            if not extreme and len(varying) < len(shared):
                pooled = pooled * prod(shape[axis] for axis in shared if axis not in varying)
            pool.at(column, flat, spread(np.asarray(pooled, column.dtype), slots.shape))

    def add_weights(self, terms: Columns, first: Integers, bins: Integers, n_bins: int) -> None:
        """Add the count and the digits of the weights, at the slots `first + bins`."""
        rows = np.broadcast_shapes(first.shape, *(digit.shape for digit in terms.values()))
        if 2 * prod(rows) * n_bins > bins.size:
            self.add(terms, first + bins, bins.shape)
            return
        # Many points share a cell and a weight, as along a parallel: count, then weigh the counts.
        by_row = bins + n_bins * np.arange(prod(rows)).reshape(rows)
        found = np.bincount(by_row.ravel(), minlength=prod(rows) * n_bins).reshape(*rows, n_bins)
        weighed = {name: found * digit[..., None] for name, digit in terms.items()}
        self.add(weighed, first[..., None] + np.arange(n_bins), found.shape)


def product(factors: Sequence[NDArray[Any]]) -> Floats:
    """Return the product of some arrays, in float64."""
    with np.errstate(invalid="ignore", over="ignore"):
        return reduce(np.multiply, (np.asarray(factor, np.float64) for factor in factors))
