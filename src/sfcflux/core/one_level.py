"""Solve one level over a fixed roughness: by a method's formula, and exactly where that ends."""

import inspect
from typing import Any

import numpy as np

from sfcflux.core import driver, flags
from sfcflux.core.block import Block
from sfcflux.core.layout import steps
from sfcflux.core.model import Model
from sfcflux.core.state import GIVEN, HEAT, MOMENTUM, Layer, Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas.surface_layer import buoyancy, moist_richardson_number
from sfcflux.formulas.thermodynamics import virtual_difference, virtual_temperature
from sfcflux.schemes.tables import LARGEST_ZETA


def solve_at_wind_height(block: Block, model: Model, layer: Layer) -> None:
    """Solve a layer after the reference profile has brought θ and q to the wind's height.

    That profile also gives the roughness and the gust, so every method gets the same problem.
    """
    state, solution = layer
    program = steps.BEGIN_REFERENCE, steps.SEARCH_REFERENCE, steps.ROUGHNESS
    driver.run([*program, steps.RICHARDSON_NUMBER, steps.OTHER_RICHARDSON], model, layer)
    if not model.method.gust:
        solution.speed = state.speed
    d_theta, d_q = solution.adjusted_d_theta, solution.adjusted_d_q
    solution.d_theta, solution.d_q, solution.flag = d_theta, d_q, solution.rib_flag
    solution.height = z = solution.height[MOMENTUM].copy()

    theta, q, base = state.air.theta, state.air.humidity, state.base.theta
    rib = moist_richardson_number(z, d_theta, d_q, theta, q, base, solution.speed)
    theta_v = virtual_temperature(theta, q)
    heat, moisture = virtual_difference(d_theta, 0, q, 0), virtual_difference(0, d_q, q, base)
    parts = buoyancy(z, heat, theta_v), buoyancy(z, moisture, theta_v)
    solve_level(block, model, layer, rib, parts)


def solve_level(
    block: Block, model: Model, layer: Layer, rib: Values, parts: tuple[Values, Values]
) -> None:
    """Complete a solution that has its speed, heights and roughness lengths.

    `parts` are those of Ri_b S² that are due to heat and to moisture. The exact solver takes what
    a formula does not cover: calm air, the unstable side of a stable-only method, and points for
    which the formula gives NaN.
    """
    state, solution = layer
    method, valid = model.method, ~flags.fatal(state.flag | solution.flag)
    solution.zeta, solution.selected, solution.fold_start = np.nan, valid, 0.0
    if method.formula:
        covered = valid & (solution.speed > 0) & np.isfinite(rib)
        if method.unstable is None:
            covered &= rib >= 0
        _apply_formula(rib, state, model, solution, covered)
        solution.selected &= np.isnan(solution.zeta)
        if not method.profiles:  # it has no exact counterpart
            solution.flag |= flags.flag_where(solution.selected & covered, flags.NOT_CONVERGED)
            solution.selected &= ~covered
    if solution.selected.any():
        level = State.zeros(state.records.size)
        level.speed, (level.buoyancy_heat, level.buoyancy_moisture) = solution.speed, parts
        level.height, level.length, level.kind = solution.height, solution.length, GIVEN
        driver.run([steps.SEARCH, steps.FLAG_FOLDS], model, Layer(level, solution))
    driver.run([steps.FLUXES, steps.FLAG_RANGE], model, layer, block=block)
    if method.surface_integral_h:
        z0, z0h, _ = solution.length
        zeta, alpha, beta = solution.zeta, np.log(solution.height[MOMENTUM] / z0), np.log(z0 / z0h)
        ratio = method.surface_integral_h(zeta, alpha, beta) / solution.integral[HEAT]
        solution.surface_theta += (
            np.where((zeta > 0) & (zeta < np.inf), 1 - ratio, 0) * solution.d_theta
        )


def _apply_formula(
    rib: Values, state: State, model: Model, solution: Solution, covered: Values
) -> None:
    formula, functions = model.method.formula, model.functions
    assert formula is not None
    z, z0, z0h, z0q = (rows[covered] for rows in (solution.height[MOMENTUM], *solution.length))
    offered: dict[str, Any] = {
        "rib": lambda: rib[covered],
        "wind": lambda: solution.speed[covered],
        "z": lambda: z,
        "alpha": lambda: np.log(z / z0),
        "beta": lambda: np.log(z0 / z0h),
        "beta_q": lambda: np.log(z0 / z0q),
        "prandtl": lambda: functions.prandtl,
        "frequency": lambda: state.frequency[covered],
        "coriolis": lambda: state.coriolis[covered],
    }
    wanted = offered.keys() & inspect.signature(formula).parameters
    zeta, outside, integrals = formula(**{name: offered[name]() for name in wanted})
    if integrals is None:
        heat, moisture = driver.integral_h(functions, zeta, 1.0, np.array([z0h, z0q]) / z)
        integrals = driver.integral_m(functions, zeta, 1.0, z0 / z), heat, moisture
    solution.zeta[covered] = zeta
    for rows, values in zip(solution.integral, integrals, strict=True):
        rows[covered] = values
    flag = flags.flag_where(outside, flags.OUTSIDE_VALID_RANGE)
    solution.flag[covered] = flag | flags.flag_where(
        zeta > LARGEST_ZETA, flags.NO_TURBULENT_SOLUTION
    )
