"""The named algorithms, against their published laws."""

import json

import numpy as np
import pytest
import xarray as xr
from checks import assert_same, close
from reference.constants import CP, NOT_CONVERGED, NU, G, K
from reference.roughness import andreas_z0
from reference.thermodynamics import humidity, over_water

from sfcflux import Gustiness, InputError, SfcfluxWarning, Solver
from sfcflux.schemes.algorithms import ALGORITHMS

V = np.array([0.6, 2.0, 5.0, 8.0, 10.9, 11.2, 15.0, 24.0, 32.0, 36.0])
AT_10_M = {"height": 10, "surface_pressure": 1e5, "outputs": "all"}
RADIATION = {"downwelling_shortwave": 300.0, "downwelling_longwave": 350.0}


def at_sea(wind, d_theta, rh=None, **options):
    solver = Solver(**AT_10_M | {"surface": "ocean"} | options)
    air = 290 - 10 * G / CP + d_theta
    return solver(
        wind_speed=wind, air_temperature=air, surface_temperature=290, relative_humidity=rh
    )


def ncar_drag(v):
    return np.where(v < 33, 2.7 / v + 0.142 + v / 13.09 - 3.14807e-10 * v**6, 2.34)


def andreas_drag(v):
    y = v - 8.271
    return 1000 * ((0.239 + 0.0433 * (y + np.sqrt(0.12 * y**2 + 0.181))) / v) ** 2


ROOT = np.sqrt(ncar_drag(V) / 1000)
#: 1000 C_DN10; then 1000 C_HN10 and 1000 C_EN10, each in unstable and in stable air.
COEFFICIENTS = {
    "ncar": (ncar_drag(V), (32.7 * ROOT, 18 * ROOT), (34.6 * ROOT, 34.6 * ROOT)),
    "smith1980": (0.61 + 0.063 * np.maximum(V, 6), (1, 1), (1.2, 1.2)),
    "large_pond": (np.where(V < 11, 1.2, 0.49 + 0.065 * V), (1.13, 0.66), (1.15, 1)),
}


@pytest.mark.parametrize("name", COEFFICIENTS)
@pytest.mark.parametrize("option", ["algorithm", "roughness"])
@pytest.mark.parametrize("stable", [0, 1])
def test_neutral_coefficients(name, option, stable):
    drag, heat, moisture = COEFFICIENTS[name]
    out = at_sea(V, 1e-8 if stable else -1e-8, **{option: name}, gustiness=False, functions="bd")
    close(out["u10n"], V, rel=1e-5)
    for key, expected in (("cdn10", drag), ("chn10", heat[stable]), ("cen10", moisture[stable])):
        close(1000 * out[key], expected, rel=1e-5)


def test_andreas_and_the_scalars_of_liu():
    out = at_sea(V, 0, algorithm="andreas2015")
    close(1000 * out["cdn10"], andreas_drag(V), rel=1e-5)
    reynolds = out["ustar"] * out["z0"] / NU
    piece = np.searchsorted([0.11, 0.825, 3, 10, 30, 100, 300], reynolds)
    assert len(set(piece)) > 3
    a = np.array([0.177, 1.376, 1.026, 1.625, 4.661, 34.904, 1667.19, 5.88e5])[piece]
    b = np.array([0, 0.929, -0.599, -1.018, -1.475, -2.067, -2.907, -3.935])[piece]
    close(out["z0h"], NU / out["ustar"] * a * reynolds**b, rel=1e-5)


def charnock_of(out):
    return (out["z0"] - 0.11 * NU / out["ustar"]) * G / out["ustar"] ** 2


def test_the_laws_of_charnocks_coefficient():
    def found(name, **inputs):
        out = at_sea(V, -3, roughness=name, **inputs)
        return charnock_of(out), out

    close(found("smith1988")[0], 0.011)
    close(found("charnock", charnock=0.025)[0], 0.025)
    close(found(None, charnock=0.025)[0], 0.025)
    close(found("coare30")[0], np.interp(np.hypot(V, 0.5), [10, 18], [0.011, 0.018]))
    a, out = found("coare36")
    expected = 0.11 * NU / out["ustar"]
    expected += (0.0017 * np.minimum(out["u10n"], 19) - 0.005) * out["ustar"] ** 2 / G
    close(out["z0"], expected, rel=2e-4)
    assert a[0] < 0
    a, out = found("coare_waves", wave_phase_speed=15.0)
    close(a, 0.114 * (out["ustar"] / 15) ** 0.622, rel=1e-2)  # in light wind it hardly matters
    close(found(None, wave_period=10, wave_height=2)[0], 0.091 * 2 * G / (G * 10 / 2 / np.pi) ** 2)


