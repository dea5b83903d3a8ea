"""Monin-Obukhov similarity (Garratt 1992, The Atmospheric Boundary Layer, chapter 3).

F_m, F_h and F_q are the integrals of φ over ln z, from a roughness length to a sensor:

    F_m = ln(z/z0) - ψ_m(z/L) + ψ_m(z0/L),      F_h = Pr0 [ln(z/z0h) - ψ_h(z/L) + ψ_h(z0h/L)].
"""

import numpy as np

from sfcflux.constants import CP, GRAVITY, NEUTRAL_HEIGHT
from sfcflux.formulas import Values
from sfcflux.formulas.thermodynamics import virtual_difference, virtual_temperature


def buoyancy(height: Values, d_theta_v: Values, theta_v: Values) -> Values:
    """Return g z Δθ_v/θ_v [m2/s2], the numerator of Ri_b; positive in stable air.

    >>> round(buoyancy(10, 3, 300), 3)
    0.981
    """
    return GRAVITY * height * d_theta_v / theta_v


def bulk_richardson_number(
    height: Values, d_theta_v: Values, theta_v: Values, wind: Values
) -> Values:
    """Return Ri_b = g z Δθ_v/(θ_v U²): positive in stable air, 0 in neutral air even if calm.

    >>> print(f"{bulk_richardson_number(10, 3, 300, 5):.4f}")
    0.0392
    """
    return np.where(d_theta_v == 0, 0.0, buoyancy(height, d_theta_v, theta_v) / wind**2)


def moist_richardson_number(
    height: Values,
    d_theta: Values,
    d_q: Values,
    theta: Values,
    humidity: Values,
    surface_theta: Values,
    wind: Values,
) -> Values:
    """Return Ri_b from the differences in θ and q, the air's own θ and q, and the surface's θ.

    >>> print(f"{moist_richardson_number(10, 3, -0.001, 300, 0, 297, 5):.4f}")
    0.0369
    """
    d_theta_v = virtual_difference(d_theta, d_q, humidity, surface_theta)
    return bulk_richardson_number(height, d_theta_v, virtual_temperature(theta, humidity), wind)


def layer_richardson_number(rib: Values, height: Values, z0: Values, z0h: Values) -> Values:
    """Return Ri_b (1 - z0/z)²/(1 - z0h/z), whose gradients start at z0 and z0h (Nielsen 2017).

    >>> round(layer_richardson_number(0.1, 10, 1, 1), 3)
    0.09
    """
    return rib * (height - z0) ** 2 / (height * (height - z0h))


def wind_speed(eastward: Values, northward: Values) -> Values:
    """Return U = √(u² + v²), or the length of any other vector.

    >>> float(wind_speed(3, 4))
    5.0
    """
    return np.sqrt(eastward**2 + northward**2)


def convective_velocity(buoyancy_flux: Values, depth: Values) -> Values:
    """Return w* [m/s] = (B z)^(1/3) where B is upward, and 0 elsewhere (Deardorff 1970).

    >>> print(f"{convective_velocity(0.008, 1000):.1f}")
    2.0
    """
    return np.power(np.maximum(buoyancy_flux, 0.0) * depth, 1 / 3)


def gust_speed(buoyancy_flux: Values, mixed_layer_height: Values, coefficient: float) -> Values:
    """Return the gust c w* [m/s]. The speed that drives the fluxes is S = √(U² + (c w*)²).

    Beljaars (1995), Q. J. R. Meteorol. Soc. 121, 255.

    >>> print(f"{gust_speed(0.008, 1000, 1.2):.1f}")
    2.4
    """
    return coefficient * convective_velocity(buoyancy_flux, mixed_layer_height)


def turbulent_scale(difference: Values, integral: Values, von_karman: float) -> Values:
    """Return u* = k S/F_m [m/s], θ* = k Δθ/F_h [K] or q* = k Δq/F_q [kg/kg].

    >>> turbulent_scale(10, 8, 0.4)
    0.5
    """
    return von_karman * difference / integral


def transfer_coefficient(integral_m: Values, integral: Values, von_karman: float) -> Values:
    """Return C_D = k²/F_m², C_H = k²/(F_m F_h) or C_E = k²/(F_m F_q), by the second integral.

    >>> round(transfer_coefficient(10, 10, 0.4), 6)
    0.0016
    """
    return von_karman**2 / (integral_m * integral)


def neutral_difference(scale: Values, length: Values, von_karman: float) -> Values:
    """Return (u*/k) ln(10 m/z0): what a neutral profile gains up to 10 m. θ* and q* do likewise.

    >>> print(f"{neutral_difference(0.4, 1e-3, 0.4):.2f}")
    9.21
    """
    return scale / von_karman * np.log(NEUTRAL_HEIGHT / length)


def stress(density: Values, ustar: Values, wind: Values, speed: Values) -> Values:
    """Return τ [N/m2] = ρ u*² U/S, along the wind. The gust in S adds no mean stress.

    >>> float(stress(1.2, 0.5, 10, 10))
    0.3
    """
    return np.where(wind == 0, 0.0, density * ustar**2 * wind / speed)


def sensible_heat_flux(density: Values, ustar: Values, tstar: Values) -> Values:
    """Return H [W/m2] = -ρ c_p u* θ*, positive upward.

    >>> round(sensible_heat_flux(1.0, 0.5, -0.1), 1)
    50.2
    """
    return -CP * density * ustar * tstar


def evaporation(density: Values, ustar: Values, qstar: Values) -> Values:
    """Return E [kg/m2/s] = -ρ u* q*, positive upward. The latent heat flux is L_v E or L_s E.

    >>> evaporation(1.0, 0.5, -1e-4)
    5e-05
    """
    return -density * ustar * qstar


def buoyancy_flux(virtual_heat_flux: Values, theta_v: Values) -> Values:
    """Return B [m2/s3] = (g/θ_v) w'θ_v', positive upward, where w'θ_v' = -u* θ_v*.

    >>> round(buoyancy_flux(0.03, 300), 6)
    0.000981
    """
    return GRAVITY / theta_v * virtual_heat_flux


def inverse_obukhov_length(ustar: Values, buoyancy_flux: Values, von_karman: float) -> Values:
    """Return 1/L [1/m] = -k B/u*³: positive in stable air, 0 without a buoyancy flux.

    >>> round(1 / inverse_obukhov_length(0.3, -3e-4, 0.4))
    225
    """
    return np.where(buoyancy_flux == 0, 0.0, -von_karman * buoyancy_flux / ustar**3)
