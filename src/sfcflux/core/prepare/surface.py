"""The surface under a point: its skin, its water and its humidity."""

import math
from dataclasses import replace

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.core import flags
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, MISSING_INPUT, flag_where
from sfcflux.core.model import Model
from sfcflux.core.prepare.air import from_potential
from sfcflux.core.reading import Inputs
from sfcflux.core.screening import BOUNDS, SKINS
from sfcflux.core.state import EVERYWHERE, Air, State
from sfcflux.formulas import Values, coare
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.formulas.roughness import area_mean
from sfcflux.formulas.sea_skin import salt_factor
from sfcflux.schemes.surfaces import ICE_EDGE

COLDEST, WARMEST = map(float, BOUNDS["surface_temperature"][:2])


def set_skin(inputs: Inputs, state: State) -> bool:
    """Set the temperature of the surface itself. Return False if at most the water's is known."""
    skin = inputs["surface_temperature"]
    source = next((name for name in SKINS if name in inputs), None)
    if source == "surface_potential_temperature":
        skin = from_potential(inputs, source, state.surface_pressure)
    elif source == "upwelling_longwave":
        up, down = inputs[source], inputs.get("downwelling_longwave", 0.0)
        skin = thermo.radiometric_temperature(up, down, inputs["emissivity"])
        bad = (skin < COLDEST) | (skin > WARMEST)
        skin = np.where(bad, math.nan, skin)
        state.flag |= flag_where(bad, IMPLAUSIBLE_INPUT)
        inputs.note("implausible_skin", bad)
    state.base = Air(skin)
    return source is not None


def flag_of_skin(inputs: Inputs, where: Values = EVERYWHERE) -> Values:
    """Return the flag of the inputs that give the skin's temperature."""
    names = ["surface_temperature", "surface_potential_temperature"]
    if "upwelling_longwave" in inputs:
        names += ["upwelling_longwave", "downwelling_longwave"]
    return inputs.flag(*names, where=where)


def set_skin_from_water(inputs: Inputs, state: State) -> None:
    """Take the water's temperature for the surface's, and flag where ice or land is on top."""
    name = "sea_surface_temperature"
    state.base = Air(inputs[name] + state.skin.warm)
    state.skin = state.skin._replace(cooled=~state.land)
    state.flag |= flag_where(state.land, MISSING_INPUT)
    state.flag |= flag_where(state.ice > ICE_EDGE, flags.SEA_TEMPERATURE_UNDER_ICE)
    state.flag |= inputs.flag(name, where=~state.land, faults=IMPLAUSIBLE_INPUT)
    state.flag |= inputs.flag(name, faults=MISSING_INPUT)


def set_water(inputs: Inputs, model: Model, state: State) -> None:
    """Set the sea's salinity and its warm layer."""
    state.salinity = inputs.filled("salinity", model.salinity)
    state.skin = state.skin._replace(warm=inputs.filled("warm_layer", 0.0))
    names = "salinity", "charnock", "rain_rate"
    state.flag |= inputs.flag(*names, where=~state.land, faults=IMPLAUSIBLE_INPUT)


def saturation_humidity(state: State) -> Values:
    """Return the humidity of a saturated skin: by area over ice and water, and fresh on land."""
    temperature, pressure = state.base.temperature, state.surface_pressure
    salt, solid = salt_factor(state.salinity), state.land | (state.ice != 0)

    def over_sea() -> Values:
        if not state.coare:
            vapor = thermo.saturation_pressure_over_water(temperature)
            return thermo.specific_humidity(salt * vapor, pressure)
        water = temperature + state.skin.cool  # and from there along the tangent
        vapor = coare.enhanced_saturation_pressure(water, pressure)
        slope = coare.saturation_slope(water, coare.coare_vaporisation_heat(water))
        return thermo.specific_humidity(salt * vapor, pressure) * (1 - slope * state.skin.cool)

    def over_solid() -> Values:
        frozen = thermo.frozen_share(1.0, temperature) > 0
        ice = only_where(frozen, lambda: thermo.saturation_pressure_over_ice(temperature))
        wet = only_where(~frozen, lambda: thermo.saturation_pressure_over_water(temperature))
        return thermo.specific_humidity(np.where(frozen, ice, wet), pressure)  # without salt

    share = np.where(state.land, 1.0, state.ice)
    sea = only_where(share != 1, over_sea, 0.0)
    return only_where(solid, lambda: area_mean(sea, over_solid(), share), sea)


def set_surface_humidity(inputs: Inputs, state: State) -> None:
    """Set q_s: as given, or saturated over ice, snow and water, or by the wetness of land."""
    air, humidity = state.air.humidity, saturation_humidity(state)
    wetness = np.clip(inputs["surface_wetness"], 0.0, 1.0)
    humidity = np.where(state.land & ~state.snow, air + wetness * (humidity - air), humidity)
    humidity = inputs.filled("surface_humidity", humidity)
    temperature, known = state.base.temperature, ~np.isnan(humidity)
    state.base = Air(temperature, temperature, np.where(known, humidity, 0.0), known)
    state.flag |= inputs.flag("surface_wetness", where=state.land, faults=IMPLAUSIBLE_INPUT)


def with_skin(state: State, temperature: Values, changed: Values) -> State:
    """Return the state with another skin temperature, and saturated at that where it `changed`."""
    state = replace(state, base=state.base._replace(temperature=temperature, theta=temperature))
    humidity = np.where(changed, saturation_humidity(state), state.base.humidity)
    return replace(state, base=state.base._replace(humidity=humidity))
