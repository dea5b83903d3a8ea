"""The options that say how to read, and what a written result keeps of its source."""

import shlex
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from awkward import HOUR, cf_findings, clean, halves
from click.testing import CliRunner

import sfcflux
from sfcflux.cli import main
from sfcflux.inputs import INPUTS

NAMES = "wind_speed [m/s],air_temperature [K],surface_temperature [K]"
SITE = "--height 10 --surface ocean --set surface_pressure=1e5"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_columns_and_gaps():
    Path("in.dat").write_text("1 5 274 275\n2 99 274 275\n3 5 ERR 275\n4 5 274 -7\n5 5 275 274\n")
    assert "--columns NAME,NAME,..." in run("inspect in.dat", status=1).stderr
    gaps = "--gap -7,ERR --gap wind_speed=99 --gap wind_speed=274"
    said = run(f"compute in.dat --columns ',{NAMES}' {gaps} {SITE} -o out.csv").stderr
    assert pd.read_csv("out.csv").shf.notna().tolist() == [True, False, False, False, True]
    assert "implausible" not in said
    assert "is not like" in run("inspect in.dat --gap wind_speed=", status=2).stderr
    wrong = run(f"inspect in.dat --columns ',{NAMES}' --gap wind=9", status=1).stderr
    assert "Unknown variable in --gap" in wrong


def test_a_product_can_be_named_or_declined():
    clean().to_netcdf("in.nc")
    assert "ERA5-Land" in run("inspect in.nc --product era5-land").stdout
    assert "--set wind_speed=" in run("compute in.nc --product none -o a.nc", status=1).stderr
    assert "--product none" in run("compute in.nc --product era6 -o a.nc", status=1).stderr


def test_every_input_can_be_set():
    for name in INPUTS:
        result = CliRunner().invoke(main, ["inspect", "absent.nc", "--set", f"{name}=t2m"])
        assert "No file matches" in result.stderr


@pytest.mark.parametrize("suffix", [".csv", ".nc", ".zarr"])
@pytest.mark.parametrize("label", ["station", "Site ID"])
def test_rows_keep_their_station(suffix, label):
    rows = "2020-01-02,Alert,5,274,275\n2020-01-01,Alert,6,274,275\n2020-01-01,007,8,274,275\n"
    Path("in.csv").write_text(f"time,{label},{NAMES}\n{rows}")
    run(f"compute in.csv {SITE} -o out{suffix}")
    saved = sfcflux.open_dataset(f"out{suffix}")
    stations = saved[label if suffix == ".csv" else label.replace(" ", "_")].values
    assert stations[np.argsort(saved.ustar.values)].tolist() == ["Alert", "Alert", "007"]


@pytest.fixture
def projected():
    """Two files on a rotated grid, with bounds in space and time."""
    ds = clean().rename(latitude="rlat", longitude="rlon")
    for name, kind in (("rlat", "latitude"), ("rlon", "longitude")):
        attrs = {"standard_name": f"grid_{kind}", "units": "degrees", "bounds": f"{name}_bnds"}
        ds = ds.assign_coords({name: (name, ds[name].values, attrs)})
        ds[f"{name}_bnds"] = (name, "side"), ds[name].values[:, None] + [-0.05, 0.05]
    lat, lon = np.meshgrid(ds.rlat, ds.rlon, indexing="ij")
    ds = ds.assign_coords(lat=(("rlat", "rlon"), lat), lon=(("rlat", "rlon"), lon))
    for name in clean().data_vars:
        ds[name].attrs["grid_mapping"] = "pole"
    pole = {"grid_north_pole_latitude": 90.0, "grid_north_pole_longitude": 180.0}
    ds["pole"] = (), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}
    ds["time_bnds"] = ("time", "side"), np.stack([ds.time - HOUR, ds.time], axis=1)
    ds.time.attrs["bounds"] = "time_bnds"
    for number, half in enumerate(halves(ds)):
        half.to_netcdf(f"in{number}.nc", encoding={"time": {"units": "hours since 2020-01-01"}})
    return ds


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_result_keeps_its_grid_mapping_and_bounds(projected, suffix):
    run(f"compute 'in?.nc' --end 2020-03-01T07:00 -o out{suffix}")
    saved = xr.load_dataset(f"out{suffix}")
    assert saved.pole.attrs == projected.pole.attrs
    assert saved.shf.grid_mapping == saved.flag.grid_mapping == "pole"
    assert saved.rlat.bounds == "rlat_bnds"
    np.testing.assert_array_equal(saved.rlat_bnds, projected.rlat_bnds)
    np.testing.assert_array_equal(saved.time_bnds, projected.time_bnds[:8])
    if suffix == ".nc":
        assert cf_findings(Path("out.nc")) == []
    assert (
        run(f"frequency out{suffix}").stdout
        == run("frequency 'in?.nc' --end 2020-03-01T07:00").stdout
    )


def test_the_only_mapping_is_kept_though_no_variable_names_it():
    attrs = {"grid_mapping_name": "latitude_longitude", "earth_radius": 6371229.0}
    clean().assign(crs=((), 0, attrs)).to_netcdf("in.nc")
    run("compute in.nc -o out.nc")
    saved = xr.load_dataset("out.nc")
    assert saved[saved.shf.grid_mapping].attrs == attrs


def test_only_what_still_holds_is_kept(projected):
    run("frequency 'in?.nc' --dim time -o map.nc")
    run("frequency 'in?.nc' --freq 6h -o series.nc")
    run("compute 'in?.nc' -o out.csv")
    described = {"pole", "rlat_bnds", "rlon_bnds", "time_bnds"}
    with netCDF4.Dataset("map.nc") as on_map, netCDF4.Dataset("series.nc") as series:
        assert described & set(on_map.variables) == described - {"time_bnds"}
        assert not described & set(series.variables)
    table = pd.read_csv("out.csv")
    assert len(table) == projected.t2m.size
    assert not described & set(table)


def test_the_corners_of_cells_outside_a_band_are_kept():
    ds = clean().drop_vars(["latitude", "longitude"]).rename(latitude="y", longitude="x")
    lat = xr.DataArray(70.0 + np.add.outer(np.arange(4), np.arange(6)), dims=("y", "x"))
    ds["corners"] = lat + xr.DataArray([-0.5, -0.5, 0.5, 0.5], dims="corner")
    ds.assign_coords(lat=lat.assign_attrs(bounds="corners"), lon=0 * lat).to_netcdf("in.nc")
    run("compute in.nc --lat-min 72 --no-gustiness -o out.nc")
    saved = xr.load_dataset("out.nc")
    assert saved.shf.isnull().any()
    np.testing.assert_array_equal(saved.corners, ds.corners)
