"""Let compiled code call the formulas, and evaluate a roughness law by its number.

numba cannot cache code that is handed a function. So one compiled function holds a loop for each
law in `LAWS`, and is written out from that list. A new law needs nothing here.
"""

import inspect
import pkgutil
from importlib import import_module
from typing import Any

from sfcflux import formulas
from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.records import Record, Row
from sfcflux.compiler.tracing import traced
from sfcflux.schemes.laws import LAWS
from sfcflux.schemes.roughness import arguments


class LawRows(Record):
    """All that a law of a roughness length or of Charnock's coefficient may depend on."""

    ustar: Row
    z0: Row
    #: Over a canopy, z0 follows the stability and this does not.
    neutral_z0: Row
    kb_inverse: Row
    charnock: Row
    concentration: Row
    viscosity: Row
    stable: Row
    phase_speed: Row
    wave_height: Row
    # For Charnock's coefficient only.
    wind: Row
    neutral_wind: Row
    gravity: Row
    #: The length, or the coefficient.
    result: Row


def _trace_formulas() -> None:
    """Register every formula and law. Only those that compiled code calls are ever compiled."""
    names = (found.name for found in pkgutil.iter_modules(formulas.__path__))
    modules = (import_module(f"{formulas.__name__}.{name}") for name in names)
    functions = (f for module in modules for f in vars(module).values() if inspect.isfunction(f))
    own: set[Any] = {f for f in functions if f.__module__.startswith(formulas.__name__)}
    own.update(LAWS)
    for function in own:
        traced(function)


def _dispatch() -> Any:
    lines = ["def apply_law(number, rows):"]
    namespace: dict[str, Any] = {"__name__": __name__, "lanes": lanes}
    for number, law in enumerate(LAWS):
        namespace[f"law_{number}"] = law
        values = ", ".join(f"rows.{name}[i]" for name in arguments(law))
        lines += [
            f"    if number == {number}:",
            "        for i in lanes():",
            f"            rows.result[i] = law_{number}({values})",
        ]
    exec("\n".join(lines), namespace)
    return compiled(namespace["apply_law"])


_trace_formulas()
#: ``apply_law(number, rows)`` sets ``rows.result``.
apply_law = _dispatch()
