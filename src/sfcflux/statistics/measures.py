"""What is made of a tally: shares and moments, each with its interval if one is asked for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.errors import warn
from sfcflux.statistics import bootstrap
from sfcflux.statistics.bins import Bins
from sfcflux.statistics.exact import Floats
from sfcflux.statistics.table import COUNT, EXTREMES, LEAST, MOST, WEIGHT, SumName
from sfcflux.statistics.tally import Sorter, Tally

#: Each sum on (..., group, bin).
Sums = Mapping[SumName, Floats]

_RESAMPLED_AT_A_TIME = 2**17  # numbers, which then stay in the cache
#: A variance below this part of the mean square is only its rounding.
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True, kw_only=True)
class CellAxes:
    """The axes of the keys between a cell and a measure's own bins, and the interval's level."""

    blocks: int
    #: The groups of one cell. They are resampled together.
    groups: int
    confidence: float | None
    #: The number of times on (block, group), where groups of time are resampled together.
    times: NDArray[Any] | None = None


class Measure(ABC):
    """The sums that some results need, and the way from those to the results."""

    #: The bins into which the values are sorted.
    sorters: tuple[Sorter, ...]
    #: The shape of the results for one group.
    shape: tuple[int, ...]
    #: The sums that it needs beside the count and the weight.
    sums: tuple[SumName, ...] = ()
    #: The number of bins that one group is likely to fill.
    size: int
    #: The bins of the points that have a value.
    counted = slice(None)
    #: Whether the results compare the groups, which must then be finished together.
    across_groups = False

    @abstractmethod
    def finish(self, tally: Tally, n_cells: int, axes: CellAxes) -> Sequence[Floats]:
        """Return the results on (cell, group, result[, bound]), the count and the weight."""


class DenseMeasure(Measure):
    """A measure with so few bins that each sum can be laid out in full."""

    #: For each result, or for all, whether resampling says anything about it.
    has_interval: Sequence[bool] = (True,)
    #: The bins that `estimate` reads. Only these are resampled.
    needed = slice(None)

    @abstractmethod
    def estimate(self, sums: Sums) -> Floats:
        """Return the results on (..., group, result)."""

    def check(self, sums: Sums) -> None:
        """Warn of what makes the results doubtful."""

    def finish(self, tally: Tally, n_cells: int, axes: CellAxes) -> Sequence[Floats]:
        """Return the results on (cell, group, result[, bound]), the count and the weight."""
        shape = n_cells, axes.blocks, axes.groups, self.size
        by_block, pooled = {}, {}
        for name in (COUNT, WEIGHT, *self.sums):
            pool: np.ufunc = EXTREMES.get(name, np.add)
            table = by_block[name] = np.full(shape, np.nan if name in EXTREMES else 0.0)
            table.reshape(-1)[tally.keys] = tally.total(name)
            pooled[name] = table[:, 0] if axes.blocks == 1 else pool.reduce(table, axis=1)
        self.check(pooled)
        results = self.estimate(pooled)
        if axes.confidence:
            bounds = self._bounds(by_block, results.shape, axes.confidence, axes.times)
            bounds[..., ~np.broadcast_to(self.has_interval, results.shape[-1]), :] = np.nan
            results = np.concatenate([results[..., None], bounds], axis=-1)
        return results, *(pooled[name][..., self.counted].sum(axis=-1) for name in (COUNT, WEIGHT))

    def _bounds(
        self, by_block: Sums, shape: tuple[int, ...], confidence: float, times: NDArray[Any] | None
    ) -> Floats:
        """Resample, in each cell, the blocks that have points there."""
        used = by_block[COUNT].sum(axis=(2, 3)) > 0
        n_blocks = by_block[COUNT][..., self.counted].any(axis=3).sum(axis=1)
        bootstrap.warn_of_few_blocks(n_blocks)
        bounds, n_used = np.full((*shape, 2), np.nan), used.sum(axis=1)
        own = by_block[COUNT][..., self.needed].shape[2:]
        step = max(1, _RESAMPLED_AT_A_TIME // (bootstrap.RESAMPLES * prod(own)))
        for n in np.unique(n_used[n_used >= bootstrap.FEWEST_BLOCKS]).tolist():
            alike = np.flatnonzero(n_used == n)
            for cells in np.split(alike, range(step, alike.size, step)):
                rows = cells[:, None], np.nonzero(used[cells])[1].reshape(-1, n)
                resampled = {
                    name: bootstrap.resampled(table[..., self.needed][rows])
                    for name, table in by_block.items()
                    if name != COUNT and name not in EXTREMES
                }
                if times is not None:  # scale each group to its true length, as a share needs
                    ratio = times[rows[1]].sum(axis=1) / bootstrap.resampled(times[rows[1]])
                    stretch = np.nan_to_num(ratio, nan=1, posinf=np.nan)[..., None]
                    resampled = {name: each * stretch for name, each in resampled.items()}
                unknown = np.broadcast_to(np.nan, resampled[WEIGHT].shape)
                results = self.estimate(dict.fromkeys(by_block, unknown) | resampled)
                results = np.moveaxis(results, 0, -1)
                bounds[cells] = bootstrap.interval(results, n_blocks[cells, :, None], confidence)
        return bounds


class Shares(DenseMeasure):
    """The part of the weight in each bin of one or more variables."""

    def __init__(self, bins: tuple[Bins, ...]) -> None:
        self.sorters = bins
        self.shape = tuple(each.count for each in bins)
        self.size = prod(self.shape)

    def estimate(self, sums: Sums) -> Floats:
        """Return the shares."""
        return sums[WEIGHT] / sums[WEIGHT].sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class _Gaps:
    """Two bins: for the points that have a value, and for those that have none."""

    count = 2

    def locate(self, values: NDArray[Any]) -> NDArray[np.intp]:
        return np.isnan(values).astype(np.intp)

    def lacks(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        return np.zeros(values.shape, bool)


#: The sums that each statistic needs. (0,) is that of w x, and (0, 0) that of w x².
MOMENTS: dict[str, tuple[SumName, ...]] = {
    "mean": ((0,),),
    "std": ((0,), (0, 0)),
    "min": (LEAST,),
    "max": (MOST,),
    "share": ((0,),),
    "count": (),
    "coverage": (),
}


class Moments(DenseMeasure):
    """Statistics of one variable that follow from its sums."""

    sorters = (_Gaps(),)  # gaps are counted apart, for the coverage
    size = _Gaps.count
    counted = slice(1)

    def __init__(self, variable: str, names: tuple[str, ...]) -> None:
        self.variable, self.names = variable, names
        self.shape = (len(names),)
        self.sums = tuple(dict.fromkeys(each for name in names for each in MOMENTS[name]))
        self.across_groups = "share" in names  # of the total over the groups
        self.needed = slice(None) if "coverage" in names else self.counted
        # No resample goes beyond the extremes, and the count is known.
        self.has_interval = [name not in ("min", "max", "count") for name in names]

    def estimate(self, sums: Sums) -> Floats:
        """Return the statistics."""
        own = {name: table[..., 0] for name, table in sums.items()}
        formulas: dict[str, Callable[[], Floats]] = {
            "mean": lambda: own[0,] / own[WEIGHT],
            "std": lambda: np.sqrt(variance(own[0, 0] / own[WEIGHT], own[0,] / own[WEIGHT])),
            "min": lambda: own[LEAST],
            "max": lambda: own[MOST],
            "share": lambda: own[0,] / own[0,].sum(axis=-1, keepdims=True),
            "count": lambda: own[COUNT],
            "coverage": lambda: own[WEIGHT] / sums[WEIGHT].sum(axis=-1),
        }
        return np.stack([formulas[name]() for name in self.names], axis=-1)

    def check(self, sums: Sums) -> None:
        """Warn of a mean that is infinite."""
        if (0,) in sums and not np.isfinite(sums[0,]).all():
            warn(
                f"{self.variable!r} is infinite at some points, as in calm air, so its sums are "
                "not finite either. Pass `stats='median'`, or leave those points out with "
                "`where=`."
            )


def variance(mean_square: Floats, mean: Floats) -> Floats:
    """Return the variance from the first two moments."""
    excess = mean_square - mean**2
    return np.where(excess <= _ROUNDING * mean_square, 0.0, excess)
