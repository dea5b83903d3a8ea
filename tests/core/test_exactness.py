"""The compiled solver against a slow bracketing one. The package promises 1e-6."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from reference.bracketing import Equations, is_root, smallest_root
from reference.constants import CP, DELTA, NOT_CONVERGED, G
from reference.functions import FUNCTIONS
from reference.roughness import sea
from synthetic.random_columns import SURFACES, as_keywords, case

import sfcflux
from sfcflux.schemes.function_sets import STABLE_SETS

# Storms over the roughest surfaces, 25 K from the air, are among the random columns.
pytestmark = pytest.mark.filterwarnings("ignore:At some points a heat flux is beyond")


def solved(keywords, **options):
    out = xr.Dataset().sfcflux.fluxes(outputs=["zeta", "ustar", "flag"], **keywords, **options)
    assert not (out.flag & NOT_CONVERGED).any()
    return out


@pytest.mark.parametrize("gust", [True, False])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_fixed_roughness(name, gust):
    columns, keywords = case("fixed", 4000, seed=1)
    expected = smallest_root(Equations(columns, FUNCTIONS[name], gust=gust))
    zeta = solved(keywords, functions=name, gustiness=gust).zeta
    assert (np.isfinite(expected) & (expected > 100)).any()
    np.testing.assert_allclose(zeta, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("surface", "name"),
    [
        ("sea", "gryanik2020"),
        ("sea", "dyer1974"),
        ("coare", "beljaars1991"),
        ("land", "gryanik2020"),
        ("marginal ice", "gryanik2020"),
    ],
)
def test_roughness_that_follows_the_flow(surface, name):
    columns, keywords = case(surface, 1000, seed=2)
    equations = Equations(columns, FUNCTIONS[name], gust=True)
    expected = smallest_root(equations)
    np.testing.assert_allclose(solved(keywords, functions=name).zeta, expected, rtol=1e-6)


@pytest.mark.parametrize("name", STABLE_SETS)
def test_the_smallest_root_is_taken_at_every_fold(name):
    """At 10 m / 2 m several sets have two or three roots. Their curves are scanned finely here."""
    functions, cap = sfcflux.stability_functions(name), STABLE_SETS[name].cap
    zeta = np.geomspace(1e-3, min(cap, 1e4), 20001)
    wanted = np.geomspace(0.01, 1, 1500)
    for z0, z0h in [(1e-3, 1e-3), (0.1, 0.01), (0.5, 0.005), (1.0, 0.01)]:
        f_m = np.log(10 / z0) - functions.psi_m(zeta) + functions.psi_m(zeta * z0 / 10)
        f_h = np.log(2 / z0h) - functions.psi_h(zeta / 5) + functions.psi_h(zeta * z0h / 10)
        curve = np.maximum.accumulate(zeta * functions.prandtl * f_h / f_m**2)
        # Ri_b = g z (θ - θs)/(θ U²), with θ = 280 K and U = 3 m/s.
        skin = xr.DataArray(280 - wanted * 280 * 9 / (G * 10), attrs={"units": "K"})
        air = {"air_temperature": 280 - G * 2 / CP, "surface_pressure": 1e5}
        site = {"wind_height": 10, "temperature_height": 2, "z0": z0, "z0h": z0h, "surface": "land"}
        keywords = air | site | {"wind_speed": 3.0, "surface_temperature": skin}
        found = solved(keywords, functions=name).zeta.values
        first = np.searchsorted(curve, wanted)
        inside = first < zeta.size
        assert inside.any()
        assert np.all(found[inside] <= zeta[first[inside]] * (1 + 1e-6))
        assert np.all(found[inside] >= zeta[first[inside] - 1] * (1 - 1e-6))
        assert np.all(found[~inside] >= zeta[-1])


@pytest.mark.parametrize("surface", ["sea", "land", "marginal ice"])
def test_light_wind_with_heat_and_moisture_that_cancel(surface):
    """The hardest corner: the gust, the roughness and the sign of the buoyancy feed each other."""
    columns, _ = case(surface, 20000, seed=3)
    rng, c = np.random.default_rng(4), columns
    d_q, skin = rng.uniform(0.0005, 0.002, c.wind.size), rng.uniform(290, 300, c.wind.size)
    humidity = rng.uniform(0.004, 0.012, skin.size)
    if surface == "marginal ice":  # a warmer skin would belie the ice
        skin, humidity = skin - 16, humidity / 3
    c = replace(c, skin=skin, skin_humidity=humidity)
    d_theta = -DELTA * c.skin * d_q * rng.uniform(0.9, 1.2, d_q.size)
    columns = replace(
        c,
        wind=np.minimum(c.wind, rng.uniform(0.005, 0.1, d_q.size)),
        humidity=c.skin_humidity + d_q,
        temperature=c.skin + d_theta - G * c.z_t / CP,
    )
    fields, options, _ = SURFACES[surface]
    out = solved(as_keywords(columns, *fields), **options)
    zeta, functions = out.zeta.values, FUNCTIONS["gryanik2020"]
    with np.errstate(invalid="ignore"):
        roots = is_root(columns, functions, zeta, out.ustar.values, gust=True)
    assert np.all(roots | ((columns.wind == 0) & (zeta == np.inf)))


def test_charnock_has_no_solution_in_a_hurricane_at_two_metres():
    """U = (u*/k) ln(z g/(a u*²)) peaks at 2 sqrt(z g/a)/(k e) = 60.7 m/s; take the smaller u*."""
    wind = xr.DataArray([55.0, 60.0, 61.5], dims="x", attrs={"units": "m/s"})
    air = 290 - G * 2 / CP
    out = xr.Dataset().sfcflux.fluxes(
        wind_speed=wind,
        air_temperature=air,
        surface_temperature=290,
        height=2,
        surface="ocean",
        surface_pressure=1e5,
    )
    ustar, peak = out.ustar.values[:2], np.sqrt(2 * G / 0.018) / np.e
    np.testing.assert_allclose(ustar / 0.4 * np.log(2 / sea(ustar)[0]), wind[:2], 1e-7)
    assert np.all(ustar < peak)
    assert (out.flag & NOT_CONVERGED).values.tolist() == [0, 0, NOT_CONVERGED]
    assert np.isnan(out.ustar[2])


def test_the_search_never_leaves_the_tables():
    """Here z0h rises past the thermometer as u* falls, so no ζ solves it, not even +inf."""
    out = xr.Dataset().sfcflux.fluxes(
        wind_speed=xr.DataArray(np.linspace(0.05, 0.5, 200), attrs={"units": "m/s"}),
        air_temperature=289,
        surface_temperature=285,
        surface_pressure=1e5,
        wind_height=10,
        temperature_height=2,
        surface="land",
        z0=4.07,
    )
    assert not np.isinf(out.zeta).any()
    assert (out.flag & NOT_CONVERGED).any()


def test_a_point_does_not_depend_on_its_neighbours():
    _, keywords = case("marginal ice", 3000, seed=5)
    order = np.random.default_rng(6).permutation(3000)[:777]
    some = {k: v[order] if isinstance(v, xr.DataArray) else v for k, v in keywords.items()}
    xr.testing.assert_equal(solved(some), solved(keywords).isel(x=order))


@pytest.mark.parametrize("rib", [1e-300, 1e-20, 1e-15, 1e-9, -1e-300, -1e-15, -1e-9])
def test_the_neutral_limit(rib):
    zeta = sfcflux.similarity(rib, height=10, z0=1e-3, z0h=1e-4).zeta.item()
    assert zeta / rib == pytest.approx(np.log(1e4) ** 2 / (0.98 * np.log(1e5)), rel=1e-6)


def test_a_number_is_not_mistaken_for_an_array():
    """A height of 2.0 m equals, as a key, the index of the third array."""
    _, keywords = case("fixed", 50, seed=7)
    as_number = keywords | {"temperature_height": 2.0, "humidity_height": 2.0}
    two = xr.full_like(keywords["wind_height"], 2.0)
    as_array = keywords | {"temperature_height": two, "humidity_height": two}
    xr.testing.assert_equal(solved(as_number), solved(as_array))
