"""Feed points through the pool until each has its root.

A sweep runs a few short loops over the lanes: roughness, integrals, a Newton step. Points that have
converged leave their lanes to the next ones. No lane reads another's values, so a point's answer
does not depend on its neighbours.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, inlined, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANE_BITS, LANES
from sfcflux.compiler.tracing import clip, maximum
from sfcflux.constants import VISCOSITY
from sfcflux.core import flags
from sfcflux.core.kernel import folds, newton
from sfcflux.core.kernel.integrals import integrate, set_ustar, set_zeta
from sfcflux.core.kernel.pool import FAILED, FAR, LEAST_USTAR, NO_ROOT, RUNNING, Pool
from sfcflux.core.kernel.roughness import update_roughness
from sfcflux.core.kernel.start import NEUTRAL_X, guess_ustar, leave_neutral, set_unit_gust
from sfcflux.core.layout.model import NONE, PackedModel
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.schemes.tables import LARGEST_ZETA

#: Starting new points costs a third of a sweep, so they wait until this many lanes are free.
_REFILL = LANES // 4


@inlined
def place(point: int) -> tuple[int, int]:
    """Return a point's strip, and its lane there."""
    return point >> LANE_BITS, point & (LANES - 1)


@compiled
def list_chosen(w: Pool) -> int:
    """List the numbers of the lanes that are `w.chosen`, and return how many they are."""
    count = 0
    for i in lanes():
        w.listed[i] = i
        count += w.chosen[i]
    if 0 < count < LANES:
        count = 0
        for i in range(LANES):
            w.listed[count] = i
            count += w.chosen[i]
    return count


@compiled
def set_kind(w: Pool, model: PackedModel, kind: int, hold_ustar: bool) -> None:
    """Make the pool ready for one kind of surface. It may hold the u* that the solutions have."""
    w.kind, w.mixed = kind, model.kinds[kind].mixed
    first, second = model.kinds[kind].surface, model.kinds[kind].ice
    w.follows_ustar = (first.any_follows or second.any_follows) and not hold_ustar
    w.kinked = (first.kinked or second.kinked) and not hold_ustar
    # A Charnock coefficient that follows the flow is found less closely than a bend in z0h matters.
    w.ends_closely = w.kinked and (first.bent_z0 or model.charnock_law == NONE)
    w.bent_z0 = (first.bent_z0 or second.bent_z0) and not hold_ustar
    w.canopy, w.holds_ustar, w.any_failed = first.canopy_height > 0, hold_ustar, False
    w.stable_gust = model.stable_gust
    for i in lanes():
        w.law.viscosity[i] = VISCOSITY
        w.lift[i] = w.length_x[MOMENTUM, i] = w.length_x[HEAT, i] = w.length_x[MOISTURE, i] = 0.0
        w.listed[i], w.y[i], w.depth_ratio[i] = i, 0.0, math.nan


@compiled
def _load(w: Pool, model: PackedModel, states: Any, first: int, free: int) -> None:
    """Put the points from `first` on into the listed lanes. Spare lanes idle on the last point."""
    for j in range(free):
        lane, point = w.listed[j], w.points[min(first + j, w.point_count - 1)]
        strip, i = place(point)
        state = states[strip]
        w.point[lane], w.busy[lane] = point, first + j < w.point_count
        w.sweeps[lane] = w.side[lane] = 0.0
        speed = max(state.speed[i], model.minimum_wind * (state.mixed_layer_height[i] > 0))
        w.wind_squared[lane] = w.mean_wind_squared[lane] = speed * speed
        w.buoyancy_heat[lane] = state.buoyancy_heat[i]
        w.buoyancy_moisture[lane] = state.buoyancy_moisture[i]
        w.mixed_layer_height[lane] = state.mixed_layer_height[i]
        w.law.charnock[lane] = state.charnock[i]
        for which in range(3):
            w.height[which, lane] = state.height[which, i]
        if w.mixed:
            w.rough_ice[lane] = state.rough_ice[i]
        if model.iterates:
            w.law.viscosity[lane], w.law.stable[lane] = state.viscosity[i], state.stable[i]
            if model.kinds[w.kind].surface.takes_waves:
                w.law.phase_speed[lane] = state.phase_speed[i]
                w.law.wave_height[lane] = state.wave_height[i]
            if 0 < state.stable[i] < 1:  # with these lengths the buoyancy flux vanishes
                w.buoyancy_heat[lane] = w.buoyancy_moisture[lane] = 0.0
    for surface in range(1 + w.mixed):
        scheme = model.kinds[w.kind].ice if surface else model.kinds[w.kind].surface
        for which in range(3):
            if not scheme.follows_ustar[which]:
                for j in range(free):
                    lane = w.listed[j]
                    strip, i = place(w.point[lane])
                    lengths = states[strip].ice_length if surface else states[strip].length
                    w.fixed_length[surface, which, lane] = lengths[which, i]


@compiled
def _resume(w: Pool, solutions: Any, free: int) -> None:
    """Start the lanes just loaded where their solutions say, if that is not at neutral."""
    for j in range(free):
        lane = w.listed[j]
        strip, i = place(w.point[lane])
        solution = solutions[strip]
        side = solution.start_side[i]
        if side != 0:
            w.side[lane], w.x[lane], w.y[lane] = side, solution.start_x[i], solution.start_y[i]
            w.low[lane], w.high[lane], w.hump_end[lane] = NEUTRAL_X, FAR, FAR
            w.sweeps[lane], w.rising[lane], w.overshot[lane] = 1.0, 0, 0
            if side > 0 and w.mixed_layer_height[lane] > 0:
                w.wind_squared[lane] += w.stable_gust**2


