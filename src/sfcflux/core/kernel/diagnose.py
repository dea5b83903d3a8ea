"""The third step: the outputs of one strip, whichever method solved it."""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import log, where
from sfcflux.constants import DRY_LAPSE_RATE, NEUTRAL_HEIGHT
from sfcflux.core.flags import FATAL
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import (
    FURTHER,
    HEAT,
    MOISTURE,
    MOMENTUM,
    OF_ROUGHNESS,
    OF_SKIN,
    Solution,
    State,
)
from sfcflux.formulas import sea_skin
from sfcflux.formulas import surface_layer as formulas


@compiled
def _main_outputs(state: State, solution: Solution, k: float, out: Any) -> None:
    for i in lanes():
        out.rib[i], out.zeta[i] = solution.rib[i], solution.zeta[i]
        out.obukhov_length[i] = solution.height[MOMENTUM, i] / solution.zeta[i]
        out.ustar[i] = ustar = solution.ustar[i]
        out.tstar[i], out.qstar[i] = solution.tstar[i], solution.qstar[i]
        out.tau[i] = formulas.stress(state.density[i], ustar, state.speed[i], solution.speed[i])
        out.shf[i], out.lhf[i] = solution.shf[i], solution.lhf[i]
        out.surface_type[i], out.tile_fraction[i] = state.surface_type[i], state.tile_fraction[i]
        out.ice_fraction[i] = where(state.land[i], math.nan, state.concentration[i])
        integral_m = solution.integral[MOMENTUM, i]
        out.cd[i] = formulas.transfer_coefficient(integral_m, integral_m, k)
        out.ch[i] = formulas.transfer_coefficient(integral_m, solution.integral[HEAT, i], k)


@compiled
def richardson_of_tile(
    cell: State, of_cell: Solution, tile: State, of_tile: Solution, kind: int, rib: Any
) -> None:
    """Set `rib` to the Ri_b of a tile. A cell that is not split has that of its own kind alone."""
    for i in lanes():
        whole = where(cell.surface_type[i] == kind, of_cell.rib[i], math.nan)
        valid = (tile.flag[i] | of_tile.rib_flag[i]) & FATAL == 0
        rib[i] = where(cell.split[i], where(valid, of_tile.rib[i], math.nan), whole)


@compiled
def _further_outputs(state: State, solution: Solution, k: float, out: Any) -> None:
    for i in lanes():
        length = formulas.wind_speed(state.eastward[i], state.northward[i])
        stress = out.tau[i] * (0.0 if length == 0 else 1 / length)
        out.taux[i], out.tauy[i] = stress * state.eastward[i], stress * state.northward[i]
        z, speed, integral = solution.height[MOMENTUM, i], solution.speed[i], solution.integral
        out.evaporation[i] = solution.evaporation[i]
        out.buoyancy_flux[i] = solution.buoyancy_flux[i]
        out.free_convection_velocity[i] = formulas.convective_velocity(out.buoyancy_flux[i], z)
        out.inverse_obukhov_length[i] = solution.zeta[i] / z
        out.ce[i] = formulas.transfer_coefficient(integral[MOMENTUM, i], integral[MOISTURE, i], k)
        out.resistance_momentum[i] = 1 / (out.cd[i] * speed)
        out.resistance_heat[i] = 1 / (out.ch[i] * speed)
        out.resistance_moisture[i] = 1 / (out.ce[i] * speed)
        out.displacement[i] = state.displacement[i] + (state.height[MOMENTUM, i] - z)
        out.rib_uncorrected[i] = solution.rib_uncorrected[i]
        out.rib_nielsen[i] = solution.rib_nielsen[i]
        out.air_density[i] = state.density[i]
        out.aerodynamic_surface_temperature[i] = solution.surface_theta[i]


@compiled
def _of_skin(state: State, solution: Solution, out: Any) -> None:
    air, skin = state.air, state.skin
    for i in lanes():
        out.skin_temperature[i] = temperature = state.base.temperature[i]
        out.cool_skin[i], out.warm_layer[i] = skin.cool[i], skin.warm[i]
        out.conductive_flux[i], out.melt_flux[i] = skin.conduction[i], skin.melt[i]
        t, q, latent_heat = air.temperature[i], air.humidity[i], state.latent_heat[i]
        humidity_excess = (
            -state.d_q[i] + 0 * solution.evaporation[i]
        )  # NaN if a humidity is not known
        out.rain_heat_flux[i] = sea_skin.rain_heat_flux(
            state.rain[i], t, q, state.density[i], latent_heat, temperature - t, humidity_excess
        )
        out.webb_flux[i] = sea_skin.webb_flux(
            solution.shf[i], solution.evaporation[i], t, q, latent_heat
        )


@compiled
def _neutral(state: State, solution: Solution, k: float, prandtl: float, out: Any) -> None:
    for i in lanes():
        # What each profile gains up to 10 m, for a scale of 1.
        wind = formulas.neutral_difference(1.0, solution.length[MOMENTUM, i], k)
        heat = formulas.neutral_difference(prandtl, solution.length[HEAT, i], k)
        moisture = formulas.neutral_difference(prandtl, solution.length[MOISTURE, i], k)
        out.cdn10[i] = 1 / wind**2
        out.chn10[i], out.cen10[i] = 1 / (wind * heat), 1 / (wind * moisture)
        gust_free_share = state.speed[i] / solution.speed[i] if state.speed[i] != 0 else 0.0
        out.u10n[i] = gust_free_share * solution.ustar[i] * wind
        out.t10n[i] = (
            state.base.theta[i] + solution.tstar[i] * heat - DRY_LAPSE_RATE * NEUTRAL_HEIGHT
        )
        out.q10n[i] = state.base.humidity[i] + solution.qstar[i] * moisture


@compiled
def _of_roughness(solution: Solution, k: float, prandtl: float, out: Any) -> None:
    for i in lanes():
        length = solution.length
        z0, z0h, z0q = length[MOMENTUM, i], length[HEAT, i], length[MOISTURE, i]
        out.z0[i], out.z0h[i], out.z0q[i] = z0, z0h, z0q
        out.kb_inverse[i] = log(z0 / z0h)
        neutral_m = log(solution.height[MOMENTUM, i] / z0)
        neutral_h = prandtl * log(solution.height[HEAT, i] / z0h)
        neutral_q = prandtl * log(solution.height[MOISTURE, i] / z0q)
        out.cdn[i] = formulas.transfer_coefficient(neutral_m, neutral_m, k)
        out.chn[i] = formulas.transfer_coefficient(neutral_m, neutral_h, k)
        out.cen[i] = formulas.transfer_coefficient(neutral_m, neutral_q, k)
        out.fm[i], out.fh[i] = out.cd[i] / out.cdn[i], out.ch[i] / out.chn[i]


@spliced
def diagnose(state: State, solution: Solution, model: PackedModel, last: int, out: Any) -> None:
    """Set the rows of `out`, up to the output whose number is `last` at least."""
    _main_outputs(state, solution, model.functions.von_karman, out)
    if last >= FURTHER:
        _further_outputs(state, solution, model.functions.von_karman, out)
    if last >= OF_SKIN:
        _of_skin(state, solution, out)
    if last >= OF_ROUGHNESS:
        _neutral(state, solution, model.functions.von_karman, model.functions.prandtl, out)
        _of_roughness(solution, model.functions.von_karman, model.functions.prandtl, out)
