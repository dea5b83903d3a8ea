"""A slow solver of the same equations, to check the compiled one against.

It walks out from neutral in small steps until the residual changes sign, and then bisects;
at each ζ it finds u* and the roughness by plain iteration.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from reference.constants import CP, DELTA, G

LIMIT = 100 * np.log(2)


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-15, rtol=1e-13)


@dataclass(frozen=True)
class Columns:
    """Measured columns, and a function from u* to their three roughness lengths."""

    wind: np.ndarray
    temperature: np.ndarray
    humidity: np.ndarray
    skin: np.ndarray
    skin_humidity: np.ndarray
    z_u: np.ndarray
    z_t: np.ndarray
    z_q: np.ndarray
    z0: np.ndarray
    z0h: np.ndarray
    z0q: np.ndarray
    ice: np.ndarray
    roughness: object = None


class Equations:
    """The residual ζ S² - F_m² (b_t/F_h + b_q/F_q), signed to be negative short of a root."""

    def __init__(self, columns, functions, *, gust):
        c = self.columns = columns
        self.functions, self.gust = functions, gust
        theta = c.temperature + G * c.z_t / CP
        theta_v = theta * (1 + DELTA * c.humidity)
        self.b_t = G * c.z_u * (theta - c.skin) * (1 + DELTA * c.humidity) / theta_v
        self.b_q = G * c.z_u * DELTA * c.skin * (c.humidity - c.skin_humidity) / theta_v
        self.ustar = 0.035 * c.wind
        self.side = np.where(self._settle(np.zeros_like(c.wind), 60)[1] < 0, -1.0, 1.0)

    def _settle(self, zeta, passes):
        c, f = self.columns, self.functions
        k, per_metre = f.von_karman, zeta / c.z_u
        tops = f.psi_m(zeta), f.psi_h(per_metre * c.z_t), f.psi_h(per_metre * c.z_q)
        for _ in range(passes if c.roughness else 1):
            z0, z0h, z0q = c.roughness(self.ustar) if c.roughness else (c.z0, c.z0h, c.z0q)
            f_m = np.log(c.z_u / z0) - tops[0] + f.psi_m(per_metre * z0)
            f_h = f.prandtl * (np.log(c.z_t / z0h) - tops[1] + f.psi_h(per_metre * z0h))
            f_q = f.prandtl * (np.log(c.z_q / z0q) - tops[2] + f.psi_h(per_metre * z0q))
            buoyancy = self.b_t / f_h + self.b_q / f_q
            # w* = u* (-zi/(k L))^(1/3), with the u*^2 = k^2 B/ζ of the definition of L.
            rising = self.gust & (zeta < 0) & (buoyancy < 0)
            ustar_squared = k * k * buoyancy / np.where(rising, zeta, 1)
            gust = np.where(rising, ustar_squared * np.cbrt(1000 / k * per_metre) ** 2, 0)
            speed_squared = c.wind**2 + gust
            self.ustar = np.clip(k * np.sqrt(speed_squared) / f_m, 0, 2 + c.wind / 4)
        return zeta * speed_squared - f_m**2 * buoyancy, buoyancy

    def residual(self, log_zeta, passes=30):
        with np.errstate(all="ignore"):
            return self.side * self._settle(self.side * np.exp(log_zeta), passes)[0]


def smallest_root(equations, step=0.1):
    """Return ζ; ±inf where there is no root."""
    size = equations.side.size
    walk = [*np.arange(-30, -6, 1.0), *np.arange(-6, 8, step), *np.arange(8, LIMIT, 1.0), LIMIT]
    low, high = np.full(size, -60.0), np.full(size, np.nan)
    calm_and_gustless = (equations.columns.wind == 0) & (not equations.gust)
    for x in walk:
        searching = np.isnan(high)
        past = equations.residual(np.where(searching, x, high), passes=5) > 0
        high, low = np.where(searching & past, x, high), np.where(searching & ~past, x, low)
    rootless = np.isnan(high) | calm_and_gustless
    # The walk settles u* only roughly, so a root may lie just outside its bracket.
    low, high = np.where(rootless, 0.0, low - 1e-3), np.where(rootless, 0.0, high + 1e-3)
    for _ in range(34):
        middle = (low + high) / 2
        past = equations.residual(middle, passes=12) > 0
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return equations.side * np.where(rootless, np.inf, np.exp((low + high) / 2))


def is_root(columns, functions, zeta, ustar, *, gust, within=1e-6):
    """Return where the residual changes sign `within` ζ, for the roughness that u* gives."""
    if columns.roughness:
        lengths = dict(zip(("z0", "z0h", "z0q"), columns.roughness(ustar), strict=True))
        columns = replace(columns, roughness=None, **lengths)
    equations = Equations(columns, functions, gust=gust)
    equations.side, x = np.sign(zeta), np.log(np.abs(zeta))
    return equations.residual(x - within) * equations.residual(x + within) < 0
