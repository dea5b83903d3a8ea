"""exp, log and their like, in plain arithmetic. The C library's would take one point at a time.

They are good to a few units of the last digit, and treat NaN, 0 and infinity as NumPy does.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sfcflux.compiler.tracing import INTEGER, REAL, as_kind, current

#: ln 2 and π, each as a short number whose multiples are exact, and the rest.
_LN2, _PI = (0.693359375, -2.1219444005469057e-4), (3.1416015625, -8.908910206761537e-6)


def number_format() -> tuple[int, int]:
    """Return the bits of a real number's mantissa, and the bias of its exponent."""
    info = np.finfo(current().real)
    return info.nmant, info.maxexp - 1


def _terms(single: int, double: int) -> range:
    return range(single if current().real == np.float32 else double)


def _series(x: Any, coefficients: Sequence[float]) -> Any:
    """Return a polynomial. Its even and odd parts are summed apart, so that neither waits."""
    parts = []
    for own in (coefficients[::2], coefficients[1::2]):
        total = own[-1]
        for coefficient in reversed(own[:-1]):
            total = total * (x * x) + coefficient
        parts.append(total)
    return parts[1] * x + parts[0]


def _nearest_multiple(x: Any, unit: tuple[float, float]) -> tuple[Any, Any]:
    """Return the whole number of units nearest to x, in the last of some bits; and the rest."""
    rounder = 1.5 * 2.0 ** number_format()[0]  # adding this leaves no digit after the point
    rounded = x * (1 / sum(unit)) + rounder
    count = rounded - rounder
    return rounded.view(), x - count * unit[0] - count * unit[1]


def _exp(x: Any) -> Any:
    """A power of 2 times a Taylor series. At either end of its range, that power is 0 or inf."""
    mantissa, bias = number_format()
    octave, rest = _nearest_multiple(np.clip(x, -bias * sum(_LN2), (bias + 1) * sum(_LN2)), _LN2)
    series = _series(rest, [1 / math.factorial(n) for n in _terms(7, 13)])
    return series * ((octave + bias) << mantissa).view()


def _log(x: Any) -> Any:
    """The octave, and a series for the rest, which lies between √½ and √2."""
    real, mantissa = current().real, number_format()[0]
    octave = (x.view() - int(real.type(math.sqrt(0.5)).view(f"i{real.itemsize}"))) >> mantissa
    rest = (x.view() - (octave << mantissa)).view()
    s = (rest - 1) / (rest + 1)
    series = s * _series(s * s, [2 / (2 * n + 1) for n in _terms(4, 9)])
    finite = as_kind(as_kind(octave, INTEGER), REAL) * sum(_LN2) + series
    return np.where(x > 0, np.where(x < math.inf, finite, x), np.where(x == 0, -math.inf, math.nan))


def rough_log(x: Any) -> Any:
    """Return ln x to 0.03, for first guesses: the bits of a number are nearly its logarithm."""
    mantissa, bias = number_format()
    leading = as_kind(as_kind(x.view() >> (mantissa - 20), INTEGER), REAL)
    return leading * (sum(_LN2) / 2**20) - (bias * sum(_LN2) - 0.03)


def _sin(x: Any) -> Any:
    """A Taylor series within a quarter turn of the nearest multiple of π."""
    turns, rest = _nearest_multiple(x, _PI)
    series = _series(rest * rest, [(-1) ** n / math.factorial(2 * n + 1) for n in _terms(6, 11)])
    return np.where(turns & 1, -rest, rest) * series


def _arccos(x: Any) -> Any:
    """The series of arctan, for a sixteenth of the angle."""
    tangent = np.sqrt(1 - x) / (math.sqrt(2) + np.sqrt(1 + x))  # of a quarter
    for _ in range(2):
        tangent = tangent / (1 + np.sqrt(1 + tangent * tangent))
    return tangent * _series(tangent**2, [16 * (-1) ** n / (2 * n + 1) for n in _terms(5, 11)])


#: By the name of the ufunc. `power` is for x >= 0, as the tracer multiplies whole powers out.
ELEMENTARY: dict[str, Callable[..., Any]] = {
    "exp": _exp,
    "log": _log,
    "power": lambda x, exponent: _exp(exponent * _log(x)),
    "cbrt": lambda x: np.copysign(_exp(_log(abs(x)) * (1 / 3)), x),
    "sin": _sin,
    "cos": lambda x: _sin(math.pi / 2 - x),
    "arccos": _arccos,
}
