"""Prepare, solve, diagnose: the way of every point."""

import math
from collections.abc import Collection
from dataclasses import replace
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
from sfcflux.schemes.surfaces import PARTS, SPLIT

#: The outputs that need no solution by the model's own method.
_WITHOUT_FLUXES = RICHARDSON | OF_THE_COVER
_OF_A_TILE = {"rib_ice": ICE, "rib_water": OCEAN}


def _solve_once(inputs: Inputs, model: Model, state: State, start: Trial) -> Layer:
    """Solve a layer by the model's method, with its skin and its laws as they are."""
    if model.method.known_fluxes:
        return solve_known_fluxes(inputs, model, state)
    if not model.solves_as_measured:
        return Layer(state, solve_at_wind_height(inputs, model, state))
    solution = exact.solve_exactly(state, model, model.functions, EVERYWHERE, start)
    return Layer(state, exact.with_fluxes(state, model, solution))


def _solved(inputs: Inputs, model: Model, state: State, names: Collection[str]) -> Layer:
    """Return the layer of a state, solved as far as the outputs `names` need."""
    once = partial(_solve_once, inputs, model)
    state, solution = iterate(model, state, once) if model.iterates else once(state, Trial())
    flag = solution.flag
    if model.solves_as_measured:
        flag = flag | exact.range_flag(state, model, solution)

    # Ri_b always comes from the reference functions, so that no option of the method changes it.
    # Where nothing else is asked for, those are needed only at unequal heights.
    only_richardson = _WITHOUT_FLUXES.issuperset(names) and not model.iterates
    if model.solves_as_measured or (only_richardson and not model.method.known_fluxes):
        by_reference = solution
        if only_richardson or model.functions is not reference():
            wanted = exact.needs_reference(state, model, for_lengths="rib_nielsen" in names)
            by_reference = exact.solve_exactly(state, model, reference(), wanted, Trial())
        solution = solution._replace(richardson=exact.richardson(state, model, by_reference))

    huge = (abs(solution.shf) > LARGEST_HEAT_FLUX) | (abs(solution.lhf) > LARGEST_HEAT_FLUX)
    huge &= ~flags.fatal(state.flag | solution.flag)
    flag = flag | flags.flag_where(huge, flags.IMPLAUSIBLE_RESULT)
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
    for (name, kind), tile in zip(_OF_A_TILE.items(), tiles, strict=False):
        of_tile = np.where(
            state.split, tile.rib, np.where(state.surface_type == kind, rib, math.nan)
        )
        outputs[name] = np.where(state.valid, of_tile, math.nan)
    return outputs


def by_part(
    inputs: Inputs, *, model: Model, names: Collection[str]
) -> dict[str, tuple[Values, Values]]:
    """Return those outputs for the two `PARTS` of a cell. One that is not split has no leads."""

    def of_part(part: str) -> dict[str, Values]:
        outputs = fluxes(inputs, model=replace(model, tile=part), names=names)
        for name, kind in _OF_A_TILE.items():
            outputs[name] = np.where(outputs["surface_type"] == kind, outputs["rib"], math.nan)
        return {name: outputs[name] for name in ("surface_type", "tile_fraction", *names)}

    first = of_part(PARTS[0])
    absent = {"flag": flags.TILE_ABSENT, "surface_type": first["surface_type"]}
    none = {name: absent.get(name, math.nan) for name in first}
    leads = only_where(first["tile_fraction"] < 1, partial(of_part, PARTS[1]), none)
    return {name: (first[name], leads[name]) for name in names}
