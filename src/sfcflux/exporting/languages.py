"""What is particular to Fortran, C and Python."""

# ruff: noqa: RUF012

import ast
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sfcflux.exporting.translation import Constant, Language, results_of, variables_of

ENTRY = "transfer_coefficients"
_CUBE_ROOT = '''
def cbrt(x):
    """The cube root."""
    root = copysign(abs(x) ** (1.0 / 3.0), x)
    return root
'''


def _gives_truth(function: ast.FunctionDef) -> bool:
    return getattr(function.returns, "id", "") == "bool"


class Fortran(Language):
    """Fortran 2008."""

    suffix, indent = ".f90", "  "
    usage = (
        f"call {ENTRY}(rib, z, z0, z0h, zeta, cd, ch), on numbers or arrays of the kind wp. For "
        "single precision, set wp to real32."
    )
    spelling = {
        **{"comment": "! {}", "continued": " &\n", "assign": "{} = {}", "number": "{}_wp"},
        **{"constant": "real(wp), parameter :: {} = {}", "infinite": "huge(1.0_wp)"},
        "global": "real(wp), parameter :: {} = {}",
        "by precision": "merge({}, {}, wp /= real32)",
        **{"if": "if ({}) then", "elif": "else if ({}) then", "end if": "end if"},
        **{"for": "do {0} = {1}, {3}", "end for": "end do", "break": "exit"},
        **{"and": ".and.", "or": ".or.", "not": ".not. {}", "!=": "/="},
        **{" * ": "*", " / ": "/", "short if": "if ({}) {}"},
        **{"arctan": "atan", "arccos": "acos", "copysign": "sign"},
    }

    def call(self, results: Sequence[str], call: ast.Call) -> str:
        return f"call {self.expression(call)[:-1]}, {', '.join(results)})"

    def leave(self, *, last: bool) -> Iterator[str]:
        yield from [] if last else ["return"]

    def definition(self, name: str, parameters: Sequence[str]) -> list[str]:
        results, (purpose, *body) = results_of(self.function), self.function.body
        given, found = ", ".join(parameters), ", ".join(results)
        declared = [f"real(wp), intent(in) :: {given}"]
        if len(results) == 1:
            kind, opening = "function", f"{name}({given}) result({found})"
            declared.append(
                f"{'logical' if _gives_truth(self.function) else 'real(wp)'} :: {found}"
            )
        else:
            kind, opening = "subroutine", f"{name}({given}, {found})"
            declared.append(f"real(wp), intent(out) :: {found}")
        declared += self.statements([node for node in body if isinstance(node, ast.AnnAssign)])
        if variables := variables_of(self.function):
            declared.append(f"real(wp) :: {', '.join(variables)}")
        declared += [f"integer :: {ast.unparse(x.target)}" for x in body if isinstance(x, ast.For)]
        return [
            *self.statements([purpose]),
            f"elemental {kind} {opening}",
            *(self.indent + line for line in declared),
            "",
            *self.block([node for node in body if not isinstance(node, ast.AnnAssign)]),
            f"end {kind} {name}",
        ]

    def file(
        self, constants: Mapping[str, Constant], functions: Sequence[ast.FunctionDef]
    ) -> list[str]:
        ordered: list[Any] = [*reversed(functions)]
        if any("cbrt(" in ast.unparse(function) for function in functions):
            ordered += ast.parse(_CUBE_ROOT).body
        declared = [
            "use, intrinsic :: iso_fortran_env, only: real32, real64",
            "implicit none",
            "private",
            f"public :: wp, {ENTRY}",
            "",
            "integer, parameter :: wp = real64",
            *self.constants(constants),
        ]
        procedures = [line for function in ordered for line in self.write(function)]
        return [
            "module sfcflux_scheme",
            *(self.indent + line for line in declared),
            *("", "contains"),
            *(self.indent + line for line in procedures),
            *("", "end module sfcflux_scheme"),
        ]


