"""The equations of similarity at one trial, and the Newton step that they give.

With b = buoyancy_heat/F_h + buoyancy_moisture/F_q, and S² = U² + unit_gust |b| |ζ|^(-1/3) the
wind with its gust, solve

    ln|ζ| + ln(S²/(F_m² |b|)) = 0        and        ln(k S/F_m) - ln u* = 0.

The second equation matters only to the roughness. Newton's method eliminates it, which leaves a
residual in x alone. That residual starts out rising and concave, so Newton steps from neutral do
not pass the smallest root.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.core.solver.integrals import End, end_at, look_up
from sfcflux.core.solver.lengths import LEAST_USTAR, Kind, lengths_at
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, NOWHERE, Ground, Triple
from sfcflux.formulas import Values
from sfcflux.schemes.similarity import Similarity
from sfcflux.schemes.tables import LARGEST_ZETA, NEUTRAL_ZETA

NEUTRAL_X, LARGEST_X = math.log(NEUTRAL_ZETA), math.log(LARGEST_ZETA)
LEAST_Y = math.log(LEAST_USTAR)
#: A bound on the square of the last step, which is of the order of the error that it leaves: a
#: fifth of the 1e-6 that is promised for ζ.
_TOLERANCE = 2e-7
#: Stands in for a wind of zero, to keep logarithms finite.
TINY = 1e-200


class Problem(NamedTuple):
    """What the solver is given of a point."""

    wind_squared: Values
    #: g z Δθ_v/θ_v, in its parts that are due to temperature and to humidity.
    buoyancy_heat: Values
    buoyancy_moisture: Values
    height: Triple
    ground: Ground
    #: The gust squared: in unstable air where |b| and |ζ| are 1, and in stable air.
    unit_gust: Values = 0.0
    stable_gust: Values = 0.0


class Physics(NamedTuple):
    """What all points share."""

    functions: Similarity
    #: By the number of a point's kind.
    kinds: tuple[Kind, ...]


class Trial(NamedTuple):
    """A value of the unknowns."""

    x: Values = 0.0
    y: Values = 0.0
    side: Values = 0.0


class Root(NamedTuple):
    """The solver's answer. Where there is no root, it has the values at the end of the search."""

    zeta: Values
    integral: Triple
    #: S, the wind with its gust.
    speed: Values
    flag: Values = 0
    #: The ζ from which the way to the root could have a fold; 0 if it cannot.
    fold_start: Values = 0.0


class Profiles(NamedTuple):
    """The integrals F_m, F_h and F_q at a trial, and the buoyancy b that they give."""

    zeta: Values
    cube_root: Values
    ustar: Values
    length: Triple
    integral: Triple
    integral_x: Triple
    integral_y: Triple
    #: The part of b that is due to heat.
    heat: Values
    b: Values
    b_x: Values
    b_y: Values


def profiles_at(problem: Problem, trial: Trial, *, physics: Physics) -> Profiles:
    """Return the profiles at a trial."""
    functions, height = physics.functions, problem.height
    cube_root, ustar = np.exp(trial.x / 3), np.exp(trial.y)
    zeta = np.where(trial.side < 0, -cube_root, cube_root) * cube_root**2
    inverse_length = zeta * (1 / height[MOMENTUM])
    felt = np.where(trial.side == 0, 0.0, inverse_length)
    lengths = lengths_at(problem.ground, ustar, felt, kinds=physics.kinds)

    def ends(heights: Triple) -> tuple[End, End, End]:
        """Return Φ and φ at the tops or at the bottoms. Moisture often shares those of heat."""
        zetas = [inverse_length * each for each in heights]
        momentum, heat = (end_at(zetas[n], functions=functions, which=n) for n in (MOMENTUM, HEAT))
        differs = abs(heights[MOISTURE] - heights[HEAT]) > 0
        own = end_at if heights is lengths.length else look_up
        moisture = only_where(
            differs, lambda: own(zetas[MOISTURE], functions=functions, which=HEAT), heat
        )
        return momentum, heat, moisture

    above = tuple(each - lengths.rise for each in height)
    integral, inverse, by_x, by_y = [], [], [], []
    for which, (top, bottom) in enumerate(zip(ends(above), ends(lengths.length), strict=True)):
        prandtl = 1.0 if which == MOMENTUM else functions.prandtl
        difference = top.primitive - bottom.primitive
        reciprocal = 1 / difference
        at_top = top.phi
        if any(laws.canopy for kind in physics.kinds for laws in kind):
            at_top = at_top * (1 - lengths.rise_x / above[which])
        integral.append(difference * prandtl)
        inverse.append(reciprocal / prandtl)
        by_x.append((at_top - bottom.phi * (1 + lengths.length_x[which])) * reciprocal)
        by_y.append(-bottom.phi * lengths.length_y[which] * reciprocal)

    heat = problem.buoyancy_heat * inverse[HEAT]
    moisture = problem.buoyancy_moisture * inverse[MOISTURE]
    b_x, b_y = (-heat * by[HEAT] - moisture * by[MOISTURE] for by in (by_x, by_y))
    integrals = tuple(integral), tuple(by_x), tuple(by_y)
    buoyancy = heat, heat + moisture, b_x, b_y
    return Profiles(zeta, cube_root, ustar, lengths.length, *integrals, *buoyancy)


