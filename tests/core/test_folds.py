"""The flag on a ζ past a fold, against the curve of the wind on a fine grid of ζ."""

import numpy as np
import pytest
from reference.constants import CP, SEVERAL, G, K
from reference.functions import FUNCTIONS
from reference.roughness import fixed, land

from sfcflux import Solver

pytestmark = pytest.mark.filterwarnings("ignore:At some points a heat flux")

ZETA = np.geomspace(1e-3, 100, 3000)
T, INVERSION = 270.0, 4.0


def curve(functions, roughness, z_t):
    """Return the wind at 10 m that gives each ζ in dry air."""
    f, ustar = FUNCTIONS[functions], np.full_like(ZETA, 0.1)
    buoyancy = G * 10 * INVERSION / (T + G * z_t / CP)
    for _ in range(60):
        z0, z0h, _ = roughness(ustar)
        ustar = K * np.sqrt(buoyancy / (f.f_h(z_t, z0h, ZETA / 10) * ZETA))
    return ustar * f.f_m(10, z0, ZETA / 10) / K


def solve(wind, functions, z_t, **lengths):
    solver = Solver(
        functions=functions,
        surface="land",
        kb_inverse=None if lengths.get("z0h") else "zilitinkevich1995",
        wind_height=10,
        temperature_height=z_t,
        surface_pressure=1e5,
        **lengths,
    )
    skin = T + G * z_t / CP - INVERSION
    return solver(wind_speed=wind, air_temperature=T, surface_temperature=skin)


@pytest.mark.parametrize("functions", ["gryanik2020", "beljaars1991"])
def test_the_flag_is_set_just_where_the_curve_has_turned(functions):
    rng, folded = np.random.default_rng(41), 0
    for _ in range(150):
        z0, z_t = 10 ** rng.uniform(-3, 0.25), rng.choice([2.0, 5.0, 10.0])
        z0h = z0 * 10 ** rng.uniform(-4, 0) if rng.random() < 0.7 else None
        wind = curve(functions, fixed(z0, z0h, z0h) if z0h else land(z0), z_t)
        slope = -2 * np.gradient(np.log(wind), np.log(ZETA))
        if abs(slope.min()) < 0.005:  # a fold so shallow is no jump
            continue
        out = solve(
            np.geomspace(wind[-1], min(wind[0], 9), 200)[1:], functions, z_t, z0=z0, z0h=z0h
        )
        turn = ZETA[np.argmax(slope < 0)] if slope.min() < 0 else np.inf
        np.testing.assert_array_equal(out["flag"] & SEVERAL > 0, out["zeta"] > turn)
        folded += np.isfinite(turn)
    assert 0 < folded < 100


def test_the_heat_flux_jumps_where_the_flag_begins():
    out = solve(np.linspace(7, 0.5, 2000), "gryanik2020", 2.0, z0=1.0, z0h=1e-4)
    jumps = np.abs(np.diff(np.log(-out["shf"])))
    assert jumps.max() > 0.5
    assert np.argmax(out["flag"] & SEVERAL > 0) == np.argmax(jumps) + 1
