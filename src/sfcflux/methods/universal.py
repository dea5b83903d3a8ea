"""The universal non-iterative formula of Gryanik and Lüpkes, and its forerunner of 2018."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from sfcflux.errors import InputError
from sfcflux.methods.record import Level, Method
from sfcflux.parameters import checked
from sfcflux.physics.arrays import Array, Values
from sfcflux.physics.column import Solution
from sfcflux.physics.similarity import Similarity
from sfcflux.physics.tables import NEUTRAL_ZETA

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


def _psi(functions: Similarity, zeta: Array) -> tuple[Array, Array]:
    bottom = NEUTRAL_ZETA / zeta
    f_m, f_h = functions.f_m(zeta, 1.0, bottom), functions.f_h(zeta, 1.0, bottom)
    return -np.log(bottom) - f_m, -np.log(bottom) - f_h / functions.prandtl


def _zeta(
    reduced: Values, alpha: Values, beta: Values, psi: tuple[Values, Values], constants: Values
) -> Values:
    """Return ζ for Ri_b/Pr0, or NaN where the formula turns over (z0h close to z)."""
    gamma, zeta_a = constants
    neutral = alpha * alpha / (alpha + beta)
    anchor = np.square(alpha - psi[0]) / (alpha + beta - psi[1])
    excess = np.where(anchor < neutral, np.nan, anchor - neutral)
    return reduced * (neutral + excess * np.power(reduced * (anchor / zeta_a), gamma - 1))


def _universal(
    level: Level, functions: Similarity, *, constants: tuple[float, float], psi: tuple[float, float]
) -> Solution:
    zeta = _zeta(level.rib / functions.prandtl, level.alpha, level.beta, psi, constants)
    outside = (level.rib > _FITTED_RIB) | (zeta > functions.cap) | np.isnan(zeta)
    return level.with_profiles(np.minimum(zeta, functions.cap), functions, outside)


@lru_cache(maxsize=32)
def _fit(functions: Similarity, gamma: float | None, zeta_a: float | None) -> tuple[float, float]:
    """Return the constants with the least largest error in ln ζ, on a grid."""
    gammas = np.array([gamma]) if gamma else np.arange(102, 701, 2) / 100
    anchors = np.array([zeta_a]) if zeta_a else np.geomspace(0.5, 30, 100).round(2)
    zeta, worst = np.geomspace(0.01, min(functions.cap, 1e3), 150), np.zeros(1)
    for rough, ratio in _FITTED_SURFACES:
        rib = zeta * functions.f_h(zeta, 1.0, 1 / (rough * ratio))
        rib /= functions.f_m(zeta, 1.0, 1 / rough) ** 2
        # No power law follows ζ to infinity at a critical Ri_b: stop well short of one.
        critical = rib[-1] < 1.05 * rib[-20] and np.isinf(functions.cap)
        used = np.maximum.accumulate(rib) <= min(_FITTED_RIB, 0.75 * rib.max() if critical else 1)
        psi_m, psi_h = (psi[:, None] for psi in _psi(functions, anchors))
        constants = gammas[:, None, None], anchors[:, None]
        reduced = rib[used] / functions.prandtl
        with np.errstate(all="ignore"):
            fitted = _zeta(reduced, np.log(rough), np.log(ratio), (psi_m, psi_h), constants)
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


def universal(choice: Universal, functions: Similarity, pair: tuple[float, float] | None) -> Method:
    """Return the method with the user's constants, else the set's `pair`, else fitted ones."""
    if choice.gamma and choice.zeta_a:
        pair, origin = (float(choice.gamma), float(choice.zeta_a)), "given"
    elif pair and choice == Universal():
        origin = "the set's own"
    else:
        pair, origin = _fit(functions, choice.gamma, choice.zeta_a), "fitted to the exact solution"
    psi_m, psi_h = _psi(functions, np.array([pair[1]], dtype=float))
    return replace(
        UNIVERSAL,
        formula=partial(_universal, constants=pair, psi=(float(psi_m[0]), float(psi_h[0]))),
        parameters={"gamma": pair[0], "zeta_a": pair[1], "constants": origin},
    )


def _gryanik2018(level: Level, functions: Similarity) -> Solution:
    # The universal formula, with the paper's rounded psi_m, psi_h and zeta_a^1.91 = 11.5.
    zeta = _zeta(level.rib, level.alpha, level.beta, (-11.3, -6.4), (2.91, 11.5 ** (1 / 1.91)))
    return level.with_profiles(zeta, functions, (level.rib > _FITTED_RIB) | np.isnan(zeta))


GRYANIK2018 = Method(
    name="gryanik2018",
    summary="The first form of the universal formula, for sea ice, with the grachev2007 functions",
    valid_range=UNIVERSAL.valid_range,
    reference="Gryanik and Lüpkes (2018), Boundary-Layer Meteorol. 166, 301",
    formula=_gryanik2018,
    stable="grachev2007",
)
