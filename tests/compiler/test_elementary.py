"""The compiled ufuncs against NumPy's own."""

from functools import partial

import numpy as np
import pytest
from compiling import run_compiled

from sfcflux.compiler.control import derivative, log_derivative
from sfcflux.compiler.elementary import rough_log
from sfcflux.compiler.routines import subroutine

RNG = np.random.default_rng(32)
NAN, INF = np.nan, np.inf
WIDE = np.exp(RNG.uniform(-80, 80, 5000))
#: Each function's arguments, and the size of its values below which an error counts as absolute.
CASES = {
    "exp": (RNG.uniform(-80, 80, 5000), 0),
    "log": (np.r_[WIDE, 1 + RNG.uniform(-0.5, 0.5, 500)], 0),
    "log1p": (np.r_[WIDE, -RNG.uniform(0, 1, 500)], 0),
    "cbrt": (WIDE * RNG.choice([-1, 1], 5000), 0),
    "sin": (RNG.uniform(-20, 20, 5000), 1),
    "cos": (RNG.uniform(-20, 20, 5000), 1),
    "arccos": (RNG.uniform(-1, 1, 5000), 0),
}


@partial(subroutine, real=np.float32)
def in_single_precision(x, *, name):
    return getattr(np, name)(x)


@pytest.mark.parametrize("name", CASES)
def test_to_the_last_digits_in_both_precisions(name):
    x, floor = CASES[name]
    x, ufunc = x.astype(np.float32).astype(float), getattr(np, name)
    np.testing.assert_allclose(run_compiled(ufunc, x), ufunc(x), rtol=1e-14, atol=1e-14 * floor)
    single = run_compiled(partial(in_single_precision, name=name), x)
    np.testing.assert_allclose(single, ufunc(x), rtol=4e-6, atol=4e-6 * floor)


@pytest.mark.parametrize("name", ["exp", "log", "cbrt", "sqrt", "isinf", "isfinite", "isnan"])
def test_at_zero_infinity_and_nan(name):
    x, ufunc = np.array([-INF, -1e300, -1, 0, 1, 1e300, INF, NAN]), getattr(np, name)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(run_compiled(ufunc, x), ufunc(x), rtol=1e-13)


@pytest.mark.parametrize("ufunc", [np.minimum, np.maximum, np.copysign, np.less, np.not_equal])
def test_two_operands_of_which_either_may_be_a_constant(ufunc):
    values = [-INF, -2.0, 0.5, INF, NAN]
    first, second = np.meshgrid(values, values)
    np.testing.assert_array_equal(run_compiled(ufunc, first, second), ufunc(first, second))
    for constant in values[: 4 if ufunc is np.copysign else 5]:
        found = run_compiled(lambda x, c=constant: (ufunc(x, c), ufunc(c, x)), values)
        np.testing.assert_array_equal(found, (ufunc(values, constant), ufunc(constant, values)))


def test_a_rough_logarithm():
    assert 0.01 < np.abs(run_compiled(rough_log, WIDE) - np.log(WIDE)).max() <= 0.0301


def test_derivatives_against_those_worked_out_by_hand():
    def slopes(x, a):
        bent = np.maximum(np.sqrt(x), np.where(x > 2, a * x**1.5, 0.0))
        return log_derivative(a * np.exp(-x * x) / x, x), derivative(np.log(a + x) - bent, x)

    x, a = RNG.uniform(0.1, 4, (2, 500))
    of_bend = np.where((x > 2) & (a * x > 1), 1.5 * a * x**1.5, 0.5 * np.sqrt(x))
    expected = -2 * x * x - 1, x / (a + x) - of_bend
    np.testing.assert_allclose(run_compiled(slopes, x, a), expected, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: x if x > 0 else -x, "cannot branch on a value"),
        (np.tanh, "cannot use np.tanh"),
        (lambda x: (x > 0) & ~False, "cannot take integer and truth"),
    ],
)
def test_what_cannot_be_traced_is_refused(function, words):
    with pytest.raises(TypeError, match=words):
        run_compiled(function, 1.0)
