"""Single cases worked out by hand: moist air, the gust, known fluxes, currents and wetness."""

import numpy as np
import pytest
from checks import close
from reference.constants import CALM, CP, DELTA, P0, RD, G, K
from reference.functions import DYER
from reference.thermodynamics import saturation
from synthetic.cases import SITE, dry, field, fluxes, known

from sfcflux import Gustiness

SEA = {
    "wind_speed": 8,
    "air_temperature": 288.15,
    "dew_point": 283.15,
    "surface_temperature": 291.15,
    "surface_pressure": P0,
    "surface": "ocean",
    "z0": 2e-4,
    "z0h": 2e-5,
    "functions": "beljaars1991",
    "gustiness": False,
    **SITE,
}
ICE = SEA | {"wind_speed": 4, "air_temperature": 253.15, "dew_point": 250.15}
ICE |= {"surface_temperature": 251.15, "surface": "sea_ice", "z0": 1e-3, "z0h": 1e-3}


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (SEA, [1.219364, -0.02046736, -0.1953821, 0.3087152, 40.06055, 162.1843]),
        (ICE, [1.393832, 0.04915128, 1.078652, 0.116128, -15.18714, -1.489143]),
    ],
    ids=["sea", "ice"],
)
def test_from_dew_point_to_fluxes(case, expected):
    out = fluxes(case)
    close([out.air_density, out.rib_uncorrected, out.zeta, out.ustar, out.shf, out.lhf], expected)


@pytest.mark.parametrize(
    ("gust", "c", "zi"),
    [(True, 1, 1000), (Gustiness(coefficient=1.2, mixed_layer_height=600), 1.2, 600)],
)
@pytest.mark.parametrize("wind", [0, 2])
def test_the_gust(gust, c, zi, wind):
    out = fluxes(dry(wind, -3, z0=1e-3, z0h=1e-4, functions="dyer1974"), gustiness=gust)
    buoyancy = G / 280 * out.shf / (out.air_density * CP)
    speed = np.hypot(wind, c * np.cbrt(buoyancy * zi))
    close(out.ustar, K * speed / DYER.f_m(10, 1e-3, float(out.zeta) / 10))
    close(out.tau, out.air_density * out.cd * speed * wind)
    close([out.buoyancy_flux, out.free_convection_velocity**3], [buoyancy, 10 * buoyancy])
    close(out.obukhov_length, -(out.ustar**3) / (K * buoyancy))


@pytest.mark.parametrize(("buoyancy", "length"), [(-3e-4, 225), (1.5e-2, -4.5)])
def test_obukhov_length_from_known_fluxes(buoyancy, length):
    close(fluxes(known(0.3, buoyancy * 280 / G, z0=0.01)).obukhov_length, length)


@pytest.mark.parametrize("wind", [3, 9])
@pytest.mark.parametrize("d_theta", [-2, 0, 1])
def test_known_fluxes_lead_back_to_the_profile(wind, d_theta):
    there = fluxes(dry(wind, d_theta, z0=0.01, functions="bh91"))
    flux = float(-there.ustar * there.tstar)
    back = fluxes(known(float(there.ustar), flux, z0=0.01, functions="bh91"))
    for name in ("rib", "zeta", "tau", "cd", "ch", "aerodynamic_surface_temperature"):
        close(back[name], there[name], 3e-6, atol=1e-12)


def test_the_wind_is_relative_to_the_current():
    winds = {"wind_speed": None, "eastward_wind": 5.8, "northward_wind": -6.9}
    out = fluxes(SEA | winds, eastward_current=1, northward_current=-0.5)
    close([out.ustar, out.shf], [0.3087152, 40.06055])  # as in 8 m/s over still water
    close([out.taux, out.tauy], 1.219364 * 0.3087152**2 * np.array([0.6, -0.8]))


def test_wetness_scales_the_humidity_deficit_and_resistances_give_the_fluxes():
    wetness = np.array([0, 0.3, 1])
    out = fluxes(SEA, surface="land", surface_wetness=field(wetness, "1"), z0q=1e-4)
    humidity = saturation(283.15)
    density = P0 / (RD * 288.15 * (1 + DELTA * humidity))
    deficit = wetness * (saturation(291.15) - humidity)
    close(out.evaporation, density * deficit / out.resistance_moisture, atol=1e-15)
    close(out.shf, density * CP * (3 - G * 2 / CP) / out.resistance_heat)
    close(out.resistance_momentum, 8 / out.ustar**2)
    close(out.cen, K * K / (np.log(10 / 2e-4) * np.log(2 / 1e-4)))


def test_a_heat_flux_without_a_stress_has_no_profile():
    out = fluxes(known(0, 0, z0=0.01), sensible_heat_flux=field([-10, 10], "W m-2"))
    close([out.zeta, out.cd, out.tau, out.shf], [[np.inf, -np.inf], [0, np.nan], [0, 0], [-10, 10]])
    assert (out.flag & CALM).all()
