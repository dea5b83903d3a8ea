"""The steps that the kernel can take, and how Python has it take them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sfcflux.core.block import Block, Reader
from sfcflux.core.model import Model
from sfcflux.core.rows import LANES, MOST_STRIPS, address, aligned
from sfcflux.core.state import OF_ROUGHNESS, OUTPUTS, USUAL, Solution, State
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
    FLUXES,  # set the scales and the fluxes
    FLAG_RANGE,  # flag what is past the range of the functions
    DIAGNOSE,  # write the outputs
) = range(10)

_NUMBERS = {name: number for number, name in enumerate(OUTPUTS)} | {"flag": 0}
#: Where DIAGNOSE writes the output of a number in `OUTPUTS`; the flag is that of two bytes.
TARGET = np.dtype([(name, np.int64) for name in ("number", "address", "item_size")])
_NO_BLOCK = Block(Reader({}), [])


def exact_steps(model: Model, names: Sequence[str] = (*OUTPUTS, "flag")) -> list[int]:
    """Return the steps of the exact method, without those that the outputs `names` do not need."""
    numbers = [_NUMBERS[name] for name in names]
    settle = [SETTLE] * bool(
        max(numbers) >= OF_ROUGHNESS or "rib_nielsen" in names or model.canopy_height
    )
    carry = [SEARCH_REFERENCE, *settle, CARRY] * (min(numbers) < USUAL)
    if max(numbers) < USUAL and "flag" not in names:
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


def run(
    program: Sequence[int],
    model: Model,
    state: State,
    solution: Solution,
    *,
    block: Block | None = None,
    results: Mapping[str, Any] | None = None,
) -> None:
    """Take a block, or else all of a state, through the steps, in one call without the GIL.

    DIAGNOSE fills `results`: contiguous arrays of floats, and of int16 for the flag.
    """
    from sfcflux.core import kernel

    strips = state.records.size
    assert strips == solution.records.size <= MOST_STRIPS
    size, block = block.size if block else strips * LANES, block or _NO_BLOCK
    targets = [(_NUMBERS[n], address(a), a.itemsize) for n, a in (results or {}).items()]
    functions = model.functions, reference()
    tables = [_located(table) for f in functions for table in (f.momentum, f.heat)]
    lists = np.array(program, np.int64), block.readings, np.array(targets, TARGET)
    records = np.array(tables), block.inputs, model.packed.records, state.records, solution.records
    workspace = aligned(kernel.WORKSPACE, 1)
    kernel.run(
        *map(address, (*lists, *records, workspace)), *map(len, lists), strips, block.start, size
    )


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
