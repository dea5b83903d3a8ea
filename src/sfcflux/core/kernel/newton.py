"""The second half of a sweep: from the profile integrals to each lane's next trial, or its answer.

With b = buoyancy_heat/F_h + buoyancy_moisture/F_q, and S^2 = U^2 + unit_gust |b| |ζ|^(-1/3) the
wind with its gust, solve

    ln|ζ| + ln(S^2/(F_m^2 |b|)) = 0        and        ln(k S/F_m) - ln u* = 0.

The second equation matters only to the roughness. Newton's method eliminates it, which leaves a
residual in x = ln|ζ| alone. That residual starts out rising and concave, so Newton steps from
neutral do not pass the smallest root. Where a step does pass a hump, the hump is searched before
the march goes on; once a root is bracketed, steps that leave the bracket become bisections.

The work is cut into short loops because the processor can then overlap their iterations. Its
limits on steps and margins of safety were found by trial on the random columns of
`benchmarks/convergence.py`. They set the pace; only `_TOLERANCE` sets the accuracy.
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
_STILL = 1e-200
# After so many sweeps a lane waits for u* before it moves ζ; only bisects; accepts a u* that hops
# across a small jump in a roughness law; gives up.
_PATIENT, _BISECT, _LENIENT, _GIVE_UP = 8, 40, 200, 400


@compiled
def _balance(w: Pool) -> None:
    """Set the buoyancy b, positive on the side being searched, and the gust."""
    for i in lanes():
        heat = w.buoyancy_heat[i] * w.over_integral[HEAT, i]
        moisture = w.buoyancy_moisture[i] * w.over_integral[MOISTURE, i]
        sign = math.copysign(1.0, heat + moisture + 0.0) if w.side[i] == 0 else w.side[i]
        b = sign * (heat + moisture)
        b_x = -sign * (heat * w.integral_x[HEAT, i] + moisture * w.integral_x[MOISTURE, i])
        b_y = -sign * (heat * w.integral_y[HEAT, i] + moisture * w.integral_y[MOISTURE, i])
        gusty = w.unit_gust[i] / w.cube_root[i] if (w.side[i] < 0) & (b > 0) else 0.0
        w.sign[i], w.b[i], w.b_x[i], w.b_y[i] = sign, b, b_x, b_y
        w.gust2[i], w.gust2_x[i], w.gust2_y[i] = gusty * b, gusty * (b_x - b * (1 / 3)), gusty * b_y
        w.speed2[i] = w.wind_squared[i] + gusty * b + _STILL
    for i in lanes():
        w.log_b[i] = log(w.b[i])
    for i in lanes():
        w.log_speed[i] = log(w.speed2[i] * w.over_integral[MOMENTUM, i] ** 2)


@compiled
def _linearise(w: Pool) -> None:
    """Set the step in y at this x, its change with x, and the residual and slope that remain."""
    follows_ustar, log_k = w.follows_ustar, log(w.functions.von_karman)
    for i in lanes():
        y, over_speed2, over_b = w.y[i], 1 / w.speed2[i], 1 / w.b[i]
        w.over_speed2[i] = over_speed2
        speed_x = w.gust2_x[i] * over_speed2 - 2 * w.integral_x[MOMENTUM, i]
        speed_y = w.gust2_y[i] * over_speed2 - 2 * w.integral_y[MOMENTUM, i]
        damping = 1 / (2 - speed_y if speed_y < 1.999 else 2.0)
        dy = (w.log_speed[i] + 2 * (log_k - y)) * damping
        dy_x = speed_x * damping if follows_ustar & (y + dy > LEAST_Y) else 0.0
        most = 1.5 if w.sweeps[i] < 2 * _PATIENT else 0.5 if w.sweeps[i] < _BISECT else 0.05
        dy = clip(dy, max(LEAST_Y - y, -most), most) if follows_ustar else 0.0
        residual_y = speed_y - w.b_y[i] * over_b
        w.dy[i], w.dy_x[i], w.residual_y[i] = dy, dy_x, residual_y
        w.residual[i] = w.x[i] + w.log_speed[i] - w.log_b[i] + residual_y * dy
        w.slope[i] = 1 + speed_x - w.b_x[i] * over_b + residual_y * dy_x
        overshot = ~((w.integral[MOMENTUM, i] > 0) & (w.integral_y[MOMENTUM, i] > -1))
        w.overshot[i] = overshot
        w.valid[i] = ~overshot & (w.integral[HEAT, i] > 0) & (w.integral[MOISTURE, i] > 0)


@compiled
def _check_sign(w: Pool) -> None:
    """Decide whether the sign of the residual is certain, although u* is still moving."""
    bend = 1.0 if w.bent_z0 else 0.0  # that the step in u* may cross
    for i in lanes():
        dy, b, valid = w.dy[i], w.b[i], w.valid[i] != 0
        settled = abs(dy) < (1e-9 if w.sweeps[i] < _LENIENT else 1e-4)
        heat = abs(w.buoyancy_heat[i]) * w.over_integral[HEAT, i]
        b_known = abs(b) > 2 * abs(w.b_y[i] * dy) + 0.02 * heat * dy * dy
        residual_known = abs(w.residual[i]) > 2 * abs(w.residual_y[i] * dy) + abs(dy) * (
            abs(dy) + bend
        )
        beyond = ~valid | (b <= 0)
        w.settled[i] = settled
        w.sign_known[i] = (
            settled | (w.overshot[i] != 0) | (valid & b_known & (residual_known | beyond))
        )
        w.residual[i] = where(beyond, FAR, w.residual[i])
        w.slope[i] = where(beyond, 0.0, w.slope[i])


@compiled
def _narrow(w: Pool) -> None:
    """Update the bracket [low, high], and the far side of a hump that is to be searched."""
    for i in lanes():
        x, residual, slope = w.x[i], w.residual[i], w.slope[i]
        low, high, hump_end, rising = w.low[i], w.high[i], w.hump_end[i], w.rising[i] != 0
        known, short, falling = (w.sign_known[i] != 0) & (w.side[i] != 0), residual < 0, slope <= 0
        # The tangent and a generous curvature bound the residual over the rest of a hump.
        width = x - low if falling else hump_end - x
        cleared = residual + width * (abs(slope) + 0.25 * width) < 0
        hump = short & falling & rising & ~cleared
        climbs = (slope > 1e-3) & ~cleared
        raised = known & short & ~hump
        w.low[i], w.rising[i] = where(raised, x, low), where(raised, climbs, rising)
        w.high[i] = where(known & ~short, x, high)
        w.hump_end[i] = where(known & (falling | cleared | ~short), where(hump, x, FAR), hump_end)


@compiled
def _choose(w: Pool, largest_stable: float) -> None:
    """Set the next x of the lanes that have left neutral."""
    for i in lanes():
        x, residual, slope, low, high = w.x[i], w.residual[i], w.slope[i], w.low[i], w.high[i]
        reach = max(1.5, x - 2.5)  # far out, all functions are close to power laws
        dx = (
            clip(-residual / slope, -reach, reach) if slope > 0 else math.copysign(reach, -residual)
        )
        largest = largest_stable if w.sign[i] > 0 else LARGEST_X
        trial = min(x + dx, largest, 0.5 * (low + w.hump_end[i]))
        strayed = ((trial <= low) | (trial >= high)) & (trial != x)
        strayed |= (w.sweeps[i] > _BISECT) & (high < FAR)
        middle = 0.5 * (low + min(high, w.hump_end[i], largest))
        trial = max(middle, x - 0.7 * reach) if strayed else trial
        moves = (w.sign_known[i] != 0) | ((w.sweeps[i] < _PATIENT) & (residual < FAR))
        w.next_x[i] = where(moves & (w.side[i] != 0), trial, x)
        w.largest_x[i] = largest


@compiled
def _judge(w: Pool) -> None:
    """Set the next y, the status, and the last step dx, dy of the lanes that have converged."""
    # Andreas's fits jump by under 1e-3. Across a bend a step is only good to its own size.
    jump, ustar_weight = 1e-3 if w.kinked else 1e-8, 1e4 if w.ends_closely else 1.0
    for i in lanes():
        residual, slope, at_neutral = w.residual[i], w.slope[i], w.side[i] == 0
        dx = w.next_x[i] - w.x[i]
        dy = clip(w.dy[i] + w.dy_x[i] * dx, LEAST_Y - w.y[i], 1.5)
        error = dx * dx + ustar_weight * dy * dy + (w.residual_y[i] * dy) ** 2
        error += abs(dx * residual) + abs(residual + slope * dx)
        # Where heat and moisture cancel, an error in either is a larger one in their sum.
        heat, b = abs(w.buoyancy_heat[i]) * w.over_integral[HEAT, i] + _STILL, abs(w.b[i])
        converged = (error < _TOLERANCE * min(slope, 1.0) * min(b / heat, 1.0) ** 2) & ~at_neutral
        closed, settled, valid = w.high[i] - w.low[i] < 1e-10, w.settled[i] != 0, w.valid[i] != 0
        neutral = at_neutral & (residual > -NEAR_NEUTRAL)

        status = NO_ROOT if (w.x[i] >= w.largest_x[i]) & (residual < 0) & settled else RUNNING
        status = SOLVED if converged | ((closed | neutral) & settled) else status
        # A bracket may close on a small jump in a law, or in a calm where b vanishes.
        cancels = b + abs(w.zeta[i]) * w.wind_squared[i] < 1e-6 * heat
        no_root_inside = closed & settled & ~converged & ~cancels & (abs(residual) > jump)
        failed = (
            no_root_inside
            | (~valid & (w.sign_known[i] != 0) & (at_neutral | closed))
            | (w.sweeps[i] > _GIVE_UP)
        )
        w.status[i] = FAILED if failed else status
        w.dx[i], w.dy[i] = dx if converged else 0.0, dy


@compiled
def _answer(w: Pool) -> None:
    """Note what each lane would return, its values carried along the last step; and move on."""
    for which in range(3):
        for i in lanes():
            change = w.integral_x[which, i] * w.dx[i] + w.integral_y[which, i] * w.dy[i]
            w.final_integral[which, i] = w.integral[which, i] * (1 + change * (1 + change / 2))
    for i in lanes():
        dx, dy = w.dx[i], w.dy[i]
        linear = w.sign[i] * w.b[i] * w.integral[MOMENTUM, i] ** 2 * w.over_speed2[i]
        w.final_zeta[i] = linear if w.side[i] == 0 else w.zeta[i] * (1 + dx * (1 + dx / 2))
        gust2 = max(w.gust2[i] + w.gust2_x[i] * dx + w.gust2_y[i] * dy, 0.0)
        w.final_speed[i] = math.sqrt(w.wind_squared[i] + gust2)
        w.final_ustar[i] = w.ustar[i] * (1 + dy * (1 + dy / 2))
        w.x[i], w.y[i], w.sweeps[i] = w.next_x[i], w.y[i] + dy, w.sweeps[i] + 1


@spliced
def step(w: Pool) -> None:
    """Move each lane to its next trial, and note its answer and whether that is final."""
    _balance(w)
    _linearise(w)
    _check_sign(w)
    _narrow(w)
    _choose(w, log(w.functions.cap))
    _judge(w)
    _answer(w)
