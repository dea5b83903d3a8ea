"""The universal non-iterative formula of Gryanik and Lüpkes, and its forerunner of 2018."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from sfcflux.errors import InputError
from sfcflux.formulas import Values
from sfcflux.parameters import checked
from sfcflux.schemes.function_sets import FunctionSet
from sfcflux.schemes.methods.method import Estimate, Method

#: The largest Ri_b to which the constants are fitted.
_FITTED_RIB = 0.2
#: z/z0 and z0/z0h of the smooth, icy and grassy surfaces on which a pair is fitted.
_FITTED_SURFACES = ((1e6, 1.0), (3e4, 1 / 0.7), (1e3, 10.0))


@dataclass(frozen=True, kw_only=True)
class Universal:
    """The universal formula for stable air with constants of your own, to pass as ``method=``.

    Parameters
    ----------
    gamma
        The power of Ri_b in strong stability; above 1.
    zeta_a
        The ζ at which the formula is exact. With neither constant the set's usual pair is taken;
        otherwise one that is left out is fitted to the exact solution.

    References
    ----------
    Gryanik and Lüpkes (2023), Boundary-Layer Meteorol. 187, 41, doi:10.1007/s10546-022-00730-9.

    Examples
    --------
    >>> Universal(gamma=3.66, zeta_a=10.2)
    Universal(gamma=3.66, zeta_a=10.2)
    """

    gamma: float | None = None
    zeta_a: float | None = None

    def __post_init__(self) -> None:
        if self.gamma is not None and checked("Universal(gamma=)", self.gamma) <= 1:
            raise InputError(f"Universal(gamma={self.gamma}) must be above 1; 1.3 to 4.7 is usual.")
        if self.zeta_a is not None:
            checked("Universal(zeta_a=)", self.zeta_a)


def universal_zeta(
    rib: Values, alpha: Values, beta: Values, *, gamma: Values, zeta_a: Values, psi: Values
) -> Values:
    """Return ζ = C0 R + (Ca/ζa)^(γ - 1) (Ca - C0) R^γ, for `rib` R = Ri_b/Pr0.

    C0 and Ca are F_m²/F_h at neutral and at ζa, where `psi` holds ψ_m and ψ_h. ζ is NaN where the
    formula turns over, which takes a z0h close to z.

    >>> float(universal_zeta(0.1, 10.0, 0.0, gamma=3, zeta_a=2, psi=(-10, -10)))  # exact at ζa
    2.0
    """
    neutral = alpha * alpha / (alpha + beta)
    anchor = np.square(alpha - psi[0]) / (alpha + beta - psi[1])
    excess = np.where(anchor < neutral, np.nan, anchor - neutral)
    return rib * (neutral + excess * np.power(rib * (anchor / zeta_a), gamma - 1))


def _universal(
    rib: Values, alpha: Values, beta: Values, prandtl: float, *, cap: float, **constants: Any
) -> Estimate:
    zeta = universal_zeta(rib / prandtl, alpha, beta, **constants)
    return Estimate(np.minimum(zeta, cap), (rib > _FITTED_RIB) | (zeta > cap) | np.isnan(zeta))


@lru_cache(maxsize=32)
def _fit(functions: FunctionSet, gamma: float | None, zeta_a: float | None) -> tuple[float, float]:
    """Return the constants with the least largest error in ln ζ, on a grid."""
    gammas = np.array([gamma]) if gamma else np.arange(102, 701, 2) / 100
    anchors = np.array([zeta_a], float) if zeta_a else np.geomspace(0.5, 30, 100).round(2)
    zeta, worst = np.geomspace(0.01, min(functions.cap, 1e3), 150), np.zeros(1)
    psi_m, psi_h = functions.momentum.psi, functions.heat.psi
    grid = {
        "gamma": gammas[:, None, None],
        "zeta_a": anchors[:, None],
        "psi": (psi_m(anchors)[:, None], psi_h(anchors)[:, None]),
    }
    for rough, ratio in _FITTED_SURFACES:
        alpha, beta = np.log(rough), np.log(ratio)
        integral_m = alpha - psi_m(zeta) + psi_m(zeta / rough)
        integral_h = alpha + beta - psi_h(zeta) + psi_h(zeta / (rough * ratio))
        rib = zeta * functions.prandtl * integral_h / integral_m**2
        # No power law follows ζ to infinity at a critical Ri_b: stop well short of one.
        critical = rib[-1] < 1.05 * rib[-20] and np.isinf(functions.cap)
        used = np.maximum.accumulate(rib) <= min(_FITTED_RIB, 0.75 * rib.max() if critical else 1)
        with np.errstate(all="ignore"):
            fitted = universal_zeta(rib[used] / functions.prandtl, alpha, beta, **grid)
            error = np.abs(np.log(fitted / zeta[used])).max(axis=-1, initial=0)
        worst = np.maximum(worst, np.nan_to_num(error, nan=np.inf))
    row, column = np.unravel_index(np.argmin(worst), worst.shape)
    return float(gammas[row]), float(anchors[column])


UNIVERSAL = Method(
    name="universal",
    summary="ζ from Ri_b in one formula with two constants, for any stable functions",
    valid_range=f"0 <= Ri_b <= {_FITTED_RIB}",
    reference="Gryanik, Lüpkes, Sidorenko and Grachev (2021), J. Adv. Model. Earth Syst. 13, "
    "e2021MS002590; Gryanik and Lüpkes (2023), Boundary-Layer Meteorol. 187, 41",
)


def universal(choice: Universal, functions: FunctionSet) -> Method:
    """Return the method with the user's constants, else the set's own, else fitted ones."""
    if choice.gamma and choice.zeta_a:
        pair, origin = (float(choice.gamma), float(choice.zeta_a)), "given"
    elif functions.universal and choice == Universal():
        pair, origin = functions.universal, "the set's own"
    else:
        pair, origin = _fit(functions, choice.gamma, choice.zeta_a), "fitted to the exact solution"
    constants, anchor = {"gamma": pair[0], "zeta_a": pair[1]}, np.array([pair[1]], float)
    psi = float(functions.momentum.psi(anchor)[0]), float(functions.heat.psi(anchor)[0])
    return replace(
        UNIVERSAL,
        formula=partial(_universal, cap=functions.cap, psi=psi, **constants),
        parameters=constants | {"constants": origin},
    )


GRYANIK2018 = Method(
    name="gryanik2018",
    summary="The first form of the universal formula, for sea ice, with the grachev2007 functions",
    valid_range=UNIVERSAL.valid_range,
    reference="Gryanik and Lüpkes (2018), Boundary-Layer Meteorol. 166, 301",
    # The paper's rounded constants, among them zeta_a^1.91 = 11.5.
    formula=partial(
        _universal, cap=np.inf, gamma=2.91, zeta_a=11.5 ** (1 / 1.91), psi=(-11.3, -6.4)
    ),
    stable="grachev2007",
)
