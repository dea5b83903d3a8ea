"""A Charnock coefficient that follows the wind or the waves, and lengths that jump at neutral."""

from typing import NamedTuple

import numpy as np

from sfcflux.constants import GRAVITY
from sfcflux.core.model import Model
from sfcflux.core.solver.lengths import LEAST_USTAR, apply_law
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, Layer, State
from sfcflux.formulas import Values
from sfcflux.formulas.roughness import coare_z0
from sfcflux.formulas.surface_layer import neutral_difference
from sfcflux.schemes.roughness import follows_flow

#: Charnock's coefficient is kept once it would change z0 by a smaller share, and u* by a tenth of
#: that. A cool skin leaves the fluxes uncertain by 1e-4 in any case.
_Z0_TOLERANCE, _WITH_COOL_SKIN = 1e-4, 1e-3
#: A larger coefficient is approached by doubling: too large a trial would have no solution.
_LARGE_CHARNOCK = 0.05
#: For the first guess of U10N and u* from the wind.
_TYPICAL_Z0 = 1.5e-4


class NextCharnock(NamedTuple):
    """The next trial, where it has changed, and the shares by which it will raise u* and H."""

    charnock: Values
    changed: Values
    gains: tuple[Values, Values]


def _charnock(model: Model, state: State, ustar: Values, neutral_wind: Values) -> Values:
    assert model.charnock_law is not None
    offered = {"ustar": ustar, "neutral_wind": neutral_wind, "wind": state.speed}
    value = apply_law(
        model.charnock_law, **offered, **state.ground._asdict(), gravity=state.gravity
    )
    return value * (GRAVITY / state.gravity)  # the laws of z0 have the standard g


def guess_charnock(model: Model, state: State) -> Values:
    """Return a first trial, from neutral air over a typical sea."""
    k = model.functions.von_karman
    ustar = k * state.speed / np.log(state.height[MOMENTUM] / _TYPICAL_Z0)
    wind = neutral_difference(ustar, _TYPICAL_Z0, k)
    return np.minimum(_charnock(model, state, np.maximum(ustar, 0.03), wind), _LARGE_CHARNOCK)


def next_charnock(model: Model, layer: Layer, at_sea: Values) -> NextCharnock:
    """Return the coefficient that a solution leads to."""
    state, solution = layer
    before, ustar = state.ground.charnock, np.maximum(solution.ustar, LEAST_USTAR)
    z0 = coare_z0(ustar, before, state.viscosity)
    gust_free_share = np.where(state.speed > 0, state.speed / solution.speed, 0.0)
    wind = gust_free_share * neutral_difference(solution.ustar, z0, model.functions.von_karman)
    most = np.maximum(2 * before, _LARGE_CHARNOCK)
    charnock = np.minimum(_charnock(model, state, ustar, wind), most)

    # The change in ln z0, and d ln z0/d ln u*. From these, the changes in u* and the heat fluxes
    # are predicted linearly, to save an iteration.
    share = np.where(at_sea, ustar**2 / GRAVITY / z0, 0.0)
    change, slope = np.clip((charnock - before) * share, -0.5, 0.5), 3 * before * share - 1
    gain = change / np.maximum(solution.integral[MOMENTUM] - slope, 2.0)
    gain = np.where(np.isnan(gain), 0.0, gain)
    rougher = 0.7 * (change + gain * (1 + slope))  # the fall of ln z0h
    heat_gain = np.where(gain != 0, gain - rougher / solution.integral[HEAT], 0.0)
    changed = abs(change) > (_WITH_COOL_SKIN if model.cool_skin else _Z0_TOLERANCE)
    return NextCharnock(charnock, changed, (gain, heat_gain))


def next_stable(model: Model, layer: Layer, water_share: Values) -> Values:
    """Choose between the z0h and z0q of stable and of unstable air, by the buoyancy flux.

    Where heat and moisture are opposed, each choice may give the sign of the other. Then ζ is 0,
    and the lengths are interpolated so that the buoyancy flux vanishes.
    """
    (state, solution), scheme = layer, model.jumping_scheme
    assert scheme is not None
    if model.method.known_fluxes:
        return 1.0 * (solution.zeta >= 0)
    offered = {"ustar": np.maximum(solution.ustar, LEAST_USTAR), "z0": solution.length[MOMENTUM]}
    # The buoyancy in neutral air, and its change from the unstable lengths to the stable ones.
    buoyancy, jump = 0.0, 0.0
    for which, part in zip((HEAT, MOISTURE), state.buoyancy, strict=True):
        height, law = state.height[which], scheme.lengths[which]
        buoyancy += part / np.log(height / solution.length[which])
        if callable(law) and follows_flow(law):
            unstable, stable = (
                apply_law(law, **state.ground._replace(stable=side)._asdict(), **offered)
                for side in (0.0, 1.0)
            )
            jump += part / np.log(height / stable) - part / np.log(height / unstable)
    rate = jump * water_share
    between = np.clip(state.ground.stable - buoyancy / rate, 0.0, 1.0)
    return np.where(rate < 0, between, 1.0 * (buoyancy >= 0))
