"""The pressure, wind, temperature and humidity of a strip, from whichever inputs give them.

`inputs` is a record of `INPUT_ROWS`, and `level` is its part for the upper or the lower level.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import LANES
from sfcflux.compiler.rows import copy, fill
from sfcflux.compiler.tracing import maximum, minimum, where
from sfcflux.constants import CP, GRAVITY, VISCOSITY, ZERO_CELSIUS
from sfcflux.core.flags import FATAL, IMPLAUSIBLE_INPUT, MISSING_INPUT
from sfcflux.core.kernel.reading import flag_faults
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.screening import BOUNDS, HUMIDITY_MARGIN, SUPERSATURATION
from sfcflux.core.state import HEAT, Air, State
from sfcflux.formulas import coare
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.formulas.surface_layer import wind_speed

_DRIEST, _DAMPEST = map(float, BOUNDS["relative_humidity"][:2])


@compiled
def from_potential(inputs: Any, pressure: Any, temperature: Any, theta: Any) -> None:
    """Set `temperature` from a potential temperature that refers to the reference pressure."""
    for i in lanes():
        temperature[i] = theta[i] * thermo.exner(pressure[i], inputs.reference_pressure.values[i])


@compiled
def set_pressure(inputs: Any, state: State) -> None:
    """Set the pressure at the surface and at the thermometer."""
    surface, level, temperature = state.surface_pressure, inputs.upper, state.air.temperature
    if inputs.surface_pressure.present:
        copy(inputs.surface_pressure.values, surface)
        copy(surface, state.air_pressure)
        return
    at_sensor, potential = inputs.air_pressure.present, level.potential_temperature.present
    measured = inputs.air_pressure.values if at_sensor else inputs.sea_level_pressure.values
    copy(measured, surface)
    copy(level.air_temperature.values, temperature)
    # A potential temperature becomes a temperature only with the pressure. On high ground each
    # pass gains a digit.
    for _ in range(8 if potential and not at_sensor else 1):
        if potential:
            from_potential(inputs, surface, temperature, level.potential_temperature.values)
        if at_sensor:
            height = level.temperature_height.values
            for i in lanes():
                surface[i] = thermo.pressure_below(measured[i], height[i], temperature[i])
        elif inputs.orography.present:
            ground = inputs.orography.values
            for i in lanes():
                surface[i] = thermo.pressure_from_sea_level(measured[i], ground[i], temperature[i])
    copy(measured if at_sensor else surface, state.air_pressure)


@compiled
def set_temperature(inputs: Any, level: Any, state: State, air: Air) -> None:
    """Set the temperature and the potential temperature of a level."""
    potential = level.potential_temperature.present
    if potential:
        from_potential(
            inputs, state.surface_pressure, air.theta, level.potential_temperature.values
        )
    for i in lanes():
        height = level.temperature_height.values[i] - state.displacement[i]
        cooling, measured = thermo.adiabatic_cooling(height), level.air_temperature.values[i]
        air.temperature[i] = air.theta[i] - cooling if potential else measured
        air.theta[i] = air.theta[i] if potential else measured + cooling


@compiled
def set_properties(inputs: Any, model: PackedModel, state: State) -> None:
    """Set g and the air's viscosity. With COARE's own, set its potential temperature too."""
    if not model.coare:
        for i in lanes():
            state.gravity[i], state.viscosity[i] = GRAVITY, VISCOSITY
        return
    air, latitude = state.air, inputs.latitude
    located, own_lapse = latitude.present, model.coare36
    for i in lanes():
        local = coare.local_gravity(coare.cosine_of_latitude(latitude.values[i]))
        state.gravity[i] = gravity = where(located & (latitude.fault[i] == 0), local, GRAVITY)
        state.viscosity[i] = coare.air_viscosity(air.temperature[i])
        lapse_rate = where(own_lapse, gravity * (1 / CP), coare.COARE_LAPSE_RATE)
        air.theta[i] = air.temperature[i] + lapse_rate * state.height[HEAT, i]


@compiled
def _vapor_pressure(inputs: Any, level: Any, state: State, air: Air) -> None:
    """Set the vapour pressure of a relative humidity or a deficit."""
    vapor, over_ice, any_bad = inputs.vapor_pressure, level.relative_humidity_over_ice, False
    for i in lanes():
        vapor[i] = thermo.saturation_pressure_over_water(air.temperature[i])
    if level.vapor_pressure_deficit.present:
        for i in lanes():
            relative = 1 - level.vapor_pressure_deficit.values[i] / vapor[i]
            bad = (relative < _DRIEST) | (relative > _DAMPEST)
            vapor[i] *= math.nan if bad else maximum(relative, 0.0)
            state.flag[i] |= IMPLAUSIBLE_INPUT * bad
            any_bad |= bad
        inputs.warn.implausible_deficit |= any_bad
        return
    share, any_freezing = (1.0 if over_ice.present else 0.0), False
    relative = over_ice.values if over_ice.present else level.relative_humidity.values
    for i in lanes():
        frozen = thermo.frozen_share(share, air.temperature[i]) > 0
        saturation = thermo.saturation_pressure_over_ice(air.temperature[i]) if frozen else vapor[i]
        vapor[i] = maximum(relative[i], 0.0) * saturation
        any_freezing |= air.temperature[i] < ZERO_CELSIUS
    inputs.warn.freezing |= any_freezing


@compiled
def flag_supersaturation(inputs: Any, state: State, air: Air) -> None:
    """Flag a humidity that is far above saturation, at points that would else have a result."""
    pressure, any_bad = state.air_pressure, False
    for i in lanes():
        vapor = SUPERSATURATION * thermo.saturation_pressure_over_water(air.temperature[i])
        most = thermo.specific_humidity(minimum(vapor, pressure[i]), pressure[i])
        bad = (air.humidity[i] > most + HUMIDITY_MARGIN) & (state.flag[i] & FATAL == 0)
        state.flag[i] |= IMPLAUSIBLE_INPUT * bad
        any_bad |= bad
    inputs.warn.supersaturated |= any_bad


@compiled
def set_humidity(inputs: Any, level: Any, state: State, air: Air, as_in_coare: bool) -> bool:
    """Set the specific humidity of a level. Return whether any may be above saturation."""
    humidity = air.humidity
    vapor = inputs.vapor_pressure
    dew_point = level.dew_point
    may_be_supersaturated = True
    relative = level.relative_humidity.present or level.relative_humidity_over_ice.present
    if level.specific_humidity.present:
        copy(level.specific_humidity.values, humidity)
    elif level.mixing_ratio.present:
        for i in lanes():
            humidity[i] = level.mixing_ratio.values[i] / (1 + level.mixing_ratio.values[i])
    elif dew_point.present or relative or level.vapor_pressure_deficit.present:
        if dew_point.present:
            may_be_supersaturated = False
            for i in lanes():
                vapor[i] = thermo.saturation_pressure_over_water(dew_point.values[i])
                may_be_supersaturated |= dew_point.values[i] > air.temperature[i]
        else:
            _vapor_pressure(inputs, level, state, air)
        for i in lanes(LANES * as_in_coare):
            moist = coare.enhanced_saturation_pressure(air.temperature[i], state.air_pressure[i])
            vapor[i] *= moist / thermo.saturation_pressure_over_water(air.temperature[i])
        for i in lanes():
            humidity[i] = thermo.specific_humidity(vapor[i], state.air_pressure[i])
    else:
        fill(math.nan, humidity)
    for i in lanes():
        air.humidity_known[i] = humidity[i] == humidity[i]
        humidity[i] = where(air.humidity_known[i], humidity[i], 0.0)
    return may_be_supersaturated


@compiled
def set_wind(inputs: Any, level: Any, state: State, air: Air) -> None:
    """Set the wind of a level, less the current of the water, and a vector along it."""
    speed, direction = level.wind_speed, level.wind_direction
    if not speed.present:
        copy(level.eastward_wind.values, state.eastward)
        copy(level.northward_wind.values, state.northward)
    elif direction.present:
        for i in range(LANES):
            angle = math.radians(direction.values[i]) if speed.values[i] > 0 else 0.0
            state.eastward[i] = -speed.values[i] * math.sin(angle)
            state.northward[i] = -speed.values[i] * math.cos(angle)
    if speed.present and not inputs.eastward_current.present:
        copy(speed.values, air.wind)  # a gap in the direction costs only the directed outputs
        return
    for i in lanes():
        state.eastward[i] -= 0.0 if state.land[i] else inputs.eastward_current.values[i]
        state.northward[i] -= 0.0 if state.land[i] else inputs.northward_current.values[i]
        air.wind[i] = wind_speed(state.eastward[i], state.northward[i])
        inputs.used[i] = speed.values[i] > 0
    flag_faults(direction, MISSING_INPUT | IMPLAUSIBLE_INPUT, inputs.used, state)
