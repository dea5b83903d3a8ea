"""Warn where the points that are pooled do not stand for equal times, or for the same thing."""

from collections.abc import Collection, Hashable

import numpy as np
import xarray as xr

from sfcflux.cf import find_time, is_height, seconds_between
from sfcflux.cf.vertical import vertical_dims
from sfcflux.errors import warn

#: Uneven steps warn if weighting by their length would move more of the weight than this.
_MOST_MISPLACED = 0.05
#: A longer step counts if it comes so many times in a row, in a short and in a long record.
#: Otherwise it is a gap.
_RUN, _LONG_RUN = 3, 24


def warn_of_pooled_dims(
    points: xr.DataArray, source: xr.Dataset, pooled: Collection[Hashable]
) -> None:
    """Warn if a height, or a dim that only a keyword has, is reduced without being named."""
    heights = vertical_dims(points)
    for name, coord in source.variables.items():  # a mast's heights may change with time
        if is_height(name, coord.attrs):
            heights += [dim for dim in coord.dims if "lev" in str(dim).lower()]
    odd = [
        dim
        for dim, size in points.sizes.items()
        if dim in pooled and size > 1 and (dim in heights or dim not in source.dims)
    ]
    if odd:
        others = [str(dim) for dim in points.dims if dim in pooled and dim not in odd]
        keep = f"Pass `dim={others!r}` for a result each" if others else "Select one"
        warn(
            f"All values of {' and '.join(map(repr, odd))} are pooled. {keep}, or "
            f"`dim={[*others, *map(str, odd)]!r}` to pool them."
        )


def warn_of_uneven_steps(
    grid: xr.Dataset, reduced: Collection[Hashable], periods: xr.Variable | None
) -> None:
    """Warn if the time step changes within a result, as each time counts alike."""
    time = find_time(grid)
    if time is None or time.size <= _RUN or not set(time.dims) <= set(reduced):
        return
    values = time.to_numpy().ravel()
    known = np.flatnonzero(time.notnull().to_numpy().ravel())
    stamps, first = np.unique(values[known], return_index=True)
    if stamps.size <= _RUN:
        return
    windows = np.lib.stride_tricks.sliding_window_view
    run = min(max(stamps.size // 30, _RUN), _LONG_RUN)
    gaps = seconds_between(stamps)
    if gaps.max() == gaps.min():
        return
    least = windows(gaps, run).min(axis=1)
    is_step = (windows(gaps, run) < 1.2 * least[:, None]).mean(axis=1) > 0.5  # not several gaps
    lasting = np.where(is_step, least, np.quantile(gaps, 0.1))
    steps = windows(np.pad(lasting, run - 1), run).max(axis=1)
    period = np.zeros(steps.size, int)
    if periods is not None:
        period = periods.transpose(*time.dims).to_numpy().ravel()[known[first[:-1]]]
    usual = np.bincount(period, steps)[period] / np.bincount(period)[period]
    if usual.all() and np.abs(steps / usual - 1).mean() / 2 > _MOST_MISPLACED:
        warn(
            f"The time steps are uneven, from {steps.min() / 3600:.3g} to {steps.max() / 3600:.3g} "
            "hours, but each time counts alike, so the densely sampled part weighs more. Select "
            "times at one step, or give each its duration with `weights=`."
        )
