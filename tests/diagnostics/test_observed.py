"""Roughness, coefficients and φ from measurements: known profiles, a round trip, and SHEBA."""

import numpy as np
import pytest
import xarray as xr

import sfcflux
from sfcflux import InputError

K, G, CP, R = 0.4, 9.80665, 1004.709, 287.0597
SCREENED = 8192
SHEBA = {"friction_velocity": "ustar_obs", "sensible_heat_flux": "hs_obs", "surface": "sea_ice"}


def passed(obs, name):
    values = obs[name].where(obs[obs[name].ancillary_variables] & SCREENED == 0).values
    return values[np.isfinite(values)]


def log_linear(heights, ustar=0.3, length=100.0, z0=1e-3, z0h=1e-4):
    """Return a dry mast under φ = 1 + 5ζ, written out by hand, and the options that it needs."""
    z = xr.DataArray(heights, {"height": ("height", heights, {"units": "m"})})
    tstar = ustar**2 * 260 / (K * G * length)
    theta = 260 + tstar / K * (np.log(z / z0h) + 5 * (z - z0h) / length)
    temperature = theta - G / CP * z
    columns = {
        "wind_speed": (ustar / K * (np.log(z / z0) + 5 * (z - z0) / length), "m s-1"),
        "air_temperature": (temperature, "K"),
        # Scaled so that each level finds the same L with its own θ and density.
        "sensible_heat_flux": (-1e5 / (R * temperature) * CP * ustar * tstar, "W m-2"),
    }
    ds = xr.Dataset({name: x.assign_attrs(units=units) for name, (x, units) in columns.items()})
    fixed = {"surface_temperature": 260.0, "surface_pressure": 1e5, "friction_velocity": ustar}
    return ds, fixed | {"surface": "land", "functions": "dyer1974"}


def test_a_profile_written_by_hand_gives_back_its_lengths_and_coefficients():
    ds, options = log_linear([2.0, 4, 8, 16])
    obs, z = ds.sfcflux.observed(**options), ds.height
    f_m, f_h = np.log(z / 1e-3) + z / 20, np.log(z / 1e-4) + z / 20
    expected = {
        "zeta": z / 100,
        "rib": z / 100 * f_h / f_m**2,
        "z0": 1e-3,
        "z0h": 1e-4,
        "cd": (K / f_m) ** 2,
        "ch": K**2 / (f_m * f_h),
        "cdn10": (K / np.log(1e4)) ** 2,
        "chn10": K**2 / (np.log(1e4) * np.log(1e5)),
    }
    for name, values in expected.items():  # θ, which is in L, rises by 0.8 % up the mast
        np.testing.assert_allclose(obs[name], values, rtol=0.01, err_msg=name)
    assert obs.z0q.isnull().all()
    assert (obs.flag_moisture & 32).all()


def test_phi_is_exact_for_a_parabola_in_ln_z_and_survives_one_gap():
    ds, options = log_linear([2.0, 3, 5, 9, 18])
    x = np.log(ds.height.values)
    ds["wind_speed"] = ds.wind_speed.copy(data=4 + 0.3 / K * (x + 0.1 * x**2))
    ds = ds.expand_dims(record=3).copy(deep=True)
    ds.wind_speed[1, 2] = ds.wind_speed[2, 1:3] = np.nan
    obs = ds.sfcflux.observed(**options)
    expected = np.array([1 + 0.2 * x] * 3)
    expected[1, 2] = expected[2] = np.nan
    np.testing.assert_allclose(obs.phi_m, expected, rtol=1e-10)
    np.testing.assert_array_equal(obs.flag_mast, np.isnan(expected))
    for chunks in ({"height": 2}, {"record": 1}):
        lazy = ds.chunk(chunks).sfcflux.observed(**options)
        assert lazy.phi_m.chunks
        xr.testing.assert_identical(lazy.compute(), obs)


def test_two_levels_give_phi_at_their_geometric_mean():
    ds, options = log_linear([2.0, 8.0])
    obs = ds.sfcflux.observed(**options)
    np.testing.assert_allclose(obs.phi_zeta, 0.04, rtol=0.01)
    np.testing.assert_allclose([obs.phi_m, obs.phi_h], 1 + 5 * 6 / 100 / np.log(4))
    assert "phi_m" not in ds.isel(height=0).sfcflux.observed(**options)


@pytest.mark.parametrize("functions", ["gryanik2020", "businger1971", "beljaars1991"])
@pytest.mark.parametrize("surface", ["sea_ice", "ocean", "land"])
@pytest.mark.parametrize("gustiness", [True, False])
def test_it_returns_the_lengths_that_fluxes_was_given(functions, surface, gustiness):
    random = np.random.default_rng(0)

    def drawn(low, high, units):
        return "n", random.uniform(low, high, 300), {"units": units}

    ds = xr.Dataset({"wind_speed": drawn(1, 15, "m s-1"), "air_temperature": drawn(272, 284, "K")})
    lengths = {"z0": 0.3, "z0h": 0.02, "z0q": 0.01}
    lengths = {name: x * (1 if surface == "land" else 1e-3) for name, x in lengths.items()}
    options = {"functions": functions, "surface": surface, "gustiness": gustiness}
    options |= {"surface_temperature": 278.0, "specific_humidity": 3e-3, "surface_pressure": 1e5}
    options |= {"wind_height": 12, "temperature_height": 4, "humidity_height": 5, "displacement": 1}
    options |= {"surface_wetness": 0.5} if surface == "land" else {}
    out = ds.sfcflux.fluxes(**options, **lengths, outputs="all")
    known = {"sensible_heat_flux": out.shf, "latent_heat_flux": out.lhf}
    obs = ds.sfcflux.observed(**options, **known, friction_velocity=out.ustar)
    turbulent = (out.zeta < 100).values
    assert turbulent.mean() > 0.8
    for name in ("z0", "z0h", "z0q", "zeta", "cd", "ch", "ce"):  # ζ is exact to 1e-6, F to 1e-3
        np.testing.assert_allclose(obs[name][turbulent], out[name][turbulent], 1e-3, err_msg=name)
    if functions == "gryanik2020":  # the set that carries temperature for fluxes()
        np.testing.assert_allclose(obs.rib[turbulent], out.rib[turbulent], 1e-4)


