"""Roughness lengths [m] that follow the flow, and those of a mixed cell.

Re = u* z0/ν is the roughness Reynolds number. "IFS" is ECMWF's documentation, Part IV.
"""

import numpy as np

from sfcflux.constants import GRAVITY, NEUTRAL_HEIGHT, VISCOSITY, VON_KARMAN
from sfcflux.formulas import Values, kinked
from sfcflux.formulas.charnock import coare35_charnock


def smooth_z0(ustar: Values) -> Values:
    """Return z0 = 0.11 ν/u*, of aerodynamically smooth flow (Garratt 1992).

    >>> round(smooth_z0(0.11), 9)
    1.5e-05
    """
    return 0.11 * VISCOSITY / ustar


def charnock_z0(ustar: Values, charnock: Values) -> Values:
    """Return z0 = a u*²/g + 0.11 ν/u*: the sea's waves (Charnock 1955) and smooth flow.

    >>> round(charnock_z0(0.3, 0.018), 6)
    0.000171
    """
    return charnock * ustar**2 * (1 / GRAVITY) + smooth_z0(ustar)


def coare_z0(ustar: Values, charnock: Values, viscosity: Values) -> Values:
    """Return Charnock's z0 for any ν. In light wind COARE's a is negative, but z0 never is.

    >>> round(float(coare_z0(0.3, 0.018, 1.5e-5)), 6)
    0.000171
    """
    return np.maximum(charnock * ustar**2 * (1 / GRAVITY) + 0.11 * viscosity / ustar, 1e-7)


def steep_waves_z0(
    ustar: Values, charnock: Values, viscosity: Values, phase_speed: Values, wave_height: Values
) -> Values:
    """Return that z0 plus 1200 Hs (Hs/Lp)^4.5, for waves of length Lp (Taylor and Yelland 2001).

    >>> print(f"{steep_waves_z0(1.0, 0.0, 0.0, 12.493, 4.0):.4f}")  # Lp = 100 m
    0.0025
    """
    slope = wave_height * (GRAVITY / (2 * np.pi)) / phase_speed**2
    waves = np.where((wave_height > 0) & (phase_speed > 0), wave_height * np.power(slope, 4.5), 0.0)
    return coare_z0(ustar, charnock, viscosity) + 1200 * waves


def ifs_sea_z0h(ustar: Values) -> Values:
    """Return z0h = 0.40 ν/u* (IFS).

    >>> round(ifs_sea_z0h(0.3), 9)
    2e-05
    """
    return 0.40 * VISCOSITY / ustar


def ifs_sea_z0q(ustar: Values) -> Values:
    """Return z0q = 0.62 ν/u* (IFS).

    >>> round(ifs_sea_z0q(0.3), 9)
    3.1e-05
    """
    return 0.62 * VISCOSITY / ustar


@kinked
def coare35_z0(ustar: Values) -> Values:
    """Return Charnock's z0 with a = 0.0017 min(U10N, 19) - 0.005 (Edson et al. 2013).

    U10N = (u*/k) ln(10/z0) depends on z0 in turn. Three Newton steps find it.

    >>> print(f"{coare35_z0(1.0):.5f}")  # past 19 m/s, a = 0.0273
    0.00279
    """
    scale = ustar * (1 / VON_KARMAN)
    wind = np.minimum(11.5 * scale, 19.0)  # from z0 = 0.1 mm
    z0 = charnock_z0(ustar, coare35_charnock(wind))
    for _ in range(3):
        slope = 1 + scale * (0.0017 / GRAVITY) * ustar**2 / z0
        wind = np.minimum(wind + (scale * np.log(10 / z0) - wind) / slope, 19.0)
        z0 = charnock_z0(ustar, coare35_charnock(wind))
    return z0


@kinked
def coare35_z0h(ustar: Values, z0: Values, viscosity: Values = VISCOSITY) -> Values:
    """Return z0h = z0q = min(1.6e-4, 5.8e-5 Re^-0.72) (Edson et al. 2013).

    >>> print(f"{coare35_z0h(0.15, 1e-4):.1e}")  # Re = 1
    5.8e-05
    """
    return np.minimum(5.8e-5 * np.exp(-0.72 * np.log(ustar * z0 / viscosity)), 1.6e-4)


@kinked
def coare30_z0h(ustar: Values, z0: Values, viscosity: Values = VISCOSITY) -> Values:
    """Return z0h = z0q = min(1.15e-4, 5.5e-5 Re^-0.6) (Fairall et al. 2003).

    >>> print(f"{coare30_z0h(0.15, 1e-4):.1e}")  # Re = 1
    5.5e-05
    """
    return np.minimum(5.5e-5 * np.exp(-0.6 * np.log(ustar * z0 / viscosity)), 1.15e-4)


def winter_ice_z0(ustar: Values) -> Values:
    """Return z0 = 0.135 ν/u* + 2.3e-4 tanh(13 u*)³, of snow-covered pack (Andreas et al. 2010).

    >>> print(f"{winter_ice_z0(1.0):.3g}")
    0.000232
    """
    tanh = 1 - 2 / (np.exp(np.minimum(26 * ustar, 100.0)) + 1)
    return 0.135 * VISCOSITY / ustar + 2.3e-4 * tanh**3


@kinked
def snow_z0h(ustar: Values, z0: Values) -> Values:
    """Return z0h over snow and ice: ln(z0h/z0) is a polynomial in ln Re (Andreas 1987).

    >>> print(f"{snow_z0h(0.015, 1e-3):.5f}")  # Re = 1, so exp(0.149) z0
    0.00116
    """
    reynolds = ustar * z0 * (1 / VISCOSITY)
    r = np.log(reynolds)
    above_smooth = np.where(reynolds < 2.5, 0.149 - 0.550 * r, 0.317 - (0.565 + 0.183 * r) * r)
    return z0 * np.exp(np.where(reynolds <= 0.135, 1.250, above_smooth))


