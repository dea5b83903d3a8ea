"""From a NumPy formula to a function of single numbers, as Python's syntax tree.

The formula is traced. Its own names are kept, and each `np.where` becomes an `if`, so that the
branch that is not taken can neither cost time nor trap.
"""

import ast
import keyword
import math
import re
import sys
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from itertools import groupby
from types import FrameType
from typing import Any, cast

import numpy as np

from sfcflux.compiler.tracing import (
    REAL,
    TRUTH,
    Trace,
    Traced,
    as_kind,
    current,
    kind_of,
    record,
    tracing,
)

#: How Python writes each step, with its operands in order.
_WRITTEN = {
    **{"add": "{} + {}", "subtract": "{} - {}", "multiply": "{} * {}", "divide": "{} / {}"},
    **{"power": "{} ** {}", "negative": "-{}", "absolute": "abs({})", "convert": "{}"},
    **{"less": "{} < {}", "less_equal": "{} <= {}", "equal": "{} == {}", "not_equal": "{} != {}"},
    **{"greater": "{} > {}", "greater_equal": "{} >= {}"},
    **{"bitwise_and": "{} and {}", "bitwise_or": "{} or {}", "invert": "not {}"},
    **{"minimum": "min({}, {})", "maximum": "max({}, {})", "copysign": "copysign({}, {})"},
}
_SHORT = ("add", "subtract", "multiply", "negative", "power")
#: The functions that the kernel has no need of, but any language has.
_MORE = ("arctan", "tanh", "log10")
#: Names that a formula's variable cannot keep, since one of the languages has a use for them.
_RESERVED = """abs acos arccos arctan atan auto break case cbrt char const continue copysign cos
default do double else enum epsilon exp extern fabs float fmax fmin for goto if inline int log log10
long max min np pow real register restrict return short sign signed sin sizeof sqrt static struct
switch tanh typedef union unsigned void volatile while wp"""


def _step(operation: str, *operands: Any) -> Any:
    return record(operation, REAL, *(as_kind(operand, REAL) for operand in operands))


def _is(value: Any, constant: float) -> bool:
    return not isinstance(value, Traced) and value == constant


class _AsWritten(Trace):
    """A trace that keeps the steps as a reader would expect them, and the names that they had."""

    composed = {  # noqa: RUF012
        **Trace.composed,
        **{name: partial(_step, name) for name in _MORE},
        "power": lambda x, p: x if _is(p, 1) else _step("power", x, p),
        "minimum": lambda x, limit: x if _is(limit, math.inf) else _step("minimum", x, limit),
        "square": lambda x: x**2,
        "positive": lambda x: x,
        # Each psi is added to a logarithm, so none needs its digits near 0.
        "log1p": lambda x: np.log(1 + x),
        "expm1": lambda x: np.exp(x) - 1,
    }

    def __init__(self) -> None:
        super().__init__()
        self.names: dict[int, list[str]] = {}

    def note_names(self, frame: FrameType, event: str, _: Any) -> None:
        """Note the names of a formula's values, as its function returns."""
        module = frame.f_globals.get("__name__", "")
        if event == "return" and not module.startswith(("numpy", "sfcflux.compiler", __name__)):
            for name, value in frame.f_locals.items():
                if isinstance(value, Traced) and re.fullmatch(r"[A-Za-z]\w{0,30}", name, re.ASCII):
                    self.names.setdefault(value.number, []).append(name.lower())


def named(name: str, value: float | None = None) -> Any:
    """Return a stand-in that is written as its name. With a value, it is a constant."""
    return current().add("name", REAL, detail=(name, value))


def _literal(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value)
    if not math.isfinite(value):
        raise TypeError(f"It has the constant {value}")
    return repr(float(f"{value:.12g}"))


