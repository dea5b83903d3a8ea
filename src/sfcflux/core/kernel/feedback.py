"""What depends on the solution and changes the state: the skin, and some laws of the sea.

This is a fixed-point iteration. Each is held at a trial value while the layer is solved. Where the
solution leads to another value, the point is solved again, starting from its last solution.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import clip, log, maximum, where
from sfcflux.constants import GRAVITY
from sfcflux.core import flags
from sfcflux.core.kernel import balance, cool_skin
from sfcflux.core.kernel.differences import update_for_skin
from sfcflux.core.kernel.laws import apply_law
from sfcflux.core.kernel.pool import LEAST_USTAR, Pool
from sfcflux.core.kernel.reading import flag_faults
from sfcflux.core.layout.model import NONE, PackedModel
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, Solution, State
from sfcflux.formulas import surface_layer
from sfcflux.formulas.charnock import deep_water_speed
from sfcflux.formulas.roughness import coare_z0

#: Charnock's coefficient is kept once it would change z0 by a smaller share, and u* by a tenth of
#: that. A cool skin leaves the fluxes uncertain by 1e-4 in any case.
_Z0_TOLERANCE, _WITH_COOL_SKIN = 1e-4, 1e-3
#: An energy balance may take a few hundred solutions; the others take three or four.
_MOST_PASSES = 1500
#: A larger coefficient is approached by doubling: too large a trial would have no solution.
_LARGE_CHARNOCK = 0.05
#: For the first guess of U10N and u* from the wind.
_TYPICAL_Z0 = 1.5e-4


@compiled
def _set_charnock(pool: Pool, model: PackedModel, state: State) -> None:
    """Set `pool.law.result` to Charnock's coefficient, for the u* and the U10N in `pool.law`."""
    law = pool.law
    for i in lanes():
        law.wind[i], law.gravity[i] = state.speed[i], state.gravity[i]
        law.phase_speed[i], law.wave_height[i] = state.phase_speed[i], state.wave_height[i]
    apply_law(model.charnock_law, law)
    for i in lanes():
        law.result[i] *= GRAVITY / state.gravity[i]  # the laws of z0 have the standard g


@compiled
def _start_waves(inputs: Any, pool: Pool, model: PackedModel, state: State) -> None:
    speed, period, height = inputs.wave_phase_speed, inputs.wave_period, inputs.wave_height
    k = model.functions.von_karman
    for i in lanes():
        inputs.used[i] = not state.land[i]
        deep = deep_water_speed(period.values[i], state.gravity[i])
        state.phase_speed[i] = speed.values[i] if speed.present else deep
        state.wave_height[i] = height.values[i]
        ustar = k * state.speed[i] / log(state.height[MOMENTUM, i] * (1 / _TYPICAL_Z0))
        pool.law.ustar[i] = maximum(ustar, 0.03)
        pool.law.neutral_wind[i] = surface_layer.neutral_difference(ustar, _TYPICAL_Z0, k)
    for source in (speed, period, height):
        flag_faults(source, flags.IMPLAUSIBLE_INPUT, inputs.used, state)
    _set_charnock(pool, model, state)
    for i in lanes():
        state.charnock[i] = min(pool.law.result[i], _LARGE_CHARNOCK)


@spliced
def start(inputs: Any, pool: Pool, model: PackedModel, state: State) -> None:
    """Set the first trials of a prepared state."""
    if model.cool_skin:
        cool_skin.start(inputs, pool, model, state)
        update_for_skin(model, state, state.skin.cooled)
    if model.balance:
        balance.start(inputs, pool, state)
    if model.charnock_law != NONE:
        _start_waves(inputs, pool, model, state)
    _start_iterations(state)


@compiled
def _start_iterations(state: State) -> None:
    for i in lanes():
        state.stable[i] = state.buoyancy_heat[i] + state.buoyancy_moisture[i] >= 0
        state.iterations[i] = 0


