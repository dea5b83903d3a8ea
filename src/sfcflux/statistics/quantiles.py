"""Weighted quantiles in one pass, from bins whose width is a fixed part of their value."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.statistics import bootstrap
from sfcflux.statistics.arrays import distinct
from sfcflux.statistics.exact import Floats, Integers
from sfcflux.statistics.measures import CellAxes, Measure
from sfcflux.statistics.table import COUNT, LEAST, MOST, SQUARED_WEIGHT, WEIGHT
from sfcflux.statistics.tally import Tally

#: The bits of a float32's fraction: those that keep a bin narrower than 1 %, and all of them.
_FEWEST_BITS, _ALL_BITS = 7, 23
#: More bits for a temperature or a pressure, which varies by a small part of its value.
_NARROW_BITS = 5
#: The powers of 2, of either sign, that the values of a group may be expected to fill.
_OCTAVES = 32
_FEW_POINTS = 2**16
#: To save memory, bins may be widened until so many are filled in all, and down to so few bits.
_MOST_FILLED, _ROUGH_BITS = 2**24, 2


def _summed(index: Integers, terms: Floats, size: int = 0) -> Floats:
    return np.bincount(index, terms, size).astype(float)  # without terms they would be integers


def _by_group(terms: Floats, sizes: Integers) -> Floats:
    """Return the sums of consecutive groups of so many terms."""
    sums, filled = np.zeros(sizes.size), sizes > 0
    sums[filled] = np.add.reduceat(terms, (sizes.cumsum() - sizes)[filled])
    return sums


@dataclass(frozen=True)
class _Digits:
    """A bin for each sign, exponent and first `bits` of the fraction of a float32."""

    bits: int

    @property
    def count(self) -> int:
        return 2 ** (9 + self.bits)

    def locate(self, values: NDArray[Any]) -> NDArray[np.intp]:
        with np.errstate(over="ignore"):
            pattern = values.astype(np.float32).view(np.int32)
        pattern ^= (pattern >> 31) | np.int32(-(2**31))  # read without a sign, it rises with them
        return (pattern.view(np.uint32) >> _ALL_BITS - self.bits).astype(np.intp)

    def lacks(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        return np.isnan(values)


class Quantiles(Measure):
    """Quantiles as xarray weighs them. With equal weights they are NumPy's.

    The bins are as fine as is cheap, and few points get a bin each. `narrow` values, such as
    temperatures in K, get finer ones. With `may_widen`, bins are widened where there are so many
    groups that they would not fit in memory.
    """

    sums = (SQUARED_WEIGHT, LEAST, MOST)  # a bin's extremes say where in it the values lie

    def __init__(
        self,
        levels: Sequence[float],
        n_points: int,
        n_groups: int,
        *,
        narrow: bool,
        may_widen: bool,
    ) -> None:
        each, usual = -(-n_points // max(n_groups, 1)), _OCTAVES << _FEWEST_BITS
        if n_points <= _FEW_POINTS or each <= usual // 4:
            bits, filled = _ALL_BITS, max(each, 1)
        else:
            spare = min(max(5 - n_groups.bit_length(), 0), 4)
            bits, filled = _FEWEST_BITS + spare + _NARROW_BITS * narrow, min(each, usual << spare)
        if may_widen and n_groups * filled > _MOST_FILLED and filled > _OCTAVES << _ROUGH_BITS:
            bits = max((_MOST_FILLED // (n_groups * _OCTAVES)).bit_length() - 1, _ROUGH_BITS)
            filled = _OCTAVES << bits
        self.levels, self.shape = tuple(levels), (len(levels),)
        self.sorters, self.size = (_Digits(bits),), filled

    def finish(self, tally: Tally, n_cells: int, axes: CellAxes) -> Sequence[Floats]:
        """Return the results on (cell, group, level[, bound]), the count and the weight."""
        n_bins, n_groups = self.sorters[0].count, n_cells * axes.groups
        names = COUNT, WEIGHT, SQUARED_WEIGHT
        sums = [*map(tally.total, names)] if tally.weighted else [tally.total(COUNT)] * 3
        _, weight, squared = sums
        keys, least, most = tally.keys, tally.total(LEAST), tally.total(MOST)
        if axes.confidence:  # join each bin's blocks of time
            cell, block, group, own = np.unravel_index(
                keys, (n_cells, axes.blocks, axes.groups, n_bins)
            )
            group = cell * axes.groups + group
            keys, row = distinct(group * n_bins + own)
            sums, (least, most) = [_summed(row, s) for s in sums], np.full((2, keys.size), np.nan)
            np.fmin.at(least, row, tally.total(LEAST))
            np.fmax.at(most, row, tally.total(MOST))
        sizes = np.diff(np.searchsorted(keys, n_bins * np.arange(n_groups + 1)))
        count, total, squares = (_by_group(each, sizes) for each in sums)
        results = self._levels(sizes, sums[1], least, most, squares)
        if not axes.confidence:
            return results, count, total

        bounds, n_blocks = np.full((*results.shape, 2), np.nan), np.zeros(n_groups, int)
        order = np.argsort(group, kind="stable")
        for number, mine in enumerate(np.split(order, np.bincount(group).cumsum()[:-1])):
            (used, which), (rows, column) = distinct(block[mine]), distinct(row[mine])
            n_blocks[number : number + 1] = used.size
            if used.size >= bootstrap.FEWEST_BLOCKS:
                table = np.zeros((used.size, rows.size))
                table[which, column] = weight[mine]
                resampled = self._resampled(
                    table, least[rows], most[rows], _summed(which, squared[mine])
                )
                bounds[number] = bootstrap.interval(resampled.T, n_blocks[number], axes.confidence)
        bootstrap.warn_of_few_blocks(n_blocks)
        return np.concatenate([results[..., None], bounds], axis=-1), count, total

    def _resampled(self, weight: Floats, least: Floats, most: Floats, squares: Floats) -> Floats:
        """Return the quantiles of each resample of one group's weights on (block, bin)."""
        draws = bootstrap.draws(len(weight))
        firsts = self._runs(draws, weight, squares)
        weight, least = np.add.reduceat(weight, firsts, axis=1), least[firsts]
        most, found = np.maximum.reduceat(most, firsts), []
        for some in np.array_split(draws, 1 + least.size // 64):
            sums = (some @ weight).ravel(), np.tile(least, len(some)), np.tile(most, len(some))
            found.append(self._levels(np.full(len(some), least.size), *sums, some @ squares))
        return np.concatenate(found)

    def _runs(self, draws: Floats, weight: Floats, squares: Floats) -> Integers:
        """Return the first of each run of bins that can stand as one.

        A look at coarse bins shows which hold a quantile in any resample. Only those stay apart.
        """
        n_bins = weight.shape[1]
        step = isqrt(n_bins)
        coarse = draws @ np.add.reduceat(weight, np.arange(0, n_bins, step), axis=1)
        total = coarse.sum(axis=1, keepdims=True)
        top, width = coarse.cumsum(axis=1) / total, (draws @ squares)[:, None] / total**2
        bottom, is_near = top - coarse / total, np.zeros(coarse.shape[1], bool)
        for level in self.levels:
            is_near |= ((top >= level - 2 * width) & (bottom <= level + 2 * width)).any(axis=0)
        apart = np.repeat(is_near, step)[:n_bins]
        return np.flatnonzero(apart | np.r_[True, apart[:-1]])

    def _levels(
        self, sizes: Integers, weight: Floats, least: Floats, most: Floats, squares: Floats
    ) -> Floats:
        """Return the quantiles on (group, level), from so many rising bins of each group in turn.

        Each is the mean of the values over one point's worth of the cumulative weight, for which
        the points are counted by their effective number (Kish's).
        """
        n_groups, ends, total = sizes.size, sizes.cumsum(), _by_group(weight, sizes)
        firsts = ends - sizes
        part = weight / np.repeat(np.where(total > 0, total, 1), sizes)
        # As integers the running sums are exact, even where they wrap, so no group feels another.
        running = np.zeros(part.size + 1, np.int64)
        np.cumsum(np.rint(part * 2.0**62).astype(np.int64), out=running[1:])
        reached = running[1:] - np.repeat(running[firsts], sizes)
        width, results = squares / total**2, []
        for level in self.levels:
            start = level * (1 - width)
            # Only the few bins from the one that reaches `start` to that which reaches the end.
            first, last = (_reaching(reached, firsts, ends, at) for at in (start, start + width))
            lengths = np.where(total > 0, last - first + 1, 0)
            group = np.repeat(np.arange(n_groups), lengths)
            near = np.arange(group.size) + (first - lengths.cumsum() + lengths)[group]
            top = reached[near] / 2.0**62
            bottom = top - part[near]
            low, high = np.maximum(bottom, start[group]), np.minimum(top, (start + width)[group])
            met = high - low > 1e-6 * width[group]  # less is the rounding of the sums
            group, near, low, high = group[met], near[met], low[met], high[met]
            within = ((low + high) / 2 - bottom[met]) / part[near]
            values = least[near] + np.nan_to_num(most[near] - least[near]) * within
            overlap = (high - low) / _summed(group, high - low, n_groups)[group]
            results.append(_summed(group, overlap * values, n_groups))
        return np.where(total[:, None] > 0, np.stack(results, axis=-1), np.nan)


def _reaching(reached: Integers, firsts: Integers, ends: Integers, share: Floats) -> Integers:
    """Return each group's first bin that reaches a share of its weight, or else its last bin."""
    low, high = firsts, ends - 1
    while (is_open := low < high).any():  # bisect all groups at once
        middle = (low + high) // 2
        is_short = is_open & (reached[middle] < share * 2.0**62)
        low, high = np.where(is_short, middle + 1, low), np.where(is_open & ~is_short, middle, high)
    return low
