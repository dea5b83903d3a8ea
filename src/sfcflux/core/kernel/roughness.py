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
def _apply_canopy(w: Pool, scheme: PackedRoughness, trial: int) -> None:
    """Change z0 and the displacement with the stability."""
    height, displacement = scheme.canopy_height, scheme.canopy_displacement
    coefficient, scale = scheme.canopy_coefficient, height / VON_KARMAN
    scale *= 1 + _STEP * (trial == BY_ZETA)
    for i in lanes():
        stability = scale * w.inverse_length[i] if w.side[i] != 0 else 0.0
        w.law.result[i] = formulas.canopy_z0(w.law.result[i], stability, coefficient)
        lift = formulas.canopy_displacement_rise(displacement, height, stability)
        w.lift_x[i] = (lift - w.lift[i]) * (1 / _STEP)  # the last trial is that by ζ
        w.lift[i] = lift if trial == VALUE else w.lift[i]


@compiled
def _evaluate(w: Pool, scheme: PackedRoughness, surface: int, trial: int) -> None:
    """Set the three lengths of one of the cell's surfaces, or one of their derivatives."""
    for i in lanes():
        w.law.ustar[i] = w.ustar[i] * (1 + _STEP * (trial == BY_USTAR))
    for which in range(3):
        if not scheme.follows_ustar[which]:
            for i in lanes():
                w.law.result[i] = w.fixed_length[surface, which, i]
        elif which != MOISTURE or scheme.law[MOISTURE] != scheme.law[HEAT]:
            apply_law(scheme.law[which], w.law)
        if which == MOMENTUM:
            if scheme.takes_neutral_z0:
                copy(w.law.result, w.law.neutral_z0)
            if scheme.takes_kb_inverse:
                fill(scheme.kb_inverse, w.law.kb_inverse)
            if w.canopy:
                _apply_canopy(w, scheme, trial)
            for i in lanes():
                w.law.z0[i] = w.law.result[i]
        length = w.length[surface, which]
        slopes = w.length_x[which] if trial == BY_ZETA else w.length_y[surface, which]
        if trial == VALUE:
            for i in lanes():
                length[i], slopes[i] = w.law.result[i], 0.0
        else:
            for i in lanes():
                slope = (w.law.result[i] - length[i]) / (length[i] * _STEP)
                slopes[i] = slope if abs(slope) < _STEEPEST else 0.0


@compiled
def _mix(w: Pool) -> None:
    """Give the cell the lengths of the area-mean neutral 10 m coefficients of its two surfaces."""
    for which in range(3):
        for i in lanes():
            water = formulas.neutral_factor(w.length[0, which, i])
            ice = formulas.neutral_factor(w.length[1, which, i])
            water_y = water * (1 / VON_KARMAN) * w.length_y[0, which, i]
            ice_y = ice * (1 / VON_KARMAN) * w.length_y[1, which, i]
            w.factor[0, which, i], w.factor_y[0, which, i] = water, water_y
            w.factor[1, which, i], w.factor_y[1, which, i] = ice, ice_y
        for i in lanes():
            water = w.factor[0, MOMENTUM, i] * w.factor[0, which, i]
            ice = w.factor[1, MOMENTUM, i] * w.factor[1, which, i]
            water_y = water * (w.factor_y[0, MOMENTUM, i] + w.factor_y[0, which, i])
            ice_y = ice * (w.factor_y[1, MOMENTUM, i] + w.factor_y[1, which, i])
            coefficient = formulas.area_mean(water, ice, w.rough_ice[i])
            inverse = 1 / coefficient
            coefficient_y = formulas.area_mean(water_y, ice_y, w.rough_ice[i]) * inverse
            w.root_drag[i] = where(which == MOMENTUM, math.sqrt(coefficient), w.root_drag[i])
            w.root_drag_y[i] = where(which == MOMENTUM, 0.5 * coefficient_y, w.root_drag_y[i])
            w.length[0, which, i] = formulas.length_from_neutral_factor(
                coefficient / w.root_drag[i]
            )
            w.length_y[0, which, i] = (
                (coefficient_y - w.root_drag_y[i]) * VON_KARMAN * w.root_drag[i] * inverse
            )


@compiled
def update_roughness(w: Pool, model: PackedModel) -> None:
    """Set the cell's roughness lengths, `w.length[0]`, for the trial u* and L of each lane."""
    for surface in range(1 + w.mixed):
        scheme = model.kinds[w.kind].ice if surface else model.kinds[w.kind].surface
        for trial in range(3):
            follows = w.follows_ustar and scheme.any_follows
            if trial == VALUE or (follows if trial == BY_USTAR else w.canopy):
                _evaluate(w, scheme, surface, trial)
    if w.mixed:
        _mix(w)
