"""The scheme of Zilitinkevich and Esau (2007), for neutral and stable air under a stable free flow.

The profiles give the fluxes at the level. Those fall off with height, so the boundary layer's
height then leads to the fluxes at the surface, which are the ones returned.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import repeat
from sfcflux.constants import VON_KARMAN
from sfcflux.formulas import Values, boundary_layer
from sfcflux.schemes.function_sets import ZILITINKEVICH_ESAU
from sfcflux.schemes.methods.method import Estimate, Method

#: The von Kármán constants of the wind and of the temperature.
_K, _K_T = VON_KARMAN, 0.47
_TINY = 1e-300
# The stress and the heat flux fall off as exp(-c (z/h)^2).
_STRESS_DECAY, _HEAT_DECAY = 8 / 3, 2.0


def _newton(equation: Callable[..., tuple[Values, Values]], x: Values, *terms: Values) -> Values:
    """Return the root of a residual that rises through it, or NaN."""

    def step(trial: tuple[Values, ...]) -> tuple[Values, tuple[Values, ...], Values]:
        low: Values
        high: Values
        x, low, high, steps = trial
        residual, slope = equation(x, *terms)
        change = np.where(slope > 0, -residual / slope, np.copysign(np.inf, -residual))
        low, high = np.where(residual < 0, x, low), np.where(residual > 0, x, high)
        x = x + np.clip(change, -1.5, 1.5)  # x is a logarithm, so a factor of 4.5 at most
        x = np.where((x < low) | (x > high), (low + high) / 2, x)
        done = np.abs(change) < 1e-5  # which leaves an error of about its square
        again = ~done & np.isfinite(x + residual) & (steps < 200)
        return np.where(done, x, np.nan), (x, low, high, steps + 1), again

    return repeat(step, (x, -np.inf, np.inf, 1))


def _excess(log_xi: Values) -> tuple[Values, Values]:
    """Return what stability adds to the logarithms of the wind and the temperature profile."""
    return 3.0 * np.exp(5 / 6 * log_xi), 2.5 * np.exp(4 / 5 * log_xi)


def _free_rate(frequency: Values, coriolis: Values) -> Values:
    """Return what the free flow and rotation add to u*/L*, in quadrature."""
    return np.hypot(0.1 * frequency, coriolis)


def _composite_length(
    log_xi: Values, surface: Values, free: Values, alpha: Values, alpha_t: Values
) -> tuple[Values, Values]:
    """The equation of ξ = z/L*: ξ^2 = (surface F_m^2/F_h)^2 + (free F_m)^2."""
    wind, heat = _excess(log_xi)
    integral_m, integral_h = alpha + wind, alpha_t + heat
    obukhov = np.square(surface * integral_m * integral_m / integral_h)
    others = np.square(free * integral_m)
    total = obukhov + others + _TINY
    slope_m, slope_h = 5 / 6 * wind / integral_m, 4 / 5 * heat / integral_h  # d ln F / d ln ξ
    slope = 1 - (obukhov * (2 * slope_m - slope_h) + others * slope_m) / total
    return log_xi - np.log(total) / 2, slope


def _depth(log_eta: Values, free: Values, surface: Values) -> tuple[Values, Values]:
    """The equation of η = (z/h)^2, given the terms of (z/h_E)^2 with the fluxes at the level."""
    eta = np.exp(log_eta)
    surface = surface * np.exp((_HEAT_DECAY - _STRESS_DECAY) * eta)
    total = free + surface + _TINY
    slope = 1 + eta * (_STRESS_DECAY + (_STRESS_DECAY - _HEAT_DECAY) * surface / total)
    return log_eta + _STRESS_DECAY * eta - np.log(total), slope


def _zilitinkevich2007(
    rib: Values,
    wind: Values,
    z: Values,
    alpha: Values,
    beta: Values,
    beta_q: Values,
    prandtl: float,
    frequency: Values,
    coriolis: Values,
) -> Estimate:
    alpha_t, surface = alpha + beta, _K_T / _K**2 * rib
    free = z * _free_rate(frequency, coriolis) / (_K * wind)
    neutral = np.square(surface * alpha * alpha / alpha_t) + np.square(free * alpha) + _TINY
    log_xi = _newton(_composite_length, np.log(neutral) / 2, surface, free, alpha, alpha_t)
    wind_excess, heat_excess = _excess(log_xi)
    integral_m, integral_h = alpha + wind_excess, prandtl * (alpha_t + heat_excess)
    integral_q = prandtl * (alpha + beta_q + heat_excess)

    ustar = _K * wind / integral_m
    buoyancy_flux = -ustar * _K * rib * wind * wind / (z * integral_h)
    terms = boundary_layer.height_terms(ustar * ustar, buoyancy_flux, frequency, coriolis)
    free, surface = (z * z * term for term in terms)
    start = np.log(np.log1p(_STRESS_DECAY * (free + surface) + _TINY) / _STRESS_DECAY)
    eta = np.exp(_newton(_depth, start, free, surface))

    integral_m = integral_m * np.exp(-_STRESS_DECAY / 2 * eta)
    scalar = np.exp((_STRESS_DECAY / 2 - _HEAT_DECAY) * eta)
    integral_h, integral_q = integral_h * scalar, integral_q * scalar
    return Estimate(
        rib * integral_m * integral_m / integral_h,
        outside=eta > 1,
        integrals=(integral_m, integral_h, integral_q),
    )


class Aloft(NamedTuple):
    """The layer at a height within it."""

    #: The stress and the heat flux, as shares of those at the surface.
    stress: Values
    flux: Values
    #: z/L with those fluxes, and z/L*.
    zeta: Values
    xi: Values

    def gradients(self) -> tuple[Values, Values]:
        """Return φ_m, and φ_h with its Prandtl number."""
        xi = self.xi
        return 1 + 2 * xi, _K / _K_T * (1 + 1.6 * xi + 0.2 * xi * xi)

    def difference(self, logarithm: Values, *, of_wind: bool) -> Values:
        """Return the wind, or θ or q less the surface's, up to a factor that is constant in z."""
        wind, heat = _excess(np.log(self.xi + _TINY))
        if of_wind:
            return np.sqrt(self.stress) * (logarithm + wind)
        return self.flux / np.sqrt(self.stress) * (logarithm + heat)


def aloft(
    z: Values,
    depth: Values,
    ustar: Values,
    inverse_length: Values,
    frequency: Values,
    coriolis: Values,
) -> Aloft:
    """Return the layer at the height `z`, from its `depth` and the u* and 1/L of the surface."""
    eta = np.square(z / depth)
    stress, flux = np.exp(-_STRESS_DECAY * eta), np.exp(-_HEAT_DECAY * eta)
    zeta = z * inverse_length * flux / (stress * np.sqrt(stress))
    free = z * _free_rate(frequency, coriolis) / (ustar * np.sqrt(stress))
    return Aloft(stress, flux, zeta, np.hypot(zeta / _K, free))


ZILITINKEVICH2007 = Method(
    name="zilitinkevich2007",
    summary="Surface fluxes from a level that may be above the surface layer, with the effects of "
    "the free flow's stability and of rotation",
    valid_range="Ri_b >= 0; the level is inside the boundary layer",
    reference=f"{ZILITINKEVICH_ESAU}; {boundary_layer.REFERENCE}",
    formula=_zilitinkevich2007,
    stable="zilitinkevich2007_profile",
    prandtl=_K / _K_T,
    profiles=False,
    free_flow=True,
)
