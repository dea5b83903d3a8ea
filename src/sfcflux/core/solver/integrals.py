"""The stability functions and their integrals, from the tables of `schemes.tables`."""

from typing import NamedTuple

import numpy as np

from sfcflux.compiler.elementary import number_format
from sfcflux.compiler.routines import columns, subroutine
from sfcflux.compiler.tracing import INTEGER, REAL, as_kind, current
from sfcflux.core.state import HEAT, MOMENTUM
from sfcflux.formulas import Values
from sfcflux.schemes.similarity import Similarity
from sfcflux.schemes.tables import HIGHEST, LARGEST_ZETA, LOWEST, NEUTRAL_ZETA, bits_of_table


class End(NamedTuple):
    """One end of a profile: Φ, the integral of φ over ln|ζ|; and φ, without the Prandtl number."""

    primitive: Values
    phi: Values


def end_at(zeta: Values, *, functions: Similarity, which: int) -> End:
    """Return Φ and φ of MOMENTUM, or else of heat."""
    fine = functions.momentum, functions.heat
    table = (fine if current().real == np.float64 else functions.coarse)[min(which, HEAT)]
    bits, (mantissa_bits, bias) = bits_of_table(table), number_format()
    least = max(2.0**LOWEST, float(np.finfo(table.dtype).tiny))
    size = np.clip(abs(as_kind(zeta, REAL)), least, 0.99 * 2.0**HIGHEST)
    shift, pattern = mantissa_bits - bits, size.view()
    row = as_kind(pattern >> shift, INTEGER) - (bias + LOWEST << bits)
    constant, *terms = columns(table, np.where(zeta < 0, row + len(table) // 2, row))

    one = bias << mantissa_bits
    mantissa = ((pattern & (1 << mantissa_bits) - 1) | one).view()
    distance = ((pattern & (1 << shift) - 1) | one).view() - 1
    value = slope = terms.pop()
    for term in reversed(terms):
        value = value * distance + term
        slope = slope * distance + value
    return End(value * distance + constant, slope * mantissa)


#: The same, where a call costs less than compiling it once more.
look_up = subroutine(end_at)


def within_table(zeta: Values) -> Values:
    """Return ζ, with its size brought within the solver's range."""
    size = np.clip(abs(zeta), NEUTRAL_ZETA, LARGEST_ZETA)
    return np.where(zeta < 0, -size, size)


def integral(
    functions: Similarity, which: int, zeta: Values, top: Values, bottom: Values
) -> Values:
    """Return F_m, or F_h with its Prandtl number, between heights given as multiples of ζ's."""
    upper, lower = (
        look_up(end * within_table(zeta), functions=functions, which=min(which, HEAT)).primitive
        for end in (top, bottom)
    )
    return (upper - lower) * (1.0 if which == MOMENTUM else functions.prandtl)


def gradient(functions: Similarity, which: int, zeta: Values) -> Values:
    """Return φ_m, or φ_h, which is the Prandtl number at neutral."""
    phi = look_up(within_table(zeta), functions=functions, which=min(which, HEAT)).phi
    return phi * (1.0 if which == MOMENTUM else functions.prandtl)
