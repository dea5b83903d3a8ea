"""From arrays as they are stored to strips of screened SI values, and from strips to results."""

import math
from typing import Any

import numpy as np

from sfcflux.core.block import AXIS, Input
from sfcflux.core.flags import FATAL, IMPLAUSIBLE_INPUT, MISSING_INPUT
from sfcflux.core.kernel.jit import compiled
from sfcflux.core.kernel.lanes import lanes
from sfcflux.core.kernel.memory import array_at
from sfcflux.core.kernel.tracing import clip, exp
from sfcflux.core.rows import LANES
from sfcflux.core.state import USUAL, Solution, State

float32_at, float64_at, int16_at = map(array_at, (np.float32, np.float64, np.int16))
_axes_at = array_at(AXIS)


@compiled
def _gather(reading: Any, start: int, count: int, target: Any) -> None:
    """Copy `count` points of an array, a run along its last axis at a time. Repeat the last."""
    axes, last, size, done = _axes_at(reading.axes), reading.ndim - 1, reading.item_size, 0
    stride = axes[last].stride
    while done < count:
        address, index, run = reading.address, start + done, count - done
        for axis in range(last, 0, -1):
            index, place = divmod(index, axes[axis].length)
            address += place * axes[axis].stride
            run = min(run, axes[axis].length - place) if axis == last else run
        address += index * axes[0].stride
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
    if not reading.address:
        for i in lanes():
            target.values[i] = offset
    else:
        _gather(reading, start, count, target.values)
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
        target.values[i], target.fault[i] = math.nan if outside else value, fault
        faults |= fault
    target.present, target.faulty = True, faults != 0


@compiled
def flag_faults(source: Input, faults: int, used: Any, state: State) -> None:
    """Add those of an input's `faults` to the flag, at the points where it is `used`."""
    if source.faulty:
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
    if target.item_size == 2:
        for i in lanes(count):
            int16_at(address)[i] = state.flag[i] | solution.flag[i] | solution.rib_flag[i]
        return
    # The Richardson numbers belong to the data, whatever became of the method.
    added = solution.rib_flag if target.number < USUAL else solution.flag
    if target.item_size == 8:
        for i in lanes(count):
            float64_at(address)[i] = math.nan if (state.flag[i] | added[i]) & FATAL else values[i]
    else:
        for i in lanes(count):
            float32_at(address)[i] = math.nan if (state.flag[i] | added[i]) & FATAL else values[i]
