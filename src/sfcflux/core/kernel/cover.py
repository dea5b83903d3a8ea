"""What covers each point of a strip: water, ice or land, and on land snow.

This is the one place that decides it. The masks come first, and are checked against temperatures.
Without a land mask, it goes by the gaps of the sea's fields, the roughness and the latitude.
"""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, inlined, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import clip, where
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, INPUT_SET_ASIDE, MISSING_INPUT
from sfcflux.core.kernel.reading import flag_faults
from sfcflux.core.layout.inputs import Input
from sfcflux.core.layout.model import NONE, PackedCover
from sfcflux.core.state import ICE, LAND, OCEAN, State
from sfcflux.formulas.roughness import area_mean
from sfcflux.schemes.surfaces import (
    ANTARCTIC,
    COLDEST_ICE,
    COLDEST_WATER,
    FROZEN_SKIN,
    FROZEN_WATER,
    ICE_EDGE,
    ICE_FREE_WATER,
    LARGEST_SKIN_DIFFERENCE,
    NORTHERNMOST_LAND,
    PERMANENT_SNOW,
    ROUGHEST_SEA,
    SMOOTHEST_LAND,
    SOUTHERNMOST_SEA,
    TRACE_OF_LAND,
    WARMEST_ICE,
    WARMEST_SEA,
)

#: A packed filler lies within this [K] of its value.
_FILLER_ROUNDING = 0.004


@inlined
def _value(source: Input, i: int) -> float:
    """Return an input at a point; NaN if the call has no such input."""
    return where(source.present, source.values[i], math.nan)


@compiled
def _land_by_mask(inputs: Any, rules: PackedCover, state: State) -> None:
    """Set the land. A product's own mask may also count a coast, and leave the sea's fields out."""
    fraction, water = inputs.sea_ice_fraction, inputs.sea_surface_temperature
    by_gaps = rules.gaps_are_land & fraction.present
    for i in lanes():
        mask = inputs.land_fraction.values[i]
        empty = (fraction.fault[i] != 0) & ((water.fault[i] != 0) | ~water.present)
        empty &= ~(_value(inputs.sea_absent, i) > 0)
        state.land[i] = (mask > 0.5) | (by_gaps & empty & (mask > TRACE_OF_LAND))


@compiled
def _land_by_clues(inputs: Any, rules: PackedCover, state: State, has_skin: bool) -> None:
    """Set the land without a mask. Flag the points that only a missing file could decide."""
    has_sea_fields = inputs.sea_ice_fraction.present | inputs.sea_surface_temperature.present
    any_guessed = False
    for i in lanes():
        ice, water = _value(inputs.sea_ice_fraction, i), _value(inputs.sea_surface_temperature, i)
        z0, latitude = _value(inputs.cover_z0, i), _value(inputs.cover_latitude, i)
        skin = where(has_skin, state.base.temperature[i], math.nan)
        absent = _value(inputs.sea_absent, i) > 0

        empty = rules.gaps_are_land & has_sea_fields & (ice != ice) & (water != water) & ~absent
        filler = abs(water - rules.land_filler) < _FILLER_ROUNDING
        too_warm = (skin > water + LARGEST_SKIN_DIFFERENCE) | (skin > WARMEST_SEA)
        too_cold = (skin < COLDEST_WATER) & (water > ICE_FREE_WATER)
        has_water = (water == water) | (rules.gaps_are_land & (ice == ice))
        rough = (z0 > ROUGHEST_SEA) & ~has_water
        not_sea = filler | too_warm | too_cold | rough | (latitude < SOUTHERNMOST_SEA)
        land = empty | (not_sea & ~(ice > 0))

        can_be_land = rules.land_can_be & ~(latitude > NORTHERNMOST_LAND)
        smooth = rules.smooth_is_sea & (z0 < SMOOTHEST_LAND)
        guessed = can_be_land & ~(has_sea_fields | land | smooth)
        state.land[i] = can_be_land & (land | (guessed & rules.guess_land))
        state.flag[i] |= MISSING_INPUT * (absent & can_be_land & ~land)
        any_guessed |= guessed
    inputs.warn.guessed_surface |= any_guessed


