"""What covers a point: water, ice or land, and on land snow.

This is the one place that decides it. The masks come first, and are checked against temperatures.
Without a land mask, it goes by the gaps of the sea's fields, the roughness and the latitude.
"""

import numpy as np

from sfcflux.core.flags import IMPLAUSIBLE_INPUT, INPUT_SET_ASIDE, MISSING_INPUT, flag_where
from sfcflux.core.reading import ANY_FAULT, Inputs
from sfcflux.core.state import ICE, LAND, OCEAN, State
from sfcflux.formulas import Values
from sfcflux.formulas.roughness import area_mean
from sfcflux.schemes import surfaces as limits
from sfcflux.schemes.surfaces import ICE_EDGE, CoverRules

_ICE, _WATER, _MASK = "sea_ice_fraction", "sea_surface_temperature", "land_fraction"
#: A packed filler lies within this [K] of its value.
_FILLER_ROUNDING = 0.004
_UNKNOWN = -1


def _has_no_sea_fields(inputs: Inputs) -> Values:
    """Return where the sea's fields are empty, though no file with them is missing."""
    return ~inputs.known(_ICE) & ~inputs.known(_WATER) & ~(inputs["sea_absent"] > 0)


def _land_by_mask(inputs: Inputs, rules: CoverRules) -> Values:
    """Return the land. A product's own mask may also count a coast, which has no sea's fields."""
    by_gaps = _has_no_sea_fields(inputs) & (rules.gaps_are_land and _ICE in inputs)
    return (inputs[_MASK] > 0.5) | (by_gaps & (inputs[_MASK] > limits.TRACE_OF_LAND))


def _land_by_clues(inputs: Inputs, rules: CoverRules, state: State) -> Values:
    """Return the land without a mask. Flag the points that only a missing file could decide."""
    has_sea_fields = _ICE in inputs or _WATER in inputs
    ice, water, skin = inputs[_ICE], inputs[_WATER], state.base.temperature
    z0, latitude = inputs["cover_z0"], inputs["cover_latitude"]

    empty = _has_no_sea_fields(inputs) & (rules.gaps_are_land and has_sea_fields)
    filler = abs(water - rules.land_filler) < _FILLER_ROUNDING
    too_warm = (skin > water + limits.LARGEST_SKIN_DIFFERENCE) | (skin > limits.WARMEST_SEA)
    too_cold = (skin < limits.COLDEST_WATER) & (water > limits.ICE_FREE_WATER)
    has_water = inputs.known(_WATER) | (inputs.known(_ICE) & rules.gaps_are_land)
    rough = (z0 > limits.ROUGHEST_SEA) & ~has_water
    not_sea = filler | too_warm | too_cold | rough | (latitude < limits.SOUTHERNMOST_SEA)
    land = empty | (not_sea & ~(ice > 0))

    can_be_land = ~(latitude > limits.NORTHERNMOST_LAND) & rules.land_can_be
    smooth = (z0 < limits.SMOOTHEST_LAND) & rules.smooth_is_sea
    guessed = can_be_land & ~(land | smooth | has_sea_fields)
    state.flag |= flag_where((inputs["sea_absent"] > 0) & can_be_land & ~land, MISSING_INPUT)
    inputs.note("guessed_surface", guessed)
    return can_be_land & (land | (guessed & rules.guess_land))


def _set_stated_cover(inputs: Inputs, cover: str, state: State) -> None:
    """Give all points the stated cover. An ice fraction still sets the roughness of floes."""
    state.land, state.ice = np.bool_(cover == "land"), np.float64(cover == "ice")
    state.concentration = np.clip(inputs.filled(_ICE, state.ice), 0.0, 1.0)
    state.flag |= inputs.flag(_ICE, where=~state.land, faults=IMPLAUSIBLE_INPUT)


def _set_ice(inputs: Inputs, state: State, has_skin: bool) -> None:
    """Set the ice: by its fraction, unless the skin contradicts it; or else by the temperatures."""
    skin, sea = state.base.temperature, ~state.land
    cold = skin < limits.FROZEN_SKIN if has_skin else inputs[_WATER] < limits.FROZEN_WATER
    ice = np.clip(inputs.get(_ICE, 1.0 * cold), 0.0, 1.0)
    # An analysis of sea ice leaves out lakes and many coasts.
    frozen = (ice <= ICE_EDGE) & (skin < area_mean(limits.COLDEST_WATER, limits.COLDEST_ICE, ice))
    thawed = (ice > ICE_EDGE) & (skin > limits.WARMEST_ICE) & sea
    state.ice = state.concentration = np.where(state.land | thawed, 0.0, np.where(frozen, 1.0, ice))
    inputs.note("ice_from_skin", (state.ice > 0) & (has_skin and _ICE not in inputs))
    state.flag |= flag_where(thawed, INPUT_SET_ASIDE)
    state.flag |= inputs.flag(_ICE, where=sea, faults=MISSING_INPUT)
    # Without a mask, a value in wrong units would pass for a gap.
    name, unmasked = _ICE if _ICE in inputs else _WATER, ~(inputs[_MASK] > 0.5)
    state.flag |= inputs.flag(name, where=unmasked, faults=IMPLAUSIBLE_INPUT)


def _set_snow(inputs: Inputs, rules: CoverRules, state: State) -> None:
    """Set the snow and the ice sheets on land."""
    name, antarctic = "snow_fraction", inputs["cover_latitude"] < limits.ANTARCTIC
    ice_sheet = antarctic | (inputs["cover_snow"] > limits.PERMANENT_SNOW)
    unless_known = ice_sheet | (rules.all_snow and name not in inputs)
    covered = np.where(inputs.known(name), inputs[name] > 0.5, unless_known)
    state.ice_sheet, state.snow = state.land & ice_sheet, state.land & covered & rules.uses_snow
    optional = name in inputs and inputs.readings[name].optional
    faults = ANY_FAULT if optional else IMPLAUSIBLE_INPUT
    state.flag |= inputs.flag(name, where=state.land, faults=faults)


def set_cover(inputs: Inputs, rules: CoverRules, state: State, has_skin: bool) -> None:
    """Set the land, the ice and the snow. With `has_skin`, the state has the skin's temperature."""
    unknown = inputs.faulty(_MASK)
    if rules.surface:
        _set_stated_cover(inputs, rules.surface.cover, state)
    else:
        if _MASK in inputs:
            state.land = _land_by_mask(inputs, rules)
        else:
            state.land = _land_by_clues(inputs, rules, state)
            unknown = ~state.land & (inputs["sea_absent"] > 0) & rules.land_can_be
        _set_ice(inputs, state, has_skin)
    _set_snow(inputs, rules, state)
    at_sea = np.where(state.ice > ICE_EDGE, ICE, np.where(state.ice <= ICE_EDGE, OCEAN, _UNKNOWN))
    state.surface_type = np.where(unknown, _UNKNOWN, np.where(state.land, LAND, at_sea))
    state.flag |= inputs.flag("eastward_current", "northward_current", where=~state.land)
