"""Roughness laws: each is, or returns, a function from u* to z0, z0h and z0q."""

import numpy as np

from reference.constants import NU, G, K


def fixed(z0=1e-3, z0h=1e-3, z0q=1e-3):
    return lambda ustar: (z0, z0h, z0q)


def sea(ustar):
    u = np.maximum(ustar, 1e-3)
    return 0.11 * NU / u + 0.018 * u**2 / G, 0.40 * NU / u, 0.62 * NU / u


def coare_in_wind(ustar, neutral_wind):
    """Return z0 and z0h of COARE 3.5, for a known neutral wind at 10 m."""
    z0 = 0.11 * NU / ustar + (0.0017 * np.minimum(neutral_wind, 19) - 0.005) * ustar**2 / G
    return z0, np.minimum(1.6e-4, 5.8e-5 * (ustar * z0 / NU) ** -0.72)


def coare(ustar):
    u, z0 = np.maximum(ustar, 1e-3), np.full_like(ustar, 1e-4)
    for _ in range(16):
        z0, scalar = coare_in_wind(u, u / K * np.log(10 / z0))
    return z0, scalar, scalar


def andreas_z0(ustar):
    """Return z0 of winter sea ice (Andreas et al. 2010)."""
    return 0.135 * NU / ustar + 2.3e-4 * np.tanh(13 * ustar) ** 3


def land(z0):
    def lengths(ustar):
        scalar = z0 * np.exp(-0.1 * K * np.sqrt(np.maximum(ustar, 1e-3) * z0 / NU))
        return z0, scalar, scalar

    return lengths


def marginal_ice(share):
    """Average the neutral coefficients at 10 m of open water and of floes."""
    ice = np.maximum(1e-3, 0.93e-3 * (1 - share) + 6.05e-3 * np.exp(-17 * (share - 0.5) ** 2))

    def lengths(ustar):
        water, floes = ([1 / np.log(10 / z) for z in zs] for zs in (sea(ustar), (ice, 1e-3, 1e-3)))
        means = [
            (1 - share) * water[0] * w + share * floes[0] * f
            for w, f in zip(water, floes, strict=True)
        ]
        return tuple(10 * np.exp(-np.sqrt(means[0]) / mean) for mean in means)

    return lengths
