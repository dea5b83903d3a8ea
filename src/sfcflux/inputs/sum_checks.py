"""Sums are held against their values, since a file's labels do not always tell their period.

The evidence is a sample from the start of the record. Of lazy data it is read with the result.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import seconds_between
from sfcflux.errors import warn
from sfcflux.inputs import times
from sfcflux.inputs.accumulation import Accumulation
from sfcflux.inputs.fields import Notes
from sfcflux.inputs.pointwise import pointwise
from sfcflux.inputs.times import DAY, HOUR

#: A day of hourly stamps and three more, so that a restart has neighbours on both sides.
_STAMPS = 27
_POINTS_A_DIMENSION = 16
#: By SI units, the greatest usual rate. An hour's sum stays under it only in a dead calm.
_GREATEST_RATE = {"W m-2": 1500.0, "N m-2": 3.0}
#: The times after which models restart their sums, counted from 00 UTC.
_CYCLES = (DAY, 12 * HOUR, 6 * HOUR)
#: One reading contradicts another if it misses the values by less than this share of the other.
#: The share is greater for several teeth a day, and smaller where a restart is only inferred.
_FAIRLY, _CLEARLY, _SURELY = 0.4, 0.25, 0.05

#: Values by stamp and point.
Sample = NDArray[np.float64]


def checked(
    sums: xr.DataArray, summed: Accumulation, scale: float, rate: str, notes: Notes, fix: str
) -> xr.DataArray:
    """Return `sums`, which warn if their values contradict the period in `summed`.

    `scale` leads to their SI units, and `rate` names those of their rate.
    """
    if not sums.size:
        return sums
    sample, clock = _sample(sums, _STAMPS)
    elapsed = summed.seconds
    if isinstance(elapsed, xr.DataArray):
        along_time = elapsed.ndim == 1 and elapsed.dims == sample.dims[:1]
        # Over longer steps, the sun changes the rates too much to tell.
        clock = clock if along_time and _step(clock) <= 3 * HOUR else clock[:0]
        restarts = elapsed.to_numpy()[: clock.size] <= _step(clock) if clock.size else clock > 0
        contradicts, seen = partial(_is_level, restarts), "do not fall back where a sum restarts"
    else:
        contradicts, seen = partial(_is_sawtooth, clock), "grow and fall back, as running sums do"
    start = f"{sums.name!r} is read as a sum {summed.wording}, but its values"
    tests: dict[str, Callable[[Sample], bool]] = {
        f"{start} have the size of rates. Were they divided already? {fix}": partial(
            _has_size_of_rates, _GREATEST_RATE.get(rate, 0.0) / abs(scale)
        ),
        f"{start} {seen}. Name the product with `product=`. {fix}": contradicts,
    }
    if sums.chunks is None:
        if doubt := _first_doubt(tests, _by_stamp(sample.to_numpy())):
            notes.add(doubt, warn=True)
        return sums
    told = _verdict(partial(_tell, tests), sample)
    return pointwise(_unchanged, sums, told, dtype=sums.dtype).assign_attrs(sums.attrs)


def restarts_daily(sums: xr.DataArray) -> xr.DataArray:
    """Return whether a series looks more like sums since 00 UTC than like sums of equal periods."""
    sample, clock = _sample(sums, 10 * _STAMPS)
    return _verdict(partial(_falls_back, _after_restart(clock, DAY)), sample)


def _sample(sums: xr.DataArray, stamps: int) -> tuple[xr.DataArray, NDArray[Any]]:
    """Return the first stamps of some points, and their time [s] since the first midnight.

    The points lie in one chunk. Times are given only as far as they are evenly spaced.
    """
    time = times.valid_time(sums)
    dim = time.dims[0] if time is not None and time.ndim == 1 else None
    part = {}
    for other, size in sums.sizes.items():
        chunks = sums.variable.chunksizes.get(other, (size,))
        first, length = sum(chunks[: len(chunks) // 2]), chunks[len(chunks) // 2]
        part[other] = slice(first, first + length, max(1, length // _POINTS_A_DIMENSION))
    if time is None or dim is None:
        return xr.DataArray(sums.variable.isel(part)), np.empty(0)
    time = time[:stamps]
    steps = seconds_between(time.to_numpy())
    even = steps[np.logical_and.accumulate((steps == steps[:1]) & (steps > 0))]
    clock = float(times.second_of_day(time)[0]) + np.append(0.0, np.cumsum(even))
    return xr.DataArray(sums.variable.isel(part | {dim: slice(stamps)}).transpose(dim, ...)), clock


def _verdict(test: Callable[[Sample], bool], sample: xr.DataArray) -> xr.DataArray:
    """Return the result of a test, which is lazy if the sample is."""
    whole = sample if sample.chunks is None else sample.chunk(-1)
    verdict: xr.DataArray = xr.apply_ufunc(
        partial(_judge, test),
        whole,
        input_core_dims=[whole.dims],
        dask="parallelized",
        output_dtypes=[bool],
    )
    return verdict


def _judge(test: Callable[[Sample], bool], values: Any) -> Any:
    return np.asarray(test(_by_stamp(values)))


def _by_stamp(values: Any) -> Sample:
    values = np.atleast_1d(np.asarray(values, np.float64))
    return np.where(np.isfinite(values), values, np.nan).reshape(len(values), values[:1].size)


def _first_doubt(tests: dict[str, Callable[[Sample], bool]], values: Sample) -> str:
    return next((sentence for sentence, test in tests.items() if test(values)), "")


def _tell(tests: dict[str, Callable[[Sample], bool]], values: Sample) -> bool:
    if doubt := _first_doubt(tests, values):
        warn(doubt)
    return bool(doubt)


def _unchanged(values: Any, _: Any) -> Any:
    return values


def _has_size_of_rates(greatest: float, values: Sample) -> bool:
    sizes = np.abs(values[~np.isnan(values)])
    # Sunlight at night is nothing, or the noise of packing, in any units.
    return bool(
        sizes.size >= 2 and sizes.max() < greatest and np.quantile(sizes, 0.75) > greatest / 1000
    )


def _step(clock: NDArray[Any]) -> float:
    return float(clock[1] - clock[0]) if clock.size > 1 else np.inf


def _after_restart(clock: NDArray[Any], cycle: float) -> NDArray[np.bool_]:
    """Return which stamps would be the first of a sum. That of a restart closes the sum before."""
    return np.asarray(np.where(clock % cycle > 0, clock % cycle, cycle) <= _step(clock))


def _mean(values: Sample) -> float:
    """Return the mean size, or NaN if there is no value."""
    sizes = np.abs(values[~np.isnan(values)])
    return float(sizes.mean()) if sizes.size else np.nan


def _misses(restarts: NDArray[np.bool_], values: Sample) -> tuple[float, float]:
    """Return how far the values just after restarts lie from what each of two readings expects.

    Rates change little from stamp to stamp. So the first value of a running sum is near the
    increments on either side of it, and a sum over a fixed period is near the one before.
    """
    values = np.pad(values[: restarts.size], ((2, 1), (0, 0)), constant_values=np.nan)
    at = np.flatnonzero(restarts) + 2
    at = at[at > 2]
    first, last = values[at], values[at - 1]
    increments = np.stack([last - values[at - 2], values[at + 1] - first])
    return _mean(first - increments), _mean(first - last)


def _falls_back(restarts: NDArray[np.bool_], values: Sample) -> bool:
    as_running, as_fixed = _misses(restarts, values)
    return as_running < as_fixed


def _is_level(restarts: NDArray[np.bool_], values: Sample) -> bool:
    as_running, as_fixed = _misses(restarts, values)
    # In a few stamps, the two values at one restart may be equal by chance.
    return int((~restarts).sum()) >= 4 and as_fixed < _CLEARLY * as_running


def _is_sawtooth(clock: NDArray[Any], values: Sample) -> bool:
    values, step, share = values[: clock.size], _step(clock), _CLEARLY
    if step == HOUR and clock.size == 24 and clock[0] == HOUR:
        # One whole day has no restart, but its first hour stands in for that of the next day.
        values, clock = np.concatenate([values, values[:1]]), np.append(clock, DAY + HOUR)
        share = _SURELY
    for cycle in (cycle for cycle in _CYCLES if cycle >= 2 * step):
        restarts = _after_restart(clock, cycle)
        as_running, as_fixed = _misses(restarts, values)
        before, after = values[:-1][~restarts[1:]], values[1:][~restarts[1:]]
        # A steady rate falls back by all of a cycle's increments but one.
        falls = as_fixed > _CLEARLY * (cycle / step - 1) * _mean(after - before)
        # With few stamps a day, the sun alone makes one tooth a day, but none that always grows.
        may_be_sun = step > HOUR and (cycle == DAY or restarts[1:].sum() < 2)
        grows = _mean(np.heaviside((after - before) * before, 0)) > 0.9
        limit = _FAIRLY if HOUR < step <= cycle / 4 and not may_be_sun else share
        if as_running < limit * as_fixed and falls and (grows or not may_be_sun):
            return True
    return False
