"""The second step: from a `State` to its `Solution`, except for the search for ζ."""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, inlined
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import where
from sfcflux.constants import VON_KARMAN
from sfcflux.core import flags
from sfcflux.core.kernel.integrals import BOTTOM, TOP, look_up, within_table
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.kernel.prepare import is_valid
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.screening import LARGEST_HEAT_FLUX
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, Solution, State
from sfcflux.formulas import surface_layer as formulas
from sfcflux.formulas.thermodynamics import virtual_difference, virtual_temperature

#: The largest |h/(k L)| in the data behind a canopy's laws.
_CANOPY_RANGE = 10.0


@inlined
def _is_one_level(state: State, two_levels: bool, i: int) -> bool:
    """Return whether heat and moisture already span the same heights as the wind."""
    top, bottom = state.height[MOMENTUM, i], state.length[MOMENTUM, i]
    tops = (state.height[HEAT, i] == top) & (state.height[MOISTURE, i] == top)
    bottoms = (state.length[HEAT, i] == bottom) & (state.length[MOISTURE, i] == bottom)
    return tops & (bottoms | ~two_levels)


@inlined
def _needs_reference(state: State, model: PackedModel, i: int) -> bool:
    """Return whether Ri_b or the roughness depends on the reference solution."""
    return ~_is_one_level(state, model.two_levels, i) | (
        model.flow_dependent_kinds >> state.kind[i] & 1 != 0
    )


@compiled
def begin(state: State, model: PackedModel, everywhere: bool, solution: Solution) -> None:
    """Start a solution, and select the points to be solved: all, or those whose Ri_b needs it."""
    for i in lanes():
        solution.zeta[i], solution.flag[i], solution.fold_start[i] = math.nan, 0, 0.0
        solution.speed[i] = max(state.speed[i], model.minimum_wind)
        solution.d_theta[i], solution.d_q[i] = state.d_theta[i], state.d_q[i]
        solution.selected[i] = is_valid(state, i)
    for which in range(3):
        for i in lanes():
            solution.height[which, i] = state.height[which, i]
    if not everywhere:
        for i in lanes():
            gusty = (state.buoyancy_heat[i] < 0) | (state.buoyancy_moisture[i] < 0)
            gusty |= model.stable_gust > 0
            solution.selected[i] &= _needs_reference(state, model, i) | (
                model.reference_gives_gust & gusty
            )


@inlined
def _richardson(
    state: State, solution: Solution, two_levels: bool, d_theta: float, d_q: float, i: int
) -> float:
    """Return Ri_b for these differences across the wind's layer."""
    bottom = state.length[MOMENTUM, i] if two_levels else 0.0
    depth, q = solution.height[MOMENTUM, i] - bottom, state.air.humidity[i]
    theta, base = state.air.theta[i], state.base.theta[i]
    return formulas.moist_richardson_number(depth, d_theta, d_q, theta, q, base, state.speed[i])


@compiled
def adjust_to_wind_height(
    pool: Pool, model: PackedModel, state: State, solution: Solution, out: Solution
) -> None:
    """Bring temperature and humidity to the wind's height along the solution's profile; set Ri_b.

    The results go to `out`. Between two levels, the profile is taken across the span of the wind.
    """
    two_levels, prandtl, height = model.two_levels, model.reference.prandtl, solution.height
    for i in lanes():
        pool.zeta[i] = pool.argument[i] = within_table(solution.zeta[i])
    look_up(pool, HEAT, TOP)
    for which in range(HEAT, MOISTURE + 1):
        new = which == HEAT
        for i in lanes():
            end = state.length[MOMENTUM, i] if two_levels else height[which, i]
            argument = pool.zeta[i] * (end / height[MOMENTUM, i])
            new |= argument != pool.argument[i]
            pool.argument[i] = argument
        if new:
            look_up(pool, HEAT, BOTTOM)
        for i in lanes():
            span = prandtl * (pool.primitive[TOP, i] - pool.primitive[BOTTOM, i])
            factor = span / solution.integral[which, i] + (0.0 if two_levels else 1.0)
            no_turbulence = (
                not solution.integral[which, i] < math.inf
            )  # then Ri_b is infinite anyway
            pool.height_factor[which, i] = (
                1.0 if _is_one_level(state, two_levels, i) | no_turbulence else factor
            )

    for i in lanes():
        d_theta = out.adjusted_d_theta[i] = state.d_theta[i] * pool.height_factor[HEAT, i]
        d_q = out.adjusted_d_q[i] = state.d_q[i] * pool.height_factor[MOISTURE, i]
        out.rib[i] = _richardson(state, solution, two_levels, d_theta, d_q, i)
        failed = solution.flag[i] & flags.NOT_CONVERGED
        out.rib_flag[i] = failed if _needs_reference(state, model, i) else 0


