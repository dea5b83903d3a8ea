"""Roughness lengths [m] of the sea, from algorithms that state neutral 10 m coefficients.

These give C_DN10 in terms of V = U10N = u*/√C_DN10. As u* rises steadily with V, each is turned
round to give V of u*, and then z0 = 10 m exp(-k V/u*). A jump in C_DN10 becomes a steep ramp.
`stable` is 1 in stable air and 0 in unstable air; at ζ = 0 it may lie between.
"""

import numpy as np

from sfcflux.constants import VISCOSITY
from sfcflux.formulas import Values, kinked
from sfcflux.formulas.roughness import length_from_neutral_factor, neutral_factor

#: The u* [m/s] of the least V: 0.25 m/s for NCAR, and 0.1 m/s for Andreas. Below it, their z0
#: would grow without bound.
_NCAR_LEAST, _ANDREAS_LEAST = 0.02617382, 0.00913380

# Up to each Re: a and b in z0s = (ν/u*) a Re^b, for heat and then for moisture.
_LIU = (
    (0.11, (0.177, 0.0), (0.292, 0.0)),
    (0.825, (1.376, 0.929), (1.808, 0.826)),
    (3.0, (1.026, -0.599), (1.393, -0.528)),
    (10.0, (1.625, -1.018), (1.956, -0.870)),
    (30.0, (4.661, -1.475), (4.994, -1.297)),
    (100.0, (34.904, -2.067), (30.709, -1.845)),
    (300.0, (1667.19, -2.907), (1448.68, -2.682)),
    (np.inf, (5.88e5, -3.935), (2.98e5, -3.616)),
)


def _scalar_length(coefficient: Values, z0: Values) -> Values:
    """Return the z0h or z0q that gives this C_HN10 or C_EN10. The floor keeps it above 0."""
    return length_from_neutral_factor(np.maximum(coefficient / neutral_factor(z0), 1e-3))


def _linear_drag_wind(ustar: Values, constant: float, slope: float) -> Values:
    """Return the V of 1000 C_DN10 = constant + slope V, by Newton's method from above."""
    target = 1000 * ustar**2
    wind = np.minimum(np.sqrt(target / constant), np.power(target / slope, 1 / 3))
    for _ in range(5):
        excess = (constant + slope * wind) * wind**2 - target
        wind = wind - excess / ((2 * constant + 3 * slope * wind) * wind)
    return wind


def _ramp(ustar: Values, wind: float, drag: float) -> Values:
    """Return a √C_DN10 that rises from this drag at this V, and crosses a jump within 0.1 m/s."""
    return np.sqrt(ustar * (drag**0.5 / wind))


@kinked
def ncar_z0(ustar: Values) -> Values:
    """Return the z0 of 1000 C_DN10 = 2.7/V + 0.142 + V/13.09 - 3.14807e-10 V⁶; 2.34 from 33 m/s.

    Large and Yeager (2009).

    >>> print(f"{1000 * neutral_factor(ncar_z0(2.0)) ** 2:.2f}")
    2.34
    """
    ustar = np.maximum(ustar, _NCAR_LEAST)
    target = 1000 * ustar**2
    wind = np.minimum(np.minimum(target / 2.7, np.power(13.09 * target, 1 / 3)), 33.0)
    for _ in range(6):
        high = 3.14807e-10 * wind**7
        excess = wind * (2.7 + wind * (0.142 + wind / 13.09) - high) - target
        slope = 2.7 + wind * (0.284 + 3 * wind / 13.09) - 8 * high
        wind = np.minimum(wind - excess / slope, 33.0)
    ramp = np.minimum(_ramp(ustar, 33.0, 2.33826e-3), 2.34e-3**0.5)
    return length_from_neutral_factor(np.where(wind < 33, ustar / wind, ramp))


def ncar_z0h(stable: Values) -> Values:
    """Return the z0h of 1000 C_HN10 = 32.7 √C_DN10, or in stable air 18.0 √C_DN10.

    >>> print(f"{ncar_z0h(0.0):.2e} {ncar_z0h(1.0):.2e}")
    4.87e-05 2.23e-09
    """
    return length_from_neutral_factor(32.7e-3 + stable * (18.0e-3 - 32.7e-3))


#: That of 1000 C_EN10 = 34.6 √C_DN10.
NCAR_Z0Q = float(length_from_neutral_factor(34.6e-3))


