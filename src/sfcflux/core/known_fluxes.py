"""The Obukhov length from known fluxes, or the reverse, and the profiles that go with them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcflux.constants import CP
from sfcflux.core import driver, flags
from sfcflux.core.block import Block
from sfcflux.core.flags import flag_where
from sfcflux.core.layout import steps
from sfcflux.core.model import Model
from sfcflux.core.state import MOMENTUM, Layer, Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas import surface_layer as formulas
from sfcflux.formulas.thermodynamics import virtual_difference, virtual_temperature
from sfcflux.schemes.similarity import Similarity

#: With a known L, each pass brings u* closer by d ln z0/d ln u* over F_m: under 0.4 in a storm.
_PASSES = 24
#: Below this ln(z0/z), ψ(z0/L) is 0.
_NO_CORRECTION = -40.0
#: Newton's method takes about ln φ steps to come close, and then a few more.
_MOST_STEPS = 60


class KnownFluxes(NamedTuple):
    """The fluxes among the inputs, whatever form they came in; NaN where there is none."""

    #: [m/s]; None without a stress.
    ustar: Values
    #: [W/m2]
    shf: Values
    lhf: Values
    #: The same as w'θ' [K m/s] and w'q' [m/s].
    heat: Values
    vapor: Values


def _flux(block: Block, state: State, name: str) -> Values:
    """Return a flux in N/m2 or W/m2."""
    values, reading = block.take(name)[0], block.reader.readings.get(name)
    return reading.in_actual_air(values, state.density, state.latent_heat) if reading else values


def _ustar(block: Block, state: State) -> Values:
    if "friction_velocity" in block:
        return block.take("friction_velocity")[0]
    if "eastward_stress" in block:
        state.eastward = _flux(block, state, "eastward_stress")
        state.northward = _flux(block, state, "northward_stress")
        return np.sqrt(np.hypot(state.eastward, state.northward) / state.density)
    return np.sqrt(_flux(block, state, "stress") / state.density) if "stress" in block else None


def known_fluxes(block: Block, state: State) -> KnownFluxes:
    """Return a block's fluxes. The components of a stress also give the state its direction."""
    shf, lhf = _flux(block, state, "sensible_heat_flux"), _flux(block, state, "latent_heat_flux")
    heat, vapor = shf / (state.density * CP), lhf / state.latent_heat / state.density
    return KnownFluxes(_ustar(block, state), shf, lhf, heat, vapor)


def log_length(
    integral: Values, zeta: Values, height: Values, functions: Similarity, which: int
) -> Values:
    """Return ln(z0/1 m) of the profile that has a measured F_m (`which` 0) or F_h (1).

    F falls steadily with ln z0, so there is one root if F > 0.
    """
    profile: Callable[..., Values] = partial(
        (driver.integral_m, driver.integral_h)[which], functions
    )
    solvable = (integral > 0) & np.isfinite(integral + zeta)
    zeta, x, changing = np.where(solvable, zeta, 0.0), np.zeros(zeta.shape), solvable
    for _ in range(_MOST_STEPS):
        within = np.maximum(x, _NO_CORRECTION)
        slope = driver.gradients(functions, zeta * np.exp(within))[which]
        excess = profile(zeta, 1.0, np.exp(within)) + slope * (within - x) - integral
        step = np.where(changing, excess / slope, 0.0)
        x, changing = np.minimum(x + step, 0.0), np.abs(step) > 1e-9 * (1 - x)
        if not changing.any():
            break
    return np.where(solvable & ~changing, x + np.log(height), np.nan)


def _set_stability(state: State, model: Model, solution: Solution, inverse_length: Values) -> None:
    """Set ζ, and the heights and roughness lengths that go with it and with the solution's u*."""
    solution.height, solution.zeta = state.height, inverse_length * state.height[MOMENTUM]
    driver.run([steps.ROUGHNESS], model, Layer(state, solution))


def _ustar_from_wind(
    state: State, model: Model, solution: Solution, inverse_length: Values
) -> None:
    """Set u* = k U/F_m. A roughness that follows u* takes several passes."""
    solution.ustar, k = 0.035 * state.air.wind, model.functions.von_karman
    for _ in range(_PASSES if model.packed.flow_dependent_kinds else 1):
        before = solution.ustar.copy()
        _set_stability(state, model, solution, inverse_length)
        bottom = solution.length[MOMENTUM] / solution.height[MOMENTUM]
        integral = driver.integral_m(model.functions, solution.zeta, 1.0, bottom)
        solution.ustar = formulas.turbulent_scale(state.air.wind, integral, k)
    if model.packed.flow_dependent_kinds:
        changing = ~flags.fatal(state.flag) & ~(np.abs(solution.ustar - before) <= 1e-6 * before)
        state.flag |= flag_where(changing, flags.NOT_CONVERGED)


