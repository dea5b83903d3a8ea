"""Counts and exact weighted sums of NumPy arrays, by group, kept cell and bin.

All that sorts a point makes one whole number, its key: first its place along the axes whose codes
are known at the call (groups, kept dims, blocks of time), then its bins. A tally holds only the
keys that occur, so it is never larger than the points that it counts.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import groupby, pairwise
from math import prod
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.statistics.arrays import Slab, distinct, part, shape_of, slabs, spread
from sfcflux.statistics.exact import Floats, Integers, digit_bits, rounded
from sfcflux.statistics.table import (
    COUNT,
    EXTREMES,
    SQUARED_WEIGHT,
    WEIGHT,
    Columns,
    SumName,
    Table,
    blank,
    in_digits,
    product,
)

_SLAB_POINTS = 2**16  # temporaries of this size stay in the cache
_SLAB_CELLS = 2**16  # a map is tallied so many cells at a time, which bounds its temporaries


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
    #: Products of values are only of use in the first bin of the last sorter.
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
    pieces = _pieces(points)
    points = points._replace(
        codes=(),
        sorted=[np.broadcast_to(values, shape) for values in points.sorted],
        where=[*points.where, *grouped],
        wanted=[*points.wanted, *grouped],
    )
    uncounted = plan.uncounted(points, cell, plan) if plan.uncounted else []
    points = points._replace(causes=(), wanted=())
    counted = [_counted(points.part(piece), part(cell, piece), plan) for piece in pieces]
    return merge([*counted, *uncounted], range(prod(plan.sizes) * plan.n_bins))


def _pieces(points: Points) -> list[Slab]:
    """Return slabs that share no cell: they are cut only where each place has a code of its own."""
    rising = [codes.shape for codes in points.codes if (np.diff(codes.ravel()) > 0).all()]
    cells = np.broadcast_shapes((1,) * len(points.shape), *rising)
    return [
        tuple(cut if n > 1 else slice(None) for cut, n in zip(slab, cells, strict=True))
        for slab in slabs(cells, _SLAB_CELLS)
    ]


def weight_by_cell(
    points: Points, cell: Integers, plan: TallyPlan, chosen: Any, factors: dict[str, Any]
) -> Tally:
    """Return the weight of the chosen points by cell, times each of some named factors."""
    cells, row = distinct(np.broadcast_to(cell, chosen.shape)[chosen])
    weights = (np.broadcast_to(each, chosen.shape)[chosen] for each in points.weights)
    weight = reduce(np.multiply, weights, np.ones(row.size))
    table = Table(cells.size)
    for name, factor in factors.items():
        table.add(in_digits(name, weight * factor, digit_bits(plan.n_points)), row, row.shape)
    return Tally(cells * plan.n_bins, table.columns, bool(points.weights))


def _counted(points: Points, cell: Integers, plan: TallyPlan) -> Tally:
    """Return the sums of the points that have a value, in the cells whose numbers they have."""
    shape, n_bins = points.shape, plan.n_bins
    cells, cell = distinct(np.maximum(cell, 0))

    n_slots = n_bins + 1  # the last slot takes the points that do not count
    first = np.multiply(cell, n_slots, out=cell)
    if cells.size * n_slots <= max(3 * prod(shape) // (3 + len(plan.sums)), _SLAB_POINTS):
        columns = _sums(points._replace(codes=[first]), cells.size * n_slots, plan)
        columns[COUNT, 0][n_bins::n_slots] = 0
        slots = np.flatnonzero(columns[COUNT, 0] > 0)
        columns = {name: _compact(column[slots]) for name, column in columns.items()}
    else:  # most of that table would stay empty
        slots, columns = _sparse_sums(points, first, plan)
    to_keys = cells * n_bins - np.arange(cells.size) * n_slots
    return Tally(_compact(slots + to_keys[slots // n_slots]), columns, bool(points.weights))


def _sparse_sums(points: Points, first: Integers, plan: TallyPlan) -> tuple[Integers, Columns]:
    """Return the slots that have points, and a table with a row for each of those alone."""
    shape = points.shape
    rows, is_counted = np.empty(shape, np.int64), np.empty(shape, bool)
    for slab in slabs(shape, _SLAB_POINTS):
        bins = _bins(points.part(slab), plan)
        rows[slab], is_counted[slab] = bins + part(first, slab), bins < plan.n_bins
    if is_counted.all():
        slots, rows = distinct(rows)
    else:  # the others are not sorted, and share a last row
        slots, rows[is_counted] = distinct(rows[is_counted])
        rows[~is_counted] = slots.size
    placed = Points(codes=[rows], values=points.values, weights=points.weights)
    columns = _sums(placed, slots.size + 1, plan)
    return slots, {name: _compact(column[:-1]) for name, column in columns.items()}


def _sums(points: Points, n_slots: int, plan: TallyPlan) -> Columns:
    """Return a table of sums. The points' one code is their cell's first slot in it."""
    table = Table(n_slots)
    for weight, alike in _slabs_by_weight(points.shape, points.weights):
        _add_slabs(table, points, alike, weight, plan)
    return table.columns


def _add_slabs(
    table: Table, points: Points, alike: list[Slab], weight: Floats | None, plan: TallyPlan
) -> None:
    """Add slabs that have the same weights."""
    points, known = points._replace(weights=()), None
    if weight is not None and weight.shape == shape_of(alike[0]) and np.isnan(weight).any():
        # Pick out the points that have a weight. Of the cells' leads, these are few.
        known = np.flatnonzero(~np.isnan(weight))
        if not known.size:
            return
        weight = weight.take(known)
    bits, weights = digit_bits(plan.n_points), [] if weight is None else [weight]
    shape = shape_of(alike[0]) if known is None else known.shape
    of_weight: Columns = {(COUNT, 0): np.ones((1,) * len(shape), np.int64)}
    if weight is not None:
        of_weight |= in_digits(WEIGHT, weight, bits)
        if SQUARED_WEIGHT in plan.sums:
            of_weight |= in_digits(SQUARED_WEIGHT, weight**2, bits)
    for slab in alike:
        some = points.part(slab)
        if known is None:
            shape = shape_of(slab)
        else:
            some = some.mapped(partial(_picked, shape=shape_of(slab), chosen=known))
        some = some._replace(weights=weights)
        bins = _bins(some, plan) if some.sorted else None
        if bins is None or not bins.any():
            table.add(of_weight, some.codes[0], shape)
            bins = None
        else:
            table.add_weights(of_weight, some.codes[0], bins, plan.n_bins + 1)
        if some.values:
            _add_values(table, some, bins, shape, plan)


def _picked(array: NDArray[Any], shape: tuple[int, ...], chosen: Integers) -> NDArray[Any]:
    return array.reshape(1) if array.size == 1 else spread(array, shape).take(chosen)


def _add_values(
    table: Table, points: Points, bins: Integers | None, shape: tuple[int, ...], plan: TallyPlan
) -> None:
    """Add a slab's extremes and its weighted products. Without `bins`, all are in the first."""
    (first,), values = points.codes, points.values
    slots = first if bins is None else first + bins
    table.add({(name, 0): values[0] for name in plan.sums if name in EXTREMES}, slots, shape)
    products = [name for name in plan.sums if isinstance(name, tuple)]
    if products and bins is not None and first.size < bins.size and len(plan.sorters) == 1:
        # Only one bin matters. With zeros for the other points, whole axes share a slot again.
        slots, values = first, [np.where(bins, 0, each) for each in values]
    for name in products:
        terms = product([*points.weights, *(values[number] for number in name)])
        table.add(in_digits(name, terms, digit_bits(plan.n_points)), slots, shape)


