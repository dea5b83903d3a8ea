"""The call that exports a scheme: its formulas, set into the routine, under a head."""

import ast
import inspect
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sfcflux.errors import InputError, unknown_name
from sfcflux.exporting import routine
from sfcflux.exporting.checks import check_program
from sfcflux.exporting.formulas import function_of, named
from sfcflux.exporting.languages import ENTRY, LANGUAGES
from sfcflux.exporting.translation import Constant, results_of
from sfcflux.formulas.stability_functions import Function
from sfcflux.parameters import key_of
from sfcflux.schemes.algorithms import ALGORITHMS
from sfcflux.schemes.function_sets import STABLE_SETS, FunctionSet
from sfcflux.schemes.methods.method import Estimate, Method
from sfcflux.schemes.methods.registry import method_and_functions, sets_of
from sfcflux.version import __version__

_PARAMETERS = ("ri", "alpha", "beta")
#: The routine's functions and constants, which no variable may be named after.
_TAKEN = (*inspect.signature(routine.routine).parameters, "integrals", "exact_zeta", "fails", ENTRY)
_WHAT_WORKS = "Export 'iterative' or 'universal' with any functions, or a formula such as 'li2010'."


class _Decided(ast.NodeTransformer):
    """Turns the routine's comments into statements, and takes the branches that are decided."""

    def __init__(self, lines: list[str], choices: Mapping[str, object]) -> None:
        self.lines, self.choices = lines, choices

    def visit(self, node: ast.AST) -> Any:
        comments: list[ast.stmt] = []
        above = node.lineno - 2 if isinstance(node, ast.stmt) else 0
        while (line := self.lines[above].strip()).startswith("# "):
            comments.insert(0, ast.Expr(ast.Constant(line.removeprefix("# "))))
            above -= 1
        changed = super().visit(node)
        return [*comments, changed] if comments else changed

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.parse(str(self.choices.get(node.id, node.id)), mode="eval").body

    def visit_If(self, node: ast.If) -> Any:
        self.generic_visit(node)
        if isinstance(node.test, ast.Constant):
            return node.body if node.test.value else node.orelse
        return node


def _stable_psi(stable: FunctionSet) -> list[Function]:
    """Return ψ_m and ψ_h in closed form."""
    written = stable.as_written or (stable.momentum.psi, stable.heat.psi)
    if not all(written):
        raise InputError(
            f"The functions {stable.name!r} have no psi in closed form, which an exported routine "
            "needs. Give StabilityFunctions both psi_m= and psi_h=."
        )
    return [psi for psi in written if psi]


def _psi(label: str, stable: FunctionSet, above: Function, below: Function) -> ast.FunctionDef:
    def both_sides(zeta: Any) -> dict[str, Any]:
        return {"psi": np.where(zeta < 0, below(zeta), above(zeta))}

    purpose = f"The integral of (1 - phi_{label}/phi_{label}(0))/zeta from 0."
    try:
        return function_of(f"psi_{label}", purpose, ["zeta"], both_sides, _TAKEN)
    except Exception as error:  # whatever a user's function does with a stand-in
        raise InputError(
            f"psi_{label} of {stable.name!r} cannot be exported: {str(error).rstrip('.')}. Write "
            "it with arithmetic, np.log, np.exp, np.sqrt, np.cbrt, np.arctan, np.tanh, np.minimum, "
            "np.maximum and np.where, and without if, min, max or the math module."
        ) from error


def _estimate(method: Method, prandtl: Any, ri: Any, alpha: Any, beta: Any) -> Estimate:
    return method.estimate(rib=ri, alpha=alpha, beta=beta, beta_q=beta, prandtl=prandtl)


