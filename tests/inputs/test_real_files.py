"""Discovery in real files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from inputs.builders import FLUXES, find, heights, si, sources

from sfcflux.files import open_dataset

TWO = ("wind", "air")

#: Near the poles these help to tell the surface.
LATITUDES = {"latitude", "nav_lat"}


@pytest.mark.parametrize("opener", [xr.open_dataset, open_dataset])
@pytest.mark.parametrize(
    ("name", "product", "variables", "metres"),
    [
        ("grids/era5_84n_2018.nc", "ERA5", "u10 v10 t2m d2m skt msl siconc", (10, 2, 2)),
        ("grids/era5_north_atlantic.nc", "ERA5", "u10 v10 t2m d2m sst msl", (10, 2, 2)),
        ("grids/era5_land.nc", "ERA5-Land", "u10 v10 t2m d2m skt sp", (10, 2, 2)),
        ("grids/wrf_tibet.nc", "WRF", "U10 V10 T2 Q2 TSK PSFC SEAICE LANDMASK", (10, 2, 2)),
        (
            "towers/coare_ship.nc",
            None,
            "wind_speed air_temperature specific_humidity surface_temperature surface_air_pressure",
            (18, 17, 17),
        ),
    ],
)
def test_netcdf(real_data, opener, name, product, variables, metres):
    with opener(real_data / name) as ds:
        found = find(ds)
    assert (found.product, heights(found.fields), found.notes.warnings) == (product, metres, ())
    assert set(sources(found.fields).values()) - LATITUDES == set(variables.split())


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("gfs_january.grib2", "u10 v10 t2m sh2 t sp siconc lsm"),
        ("ecmwf_europe.grb", "u10 v10 t2m d2m skt sp siconc lsm"),
        ("era_interim_*", "u10 v10 t2m d2m skt msl z lsm"),
    ],
)
def test_grib(real_data, name, variables):
    found = find(open_dataset(real_data / "grids" / name))
    assert set(sources(found.fields).values()) - LATITUDES == set(variables.split())
    assert (heights(found.fields), found.notes.warnings) == ((10, 2, 2), ())


def test_london_fluxes(real_data):
    with xr.open_dataset(real_data / "grids/era5_london_surface.nc") as ds:
        found = find(ds, (*TWO, *FLUXES))
        assert si(found.fields["sensible_heat_flux"]) == pytest.approx(-ds.sshf.values / 3600)
    assert (found.fields["z0"].source, found.notes.warnings) == ("fsr", ())


def test_interim_rates_add_up_to_the_sum_of_the_forecast(real_data):
    ds = open_dataset(real_data / "grids/era_interim_*")
    rate = si(find(ds, FLUXES).fields["sensible_heat_flux"])
    total = ds.sshf.values[3::4]
    assert -3 * 3600 * rate.reshape(6, 4, 10, 13).sum(axis=1) == pytest.approx(total, abs=2)


@pytest.mark.parametrize("name", ["ifs_model_levels_europe.nc", "ifs_model_levels_arctic.grib"])
def test_ifs_levels(real_data, name):
    ds = open_dataset(real_data / "grids" / name)
    found = find(ds, TWO, levels=(137, 134))
    virtual = (ds.t * (1 + 0.608 * ds.q)).isel({next(iter(set(ds.t.dims) - set(ds.z.dims))): -1})
    assert si(found.lower["wind_height"]) == pytest.approx(0.03471 * virtual.values, rel=1e-3)
    assert si(found.fields["wind_height"]) == pytest.approx(79.04 * virtual.values / 288, rel=0.03)


def test_the_built_in_coefficients_are_those_of_the_files(real_data):
    for name in ("ifs_model_levels_europe.nc", "era_interim_[ms]*"):
        ds = open_dataset(real_data / "grids" / name)
        bare = ds.drop_vars(["hyai", "hybi"], errors="ignore").copy()
        for data in bare.data_vars.values():
            data.attrs = {key: value for key, value in data.attrs.items() if key != "GRIB_pv"}
        assert "hyai" in ds or "GRIB_pv" in ds.t.attrs
        stated, built_in = (find(d, TWO, air_temperature="t").fields for d in (ds, bare))
        np.testing.assert_allclose(
            si(built_in["temperature_height"]), si(stated["temperature_height"]), rtol=3e-4
        )  # b is tabulated to 5e-7, and 1 - b is 2.4e-3


def test_promice(real_data):
    path = real_data / "stations/promice_dy2.csv"
    found = find(pd.read_csv(path, index_col=0, parse_dates=True).to_xarray())
    assert (found.surface.kind, found.notes.warnings) == ("snow", ())
    first = {name: si(field)[0] for name, field in found.fields.items()}
    assert first == pytest.approx(
        {
            "wind_speed": 16.33,
            "air_temperature": 256.83,
            "specific_humidity": 1.0583e-3,
            "surface_temperature": 256.016,
            "air_pressure": 78450,
            "wind_height": 4.5967,
            "temperature_height": 4.0967,
            "humidity_height": 4.0967,
        }
    )


def test_ameriflux(real_data):
    ds = pd.read_csv(real_data / "stations/ameriflux_us_crt.csv", comment="#").to_xarray()
    fields = find(ds, (*TWO, *FLUXES), height=1.99).fields
    assert np.isfinite(si(fields["wind_speed"])).sum() == 53
    assert set(sources(fields).values()) == {"WS", "TA", "RH", "PA", "USTAR", "H"}


def test_a_table_with_other_units_is_not_taken_for_fluxnet(real_data):
    ds = pd.read_csv(real_data / "stations/de_tha_forest.csv").to_xarray()
    assert find(ds, (), ()).product is None


def test_sheba_heights_that_vary_in_time(real_data):
    with xr.open_dataset(real_data / "towers/sheba_five_levels.nc") as ds:
        found = find(ds, TWO, levels=(2, 4))
        np.testing.assert_array_equal(si(found.lower["wind_height"]), ds.height.sel(level=2))
    assert found.fields["wind_height"] is found.fields["humidity_height"]
