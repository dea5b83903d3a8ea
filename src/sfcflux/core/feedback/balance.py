"""The skin of ice and snow, from its energy balance N = SWn + LWn - H - LE + G = 0.

In unstable air N only rises as the skin cools. In very stable air the downward H falls again, so N
can have three roots. The trials step down from neutral, or from the melting point, until no more
can follow, and then close in on the warmest.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import select
from sfcflux.constants import CP, ZERO_CELSIUS
from sfcflux.core.flags import NOT_CONVERGED, SEVERAL_SOLUTIONS, flag_where
from sfcflux.core.screening import BOUNDS
from sfcflux.core.state import HEAT, NOWHERE, Layer
from sfcflux.formulas import Values
from sfcflux.formulas.sea_skin import SIGMA, net_longwave

#: The least step [K] in stable air; and the greatest, where a fold may come and where none can.
_FINE, _COARSE, _LONGEST = 0.1, 1.0, 10.0
#: Where no fold can come, d ln H/d ln Δθ stays within twice this: see `schemes.folds`.
_STEEPER = 10.0
#: [W/m2/K] So that a calm surface with a fixed radiation still has a slope.
_LEAST_SLOPE = 1e-3
#: Above this ζ the fluxes may jump at a fold, so that N can change by any amount in a step.
_FOLDING = 0.5
#: The search ends at so small an N [W/m2], or at so narrow a bracket [K] round a jump in it.
_CLOSED, _NARROW = 1e-4, 1e-7


class _Point(NamedTuple):
    """A temperature, and its N if that is known."""

    temperature: Values = ZERO_CELSIUS
    net: Values = math.nan


class Balance(NamedTuple):
    """A trial of the skin's temperature, and what the search has found before it."""

    temperature: Values
    #: Whether it closes in on the first root, and the ends of that root's bracket.
    closing: Values = NOWHERE
    warm: _Point = _Point()
    cold: _Point = _Point()
    #: The roots passed, the last trial, and H/Δθ in the first.
    roots: Values = 0
    last: _Point = _Point()
    neutral_flow: Values = math.nan


class Outcome(NamedTuple):
    """Where the search goes on; and elsewhere, the heat that melts the surface, and the flag."""

    again: Values
    melt: Values
    flag: Values


def _closer(trial: Balance, net: Values) -> Balance:
    """Return the bracket by the Illinois method: an end that stays has its N halved."""
    here, factor = _Point(trial.temperature, net), np.where(net * trial.last.net > 0, 0.5, 1.0)
    warm, cold = (_Point(end.temperature, end.net * factor) for end in (trial.warm, trial.cold))
    return trial._replace(warm=select(net > 0, warm, here), cold=select(net > 0, here, cold))


def _further(trial: Balance, net: Values, no_more_roots: Values) -> Balance:
    """Return the count of the roots, and the bracket of the first, after a step down."""
    here, crossed = _Point(trial.temperature, net), (net > 0) != (trial.last.net > 0)
    return trial._replace(
        closing=(net > 0) & no_more_roots,
        warm=select((trial.roots == 0) & ~crossed, here, trial.warm),
        cold=select((trial.roots == 0) & crossed, here, trial.cold),
        roots=trial.roots + crossed,
    )


def _zero_between(first: _Point, second: _Point) -> Values:
    share = first.net / (first.net - second.net)
    return first.temperature + share * (second.temperature - first.temperature)


def _inside(trial: Balance, here: _Point, slope: Values) -> Values:
    """Return the next trial within the bracket: by the secant, as long as that does well."""
    warm, cold, secant = trial.warm, trial.cold, _zero_between(here, trial.last)
    trusted = (abs(here.net) < abs(trial.last.net) / 2) & (secant > cold.temperature)
    bracketed = np.where(trusted & (secant < warm.temperature), secant, _zero_between(cold, warm))
    # Until N is known at a warmer end, its slope leads there.
    warmer = np.minimum(cold.temperature + cold.net / slope, ZERO_CELSIUS)
    return np.where(np.isnan(warm.net), warmer, bracketed)


def _step(
    layer: Layer, net: Values, flows: tuple[Values, Values], radiative: Values, may_fold: Values
) -> Values:
    """Return a step down, too short to pass two roots. `flows` are H/Δθ here and at first."""
    (state, solution), (flow, neutral_flow) = layer, flows
    # H + LE never changes faster than at neutral; nor, without a fold, much faster than here.
    turbulent = 2 * np.where(may_fold, neutral_flow, np.minimum(neutral_flow, _STEEPER * flow))
    # N can fall only by what turbulence loses beyond that which radiation and conduction gain.
    steepest = turbulent + np.where((net > 0) & ~may_fold, -radiative, radiative)
    near_neutral = np.minimum(0.3 * state.d_theta, _COARSE)
    may_jump = (solution.zeta > _FOLDING) & (solution.zeta < math.inf)
    longest = np.where(may_fold, np.where(may_jump, _FINE, near_neutral), _LONGEST)
    return np.maximum(np.minimum(abs(net) / np.maximum(steepest, _LEAST_SLOPE), longest), _FINE)


def next_trial(k: float, layer: Layer, trial: Balance, may_fold: Values) -> tuple[Balance, Outcome]:
    """Take the N of a solution, and return the next trial unless that is the root."""
    (state, solution), temperature = layer, trial.temperature
    skin = state.skin
    supply = skin.sunlight + net_longwave(skin.longwave, skin.emissivity, temperature)
    supply += skin.conduction
    shf, lhf = np.nan_to_num(solution.shf), np.nan_to_num(solution.lhf)
    net = supply - shf - lhf
    narrow = trial.warm.temperature - trial.cold.temperature < _NARROW
    ended = skin.balanced & trial.closing & (narrow | (abs(net) < _CLOSED))
    melting = ended & (temperature == ZERO_CELSIUS) & (net > 0)
    several = ended & ((trial.roots > 1) | ((abs(net) > 0.01) & ~melting))

    # Past this point radiation and conduction alone outweigh all that turbulence can take.
    no_more_roots = supply > np.maximum(shf, 0.0) + np.maximum(lhf, 0.0)
    later = select(trial.closing, _closer(trial, net), _further(trial, net, no_more_roots))

    flow = np.nan_to_num(CP * k * state.density * solution.ustar / solution.integral[HEAT])
    neutral_flow = np.where(np.isnan(trial.neutral_flow), flow, trial.neutral_flow)
    radiative = 4 * SIGMA * skin.emissivity * temperature**3 + skin.conductance
    here = _Point(temperature, net)
    colder = temperature - _step(layer, net, (flow, neutral_flow), radiative, may_fold)
    following = np.where(
        later.closing, _inside(later, here, radiative + flow + _LEAST_SLOPE), colder
    )

    too_cold = skin.balanced & ~ended & (following < BOUNDS["surface_temperature"].lowest)
    again = skin.balanced & ~ended & ~too_cold
    later = later._replace(temperature=following, last=here, neutral_flow=neutral_flow)
    flag = flag_where(several, SEVERAL_SOLUTIONS) | flag_where(too_cold, NOT_CONVERGED)
    return select(again, later, trial), Outcome(again, np.where(melting, net, skin.melt), flag)
