"""What depends on the solution and changes the state: the skin, and some laws of the sea.

Each is held at a trial while the layer is solved. Where any of them then wants another, the point
is solved again, starting from its last solution.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import clip, log, maximum, where
from sfcflux.constants import GRAVITY
from sfcflux.core import flags
from sfcflux.core.kernel import balance, cool_skin
from sfcflux.core.kernel.differences import follow_skin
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
def _set_charnock(w: Pool, model: PackedModel, state: State) -> None:
    """Set `w.law.result` to Charnock's coefficient, for the u* and the U10N in `w.law`."""
    law = w.law
    for i in lanes():
        law.wind[i], law.gravity[i] = state.speed[i], state.gravity[i]
        law.phase_speed[i], law.wave_height[i] = state.phase_speed[i], state.wave_height[i]
    apply_law(model.charnock_law, law)
    for i in lanes():
        law.result[i] *= GRAVITY / state.gravity[i]  # the laws of z0 have the standard g


@compiled
def _start_waves(given: Any, w: Pool, model: PackedModel, state: State) -> None:
    speed, period, height = given.wave_phase_speed, given.wave_period, given.wave_height
    k = model.functions.von_karman
    for i in lanes():
        given.used[i] = not state.land[i]
        deep = deep_water_speed(period.values[i], state.gravity[i])
        state.phase_speed[i] = speed.values[i] if speed.present else deep
        state.wave_height[i] = height.values[i]
        ustar = k * state.speed[i] / log(state.height[MOMENTUM, i] * (1 / _TYPICAL_Z0))
        w.law.ustar[i] = maximum(ustar, 0.03)
        w.law.neutral_wind[i] = surface_layer.neutral_difference(ustar, _TYPICAL_Z0, k)
    for source in (speed, period, height):
        flag_faults(source, flags.IMPLAUSIBLE_INPUT, given.used, state)
    _set_charnock(w, model, state)
    for i in lanes():
        state.charnock[i] = min(w.law.result[i], _LARGE_CHARNOCK)


@spliced
def start(given: Any, w: Pool, model: PackedModel, state: State) -> None:
    """Set the first trials of a prepared state."""
    if model.cool_skin:
        cool_skin.start(given, w, model, state)
        follow_skin(model, state, state.skin.cooled)
    if model.balance:
        balance.start(given, w, state)
    if model.charnock_law != NONE:
        _start_waves(given, w, model, state)
    _start_count(state)


@compiled
def _start_count(state: State) -> None:
    for i in lanes():
        state.stable[i] = state.buoyancy_heat[i] + state.buoyancy_moisture[i] >= 0
        state.passes[i] = 0


@compiled
def _propose_charnock(w: Pool, model: PackedModel, state: State, solution: Solution) -> None:
    trial, k = w.trial, model.functions.von_karman
    for i in lanes():
        w.law.ustar[i] = ustar = maximum(solution.ustar[i], LEAST_USTAR)
        trial.z0[i] = z0 = coare_z0(ustar, state.charnock[i], state.viscosity[i])
        mean_share = where(state.speed[i] > 0, state.speed[i] / solution.speed[i], 0.0)
        neutral = surface_layer.neutral_difference(solution.ustar[i], z0, k)
        w.law.neutral_wind[i] = mean_share * neutral
    _set_charnock(w, model, state)
    for i in lanes():
        most = max(2 * state.charnock[i], _LARGE_CHARNOCK)
        trial.charnock[i] = charnock = min(w.law.result[i], most)
        at_sea = model.charnock_kinds >> state.kind[i] & 1 != 0
        share = where(at_sea, w.law.ustar[i] ** 2 * (1 / GRAVITY) / trial.z0[i], 0.0)
        change, slope = (charnock - state.charnock[i]) * share, 3 * state.charnock[i] * share - 1
        trial.changed[i] |= abs(change) > (_WITH_COOL_SKIN if model.cool_skin else _Z0_TOLERANCE)
        # What that will do, to first order, which spares the skin and the search a trial.
        gain = clip(change, -0.5, 0.5) / max(solution.integral[MOMENTUM, i] - slope, 2.0)
        trial.ustar_gain[i] = gain = where(gain == gain, gain, 0.0)
        rougher = 0.7 * (clip(change, -0.5, 0.5) + gain * (1 + slope))  # the fall of ln z0h
        trial.heat_gain[i] = where(gain != 0, gain - rougher / solution.integral[HEAT, i], 0.0)


