"""Moist air. "IFS" is ECMWF's documentation of its model, Part IV, whose constants these are."""

import numpy as np

from sfcflux.constants import (
    DELTA,
    DRY_LAPSE_RATE,
    EPSILON,
    GRAVITY,
    KAPPA,
    LAPSE_RATE,
    R_DRY,
    STEFAN_BOLTZMANN,
    TRIPLE_POINT,
    VAPORISATION_HEAT,
)
from sfcflux.formulas import Values


def saturation_pressure_over_water(temperature: Values) -> Values:
    """Return e_s [Pa] = 611.21 exp(17.502 (T - 273.16)/(T - 32.19)) (Buck 1981).

    >>> float(saturation_pressure_over_water(273.16))
    611.21
    """
    return 611.21 * np.exp(17.502 * (temperature - TRIPLE_POINT) / (temperature - 32.19))


def saturation_pressure_over_ice(temperature: Values) -> Values:
    """Return e_s [Pa] = 611.21 exp(22.587 (T - 273.16)/(T + 0.7)) (IFS).

    >>> round(saturation_pressure_over_ice(253.15))
    103
    """
    return 611.21 * np.exp(22.587 * (temperature - TRIPLE_POINT) / (temperature + 0.7))


def frozen_share(solid: Values, temperature: Values) -> Values:
    """Return the share of a surface that sublimates: its ice or land, below the triple point.

    This one rule sets both the saturation and the latent heat. Warmer ice is wet.

    >>> float(frozen_share(0.8, 260.0)), float(frozen_share(0.8, 275.0))
    (0.8, 0.0)
    """
    return np.where(temperature < TRIPLE_POINT, solid, 0.0)


def specific_humidity(vapor_pressure: Values, pressure: Values) -> Values:
    """Return q [kg/kg] = ε e/(p - (1 - ε) e), with ε = R_d/R_v = 0.622 (IFS).

    >>> round(specific_humidity(1000, 1e5), 5)
    0.00624
    """
    return EPSILON * vapor_pressure / (pressure - (1 - EPSILON) * vapor_pressure)


def vaporisation_heat(temperature: Values) -> Values:
    """Return L_v [J/kg] = 2.5008e6 - 2371.9 (T - 273.16) (IFS).

    >>> round(vaporisation_heat(283.16))
    2477081
    """
    return VAPORISATION_HEAT - 2371.9 * (temperature - TRIPLE_POINT)


def virtual_temperature(temperature: Values, humidity: Values) -> Values:
    """Return T_v [K] = T (1 + δ q), with δ = R_v/R_d - 1 = 0.608 (IFS).

    >>> round(virtual_temperature(300, 0.01), 2)
    301.82
    """
    return temperature * (1 + DELTA * humidity)


def virtual_difference(
    d_theta: Values, d_q: Values, humidity: Values, surface_theta: Values
) -> Values:
    """Return Δθ_v [K] = Δθ (1 + δ q) + δ θ_s Δq: the air's θ_v less the surface's.

    It is linear, so it also gives θ_v* from θ* and q*, and the flux of θ_v from theirs.

    >>> round(virtual_difference(1.0, -0.001, 0.0, 300.0), 3)
    0.818
    """
    return d_theta * (1 + DELTA * humidity) + DELTA * surface_theta * d_q


def air_density(pressure: Values, temperature: Values, humidity: Values) -> Values:
    """Return ρ [kg/m3] = p/(R_d T_v), by the gas law.

    >>> round(air_density(101325, 288.15, 0), 3)  # the standard atmosphere
    1.225
    """
    return pressure / (R_DRY * virtual_temperature(temperature, humidity))


def adiabatic_cooling(height: Values) -> Values:
    """Return θ - T [K] = g z/c_p, for a potential temperature that refers to the surface (IFS).

    >>> round(adiabatic_cooling(100), 3)
    0.976
    """
    return DRY_LAPSE_RATE * height


def exner(pressure: Values, reference: Values) -> Values:
    """Return T/θ = (p/p_0)^(R_d/c_p), for a θ that refers to the pressure p_0 (Poisson).

    >>> print(f"{exner(85000, 1e5):.4f}")
    0.9546
    """
    return np.power(pressure / reference, KAPPA)


def pressure_below(pressure: Values, depth: Values, temperature: Values) -> Values:
    """Return p exp(g Δz/(R_d T)) [Pa]: the pressure Δz lower in isothermal, hydrostatic air.

    >>> round(pressure_below(1e5, 8, 273.15))
    100100
    """
    return pressure * np.exp(GRAVITY / R_DRY * depth / temperature)


def pressure_from_sea_level(pressure: Values, orography: Values, temperature: Values) -> Values:
    """Return p (T/(T + Γ h))^(g/(R_d Γ)) [Pa] on ground of altitude h, with Γ = 6.5 K/km.

    >>> round(pressure_from_sea_level(101325, 1000, 281.65), -1).item()  # the standard atmosphere
    89870.0
    """
    ratio = temperature / (temperature + LAPSE_RATE * orography)
    return pressure * np.power(ratio, GRAVITY / (R_DRY * LAPSE_RATE))


def radiometric_temperature(upwelling: Values, downwelling: Values, emissivity: Values) -> Values:
    """Return the skin's T [K] from longwave fluxes [W/m2]: ε σ T^4 = up - (1 - ε) down.

    >>> round(radiometric_temperature(459.3, 300, 1))
    300
    """
    emitted = np.maximum(upwelling - (1 - emissivity) * downwelling, 0.0)
    return np.sqrt(np.sqrt(emitted / (emissivity * STEFAN_BOLTZMANN)))