def _fit_z0(state: State, model: Model, solution: Solution) -> None:
    """Give the solution the z0 with which its profile passes through the measured wind.

    Land's z0h and z0q keep their ratios to z0. Where the wind has a gap, the surface's own stay.
    """
    z, assumed = solution.height[MOMENTUM], solution.length.copy()
    integral = model.functions.von_karman * state.air.wind / solution.ustar
    log_z0 = log_length(integral, solution.zeta, z, model.functions, MOMENTUM)
    fitted = log_z0 - np.log(z) > _NO_CORRECTION
    z0 = np.where(fitted, np.exp(log_z0), assumed[MOMENTUM])
    scaled = np.minimum(assumed * z0 / assumed[MOMENTUM], solution.height / 2)
    solution.length = np.where(fitted & state.land, scaled, assumed)
    solution.length[MOMENTUM] = z0
    state.flag &= ~flag_where(fitted, flags.ROUGHNESS_ASSUMED)
    state.flag |= flag_where(~fitted & ~flags.fatal(state.flag), flags.INPUT_SET_ASIDE)


def _scale(flux: Values, ustar: Values) -> Values:
    """Return θ* or q* of a kinematic flux. No flux has no scale, even without turbulence."""
    return np.where(flux == 0, 0.0, -flux / ustar)


def solve_known_fluxes(block: Block, model: Model, layer: Layer) -> None:
    """Solve a layer with the fluxes, or the Obukhov length, as they came.

    The state gets the wind and the surface that the profiles lead to.
    """
    state, solution = layer
    functions, k, air = model.functions, model.functions.von_karman, state.air
    ustar, solution.shf, solution.lhf, heat, vapor = known_fluxes(block, state)
    theta_v = virtual_temperature(air.theta, air.humidity)
    solution.evaporation, dry = solution.lhf / state.latent_heat, np.isnan(solution.lhf)
    of_vapor = virtual_difference(0.0, np.where(dry, 0.0, vapor), air.humidity, air.theta)
    per_kelvin = virtual_difference(1.0, 0.0, air.humidity, air.theta)
    if ustar is not None:
        solution.ustar = ustar
    if "obukhov_length" in block:
        inverse_length = 1 / block.take("obukhov_length")[0]
        state.flag |= flag_where(np.isinf(inverse_length), flags.IMPLAUSIBLE_INPUT)
        if ustar is None:
            _ustar_from_wind(state, model, solution, inverse_length)
        solution.buoyancy_flux = inverse_length / formulas.inverse_obukhov_length(
            solution.ustar, 1.0, k
        )
        heat = (
            solution.buoyancy_flux / formulas.buoyancy_flux(1.0, theta_v) - of_vapor
        ) / per_kelvin
        solution.shf = state.density * CP * heat
    else:
        solution.buoyancy_flux = formulas.buoyancy_flux(per_kelvin * heat + of_vapor, theta_v)
        inverse_length = formulas.inverse_obukhov_length(ustar, solution.buoyancy_flux, k)
    ustar, valid = solution.ustar, ~flags.fatal(state.flag)
    state.flag |= flag_where(dry & valid, flags.HUMIDITY_UNKNOWN) | flag_where(
        ustar == 0, flags.CALM
    )
    solution.tstar, solution.qstar = _scale(heat, ustar), _scale(vapor, ustar)
    _set_stability(state, model, solution, inverse_length)
    if model.wind_gives_z0:
        _fit_z0(state, model, solution)
    driver.run([steps.FLAG_RANGE], model, layer, block=block)

    zeta, (z, z_t, z_q), (z0, z0h, z0q) = solution.zeta, solution.height, solution.length
    momentum = driver.integral_m(functions, zeta, 1.0, z0 / z)
    heat, moisture, at_wind_height = (
        driver.integral_h(functions, zeta, top / z, bottom / z)
        for top, bottom in ((z_t, z0h), (z_q, z0q), (z, z0h))
    )
    solution.rib, solution.rib_uncorrected = (
        zeta * f / momentum**2 for f in (at_wind_height, heat)
    )
    solution.rib_nielsen = formulas.layer_richardson_number(solution.rib, z, z0, z0h)
    solution.rib_flag = flag_where(valid & ~(np.minimum(momentum, heat) > 0), flags.NOT_CONVERGED)
    solution.flag |= solution.rib_flag

    state.speed = solution.speed = ustar * momentum / k
    solution.d_theta = np.where(np.isinf(solution.tstar), np.nan, solution.tstar * heat / k)
    solution.d_q = np.where(dry, 0.0, solution.qstar * moisture / k)
    state.base.theta = solution.surface_theta = air.theta - solution.d_theta
    state.base.humidity = air.humidity - solution.d_q
    # A heat flux without a stress has no profile: the coefficients are 0 or undefined.
    limit = np.where(zeta > 0, np.inf, np.nan)
    solution.integral = np.where(np.isinf(zeta), limit, [momentum, heat, moisture])