@pytest.mark.parametrize("name", ["coare30", "coare35", "coare36"])
def test_each_coare_has_its_own_waves_and_falls_back_on_the_wind(name):
    solver = Solver(**AT_10_M, algorithm=name, roughness="coare_waves")
    column = {"wind_speed": 12.0, "air_temperature": 293.15, "surface_temperature": 294.0}
    speed, height = np.array([14, 14, np.nan]), np.array([2.5, np.nan, 2.5])
    out = solver(**column, wave_phase_speed=speed, wave_height=height)
    u, length, u10 = out["ustar"], 2 * np.pi * 14**2 / G, out["u10n"][1]
    grown = (0.02 * (14 / u10) ** 1.1 - 0.0025) * u10**2
    waves = {
        "coare30": (1200 * 2.5 * (2.5 / length) ** 4.5, 25 / np.pi * length * (u[1] / 14) ** 4.5),
        "coare35": (0.091 * 2.5 * (u[0] / 14) ** 2, 0.114 * (u[1] / 14) ** 0.622 * u[1] ** 2 / G),
        "coare36": (0.2 * 2.5 * (u[0] / 14) ** 2.2, 0.2 * grown * (u[1] / 14) ** 2.2),
    }[name]
    close(out["z0"][:2], np.array(waves) + 0.11 * 1.5038e-5 / u[:2], rel=3e-4)
    close(out["tau"][2], Solver(**AT_10_M, algorithm=name)(**column)["tau"], rel=3e-5)


@pytest.mark.parametrize("name", ["ncar", "large_pond"])
def test_with_no_root_on_either_side_the_buoyancy_flux_vanishes(name):
    out = at_sea(6.0, np.linspace(0.3, 3, 200), rh=0.6, algorithm=name)
    between = out["zeta"] == 0
    assert 10 < between.sum() < 150
    assert (np.diff(np.sign(out["zeta"])) >= 0).all()
    assert np.abs(out["buoyancy_flux"][between]).max() < 1e-7 * np.abs(out["buoyancy_flux"]).max()
    assert (np.diff(out["chn10"][between]) < 0).all()
    assert out["chn10"][0] > out["chn10"][between].max()
    assert out["chn10"][-1] < out["chn10"][between].min()


@pytest.mark.parametrize("method", ["iterative", "universal"])
def test_a_least_wind_and_a_stable_gust_drive_the_fluxes_but_add_no_stress(method):
    wind, options = np.array([0.0, 0.3, 2.0]), {"z0": 1e-4, "z0h": 1e-5, "method": method}
    for gust, speed in (
        (Gustiness(coefficient=0, minimum_wind=0.5), np.maximum(wind, 0.5)),
        (Gustiness(stable_gust=0.4), np.hypot(wind, 0.4)),
    ):
        out = at_sea(wind, 0.2, gustiness=gust, **options)
        plain = at_sea(speed, 0.2, gustiness=False, **options)
        close(out["shf"], plain["shf"], rel=1e-5)
        close(out["tau"], plain["tau"] * wind / speed, rel=1e-5)
    unstable = at_sea(wind, -1, gustiness=Gustiness(stable_gust=0.4), **options)
    close(unstable["shf"], at_sea(wind, -1, **options)["shf"])


def test_cice_conducts_heat_without_any_wind():
    parts = {"functions": "hb88", "roughness": "cice"}
    parts["gustiness"] = Gustiness(coefficient=0, minimum_wind=1)
    cice, plain = (at_sea(V, 2, surface="sea_ice", **o) for o in ({"algorithm": "cice"}, parts))
    close(cice["shf"], plain["shf"] - 2)
    close(cice["zeta"], plain["zeta"])
    close(cice["z0"], 5e-4)


def test_salt_lowers_the_vapour_pressure():
    out = at_sea(5.0, 0, rh=0.5, salinity=7.0, gustiness=False)
    air = humidity(0.5 * over_water(290 - 10 * G / CP), 1e5)
    surface = air + out["evaporation"] / (out["air_density"] * out["ce"] * 5)
    close(surface, humidity(0.996 * over_water(290), 1e5))


