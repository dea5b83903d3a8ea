"""The search that finds the smallest root of any point, or shows that there is none.

It takes Newton steps from neutral. Where a step passes a hump (a local maximum of the residual),
that is searched first. Once a root is bracketed, steps that leave the bracket become bisections.
Its limits on steps and margins of safety were found by trial on the random columns of
`benchmarks/convergence.py`. They set the speed, and not the accuracy.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import only_where, repeat, select
from sfcflux.compiler.routines import subroutine
from sfcflux.core.flags import NO_TURBULENT_SOLUTION, NOT_CONVERGED, OUTSIDE_VALID_RANGE, flag_where
from sfcflux.core.solver.equations import (
    LARGEST_X,
    LEAST_Y,
    NEUTRAL_X,
    Physics,
    Problem,
    Root,
    Sweep,
    Trial,
)
from sfcflux.core.solver.folds import fold_start, shared_profiles
from sfcflux.core.solver.guess import NEAR_NEUTRAL, guess_x, guess_y, largest_stable_x
from sfcflux.core.state import MOMENTUM, Triple
from sfcflux.formulas import Values
from sfcflux.formulas.surface_layer import turbulent_scale

#: Farther than any x or residual: an open end of the bracket, or a trial that is past any root.
_FAR = 1e3
# The sweeps after which a point waits for u* to converge before it changes ζ; only bisects; accepts
# a u* that alternates across a small jump in a roughness law; and gives up.
_WAIT_AFTER, _BISECT_AFTER, _ACCEPT_JUMP_AFTER, _GIVE_UP_AFTER = 8, 40, 200, 400
#: Newton's method has been seen to fail only in winds [m/s] below this, which bounds u* too.
_NEARLY_CALM = 1.0
#: Halving the range of y so many times leaves u* to 1e-10.
_BISECTIONS = 36


class _Bracket(NamedTuple):
    """Where the root lies in x."""

    low: Values = NEUTRAL_X
    high: Values = _FAR
    #: Whether the residual rises at the lower end.
    rising: Values = False
    #: The far side of a hump that is still to be searched.
    hump_end: Values = _FAR


class _Search(NamedTuple):
    trial: Trial
    bracket: _Bracket = _Bracket()
    sweeps: Values = 0
    ustar_converged: Values = False


def _sign_is_known(sweep: Sweep, bend: Values, beyond: Values) -> Values:
    """Return where further steps in u*, which may cross a `bend`, cannot change the sign."""
    dy = abs(sweep.dy)
    b_known = abs(sweep.b) > 2 * abs(sweep.b_y) * dy + 0.02 * sweep.heat * dy * dy
    residual_known = abs(sweep.residual) > 2 * abs(sweep.residual_y) * dy + dy * (dy + bend)
    return sweep.overshot | (sweep.valid & b_known & (residual_known | beyond))


def _narrowed(bracket: _Bracket, x: Values, residual: Values, slope: Values) -> _Bracket:
    """Return the bracket after a trial whose residual has a known sign."""
    short, falling = residual < 0, slope <= 0
    # The tangent and a generous curvature bound the residual over the rest of a hump.
    width = np.where(falling, x - bracket.low, bracket.hump_end - x)
    cleared = residual + width * (abs(slope) + 0.25 * width) < 0
    hump = short & falling & bracket.rising & ~cleared
    raised = short & ~hump
    return _Bracket(
        low=np.where(raised, x, bracket.low),
        high=np.where(short, bracket.high, x),
        rising=np.where(raised, (slope > 1e-3) & ~cleared, bracket.rising),
        hump_end=np.where(falling | cleared | ~short, np.where(hump, x, _FAR), bracket.hump_end),
    )


def _next_x(
    bracket: _Bracket, x: Values, residual: Values, slope: Values, largest: Values, late: Values
) -> Values:
    """Return Newton's next x, or the middle of the bracket if that strays or the search is late."""
    low, high, _, hump_end = bracket
    longest = np.maximum(x - 2.5, 1.5)  # far out, all functions are close to power laws
    newton = np.clip(-residual / slope, -longest, longest)
    dx = np.where(slope > 0, newton, np.copysign(longest, -residual))
    trial = np.minimum(np.minimum(x + dx, largest), 0.5 * (low + hump_end))
    strayed = (((trial <= low) | (trial >= high)) & (trial != x)) | (late & (high < _FAR))
    middle = 0.5 * (low + np.minimum(np.minimum(high, hump_end), largest))
    return np.where(strayed, np.maximum(middle, x - 0.7 * longest), trial)


