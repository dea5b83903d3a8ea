"""The ice and the water of a cell as tiles: each has its own skin, under the same air."""

import math
from typing import Any

from sfcflux.compiler.jit import compiled, inlined
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import maximum, minimum
from sfcflux.constants import CP, TRIPLE_POINT, ZERO_CELSIUS
from sfcflux.core import flags
from sfcflux.core.kernel.differences import update_for_skin
from sfcflux.core.kernel.reading import flag_faults
from sfcflux.core.kernel.surface import COLDEST, WARMEST, flag_skin
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import (
    CELL,
    HEAT,
    ICE,
    ICE_TILE,
    MOISTURE,
    MOMENTUM,
    OCEAN,
    WATER_TILE,
    Solution,
    State,
)
from sfcflux.formulas import surface_layer as formulas
from sfcflux.formulas.roughness import area_mean
from sfcflux.formulas.sea_ice import unmixed_ice
from sfcflux.schemes.surfaces import (
    COLDEST_WATER,
    ICE_EDGE,
    LARGEST_INVERSION,
    LEAD_TEMPERATURE,
    TRACE_OF_ICE,
    TRACE_OF_LAND,
)


@inlined
def _skin_temperatures(
    inputs: Any, state: State, has_skin: bool, i: int
) -> tuple[float, float, float]:
    """Return the temperatures of a cell, of its water and of its ice; NaN if they are not known."""
    sea, own, cover = inputs.sea_surface_temperature, inputs.ice_temperature, state.ice[i]
    cell = state.base.temperature[i] if has_skin else math.nan
    water = sea.values[i] if sea.present else math.nan
    # Among a few floes the water may be well above freezing, and the cell then shows it.
    assumed = cell if (cover <= ICE_EDGE) & (cell > LEAD_TEMPERATURE) else LEAD_TEMPERATURE
    water = assumed if (cover > TRACE_OF_ICE) & ~(water >= COLDEST_WATER) else water
    unmixed = minimum(unmixed_ice(cell, water, cover), maximum(cell, TRIPLE_POINT))
    return cell, water, own.values[i] if own.present & (own.fault[i] == 0) else unmixed


@compiled
def _set_tile(inputs: Any, model: PackedModel, state: State, has_skin: bool, tile: int) -> None:
    """Mark the cells that hold both tiles. Give a tile its share, or flag it as absent."""
    whole, mask, own = tile == CELL, inputs.land_fraction.values, inputs.ice_temperature
    needs_both = model.layered | model.part
    for i in lanes():
        ice, at_sea = state.ice[i], ~state.land[i] & ~(mask[i] > TRACE_OF_LAND)
        unmixes = at_sea & (ice > ICE_EDGE) & (ice < 1) & ~model.balance
        unmixes &= ~(own.present & (own.fault[i] == 0))
        inversion = state.air.temperature[i] - _skin_temperatures(inputs, state, has_skin, i)[2]
        impossible = unmixes & (inversion > LARGEST_INVERSION)
        state.flag[i] |= flags.INPUT_SET_ASIDE * impossible
        has_ice, has_water = at_sea & (ice > ICE_EDGE), at_sea & (ice < 1)
        exists = has_ice & has_water if needs_both else has_ice if tile == ICE_TILE else has_water
        exists &= ~impossible
        state.split[i] = exists & (ice > TRACE_OF_ICE) & (ice < 1) & (~whole | has_ice)
        if not whole:
            share = ice if tile == ICE_TILE else 1 - ice
            stays_whole = model.part & (tile == ICE_TILE)
            otherwise = 1.0 if stays_whole else math.nan if model.part else 0.0
            state.tile_fraction[i] = share if exists else otherwise
            absent = ~exists & ~stays_whole & ((ice == ice) | model.part)
            state.flag[i] |= flags.TILE_ABSENT * absent


@compiled
def set_skins(inputs: Any, model: PackedModel, state: State, has_skin: bool, tile: int) -> None:
    """Set the skin of a cell or of one tile, from those of the cell, the ice and the water."""
    _set_tile(inputs, model, state, has_skin, tile)
    sea, own, skin = inputs.sea_surface_temperature, inputs.ice_temperature, state.skin
    balance, ice_apart = model.balance, model.mean | model.split | model.part
    flag_faults(own, flags.IMPLAUSIBLE_INPUT, state.split, state)
    flag_faults(sea, flags.IMPLAUSIBLE_INPUT, state.split, state)
    lacking = flags.MISSING_INPUT if own.present or has_skin else flags.SEA_TEMPERATURE_UNDER_ICE
    for i in lanes():
        cover, land, split = state.ice[i], state.land[i], state.split[i]
        cell, water, ice = _skin_temperatures(inputs, state, has_skin, i)
        ice_tile = (tile == ICE_TILE) & (split | ~model.part)
        is_ice = ice_tile | (ice_apart & (cover == 1))
        solid = state.snow[i] | (cover == 1) | ice_tile
        skin.balanced[i] = balance & solid & (tile != WATER_TILE)
        # Where the cell's own skin is not measured, or is to be solved for, its parts give it.
        skin.from_tiles[i] = (tile == CELL) & split & (balance | (cell != cell))
        in_water = (tile == WATER_TILE) & split
        in_water |= ~has_skin & ~land & (cover <= ICE_EDGE) & ~is_ice
        of_parts = area_mean(water, ice, cover) if (cell != cell) & ~land else cell
        temperature = ice if is_ice else water + skin.warm[i] if in_water else of_parts
        solved = skin.balanced[i] | (balance & skin.from_tiles[i])
        state.base.temperature[i] = temperature = ZERO_CELSIUS if solved else temperature
        skin.cooled[i], skin.warm[i] = in_water, skin.warm[i] if in_water else 0.0
        if split & (tile != CELL):
            state.ice[i] = tile == ICE_TILE
        if split & model.part:
            state.surface_type[i] = ICE if tile == ICE_TILE else OCEAN

        exists = state.flag[i] & flags.TILE_ABSENT == 0
        inputs.used[i] = gap = exists & (temperature != temperature)
        state.flag[i] |= (lacking if cover > ICE_EDGE else flags.MISSING_INPUT) * gap
        implausible = (temperature < COLDEST) | (temperature > WARMEST)
        melted = (tile == ICE_TILE) & split & (temperature > TRIPLE_POINT)
        state.flag[i] |= (
            flags.IMPLAUSIBLE_INPUT * implausible | flags.OUTSIDE_VALID_RANGE * melted
        ) * exists
    flag_skin(inputs, state)
    flag_faults(sea, flags.IMPLAUSIBLE_INPUT * (not has_skin), inputs.used, state)
    flag_faults(own, flags.IMPLAUSIBLE_INPUT, inputs.used, state)


