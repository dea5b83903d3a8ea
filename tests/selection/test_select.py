"""Boxes, stations and tracks, against a search of every point by the haversine."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sfcflux
from sfcflux import InputError, SfcfluxWarning

TIMES = pd.date_range("2020-01-01", periods=8, freq="6h")


def haversine(lat, lon, to_lat, to_lon):
    a, b, apart = np.radians(lat), np.radians(to_lat), np.radians(lon - to_lon)
    sine = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(apart / 2) ** 2
    return 2 * 6371229 * np.arcsin(np.sqrt(sine))


def numbered(coords, times=TIMES):
    """Return a grid whose variable has another value at each point and time."""
    ds = xr.Dataset(coords={"time": times, **coords})
    values = np.arange(np.prod(list(ds.sizes.values())), dtype=float)
    return ds.assign(v=(tuple(ds.sizes), values.reshape(tuple(ds.sizes.values())), {"units": "K"}))


def regular(lon=None, **more):
    lon = np.arange(0.0, 360, 5) if lon is None else lon
    return numbered({"lat": np.arange(90.0, 59, -2.5), "lon": lon}, **more)


def stereographic():
    x, y = np.meshgrid(*[np.linspace(-30, 30, 30)] * 2)
    lat, lon = 90 - np.hypot(x, y), np.degrees(np.arctan2(x, -y))
    return numbered({"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)})


def mesh():
    """A Fibonacci lattice north of 58° N."""
    n = np.arange(900)
    lat = np.degrees(np.arcsin(1 - 0.15 * (n + 0.5) / n.size))
    return numbered({"lat": ("cell", lat), "lon": ("cell", n * 137.507764 % 360)})


GRIDS = {
    "from 0": regular,
    "from -180": lambda: regular(np.arange(-180.0, 180, 5)),
    "westward": lambda: regular(np.arange(355.0, -1, -5)),
    "curvilinear": stereographic,
    "mesh": mesh,
    "stacked": lambda: regular(np.arange(0.0, 360, 2)).stack(cell=["lat", "lon"]),
}
every_grid = pytest.mark.parametrize("make", GRIDS.values(), ids=GRIDS)


def flat(ds):
    """Return the latitudes, longitudes and values of the first time."""
    first = ds.isel(time=0)
    return (first[name].broadcast_like(first.v).values.ravel() for name in ("lat", "lon", "v"))


@every_grid
@pytest.mark.parametrize(
    ("limits", "holds"),
    [
        ((350, 60), lambda lon: (lon >= 350) | (lon <= 60)),
        ((-10, 60), lambda lon: (lon >= 350) | (lon <= 60)),
        ((170, -170), lambda lon: (lon >= 170) & (lon <= 190)),
        ((60, 350), lambda lon: (lon >= 60) & (lon <= 350)),
        ((-180, 180), lambda lon: lon >= 0),
    ],
)
def test_a_box_holds_the_points_inside_and_no_others(make, limits, holds):
    ds = make()
    lat, lon, values = flat(ds)
    inside = values[(lat >= 70) & (lat <= 82) & holds(lon % 360)]
    *_, found = flat(ds.sfcflux.select(lat=(70, 82), lon=limits))
    assert sorted(found[np.isfinite(found)]) == sorted(inside)


def test_across_the_seam_longitudes_and_their_bounds_rise():
    ds = regular(np.arange(0.0, 361, 5))  # 360 repeats 0
    ds["lon_bnds"] = ds.lon + xr.DataArray([-2.5, 2.5], dims="nv")
    ds.lon.attrs["bounds"] = "lon_bnds"
    before = ds.copy(deep=True)
    box = ds.sfcflux.select(lon=(350, 10))
    assert box.lon.values.tolist() == [-10, -5, 0, 5, 10]
    np.testing.assert_array_equal(box.lon_bnds.mean("nv"), box.lon)
    np.testing.assert_array_equal(box.v.sel(lon=-5), ds.v.sel(lon=355))
    xr.testing.assert_identical(ds, before)


def test_outside_a_curvilinear_box_a_result_is_flagged_and_integers_are_missing():
    ds = stereographic()
    wind = (ds.v % 7 + 2).astype(int).assign_attrs(units="m s-1")
    air = {"air_temperature": 250.0, "surface_temperature": 249.0, "surface_pressure": 1e5}
    out = ds.sfcflux.fluxes(wind_speed=wind, height=10, surface="sea_ice", **air)
    box = out.assign(wind=wind).sfcflux.select(lat=(80, None))
    outside = (box.lat < 80).broadcast_like(box.shf)
    assert outside.any()
    for missing in (box.shf.isnull(), box.wind.isnull(), box.flag & 1 > 0):
        np.testing.assert_array_equal(missing, outside)


@every_grid
def test_the_nearest_points_are_those_of_a_full_search(make):
    ds, random = make(), np.random.default_rng(1)
    lat, lon, values = flat(ds)
    places = np.array([random.uniform(62, 90, 200), random.uniform(-180, 360, 200)])
    places[:, 0] = 71, -143.2
    metres = haversine(lat, lon, *places[..., None])
    stations = xr.Dataset({"lat": ("site", places[0]), "lon": ("site", places[1])})
    found = ds.sfcflux.select(track=stations)
    assert found.v.sizes == {"time": 8, "site": 200}
    np.testing.assert_allclose(found.distance, metres.min(axis=1), rtol=1e-9)
    reported = haversine(found.cell_latitude, found.cell_longitude, found.lat, found.lon)
    np.testing.assert_allclose(reported, found.distance, rtol=1e-9)
    one = ds.sfcflux.select(lat=71, lon=-143.2)
    assert one.v[0] == found.v.isel(time=0, site=0) == values[metres[0].argmin()]


@every_grid
def test_a_place_off_the_grid_is_refused_with_a_fix_that_works(make):
    ds = make()
    with pytest.raises(InputError, match="off the grid: the data lie from") as error:
        ds.sfcflux.select(lat=52, lon=0)
    within = float(str(error.value).split("within=")[1].rstrip(")."))
    assert ds.sfcflux.select(lat=52, lon=0, within=within).distance <= within


def test_a_regional_grid_does_not_wrap():
    ds = regular(np.arange(0.0, 61, 5))
    assert ds.sfcflux.select(lat=65, lon=359).lon == 0
    with pytest.raises(InputError, match="off the grid"):
        ds.sfcflux.select(lat=65, lon=-143)
    with pytest.raises(InputError, match="from 0 to 60 degrees east"):
        ds.sfcflux.select(lon=(100, 120))


def ship(hours, lat, lon):
    time = TIMES[0] + pd.to_timedelta(hours, "h")
    return xr.Dataset({"lat": ("time", lat), "lon": ("time", lon)}, {"time": time})


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("form", [lambda x: x, xr.Dataset.to_dataframe])
def test_a_track_takes_the_nearest_time_and_is_nan_off_the_grid(calendar, form):
    times = xr.date_range(TIMES[0], periods=8, freq="6h", calendar=calendar)
    ds = regular(times=times).drop_isel(time=[4, 5])
    track = ship([2, 4, 13, 14, 27, 44, 46], [80, 80, 40, np.nan, 80, 70, 70], [-6] * 7)
    with pytest.warns(SfcfluxWarning, match="3 of the track's 7 points"):
        found = ds.sfcflux.select(track=form(track))
    column = ds.v.sel(lon=355)
    expected = [*column.sel(lat=80)[:2], np.nan, np.nan, np.nan, column.sel(lat=70)[-1], np.nan]
    np.testing.assert_array_equal(found.v, expected)
    assert found.indexes["time"].equals(track.indexes["time"])
    assert found.cell_time[1] == times[1]
    assert found.v.units == "K"


def test_a_daily_mean_stands_for_its_whole_day():
    ds = regular(times=pd.date_range(TIMES[0], periods=3))
    ds["time_bnds"] = ds.time + xr.DataArray(pd.to_timedelta([0, 1], "D"), dims="nv")
    ds.time.attrs["bounds"] = "time_bnds"
    found = ds.sfcflux.select(track=ship([23, 25, 71], [80] * 3, [0] * 3))
    np.testing.assert_array_equal(found.v, ds.v.sel(lat=80, lon=0))


def test_a_forecast_is_matched_by_its_valid_time():
    steps = pd.to_timedelta([3, 6], "h")
    ds = numbered({"step": steps, "lat": [70.0, 71], "lon": [0.0, 1]}, TIMES)
    ds.coords["valid_time"] = ds.time + ds.step
    found = ds.sfcflux.select(track=ship([9, 12], [70, 71], [0, 1]))
    np.testing.assert_array_equal(found.v, [ds.v[1, 0, 0, 0], ds.v[1, 1, 1, 1]])


@pytest.mark.parametrize("make", [regular, stereographic, mesh])
def test_nothing_is_computed_and_chunks_change_nothing(make, tmp_path):
    ds = make()
    ds.to_netcdf(tmp_path / "grid.nc")
    track = ship([0, 13, 30], [80, 75, 70], [10, 200, -20])
    for place in ({"lat": (70, 82), "lon": (350, 60)}, {"lat": 80, "lon": 5}, {"track": track}):
        chunked = ds.assign(v=ds.v.variable.chunk(7))
        with xr.open_dataset(tmp_path / "grid.nc") as stored:
            for source in (chunked, stored):
                with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
                    lazy = source.sfcflux.select(**place)
                assert not lazy.v.variable._in_memory
                xr.testing.assert_identical(lazy.compute(), ds.sfcflux.select(**place))


def test_fluxes_along_a_track_are_the_grids_and_take_the_ships_variables(sample_path):
    ds = sfcflux.open_dataset(sample_path).isel(time=slice(8))
    track = ship([0, 7, 20], [85.2, 86.1, 87], [130, 121, 100])
    track = track.assign_coords(time=track.time - TIMES[0].to_numpy() + ds.time.values[0])
    track = track.rename(lat="latitude", lon="longitude").set_coords(["latitude", "longitude"])
    drift = ds.sfcflux.select(track=track)
    after = ds.sfcflux.fluxes(surface="sea_ice").sfcflux.select(track=track)
    np.testing.assert_array_equal(drift.sfcflux.fluxes(surface="sea_ice").shf, after.shf)
    calm = xr.zeros_like(track.latitude).assign_attrs(units="m s-1").rename("wind")
    assert not drift.sfcflux.fluxes(surface="sea_ice", wind_speed=calm, wind_height=10).tau.any()


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ({}, "Got nothing"),
        ({"lat": 80}, "takes a box"),
        ({"lat": (70, 80), "lon": 5}, "takes a box"),
        ({"lat": "80N", "lon": 5}, "not one or two numbers"),
        ({"lat": 120, "lon": 5}, "from -90 to 90"),
        ({"lat": np.nan, "lon": 5}, "from -90 to 90"),
        ({"lat": (70, 80), "within": 5}, "Leave it out for a box"),
        ({"track": [(80, 5)]}, "takes a Dataset"),
        ({"track": ship([0], [80], [5]).drop_vars("lon")}, "no longitude"),
        ({"track": ship([0], [-999], [5])}, "no place"),
        ({"track": ship([0], [10], [5])}, "off the grid"),
        ({"track": ship([99], [80], [5])}, "never on the grid"),
        ({"track": ship([0], [80], [5]).drop_vars("time")}, "no dates to match"),
    ],
)
def test_a_bad_place_says_what_would_work(place, message):
    with pytest.raises(InputError, match=message):
        regular().sfcflux.select(**place)


def test_a_moving_platform_has_boxes_but_no_nearest_point():
    drift = ship([0, 1, 2], [70, 75, 80], [0, 0, 0])
    assert drift.sfcflux.select(lat=(72, 90)).lat.values.tolist() == [75, 80]
    with pytest.raises(InputError, match="move in time"):
        drift.sfcflux.select(lat=75, lon=0)


@pytest.mark.parametrize(
    ("name", "lat", "lon", "off"),
    [
        ("gfs_january.grib2", 71, -143, None),
        ("cmip5_january.nc", 90, 0, None),
        ("wrf_tibet.nc", 30, 87, (30, 90)),
        ("era5_84n_2018.nc", 84, 324, (80, 324)),
    ],
)
def test_real_grids(real_data, name, lat, lon, off):
    ds = sfcflux.open_dataset(real_data / "grids" / name)
    angles = (find(ds) for find in (sfcflux.cf.find_latitude, sfcflux.cf.find_longitude))
    metres = haversine(*(angle.astype(float) for angle in angles), lat, lon)
    assert ds.sfcflux.select(lat=lat, lon=lon).distance == pytest.approx(float(metres.min()), abs=1)
    if off:
        with pytest.raises(InputError, match="off the grid"):
            ds.sfcflux.select(lat=off[0], lon=off[1])


def table(**columns):
    return pd.DataFrame({"lat": [70.0, 75.0], "lon": [10.0, 20.0], **columns})


ISO = ["2020-01-01 06:00:00", "2020-01-02T00:00"]


@pytest.mark.parametrize(
    "track",
    [
        table(time=ISO),
        table(Timestamp=ISO),
        table(time=ISO).set_index("time"),
        table(time=ISO).set_index("time").rename_axis(None),
        table(time=ISO).to_xarray(),
        table(time=["2020-01-01T12:00+06:00", "2020-01-02T00:00Z"]),
        table(time=pd.Series(list(pd.to_datetime(ISO, format="ISO8601")), dtype=object)),
        table(time=ISO, deployed=pd.to_datetime(["2020-01-01"] * 2), year=[2020, 2020]),
    ],
)
def test_iso_dates_of_a_track_are_read(track):
    ds = regular()
    found = ds.sfcflux.select(track=track)
    assert found.v.values.tolist() == [ds.v[1, 8, 2], ds.v[4, 6, 4]]
    np.testing.assert_array_equal(found.time, TIMES[[1, 4]])


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({"time": ["01/02/2020 06:00", "01/02/2020 12:00"]}, "time"),
        ({"time": [ISO[0], "soon"]}, "time"),
        ({"time": [ISO[0], "2020-01-02T00:00Z"]}, "time"),
        ({"time": [1577858400, 1577923200]}, "time"),
        ({"date": ["2020-01-01", "2020-01-02"], "time": ["06:00", "00:00"]}, "time"),
        ({"date": pd.to_datetime(["2020-01-01"] * 2), "hour": [6, 12]}, "hour"),
        ({"year": [2020, 2020], "month": [1, 1], "day": [1, 2]}, "year"),
        ({"fix": ISO}, "fix"),
    ],
)
def test_other_times_of_a_track_are_refused(columns, name):
    with pytest.raises(InputError, match=f"track's '{name}' seems to tell the time"):
        regular().sfcflux.select(track=table(**columns))


def test_stations_have_all_times_and_dates_need_dates_to_match():
    assert regular().sfcflux.select(track=table(name=["Alert", "Oden 2"])).v.shape == (8, 2)
    dated = table(time=TIMES[:2])
    with pytest.raises(InputError, match="'time' has none to match"):
        regular(times=np.arange(8.0)).sfcflux.select(track=dated)


def test_longitudes_need_both_ends():
    with pytest.raises(InputError, match="lon= needs both ends"):
        regular().sfcflux.select(lon=(350, None))
