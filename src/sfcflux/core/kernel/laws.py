"""Evaluate a roughness law by its number.

numba cannot cache code that is handed a function. So one compiled function holds a loop for each
law in `LAWS`, and is written out from that list. A new law needs nothing here.
"""

from typing import Any

from sfcflux.core.kernel.jit import compiled
from sfcflux.core.kernel.lanes import lanes
from sfcflux.core.rows import Record, Row
from sfcflux.schemes.laws import LAWS
from sfcflux.schemes.roughness import arguments


class LawRows(Record):
    """All that a law may depend on, and the length or Charnock's coefficient that it gives."""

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
    length: Row


def _dispatch() -> Any:
    lines = ["def apply_law(number, rows):"]
    for number, law in enumerate(LAWS):
        values = ", ".join(f"rows.{name}[i]" for name in arguments(law))
        lines += [
            f"    if number == {number}:",
            "        for i in lanes():",
            f"            rows.length[i] = {law.__name__}({values})",
        ]
    namespace: dict[str, Any] = {"__name__": __name__, "lanes": lanes} | {
        law.__name__: law for law in LAWS
    }
    exec("\n".join(lines), namespace)
    return compiled(namespace["apply_law"])


#: ``apply_law(number, rows)`` sets ``rows.length``.
apply_law = _dispatch()
