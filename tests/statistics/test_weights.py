"""Area weights against the geometry of the sphere, and finding position and time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, find_time
from sfcflux.errors import InputError
from sfcflux.statistics import stability_frequency

# The share of a hemisphere north of 30 N is 1 - sin(30).
CAP = 0.5


def share_north_of(limit, ds, **options):
    rib = (find_latitude(ds) - limit).rename("rib").drop_attrs(deep=False)
    return 1 - float(stability_frequency(rib, source=ds, **options)[0])


def reduced_gaussian(n=60):
    rows = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(2 * n)[0]))[: n - 1 : -1]
    counts = 20 + 4 * np.arange(n)
    lon = np.concatenate([np.arange(count) * 360 / count for count in counts])
    return xr.Dataset(coords={"lat": ("values", np.repeat(rows, counts)), "lon": ("values", lon)})


def test_regular_grid():
    ds = xr.Dataset(coords={"lat": np.arange(0.5, 90)})
    assert share_north_of(30, ds) == pytest.approx(CAP, abs=1e-12)
    assert share_north_of(30, ds, weights=False) == pytest.approx(2 / 3)


def test_the_pole_in_float32_has_no_negative_weight():
    ds = xr.Dataset(coords={"lat": np.float32([90, 60])})
    assert share_north_of(70, ds) == pytest.approx(0, abs=1e-15)
    assert share_north_of(70, ds.isel(lat=[0])) == 1


@pytest.mark.parametrize("lazy", [False, True])
def test_reduced_gaussian_grid_whole_and_cut(lazy):
    ds = reduced_gaussian()
    for part in (ds, ds.isel(values=((ds.lon < 40) | (ds.lon > 320)).values)):
        # The limit falls within half a row, 0.75 degrees or 0.011 of the area, of 30 N.
        assert share_north_of(30, part.chunk(values=999) if lazy else part) == pytest.approx(
            CAP, abs=0.012
        )


def test_sea_points_listed_from_a_regular_grid():
    grid = xr.Dataset(coords={"lat": [0.0, 60.0], "lon": [0.0, 1, 2, 5, 9]})
    ds = grid.stack(point=["lat", "lon"]).reset_index("point")
    assert share_north_of(30, ds) == pytest.approx(1 / 3)


@pytest.mark.parametrize("lazy", [False, True])
def test_polar_stereographic_grid_with_position_as_data_variables(lazy):
    x = xr.DataArray(np.linspace(-1, 1, 300), dims="x")
    y = x.rename(x="y")
    lat = 90 - 2 * np.degrees(np.arctan(np.hypot(y, x)))
    ds = xr.Dataset({"nav_lat": lat, "nav_lon": np.degrees(np.arctan2(x, y))})
    # Cells that straddle the two circles leave an error of about 1e-3.
    found = share_north_of(30, ds.chunk(100) if lazy else ds, where=lat > 0)
    assert found == pytest.approx(CAP, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "attrs"), [("areacella", {}), ("a", {"standard_name": "cell_area"})]
)
def test_cell_area_comes_first_and_nan_leaves_a_point_out(name, attrs):
    ds = xr.Dataset({name: ("lat", [1, 3, np.nan], attrs)}, {"lat": [0, 60, 70]})
    assert share_north_of(30, ds) == 0.75


@pytest.mark.parametrize("dim", ["time", "station"])
def test_a_drifting_station_and_a_network_count_equally(dim):
    ds = xr.Dataset({"lat": (dim, [10.0, 80]), "lon": (dim, [0.0, 5])})
    if dim == "time":
        ds["time"] = pd.date_range("2019", periods=2)
    assert share_north_of(30, ds) == 0.5


def test_a_latitude_that_is_not_in_degrees_is_refused():
    with pytest.raises(InputError, match="cannot be in degrees"):
        share_north_of(30, xr.Dataset(coords={"lat": [0, 5000]}))


def test_finders_use_metadata_and_skip_decoys():
    times = pd.date_range("2019", periods=2)
    ds = xr.Dataset(
        {
            "bounds": (("t", "two"), np.stack([times, times], 1)),
            "phi": ("t", [0, np.pi / 2], {"standard_name": "latitude", "units": "radian"}),
            "where": ("t", [1, 2], {"units": "degree_E"}),
        },
        {"time": times[0], "t": times},
    )
    assert find_time(ds).name == "t"
    assert find_latitude(ds).values.tolist() == [0, 90]
    assert find_longitude(ds).name == "where"
    assert [find(xr.Dataset()) for find in (find_time, find_latitude, find_longitude)] == [None] * 3


@pytest.mark.parametrize(
    ("file", "variable", "names", "days"),
    [
        ("era5_84n_2018.nc", "t2m", ("nav_lat", "nav_lon", "time_counter"), 365),
        ("era5_new_cds.nc", "t2m", ("latitude", "longitude", "valid_time"), 3),
        ("wrf_tibet.nc", "T2", ("XLAT", "XLONG", "Times"), 1),
        ("cmip5_january.nc", "tas", ("lat", "lon", "time"), 1),
        ("era_interim_surface.grb", "t2m", ("latitude", "longitude", "valid_time"), 1),
    ],
)
def test_real_files(real_data, file, variable, names, days):
    options = {}
    if file.endswith(".grb"):
        pytest.importorskip("cfgrib")
        options = {"backend_kwargs": {"indexpath": ""}, "decode_timedelta": True}
    with xr.open_dataset(real_data / "grids" / file, chunks={}, **options) as ds:
        assert tuple(find(ds).name for find in (find_latitude, find_longitude, find_time)) == names
        rib = (ds[variable] - ds[variable].mean()).rename("rib")
        daily = stability_frequency(rib, source=ds, freq="1D").compute()
        mapped = stability_frequency(rib, source=ds, dim="time")
    assert daily.shape == (days, 3)
    assert daily.n_points.sum() == rib.size
    np.testing.assert_allclose(daily.sum("stability"), 1)
    assert mapped.ndim == 3
    assert set(names[:2]) <= set(mapped.coords)


def test_weights_and_masks_are_lined_up_and_lose_their_gaps():
    rib = xr.DataArray([-1.0, 1.0, 1.0], {"site": ["a", "b", "c"]}, name="rib")
    area = xr.DataArray([1e20, 1.0, 3.0], {"site": ["c", "b", "a"]}, attrs={"_FillValue": 1e20})
    source = rib.to_dataset()
    assert stability_frequency(rib, source=source, weights=area)[0] == 0.75
    assert stability_frequency(rib, source=source, where=area < 2)[0] == 0
    with pytest.raises(InputError, match="still packed"):
        stability_frequency(rib, source=source, weights=area.assign_attrs(add_offset=5))
