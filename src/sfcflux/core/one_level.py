"""Solve one level over a fixed roughness: by a method's formula, and exactly where that ends."""

import math

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.core import exact, flags
from sfcflux.core.flags import flag_where
from sfcflux.core.model import Model
from sfcflux.core.reading import Inputs
from sfcflux.core.solver.equations import Physics, Problem, Root, Trial
from sfcflux.core.solver.integrals import integral
from sfcflux.core.solver.lengths import FIXED
from sfcflux.core.state import HEAT, MOMENTUM, NOWHERE, Ground, Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas.boundary_layer import coriolis_parameter
from sfcflux.formulas.surface_layer import moist_richardson_number
from sfcflux.schemes.similarity import reference
from sfcflux.schemes.tables import LARGEST_ZETA


def coriolis(inputs: Inputs) -> Values:
    """Return |f|, as it is given or from the latitude."""
    return abs(inputs.get("coriolis_parameter", coriolis_parameter(inputs["latitude"])))


def solve_at_wind_height(inputs: Inputs, model: Model, state: State) -> Solution:
    """Solve a layer after the reference profile has brought θ and q to the wind's height.

    That profile also gives the roughness and the gust, so every method gets the same problem.
    """
    needed = wanted = exact.needs_reference(state, model, for_lengths=True)
    if (gust := model.gustiness) and model.method.gust:
        heat, moisture = state.buoyancy
        may_be_unstable = (heat < 0) | (moisture < 0)
        wanted = needed | (may_be_unstable & bool(gust.coefficient)) | bool(gust.stable_gust)
    first = exact.solve_exactly(state, model, reference(), wanted, Trial())
    adjusted, z = exact.richardson(state, model, first), first.height[MOMENTUM]
    d_theta, d_q = state.d_theta * adjusted.of_heat, state.d_q * adjusted.of_moisture
    # With the same functions, its root in unstable air is that of the one level too.
    same = model.functions is reference() and model.method.gust and not state.coare
    momentum, heat, moisture = first.integral
    solution = first._replace(
        zeta=np.where((first.zeta < 0) & (first.flag == 0) & same, first.zeta, math.nan),
        integral=(momentum, heat * adjusted.of_heat, moisture * adjusted.of_moisture),
        speed=first.speed if model.method.gust else state.speed,
        d_theta=d_theta,
        d_q=d_q,
        height=(z, z, z),
        flag=flag_where(needed & flags.has(first.flag, flags.NOT_CONVERGED), flags.NOT_CONVERGED),
        richardson=adjusted,
    )
    theta, q, base = state.air.theta, state.air.humidity, state.base.theta
    rib = moist_richardson_number(z, d_theta, d_q, theta, q, base, solution.speed)
    return solve_level(inputs, model, state, solution, rib, state.buoyancy_across(z, d_theta, d_q))


def _by_formula(inputs: Inputs, model: Model, solution: Solution, rib: Values) -> Root:
    functions, z, (z0, z0h, z0q) = model.functions, solution.height[MOMENTUM], solution.length
    zeta, outside, integrals, fails = model.method.estimate(
        rib=rib,
        wind=solution.speed,
        z=z,
        alpha=np.log(z / z0),
        beta=np.log(z0 / z0h),
        beta_q=np.log(z0 / z0q),
        prandtl=functions.prandtl,
        frequency=inputs["brunt_vaisala_frequency"],
        coriolis=coriolis(inputs),
    )
    zeta = np.where(fails, math.nan, zeta)
    if integrals is None:
        ends = enumerate(solution.length)
        integrals = tuple(integral(functions, which, zeta, 1.0, end / z) for which, end in ends)
    flag = flag_where(outside, flags.OUTSIDE_VALID_RANGE)
    flag = flag | flag_where(zeta > LARGEST_ZETA, flags.NO_TURBULENT_SOLUTION)
    return Root(zeta, integrals, solution.speed, flag)


def solve_level(
    inputs: Inputs,
    model: Model,
    state: State,
    solution: Solution,
    rib: Values,
    parts: tuple[Values, Values],
) -> Solution:
    """Complete a solution that has its speed, heights and roughness lengths, and perhaps some ζ.

    `parts` are those of Ri_b S² that are due to heat and to moisture. The exact solver takes what
    a formula does not cover: calm air, the unstable side of a stable-only method, and points for
    which the formula fails.
    """
    method, left = model.method, ~flags.fatal(state.flag | solution.flag)
    root, failed = Root(solution.zeta, solution.integral, solution.speed), NOWHERE
    if method.formula:
        covered = left & (solution.speed > 0) & np.isfinite(rib)
        if method.unstable is None:
            covered &= rib >= 0
        root = only_where(covered, lambda: _by_formula(inputs, model, solution, rib), root)
        if not method.profiles:  # it has no exact counterpart
            failed, left = covered & np.isnan(root.zeta), left & ~covered
    z0, z0h, _ = solution.length
    problem = Problem(
        solution.speed**2, *parts, solution.height, Ground(solution.length, usual_z0=z0)
    )
    physics = Physics(model.functions, (FIXED,))
    flag = solution.flag | root.flag | flag_where(failed, flags.NOT_CONVERGED)
    root, folded = exact.find_root(problem, left & np.isnan(root.zeta), Trial(), physics, root)
    solution = solution._replace(
        zeta=root.zeta, integral=root.integral, flag=flag | root.flag, folded=folded
    )
    solution = exact.with_fluxes(state, model, solution)
    solution = solution._replace(
        flag=solution.flag | exact.range_flag(state, model, solution, left | method.profiles)
    )
    if method.surface_integral_h:
        zeta, alpha, beta = solution.zeta, np.log(solution.height[MOMENTUM] / z0), np.log(z0 / z0h)
        ratio = method.surface_integral_h(zeta, alpha, beta) / solution.integral[HEAT]
        beyond = np.where((zeta > 0) & (zeta < np.inf), 1 - ratio, 0.0) * solution.d_theta
        solution = solution._replace(surface_theta=solution.surface_theta + beyond)
    return solution
