"""Counts and exact weighted sums of NumPy arrays, by group, kept cell and bin.

All that sorts a point makes one whole number, its key: first its place along the axes whose codes
are known at the call (groups, kept dims, blocks of time), then its bins. A tally holds only the
keys that occur, so it is never larger than the points that it counts.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from math import prod
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.statistics.arrays import Slab, distinct, part, slabs
from sfcflux.statistics.exact import Floats, Integers, digit_bits, digits, rounded

#: The name of a sum: one of those below, or the numbers of the values that multiply the weight.
SumName = str | tuple[int, ...]
#: A table for each sum and binary place.
Columns = dict[tuple[SumName, int], NDArray[Any]]

COUNT, WEIGHT, SQUARED_WEIGHT, LEAST, MOST = "count", "weight", "squared weight", "least", "most"
EXTREMES: dict[SumName, np.ufunc] = {LEAST: np.fmin, MOST: np.fmax}

_SLAB_POINTS = 2**15  # temporaries of this size stay in the cache


class Sorter(Protocol):
    """Bins of any kind."""

    @property
    def count(self) -> int:
        """The number of bins."""

    def locate(self, values: NDArray[Any]) -> NDArray[np.intp]:
        """Return the bin of each value. That of one which `lacks` a bin is arbitrary."""

    def lacks(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Return whether a value is in no bin."""


