"""The skin of ice and snow, from its energy balance N = SWn + LWn - H - LE + G = 0.

In very stable air the downward H falls again as the skin cools, so N can have three roots. The
trials step down from the melting point until no more can follow, and then close in on the warmest.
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

#: The least and the greatest step [K] in stable air.
_FINE, _COARSE = 0.1, 1.0
#: Above this ζ the fluxes may jump at a fold, so that N can change by any amount in a step.
_FOLDING = 0.5
#: The search ends at so small an N [W/m2], or at so narrow a bracket [K] round a jump in it.
_CLOSED, _NARROW = 1e-4, 1e-7


class _End(NamedTuple):
    temperature: Values = ZERO_CELSIUS
    net: Values = -1.0


class Balance(NamedTuple):
    """A trial of the skin's temperature, and what the search has found before it."""

    temperature: Values = ZERO_CELSIUS
    #: Whether it closes in on the first root, and the ends of that root's bracket.
    closing: Values = NOWHERE
    warm: _End = _End()
    cold: _End = _End()
    #: The roots passed, the last N, and the largest |dN/dT|.
    roots: Values = 0
    last_net: Values = -1.0
    steepest: Values = 0.0


class Outcome(NamedTuple):
    """Where the search goes on; and elsewhere, the heat that melts the surface, and the flag."""

    again: Values
    melt: Values
    flag: Values


def _closer(trial: Balance, net: Values) -> Balance:
    """Return the bracket by the Illinois method: an end that stays has its N halved."""
    here, factor = _End(trial.temperature, net), np.where(net * trial.last_net > 0, 0.5, 1.0)
    warm, cold = (_End(end.temperature, end.net * factor) for end in (trial.warm, trial.cold))
    return trial._replace(warm=select(net > 0, warm, here), cold=select(net > 0, here, cold))


def _further(trial: Balance, net: Values, no_more_roots: Values) -> Balance:
    """Return the count of the roots, and the bracket of the first, after a step down."""
    here, crossed = _End(trial.temperature, net), (net > 0) != (trial.last_net > 0)
    return trial._replace(
        closing=(net > 0) & no_more_roots,
        warm=select((trial.roots == 0) & ~crossed, here, trial.warm),
        cold=select((trial.roots == 0) & crossed, here, trial.cold),
        roots=trial.roots + crossed,
    )


def next_trial(k: float, layer: Layer, trial: Balance) -> tuple[Balance, Outcome]:
    """Take the N of a solution, and return the next trial unless that is the root."""
    (state, solution), temperature = layer, trial.temperature
    skin, neutral = state.skin, state.air.theta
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
    warm, cold = later.warm, later.cold
    share = cold.net / (cold.net - warm.net)
    inside = cold.temperature + share * (warm.temperature - cold.temperature)

    # N is never steeper than at neutral. In unstable air it only rises as the skin cools.
    turbulent = np.nan_to_num(2 * CP * k * state.density * solution.ustar / solution.integral[HEAT])
    steepest = 4 * SIGMA * temperature**3 + skin.conductance + turbulent
    steepest = np.where(temperature == np.minimum(neutral, ZERO_CELSIUS), steepest, trial.steepest)
    may_jump = (solution.zeta > _FOLDING) & (solution.zeta < math.inf)
    longest = np.where(may_jump, _FINE, np.minimum(0.3 * (neutral - temperature), _COARSE))
    step = np.maximum(np.minimum(abs(net) / steepest, longest), _FINE)
    colder = np.where(temperature > neutral, neutral, temperature - step)
    following = np.where(later.closing, inside, colder)

    too_cold = skin.balanced & ~ended & (following < BOUNDS["surface_temperature"].lowest)
    again = skin.balanced & ~ended & ~too_cold
    later = later._replace(temperature=following, last_net=net, steepest=steepest)
    flag = flag_where(several, SEVERAL_SOLUTIONS) | flag_where(too_cold, NOT_CONVERGED)
    return select(again, later, trial), Outcome(again, np.where(melting, net, skin.melt), flag)
