"""Profiles, and the flux-profile method between two levels."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from checks import close
from reference.constants import CP, IMPLAUSIBLE, NO_SOLUTION, NOT_INCREASING, OUTSIDE, P0, G, K
from reference.functions import DYER
from synthetic.cases import dry, every_stable, field, fluxes, known

import sfcflux
from sfcflux import Canopy, InputError

HEIGHTS = np.array([1.0, 4, 10, 60])
profile = xr.Dataset().sfcflux.profile


@pytest.mark.parametrize("d_theta", [-2, 0, 0.5])
def test_the_profile_is_that_of_the_fluxes(d_theta):
    case = dry(6, d_theta, temperature_height=2, z0=0.01, z0h=1e-3, functions="dyer1974")
    case |= {"specific_humidity": 0.003, "surface_humidity": 0.004, "humidity_height": 2}
    scales, out = fluxes(case), profile(HEIGHTS, **case)
    ustar, tstar, qstar = (float(scales[name]) for name in ("ustar", "tstar", "qstar"))
    zeta = HEIGHTS / float(scales.obukhov_length)
    f_m, f_h = (
        np.array([integral(z, bottom, zeta[0]) for z in HEIGHTS])
        for integral, bottom in ((DYER.f_m, 0.01), (DYER.f_h, 1e-3))
    )
    phi_m = np.where(zeta < 0, abs(1 - 16 * zeta) ** -0.25, 1 + 5 * zeta)
    phi_h = np.where(zeta < 0, phi_m**2, phi_m)
    close(out.wind_speed, ustar / K * f_m)
    close(out.neutral_wind_speed, ustar / K * np.log(HEIGHTS / 0.01))
    close(out.air_temperature + G * HEIGHTS / CP - 280 + d_theta, tstar / K * f_h, atol=1e-12)
    close(out.specific_humidity - 0.004, qstar / K * f_h)
    close([out.momentum_diffusivity, out.heat_diffusivity], K * ustar * HEIGHTS / [phi_m, phi_h])
    close(out.prandtl_number, phi_h / phi_m)
    close(out.gradient_richardson, zeta * phi_h / phi_m**2)
    close(out.flux_richardson, zeta / phi_m)


@every_stable
def test_diffusivity_times_gradient_is_the_flux(functions):
    case = dry(6, 1, z0=0.01, functions=functions)
    scales, out = fluxes(case), profile([19.99, 20, 20.01], **case)
    shear, lapse = ((out[n][2] - out[n][0]) / 0.02 for n in ("wind_speed", "air_temperature"))
    close(out.momentum_diffusivity[1] * shear, scales.ustar**2, 1e-5)  # a centred difference
    close(out.heat_diffusivity[1] * (lapse + G / CP), scales.ustar * scales.tstar, 1e-5)


def test_the_log_law_from_a_known_stress_counts_from_the_displacement():
    out = profile([12, 40], **known(0.5, height=30, z0=0.5, displacement=8))
    close(out.wind_speed, 0.5 / K * np.log(np.array([4, 32]) / 0.5))


def test_the_power_law_needs_only_a_wind():
    wind = {"law": "power", "wind_speed": 5, "height": 10}
    close(profile(100, **wind).wind_speed, 6.947477)
    close(profile(100, **wind, surface="ocean").wind_speed, 5 * 10**0.11)
    close(profile(100, **wind, exponent=0.2, displacement=4).wind_speed, 5 * 16**0.2)
    close(profile(100, law="power", through=(5, 10)).wind_speed, 6.947477)


def test_the_local_exponent_is_tangent_to_the_profile():
    case = dry(6, 1, z0=0.01, functions="dyer1974")
    zeta = float(fluxes(case).zeta)
    exponent = (1 + 5 * zeta) / DYER.f_m(10, 0.01, zeta / 10)
    close(profile(80, law="power", exponent="local", **case).wind_speed, 6 * 8**exponent)


def test_the_wind_passes_through_a_known_one():
    case = dry(6, 1, z0=0.01)
    plain = profile([60, 120], **case).wind_speed
    close(profile([60, 120], through=(9, 60), **case).wind_speed, 9 * plain / plain[0])


def test_heights_that_similarity_cannot_reach_are_flagged():
    out = profile([0.005, 10, 500], **dry(6, 1, z0=0.01, functions="dyer1974"))
    assert list(out.flag.values & (IMPLAUSIBLE | OUTSIDE)) == [IMPLAUSIBLE, 0, OUTSIDE]
    assert list(np.isnan(out.wind_speed.values)) == [True, False, False]


def test_heights_inside_a_canopy_are_flagged():
    out = profile([18, 25, 40], **dry(6, 0.2, height=40, roughness=Canopy(height=20)))
    assert list(out.flag.values & OUTSIDE) == [OUTSIDE, 0, 0]
    close(out.wind_speed[2], 6)


def test_a_humidity_extrapolated_below_zero_is_flagged():
    humid = {"specific_humidity": 0.001, "surface_humidity": 0.005, "humidity_height": 10}
    out = profile([10, 100], **dry(6, 1, z0=0.01, **humid))
    assert out.specific_humidity[1] < 0
    assert list(out.flag.values) == [0, OUTSIDE]


def test_a_temperature_extrapolated_past_any_on_earth_is_flagged():
    at_equator = dry(
        2, 5, z0=0.01, functions="zilitinkevich2013", latitude=0
    )  # no top to the layer
    out = profile([10, 300], **at_equator)
    assert out.air_temperature[1] > 350
    assert list(out.flag.values & OUTSIDE) == [0, OUTSIDE]


def test_without_turbulence_nothing_mixes():
    out = profile([5], **dry(1, 5, z0=0.01, functions="dyer1974"))
    assert out.flag & NO_SOLUTION
    assert np.isnan(out.wind_speed)
    assert out.heat_diffusivity == 0


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"at": [0, 10]}, "at= takes"),
        ({"at": []}, "at= takes"),
        ({"law": "linear"}, "similarity"),
        ({"exponent": 0.2}, "law='power'"),
        ({"law": "power", "functions": "bd"}, "exponent='local'"),
        ({"law": "power", "exponent": 7}, "inverse"),
        ({"through": 9}, "a wind and its height"),
    ],
)
def test_a_meaningless_profile_says_what_would_work(options, advice):
    with pytest.raises(InputError, match=advice):
        profile(**{"at": [10]} | dry(6, 1, z0=0.01) | options)


def test_the_plot_draws_the_profile():
    ax = xr.Dataset().sfcflux.plot.profile(HEIGHTS, **dry(6, 0, z0=0.01))
    close(ax.lines[0].get_xydata().T, [6 * np.log(HEIGHTS / 0.01) / np.log(1000), HEIGHTS])
    plt.close(ax.figure)


def mast(wind, theta, heights=(2.0, 8.0), **more):
    height = xr.Variable("z", list(heights), {"standard_name": "height", "units": "m"})
    temperature = np.asarray(theta) - G * np.asarray(heights) / CP
    variables = {"wind_speed": (wind, "m/s"), "air_temperature": (temperature, "K"), **more}
    ds = xr.Dataset({n: field(*entry, dims="z") for n, entry in variables.items()}, {"z": height})
    return ds.assign(surface_pressure=field(P0, "Pa", dims=())).sfcflux


def test_two_levels():
    out = mast([3, 5], [289.5, 290]).fluxes(levels=(2, 8), functions="dyer1974")
    close([out.zeta, out.ustar, out.tstar], [0.05368704, 0.5038987, 0.1259747])
    close(out.rib, G * 0.5 * 6 / (290 * 2**2))


def test_two_levels_as_pairs():
    temperatures = (289.5 - G * 2 / CP, 290 - G * 8 / CP)
    pairs = {"wind_speed": (3, 5), "air_temperature": temperatures, "height": (2, 8)}
    out = fluxes(pairs, surface_pressure=P0, functions="dyer1974")
    close([out.zeta, out.ustar, out.tstar], [0.05368704, 0.5038987, 0.1259747])


@every_stable
@pytest.mark.parametrize("length", [-15, 25])
def test_two_levels_recover_the_scales_of_a_built_profile(functions, length):
    f, z = sfcflux.stability_functions(functions), np.array([2.0, 5, 8])
    k = f.von_karman
    tstar = 0.3**2 * 290 / (k * G * length)
    wind = 0.3 / k * (np.log(z / 0.01) - f.psi_m(z / length))
    theta = tstar / k * f.prandtl * (np.log(z) - f.psi_h(z / length))
    theta += 290 - theta[-1]
    tower = mast(wind, theta, z)
    out = tower.fluxes(levels=(2, 8), functions=functions)
    close([out.obukhov_length, out.ustar, out.tstar], [length, 0.3, tstar], 2e-6)
    between = tower.profile(z, levels=(2, 8), functions=functions)
    close(between.wind_speed, wind)
    close(between.air_temperature, theta - G * z / CP, 1e-9)


def test_two_levels_give_moisture_like_heat():
    tower = mast([3, 5], [289.5, 290], specific_humidity=([0.008, 0.007], "1"))
    out = tower.fluxes(levels=(2, 8))
    close(out.qstar / -0.001, out.tstar / 0.5)


def test_a_wind_that_does_not_increase_is_flagged():
    out = mast([5, 5], [289.5, 290]).fluxes(levels=(2, 8))
    assert out.flag & NOT_INCREASING
    assert np.isnan(out.ustar)


@pytest.mark.parametrize("options", [{"method": "louis1982"}, {"z0": 0.1}, {"outputs": "z0"}])
def test_two_levels_refuse_what_belongs_to_a_surface(options):
    with pytest.raises(InputError, match="Two levels"):
        mast([3, 5], [289.5, 290]).fluxes(levels=(2, 8), **options)
