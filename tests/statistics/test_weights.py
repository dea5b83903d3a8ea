"""Area weights against the geometry of the sphere, and finding position and time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, find_time
from sfcflux.errors import InputError, SfcfluxWarning

# The share of a hemisphere north of 30 N is 1 - sin(30).
CAP = 0.5


def stability_frequency(rib, source, **options):
    saved = source.assign(rib=rib.assign_attrs(sfcflux_version="1.1"))
    return saved.sfcflux.stability_frequency(**options)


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


def test_the_pole_has_its_cap_even_in_float32():
    ds = xr.Dataset(coords={"lat": np.float32([90, 60])})
    cap, band = 1 - np.sin(np.radians(75)), np.sin(np.radians(75)) - np.sin(np.radians(45))
    assert share_north_of(70, ds) == pytest.approx(cap / (cap + band))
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


def mean_of(values, ds, **options):
    return float(ds.assign(a=values).sfcflux.aggregate("a", **options))


def stretched():
    """A hemisphere with rows of 0.5 degrees up to 30 N and of 3 beyond; columns of 1 and of 9."""
    lat = np.r_[np.arange(0.25, 30, 0.5), np.arange(31.5, 90, 3)]
    return xr.Dataset(coords={"lat": lat[::-1], "lon": np.r_[-45:45:1, 45:315:9]})


@pytest.mark.parametrize("form", ["grid", "stacked", "listed", "stacked with time"])
def test_uneven_rows_and_columns_get_their_areas(form):
    ds = stretched()
    ds = ds.assign(north=(ds.lat > 30) + 0 * ds.lon, fine=(abs(ds.lon) < 45) + 0 * ds.lat)
    if form == "stacked with time":
        ds = ds.expand_dims(time=pd.date_range("2019", periods=2))
    ds = ds if form == "grid" else ds.stack(point=list(ds.dims))
    ds = ds.reset_index("point") if form == "listed" else ds
    found = ds.sfcflux.aggregate(["north", "fine"])
    # The midpoint between the two kinds of rows is at 30.6 N, which moves 0.009 of the area.
    assert found.north == pytest.approx(1 - np.sin(np.radians(30.625)), abs=1e-12)
    assert found.fine == pytest.approx(89 / 360)


def test_holes_that_a_selection_leaves_are_no_cells():
    ds = xr.Dataset(coords={"lat": np.r_[-89.5:-60:1, 80.5:90:1], "lon": np.r_[0:20, 350:360]})
    caps = 1 - np.sin(np.radians([60, 80]))
    assert mean_of((ds.lat > 0) + 0 * ds.lon, ds) == pytest.approx(caps[1] / caps.sum())
    assert mean_of((ds.lon < 19) + 0 * ds.lat, ds) == pytest.approx(19 / 30)


@pytest.mark.parametrize("first", [0, -180])
@pytest.mark.parametrize("form", ["regular", "cell_area", "curvilinear"])
def test_a_repeated_seam_counts_once(first, form):
    ds = xr.Dataset(coords={"lat": [10.0, 20, 30], "lon": first + np.arange(0, 361.0, 10)})
    seam = (ds.lon % 360 == first % 360) + 0 * ds.lat
    if form == "cell_area":
        ds["cell_area"] = xr.ones_like(seam)
    if form == "curvilinear":
        lat, lon = (angle.values for angle in xr.broadcast(ds.lat, ds.lon))
        ds = xr.Dataset(coords={"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)})
        seam = ("y", "x"), seam.T.values
    # At its ends, a curvilinear grid has one-sided differences, which are 0.4 % off here.
    assert mean_of(seam, ds) == pytest.approx(1 / 36, rel=5e-3 if form == "curvilinear" else 1e-12)


def test_a_stacked_curvilinear_grid_keeps_its_areas():
    x = xr.DataArray(np.linspace(-1, 1, 30), dims="x")
    y = x.rename(x="y")
    lat = 90 - 2 * np.degrees(np.arctan(np.hypot(y, x)))
    ds = xr.Dataset(coords={"lat": lat, "lon": np.degrees(np.arctan2(x, y))})
    stacked = ds.stack(point=["y", "x"])
    assert mean_of(stacked.lat.variable, stacked) == pytest.approx(mean_of(lat, ds))
    assert mean_of(lat, ds) > lat.mean() + 5  # the cells shrink towards the equator


def hours(*offsets):
    time = pd.Timestamp("2020") + pd.to_timedelta(np.concatenate(offsets), "h")
    return xr.Dataset({"a": ("time", np.ones(time.size))}, {"time": time})


def test_heights_and_a_keywords_own_dim_are_not_pooled_in_silence():
    mast = hours(np.arange(3)).expand_dims(height=[2.0, 10.0])
    with pytest.warns(SfcfluxWarning, match=r"'height' are pooled. Pass dim=\['time'\]"):
        mast.sfcflux.aggregate("a")
    for options in ({"dim": "time"}, {"dim": ["time", "height"]}, {"groupby": "height"}):
        assert (mast.sfcflux.aggregate("a", **options) == 1).all()

    moving = mast.rename(height="level").assign(height=lambda ds: ds.a * ds.level)
    with pytest.warns(SfcfluxWarning, match="'level' are pooled"):
        moving.drop_vars("level").sfcflux.aggregate("a")

    skin = xr.DataArray([280.0, 270.0], {"trial": ["warm", "cold"]}, attrs={"units": "K"})
    air = {"wind_speed": 5.0, "air_temperature": 275.0, "surface_pressure": 1e5, "height": 10}
    with pytest.warns(SfcfluxWarning, match="'trial' are pooled"):
        xr.Dataset().sfcflux.stability_frequency(surface_temperature=skin, surface="ocean", **air)


@pytest.mark.parametrize(("name", "attrs"), [("areaCell", {}), ("a", {"cell_measures": "area: a"})])
def test_a_mesh_is_weighted_by_the_areas_that_it_names(name, attrs):
    ds = xr.Dataset({"x": ("cell", [0.0, 1.0], attrs), name: ("cell", [1.0, 9.0])})
    assert float(ds.sfcflux.aggregate("x")) == pytest.approx(0.9)
