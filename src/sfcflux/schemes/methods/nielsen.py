"""Nielsen's (2017) cubic for stable air, as printed. Equation numbers are the report's."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from sfcflux.constants import VON_KARMAN
from sfcflux.errors import InputError
from sfcflux.formulas import Values
from sfcflux.schemes.function_sets import STABLE_SETS
from sfcflux.schemes.methods.method import Estimate, Method
from sfcflux.schemes.methods.regressions import LI_ROUGHNESS, outside_li_range

_FUNCTIONS = STABLE_SETS["beljaars1991"]
# The report gives no k_theta. With k_theta = k the cubic agrees with Li et al. as it describes.
_K, _A_M = VON_KARMAN, 2.0


@dataclass(frozen=True, kw_only=True)
class Nielsen:
    """Nielsen's cubic for stable air with its variants, to pass as ``method=``.

    Parameters
    ----------
    modified
        Whether the coefficients are those tuned to Li et al. (2010).
    route
        1 finds u* from the wind and then θ* from ζ (eqs 21 and 19); 2 finds θ* from the
        temperature and then u* from ζ (eqs 22 and 20).
    approximate_psi
        Whether ψ_m is the rational function of eq 27. It matters to route 1 only.

    References
    ----------
    Nielsen (2017), DMI Report 17-24, Danish Meteorological Institute.

    Examples
    --------
    >>> Nielsen(route=2)
    Nielsen(modified=True, route=2, approximate_psi=False)
    """

    modified: bool = True
    route: int = 1
    approximate_psi: bool = False

    def __post_init__(self) -> None:
        if self.route not in (1, 2):
            raise InputError(f"Nielsen(route=) must be 1 or 2, but is {self.route!r}.")
        for name in ("modified", "approximate_psi"):
            if (value := getattr(self, name)) not in (True, False):
                raise InputError(f"Nielsen({name}=) must be True or False, but is {value!r}.")


def _smallest_positive_root(a: Values, b: Values, c: Values) -> Values:
    """Return the smallest root >= 0 of x^3 + a x^2 + b x + c, for c <= 0.

    >>> _smallest_positive_root(np.array([-6.0]), np.array([11.0]), np.array([-6.0])).round(12)
    array([1.])
    """
    third = a / 3
    p, half_q = b - a * third, third * (third * third - b / 2) + c / 2
    discriminant = half_q * half_q + p * p * p / 27
    u = np.cbrt(-half_q - np.copysign(np.sqrt(np.abs(discriminant)), half_q))
    only_root = u - p / (3 * u) - third
    # With three real roots and c <= 0, either all are positive or only the largest is.
    m = 2 * np.sqrt(np.abs(p) / 3)
    first = np.arccos(np.clip(6 * half_q / (p * m), -1, 1)) / 3
    angle = np.where((a < 0) & (b > 0), first + 2 * np.pi / 3, first)
    return np.where(discriminant <= 0, m * np.cos(angle) - third, only_root)


def _rib_over_zeta(rib: Values, alpha: Values, beta: Values, modified: bool) -> Values:
    """Return eq 14 at the cubic's root. Near neutral that keeps the digits which the root loses."""
    a1 = 1.8 * (1.051 + 0.0734 * beta) if modified else 1.8
    a2 = _A_M**2 / (0.7529 * alpha + 14.92) if modified else 0.18
    a = (_K * a1 - _A_M**2 * rib) / a2  # eq 16
    b = (_K**2 * (alpha + beta) - 2 * _K * _A_M * alpha * rib) / a2  # eq 17
    c = -(_K**2) * alpha * alpha * rib / a2  # eq 18
    root = _smallest_positive_root(a, b, c)
    s = root / _K
    heat = np.maximum(alpha + beta + a1 * s + a2 * s * s, 1e-6)  # or rounding could turn its sign
    return heat / np.square(alpha + _A_M * s)


def _approximate_psi_m(zeta: Values) -> Values:
    """Return ψ_m of Beljaars and Holtslag to 1.5 %, without an exponential (eq 27)."""
    c_a, c_b = 5 / (0.35 * 6), 0.667 * 5 / 0.35
    return -zeta * (1 + c_b / (zeta + c_a / (1 + (0.09 + 0.018 * zeta) * c_a * zeta)))


def _heat_integral(zeta: Values, alpha: Values, beta: Values) -> Values:
    return alpha + beta - _FUNCTIONS.heat.psi(zeta)  # in eqs 22 and 25


def _nielsen(rib: Values, alpha: Values, beta: Values, *, choice: Nielsen) -> Estimate:
    ratio = _rib_over_zeta(rib, alpha, beta, choice.modified)  # F_h/F_m^2, by eqs 19 and 20
    zeta = rib / ratio
    if choice.route == 1:
        psi_m = _approximate_psi_m if choice.approximate_psi else _FUNCTIONS.momentum.psi
        momentum = alpha - psi_m(zeta)
        heat = ratio * momentum * momentum
    else:
        heat = _heat_integral(zeta, alpha, beta)
        momentum = np.sqrt(heat / ratio)
    integrals = momentum, heat, heat  # eq 26: C_E = C_H
    return Estimate(zeta, outside_li_range(rib, alpha, beta), integrals)


def nielsen(choice: Nielsen) -> Method:
    """Return the method of a variant."""
    return Method(
        name="nielsen2017" if choice.modified else "nielsen2017_plain",
        summary="ζ as the root of a cubic, "
        + ("tuned to li2010" if choice.modified else "with its first coefficients")
        + "; fluxes by beljaars1991",
        valid_range=f"0 <= Ri_b <= 2; {LI_ROUGHNESS}",
        reference="Nielsen (2017), DMI Report 17-24",
        formula=partial(_nielsen, choice=choice),
        stable=_FUNCTIONS.name,
        surface_integral_h=_heat_integral,
        parameters=asdict(choice),
    )