@kinked
def smith_z0(ustar: Values) -> Values:
    """Return the z0 of 1000 C_DN10 = 0.61 + 0.063 max(V, 6) (Smith 1980).

    >>> print(f"{1000 * neutral_factor(smith_z0(0.1)) ** 2:.3f}")
    0.988
    """
    factor = ustar / _linear_drag_wind(ustar, 0.61, 0.063)
    return length_from_neutral_factor(np.maximum(factor, 0.988e-3**0.5))


def smith_z0h(z0: Values) -> Values:
    """Return the z0h of C_HN10 = 1.0e-3 (Smith 1980, 1988).

    >>> print(f"{neutral_factor(1e-4) * neutral_factor(smith_z0h(1e-4)):.4f}")
    0.0010
    """
    return _scalar_length(1.0e-3, z0)


def smith_z0q(z0: Values) -> Values:
    """Return the z0q of C_EN10 = 1.2e-3 (Smith 1980, 1988).

    >>> print(f"{neutral_factor(1e-4) * neutral_factor(smith_z0q(1e-4)):.4f}")
    0.0012
    """
    return _scalar_length(1.2e-3, z0)


@kinked
def large_pond_z0(ustar: Values) -> Values:
    """Return the z0 of 1000 C_DN10 = 1.2 below 11 m/s, else 0.49 + 0.065 V (Large and Pond 1981).

    >>> print(f"{1000 * neutral_factor(large_pond_z0(0.2)) ** 2:.3f}")
    1.200
    """
    factor = np.minimum(ustar / _linear_drag_wind(ustar, 0.49, 0.065), _ramp(ustar, 11.0, 1.2e-3))
    return length_from_neutral_factor(np.maximum(factor, 1.2e-3**0.5))


def large_pond_z0h(z0: Values, stable: Values) -> Values:
    """Return the z0h of 1000 C_HN10 = 1.13, or in stable air 0.66 (Large and Pond 1982).

    >>> print(f"{neutral_factor(1e-4) * neutral_factor(large_pond_z0h(1e-4, 1.0)):.5f}")
    0.00066
    """
    return _scalar_length(1.13e-3 + stable * (0.66e-3 - 1.13e-3), z0)


def large_pond_z0q(z0: Values, stable: Values) -> Values:
    """Return the z0q of 1000 C_EN10 = 1.15, or in stable air 1.0 (Large and Pond 1982).

    >>> print(f"{neutral_factor(1e-4) * neutral_factor(large_pond_z0q(1e-4, 0.0)):.5f}")
    0.00115
    """
    return _scalar_length(1.15e-3 + stable * (1.0e-3 - 1.15e-3), z0)


@kinked
def andreas_z0(ustar: Values) -> Values:
    """Return the z0 of u* = 0.239 + 0.0433 (y + √(0.12 y² + 0.181)), with y = V - 8.271.

    Andreas, Mahrt and Vickers (2015).

    >>> print(f"{0.25742 / neutral_factor(andreas_z0(0.25742)):.3f}")  # V at y = 0
    8.271
    """
    ustar = np.maximum(ustar, _ANDREAS_LEAST)
    w = (ustar - 0.239) / 0.0433
    wind = 8.271 + (w - np.sqrt(0.12 * w**2 + 0.88 * 0.181)) / 0.88
    return length_from_neutral_factor(ustar / wind)


def _liu_length(ustar: Values, z0: Values, column: int) -> Values:
    reynolds = ustar * z0 * (1 / VISCOSITY)
    a: Values
    b: Values
    a, b = _LIU[-1][1:][column]
    for upper, *pairs in reversed(_LIU[:-1]):
        a, b = (
            np.where(reynolds <= upper, x, y) for x, y in zip(pairs[column], (a, b), strict=True)
        )
    return VISCOSITY / ustar * a * np.exp(b * np.log(reynolds))


@kinked
def liu_z0h(ustar: Values, z0: Values) -> Values:
    """Return z0h = (ν/u*) a Re^b, in eight ranges of Re (Liu, Katsaros and Businger 1979).

    >>> print(f"{liu_z0h(0.15, 1e-4):.3e}")  # Re = 1
    1.026e-04
    """
    return _liu_length(ustar, z0, 0)


@kinked
def liu_z0q(ustar: Values, z0: Values) -> Values:
    """Return z0q likewise.

    >>> print(f"{liu_z0q(0.15, 1e-4):.3e}")
    1.393e-04
    """
    return _liu_length(ustar, z0, 1)
