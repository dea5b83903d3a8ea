"""The compiled functions that Python calls. An argument that ends in `_at` is an address."""

import numpy as np

from sfcflux.compiler.cache import entry
from sfcflux.compiler.memory import array_at
from sfcflux.compiler.records import LANES, padded
from sfcflux.compiler.rows import copy
from sfcflux.core.kernel import exact, feedback, integrals, solve, tiles
from sfcflux.core.kernel.diagnose import diagnose, richardson_of_tile
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.kernel.prepare import omit_unless_split, prepare, read_strip
from sfcflux.core.kernel.reading import float64_at, int16_at, read, write
from sfcflux.core.layout import steps
from sfcflux.core.layout.inputs import INPUT_ROWS, READING
from sfcflux.core.layout.job import Job
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import (
    CELL,
    ICE,
    ICE_TILE,
    MOMENTUM,
    OCEAN,
    OUTPUT_ROWS,
    WATER_TILE,
    Solution,
    State,
)

#: The memory that the kernel works in.
WORKSPACE = padded(np.dtype([("outputs", OUTPUT_ROWS), ("pool", Pool.dtype)], align=True))

_jobs, _readings, _inputs = map(array_at, (Job.dtype, READING, INPUT_ROWS))
_models, _workspaces = map(array_at, (PackedModel.dtype, WORKSPACE))
_states, _solutions = map(array_at, (State.dtype, Solution.dtype))


@entry
def run(job_at: int) -> None:
    """Take the points of a `Job` through its program, as many at a time as its layers hold."""
    job = _jobs(job_at)[0]
    inputs, readings = _inputs(job.inputs_at)[0], _readings(job.readings_at)
    model, workspace = _models(job.model_at)[0], _workspaces(job.workspace_at)[0]
    pool, out, last_output = workspace.pool, workspace.outputs, 0
    for n in range(job.target_count):
        last_output = max(last_output, job.targets[n].number)
    for done in range(0, job.size, job.strips * LANES):
        strips = min(job.strips, (job.size - done + LANES - 1) // LANES)
        n, loop_start, layer, again, on_spare, pool.resumes = 0, 0, CELL, False, False, False
        while n < job.step_count:
            # The steps that steer the program.
            step, n = job.program[n], n + 1
            if step == steps.ON_SPARE:
                on_spare = True
            elif step >= steps.ON_CELL:
                layer, on_spare = step - steps.ON_CELL, False
            elif step == steps.REPEAT:
                n, pool.resumes, again = loop_start if again else n, again, False
            elif step == steps.BEGIN:
                loop_start = n
            states = _states(job.layers[layer].states)
            kept = _solutions(job.layers[layer].solutions)
            solutions = _solutions(job.spare_solutions_at) if on_spare else kept
            own = step == steps.SEARCH or step == steps.FLAG_FOLDS
            pool.functions = model.functions if own else model.reference
            pool.tables = job.tables if own else job.reference_tables

            # The steps that take all strips together.
            if step == steps.SEARCH or step == steps.SEARCH_REFERENCE:
                exact.solve_exactly(pool, model, states, solutions, strips)
            elif step == steps.ROUGHNESS or step == steps.ROUGHNESS_OF_SELECTED:
                everywhere = step == steps.ROUGHNESS
                exact.update_roughness_lengths(pool, model, states, solutions, strips, everywhere)
            elif step == steps.FLAG_FOLDS:
                exact.flag_folds(pool, model, states, solutions, strips)

            # The steps that take one strip at a time.
            for strip in range(strips):
                state, solution, first = states[strip], solutions[strip], done + strip * LANES
                count = min(LANES, job.size - first)
                ice = _states(job.layers[ICE_TILE].states)[strip]
                water = _states(job.layers[WATER_TILE].states)[strip]
                of_ice = _solutions(job.layers[ICE_TILE].solutions)[strip]
                of_water = _solutions(job.layers[WATER_TILE].solutions)[strip]
                if step == steps.PREPARE:
                    start = job.start + first
                    read_strip(readings, job.reading_count, start, count, not first, inputs, state)
                    if model.layered:  # the tiles share the faults of those inputs
                        copy(state.flag, ice.flag)
                        copy(state.flag, water.flag)
                    for tile in range(1 + 2 * model.layered):
                        of_tile = _states(job.layers[tile].states)[strip]
                        if not (tile and omit_unless_split(state, of_tile)):
                            prepare(inputs, pool, model, of_tile, tile or model.tile)
                elif step == steps.BEGIN or step == steps.BEGIN_REFERENCE:
                    solve.begin(state, model, step == steps.BEGIN, solution)
                elif step == steps.RICHARDSON_NUMBER:
                    solve.adjust_to_wind_height(pool, model, state, solution, kept[strip])
                elif step == steps.OTHER_RICHARDSON:
                    solve.set_other_richardson(state, model, solution, kept[strip])
                elif step == steps.FLUXES:
                    solve.set_fluxes(state, model, solution)
                elif step == steps.FEEDBACK:
                    again |= feedback.update(pool, model, state, solution)
                elif step == steps.FLAG_RANGE:
                    solve.flag_range(inputs, state, model, solution)
                elif step == steps.AVERAGE_SKINS:
                    tiles.average_skins(model, state, ice, water, of_ice)
                elif step == steps.AVERAGE_FLUXES:
                    tiles.average_fluxes(model, state, ice, water, solution, of_ice, of_water)
                elif step == steps.DIAGNOSE or step == steps.DIAGNOSE_MEANS:
                    diagnose(state, solution, model, last_output, out)
                    if model.layered and step == steps.DIAGNOSE:
                        richardson_of_tile(state, solution, ice, of_ice, ICE, out.rib_ice)
                        richardson_of_tile(state, solution, water, of_water, OCEAN, out.rib_water)
                    for target in range(job.target_count):
                        if job.targets[target].step == step:
                            write(out, state, solution, job.targets[target], first, count)


@entry
def take(
    reading_at: int, inputs_at: int, values_at: int, faults_at: int, start: int, size: int
) -> None:
    """Write the strips of one input, and their faults."""
    reading = _readings(reading_at)[0]
    source = _inputs(inputs_at)[0].numbered[reading.number]
    for first in range(0, size, LANES):
        read(reading, start + first, min(LANES, size - first), source)
        for i in range(LANES):
            float64_at(values_at)[first + i] = source.values[i]
            int16_at(faults_at)[first + i] = source.fault[i]
            source.flagged |= source.fault[i]


@entry
def look_up(
    table_at: int,
    bits: int,
    workspace_at: int,
    zeta_at: int,
    ratio_at: int,
    primitive_at: int,
    phi_at: int,
    size: int,
) -> None:
    """Write Φ and φ at each ζ times its ratio."""
    pool = _workspaces(workspace_at)[0].pool
    pool.tables[MOMENTUM].address, pool.tables[MOMENTUM].bits = table_at, bits
    for first in range(0, size, LANES):
        count = min(LANES, size - first)
        for i in range(count):
            zeta = integrals.within_table(float64_at(zeta_at)[first + i])
            pool.argument[i] = float64_at(ratio_at)[first + i] * zeta
        integrals.look_up(pool, MOMENTUM, integrals.TOP)
        for i in range(count):
            float64_at(primitive_at)[first + i] = pool.primitive[integrals.TOP, i]
            float64_at(phi_at)[first + i] = pool.phi[integrals.TOP, i]
