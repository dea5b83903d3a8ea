"""Put the solutions of a cell's ice and water together."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.constants import CP
from sfcflux.core import flags
from sfcflux.core.model import Model
from sfcflux.core.prepare.surface import with_skin
from sfcflux.core.state import MOMENTUM, Layer, Skin, Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas import surface_layer as formulas
from sfcflux.formulas.roughness import area_mean
from sfcflux.schemes.surfaces import SPLIT


class Tile(NamedTuple):
    """What a cell takes from the layer over one of its tiles."""

    flag: Values
    temperature: Values
    skin: Skin
    solution: Solution

    @classmethod
    def of(cls, layer: Layer) -> Self:
        """Return those parts of a layer."""
        state, solution = layer
        return cls(state.flag, state.base.temperature, state.skin, solution)

    @property
    def rib(self) -> Values:
        """Its Ri_b; NaN if it has none."""
        rib, *_, flag = self.solution.richardson
        return np.where(flags.fatal(self.flag | flag), math.nan, rib)


def with_mean_skin(cell: State, ice: Tile, water: Tile) -> State:
    """Return a cell with what the skin schemes have found for its tiles."""
    skin, own = cell.skin, cell.base.temperature
    mean = area_mean(water.temperature, ice.temperature, cell.ice)
    failed = ice.flag | water.flag | (ice.solution.flag & flags.NOT_CONVERGED)
    skin = skin._replace(
        conduction=np.where(cell.split, cell.ice * ice.skin.conduction, skin.conduction),
        melt=np.where(cell.split, cell.ice * ice.skin.melt, skin.melt),
    )
    cell = replace(cell, skin=skin, flag=cell.flag | np.where(skin.from_tiles, failed, 0))
    return with_skin(cell, np.where(skin.from_tiles, mean, own), skin.from_tiles)


def _mean(model: Model, cell: Layer, ice: Tile, water: Tile) -> Solution:
    (state, own), of_ice, of_water = cell, ice.solution, water.solution
    k, wind = model.functions.von_karman, state.speed
    on_water, on_ice = (
        formulas.stress(1.0, tile.ustar, wind, tile.speed) for tile in (of_water, of_ice)
    )
    ustar = np.sqrt(area_mean(on_water, on_ice, state.ice))
    names = "shf", "lhf", "evaporation", "buoyancy_flux", "d_theta", "d_q"
    means = {n: area_mean(getattr(of_water, n), getattr(of_ice, n), state.ice) for n in names}
    mean = own._replace(ustar=ustar, speed=wind, **means)

    # The cell is without turbulence only if both tiles are.
    calm = flags.has(of_water.flag & of_ice.flag, flags.NO_TURBULENT_SOLUTION)
    flag = (of_water.flag | of_ice.flag) & ~flags.NO_TURBULENT_SOLUTION | ice.flag | water.flag
    flag |= flags.flag_where(calm, flags.NO_TURBULENT_SOLUTION)
    folded = of_water.folded | of_ice.folded
    if model.tile == SPLIT:  # the cell's own ζ is an output too
        flag, folded = flag | own.flag, folded | own.folded

    inverse_length = formulas.inverse_obukhov_length(ustar, mean.buoyancy_flux, k)
    per_flux = np.where(calm, 0.0, -1 / (state.density * ustar))
    tstar, qstar = mean.shf * per_flux / CP, mean.evaporation * per_flux
    heat = k * mean.d_theta / tstar
    integrals = k * wind / ustar, heat, np.where(np.isnan(qstar), heat, k * mean.d_q / qstar)
    return mean._replace(
        zeta=np.where(calm, math.inf, inverse_length * own.height[MOMENTUM]),
        integral=tuple(np.where(calm, math.inf, each) for each in integrals),
        tstar=tstar,
        qstar=qstar,
        flag=flag,
        folded=folded,
    )


def with_mean_fluxes(model: Model, cell: Layer, ice: Tile, water: Tile) -> Layer:
    """Where a cell has both tiles, put the area mean of their fluxes in place of its own.

    The scales, ζ and the integrals become those that give these fluxes, without a gust.
    """
    state, own = cell
    skin = state.skin._replace(
        cool=np.where(state.split, water.skin.cool, state.skin.cool),
        warm=np.where(state.split, water.skin.warm, state.skin.warm),
    )
    mean = only_where(state.split, lambda: _mean(model, cell, ice, water), own)
    return Layer(replace(state, skin=skin), mean)