class _Writer:
    """Writes the lines that lead to some results."""

    def __init__(self, trace: _AsWritten, results: Mapping[str, Traced], taken: set[str]) -> None:
        self.trace, self.taken = trace, taken
        needed = trace.needed_for(results.values())
        self.uses = Counter(n for step in needed for n in {x.number for x in step.operands})
        self.uses.update(step.number for step in results.values())
        self.chosen = {step.number: name for name, step in results.items()}
        self.always = cache(self._always)

    def _always(self, number: int) -> frozenset[int]:
        """Return the steps that one needs, whichever branches are taken."""
        step = self.trace.steps[number]
        each = [self.always(operand.number) for operand in step.operands]
        if step.operation == "where":
            each = [each[0], each[1] & each[2]]
        return frozenset([number]).union(*each)

    def name(self, step: Traced) -> str:
        """Return a step's own name, or one that is made up."""
        if step.number not in self.chosen:
            own = self.trace.names.get(step.number, [])
            spare = (f"{[*own, 'term'][0]}_{count}" for count in range(1, sys.maxsize))
            self.chosen[step.number] = next(
                name for names in (own, spare) for name in names if name not in self.taken
            )
            self.taken.add(self.chosen[step.number])
        return self.chosen[step.number]

    def expression(self, step: Traced, known: Collection[int]) -> str:
        """Return a step in terms of the `known` ones. Parsing drops the needless brackets."""
        if step.operation == "name":
            return step.detail[0]
        if step.operation == "constant":
            return f"({_literal(step.detail)})"
        if step.number in known:
            return self.name(step)
        operands = [self.expression(operand, known) for operand in step.operands]
        if step.operation == "multiply" and operands[0] == operands[1]:
            return f"({operands[0]} ** 2)"
        return f"({_WRITTEN.get(step.operation, step.operation + '({})').format(*operands)})"

    def _earns_a_name(self, step: Traced) -> bool:
        if step.kind == TRUTH or not step.operands:
            return False
        is_short = step.operation in _SHORT and not any(x.operands for x in step.operands)
        return step.number in self.trace.names or (self.uses[step.number] > 1 and not is_short)

    def lines(self, targets: Mapping[str, Traced], known: set[int]) -> list[str]:
        """Return the statements that give each target its value. `known` gains their steps."""
        lines: list[str] = []
        needed = frozenset().union(*(self.always(step.number) for step in targets.values()))
        steps = (self.trace.steps[number] for number in sorted(needed - known))
        # What only a target uses is assigned to that at once.
        direct = {
            step.number: name for name, step in targets.items() if self.uses[step.number] == 1
        }
        for condition, group in groupby(steps, _condition):
            if condition is None:
                for step in (x for x in group if x.number not in direct and self._earns_a_name(x)):
                    lines.append(f"{self.name(step)} = {self.expression(step, known)}")
                    known.add(step.number)
                continue
            branching = {direct.get(step.number) or self.name(step): step for step in group}
            opening = f"if {self.expression(self.trace.steps[condition], known)}:"
            for side, line in ((1, opening), (2, "else:")):
                values = {name: step.operands[side] for name, step in branching.items()}
                lines += [line, *(f"    {inner}" for inner in self.lines(values, set(known)))]
            known |= {step.number for step in branching.values()}
            targets = {name: step for name, step in targets.items() if name not in branching}
        values_now = {name: self.expression(step, known) for name, step in targets.items()}
        return lines + [f"{name} = {value}" for name, value in values_now.items() if name != value]


def _condition(step: Traced) -> int | None:
    return step.operands[0].number if step.operation == "where" else None


def function_of(
    name: str,
    purpose: str,
    parameters: Sequence[str],
    compute: Callable[..., Mapping[str, Any]],
    taken: Collection[str],
) -> ast.FunctionDef:
    """Return the function that gives what `compute` returns, with the parameters that it uses.

    Its variables avoid the names that are `taken`.
    """
    with tracing(_AsWritten()) as trace:
        assert isinstance(trace, _AsWritten)
        profiler, arguments = sys.getprofile(), [named(each) for each in parameters]
        sys.setprofile(trace.note_names)
        try:
            results = {n: as_kind(x, kind_of(x)) for n, x in compute(*arguments).items()}
        finally:
            sys.setprofile(profiler)
    used = dict(x.detail for x in trace.needed_for(results.values()) if x.operation == "name")
    reserved = {*_RESERVED.split(), *keyword.kwlist}
    writer = _Writer(trace, results, {*reserved, *taken, *parameters, *used, *results})
    body = [
        repr(purpose),
        *(
            f"{each}: Final = {_literal(value)}"
            for each, value in used.items()
            if value is not None
        ),
        *writer.lines(results, set()),
        f"return {', '.join(results)}",
    ]
    kind = "bool" if kind_of(*results.values()) == TRUTH else "float"
    head = f"def {name}({', '.join(each for each in parameters if each in used)}) -> {kind}:"
    return cast(ast.FunctionDef, ast.parse("\n    ".join([head, *body])).body[0])
