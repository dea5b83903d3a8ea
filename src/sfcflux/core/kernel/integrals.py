"""The first half of a sweep: from each lane's trial to its profile integrals F_m, F_h and F_q."""

import math
from typing import Any

import numpy as np

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.memory import array_at
from sfcflux.compiler.records import LANES
from sfcflux.compiler.rows import GROUP, table_gather
from sfcflux.compiler.tracing import BIAS, MANTISSA, bits_of, exp, from_bits, traced
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.schemes.tables import HIGHEST, LARGEST_ZETA, LOWEST, NEUTRAL_ZETA, TERMS

_table_at, _gather_coefficients = array_at(np.float64), table_gather(TERMS)
TOP, BOTTOM = 0, 1


@traced
def within_table(zeta: Any) -> Any:
    """Return ζ, with its size brought within the solver's range."""
    size = np.minimum(np.maximum(abs(zeta), NEUTRAL_ZETA), LARGEST_ZETA)
    return np.where(zeta < 0, -size, size)


@compiled
def look_up(w: Pool, which: int, end: int) -> None:
    """Set Φ and φ at `w.argument`, for the TOP or the BOTTOM of the profile of MOMENTUM or HEAT."""
    table, bits = _table_at(w.tables[which].address), w.tables[which].bits
    rows = (HIGHEST - LOWEST) << bits
    shift, first = MANTISSA - bits, (BIAS + LOWEST) << bits
    for i in lanes():
        zeta = w.argument[i]
        row = min(max((bits_of(abs(zeta)) >> shift) - first, 0), rows - 1)
        w.row[i] = TERMS * (row + rows if zeta < 0 else row)
        w.distance[i] = zeta - from_bits(bits_of(zeta) >> shift << shift)
    for first in range(0, LANES, GROUP):
        _gather_coefficients(table, w.row, w.coefficients[0], first)
    c = w.coefficients
    for i in lanes():
        distance = w.distance[i]
        value, slope = c[4, i] + distance * c[5, i], c[5, i]
        value, slope = c[3, i] + distance * value, value + distance * slope
        value, slope = c[2, i] + distance * value, value + distance * slope
        value, slope = c[1, i] + distance * value, value + distance * slope
        w.primitive[end, i] = c[0, i] + distance * value
        w.phi[end, i] = (value + distance * slope) * w.argument[i]


@compiled
def set_ustar(w: Pool) -> None:
    """Turn each lane's y into u*."""
    for i in lanes():
        w.ustar[i] = exp(w.y[i])


@compiled
def set_zeta(w: Pool) -> None:
    """Turn each lane's x and side into ζ and 1/L."""
    for i in lanes():
        root = exp(w.x[i] * (1 / 3))
        w.cube_root[i], w.zeta[i] = root, math.copysign(root * root * root, w.side[i])
        w.inverse_length[i] = w.zeta[i] * w.over_wind_height[i]


@compiled
def integrate(w: Pool, which: int) -> None:
    """Set one F, its inverse and its derivatives. Moisture follows heat, and may share its ends."""
    own_top = own_bottom = which != MOISTURE
    if which == MOISTURE:
        for i in lanes():
            own_top |= w.height[MOISTURE, i] != w.height[HEAT, i]
            own_bottom |= w.length[0, MOISTURE, i] != w.length[0, HEAT, i]
    if own_top:
        for i in lanes():
            w.argument[i] = w.inverse_length[i] * (w.height[which, i] - w.lift[i])
        look_up(w, min(which, HEAT), TOP)
        if w.canopy:
            for i in lanes():
                w.phi[TOP, i] *= 1 - w.lift_x[i] * w.inverse_length[i] / w.argument[i]
    if own_bottom:
        for i in lanes():
            w.argument[i] = w.inverse_length[i] * w.length[0, which, i]
        look_up(w, min(which, HEAT), BOTTOM)

    prandtl = 1.0 if which == MOMENTUM else w.functions.prandtl
    for i in lanes():
        difference = w.primitive[TOP, i] - w.primitive[BOTTOM, i]
        inverse, top, bottom = 1 / difference, w.phi[TOP, i], w.phi[BOTTOM, i]
        w.integral[which, i] = prandtl * difference
        w.over_integral[which, i] = inverse * (1 / prandtl)
        w.integral_x[which, i] = (top - bottom * (1 + w.length_x[which, i])) * inverse
        w.integral_y[which, i] = -bottom * w.length_y[0, which, i] * inverse
