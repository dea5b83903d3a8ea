"""The sea's cool skin: its first guess, and its next trial after each solution."""

from typing import NamedTuple

import numpy as np

from sfcflux.constants import CP, SEA_SALINITY, USUAL_DENSITY
from sfcflux.core.state import HEAT, MOISTURE, Layer, State
from sfcflux.formulas import Values, coare, sea_skin
from sfcflux.schemes.skins import SeaSkin

#: A trial [K] that would change by less is kept. The solution is exact for the skin that is kept.
_TOLERANCE = 1e-4
#: After so many passes the steps only shrink, and so converge on a jump in the skin's law.
_SHRINK_AFTER = 20
#: With known fluxes, so many rounds settle the thickness.
_ROUNDS = 5
#: √C_D and C_H for the first guess, and the gust [m/s] that goes with them.
_ROOT_DRAG, _TRANSFER, _GUST = 0.034, 1.2e-3, 0.7


class CoolSkin(NamedTuple):
    """A trial of the cool skin."""

    cool: Values
    thickness: Values
    #: The share of a proposed change that it takes, and the last such change.
    relaxation: Values = 1.0
    last_change: Values = 0.0


class _FromTheAir(NamedTuple):
    ustar: Values
    #: H + LE, and E.
    turbulent_flux: Values
    evaporation: Values
    #: H/Δθ and E/Δq.
    heat_conductance: Values
    vapor_conductance: Values


def _balanced(
    scheme: SeaSkin, state: State, air: _FromTheAir, thickness: Values
) -> tuple[Values, Values]:
    """Return the dT and the thickness that balance the fluxes from the air."""
    skin, temperature, (density, specific_heat) = state.skin, state.base.temperature, scheme.water
    cooling = air.turbulent_flux - sea_skin.net_longwave(
        skin.longwave, skin.emissivity, temperature
    )
    # The slopes are changes with the skin's temperature.
    humidity_slope = state.base.humidity * coare.saturation_slope(temperature, state.latent_heat)
    evaporation_slope = air.vapor_conductance * humidity_slope
    cooling_slope = air.heat_conductance + state.latent_heat * evaporation_slope
    cooling_slope += 4 * sea_skin.SIGMA * skin.emissivity * temperature**3
    water_ustar = air.ustar * np.sqrt(state.density / density)
    salt, cool = state.salinity / SEA_SALINITY if scheme.salty else 0.0, skin.cool
    for _ in range(2):
        change = cool - skin.cool
        loss = sea_skin.skin_cooling(
            cooling - cooling_slope * change, skin.sunlight, thickness, scheme.least_absorbed
        )
        salting = (air.evaporation - evaporation_slope * change) * salt
        sinking = sea_skin.skin_sinking(loss, salting, skin.expansion)
        thickness = sea_skin.skin_thickness(
            water_ustar, sinking, state.gravity, density * specific_heat, scheme.thickest
        )
        resistance = thickness / sea_skin.CONDUCTIVITY
        cool = cool + (loss * resistance - cool) / (1 + cooling_slope * resistance)
    return cool, thickness


def guess(scheme: SeaSkin, state: State) -> tuple[Values, Values]:
    """Return a dT and a thickness from typical transfer coefficients."""
    speed = np.hypot(state.speed, _GUST)
    ustar = speed * (_ROOT_DRAG + 0.0006 * np.maximum(speed - 6, 0.0))
    flow = USUAL_DENSITY * _TRANSFER * speed
    evaporation = -flow * state.d_q
    turbulent = state.latent_heat * evaporation - CP * flow * state.d_theta
    return _balanced(
        scheme, state, _FromTheAir(ustar, turbulent, evaporation, CP * flow, flow), 1e-3
    )


def of_known_fluxes(
    scheme: SeaSkin, state: State, ustar: Values, shf: Values, lhf: Values
) -> Values:
    """Return the dT that goes with measured fluxes. Where one has a gap, the guess stands."""
    air = _FromTheAir(ustar, shf + lhf, lhf / state.latent_heat, 0.0, 0.0)
    thickness = state.skin.thickness
    for _ in range(_ROUNDS):
        cool, thickness = _balanced(scheme, state, air, thickness)
    return np.where(state.skin.cooled & ~np.isnan(cool), cool, state.skin.cool)


def next_trial(
    scheme: SeaSkin,
    k: float,
    layer: Layer,
    trial: CoolSkin,
    gains: tuple[Values, Values],
    passes: Values,
) -> tuple[CoolSkin, Values]:
    """Return a secant step towards the dT of a solution's fluxes, and where that has changed.

    The `gains` are the shares by which other changes will raise u* and the heat fluxes.
    """
    state, solution = layer
    flow, moist = k * state.density * solution.ustar, state.air.humidity_known
    air = _FromTheAir(
        ustar=solution.ustar * (1 + gains[0]),
        turbulent_flux=(solution.shf + np.where(moist, solution.lhf, 0.0)) * (1 + gains[1]),
        evaporation=np.where(moist, solution.evaporation * (1 + gains[1]), 0.0),
        heat_conductance=CP * flow / solution.integral[HEAT],
        vapor_conductance=np.where(moist, flow / solution.integral[MOISTURE], 0.0),
    )
    cool, thickness = _balanced(scheme, state, air, trial.thickness)
    change, last, before = cool - trial.cool, trial.last_change, trial.relaxation
    secant = before * last / (last - change)
    usual = np.where(
        secant > 0, np.clip(secant, 0.3 * before, np.minimum(1.3 * before, 2.0)), before
    )
    # Where the skin reverses the stability of calm air, the steps must shrink.
    shrunk = np.where(change * last < 0, 0.5 * before, before)
    relaxation = np.where(passes >= _SHRINK_AFTER, shrunk, usual)
    thickness = trial.thickness + np.minimum(relaxation, 1.0) * (thickness - trial.thickness)
    later = CoolSkin(trial.cool + relaxation * change, thickness, relaxation, change)
    moves = state.skin.cooled & ~np.isnan(change)
    later = CoolSkin(*(np.where(moves, *pair) for pair in zip(later, trial, strict=True)))
    return later, moves & (abs(change) * np.minimum(before, 1.0) > _TOLERANCE)
