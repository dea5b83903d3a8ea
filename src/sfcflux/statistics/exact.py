"""Sums that do not depend on their order.

Floating-point sums do, and so they depend on the chunks. Each term is therefore cut at fixed binary
places into whole-number digits, and the digits of each place are summed as integers. Nothing is
rounded until the end, and no scale has to be known beforehand.
"""

from collections.abc import Mapping
from math import frexp, isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

#: The places at which +inf and -inf are counted. Any digit there overflows to just that.
_ABOVE, _BELOW = 2000, 2001
#: What is smaller than this (1e-280) counts as 0, so that every place's scale is a float.
_SMALLEST = 2.0**-930


def digit_bits(n_terms: int) -> int:
    """Return the width of the widest digit whose sum over so many terms fits in an int64."""
    return min(52, 63 - n_terms.bit_length())


def digits(terms: NDArray[Any], bits: int) -> dict[int, Integers]:
    """Return {place: digit} such that the sum of digit * 2**place is `terms`. NaN counts as 0.

    >>> digits(np.array([2.5, -0.25]), 4)
    {0: array([2, 0]), -4: array([ 8, -4])}
    """
    rest, found = np.asarray(terms, np.float64), {}
    largest = max(rest.max(), -rest.min())
    if not isfinite(largest):
        for place, sign in ((_ABOVE, 1), (_BELOW, -1)):
            if (infinite := rest == sign * np.inf).any():
                found[place] = sign * infinite.astype(np.int64)
        rest = np.where(np.isfinite(rest), rest, 0)
        largest = max(rest.max(), -rest.min())
    lowest = frexp(_SMALLEST)[1] // bits * bits
    while largest > 0 and (place := (frexp(largest)[1] - 1) // bits * bits) >= lowest:
        digit = rest * 2.0**-place
        found[place] = np.trunc(digit, out=digit).astype(np.int64)
        digit *= 2.0**place
        rest = np.subtract(rest, digit, out=digit)
        largest = max(rest.max(), -rest.min())
    return found


def rounded(sums: Mapping[int, NDArray[Any]], size: int) -> Floats:
    """Return the `size` numbers whose digits were summed at each place."""
    total = np.zeros(size)
    with np.errstate(over="ignore", invalid="ignore"):
        for place in sorted(sums):
            total += np.ldexp(sums[place], place, dtype=np.float64) if place else sums[place]
    return total
