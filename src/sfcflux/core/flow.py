"""Prepare, solve, diagnose: the way of every point."""

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.core import exact, flags
from sfcflux.core.diagnose import diagnose
from sfcflux.core.iteration import iterate
from sfcflux.core.known_fluxes import solve_known_fluxes
from sfcflux.core.model import Model
from sfcflux.core.one_level import solve_at_wind_height
from sfcflux.core.prepare import prepare
from sfcflux.core.reading import Inputs
from sfcflux.core.screening import LARGEST_HEAT_FLUX
from sfcflux.core.solver.equations import Trial
from sfcflux.core.state import (
    EVERYWHERE,
    ICE,
    ICE_TILE,
    OCEAN,
    OF_THE_COVER,
    RICHARDSON,
    TILE_MEANS,
    WATER_TILE,
    Layer,
    State,
)
from sfcflux.core.tiles import Tile, with_mean_fluxes, with_mean_skin
from sfcflux.formulas import Values
from sfcflux.schemes.similarity import reference
from sfcflux.schemes.surfaces import SPLIT

#: The outputs that need no solution by the model's own method.
_WITHOUT_FLUXES = RICHARDSON | OF_THE_COVER


def _solve_once(inputs: Inputs, model: Model, state: State, start: Trial) -> Layer:
    """Solve a layer by the model's method, with its skin and its laws as they are."""
    if model.method.known_fluxes:
        return solve_known_fluxes(inputs, model, state)
    if not model.solves_as_measured:
        return Layer(state, solve_at_wind_height(inputs, model, state))
    solution = exact.solve_exactly(state, model, model.functions, EVERYWHERE, start)
    if model.functions is reference():
        solution = solution._replace(richardson=exact.richardson(state, model, solution))
    solution = exact.with_fluxes(state, model, solution)
    return Layer(
        state, solution._replace(flag=solution.flag | exact.range_flag(state, model, solution))
    )


def _solved(inputs: Inputs, model: Model, state: State, names: Collection[str]) -> Layer:
    """Return the layer of a state, solved as far as the outputs `names` need."""
    once = partial(_solve_once, inputs, model)
    state, solution = iterate(model, state, once) if model.iterates else once(state, Trial())

    # Ri_b always comes from the reference functions, so that no option of the method changes it.
    # Where nothing else is asked for, those are needed only at unequal heights.
    only_richardson = _WITHOUT_FLUXES.issuperset(names) and not model.iterates
    has_richardson = model.functions is reference() or not model.solves_as_measured
    if not model.method.known_fluxes and (only_richardson or not has_richardson):
        wanted = exact.needs_reference(state, model, for_lengths="rib_nielsen" in names)
        by_reference = exact.solve_exactly(state, model, reference(), wanted, Trial())
        solution = solution._replace(richardson=exact.richardson(state, model, by_reference))

    huge = (abs(solution.shf) > LARGEST_HEAT_FLUX) | (abs(solution.lhf) > LARGEST_HEAT_FLUX)
    huge &= ~flags.fatal(state.flag | solution.flag)
    flag = solution.flag | flags.flag_where(huge, flags.IMPLAUSIBLE_RESULT)
    return Layer(state, solution._replace(flag=flag))


def _cell_and_tiles(
    inputs: Inputs, model: Model, names: Collection[str]
) -> tuple[Layer, tuple[Tile, ...]]:
    """Return the layer of a cell; and if the model solves them, its ice and its water."""

    def tile(which: int) -> Tile:
        return Tile.of(_solved(inputs, model, prepare(inputs, model, which), names))

    state = prepare(inputs, model)
    tiles: tuple[Tile, ...] = ()
    if model.layered:
        tiles = only_where(state.split, lambda: (tile(ICE_TILE), tile(WATER_TILE)))
        state = with_mean_skin(state, *tiles) if model.iterates else state
    return _solved(inputs, model, state, names), tiles


def _warn_of_huge_fluxes(inputs: Inputs, layer: Layer) -> None:
    inputs.note("implausible_result", flags.has(layer.solution.flag, flags.IMPLAUSIBLE_RESULT))


def solve(inputs: Inputs, model: Model) -> Layer:
    """Prepare a point, and find ζ, the profiles and the fluxes by the model's method."""
    layer, tiles = _cell_and_tiles(inputs, model, ["flag"])
    layer = with_mean_fluxes(model, layer, *tiles) if model.tile == "mean" else layer
    _warn_of_huge_fluxes(inputs, layer)
    return layer


def fluxes(inputs: Inputs, *, model: Model, names: Collection[str]) -> dict[str, Values]:
    """Return the outputs of `fluxes()`, among them those that are named."""
    cell, tiles = _cell_and_tiles(inputs, model, names)
    mean = with_mean_fluxes(model, cell, *tiles) if model.tile in ("mean", SPLIT) else cell
    outputs = diagnose(inputs, model, mean)
    if model.tile == SPLIT:
        means = {name: outputs[name] for name in (*TILE_MEANS, "flag")}
        outputs = diagnose(inputs, model, cell) | means
    if not _WITHOUT_FLUXES.issuperset(names):
        only_of_cell = model.tile == SPLIT and {*TILE_MEANS, "flag"}.isdisjoint(names)
        _warn_of_huge_fluxes(inputs, cell if only_of_cell else mean)

    # A cell that is not split has the Ri_b of its own kind alone.
    state, rib = cell.state, outputs["rib"]
    for name, kind, tile in zip(("rib_ice", "rib_water"), (ICE, OCEAN), tiles, strict=False):
        of_tile = np.where(
            state.split, tile.rib, np.where(state.surface_type == kind, rib, math.nan)
        )
        outputs[name] = np.where(state.valid, of_tile, math.nan)
    return outputs
