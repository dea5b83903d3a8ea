"""Gaps in netCDF files and zarr stores are gaps, and the attributes that mark them stay true."""

import errno
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr
from awkward import DIMS, clean, halves, packed, save, save_grib

from sfcflux import InputError, SfcfluxWarning, open_dataset

NAN = np.nan


def stored(path, dtype, numbers, *, form="NETCDF4", **attrs):
    """Write `numbers` as they are into the first of three records of "x"."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("time", 3)
        file.createVariable("time", "f8", "time")[:] = np.arange(3) + 3 * (path.stem == "later")
        file["time"].units = "days since 2020-01-01"
        x = file.createVariable("x", dtype, "time")
        x.setncatts(attrs)
        x.set_auto_maskandscale(False)
        x[: len(numbers)] = numbers
    return path


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize(
    ("dtype", "attrs", "expected"),
    [
        ("f4", {}, [4, 8, NAN]),
        ("f8", {"missing_value": 8.0}, [4, NAN, NAN]),
        ("i2", {"scale_factor": 0.5, "add_offset": 270.0}, [272, 274, NAN]),
        ("i4", {"add_offset": 1.0, "missing_value": np.int32(4)}, [NAN, 9, NAN]),
        ("i2", {"units": "degree"}, [4, 8, NAN]),
    ],
)
def test_a_record_that_was_never_written(tmp_path, form, dtype, attrs, expected):
    ds = open_dataset(stored(tmp_path / "a.nc", dtype, [4, 8], form=form, **attrs))
    np.testing.assert_array_equal(ds.x, expected)


def test_flags_stay_integers_and_a_packed_zero_stays_zero(tmp_path):
    flags = stored(tmp_path / "a.nc", "i2", [0, 1, 2], units="1", flag_meanings="a b")
    assert open_dataset(flags, gaps=[0]).x.dtype == np.int16
    packing = {"scale_factor": 1 / 65534, "add_offset": 0.5}
    ice = stored(tmp_path / "b.nc", "i2", [-32767, 0, 32767], **packing)
    np.testing.assert_allclose(open_dataset(ice).x, [0, 0.5, 1], atol=1e-12)


def test_a_time_that_was_never_written(tmp_path):
    path = stored(tmp_path / "a.nc", "f4", [1, 2, 3])
    with netCDF4.Dataset(path, "a") as file:
        file["time"][2] = np.ma.masked
    with pytest.warns(SfcfluxWarning, match="1 records without a time"):
        assert open_dataset(path).time.dt.day.values.tolist() == [1, 2]


def test_one_odd_unit_of_time_leaves_the_dates_decoded(tmp_path):
    ds = open_dataset(stored(tmp_path / "a.nc", "f4", [1, 2, 3], units="months since launch"))
    assert ds.time.dt.day.values.tolist() == ds.x.values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("attrs", "inside"),
    [
        ({"valid_range": np.int16([-10, 10])}, [True, True, False]),
        ({"valid_range": np.float32([269.5, 271.05])}, [False, True, False]),
        ({"valid_max": np.int16(10), "scale_factor": -0.1}, [True, True, False]),
        ({"valid_range": np.int16([0, -11]), "_Unsigned": "true"}, [False, True, True]),
    ],
)
def test_a_packed_valid_range_is_in_the_units_of_the_values(tmp_path, attrs, inside):
    attrs = {"scale_factor": 0.1, "add_offset": 270.0} | attrs
    x = open_dataset(stored(tmp_path / "a.nc", "i2", [-10, 10, 11], **attrs)).x
    low, high = x.attrs.get("valid_range", [x.attrs.get("valid_min"), x.attrs.get("valid_max")])
    assert ((low <= x) & (x <= high)).values.tolist() == inside
    assert "scale_factor" not in x.encoding


@pytest.mark.parametrize(("first", "later"), [([0.0, 6.0], 4.0), ("0, 6", "4"), ("[0 6]", "4 K")])
def test_each_file_has_its_own_valid_range(tmp_path, first, later):
    stored(tmp_path / "first.nc", "f4", [1, 5, 9], valid_range=first)
    stored(tmp_path / "later.nc", "f4", [1, 5, 9], valid_min=later)
    x = open_dataset(tmp_path).x
    np.testing.assert_array_equal(x, [1, 5, NAN, NAN, 5, 9])
    assert not x.attrs


def test_a_range_of_no_width_hides_no_values(tmp_path):
    stored(tmp_path / "first.nc", "f4", [1, 5, 9], valid_range=[0.0, 0.0])
    stored(tmp_path / "later.nc", "f4", [1, 5, 9])
    np.testing.assert_array_equal(open_dataset(tmp_path).x, [1, 5, 9] * 2)


@pytest.mark.parametrize(
    ("dtype", "numbers", "attrs", "gaps"),
    [
        ("f4", [1, -99.9, 3], {}, [-99.9]),
        ("f4", [1, 1e20, 3], {}, 1e20),
        ("i4", [1, 99, 3], {}, {"x": [99, "MM"]}),
        ("i2", [10, 999, 30], {"scale_factor": np.float32(0.1)}, np.array([99.9, 10])),
    ],
)
def test_the_users_gap_codes(tmp_path, dtype, numbers, attrs, gaps):
    x = open_dataset(stored(tmp_path / "a.nc", dtype, numbers, **attrs), gaps=gaps).x
    assert x.chunks
    np.testing.assert_allclose(x, [1, NAN, 3], rtol=1e-6)


def test_gap_codes_in_grib_and_where_files_overlap(tmp_path):
    ds = clean()[["t2m", "lsm"]].isel(time=slice(2))
    coded = ds.assign(t2m=ds.t2m.where(ds.lsm == 0, 256))
    path = save_grib(tmp_path / "a.grib", coded, 1)
    np.testing.assert_array_equal(open_dataset(path, gaps=[256]).t2m.isnull(), ds.lsm == 1)
    assert open_dataset(save(tmp_path, coded, ds), gaps={"t2m": 256}).t2m.equals(ds.t2m)


@pytest.mark.parametrize(
    ("gaps", "message"), [({"X": [1]}, "Did you mean 'x'"), ([None], "takes numbers and words")]
)
def test_bad_gap_codes(tmp_path, gaps, message):
    with pytest.raises(InputError, match=message):
        open_dataset(stored(tmp_path / "a.nc", "f4", [1]), gaps=gaps)


def store(folder, ds, form):
    ds.chunk(time=6).to_zarr(folder / "store", zarr_format=form, consolidated=False)
    return folder / "store"


def second_chunk(path, name):
    return next(p for p in (path / name / "1.0.0", path / name / "c/1/0/0") if p.exists())


@pytest.mark.parametrize("form", [2, 3])
@pytest.mark.parametrize("encoding", ["plain", "packed", "no fill value"])
def test_an_absent_chunk_is_a_gap(tmp_path, form, encoding):
    ds = clean()[["t2m"]]
    ds.t2m.encoding = {"_FillValue": None} if encoding == "no fill value" else {}
    path = store(tmp_path, packed(ds) if encoding == "packed" else ds, form)
    second_chunk(path, "t2m").unlink()
    found = open_dataset(path).t2m
    np.testing.assert_array_equal(found, ds.t2m.where(ds.time < ds.time[6]))
    assert np.isnan(found[7, 1, 2])


@pytest.mark.parametrize("form", [2, 3])
def test_chunks_of_zeros_that_zarr_did_not_write(tmp_path, form):
    ds = clean()[["siconc", "u10"]].fillna(0)
    ds = ds.where(ds.time < ds.time[6], 0).assign(flag=(DIMS, np.zeros((12, 4, 6), "i2")))
    for name in ("siconc", "u10"):
        ds[name].encoding = {"_FillValue": None} if form == 2 else {"fill_value": 0.0}
    opened = open_dataset(path := store(tmp_path, ds, form))
    assert opened[["siconc", "flag"]].equals(ds[["siconc", "flag"]])
    with pytest.warns(SfcfluxWarning, match=r"lacks chunks of 'u10'.* gaps=\{'u10': \[0\]\}"):
        assert opened.u10.equals(ds.u10)
    assert open_dataset(path, gaps={"u10": [0]}).u10[6:].isnull().all()


@pytest.mark.parametrize("form", [2, 3])
@pytest.mark.parametrize("change", ["anew", "region", "chunk lost", "gone"])
def test_a_store_that_changes_after_opening(tmp_path, form, change):
    ds = clean()[["t2m"]]
    opened = open_dataset(path := store(tmp_path, ds, form))
    if change == "anew":
        (ds + 1).to_zarr(path, mode="w", zarr_format=form, consolidated=False)
    elif change == "region":
        later = halves(ds + 1)[1].drop_vars(["latitude", "longitude"])
        later.to_zarr(path, region={"time": slice(6, 12)}, consolidated=False)
    elif change == "gone":
        shutil.rmtree(path)
    else:
        second_chunk(path, "t2m").unlink()
    with pytest.raises(InputError, match=r"store (has changed|is no longer there)"):
        opened.compute()


def test_a_spoilt_chunk_or_attribute_names_the_file(tmp_path):
    path = store(tmp_path, clean(), 3)
    second_chunk(path, "t2m").write_bytes(b"spoilt")
    with pytest.raises(InputError, match="store cannot be read"):
        open_dataset(path).compute()
    with pytest.warns(SfcfluxWarning, match=r"a\.nc has a scale_factor .* 'x'.* left out"):
        assert "x" not in open_dataset(stored(tmp_path / "a.nc", "i2", [1], scale_factor="tenth"))


@pytest.mark.filterwarnings("ignore::UserWarning:netCDF4")
@pytest.mark.parametrize("code", ["-999.9", "-999.9f", -999.9])
def test_a_missing_value_of_another_type(tmp_path, code):
    path = stored(tmp_path / "a.nc", "f4", [1, -999.9, 3], missing_value=code, add_offset="1")
    np.testing.assert_array_equal(open_dataset(path).x, [2, NAN, 4])


def test_variables_of_unusual_types_do_not_stop_a_file(tmp_path):
    (path,) = save(tmp_path, clean())
    with netCDF4.Dataset(path, "a") as file:
        pair = file.createCompoundType(np.dtype([("a", "f4"), ("b", "i4")]), "pair")
        file.createVariable("compound", pair, "time")
        file.createVariable("ragged", file.createVLType("i4", "list"), "time")
        file.createVariable("word", str, ())
        file.createVariable("matrix", "f4", ("latitude", "latitude"))[:] = np.eye(4)
        file.createVariable("undated", "i8", "time").units = "days since 2000-01-01"
    with pytest.warns(SfcfluxWarning, match="varying length in ragged"):
        ds = open_dataset(path).compute()
    assert ds.t2m.equals(clean().t2m)
    assert {"compound", "word", "undated"} < set(ds)
    np.testing.assert_array_equal(ds.matrix, np.eye(4))


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (OSError(errno.EMFILE, "Too many open files"), "Cannot read .*Too many open files"),
        (OSError(-101, "NetCDF: HDF error"), "no program is writing"),
        (RuntimeError("NetCDF: Filter error: undefined filter encountered"), "library lacks"),
    ],
)
def test_a_sound_file_is_not_called_damaged(tmp_path, monkeypatch, error, message):
    (path,) = save(tmp_path, clean())

    def refuse(*args, **kwargs):
        raise error

    monkeypatch.setattr(netCDF4, "Dataset", refuse)
    with pytest.raises(InputError, match=message) as raised:
        open_dataset(path)
    assert "damaged" not in str(raised.value)


def test_a_zarr_array_without_names_for_its_dimensions(tmp_path):
    import zarr

    zarr.open_group(tmp_path / "store", mode="w").create_array("x", shape=(2,), dtype="f4")
    with pytest.raises(InputError, match="store cannot be read"):
        open_dataset(tmp_path / "store")


def test_gap_codes_for_all_variables_spare_the_coordinates(tmp_path):
    ds = xr.Dataset({"x": ("n", [1.0, 99.0])}, {"n": [99, 100]})
    assert open_dataset(save(tmp_path, ds), gaps=[99]).n.values.tolist() == [99, 100]
