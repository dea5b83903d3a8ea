"""A grid keeps its areas in any form, stations and tracks have none, and regions stay apart."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sfcflux

SITE = {"height": 10, "surface": "ocean", "surface_pressure": 1e5}


def random_grid(seed):
    """Return fields, and the areas of their rows from the edges."""
    rng = np.random.default_rng(seed)
    step, top = rng.choice([2.5, 5, 10]), rng.choice([90, 80])
    lat = (top - step * np.arange(rng.integers(4, 9)))[:: rng.choice([1, -1])]
    lon = (rng.choice([0, 350]) + step * np.arange([1, 2, 6][seed % 3])) % 360
    time = pd.date_range("2020", periods=rng.integers(1, 4), freq="h")
    dims, shape = ("time", "latitude", "longitude"), (time.size, lat.size, lon.size)
    ds = xr.Dataset(coords=dict(zip(dims, (time, lat, lon), strict=True)))
    for name, low, high, units in (
        ("wind_speed", 2, 9, "m s-1"),
        ("air_temperature", 278, 290, "K"),
        ("surface_temperature", 280, 285, "K"),
    ):
        ds[name] = dims, rng.uniform(low, high, shape).round(2), {"units": units}
    south, north = (np.radians((ds.latitude + d / 2).clip(max=90)) for d in (-step, step))
    return ds, np.sin(north) - np.sin(south)


def shares(ds, **options):
    names = {name: name for name in ("wind_speed", "air_temperature", "surface_temperature")}
    units = dict(zip(names, ("m s-1", "K", "K"), strict=True))
    return ds.sfcflux.stability_frequency(**SITE, **names, units=units, **options)


@pytest.mark.parametrize("seed", range(9))
def test_shares_are_the_same_from_a_grid_its_table_its_stack_and_its_result(seed, tmp_path):
    ds, area = random_grid(seed)
    expected = shares(ds, weights=area)
    ds.to_dataframe().sample(frac=1, random_state=seed).to_csv(tmp_path / "grid.csv")
    table = sfcflux.open_dataset(tmp_path / "grid.csv")
    stacked = ds.stack(point=["latitude", "longitude"])
    listed = ds.stack(row=list(ds.dims)).reset_index("row")
    for form in (ds, table, stacked, ds.stack(row=list(ds.dims)), listed, listed.chunk(5)):
        assert_allclose(shares(form), expected, atol=1e-12)
    for number, form in enumerate((ds, listed, stacked.reset_index("point"))):
        path = tmp_path / f"{number}.nc"
        form.sfcflux.fluxes(**SITE, **{name: name for name in ds}).to_netcdf(path)
        assert_allclose(xr.load_dataset(path).sfcflux.stability_frequency(), expected, atol=1e-12)


def mean_latitude(lat, lon, time=None):
    ds = xr.Dataset({"a": ("row", lat)}, {"lat": ("row", lat), "lon": ("row", lon)})
    ds = ds if time is None else ds.assign_coords(time=("row", pd.to_datetime(time, unit="h")))
    return float(ds.sfcflux.aggregate("a"))


def test_a_table_with_a_mask_that_changes_is_still_a_grid():
    time, lat, lon = (a.ravel() for a in np.mgrid[:3, 50:85:5.0, 0:40:5.0])
    kept = np.random.default_rng(0).random(lat.size) < 0.8
    expected = np.average(lat[kept], weights=np.cos(np.radians(lat[kept])))
    assert mean_latitude(lat[kept], lon[kept], time[kept]) == pytest.approx(expected)


def test_stations_with_rounded_positions_count_equally():
    lat, lon = np.random.default_rng(0).uniform([55, 5], [65, 15], (800, 2)).round(1).T
    assert mean_latitude(lat, lon) == pytest.approx(lat.mean())
    assert mean_latitude(lat, lon, np.zeros(lat.size)) == pytest.approx(lat.mean())
    ds = xr.Dataset({"a": ("row", lat[:9])}, {"lat": ("row", lat[:9]), "lon": ("row", lon[:9])})
    assert ds.set_index(row=["lat", "lon"]).sfcflux.aggregate("a") == pytest.approx(lat[:9].mean())


def test_a_track_that_surveys_a_lattice_counts_equally():
    lat, lon = (a.ravel() for a in np.mgrid[50:85:5.0, 0:40:5.0])
    assert mean_latitude(lat, lon, np.arange(lat.size)) == pytest.approx(65)


def test_the_pole_has_its_cap_where_the_axes_are_repeated():
    lat, lon = np.mgrid[70:91:10.0, 0:360:30.0]
    ds = xr.Dataset(
        {"a": (("y", "x"), lat == 90), "lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
    )
    cap, whole = 1 - np.sin(np.radians([85, 65]))
    for form in (ds, ds.transpose()):
        assert form.sfcflux.aggregate("a") == pytest.approx(cap / whole)


@pytest.mark.parametrize("option", ["where", "weights"])
@pytest.mark.parametrize("options", [{}, {"freq": "1h"}, {"dim": "time"}, {"groupby": "longitude"}])
def test_each_region_gets_the_result_that_it_has_alone(option, options):
    ds, area = random_grid(2)
    masks = [ds.latitude >= ds.latitude.median(), ds.latitude <= ds.latitude.median()]
    regions = xr.concat(masks, "region").assign_coords(names=("region", ["north", "south"]))
    given = regions if option == "where" else regions * area
    found = shares(ds, **{option: given}, **options)
    for number in range(2):
        alone = shares(ds, **{option: given.isel(region=number)}, **options)
        assert_allclose(found.isel(region=number), alone, atol=1e-12)
    assert list(found.names) == ["north", "south"]
    lazy = shares(ds.chunk(latitude=3), **{option: given.chunk(region=1)}, **options)
    assert lazy.chunks
    xr.testing.assert_equal(lazy, found)


def test_a_mask_on_another_grid_is_no_set_of_regions():
    ds = random_grid(2)[0]
    with pytest.raises(sfcflux.InputError, match="has the dimension 'lat'"):
        shares(ds, where=(ds.wind_speed > 5).rename(latitude="lat"))