@compiled
def _propose_side(w: Pool, model: PackedModel, state: State, solution: Solution) -> None:
    """Give the scalar lengths the side of neutral that the buoyancy flux then has.

    Where heat and moisture are opposed, each side's lengths may point to the other side. Then ζ is
    0, with the lengths between at which the buoyancy flux vanishes.
    """
    trial, law, scheme = w.trial, w.law, model.sided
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
        now, at_sea = state.stable[i], model.sided_kinds >> state.kind[i] & 1 != 0
        mixed = model.mixed_kinds >> state.kind[i] & 1 != 0
        rate = slope[i] * (1 - state.rough_ice[i] if mixed else 1.0)
        stable = clip(now - buoyancy[i] / rate, 0.0, 1.0) if rate < 0 else 1.0 * (buoyancy[i] >= 0)
        stable = 1.0 * (solution.zeta[i] >= 0) if model.known_fluxes else stable
        trial.stable[i] = stable if at_sea else now
        trial.changed[i] |= abs(trial.stable[i] - now) > 1e-8


@compiled
def _select(w: Pool, model: PackedModel, state: State, solution: Solution) -> bool:
    """Select the points that are to be solved again, and take their new trials."""
    trial, any_moves = w.trial, False
    waves, sides = model.charnock_law != NONE, model.sided_kinds != 0
    for i in lanes():
        sound = (state.flag[i] | solution.flag[i]) & flags.FATAL == 0
        moves = (trial.changed[i] != 0) & (solution.exact[i] != 0) & sound
        state.passes[i] += moves
        stuck = moves & (state.passes[i] > _MOST_PASSES)
        state.flag[i] |= flags.NOT_CONVERGED * stuck
        trial.changed[i] = solution.exact[i] = moves = moves & ~stuck
        state.charnock[i] = where(moves & waves, trial.charnock[i], state.charnock[i])
        state.stable[i] = where(moves & sides, trial.stable[i], state.stable[i])
        any_moves |= moves
    return any_moves


@compiled
def _note_buoyancy(row: Any, state: State, solution: Solution) -> None:
    for i in lanes():
        row[i] = state.buoyancy_heat[i] / solution.integral[HEAT, i]
        row[i] += state.buoyancy_moisture[i] / solution.integral[MOISTURE, i]


@compiled
def _resume(w: Pool, model: PackedModel, state: State, solution: Solution) -> None:
    """Let the search start from the last solution, if no other root can lie nearer to neutral."""
    before, after, sides = w.trial.buoyancy_before, w.trial.buoyancy_after, model.sided_kinds != 0
    for i in lanes():
        zeta, ratio = solution.zeta[i], after[i] / before[i]
        heat = abs(state.buoyancy_heat[i]) / solution.integral[HEAT, i]
        near = (abs(ratio - 1) < 0.3) & (abs(after[i]) > 0.2 * heat) & ~sides
        near &= (abs(zeta) > 1e-6) & (zeta < 0.5) & (zeta > -1e6)
        solution.start_side[i] = math.copysign(1.0, zeta) if near else 0.0
        gain = w.trial.ustar_gain[i]
        solution.start_x[i] = log(abs(zeta * ratio)) + w.trial.heat_gain[i] - 3 * gain
        solution.start_y[i] = log(maximum(solution.ustar[i] * (1 + gain), LEAST_USTAR))
    for i in lanes():
        again, height = solution.exact[i], solution.height[MOMENTUM]
        solution.flag[i] = where(again, 0, solution.flag[i])
        solution.d_theta[i] = where(again, state.d_theta[i], solution.d_theta[i])
        solution.d_q[i] = where(again, state.d_q[i], solution.d_q[i])
        height[i] = where(again, state.height[MOMENTUM, i], height[i])


@compiled
def _any_selected(w: Pool, solution: Solution) -> bool:
    found = 0
    for i in lanes():
        w.trial.changed[i], w.trial.ustar_gain[i], w.trial.heat_gain[i] = 0, 0.0, 0.0
        found |= solution.exact[i]
    return found != 0


@spliced
def update(w: Pool, model: PackedModel, state: State, solution: Solution) -> bool:
    """Take the points just solved, and leave selected those with new trials. Return if any are."""
    if not _any_selected(w, solution):
        return False
    if model.charnock_law != NONE:
        _propose_charnock(w, model, state, solution)
    if model.sided_kinds:
        _propose_side(w, model, state, solution)
    if model.cool_skin:
        cool_skin.propose(w, model, state, solution)
    if model.balance:
        balance.update(w, model, state, solution)
    if not _select(w, model, state, solution):
        return False
    _note_buoyancy(w.trial.buoyancy_before, state, solution)
    if model.cool_skin:
        cool_skin.move(w, state)
    if model.cool_skin or model.balance:
        follow_skin(model, state, state.skin.cooled if model.cool_skin else state.skin.balanced)
    _note_buoyancy(w.trial.buoyancy_after, state, solution)
    _resume(w, model, state, solution)
    return True
