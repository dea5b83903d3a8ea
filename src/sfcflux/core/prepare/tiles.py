"""The ice and the water of a cell as tiles: each has its own skin, under the same air."""

import math

import numpy as np

from sfcflux.constants import TRIPLE_POINT, ZERO_CELSIUS
from sfcflux.core import flags
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, MISSING_INPUT, flag_where
from sfcflux.core.model import Model
from sfcflux.core.prepare.surface import COLDEST, WARMEST, flag_of_skin
from sfcflux.core.reading import Inputs
from sfcflux.core.state import CELL, ICE, ICE_TILE, OCEAN, WATER_TILE, Air, State
from sfcflux.formulas import Values
from sfcflux.formulas.roughness import area_mean
from sfcflux.formulas.sea_ice import unmixed_ice
from sfcflux.schemes.surfaces import (
    COLDEST_WATER,
    ICE_EDGE,
    LARGEST_INVERSION,
    LEAD_TEMPERATURE,
    PARTS,
    SPLIT,
    TRACE_OF_ICE,
    TRACE_OF_LAND,
)

_TILES = {"ice": ICE_TILE, "water": WATER_TILE, PARTS[0]: ICE_TILE, PARTS[1]: WATER_TILE}
_WATER, _OWN_ICE = "sea_surface_temperature", "ice_temperature"


def own_tile(model: Model) -> int:
    """Return what the outputs of a model are of: CELL, ICE_TILE or WATER_TILE."""
    return _TILES.get(model.tile, CELL)


def _temperatures(inputs: Inputs, state: State) -> tuple[Values, Values]:
    """Return those of a cell's water and of its ice; NaN if they are not known."""
    cell, water, cover = state.base.temperature, inputs[_WATER], state.ice
    # Among a few floes the water may be well above freezing, and the cell then shows it.
    assumed = np.where((cover <= ICE_EDGE) & (cell > LEAD_TEMPERATURE), cell, LEAD_TEMPERATURE)
    water = np.where((cover > TRACE_OF_ICE) & ~(water >= COLDEST_WATER), assumed, water)
    unmixed = np.minimum(unmixed_ice(cell, water, cover), np.maximum(cell, TRIPLE_POINT))
    return water, inputs.filled(_OWN_ICE, unmixed)


def _set_tile(inputs: Inputs, model: Model, state: State, of_ice: Values, tile: int) -> None:
    """Mark the cells that hold both tiles. Give a tile its share, or flag it as absent."""
    ice, at_sea = state.ice, ~state.land & ~(inputs["land_fraction"] > TRACE_OF_LAND)
    has_ice, has_water, part = at_sea & (ice > ICE_EDGE), at_sea & (ice < 1), model.tile in PARTS
    unmixes = has_ice & has_water & ~inputs.known(_OWN_ICE) & (not model.balance)
    impossible = unmixes & (state.air.temperature - of_ice > LARGEST_INVERSION)
    state.flag |= flag_where(impossible, flags.INPUT_SET_ASIDE)
    if model.layered or part or tile == CELL:
        exists = has_ice & has_water & ~impossible
    else:
        exists = (has_ice if tile == ICE_TILE else has_water) & ~impossible
    state.split = exists & (ice > TRACE_OF_ICE) & (ice < 1)
    if tile == CELL:
        return
    share = ice if tile == ICE_TILE else 1 - ice
    if part and tile == ICE_TILE:  # a cell that is not split stays whole
        state.tile_fraction = np.where(exists, share, 1.0)
    else:
        state.tile_fraction = np.where(exists, share, math.nan if part else 0.0)
        state.flag |= flag_where(~exists & (~np.isnan(ice) | part), flags.TILE_ABSENT)


def set_skins(inputs: Inputs, model: Model, state: State, has_skin: bool, tile: int) -> None:
    """Set the skin of a cell or of one tile, from those of the cell, the ice and the water."""
    cell, (water, ice) = state.base.temperature, _temperatures(inputs, state)
    _set_tile(inputs, model, state, ice, tile)
    cover, land, split, part = state.ice, state.land, state.split, model.tile in PARTS
    state.flag |= inputs.flag(_OWN_ICE, _WATER, where=split, faults=IMPLAUSIBLE_INPUT)

    ice_tile = (split | (not part)) & (tile == ICE_TILE)
    takes_ice = model.tile in ("mean", SPLIT, *PARTS) or (model.own_ice and bool(model.surface))
    is_ice = ice_tile | ((cover == 1) & takes_ice)
    balanced = (state.snow | (cover == 1) | ice_tile) & (model.balance and tile != WATER_TILE)
    # Where the cell's own skin is not measured, or is to be solved for, its parts give it.
    from_tiles = split & (np.isnan(cell) | model.balance) & (tile == CELL)
    in_water = (split & (tile == WATER_TILE)) | (
        ~land & (cover <= ICE_EDGE) & ~is_ice & (not has_skin)
    )
    of_parts = np.where(np.isnan(cell) & ~land, area_mean(water, ice, cover), cell)
    temperature = np.where(is_ice, ice, np.where(in_water, water + state.skin.warm, of_parts))
    temperature = np.where(balanced | (from_tiles & model.balance), ZERO_CELSIUS, temperature)
    warm = np.where(in_water, state.skin.warm, 0.0)
    state.base = Air(temperature)
    state.skin = state.skin._replace(
        cooled=in_water, balanced=balanced, from_tiles=from_tiles, warm=warm
    )
    if tile != CELL:
        state.ice = np.where(split, float(tile == ICE_TILE), cover)
    if part:
        state.surface_type = np.where(split, ICE if tile == ICE_TILE else OCEAN, state.surface_type)

    exists = ~flags.has(state.flag, flags.TILE_ABSENT)
    gap = exists & np.isnan(temperature)
    under_ice = (cover > ICE_EDGE) & (not has_skin and _OWN_ICE not in inputs)
    state.flag |= np.where(
        gap, np.where(under_ice, flags.SEA_TEMPERATURE_UNDER_ICE, MISSING_INPUT), 0
    )
    implausible = (temperature < COLDEST) | (temperature > WARMEST)
    melted = split & (temperature > TRIPLE_POINT) & (tile == ICE_TILE)
    state.flag |= flag_where(exists & implausible, IMPLAUSIBLE_INPUT)
    state.flag |= flag_where(exists & melted, flags.OUTSIDE_VALID_RANGE)
    state.flag |= flag_of_skin(inputs, gap)
    sources = [_OWN_ICE] if has_skin else [_OWN_ICE, _WATER]
    state.flag |= inputs.flag(*sources, where=gap, faults=IMPLAUSIBLE_INPUT)
