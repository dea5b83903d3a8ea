"""Solve the points of some strips exactly, one kind of surface at a time."""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANES
from sfcflux.compiler.tracing import exp, maximum
from sfcflux.core.flags import NO_TURBULENT_SOLUTION, NOT_CONVERGED
from sfcflux.core.kernel.pool import LEAST_USTAR, Pool
from sfcflux.core.kernel.prepare import is_sound
from sfcflux.core.kernel.search import find_folds, list_chosen, place, search, set_kind, settle
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import MIXED, MOMENTUM
from sfcflux.formulas.surface_layer import turbulent_scale

#: Newton's method has been seen to fail only in winds [m/s] below this, which bounds u* too.
_NEARLY_CALM = 1.0
_LOG_RANGE = math.log(_NEARLY_CALM / LEAST_USTAR)
#: Halving that range so many times leaves u* to 1e-10.
_BISECTIONS = 36
_UNSOLVED = NO_TURBULENT_SOLUTION | NOT_CONVERGED
#: Which points to list: those to be solved, all sound ones, or those that may lie past a fold.
_SELECTED, _SOUND, _SUSPECT = range(3)


@compiled
def _list_points(
    w: Pool, model: PackedModel, states: Any, solutions: Any, strips: int, kind: int, which: int
) -> None:
    """List some of the points over a kind of surface."""
    count = 0
    for strip in range(strips):
        state, solution = states[strip], solutions[strip]
        if state.absent_kinds >> kind & 1:
            continue
        for i in lanes():
            selected = solution.exact[i] if which == _SELECTED else is_sound(state, i)
            averaged = (
                state.split[i] & (state.cover[i] == MIXED) & model.mean
            )  # its tiles have the flag
            selected &= (which != _SUSPECT) | ((solution.fold_start[i] > 0) & (averaged == 0))
            w.chosen[i] = (state.kind[i] == kind) & selected
        found = list_chosen(w)
        for i in lanes(found):
            w.points[count + i] = strip * LANES + w.listed[i]
        count += found
    w.point_count = count


@compiled
def _list_failures(w: Pool, states: Any, solutions: Any) -> None:
    """Keep the points that failed in nearly calm air, where heat and moisture are opposed."""
    count = 0
    for n in range(w.point_count if w.any_failed and not w.canopy else 0):
        strip, i = place(w.points[n])
        state, failed = states[strip], solutions[strip].flag[i] & NOT_CONVERGED != 0
        opposed = state.buoyancy_heat[i] * state.buoyancy_moisture[i] < 0
        w.points[count] = w.points[n]
        count += failed & opposed & (state.speed[i] < _NEARLY_CALM)
    w.point_count = count


@compiled
def _bisect_ustar(w: Pool, solutions: Any, trials: int) -> None:
    """Set the next u* to hold, after so many `trials`. After the last, flag what has no root.

    In nearly calm air where heat and moisture all but cancel, the gust and the roughness feed each
    other, and Newton's method fails at a few points in a million.
    """
    k, factor = w.functions.von_karman, exp(_LOG_RANGE / (2 << trials))
    for n in range(w.point_count):
        strip, i = place(w.points[n])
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
def solve_exactly(w: Pool, model: PackedModel, states: Any, solutions: Any, strips: int) -> None:
    """Solve the selected points with the pool's functions."""
    for kind in range(model.kind_count):
        _list_points(w, model, states, solutions, strips, kind, _SELECTED)
        trials = 0  # all but the first are for the rare failures
        while w.point_count and trials <= _BISECTIONS:
            set_kind(w, model, kind, trials > 0)
            search(w, model, states, solutions)
            if not trials:
                _list_failures(w, states, solutions)
            _bisect_ustar(w, solutions, trials)
            trials += 1


@spliced
def update_roughness_lengths(
    w: Pool, model: PackedModel, states: Any, solutions: Any, strips: int, everywhere: bool
) -> None:
    """Give all sound points, or the selected ones, the roughness lengths of their solution."""
    which = _SOUND if everywhere else _SELECTED
    for kind in range(model.kind_count):
        _list_points(w, model, states, solutions, strips, kind, which)
        set_kind(w, model, kind, True)
        settle(w, model, states, solutions)


@spliced
def flag_folds(w: Pool, model: PackedModel, states: Any, solutions: Any, strips: int) -> None:
    """Flag the solutions of the last search that lie past a fold."""
    for kind in range(model.kind_count * w.may_fold):
        _list_points(w, model, states, solutions, strips, kind, _SUSPECT)
        set_kind(w, model, kind, False)
        find_folds(w, model, states, solutions)
    w.may_fold = False
