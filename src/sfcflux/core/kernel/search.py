"""Feed points through the pool until each has its root.

A sweep runs a few short loops over the lanes: roughness, integrals, a Newton step. Points that have
converged leave their lanes to the next ones. No lane reads another's values, so a point's answer
does not depend on its neighbours.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANES
from sfcflux.compiler.tracing import clip, maximum
from sfcflux.constants import VISCOSITY
from sfcflux.core import flags
from sfcflux.core.kernel import folds, newton
from sfcflux.core.kernel.integrals import integrate, set_ustar, set_zeta
from sfcflux.core.kernel.pool import (
    FAILED,
    FAR,
    LEAST_USTAR,
    NO_ROOT,
    RUNNING,
    Pool,
    strip_and_lane,
)
from sfcflux.core.kernel.roughness import update_roughness
from sfcflux.core.kernel.start import NEUTRAL_X, guess_ustar, guess_zeta, set_unit_gust
from sfcflux.core.layout.model import NONE, PackedModel
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.schemes.tables import LARGEST_ZETA

#: Starting new points costs a third of a sweep, so they wait until this many lanes are free.
_REFILL = LANES // 4


@compiled
def list_chosen(pool: Pool) -> int:
    """List the numbers of the lanes that are `pool.chosen`, and return how many they are."""
    count = 0
    for i in lanes():
        pool.listed[i] = i
        count += pool.chosen[i]
    if 0 < count < LANES:
        count = 0
        for i in range(LANES):
            pool.listed[count] = i
            count += pool.chosen[i]
    return count


@compiled
def set_kind(pool: Pool, model: PackedModel, kind: int, hold_ustar: bool) -> None:
    """Make the pool ready for one kind of surface. It may hold the u* that the solutions have."""
    pool.kind, pool.mixed = kind, model.kinds[kind].mixed
    first, second = model.kinds[kind].surface, model.kinds[kind].ice
    pool.follows_ustar = (first.any_follows or second.any_follows) and not hold_ustar
    pool.kinked = (first.kinked or second.kinked) and not hold_ustar
    # A Charnock coefficient that follows the flow is found less closely than a bend in z0h matters.
    pool.needs_small_step = pool.kinked and (first.kinked_z0 or model.charnock_law == NONE)
    pool.kinked_z0 = (first.kinked_z0 or second.kinked_z0) and not hold_ustar
    pool.canopy, pool.holds_ustar, pool.any_failed = first.canopy_height > 0, hold_ustar, False
    pool.stable_gust = model.stable_gust
    for i in lanes():
        pool.law.viscosity[i] = VISCOSITY
        pool.rise[i] = pool.length_x[MOMENTUM, i] = pool.length_x[HEAT, i] = pool.length_x[
            MOISTURE, i
        ] = 0.0
        pool.listed[i], pool.y[i], pool.depth_ratio[i] = i, 0.0, math.nan


@compiled
def _load(pool: Pool, model: PackedModel, states: Any, first: int, free: int) -> None:
    """Put the points from `first` on into the listed lanes. Spare lanes idle on the last point."""
    for j in range(free):
        lane, point = pool.listed[j], pool.points[min(first + j, pool.point_count - 1)]
        strip, i = strip_and_lane(point)
        state = states[strip]
        pool.point[lane], pool.busy[lane] = point, first + j < pool.point_count
        pool.sweeps[lane] = pool.side[lane] = 0.0
        speed = max(state.speed[i], model.minimum_wind * (state.mixed_layer_height[i] > 0))
        pool.wind_squared[lane] = pool.mean_wind_squared[lane] = speed * speed
        pool.buoyancy_heat[lane] = state.buoyancy_heat[i]
        pool.buoyancy_moisture[lane] = state.buoyancy_moisture[i]
        pool.mixed_layer_height[lane] = state.mixed_layer_height[i]
        pool.law.charnock[lane] = state.charnock[i]
        for which in range(3):
            pool.height[which, lane] = state.height[which, i]
        if pool.mixed:
            pool.rough_ice[lane] = state.rough_ice[i]
        if model.iterates:
            pool.law.viscosity[lane], pool.law.stable[lane] = state.viscosity[i], state.stable[i]
            if model.kinds[pool.kind].surface.takes_waves:
                pool.law.phase_speed[lane] = state.phase_speed[i]
                pool.law.wave_height[lane] = state.wave_height[i]
            if 0 < state.stable[i] < 1:  # with these lengths the buoyancy flux vanishes
                pool.buoyancy_heat[lane] = pool.buoyancy_moisture[lane] = 0.0
    for surface in range(1 + pool.mixed):
        scheme = model.kinds[pool.kind].ice if surface else model.kinds[pool.kind].surface
        for which in range(3):
            if not scheme.follows_ustar[which]:
                for j in range(free):
                    lane = pool.listed[j]
                    strip, i = strip_and_lane(pool.point[lane])
                    lengths = states[strip].ice_length if surface else states[strip].length
                    pool.fixed_length[surface, which, lane] = lengths[which, i]


@compiled
def _resume(pool: Pool, solutions: Any, free: int) -> None:
    """Start the lanes just loaded where their solutions say, if that is not at neutral."""
    for j in range(free):
        lane = pool.listed[j]
        strip, i = strip_and_lane(pool.point[lane])
        solution = solutions[strip]
        side = solution.start_side[i]
        if side != 0:
            pool.side[lane] = side
            pool.x[lane] = solution.start_x[i]
            pool.y[lane] = solution.start_y[i]
            pool.low[lane], pool.high[lane], pool.hump_end[lane] = NEUTRAL_X, FAR, FAR
            pool.sweeps[lane], pool.rising[lane], pool.overshot[lane] = 1.0, 0, 0
            if side > 0 and pool.mixed_layer_height[lane] > 0:
                pool.wind_squared[lane] += pool.stable_gust**2


@compiled
def _load_ustar(pool: Pool, solutions: Any) -> None:
    for lane in range(LANES):
        strip, i = strip_and_lane(pool.point[lane])
        pool.ustar[lane] = maximum(solutions[strip].ustar[i], LEAST_USTAR)


@compiled
def _unload(pool: Pool, model: PackedModel, solutions: Any) -> int:
    """Store the answers of the lanes that have just ended, and return their number."""
    for i in lanes():
        pool.chosen[i] = pool.busy[i] & (pool.status[i] != RUNNING)
    count = list_chosen(pool)
    folds.mark_possible_folds(pool)
    for j in range(count):
        lane = pool.listed[j]
        strip, i = strip_and_lane(pool.point[lane])
        solution, status = solutions[strip], pool.status[lane]
        solution.zeta[i], solution.speed[i] = pool.final_zeta[lane], pool.final_speed[lane]
        solution.ustar[i], pool.busy[lane] = pool.final_ustar[lane], 0
        for which in range(3):
            solution.integral[which, i] = pool.final_integral[which, lane]
        solution.fold_start[i] = 0.0
        if pool.fold_possible[lane]:
            solution.fold_start[i] = folds.first_zeta(pool, model, lane)
            pool.may_fold |= solution.fold_start[i] > 0
        if status == FAILED:
            solution.flag[i] |= flags.NOT_CONVERGED
            solution.zeta[i], pool.any_failed = math.nan, True
        elif status == NO_ROOT:
            cap = pool.functions.cap
            if cap < LARGEST_ZETA and solution.zeta[i] > 0 and pool.wind_squared[lane] > 0:
                solution.flag[i] |= flags.OUTSIDE_VALID_RANGE
                solution.zeta[i] = cap
            else:
                solution.flag[i] |= flags.NO_TURBULENT_SOLUTION
    return count


@compiled
def _list_free(pool: Pool) -> int:
    for i in lanes():
        pool.chosen[i] = 1 - pool.busy[i]
    return list_chosen(pool)


@compiled
def _any_starting(pool: Pool) -> bool:
    starting = 0
    for i in lanes():
        starting |= pool.busy[i] & ((pool.side[i] == 0) | pool.overshot[i])
    return starting != 0


@spliced
def search(pool: Pool, model: PackedModel, states: Any, solutions: Any) -> None:
    """Store the smallest |ζ| on the side of the neutral buoyancy flux, to 1e-6 or better.

    Where there is no root, the values are those at the end of the search.
    """
    taken = ended = 0
    while ended < pool.point_count:
        loads = taken < pool.point_count and taken - ended <= LANES - _REFILL
        if loads:
            free = _list_free(pool) if taken else LANES
            _load(pool, model, states, taken, free)
            taken = min(taken + free, pool.point_count)
            set_unit_gust(pool, model.gust_coefficient)
            if pool.holds_ustar:
                _load_ustar(pool, solutions)
            elif pool.resumes:
                _resume(pool, solutions, free)
        starting = _any_starting(pool)
        if pool.follows_ustar:
            if starting:
                guess_ustar(pool, model)
            set_ustar(pool)
        if starting or loads or (pool.follows_ustar and not pool.canopy):
            update_roughness(pool, model)
        if starting:
            guess_zeta(pool)
        set_zeta(pool)
        if pool.canopy:  # its roughness depends on ζ too
            update_roughness(pool, model)
        for which in range(3):
            integrate(pool, which)
        newton.step(pool)
        ended += _unload(pool, model, solutions)


@compiled
def _load_stability(pool: Pool, solutions: Any) -> None:
    for lane in range(LANES):
        strip, i = strip_and_lane(pool.point[lane])
        solution = solutions[strip]
        zeta = clip(solution.zeta[i], -LARGEST_ZETA, LARGEST_ZETA)
        pool.inverse_length[lane], pool.side[lane] = zeta / solution.height[MOMENTUM, i], 1.0


@compiled
def _unload_roughness(pool: Pool, solutions: Any) -> None:
    for lane in range(LANES):
        if pool.busy[lane]:
            strip, i = strip_and_lane(pool.point[lane])
            solution = solutions[strip]
            before = solution.height[MOMENTUM, i]
            for which in range(3):
                solution.length[which, i] = pool.length[0, which, lane]
                solution.height[which, i] = pool.height[which, lane] - pool.rise[lane]
            solution.zeta[i] *= solution.height[MOMENTUM, i] / before


@spliced
def store_roughness_lengths(pool: Pool, model: PackedModel, states: Any, solutions: Any) -> None:
    """Store the roughness lengths of the solution's u* and ζ; over a canopy, its heights too."""
    for first in range(0, pool.point_count, LANES):
        _load(pool, model, states, first, LANES)
        _load_ustar(pool, solutions)
        _load_stability(pool, solutions)
        update_roughness(pool, model)
        _unload_roughness(pool, solutions)


@spliced
def find_folds(pool: Pool, model: PackedModel, states: Any, solutions: Any) -> None:
    """Flag the listed points whose ζ lies past a fold."""
    for first in range(0, pool.point_count, LANES):
        _load(pool, model, states, first, LANES)
        folds.begin(pool, solutions)
        continues = True
        while continues:
            set_ustar(pool)
            set_zeta(pool)
            update_roughness(pool, model)
            for which in range(3):
                integrate(pool, which)
            continues = folds.step(pool)
        folds.flag(pool, solutions)
