"""The first guesses: of u* for a new point, and of ζ and its side for a point still at neutral.

The numbers here are rules of thumb, fitted to need the fewest sweeps. They change no answer.
"""

import math

import numpy as np

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import clip, log, rough_log, traced, where
from sfcflux.core.kernel.pool import FAR, LEAST_USTAR, Pool
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.formulas.surface_layer import gust_speed
from sfcflux.schemes.tables import LARGEST_ZETA, NEUTRAL_ZETA

NEUTRAL_X, LARGEST_X = math.log(NEUTRAL_ZETA), math.log(LARGEST_ZETA)
LEAST_Y = math.log(LEAST_USTAR)
#: A root within this of `NEUTRAL_X` is found at neutral, where ζ is linear in the buoyancy.
NEAR_NEUTRAL = 7.0


@compiled
def set_unit_gust(w: Pool, coefficient: float) -> None:
    """Set 1/z, and the gust squared for |b| = |ζ| = 1, where the buoyancy flux is k²/z."""
    k, changed = w.functions.von_karman, False
    for i in lanes():
        w.over_wind_height[i] = 1 / w.height[MOMENTUM, i]
        ratio = w.mixed_layer_height[i] * w.over_wind_height[i]
        changed |= ratio != w.depth_ratio[i]
        w.depth_ratio[i] = ratio
    if changed:
        for i in lanes():
            w.unit_gust[i] = gust_speed(k * k, w.depth_ratio[i], coefficient) ** 2


@compiled
def guess_ustar(w: Pool, model: PackedModel) -> None:
    """Set y in the lanes that are new, or whose u* has overshot."""
    kind, k = model.kinds[w.kind], w.functions.von_karman
    scheme = kind.ice if w.mixed else kind.surface
    follows, fixed_z0 = scheme.follows_ustar[MOMENTUM], w.fixed_length[int(w.mixed), MOMENTUM]
    waves = 1.3e-4 * scheme.charnock  # C_D/g, so that a u*²/g is this times U²
    for i in lanes():
        wind_squared, heat = w.wind_squared[i], w.buoyancy_heat[i] + w.buoyancy_moisture[i]
        z0 = 3e-5 + waves * wind_squared if follows else fixed_z0[i]
        integral_m = rough_log(w.height[MOMENTUM, i] / z0)
        rib = heat / (wind_squared + abs(heat) * 0.5 + 1e-9)
        integral_m = max(integral_m, 2.0) * (1 + (8 * rib if rib > 0 else 3 * rib / (1 - 12 * rib)))
        gust = 0.5 if (w.unit_gust[i] > 0) & (heat < 0) else 0.0
        guess = 0.5 * rough_log(k * k * (wind_squared + gust) / (integral_m * integral_m))
        restart = (w.sweeps[i] == 0) | (w.overshot[i] != 0)
        w.y[i] = where(restart, max(guess, LEAST_Y), w.y[i])


@traced
def _smooth_minimum(a: float, b: float) -> float:
    """Return about -ln(e^-a + e^-b)."""
    return np.minimum(a, b) - 0.088 * np.maximum(2.8 - abs(a - b), 0.0) ** 2


@compiled
def leave_neutral(w: Pool) -> None:
    """Send lanes from neutral to the root of the tangent there, once their side is beyond doubt.

    It is in doubt while heat and moisture cancel so nearly that settling u* could tip them.
    """
    for which in range(3):
        for i in lanes():
            w.over_integral[which, i] = 1 / log(w.height[which, i] / w.length[0, which, i])
    follows_ustar, largest_stable = w.follows_ustar, log(w.functions.cap)
    log_k, log_prandtl = log(w.functions.von_karman), log(w.functions.prandtl)
    for i in lanes():
        over_m = w.over_integral[MOMENTUM, i]
        over_h, over_q = w.over_integral[HEAT, i], w.over_integral[MOISTURE, i]
        heat, moisture = w.buoyancy_heat[i] * over_h, w.buoyancy_moisture[i] * over_q
        b = heat + moisture
        b_y = heat * over_h * w.length_y[0, HEAT, i]
        b_y += moisture * over_q * w.length_y[0, MOISTURE, i]
        waiting, gusty = w.side[i] == 0, (b >= 0) & (w.mixed_layer_height[i] > 0)
        wind_squared = w.mean_wind_squared[i] + where(gusty, w.stable_gust**2, 0.0)
        w.wind_squared[i] = where(waiting, wind_squared, w.wind_squared[i])
        log_speed = rough_log(w.wind_squared[i] * over_m * over_m)
        dy = 1.5 * abs(max(log_k + 0.5 * log_speed, LEAST_Y) - w.y[i]) + 0.05
        doubt = dy * (2 * abs(b_y) + 0.02 * abs(heat) * dy) if follows_ustar else 0.0
        certain = (abs(b) > doubt) | ((w.sweeps[i] > 0) & (w.settled[i] != 0))

        # In light wind the gust keeps ζ near the value that it has in a calm.
        tangent = rough_log(abs(b)) - log_prandtl - log_speed
        calm = -1.5 * rough_log(w.unit_gust[i] * over_m * over_m * (1 / 0.36))
        # In stable air the curve bends away from its tangent. This allows for less than all of it.
        zeta = abs(b) / (w.functions.prandtl * w.wind_squared[i] * over_m * over_m + 1e-200)
        heat_bend = w.functions.heat_slope * over_h * w.height[HEAT, i] * w.over_wind_height[i]
        bend = clip(zeta * (2 * w.functions.momentum_slope * over_m - heat_bend), 0.0, 1.0)
        stable = min(tangent + bend / (1 + 0.45 * bend), largest_stable)
        x = where(b < 0, _smooth_minimum(tangent, calm), stable)

        leaves = (
            certain
            & (min(over_m, min(over_h, over_q)) > 0)
            & (b != 0)
            & (x > NEUTRAL_X + NEAR_NEUTRAL - 1)
        )
        w.x[i] = where(waiting, where(leaves, min(x, LARGEST_X), NEUTRAL_X), w.x[i])
        w.side[i] = where(waiting & leaves, math.copysign(1.0, b), w.side[i])
        w.low[i], w.high[i] = where(waiting, NEUTRAL_X, w.low[i]), where(waiting, FAR, w.high[i])
        w.hump_end[i] = where(waiting, FAR, w.hump_end[i])
        w.rising[i] = where(waiting, 0, w.rising[i])
