"""Masks as each model means them, and surface temperatures that each cover a part."""

import numpy as np
import pytest
from inputs.builders import cf, era5, find, grid, si, station

NAN = np.nan
WRF = {"U10": 3, "V10": 4, "T2": 255, "TSK": 253}
CMIP = {"sfcWind": 5, "tas": 255}


def along_time(ds, name, **keywords):
    return si(find(ds, **keywords).fields[name])[:, 0, 0]


@pytest.mark.parametrize("mask", [{"LANDMASK": [1, 1, 1, 0]}, {"XLAND": [1, 1, 1, 2]}])
def test_wrf_marks_sea_ice_as_land(mask):
    ds = grid(WRF | mask | {"SEAICE": [1, 0.6, 0, 0]})
    assert along_time(ds, "land_fraction").tolist() == [0, 0, 1, 0]
    assert along_time(ds, "land_fraction", sea_ice_fraction=1).tolist() == [0, 0, 1, 0]
    assert "marks sea ice as land" in find(ds.drop_vars("SEAICE")).notes.assumptions[0]


def test_ufs_marks_sea_ice_as_two():
    attrs = {"units": "numerical", "long_name": "sea-land-ice mask (0-sea, 1-land, 2-ice)"}
    ds = grid(
        {"ugrd10m": 3, "vgrd10m": 4, "tmp2m": 255, "tmpsfc": 253, "land": ([0, 1, 2, 2], attrs)}
    )
    assert along_time(ds, "land_fraction").tolist() == [0, 1, 0, 0]
    assert along_time(ds, "sea_ice_fraction").tolist() == [0, 0, 1, 1]
    assert along_time(ds.assign(icec=0 * ds.tmp2m + 0.7), "sea_ice_fraction") == pytest.approx(0.7)


def test_siconca_is_a_share_of_the_whole_cell():
    ds = grid(CMIP | {"ts": 253, "siconca": [60, 30, 0, 80], "sftlf": [40, 40, 100, 0]})
    assert along_time(ds, "sea_ice_fraction") == pytest.approx([1, 0.5, 0, 0.8])
    assert along_time(ds, "sea_ice_fraction", want=["sea_ice_fraction"])[0] == pytest.approx(1)
    assert along_time(ds.rename(siconca="siconc"), "sea_ice_fraction")[0] == pytest.approx(0.6)


def test_land_ice_and_water_are_pieced_together():
    masks = {"siconca": [100, 0, 0, 50], "sftlf": [0, 100, 0, 0]}
    ds = grid(CMIP | masks | {"tslsi": [250, 310, NAN, 251.35], "tos": [-1.8, NAN, 4.85, -1.8]})
    for form in (ds, ds.chunk(time=1)):
        assert along_time(form, "surface_temperature") == pytest.approx([250, 310, 278, 261.35])
    assert np.isnan(along_time(ds, "surface_temperature", surface_temperature="tslsi")[2])
    assert along_time(ds, "surface_temperature", want=[])[3] == pytest.approx(251.35)


def test_water_does_not_fill_a_gap_in_the_ice_above_it():
    parts = {
        "c": cf("sea_ice_surface_temperature", "K", [250, NAN, NAN, NAN]),
        "d": cf("sea_surface_temperature", "K", [271.3, 271.3, 275, NAN]),
        "e": cf("surface_temperature_where_land", "K", [NAN, NAN, NAN, 290]),
    }
    expected = pytest.approx([250, NAN, 275, 290], nan_ok=True)
    assert along_time(station(parts), "surface_temperature") == expected


def test_a_field_that_the_files_lack_is_not_land():
    def kinds(ds):
        found = ds.sfcflux.fluxes(outputs="surface_type").surface_type
        return found.isel(latitude=0, longitude=0).values.tolist()

    ocean, land, unknown = 0, 2, -1
    ds = era5({"siconc": [0, NAN, NAN, NAN], "skt": 275})
    ds = ds.assign_coords(siconc_absent=("time", [False, False, True, True]))
    assert kinds(ds) == [ocean, land, unknown, unknown]
    both = ds.assign(sst=era5({"sst": [275, NAN, 275, NAN]}).sst)
    assert kinds(both) == [ocean, land, unknown, land]
    masked = ds.assign(lsm=era5({"lsm": [0.3, 0.3, 0.3, 1]}).lsm)
    assert kinds(masked) == [ocean, land, unknown, land]


@pytest.mark.parametrize(
    ("attrs", "coords"),
    [
        ({"depth": "20 cm"}, {}),
        ({"sensor_depth": 20, "sensor_depth_units": "cm"}, {}),
        ({"sensor_depth": -0.2}, {}),
        ({}, {"depth": ("sensor", [20.0], {"units": "cm"})}),
    ],
)
def test_the_depth_of_a_sea_temperature_has_units(attrs, coords):
    ds = station({"c": cf("sea_surface_temperature", "K", 279)})
    ds["c"] = ds.c.assign_attrs(attrs)
    if coords:
        ds = ds.expand_dims("sensor").assign_coords(coords)
    depth = find(ds.chunk(), want=["sea_temperature_depth"]).fields
    assert depth["sea_temperature_depth"].data == pytest.approx(0.2)