def _formulas(method: Method) -> Iterator[ast.FunctionDef]:
    """Yield a method's formula, and the test of where it fails."""

    def traced(*arguments: Any) -> Estimate:
        # The numbers that were bound to it by name keep their names.
        bound = getattr(method.formula, "keywords", {}).items()
        constants = {n: named(n, x) for n, x in bound if isinstance(x, float) and math.isfinite(x)}
        assert method.formula is not None
        readable = replace(method, formula=partial(method.formula, **constants))
        return _estimate(readable, named("prandtl"), *arguments)

    def results(*arguments: Any) -> dict[str, Any]:
        zeta, _, integrals, _ = traced(*arguments)
        own = zip(("integral_m", "integral_h"), integrals or (), strict=False)
        return {"zeta": zeta, **dict(own)}

    purpose = f"The formula of {method.name}, for Ri_b, alpha = ln(z/z0) and beta = ln(z0/z0h)."
    yield function_of("formula", purpose, _PARAMETERS, results, _TAKEN)
    purpose = "Whether the formula has no answer, as when z0h is close to z."
    yield function_of(
        "fails", purpose, _PARAMETERS, lambda *x: {"no_answer": traced(*x).fails}, _TAKEN
    )


def _largest_in_single(functions: list[Callable[[Any], Any]], power: int) -> float:
    """Return the largest power of ten, up to this one, that leaves room in single precision."""
    trials = 10 ** np.arange(power + 1, dtype=np.float32)
    with np.errstate(all="ignore"):
        safe = np.all([abs(each(10 * trials) + 0 * trials) < 1e37 for each in functions], axis=0)
    return 10.0 ** (np.cumprod(safe).sum() - 1)


