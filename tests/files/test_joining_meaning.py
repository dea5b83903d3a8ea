"""Joining compares all that gives a value its meaning, and changes no value."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from awkward import save

from sfcflux import InputError, SfcfluxWarning, open_dataset
from sfcflux.cf import find_time


@pytest.fixture
def tables(tmp_path):
    def tables(*texts):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.csv").write_text(text, encoding="utf-8")
        return open_dataset(tmp_path)

    return tables


def log(day, head="", zone="", value="5"):
    rows = "".join(f"2021-04-0{day} 0{hour}:00{zone},{value},270\n" for hour in (1, 2, 3))
    return f"{head}time,ws,ta\n{rows}"


def series(day, **variables):
    """Return three hours of variables that are each given with their attributes."""
    time = pd.date_range(f"2021-04-{day:02}", periods=3, freq="h")
    fields = {name: ("time", np.full(3, x), attrs) for name, (x, attrs) in variables.items()}
    return xr.Dataset(fields, {"time": time})


@pytest.mark.parametrize(
    "head",
    ["# Site: {}\n", "Station ID,{}\n", "# tower = {}\n", "latitude,longitude\n{},8.5\n\n"],
)
def test_tables_of_two_sites(tables, head):
    assert tables(log(1, head.format(47)), log(2, head.format(47))).sizes["time"] == 6
    with pytest.raises(InputError, match=r"'47', but .* '52'.* one series"):
        tables(log(1, head.format(47)), log(2, head.format(52)))


@pytest.mark.parametrize("heads", [("Site: A", "Station: B"), ("lat: 50", "Latitude: 60")])
def test_two_sites_under_different_keys(tables, heads):
    with pytest.raises(InputError, match="one series"):
        tables(*(log(day, f"# {head}\n") for day, head in enumerate(heads, 1)))


@pytest.mark.parametrize("name", ["Station", "Buoy ID", "platform"])
@pytest.mark.parametrize("place", ["Latitude: {}", "lng: {}", "Location: {} N 10 E"])
def test_a_named_station_may_drift(tables, name, place):
    def both(*names):
        heads = (f"# {name}: {x}\n# {place.format(80 + i)}\n" for i, x in enumerate(names))
        return tables(*(log(day, head) for day, head in enumerate(heads, 1)))

    assert both("A", "A").sizes["time"] == 6
    with pytest.raises(InputError, match="one series"):
        both("A", "B")


@pytest.mark.parametrize("assign", [xr.Dataset.assign_coords, xr.Dataset.assign])
def test_scalar_positions_tell_sites_apart(tmp_path, assign):
    def both(first, second, times=3, **attrs):
        parts = (series(day, ws=(5.0, {})).head(time=times).assign_attrs(attrs) for day in (1, 2))
        placed = (assign(ds, lat=x) for ds, x in zip(parts, (first, second), strict=True))
        with open_dataset(save(tmp_path, *placed)) as ds:
            return ds.lat.values.tolist()

    with pytest.raises(InputError, match=r"latitude '70', but .* '30'"):
        both(70.0, 30.0)
    assert both(70.0, 71.0, station="floe") == [70] * 3 + [71] * 3
    assert both(70.0, 71.0, times=1) == [70, 71]
    assert both(("time", [1.0, 2, 3]), ("time", [4.0, 5, 6])) == [1, 2, 3, 4, 5, 6]


def test_two_sites_in_a_column(tables):
    text = "time,station,ws\n2021-04-0{} 01:00,{},5\n"
    assert tables(text.format(1, "A"), text.format(2, "A")).sizes["time"] == 2
    with pytest.raises(InputError, match=r"'A', but .* 'B'"):
        tables(text.format(1, "A"), text.format(2, "B"))


def test_two_loggers_of_different_things_are_joined(tables):
    text = "# Station: {0}\ntime,RECORD,{0}\n2021-04-01 01:00,1,5\n"
    with pytest.warns(SfcfluxWarning, match="as if of one site"):
        assert {"ws", "ta"} <= set(tables(text.format("ws"), text.format("ta")))


def test_stated_zones_join_in_utc_and_unknown_ones_must_agree(tables):
    def both(*zones):
        return tables(*(log(day, f"# timezone: {zone}\n") for day, zone in enumerate(zones, 1)))

    assert both("UTC+1", "UTC-5").time.dt.hour.values.tolist() == [0, 1, 2, 6, 7, 8]
    assert both("CST", "CST").sizes["time"] == 6
    with pytest.raises(InputError, match=r"'CST', but .* 'PST'"):
        both("CST", "PST")


def test_netcdf_of_two_sites(tmp_path):
    parts = (series(day, ws=(5.0, {})).assign_attrs(site_id=f"S{day}") for day in (1, 2))
    with pytest.raises(InputError, match=r"'S1', but .* 'S2'"):
        open_dataset(save(tmp_path, *parts))


@pytest.mark.parametrize("stated", [{"zone": "Z"}, {"head": "# timezone: UTC+1\n"}])
def test_a_zone_in_only_one_table(tables, stated):
    assert tables(log(1, **stated), log(2, zone="-05:00")).sizes["time"] == 6
    with pytest.raises(InputError, match=r"time zone 'UTC', but .* 'not stated'"):
        tables(log(1, **stated), log(2))


def test_words_in_one_table_and_numbers_in_another(tables):
    with pytest.warns(SfcfluxWarning, match=r"words in .*0\.csv"):
        ds = tables(log(1, value="fault"), log(2))
    np.testing.assert_array_equal(ds.ws, [np.nan] * 3 + [5] * 3)
    assert tables(log(1, value="iced"), log(2, value="")).ws.values.tolist()[2:4] == ["iced", ""]


def test_units_in_only_one_file(tmp_path):
    def both(units):
        bare = series(1, u10=(5.0, {}), v10=(1.0, {}), t2m=(270.0, {}), skt=(271.0, {}))
        later = bare.assign_coords(time=bare.time + np.timedelta64(1, "D"))
        later["t2m"] = later.t2m.assign_attrs(units=units)
        (folder := tmp_path / units).mkdir()
        return open_dataset(save(folder, later, bare))

    assert both("K").t2m.units == "K"
    with pytest.warns(SfcfluxWarning, match="'t2m' has no units .* 'degC'"):
        both("degC")


def test_a_range_of_other_units_is_no_more_applied_than_in_its_file_alone(tmp_path):
    stale = series(1, t2m=(270.0, {"units": "K", "valid_range": [-40.0, 40.0]}))
    ds = open_dataset(save(tmp_path, stale, series(2, t2m=(270.0, {"units": "K"}))))
    assert (ds.t2m == 270).all()


def test_a_height_that_returns_is_not_fixed(tmp_path):
    booms = [series(day, z=(z, {})).expand_dims("site", 1) for day, z in enumerate([2.0, 4, 2], 1)]
    ds = open_dataset(save(tmp_path, *booms, *(series(day, ws=(5.0, {})) for day in (1, 2, 3, 4))))
    np.testing.assert_array_equal(ds.z[::3, 0], [2, 4, 2, np.nan])


def regular(day, shift):
    grid = {"lat": np.array([60, 61, 62]) + shift, "lon": np.array([358, 359, 360]) + shift}
    return series(day, t2m=(270.0, {})).expand_dims(grid)


def reversed_regular(day, shift):
    return regular(day, shift).isel(lat=slice(None, None, -1 if shift else 1))


def curvilinear(day, shift):
    y, x = np.mgrid[:3, :4] + shift
    lon = (179.9 + 0.1 * x + 180) % 360 - 180
    ds = series(day, t2m=(270.0, {})).expand_dims(y=3, x=4)
    return ds.assign_coords(lat=(("y", "x"), 70 + 0.03 * y), lon=(("y", "x"), lon))


@pytest.mark.parametrize("grid", [regular, reversed_regular, curvilinear])
def test_a_quarter_of_a_cell_parts_one_grid_from_two(tmp_path, grid):
    with open_dataset(save(tmp_path, grid(1, 0), grid(2, 0.2))) as ds:
        assert ds.sizes["time"] == 6
        np.testing.assert_array_equal(ds.lat, grid(1, 0).lat)
    with pytest.raises(InputError, match="different grids"):
        open_dataset(save(tmp_path, grid(1, 0), grid(2, 0.3)))


@pytest.mark.parametrize("dim", ["model_level", "level"])
def test_surface_fields_on_level_one_add_no_level(tmp_path, dim):
    air = series(1, t=(270.0, {})).expand_dims({dim: [136, 137]})
    ground = series(1, lnsp=(11.5, {}), z=(30.0, {})).expand_dims({dim: [1]})
    ds = open_dataset(save(tmp_path, ground, air))
    assert ds[dim].values.tolist() == [136, 137]
    assert ds.lnsp.dims == ("time",)


def test_times_as_padded_text(tmp_path):
    stamps = np.array([b"2021-04-01_06:00:00   ", b"2021-04-01_00:00:00   "])
    ds = open_dataset(
        save(tmp_path, xr.Dataset({"xtime": ("Time", stamps), "a": ("Time", [6, 0])}))
    )
    np.testing.assert_array_equal(ds.time.dt.hour, ds.a)
    for text in (stamps, stamps.astype(str), stamps.astype(str).astype(object)):
        assert find_time(xr.Dataset({"xtime": ("Time", text)})).dt.hour.values.tolist() == [6, 0]
    assert find_time(xr.Dataset({"xtime": ("Time", [b"0001-01-01_00:00:00"])})) is None


@pytest.mark.parametrize("seed", range(8))
def test_files_joined_equal_the_same_files_one_by_one(tmp_path, seed):
    """Each file has a packing, a gap code, a valid range and an order of its own."""
    random = np.random.default_rng(seed)
    site = {"wind_speed": 5, "height": 10, "surface_temperature": 270, "surface_pressure": 1e5}
    paths = []
    for day in random.permutation(4) + 1:
        values = random.uniform(255, 285, (3, 4))
        values[random.random(values.shape) < 0.2] = np.nan
        low = float(random.uniform(250, 265))
        ranges = [
            {},
            {"valid_min": low},
            {"valid_range": [low, 280.0]},
            {"valid_range": f"{low}, 280.0"},
        ]
        attrs = {"standard_name": "air_temperature", "units": "K", **ranges[random.integers(4)]}
        ds = (
            series(day)
            .assign(ta=(("time", "lat"), values, attrs))
            .assign_coords(lat=[1.0, 2, 3, 4])
        )
        packed = {"dtype": "i2", "scale_factor": random.uniform(0.001, 0.01), "add_offset": 270.0}
        encoding = (packed if random.random() < 0.5 else {}) | {"_FillValue": -32000 - day}
        ds = ds.isel(lat=random.permutation(4), time=random.permutation(3))
        paths.append(tmp_path / f"{len(paths)}.nc")
        ds.to_netcdf(paths[-1], encoding={"ta": encoding})

    def flux(files):
        return open_dataset(files).sfcflux.fluxes(surface="snow", **site).shf.sortby("lat")

    apart = xr.concat([flux(path) for path in paths], "time").sortby("time")
    assert 0 < apart.count() < apart.size
    np.testing.assert_allclose(flux(paths), apart, rtol=1e-12)
