"""The first guesses: of u* for a new point, and of ζ and its sign for a point still at neutral.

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
def set_unit_gust(pool: Pool, coefficient: float) -> None:
    """Set 1/z, and the gust squared for |b| = |ζ| = 1, where the buoyancy flux is k²/z."""
    k, changed = pool.functions.von_karman, False
    for i in lanes():
        pool.inverse_wind_height[i] = 1 / pool.height[MOMENTUM, i]
        ratio = pool.mixed_layer_height[i] * pool.inverse_wind_height[i]
        changed |= ratio != pool.depth_ratio[i]
        pool.depth_ratio[i] = ratio
    if changed:
        for i in lanes():
            pool.unit_gust[i] = gust_speed(k * k, pool.depth_ratio[i], coefficient) ** 2


@compiled
def guess_ustar(pool: Pool, model: PackedModel) -> None:
    """Set y in the lanes that are new, or whose u* has overshot."""
    kind, k = model.kinds[pool.kind], pool.functions.von_karman
    scheme = kind.ice if pool.mixed else kind.surface
    follows, fixed_z0 = scheme.follows_ustar[MOMENTUM], pool.fixed_length[int(pool.mixed), MOMENTUM]
    waves = 1.3e-4 * scheme.charnock  # C_D/g, so that a u*²/g is this times U²
    for i in lanes():
        wind_squared, heat = pool.wind_squared[i], pool.buoyancy_heat[i] + pool.buoyancy_moisture[i]
        z0 = 3e-5 + waves * wind_squared if follows else fixed_z0[i]
        integral_m = rough_log(pool.height[MOMENTUM, i] / z0)
        rib = heat / (wind_squared + abs(heat) * 0.5 + 1e-9)
        integral_m = max(integral_m, 2.0) * (1 + (8 * rib if rib > 0 else 3 * rib / (1 - 12 * rib)))
        gust = 0.5 if (pool.unit_gust[i] > 0) & (heat < 0) else 0.0
        guess = 0.5 * rough_log(k * k * (wind_squared + gust) / (integral_m * integral_m))
        restart = (pool.sweeps[i] == 0) | (pool.overshot[i] != 0)
        pool.y[i] = where(restart, max(guess, LEAST_Y), pool.y[i])


@traced
def _smooth_minimum(a: float, b: float) -> float:
    """Return about -ln(e^-a + e^-b)."""
    return np.minimum(a, b) - 0.088 * np.maximum(2.8 - abs(a - b), 0.0) ** 2


@compiled
def guess_zeta(pool: Pool) -> None:
    """Take the first guess of ζ from the neutral limit, once the sign of the buoyancy is certain.

    It is uncertain while heat and moisture cancel so nearly that a change in u* could reverse it.
    """
    for which in range(3):
        for i in lanes():
            pool.inverse_integral[which, i] = 1 / log(
                pool.height[which, i] / pool.length[0, which, i]
            )
    follows_ustar, largest_stable = pool.follows_ustar, log(pool.functions.cap)
    log_k, log_prandtl = log(pool.functions.von_karman), log(pool.functions.prandtl)
    for i in lanes():
        inverse_m = pool.inverse_integral[MOMENTUM, i]
        inverse_h, inverse_q = pool.inverse_integral[HEAT, i], pool.inverse_integral[MOISTURE, i]
        heat, moisture = pool.buoyancy_heat[i] * inverse_h, pool.buoyancy_moisture[i] * inverse_q
        b = heat + moisture
        b_y = heat * inverse_h * pool.length_y[0, HEAT, i]
        b_y += moisture * inverse_q * pool.length_y[0, MOISTURE, i]
        waiting, gusty = pool.side[i] == 0, (b >= 0) & (pool.mixed_layer_height[i] > 0)
        wind_squared = pool.mean_wind_squared[i] + where(gusty, pool.stable_gust**2, 0.0)
        pool.wind_squared[i] = where(waiting, wind_squared, pool.wind_squared[i])
        log_speed = rough_log(pool.wind_squared[i] * inverse_m * inverse_m)
        dy = 1.5 * abs(max(log_k + 0.5 * log_speed, LEAST_Y) - pool.y[i]) + 0.05
        doubt = dy * (2 * abs(b_y) + 0.02 * abs(heat) * dy) if follows_ustar else 0.0
        certain = (abs(b) > doubt) | ((pool.sweeps[i] > 0) & (pool.ustar_converged[i] != 0))

        # In light wind the gust keeps ζ near the value that it has in a calm.
        tangent = rough_log(abs(b)) - log_prandtl - log_speed
        calm = -1.5 * rough_log(pool.unit_gust[i] * inverse_m * inverse_m * (1 / 0.36))
        # In stable air the curve bends away from its tangent. This allows for less than all of it.
        zeta = abs(b) / (
            pool.functions.prandtl * pool.wind_squared[i] * inverse_m * inverse_m + 1e-200
        )
        heat_bend = (
            pool.functions.heat_slope
            * inverse_h
            * pool.height[HEAT, i]
            * pool.inverse_wind_height[i]
        )
        bend = clip(zeta * (2 * pool.functions.momentum_slope * inverse_m - heat_bend), 0.0, 1.0)
        stable = min(tangent + bend / (1 + 0.45 * bend), largest_stable)
        x = where(b < 0, _smooth_minimum(tangent, calm), stable)

        leaves = (
            certain
            & (min(inverse_m, min(inverse_h, inverse_q)) > 0)
            & (b != 0)
            & (x > NEUTRAL_X + NEAR_NEUTRAL - 1)
        )
        pool.x[i] = where(waiting, where(leaves, min(x, LARGEST_X), NEUTRAL_X), pool.x[i])
        pool.side[i] = where(waiting & leaves, math.copysign(1.0, b), pool.side[i])
        pool.low[i] = where(waiting, NEUTRAL_X, pool.low[i])
        pool.high[i] = where(waiting, FAR, pool.high[i])
        pool.hump_end[i] = where(waiting, FAR, pool.hump_end[i])
        pool.rising[i] = where(waiting, 0, pool.rising[i])
