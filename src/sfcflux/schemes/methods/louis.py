"""The Louis schemes, which give f_m = C_D/C_DN and f_h = C_H/C_HN directly and have no ψ."""

from functools import partial
from typing import Any

import numpy as np

from sfcflux.constants import VON_KARMAN
from sfcflux.formulas import Values
from sfcflux.schemes.methods.method import Estimate, Method


def louis1979_factors(rib: Values, alpha: Values) -> tuple[Values, Values]:
    """Return f_m and f_h, which in stable air are both 1/(1 + 4.7 Ri_b)².

    >>> print(f"{louis1979_factors(1 / 4.7, 9.0)[0]:.2f}")
    0.25
    """
    stable = 1 / np.square(1 + 4.7 * rib)
    convection = 9.4 * np.square(VON_KARMAN / alpha) * np.sqrt(np.abs(rib) * np.exp(alpha))
    f_m, f_h = (np.where(rib < 0, 1 - 9.4 * rib / (1 + c * convection), stable) for c in (7.4, 5.3))
    return f_m, f_h


def louis1982_factors(rib: Values, alpha: Values) -> tuple[Values, Values]:
    """Return f_m and f_h: in stable air 1/(1 + 10 Ri_b/r) and 1/(1 + 15 Ri_b r), r² = 1 + 5 Ri_b.

    >>> print(f"{louis1982_factors(0.6, 9.0)[0]:.2f}")
    0.25
    """
    root, drag = np.sqrt(1 + 5 * np.abs(rib)), np.square(VON_KARMAN / alpha)
    unstable = rib / (1 + 75 * drag * np.sqrt(np.abs(rib) * (1 + np.exp(alpha))))
    return (
        np.where(rib < 0, 1 - 10 * unstable, 1 / (1 + 10 * rib / root)),
        np.where(rib < 0, 1 - 15 * unstable, 1 / (1 + 15 * rib * root)),
    )


def _louis(
    rib: Values, alpha: Values, beta: Values, beta_q: Values, prandtl: float, *, factors: Any
) -> Estimate:
    f_m, f_h = factors(rib, alpha)
    root = np.sqrt(f_m)
    momentum, scalar = alpha / root, prandtl * root / f_h
    # The papers have z0h = z0; this is the usual extension.
    heat, moisture = scalar * (alpha + beta), scalar * (alpha + beta_q)
    return Estimate(rib * momentum * momentum / heat, integrals=(momentum, heat, moisture))


_method = partial(
    Method,
    valid_range="any Ri_b",
    stable="dyer1974",
    unstable="dyer1974",
    profiles=False,
    gust=False,
)

LOUIS1979 = _method(
    name="louis1979",
    summary="Transfer coefficients as functions of Ri_b, with Pr0 = 0.74 and k = 0.4",
    reference="Louis (1979), Boundary-Layer Meteorol. 17, 187",
    formula=partial(_louis, factors=louis1979_factors),
    prandtl=0.74,
)

LOUIS1982 = _method(
    name="louis1982",
    summary="Transfer coefficients as functions of Ri_b, with long tails in stable air",
    reference="Louis, Tiedtke and Geleyn (1982), ECMWF workshop on boundary layer "
    "parameterization, 59",
    formula=partial(_louis, factors=louis1982_factors),
)
