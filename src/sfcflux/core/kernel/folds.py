"""Flag a ζ that lies past a fold, where the smallest root jumps as the wind drops.

In stable air each ζ belongs to one wind: u*² = k² b/ζ, and U = u* F_m/k. That wind falls as ζ
grows, and a fold is where it rises again. The curve is followed from near neutral up to the root.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, inlined
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANES
from sfcflux.compiler.tracing import clip, log, maximum, rough_log
from sfcflux.core.flags import SEVERAL_SOLUTIONS
from sfcflux.core.kernel.pool import LEAST_USTAR, NO_ROOT, Pool, strip_and_lane
from sfcflux.core.kernel.start import LEAST_Y
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.schemes.folds import COLUMNS, LAST_ZETA, ROWS, STEP

#: The most that the slope below changes for each unit of ln ζ, and the shortest step in ln ζ.
_CURVATURE, _LEAST_STEP = 0.3, 0.05
_LAST_X = math.log(LAST_ZETA)
_MOST_STEPS = 200


@compiled
def mark_possible_folds(pool: Pool) -> None:
    """Mark the lanes in which ψ_m has grown to ln(z/z0). No others can have passed a fold."""
    for i in lanes():
        neutral = rough_log(pool.height[MOMENTUM, i] / pool.length[0, MOMENTUM, i])
        stable = (pool.status[i] != NO_ROOT) & (pool.final_zeta[i] > 0.05)
        pool.fold_possible[i] = stable & (pool.final_integral[MOMENTUM, i] >= 2 * neutral)


@inlined
def first_zeta(pool: Pool, model: PackedModel, lane: int) -> float:
    """Return the ζ from which a marked lane's curve could fold; 0 if it cannot, up to its root."""
    z, length = pool.height[MOMENTUM, lane], pool.length[0]
    neutral = rough_log(z / length[MOMENTUM, lane])
    z_t, z_q = pool.height[HEAT, lane], pool.height[MOISTURE, lane]
    scalar = rough_log(max(z_t / length[HEAT, lane], z_q / length[MOISTURE, lane]))
    row = int(clip(neutral * (1 / STEP), 0.0, ROWS - 1.0))
    column = int(clip(rough_log(z / min(z_t, z_q)) * (1 / STEP), 0.0, COLUMNS - 1.0))
    # The table is for heat alone. At a fold u* is larger, and a z0h that follows it smaller.
    opposed = pool.buoyancy_heat[lane] * pool.buoyancy_moisture[lane] < 0
    opposed &= pool.final_integral[HEAT, lane] != pool.final_integral[MOISTURE, lane]
    opposed &= abs(pool.buoyancy_moisture[lane]) > 0.3 * abs(pool.buoyancy_heat[lane])
    forest = pool.canopy or (pool.follows_ustar and neutral < 4)  # its z0h follows u* too steeply
    if scalar + pool.follows_ustar < model.fold_limits[row, column] and not (opposed or forest):
        return 0.0
    return min(0.9 * neutral / max(pool.functions.momentum_slope, 1.0), 0.7 * pool.final_zeta[lane])


@compiled
def begin(pool: Pool, solutions: Any) -> None:
    """Start the loaded lanes at the least ζ where they could fold."""
    for lane in range(LANES):
        strip, i = strip_and_lane(pool.point[lane])
        solution = solutions[strip]
        pool.zeta[lane], pool.ustar[lane] = solution.zeta[i], solution.ustar[i]
        pool.fold_start[lane] = solution.fold_start[i]
    for i in lanes():
        pool.x[i], pool.fold_end[i] = log(pool.fold_start[i]), min(log(pool.zeta[i]), _LAST_X)
        pool.y[i] = log(maximum(pool.ustar[i], LEAST_USTAR)) + 0.6 * (log(pool.zeta[i]) - pool.x[i])
        pool.side[i] = 1.0
        pool.folded[i] = 0
        pool.inverse_wind_height[i] = 1 / pool.height[MOMENTUM, i]


@compiled
def step(pool: Pool) -> bool:
    """Take the integrals at each lane's ζ and u*, and move on. Return whether any lane goes on."""
    log_k, follows, busy = log(pool.functions.von_karman), pool.follows_ustar, 0
    for i in lanes():
        heat = pool.buoyancy_heat[i] * pool.inverse_integral[HEAT, i]
        moisture = pool.buoyancy_moisture[i] * pool.inverse_integral[MOISTURE, i]
        b = heat + moisture
        b_x = -(heat * pool.integral_x[HEAT, i] + moisture * pool.integral_x[MOISTURE, i]) / b
        b_y = -(heat * pool.integral_y[HEAT, i] + moisture * pool.integral_y[MOISTURE, i]) / b
        # 2 y = ln(k² b) - x along the curve, and the slope is -2 d ln U/d x.
        y_x = (b_x - 1) / (2 - b_y)
        dy = (2 * (log_k - pool.y[i]) + log(b) - pool.x[i]) / (2 - b_y)
        least = (pool.y[i] <= LEAST_Y) & (dy < 0)  # the roughness follows u* no further
        y_x, dy = ((b_x - 1) / 2, 0.0) if least else (y_x, dy)
        integral_y = 0.0 if least else pool.integral_y[MOMENTUM, i]
        slope = -2 * (y_x * (1 + integral_y) + pool.integral_x[MOMENTUM, i])
        on_curve = ~follows | (abs(dy) < 0.05) | ((abs(dy) < 0.5) & (slope > 0.15))
        dx = min(max(slope * (1 / _CURVATURE), _LEAST_STEP), 2.0) if on_curve else 0.0
        active = pool.busy[i] != 0
        pool.folded[i] |= active & on_curve & (slope < 0)
        pool.x[i] += dx
        pool.y[i] = max(pool.y[i] + clip(dy, -1.5, 1.5) + y_x * dx, LEAST_Y)
        pool.sweeps[i] += 1
        continues = (
            (pool.x[i] < pool.fold_end[i])
            & (pool.folded[i] == 0)
            & (b > 0)
            & (slope == slope)
            & (pool.sweeps[i] < _MOST_STEPS)
        )
        pool.busy[i] = active & continues
        busy |= pool.busy[i]
    return busy != 0


@compiled
def flag(pool: Pool, solutions: Any) -> None:
    """Flag the lanes whose wind has risen."""
    for lane in range(LANES):
        if pool.folded[lane]:
            strip, i = strip_and_lane(pool.point[lane])
            solutions[strip].flag[i] |= SEVERAL_SOLUTIONS
