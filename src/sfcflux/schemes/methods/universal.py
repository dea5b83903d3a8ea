"""The universal non-iterative formula of Gryanik and Lüpkes, and its forerunner of 2018."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from sfcflux.errors import InputError
from sfcflux.formulas import Values
from sfcflux.parameters import checked, use_python_numbers
from sfcflux.schemes.function_sets import FunctionSet
from sfcflux.schemes.methods.method import Estimate, Method
from sfcflux.schemes.tables import Array

#: The least and the largest Ri_b, z/z0 and z0/z0h that a pair of constants was fitted for.
Ranges = Sequence[Sequence[float]]

#: The largest Ri_b to which the usual pairs are fitted.
_FITTED_RIB = 0.2
#: z/z0 and z0/z0h of the smooth, icy and grassy surfaces on which they are fitted.
_FITTED_SURFACES = ((1e6, 1.0), (3e4, 1 / 0.7), (1e3, 10.0))
_USUAL_RANGES: Ranges = (0.0, _FITTED_RIB), (1e3, 1e6), (1.0, 10.0)
#: By what share of ln(z/z0) that, and ln(z0/z0h), may be past their ranges without a flag.
_MARGINS = 0.1, 0.2
_OF_A_FIT = {"optional": True}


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
    error, fitted_for, functions
        Set by `fit_universal`: the largest relative error in ζ; the ranges of Ri_b, z/z0 and
        z0/z0h, past which a point is flagged; and the stability functions of the fit.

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
    error: float | None = field(default=None, repr=False, metadata=_OF_A_FIT)
    fitted_for: Ranges | None = field(default=None, repr=False, metadata=_OF_A_FIT)
    functions: object = field(default=None, repr=False, metadata=_OF_A_FIT)

    def __post_init__(self) -> None:
        use_python_numbers(self)
        if self.gamma is not None and checked("Universal(gamma=)", self.gamma) <= 1:
            raise InputError(f"Universal(gamma={self.gamma}) must be above 1; 1.3 to 4.7 is usual.")
        if self.zeta_a is not None:
            checked("Universal(zeta_a=)", self.zeta_a)


def universal_zeta(
    rib: Values,
    alpha: Values,
    beta: Values,
    *,
    prandtl: Values,
    gamma: Values,
    zeta_a: Values,
    psi_m_a: Values,
    psi_h_a: Values,
) -> tuple[Values, Values]:
    """Return ζ = C0 R + (Ca/ζa)^(γ - 1) (Ca - C0) R^γ for R = Ri_b/Pr0, and where it turns over.

    C0 and Ca are F_m²/F_h at neutral and at ζa. It turns over, and so is of no use, if Ca < C0,
    which takes a z0h close to z.

    >>> at_anchor = dict(prandtl=1, gamma=3, zeta_a=2, psi_m_a=-10, psi_h_a=-10)
    >>> float(universal_zeta(0.1, 10.0, 0.0, **at_anchor)[0])  # exact there
    2.0
    """
    r = rib / prandtl
    c_neutral = alpha * alpha / (alpha + beta)
    c_anchor = np.square(alpha - psi_m_a) / (alpha + beta - psi_h_a)
    growth = np.power(r * (c_anchor / zeta_a), gamma - 1)
    return r * (c_neutral + (c_anchor - c_neutral) * growth), c_anchor < c_neutral


def _outside(ranges: Ranges | None, rib: Values, alpha: Values, beta: Values) -> Values:
    """Return where a level is not among those that a pair was fitted for, if those are known."""
    if ranges is None:
        return rib > _FITTED_RIB
    (lowest, highest), *of_the_surface = ranges
    outside = (rib < lowest) | (rib > highest)
    for value, ratios, margin in zip((alpha, beta), of_the_surface, _MARGINS, strict=True):
        lowest, highest = np.log(ratios)
        outside = outside | (value < lowest - margin * alpha) | (value > highest + margin * alpha)
    return outside


def _universal(
    rib: Values,
    alpha: Values,
    beta: Values,
    prandtl: float,
    *,
    cap: float,
    ranges: Ranges | None,
    **constants: float,
) -> Estimate:
    zeta, turns_over = universal_zeta(rib, alpha, beta, prandtl=prandtl, **constants)
    outside = _outside(ranges, rib, alpha, beta) | (zeta > cap) | turns_over
    return Estimate(np.minimum(zeta, cap), outside, fails=turns_over)


def for_each_pair(
    functions: FunctionSet, gammas: Array, anchors: Array, rib: Array, alpha: float, beta: float
) -> Array:
    """Return ζ by γ, ζa and Ri_b, over one surface. It is infinite where the formula turns over."""
    with np.errstate(all="ignore"):
        zeta, turns_over = universal_zeta(
            rib,
            alpha,
            beta,
            prandtl=functions.prandtl,
            gamma=gammas[:, None, None],
            zeta_a=anchors[:, None],
            psi_m_a=functions.momentum.psi(anchors)[:, None],
            psi_h_a=functions.heat.psi(anchors)[:, None],
        )
    return np.where(turns_over, np.inf, zeta)


@lru_cache(maxsize=32)
def _fit(functions: FunctionSet, gamma: float | None, zeta_a: float | None) -> tuple[float, float]:
    """Return the constants with the least largest error in ln ζ, on a grid."""
    gammas = np.array([gamma]) if gamma else np.arange(102, 701, 2) / 100
    anchors = np.array([zeta_a], float) if zeta_a else np.geomspace(0.5, 30, 100).round(2)
    zeta, worst = np.geomspace(0.01, min(functions.cap, 1e3), 150), np.zeros(1)
    psi_m, psi_h = functions.momentum.psi, functions.heat.psi
    for rough, ratio in _FITTED_SURFACES:
        alpha, beta = np.log(rough), np.log(ratio)
        integral_m = alpha - psi_m(zeta) + psi_m(zeta / rough)
        integral_h = alpha + beta - psi_h(zeta) + psi_h(zeta / (rough * ratio))
        rib = zeta * functions.prandtl * integral_h / integral_m**2
        # No power law follows ζ to infinity at a critical Ri_b: stop well short of one.
        critical = rib[-1] < 1.05 * rib[-20] and np.isinf(functions.cap)
        used = np.maximum.accumulate(rib) <= min(_FITTED_RIB, 0.75 * rib.max() if critical else 1)
        fitted = for_each_pair(functions, gammas, anchors, rib[used], alpha, beta)
        worst = np.maximum(worst, np.abs(np.log(fitted / zeta[used])).max(axis=-1, initial=0))
    row, column = np.unravel_index(np.argmin(worst), worst.shape)
    return float(gammas[row]), float(anchors[column])


def _in_words(ranges: Ranges | None) -> str:
    names = "Ri_b", "z/z0", "z0/z0h"
    spans = zip(names, ranges or _USUAL_RANGES[:1], strict=False)
    return "; ".join(f"{lowest:g} <= {name} <= {highest:g}" for name, (lowest, highest) in spans)


UNIVERSAL = Method(
    name="universal",
    summary="ζ from Ri_b in one formula with two constants, for any stable functions",
    valid_range=_in_words(_USUAL_RANGES),
    reference="Gryanik, Lüpkes, Sidorenko and Grachev (2021), J. Adv. Model. Earth Syst. 13, "
    "e2021MS002590; Gryanik and Lüpkes (2023), Boundary-Layer Meteorol. 187, 41",
)


def universal(choice: Universal, functions: FunctionSet) -> Method:
    """Return the method with the user's constants, else the set's own, else fitted ones."""
    ranges: Ranges | None = _USUAL_RANGES
    if choice.gamma and choice.zeta_a:
        pair, origin = (float(choice.gamma), float(choice.zeta_a)), "given"
        ranges = choice.fitted_for
    elif functions.universal and choice == Universal():
        pair, origin = functions.universal, "the set's own"
    else:
        pair, origin = _fit(functions, choice.gamma, choice.zeta_a), "fitted to the exact solution"
    constants, anchor = {"gamma": pair[0], "zeta_a": pair[1]}, np.array([pair[1]], float)
    psi = {
        "psi_m_a": float(functions.momentum.psi(anchor)[0]),
        "psi_h_a": float(functions.heat.psi(anchor)[0]),
    }
    return replace(
        UNIVERSAL,
        valid_range=_in_words(ranges),
        formula=partial(_universal, cap=functions.cap, ranges=ranges, **constants, **psi),
        parameters=constants | {"constants": origin},
    )


GRYANIK2018 = Method(
    name="gryanik2018",
    summary="The first form of the universal formula, for sea ice, with the grachev2007 functions",
    valid_range=UNIVERSAL.valid_range,
    reference="Gryanik and Lüpkes (2018), Boundary-Layer Meteorol. 166, 301",
    # The paper's rounded constants, among them zeta_a^1.91 = 11.5.
    formula=partial(
        _universal,
        cap=np.inf,
        ranges=_USUAL_RANGES,
        gamma=2.91,
        zeta_a=11.5 ** (1 / 1.91),
        psi_m_a=-11.3,
        psi_h_a=-6.4,
    ),
    stable="grachev2007",
)
