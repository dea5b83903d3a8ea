"""The skin of ice and snow, from its energy balance N = SWn + LWn - H - LE + G = 0.

In very stable air the downward H falls again as the skin cools, so N can have three roots. The
trials step down from the melting point until no more can follow, and then close in on the warmest.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANES
from sfcflux.constants import CP, ZERO_CELSIUS
from sfcflux.core import flags
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.kernel.reading import flag_faults
from sfcflux.core.kernel.surface import ANY_FAULT, COLDEST, set_radiation
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import HEAT, Solution, State
from sfcflux.formulas import energy_balance as formulas
from sfcflux.formulas.sea_skin import SIGMA, net_longwave

#: The least and the greatest step [K] in stable air.
_FINE, _COARSE = 0.1, 1.0
#: Above this ζ the fluxes may jump at a fold, so that N can change by any amount in a step.
_FOLDING = 0.5
#: The search ends at so small an N [W/m2], or at so narrow a bracket [K] round a jump in it.
_CLOSED, _NARROW = 1e-4, 1e-7
#: The phases of a point's search.
_FIRST, _STEPPING, _CLOSING = range(3)


@compiled
def start(inputs: Any, pool: Pool, state: State) -> None:
    """Set the radiation and the conduction of the points whose skin is to be solved for."""
    skin, used, albedo = state.skin, state.skin.balanced, pool.trial.albedo
    has_slab, has_albedo = inputs.ice_thickness.present, inputs.albedo.present
    for source in (inputs.snow_depth, inputs.ice_thickness, inputs.conductive_flux, inputs.albedo):
        for i in lanes():
            inputs.used[i] = used[i] & ~state.land[i]
        flag_faults(source, ANY_FAULT, inputs.used, state)
    for i in lanes():
        slab = has_slab & ~state.land[i]
        snow = inputs.snow_depth.values[i] if slab else 1.0
        albedo[i] = inputs.albedo.values[i] if has_albedo else formulas.ice_albedo(snow)
        conductance = formulas.slab_conductance(snow, inputs.ice_thickness.values[i])
        skin.conductance[i] = conductance = conductance if slab else 0.0
        from_below = conductance * (formulas.ICE_BASE - ZERO_CELSIUS)
        skin.conduction[i] = from_below + inputs.conductive_flux.values[i] if used[i] else 0.0
        skin.emissivity[i] = inputs.skin_emissivity.values[i]
        pool.trial.absorbed[i], skin.phase[i] = formulas.absorbed_at_surface(snow), _FIRST
    set_radiation(inputs, state, albedo, used)
    for i in lanes():
        skin.sunlight[i] *= pool.trial.absorbed[i]
        gap = skin.sunlight[i] + skin.longwave[i] + skin.conduction[i]
        state.flag[i] |= flags.MISSING_INPUT * (used[i] & (gap != gap))


@compiled
def update(pool: Pool, model: PackedModel, state: State, solution: Solution) -> None:
    """Take the N of each point's solution, and set its next trial unless it has its root."""
    skin = state.skin
    for i in range(LANES):
        if not (skin.balanced[i] and solution.selected[i]):
            continue
        temperature, phase = state.base.temperature[i], skin.phase[i]
        radiation = skin.sunlight[i] + net_longwave(
            skin.longwave[i], skin.emissivity[i], temperature
        )
        shf, lhf = solution.shf[i], solution.lhf[i]
        shf, lhf = shf if shf == shf else 0.0, lhf if lhf == lhf else 0.0
        net = radiation + skin.conduction[i] - shf - lhf

        if phase == _CLOSING:
            narrow = skin.warm_end[i] - skin.cold_end[i] < _NARROW
            if narrow or abs(net) < _CLOSED:
                melting = temperature == ZERO_CELSIUS and net > 0
                skin.melt[i] = net if melting else 0.0
                several = skin.roots[i] > 1 or (abs(net) > 0.01 and not melting)
                state.flag[i] |= flags.SEVERAL_SOLUTIONS * several
                continue
            # The Illinois method: an end that stays has its N halved.
            factor = 0.5 if net * skin.last_net[i] > 0 else 1.0
            if net > 0:
                skin.cold_end[i], skin.cold_net[i] = temperature, net
                skin.warm_net[i] *= factor
            else:
                skin.warm_end[i], skin.warm_net[i] = temperature, net
                skin.cold_net[i] *= factor
        else:
            if phase == _FIRST:
                skin.roots[i], skin.last_net[i], phase = 0, -1.0, _STEPPING
                skin.warm_end[i], skin.warm_net[i] = temperature, min(net, -1.0)
            if (net > 0) != (skin.last_net[i] > 0):
                skin.roots[i] += 1
                if skin.roots[i] == 1:
                    skin.cold_end[i], skin.cold_net[i] = temperature, net
            elif skin.roots[i] == 0:
                skin.warm_end[i], skin.warm_net[i] = temperature, net
            # Past this point radiation and conduction alone outweigh all that turbulence can take.
            if net > 0 and radiation + skin.conduction[i] > max(shf, 0.0) + max(lhf, 0.0):
                phase = _CLOSING

        skin.phase[i], skin.last_net[i], neutral = phase, net, state.air.theta[i]
        if phase == _CLOSING:
            share = skin.cold_net[i] / (skin.cold_net[i] - skin.warm_net[i])
            trial = skin.cold_end[i] + share * (skin.warm_end[i] - skin.cold_end[i])
        elif temperature > neutral:  # in unstable air N only rises as the skin cools
            trial = neutral
        else:
            if temperature == min(neutral, ZERO_CELSIUS):  # N is never steeper than here
                flow = model.functions.von_karman * state.density[i] * solution.ustar[i]
                turbulent = 2 * CP * flow / solution.integral[HEAT, i]
                skin.steepest_net[i] = 4 * SIGMA * temperature**3 + skin.conductance[i]
                skin.steepest_net[i] += turbulent if turbulent == turbulent else 0.0
            may_jump = _FOLDING < solution.zeta[i] < math.inf
            longest = _FINE if may_jump else min(0.3 * (neutral - temperature), _COARSE)
            trial = temperature - max(min(abs(net) / skin.steepest_net[i], longest), _FINE)
        if trial < COLDEST:
            state.flag[i] |= flags.NOT_CONVERGED
            continue
        skin.conduction[i] += skin.conductance[i] * (temperature - trial)
        state.base.temperature[i], pool.trial.changed[i] = trial, 1
