"""Find a fold on the way to a root, where the smallest root jumps as the wind drops.

In stable air each ζ belongs to one wind: u*² = k² b/ζ, and U = u* F_m/k. That wind falls as ζ
grows, and a fold is where it rises again. The curve is followed from near neutral up to the root.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import only_where, repeat
from sfcflux.compiler.elementary import rough_log
from sfcflux.compiler.routines import columns, subroutine
from sfcflux.compiler.tracing import INTEGER, as_kind
from sfcflux.core.solver.equations import LEAST_Y, Physics, Problem, Root, Trial, profiles_at
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, NOWHERE, Triple
from sfcflux.formulas import Values
from sfcflux.schemes.folds import COLUMNS, LAST_ZETA, ROWS, STEP

#: The most that the slope below changes for each unit of ln ζ, and the shortest step in ln ζ.
_CURVATURE, _LEAST_STEP = 0.3, 0.05
_MOST_STEPS = 200

#: `profiles_at` for the rare points, compiled once for them all.
shared_profiles = subroutine(profiles_at)


def may_fold(problem: Problem, length: Triple, integral: Triple, physics: Physics) -> Values:
    """Return where the functions and the roughness allow a fold at any ζ."""
    (z, z_t, z_q), ground = problem.height, problem.ground
    neutral = rough_log(z / length[MOMENTUM])
    scalar = rough_log(np.maximum(z_t / length[HEAT], z_q / length[MOISTURE]))
    row = as_kind(np.clip(neutral / STEP, 0, ROWS - 1), INTEGER)
    column = as_kind(np.clip(rough_log(z / np.minimum(z_t, z_q)) / STEP, 0, COLUMNS - 1), INTEGER)
    limit = columns(physics.functions.fold_limits, row * COLUMNS + column)[0]
    # The table is for heat alone. At a fold u* is larger, and a z0h that follows it smaller.
    heat, moisture = problem.buoyancy_heat, problem.buoyancy_moisture
    opposed = (heat * moisture < 0) & (abs(moisture) > 0.3 * abs(heat))
    opposed &= integral[HEAT] != integral[MOISTURE]
    forest = ground.canopy | (ground.follows_ustar & (neutral < 4))  # z0h falls too steeply
    return ~(scalar + ground.follows_ustar < limit) | opposed | forest


def fold_start(problem: Problem, length: Triple, root: Root, physics: Physics) -> Values:
    """Return the ζ from which a point's curve could fold; 0 if it cannot, up to its root."""
    neutral = rough_log(problem.height[MOMENTUM] / length[MOMENTUM])

    def start() -> Values:
        zeta = np.minimum(0.9 * neutral / max(physics.functions.slopes[0], 1.0), 0.7 * root.zeta)
        return np.where(may_fold(problem, length, root.integral, physics), zeta, 0.0)

    # There is none before ψ_m has grown to ln(z/z0).
    return only_where((root.zeta > 0.05) & (root.integral[MOMENTUM] >= 2 * neutral), start, 0.0)


class _Walk(NamedTuple):
    x: Values
    y: Values
    steps: Values = 0


@partial(subroutine, packs=True)
def _wind_rises(wanted: Values, problem: Problem, root: Root, *, physics: Physics) -> Values:
    """Return where the wind rises again on the way to a root."""
    log_k, follows = math.log(physics.functions.von_karman), problem.ground.follows_ustar
    first, last = np.log(root.fold_start), np.log(root.zeta)
    at_root = np.maximum(log_k + np.log(root.speed / root.integral[MOMENTUM]), LEAST_Y)

    def step(walk: _Walk) -> tuple[Values, _Walk, Values]:
        at = shared_profiles(problem, Trial(walk.x, walk.y, 1.0), physics=physics)
        b_x, b_y = at.b_x / at.b, at.b_y / at.b
        # 2 y = ln(k² b) - x along the curve, and the slope is -2 d ln U/d x.
        dy = (2 * (log_k - walk.y) + np.log(at.b) - walk.x) / (2 - b_y)
        least = (walk.y <= LEAST_Y) & (dy < 0)  # the roughness follows u* no further
        y_x, dy = (b_x - 1) / np.where(least, 2.0, 2 - b_y), np.where(least, 0.0, dy)
        integral_y = np.where(least, 0.0, at.integral_y[MOMENTUM])
        slope = -2 * (y_x * (1 + integral_y) + at.integral_x[MOMENTUM])
        on_curve = ~follows | (abs(dy) < 0.05) | ((abs(dy) < 0.5) & (slope > 0.15))
        dx = np.where(on_curve, np.clip(slope / _CURVATURE, _LEAST_STEP, 2.0), 0.0)
        folded = wanted & on_curve & (slope < 0)
        y = np.maximum(walk.y + np.clip(dy, -1.5, 1.5) + y_x * dx, LEAST_Y)
        again = wanted & (walk.x + dx < np.minimum(last, math.log(LAST_ZETA)))
        again &= ~folded & (at.b > 0) & ~np.isnan(slope) & (walk.steps + 1 < _MOST_STEPS)
        return folded, _Walk(walk.x + dx, y, walk.steps + 1), again

    return repeat(step, _Walk(first, at_root + 0.6 * (last - first)))


def has_fold(problem: Problem, root: Root, physics: Physics) -> Values:
    """Return where a root lies past a fold."""
    wanted = np.greater(root.fold_start, 0)
    return only_where(wanted, lambda: _wind_rises(wanted, problem, root, physics=physics), NOWHERE)
