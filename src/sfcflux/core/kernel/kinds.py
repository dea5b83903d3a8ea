"""Sort the points of a strip into kinds by their roughness schemes, and set their fixed lengths."""

from typing import Any

from sfcflux.compiler.jit import compiled, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.rows import copy, fill
from sfcflux.compiler.tracing import where
from sfcflux.constants import NEUTRAL_HEIGHT
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, INPUT_SET_ASIDE, TILE_ABSENT
from sfcflux.core.kernel.laws import LawRows, apply_law
from sfcflux.core.kernel.reading import flag_faults
from sfcflux.core.kernel.surface import ANY_FAULT
from sfcflux.core.layout.inputs import FIRST_LENGTH
from sfcflux.core.layout.model import ALL_LENGTHS, NONE, PackedModel, PackedRoughness
from sfcflux.core.state import CELL, FOREST, HEAT, ICE, ICE_SHEET, LAND, MIXED, OCEAN, State
from sfcflux.schemes.surfaces import FOREST_CLEARANCE, FOREST_HEIGHT, FOREST_Z0


@compiled
def _set_covers(inputs: Any, model: PackedModel, state: State) -> None:
    """Set the cover that decides each point's roughness scheme."""
    z0, form_drag = inputs.z0, model.form_drag
    for i in lanes():
        ice = state.rough_ice[i] = state.concentration[i] if form_drag else state.ice[i]
        at_sea = where(ice == 0, OCEAN, where(ice == 1, ICE, MIXED))
        has_own = model.land_takes_z0 & (z0.fault[i] == 0)
        length = where(has_own & (z0.values[i] <= model.largest_z0), z0.values[i], model.land_z0)
        clear = state.height[HEAT, i] >= FOREST_CLEARANCE * length
        high = inputs.upper.temperature_height.values[i] >= FOREST_HEIGHT
        on_land = where(state.ice_sheet[i] & ~has_own, ICE_SHEET, LAND)
        on_land = where((length > FOREST_Z0) & high & clear, FOREST, on_land)
        state.cover[i] = where(state.land[i], on_land, at_sea)


@compiled
def _set_kinds(inputs: Any, model: PackedModel, state: State, tile: int) -> None:
    """Set the kinds. Flag the points at which a gap in the Dataset's lengths changes the kind."""
    z0, z0h, z0q, kinds = inputs.z0, inputs.z0h, inputs.z0q, 0
    for i in lanes():
        # The Dataset's lengths are those of whole cells.
        of_a_tile = state.split[i] & (tile != CELL)
        unused = ALL_LENGTHS * (of_a_tile | (z0.values[i] > model.largest_z0))
        gaps = (z0.fault[i] != 0) + 2 * (z0h.fault[i] != 0) + 4 * (z0q.fault[i] != 0)
        first = state.cover[i] * (ALL_LENGTHS + 1)
        state.kind[i] = kind = model.kind_of[first + (unused | gaps)]
        state.flag[i] |= INPUT_SET_ASIDE * (kind != model.kind_of[first + unused])
        kinds |= 1 << kind
    state.absent_kinds = ~kinds


@compiled
def _set_lengths(
    inputs: Any, scheme: PackedRoughness, state: State, rows: LawRows, lengths: Any, mixed: bool
) -> None:
    """Set a scheme's fixed `lengths` where `inputs.used`. Flag heights at or below them."""
    used, canopy = inputs.used, scheme.canopy_height - scheme.canopy_displacement
    displaced, too_low = False, False
    for i in lanes():
        displaced |= state.displacement[i] > 0
    for which in range(3):
        if scheme.follows_ustar[which] and not (canopy or displaced):
            continue  # there is no length yet, and the height is above 0
        if scheme.input[which] != NONE:
            source = inputs.numbered[FIRST_LENGTH + scheme.input[which]]
            flag_faults(source, ANY_FAULT, used, state)
            copy(source.values, rows.result)
        elif scheme.law[which] != NONE and not scheme.follows_ustar[which]:
            apply_law(scheme.law[which], rows)
        else:
            fill(scheme.metres[which], rows.result)
        for i in lanes():
            length, height = rows.result[i], state.height[which, i]
            # Ice and water are averaged by their coefficients at 10 m.
            low = (height <= length) | (height <= canopy) | (mixed & (length >= NEUTRAL_HEIGHT))
            low &= used[i]
            lengths[which, i] = where(used[i], length, lengths[which, i])
            state.flag[i] |= IMPLAUSIBLE_INPUT * low
            too_low |= low
    inputs.warn.too_low |= too_low


@compiled
def _select_kind(inputs: Any, state: State, rows: LawRows, kind: int) -> None:
    for i in lanes():
        inputs.used[i] = (state.kind[i] == kind) & (state.flag[i] & TILE_ABSENT == 0)
        rows.concentration[i] = state.concentration[i]


@spliced
def set_roughness(inputs: Any, model: PackedModel, state: State, rows: LawRows, tile: int) -> None:
    """Set each point's kind, and the lengths that do not follow the flow."""
    _set_covers(inputs, model, state)
    _set_kinds(inputs, model, state, tile)
    for kind in range(model.kind_count):
        if not state.absent_kinds >> kind & 1:
            own = model.kinds[kind]
            _select_kind(inputs, state, rows, kind)
            _set_lengths(inputs, own.surface, state, rows, state.length, own.mixed)
            if own.mixed:
                _set_lengths(inputs, own.ice, state, rows, state.ice_length, own.mixed)
