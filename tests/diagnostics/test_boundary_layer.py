"""The height of the boundary layer, and the stability of the air above it."""

import numpy as np
import pytest
import xarray as xr
from checks import close
from reference.constants import OUTSIDE, G
from scipy.integrate import solve_ivp
from synthetic.cases import FREE_FLOW, dry, field, known

from sfcflux import InputError, SfcfluxWarning, free_flow_frequency

# With u* = 0.3 m/s, f = 1e-4/s and N = 0.01/s.
NEUTRAL_HEIGHT, STABLE_HEIGHT = 397.9063, 158.9826


def layer(case, ds=None, **options):
    ds = xr.Dataset() if ds is None else ds
    return ds.sfcflux.boundary_layer(**{"z0": 0.01} | FREE_FLOW | case | options)


@pytest.mark.parametrize(
    ("heat_flux", "frequency", "shear", "height", "regime"),
    [
        (0, 0, None, 1800, 1),
        (0, 0.01, None, NEUTRAL_HEIGHT, 2),
        (-0.02, 0, None, 172.6275, 3),
        (-0.02, 0.01, None, STABLE_HEIGHT, 4),
        (-0.02, 0.01, 0.005, 162.1007, 4),
        (-0.02, 0, 0.005, 172.6275, 3),
        (0.02, 0.01, None, np.nan, 0),
    ],
)
def test_equilibrium_height(heat_flux, frequency, shear, height, regime):
    out = layer(known(0.3, heat_flux), brunt_vaisala_frequency=frequency, geostrophic_shear=shear)
    close([out.equilibrium_height, out.boundary_layer_height], height)
    assert out.regime == regime
    assert bool(out.flag & OUTSIDE) == (regime == 0)


def test_what_counts_as_neutral_is_a_parameter():
    case = known(0.3, -0.002)  # 2.5 W/m2
    assert layer(case).regime == 4
    assert layer(case, neutral_flux=3).regime == 2
    assert layer(case, neutral_flux=3, neutral_frequency=0.02).regime == 1


@pytest.mark.parametrize(("rise", "factor"), [(0.03, 1.1), (-0.03, 0.9), (-0.5, 0)])
def test_vertical_motion(rise, factor):
    out = layer(known(0.3, -0.02), vertical_velocity=rise)
    close(
        [out.equilibrium_height, out.boundary_layer_height], STABLE_HEIGHT * np.array([1, factor])
    )
    assert bool(out.flag & OUTSIDE) == (factor == 0)


def test_both_hemispheres_and_the_equator():
    polar = np.degrees(np.arcsin(1e-4 / (2 * 7.292115e-5)))
    ds = xr.Dataset(coords={"lat": ("lat", [-polar, 0, polar], {"units": "degrees_north"})})
    ds["u"] = field([0.3] * 3, "m/s", "lat")
    out = layer(known("u", -0.02), ds, coriolis_parameter=None)
    close(out.boundary_layer_height, [STABLE_HEIGHT, np.inf, STABLE_HEIGHT])
    assert list(out.flag.values & OUTSIDE) == [0, OUTSIDE, 0]


def test_calm_stable_air_has_no_boundary_layer_and_a_gap_no_regime():
    out = layer(dry([0, np.nan], 2))
    close(out.boundary_layer_height, [0, np.nan])
    assert list(out.regime.values) == [4, -1]


