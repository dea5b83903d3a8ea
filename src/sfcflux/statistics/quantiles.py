"""Weighted quantiles in one pass, from bins whose width is a fixed part of their value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.statistics import bootstrap
from sfcflux.statistics.arrays import distinct
from sfcflux.statistics.exact import Floats, Integers
from sfcflux.statistics.measures import CellAxes, Measure
from sfcflux.statistics.tally import COUNT, LEAST, MOST, SQUARED_WEIGHT, WEIGHT, Tally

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
        cell, block, group, own = np.unravel_index(
            tally.keys, (n_cells, axes.blocks, axes.groups, n_bins)
        )
        group = cell * axes.groups + group
        keys, row = distinct(group * n_bins + own)
        least, most = np.full((2, keys.size), np.nan)
        np.fmin.at(least, row, tally.total(LEAST))
        np.fmax.at(most, row, tally.total(MOST))
        weight, squared = tally.total(WEIGHT), tally.total(SQUARED_WEIGHT)
        count, total, squares = (
            _summed(group, sums, n_groups) for sums in (tally.total(COUNT), weight, squared)
        )
        results = self._levels(keys // n_bins, _summed(row, weight), least, most, squares)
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
        found = []
        for draws in np.array_split(bootstrap.draws(len(weight)), 1 + least.size // 256):
            weights = draws @ weight
            number, column = np.nonzero(weights)
            sums = weights[number, column], least[column], most[column], draws @ squares
            found.append(self._levels(number, *sums))
        return np.concatenate(found)

    def _levels(
        self, group: Integers, weight: Floats, least: Floats, most: Floats, squares: Floats
    ) -> Floats:
        """Return the quantiles on (group, level), from bins in the order of group and value.

        Each is the mean of the values over one point's worth of the cumulative weight, for which
        the points are counted by their effective number (Kish's).
        """
        n_groups = squares.size
        total = _summed(group, weight, n_groups)
        part = np.nan_to_num(weight / total[group])
        # As integers the running sums are exact, even where they wrap, so no group feels another.
        whole = np.rint(part * 2.0**62).astype(np.uint64)
        running = np.cumsum(whole)
        top = (running - (running - whole)[np.searchsorted(group, group)]) / 2.0**62
        bottom, width = top - part, (squares / total**2)[group]
        results = []
        for level in self.levels:
            start = level * (1 - width)
            low, high = np.maximum(bottom, start), np.minimum(top, start + width)
            met = np.flatnonzero(high - low > 1e-6 * width)  # less is the rounding of the sums
            within = ((low[met] + high[met]) / 2 - bottom[met]) / part[met]
            values = least[met] + np.nan_to_num(most[met] - least[met]) * within
            overlap = high[met] - low[met]
            overlap /= _summed(group[met], overlap, n_groups)[group[met]]
            results.append(_summed(group[met], overlap * values, n_groups))
        return np.where(total[:, None] > 0, np.stack(results, axis=-1), np.nan)
