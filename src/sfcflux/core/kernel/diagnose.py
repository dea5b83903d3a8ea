"""The third step: the outputs of one strip, whichever method solved it."""

from typing import Any

from sfcflux.core.kernel.jit import compiled, spliced
from sfcflux.core.kernel.lanes import lanes
from sfcflux.core.kernel.tracing import log
from sfcflux.core.model import PackedModel
from sfcflux.core.rows import HEAT, MOISTURE, MOMENTUM
from sfcflux.core.state import OF_ROUGHNESS, RARER, Solution, State
from sfcflux.formulas import surface_layer as formulas


@compiled
def _usual(state: State, solution: Solution, k: float, out: Any) -> None:
    for i in lanes():
        out.rib[i], out.zeta[i] = solution.rib[i], solution.zeta[i]
        out.obukhov_length[i] = solution.height[MOMENTUM, i] / solution.zeta[i]
        out.ustar[i] = ustar = solution.ustar[i]
        out.tstar[i], out.qstar[i] = solution.tstar[i], solution.qstar[i]
        out.tau[i] = formulas.stress(state.density[i], ustar, state.speed[i], solution.speed[i])
        out.shf[i], out.lhf[i] = solution.shf[i], state.latent_heat[i] * solution.evaporation[i]
        integral_m = solution.integral[MOMENTUM, i]
        out.cd[i] = formulas.transfer_coefficient(integral_m, integral_m, k)
        out.ch[i] = formulas.transfer_coefficient(integral_m, solution.integral[HEAT, i], k)


@compiled
def _rarer(state: State, solution: Solution, k: float, out: Any) -> None:
    for i in lanes():
        length = formulas.wind_speed(state.eastward[i], state.northward[i])
        stress = out.tau[i] * (0.0 if length == 0 else 1 / length)
        out.taux[i], out.tauy[i] = stress * state.eastward[i], stress * state.northward[i]
        z, speed, integral = solution.height[MOMENTUM, i], solution.speed[i], solution.integral
        out.evaporation[i], out.buoyancy_flux[i] = (
            solution.evaporation[i],
            solution.buoyancy_flux[i],
        )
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
def _of_roughness(solution: Solution, k: float, prandtl: float, out: Any) -> None:
    for i in lanes():
        z0, z0h, z0q = (
            solution.length[MOMENTUM, i],
            solution.length[HEAT, i],
            solution.length[MOISTURE, i],
        )
        out.z0[i], out.z0h[i], out.z0q[i] = z0, z0h, z0q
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
    _usual(state, solution, model.functions.von_karman, out)
    if last >= RARER:
        _rarer(state, solution, model.functions.von_karman, out)
    if last >= OF_ROUGHNESS:
        _of_roughness(solution, model.functions.von_karman, model.functions.prandtl, out)