class C(Language):
    """C99."""

    suffix = ".c"
    usage = (
        f"{ENTRY}(rib, z, z0, z0h, &zeta, &cd, &ch), on doubles; link with -lm. For floats, "
        "compile with -DSFCFLUX_REAL=float."
    )
    spelling = {
        **{"comment": "// {}", "continued": "\n", "assign": "{} = {};", "number": "{}"},
        **{"constant": "const real {} = {};", "global": "static const real {} = {};"},
        **{"infinite": "INFINITY", "by precision": "sizeof(real) > sizeof(float) ? {} : {}"},
        **{"if": "if ({}) {{", "elif": "}} else if ({}) {{", "else": "}} else {{", "end if": "}}"},
        **{"for": "for (int {0} = {1}; {0} < {2}; {0}++) {{", "end for": "}}", "break": "break;"},
        **{"and": "&&", "or": "||", "not": "!{}", "short if": "if ({}) {}"},
        **{"arctan": "atan", "arccos": "acos", "abs": "fabs", "min": "fmin", "max": "fmax"},
    }

    def _pointers(self) -> list[str]:
        results = results_of(self.function)
        return results if len(results) > 1 else []

    def variable(self, name: str) -> str:
        return f"*{name}" if name in self._pointers() else name

    def power(self, base: ast.expr, exponent: Any) -> tuple[str, int]:
        return self._bare(ast.Call(ast.Name("pow"), [base, exponent], []))

    def call(self, results: Sequence[str], call: ast.Call) -> str:
        addresses = (name if name in self._pointers() else f"&{name}" for name in results)
        return f"{self.expression(call)[:-1]}, {', '.join(addresses)});"

    def leave(self, *, last: bool) -> Iterator[str]:
        if not self._pointers():
            yield f"return {results_of(self.function)[0]};"
        elif not last:
            yield "return;"

    def definition(self, name: str, parameters: Sequence[str]) -> list[str]:
        pointers, (purpose, *body) = self._pointers(), self.function.body
        kind = "void" if pointers else "int" if _gives_truth(self.function) else "real"
        listed = ", ".join(f"real {self.variable(each)}" for each in (*parameters, *pointers))
        variables = variables_of(self.function)
        declared = [f"real {', '.join(variables)};"] if variables else []
        declared += [] if pointers else [f"{kind} {results_of(self.function)[0]};"]
        return [
            *self.statements([purpose]),
            f"{'' if name == ENTRY else 'static '}{kind} {name}({listed})",
            "{",
            *(self.indent + line for line in declared),
            *self.block(body),
            "}",
        ]

    def file(
        self, constants: Mapping[str, Constant], functions: Sequence[ast.FunctionDef]
    ) -> list[str]:
        return [
            *("#include <math.h>", ""),
            *("#ifndef SFCFLUX_REAL", "#define SFCFLUX_REAL double", "#endif"),
            *("typedef SFCFLUX_REAL real;", ""),
            *self.constants(constants),
            *(line for function in functions for line in self.write(function)),
        ]


class Python(Language):
    """NumPy. The functions lie within the routine, so that numba compiles them with it."""

    suffix = ".py"
    usage = (
        f"zeta, cd, ch = {ENTRY}(rib, z, z0, z0h), on numbers or NumPy arrays. It takes one column "
        f"at a time, so for speed compile it: numba.njit({ENTRY})."
    )
    spelling = {
        **{"comment": "# {}", "continued": " \\\n", "assign": "{} = {}", "number": "{}"},
        **{"constant": "{} = {}", "global": "{} = {}", "infinite": "np.inf", "by precision": "{}"},
        **{"if": "if {}:", "elif": "elif {}:", "else": "else:", "end if": "", "not": "not {}"},
        **{"for": "for {} in range({}, {}):", "end for": ""},
        **{name: f"np.{name}" for name in ("exp", "log", "log10", "sqrt", "cbrt", "copysign")},
        **{name: f"np.{name}" for name in ("sin", "cos", "tanh", "arccos", "arctan")},
    }
    _OVER_ARRAYS = """
shape = np.shape(rib + z + z0 + z0h)
given = np.empty((4, *shape))
given[0], given[1], given[2], given[3] = rib, z, z0, z0h
columns = given.reshape(4, -1)
found = np.empty((3, columns.shape[1]))
for i in range(columns.shape[1]):
    found[:, i] = one_column(columns[0, i], columns[1, i], columns[2, i], columns[3, i])
results = found.reshape((3, *shape))
return results[0], results[1], results[2]"""

    def definition(self, name: str, parameters: Sequence[str]) -> list[str]:
        purpose, *body = self.function.body
        opening = f"def {'one_column' if name == ENTRY else name}({', '.join(parameters)}):"
        return [*self.statements([purpose]), opening, *self.block(body)]

    def file(
        self, constants: Mapping[str, Constant], functions: Sequence[ast.FunctionDef]
    ) -> list[str]:
        inner = [line for function in functions for line in self.write(function)]
        return [
            *("import numpy as np", "", *self.constants(constants), "", ""),
            f"def {ENTRY}(rib, z, z0, z0h):",
            f'{self.indent}"""Return zeta, C_D and C_H."""',
            *(self.indent + line for line in (*inner, *self._OVER_ARRAYS.splitlines())),
        ]


LANGUAGES: Mapping[str, type[Language]] = {"fortran": Fortran, "c": C, "python": Python}