@compiled
def average_skins(
    model: PackedModel, cell: State, ice: State, water: State, of_ice: Solution
) -> None:
    """Give the cell what the skin schemes have found for its tiles."""
    skin = cell.skin
    for i in lanes():
        if cell.split[i]:
            cover = cell.ice[i]
            mean = area_mean(water.base.temperature[i], ice.base.temperature[i], cover)
            cell.base.temperature[i] = mean if skin.from_tiles[i] else cell.base.temperature[i]
            failed = ice.flag[i] | water.flag[i] | of_ice.flag[i] & flags.NOT_CONVERGED
            cell.flag[i] |= failed * skin.from_tiles[i]
            skin.conduction[i] = cover * ice.skin.conduction[i]
            skin.melt[i] = cover * ice.skin.melt[i]
    if model.balance or model.cool_skin:
        update_for_skin(model, cell, skin.from_tiles)


@compiled
def average_fluxes(
    model: PackedModel,
    cell: State,
    ice: State,
    water: State,
    mean: Solution,
    of_ice: Solution,
    of_water: Solution,
) -> None:
    """Where a cell has both tiles, put the area mean of their fluxes in place of its own.

    The scales, ζ and the integrals become those that give these fluxes, without a gust.
    """
    k = model.functions.von_karman
    for i in lanes():
        if cell.split[i]:
            cover, wind, density = cell.ice[i], cell.speed[i], cell.density[i]
            on_water = formulas.stress(1.0, of_water.ustar[i], wind, of_water.speed[i])
            on_ice = formulas.stress(1.0, of_ice.ustar[i], wind, of_ice.speed[i])
            mean.ustar[i], mean.speed[i] = math.sqrt(area_mean(on_water, on_ice, cover)), wind
            mean.shf[i] = area_mean(of_water.shf[i], of_ice.shf[i], cover)
            mean.lhf[i] = area_mean(of_water.lhf[i], of_ice.lhf[i], cover)
            mean.evaporation[i] = area_mean(of_water.evaporation[i], of_ice.evaporation[i], cover)
            mean.buoyancy_flux[i] = area_mean(
                of_water.buoyancy_flux[i], of_ice.buoyancy_flux[i], cover
            )
            mean.d_theta[i] = area_mean(of_water.d_theta[i], of_ice.d_theta[i], cover)
            mean.d_q[i] = area_mean(of_water.d_q[i], of_ice.d_q[i], cover)
            cell.skin.cool[i], cell.skin.warm[i] = water.skin.cool[i], water.skin.warm[i]

            # The cell is without turbulence only if both tiles are.
            no_turbulence = of_water.flag[i] & of_ice.flag[i] & flags.NO_TURBULENT_SOLUTION
            either = (of_water.flag[i] | of_ice.flag[i]) & ~flags.NO_TURBULENT_SOLUTION
            of_cell = mean.flag[i] * model.split  # whose ζ is an output too
            mean.flag[i] = either | no_turbulence | ice.flag[i] | water.flag[i] | of_cell
            ustar = mean.ustar[i]
            inverse = formulas.inverse_obukhov_length(ustar, mean.buoyancy_flux[i], k)
            mean.zeta[i] = math.inf if no_turbulence else inverse * mean.height[MOMENTUM, i]
            per_flux = 0.0 if no_turbulence else -1 / (density * ustar)
            mean.tstar[i] = mean.shf[i] * per_flux * (1 / CP)
            mean.qstar[i] = qstar = mean.evaporation[i] * per_flux
            mean.integral[MOMENTUM, i] = math.inf if no_turbulence else k * wind / ustar
            mean.integral[HEAT, i] = (
                math.inf if no_turbulence else k * mean.d_theta[i] / mean.tstar[i]
            )
            moist = k * mean.d_q[i] / qstar if qstar == qstar else mean.integral[HEAT, i]
            mean.integral[MOISTURE, i] = math.inf if no_turbulence else moist
