"""Derivatives of the outputs, against the neutral bulk formulas and whole calls of fluxes()."""

import awkward
import numpy as np
import pytest
import xarray as xr

import sfcflux
from sfcflux import InputError, SfcfluxWarning

K, CP, LOG = 0.4, 1004.709, np.log(1e4)
THETA = 280 + 9.80665 / CP * 10
NEUTRAL = {
    **{"air_temperature": 280.0, "surface_temperature": THETA, "surface_pressure": 1e5},
    **{"height": 10, "z0": 1e-3, "z0h": 1e-3, "surface": "land", "gustiness": False},
}


@pytest.mark.parametrize("wind", [{"wind_speed": 10}, {"eastward_wind": 6, "northward_wind": -8}])
def test_in_neutral_air_the_derivatives_are_those_of_the_log_law(wind):
    steps = {"wind_speed": 0.5, "z0": 1e-3, "surface_temperature": 1.0}
    change = xr.Dataset().sfcflux.sensitivity(steps, **wind, **NEUTRAL, functions="dyer1974")
    assert change.input.values.tolist() == [*steps, "total"]
    np.testing.assert_allclose(change.ustar[:2], [K / LOG * 0.5, K * 10 / LOG**2], 1e-4)
    density = 1e5 / (287.0597 * 280)
    np.testing.assert_allclose(change.shf[2], density * CP * (K / LOG) ** 2 * 10, 1e-3)
    np.testing.assert_allclose(change.ustar[-1], np.linalg.norm(change.ustar[:-1]))
    assert change.shf.units == "W m-2"
    assert "standard_name" not in change.shf.attrs


def test_one_height_moves_one_sensor_and_height_moves_all():
    steps = dict.fromkeys(["wind_height", "temperature_height", "height"], 1.0)
    change = xr.Dataset().sfcflux.sensitivity(steps, wind_speed=10, **NEUTRAL)
    assert change.shf[0] == pytest.approx(0, abs=1e-3)  # the wind's has no part in θ = T + g z/cp
    assert change.shf[1] < -0.1
    np.testing.assert_allclose(change.ustar[2], change.ustar[:2].sum(), 1e-3)


def test_a_grid_agrees_with_two_calls_of_fluxes_and_with_any_chunks(sample_path):
    ds = xr.load_dataset(sample_path).isel(valid_time=slice(2), latitude=slice(6)).astype(float)
    options = {"surface": "sea_ice", "outputs": ["shf"]}
    steps = {"surface_temperature": xr.full_like(ds.skt, 2.0).rename("error").drop_attrs()}
    steps["surface_temperature"].attrs["units"] = "degC"
    change = ds.sfcflux.sensitivity(steps, **options)
    warm, cold = (ds.assign(skt=ds.skt.copy(data=ds.skt + d)) for d in (0.02, -0.02))
    expected = (warm.sfcflux.fluxes(**options).shf - cold.sfcflux.fluxes(**options).shf) / 0.02
    assert np.isclose(change.shf[0], expected, rtol=1e-6).mean() > 0.97  # the rest are at kinks
    lazy = ds.chunk(latitude=4).sfcflux.sensitivity(steps, **options)
    assert lazy.shf.chunks
    xr.testing.assert_identical(lazy.compute(), change)


def test_the_jump_of_the_latent_heat_at_the_melting_point_is_no_slope():
    skin = xr.DataArray([273.1, 273.159, 273.161, 273.2], dims="n", attrs={"units": "K"})
    options = NEUTRAL | {"surface": "snow", "surface_temperature": skin, "air_temperature": 273.0}
    change = xr.Dataset().sfcflux.sensitivity(
        {"surface_temperature": 1}, **options, wind_speed=10, specific_humidity=2e-3
    )
    np.testing.assert_allclose(change.lhf[0, 1:3], change.lhf[0, [0, 3]], rtol=0.02)


def test_at_a_bound_the_derivative_is_one_sided():
    ice = xr.DataArray([0, 0.01, 0.99, 1], dims="n", attrs={"units": "1"})
    air = {"air_temperature": 260.0, "surface_temperature": 265.0, "surface_pressure": 1e5}
    options = {"wind_speed": 8, "height": 10, "land_fraction": 0, "roughness": {"ice": 1e-2}}
    change = xr.Dataset().sfcflux.sensitivity(
        {"sea_ice_fraction": 0.1}, sea_ice_fraction=ice, **air, **options
    )
    np.testing.assert_allclose(change.tau[0, [0, 3]], change.tau[0, 1:3], rtol=0.03)


def test_a_skin_from_longwave_takes_a_step_in_kelvin():
    longwave = {"upwelling_longwave": 5.670374419e-8 * THETA**4, "downwelling_longwave": 300}
    radiant = NEUTRAL | {"surface_temperature": None, "emissivity": 1, **longwave}
    first, second = (
        xr.Dataset().sfcflux.sensitivity({"surface_temperature": 1}, wind_speed=5, **options).shf
        for options in (NEUTRAL, radiant)
    )
    np.testing.assert_allclose(first, second, 1e-6)


@pytest.mark.parametrize(
    ("steps", "more", "message"),
    [
        (["wind_speed"], {}, "takes a dict"),
        ({"windspeed": 1}, {}, "Did you mean 'wind_speed'"),
        ({"wind_speed": np.nan}, {}, "finite number"),
        ({"dew_point": 1}, {}, "in use, which are air_temperature"),
        ({"wind_speed": 1}, {"outputs": ["flag"]}, "no derivative"),
    ],
)
def test_a_bad_step_says_what_would_work(steps, more, message):
    with pytest.raises(InputError, match=message):
        xr.Dataset().sfcflux.sensitivity(steps, wind_speed=5, **NEUTRAL, **more)


def test_a_real_year_has_a_value_at_every_hour(real_data):
    ds = sfcflux.open_dataset(real_data / "grids" / "era5_84n_2018.nc").isel(x=0, y=0)
    steps = {"surface_temperature": 1.0, "air_temperature": 1.0}
    shf = ds.sfcflux.sensitivity(steps, surface="sea_ice").shf.compute()
    assert shf.notnull().all()
    # The flux follows the difference, so the two all but cancel.
    assert abs(shf[0] + shf[1]).mean() < 0.1 * abs(shf[0]).mean()


def test_tiles_keep_their_areas_and_land_does_not_depend_on_the_ice(sample_path):
    ds = xr.load_dataset(sample_path).isel(valid_time=0)
    steps, options = {"sea_ice_fraction": 0.05}, {"roughness": {"land": "snow"}}
    change = ds.sfcflux.sensitivity(steps, tile=["cell", "ice"], **options)
    assert change.shf.dims[:2] == ("tile", "input")
    assert (change.shf.sel(tile="cell").values[:, ds.lsm > 0.5] == 0).all()
    ice = ds.sfcflux.fluxes(tile="ice", **options)
    np.testing.assert_allclose(change.tile_fraction.sel(tile="ice"), ice.tile_fraction, 1e-6)
    np.testing.assert_array_equal(change.shf.sel(tile="ice")[0].isnull(), ice.shf.isnull())


def test_a_variables_name_and_a_step_beyond_all_bounds_get_advice():
    ds = awkward.clean()
    with pytest.raises(InputError, match="write 'surface_temperature' in place of 'skt'"):
        ds.sfcflux.sensitivity({"skt": 1})
    with pytest.warns(SfcfluxWarning, match="5 in relative_humidity .* 5 % is 0.05"):
        ds.sfcflux.sensitivity({"relative_humidity": 5}, relative_humidity=0.8, surface="ocean")
