"""Intervals from resampling whole blocks of time, which keeps the weather's memory within each."""

from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.errors import InputError, warn
from sfcflux.statistics.exact import Floats

BOUNDS = ("estimate", "lower", "upper")
RESAMPLES = 1000
FEWEST_BLOCKS = 5
#: In a longer record, block n is added to block n modulo this. Sums of independent blocks are
#: independent too, and memory then stays flat.
MOST_BLOCKS = 512


@lru_cache(maxsize=16)
def draws(n_blocks: int) -> Floats:
    """Return how often each block is drawn in each resample: the same in every run."""
    drawn = np.random.default_rng(n_blocks).integers(n_blocks, size=(RESAMPLES, n_blocks))
    drawn += n_blocks * np.arange(RESAMPLES)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def resampled(sums: Floats) -> Floats:
    """Return sums on (cell, block, ...) for each resample, on (resample, cell, ...).

    In memory the resamples lie side by side, which is how they are sorted.
    """
    by_block = np.moveaxis(sums, 1, -1)
    return np.moveaxis(np.tensordot(by_block, draws(sums.shape[1]).T, 1), -1, 0)


@lru_cache(maxsize=4)
def _tails(confidence: float) -> Floats:
    """Return the share of the resamples to cut off at each end, by the number of blocks.

    Plain percentiles are too narrow for few blocks. These are widened to match Student's interval
    for a mean: the expanded percentile interval.
    """
    from scipy.special import ndtr, stdtrit

    n = np.arange(FEWEST_BLOCKS, MOST_BLOCKS + 1)
    student = stdtrit(n - 1, (1 + confidence) / 2)
    return np.append(np.full(FEWEST_BLOCKS, np.nan), ndtr(-np.sqrt(n / (n - 1)) * student))


def interval(resampled: Floats, n_blocks: NDArray[Any], confidence: float) -> Floats:
    """Return the lower and the upper bound along the last axis, which held the resamples.

    `n_blocks` are the blocks behind each result. With too few, its bounds are NaN.
    """
    rising = np.sort(resampled, axis=-1)  # a resample without a result is NaN, and comes last
    last, has_gaps = np.full(rising.shape[:-1], RESAMPLES - 1), np.isnan(rising[..., -1])
    last[has_gaps] = np.maximum((~np.isnan(rising[has_gaps])).sum(axis=-1) - 1, 0)
    tail = np.broadcast_to(_tails(confidence)[n_blocks], last.shape)
    cut = np.rint(np.nan_to_num(tail) * last).astype(np.intp)
    bounds = np.take_along_axis(rising, np.stack([cut, last - cut], axis=-1), axis=-1)
    return np.where(np.isnan(tail)[..., None], np.nan, bounds)


def warn_of_few_blocks(n_blocks: NDArray[Any]) -> None:
    """Warn if any result has values, but in too few blocks for an interval."""
    if ((n_blocks > 0) & (n_blocks < FEWEST_BLOCKS)).any():
        warn(
            f"Some results have values in fewer than {FEWEST_BLOCKS} blocks of time, so their "
            "bounds are NaN. Pass a shorter `block=`, or make fewer groups."
        )


def checked_level(confidence: Any, block: Any) -> float | None:
    """Return the level of the interval that the options ask for, if any."""
    if confidence is None:
        if block is not None:
            raise InputError(f"`block={block!r}` is for an interval. Pass `confidence=0.95` too.")
        return None
    if not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        raise InputError(
            f"confidence must lie between 0 and 1, such as `confidence=0.95`; got {confidence!r}."
        )
    return float(confidence)