@compiled
def set_other_richardson(
    state: State, model: PackedModel, solution: Solution, out: Solution
) -> None:
    """Set Ri_b without the adjustment, and Nielsen's, which between two levels is Ri_b."""
    two_levels, length = model.two_levels, solution.length
    for i in lanes():
        d_theta, d_q, rib = state.d_theta[i], state.d_q[i], out.rib[i]
        out.rib_uncorrected[i] = _richardson(state, solution, two_levels, d_theta, d_q, i)
        z, z0, z0h = solution.height[MOMENTUM, i], length[MOMENTUM, i], length[HEAT, i]
        nielsen = formulas.layer_richardson_number(rib, z, z0, z0h)
        out.rib_nielsen[i] = rib if two_levels else nielsen


@compiled
def flag_range(inputs: Any, state: State, model: PackedModel, solution: Solution) -> None:
    """Flag a finite ζ past the data behind the functions or a canopy's laws, and huge fluxes."""
    least, largest = model.functions.least_zeta, model.functions.largest_zeta
    canopy, has_profiles = model.canopy_height, model.has_profiles
    any_implausible = False
    for i in lanes():
        zeta, z = solution.zeta[i], solution.height[MOMENTUM, i]
        outside = ((zeta < least) | (zeta > largest)) & (has_profiles | solution.selected[i])
        outside |= state.land[i] & (abs(zeta) * canopy > _CANOPY_RANGE * VON_KARMAN * z)
        solution.flag[i] |= flags.OUTSIDE_VALID_RANGE * (outside & (abs(zeta) < math.inf))
        latent = solution.lhf[i]
        implausible = (abs(solution.shf[i]) > LARGEST_HEAT_FLUX) | (abs(latent) > LARGEST_HEAT_FLUX)
        implausible &= (state.flag[i] | solution.flag[i]) & flags.FATAL == 0
        solution.flag[i] |= flags.IMPLAUSIBLE_RESULT * implausible
        any_implausible |= implausible
    inputs.warn.implausible_result |= any_implausible


@compiled
def set_fluxes(state: State, model: PackedModel, solution: Solution) -> None:
    """Set the scales and the fluxes of any method's ζ and integrals.

    Without a turbulent solution, ζ and the integrals of stable air are infinite, so that the fluxes
    vanish. Calm unstable air without a gust has ζ = -inf, and its heat fluxes are undefined.
    """
    k, integral = model.functions.von_karman, solution.integral
    for i in lanes():
        no_turbulence = solution.flag[i] & flags.NO_TURBULENT_SOLUTION
        between = (state.stable[i] > 0) & (state.stable[i] < 1)  # see `feedback`
        solution.zeta[i] *= where(no_turbulence, math.inf, where(between, 0.0, 1.0))
        limit = where(solution.zeta[i] > 0, math.inf, math.nan)
        integral[MOMENTUM, i] = where(no_turbulence, limit, integral[MOMENTUM, i])
        integral[HEAT, i] = where(no_turbulence, limit, integral[HEAT, i])
        integral[MOISTURE, i] = where(no_turbulence, limit, integral[MOISTURE, i])
    for i in lanes():
        speed, q = solution.speed[i], state.air.humidity[i]
        ustar = 0.0 if speed == 0 else formulas.turbulent_scale(speed, integral[MOMENTUM, i], k)
        tstar = formulas.turbulent_scale(solution.d_theta[i], integral[HEAT, i], k)
        qstar = formulas.turbulent_scale(solution.d_q[i], integral[MOISTURE, i], k)
        virtual_flux = -ustar * virtual_difference(tstar, qstar, q, state.base.theta[i])
        theta_v = virtual_temperature(state.air.theta[i], q)
        qstar = math.nan if state.flag[i] & flags.HUMIDITY_UNKNOWN else qstar
        solution.ustar[i], solution.tstar[i], solution.qstar[i] = ustar, tstar, qstar
        windless = -model.windless * state.ice[i] * state.d_theta[i]
        solution.shf[i] = formulas.sensible_heat_flux(state.density[i], ustar, tstar) + windless
        solution.evaporation[i] = formulas.evaporation(state.density[i], ustar, qstar)
        solution.lhf[i] = state.latent_heat[i] * solution.evaporation[i]
        solution.buoyancy_flux[i] = formulas.buoyancy_flux(virtual_flux, theta_v)
        solution.surface_theta[i] = state.base.theta[i]