@compiled
def _load_ustar(w: Pool, solutions: Any) -> None:
    for lane in range(LANES):
        strip, i = place(w.point[lane])
        w.ustar[lane] = maximum(solutions[strip].ustar[i], LEAST_USTAR)


@compiled
def _unload(w: Pool, model: PackedModel, solutions: Any) -> int:
    """Store the answers of the lanes that have just ended, and return their number."""
    for i in lanes():
        w.chosen[i] = w.busy[i] & (w.status[i] != RUNNING)
    count = list_chosen(w)
    folds.mark_suspects(w)
    for j in range(count):
        lane = w.listed[j]
        strip, i = place(w.point[lane])
        solution, status = solutions[strip], w.status[lane]
        solution.zeta[i], solution.speed[i] = w.final_zeta[lane], w.final_speed[lane]
        solution.ustar[i], w.busy[lane] = w.final_ustar[lane], 0
        for which in range(3):
            solution.integral[which, i] = w.final_integral[which, lane]
        solution.fold_start[i] = 0.0
        if w.suspect[lane]:
            solution.fold_start[i] = folds.first_zeta(w, model, lane)
            w.may_fold |= solution.fold_start[i] > 0
        if status == FAILED:
            solution.flag[i] |= flags.NOT_CONVERGED
            solution.zeta[i], w.any_failed = math.nan, True
        elif status == NO_ROOT:
            cap = w.functions.cap
            if cap < LARGEST_ZETA and solution.zeta[i] > 0 and w.wind_squared[lane] > 0:
                solution.flag[i] |= flags.OUTSIDE_VALID_RANGE
                solution.zeta[i] = cap
            else:
                solution.flag[i] |= flags.NO_TURBULENT_SOLUTION
    return count


@compiled
def _list_free(w: Pool) -> int:
    for i in lanes():
        w.chosen[i] = 1 - w.busy[i]
    return list_chosen(w)


@compiled
def _any_starting(w: Pool) -> bool:
    starting = 0
    for i in lanes():
        starting |= w.busy[i] & ((w.side[i] == 0) | w.overshot[i])
    return starting != 0


@spliced
def search(w: Pool, model: PackedModel, states: Any, solutions: Any) -> None:
    """Store the smallest |ζ| on the side of the neutral buoyancy flux, to 1e-6 or better.

    Where there is no root, the values are those at the end of the search.
    """
    taken = ended = 0
    while ended < w.point_count:
        loads = taken < w.point_count and taken - ended <= LANES - _REFILL
        if loads:
            free = _list_free(w) if taken else LANES
            _load(w, model, states, taken, free)
            taken = min(taken + free, w.point_count)
            set_unit_gust(w, model.gust_coefficient)
            if w.holds_ustar:
                _load_ustar(w, solutions)
            elif w.resumes:
                _resume(w, solutions, free)
        starting = _any_starting(w)
        if w.follows_ustar:
            if starting:
                guess_ustar(w, model)
            set_ustar(w)
        if starting or loads or (w.follows_ustar and not w.canopy):
            update_roughness(w, model)
        if starting:
            leave_neutral(w)
        set_zeta(w)
        if w.canopy:  # its roughness depends on ζ too
            update_roughness(w, model)
        for which in range(3):
            integrate(w, which)
        newton.step(w)
        ended += _unload(w, model, solutions)


@compiled
def _load_stability(w: Pool, solutions: Any) -> None:
    for lane in range(LANES):
        strip, i = place(w.point[lane])
        solution = solutions[strip]
        zeta = clip(solution.zeta[i], -LARGEST_ZETA, LARGEST_ZETA)
        w.inverse_length[lane], w.side[lane] = zeta / solution.height[MOMENTUM, i], 1.0


@compiled
def _unload_roughness(w: Pool, solutions: Any) -> None:
    for lane in range(LANES):
        if w.busy[lane]:
            strip, i = place(w.point[lane])
            solution = solutions[strip]
            before = solution.height[MOMENTUM, i]
            for which in range(3):
                solution.length[which, i] = w.length[0, which, lane]
                solution.height[which, i] = w.height[which, lane] - w.lift[lane]
            solution.zeta[i] *= solution.height[MOMENTUM, i] / before


@spliced
def settle(w: Pool, model: PackedModel, states: Any, solutions: Any) -> None:
    """Store the roughness lengths of the solution's u* and ζ; over a canopy, its heights too."""
    for first in range(0, w.point_count, LANES):
        _load(w, model, states, first, LANES)
        _load_ustar(w, solutions)
        _load_stability(w, solutions)
        update_roughness(w, model)
        _unload_roughness(w, solutions)


@spliced
def find_folds(w: Pool, model: PackedModel, states: Any, solutions: Any) -> None:
    """Flag the listed points whose ζ lies past a fold."""
    for first in range(0, w.point_count, LANES):
        _load(w, model, states, first, LANES)
        folds.begin(w, solutions)
        goes_on = True
        while goes_on:
            set_ustar(w)
            set_zeta(w)
            update_roughness(w, model)
            for which in range(3):
                integrate(w, which)
            goes_on = folds.step(w)
        folds.flag(w, solutions)