@compiled
def _stated_cover(inputs: Any, rules: PackedCover, state: State) -> None:
    """Give all points the stated cover. An ice fraction still sets the roughness of floes."""
    fraction = inputs.sea_ice_fraction
    for i in lanes():
        known = fraction.present & (fraction.fault[i] == 0)
        state.land[i], state.ice[i] = rules.stated == LAND, rules.stated == ICE
        state.concentration[i] = clip(fraction.values[i], 0.0, 1.0) if known else state.ice[i]
        inputs.used[i] = rules.stated != LAND
    flag_faults(fraction, IMPLAUSIBLE_INPUT, inputs.used, state)


@compiled
def _set_ice(inputs: Any, state: State, has_skin: bool) -> None:
    """Set the ice: by its fraction, unless the skin contradicts it; or else by the temperatures."""
    fraction, water, sea = inputs.sea_ice_fraction, inputs.sea_surface_temperature, inputs.used
    has_fraction, any_frozen = fraction.present, False
    for i in lanes():
        sea[i] = not state.land[i]
        skin = where(has_skin, state.base.temperature[i], math.nan)
        cold = skin < FROZEN_SKIN if has_skin else _value(water, i) < FROZEN_WATER
        ice = where(has_fraction, clip(fraction.values[i], 0.0, 1.0), 1.0 * cold)
        # An analysis of sea ice leaves out lakes and many coasts.
        frozen = (ice <= ICE_EDGE) & (skin < area_mean(COLDEST_WATER, COLDEST_ICE, ice))
        thawed = (ice > ICE_EDGE) & (skin > WARMEST_ICE) & sea[i]
        ice = where(state.land[i] | thawed, 0.0, where(frozen, 1.0, ice))
        state.ice[i] = state.concentration[i] = ice
        state.flag[i] |= INPUT_SET_ASIDE * thawed
        any_frozen |= ice > 0
    inputs.warn.ice_from_skin |= any_frozen & has_skin & ~has_fraction
    flag_faults(fraction, MISSING_INPUT, sea, state)
    for i in lanes():  # without a mask, a value in wrong units would pass for a gap
        sea[i] = ~(inputs.land_fraction.values[i] > 0.5)
    flag_faults(fraction if has_fraction else water, IMPLAUSIBLE_INPUT, sea, state)


@compiled
def _set_snow(inputs: Any, rules: PackedCover, state: State) -> None:
    """Set the snow and the ice sheets on land."""
    snow = inputs.snow_fraction
    for i in lanes():
        antarctic = _value(inputs.cover_latitude, i) < ANTARCTIC
        ice_sheet = antarctic | (_value(inputs.cover_snow, i) > PERMANENT_SNOW)
        state.ice_sheet[i] = state.land[i] & ice_sheet
        known = snow.present & (snow.fault[i] == 0)
        unless_known = ice_sheet | (rules.all_snow & ~snow.present)
        covered = snow.values[i] > 0.5 if known else unless_known
        state.snow[i] = rules.uses_snow & state.land[i] & covered
    faults = IMPLAUSIBLE_INPUT | MISSING_INPUT * snow.optional
    flag_faults(snow, faults, state.land, state)


@compiled
def _set_surface_type(inputs: Any, rules: PackedCover, state: State) -> None:
    by_clues = rules.land_can_be & ~inputs.land_fraction.present & (rules.stated == NONE)
    for i in lanes():
        ice, land = state.ice[i], state.land[i]
        at_sea = where(ice > ICE_EDGE, ICE, where(ice <= ICE_EDGE, OCEAN, NONE))
        unknown = inputs.land_fraction.fault[i] != 0
        unknown |= by_clues & ~land & (_value(inputs.sea_absent, i) > 0)
        state.surface_type[i] = where(unknown, NONE, where(land, LAND, at_sea))
        state.cover[i] = where(land, LAND, at_sea)
        state.tile_fraction[i], state.split[i], inputs.used[i] = 1.0, False, not land
    for current in (inputs.eastward_current, inputs.northward_current):
        flag_faults(current, MISSING_INPUT | IMPLAUSIBLE_INPUT, inputs.used, state)


@spliced
def set_cover(inputs: Any, rules: PackedCover, state: State, has_skin: bool) -> None:
    """Set the land, the ice and the snow. With `has_skin`, the state has the skin's temperature."""
    if rules.stated != NONE:
        _stated_cover(inputs, rules, state)
    else:
        if inputs.land_fraction.present:
            _land_by_mask(inputs, rules, state)
        else:
            _land_by_clues(inputs, rules, state, has_skin)
        _set_ice(inputs, state, has_skin)
    _set_snow(inputs, rules, state)
    _set_surface_type(inputs, rules, state)