def merge(tallies: Sequence[Tally], wanted: range) -> Tally:
    """Add up tallies, for the keys in `wanted`."""
    weighted = any(each.weighted for each in tallies)
    cuts = [slice(*(_rank(t.keys, end) for end in (wanted.start, wanted.stop))) for t in tallies]
    parts = [
        (each.keys[cut], {name: column[cut] for name, column in each.columns.items()})
        for each, cut in zip(tallies, cuts, strict=True)
        if cut.start < cut.stop
    ]
    if parts and all(low[-1] < high[0] for (low, _), (high, _) in pairwise(parts)):
        # They share no key, and need only be joined. The copy lets the rest of each be freed.
        joined = {
            name: np.concatenate([own.get(name, blank(name, n.size, np.int8)) for n, own in parts])
            for name in {name: None for _, own in parts for name in own}
        }
        return Tally(np.concatenate([keys for keys, _ in parts]), joined, weighted)
    keys, rows = distinct(np.concatenate([np.empty(0, np.int64), *(own for own, _ in parts)]))
    table, done = Table(keys.size), 0
    for own, columns in parts:
        table.add(columns, rows[done : done + own.size], own.shape)
        done += own.size
    narrow = {name: _compact(column) for name, column in table.columns.items()}
    return Tally(_compact(keys), narrow, weighted)


def _rank(keys: NDArray[Any], key: int) -> int:
    """Return the number of keys below one. A key of another type would have them all converted."""
    if key > np.iinfo(keys.dtype).max:
        return keys.size
    return int(np.searchsorted(keys, keys.dtype.type(key)))


def _compact(numbers: NDArray[Any]) -> NDArray[Any]:
    """Return integers in the narrowest type that holds them, since the tally of a map is large."""
    if numbers.dtype != np.int64 or not numbers.size:
        return numbers
    largest = max(int(numbers.max()), -int(numbers.min()))
    return numbers.astype(np.min_scalar_type(-largest - 1), copy=False)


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
        yield product([_checked(part(each, alike[0])) for each in factors]), alike


def _checked(weights: NDArray[Any]) -> NDArray[Any]:
    least, most = np.fmin.reduce(weights, axis=None), np.fmax.reduce(weights, axis=None)
    if least < 0 or most == np.inf:
        raise InputError(
            f"Weights must be finite and not negative, but they run from {least:g} to {most:g}. "
            "Set fill values to NaN, or pass `weights=False`."
        )
    return weights
