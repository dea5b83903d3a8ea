"""Prepare, solve, diagnose: the way of every point."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sfcflux.core import steps
from sfcflux.core.block import Block
from sfcflux.core.known_fluxes import solve_known_fluxes
from sfcflux.core.model import Model
from sfcflux.core.one_level import solve_carried
from sfcflux.core.rows import LANES, address
from sfcflux.core.state import Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas.boundary_layer import coriolis_parameter

#: The strips that the kernel solves at a time. With fewer, lanes idle while the last points
#: converge; with more, they fall out of the cache.
_STRIPS = 4096 // LANES

_HUGE_PAGE = 2**21  # bytes, on Linux

#: A flat array for each output, with an element, or a row of them, for each point of a block.
Results = Mapping[str, Any]


def _blank_tiles(model: Model, strips: int) -> list[steps.Layer]:
    return [(State.zeros(strips), Solution.zeros(strips)) for _ in range(2 * model.layered)]


def prepare(block: Block, model: Model) -> State:
    """Return the state of a block's points: in SI units, with their surface and their flag."""
    state, tiles = State.zeros(block.strips), _blank_tiles(model, block.strips)
    steps.run([steps.PREPARE], model, state, Solution.zeros(block.strips), tiles=tiles, block=block)
    state.tiles = tuple(tile for tile, _ in tiles)
    for each in (state, *state.tiles):
        if "brunt_vaisala_frequency" in block:
            each.frequency = block.take("brunt_vaisala_frequency")[0]
            if "coriolis_parameter" in block:
                each.coriolis = np.abs(block.take("coriolis_parameter")[0])
            else:
                each.coriolis = np.abs(coriolis_parameter(block.take("latitude")[0]))
        each.block = block
    return state


def _solve_in_numpy(state: State, model: Model) -> Solution:
    """Solve one layer by a formula or from known fluxes, until its skin and its laws agree."""
    once = solve_known_fluxes if model.method.known_fluxes else solve_carried
    solution, moving = once(state, model), np.ones_like(state.land)
    while model.iterates:
        solution.exact = moving
        steps.run([steps.ADJUST], model, state, solution)
        moving = solution.exact.copy()
        if not moving.any():
            break
        solution = once(state, model)
    return solution


def solve(state: State, model: Model) -> Solution:
    """Return ζ, the profiles and the fluxes by the model's method."""
    strips = state.records.size
    if model.solves_as_measured:
        solution, tiles = Solution.zeros(strips), [(t, Solution.zeros(strips)) for t in state.tiles]
        steps.run(steps.exact_steps(model), model, state, solution, tiles=tiles)
    else:
        tiles = [(tile, _solve_in_numpy(tile, model)) for tile in state.tiles]
        if tiles and model.iterates:
            steps.run([steps.JOIN_SKINS], model, state, tiles[0][1], tiles=tiles)
        solution = _solve_in_numpy(state, model)
        if model.tile == "mean":
            steps.run([steps.AVERAGE], model, state, solution, tiles=tiles)
    solution.model, solution.tiles = model, tuple(of_tile for _, of_tile in tiles)
    return solution


def diagnose(state: State, solution: Solution, names: Sequence[str]) -> dict[str, Values]:
    """Return the named outputs in strips, with NaN at the points that have no result."""
    shape = state.records.size, LANES
    results = {name: np.empty(shape, np.int16 if name == "flag" else float) for name in names}
    steps.run([steps.DIAGNOSE], solution.model, state, solution, results=results)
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
    writing = steps.output_steps(model, names)
    if model.solves_as_measured:  # all three steps in one compiled call
        strips = min(block.strips, _STRIPS) or 1
        program = [steps.PREPARE, *steps.exact_steps(model, names), *writing]
        state, solution = State.zeros(strips), Solution.zeros(strips)
        tiles = _blank_tiles(model, strips)
        return steps.bind(
            program, model, state, solution, tiles=tiles, block=block, results=results
        )

    def in_parts() -> None:
        with np.errstate(all="ignore"):  # the flags account for infinities and NaN
            for part in block.parts():
                state = prepare(part, model)
                solution = solve(state, model)
                rest = {name: values[part.start :] for name, values in results.items()}
                tiles = list(zip(state.tiles, solution.tiles, strict=True))
                steps.run(writing, model, state, solution, tiles=tiles, block=part, results=rest)

    return in_parts


def fill_fluxes(block: Block, results: Results, *, model: Model) -> None:
    """Fill the results at once."""
    bind_fluxes(block, results, model)()
