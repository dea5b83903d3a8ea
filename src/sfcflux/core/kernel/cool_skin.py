"""The sea's cool skin: the radiation that reaches it, and its next trial after each solution."""

import math
from typing import Any

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import clip, where
from sfcflux.constants import CP, SEA_SALINITY, USUAL_DENSITY
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.kernel.surface import set_radiation
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import HEAT, MOISTURE, Solution, State
from sfcflux.formulas import coare, sea_skin
from sfcflux.schemes.skins import SEA_ALBEDO

#: A trial [K] that would change by less is kept. The solution is exact for the skin that is kept.
_TOLERANCE = 1e-4
#: After so many passes the steps only shrink, and so converge on a jump in the skin's law.
_SHRINK_AFTER = 20
#: √C_D and C_H for the first guess, and the gust [m/s] that goes with them.
_ROOT_DRAG, _TRANSFER, _GUST = 0.034, 1.2e-3, 0.7


@compiled
def _balance_skin(pool: Pool, model: PackedModel, state: State) -> None:
    """Set the trial's dT to that which balances the fluxes from the air."""
    skin, trial, scheme = state.skin, pool.cool_skin, model.sea_skin
    water_density, capacity = scheme.density, scheme.density * scheme.specific_heat
    for i in lanes():
        temperature, emissivity = state.base.temperature[i], skin.emissivity[i]
        longwave = sea_skin.net_longwave(skin.longwave[i], emissivity, temperature)
        trial.cooling[i] = trial.turbulent_flux[i] - longwave
        slope = state.base.humidity[i] * coare.saturation_slope(temperature, state.latent_heat[i])
        trial.evaporation_slope[i] = of_vapor = trial.vapor_conductance[i] * slope
        turbulent = trial.heat_conductance[i] + state.latent_heat[i] * of_vapor
        trial.cooling_slope[i] = turbulent + 4 * sea_skin.SIGMA * emissivity * temperature**3
        trial.water_ustar[i] = trial.ustar[i] * math.sqrt(state.density[i] * (1 / water_density))
        trial.cool[i], trial.thickness[i] = skin.cool[i], skin.thickness[i]
    for _ in range(2):
        for i in lanes():
            change, thickness = trial.cool[i] - skin.cool[i], trial.thickness[i]
            cooling = trial.cooling[i] - trial.cooling_slope[i] * change
            loss = sea_skin.skin_cooling(
                cooling, skin.sunlight[i], thickness, scheme.least_absorbed
            )
            salting = trial.evaporation[i] - trial.evaporation_slope[i] * change
            salting *= state.salinity[i] * (1 / SEA_SALINITY) if scheme.salty else 0.0
            trial.heat_loss[i] = loss
            trial.sinking[i] = sea_skin.skin_sinking(loss, salting, skin.expansion[i])
        for i in lanes():
            trial.thickness[i] = sea_skin.skin_thickness(
                trial.water_ustar[i], trial.sinking[i], state.gravity[i], capacity, scheme.thickest
            )
        for i in lanes():
            resistance = trial.thickness[i] * (1 / sea_skin.CONDUCTIVITY)
            excess = trial.heat_loss[i] * resistance - trial.cool[i]
            trial.cool[i] += excess / (1 + trial.cooling_slope[i] * resistance)


