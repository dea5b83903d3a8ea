"""From arrays as they are stored to strips of screened SI values, and from strips to results."""

import math
from typing import Any

import numpy as np

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.memory import array_at
from sfcflux.compiler.records import LANES
from sfcflux.compiler.rows import prefetch_strip
from sfcflux.compiler.tracing import clip, exp, where
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, INPUT_SET_ASIDE, MISSING_INPUT
from sfcflux.core.layout.inputs import Input
from sfcflux.core.layout.job import AS_FLAG, AS_FLOAT64, AS_INT8
from sfcflux.core.state import Solution, State

float32_at, float64_at, int16_at = map(array_at, (np.float32, np.float64, np.int16))
int8_at, integers_at = map(array_at, (np.int8, np.int64))


@compiled
def _gather(array: Any, start: int, count: int, target: Any) -> None:
    """Copy `count` points of an array, a run along its last axis at a time. Repeat the last."""
    shape, strides = integers_at(array.shape_at), integers_at(array.strides_at)
    last, size, done = array.ndim - 1, array.item_size, 0
    stride = strides[last]
    while done < count:
        address, index, run = array.address, start + done, count - done
        for axis in range(last, 0, -1):
            index, place = divmod(index, shape[axis])
            address += place * strides[axis]
            run = min(run, shape[axis] - place) if axis == last else run
        address += index * strides[0]
        if stride == size:
            prefetch_strip(address, size)
        if run == LANES and stride == size == 8:
            for i in lanes():
                target[i] = float64_at(address)[i]
        elif run == LANES and stride == size == 4:
            for i in lanes():
                target[i] = float32_at(address)[i]
        else:
            for i in range(run):
                at = address + i * stride
                target[done + i] = float64_at(at)[0] if size == 8 else float32_at(at)[0]
        done += run
    for i in range(count, LANES):
        target[i] = target[count - 1]


@compiled
def read(reading: Any, start: int, count: int, target: Input) -> None:
    """Read one strip of an input in SI units, with NaN and a fault at its bad points."""
    scale, offset, fill = reading.scale, reading.offset, reading.fill
    if not reading.array.address:
        for i in lanes():
            target.values[i] = offset
    else:
        _gather(reading.array, start, count, target.values)
        for i in lanes():
            raw = target.values[i]
            target.values[i] = math.nan if raw == fill else raw * scale + offset
        if reading.logarithmic:
            for i in lanes():
                target.values[i] = exp(clip(target.values[i], -700.0, 700.0))
    lowest, highest, faults = reading.lowest, reading.highest, 0
    for i in lanes():
        value = target.values[i]
        outside = (value < lowest) | (value > highest)
        fault = IMPLAUSIBLE_INPUT * outside + MISSING_INPUT * (value != value)
        target.values[i], target.fault[i] = where(outside, math.nan, value), fault
        target.least[i] = where(value < target.least[i], value, target.least[i])
        target.most[i] = where(value > target.most[i], value, target.most[i])
        faults |= fault
    target.present, target.optional, target.faulty = True, reading.optional, faults != 0


@compiled
def flag_faults(source: Input, faults: int, used: Any, state: State) -> None:
    """Add those of an input's `faults` to the flag, at the points where it is `used`."""
    if source.faulty and source.optional:
        for i in lanes():
            state.flag[i] |= INPUT_SET_ASIDE * (source.fault[i] & faults * used[i] != 0)
    elif source.faulty:
        flagged = 0
        for i in lanes():
            fault = source.fault[i] & faults * used[i]
            state.flag[i] |= fault
            flagged |= fault
        source.flagged |= flagged


@compiled
def write(out: Any, state: State, solution: Solution, target: Any, start: int, count: int) -> None:
    """Copy one output to its result, with NaN at the points that have none."""
    address, values = target.address + start * target.item_size, out.rows[target.number]
    prefetch_strip(address, target.item_size)
    if target.stored == AS_FLAG:
        for i in lanes(count):
            int16_at(address)[i] = state.flag[i] | solution.flag[i] | solution.rib_flag[i]
        return
    if target.stored == AS_INT8:
        for i in lanes(count):
            int8_at(address)[i] = values[i]
        return
    added, fatal = solution.rib_flag if target.richardson else solution.flag, target.fatal
    if target.stored == AS_FLOAT64:
        for i in lanes(count):
            float64_at(address)[i] = math.nan if (state.flag[i] | added[i]) & fatal else values[i]
    else:
        for i in lanes(count):
            float32_at(address)[i] = math.nan if (state.flag[i] | added[i]) & fatal else values[i]
