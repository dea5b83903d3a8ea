"""The steps that the kernel can take, and how Python has it take them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sfcflux.core.block import Block, Reader
from sfcflux.core.model import Model
from sfcflux.core.rows import LANES, MOST_STRIPS, address, aligned
from sfcflux.core.state import OF_ROUGHNESS, OUTPUTS, RICHARDSON, Solution, State
from sfcflux.formulas import Values
from sfcflux.schemes.similarity import Similarity, reference
from sfcflux.schemes.tables import Table, bits_of_table

(
    PREPARE,  # read the inputs, and set the state
    BEGIN,  # start a solution for all sound points
    BEGIN_TO_CARRY,  # or only for those whose Ri_b needs one
    SEARCH,  # find ζ and the integrals with the model's functions
    SEARCH_REFERENCE,  # or with the reference ones
    SETTLE,  # set the roughness lengths of the solution
    CARRY,  # set Ri_b
    OTHER_RICHARDSON,  # and its variants
    FLUXES,  # set the scales and the fluxes
    FLAG_RANGE,  # flag what is past the range of the functions
    DIAGNOSE,  # write the outputs
) = range(11)

_NUMBERS = {name: number for number, name in enumerate(OUTPUTS)} | {"flag": 0}
#: Where DIAGNOSE writes the output of a number in `OUTPUTS`; the flag is that of two bytes.
TARGET = np.dtype([(name, np.int64) for name in ("number", "richardson", "address", "item_size")])
_NO_INPUTS = Reader({})


def exact_steps(model: Model, names: Sequence[str] = (*OUTPUTS, "flag")) -> list[int]:
    """Return the steps of the exact method, without those that the outputs `names` do not need."""
    needs_lengths = max(_NUMBERS[name] for name in names) >= OF_ROUGHNESS
    settle = [SETTLE] if needs_lengths or model.canopy_height else []
    carry = [SEARCH_REFERENCE, *settle, CARRY] if {"flag", *RICHARDSON} & {*names} else []
    if (RICHARDSON - {"rib"}) & {*names}:
        carry.append(OTHER_RICHARDSON)
    if RICHARDSON.issuperset(names):
        return [BEGIN_TO_CARRY, *carry]
    # Ri_b always comes from the reference functions, so that no option of the method changes it.
    if carry and model.functions is reference():
        return [BEGIN, *carry, FLUXES, FLAG_RANGE]
    return [
        *([BEGIN_TO_CARRY, *carry] if carry else []),
        BEGIN,
        SEARCH,
        *settle,
        FLUXES,
        FLAG_RANGE,
    ]


def bind(
    program: Sequence[int],
    model: Model,
    state: State,
    solution: Solution,
    *,
    block: Block | None = None,
    results: Mapping[str, Any] | None = None,
) -> Callable[[], None]:
    """Return a call that takes a block, or else all of a state, through the steps without the GIL.

    DIAGNOSE fills `results`: contiguous arrays of floats, and of int16 for the flag.
    """
    from sfcflux.core import kernel

    strips = state.records.size
    assert strips == solution.records.size <= MOST_STRIPS
    size, block = (
        block.size if block else strips * LANES,
        block or getattr(state, "block", None) or Block(_NO_INPUTS, []),
    )
    targets = [
        field
        for name, array in (results or {}).items()
        for field in (_NUMBERS[name], name in RICHARDSON, address(array), array.itemsize)
    ]
    functions = model.functions, reference()
    tables = [field for f in functions for t in (f.momentum, f.heat) for field in _located(t)]
    integers = np.array([*tables, *program, *targets], np.int64)
    workspace = aligned(kernel.WORKSPACE, 1)
    records = block.readings, block.inputs, model.packed.records, state.records, solution.records
    counts = len(program), len(block.readings), len(results or ()), strips
    arrays = integers, *records, workspace
    arguments = *map(address, arrays), *counts, block.start, size

    def call(_alive: object = (arrays, block, functions, results)) -> None:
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

    rows, workspace = (
        np.array(np.broadcast_arrays(zeta, ratio), float, order="C"),
        aligned(kernel.WORKSPACE, 1),
    )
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
