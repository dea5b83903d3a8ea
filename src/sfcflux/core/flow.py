"""Prepare, solve, diagnose: the way of every point."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sfcflux.compiler.records import LANES, address
from sfcflux.core import driver, programs
from sfcflux.core.block import Block
from sfcflux.core.known_fluxes import solve_known_fluxes
from sfcflux.core.layout import steps
from sfcflux.core.model import Model
from sfcflux.core.one_level import solve_at_wind_height
from sfcflux.core.state import Layer, State
from sfcflux.formulas import Values
from sfcflux.formulas.boundary_layer import coriolis_parameter

#: The strips that the kernel solves at a time. With fewer, lanes idle while the last points
#: converge; with more, they fall out of the cache.
_STRIPS = 4096 // LANES

_HUGE_PAGE = 2**21  # bytes, on Linux

#: A flat array for each output, with an element, or a row of them, for each point of a block.
Results = Mapping[str, Any]


def _blank_layers(model: Model, strips: int) -> list[Layer]:
    """Return the cell's layer, and those of its ice and its water if the model solves them."""
    return [Layer.zeros(strips) for _ in range(3 if model.layered else 1)]


def _prepared_layers(block: Block, model: Model) -> list[Layer]:
    layers = _blank_layers(model, block.strips)
    driver.run([steps.PREPARE], model, *layers, block=block)
    for state, _ in layers if "brunt_vaisala_frequency" in block else ():
        state.frequency = block.take("brunt_vaisala_frequency")[0]
        if "coriolis_parameter" in block:
            state.coriolis = np.abs(block.take("coriolis_parameter")[0])
        else:
            state.coriolis = np.abs(coriolis_parameter(block.take("latitude")[0]))
    return layers


def prepare(block: Block, model: Model) -> State:
    """Return the state of a block's points: in SI units, with their surface and their flag."""
    return _prepared_layers(block, model)[0].state


def _solve_in_numpy(block: Block, model: Model, layer: Layer) -> None:
    """Solve one layer by a formula or from known fluxes, until its skin and its laws converge."""
    solve_once = solve_known_fluxes if model.method.known_fluxes else solve_at_wind_height
    solve_once(block, model, layer)
    solution, changed = layer.solution, np.ones_like(layer.state.land)
    while model.iterates:
        solution.selected = changed
        driver.run([steps.FEEDBACK], model, layer)
        changed = solution.selected.copy()
        if not changed.any():
            break
        solution.records.view(np.uint8).fill(0)  # each solution starts blank
        solve_once(block, model, layer)


def _solved_layers(block: Block, model: Model) -> list[Layer]:
    cell, *tiles = layers = _prepared_layers(block, model)
    if model.solves_as_measured:
        driver.run(programs.exact_steps(model), model, *layers, block=block)
        return layers
    for tile in tiles:
        _solve_in_numpy(block, model, tile)
    if tiles and model.iterates:
        driver.run([steps.AVERAGE_SKINS], model, *layers)
    _solve_in_numpy(block, model, cell)
    if model.tile == "mean":
        driver.run([steps.AVERAGE_FLUXES], model, *layers)
    return layers


def solve(block: Block, model: Model) -> Layer:
    """Prepare a block's points, and find ζ, the profiles and the fluxes by the model's method."""
    return _solved_layers(block, model)[0]


def diagnose(layer: Layer, model: Model, names: Sequence[str]) -> dict[str, Values]:
    """Return the named outputs in strips, with NaN at the points that have no result."""
    shape = layer.state.records.size, LANES
    results = {name: np.empty(shape, np.int16 if name == "flag" else float) for name in names}
    driver.run([steps.DIAGNOSE], model, layer, results=results)
    return results


def empty_result(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Any:
    """Return ``np.empty(...)``. A large one starts on a huge page, which is far quicker to map."""
    size = math.prod(shape) * dtype.itemsize
    if size < 2 * _HUGE_PAGE:
        return np.empty(shape, dtype)
    memory = np.empty(size + -size % _HUGE_PAGE + _HUGE_PAGE, np.uint8)
    return np.ndarray(shape, dtype, memory, offset=-address(memory) % _HUGE_PAGE)


def fill(block: Block, results: Results, function: Callable[[Block], Mapping[str, Values]]) -> None:
    """Fill the results, a part at a time, with what a function in NumPy returns in strips."""
    with np.errstate(all="ignore"):  # the flags account for infinities and NaN
        for part in block.parts(max(math.prod(result.shape[1:]) for result in results.values())):
            values = function(part)
            for name, result in results.items():
                shape = result.shape[1:]
                whole = np.broadcast_to(values[name], (part.strips, LANES, *shape))
                result[part.start : part.start + part.size] = whole.reshape(-1, *shape)[: part.size]


def bind_fluxes(block: Block, results: Results, model: Model) -> Callable[[], None]:
    """Return a call that fills the results with the outputs of their names."""
    names = list(results)
    writing = programs.output_steps(model, names)
    if model.solves_as_measured:  # all three steps in one compiled call
        layers = _blank_layers(model, min(block.strips, _STRIPS) or 1)
        program = [steps.PREPARE, *programs.exact_steps(model, names), *writing]
        return driver.bind(program, model, *layers, block=block, results=results)

    def in_parts() -> None:
        with np.errstate(all="ignore"):  # the flags account for infinities and NaN
            for part in block.parts():
                rest = {name: values[part.start :] for name, values in results.items()}
                # The last part's layers live until here, so that their memory stays mapped.
                layers = _solved_layers(part, model)
                driver.run(writing, model, *layers, block=part, results=rest)

    return in_parts


def fill_fluxes(block: Block, results: Results, *, model: Model) -> None:
    """Fill the results at once."""
    bind_fluxes(block, results, model)()
