"""Solve a layer exactly, with its heights as they are; and what any method needs after ζ."""

import math

import numpy as np

from sfcflux.compiler.control import only_where, unless_ended
from sfcflux.compiler.routines import subroutine
from sfcflux.constants import VON_KARMAN
from sfcflux.core import flags
from sfcflux.core.flags import flag_where
from sfcflux.core.model import Model
from sfcflux.core.prepare.roughness import kinds_of
from sfcflux.core.solver.equations import Physics, Problem, Root, Trial
from sfcflux.core.solver.fast import solve
from sfcflux.core.solver.folds import has_fold
from sfcflux.core.solver.integrals import integral
from sfcflux.core.solver.lengths import LEAST_USTAR, lengths_at
from sfcflux.core.state import EVERYWHERE, HEAT, MOISTURE, MOMENTUM, Richardson, Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas import surface_layer as formulas
from sfcflux.formulas.thermodynamics import virtual_difference, virtual_temperature
from sfcflux.schemes.similarity import Similarity, reference
from sfcflux.schemes.tables import LARGEST_ZETA

#: The largest |h/(k L)| in the data behind a canopy's laws.
_CANOPY_RANGE = 10.0


def _is_between(state: State) -> Values:
    """Return where the scalar lengths are such that the buoyancy flux vanishes: see `sea_laws`."""
    return np.greater(state.ground.stable, 0) & np.less(state.ground.stable, 1)


def problem_of(state: State, model: Model, k: float) -> Problem:
    """Return what the solver needs of a state, for functions with this von Kármán constant."""
    wind, unit_gust, stable_gust = state.speed, 0.0, 0.0
    if gust := model.gustiness:
        wind, stable_gust = np.maximum(wind, gust.minimum_wind), gust.stable_gust**2
        depth_ratio = gust.mixed_layer_height / state.height[MOMENTUM]
        # Where |b| and |ζ| are 1, the buoyancy flux is k²/z.
        unit_gust = formulas.gust_speed(k * k, depth_ratio, gust.coefficient) ** 2
    heat, moisture = (np.where(_is_between(state), 0.0, part) for part in state.buoyancy)
    return Problem(wind**2, heat, moisture, state.height, state.ground, unit_gust, stable_gust)


def find_root(
    problem: Problem, wanted: Values, start: Trial, physics: Physics, otherwise: Root
) -> tuple[Root, Values]:
    """Return the root of the `wanted` points, and where it lies past a fold."""

    def of_those(going: Values) -> Root:
        # In the later passes of an iteration, few points are left.
        solver = solve if going is EVERYWHERE else subroutine(solve, packs=True)
        now = wanted & going
        return only_where(now, lambda: solver(now, problem, start, physics=physics), otherwise)

    root = unless_ended(of_those)
    return root, has_fold(problem, root, physics)


def with_lengths(state: State, model: Model, solution: Solution, ustar: Values) -> Solution:
    """Return a solution with the roughness lengths of its u* and ζ; over a canopy, its heights."""
    z = state.height[MOMENTUM]
    inverse_length = np.clip(solution.zeta, -LARGEST_ZETA, LARGEST_ZETA) / z
    ustar = np.maximum(ustar, LEAST_USTAR)
    lengths = lengths_at(state.ground, ustar, inverse_length, kinds=kinds_of(model))
    height = tuple(each - lengths.rise for each in state.height)
    zeta = solution.zeta * (height[MOMENTUM] / z) if model.canopy_height else solution.zeta
    return solution._replace(zeta=zeta, height=height, length=lengths.length)


def solve_exactly(
    state: State, model: Model, functions: Similarity, wanted: Values, start: Trial
) -> Solution:
    """Return the ζ, the integrals and the lengths of the `wanted` points, without their fluxes."""
    k = functions.von_karman
    problem, physics = problem_of(state, model, k), Physics(functions, kinds_of(model))
    least = model.gustiness.minimum_wind if model.gustiness else 0.0
    unsolved = Root(math.nan, (math.nan,) * 3, np.maximum(state.speed, least))
    root, folded = find_root(problem, wanted & state.valid, start, physics, unsolved)
    ends = state.height, state.ground.length
    solution = Solution(
        root.zeta, root.integral, root.speed, state.d_theta, state.d_q, *ends, root.flag, folded
    )
    ustar = formulas.turbulent_scale(root.speed, root.integral[MOMENTUM], k)
    return with_lengths(state, model, solution, ustar)


def _is_one_level(state: State, model: Model) -> Values:
    """Return where heat and moisture already span the same heights as the wind."""
    same = EVERYWHERE
    for ends in (state.height, state.ground.length) if model.two_levels else (state.height,):
        for end in ends[HEAT:]:
            same = same & (EVERYWHERE if end is ends[MOMENTUM] else end == ends[MOMENTUM])
    return same


