"""The second half of a sweep: from the profile integrals to each lane's next trial, or its answer.

With b = buoyancy_heat/F_h + buoyancy_moisture/F_q, and S^2 = U^2 + unit_gust |b| |ζ|^(-1/3) the
wind with its gust, solve

    ln|ζ| + ln(S^2/(F_m^2 |b|)) = 0        and        ln(k S/F_m) - ln u* = 0.

The second equation matters only to the roughness. Newton's method eliminates it, which leaves a
residual in x = ln|ζ| alone. That residual starts out rising and concave, so Newton steps from
neutral do not pass the smallest root. Where a step passes a hump (a local maximum), that is
searched first. Once a root is bracketed, steps that leave the bracket become bisections.

The work is cut into short loops because the processor can then overlap their iterations. Its
limits on steps and margins of safety were found by trial on the random columns of
`benchmarks/convergence.py`. They set the speed; only `_TOLERANCE` sets the accuracy.
"""

import math

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import clip, log, where
from sfcflux.core.kernel.pool import FAILED, FAR, NO_ROOT, RUNNING, SOLVED, Pool
from sfcflux.core.kernel.start import LARGEST_X, LEAST_Y, NEAR_NEUTRAL
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM

#: Bound on the square of the last step, which is of the order of the error that it leaves: a fifth
#: of the 1e-6 that is promised for ζ.
_TOLERANCE = 2e-7
#: Stands in for a wind of zero, to keep logarithms finite.
_TINY = 1e-200
# The sweeps after which a lane waits for u* to converge before it changes ζ; only bisects; accepts
# a u* that alternates across a small jump in a roughness law; and gives up.
_WAIT_AFTER, _BISECT_AFTER, _ACCEPT_JUMP_AFTER, _GIVE_UP_AFTER = 8, 40, 200, 400


@compiled
def _set_buoyancy_and_gust(pool: Pool) -> None:
    """Set the buoyancy b, positive on the side being searched, and the gust."""
    for i in lanes():
        heat = pool.buoyancy_heat[i] * pool.inverse_integral[HEAT, i]
        moisture = pool.buoyancy_moisture[i] * pool.inverse_integral[MOISTURE, i]
        sign = math.copysign(1.0, heat + moisture + 0.0) if pool.side[i] == 0 else pool.side[i]
        b = sign * (heat + moisture)
        b_x = -sign * (heat * pool.integral_x[HEAT, i] + moisture * pool.integral_x[MOISTURE, i])
        b_y = -sign * (heat * pool.integral_y[HEAT, i] + moisture * pool.integral_y[MOISTURE, i])
        gusty = pool.unit_gust[i] / pool.cube_root[i] if (pool.side[i] < 0) & (b > 0) else 0.0
        pool.sign[i], pool.b[i], pool.b_x[i], pool.b_y[i] = sign, b, b_x, b_y
        pool.gust2[i] = gusty * b
        pool.gust2_x[i] = gusty * (b_x - b * (1 / 3))
        pool.gust2_y[i] = gusty * b_y
        pool.speed2[i] = pool.wind_squared[i] + gusty * b + _TINY
    for i in lanes():
        pool.log_b[i] = log(pool.b[i])
    for i in lanes():
        pool.log_speed[i] = log(pool.speed2[i] * pool.inverse_integral[MOMENTUM, i] ** 2)