@pytest.mark.parametrize(
    ("mast", "change", "screened"),
    [
        ({}, {}, []),
        ({"ustar": 0.049, "z0": 1e-8}, {}, ["flag", "flag_heat"]),
        ({"length": 19.0}, {}, ["flag", "flag_heat"]),
        ({"length": 1e3}, {}, ["flag_heat"]),  # under 0.5 K
        ({"z0h": 1e-8}, {}, ["flag_heat"]),
        ({}, {"surface_temperature": 270.0}, ["flag_heat"]),  # against the gradient
        ({"z0": 0.2}, {}, []),
        ({"z0": 0.2}, {"surface": "sea_ice"}, ["flag", "flag_heat"]),
    ],
)
def test_screening_flags_and_keeps_the_value(mast, change, screened):
    ds, options = log_linear([10.0], **mast)
    obs = ds.sfcflux.observed(**options | change)
    assert [name for name in ("flag", "flag_heat") if obs[name] & SCREENED] == screened
    assert np.isfinite([obs.z0, obs.ch]).all()
    masked = ds.sfcflux.observed(**options | change, masked=True)
    assert [masked.z0.isnull(), masked.ch.isnull()] == ["flag" in screened, "flag_heat" in screened]


def test_without_a_surface_temperature_the_drag_remains():
    ds, options = log_linear([2.0, 4, 8, 16])
    del options["surface_temperature"]
    obs = ds.sfcflux.observed(**options)
    assert "z0h" not in obs
    np.testing.assert_allclose(obs.z0, 1e-3, rtol=0.01)
    skin = ds.air_temperature.copy(data=[np.nan, 260, 260, 260])
    gappy = ds.sfcflux.observed(**options, surface_temperature=skin)
    np.testing.assert_allclose(gappy.z0, obs.z0)
    assert (gappy.flag[0], gappy.flag_heat[0], gappy.z0h.isnull()[0]) == (0, 1, True)


def test_bad_input_says_what_would_work():
    ds, options = log_linear([2.0, 4])
    with pytest.raises(InputError, match=r"needs a measured wind.*wind_speed="):
        ds.drop_vars("wind_speed").sfcflux.observed(**options)
    with pytest.raises(InputError, match="sensible_heat_flux="):
        ds.drop_vars("sensible_heat_flux").sfcflux.observed(**options)
    for idle in ({"z0": 1e-3}, {"roughness": "snow"}, {"method": "universal"}, {"levels": (2, 4)}):
        with pytest.raises(InputError, match="no use for"):
            ds.sfcflux.observed(**options, **idle)
    with pytest.raises(InputError, match="Choose from: height"):
        ds.sfcflux.observed(**options, level_dim="level")


def test_from_fluxes_says_that_its_coefficients_are_the_profiles():
    ds, options = log_linear([10.0])
    out = ds.sfcflux.fluxes(**options, method="from_fluxes", z0=0.01)
    assert {n for n, v in out.items() if "observed()" in v.long_name} == {"rib", "cd", "ch"}


@pytest.mark.filterwarnings("ignore:At some points friction_velocity")
def test_shebas_roughness(real_data):
    """The medians are an independent calculation's, with the same functions and screening."""
    tower = sfcflux.open_dataset(real_data / "towers" / "sheba_tower_hourly.nc").sel(height=10)
    obs = tower.sfcflux.observed(**SHEBA, functions="grachev2007", gustiness=False).compute()
    for name, median, hours in (
        ("z0", 4.2e-4, 2071),
        ("cdn10", 1.57e-3, 2071),
        ("z0h", 1.5e-4, 644),
        ("chn10", 1.43e-3, 644),
    ):
        values = passed(obs, name)
        assert [np.median(values), values.size] == pytest.approx([median, hours], rel=0.05), name


@pytest.mark.filterwarnings("ignore:At some points friction_velocity")
def test_shebas_phi(real_data):
    obs = xr.load_dataset(real_data / "towers" / "sheba_five_levels.nc").sfcflux.observed(
        **SHEBA, masked=True
    )
    for low, expected in ((0.01, [1.01, 1.26]), (0.1, [1.83, 1.50]), (1, [6.6, 5.0])):
        inside = obs[["phi_m", "phi_h"]].where((obs.phi_zeta >= low) & (obs.phi_zeta < 3 * low))
        np.testing.assert_allclose(inside.median().to_array(), expected, rtol=0.05)
