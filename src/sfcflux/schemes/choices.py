"""All that can be chosen, from the registries, for `sfcflux methods` and the manual."""

from math import inf

from sfcflux.schemes.algorithms import ALGORITHMS
from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS, FunctionSet
from sfcflux.schemes.kb_inverse import KB_INVERSE
from sfcflux.schemes.methods.registry import METHODS
from sfcflux.schemes.roughness import SCHEMES

#: A name, a summary, the valid range and the reference.
Entry = tuple[str, str, str, str]


def _functions(record: FunctionSet, *, stable: bool) -> Entry:
    summary = f"{record.abbreviation}. φ_m; φ_h: {record.formula}"
    if stable:
        summary += f". Pr0 = {record.prandtl:g}, k = {record.von_karman:g}"
    limit = f"ζ <= {record.data_range:g}" if stable else f"ζ >= -{record.data_range:g}"
    return record.name, summary, limit if record.data_range < inf else "no limit", record.reference


def choices() -> dict[str, list[Entry]]:
    """Return the entries of each option. For methods and functions the first is the default."""
    return {
        "Methods (method)": [
            (m.name, m.summary, m.valid_range, m.reference) for m in METHODS.values()
        ],
        "Algorithms (algorithm)": [
            (a.name, a.summary, ", ".join(a.roughness), a.reference) for a in ALGORITHMS.values()
        ],
        "Stable functions (functions)": [_functions(s, stable=True) for s in STABLE_SETS.values()],
        "Unstable functions (unstable)": [
            _functions(s, stable=False) for s in UNSTABLE_SETS.values()
        ],
        "Roughness schemes (roughness)": [
            (s.name, s.summary, ", ".join(s.covers), s.reference) for s in SCHEMES.values()
        ],
        "Laws of ln(z0/z0h) (kb_inverse)": [
            (s.name, s.summary, ", ".join(s.covers), s.reference) for s in KB_INVERSE.values()
        ],
    }
