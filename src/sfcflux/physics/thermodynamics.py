"""Moist air, in SI units. Saturation follows Buck (1981), with the constants of the ECMWF model."""

import numpy as np

from sfcflux.constants import (
    DELTA,
    EPSILON,
    GRAVITY,
    KAPPA,
    LAPSE_RATE,
    R_DRY,
    STEFAN_BOLTZMANN,
    TRIPLE_POINT,
    VAPORISATION_HEAT,
)
from sfcflux.physics.arrays import Values


def _saturation(temperature: Values, slope: float, pole: float) -> Values:
    return 611.21 * np.exp(slope * (temperature - TRIPLE_POINT) / (temperature - pole))


def saturation_over_water(temperature: Values) -> Values:
    """Return the saturation vapour pressure [Pa] over liquid water, supercooled or not.

    >>> float(saturation_over_water(273.16))
    611.21
    """
    return _saturation(temperature, 17.502, 32.19)


def saturation_over_ice(temperature: Values) -> Values:
    """Return the saturation vapour pressure [Pa] over ice."""
    return _saturation(temperature, 22.587, -0.7)


def specific_humidity(vapor_pressure: Values, pressure: Values) -> Values:
    """Return the specific humidity [kg/kg] from the vapour pressure and the pressure [Pa]."""
    return EPSILON * vapor_pressure / (pressure - (1 - EPSILON) * vapor_pressure)


def vaporisation_heat(temperature: Values) -> Values:
    """Return the latent heat of vaporisation [J/kg]."""
    return (VAPORISATION_HEAT + 2371.9 * TRIPLE_POINT) - 2371.9 * temperature


def virtual_factor(humidity: Values) -> Values:
    """Return the ratio of the virtual temperature to the temperature."""
    return 1 + DELTA * humidity


def air_density(pressure: Values, temperature: Values, humidity: Values) -> Values:
    """Return the density [kg/m3] of moist air."""
    return pressure / (R_DRY * temperature * virtual_factor(humidity))


def exner(pressure: Values, reference: Values) -> Values:
    """Return the ratio of the temperature at `pressure` to the potential temperature."""
    return np.power(pressure / reference, KAPPA)


def pressure_below(pressure: Values, depth: Values, temperature: Values) -> Values:
    """Return the pressure `depth` metres further down, through an isothermal layer."""
    return pressure * np.exp(GRAVITY / R_DRY * depth / temperature)


def pressure_from_sea_level(pressure: Values, orography: Values, temperature: Values) -> Values:
    """Return the pressure on ground whose air has `temperature`, with the standard lapse rate."""
    ratio = temperature / (temperature + LAPSE_RATE * orography)
    return pressure * np.power(ratio, GRAVITY / (R_DRY * LAPSE_RATE))


def radiometric_temperature(upwelling: Values, downwelling: Values, emissivity: Values) -> Values:
    """Return the skin temperature [K] from longwave fluxes [W/m2], less what is reflected."""
    emitted = upwelling - (1 - emissivity) * downwelling
    return np.sqrt(np.sqrt(np.maximum(emitted, 0) / (emissivity * STEFAN_BOLTZMANN)))