@compiled
def _propose_charnock(pool: Pool, model: PackedModel, state: State, solution: Solution) -> None:
    trial, k = pool.trial, model.functions.von_karman
    for i in lanes():
        pool.law.ustar[i] = ustar = maximum(solution.ustar[i], LEAST_USTAR)
        trial.z0[i] = z0 = coare_z0(ustar, state.charnock[i], state.viscosity[i])
        gust_free_share = where(state.speed[i] > 0, state.speed[i] / solution.speed[i], 0.0)
        neutral = surface_layer.neutral_difference(solution.ustar[i], z0, k)
        pool.law.neutral_wind[i] = gust_free_share * neutral
    _set_charnock(pool, model, state)
    for i in lanes():
        most = max(2 * state.charnock[i], _LARGE_CHARNOCK)
        trial.charnock[i] = charnock = min(pool.law.result[i], most)
        at_sea = model.charnock_kinds >> state.kind[i] & 1 != 0
        share = where(at_sea, pool.law.ustar[i] ** 2 * (1 / GRAVITY) / trial.z0[i], 0.0)
        change, slope = (charnock - state.charnock[i]) * share, 3 * state.charnock[i] * share - 1
        trial.changed[i] |= abs(change) > (_WITH_COOL_SKIN if model.cool_skin else _Z0_TOLERANCE)
        # Predict the change in u* and the heat fluxes linearly, to save an iteration.
        gain = clip(change, -0.5, 0.5) / max(solution.integral[MOMENTUM, i] - slope, 2.0)
        trial.ustar_gain[i] = gain = where(gain == gain, gain, 0.0)
        rougher = 0.7 * (clip(change, -0.5, 0.5) + gain * (1 + slope))  # the fall of ln z0h
        trial.heat_gain[i] = where(gain != 0, gain - rougher / solution.integral[HEAT, i], 0.0)


@compiled
def _propose_scalar_lengths(
    pool: Pool, model: PackedModel, state: State, solution: Solution
) -> None:
    """Choose between the z0h and z0q of stable and of unstable air, by the buoyancy flux.

    Where heat and moisture are opposed, each choice may give the sign of the other. Then ζ is 0,
    and the lengths are interpolated so that the buoyancy flux vanishes.
    """
    trial, law, scheme = pool.trial, pool.law, model.jumping_scheme
    buoyancy, slope = trial.neutral_buoyancy, trial.buoyancy_jump
    for i in lanes():
        law.z0[i], buoyancy[i], slope[i] = solution.length[MOMENTUM, i], 0.0, 0.0
    for which in range(HEAT, MOISTURE + 1):
        part = state.buoyancy_heat if which == HEAT else state.buoyancy_moisture
        for i in lanes():
            buoyancy[i] += part[i] / log(state.height[which, i] / solution.length[which, i])
        for side in range(2 * scheme.follows_ustar[which]):
            for i in lanes():
                law.stable[i], law.ustar[i] = side, maximum(solution.ustar[i], LEAST_USTAR)
            apply_law(scheme.law[which], law)
            for i in lanes():
                slope[i] += (2 * side - 1) * part[i] / log(state.height[which, i] / law.result[i])
    for i in lanes():
        current, at_sea = state.stable[i], model.jumping_kinds >> state.kind[i] & 1 != 0
        mixed = model.mixed_kinds >> state.kind[i] & 1 != 0
        rate = slope[i] * (1 - state.rough_ice[i] if mixed else 1.0)
        stable = (
            clip(current - buoyancy[i] / rate, 0.0, 1.0) if rate < 0 else 1.0 * (buoyancy[i] >= 0)
        )
        stable = 1.0 * (solution.zeta[i] >= 0) if model.known_fluxes else stable
        trial.stable[i] = stable if at_sea else current
        trial.changed[i] |= abs(trial.stable[i] - current) > 1e-8


