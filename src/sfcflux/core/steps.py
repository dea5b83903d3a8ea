"""The steps that the kernel can take, and how Python has it take them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sfcflux.core.block import Block, Reader
from sfcflux.core.flags import FATAL
from sfcflux.core.model import Model
from sfcflux.core.rows import LANES, MOST_STRIPS, address, aligned
from sfcflux.core.state import (
    OF_ROUGHNESS,
    OF_THE_COVER,
    OUTPUTS,
    RICHARDSON,
    TILE_MEANS,
    Solution,
    State,
)
from sfcflux.formulas import Values
from sfcflux.schemes.similarity import Similarity, reference
from sfcflux.schemes.surfaces import SPLIT
from sfcflux.schemes.tables import Table, bits_of_table

(
    PREPARE,  # read the inputs, and set the state; those of the tiles too, if the model is layered
    BEGIN,  # start a solution for all sound points
    BEGIN_TO_CARRY,  # or only for those whose Ri_b needs one
    SEARCH,  # find ζ and the integrals with the model's functions
    SEARCH_REFERENCE,  # or with the reference ones
    SETTLE,  # set the roughness lengths of the solution
    SETTLE_SELECTED,  # or only those of the points just solved
    CARRY,  # set Ri_b
    OTHER_RICHARDSON,  # and its variants
    FLUXES,  # set the scales and the fluxes
    ADJUST,  # change the skin and the sea's laws to suit them, and select the points that changed
    REPEAT,  # if there are any, go back to the step after BEGIN
    FLAG_FOLDS,  # flag what lies past a fold
    FLAG_RANGE,  # and what is past the range of the functions
    JOIN_SKINS,  # give the cell the mean skin of its tiles
    AVERAGE,  # and their mean fluxes
    DIAGNOSE,  # write the outputs
    DIAGNOSE_MEANS,  # in a split cell, those that are means of its tiles
    ON_CELL,  # take the next steps on the first layer,
    ON_ICE,  # on its ice,
    ON_WATER,  # on its water,
    ON_SPARE,  # or on the same layer with a spare solution, from which only Ri_b is kept
) = range(22)

#: A state and its solution.
Layer = tuple[State, Solution]

_NUMBERS = {name: number for number, name in enumerate(OUTPUTS)} | {"flag": 0}
#: The step that writes the output of a number in `OUTPUTS`, the bits that make it NaN, and where
#: it goes. The flag is the output of two bytes.
TARGET = np.dtype(
    [(name, np.int64) for name in ("step", "number", "richardson", "fatal", "address", "item_size")]
)
_NO_INPUTS = Reader({})
_MEANS = TILE_MEANS | {"flag"}
_OF_A_TILE = {"rib_ice", "rib_water"}


def _solving(model: Model, settle: list[int], *, flagged: bool) -> list[int]:
    """Return the steps that solve a layer with the model's own functions."""
    folds = [FLAG_FOLDS] * flagged
    if not model.iterates:
        return [BEGIN, SEARCH, *folds, *settle, FLUXES, FLAG_RANGE]
    each_time = [SETTLE_SELECTED] if model.packed.sided_kinds or model.canopy_height else []
    last = [] if each_time else settle
    return [BEGIN, SEARCH, *each_time, FLUXES, ADJUST, REPEAT, *folds, *last, FLAG_RANGE]


def _layer_steps(model: Model, names: Sequence[str], layer: int, *, with_rib: bool) -> list[int]:
    """Return the steps that give the outputs `names` of one layer."""
    needs_lengths, flagged = max(_NUMBERS[name] for name in names) >= OF_ROUGHNESS, "flag" in names
    settle = [SETTLE] if needs_lengths or model.canopy_height else []
    carry = [CARRY] if with_rib else []
    if {"rib_uncorrected", "rib_nielsen"} & {*names}:
        carry.append(OTHER_RICHARDSON)
    # Ri_b always comes from the reference functions, so that no option of the method changes it.
    to_carry = [BEGIN_TO_CARRY, SEARCH_REFERENCE, *settle, *carry] if carry else []
    if (RICHARDSON | OF_THE_COVER).issuperset(names) and not model.iterates:
        return to_carry
    solving = _solving(model, settle, flagged=flagged)
    if model.functions is reference():
        place = len(solving) if model.iterates else solving.index(FLUXES)
        solving[place:place] = carry
    elif carry:
        solving += [ON_SPARE, *to_carry, layer]
    return solving