@kinked
def snow_z0q(ustar: Values, z0: Values) -> Values:
    """Return z0q likewise (Andreas 1987).

    >>> print(f"{snow_z0q(0.015, 1e-3):.5f}")  # exp(0.351) z0
    0.00142
    """
    reynolds = ustar * z0 * (1 / VISCOSITY)
    r = np.log(reynolds)
    above_smooth = np.where(reynolds < 2.5, 0.351 - 0.628 * r, 0.396 - (0.512 + 0.180 * r) * r)
    return z0 * np.exp(np.where(reynolds <= 0.135, 1.610, above_smooth))


def land_z0h(ustar: Values, z0: Values) -> Values:
    """Return z0h = z0q = z0 exp(-k C √Re), with C = 0.1 (Zilitinkevich 1995).

    >>> print(f"{land_z0h(0.375, 0.1):.4f}")  # √Re = 50, so exp(-2) z0
    0.0135
    """
    return z0 * np.exp(
        np.maximum(-0.1 * VON_KARMAN * np.sqrt(ustar * z0 * (1 / VISCOSITY)), -600.0)
    )


def chen_z0h(ustar: Values, z0: Values, neutral_z0: Values) -> Values:
    """Return z0 exp(-k C √Re), with C = 10^(-0.4 z0/0.07 m) (Chen and Zhang 2009).

    C stands for the height of the plants, so it takes the z0 of neutral air.

    >>> print(f"{chen_z0h(0.2143, 0.175, 0.175):.4f}")  # C = 0.1 and √Re = 50
    0.0237
    """
    coefficient = np.exp(np.maximum(-0.4 * np.log(10) / 0.07 * neutral_z0, -600.0))
    return z0 * np.exp(-VON_KARMAN * coefficient * np.sqrt(ustar * z0 * (1 / VISCOSITY)))


def thom_z0h(ustar: Values, z0: Values) -> Values:
    """Return z0 exp(-6.2 k u*^(1/3)): a resistance of 6.2 u*^(-2/3) s/m (Thom 1972).

    >>> print(f"{thom_z0h(1.0, 1.0):.4f}")  # exp(-2.48)
    0.0837
    """
    return z0 * np.exp(-6.2 * VON_KARMAN * np.power(ustar, 1 / 3))


def smeets_z0h(ustar: Values, z0: Values) -> Values:
    """Return z0 exp(1.5 - 0.2 ln Re - 0.11 ln² Re), of rough ice (Smeets and van den Broeke 2008).

    >>> print(f"{smeets_z0h(0.015, 1e-3):.5f}")  # Re = 1, so exp(1.5) z0
    0.00448
    """
    r = np.log(ustar * z0 * (1 / VISCOSITY))
    return z0 * np.exp(1.5 - (0.2 + 0.11 * r) * r)


def fixed_ratio_z0h(z0: Values, kb_inverse: Values) -> Values:
    """Return z0 exp(-kB^-1).

    >>> print(f"{fixed_ratio_z0h(0.74, 2.0):.2f}")
    0.10
    """
    return z0 * np.exp(-kb_inverse)


def canopy_z0(neutral_z0: Values, stability: Values, coefficient: float) -> Values:
    """Return z0/(1 + 8.13 s) if s = h/(k L) >= 0, else z0 (1 + C (-s)^(1/3)).

    h is the canopy's height (Zilitinkevich et al. 2008, Boundary-Layer Meteorol. 129, 179).

    >>> print(f"{canopy_z0(1.0, -8.0, 1.15):.1f}")
    3.3
    """
    unstable = 1 + coefficient * np.power(np.maximum(-stability, 0.0), 1 / 3)
    return neutral_z0 * unstable / (1 + 8.13 * np.maximum(stability, 0.0))


def canopy_displacement_rise(neutral: float, height: float, stability: Values) -> Values:
    """Return d - d0 [m]: (h - d0) s/(1.05 + s), or for s < 0, d0/(1 + 0.56 (-s)^(1/3)) - d0.

    The source is that of `canopy_z0`.

    >>> print(f"{canopy_displacement_rise(10.0, 15.0, 1.05):.1f}")
    2.5
    """
    stable = np.maximum(stability, 0.0)
    unstable = 0.56 * np.power(np.maximum(-stability, 0.0), 1 / 3)
    return (height - neutral) * stable / (1.05 + stable) - neutral * unstable / (1 + unstable)


def neutral_factor(length: Values) -> Values:
    """Return k/ln(10 m/length). C_DN10 is z0's squared, and C_HN10 is z0's times z0h's.

    >>> print(f"{neutral_factor(1e-3) ** 2:.5f}")
    0.00189
    """
    return VON_KARMAN / (np.log(NEUTRAL_HEIGHT) - np.log(length))


def length_from_neutral_factor(factor: Values) -> Values:
    """Return 10 m exp(-k/factor), the inverse of `neutral_factor`.

    >>> print(f"{length_from_neutral_factor(0.04):.3g}")
    0.000454
    """
    return NEUTRAL_HEIGHT * np.exp(-VON_KARMAN / factor)


def area_mean(over_water: Values, over_ice: Values, ice_fraction: Values) -> Values:
    """Return (1 - A) times a value over water, plus A times that over ice.

    >>> area_mean(1.0, 3.0, 0.25)
    1.5
    """
    return over_water + ice_fraction * (over_ice - over_water)