class Points(NamedTuple):
    """Arrays with one number of axes, which broadcast against each other."""

    #: For each axis of `TallyPlan.sizes`, the index along it; -1 for none.
    codes: Sequence[Any] = ()
    #: For each of `TallyPlan.sorters`, the values to sort.
    sorted: Sequence[Any] = ()
    values: Sequence[Any] = ()
    #: The factors of the weight.
    weights: Sequence[Any] = ()
    where: Sequence[Any] = ()
    #: For `TallyPlan.uncounted`: the flag and the gaps, and where a missing value is a loss.
    causes: Sequence[Any] = ()
    wanted: Sequence[Any] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that they broadcast to."""
        return np.broadcast_shapes(*(array.shape for arrays in self for array in arrays))

    def mapped(self, function: Callable[[Any], Any]) -> "Points":
        """Return a function of each array."""
        return Points(*([*map(function, arrays)] for arrays in self))

    def part(self, slab: Slab) -> "Points":
        """Return the points of a slab."""
        return self.mapped(lambda array: part(array, slab))


@dataclass(frozen=True, kw_only=True)
class TallyPlan:
    """What all the chunks of one reduction share."""

    sizes: tuple[int, ...]
    sorters: tuple[Sorter, ...]
    #: The sums beside the count and the weight. Extremes are those of the first values.
    sums: tuple[SumName, ...] = ()
    n_points: int
    #: Gives further tallies, of the points that do not count, from the points and their cells.
    uncounted: Callable[[Points, Integers, "TallyPlan"], list["Tally"]] | None = None

    @property
    def n_bins(self) -> int:
        """The number of keys for each combination of codes."""
        return prod(sorter.count for sorter in self.sorters)


@dataclass(frozen=True)
class Tally:
    """Rising keys, and the sums for each. With equal weights, the count stands for the weight."""

    keys: NDArray[Any]
    columns: Columns
    weighted: bool

    def total(self, name: SumName) -> Floats:
        """Return one of the sums, for each key."""
        if name in EXTREMES:
            return self.columns.get((name, 0), np.empty(0))
        if name in (WEIGHT, SQUARED_WEIGHT) and not self.weighted:
            name = COUNT
        places = {place: table for (own, place), table in self.columns.items() if own == name}
        return rounded(places, self.keys.size)


def tally(points: Points, plan: TallyPlan) -> Tally:
    """Return the sums of some points."""
    shape = points.shape
    if 0 in shape:
        return merge([], range(0))
    cell = np.zeros((1,) * len(shape), np.int64)
    for codes, size in zip(points.codes, plan.sizes, strict=True):
        cell = cell * size + codes
    grouped = [codes >= 0 for codes in points.codes if codes.min() < 0]
    points = points._replace(
        codes=(),
        sorted=[np.broadcast_to(values, shape) for values in points.sorted],
        where=[*points.where, *grouped],
        wanted=[*points.wanted, *grouped],
    )
    counted = _counted(points._replace(causes=(), wanted=()), cell, plan)
    uncounted = plan.uncounted(points, cell, plan) if plan.uncounted else []
    if not uncounted:
        return counted
    return merge([counted, *uncounted], range(prod(plan.sizes) * plan.n_bins))


def weight_by_cell(
    points: Points, cell: Integers, plan: TallyPlan, chosen: Any, factors: dict[str, Any]
) -> Tally:
    """Return the weight of the chosen points by cell, times each of some named factors."""
    cells, row = distinct(np.broadcast_to(cell, chosen.shape)[chosen])
    weights = (np.broadcast_to(each, chosen.shape)[chosen] for each in points.weights)
    weight = reduce(np.multiply, weights, np.ones(row.size))
    columns: Columns = {(COUNT, 0): np.zeros(cells.size, np.int64)}
    for name, factor in factors.items():
        for column, digit in _digits(name, weight * factor, digit_bits(plan.n_points)).items():
            _add(columns, column, cells.size, row, digit)
    return Tally(cells * plan.n_bins, columns, bool(points.weights))


def _counted(points: Points, cell: Integers, plan: TallyPlan) -> Tally:
    """Return the sums of the points that have a value, in the cells whose numbers they have."""
    shape, n_bins = points.shape, plan.n_bins
    cells, cell = distinct(np.maximum(cell, 0))

    n_slots = n_bins + 1  # the last slot takes the points that do not count
    if cells.size * n_slots <= max(prod(shape) // (1 + 2 * len(plan.sums)), _SLAB_POINTS):
        slots, first, size = None, cell * n_slots, cells.size * n_slots
    else:  # most of that table would stay empty, so find the slots that will not
        index = np.empty(shape, np.int64)
        for slab in slabs(shape, _SLAB_POINTS):
            index[slab] = _bins(points.part(slab), plan) + part(cell, slab) * n_slots
        slots, index = distinct(index)
        first, size = np.zeros((1,) * len(shape), np.int64), slots.size

    columns: Columns = {(COUNT, 0): np.zeros(size, np.int64)}
    bits = digit_bits(plan.n_points)
    for weight, alike in _slabs_by_weight(shape, points.weights):
        of_weight = {} if weight is None else _digits(WEIGHT, weight, bits)
        if weight is not None and SQUARED_WEIGHT in plan.sums:
            of_weight |= _digits(SQUARED_WEIGHT, weight**2, bits)
        for slab in alike:
            some, start = points.part(slab), part(first, slab)
            found = _bins(some, plan) if slots is None else index[slab]
            _add_weights(columns, of_weight, found, start, n_slots if slots is None else size)
            if points.values:
                _add_values(columns, some.values, weight, found + start, plan.sums, bits)

    taken = np.flatnonzero(columns[COUNT, 0])
    row, found = np.divmod(taken if slots is None else slots, n_slots)
    counted = np.flatnonzero(found < n_bins)
    taken = taken[counted]
    columns = {name: table[taken] for name, table in columns.items()}
    return _compact((cells[row] * n_bins + found)[counted], columns, bool(points.weights))


def merge(tallies: Sequence[Tally], wanted: range) -> Tally:
    """Add up tallies, for the keys in `wanted`."""
    cuts = [slice(*(_rank(t.keys, end) for end in (wanted.start, wanted.stop))) for t in tallies]
    parts = [each.keys[cut] for each, cut in zip(tallies, cuts, strict=True)]
    keys, rows = distinct(np.concatenate([np.empty(0, np.int64), *parts]))
    columns: Columns = {}
    done = 0
    for each, cut, own in zip(tallies, cuts, parts, strict=True):
        for name, table in each.columns.items():
            _add(columns, name, keys.size, rows[done : done + own.size], table[cut])
        done += own.size
    return _compact(keys, columns, any(each.weighted for each in tallies))


def _rank(keys: NDArray[Any], key: int) -> int:
    """Return the number of keys below one. A key of another type would have them all converted."""
    if key > np.iinfo(keys.dtype).max:
        return keys.size
    return int(np.searchsorted(keys, keys.dtype.type(key)))


def _compact(keys: Integers, columns: Columns, weighted: bool) -> Tally:
    """Return a tally with narrow keys and counts, which are all there is to a map of shares."""
    if keys.size and keys[-1] < 2**31:
        most = int(columns[COUNT, 0].max())
        narrow = columns[COUNT, 0].astype(np.min_scalar_type(most) if most < 2**32 else np.int64)
        return Tally(keys.astype(np.int32), columns | {(COUNT, 0): narrow}, weighted)
    return Tally(keys, columns, weighted)


def _bins(points: Points, plan: TallyPlan) -> Integers:
    """Return each point's bins as one number; `n_bins` for a point that does not count."""
    (sorter, values), *others = zip(plan.sorters, points.sorted, strict=True)
    index, left_out = sorter.locate(values), sorter.lacks(values)
    for sorter, values in others:
        index *= sorter.count
        index += sorter.locate(values)
        left_out |= sorter.lacks(values)
    for mask in points.where:
        left_out |= ~mask
    for weight in points.weights:
        if (unknown := np.isnan(weight)).any():
            left_out |= unknown
    if left_out.any():
        np.maximum(index, left_out * plan.n_bins, out=index)
    return index


