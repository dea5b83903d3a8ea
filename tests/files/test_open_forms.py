"""Synthetic data, saved in awkward ways, come back as they were."""

import pickle

import numpy as np
import pytest
import xarray as xr
from awkward import (
    DIMS,
    FORMS,
    HEIGHTS,
    HOUR,
    clean,
    grib_message,
    halves,
    new_cds,
    packed,
    save,
    save_zip,
)

from sfcflux.errors import InputError, SfcfluxWarning
from sfcflux.files import expand_paths, open_dataset

HEIGHT = {"standard_name": "height", "units": "m", "positive": "up"}


@pytest.fixture
def ds():
    return clean()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_values_and_writes_nothing(form, ds, tmp_path):
    paths = FORMS[form](ds, tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    tmp_path.chmod(0o555)
    try:
        with open_dataset(paths, chunks={"time": 5, "longitude": 4}) as opened:
            assert all(variable.chunks for variable in opened.data_vars.values())
            assert opened.chunks["time"] == (5, 5, 2)
            found = pickle.loads(pickle.dumps(opened)).compute()
    finally:
        tmp_path.chmod(0o755)
    assert set(found.data_vars) == set(ds.data_vars)
    assert set(found.dims) == set(DIMS)
    np.testing.assert_array_equal(found.time, ds.time)
    np.testing.assert_allclose(found.latitude, ds.latitude, atol=1e-9)
    np.testing.assert_allclose(found.longitude, ds.longitude, atol=1e-9)
    for name, expected in ds.data_vars.items():
        np.testing.assert_array_equal(found[name].broadcast_like(found.t2m), expected, name)
        assert found[name].units == expected.units
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize("form", ["time_and_step", "rearranged_grid", "grib_1", "expver_dimension"])
def test_selections_read_the_right_values(form, ds, tmp_path):
    opened = open_dataset(FORMS[form](ds, tmp_path))
    for key in [(7, 1, 2), (-1, slice(None, None, -1)), (slice(1, 11, 3), 0, [4, 1]), slice(0)]:
        np.testing.assert_array_equal(opened.t2m[key], ds.t2m[key])


def test_joined_packed_files_can_be_written_again(ds, tmp_path):
    cold, warm = halves(ds[["t2m"]])
    warm = warm.assign(t2m=warm.t2m + 500)  # beyond what the first file's packing can hold
    open_dataset(save(tmp_path, packed(cold), packed(warm))).to_netcdf(tmp_path / "again.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "again.nc").t2m[6:], warm.t2m)


@pytest.mark.parametrize("form", ["time_and_step", "initial_time_and_hour"])
def test_the_step_runs_along_time(form, ds, tmp_path):
    step = open_dataset(FORMS[form](ds, tmp_path)).step
    assert step.dims == ("time",)
    np.testing.assert_array_equal(step / HOUR, [1, 2, 3, 4, 5, 6] * 2)


@pytest.mark.parametrize(("units", "step"), [("s", 21600), ("min", 360), ("Hrs", 6), ("d", 0.25)])
def test_a_step_may_be_in_abbreviated_units(units, step, tmp_path):
    coords = {"time": [np.datetime64("2020-03-01")], "step": ("step", [0, step], {"units": units})}
    forecast = xr.Dataset({"t2m": (("time", "step"), [[250.0, 251.0]])}, coords)
    assert open_dataset(save(tmp_path, forecast)).time.dt.hour.values.tolist() == [0, 6]


def test_the_step_is_that_of_the_accumulated_fields(ds, tmp_path):
    analyses = [grib_message(ds.t2m[i], 1) for i in range(3)]
    sums = [grib_message(ds.sp[i], 1, step=6 + i, paramId=146) for i in (1, 2)]
    (tmp_path / "mixed").write_bytes(b"".join(sums + analyses))
    np.testing.assert_array_equal(open_dataset(tmp_path / "mixed").step / HOUR, [0, 7, 8])


@pytest.mark.parametrize("form", ["two_heights", "grib_2"])
def test_each_variable_names_its_own_height(form, ds, tmp_path):
    opened = open_dataset(FORMS[form](ds, tmp_path))
    assert "height" not in opened.coords
    for name in ds.data_vars:
        named = [c for c in opened[name].encoding.get("coordinates", "").split() if "height" in c]
        assert named == ([f"height_{HEIGHTS[name]}m"] if name in HEIGHTS else [])
    assert (opened.height_2m.item(), opened.height_10m.item()) == (2, 10)
    assert opened.height_2m.attrs == HEIGHT


@pytest.mark.parametrize(
    ("dim", "attrs"), [("height", {}), ("level", {"units": "m", "positive": "up"})]
)
def test_heights_as_dimensions_of_length_one_are_kept_apart(dim, attrs, ds, tmp_path):
    parts = [
        ds[[name]].expand_dims(dim, axis=1).assign_coords({dim: (dim, [z], attrs)})
        for name, z in [("t2m", 1.5), ("u10", 10)]
    ]
    opened = open_dataset(save(tmp_path, *parts))
    assert opened.t2m.dims == DIMS
    assert opened.t2m.encoding["coordinates"] == "height_1.5m"
    assert opened.u10.encoding["coordinates"] == "height_10m"


def test_a_height_that_changes_between_files_follows_time(ds, tmp_path):
    first, second = halves(ds[["t2m"]])
    parts = [part.assign_coords(height=((), z, HEIGHT)) for part, z in [(first, 3), (second, 2.5)]]
    np.testing.assert_array_equal(open_dataset(save(tmp_path, *parts)).height, [3] * 6 + [2.5] * 6)


@pytest.mark.parametrize("date", ["1979-01-01", "2030-01-01"])
def test_an_invariant_file_brings_neither_its_date_nor_its_labels(date, ds, tmp_path):
    mask = ds[["lsm"]].isel(time=[0]).assign_coords(time=[np.datetime64(date, "ns")])
    parts = [mask.assign_coords(expver=("time", ["0005"])), new_cds(ds[["t2m"]])]
    opened = open_dataset(save(tmp_path, *parts))
    assert opened.lsm.dims == DIMS[1:]
    assert list(opened.expver) == ["0001"] * 12


def test_a_weather_field_of_one_time_is_not_broadcast(ds, tmp_path):
    opened = open_dataset(save(tmp_path, ds[["t2m"]], ds[["skt"]].isel(time=3)))
    np.testing.assert_array_equal(opened.skt, ds.skt.where(ds.time == ds.time[3]))


def test_variables_without_a_common_time_warn(ds, tmp_path):
    paths = save(tmp_path, ds[["t2m"]].isel(time=slice(1, None)), ds[["skt"]].isel(time=[0]))
    with pytest.warns(SfcfluxWarning, match=r"'skt' of .*part_1.nc.* no time in common"):
        assert open_dataset(paths).skt[1:].isnull().all()


def test_gaps_in_whole_numbers_are_nan(ds, tmp_path):
    counts = xr.Dataset({"count": ("time", [4, 5])}, {"time": ds.time[:2]})
    found = open_dataset(save(tmp_path, ds, counts))["count"]
    np.testing.assert_array_equal(found, [4, 5] + [np.nan] * 10)


def test_a_field_without_time_that_differs_holds_for_its_own_file(ds, tmp_path):
    parts = [half.assign(ice=half.siconc.isel(time=0, drop=True)) for half in halves(ds)]
    np.testing.assert_array_equal(
        open_dataset(save(tmp_path, *parts)).ice, ds.siconc[[0] * 6 + [6] * 6]
    )


def test_padding_gives_way_to_values(ds, tmp_path):
    padded = ds.where(ds.time < ds.time[6])
    np.testing.assert_array_equal(open_dataset(save(tmp_path, padded, halves(ds)[1])).skt, ds.skt)


def test_one_name_at_the_surface_and_on_levels(ds, tmp_path):
    ground = ds.lsm.isel(time=[0]).to_dataset(name="z")
    aloft = ds.sp.expand_dims(level=[900, 1000], axis=1).to_dataset(name="z")
    opened = open_dataset(save(tmp_path, aloft, ground))
    np.testing.assert_array_equal(opened.z, ds.lsm[0])
    np.testing.assert_array_equal(opened.z_level, aloft.z)


def test_geopotential_on_a_pressure_level_is_weather(ds, tmp_path):
    aloft = ds.sp.isel(time=[0]).assign_coords(level=500).to_dataset(name="z")
    assert open_dataset(save(tmp_path, aloft, ds)).z[1:].isnull().all()


def test_wrf_positions_lose_their_time(ds, tmp_path):
    lat = ds.latitude.broadcast_like(ds.t2m).transpose(*DIMS)
    opened = open_dataset(save(tmp_path, *halves(ds.assign_coords(XLAT=lat))))
    np.testing.assert_array_equal(opened.XLAT, lat[0])


def test_other_calendars_join_with_their_own_kind_only(ds, tmp_path):
    days = xr.date_range("2001-02-25", periods=12, calendar="360_day", use_cftime=True)
    first, second = halves(ds.assign_coords(time=days))
    assert list(open_dataset(save(tmp_path, second, first)).time.values) == list(days)
    with pytest.raises(InputError, match=r"part_0.nc are 360_day dates.*part_1.nc are dates"):
        open_dataset(save(tmp_path, first, ds))


def test_times_stored_as_fractions_of_days_meet_whole_hours(ds, tmp_path):
    days = ("time", 62151 + np.arange(12) / 24, {"units": "days since 1850-01-01"})
    paths = save(tmp_path, ds[["t2m"]], ds[["skt"]].assign_coords(time=days))
    np.testing.assert_array_equal(open_dataset(paths).time, ds.time)


def test_grib_levels_and_members_are_gathered_from_all_files(ds, tmp_path):
    def message(member, level):
        keys = {"productDefinitionTemplateNumber": 1, "number": member, "paramId": 130}
        field = ds.t2m[0] + 10 * member + level
        return grib_message(field, 2, **keys, typeOfLevel="hybrid", level=level)

    for level in (137, 136):
        (tmp_path / f"{-level}").write_bytes(message(2, level) + message(1, level))
    t = open_dataset(tmp_path).t
    assert t.dims == ("time", "number", "hybrid", "latitude", "longitude")
    np.testing.assert_array_equal(t[0, :, :, 1, 1] - ds.t2m[0, 1, 1], [[146, 147], [156, 157]])


def test_of_two_sums_to_one_time_the_shorter_is_kept(ds, tmp_path):
    def message(field, window):
        field = field.assign_coords(time=ds.time[0])
        return grib_message(field, 2, paramId=228228, stepRange=window)

    (tmp_path / "f012").write_bytes(message(ds.sp[0], "0-12") + message(ds.sp[1], "6-12"))
    np.testing.assert_array_equal(open_dataset(tmp_path / "f012").tp[0], ds.sp[1])


def test_waves_on_their_own_grid_are_left_out_with_a_warning(ds, tmp_path):
    waves = ds.u10.isel(longitude=slice(None, None, 2)).rename("swh")
    archive = save_zip(tmp_path / "download.zip", save(tmp_path, ds, waves))
    grib = tmp_path / "download.grib"
    grib.write_bytes(grib_message(waves[0], 1, paramId=140229) + grib_message(ds.t2m[0], 1))
    for path in (archive, grib):
        with pytest.warns(SfcfluxWarning, match="holds swh on a second grid"):
            opened = open_dataset(path)
        np.testing.assert_array_equal(opened.t2m[0], ds.t2m[0])


def test_tables_join_in_memory(tmp_path):
    (tmp_path / "a.dat").write_text("time,wind,site\n03/02/2020,3,A\n04/02/2020,4,A\n")
    (tmp_path / "b.dat").write_text("time,wind,site\n02/02/2020,2,A\n03/02/2020,3,A\n")
    opened = open_dataset(tmp_path, dayfirst=True)
    assert opened.wind.chunks is None
    assert list(opened.time.dt.day) == list(opened.wind) == [2, 3, 4]
    assert list(opened.site) == ["A"] * 3


def test_paths_of_every_kind_are_expanded(ds, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "2020 [raw]").mkdir()
    files = save(tmp_path / "2020 [raw]", *halves(ds))
    for other in ("README.txt", "part_0.nc.idx", "._part_0.nc", "get.py", "results.csv"):
        (tmp_path / "2020 [raw]" / other).write_text("not an input")
    for paths in ("~", "~/2020 [raw]", "~/**/*.nc", files[::-1] * 2, (str(f) for f in files)):
        assert expand_paths(paths) == files
    store = FORMS["zarr_store"](ds, tmp_path)
    assert expand_paths(store) == [store]


@pytest.mark.parametrize("named_by_all", [False, True], ids=["as CMOR writes", "as xarray writes"])
def test_bounds_and_projections_do_not_tie_heights_together(named_by_all, ds, tmp_path):
    paths = []
    for name, metres in [("t2m", 2.0), ("u10", 10.0)]:
        part = ds[[name]].assign(height=((), metres, HEIGHT), rotated_pole=0)
        part["time_bnds"] = ("time", "bnds"), np.stack([ds.time - HOUR, ds.time], axis=1)
        part["lat_bnds"] = ("latitude", "bnds"), ds.latitude.values[:, None] + [-0.1, 0.1]
        part["time"] = part.time.assign_attrs(bounds="time_bnds")
        part["latitude"] = part.latitude.assign_attrs(bounds="lat_bnds")
        part[name] = part[name].assign_attrs(grid_mapping="rotated_pole")
        if named_by_all:
            part = part.set_coords("height")
        else:
            part[name] = part[name].assign_attrs(coordinates="height")
            part["average_DT"] = "time", np.ones(ds.time.size)
        paths.append(tmp_path / f"{name}.nc")
        part.to_netcdf(paths[-1], encoding={"time": {"units": "hours since 2000-01-01"}})
    opened = open_dataset(paths)
    assert opened.t2m.encoding["coordinates"] == "height_2m"
    assert opened.u10.encoding["coordinates"] == "height_10m"


@pytest.mark.parametrize(
    ("name", "units", "numbers", "dates"),
    [
        ("date", "1", [20190101, 20190201], ["2019-01-01", "2019-02-01"]),
        (
            "time",
            "day as %Y%m%d.%f",
            [20190228.75, 20190301 + 1 / 24],
            ["2019-02-28T18", "2019-03-01T01"],
        ),
    ],
    ids=["CDS", "CDO"],
)
def test_dates_written_as_digits_are_decoded(name, units, numbers, dates, tmp_path):
    stored = xr.Dataset({"t2m": (name, [250.0, 251.0])}, {name: (name, numbers, {"units": units})})
    opened = open_dataset(save(tmp_path, stored))
    np.testing.assert_array_equal(opened.time, np.array(dates, "datetime64[ns]"))


@pytest.mark.parametrize("numbers", [[20190229, 20190301], [201911, 201912]])
def test_digits_that_are_not_all_dates_stay_numbers(numbers, tmp_path):
    stored = xr.Dataset({"t2m": ("date", [250.0, 251.0])}, {"date": numbers})
    assert open_dataset(save(tmp_path, stored)).time.values.tolist() == numbers


@pytest.mark.parametrize("block", [b'<?xml version="1.0"?><about/>', b'{"about": 1}', b"About"])
def test_hdf5_after_a_user_block(tmp_path, block):
    path = tmp_path / "a.nc"
    xr.Dataset({"a": ("x", np.arange(500.0))}).to_netcdf(path)
    whole = block.ljust(512) + path.read_bytes()
    path.write_bytes(whole)
    np.testing.assert_array_equal(open_dataset(path).a, np.arange(500))
    path.write_bytes(whole[:-100])
    with pytest.raises(InputError):
        open_dataset(path).load()
