"""Regressions of ζ on Ri_b and the roughness: Li et al. (2010) and Launiainen (1995)."""

import numpy as np

from sfcflux.formulas import Values
from sfcflux.schemes.function_sets import STABLE_SETS
from sfcflux.schemes.methods.method import Estimate, Method

# The ranges of ln(z/z0) and ln(z0/z0h) in Li's regression, and its largest |Ri_b|.
_ALPHA, _BETA, _RIB = np.log([1e2, 1e5]), np.log([0.5, 100]), 2.0
LI_ROUGHNESS = "100 <= z/z0 <= 1e5; 0.5 <= z0/z0h <= 100"
#: Launiainen's stable fit is out of its range where its ζ belongs to an Ri_b that is off by more.
_MOST_MISFIT = 0.2


def outside_li_range(rib: Values, alpha: Values, beta: Values) -> Values:
    """Return where a level is past the range of Li's regression, by more than rounding."""
    outside = np.abs(rib) > _RIB
    for value, (lowest, highest) in ((alpha, _ALPHA), (beta, _BETA)):
        outside = outside | (value < lowest - 1e-6) | (value > highest + 1e-6)
    return outside


def li2010(rib: Values, alpha: Values, beta: Values) -> Estimate:
    """Return ζ: a parabola in Ri_b on each side of neutral, and a line past 0.2.

    >>> print(f"{li2010(0.05, np.log(1e4), np.log(10)).zeta:.4f}")
    0.5343
    """
    a, b = np.clip(alpha, *_ALPHA), np.clip(beta, *_BETA)
    # Below -2 the parabola turns back, so it is continued as a line through the origin.
    slope = (0.003 * b + 0.0059) * a * a + (0.8845 - 0.0828 * b) * a
    offset = 0.1739 * b * b - 0.9213 * b - 0.1057
    unstable = (0.045 * a * np.maximum(rib, -_RIB) + slope + offset) * rib
    quadratic = (0.5738 * b - 0.4399) * a - 4.901 * b + 52.50
    linear = (1.540 - 0.0539 * b) * a - 0.669 * b - 3.282
    weak = (quadratic * rib + linear) * rib
    strong = (0.7529 * a + 14.94) * rib + 0.1569 * a - 0.3091 * b - 1.303
    fitted = np.where(rib <= 0, unstable, np.where(rib <= 0.2, weak, strong))
    wrong_side = fitted * rib < 0
    zeta = np.where(wrong_side, 0.0, fitted)
    return Estimate(zeta, outside_li_range(rib, alpha, beta) | wrong_side)


def launiainen1995(rib: Values, alpha: Values, beta: Values) -> Estimate:
    """Return ζ: a parabola in Ri_b in stable air, and a line in unstable air.

    The paper has a second stable equation, for Ri_b up to 0.08, which is lacking here. There the
    parabola gives far too small a ζ if z0h is well below z0. So each stable ζ is put back into the
    profiles that it was fitted to, and flagged if it does not return its Ri_b.

    >>> print(f"{launiainen1995(-1.0, 10.0, 0.0).zeta:.2f}")
    -9.45
    """
    stable = (1.89 * alpha + 44.2) * rib + 1.18 * alpha - 1.5 * beta - 1.37
    slope = np.where(rib < 0, alpha * alpha / (alpha + beta) - 0.55, stable)
    zeta = np.maximum(slope, 0) * rib
    psi = STABLE_SETS["holtslag1988"].momentum.psi(np.maximum(zeta, 0))  # that of heat too
    misfit = np.abs(slope * (alpha + beta - psi) / (alpha - psi) ** 2 - 1)
    outside = (rib < -1) | (rib > 0.2) | (slope < 0) | ((rib > 0) & (misfit > _MOST_MISFIT))
    return Estimate(zeta, outside)


LI2010 = Method(
    name="li2010",
    summary="A regression on beljaars1991 and, in unstable air, hogstrom1988; it jumps at 0.2",
    valid_range=f"-2 <= Ri_b <= 2; {LI_ROUGHNESS}, to which the ratios are clamped",
    reference="Li, Gao, Lenschow and Chen (2010), Boundary-Layer Meteorol. 137, 153",
    formula=li2010,
    stable="beljaars1991",
    unstable="hogstrom1988",
)

LAUNIAINEN1995 = Method(
    name="launiainen1995",
    summary="A regression on holtslag1988 and, in unstable air, dyer1974",
    valid_range=f"-1 <= Ri_b <= 0.2; in stable air, where ζ returns its Ri_b within "
    f"{100 * _MOST_MISFIT:g} %",
    reference="Launiainen (1995), Boundary-Layer Meteorol. 76, 165",
    formula=launiainen1995,
    stable="holtslag1988",
    unstable="dyer1974",
)
