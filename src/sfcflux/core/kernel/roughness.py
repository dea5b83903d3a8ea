"""The roughness lengths of the pool's trial u* and L, with their derivatives."""

import math

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.rows import copy, fill
from sfcflux.compiler.tracing import where
from sfcflux.constants import VON_KARMAN
from sfcflux.core.kernel.laws import apply_law
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.layout.model import PackedModel, PackedRoughness
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM
from sfcflux.formulas import roughness as formulas

#: The relative step of the finite differences: about the square root of the error of `exp`.
_STEP = 2e-7
#: No law is steeper than this in logarithms. A larger slope is a step across a jump.
_STEEPEST = 1e3
#: What is evaluated: the lengths, or their change with u*, or with L.
VALUE, BY_USTAR, BY_ZETA = range(3)


@compiled
def _apply_canopy(pool: Pool, scheme: PackedRoughness, trial: int) -> None:
    """Change z0 and the displacement with the stability."""
    height, displacement = scheme.canopy_height, scheme.canopy_displacement
    coefficient, scale = scheme.canopy_coefficient, height / VON_KARMAN
    scale *= 1 + _STEP * (trial == BY_ZETA)
    for i in lanes():
        stability = scale * pool.inverse_length[i] if pool.side[i] != 0 else 0.0
        pool.law.result[i] = formulas.canopy_z0(pool.law.result[i], stability, coefficient)
        rise = formulas.canopy_displacement_rise(displacement, height, stability)
        pool.rise_x[i] = (rise - pool.rise[i]) * (1 / _STEP)  # the last trial is that by ζ
        pool.rise[i] = rise if trial == VALUE else pool.rise[i]


@compiled
def _evaluate(pool: Pool, scheme: PackedRoughness, surface: int, trial: int) -> None:
    """Set the three lengths of one of the cell's surfaces, or one of their derivatives."""
    for i in lanes():
        pool.law.ustar[i] = pool.ustar[i] * (1 + _STEP * (trial == BY_USTAR))
    for which in range(3):
        if not scheme.follows_ustar[which]:
            for i in lanes():
                pool.law.result[i] = pool.fixed_length[surface, which, i]
        elif which != MOISTURE or scheme.law[MOISTURE] != scheme.law[HEAT]:
            apply_law(scheme.law[which], pool.law)
        if which == MOMENTUM:
            if scheme.takes_neutral_z0:
                copy(pool.law.result, pool.law.neutral_z0)
            if scheme.takes_kb_inverse:
                fill(scheme.kb_inverse, pool.law.kb_inverse)
            if pool.canopy:
                _apply_canopy(pool, scheme, trial)
            for i in lanes():
                pool.law.z0[i] = pool.law.result[i]
        length = pool.length[surface, which]
        slopes = pool.length_x[which] if trial == BY_ZETA else pool.length_y[surface, which]
        if trial == VALUE:
            for i in lanes():
                length[i], slopes[i] = pool.law.result[i], 0.0
        else:
            for i in lanes():
                slope = (pool.law.result[i] - length[i]) / (length[i] * _STEP)
                slopes[i] = slope if abs(slope) < _STEEPEST else 0.0


@compiled
def _mix(pool: Pool) -> None:
    """Give the cell the lengths of the area-mean neutral 10 m coefficients of its two surfaces."""
    for which in range(3):
        for i in lanes():
            water = formulas.neutral_factor(pool.length[0, which, i])
            ice = formulas.neutral_factor(pool.length[1, which, i])
            water_y = water * (1 / VON_KARMAN) * pool.length_y[0, which, i]
            ice_y = ice * (1 / VON_KARMAN) * pool.length_y[1, which, i]
            pool.factor[0, which, i], pool.factor_y[0, which, i] = water, water_y
            pool.factor[1, which, i], pool.factor_y[1, which, i] = ice, ice_y
        for i in lanes():
            water = pool.factor[0, MOMENTUM, i] * pool.factor[0, which, i]
            ice = pool.factor[1, MOMENTUM, i] * pool.factor[1, which, i]
            water_y = water * (pool.factor_y[0, MOMENTUM, i] + pool.factor_y[0, which, i])
            ice_y = ice * (pool.factor_y[1, MOMENTUM, i] + pool.factor_y[1, which, i])
            coefficient = formulas.area_mean(water, ice, pool.rough_ice[i])
            inverse = 1 / coefficient
            coefficient_y = formulas.area_mean(water_y, ice_y, pool.rough_ice[i]) * inverse
            pool.root_drag[i] = where(which == MOMENTUM, math.sqrt(coefficient), pool.root_drag[i])
            pool.root_drag_y[i] = where(which == MOMENTUM, 0.5 * coefficient_y, pool.root_drag_y[i])
            pool.length[0, which, i] = formulas.length_from_neutral_factor(
                coefficient / pool.root_drag[i]
            )
            pool.length_y[0, which, i] = (
                (coefficient_y - pool.root_drag_y[i]) * VON_KARMAN * pool.root_drag[i] * inverse
            )


@compiled
def update_roughness(pool: Pool, model: PackedModel) -> None:
    """Set the cell's roughness lengths, `pool.length[0]`, for the trial u* and L of each lane."""
    for surface in range(1 + pool.mixed):
        scheme = model.kinds[pool.kind].ice if surface else model.kinds[pool.kind].surface
        for trial in range(3):
            follows = pool.follows_ustar and scheme.any_follows
            if trial == VALUE or (follows if trial == BY_USTAR else pool.canopy):
                _evaluate(pool, scheme, surface, trial)
    if pool.mixed:
        _mix(pool)
