"""Stability functions as data, so that one compiled solver serves them all.

A table holds Φ(ζ), the integral of φ over ln|ζ|, which is ln|ζ| - ψ(ζ) up to a constant. The
profile between two heights is then a difference, Φ(z2/L) - Φ(z1/L), with no logarithm to take and
no cancellation in free convection. Each octave of |ζ| is cut into 2^bits pieces, so the leading
bits of a float are the number of its piece; each piece is a polynomial in the mantissa's distance
from its knot. Rows for ζ > 0 come first, then those for ζ < 0.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import NDArray

from sfcflux.formulas import Values
from sfcflux.formulas.stability_functions import Function

Array: TypeAlias = NDArray[np.float64]

#: Below the first |ζ| the air is neutral to rounding; above the second there is no turbulence.
NEUTRAL_ZETA, LARGEST_ZETA = 2.0**-60, 2.0**100
#: The octaves covered: that range, times any ratio of heights and roughness lengths.
LOWEST, HIGHEST = -160, 120
_DEGREE = 5
#: The degree and the bits of a table for first steps in single precision.
_COARSE = 3, 3
#: The error, relative to φ, that a table is refined to stay under: a fiftieth of that of ζ.
_TOLERANCE = 2e-8
_BITS = (4, 6, 8)

#: A row of coefficients for each piece. Its length tells its bits.
Table: TypeAlias = NDArray[np.floating[Any]]


def knots(bits: int) -> Array:
    """Return the lower end of each piece."""
    mantissas = 1 + np.arange(2**bits) / 2**bits
    return np.outer(2.0 ** np.arange(LOWEST, HIGHEST), mantissas).ravel()


def bits_of_table(table: Table) -> int:
    """Return the number of mantissa bits that pick a piece."""
    return (len(table) // (2 * (HIGHEST - LOWEST))).bit_length() - 1


def _pieces(phi: Function, sign: int, degree: int, bits: int) -> tuple[Array, float]:
    """Return the rows for one side of neutral, and their largest error."""
    start = knots(bits)
    width = np.diff(start, append=2.0**HIGHEST)

    def integrand(fractions: Array) -> Array:
        x = start[:, None] + width[:, None] * fractions
        return phi(sign * x) * width[:, None] / x

    # Interpolating at Gauss points makes each piece's own integral all but exact.
    nodes = (legendre.leggauss(degree)[0] + 1) / 2
    fit = np.linalg.inv(polynomial.polyvander(nodes, degree - 1))
    slopes = np.einsum("pn,kn->pk", integrand(nodes), fit)
    powers = np.arange(1, degree + 1)
    rises = slopes / powers
    areas = rises.sum(axis=1)

    probes = np.array([0.001, 0.37, 0.63, 0.999])
    truth = integrand(probes)
    misfit = np.abs(polynomial.polyval(probes, slopes.T) - truth) / truth
    # The misfit changes sign within a piece: about a tenth of it survives in the integral.
    error = float(np.max(misfit.max(axis=1) * width / start)) / 10

    # Φ is anchored where φ is smallest, or its differences there would drown in rounding.
    at_knots = np.cumsum(areas) - areas if sign > 0 else -np.cumsum(areas[::-1])[::-1]
    return np.column_stack([at_knots, rises * 2.0 ** (bits * powers)]), error


def _stable_pieces(phi: Function) -> tuple[Array, float, int]:
    """Return the rows for ζ > 0, their error and their bits. A kink takes a finer table."""
    for bits in _BITS:
        rows, error = _pieces(phi, 1, _DEGREE, bits)
        if error < _TOLERANCE:
            break
    return rows, error, bits


def tabulate(stable: Function, unstable: Function) -> tuple[Table, float]:
    """Return the table of a φ given for each side, and its error."""
    rows, error, bits = _stable_pieces(stable)
    rows = np.ascontiguousarray(np.vstack([rows, _pieces(unstable, -1, _DEGREE, bits)[0]]))
    return rows, error


def tabulate_coarsely(stable: Function, unstable: Function) -> Table:
    """Return a smaller table in single precision, which is good to about 1e-6."""
    rows = _pieces(stable, 1, *_COARSE)[0]
    rows[:, 0] -= rows[np.searchsorted(knots(_COARSE[1]), 1e-3), 0]  # to leave more digits
    with np.errstate(over="ignore"):
        return np.vstack([rows, _pieces(unstable, -1, *_COARSE)[0]]).astype(np.float32, order="C")


def integrate_psi(phi: Function) -> Function:
    """Return ψ for ζ >= 0, from a φ that is 1 at neutral."""
    rows, _, bits = _stable_pieces(phi)
    starts = knots(bits)

    def psi(zeta: Values) -> Values:
        x = np.clip(zeta, starts[0], starts[-1])
        row = np.searchsorted(starts, x, side="right") - 1
        distance = 2 * (np.frexp(x)[0] - np.frexp(starts[row])[0])
        terms = rows[row] * np.expand_dims(distance, -1) ** np.arange(_DEGREE + 1)
        return np.log(x / starts[0]) - terms.sum(axis=-1)

    return psi
