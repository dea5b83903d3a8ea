"""Flag a ζ that lies past a fold, where the smallest root jumps as the wind drops.

In stable air each ζ belongs to one wind: u*² = k² b/ζ, and U = u* F_m/k. That wind falls as ζ
grows, and a fold is where it rises again. The curve is followed from near neutral up to the root.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, inlined
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANE_BITS, LANES
from sfcflux.compiler.tracing import clip, log, maximum, rough_log
from sfcflux.core.flags import SEVERAL_SOLUTIONS
from sfcflux.core.kernel.pool import LEAST_USTAR, NO_ROOT, Pool
from sfcflux.core.kernel.start import LEAST_Y
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.schemes.folds import COLUMNS, LAST_ZETA, ROWS, STEP

#: The most that the slope below changes for each unit of ln ζ, and the shortest step in ln ζ.
_CURVATURE, _LEAST_STEP = 0.3, 0.05
_LAST_X = math.log(LAST_ZETA)
_MOST_STEPS = 200


@compiled
def mark_suspects(w: Pool) -> None:
    """Mark the lanes in which ψ_m has grown to ln(z/z0). No others can have passed a fold."""
    for i in lanes():
        neutral = rough_log(w.height[MOMENTUM, i] / w.length[0, MOMENTUM, i])
        stable = (w.status[i] != NO_ROOT) & (w.final_zeta[i] > 0.05)
        w.suspect[i] = stable & (w.final_integral[MOMENTUM, i] >= 2 * neutral)


@inlined
def first_zeta(w: Pool, model: PackedModel, lane: int) -> float:
    """Return the ζ from which a suspect lane's curve could fold; 0 if it cannot, up to its root."""
    z, length = w.height[MOMENTUM, lane], w.length[0]
    neutral = rough_log(z / length[MOMENTUM, lane])
    z_t, z_q = w.height[HEAT, lane], w.height[MOISTURE, lane]
    scalar = rough_log(max(z_t / length[HEAT, lane], z_q / length[MOISTURE, lane]))
    row = int(clip(neutral * (1 / STEP), 0.0, ROWS - 1.0))
    column = int(clip(rough_log(z / min(z_t, z_q)) * (1 / STEP), 0.0, COLUMNS - 1.0))
    # The table is for heat alone. At a fold u* is larger, and a z0h that follows it smaller.
    opposed = w.buoyancy_heat[lane] * w.buoyancy_moisture[lane] < 0
    opposed &= w.final_integral[HEAT, lane] != w.final_integral[MOISTURE, lane]
    opposed &= abs(w.buoyancy_moisture[lane]) > 0.3 * abs(w.buoyancy_heat[lane])
    forest = w.canopy or (w.follows_ustar and neutral < 4)  # its z0h follows u* too steeply
    if scalar + w.follows_ustar < model.fold_limits[row, column] and not (opposed or forest):
        return 0.0
    return min(0.9 * neutral / max(w.functions.momentum_slope, 1.0), 0.7 * w.final_zeta[lane])


@compiled
def begin(w: Pool, solutions: Any) -> None:
    """Put the loaded lanes where a fold may begin."""
    for lane in range(LANES):
        solution, i = solutions[w.point[lane] >> LANE_BITS], w.point[lane] & (LANES - 1)
        w.zeta[lane], w.ustar[lane] = solution.zeta[i], solution.ustar[i]
        w.fold_start[lane] = solution.fold_start[i]
    for i in lanes():
        w.x[i], w.fold_end[i] = log(w.fold_start[i]), min(log(w.zeta[i]), _LAST_X)
        w.y[i] = log(maximum(w.ustar[i], LEAST_USTAR)) + 0.6 * (log(w.zeta[i]) - w.x[i])
        w.side[i], w.folded[i], w.over_wind_height[i] = 1.0, 0, 1 / w.height[MOMENTUM, i]


@compiled
def step(w: Pool) -> bool:
    """Take the integrals at each lane's ζ and u*, and move on. Return whether any lane goes on."""
    log_k, follows, busy = log(w.functions.von_karman), w.follows_ustar, 0
    for i in lanes():
        heat = w.buoyancy_heat[i] * w.over_integral[HEAT, i]
        moisture = w.buoyancy_moisture[i] * w.over_integral[MOISTURE, i]
        b = heat + moisture
        b_x = -(heat * w.integral_x[HEAT, i] + moisture * w.integral_x[MOISTURE, i]) / b
        b_y = -(heat * w.integral_y[HEAT, i] + moisture * w.integral_y[MOISTURE, i]) / b
        # 2 y = ln(k² b) - x along the curve, and the slope is -2 d ln U/d x.
        y_x = (b_x - 1) / (2 - b_y)
        dy = (2 * (log_k - w.y[i]) + log(b) - w.x[i]) / (2 - b_y)
        least = (w.y[i] <= LEAST_Y) & (dy < 0)  # the roughness follows u* no further
        y_x, dy = ((b_x - 1) / 2, 0.0) if least else (y_x, dy)
        integral_y = 0.0 if least else w.integral_y[MOMENTUM, i]
        slope = -2 * (y_x * (1 + integral_y) + w.integral_x[MOMENTUM, i])
        on_curve = ~follows | (abs(dy) < 0.05) | ((abs(dy) < 0.5) & (slope > 0.15))
        dx = min(max(slope * (1 / _CURVATURE), _LEAST_STEP), 2.0) if on_curve else 0.0
        active = w.busy[i] != 0
        w.folded[i] |= active & on_curve & (slope < 0)
        w.x[i] += dx
        w.y[i] = max(w.y[i] + clip(dy, -1.5, 1.5) + y_x * dx, LEAST_Y)
        w.sweeps[i] += 1
        goes_on = (
            (w.x[i] < w.fold_end[i])
            & (w.folded[i] == 0)
            & (b > 0)
            & (slope == slope)
            & (w.sweeps[i] < _MOST_STEPS)
        )
        w.busy[i] = active & goes_on
        busy |= w.busy[i]
    return busy != 0


@compiled
def flag(w: Pool, solutions: Any) -> None:
    """Flag the lanes whose wind has risen."""
    for lane in range(LANES):
        if w.folded[lane]:
            solution, i = solutions[w.point[lane] >> LANE_BITS], w.point[lane] & (LANES - 1)
            solution.flag[i] |= SEVERAL_SOLUTIONS