@compiled
def start(inputs: Any, pool: Pool, model: PackedModel, state: State) -> None:
    """Set what a cool skin depends on, and guess it from typical transfer coefficients."""
    skin, trial, scheme = state.skin, pool.cool_skin, model.sea_skin
    by_latitude = scheme.albedo != scheme.albedo
    albedo, located = SEA_ALBEDO if by_latitude else scheme.albedo, inputs.latitude.present
    for i in lanes():
        direct = sea_skin.direct_albedo(coare.cosine_of_latitude(inputs.latitude.values[i]))
        known = by_latitude & located & (inputs.latitude.fault[i] == 0)
        pool.trial.albedo[i] = where(known, direct, albedo)
        skin.emissivity[i] = scheme.emissivity
    set_radiation(inputs, state, pool.trial.albedo, skin.cooled)
    for i in lanes():
        radiation = skin.sunlight[i] + skin.longwave[i]
        skin.cooled[i] &= radiation == radiation
        salinity = state.salinity[i] if scheme.salty else SEA_SALINITY
        skin.expansion[i] = sea_skin.thermal_expansion(state.base.temperature[i], salinity)
    for i in lanes():
        speed = math.sqrt(state.speed[i] ** 2 + _GUST**2)
        trial.ustar[i] = speed * (_ROOT_DRAG + 0.0006 * max(speed - 6, 0.0))
        trial.vapor_conductance[i] = flow = USUAL_DENSITY * _TRANSFER * speed
        trial.heat_conductance[i], trial.evaporation[i] = CP * flow, -flow * state.d_q[i]
        trial.turbulent_flux[i] = (
            state.latent_heat[i] * trial.evaporation[i] - CP * flow * state.d_theta[i]
        )
        skin.thickness[i], skin.relaxation[i], skin.last_change[i] = 1e-3, 1.0, 0.0
    _balance_skin(pool, model, state)
    for i in lanes():
        skin.cool[i] = trial.cool[i] if skin.cooled[i] else 0.0
        state.base.temperature[i] -= skin.cool[i]
        skin.thickness[i] = trial.thickness[i]


@compiled
def propose(pool: Pool, model: PackedModel, state: State, solution: Solution) -> None:
    """Set the dT that the solution's fluxes lead to, and mark the points where it has changed."""
    trial, k = pool.cool_skin, model.functions.von_karman
    for i in lanes():
        flow, dry = k * state.density[i] * solution.ustar[i], not state.air.humidity_known[i]
        trial.ustar[i] = solution.ustar[i] * (1 + pool.trial.ustar_gain[i])
        gain = 1 + pool.trial.heat_gain[i]
        trial.heat_conductance[i] = CP * flow / solution.integral[HEAT, i]
        trial.vapor_conductance[i] = where(dry, 0.0, flow / solution.integral[MOISTURE, i])
        trial.evaporation[i] = where(dry, 0.0, solution.evaporation[i] * gain)
        trial.turbulent_flux[i] = (solution.shf[i] + where(dry, 0.0, solution.lhf[i])) * gain
    _balance_skin(pool, model, state)
    for i in lanes():
        change = trial.cool[i] - state.skin.cool[i]
        pool.trial.changed[i] |= state.skin.cooled[i] & (
            abs(change) * min(state.skin.relaxation[i], 1.0) > _TOLERANCE
        )


@compiled
def move(pool: Pool, state: State) -> None:
    """Step towards that dT at the points that are to be solved again, by the secant method."""
    skin, trial = state.skin, pool.cool_skin
    for i in lanes():
        change = trial.cool[i] - skin.cool[i]
        last = skin.last_change[i]
        relaxation = skin.relaxation[i]
        secant = relaxation * last / (last - change)
        # Where the skin reverses the stability of calm air, the steps must shrink.
        shrunk = where(change * last < 0, 0.5 * relaxation, relaxation)
        usual = where(
            secant > 0, clip(secant, 0.3 * relaxation, min(1.3 * relaxation, 2.0)), relaxation
        )
        relaxation = where(state.iterations[i] > _SHRINK_AFTER, shrunk, usual)
        changed = pool.trial.changed[i] & skin.cooled[i] & (change == change)
        step = where(changed, relaxation * change, 0.0)
        skin.cool[i] += step
        state.base.temperature[i] -= step
        skin.relaxation[i] = where(changed, relaxation, skin.relaxation[i])
        skin.last_change[i] = where(changed, change, last)
        thicker = min(relaxation, 1.0) * (trial.thickness[i] - skin.thickness[i])
        skin.thickness[i] += where(changed, thicker, 0.0)
