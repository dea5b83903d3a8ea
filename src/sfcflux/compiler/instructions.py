"""LLVM's instructions for the arithmetic of a trace, on a group of points at a time."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from sfcflux.compiler.elementary import ELEMENTARY
from sfcflux.compiler.machine import width
from sfcflux.compiler.tracing import BITS, INTEGER, REAL, SINGLE, TRUTH, Trace, Traced, tracing

_OF_REALS = {
    **{"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"},
    **{"less": "fcmp olt", "less_equal": "fcmp ole", "equal": "fcmp oeq"},
    **{"greater": "fcmp ogt", "greater_equal": "fcmp oge", "not_equal": "fcmp une"},
}
_OF_INTEGERS = {
    **{"add": "add", "subtract": "sub", "multiply": "mul"},
    **{"less": "icmp slt", "less_equal": "icmp sle", "equal": "icmp eq"},
    **{"greater": "icmp sgt", "greater_equal": "icmp sge", "not_equal": "icmp ne"},
    **{"bitwise_and": "and", "bitwise_or": "or", "left_shift": "shl", "right_shift": "ashr"},
}
_INTRINSICS = {"sqrt": "sqrt", "absolute": "fabs", "copysign": "copysign"}


def element(dtype: np.dtype[Any]) -> str:
    """Return LLVM's name for one of NumPy's types."""
    if dtype.kind == "f":
        return "double" if dtype.itemsize == 8 else "float"
    return f"i{8 * dtype.itemsize}"


class Instructions:
    """Writes the steps that need no memory. The names of their values begin with `prefix`."""

    def __init__(self, real: np.dtype[Any], prefix: str = "%") -> None:
        self.real, self.width, self._prefix = real, width(), prefix
        self.elements = {TRUTH: "i1", INTEGER: "i32", BITS: f"i{8 * real.itemsize}"}
        self.elements |= {REAL: element(real), SINGLE: "float"}
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        #: The names of the values at hand, by the numbers of their steps.
        self.names: dict[int, Any] = {}

    def emit(self, instruction: str) -> str:
        """Write an instruction, and return the name of its value."""
        name = f"{self._prefix}v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def vector(self, kind: str) -> str:
        """Return the type of a kind of value, or of a vector of one of LLVM's own types."""
        return f"<{self.width} x {self.elements.get(kind, kind)}>"

    def number(self, kind: str, number: Any) -> str:
        """Return a constant."""
        if kind == REAL:
            number = f"0x{np.float64(self.real.type(number)).view(np.uint64):016X}"
        return f"splat ({self.elements[kind]} {int(number) if kind != REAL else number})"

    def value(self, step: Traced) -> str:
        """Return the name of a step's value."""
        if step.operation == "constant":
            return self.number(step.kind, step.detail)
        return str(self.names[step.number])

    def typed(self, step: Traced) -> str:
        """Return its type and its name."""
        return f"{self.vector(step.kind)} {self.value(step)}"

    def converted(self, name: str, source: str, target: str) -> str:
        """Return a vector with another of LLVM's types of element."""
        order = "i8", "i16", "i32", "i64", "float", "double"
        widens = order.index(target) > order.index(source)
        how = ("trunc", "sext") if target[0] == "i" else ("fptrunc", "fpext")
        how = how if (source[0] == "i") == (target[0] == "i") else ("fptosi", "sitofp")
        instruction = f"{how[widens]} {self.vector(source)} {name} to {self.vector(target)}"
        return name if source == target else self.emit(instruction)

    def write(self, step: Traced) -> None:
        """Write a step."""
        self.names[step.number] = getattr(self, f"_{step.operation}", self._arithmetic)(step)

    def _intrinsic(self, name: str, *values: str) -> str:
        kind = self.vector(REAL)
        head = f"{kind} @llvm.{name}.v{self.width}f{8 * self.real.itemsize}"
        self.declarations.add(f"declare {head}({', '.join([kind] * len(values))})")
        return self.emit(f"call {head}({', '.join(f'{kind} {value}' for value in values)})")

    def _where(self, step: Traced) -> str:
        return self.emit(f"select {', '.join(map(self.typed, step.operands))}")

    def _view(self, step: Traced) -> str:
        return self.emit(f"bitcast {self.typed(step.operands[0])} to {self.vector(step.kind)}")

    def _convert(self, step: Traced) -> str:
        (value,) = step.operands
        return self.converted(
            self.value(value), self.elements[value.kind], self.elements[step.kind]
        )

    def _invert(self, step: Traced) -> str:
        return self.emit(f"xor {self.typed(step.operands[0])}, {self.number(step.kind, -1)}")

    def _minimum(self, step: Traced) -> str:
        """As in NumPy, a NaN in either operand is the result."""
        value, limit = sorted(step.operands, key=lambda operand: operand.operation == "constant")
        table, kind = _OF_REALS if step.kind == REAL else _OF_INTEGERS, self.vector(TRUTH)
        test = table["greater" if step.operation == "minimum" else "less"]
        beyond = self.emit(f"{test} {self.typed(value)}, {self.value(limit)}")
        if step.kind == REAL and limit.operation != "constant":
            unknown = self.emit(f"fcmp uno {self.typed(limit)}, zeroinitializer")
            beyond = self.emit(f"or {kind} {beyond}, {unknown}")
        return self.emit(f"select {kind} {beyond}, {self.typed(limit)}, {self.typed(value)}")

    _maximum = _minimum

    def _fused(self, step: Traced) -> str:
        """Return a b + c, with the signs of the two terms as its detail. It rounds once."""
        values = [*map(self.value, step.operands)]
        for place, sign in zip((0, 2), step.detail, strict=True):
            if sign == "-":
                values[place] = self.emit(f"fneg {self.vector(REAL)} {values[place]}")
        return self._intrinsic("fmuladd", *values)

    def _arithmetic(self, step: Traced) -> str:
        name, (first, *others) = step.operation, step.operands
        if name in ELEMENTARY:
            text, result, declarations = _template(name, self.real, len(step.operands))
            values, prefix = [*map(self.value, step.operands)], f"%s{step.number}"
            self.lines.append(text.format(*values, prefix=prefix))
            self.declarations |= declarations
            return result.format(prefix=prefix)
        if name in _INTRINSICS:
            return self._intrinsic(_INTRINSICS[name], *map(self.value, step.operands))
        if name == "divide" and others[0].operation == "constant":
            return self.emit(f"fmul {self.typed(first)}, {self.number(REAL, 1 / others[0].detail)}")
        instruction = (_OF_REALS if first.kind == REAL else _OF_INTEGERS)[name]
        return self.emit(
            ", ".join([f"{instruction} {self.typed(first)}", *map(self.value, others)])
        )

    def transposed(self, pieces: Sequence[str]) -> list[str]:
        """Return the columns of some rows of 16 bytes, of which there is one for each point."""
        own, size = element(self.real), 16 // self.real.itemsize

        def shuffled(left: str, right: str, length: int, places: Sequence[int]) -> str:
            order = f"<{len(places)} x i32> <{', '.join(f'i32 {place}' for place in places)}>"
            kind = f"<{length} x {own}>"
            return self.emit(f"shufflevector {kind} {left}, {kind} {right}, {order}")

        def joined(some: Sequence[str]) -> str:
            if len(some) == 1:
                return some[0]
            half = len(some) // 2
            return shuffled(
                joined(some[:half]), joined(some[half:]), half * size, range(2 * half * size)
            )

        def interleaved(left: str, right: str, half: int) -> str:
            starts = range(half * size // 2, self.width, size)
            places = [
                n + k + side for n in starts for k in range(size // 2) for side in (0, self.width)
            ]
            return shuffled(left, right, self.width, places)

        vectors = [joined(pieces[n::size]) for n in range(size)]
        for _ in range(size // 2):
            pairs = zip(vectors[: size // 2], vectors[size // 2 :], strict=True)
            vectors = [interleaved(*pair, half) for pair in pairs for half in (0, 1)]
        return vectors


def fused_steps(trace: Trace, ends: Sequence[Traced]) -> list[Traced]:
    """Return the steps that lead to some ends, with each sum of a product made into one step.

    LLVM would decide that by what else uses the product. The last digit of an output would then
    depend on which others are asked for.
    """
    for step in trace.steps:
        if step.kind == REAL and step.operation in ("add", "subtract"):
            (first, second), sign = step.operands, "+" if step.operation == "add" else "-"
            if first.operation == "multiply":
                step.operation, step.detail = "fused", f"+{sign}"
                step.operands = *first.operands, second
            elif second.operation == "multiply":
                step.operation, step.detail = "fused", f"{sign}+"
                step.operands = *second.operands, first
    return trace.needed_for(ends)


@cache
def _template(name: str, real: np.dtype[Any], count: int) -> tuple[str, str, set[str]]:
    """Return the lines of an elementary function, with blanks for its operands and its names."""
    with tracing(Trace(real.type)) as trace:
        operands = [trace.add("argument", REAL) for _ in range(count)]
        result = ELEMENTARY[name](*operands)
    writer = Instructions(real, "{prefix}")
    writer.names = {operand.number: f"{{{n}}}" for n, operand in enumerate(operands)}
    for step in fused_steps(trace, [result]):
        if step.operation not in ("argument", "constant"):
            writer.write(step)
    return "\n".join(writer.lines), writer.value(result), writer.declarations
