"""The first guesses of u*, and of ζ and its sign.

The numbers here are rules of thumb, fitted to need the fewest sweeps. They change no answer.
"""

import math
from itertools import pairwise

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.compiler.elementary import rough_log
from sfcflux.core.solver.equations import (
    LARGEST_X,
    LEAST_Y,
    NEUTRAL_X,
    TINY,
    Physics,
    Problem,
    Trial,
)
from sfcflux.core.solver.lengths import lengths_at
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.formulas import Values

#: A root within this of `NEUTRAL_X` is found at neutral, where ζ is linear in the buoyancy.
NEAR_NEUTRAL = 7.0


def guess_y(problem: Problem, k: float) -> Values:
    """Return a guess of ln u*."""
    wind_squared, heat = problem.wind_squared, problem.buoyancy_heat + problem.buoyancy_moisture
    neutral = np.maximum(rough_log(problem.height[MOMENTUM] / problem.ground.usual_z0), 2.0)
    rib = heat / (wind_squared + abs(heat) * 0.5 + 1e-9)
    integral = neutral * (1 + np.where(rib > 0, 8 * rib, 3 * rib / (1 - 12 * rib)))
    gust = np.where((problem.unit_gust > 0) & (heat < 0), 0.5, 0.0)
    return np.maximum(0.5 * rough_log(k * k * (wind_squared + gust) / integral**2), LEAST_Y)


def _smooth_minimum(a: Values, b: Values) -> Values:
    """Return about -ln(e^-a + e^-b)."""
    return np.minimum(a, b) - 0.088 * np.maximum(2.8 - abs(a - b), 0.0) ** 2


def _between_anchors(
    tangent: Values, per_m: Values, per_h: Values, height_ratio: Values, physics: Physics
) -> tuple[Values, Values]:
    """Return x in stable air, and ln F_m over its neutral value, from the curve at a few ζ.

    Each of those is the root for some `tangent`: the x that neutral profiles would give.
    """
    log_ratio, points = rough_log(height_ratio), []
    for zeta, of_momentum, of_heat, power in physics.functions.anchors:
        momentum = np.log(1 + of_momentum * per_m)
        heat = rough_log(1 + of_heat * per_h * np.exp(power * log_ratio))
        points.append((math.log(zeta) - 2 * momentum + heat, math.log(zeta), momentum))
    x, momentum = points[0][1:]
    for first, second in pairwise(points):
        share = (tangent - first[0]) / np.maximum(second[0] - first[0], 0.02)
        share = np.clip(share, 0.0, 3.0 if second is points[-1] else 1.0)
        x, momentum = x + share * (second[1] - first[1]), momentum + share * (second[2] - first[2])
    return x, momentum


def guess_x(
    problem: Problem, y: Values, y_is_final: Values, physics: Physics, *, bold: bool
) -> Trial:
    """Return a first trial from the neutral limit; or neutral, while the side is not certain.

    It is uncertain while heat and moisture cancel so nearly that a change in u* could reverse it.
    Unless it is `bold`, it stays short of the root in stable air.
    """
    functions, height = physics.functions, problem.height
    lengths = lengths_at(problem.ground, np.exp(y), 0.0, kinds=physics.kinds)
    per_m, per_h, per_q = (1 / np.log(height[n] / lengths.length[n]) for n in range(3))
    heat, moisture = problem.buoyancy_heat * per_h, problem.buoyancy_moisture * per_q
    b = heat + moisture
    b_y = heat * per_h * lengths.length_y[HEAT] + moisture * per_q * lengths.length_y[MOISTURE]
    speed = (problem.wind_squared + np.where(b >= 0, problem.stable_gust, 0.0)) * per_m**2
    log_speed = rough_log(speed)
    neutral_y = np.maximum(math.log(functions.von_karman) + 0.5 * log_speed, LEAST_Y)
    dy = 1.5 * abs(neutral_y - y) + 0.05
    doubt = dy * (2 * abs(b_y) + 0.02 * abs(heat) * dy)
    certain = (abs(b) > doubt) | ~problem.ground.follows_ustar | y_is_final

    # In light wind the gust keeps ζ near the value that it has in a calm.
    tangent = rough_log(abs(b)) - math.log(functions.prandtl) - log_speed
    calm = -1.5 * rough_log(problem.unit_gust * per_m**2 / 0.36)
    # In stable air the curve bends away from its tangent. This allows for less than all of it.
    zeta = abs(b) / (functions.prandtl * speed + TINY)
    momentum_slope, heat_slope = functions.slopes
    heat_bend = heat_slope * per_h * height[HEAT] * (1 / height[MOMENTUM])
    bend = np.clip(zeta * (2 * momentum_slope * per_m - heat_bend), 0.0, 1.0)
    stable = np.minimum(tangent + bend / (1 + 0.45 * bend), largest_stable_x(physics))
    unstable = _smooth_minimum(tangent - 0.22 / (1 + 0.6 / np.sqrt(zeta)), calm)
    x = np.where(b < 0, unstable, stable)

    def far_from_neutral() -> tuple[Values, Values]:
        ratio = height[HEAT] * (1 / height[MOMENTUM])
        far, momentum = _between_anchors(tangent, per_m, per_h, ratio, physics)
        own_y = np.maximum(neutral_y - momentum, LEAST_Y)
        return np.minimum(far, largest_stable_x(physics) - 0.1), own_y

    # Where moisture works against heat, b may vanish on the way, and a root lies before that.
    is_far = (b > 0.85 * heat) & (b > 0.85 * moisture) & (x > math.log(0.3))
    x, y = only_where((b > 0) & is_far & ~problem.ground.kinked_z0 & bold, far_from_neutral, (x, y))

    leaves = certain & (per_m > 0) & (per_h > 0) & (per_q > 0) & (b != 0)
    leaves &= x > NEUTRAL_X + NEAR_NEUTRAL - 1
    side = np.where(leaves, np.where(b < 0, -1.0, 1.0), 0.0)
    return Trial(np.where(leaves, np.minimum(x, LARGEST_X), NEUTRAL_X), y, side)


def largest_stable_x(physics: Physics) -> float:
    """Return the x at which the search ends in stable air."""
    return min(math.log(physics.functions.cap), LARGEST_X)
