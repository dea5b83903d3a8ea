"""The Obukhov length from known fluxes, and the profiles that go with them."""

import numpy as np

from sfcflux.constants import CP
from sfcflux.core import flags, steps
from sfcflux.core.block import Block
from sfcflux.core.flags import flag_where
from sfcflux.core.model import Model
from sfcflux.core.state import Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas import surface_layer as formulas
from sfcflux.formulas.thermodynamics import virtual_difference, virtual_temperature


def read_known_fluxes(block: Block, state: State) -> None:
    """Add the known u*, H and LE to the state, and the direction of a known stress."""
    if "friction_velocity" in block:
        state.known_ustar = block.take("friction_velocity")[0]
    else:
        state.eastward = east = block.take("eastward_stress")[0]
        state.northward = north = block.take("northward_stress")[0]
        state.known_ustar = np.sqrt(np.hypot(east, north) / state.density)
    state.known_shf = block.take("sensible_heat_flux")[0]
    state.known_lhf = block.take("latent_heat_flux")[0]
    dry = np.isnan(state.known_lhf) & ~flags.fatal(state.flag)
    state.flag |= flag_where(dry, flags.HUMIDITY_UNKNOWN)
    state.flag |= flag_where(state.known_ustar == 0, flags.CALM)


def _scale(flux: Values, ustar: Values) -> Values:
    """Return θ* or q* of a kinematic flux. No flux has no scale, even without turbulence."""
    return np.where(flux == 0, 0.0, -flux / ustar)


def solve_known_fluxes(state: State, model: Model) -> Solution:
    """Return the solution with the fluxes as they came.

    The state gets the wind and the surface that the profiles lead to.
    """
    functions, k, air = model.functions, model.functions.von_karman, state.air
    solution, sound = Solution.zeros(state.records.size), ~flags.fatal(state.flag)
    solution.ustar = ustar = state.known_ustar
    solution.shf, solution.evaporation = state.known_shf, state.known_lhf / state.latent_heat
    heat, vapor = solution.shf / (state.density * CP), solution.evaporation / state.density
    solution.tstar, solution.qstar = _scale(heat, ustar), _scale(vapor, ustar)
    dry = np.isnan(state.known_lhf)
    virtual = virtual_difference(heat, np.where(dry, 0.0, vapor), air.humidity, air.theta)
    solution.buoyancy_flux = formulas.buoyancy_flux(
        virtual, virtual_temperature(air.theta, air.humidity)
    )
    inverse_length = formulas.inverse_obukhov_length(ustar, solution.buoyancy_flux, k)
    solution.height, solution.zeta = state.height, inverse_length * state.height[0]
    steps.run([steps.SETTLE, steps.FLAG_RANGE], model, state, solution)

    zeta, (z, z_t, z_q), (z0, z0h, z0q) = solution.zeta, solution.height, solution.length
    momentum = steps.integral_m(functions, zeta, 1.0, z0 / z)
    heat, moisture, carried = (
        steps.integral_h(functions, zeta, top / z, bottom / z)
        for top, bottom in ((z_t, z0h), (z_q, z0q), (z, z0h))
    )
    solution.rib, solution.rib_uncorrected = (zeta * f / momentum**2 for f in (carried, heat))
    solution.rib_nielsen = formulas.layer_richardson_number(solution.rib, z, z0, z0h)
    solution.rib_flag = flag_where(sound & ~(np.minimum(momentum, heat) > 0), flags.NOT_CONVERGED)
    solution.flag |= solution.rib_flag

    state.speed = solution.speed = ustar * momentum / k
    solution.d_theta = np.where(np.isinf(solution.tstar), np.nan, solution.tstar * heat / k)
    solution.d_q = np.where(dry, 0.0, solution.qstar * moisture / k)
    state.base.theta = solution.surface_theta = air.theta - solution.d_theta
    state.base.humidity = air.humidity - solution.d_q
    # A heat flux without a stress has no profile: the coefficients are 0 or undefined.
    limit = np.where(zeta > 0, np.inf, np.nan)
    solution.integral = np.where(np.isinf(zeta), limit, [momentum, heat, moisture])
    return solution