@pytest.fixture(scope="module")
def columns():
    """Random synthetic columns at sea, from calm to storm."""
    rng, size = np.random.default_rng(51), 3000
    water = rng.uniform(272, 303, size)
    air = water + rng.normal(0, 1, size) * 10 ** rng.uniform(-1.5, 0.7, size)
    fields = {
        "wind_speed": (10 ** rng.uniform(-1, 1.4, size) * (rng.random(size) > 0.01), "m/s"),
        "air_temperature": (air, "K"),
        "relative_humidity": (rng.uniform(0.5, 1, size), "1"),
        "sea_surface_temperature": (water, "K"),
        "downwelling_shortwave": (rng.uniform(-500, 1000, size).clip(0), "W m-2"),
        "downwelling_longwave": (5e-8 * air**4, "W m-2"),
        "surface_pressure": (np.full(size, 1e5), "Pa"),
    }
    return xr.Dataset({n: ("point", v, {"units": units}) for n, (v, units) in fields.items()})


SITE = {"wind_height": 10, "temperature_height": 2}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_converges_whatever_the_chunks_and_serves_as_a_scheme(name, columns):
    whole = columns.sfcflux.fluxes(algorithm=name, **SITE)
    assert not (whole.flag & NOT_CONVERGED).any()
    assert whole.shf.notnull().mean() > 0.98
    lazy = columns.chunk(point=701).sfcflux.compare([name, "iterative"], **SITE)
    xr.testing.assert_equal(lazy.sel(scheme=name, drop=True).compute(), whole)
    assert json.loads(whole.sfcflux_settings)["algorithm"] == name
    assert ALGORITHMS[name].reference.split("; ")[0] in whole.references


def test_an_option_overrides_its_part(columns):
    own = {"functions": "gryanik2020", "unstable": "dyer1974", "roughness": "ifs_ocean"}
    changed = columns.sfcflux.fluxes(algorithm="ncar", gustiness=Gustiness(), **own, **SITE)
    assert_same(changed, columns.sfcflux.fluxes(skin=False, **SITE), rtol=0)
    named = columns.sfcflux.fluxes(algorithm="coare35", roughness="coare35", **SITE)
    assert_same(named, columns.sfcflux.fluxes(algorithm="coare35", **SITE), rtol=0)
    rough = columns.sfcflux.fluxes(algorithm="smith1980", roughness=1e-3, outputs="all", **SITE)
    close(rough.z0, 1e-3)
    close(rough.chn10, 1e-3)


def test_its_roughness_is_for_its_own_surface_only():
    over_ice = at_sea(5.0, 1, algorithm="ncar", surface="sea_ice")
    close(over_ice["z0"], andreas_z0(over_ice["ustar"]))


def test_an_algorithm_for_the_skin_warns_if_it_cannot_find_one(columns):
    dark = columns.drop_vars("downwelling_longwave")
    with pytest.warns(SfcfluxWarning, match="no cool skin.*downwelling_longwave="):
        out = dark.sfcflux.fluxes(algorithm="coare36", **SITE)
    assert_same(out, columns.sfcflux.fluxes(algorithm="coare36", skin=False, **SITE), rtol=0)
    skin = columns.rename(sea_surface_temperature="surface_temperature")
    assert_same(out, skin.sfcflux.fluxes(algorithm="coare36", **SITE), rtol=0)


def test_known_fluxes_lead_back_to_the_roughness(columns):
    for name in ("coare36", "ncar"):
        options = {"roughness": name, "outputs": ["ustar", "shf", "lhf", "z0", "z0h", "zeta"]}
        windy = columns.where(columns.wind_speed > 4, drop=True)
        out = windy.sfcflux.fluxes(**options, gustiness=False, skin=False, **SITE)
        known = {"friction_velocity": out.ustar, "sensible_heat_flux": out.shf}
        back = windy.sfcflux.fluxes(
            method="from_fluxes", **known, latent_heat_flux=out.lhf, **options, **SITE
        )
        clear = abs(out.zeta) > 1e-3
        for length in ("z0", "z0h"):
            close(back[length][clear], out[length][clear], rel=3e-4)


def test_a_scheme_says_which_input_it_lacks():
    for name, keyword in (("coare_waves", "wave_period="), ("charnock", "charnock=")):
        with pytest.raises(InputError, match=keyword):
            at_sea(5.0, 0, roughness=name)


def test_the_von_karman_and_prandtl_numbers_are_those_of_all_ten():
    for name in ALGORITHMS:
        out = at_sea(8.0, 0.5, algorithm=name, z0=1e-4, z0h=1e-4)
        close(out["chn10"], (K / np.log(1e5)) ** 2)
