"""The Obukhov length from known fluxes, or the reverse, and the profiles that go with them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import repeat
from sfcflux.compiler.routines import subroutine
from sfcflux.constants import CP
from sfcflux.core import exact, flags
from sfcflux.core.flags import flag_where
from sfcflux.core.model import Model
from sfcflux.core.reading import Inputs
from sfcflux.core.solver.integrals import gradient, integral
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, Layer, Richardson, Solution, State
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
_Pair = tuple[Values, Values]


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


def _flux(inputs: Inputs, state: State, name: str) -> Values:
    """Return a flux in N/m2 or W/m2."""
    values, reading = inputs[name], inputs.readings.get(name)
    return reading.in_actual_air(values, state.density, state.latent_heat) if reading else values


def _ustar(inputs: Inputs, state: State) -> Values:
    if "friction_velocity" in inputs:
        return inputs["friction_velocity"]
    if "eastward_stress" in inputs:
        state.eastward = _flux(inputs, state, "eastward_stress")
        state.northward = _flux(inputs, state, "northward_stress")
        return np.sqrt(np.hypot(state.eastward, state.northward) / state.density)
    return np.sqrt(_flux(inputs, state, "stress") / state.density) if "stress" in inputs else None


def known_fluxes(inputs: Inputs, state: State) -> KnownFluxes:
    """Return a point's fluxes. The components of a stress also give the state its direction."""
    shf, lhf = _flux(inputs, state, "sensible_heat_flux"), _flux(inputs, state, "latent_heat_flux")
    heat, vapor = shf / (state.density * CP), lhf / state.latent_heat / state.density
    return KnownFluxes(_ustar(inputs, state), shf, lhf, heat, vapor)


@subroutine
def log_length(
    measured: Values, zeta: Values, height: Values, *, functions: Similarity, which: int
) -> Values:
    """Return ln(z0/1 m) of the profile that has a `measured` F_m, or F_h.

    F falls steadily with ln z0, so there is one root if F > 0.
    """
    solvable = (measured > 0) & np.isfinite(measured + zeta)

    def step(trial: _Pair) -> tuple[Values, _Pair, Values]:
        x, steps = trial
        within = np.maximum(x, _NO_CORRECTION)
        slope = gradient(functions, which, zeta * np.exp(within))
        excess = integral(functions, which, zeta, 1.0, np.exp(within)) + slope * (within - x)
        change = (excess - measured) / slope
        changing, x = solvable & (abs(change) > 1e-9 * (1 - x)), np.minimum(x + change, 0.0)
        found = np.where(solvable & ~changing, x + np.log(height), np.nan)
        return found, (x, steps + 1), changing & (steps < _MOST_STEPS)

    return repeat(step, (0.0, 1))


def _with_stability(state: State, model: Model, ustar: Values, inverse_length: Values) -> Solution:
    """Return a solution that has ζ, and the heights and lengths that go with it and with u*."""
    zeta, unknown = inverse_length * state.height[MOMENTUM], (np.nan,) * 3
    solution = Solution(zeta, unknown, *unknown, state.height, unknown, ustar=ustar)
    return exact.with_lengths(state, model, solution, ustar)


def _ustar_from_wind(state: State, model: Model, inverse_length: Values) -> Values:
    """Return u* = k U/F_m. A roughness that follows u* takes several passes."""

    def step(trial: _Pair) -> tuple[_Pair, _Pair, Values]:
        before, passes = trial
        solution = _with_stability(state, model, before, inverse_length)
        bottom = solution.length[MOMENTUM] / solution.height[MOMENTUM]
        momentum = integral(model.functions, MOMENTUM, solution.zeta, 1.0, bottom)
        ustar = formulas.turbulent_scale(state.air.wind, momentum, model.functions.von_karman)
        change = abs(ustar - before)
        again = (change > 1e-13 * before) & (passes < _PASSES)
        return (ustar, change <= 1e-6 * before), (ustar, passes + 1), again

    ustar, converged = repeat(step, (0.035 * state.air.wind, 1))
    state.flag |= flag_where(
        state.valid & state.ground.follows_ustar & ~converged, flags.NOT_CONVERGED
    )
    return ustar


