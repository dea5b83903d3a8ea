"""The way of the ordinary point: plain Newton steps, most of them in single precision.

The answer comes from a sweep in double precision. It is kept if its step is small, if heat and
moisture do not cancel, and if no fold lies before it, for it is then the smallest root. The few
other points go to `robust.search`.
"""

from functools import partial

import numpy as np

from sfcflux.compiler.control import only_where, repeat
from sfcflux.compiler.routines import subroutine
from sfcflux.core.solver.equations import Physics, Problem, Root, Sweep, Trial, profiles_at
from sfcflux.core.solver.folds import fold_start, has_fold
from sfcflux.core.solver.guess import guess_x, guess_y, largest_stable_x
from sfcflux.core.solver.robust import search
from sfcflux.formulas import Values
from sfcflux.schemes.folds import LAST_ZETA

#: The sweeps that a point may take in each precision.
_MOST_SINGLE, _MOST_DOUBLE = 8, 3
#: A step leaves an error of about this times its square: near neutral and in unstable air, and in
#: stable air past some ln ζ. These three set the speed, and change no answer.
_STRAIGHT, _BENT, _BENT_X = 0.2, 0.3, -1.0
#: The least slope of the residual. Where it is flatter, there may be no root.
_LEAST_SLOPE = 0.05
#: The least share of the heat's buoyancy that must be left by the moisture's.
_LEAST_SHARE = 0.03


def _newton(
    problem: Problem, trial: Trial, physics: Physics, *, near: bool = False
) -> tuple[Sweep, Values, Values, Values]:
    """Return the sweep at a trial, its steps in x and y, and where these can be trusted."""
    at = profiles_at(problem, trial, physics=physics)
    sweep = Sweep(problem, trial, at, physics.functions.von_karman, near=near)
    dx = np.clip(-sweep.residual / sweep.slope, -2.0, 2.0)
    ordinary = (trial.side != 0) & sweep.valid & (sweep.b > _LEAST_SHARE * sweep.heat)
    ordinary &= (sweep.slope > _LEAST_SLOPE) & (
        (trial.side < 0) | (trial.x + dx < largest_stable_x(physics))
    )
    return sweep, dx, sweep.step_in_y(dx), ordinary


@partial(subroutine, real=np.float32)
def _approach(problem: Problem, wanted: Values, start: Trial, *, physics: Physics) -> Trial:
    """Return a trial that is one small step from the root, or else has no side."""

    def guess() -> Trial:
        return guess_x(
            problem, guess_y(problem, physics.functions.von_karman), False, physics, bold=True
        )

    start = only_where(wanted & (start.side == 0), guess, start)
    side = np.where(wanted, start.side, 0.0)

    def step(now: tuple[Values, ...]) -> tuple[Trial, tuple[Values, ...], Values]:
        x, y, sweeps = now
        sweep, dx, dy, ordinary = _newton(problem, Trial(x, y, side), physics)
        bends = (side > 0) & (x > _BENT_X)
        left = np.where(bends, _BENT, _STRAIGHT) * (dx * dx + dy * dy)
        error = left * left * np.where(problem.ground.needs_small_step, 1e2, 1.0)
        again = ordinary & (error > sweep.allowed_error()) & (sweeps < _MOST_SINGLE)
        later = Trial(x + dx, y + dy, np.where(ordinary, side, 0.0))
        return later, (later.x, later.y, sweeps + 1), again

    return repeat(step, (start.x, start.y, 1))


@subroutine
def _finish(problem: Problem, near: Trial, *, physics: Physics) -> tuple[Root, Values]:
    """Return the root that plain Newton steps lead to, and where it is surely the smallest."""

    def step(now: tuple[Values, ...]) -> tuple[tuple[Values, ...], tuple[Values, ...], Values]:
        x, y, sweeps = now
        sweep, dx, dy, ordinary = _newton(problem, Trial(x, y, near.side), physics, near=True)
        converged = sweep.error(dx, dy) < sweep.allowed_error()
        again = ordinary & ~converged & (sweeps < _MOST_DOUBLE)
        return (sweep, dx, dy, ordinary & converged), (x + dx, y + dy, sweeps + 1), again

    sweep, dx, dy, converged = repeat(step, (near.x, near.y, 1))
    root = sweep.root(dx, dy)
    first = fold_start(problem, sweep.at.length, root, physics)
    converged &= (first == 0) | (root.zeta < LAST_ZETA)  # no fold is looked for past that
    root = root._replace(fold_start=np.where(converged, first, 0.0))
    return root._replace(fold_start=0.0), converged & ~has_fold(problem, root, physics)


def ordinary_root(
    problem: Problem, wanted: Values, start: Trial, physics: Physics
) -> tuple[Root, Values]:
    """Return the same from a start, or from a guess where that has no side."""
    return _finish(problem, _approach(problem, wanted, start, physics=physics), physics=physics)


def solve(wanted: Values, problem: Problem, start: Trial, *, physics: Physics) -> Root:
    """Return the smallest |ζ| on the side of the neutral buoyancy flux, to 1e-6 or better.

    It solves only the `wanted` points. A `start` with a side must be near that root.
    """
    root, accepted = ordinary_root(problem, wanted, start, physics)
    hard = wanted & ~accepted
    return only_where(hard, lambda: search(hard, problem, physics=physics), root)
