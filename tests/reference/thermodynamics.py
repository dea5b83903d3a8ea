"""Moist air. The saturation pressures are those of Buck (1981)."""

import numpy as np

from reference.constants import EPS, P0


def over_water(t):
    return 611.21 * np.exp(17.502 * (t - 273.16) / (t - 32.19))


def over_ice(t):
    return 611.21 * np.exp(22.587 * (t - 273.16) / (t + 0.7))


def humidity(e, p):
    return EPS * e / (p - (1 - EPS) * e)


def saturation(t, p=P0, *, factor=1.0):
    """Return the specific humidity at saturation over water."""
    return humidity(factor * over_water(t), p)


def vaporisation(t):
    return 2.5008e6 - 2371.9 * (t - 273.16)
