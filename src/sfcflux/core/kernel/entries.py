"""The compiled functions that Python calls. An argument that ends in `_at` is an address."""

import numpy as np

from sfcflux.core import steps
from sfcflux.core.block import INPUT_ROWS, READING
from sfcflux.core.kernel import exact, feedback, integrals, solve, tiles
from sfcflux.core.kernel.cache import entry
from sfcflux.core.kernel.diagnose import diagnose, richardson_of_tile
from sfcflux.core.kernel.memory import array_at
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.kernel.prepare import omit_unless_split, prepare, read_strip, start_tile
from sfcflux.core.kernel.reading import float64_at, int16_at, read, write
from sfcflux.core.model import PackedModel
from sfcflux.core.rows import HEAT, LANES, MOMENTUM, padded
from sfcflux.core.state import ICE, OCEAN, OUTPUT_ROWS, Solution, State

#: The room that the kernel works in.
WORKSPACE = padded(np.dtype([("outputs", OUTPUT_ROWS), ("pool", Pool.dtype)], align=True))

_integers, _readings, _targets = map(array_at, (np.int64, READING, steps.TARGET))
_inputs, _models, _workspaces = map(array_at, (INPUT_ROWS, PackedModel.dtype, WORKSPACE))
_states, _solutions = map(array_at, (State.dtype, Solution.dtype))


@entry
def run(
    job_at: int,
    readings_at: int,
    inputs_at: int,
    model_at: int,
    workspace_at: int,
    step_count: int,
    reading_count: int,
    target_count: int,
    most_strips: int,
    start: int,
    size: int,
) -> None:
    """Take `size` points through the steps of a program, as many at a time as the states hold.

    The job lists the address and the bits of four tables: for momentum and for heat, of the model's
    functions and then of the reference ones. Then come the addresses of the states and solutions of
    three layers and of the spare solutions, the program, and the targets.
    """
    given, model = _inputs(inputs_at)[0], _models(model_at)[0]
    job, program = _integers(job_at), _integers(job_at + 8 * 15)
    readings, targets = _readings(readings_at), _targets(job_at + 8 * (15 + step_count))
    workspace, layers = _workspaces(workspace_at)[0], _integers(job_at + 8 * 8)
    w, out, last_output = workspace.pool, workspace.outputs, 0
    cells, ices, waters = _states(layers[0]), _states(layers[2]), _states(layers[4])
    of_ice, of_water = _solutions(layers[3]), _solutions(layers[5])
    for n in range(target_count):
        last_output = max(last_output, targets[n].number)
    for done in range(0, size, most_strips * LANES):
        strips = min(most_strips, (size - done + LANES - 1) // LANES)
        n, loop, layer, again, on_spare, w.resumes = 0, 0, 0, False, False, False
        while n < step_count:
            step, n = program[n], n + 1
            if step == steps.ON_SPARE:
                on_spare = True
            elif step >= steps.ON_CELL:
                layer, on_spare = step - steps.ON_CELL, False
            elif step == steps.REPEAT:
                n, w.resumes, again = loop if again else n, again, False
            elif step == steps.BEGIN:
                loop = n
            states, results = _states(layers[2 * layer]), _solutions(layers[2 * layer + 1])
            solutions = _solutions(layers[6 if on_spare else 2 * layer + 1])
            own = step == steps.SEARCH or step == steps.FLAG_FOLDS
            w.functions, first = model.functions if own else model.reference, 0 if own else 4
            w.table[MOMENTUM], w.table_bits[MOMENTUM] = job[first], job[first + 1]
            w.table[HEAT], w.table_bits[HEAT] = job[first + 2], job[first + 3]
            if step == steps.SEARCH or step == steps.SEARCH_REFERENCE:
                exact.solve_exactly(w, model, states, solutions, strips)
            elif step == steps.SETTLE or step == steps.SETTLE_SELECTED:
                exact.settle_roughness(w, model, states, solutions, strips, step == steps.SETTLE)
            elif step == steps.FLAG_FOLDS:
                exact.flag_folds(w, model, states, solutions, strips)
            for strip in range(strips):
                state, solution, first = states[strip], solutions[strip], done + strip * LANES
                count = min(LANES, size - first)
                if step == steps.PREPARE:
                    read_strip(
                        readings, reading_count, start + first, count, not first, given, state
                    )
                    for tile in range(1, 1 + 2 * model.layered):
                        start_tile(state, _states(layers[2 * tile])[strip])
                    for tile in range(1 + 2 * model.layered):
                        own_state = _states(layers[2 * tile])[strip]
                        if not (tile and omit_unless_split(state, own_state)):
                            prepare(given, w, model, own_state, tile or model.tile)
                elif step == steps.BEGIN or step == steps.BEGIN_TO_CARRY:
                    solve.begin(state, model, step == steps.BEGIN, solution)
                elif step == steps.CARRY:
                    solve.carry(w, model, state, solution, results[strip])
                elif step == steps.OTHER_RICHARDSON:
                    solve.set_other_richardson(state, model, solution, results[strip])
                elif step == steps.FLUXES:
                    solve.set_fluxes(state, model, solution)
                elif step == steps.ADJUST:
                    again |= feedback.adjust(w, model, state, solution)
                elif step == steps.FLAG_RANGE:
                    solve.flag_range(given, state, model, solution)
                elif step == steps.JOIN_SKINS:
                    tiles.join_skins(model, cells[strip], ices[strip], waters[strip], of_ice[strip])
                elif step == steps.AVERAGE:
                    ice, water = ices[strip], waters[strip]
                    tiles.average(
                        model, state, ice, water, solution, of_ice[strip], of_water[strip]
                    )
                elif step == steps.DIAGNOSE or step == steps.DIAGNOSE_MEANS:
                    diagnose(state, solution, model, last_output, out)
                    if model.layered and step == steps.DIAGNOSE:
                        ice, water = ices[strip], waters[strip]
                        richardson_of_tile(state, solution, ice, of_ice[strip], ICE, out.rib_ice)
                        richardson_of_tile(
                            state, solution, water, of_water[strip], OCEAN, out.rib_water
                        )
                    for target in range(target_count):
                        if targets[target].step == step:
                            write(out, state, solution, targets[target], first, count)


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
def look_up(table_at: int, bits: int, workspace_at: int, rows_at: int, size: int) -> None:
    """Turn a row of ζ and a row of ratios into rows of Φ and φ at ζ times the ratio."""
    w, rows = _workspaces(workspace_at)[0].pool, float64_at(rows_at)
    w.table[MOMENTUM], w.table_bits[MOMENTUM] = table_at, bits
    for first in range(0, size, LANES):
        count = min(LANES, size - first)
        for i in range(count):
            w.argument[i] = rows[size + first + i] * integrals.within_table(rows[first + i])
        integrals.look_up(w, MOMENTUM, integrals.TOP)
        for i in range(count):
            rows[first + i], rows[size + first + i] = w.primitive[0, i], w.phi[0, i]
