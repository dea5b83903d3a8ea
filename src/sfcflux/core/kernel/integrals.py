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
def look_up(pool: Pool, which: int, end: int) -> None:
    """Set Φ and φ at `pool.argument`, for the TOP or BOTTOM of the profile of MOMENTUM or HEAT."""
    table, bits = _table_at(pool.tables[which].address), pool.tables[which].bits
    rows = (HIGHEST - LOWEST) << bits
    shift, first = MANTISSA - bits, (BIAS + LOWEST) << bits
    for i in lanes():
        zeta = pool.argument[i]
        row = min(max((bits_of(abs(zeta)) >> shift) - first, 0), rows - 1)
        pool.row[i] = TERMS * (row + rows if zeta < 0 else row)
        pool.distance[i] = zeta - from_bits(bits_of(zeta) >> shift << shift)
    for first in range(0, LANES, GROUP):
        _gather_coefficients(table, pool.row, pool.coefficients[0], first)
    c = pool.coefficients
    for i in lanes():
        distance = pool.distance[i]
        value, slope = c[4, i] + distance * c[5, i], c[5, i]
        value, slope = c[3, i] + distance * value, value + distance * slope
        value, slope = c[2, i] + distance * value, value + distance * slope
        value, slope = c[1, i] + distance * value, value + distance * slope
        pool.primitive[end, i] = c[0, i] + distance * value
        pool.phi[end, i] = (value + distance * slope) * pool.argument[i]


@compiled
def set_ustar(pool: Pool) -> None:
    """Turn each lane's y into u*."""
    for i in lanes():
        pool.ustar[i] = exp(pool.y[i])


@compiled
def set_zeta(pool: Pool) -> None:
    """Turn each lane's x and side into ζ and 1/L."""
    for i in lanes():
        root = exp(pool.x[i] * (1 / 3))
        pool.cube_root[i], pool.zeta[i] = root, math.copysign(root * root * root, pool.side[i])
        pool.inverse_length[i] = pool.zeta[i] * pool.inverse_wind_height[i]


@compiled
def integrate(pool: Pool, which: int) -> None:
    """Set one F, its inverse and its derivatives. Moisture follows heat, and may share its ends."""
    own_top = own_bottom = which != MOISTURE
    if which == MOISTURE:
        for i in lanes():
            own_top |= pool.height[MOISTURE, i] != pool.height[HEAT, i]
            own_bottom |= pool.length[0, MOISTURE, i] != pool.length[0, HEAT, i]
    if own_top:
        for i in lanes():
            pool.argument[i] = pool.inverse_length[i] * (pool.height[which, i] - pool.rise[i])
        look_up(pool, min(which, HEAT), TOP)
        if pool.canopy:
            for i in lanes():
                pool.phi[TOP, i] *= 1 - pool.rise_x[i] * pool.inverse_length[i] / pool.argument[i]
    if own_bottom:
        for i in lanes():
            pool.argument[i] = pool.inverse_length[i] * pool.length[0, which, i]
        look_up(pool, min(which, HEAT), BOTTOM)

    prandtl = 1.0 if which == MOMENTUM else pool.functions.prandtl
    for i in lanes():
        difference = pool.primitive[TOP, i] - pool.primitive[BOTTOM, i]
        inverse, top, bottom = 1 / difference, pool.phi[TOP, i], pool.phi[BOTTOM, i]
        pool.integral[which, i] = prandtl * difference
        pool.inverse_integral[which, i] = inverse * (1 / prandtl)
        pool.integral_x[which, i] = (top - bottom * (1 + pool.length_x[which, i])) * inverse
        pool.integral_y[which, i] = -bottom * pool.length_y[0, which, i] * inverse
