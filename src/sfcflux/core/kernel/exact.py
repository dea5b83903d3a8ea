"""Solve the points of some strips exactly, one kind of surface at a time."""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANES
from sfcflux.compiler.tracing import exp, maximum
from sfcflux.core.flags import NO_TURBULENT_SOLUTION, NOT_CONVERGED
from sfcflux.core.kernel.pool import LEAST_USTAR, Pool, strip_and_lane
from sfcflux.core.kernel.prepare import is_valid
from sfcflux.core.kernel.search import (
    find_folds,
    list_chosen,
    search,
    set_kind,
    store_roughness_lengths,
)
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import MIXED, MOMENTUM
from sfcflux.formulas.surface_layer import turbulent_scale

#: Newton's method has been seen to fail only in winds [m/s] below this, which bounds u* too.
_NEARLY_CALM = 1.0
_LOG_RANGE = math.log(_NEARLY_CALM / LEAST_USTAR)
#: Halving that range so many times leaves u* to 1e-10.
_BISECTIONS = 36
_UNSOLVED = NO_TURBULENT_SOLUTION | NOT_CONVERGED
#: Which points to list: those to be solved, all valid ones, or those that may lie past a fold.
_SELECTED, _VALID, _MAY_FOLD = range(3)


@compiled
def _list_points(
    pool: Pool, model: PackedModel, states: Any, solutions: Any, strips: int, kind: int, which: int
) -> None:
    """List some of the points over a kind of surface."""
    count = 0
    for strip in range(strips):
        state, solution = states[strip], solutions[strip]
        if state.absent_kinds >> kind & 1:
            continue
        for i in lanes():
            selected = solution.selected[i] if which == _SELECTED else is_valid(state, i)
            # The mean of two tiles takes its flag from them.
            averaged = state.split[i] & (state.cover[i] == MIXED) & model.mean
            selected &= (which != _MAY_FOLD) | ((solution.fold_start[i] > 0) & (averaged == 0))
            pool.chosen[i] = (state.kind[i] == kind) & selected
        found = list_chosen(pool)
        for i in lanes(found):
            pool.points[count + i] = strip * LANES + pool.listed[i]
        count += found
    pool.point_count = count


@compiled
def _list_failures(pool: Pool, states: Any, solutions: Any) -> None:
    """Keep the points that failed in nearly calm air, where heat and moisture are opposed."""
    count = 0
    for n in range(pool.point_count if pool.any_failed and not pool.canopy else 0):
        strip, i = strip_and_lane(pool.points[n])
        state, failed = states[strip], solutions[strip].flag[i] & NOT_CONVERGED != 0
        opposed = state.buoyancy_heat[i] * state.buoyancy_moisture[i] < 0
        pool.points[count] = pool.points[n]
        count += failed & opposed & (state.speed[i] < _NEARLY_CALM)
    pool.point_count = count


@compiled
def _bisect_ustar(pool: Pool, solutions: Any, trials: int) -> None:
    """Set the next u* to hold, after so many `trials`. After the last, flag what has no root.

    In nearly calm air where heat and moisture all but cancel, the gust and the roughness feed each
    other, and Newton's method fails at a few points in a million.
    """
    k, factor = pool.functions.von_karman, exp(_LOG_RANGE / (2 << trials))
    for n in range(pool.point_count):
        strip, i = strip_and_lane(pool.points[n])
        solution = solutions[strip]
        held, solved = solution.ustar[i], solution.flag[i] & _UNSOLVED == 0
        found = maximum(
            turbulent_scale(solution.speed[i], solution.integral[MOMENTUM, i], k), LEAST_USTAR
        )
        solution.flag[i] &= ~_UNSOLVED
        if trials == 0:
            solution.ustar[i] = LEAST_USTAR * factor
        elif trials < _BISECTIONS:
            solution.ustar[i] = held * factor if found > held else held / factor
        elif not (solved and abs(found / held - 1) < 1e-4):  # a jump, and no root
            solution.flag[i] |= NOT_CONVERGED
            solution.zeta[i] = math.nan


@spliced
def solve_exactly(pool: Pool, model: PackedModel, states: Any, solutions: Any, strips: int) -> None:
    """Solve the selected points with the pool's functions."""
    for kind in range(model.kind_count):
        _list_points(pool, model, states, solutions, strips, kind, _SELECTED)
        trials = 0  # all but the first are for the rare failures
        while pool.point_count and trials <= _BISECTIONS:
            set_kind(pool, model, kind, trials > 0)
            search(pool, model, states, solutions)
            if not trials:
                _list_failures(pool, states, solutions)
            _bisect_ustar(pool, solutions, trials)
            trials += 1


@spliced
def update_roughness_lengths(
    pool: Pool, model: PackedModel, states: Any, solutions: Any, strips: int, everywhere: bool
) -> None:
    """Give all valid points, or the selected ones, the roughness lengths of their solution."""
    which = _VALID if everywhere else _SELECTED
    for kind in range(model.kind_count):
        _list_points(pool, model, states, solutions, strips, kind, which)
        set_kind(pool, model, kind, True)
        store_roughness_lengths(pool, model, states, solutions)


@spliced
def flag_folds(pool: Pool, model: PackedModel, states: Any, solutions: Any, strips: int) -> None:
    """Flag the solutions of the last search that lie past a fold."""
    for kind in range(model.kind_count * pool.may_fold):
        _list_points(pool, model, states, solutions, strips, kind, _MAY_FOLD)
        set_kind(pool, model, kind, False)
        find_folds(pool, model, states, solutions)
    pool.may_fold = False