def _with_fitted_z0(state: State, model: Model, solution: Solution) -> Solution:
    """Return the solution with the z0 by which its profile passes through the measured wind.

    Land's z0h and z0q keep their ratios to z0. Where the wind has a gap, the surface's own stay.
    """
    z, assumed, functions = solution.height[MOMENTUM], solution.length, model.functions
    measured = functions.von_karman * state.air.wind / solution.ustar
    log_z0 = log_length(measured, solution.zeta, z, functions=functions, which=MOMENTUM)
    fitted = log_z0 - np.log(z) > _NO_CORRECTION
    z0 = np.where(fitted, np.exp(log_z0), assumed[MOMENTUM])
    z0h, z0q = (
        np.where(
            fitted & state.land,
            np.minimum(assumed[which] * z0 / assumed[MOMENTUM], solution.height[which] / 2),
            assumed[which],
        )
        for which in (HEAT, MOISTURE)
    )
    state.flag &= ~flag_where(fitted, flags.ROUGHNESS_ASSUMED)
    state.flag |= flag_where(~fitted & state.valid, flags.INPUT_SET_ASIDE)
    return solution._replace(length=(z0, z0h, z0q))


def _scale(flux: Values, ustar: Values) -> Values:
    """Return θ* or q* of a kinematic flux. No flux has no scale, even without turbulence."""
    return np.where(flux == 0, 0.0, -flux / ustar)


def _from_fluxes(inputs: Inputs, model: Model, state: State) -> Solution:
    """Return a solution with its fluxes, its scales and its ζ."""
    k, air = model.functions.von_karman, state.air
    ustar, shf, lhf, heat, vapor = known_fluxes(inputs, state)
    theta_v, dry = virtual_temperature(air.theta, air.humidity), np.isnan(lhf)
    of_vapor = virtual_difference(0.0, np.where(dry, 0.0, vapor), air.humidity, air.theta)
    per_kelvin = virtual_difference(1.0, 0.0, air.humidity, air.theta)
    if "obukhov_length" in inputs:
        inverse_length = 1 / inputs["obukhov_length"]
        state.flag |= flag_where(np.isinf(inverse_length), flags.IMPLAUSIBLE_INPUT)
        if ustar is None:
            ustar = _ustar_from_wind(state, model, inverse_length)
        buoyancy_flux = inverse_length / formulas.inverse_obukhov_length(ustar, 1.0, k)
        heat = (buoyancy_flux / formulas.buoyancy_flux(1.0, theta_v) - of_vapor) / per_kelvin
        shf = state.density * CP * heat
    else:
        buoyancy_flux = formulas.buoyancy_flux(per_kelvin * heat + of_vapor, theta_v)
        inverse_length = formulas.inverse_obukhov_length(ustar, buoyancy_flux, k)
    state.flag |= flag_where(dry & state.valid, flags.HUMIDITY_UNKNOWN)
    state.flag |= flag_where(ustar == 0, flags.CALM)
    return _with_stability(state, model, ustar, inverse_length)._replace(
        tstar=_scale(heat, ustar),
        qstar=_scale(vapor, ustar),
        shf=shf,
        lhf=lhf,
        evaporation=lhf / state.latent_heat,
        buoyancy_flux=buoyancy_flux,
    )


def solve_known_fluxes(inputs: Inputs, model: Model, state: State) -> Layer:
    """Solve a layer with the fluxes, or the Obukhov length, as they came.

    Its state has the wind and the surface that the profiles lead to.
    """
    state, functions, k = replace(state), model.functions, model.functions.von_karman
    solution = _from_fluxes(inputs, model, state)
    if model.wind_gives_z0:
        solution = _with_fitted_z0(state, model, solution)

    zeta, z, (z0, z0h, _) = solution.zeta, solution.height[MOMENTUM], solution.length
    momentum, heat, moisture = integrals = [
        integral(functions, which, zeta, solution.height[which] / z, solution.length[which] / z)
        for which in range(3)
    ]
    rib = zeta * integral(functions, HEAT, zeta, 1.0, z0h / z) / momentum**2
    failed = flag_where(state.valid & ~((momentum > 0) & (heat > 0)), flags.NOT_CONVERGED)
    nielsen = formulas.layer_richardson_number(rib, z, z0, z0h)

    speed = solution.ustar * momentum / k
    d_theta = np.where(np.isinf(solution.tstar), np.nan, solution.tstar * heat / k)
    d_q = np.where(np.isnan(solution.lhf), 0.0, solution.qstar * moisture / k)
    state.air = air = state.air._replace(wind=speed)
    state.base = state.base._replace(theta=air.theta - d_theta, humidity=air.humidity - d_q)
    # A heat flux without a stress has no profile: the coefficients are 0 or undefined.
    limit = np.where(zeta > 0, np.inf, np.nan)
    solution = solution._replace(
        integral=tuple(np.where(np.isinf(zeta), limit, each) for each in integrals),
        speed=speed,
        d_theta=d_theta,
        d_q=d_q,
        flag=failed | exact.range_flag(state, model, solution),
        surface_theta=state.base.theta,
        richardson=Richardson(rib, zeta * heat / momentum**2, nielsen, flag=failed),
    )
    return Layer(state, solution)
