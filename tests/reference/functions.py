"""Three stable sets of ψ. Unstable air follows Dyer (1974), as Paulson integrated it."""

from dataclasses import dataclass

import numpy as np

from reference.constants import K


def dyer_m(x):
    a = (1 - 16 * x) ** 0.25
    return 2 * np.log((1 + a) / 2) + np.log((1 + a * a) / 2) - 2 * np.arctan(a) + np.pi / 2


def dyer_h(x):
    return 2 * np.log((1 + np.sqrt(1 - 16 * x)) / 2)


def _fading(x, b=0.667, c=5, d=0.35):
    return b * (x - c / d) * np.exp(-d * x) + b * c / d


def _both_sides(stable, unstable):
    def psi(x):
        x = np.asarray(x, float)
        out = np.empty_like(x)
        out[x >= 0], out[x < 0] = stable(x[x >= 0]), unstable(x[x < 0])
        return out

    return psi


def _integral(psi, top, bottom, inverse_length):
    return np.log(top / bottom) - psi(top * inverse_length) + psi(bottom * inverse_length)


@dataclass(frozen=True)
class Functions:
    psi_m: object
    psi_h: object
    prandtl: float = 1.0
    von_karman: float = K

    def f_m(self, top, bottom, inverse_length):
        """Return the integral of φ_m/z between two heights."""
        return _integral(self.psi_m, top, bottom, inverse_length)

    def f_h(self, top, bottom, inverse_length):
        return self.prandtl * _integral(self.psi_h, top, bottom, inverse_length)


def _with_dyer(psi_m, psi_h, prandtl=1.0):
    return Functions(_both_sides(psi_m, dyer_m), _both_sides(psi_h, dyer_h), prandtl)


FUNCTIONS = {
    "gryanik2020": _with_dyer(
        lambda x: -50 * (np.cbrt(1 + 0.3 * x) - 1), lambda x: -12.5 * np.log1p(0.4 * x), 0.98
    ),
    "beljaars1991": _with_dyer(
        lambda x: -x - _fading(x), lambda x: 1 - (1 + 2 * x / 3) ** 1.5 - _fading(x)
    ),
    "dyer1974": _with_dyer(lambda x: -5 * x, lambda x: -5 * x),
}
DYER = FUNCTIONS["dyer1974"]