def _in_use(functions: dict[str, ast.FunctionDef]) -> tuple[list[ast.FunctionDef], set[str]]:
    """Return the functions that the routine needs, callers last; and the names in them."""
    names, needed = {ENTRY}, []
    for function in reversed(functions.values()):
        if function.name in names:
            needed.append(function)
            names |= {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
    return needed[::-1], names


def _parts(
    method: Method, stable: FunctionSet, unstable: FunctionSet
) -> tuple[dict[str, Constant], list[ast.FunctionDef]]:
    """Return the constants and the functions of a routine."""
    psi, prandtl = _stable_psi(stable), method.prandtl or stable.prandtl
    sides = zip("mh", psi, (unstable.momentum.psi, unstable.heat.psi), strict=True)
    functions = [_psi(label, stable, above, below) for label, above, below in sides]
    choices = {
        "CAPPED": stable.cap < math.inf,
        "HAS_FORMULA": not method.exact,
        "FORMULA_APPLIES": "False",
    }
    largest_rib, own_integrals = 1e4, False
    if method.formula:
        formula, fails = _formulas(method)
        functions += [formula, fails]
        conditions = [] if method.unstable else ["ri >= 0"]
        if parameters := ast.unparse(fails.args):
            conditions.append(f"not fails({parameters})")
        choices["FORMULA_APPLIES"] = " and ".join(conditions) or "True"
        own_integrals = len(results_of(formula)) > 1
        over_smooth = partial(_estimate, method, prandtl, alpha=np.float32(70), beta=np.float32(0))
        largest_rib = _largest_in_single([lambda ri: over_smooth(ri=ri).zeta], 4)
    choices |= {"OWN_INTEGRALS": own_integrals, "FROM_PROFILES": not own_integrals}
    source = inspect.getsource(routine)
    whole = _Decided(source.splitlines(), choices).visit(ast.parse(source)).body[-1]
    needed, names = _in_use({each.name: each for each in (*functions, *whole.body[1:])})
    constants = {
        "von_karman": Constant("The von Karman constant, k", stable.von_karman),
        "prandtl": Constant("The turbulent Prandtl number of neutral air", prandtl),
        "zeta_cap": Constant("The functions mean nothing past this zeta", stable.cap),
        "largest_rib": Constant("A larger |Ri_b| is taken as this, against overflow", largest_rib),
        "largest_zeta": Constant(
            "Past this there is no turbulence", 1e30, _largest_in_single(psi, 15)
        ),
        "infinite": Constant("The zeta that is returned then", math.inf),
        "tolerance": Constant("The iteration ends with a smaller step in ln|zeta|", 1e-7, 1e-4),
    }
    return {name: each for name, each in constants.items() if name in names}, needed


def _description(method: Method, stable: FunctionSet, unstable: FunctionSet) -> list[str]:
    """Return the sentences that say what a scheme is, and where it holds."""
    valid_range = method.valid_range
    if method.exact:
        valid_range = f"{-unstable.data_range:g} <= zeta <= {stable.data_range:g}, by the data"
    lines = [f"Method: {method.name}. {method.summary}.", f"Reference: {method.reference}."]
    if method.profiles:
        solved = "" if method.exact or method.unstable else ", solved exactly"
        lines.append(f"Stable functions: {stable.name}. {stable.reference}.")
        lines.append(f"Unstable functions{solved}: {unstable.name}. {unstable.reference}.")
    return [*lines, f"Range: {valid_range}."]


_INTERFACE = """
In:  rib = g z (theta_v - theta_vs) / (theta_v U^2), the bulk Richardson number;
     z, the height of the wind and the temperature above the displacement [m];
     z0 and z0h, the roughness lengths for momentum and heat [m].
Out: zeta = z/L;
     cd, for the stress rho cd U^2;
     ch, for the upward heat flux rho cp ch U (theta_s - theta).

Where there is no turbulent solution, or z0 or z0h is not between 0 and z, cd = ch = 0 and zeta is \
the constant infinite. Past its range it extrapolates. It adds no gust and no least wind."""


def _plain(text: str) -> str:
    """Return a text in the ASCII that is safe in any language's comment."""
    text = unicodedata.normalize("NFKD", text.replace("ζ", "zeta").replace("ψ", "psi"))
    return re.sub(r"[^ -~]|[\\?]", "_", text.encode("ascii", "ignore").decode())


def export(
    method: Any = None,
    *,
    functions: Any = None,
    unstable: str | None = None,
    language: str = "fortran",
    check: bool | str = False,
) -> str:
    """Return a scheme as the source of a self-contained routine, to put into a model.

    The routine is ``transfer_coefficients(rib, z, z0, z0h)``, and gives the ``zeta``, ``cd`` and
    ``ch`` of `similarity`.

    Parameters
    ----------
    method, functions, unstable
        As for `similarity`. The method may be written as in `compare`: ``"method:functions"``.
        Your own functions need their ψ, written with NumPy.
    language
        ``"fortran"``, ``"c"`` or ``"python"``.
    check
        If true, a program that tests the routine against stored values is returned instead. In
        Python it runs ``sfcflux_scheme.py`` beside it, or the file that `check` names.

    Examples
    --------
    >>> "elemental subroutine transfer_coefficients" in export("universal:gryanik2020")
    True
    """
    if not (key := key_of(language, LANGUAGES)):
        raise unknown_name("language", language, LANGUAGES)
    if isinstance(method, str) and ":" in method and functions is None:
        method, functions = method.split(":", 1)
    elif key_of(method, STABLE_SETS) and functions is None:
        method, functions = "iterative", method
    if key_of(method, ALGORITHMS):
        raise InputError(
            f"{method!r} is a bulk algorithm, which needs the wind and the sea's state, and not "
            f"just Ri_b. {_WHAT_WORKS}"
        )
    chosen, _ = method_and_functions(method, functions, unstable)
    if chosen.free_flow or chosen.known_fluxes:
        needs = "N, f and the wind" if chosen.free_flow else "known fluxes"
        raise InputError(f"The method {chosen.name!r} needs {needs}, not just Ri_b. {_WHAT_WORKS}")
    sets = sets_of(method, functions, unstable)
    writer, parts, about = LANGUAGES[key](), _parts(chosen, *sets), _description(chosen, *sets)
    if check:
        file = "sfcflux_scheme.py" if check is True else str(check)
        usage, program = check_program(
            key, file, method=method, functions=functions, unstable=unstable
        )
        head = [f"A check of {ENTRY}, written by sfcflux {__version__}.", about[0], *usage]
    else:
        title = f"Transfer coefficients from Ri_b, written by sfcflux {__version__} (MIT licence)."
        head = [title, "", *about, "", f"Use: {writer.usage}", *_INTERFACE.splitlines()]
        program = writer.text(writer.file(*parts))
    return writer.text([writer.spell("comment", _plain(line)) for line in head]) + program