def series(ustar, minutes, calendar="standard"):
    times = xr.date_range("2020-01-01", periods=500, freq="min", calendar=calendar)[minutes]
    return xr.Dataset({"u": field(ustar, "m/s", "time")}, {"time": times})


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("chunk", [None, 1, 4])
def test_the_prognostic_height_solves_its_equation(calendar, chunk):
    ustar, minutes = [0.3, 0.3, 0.5, 0.2, 0.25, 0.6], [0, 5, 15, 45, 50, 80]
    expected = [100.0]
    for u, step in zip(ustar[1:], np.diff(minutes) * 60, strict=True):
        rate = 0.3 / NEUTRAL_HEIGHT  # u*/h_E, as h_E goes with u* in neutral air

        def tendency(_, h, u=u, rate=rate):
            return -0.01 - rate * (h - u / rate)

        expected.append(solve_ivp(tendency, (0, step), expected[-1:], rtol=1e-10).y[0, -1])
    ds = series(ustar, minutes, calendar)
    ds = ds.chunk(time=chunk) if chunk else ds
    out = layer(known("u"), ds, prognostic=True, initial_height=100, vertical_velocity=-0.01)
    close(out.boundary_layer_height, expected)
    assert "advection" in out.boundary_layer_height.attrs["sfcflux_settings"]


def test_the_prognostic_height_starts_anew_after_a_gap():
    ds = series([0.3, np.nan, 0.6, 0.6], [0, 1, 2, 3])
    out = layer(known("u"), ds, prognostic=True)
    close(out.boundary_layer_height, NEUTRAL_HEIGHT * np.array([1, np.nan, 2, 2]))


def test_at_the_equator_the_prognostic_height_grows_at_the_friction_velocity():
    ds = series([0.3, 0.3], [0, 10])
    out = layer(known("u"), ds, coriolis_parameter=0, prognostic=True, initial_height=100)
    close(out.boundary_layer_height, [100, 280])
    assert (out.flag & OUTSIDE).all()


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: layer(known(0.3), brunt_vaisala_frequency=None), "brunt_vaisala_frequency="),
        (lambda: layer(known(0.3), coriolis_parameter=None), "coriolis_parameter="),
        (lambda: layer(known(0.3), initial_height=100), "prognostic=True"),
        (lambda: layer(known(0.3), prognostic=True), "dimension of dates"),
        (lambda: layer(known("u"), series([1, 1], [5, 0]), prognostic=True), "sortby"),
        (lambda: layer(known(0.3), neutral_flux=-1), "0 or more"),
        (lambda: free_flow_frequency([280, 281, 282], [0, 500], 100), "height"),
        (
            lambda: free_flow_frequency(np.full((2, 3), 280), [0, 1, 2], [1, 2, 3]),
            "boundary_layer_h",
        ),
    ],
)
def test_a_meaningless_call_says_what_would_work(call, advice):
    with pytest.raises(InputError, match=advice):
        call()


Z = np.array([0.0, 130, 270, 500, 900])


def test_a_linear_profile_gives_its_own_frequency():
    tops = np.array([100, 130, 450, 451])
    n = free_flow_frequency(np.tile(280 + 0.004 * Z[::-1], (4, 1)), Z[::-1], tops)
    close(n, np.where(tops <= 450, np.sqrt(G / (280 + 0.004 * tops) * 0.004), np.nan))


def test_layers_count_by_the_fourth_power_and_unstable_ones_as_neutral():
    n = free_flow_frequency([280, 281, 280.5], [200, 300, 400], 200)
    close(n**4, (G / 280 * 0.01) ** 2 / 2)


def test_bare_arrays_take_the_dimensions_of_theta():
    slopes, tops = np.array([1, 2, 3, 4, 5]) * 1e-3, np.array([100, 150, 200, 250, 300])
    theta = field(280 + np.outer(Z, slopes), "K", ("level", "time")).chunk(2)
    n = free_flow_frequency(theta, Z, tops, dim="level")
    assert n.dims == ("time",)
    assert n.chunks
    close(n, np.sqrt(G / (280 + slopes * tops) * slopes))


@pytest.mark.parametrize("bad", [-9999, 9.97e36])
def test_a_fill_value_in_theta_is_left_out(bad):
    with pytest.warns(SfcfluxWarning, match="fill value"):
        n = free_flow_frequency([280, bad, 282], [200, 300, 400], 200)
    close(n**2, G / 280 * 0.01)
