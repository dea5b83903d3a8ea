"""The pressure, wind, temperature and humidity of the air, from whichever inputs give them.

A `prefix` is that of a level's inputs: none for the upper level, and `LOWER` for the lower.
"""

import math

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.constants import CP, GRAVITY, ZERO_CELSIUS
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, flag_where
from sfcflux.core.model import Model
from sfcflux.core.reading import Inputs
from sfcflux.core.screening import BOUNDS, HUMIDITY_MARGIN, LOWER, SUPERSATURATION
from sfcflux.core.state import EVERYWHERE, HEAT, NOWHERE, Air, State
from sfcflux.formulas import Values, coare
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.formulas.sphere import wind_component
from sfcflux.formulas.surface_layer import wind_speed


def from_potential(inputs: Inputs, name: str, pressure: Values) -> Values:
    """Return the temperature of a potential temperature that refers to the reference pressure."""
    return inputs[name] * thermo.exner(pressure, inputs["reference_pressure"])


def set_pressure(inputs: Inputs, state: State) -> None:
    """Set the pressure at the surface and at the thermometer."""
    if "surface_pressure" in inputs:
        state.surface_pressure = state.air_pressure = inputs["surface_pressure"]
        return
    at_sensor, potential = "air_pressure" in inputs, "potential_temperature" in inputs
    surface = measured = inputs["air_pressure" if at_sensor else "sea_level_pressure"]
    temperature = inputs["air_temperature"]
    # A potential temperature becomes a temperature only with the pressure. On high ground each
    # pass gains a digit.
    for _ in range(8 if potential and not at_sensor else 1):
        if potential:
            temperature = from_potential(inputs, "potential_temperature", surface)
        if at_sensor:
            surface = thermo.pressure_below(measured, inputs["temperature_height"], temperature)
        elif "orography" in inputs:
            surface = thermo.pressure_from_sea_level(measured, inputs["orography"], temperature)
    state.surface_pressure, state.air_pressure = surface, measured if at_sensor else surface


def _vapor_pressure(inputs: Inputs, state: State, prefix: str, temperature: Values) -> Values:
    """Return that of a dew point, a deficit or a relative humidity; NaN without any of them."""
    if prefix + "dew_point" in inputs:
        return thermo.saturation_pressure_over_water(inputs[prefix + "dew_point"])
    saturation = thermo.saturation_pressure_over_water(temperature)
    if prefix + "vapor_pressure_deficit" in inputs:
        relative = 1 - inputs[prefix + "vapor_pressure_deficit"] / saturation
        driest, dampest, *_ = BOUNDS["relative_humidity"]
        bad = (relative < driest) | (relative > dampest)
        state.flag |= flag_where(bad, IMPLAUSIBLE_INPUT)
        inputs.note("implausible_deficit", bad)
        return saturation * np.where(bad, math.nan, np.maximum(relative, 0.0))
    name = prefix + "relative_humidity"
    if name + "_over_ice" in inputs:
        name, frozen = name + "_over_ice", thermo.frozen_share(1.0, temperature) > 0
        saturation = np.where(frozen, thermo.saturation_pressure_over_ice(temperature), saturation)
    inputs.note("freezing", (temperature < ZERO_CELSIUS) & (name in inputs))
    return np.maximum(inputs[name], 0.0) * saturation


def _humidity(inputs: Inputs, state: State, prefix: str, temperature: Values) -> Values:
    if prefix + "specific_humidity" in inputs:
        return inputs[prefix + "specific_humidity"]
    if prefix + "mixing_ratio" in inputs:
        return inputs[prefix + "mixing_ratio"] / (1 + inputs[prefix + "mixing_ratio"])
    vapor, pressure = _vapor_pressure(inputs, state, prefix, temperature), state.air_pressure
    if LOWER + "humidity_height" in inputs:  # one pressure for two levels would feign a gradient
        height = inputs[prefix + "humidity_height"]
        pressure = thermo.pressure_below(state.surface_pressure, -height, temperature)
    if state.coare:
        moist = coare.enhanced_saturation_pressure(temperature, pressure)
        vapor = vapor * (moist / thermo.saturation_pressure_over_water(temperature))
    return thermo.specific_humidity(vapor, pressure)


def _wind(inputs: Inputs, state: State, prefix: str) -> Values:
    """Return the wind less the current of the water, and give the state a vector along it."""
    speed, direction = inputs[prefix + "wind_speed"], prefix + "wind_direction"
    east, north = (inputs.get(f"{prefix}{x}ward_wind", 0.0) for x in ("east", "north"))
    if prefix + "wind_speed" in inputs:
        east, north = (wind_component(speed, inputs[direction], towards) for towards in (90, 0))
    if "eastward_current" in inputs:
        east = east - np.where(state.land, 0.0, inputs["eastward_current"])
        north = north - np.where(state.land, 0.0, inputs.get("northward_current", 0.0))
        state.flag |= inputs.flag(direction, where=speed > 0)
    state.eastward, state.northward = east, north
    # Without a current, a gap in the direction costs only the directed outputs.
    as_given = prefix + "wind_speed" in inputs and "eastward_current" not in inputs
    return speed if as_given else wind_speed(east, north)


def level(inputs: Inputs, state: State, prefix: str) -> Air:
    """Return the air at a level."""
    cooling = thermo.adiabatic_cooling(inputs[prefix + "temperature_height"] - state.displacement)
    if prefix + "potential_temperature" in inputs:
        theta = from_potential(inputs, prefix + "potential_temperature", state.surface_pressure)
        if "surface_potential_temperature" not in inputs:  # a skin lies at the displacement
            theta = theta - thermo.adiabatic_cooling(state.displacement)
        temperature = theta - cooling
    else:
        temperature = inputs[prefix + "air_temperature"]
        theta = temperature + cooling
    humidity = _humidity(inputs, state, prefix, temperature)
    known = ~np.isnan(humidity)
    return Air(
        temperature, theta, np.where(known, humidity, 0.0), known, _wind(inputs, state, prefix)
    )


def set_coare_properties(inputs: Inputs, model: Model, state: State) -> None:
    """Set COARE's own g, viscosity and potential temperature."""
    local = coare.local_gravity(coare.cosine_of_latitude(inputs["latitude"]))
    state.gravity = np.where(inputs.known("latitude"), local, GRAVITY)
    state.viscosity = coare.air_viscosity(state.air.temperature)
    own_lapse = model.algorithm and model.algorithm.coare36
    lapse_rate = state.gravity / CP if own_lapse else coare.COARE_LAPSE_RATE
    state.air = state.air._replace(theta=state.air.temperature + lapse_rate * state.height[HEAT])


def flag_supersaturation(inputs: Inputs, state: State, air: Air, prefix: str) -> None:
    """Flag a humidity that is far above saturation, at points that would else have a result."""
    pressure, dew_point = state.air_pressure, prefix + "dew_point"

    def is_too_moist() -> Values:
        vapor = SUPERSATURATION * thermo.saturation_pressure_over_water(air.temperature)
        most = thermo.specific_humidity(np.minimum(vapor, pressure), pressure)
        return air.humidity > most + HUMIDITY_MARGIN

    possible = inputs[dew_point] > air.temperature if dew_point in inputs else EVERYWHERE
    bad = only_where(possible & air.humidity_known, is_too_moist, NOWHERE) & state.valid
    state.flag |= flag_where(bad, IMPLAUSIBLE_INPUT)
    inputs.note("supersaturated", bad)
