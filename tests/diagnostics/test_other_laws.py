"""Zilitinkevich's profiles, the log law, and similarity from ζ or the gradient number."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sfcflux
from sfcflux import InputError, similarity
from sfcflux.schemes.function_sets import STABLE_SETS

OUTSIDE, NO_TURBULENCE = 16, 8
G, CP = 9.80665, 1004.709
#: U, Δθ and N; then ξ, τ and F at 30 m, h, and τ and F at the surface. They were found with
#: Brent's method from the lecture's equations, for z0 = 0.1 m, θ = 280 K and f = 1e-4/s.
LAYERS = [
    (8, 0, 0, 0.005383463, 0.3105411, 0, 3343.932, 0.3106077, 0),
    (8, 0, 0.01, 0.05631052, 0.2866717, 0, 711.8368, 0.2880327, 0),
    (5, 2, 0, 4.826788, 0.01410085, -0.007691946, 63.45384, 0.02559258, -0.01202784),
    (5, 2, 0.01, 4.844048, 0.01404545, -0.007663519, 61.91834, 0.02626654, -0.01225543),
]


def column(wind, d_theta, **more):
    return {
        **{"wind_speed": wind, "air_temperature": 280 - G * 30 / CP, "height": 30},
        **{"surface_temperature": 280 - d_theta, "surface_pressure": 1e5},
        **{"surface": "land", "z0": 0.1, "z0h": 0.1, "gustiness": False, **more},
    }


def stable_layer(wind, d_theta, frequency):
    free_flow = {"brunt_vaisala_frequency": frequency, "coriolis_parameter": 1e-4}
    return column(wind, d_theta, method="zilitinkevich2007", **free_flow)


@pytest.mark.parametrize("row", LAYERS)
def test_zilitinkevichs_profiles_give_the_inputs_and_the_worked_values(row):
    wind, d_theta, frequency, xi, stress, flux, depth, surface_stress, surface_flux = row
    options = stable_layer(wind, d_theta + 1e-9, frequency)
    density = float(xr.Dataset().sfcflux.fluxes(**options, outputs=["air_density"]).air_density)
    out = xr.Dataset().sfcflux.profile([30, 0.6 * depth, 0.99 * depth, 1.01 * depth], **options)
    level, z = out.isel(profile_height=0), 0.6 * depth
    assert_allclose([level.wind_speed, level.air_temperature], [wind, options["air_temperature"]])
    assert_allclose([30 / level.composite_length, level.stress / density], [xi, stress], rtol=2e-6)
    assert_allclose(level.heat_flux / (density * CP), flux, rtol=2e-6, atol=1e-9)
    assert (out.flag & OUTSIDE).values.tolist() == [0, 0, 0, OUTSIDE]

    stress, flux = surface_stress * np.exp(-8 / 3 * 0.36), surface_flux * np.exp(-2 * 0.36)
    xi = z * np.sqrt((G / 280 * flux) ** 2 / stress**3 + (0.01 * frequency**2 + 1e-8) / stress)
    rise = -flux / (0.47 * np.sqrt(stress)) * (np.log(z / 0.1) + 2.5 * xi**0.8)
    phi_m, phi_h = 1 + 2 * xi, 1 + 1.6 * xi + 0.2 * xi**2
    by_the_lecture = {
        "wind_speed": np.sqrt(stress) / 0.4 * (np.log(z / 0.1) + 3 * xi ** (5 / 6)),
        "air_temperature": 280 - d_theta + rise - G * z / CP,
        "momentum_diffusivity": 0.4 * np.sqrt(stress) * z / phi_m,
        "heat_diffusivity": 0.47 * np.sqrt(stress) * z / phi_h,
        "gradient_richardson": 0.16 / 0.47 * z * -G / 280 * flux / stress**1.5 * phi_h / phi_m**2,
    }
    for name, value in by_the_lecture.items():
        assert_allclose(out[name][1], value, rtol=1e-5, atol=1e-6, err_msg=name)


def test_above_the_layer_its_profiles_end_and_scale_nothing():
    options = stable_layer(5, 2, 0)  # h is 63 m
    out = xr.Dataset().sfcflux.profile([30, 200], **options)
    assert_allclose(out.wind_speed, [5, np.nan])
    assert np.isnan(out.air_temperature[1])
    assert (out.flag & OUTSIDE).values.tolist() == [0, OUTSIDE]
    within, above = (
        xr.Dataset().sfcflux.profile(30, through=(8, z), **options).squeeze() for z in (30, 200)
    )
    assert_allclose([within.wind_speed, above.wind_speed], [8, np.nan])
    assert (within.flag & OUTSIDE, above.flag & OUTSIDE) == (0, OUTSIDE)


def test_a_sensor_above_the_layer_still_gets_its_own_wind():
    out = xr.Dataset().sfcflux.profile(30, **stable_layer(3, 4, 0)).squeeze()
    assert_allclose(out.wind_speed, 3)
    assert out.flag & OUTSIDE


def test_in_unstable_air_its_fluxes_are_those_of_the_surface():
    options = stable_layer(5, -2, 0.01)
    out, surface = (
        xr.Dataset().sfcflux.profile([10, 30], **options),
        xr.Dataset().sfcflux.fluxes(**options),
    )
    assert_allclose(out.wind_speed[1], 5)
    assert_allclose([out.stress, out.heat_flux], [[surface.tau] * 2, [surface.shf] * 2])
    assert out.composite_length.isnull().all()


@pytest.mark.parametrize(
    ("place", "coriolis", "frequency"),
    [
        ({}, 1e-4, 0),
        ({"latitude": -20.0}, 4.98810e-5, 0),
        ({"coriolis_parameter": 1.4e-4, "brunt_vaisala_frequency": 0.02}, 1.4e-4, 0.02),
    ],
)
def test_a_similarity_profile_is_flagged_above_the_stable_layer(place, coriolis, frequency):
    night = column(7, 2)
    surface = xr.Dataset().sfcflux.fluxes(**night, outputs=["ustar", "buoyancy_flux"])
    stress, cooling = float(surface.ustar) ** 2, -float(surface.buoyancy_flux)
    terms = (
        coriolis / (0.36 * stress),
        frequency / (1.36**2 * stress),
        cooling / (0.51 * stress) ** 2,
    )
    depth = (coriolis * sum(terms)) ** -0.5
    out = xr.Dataset().sfcflux.profile([0.99 * depth, 1.01 * depth], **night, **place)
    assert (out.flag & OUTSIDE).values.tolist() == [0, OUTSIDE]
    assert out.wind_speed.notnull().all()
    day = xr.Dataset().sfcflux.profile([3 * depth], **column(7, -0.2), **place)
    assert not day.flag & OUTSIDE


def test_a_gap_in_the_latitude_costs_no_profile():
    ds = xr.Dataset(coords={"lat": ("x", [60, np.nan], {"units": "degrees_north"})})
    ds["wind_speed"] = "x", [5.0, 5.0], {"units": "m s-1"}
    out = ds.sfcflux.profile(10, **column("wind_speed", 2))
    assert out.wind_speed[0, 0] == out.wind_speed.values.ravel()[1]


def test_the_log_law_needs_only_a_wind_and_a_roughness():
    ds = xr.Dataset({"wind_speed": ("x", [5.0, 0.0, 8.0], {"units": "m s-1"})})
    ds["air_temperature"] = "x", [280, 280, np.nan], {"units": "K"}
    site = {"height": 10, "z0": 0.03, "displacement": 2, "surface": "land"}
    out = ds.sfcflux.profile([10, 100], law="log", **site).transpose("x", ...)
    assert set(out) == {"wind_speed", "flag"}
    assert_allclose(out.wind_speed, np.outer([5, 0, 8], [1, np.log(98 / 0.03) / np.log(8 / 0.03)]))
    assert (out.flag[[0, 2]] == 0).all()
    neutral = ds.isel(x=0).sfcflux.fluxes(obukhov_length=np.inf, surface_pressure=1e5, **site)
    assert_allclose([neutral.zeta, neutral.shf, neutral.ustar], [0, 0, 2 / np.log(8 / 0.03)])


def test_an_infinite_length_leaves_the_provenance_valid_json():
    site = {"wind_speed": 5, "height": 10, "z0": 0.1, "surface": "land"}
    out = xr.Dataset().sfcflux.profile(50, law="log", **site)
    settings = json.loads(out.attrs["sfcflux_settings"], parse_constant=pytest.fail)
    assert settings["inputs"]["obukhov_length"]["value"] == "inf"


def test_over_the_sea_the_log_law_has_charnocks_roughness():
    out = xr.Dataset().sfcflux.profile(100, law="log", wind_speed=10, height=10, surface="ocean")
    ustar = 0.35
    for _ in range(50):
        z0 = 0.11 * 1.5e-5 / ustar + 0.018 * ustar**2 / G
        ustar = 4 / np.log(10 / z0)
    assert_allclose(out.wind_speed, ustar / 0.4 * np.log(100 / z0), rtol=1e-6)


def test_the_log_law_refuses_what_it_cannot_use():
    wind = {"wind_speed": 5, "height": 10, "z0": 0.1, "surface": "land", "law": "log"}
    with pytest.raises(InputError, match="no use for functions="):
        xr.Dataset().sfcflux.profile(50, **wind, functions="dyer1974")
    with pytest.raises(InputError, match="law='power'"):
        xr.Dataset().sfcflux.profile(50, law="log", wind_speed=(4, 5), height=(2, 10))


def test_similarity_from_zeta_gives_the_worked_values():
    """They are for Ri_b = 0.15, z/z0 = 1e4 and z/z0h = 1e5."""
    out = similarity(zeta=[3.554567, 2.0, 0.0, np.inf], height=10, z0=1e-3, z0h=1e-4)
    found = [out[name][0] for name in ("rib", "cd", "ch", "fm", "fh")]
    assert_allclose(found, [0.15, 3.052677e-4, 3.159779e-4, 0.1618498, 0.2052221], rtol=1e-6)
    assert_allclose([out.phi_m[1], out.phi_h[1]], [8.310044, 6.424444], rtol=1e-6)
    assert_allclose([out.rib[2], out.fm[2], out.prandtl_number[2]], [0, 1, 0.98], rtol=1e-6)
    assert (out.cd[3], out.flag[3]) == (0, NO_TURBULENCE)
    assert out.rib.dims == ("zeta",)


def test_one_curve_can_start_from_another():
    place = {"height": 10, "z0": 1e-3, "z0h": 1e-4}
    rib = similarity(zeta=[3.554567], **place).rib  # 0.15
    out = similarity(rib, **place, functions="beljaars1991")
    assert_allclose([out.given_zeta, out.zeta], [[3.554567], [2.200084]], rtol=1e-6)


def test_the_gradient_number_has_dyers_inverses():
    out = similarity(gradient_richardson=[-1.5, 0, 0.1, 0.19, 0.25, np.nan], functions="dyer1974")
    assert_allclose(out.zeta, [-1.5, 0, 0.2, 3.8, np.inf, np.nan], rtol=1e-5)
    assert_allclose(out.flux_richardson[2], 0.1, rtol=1e-6)
    assert out.flag.values.tolist() == [0, 0, 0, OUTSIDE, NO_TURBULENCE, 1]
    assert "cd" not in out


@pytest.mark.parametrize("name", STABLE_SETS)
def test_the_three_ways_in_agree(name):
    functions, place = (
        sfcflux.stability_functions(name),
        {"height": 10, "z0": 0.01, "functions": name},
    )
    zeta = np.array([-30, -0.4, 1e-4, 0.3, 2.0])
    number = zeta * functions.phi_h(zeta) / functions.phi_m(zeta) ** 2
    back = similarity(gradient_richardson=number, **place)
    assert_allclose(back.zeta, zeta, rtol=1e-5)
    assert_allclose(similarity(back.rib.values, **place).zeta, zeta, rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "Pass one of"),
        ({"rib": 0.1, "zeta": 1}, "Pass one of"),
        ({"rib": 0.1}, "both height= and z0="),
        ({"zeta": 1, "z0": 0.1}, "both height= and z0="),
        ({"zeta": 1, "method": "louis1982"}, "Leave method= out"),
    ],
)
def test_similarity_says_what_it_needs(arguments, words):
    with pytest.raises(InputError, match=words):
        similarity(**arguments)


def test_a_zeta_past_the_solver_s_range_has_no_turbulence():
    found = similarity(zeta=[1e30, 1e33], functions="dyer1974")
    assert_allclose(found.gradient_richardson, [0.2, np.nan], rtol=1e-6)
    assert (found.flag & NO_TURBULENCE).values.tolist() == [0, NO_TURBULENCE]
