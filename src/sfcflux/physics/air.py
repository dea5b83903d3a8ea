"""The wind, temperature and humidity at a level, from whichever inputs give them."""

from typing import NamedTuple

import numpy as np

from sfcflux.constants import DRY_LAPSE_RATE, REFERENCE_PRESSURE, STANDARD_PRESSURE
from sfcflux.physics import thermodynamics as thermo
from sfcflux.physics.arrays import Mask, Values, same, select
from sfcflux.physics.screening import Screen


class Heights(NamedTuple):
    """Of the wind, temperature and humidity [m]. Equal heights are one object."""

    z_u: Values
    z_t: Values
    z_q: Values

    def above(self, displacement: Values) -> "Heights":
        """Return the heights less the displacement."""
        if same(displacement, 0):
            return self
        lowered = {id(height): height - displacement for height in self}
        return Heights(*(lowered[id(height)] for height in self))


class Pressure(NamedTuple):
    """At the surface and at the sensor [Pa]. They differ only if the sensor's was measured."""

    surface: Values
    air: Values


class Air(NamedTuple):
    """The state at a level."""

    temperature: Values
    #: T + g z/cp: the potential temperature, referred to the surface.
    theta: Values
    #: Specific humidity; 0 where it is not `known`.
    humidity: Values
    known: Mask


class Wind(NamedTuple):
    """The speed relative to the surface, and its components if they are known."""

    speed: Values
    components: tuple[Values, Values] | None = None


def read_heights(screen: Screen, level: str = "") -> Heights:
    """Return the heights above the ground of the inputs whose names start with `level`."""
    heights: list[Values] = []
    for name in ("wind_height", "temperature_height", "humidity_height"):
        heights.append(screen.take(level + name) if level + name in screen else heights[-1])
    return Heights(*heights)


def read_wind(screen: Screen, level: str = "", *, land: Mask = np.False_) -> Wind:
    """Return the wind, less the current of the water."""
    if level + "wind_speed" in screen:
        return Wind(screen.take(level + "wind_speed"))
    east, north = (screen.take(f"{level}{way}ward_wind") for way in ("east", "north"))
    if "eastward_current" in screen:
        east = east - select(land, 0.0, screen.take("eastward_current", where=~land))
        north = north - select(land, 0.0, screen.take("northward_current", where=~land))
    return Wind(np.sqrt(east * east + north * north), (east, north))


def read_pressure(screen: Screen, z_t: Values) -> Pressure:
    """Return the pressure, with the temperature's sensor at `z_t`."""
    if "surface_pressure" in screen:
        pressure = screen.take("surface_pressure")
    elif "air_pressure" in screen:
        pressure = screen.take("air_pressure")
        temperature = _temperature_at(screen, pressure)
        return Pressure(thermo.pressure_below(pressure, z_t, temperature), pressure)
    elif "sea_level_pressure" in screen:
        pressure = screen.take("sea_level_pressure")
        if "orography" in screen:
            sea_level, orography = pressure, screen.take("orography")
            # A potential temperature becomes a temperature only with the pressure: iterate.
            for _ in range(1 if "air_temperature" in screen else 8):
                temperature = _temperature_at(screen, pressure)
                pressure = thermo.pressure_from_sea_level(sea_level, orography, temperature)
    else:
        pressure = np.float64(STANDARD_PRESSURE)
    return Pressure(pressure, pressure)


def _exner(screen: Screen, pressure: Values) -> Values:
    return thermo.exner(pressure, screen.take_or("reference_pressure", REFERENCE_PRESSURE))


def _temperature_at(screen: Screen, pressure: Values) -> Values:
    if "air_temperature" in screen:
        return screen.take("air_temperature")
    return screen.take("potential_temperature") * _exner(screen, pressure)


def read_air(screen: Screen, z_t: Values, pressure: Pressure, level: str = "") -> Air:
    """Return the air whose temperature is measured at `z_t`."""
    lift = DRY_LAPSE_RATE * z_t
    if level + "air_temperature" in screen:
        temperature = screen.take(level + "air_temperature")
        theta = temperature + lift
    else:
        theta = screen.take(level + "potential_temperature") * _exner(screen, pressure.surface)
        temperature = theta - lift
    humidity = _humidity(screen, level, temperature, pressure.air)
    unknown = np.isnan(humidity)
    return Air(temperature, theta, select(unknown, np.float64(0), humidity), ~unknown)


def _humidity(screen: Screen, level: str, temperature: Values, pressure: Values) -> Values:
    def take(name: str) -> Values | None:
        return screen.take(level + name, gaps=True) if level + name in screen else None

    if (specific := take("specific_humidity")) is not None:
        return specific
    if (ratio := take("mixing_ratio")) is not None:
        return ratio / (1 + ratio)
    if (dew_point := take("dew_point")) is not None:
        vapor = thermo.saturation_over_water(dew_point)
    elif (relative := take("relative_humidity")) is not None:
        vapor = np.maximum(relative, 0) * thermo.saturation_over_water(temperature)
    elif (deficit := take("vapor_pressure_deficit")) is not None:
        saturation = thermo.saturation_over_water(temperature)
        relative = screen.within(1 - deficit / saturation, "relative_humidity", "the deficit")
        vapor = np.maximum(relative, 0) * saturation
    else:
        return np.float64(np.nan)
    return thermo.specific_humidity(vapor, pressure)


def read_skin(screen: Screen, pressure: Values) -> Values | None:
    """Return the temperature of the surface itself; None if only the sea water's is known."""
    if "surface_temperature" in screen:
        return screen.take("surface_temperature")
    if "surface_potential_temperature" in screen:
        return screen.take("surface_potential_temperature") * _exner(screen, pressure)
    if "upwelling_longwave" in screen:
        names = ("upwelling_longwave", "downwelling_longwave", "emissivity")
        skin = thermo.radiometric_temperature(*map(screen.take, names))
        return screen.within(skin, "surface_temperature", "longwave radiation")
    return None
