"""The pressure, wind, temperature and humidity of a strip, from whichever inputs give them.

`given` is a record of `INPUT_ROWS`, and `level` is its part for the upper or the lower level.
"""

import math
from typing import Any

from sfcflux.core.flags import IMPLAUSIBLE_INPUT
from sfcflux.core.kernel.jit import compiled
from sfcflux.core.kernel.lanes import lanes
from sfcflux.core.kernel.tracing import maximum
from sfcflux.core.screening import BOUNDS
from sfcflux.core.state import Air, State
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.formulas.surface_layer import wind_speed

_DRIEST, _DAMPEST = map(float, BOUNDS["relative_humidity"][:2])


@compiled
def copy(source: Any, target: Any) -> None:
    """Copy a row."""
    for i in lanes():
        target[i] = source[i]


@compiled
def fill(value: float, target: Any) -> None:
    """Set all of a row."""
    for i in lanes():
        target[i] = value


@compiled
def from_potential(given: Any, pressure: Any, temperature: Any, theta: Any) -> None:
    """Set `temperature` from a potential temperature that refers to the reference pressure."""
    for i in lanes():
        temperature[i] = theta[i] * thermo.exner(pressure[i], given.reference_pressure.values[i])


@compiled
def set_pressure(given: Any, state: State) -> None:
    """Set the pressure at the surface and at the thermometer."""
    surface, level, temperature = state.surface_pressure, given.upper, state.air.temperature
    if given.surface_pressure.present:
        copy(given.surface_pressure.values, surface)
        copy(surface, state.air_pressure)
        return
    at_sensor, potential = given.air_pressure.present, level.potential_temperature.present
    measured = given.air_pressure.values if at_sensor else given.sea_level_pressure.values
    copy(measured, surface)
    copy(level.air_temperature.values, temperature)
    # A potential temperature becomes a temperature only with the pressure. On high ground each
    # pass gains a digit.
    for _ in range(8 if potential and not at_sensor else 1):
        if potential:
            from_potential(given, surface, temperature, level.potential_temperature.values)
        if at_sensor:
            height = level.temperature_height.values
            for i in lanes():
                surface[i] = thermo.pressure_below(measured[i], height[i], temperature[i])
        elif given.orography.present:
            ground = given.orography.values
            for i in lanes():
                surface[i] = thermo.pressure_from_sea_level(measured[i], ground[i], temperature[i])
    copy(measured if at_sensor else surface, state.air_pressure)


@compiled
def set_temperature(given: Any, level: Any, state: State, air: Air) -> None:
    """Set the temperature and the potential temperature of a level."""
    potential = level.potential_temperature.present
    if potential:
        from_potential(given, state.surface_pressure, air.theta, level.potential_temperature.values)
    for i in lanes():
        height = level.temperature_height.values[i] - state.displacement[i]
        cooling, measured = thermo.adiabatic_cooling(height), level.air_temperature.values[i]
        air.temperature[i] = air.theta[i] - cooling if potential else measured
        air.theta[i] = air.theta[i] if potential else measured + cooling


@compiled
def set_humidity(given: Any, level: Any, state: State, air: Air) -> None:
    """Set the specific humidity of a level, and where it is known."""
    humidity, deficit = air.humidity, level.vapor_pressure_deficit
    if level.specific_humidity.present:
        copy(level.specific_humidity.values, humidity)
    elif level.mixing_ratio.present:
        for i in lanes():
            humidity[i] = level.mixing_ratio.values[i] / (1 + level.mixing_ratio.values[i])
    elif level.dew_point.present or level.relative_humidity.present or deficit.present:
        saturated_at = level.dew_point.values if level.dew_point.present else air.temperature
        vapor = humidity  # the row holds the vapour pressure until the last loop
        for i in lanes():
            vapor[i] = thermo.saturation_pressure_over_water(saturated_at[i])
        if level.relative_humidity.present:
            for i in lanes():
                vapor[i] *= maximum(level.relative_humidity.values[i], 0.0)
        elif deficit.present:
            any_bad = False
            for i in lanes():
                relative = 1 - deficit.values[i] / vapor[i]
                bad = (relative < _DRIEST) | (relative > _DAMPEST)
                vapor[i] *= math.nan if bad else maximum(relative, 0.0)
                state.flag[i] |= IMPLAUSIBLE_INPUT * bad
                any_bad |= bad
            given.warn.implausible_deficit |= any_bad
        for i in lanes():
            humidity[i] = thermo.specific_humidity(vapor[i], state.air_pressure[i])
    else:
        fill(math.nan, humidity)
    for i in lanes():
        air.humidity_known[i] = humidity[i] == humidity[i]
        humidity[i] = humidity[i] if air.humidity_known[i] else 0.0


@compiled
def set_wind(given: Any, level: Any, state: State, air: Air) -> None:
    """Set the wind of a level, less the current of the water, and its direction."""
    if level.wind_speed.present:
        copy(level.wind_speed.values, air.wind)
        return
    for i in lanes():
        east, north = level.eastward_wind.values[i], level.northward_wind.values[i]
        east -= 0.0 if state.land[i] else given.eastward_current.values[i]
        north -= 0.0 if state.land[i] else given.northward_current.values[i]
        state.eastward[i], state.northward[i], air.wind[i] = east, north, wind_speed(east, north)
