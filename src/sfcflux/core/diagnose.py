"""The third step: the outputs of a layer, whichever method solved it.

All are written out here. Those that a call does not ask for are never compiled.
"""

import math

import numpy as np

from sfcflux.constants import DRY_LAPSE_RATE, NEUTRAL_HEIGHT
from sfcflux.core import flags
from sfcflux.core.model import Model
from sfcflux.core.reading import Inputs
from sfcflux.core.state import MOMENTUM, Layer
from sfcflux.formulas import Values, sea_skin
from sfcflux.formulas import surface_layer as formulas

_Outputs = dict[str, Values]


def _of_the_flow(layer: Layer, k: float) -> _Outputs:
    state, solution = layer
    z, speed = solution.height[MOMENTUM], solution.speed
    tau = formulas.stress(state.density, solution.ustar, state.speed, speed)
    length = formulas.wind_speed(state.eastward, state.northward)
    along = tau * np.where(length == 0, 0.0, 1 / length)
    cd, ch, ce = (
        formulas.transfer_coefficient(solution.integral[MOMENTUM], each, k)
        for each in solution.integral
    )
    kept = "zeta", "ustar", "tstar", "qstar", "shf", "lhf", "evaporation", "buoyancy_flux"
    return {
        **{name: getattr(solution, name) for name in kept},
        **{"tau": tau, "taux": along * state.eastward, "tauy": along * state.northward},
        **{"cd": cd, "ch": ch, "ce": ce},
        "obukhov_length": z / solution.zeta,
        "inverse_obukhov_length": solution.zeta / z,
        "free_convection_velocity": formulas.convective_velocity(solution.buoyancy_flux, z),
        "resistance_momentum": 1 / (cd * speed),
        "resistance_heat": 1 / (ch * speed),
        "resistance_moisture": 1 / (ce * speed),
        "displacement": state.displacement + (state.height[MOMENTUM] - z),
        "air_density": state.density,
        "aerodynamic_surface_temperature": solution.surface_theta,
    }


def _of_the_skin(layer: Layer, rain: Values) -> _Outputs:
    state, solution = layer
    skin, surface, latent_heat = state.skin, state.base.temperature, state.latent_heat
    t, q = state.air.temperature, state.air.humidity
    humidity_excess = np.where(np.isnan(solution.evaporation), math.nan, -state.d_q)
    return {
        "skin_temperature": surface,
        "cool_skin": skin.cool,
        "warm_layer": skin.warm,
        "conductive_flux": skin.conduction,
        "melt_flux": skin.melt,
        "rain_heat_flux": sea_skin.rain_heat_flux(
            rain, t, q, state.density, latent_heat, surface - t, humidity_excess
        ),
        "webb_flux": sea_skin.webb_flux(solution.shf, solution.evaporation, t, q, latent_heat),
    }


def _neutral(layer: Layer, k: float, prandtl: float) -> _Outputs:
    state, solution = layer
    z0, z0h, z0q = solution.length
    scales = 1.0, prandtl, prandtl
    ends = zip(scales, solution.height, solution.length, strict=True)
    integrals = [scale * np.log(top / bottom) for scale, top, bottom in ends]
    cdn, chn, cen = (formulas.transfer_coefficient(integrals[0], each, k) for each in integrals)
    # What each profile gains up to 10 m, for a scale of 1.
    wind, heat, moisture = (
        formulas.neutral_difference(*pair, k) for pair in zip(scales, solution.length, strict=True)
    )
    gust_free_share = np.where(state.speed == 0, 0.0, state.speed / solution.speed)
    return {
        **{"z0": z0, "z0h": z0h, "z0q": z0q, "kb_inverse": np.log(z0 / z0h)},
        **{"cdn": cdn, "chn": chn, "cen": cen},
        **{"cdn10": 1 / wind**2, "chn10": 1 / (wind * heat), "cen10": 1 / (wind * moisture)},
        "u10n": gust_free_share * solution.ustar * wind,
        "t10n": state.base.theta + solution.tstar * heat - DRY_LAPSE_RATE * NEUTRAL_HEIGHT,
        "q10n": state.base.humidity + solution.qstar * moisture,
    }


def diagnose(inputs: Inputs, model: Model, layer: Layer) -> _Outputs:
    """Return the outputs of a layer, with NaN at the points that have none."""
    (state, solution), functions = layer, model.functions
    values = _of_the_flow(layer, functions.von_karman)
    values |= _of_the_skin(layer, np.maximum(inputs.get("rain_rate", 0.0), 0.0))
    values |= _neutral(layer, functions.von_karman, functions.prandtl)
    values |= {"fm": values["cd"] / values["cdn"], "fh": values["ch"] / values["chn"]}
    richardson = solution.richardson
    ribs = {name: getattr(richardson, name) for name in ("rib", "rib_uncorrected", "rib_nielsen")}
    folded = flags.flag_where(solution.folded, flags.SEVERAL_SOLUTIONS)
    return {
        **flags.where_valid(values, state.flag | solution.flag),
        **flags.where_valid(ribs, state.flag | richardson.flag),
        "surface_type": state.surface_type,
        "tile_fraction": state.tile_fraction,
        "ice_fraction": np.where(state.land, math.nan, state.concentration),
        "flag": state.flag | solution.flag | richardson.flag | folded,
    }