@compiled
def _select(pool: Pool, model: PackedModel, state: State, solution: Solution) -> bool:
    """Select the points that are to be solved again, and take their new trials."""
    trial, any_changed = pool.trial, False
    waves, jumps = model.charnock_law != NONE, model.jumping_kinds != 0
    for i in lanes():
        valid = (state.flag[i] | solution.flag[i]) & flags.FATAL == 0
        changed = (trial.changed[i] != 0) & (solution.selected[i] != 0) & valid
        state.iterations[i] += changed
        stuck = changed & (state.iterations[i] > _MOST_PASSES)
        state.flag[i] |= flags.NOT_CONVERGED * stuck
        trial.changed[i] = solution.selected[i] = changed = changed & ~stuck
        state.charnock[i] = where(changed & waves, trial.charnock[i], state.charnock[i])
        state.stable[i] = where(changed & jumps, trial.stable[i], state.stable[i])
        any_changed |= changed
    return any_changed


@compiled
def _store_buoyancy(row: Any, state: State, solution: Solution) -> None:
    for i in lanes():
        row[i] = state.buoyancy_heat[i] / solution.integral[HEAT, i]
        row[i] += state.buoyancy_moisture[i] / solution.integral[MOISTURE, i]


@compiled
def _resume(pool: Pool, model: PackedModel, state: State, solution: Solution) -> None:
    """Let the search start from the last solution, if no other root can lie nearer to neutral."""
    before = pool.trial.buoyancy_before
    after = pool.trial.buoyancy_after
    jumps = model.jumping_kinds != 0
    for i in lanes():
        zeta, ratio = solution.zeta[i], after[i] / before[i]
        heat = abs(state.buoyancy_heat[i]) / solution.integral[HEAT, i]
        near = (abs(ratio - 1) < 0.3) & (abs(after[i]) > 0.2 * heat) & ~jumps
        near &= (abs(zeta) > 1e-6) & (zeta < 0.5) & (zeta > -1e6)
        solution.start_side[i] = math.copysign(1.0, zeta) if near else 0.0
        gain = pool.trial.ustar_gain[i]
        solution.start_x[i] = log(abs(zeta * ratio)) + pool.trial.heat_gain[i] - 3 * gain
        solution.start_y[i] = log(maximum(solution.ustar[i] * (1 + gain), LEAST_USTAR))
    for i in lanes():
        again, height = solution.selected[i], solution.height[MOMENTUM]
        solution.flag[i] = where(again, 0, solution.flag[i])
        solution.d_theta[i] = where(again, state.d_theta[i], solution.d_theta[i])
        solution.d_q[i] = where(again, state.d_q[i], solution.d_q[i])
        height[i] = where(again, state.height[MOMENTUM, i], height[i])


@compiled
def _any_selected(pool: Pool, solution: Solution) -> bool:
    found = 0
    for i in lanes():
        pool.trial.changed[i], pool.trial.ustar_gain[i], pool.trial.heat_gain[i] = 0, 0.0, 0.0
        found |= solution.selected[i]
    return found != 0


@spliced
def update(pool: Pool, model: PackedModel, state: State, solution: Solution) -> bool:
    """Update the trials, select the points where any has changed, and return if there are any."""
    if not _any_selected(pool, solution):
        return False
    if model.charnock_law != NONE:
        _propose_charnock(pool, model, state, solution)
    if model.jumping_kinds:
        _propose_scalar_lengths(pool, model, state, solution)
    if model.cool_skin:
        cool_skin.propose(pool, model, state, solution)
    if model.balance:
        balance.update(pool, model, state, solution)
    if not _select(pool, model, state, solution):
        return False
    _store_buoyancy(pool.trial.buoyancy_before, state, solution)
    if model.cool_skin:
        cool_skin.move(pool, state)
    if model.cool_skin or model.balance:
        update_for_skin(model, state, state.skin.cooled if model.cool_skin else state.skin.balanced)
    _store_buoyancy(pool.trial.buoyancy_after, state, solution)
    _resume(pool, model, state, solution)
    return True
