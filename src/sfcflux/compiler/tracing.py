"""Compile NumPy formulas into the kernel's loops.

A formula is called once with `Traced` numbers, whose arithmetic writes machine instructions in
place of working out values. So a formula may use what `_UFUNCS` lists and `np.where`, but may not
branch on a value. This takes a hundredth of the time that numba needs for a function of its own.
A call to the C library's exp or log would keep a loop from running on vectors, so both are written
out here. They check nothing: past the ranges that they state, their values mean nothing.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, lower_builtin, type_callable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DOUBLE, _INTEGER = ir.DoubleType(), ir.IntType(64)

_LN2 = math.log(2)
MANTISSA, BIAS = 52, 1023
#: Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**MANTISSA
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A float, an integer or a truth value in the code that is being compiled."""

    def __init__(self, builder: Any, value: Any) -> None:
        self._builder, self.value = builder, value

    def _emit(self, instruction: str, *operands: Any) -> Any:
        kind = _INTEGER if self.value.type == _INTEGER else _DOUBLE
        values = [
            x.value if isinstance(x, Traced) else x if isinstance(x, str | ir.Type) else kind(x)
            for x in operands
        ]
        return Traced(self._builder, getattr(self._builder, instruction)(*values))

    def __array_ufunc__(self, ufunc: Any, _: str, *operands: Any) -> Any:
        if ufunc not in _UFUNCS:
            known = ", ".join(other.__name__ for other in _UFUNCS)
            raise TypeError(f"A compiled formula cannot use {ufunc.__name__}. It may use {known}.")
        how = _UFUNCS[ufunc]
        if callable(how):
            return how(*operands)
        if how.startswith("llvm."):
            function = self._builder.module.declare_intrinsic(how, [_DOUBLE])
            return Traced(self._builder, self._builder.call(function, [self.value]))
        if not how[0].isalpha():
            return self._emit("fcmp_ordered", how, *operands)
        return self._emit(how.removeprefix("f") if self.value.type == _INTEGER else how, *operands)

    def __array_function__(self, function: Any, _: Any, operands: Any, __: Any) -> Any:
        return self._emit("select", *operands) if function is np.where else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("A compiled formula cannot branch on a value. Use np.where.")

    def view(self) -> Any:
        """Return the bits of a float as an integer, or the reverse."""
        return self._emit("bitcast", self, _INTEGER if self.value.type == _DOUBLE else _DOUBLE)


def _exp(x: Any) -> Any:
    """Return e^x to 1e-13 relative, for |x| < 700: a power of 2 times a Taylor series."""
    rounded = x * (1 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    r2 = r * r
    even = 1 + r2 * (1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800)))))
    odd = 1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800)))
    odd = 1 + r2 * (1 / 6 + r2 * odd)
    return (even + r * odd) * ((rounded.view() + BIAS) << MANTISSA).view()


def _log(x: Any) -> Any:
    """Return ln x to 1e-13, for a positive, finite x: its octave, and a series for the rest."""
    octave = (x.view() - _ROOT_HALF_BITS) >> MANTISSA
    mantissa = (x.view() - (octave << MANTISSA)).view()
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    series = 2 / 9 + s2 * (2 / 11 + s2 * (2 / 13 + s2 * (2 / 15)))
    series = 2 + s2 * (2 / 3 + s2 * (2 / 5 + s2 * (2 / 7 + s2 * series)))
    return ((octave + _ROUNDER_BITS).view() - _ROUNDER) * _LN2 + s * series


def _power(x: Any, exponent: float) -> Any:
    """Return x^exponent. Unless the exponent is whole, a negative x is returned as it is."""
    if not isinstance(exponent, int | float) or exponent <= 0:
        raise TypeError("In a compiled formula, an exponent must be a constant above 0.")
    if exponent % 1 == 0:
        return math.prod([x] * int(exponent - 1), start=x)
    return np.where((x > 0) & (x < math.inf), np.exp(exponent * np.log(x)), x)


#: An instruction, a comparison or a function. `minimum` and `maximum` pass on a NaN in x only.
_UFUNCS: dict[Any, Any] = {
    **{np.add: "fadd", np.subtract: "fsub", np.multiply: "fmul", np.divide: "fdiv"},
    **{np.negative: "fneg", np.sqrt: "llvm.sqrt", np.absolute: "llvm.fabs"},
    **{np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">=", np.equal: "=="},
    **{np.bitwise_and: "and_", np.bitwise_or: "or_", np.left_shift: "shl", np.right_shift: "ashr"},
    **{np.exp: _exp, np.log: _log, np.power: _power},
    np.minimum: lambda x, limit: np.where(x > limit, limit, x),
    np.maximum: lambda x, limit: np.where(x < limit, limit, x),
}


def traced(formula: _Function) -> _Function:
    """Let compiled code call a formula of floats that returns a float."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        floats = (context.cast(builder, value, kind, numba.float64) for value, kind in pairs)
        return formula(*(Traced(builder, value) for value in floats)).value

    @wraps(formula)  # numba reads the parameters from it
    def typer(*_: Any) -> Any:
        return numba.float64

    type_callable(formula)(lambda _: typer)
    lower_builtin(formula, numba.types.VarArg(numba.types.Any))(lower)
    return formula


exp = traced(lambda x: np.exp(x))
log = traced(lambda x: np.log(x))
minimum = traced(lambda x, limit: np.minimum(x, limit))
maximum = traced(lambda x, limit: np.maximum(x, limit))
clip = traced(lambda x, lowest, highest: np.minimum(np.maximum(x, lowest), highest))


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """Return `chosen` if the condition holds, and else `other`, without a branch.

    Use it where a row may keep its value. LLVM turns ``row[i] = new if ... else row[i]`` into a
    masked store, which without AVX-512 is slow, or keeps the loop from running on vectors. It
    would do so here too, if 0 were not added to a float. So -0 becomes 0.
    """
    kind = typing.unify_types(chosen, other)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = zip(values, signature.args, (numba.boolean, kind, kind), strict=True)
        value = builder.select(*(context.cast(builder, *each) for each in kinds))
        return builder.fadd(value, _DOUBLE(0.0)) if kind == numba.float64 else value

    return kind(condition, chosen, other), generate


def _reinterpretation(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(target))

    return intrinsic(lambda _, value: (target(source), generate))


#: The 64 bits of a float as an integer, and the reverse.
bits_of = _reinterpretation(numba.float64, numba.int64)
from_bits = _reinterpretation(numba.int64, numba.float64)


@traced
def rough_log(x: Any) -> Any:
    """Return ln x to 0.03, for first guesses: the bits of a float are nearly its logarithm."""
    steps = ((x.view() >> 32) + _ROUNDER_BITS).view() - _ROUNDER
    return steps * (_LN2 / 2**20) - (BIAS * _LN2 - 0.03)