@compiled
def _linearise(pool: Pool) -> None:
    """Set the step in y at this x, its change with x, and the residual and slope that remain."""
    follows_ustar, log_k = pool.follows_ustar, log(pool.functions.von_karman)
    for i in lanes():
        y, inverse_speed2, inverse_b = pool.y[i], 1 / pool.speed2[i], 1 / pool.b[i]
        pool.inverse_speed2[i] = inverse_speed2
        speed_x = pool.gust2_x[i] * inverse_speed2 - 2 * pool.integral_x[MOMENTUM, i]
        speed_y = pool.gust2_y[i] * inverse_speed2 - 2 * pool.integral_y[MOMENTUM, i]
        damping = 1 / (2 - speed_y if speed_y < 1.999 else 2.0)
        dy = (pool.log_speed[i] + 2 * (log_k - y)) * damping
        dy_x = speed_x * damping if follows_ustar & (y + dy > LEAST_Y) else 0.0
        sweeps = pool.sweeps[i]
        longest = 1.5 if sweeps < 2 * _WAIT_AFTER else 0.5 if sweeps < _BISECT_AFTER else 0.05
        dy = clip(dy, max(LEAST_Y - y, -longest), longest) if follows_ustar else 0.0
        residual_y = speed_y - pool.b_y[i] * inverse_b
        pool.dy[i], pool.dy_x[i], pool.residual_y[i] = dy, dy_x, residual_y
        pool.residual[i] = pool.x[i] + pool.log_speed[i] - pool.log_b[i] + residual_y * dy
        pool.slope[i] = 1 + speed_x - pool.b_x[i] * inverse_b + residual_y * dy_x
        overshot = ~((pool.integral[MOMENTUM, i] > 0) & (pool.integral_y[MOMENTUM, i] > -1))
        pool.overshot[i] = overshot
        pool.valid[i] = ~overshot & (pool.integral[HEAT, i] > 0) & (pool.integral[MOISTURE, i] > 0)


@compiled
def _check_sign(pool: Pool) -> None:
    """Decide whether the sign of the residual is certain, although u* has not converged."""
    bend = 1.0 if pool.kinked_z0 else 0.0  # that the step in u* may cross
    for i in lanes():
        dy, b, valid = pool.dy[i], pool.b[i], pool.valid[i] != 0
        ustar_converged = abs(dy) < (1e-9 if pool.sweeps[i] < _ACCEPT_JUMP_AFTER else 1e-4)
        heat = abs(pool.buoyancy_heat[i]) * pool.inverse_integral[HEAT, i]
        b_known = abs(b) > 2 * abs(pool.b_y[i] * dy) + 0.02 * heat * dy * dy
        uncertainty = 2 * abs(pool.residual_y[i] * dy) + abs(dy) * (abs(dy) + bend)
        residual_known = abs(pool.residual[i]) > uncertainty
        beyond = ~valid | (b <= 0)
        pool.ustar_converged[i] = ustar_converged
        known = valid & b_known & (residual_known | beyond)
        pool.sign_known[i] = ustar_converged | (pool.overshot[i] != 0) | known
        pool.residual[i] = where(beyond, FAR, pool.residual[i])
        pool.slope[i] = where(beyond, 0.0, pool.slope[i])


@compiled
def _update_bracket(pool: Pool) -> None:
    """Update the bracket [low, high], and the far side of a hump that is to be searched."""
    for i in lanes():
        x, residual, slope = pool.x[i], pool.residual[i], pool.slope[i]
        low = pool.low[i]
        high = pool.high[i]
        hump_end = pool.hump_end[i]
        rising = pool.rising[i] != 0
        known = (pool.sign_known[i] != 0) & (pool.side[i] != 0)
        short = residual < 0
        falling = slope <= 0
        # The tangent and a generous curvature bound the residual over the rest of a hump.
        width = x - low if falling else hump_end - x
        cleared = residual + width * (abs(slope) + 0.25 * width) < 0
        hump = short & falling & rising & ~cleared
        climbs = (slope > 1e-3) & ~cleared
        raised = known & short & ~hump
        pool.low[i], pool.rising[i] = where(raised, x, low), where(raised, climbs, rising)
        pool.high[i] = where(known & ~short, x, high)
        ends = known & (falling | cleared | ~short)
        pool.hump_end[i] = where(ends, where(hump, x, FAR), hump_end)


@compiled
def _choose_next_x(pool: Pool, largest_stable: float) -> None:
    """Set the next x of the lanes that have left neutral."""
    for i in lanes():
        x = pool.x[i]
        residual = pool.residual[i]
        slope = pool.slope[i]
        low = pool.low[i]
        high = pool.high[i]
        longest = max(1.5, x - 2.5)  # far out, all functions are close to power laws
        newton = clip(-residual / slope, -longest, longest)
        dx = newton if slope > 0 else math.copysign(longest, -residual)
        largest = largest_stable if pool.sign[i] > 0 else LARGEST_X
        trial = min(x + dx, largest, 0.5 * (low + pool.hump_end[i]))
        strayed = ((trial <= low) | (trial >= high)) & (trial != x)
        strayed |= (pool.sweeps[i] > _BISECT_AFTER) & (high < FAR)
        middle = 0.5 * (low + min(high, pool.hump_end[i], largest))
        trial = max(middle, x - 0.7 * longest) if strayed else trial
        advances = (pool.sign_known[i] != 0) | ((pool.sweeps[i] < _WAIT_AFTER) & (residual < FAR))
        pool.next_x[i] = where(advances & (pool.side[i] != 0), trial, x)
        pool.largest_x[i] = largest