@subroutine
def _search(wanted: Values, problem: Problem, first_y: Values, *, physics: Physics) -> Root:
    ground, functions = problem.ground, physics.functions

    def step(search: _Search) -> tuple[tuple[Root, Triple], _Search, Values]:
        trial, bracket, sweeps, _ = search
        trial = only_where(
            wanted & (trial.side == 0),
            lambda: guess_x(problem, search.trial.y, search.ustar_converged, physics, bold=False),
            trial,
        )
        x, at_neutral = trial.x, trial.side == 0
        longest = np.where(
            sweeps < 2 * _WAIT_AFTER, 1.5, np.where(sweeps < _BISECT_AFTER, 0.5, 0.05)
        )
        at = shared_profiles(problem, trial, physics=physics)
        sweep = Sweep(problem, trial, at, functions.von_karman, longest)

        beyond = ~sweep.valid | (sweep.b <= 0)
        ustar_converged = abs(sweep.dy) < np.where(sweeps < _ACCEPT_JUMP_AFTER, 1e-9, 1e-4)
        known = ustar_converged | _sign_is_known(sweep, ground.kinked_z0, beyond)
        residual, slope = np.where(beyond, _FAR, sweep.residual), np.where(beyond, 0.0, sweep.slope)
        bracket = select(known & ~at_neutral, _narrowed(bracket, x, residual, slope), bracket)
        largest = np.where(sweep.sign > 0, largest_stable_x(physics), LARGEST_X)
        advances = (known | ((sweeps < _WAIT_AFTER) & (residual < _FAR))) & ~at_neutral
        late = sweeps > _BISECT_AFTER
        next_x = np.where(advances, _next_x(bracket, x, residual, slope, largest, late), x)
        dx = next_x - x
        dy = sweep.step_in_y(dx)

        error = sweep.error(dx, dy) + abs(residual + slope * dx)
        converged = (error < sweep.allowed_error()) & ~at_neutral & ~beyond
        closed = bracket.high - bracket.low < 1e-10
        neutral = at_neutral & (residual > -NEAR_NEUTRAL)
        solved = converged | ((closed | neutral) & ustar_converged)
        # A bracket may close on a small jump in a law, or in a calm where b vanishes. Andreas's
        # fits jump by under 1e-3.
        cancels = abs(sweep.b) + abs(at.zeta) * sweep.wind_squared < 1e-6 * sweep.heat
        jumps = abs(residual) > np.where(ground.kinked, 1e-3, 1e-8)
        failed = closed & ustar_converged & ~converged & ~cancels & jumps
        failed |= (~sweep.valid & known & (at_neutral | closed)) | (sweeps > _GIVE_UP_AFTER)
        no_root = (x >= largest) & (residual < 0) & ustar_converged & ~solved & ~failed

        root = sweep.root(np.where(converged, dx, 0.0), dy)
        capped = no_root & (root.zeta > 0) & (sweep.wind_squared > 0) & (functions.cap < math.inf)
        flag = flag_where(failed, NOT_CONVERGED) | flag_where(capped, OUTSIDE_VALID_RANGE)
        root = root._replace(
            zeta=np.where(failed, np.nan, np.where(capped, functions.cap, root.zeta)),
            flag=flag | flag_where(no_root & ~capped, NO_TURBULENT_SOLUTION),
        )
        y = np.where(sweep.overshot, first_y, trial.y + dy)
        later = _Search(Trial(next_x, y, trial.side), bracket, sweeps + 1, ustar_converged)
        return (root, at.length), later, wanted & ~(solved | failed | no_root)

    root, length = repeat(step, _Search(Trial(NEUTRAL_X, first_y)))
    start = np.where(root.flag == 0, fold_start(problem, length, root, physics), 0.0)
    return root._replace(fold_start=start)


def _by_bisection(problem: Problem, wanted: Values, physics: Physics) -> Root:
    """Solve for a fixed u*, and halve the range of that until the solution returns it.

    In nearly calm air where heat and moisture all but cancel, the gust and the roughness feed each
    other, and Newton's method fails at a few points in a million.
    """
    ground = problem.ground._replace(follows_ustar=False, kinked=False, kinked_z0=False)
    held = problem._replace(ground=ground)
    half = (math.log(_NEARLY_CALM) - LEAST_Y) / 2

    def step(trial: tuple[Values, Values]) -> tuple[Root, tuple[Values, Values], Values]:
        y, change = trial
        root = _search(wanted, held, y, physics=physics)
        ustar = turbulent_scale(root.speed, root.integral[MOMENTUM], physics.functions.von_karman)
        excess = np.maximum(np.log(ustar), LEAST_Y) - y
        unsolved = NO_TURBULENT_SOLUTION | NOT_CONVERGED
        found = (root.flag & unsolved == 0) & (abs(excess) < 1e-4)  # else a jump, and no root
        root = select(found, root, root._replace(zeta=np.nan, flag=NOT_CONVERGED, fold_start=0.0))
        later = y + np.where(excess > 0, change, -change), change / 2
        return root, later, wanted & (change > half / 2 ** (_BISECTIONS - 0.5))

    return repeat(step, (LEAST_Y + half, half / 2))


@partial(subroutine, packs=True)
def search(wanted: Values, problem: Problem, *, physics: Physics) -> Root:
    """Return the smallest |ζ| on the side of the neutral buoyancy flux, to 1e-6 or better."""
    root = _search(wanted, problem, guess_y(problem, physics.functions.von_karman), physics=physics)
    failed = wanted & (root.flag & NOT_CONVERGED != 0) & ~problem.ground.canopy
    failed &= problem.buoyancy_heat * problem.buoyancy_moisture < 0
    failed &= problem.wind_squared < _NEARLY_CALM**2
    return only_where(failed, lambda: _by_bisection(problem, failed, physics), root)
