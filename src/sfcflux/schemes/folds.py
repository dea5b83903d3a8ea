"""For which roughness a set of stable functions could fold, so that Ri_b falls as ζ grows.

The slope d ln Ri_b/d ln ζ is 1 + Δφ_h/F_h - 2 Δφ_m/F_m, where Δφ is φ at the sensor less φ at the
roughness length. It can only come near 0 if F_h is large, as when z0h is far below z0.
"""

import numpy as np

from sfcflux.formulas.stability_functions import Function
from sfcflux.schemes.tables import Array

#: The spacing of the table's rows in ln(z/z0), of its columns in ln(z/z_t), and their numbers.
STEP, ROWS, COLUMNS = 0.25, 64, 16
#: No functions have data past this ζ, and by then all are close to power laws.
LAST_ZETA = 100.0
#: A smaller slope counts as near 0. This allows for a roughness that follows u*.
_MARGIN = 0.1


def fold_limits(phi_m: Function, phi_h: Function) -> Array:
    """Return the least ln(z_t/z0h) with a slope near 0, by ln(z/z0) and ln(z/z_t), rounded down.

    It is a table with a row for each pair. A row holds its value twice, to fill 16 bytes.
    """
    # From the least ζ that can fold, the grid reaches down to the lowest roughness length.
    count = 32 + ROWS + 1
    zeta = LAST_ZETA * np.exp(-STEP * np.arange(count))[::-1]
    momentum, heat = (np.asarray(phi(zeta), float) - 1 for phi in (phi_m, phi_h))
    psi_m, psi_h = (STEP * (np.cumsum(excess) - excess / 2) for excess in (momentum, heat))
    top = np.arange(ROWS + 1, count)
    rows = np.maximum(np.arange(ROWS), 1)[:, None, None]
    columns = np.arange(COLUMNS + 1)[None, :, None]
    integral_m = STEP * rows + psi_m[top] - psi_m[top - rows]
    lacking = 2 * (momentum[top] - momentum[top - rows]) / integral_m - 1 + _MARGIN
    with np.errstate(divide="ignore", invalid="ignore"):
        limits = heat[top - columns] / lacking - psi_h[top - columns]
    limits = np.where(lacking > 0, limits, np.inf).min(axis=-1)
    limits = np.minimum(limits[:, :-1], limits[:, 1:])
    limits[:, -1] = np.where(np.isinf(limits[:, -1]), np.inf, 0.0)  # for any lower thermometer
    return np.repeat(limits.reshape(-1, 1), 2, axis=1)
