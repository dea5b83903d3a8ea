"""Record what a NumPy function does, by calling it once with stand-ins for its numbers.

Arithmetic on a `Traced` value works nothing out, but adds a step to the current `Trace`. So a
function may use the ufuncs below and `np.where`, and may branch on its options, but not on a value.
A step that has been recorded before is not recorded again, and one with a known result not at all.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

#: The kinds of value. BITS are those of a REAL, as an integer of the same size.
#: A SINGLE is on its way to or from a subroutine that works in single precision.
TRUTH, INTEGER, BITS, SINGLE, REAL = _KINDS = "truth", "integer", "bits", "single", "real"
_NUMBER: dict[str, Any] = {
    TRUTH: np.bool_,
    INTEGER: int,
    BITS: int,
    SINGLE: np.float32,
    REAL: np.float64,
}

_OF_NUMBERS = {"add", "subtract", "multiply", "negative", "absolute", "minimum", "maximum"}
_OF_REALS = {"divide", "power", "sqrt", "cbrt", "exp", "log", "sin", "cos", "arccos", "copysign"}
_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
_OF_BITS = {"bitwise_and", "bitwise_or", "invert", "left_shift", "right_shift"}
_UFUNCS = _OF_NUMBERS | _OF_REALS | _COMPARISONS | _OF_BITS
#: The steps whose value follows from those of their operands alone.
ARITHMETIC = _UFUNCS | {"where", "convert", "view", "fused"}
#: The functions that are written in terms of those.
_COMPOSED: dict[str, Callable[..., Any]] = {
    "square": lambda x: x * x,
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "radians": lambda x: x * (math.pi / 180),
    "isnan": lambda x: x != x,
    "isinf": lambda x: abs(x) == math.inf,
    "isfinite": lambda x: abs(x) < math.inf,
    "nan_to_num": lambda x: np.where(np.isnan(x), 0.0, x),  # infinities stay
    "log1p": lambda x: np.where(1 + x == 1, x, np.log(1 + x) * (x / ((1 + x) - 1))),
    "clip": lambda x, lowest, highest: np.minimum(np.maximum(x, lowest), highest),
}
#: The second operand that leaves the first as it is.
_NEUTRAL = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "power": 1, "bitwise_or": 0}
_COMMUTATIVE = {"add", "multiply", "bitwise_and", "bitwise_or"}


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """One step of a trace, and the value that it gives at each point."""

    __slots__ = ("detail", "kind", "number", "operands", "operation")

    def __init__(
        self, number: int, operation: str, kind: str, operands: tuple["Traced", ...], detail: Any
    ) -> None:
        self.number, self.operation, self.kind = number, operation, kind
        #: The earlier steps that it takes, and anything else, such as a constant's value.
        self.operands, self.detail = operands, detail

    def __array_ufunc__(self, ufunc: Any, _: str, *operands: Any, **__: Any) -> Any:
        return _apply(ufunc.__name__, operands)

    def __array_function__(self, function: Any, _: Any, operands: Any, __: Any) -> Any:
        return _where(*operands) if function is np.where else _apply(function.__name__, operands)

    def __bool__(self) -> bool:
        raise TypeError("A traced function cannot branch on a value. Use np.where.")

    def view(self) -> Any:
        """Return the bits of a real number, or the real number that has these bits."""
        return record("view", BITS if self.kind == REAL else REAL, self)


class Trace:
    """The steps of one function, in their order."""

    #: The functions that are not recorded as they are called, and what takes their place.
    composed: Mapping[str, Callable[..., Any]] = _COMPOSED

    def __init__(self, real: type = np.float64) -> None:
        #: The precision of all its real numbers.
        self.real = np.dtype(real)
        self.steps: list[Traced] = []
        #: The steps that may be used again from here, by what they do.
        self.known: dict[tuple[Any, ...], Traced] = {}
        #: The points that the present steps are for.
        self.active: Any = np.True_
        #: The innermost open loop: its first step, and its trials with their next values.
        self.loop: tuple[Traced, list[tuple[Traced, Any]]] | None = None
        #: The steps that write something. Only what leads to these is compiled.
        self.ends: list[Traced] = []

    def add(self, operation: str, kind: str, *operands: Traced, detail: Any = None) -> Traced:
        """Return a new step."""
        self.steps.append(Traced(len(self.steps), operation, kind, operands, detail))
        return self.steps[-1]

    def end(self, operation: str, value: Traced, detail: Any) -> None:
        """Add a step that writes a value."""
        self.ends.append(self.add(operation, value.kind, value, detail=detail))

    def needed_for(self, results: Iterable[Traced]) -> list[Traced]:
        """Return the steps that lead to some results, in their order."""
        needed, waiting = set(), list(results)
        while waiting:
            if (step := waiting.pop()).number not in needed:
                needed.add(step.number)
                waiting += step.operands
        return [self.steps[number] for number in sorted(needed)]


_CURRENT: ContextVar[Trace] = ContextVar("trace")
current = _CURRENT.get


@contextmanager
def tracing(trace: Trace) -> Iterator[Trace]:
    """Record into `trace`. Constants may meanwhile overflow or be NaN, as any value may."""
    token = _CURRENT.set(trace)
    try:
        with np.errstate(all="ignore"):
            yield trace
    finally:
        _CURRENT.reset(token)


def record(operation: str, kind: str, *operands: Traced, detail: Any = None) -> Traced:
    """Return the step that does this, which is new unless the trace has it."""
    trace = current()
    label = detail if isinstance(detail, int | str) else id(detail)
    key = operation, kind, label, *(operand.number for operand in operands)
    if key not in trace.known:
        trace.known[key] = trace.add(operation, kind, *operands, detail=detail)
    return trace.known[key]


def kind_of(*values: Any) -> str:
    """Return the kind that can hold all these values, traced or not."""
    return max(map(_kind, values), key=_KINDS.index)


def _kind(value: Any) -> str:
    if isinstance(value, Traced):
        return value.kind
    if isinstance(value, float):
        return REAL
    return {"b": TRUTH, "i": INTEGER, "f": REAL}[np.asarray(value).dtype.kind]


def as_kind(value: Any, kind: str) -> Any:
    """Return a value or a constant as a step of that kind."""
    if not isinstance(value, Traced):
        number, trace = _NUMBER[kind](value), current()
        key = kind, number if number == number else "NaN"
        if key not in trace.known:
            trace.known[key] = trace.add("constant", kind, detail=number)
        return trace.known[key]
    if value.kind == kind:
        return value
    if value.kind == TRUTH:
        return record("where", kind, value, as_kind(1, kind), as_kind(0, kind))
    return value != 0 if kind == TRUTH else record("convert", kind, value)


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    if not isinstance(condition, Traced):
        return chosen if condition else other
    kind, condition = kind_of(chosen, other), as_kind(condition, TRUTH)
    first, second = as_kind(chosen, kind), as_kind(other, kind)
    if first is second:
        return chosen if isinstance(chosen, Traced) else first.detail
    if kind == TRUTH:
        return (condition & chosen) | (~condition & other)
    return record("where", kind, condition, first, second)


def _apply(name: str, operands: Any) -> Any:
    """Return the result of one of NumPy's functions."""
    if composed := current().composed.get(name):
        return composed(*operands)
    kinds = {_kind(operand) for operand in operands}
    if name in _OF_BITS and (REAL in kinds or (TRUTH in kinds and len(kinds) > 1)):
        raise TypeError(f"{name} cannot take {' and '.join(sorted(kinds))} values.")
    if name in _COMMUTATIVE and not isinstance(operands[0], Traced):
        first, constant = reversed(operands)
    else:
        first, constant = operands[0], operands[-1]
    kind = REAL if name in _OF_REALS else max(kinds, key=_KINDS.index)
    kind = INTEGER if kind == TRUTH and name in _OF_NUMBERS else kind
    if not isinstance(constant, Traced):
        if (known := _with_constant(name, kind, first, constant)) is not None:
            return known
    elif not isinstance(first, Traced) and first != first:
        return _with_constant(name, kind, constant, first)
    if name not in _UFUNCS:
        raise TypeError(f"A traced function cannot use np.{name}.")
    steps = (as_kind(operand, kind) for operand in operands)
    return record(name, TRUTH if name in _COMPARISONS else kind, *steps)


def _with_constant(name: str, kind: str, value: Traced, constant: Any) -> Any:
    """Return the result if a constant second operand decides it or changes nothing; else None."""
    if constant != constant:
        return np.bool_(name == "not_equal") if name in _COMPARISONS else np.float64(math.nan)
    if kind == TRUTH and name in ("bitwise_and", "bitwise_or"):
        return value if bool(constant) == (name == "bitwise_and") else np.bool_(constant)
    if name == "multiply" and value.kind == TRUTH:
        return _where(value, constant, 0 * constant)
    if name in _NEUTRAL and constant == _NEUTRAL[name]:
        return as_kind(value, kind)
    if name == "power" and constant in range(2, 10):
        return np.square(value ** (constant // 2)) * (value if constant % 2 else 1)
    return None
