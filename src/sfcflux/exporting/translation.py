"""Write functions of single numbers, given as Python's syntax tree, in another language.

A function assigns, branches, counts through a range, and returns the same names wherever it
returns. A text on its own is a comment, and an annotated name is a constant.
"""

import ast
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

_WIDTH = 100
#: How tightly each operator binds. A sign binds like a subtraction, as Fortran has it.
_LEVELS = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "**": 7}
_COMPARISON, _SUM, _ATOM = 4, 5, 8
_SYMBOLS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "and", ast.Or: "or"},
}


class Constant(NamedTuple):
    """A named number. Its value in single precision may differ."""

    meaning: str
    value: float
    single: float | None = None


def results_of(function: ast.FunctionDef) -> list[str]:
    """Return the names that a function returns."""
    return [node.id for node in ast.walk(function.body[-1]) if isinstance(node, ast.Name)]


def variables_of(function: ast.FunctionDef) -> list[str]:
    """Return the names that it assigns to, other than its results."""
    assignments = (node for node in ast.walk(function) if isinstance(node, ast.Assign))
    nodes = (node for each in assignments for node in ast.walk(each.targets[0]))
    return sorted({x.id for x in nodes if isinstance(x, ast.Name)} - {*results_of(function)})


class Language(ABC):
    """What the `languages` have in common."""

    #: How it spells each statement, operator and function. Unless listed, those are Python's.
    spelling: ClassVar[Mapping[str, str]]
    indent: ClassVar[str] = " " * 4
    suffix: ClassVar[str]
    #: What the head says of calling the routine.
    usage: ClassVar[str]
    #: The function that is being written.
    function: ast.FunctionDef

    def spell(self, word: str, *parts: object) -> str:
        """Return a word or a statement in this language."""
        return self.spelling.get(word, word).format(*parts)

    def number(self, value: float) -> str:
        """Return a real constant."""
        is_plain = value == 0 or 1e-3 <= value < 1e6
        text = (
            repr(float(value))
            if is_plain
            else np.format_float_scientific(value, trim="0", exp_digits=1)
        )
        return self.spell("number", text.replace("+", ""))

    def variable(self, name: str) -> str:
        """Return a variable as an expression has it."""
        return name

    def expression(self, node: ast.expr, least: int = 0) -> str:
        """Return an expression, in brackets if it binds less tightly than `least`."""
        text, level = self._bare(node)
        return f"({text})" if level < least else text

    def _bare(self, node: ast.expr) -> tuple[str, int]:
        match node:
            case ast.Name(id=name):
                return self.variable(name), _ATOM
            case ast.Constant(value=int(whole)):
                return str(whole), _ATOM
            case ast.Constant(value=float(value)):
                return self.number(value), _ATOM
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return f"{self.spell(name)}({', '.join(map(self.expression, arguments))})", _ATOM
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return f"-{self.expression(operand, _SUM + 1)}", _SUM
            case ast.UnaryOp(operand=operand):
                return self.spell("not", self.expression(operand, _ATOM)), _LEVELS["not"]
            case ast.Compare(left=left, ops=[operator], comparators=[right]):
                sides = (self.expression(side, _SUM) for side in (left, right))
                return f" {self.spell(_SYMBOLS[type(operator)])} ".join(sides), _COMPARISON
            case ast.BoolOp(op=operator, values=values):
                symbol = _SYMBOLS[type(operator)]
                parts = (self.expression(value, _LEVELS["not"]) for value in values)
                return f" {self.spell(symbol)} ".join(parts), _LEVELS[symbol]
            case ast.BinOp(left=base, op=ast.Pow(), right=exponent):
                return self.power(base, exponent)
            case ast.BinOp(left, ast.Add() | ast.Sub() as operator, ast.UnaryOp(ast.USub(), right)):
                opposite = ast.Sub() if isinstance(operator, ast.Add) else ast.Add()
                return self._bare(ast.BinOp(left, opposite, right))
            case ast.BinOp(left=left, op=operator, right=right):
                symbol = _SYMBOLS[type(operator)]
                level = _LEVELS[symbol]
                # A sign may lead a product, which then binds like the sign.
                first, binding = self._bare(left)
                leads = first.startswith("-") and not _is_sum(left)
                first = first if leads else self.expression(left, level)
                text = first + self.spell(f" {symbol} ") + self.expression(right, level + 1)
                return text, min(binding, level) if leads else level
        raise NotImplementedError(ast.unparse(node))

    def power(self, base: ast.expr, exponent: Any) -> tuple[str, int]:
        """Return a power. A whole exponent stays whole, since the base may be negative."""
        value = getattr(exponent, "value", None)
        is_whole = isinstance(value, int | float) and value == int(value)
        upper = str(int(exponent.value)) if is_whole else self.expression(exponent, _ATOM)
        return f"{self.expression(base, _ATOM)}**{upper}", _LEVELS["**"]

    def call(self, results: Sequence[str], call: ast.Call) -> str:
        """Return the call of a function with several results."""
        return f"{', '.join(results)} = {self.expression(call)}"

    def statements(self, body: Sequence[ast.stmt]) -> Iterator[str]:
        """Yield the lines of a block."""
        for node in body:
            match node:
                case ast.Expr(value=ast.Constant(value=str(text))):
                    yield self.spell("comment", text)
                case ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value):
                    yield self.spell("constant", name, self.expression(value))
                case ast.Assign(targets=[ast.Name(id=name)], value=value):
                    yield self.spell("assign", self.variable(name), self.expression(value))
                case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Call() as call):
                    yield self.call([ast.unparse(name) for name in names], call)
                case ast.If():
                    yield from self._branches(node, "if")
                case ast.For(target=ast.Name(id=name), iter=ast.Call(args=ends), body=inner):
                    first, stop = map(ast.literal_eval, ends)
                    yield self.spell("for", name, first, stop, stop - 1)
                    yield from self.block(inner)
                    yield from self.spell("end for").splitlines()
                case ast.Break():
                    yield self.spell("break")
                case ast.Return():
                    yield from self.leave(last=node is self.function.body[-1])

    def block(self, body: Sequence[ast.stmt]) -> list[str]:
        """Return the lines of a block, indented."""
        return [self.indent + line for line in self.statements(body)]

    def _branches(self, node: ast.If, word: str) -> Iterator[str]:
        test, leaves = self.expression(node.test), isinstance(node.body[0], ast.Break | ast.Return)
        if leaves and word == "if" and not node.orelse and "short if" in self.spelling:
            yield self.spell("short if", test, *self.statements(node.body))
            return
        yield self.spell(word, test)
        yield from self.block(node.body)
        match node.orelse:
            case [ast.If() as other]:
                yield from self._branches(other, "elif")
                return
            case [_, *_]:
                yield from [self.spell("else"), *self.block(node.orelse)]
        yield from self.spell("end if").splitlines()

    def leave(self, *, last: bool) -> Iterator[str]:
        """Yield the statement that returns."""
        yield f"return {', '.join(results_of(self.function))}"

    @abstractmethod
    def definition(self, name: str, parameters: Sequence[str]) -> list[str]:
        """Return the lines of the present function."""

    @abstractmethod
    def file(
        self, constants: Mapping[str, Constant], functions: Sequence[ast.FunctionDef]
    ) -> list[str]:
        """Return the lines of a whole file, but for its head."""

    def write(self, function: ast.FunctionDef) -> list[str]:
        """Return the lines of a function, and an empty one before them."""
        self.function = function
        return ["", *self.definition(function.name, [each.arg for each in function.args.args])]

    def constants(self, constants: Mapping[str, Constant]) -> Iterator[str]:
        """Yield their definitions."""
        for name, (meaning, value, single) in constants.items():
            text = self.spell("infinite") if value == float("inf") else self.number(value)
            if single is not None:
                text = self.spell("by precision", text, self.number(single))
            yield from (self.spell("comment", meaning), self.spell("global", name, text))

    def text(self, lines: Sequence[str]) -> str:
        """Return the lines as a file, with the long ones continued."""
        comment, wrapped = self.spell("comment", ""), []
        for line in lines:
            margin = line[: len(line) - len(line.lstrip())]
            is_comment = line.lstrip().startswith(comment)
            following = margin + (comment if is_comment else 2 * self.indent)
            parts = textwrap.wrap(
                line,
                _WIDTH - 2,
                subsequent_indent=following,
                break_long_words=False,
                break_on_hyphens=False,
            )
            wrapped.append(("\n" if is_comment else self.spell("continued")).join(parts))
        return "\n".join(wrapped) + "\n"


def _is_sum(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