@compiled
def _check_convergence(pool: Pool) -> None:
    """Set the next y, the status, and the last step dx, dy of the lanes that have converged."""
    # Andreas's fits jump by under 1e-3. Across a bend a step is only good to its own size.
    jump, ustar_weight = 1e-3 if pool.kinked else 1e-8, 1e4 if pool.needs_small_step else 1.0
    for i in lanes():
        residual, slope, at_neutral = pool.residual[i], pool.slope[i], pool.side[i] == 0
        dx = pool.next_x[i] - pool.x[i]
        dy = clip(pool.dy[i] + pool.dy_x[i] * dx, LEAST_Y - pool.y[i], 1.5)
        error = dx * dx + ustar_weight * dy * dy + (pool.residual_y[i] * dy) ** 2
        error += abs(dx * residual) + abs(residual + slope * dx)
        # Where heat and moisture cancel, an error in either is a larger one in their sum.
        heat = abs(pool.buoyancy_heat[i]) * pool.inverse_integral[HEAT, i] + _TINY
        b = abs(pool.b[i])
        converged = (error < _TOLERANCE * min(slope, 1.0) * min(b / heat, 1.0) ** 2) & ~at_neutral
        closed = pool.high[i] - pool.low[i] < 1e-10
        ustar_converged = pool.ustar_converged[i] != 0
        valid = pool.valid[i] != 0
        neutral = at_neutral & (residual > -NEAR_NEUTRAL)

        at_limit = (pool.x[i] >= pool.largest_x[i]) & (residual < 0)
        status = NO_ROOT if at_limit & ustar_converged else RUNNING
        status = SOLVED if converged | ((closed | neutral) & ustar_converged) else status
        # A bracket may close on a small jump in a law, or in a calm where b vanishes.
        cancels = b + abs(pool.zeta[i]) * pool.wind_squared[i] < 1e-6 * heat
        no_root_inside = closed & ustar_converged & ~converged & ~cancels & (abs(residual) > jump)
        failed = (
            no_root_inside
            | (~valid & (pool.sign_known[i] != 0) & (at_neutral | closed))
            | (pool.sweeps[i] > _GIVE_UP_AFTER)
        )
        pool.status[i] = FAILED if failed else status
        pool.dx[i], pool.dy[i] = dx if converged else 0.0, dy


@compiled
def _store_and_advance(pool: Pool) -> None:
    """Store each lane's result, extrapolated over the last step, and go to its next trial."""
    for which in range(3):
        for i in lanes():
            change = pool.integral_x[which, i] * pool.dx[i] + pool.integral_y[which, i] * pool.dy[i]
            growth = 1 + change * (1 + change / 2)
            pool.final_integral[which, i] = pool.integral[which, i] * growth
    for i in lanes():
        dx, dy = pool.dx[i], pool.dy[i]
        linear = pool.sign[i] * pool.b[i] * pool.integral[MOMENTUM, i] ** 2 * pool.inverse_speed2[i]
        pool.final_zeta[i] = linear if pool.side[i] == 0 else pool.zeta[i] * (1 + dx * (1 + dx / 2))
        gust2 = max(pool.gust2[i] + pool.gust2_x[i] * dx + pool.gust2_y[i] * dy, 0.0)
        pool.final_speed[i] = math.sqrt(pool.wind_squared[i] + gust2)
        pool.final_ustar[i] = pool.ustar[i] * (1 + dy * (1 + dy / 2))
        pool.x[i], pool.y[i], pool.sweeps[i] = pool.next_x[i], pool.y[i] + dy, pool.sweeps[i] + 1


@spliced
def step(pool: Pool) -> None:
    """Move each lane to its next trial, and store its result and its status."""
    _set_buoyancy_and_gust(pool)
    _linearise(pool)
    _check_sign(pool)
    _update_bracket(pool)
    _choose_next_x(pool, log(pool.functions.cap))
    _check_convergence(pool)
    _store_and_advance(pool)
