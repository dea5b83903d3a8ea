"""The height of the neutral and stable boundary layer (Zilitinkevich, Esau and Baklanov 2007)."""

import numpy as np

from sfcflux.constants import EARTH_ROTATION, GRAVITY
from sfcflux.formulas import Values

REFERENCE = "Zilitinkevich, Esau and Baklanov (2007), Q. J. R. Meteorol. Soc. 133, 265"
PROGNOSTIC_REFERENCE = "Zilitinkevich and Baklanov (2002), Boundary-Layer Meteorol. 105, 389"
REGIMES = (
    "unstable",
    "truly_neutral",
    "conventionally_neutral",
    "nocturnal_stable",
    "long_lived_stable",
)
#: The paper's C_R, C_CN and C_NS.
_TRULY_NEUTRAL, _CONVENTIONALLY_NEUTRAL, _NOCTURNAL = 0.6, 1.36, 0.51
_BAROCLINIC = 0.67  # Zilitinkevich and Esau (2003)


def coriolis_parameter(latitude: Values) -> Values:
    """Return f [1/s] = 2 Ω sin(latitude), for a latitude in degrees.

    >>> print(f"{coriolis_parameter(30):.3g}")
    7.29e-05
    """
    return 2 * EARTH_ROTATION * np.sin(np.radians(latitude))


def height_terms(
    stress: Values, buoyancy_flux: Values, frequency: Values, coriolis: Values, shear: Values = 0.0
) -> tuple[Values, Values]:
    """Return two parts of 1/h_E^2 [m-2]: from rotation and the free flow, and from the surface.

    They are f²/(C_R² τ) + N |f|/(C_CN² τ), and |f B|/(C_NS τ)² where B is downward. The `stress` τ
    is kinematic, `coriolis` is |f|, and `shear`, that of the geostrophic wind, weakens N's part.

    >>> print(f"{height_terms(0.09, -1e-3, 0.01, 1e-4)[1] ** -0.5:.0f}")  # 0.51 τ/√|f B|
    145
    """
    barotropic = np.where(shear > 0, frequency / (frequency + _BAROCLINIC * shear), 1.0)
    free = coriolis / _TRULY_NEUTRAL**2 + barotropic * frequency / _CONVENTIONALLY_NEUTRAL**2
    cooling = np.maximum(-buoyancy_flux, 0)
    return coriolis * free / stress, coriolis * cooling / np.square(_NOCTURNAL * stress)


def equilibrium_height(
    ustar: Values, buoyancy_flux: Values, frequency: Values, coriolis: Values, shear: Values
) -> Values:
    """Return h_E [m]: 0 without turbulence, and infinite at the equator.

    >>> round(float(equilibrium_height(0.3, 0.0, 0.01, 1e-4, 0.0)))
    398
    """
    terms = height_terms(ustar * ustar, buoyancy_flux, frequency, coriolis, shear)
    return np.where(ustar == 0, 0.0, 1 / np.sqrt(terms[0] + terms[1]))


def regime(unstable: Values, cooled: Values, stratified: Values) -> Values:
    """Return the index in `REGIMES`, by the surface's buoyancy flux and the air above.

    >>> REGIMES[regime(False, True, False)]
    'nocturnal_stable'
    """
    return np.where(unstable, 0, 1 + 2 * cooled + stratified)


def steady_height(equilibrium: Values, ustar: Values, vertical_velocity: Values) -> Values:
    """Return h [m] = h_E (1 + w/u*), which is 0 where the air sinks faster than u*.

    >>> float(steady_height(200.0, 0.5, -0.25))
    100.0
    """
    growth = ustar + vertical_velocity
    height = np.where((growth <= 0) | (ustar == 0), 0.0, equilibrium * (growth / ustar))
    return np.where(np.isnan(equilibrium), np.nan, height)


def relaxed_height(
    before: Values, seconds: Values, equilibrium: Values, ustar: Values, vertical_velocity: Values
) -> Values:
    """Return the height after a step of dh/dt = w - (u*/h_E)(h - h_E), exact for steady forcing.

    A height that was NaN, after a gap or in unstable air, starts anew from the steady one.

    >>> round(float(relaxed_height(300.0, 400, 200.0, 0.5, 0.0)))  # 200 + 100/e
    237
    """
    rate = np.where(ustar == 0, np.inf, ustar / equilibrium)
    span = np.where(rate == 0, seconds, -np.expm1(-rate * seconds) / rate)
    after = before * np.exp(-rate * seconds) + (ustar + vertical_velocity) * span
    after = np.where(seconds > 0, after, before)
    restart = ~np.isfinite(before) | np.isnan(equilibrium)
    steady = steady_height(equilibrium, ustar, vertical_velocity)
    return np.where(restart, steady, np.maximum(after, 0))


def time_at_arrival(seconds: float, equilibrium: Values, ustar: Values) -> Values:
    """Return for how long [s] of a step the height relaxes after it is moved, rather than before.

    It is -ln((1 - exp(-r dt))/(r dt))/r, with r = u*/h_E: half of a short step, and less of a long
    one. Then a step of any length gives the right lag, V/r, behind an h_E that changes steadily
    along the way. With halves, a step far longer than 1/r would lose that lag.

    >>> [round(float(time_at_arrival(dt, 200.0, 0.5))) for dt in (20, 3600)]  # dt/2; ln(9)/r
    [10, 879]
    """
    decay = ustar / equilibrium * seconds
    share = np.log(-decay / np.expm1(-decay)) / decay
    return seconds * np.where((decay > 1e-6) & (decay < np.inf), share, 0.5)


def mean_frequency(theta: Values, height: Values, top: Values) -> Values:
    """Return N [1/s] from N^4 = mean of (g/θ dθ/dz)^2 between `top` and twice that.

    Levels run along the last axis in any order. θ is linear between them, g/θ is taken at `top`,
    and N is NaN unless valid levels span the whole range. Unstable layers count as neutral.

    >>> print(f"{mean_frequency([280.0, 283.0], [200.0, 1200.0], 200.0):.5f}")
    0.01025
    """
    theta, height = np.broadcast_arrays(theta, height)
    order = np.argsort(np.where(np.isnan(theta), np.nan, height), axis=-1)
    theta, height = (np.take_along_axis(a, order, axis=-1) for a in (theta, height))
    top = np.expand_dims(top, -1)
    depth = np.diff(np.clip(height, top, 2 * top), axis=-1)
    gradient = np.diff(theta, axis=-1) / np.diff(height, axis=-1)
    inside = (depth > 0) & np.isfinite(gradient)
    covered = np.sum(np.where(inside, depth, 0), axis=-1)
    square = np.sum(np.where(inside, np.maximum(gradient, 0) ** 2 * depth, 0), axis=-1) / covered
    first = inside & (height[..., :-1] <= top)
    at_top = np.sum(np.where(first, theta[..., :-1] + gradient * (top - height[..., :-1]), 0), -1)
    frequency = np.sqrt(GRAVITY / at_top * np.sqrt(square))
    return np.where(covered >= top[..., 0] * (1 - 1e-9), frequency, np.nan)
