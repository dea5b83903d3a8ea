"""The exported routine, but for its formulas: in the small part of Python that `translation` knows.

It is translated, with its comments, and not called. The names in capitals are decided at the
export, and of an `if` on one of them only the branch that is taken remains. Functions and constants
that nothing then uses are left out.
"""

# ruff: noqa: RET504, SIM102

from collections.abc import Callable
from math import copysign, exp, log
from typing import Any


def routine(
    HAS_FORMULA: bool,
    FORMULA_APPLIES: bool,
    OWN_INTEGRALS: bool,
    FROM_PROFILES: bool,
    CAPPED: bool,
    psi_m: Callable[..., float],
    psi_h: Callable[..., float],
    formula: Callable[..., Any],
    von_karman: float,
    prandtl: float,
    largest_rib: float,
    largest_zeta: float,
    zeta_cap: float,
    infinite: float,
    tolerance: float,
) -> None:
    """Its parameters are what the export adds."""

    def integrals(zeta: float, z: float, z0: float, z0h: float) -> tuple[float, float]:
        """F_m = k U/u* and F_h = k (theta - theta_s)/theta*, from the profiles."""
        integral_m = log(z / z0) - psi_m(zeta) + psi_m(zeta * (z0 / z))
        integral_h = prandtl * (log(z / z0h) - psi_h(zeta) + psi_h(zeta * (z0h / z)))
        # In free convection the terms all but cancel, and rounding must not change their sign.
        integral_m = max(integral_m, 1e-7)
        integral_h = max(integral_h, 1e-7)
        return integral_m, integral_h

    def exact_zeta(rib: float, z: float, z0: float, z0h: float) -> float:
        """The root of Ri_b = zeta F_h/F_m^2 that is nearest to neutral, or else the limit."""
        zeta = 0.0
        if abs(rib) <= 0:
            return zeta
        side = copysign(1.0, rib)
        limit = largest_zeta
        if CAPPED:
            if rib > 0:
                limit = zeta_cap
        # Newton's method on x = ln|zeta|, with the slope through the last two trials. It starts
        # from the neutral profiles, and keeps the root between low and high.
        last = log(limit)
        log_rib = log(abs(rib))
        x = min(log_rib + log(log(z / z0) ** 2 / (prandtl * log(z / z0h))), last)
        low = -1000.0
        high = 1000.0
        slope = 1.0
        change = 0.0
        before = 0.0
        for step in range(1, 101):
            integral_m, integral_h = integrals(side * exp(x), z, z0, z0h)
            residual = x + log(integral_h / integral_m / integral_m) - log_rib
            if step > 1:
                slope = max((residual - before) / change, 1e-9)
            if residual < 0:
                if x >= last:
                    zeta = side * limit
                    return zeta
                low = x
            else:
                high = x
            # Short steps do not pass over a root. Far out, the functions are power laws.
            longest = max(1.0, x - 10)
            trial = min(x - min(max(residual / slope, -longest), longest), last)
            if trial < low or trial > high:
                trial = (low + high) / 2
            change = trial - x
            before = residual
            x = trial
            if abs(change) < tolerance:
                break
        zeta = side * exp(x)
        return zeta

    def transfer_coefficients(
        rib: float, z: float, z0: float, z0h: float
    ) -> tuple[float, float, float]:
        """The stability and the transfer coefficients of one column."""
        # A NaN among the inputs is passed on: nothing else differs from itself.
        zeta = rib + z + z0 + z0h
        cd = zeta
        ch = zeta
        if zeta != zeta:
            return zeta, cd, ch
        # These stand wherever there is no turbulent solution.
        zeta = infinite
        cd = 0.0
        ch = 0.0
        if min(z0, z0h) <= 1e-30 * z or max(z0, z0h) >= 0.999 * z:
            return zeta, cd, ch
        ri = min(max(rib, -largest_rib), largest_rib)
        if HAS_FORMULA:
            alpha = log(z / z0)
            beta = log(z0 / z0h)
        if FORMULA_APPLIES:
            if OWN_INTEGRALS:
                root, integral_m, integral_h = formula(ri, alpha, beta)
            else:
                root = min(formula(ri, alpha, beta), largest_zeta)
        else:
            root = exact_zeta(ri, z, z0, z0h)
            if OWN_INTEGRALS:
                integral_m, integral_h = integrals(root, z, z0, z0h)
        if FROM_PROFILES:
            integral_m, integral_h = integrals(root, z, z0, z0h)
        if root < largest_zeta:
            zeta = root
            cd = (von_karman / integral_m) ** 2
            ch = von_karman / integral_m * (von_karman / integral_h)
        return zeta, cd, ch
