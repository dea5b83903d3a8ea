"""The thermodynamics of the COARE codes (Fairall et al. 2003), where it differs from the IFS's."""

import numpy as np

from sfcflux.constants import ZERO_CELSIUS
from sfcflux.formulas import Values
from sfcflux.formulas.thermodynamics import saturation_pressure_over_water

COARE_GAS_CONSTANT, COARE_DELTA, COARE_LAPSE_RATE = 287.1, 0.61, 0.0098


def enhanced_saturation_pressure(temperature: Values, pressure: Values) -> Values:
    """Return e_s [Pa] of moist air: that of pure vapour times 1.0007 + 3.46e-8 p (Buck 1981).

    >>> print(f"{enhanced_saturation_pressure(273.15, 1e5):.1f}")
    613.8
    """
    return saturation_pressure_over_water(temperature + 0.01) * (1.0007 + 3.46e-8 * pressure)


def coare_vaporisation_heat(temperature: Values) -> Values:
    """Return L_v [J/kg] = 2.501e6 - 2370 t, for t in °C.

    >>> round(coare_vaporisation_heat(283.15))
    2477300
    """
    return 2.501e6 - 2370 * (temperature - ZERO_CELSIUS)


def coare_density(pressure: Values, temperature: Values, humidity: Values) -> Values:
    """Return ρ [kg/m3] = p/(287.1 T (1 + 0.61 q)).

    >>> round(coare_density(86130, 300, 0), 6)
    1.0
    """
    return pressure / (COARE_GAS_CONSTANT * temperature * (1 + COARE_DELTA * humidity))


def saturation_slope(temperature: Values, latent_heat: Values) -> Values:
    """Return d ln q_s/dT [1/K] = 0.622 L_v/(287.1 T²), by Clausius and Clapeyron.

    >>> print(f"{saturation_slope(300, 2.437e6):.4f}")
    0.0587
    """
    return 0.622 * latent_heat / (COARE_GAS_CONSTANT * temperature**2)


def air_viscosity(temperature: Values) -> Values:
    """Return ν [m2/s] = 1.326e-5 (1 + 6.542e-3 t + 8.301e-6 t² - 4.84e-9 t³) (Andreas 1989).

    >>> print(f"{air_viscosity(293.15):.2e}")
    1.50e-05
    """
    t = temperature - ZERO_CELSIUS
    return 1.326e-5 * (1 + t * (6.542e-3 + t * (8.301e-6 - 4.84e-9 * t)))


def cosine_of_latitude(latitude: Values) -> Values:
    """Return the cosine of a latitude in degrees, and 0 just past a pole.

    >>> print(f"{cosine_of_latitude(-60):.7f}")
    0.5000000
    """
    return np.maximum(np.cos(np.radians(latitude)), 0.0)


def local_gravity(cosine: Values) -> Values:
    """Return g [m/s2] = 9.780327 (1 + 0.005279 s² + 2.33e-5 s⁴), for s the latitude's sine.

    >>> print(f"{local_gravity(0.0):.3f}")  # at a pole
    9.832
    """
    s2 = 1 - cosine**2
    return 9.780327 * (1 + s2 * (0.005279 + 2.33e-5 * s2))
