"""Seeded random programs with branches, loops and calls, held to plain NumPy to the bit.

Their arithmetic is of small whole numbers, so that neither fusing nor single precision rounds.
"""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from compiling import run_compiled

from sfcflux.compiler import control
from sfcflux.compiler.routines import columns, subroutine

TABLE = np.random.default_rng(33).integers(-9, 9, (19, 4)).astype(float)


def _repeat(step, trial):
    while True:
        result, following, again = step(trial)
        if not again.any():
            return result
        trial = tuple(np.where(again, *pair) for pair in zip(following, trial, strict=True))


def _called(*values, seed, depth):
    return program(COMPILED, seed, depth, values)


def _called_where(wanted, *values, seed, depth):
    return program(COMPILED, seed, depth, values)


PLAIN = SimpleNamespace(
    only_where=lambda condition, compute, otherwise: control.select(
        condition, compute(), otherwise
    ),
    repeat=_repeat,
    calls=[lambda *values, seed, depth: program(PLAIN, seed, depth, values)] * 2,
    packed=lambda _, *values, seed, depth: program(PLAIN, seed, depth, values),
    column=lambda x: TABLE[np.clip(x, 0, 18).astype(int), 1],
)
COMPILED = SimpleNamespace(
    only_where=control.only_where,
    repeat=control.repeat,
    calls=[subroutine(_called), subroutine(_called, real=np.float32)],
    packed=subroutine(_called_where, packs=True),
    column=lambda x: columns(TABLES[control.current().real.itemsize], x)[1],
)
TABLES = {8: TABLE, 4: TABLE.astype(np.float32)}


def program(way, seed, depth, values):
    """Return three values made from some others, in a way that depends on the seed alone."""
    rng, values = np.random.default_rng(seed), list(values)

    def some(count):
        return tuple(values[n] for n in rng.integers(len(values), size=count))

    for _ in range(12 if depth else 30):
        (a, b, c), inner, kind = some(3), int(rng.integers(2**30)), rng.integers(7 if depth else 4)
        nested = partial(program, way, inner, depth - 1)
        if kind == 0:
            values.append(np.clip(a * b - c, -9, 9))
        elif kind == 1:
            values.append(np.where((a > b) | (c == 2), a - b, np.where(c < 0, 1, 3)) * 1.0)
        elif kind == 2:
            values.append(np.clip(a + b, -9, 9))
        elif kind == 3:
            values.append(way.column(a + 9))
        elif kind == 4:
            wanted = a > rng.integers(-3, 8)
            packed = partial(way.packed, wanted, *some(4), seed=inner, depth=depth - 1)
            compute = packed if rng.integers(2) else partial(nested, some(4))
            values += way.only_where(wanted, compute, (b, c, a))
        elif kind == 5:
            values += way.calls[rng.integers(2)](*some(3), 2.0 + 0 * a, seed=inner, depth=depth - 1)
        else:

            def step(trial, nested=nested, outer=(b, values[0])):
                *carried, passes = trial
                later = nested((*carried, *outer))
                return (
                    (later[0], carried[1]),
                    (*later[1:], passes + 1),
                    (passes < 3) & (later[0] > 2),
                )

            values += way.repeat(step, (a, b, 0 * c))
    return (values[-1], *some(2))


@pytest.mark.parametrize("longest", [2, 40])
@pytest.mark.parametrize("seed", range(8))
def test_a_random_program(seed, longest):
    rng = np.random.default_rng(seed)
    # Runs of like points, so that some groups skip a branch or leave a loop before others.
    inputs = np.repeat(
        rng.integers(-9, 10, (4, 450)), rng.integers(1, longest, 450), axis=1
    ).astype(float)
    found = run_compiled(lambda *values: program(COMPILED, seed, 2, values), *inputs)
    expected = program(PLAIN, seed, 2, inputs)
    assert len(np.unique(expected)) > 2
    np.testing.assert_array_equal(found, expected)


def test_points_that_have_ended_keep_what_they_had():
    def last_count(limit):
        def step(count):
            found = control.unless_ended(lambda going: np.where(going, 10 * count, -1.0))
            return found, count + 1, count < limit

        return control.repeat(step, 0.0)

    limits = np.random.default_rng(34).integers(0, 9, 300)
    np.testing.assert_array_equal(run_compiled(last_count, limits), 10 * limits)
