"""Call the kernel: with a program of steps, or to look up the stability functions.

The kernel is imported where it is first needed, since that imports numba and may compile.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sfcflux.compiler.records import LANES, address, aligned
from sfcflux.core.block import Block
from sfcflux.core.flags import FATAL
from sfcflux.core.layout import steps
from sfcflux.core.layout.job import AS_FLAG, AS_FLOAT32, AS_FLOAT64, AS_INT8, MOST_STRIPS, Job
from sfcflux.core.model import Model
from sfcflux.core.programs import MEANS, OUTPUT_NUMBER
from sfcflux.core.state import OF_THE_COVER, RICHARDSON, Layer, Solution
from sfcflux.formulas import Values
from sfcflux.schemes.similarity import Similarity, reference
from sfcflux.schemes.tables import Table, bits_of_table

_STORED = {np.int8: AS_INT8, np.float32: AS_FLOAT32, np.float64: AS_FLOAT64}


def _target(program: Sequence[int], name: str, array: Any) -> tuple[int, ...]:
    """Return the fields of an output's `TARGET`."""
    is_mean = name in MEANS and steps.DIAGNOSE_MEANS in program
    step = steps.DIAGNOSE_MEANS if is_mean else steps.DIAGNOSE
    fatal = FATAL * (name not in OF_THE_COVER)
    stored = AS_FLAG if name == "flag" else _STORED[array.dtype.type]
    return (
        step,
        OUTPUT_NUMBER[name],
        name in RICHARDSON,
        fatal,
        stored,
        address(array),
        array.itemsize,
    )


def _located(table: Table) -> tuple[int, int]:
    return address(table), bits_of_table(table)


def bind(
    program: Sequence[int],
    model: Model,
    *layers: Layer,
    block: Block | None = None,
    results: Mapping[str, Any] | None = None,
) -> Callable[[], None]:
    """Return a call that takes a block, or else whole layers, through the steps without the GIL.

    The layers are the cell's, and then any of its ice and its water. PREPARE reads the block, which
    also gathers the warnings of FLAG_RANGE. DIAGNOSE fills `results`, which are contiguous arrays.
    """
    from sfcflux.core import kernel

    job, strips, results = Job.zeros(), layers[0].state.records.size, results or {}
    assert strips <= MOST_STRIPS
    assert block or {steps.PREPARE, steps.FLAG_RANGE}.isdisjoint(program)
    fields, workspace = job.records[0], aligned(kernel.WORKSPACE, 1)
    fields["program"][: len(program)], fields["step_count"] = program, len(program)
    fields["strips"], fields["size"] = strips, strips * LANES
    if block:
        fields["start"], fields["size"] = block.start, block.size
        fields["readings_at"] = address(block.readings)
        fields["reading_count"] = len(block.readings)
        fields["inputs_at"] = address(block.inputs)
    fields["model_at"], fields["workspace_at"] = address(model.packed.records), address(workspace)
    own, standard = model.functions, reference()
    fields["tables"] = [_located(own.momentum), _located(own.heat)]
    fields["reference_tables"] = [_located(standard.momentum), _located(standard.heat)]
    # Without tiles, the cell stands in for them.
    fields["layers"] = [(address(state.records), address(of.records)) for state, of in layers]
    spare = Solution.zeros(strips) if steps.ON_SPARE in program else layers[0].solution
    fields["spare_solutions_at"], fields["target_count"] = address(spare.records), len(results)
    for n, (name, array) in enumerate(results.items()):
        fields["targets"][n] = _target(program, name, array)
    job_at = address(job.records)

    def call(
        _alive: object = (job, model, standard, layers, spare, workspace, block, results),
    ) -> None:
        kernel.run(job_at)

    return call


def run(program: Sequence[int], model: Model, *layers: Layer, **more: Any) -> None:
    """Take the steps at once."""
    bind(program, model, *layers, **more)()


def _look_up(table: Table, zeta: Values, ratio: Values) -> tuple[Values, Values]:
    """Return Φ and φ at `ratio` times ζ."""
    from sfcflux.core import kernel

    zeta, ratio = (np.array(x, float, order="C") for x in np.broadcast_arrays(zeta, ratio))
    primitive, phi = np.empty_like(zeta), np.empty_like(zeta)
    workspace = aligned(kernel.WORKSPACE, 1)
    arrays = workspace, zeta, ratio, primitive, phi
    kernel.look_up(*_located(table), *map(address, arrays), zeta.size)
    return primitive, phi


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
