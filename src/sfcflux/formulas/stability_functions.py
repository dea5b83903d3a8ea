"""The published forms of the stability functions, each for one side of neutral.

Every form is a `Shape`: phi(x) with phi(0) = 1, and psi(x), the integral of (1 - phi)/x from 0.
Here x is ζ, and the neutral Prandtl number is left out. `schemes/function_sets.py` has each
paper's coefficients. The solver gets these functions as tables, and `export` traces each psi.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcflux.formulas import Values

Function = Callable[[Values], Values]


class Shape(NamedTuple):
    """A dimensionless gradient and its integral."""

    phi: Function
    psi: Function


def kansas_momentum(gamma: float) -> Shape:
    """Unstable: phi = (1 - gamma x)^(-1/4), integrated by Paulson (1970).

    >>> round(1 / kansas_momentum(16).phi(-5))
    3
    """

    def psi(x: Values) -> Values:
        a = (1 - gamma * x) ** 0.25
        return 2 * np.log((1 + a) / 2) + np.log((1 + a**2) / 2) - 2 * np.arctan(a) + np.pi / 2

    return Shape(lambda x: (1 - gamma * x) ** -0.25, psi)


def kansas_heat(gamma: float) -> Shape:
    """Unstable: phi = (1 - gamma x)^(-1/2) (Dyer 1974).

    >>> round(1 / kansas_heat(16).phi(-5))
    9
    """
    return Shape(
        lambda x: (1 - gamma * x) ** -0.5, lambda x: 2 * np.log((1 + np.sqrt(1 - gamma * x)) / 2)
    )


def convective_blend(kansas: Shape, c: float) -> Shape:
    """Unstable: `kansas`, turning into (1 - c x)^(-1/3) in free convection (Grachev et al. 2000).

    >>> round(1 / convective_blend(kansas_heat(15), 10).phi(-1e5))
    100
    """
    root3 = np.sqrt(3)

    def free_psi(x: Values) -> Values:
        y = np.cbrt(1 - c * x)
        angle = np.arctan((1 + 2 * y) / root3)
        return 1.5 * np.log((1 + y + y**2) / 3) - root3 * angle + np.pi / root3

    def phi(x: Values) -> Values:
        near, far = 1 / (1 + x**2), x**2 / (1 + x**2)
        handover = 2 * near * far * (free_psi(x) - kansas.psi(x))
        return near * kansas.phi(x) + far / np.cbrt(1 - c * x) - handover

    return Shape(phi, lambda x: (kansas.psi(x) + x**2 * free_psi(x)) / (1 + x**2))


def polynomial(*coefficients: float) -> Shape:
    """Stable: phi = 1 + c1 x + c2 x^2 + ...

    >>> float(polynomial(5).psi(0.5))
    -2.5
    """
    terms = list(enumerate(coefficients, start=1))
    return Shape(
        lambda x: 1 + sum(c * x**n for n, c in terms),
        lambda x: -sum(c / n * x**n for n, c in terms),
    )


def level_off(shape: Shape, start: float) -> Shape:
    """Stable: `shape`, with phi held constant past x = `start` (Webb 1970).

    >>> float(level_off(polynomial(5), 1).phi(3))
    6.0
    """

    def psi(x: Values) -> Values:
        beyond = np.log(np.maximum(x, start) / start)
        return shape.psi(np.minimum(x, start)) + (1 - shape.phi(start)) * beyond

    return Shape(lambda x: shape.phi(np.minimum(x, start)), psi)


def power_law(a: float, p: float) -> Shape:
    """Stable: psi = -a x^p (Zilitinkevich and Esau 2007).

    >>> power_law(5, 0.5).psi(4)
    -10.0
    """
    return Shape(lambda x: 1 + p * a * x**p, lambda x: -a * x**p)


def _fading(x: Values, c: float = 5, d: float = 0.35) -> Values:
    return (x - c / d) * np.exp(-d * x) + c / d


def _fading_slope(x: Values, c: float = 5, d: float = 0.35) -> Values:
    return (1 + c - d * x) * np.exp(-d * x)


def holtslag(a: float, b: float) -> Shape:
    """Stable: phi = 1 + x (a + b (6 - 0.35 x) exp(-0.35 x)) (Holtslag and de Bruin 1988).

    >>> round(holtslag(0.7, 0.75).phi(100))
    71
    """
    return Shape(lambda x: 1 + x * (a + b * _fading_slope(x)), lambda x: -(a * x + b * _fading(x)))


def beljaars_heat(a: float, b: float) -> Shape:
    """Stable: `holtslag` with a √(1 + 2 a x/3) in place of a (Beljaars and Holtslag 1991).

    >>> round(beljaars_heat(1, 0.667).phi(120))
    1081
    """
    return Shape(
        lambda x: 1 + x * (a * np.sqrt(1 + 2 * a * x / 3) + b * _fading_slope(x)),
        lambda x: 1 - (1 + 2 * a * x / 3) ** 1.5 - b * _fading(x),
    )


def cheng(a: float, b: float) -> Shape:
    """Stable: psi = -a ln(x + (1 + x^b)^(1/b)) (Cheng and Brutsaert 2005).

    >>> round(cheng(6.1, 2.5).phi(1e3), 1)  # phi levels off at 1 + a
    7.1
    """

    def s(x: Values) -> Values:
        return (1 + x**b) ** (1 / b)

    return Shape(
        lambda x: 1 + a * (x + x**b * s(x) ** (1 - b)) / (x + s(x)), lambda x: -a * np.log(x + s(x))
    )


def _grachev_psi_m(x: Values) -> Values:
    y, b, root3 = np.cbrt(1 + x), np.cbrt(0.3), np.sqrt(3)
    logs = 2 * np.log((y + b) / (1 + b)) - np.log((y**2 - y * b + b**2) / (1 - b + b**2))
    angles = np.arctan((2 * y - b) / (root3 * b)) - np.arctan((2 - b) / (root3 * b))
    return -19.5 * (y - 1) + 3.25 * b * (logs + 2 * root3 * angles)


def _grachev_psi_h(x: Values) -> Values:
    s = np.sqrt(5)
    logs = np.log((2 * x + 3 - s) / (2 * x + 3 + s)) - np.log((3 - s) / (3 + s))
    return -2.5 * np.log(1 + 3 * x + x**2) + s / 2 * logs


#: Grachev et al. (2007), from SHEBA.
GRACHEV_MOMENTUM = Shape(lambda x: 1 + 6.5 * x * np.cbrt(1 + x) / (1.3 + x), _grachev_psi_m)
GRACHEV_HEAT = Shape(lambda x: 1 + 5 * x * (1 + x) / (1 + 3 * x + x**2), _grachev_psi_h)

#: Gryanik et al. (2020), from the same data.
GRYANIK_MOMENTUM = Shape(
    lambda x: 1 + 5 * x / np.cbrt(1 + 0.3 * x) ** 2, lambda x: -50 * (np.cbrt(1 + 0.3 * x) - 1)
)
GRYANIK_HEAT = Shape(lambda x: 1 + 5 * x / (1 + 0.4 * x), lambda x: -12.5 * np.log1p(0.4 * x))


def _budget_psi_h(x: Values) -> Values:
    # (phi - 1)/x = (4.45 + 17 x + 4 x^2)/(1 + 3.55 x), divided out.
    quadratic = 4 / 3.55
    linear = (17 - quadratic) / 3.55
    return -(linear * x + quadratic / 2 * x**2 + (4.45 - linear) / 3.55 * np.log1p(3.55 * x))


#: The energy- and flux-budget closure of Zilitinkevich et al. (2013).
BUDGET_HEAT = Shape(lambda x: (1 + 4 * x) * (1 + 4 * x + x**2) / (1 + 3.55 * x), _budget_psi_h)

#: Quasi-normal scale elimination (Sukoriansky 2008).
QNSE_MOMENTUM = polynomial(2.25, -0.4)
QNSE_HEAT = Shape(
    lambda x: 1 + 2 * x + 0.7 * x * (x - 0.5) ** 4,
    lambda x: -(2 * x + 0.14 * ((x - 0.5) ** 5 + 0.5**5)),
)
