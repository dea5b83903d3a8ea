"""Sums are held against their values, since a file's labels do not always tell their period.

Files may have been treated differently before they were joined, so a record is judged in pieces.
Under dask each chunk is judged by its own values, when the result is computed.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import seconds_between
from sfcflux.errors import warn
from sfcflux.inputs import times
from sfcflux.inputs.accumulation import Accumulation
from sfcflux.inputs.definitions import Input
from sfcflux.inputs.fields import Notes
from sfcflux.inputs.pointwise import pointwise
from sfcflux.inputs.times import DAY, HOUR
from sfcflux.internals import is_in_memory

#: A day of hourly stamps and three more, so that a restart has neighbours on both sides.
_STAMPS = 27
_POINTS_A_DIMENSION = 16
#: So many points are not all odd by chance. Fewer need three days to show a sawtooth.
_MANY_POINTS = 64
_MOST_PIECES = 64
#: These are truly next to nothing for days on end in a polar winter.
_FAINT = ("latent_heat_flux", "downwelling_shortwave", "upwelling_shortwave", "net_shortwave")
#: By SI units, the greatest usual rate. An hour's sum stays under it only in a dead calm.
_GREATEST_RATE = {"W m-2": 1500.0, "N m-2": 3.0}
#: The times after which models restart their sums, counted from 00 UTC.
_CYCLES = (DAY, 12 * HOUR, 6 * HOUR)
#: One reading contradicts another if it misses the values by less than this share of the other.
#: The share is greater for several teeth a day, and smaller where a restart is only inferred.
_FAIRLY, _CLEARLY, _SURELY = 0.4, 0.25, 0.05

#: Values by stamp and point.
Sample = NDArray[np.float64]


@dataclass(frozen=True)
class Check:
    """What the values of one variable should look like, and the warnings if they do not."""

    wrong_shape: str
    #: Whether they are read as running sums, which fall back at each restart.
    running: bool = False
    wrong_size: str = ""
    #: The greatest usual rate, in the units of the values.
    greatest: float = 0.0
    faint: bool = False

    def at_start(self, values: Sample, clock: NDArray[Any], elapsed: NDArray[Any]) -> str:
        """Return the warning on the first stamps, however few they are, or nothing."""
        return self._size(values, elapsed) or self._shape(values, clock, elapsed)

    def in_pieces(self, values: Sample, clock: NDArray[Any], elapsed: NDArray[Any]) -> str:
        """Return the first warning on any piece. Among many pieces, chance must be ruled out."""
        stamps, wide = len(values), values.shape[1] >= _MANY_POINTS
        shows_size = (stamps >= 24 and wide) if self.faint else (stamps >= 24 or wide)
        for part in _pieces(stamps, 24) if shows_size else ():
            if doubt := self._size(values[part], elapsed[part]):
                return doubt
        least = 24 if wide else 72
        for part in _pieces(stamps, 72) if stamps >= least else ():
            if doubt := self._shape(values[part], clock[part], elapsed[part]):
                return doubt
        return ""

    def _size(self, values: Sample, elapsed: NDArray[Any]) -> str:
        # A sum over several hours may have been divided by its own period, or by one hour.
        hours = np.fmax(elapsed / HOUR, 1)[:, None]
        divided = any(_has_size_of_rates(self.greatest, v) for v in (values, values / hours))
        return self.wrong_size if divided else ""

    def _shape(self, values: Sample, clock: NDArray[Any], elapsed: NDArray[Any]) -> str:
        clock = _even_part(clock)
        step = _step(clock)
        if not self.running:
            return self.wrong_shape if _is_sawtooth(clock, values) else ""
        # Over longer steps, the sun changes the rates too much to tell.
        told = step <= 3 * HOUR and not np.isnan(elapsed).any()
        return self.wrong_shape if told and _is_level(elapsed[: clock.size] <= step, values) else ""


def checked(
    sums: xr.DataArray, summed: Accumulation, scale: float, wanted: Input, notes: Notes, fix: str
) -> xr.DataArray:
    """Return `sums`, which warn if their values contradict the period in `summed`.

    `scale` leads to their SI units.
    """
    running = isinstance(summed.seconds, xr.DataArray)
    seen = "grow and fall back, as running sums do"
    seen = "do not fall back where a sum restarts" if running else seen
    start = f"{sums.name!r} is read as a sum {summed.wording}, but its values"
    check = Check(
        f"{start} {seen}. Name the product with `product=`. {fix}",
        running,
        f"{start} have the size of rates, in some of the record at least. Were they divided "
        f"already? Pass them undivided, in every file. {'' if running else fix}".strip(),
        _GREATEST_RATE.get(wanted.units, 0.0) / abs(scale),
        wanted.name in _FAINT,
    )
    return held_against(check, sums, notes, summed.seconds)


def held_against(
    check: Check, data: xr.DataArray, notes: Notes, seconds: float | xr.DataArray = np.nan
) -> xr.DataArray:
    """Return `data`, which warn if they fail `check`. Each value is a sum over `seconds`."""
    if not data.size:
        return data
    dim, clock = _clock(data)
    elapsed = xr.DataArray(seconds)
    along_time = elapsed.dims in ((), (dim,))
    elapsed_by_stamp = np.broadcast_to(elapsed if along_time else np.nan, clock.shape)
    at_start = partial(check.at_start, clock=clock[:_STAMPS], elapsed=elapsed_by_stamp[:_STAMPS])
    start = _sample(data, dim, slice(_STAMPS))
    if data.chunks is None:
        # Of a file that is still on disk, only the two ends are read.
        rest = slice(None) if is_in_memory(data.variable) else slice(-3 * _STAMPS, None)
        doubt = at_start(_by_stamp(start)) or check.in_pieces(
            _by_stamp(_sample(data, dim, rest)), clock[rest], elapsed_by_stamp[rest]
        )
        if doubt:
            notes.warn(doubt)
        return data
    told = _verdict(partial(_tell, at_start), start)
    if dim is None:
        return pointwise(_unchanged, data, told, dtype=data.dtype).assign_attrs(data.attrs)
    by_stamp = (xr.DataArray(values, dims=[dim]) for values in (clock, elapsed_by_stamp))
    judge = partial(_checked_chunk, check, data.get_axis_num(dim))
    each = pointwise(judge, data, *by_stamp, dtype=data.dtype)
    # A chunk may be too short to tell. So those of the first stamps are also judged together.
    ends = np.cumsum(data.variable.chunksizes[dim])
    end = ends[min(int(np.searchsorted(ends, _STAMPS)), ends.size - 1)]
    head = pointwise(_unchanged, each.isel({dim: slice(end)}), told, dtype=data.dtype)
    parts = [head.variable, each.variable.isel({dim: slice(end, None)})]
    return data.copy(data=xr.Variable.concat([part for part in parts if part.size], dim).data)


def restarts_daily(sums: xr.DataArray) -> xr.DataArray:
    """Return whether a series looks more like sums since 00 UTC than like sums of equal periods."""
    (dim, clock), first = _clock(sums), slice(10 * _STAMPS)
    restarts = _after_restart(_even_part(clock[first]), DAY)
    return _verdict(partial(_falls_back, restarts), _sample(sums, dim, first))


def _clock(data: xr.DataArray) -> tuple[Hashable | None, NDArray[Any]]:
    """Return the dimension of time, if there is one, and the time [s] since the first midnight."""
    time = times.valid_time(data)
    # The rows of a table that share their times count as points.
    if time is None or time.ndim != 1 or 0 in (steps := seconds_between(time.to_numpy()))[:1]:
        return None, np.zeros(1)
    return time.dims[0], float(times.second_of_day(time[:1])[0]) + np.append(0.0, np.cumsum(steps))


def _even_part(clock: NDArray[Any]) -> NDArray[Any]:
    """Return the times as far as they are evenly spaced, counted from their first midnight."""
    steps = np.diff(clock)
    even = np.logical_and.accumulate((steps == steps[:1]) & (steps > 0))
    return np.asarray(clock[: even.sum() + 1] - clock[0] // DAY * DAY)


def _pieces(stamps: int, least: int) -> list[slice]:
    edges = np.linspace(0, stamps, np.clip(stamps // least, 1, _MOST_PIECES) + 1).astype(int)
    return [slice(*ends) for ends in pairwise(edges)]


def _sample(data: xr.DataArray, dim: Hashable | None, stamps: slice) -> xr.DataArray:
    """Return some stamps of some points, with the time first. The points lie in one chunk."""
    part = {}
    for other, size in data.sizes.items():
        chunks = data.variable.chunksizes.get(other, (size,))
        first, length = sum(chunks[: len(chunks) // 2]), chunks[len(chunks) // 2]
        part[other] = slice(first, first + length, max(1, length // _POINTS_A_DIMENSION))
    if dim is None:
        return xr.DataArray(data.variable.isel(part)).expand_dims("stamp")
    return xr.DataArray(data.variable.isel(part | {dim: stamps}).transpose(dim, ...))


def _checked_chunk(check: Check, axis: int, values: Any, clock: Any, elapsed: Any) -> Any:
    if values.size:
        by_time = np.moveaxis(values, axis, 0)
        some = (slice(None, None, max(1, n // _POINTS_A_DIMENSION)) for n in by_time.shape[1:])
        sample = _by_stamp(by_time[:, *some])
        _tell(partial(check.in_pieces, clock=clock.ravel(), elapsed=elapsed.ravel()), sample)
    return values


def _verdict(test: Callable[[Sample], bool], sample: xr.DataArray) -> xr.DataArray:
    """Return the result of a test, which is lazy if the sample is."""
    whole = sample if sample.chunks is None else sample.chunk(-1)
    return xr.apply_ufunc(
        partial(_judge, test),
        whole,
        input_core_dims=[whole.dims],
        dask="parallelized",
        output_dtypes=[bool],
    )


def _judge(test: Callable[[Sample], bool], values: Any) -> Any:
    return np.asarray(test(_by_stamp(values)))


def _by_stamp(values: Any) -> Sample:
    values = np.atleast_1d(np.asarray(values, np.float64))
    return np.where(np.isfinite(values), values, np.nan).reshape(len(values), values[:1].size)


def _tell(test: Callable[[Sample], str], values: Sample) -> bool:
    if doubt := test(values):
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