def _log_ratio(first: Values, second: Values, *, near: bool) -> Values:
    """Return ln(first/second). If they are `near`, a short form errs by a twelfth of its cube."""
    return 2 * (first - second) / (first + second) if near else np.log(first / second)


class Sweep:
    """The residual at a trial, and how it changes. Here b is positive on the trial's side.

    A trial that is `near` its root has a side.
    """

    def __init__(
        self,
        problem: Problem,
        trial: Trial,
        at: Profiles,
        k: float,
        longest_dy: Values = 1.5,
        *,
        near: bool = False,
    ) -> None:
        self.at, self._trial, self._ground = at, trial, problem.ground
        self._at_neutral = NOWHERE if near else trial.side == 0
        self.sign = np.where(self._at_neutral, np.where(at.b < 0, -1.0, 1.0), trial.side)
        self.b, b_x, self.b_y = (self.sign * each for each in (at.b, at.b_x, at.b_y))
        self.heat = abs(at.heat)
        gusty = np.where((trial.side < 0) & (self.b > 0), problem.unit_gust / at.cube_root, 0.0)
        self._gust = gusty * self.b, gusty * (b_x - self.b / 3), gusty * self.b_y
        self.wind_squared = problem.wind_squared + np.where(self.sign > 0, problem.stable_gust, 0.0)
        speed_squared = self._gust[0] + (self.wind_squared + TINY)
        self._per_speed_squared, per_b = 1 / speed_squared, 1 / self.b
        # The derivatives of ln(S²/F_m²).
        speed_x = self._gust[1] * self._per_speed_squared - 2 * at.integral_x[MOMENTUM]
        speed_y = self._gust[2] * self._per_speed_squared - 2 * at.integral_y[MOMENTUM]

        # The step in y at this x, and its change with x.
        follows, momentum = problem.ground.follows_ustar, at.integral[MOMENTUM]
        damping = 1 / np.where(speed_y < 1.999, 2 - speed_y, 2.0)
        dy = _log_ratio(k * k * speed_squared, (at.ustar * momentum) ** 2, near=near) * damping
        #: How far y would lie above its least, and the change of that with x.
        self._above, self._above_x = trial.y + dy - LEAST_Y, speed_x * damping
        self._dy_x = np.where(follows & (self._above > 0), self._above_x, 0.0)
        least = np.maximum(LEAST_Y - trial.y, -longest_dy)
        self.dy = np.where(follows, np.clip(dy, least, longest_dy), 0.0)
        self.residual_y = speed_y - self.b_y * per_b
        at_this_y = _log_ratio(abs(at.zeta) * speed_squared, self.b * momentum**2, near=near)
        self.residual = at_this_y + self.residual_y * self.dy
        self.slope = 1 + speed_x - b_x * per_b + self.residual_y * self._dy_x

        #: u* is too large: z0 has reached the anemometer, or the upper branch of Charnock's law.
        self.overshot = ~(momentum > 0) | (follows & ~(at.integral_y[MOMENTUM] > -1))
        self.valid = ~self.overshot & (at.integral[HEAT] > 0) & (at.integral[MOISTURE] > 0)

    def step_in_y(self, dx: Values) -> Values:
        """Return the step in y that goes with one in x."""
        return np.clip(self.dy + self._dy_x * dx, LEAST_Y - self._trial.y, 1.5)

    def error(self, dx: Values, dy: Values) -> Values:
        """Return about the error that a step leaves. Across a bend that is the step's own size."""
        of_ustar = np.where(self._ground.needs_small_step, 1e4, 1.0) + self.residual_y**2
        passes_least = self._above * (self._above + self._above_x * dx) < 0
        of_x = np.where(passes_least, abs(dx), dx * dx)
        return of_x + of_ustar * dy * dy + abs(dx * self.residual)

    def allowed_error(self) -> Values:
        """Return the most that it may be. Where heat and moisture cancel, errors count for more."""
        share = np.minimum(abs(self.b) / (self.heat + TINY), 1.0)
        return _TOLERANCE * np.minimum(self.slope, 1.0) * share**2

    def root(self, dx: Values, dy: Values) -> Root:
        """Return the values after a last step. At neutral, ζ is linear in the buoyancy."""
        at, (gust, gust_x, gust_y) = self.at, self._gust

        def grown(value: Values, change: Values) -> Values:
            return value * (1 + change * (1 + change / 2))

        linear = at.b * at.integral[MOMENTUM] ** 2 * self._per_speed_squared
        changes = (
            by_x * dx + by_y * dy for by_x, by_y in zip(at.integral_x, at.integral_y, strict=True)
        )
        return Root(
            zeta=np.where(self._at_neutral, linear, grown(at.zeta, dx)),
            integral=tuple(map(grown, at.integral, changes)),
            speed=np.sqrt(self.wind_squared + np.maximum(gust + gust_x * dx + gust_y * dy, 0.0)),
        )
