"""The limits of place and time on every kind of grid and calendar."""

import numpy as np
import pytest
import xarray as xr
from awkward import clean
from click.testing import CliRunner

from sfcflux import InputError
from sfcflux.cli import main
from sfcflux.cli.selection import in_box


@pytest.mark.parametrize(
    ("dim", "latitudes", "kept"),
    [
        ("lat", [60, 70.1, 80, 90], [1, 2]),
        ("lat", [90, 80, 70.1, 60], [1, 2]),
        ("cell", [75, 10, np.nan, 80], [0, 3]),
    ],
)
def test_latitudes_in_any_order_with_the_limits_included(dim, latitudes, kept):
    ds = xr.Dataset({"t": (dim, np.arange(4.0))}, {"lat": (dim, np.float32(latitudes))})
    selected, inside = in_box(ds, 70.1, 80, None, None)
    assert selected.t.values.tolist() == kept
    assert inside is None


def test_a_curvilinear_grid_is_cropped_and_masked():
    latitude = [[60.0, 65, 68], [65, 69, 72], [68, 72, 76]]
    values = xr.Variable(("y", "x"), np.arange(9.0).reshape(3, 3), {"units": "K"})
    ds = xr.Dataset({"t": values, "nav_lat": (("y", "x"), latitude)})
    selected, inside = in_box(ds, 70, None, None, None)
    np.testing.assert_array_equal(selected.t, [[np.nan, 5], [7, 8]])
    np.testing.assert_array_equal(selected.nav_lat, [[69, 72], [72, 76]])
    assert inside.values.tolist() == [[False, True], [True, True]]
    assert selected.t.units == "K"


def test_an_empty_selection_says_what_there_is():
    ds = xr.Dataset(coords={"lat": [10.0, 20], "time": xr.date_range("2020-02-01", periods=2)})
    with pytest.raises(InputError, match="from 10 to 20 degrees"):
        in_box(ds, 70, None, None, None)
    with pytest.raises(InputError, match="no latitude"):
        in_box(ds.drop_vars("lat"), 70, None, None, None)


def test_a_box_of_longitudes_may_cross_the_seam(sample_path, tmp_path):
    limits = ["--lat-min", "70", "--lon-min", "170", "--lon-max", "-170", "--end", "2019-03-01"]
    arguments = ["compute", str(sample_path), "-o", str(tmp_path / "box.nc"), "--roughness", "0.01"]
    assert CliRunner().invoke(main, arguments + limits).exit_code == 0
    saved = xr.load_dataset(tmp_path / "box.nc")
    assert saved.longitude.values.tolist() == [171, 174, 177, 180, 183, 186, 189]
    lone = CliRunner().invoke(main, [*arguments, "--overwrite", "--lon-min", "10"])
    assert lone.exit_code == 1
    assert "Give both" in lone.output


def test_equal_limits_give_the_nearest_point(tmp_path):
    ds = clean()
    ds.to_netcdf(tmp_path / "in.nc")
    expected = ds.isel(latitude=[1], longitude=[2])

    def run(lat, lon):
        limits = f"--lat-min {lat} --lat-max {lat} --lon-min {lon} --lon-max {lon}".split()
        files = [str(tmp_path / "in.nc"), "-o", str(tmp_path / "out.nc")]
        return CliRunner().invoke(main, ["compute", *files, *limits]).stderr

    assert run(0, 0).endswith("km away. Choose a place on the grid.\n")
    said = run(expected.latitude.item() + 0.01, expected.longitude.item() - 0.01)
    assert f"the nearest point lies at {expected.latitude.item():g} degrees north" in said
    found = xr.load_dataset(tmp_path / "out.nc")
    np.testing.assert_array_equal(found.shf, expected.sfcflux.fluxes().shf)


def test_a_result_without_any_value_says_so(tmp_path):
    ds = clean()
    for name, gaps in {"some": ds.time == ds.time[0], "all": ds.time.notnull()}.items():
        ds.assign(t2m=ds.t2m.where(~gaps)).to_netcdf(tmp_path / f"{name}.nc")
        line = ["compute", str(tmp_path / f"{name}.nc"), "-o", str(tmp_path / f"{name}_out.nc")]
        last = CliRunner().invoke(main, line).stderr.splitlines()[-1]
        assert last.startswith("None of these points has a result") == (name == "all")