def exact_steps(model: Model, names: Sequence[str] = (*OUTPUTS, "flag")) -> list[int]:
    """Return the steps of the exact method, without those that the outputs `names` do not need."""
    cell = _layer_steps(model, names, ON_CELL, with_rib=bool({*RICHARDSON, "flag"} & {*names}))
    if not model.layered:
        return cell
    averaged = model.tile == "mean" and not (RICHARDSON | OF_THE_COVER).issuperset(names)
    of_tiles = [name for name in names if name in {*_OF_A_TILE, "flag"}]
    if averaged or model.iterates or not TILE_MEANS.isdisjoint(names):
        of_tiles.append("shf")
    tiles = []
    for layer in (ON_ICE, ON_WATER) if of_tiles else ():
        with_rib = not _OF_A_TILE.isdisjoint(names)
        tiles += [layer, *_layer_steps(model, of_tiles, layer, with_rib=with_rib)]
    return [*tiles, ON_CELL, *[JOIN_SKINS] * model.iterates, *cell, *[AVERAGE] * averaged]


def output_steps(model: Model, names: Sequence[str]) -> list[int]:
    """Return the steps that write the outputs `names` of a solved cell."""
    if model.tile != SPLIT or _MEANS.isdisjoint(names):
        return [DIAGNOSE]
    return [*[DIAGNOSE] * (not _MEANS.issuperset(names)), AVERAGE, DIAGNOSE_MEANS]


def _target(program: Sequence[int], name: str, array: Any) -> tuple[int, ...]:
    """Return the fields of an output's `TARGET`."""
    step = DIAGNOSE_MEANS if name in _MEANS and DIAGNOSE_MEANS in program else DIAGNOSE
    fatal = FATAL * (name not in OF_THE_COVER)
    return step, _NUMBERS[name], name in RICHARDSON, fatal, address(array), array.itemsize


def bind(
    program: Sequence[int],
    model: Model,
    state: State,
    solution: Solution,
    *,
    tiles: Sequence[Layer] = (),
    block: Block | None = None,
    results: Mapping[str, Any] | None = None,
) -> Callable[[], None]:
    """Return a call that takes a block, or else all of a state, through the steps without the GIL.

    `tiles` are the ice's and the water's. DIAGNOSE fills `results`, which are contiguous arrays.
    """
    from sfcflux.core import kernel

    strips = state.records.size
    assert strips == solution.records.size <= MOST_STRIPS
    size = block.size if block else strips * LANES
    block = block or getattr(state, "block", None) or Block(_NO_INPUTS, [])
    targets = [n for item in (results or {}).items() for n in _target(program, *item)]
    functions, first = (model.functions, reference()), (state, solution)
    tables = [field for f in functions for t in (f.momentum, f.heat) for field in _located(t)]
    spare = Solution.zeros(strips) if ON_SPARE in program else solution
    layers = first, *(tiles or (first, first)), (spare,)
    places = [address(part.records) for layer in layers for part in layer]
    integers = np.array([*tables, *places, *program, *targets], np.int64)
    workspace = aligned(kernel.WORKSPACE, 1)
    counts = len(program), len(block.readings), len(results or ()), strips
    arrays = integers, block.readings, block.inputs, model.packed.records, workspace
    arguments = *map(address, arrays), *counts, block.start, size

    def call(_alive: object = (arrays, layers, block, functions, results)) -> None:
        kernel.run(*arguments)

    return call


def run(
    program: Sequence[int], model: Model, state: State, solution: Solution, **more: Any
) -> None:
    """Take the steps at once."""
    bind(program, model, state, solution, **more)()


def _located(table: Table) -> tuple[int, int]:
    return address(table), bits_of_table(table)


def _look_up(table: Table, zeta: Values, ratio: Values) -> tuple[Values, Values]:
    """Return Φ and φ at `ratio` times ζ."""
    from sfcflux.core import kernel

    rows = np.array(np.broadcast_arrays(zeta, ratio), float, order="C")
    workspace = aligned(kernel.WORKSPACE, 1)
    kernel.look_up(*_located(table), address(workspace), address(rows), rows[0].size)
    return rows[0], rows[1]


def integral_m(functions: Similarity, zeta: Values, top: Values, bottom: Values) -> Values:
    """Return F_m, the integral of φ_m over ln z between heights given as multiples of ζ's."""
    return (
        _look_up(functions.momentum, zeta, top)[0] - _look_up(functions.momentum, zeta, bottom)[0]
    )


def integral_h(functions: Similarity, zeta: Values, top: Values, bottom: Values) -> Values:
    """Return F_h or F_q likewise, with the neutral Prandtl number in it."""
    table = functions.heat
    return functions.prandtl * (_look_up(table, zeta, top)[0] - _look_up(table, zeta, bottom)[0])


def gradients(functions: Similarity, zeta: Values) -> tuple[Values, Values]:
    """Return φ_m, and φ_h, which is the Prandtl number at neutral."""
    phi_m, phi_h = (_look_up(table, zeta, 1.0)[1] for table in (functions.momentum, functions.heat))
    return phi_m, functions.prandtl * phi_h