def needs_reference(state: State, model: Model, *, for_lengths: bool) -> Values:
    """Return where Ri_b depends on the reference solution, or `for_lengths` the roughness does."""
    ground = state.ground
    return ~_is_one_level(state, model) | ground.canopy | (ground.follows_ustar & for_lengths)


def richardson(state: State, model: Model, solution: Solution) -> Richardson:
    """Bring temperature and humidity to the wind's height along the reference solution.

    Between two levels, its profile is taken across the span of the wind.
    """
    z, (z0, z0h, _), two_levels = solution.height[MOMENTUM], solution.length, model.two_levels

    def factors() -> tuple[Values, ...]:
        """Return the differences across the span of the wind, over those that were measured."""
        found = []
        for which in (HEAT, MOISTURE):
            bottom, whole = z0 if two_levels else solution.height[which], solution.integral[which]
            share = integral(reference(), HEAT, solution.zeta, 1.0, bottom / z) / whole
            found.append(np.where(whole < math.inf, share if two_levels else share + 1, 1.0))
        return tuple(found)

    def across(d_theta: Values, d_q: Values) -> Values:
        depth, air = z - z0 if two_levels else z, state.air
        return formulas.moist_richardson_number(
            depth, d_theta, d_q, air.theta, air.humidity, state.base.theta, state.speed
        )

    of_heat, of_moisture = only_where(~_is_one_level(state, model), factors, (1.0, 1.0))
    d_theta, d_q = state.d_theta * of_heat, state.d_q * of_moisture
    rib, failed = across(d_theta, d_q), flags.has(solution.flag, flags.NOT_CONVERGED)
    nielsen = rib if two_levels else formulas.layer_richardson_number(rib, z, z0, z0h)
    return Richardson(
        rib=rib,
        rib_uncorrected=across(state.d_theta, state.d_q),
        rib_nielsen=np.where(failed & state.ground.follows_ustar, math.nan, nielsen),
        of_heat=of_heat,
        of_moisture=of_moisture,
        flag=flag_where(
            failed & needs_reference(state, model, for_lengths=False), flags.NOT_CONVERGED
        ),
    )


def range_flag(
    state: State, model: Model, solution: Solution, by_functions: Values = EVERYWHERE
) -> Values:
    """Return the flag of a finite ζ past the data behind the functions or a canopy's laws."""
    zeta, z = solution.zeta, solution.height[MOMENTUM]
    outside = model.functions.outside(zeta) & by_functions
    if canopy := model.canopy_height:
        outside |= (
            state.land & np.isfinite(zeta) & (abs(zeta) * canopy > _CANOPY_RANGE * VON_KARMAN * z)
        )
    return flag_where(outside, flags.OUTSIDE_VALID_RANGE)


def with_fluxes(state: State, model: Model, solution: Solution) -> Solution:
    """Return a solution with the scales and the fluxes of its ζ and integrals.

    Without a turbulent solution, ζ and the integrals of stable air are infinite, so that the fluxes
    vanish. Calm unstable air without a gust has ζ = -inf, and its heat fluxes are undefined.
    """
    k, air = model.functions.von_karman, state.air
    no_turbulence = flags.has(solution.flag, flags.NO_TURBULENT_SOLUTION)
    zeta = solution.zeta * np.where(no_turbulence, math.inf, np.where(_is_between(state), 0.0, 1.0))
    limit = np.where(zeta > 0, math.inf, math.nan)
    integrals = tuple(np.where(no_turbulence, limit, each) for each in solution.integral)
    differences = solution.speed, solution.d_theta, solution.d_q
    ustar, tstar, qstar = (
        formulas.turbulent_scale(*pair, k) for pair in zip(differences, integrals, strict=True)
    )
    ustar = np.where(solution.speed == 0, 0.0, ustar)
    virtual_flux = -ustar * virtual_difference(tstar, qstar, air.humidity, state.base.theta)
    qstar = np.where(flags.has(state.flag, flags.HUMIDITY_UNKNOWN), math.nan, qstar)
    shf = formulas.sensible_heat_flux(state.density, ustar, tstar)
    if model.bulk and model.algorithm and model.algorithm.windless:
        shf = shf - model.algorithm.windless * state.ice * state.d_theta
    evaporation = formulas.evaporation(state.density, ustar, qstar)
    return solution._replace(
        zeta=zeta,
        integral=integrals,
        ustar=ustar,
        tstar=tstar,
        qstar=qstar,
        shf=shf,
        lhf=state.latent_heat * evaporation,
        evaporation=evaporation,
        buoyancy_flux=formulas.buoyancy_flux(
            virtual_flux, virtual_temperature(air.theta, air.humidity)
        ),
        surface_theta=state.base.theta,
    )