def _digits(name: SumName, terms: NDArray[Any], bits: int) -> Columns:
    return {(name, place): digit for place, digit in digits(terms, bits).items()}


def _add(
    columns: Columns, name: tuple[SumName, int], size: int, slots: Integers, terms: Any
) -> None:
    """Add terms to a table of `size`, which is made if it is not there."""
    extreme = EXTREMES.get(name[0])
    if name not in columns:
        columns[name] = np.full(size, np.nan) if extreme else np.zeros(size, np.int64)
    table = columns[name]
    terms = np.broadcast_to(np.asarray(terms, table.dtype), slots.shape)
    (extreme or np.add).at(table, slots.reshape(-1), terms.reshape(-1))


def _add_weights(
    columns: Columns, of_weight: Columns, index: Integers, first: Integers, n_slots: int
) -> None:
    """Add a slab's points and the digits of their weights, at `first + index`."""
    rows = np.broadcast_shapes(first.shape, *(digit.shape for digit in of_weight.values()))
    terms: Columns = {(COUNT, 0): np.ones((), np.int64), **of_weight}
    if 2 * prod(rows) * n_slots <= index.size:
        # Many points share a cell and a weight, as along a parallel: count, then weigh the counts.
        by_row = index + n_slots * np.arange(prod(rows)).reshape(rows)
        found = np.bincount(by_row.ravel(), minlength=prod(rows) * n_slots).reshape(*rows, n_slots)
        slots = np.broadcast_to(first, rows)[..., None] + np.arange(n_slots)
        terms = {name: found * digit[..., None] for name, digit in terms.items()}
    else:
        slots = index + first
    for name, digit in terms.items():
        _add(columns, name, columns[COUNT, 0].size, slots, digit)


def _add_values(
    columns: Columns,
    values: Sequence[NDArray[Any]],
    weight: Floats | None,
    slots: Integers,
    names: Sequence[SumName],
    bits: int,
) -> None:
    """Add a slab's weighted values, their products and their extremes."""
    size = columns[COUNT, 0].size
    for name in names:
        if name in EXTREMES:
            _add(columns, (name, 0), size, slots, values[0])
        elif isinstance(name, tuple):
            terms = np.asarray(values[name[0]], np.float64) if weight is None else weight
            with np.errstate(invalid="ignore", over="ignore"):
                for number in name[weight is None :]:
                    terms = terms * values[number]
            for column, digit in _digits(name, terms, bits).items():
                _add(columns, column, size, slots, digit)


def _slabs_by_weight(
    shape: tuple[int, ...], factors: Sequence[NDArray[Any]]
) -> Iterator[tuple[Floats | None, list[Slab]]]:
    """Yield each part of the weights once, with the small slabs of `shape` that it applies to."""
    small = slabs(shape, _SLAB_POINTS)
    if not factors:
        yield None, small
        return
    own = np.broadcast_shapes(*(factor.shape for factor in factors))

    def corner(slab: Slab) -> list[int]:
        return [cut.start for cut, length in zip(slab, own, strict=True) if length > 1]

    for _, group in groupby(sorted(small, key=corner), key=corner):
        alike = list(group)
        yield reduce(np.multiply, (_checked(part(each, alike[0])) for each in factors)), alike


def _checked(weights: NDArray[Any]) -> Floats:
    weights = np.asarray(weights, np.float64)
    least, most = np.fmin.reduce(weights, axis=None), np.fmax.reduce(weights, axis=None)
    if least < 0 or most == np.inf:
        raise InputError(
            f"Weights must be finite and not negative, but they run from {least:g} to {most:g}. "
            "Set fill values to NaN, or pass `weights=False`."
        )
    return weights
