"""Bad files give one message that names the file and the fix."""

import gzip
import os
import sys
import tempfile
import zipfile

import pytest
from awkward import FORMS, clean, grib_message, halves, packed, save, save_grib, save_zip

from sfcflux.errors import InputError
from sfcflux.files import limits, open_dataset


@pytest.fixture
def ds():
    return clean()


@pytest.fixture
def temporary(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def assert_every_cut_is_found(path):
    whole = path.read_bytes()
    for length in (len(whole) - 1, len(whole) - 30, len(whole) // 2 + 2, 40):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=f"{path.name} is cut short.*Download"):
            open_dataset(path)


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize(
    "kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_truncated_netcdf(kind, unlimited, ds, tmp_path):
    (path,) = save(tmp_path, packed(ds), format=kind, engine="netcdf4", unlimited_dims=unlimited)
    assert open_dataset(path).t2m.equals(ds.t2m)
    assert_every_cut_is_found(path)


@pytest.mark.parametrize("edition", [1, 2])
def test_truncated_grib(edition, ds, tmp_path):
    path = save_grib(tmp_path / "cut.grib", ds[["t2m"]], edition)
    whole = path.read_bytes()
    assert_every_cut_is_found(path)
    for start_of_another in (2, 6, 20):
        path.write_bytes(whole + whole[:start_of_another])
        with pytest.raises(InputError, match="cut short"):
            open_dataset(path)


@pytest.mark.parametrize("edition", [1, 2])
def test_a_cut_message_between_whole_ones(edition, ds, tmp_path):
    first, second, third = (grib_message(field, edition) for field in ds.t2m[:3])
    (tmp_path / "padded").write_bytes(first + bytes(9) + third + bytes(3))
    assert open_dataset(tmp_path / "padded").t2m.sizes["time"] == 2
    (tmp_path / "resumed").write_bytes(first + second[:-20] + third)
    with pytest.raises(InputError, match="resumed is cut short"):
        open_dataset(tmp_path / "resumed")


def test_truncated_zip(ds, tmp_path, temporary):
    assert_every_cut_is_found(FORMS["zip_named_nc"](ds, tmp_path))
    assert not list(temporary.iterdir())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><title>Log in</title>", "web page"),
        (b'{"error": "request too large"}', "server's message"),
        (gzip.compress(b"CDF"), "Unpack it first"),
        (bytes(range(256)), "is not netCDF, GRIB"),
        (bytes(5000), "is not netCDF, GRIB"),
    ],
    ids=["empty", "html", "json", "gzip", "binary", "zeros"],
)
def test_a_wrong_file_among_good_ones_is_named(content, message, ds, tmp_path):
    save(tmp_path, ds)
    (tmp_path / "bad.nc").write_bytes(content)
    with pytest.raises(InputError, match=f"bad.nc .*{message}"):
        open_dataset(tmp_path)


def test_paths_that_lead_nowhere(ds, tmp_path):
    good = save(tmp_path, ds)
    (tmp_path / "empty").mkdir()
    for paths, message in [
        ([*good, tmp_path / "era5_*.nc"], r"No file matches .*era5_\*.nc"),
        (tmp_path / "empty", "empty holds no netCDF"),
        ([], "No files were given"),
        ("", "an empty string"),
        (3, "but got int"),
        (ds, "but got Dataset"),
    ]:
        with pytest.raises(InputError, match=message):
            open_dataset(paths)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.isel(latitude=slice(3)), "different grids: 'latitude' has 4 values"),
        (lambda ds: ds.assign_coords(longitude=ds.longitude + 0.05), "different grids: 'longi"),
        (lambda ds: ds.rename(latitude="y", longitude="x"), "different grids"),
        (lambda ds: ds.assign(t2m=ds.t2m + 0.01), "values of 't2m' for 2020-03-01 00:00"),
        (lambda ds: ds.assign(lsm=1 - ds.lsm), "different values of 'lsm'"),
    ],
)
def test_files_that_disagree_are_both_named(change, message, ds, tmp_path):
    with pytest.raises(InputError, match=f"part_0.nc and .*part_1.nc .*{message}"):
        open_dataset(save(tmp_path, ds, change(ds)))


def test_variables_on_different_grids(ds, tmp_path):
    coarse = ds[["skt"]].isel(longitude=slice(None, None, 2))
    for paths in (
        save(tmp_path, ds[["t2m"]], coarse),
        [save_grib(tmp_path / "a", ds[["t2m"]], 1), save_grib(tmp_path / "b", coarse, 1)],
    ):
        with pytest.raises(InputError, match="different grids"):
            open_dataset(paths)


def test_two_masks_that_differ(ds, tmp_path):
    mask = ds[["lsm"]].isel(time=0, drop=True)
    with pytest.raises(InputError, match="different values of 'lsm'"):
        open_dataset(save(tmp_path, mask, 1 - mask, ds[["t2m"]]))


def test_variables_from_two_places(ds, tmp_path):
    here, there = ds[["t2m"]].isel(latitude=0), ds[["skt"]].isel(latitude=1)
    with pytest.raises(InputError, match="different values of 'latitude'"):
        open_dataset(save(tmp_path, here, there))


def test_units_must_agree_but_not_their_spelling(ds, tmp_path):
    first, second = halves(ds)
    second = second.assign(u10=second.u10.assign_attrs(units="m/s"))
    assert open_dataset(save(tmp_path, first, second)).u10.equals(ds.u10)
    second = second.assign(skt=second.skt.assign_attrs(units="degC"))
    with pytest.raises(InputError, match=r"'skt' is in 'K' in .*part_0.nc but in 'degC'"):
        open_dataset(save(tmp_path, first, second))


def test_a_time_repeated_within_a_file(ds, tmp_path):
    twice = ds.isel(time=[0, 1, 1, 2])
    assert open_dataset(save(tmp_path, twice)).t2m.equals(ds.t2m[:3])
    with pytest.raises(InputError, match=r"part_0.nc holds different values .* 01:00"):
        open_dataset(save(tmp_path, ds.isel(time=slice(4)).assign_coords(time=twice.time)))


def test_overlapping_forecasts(ds, tmp_path):
    (tmp_path / "a").write_bytes(grib_message(ds.t2m[0], 2, step=12))
    (tmp_path / "b").write_bytes(grib_message(ds.t2m[0], 2, step=0))
    assert open_dataset(tmp_path).sizes["time"] == 1
    (tmp_path / "b").write_bytes(grib_message(ds.t2m[0] + 1, 2, step=0))
    with pytest.raises(InputError, match=r"a and .*b hold .* overlap \(steps 12 h and 0 h\)"):
        open_dataset(tmp_path)


def test_a_file_without_times(ds, tmp_path):
    with pytest.raises(InputError, match=r"part_0.nc holds no times"):
        open_dataset(save(tmp_path, ds.isel(time=slice(0))))


def test_a_file_that_changes_after_opening(ds, tmp_path):
    (path,) = save(tmp_path, ds)
    opened = open_dataset(path)
    save(tmp_path, ds + 1)
    with pytest.raises(InputError, match=r"part_0.nc has changed"):
        opened.compute()
    path.unlink()
    with pytest.raises(InputError, match=r"part_0.nc is no longer there"):
        opened.compute()


@pytest.mark.parametrize(
    ("form", "module", "extra"), [("grib_1", "eccodes", "grib"), ("zarr_store", "zarr", "zarr")]
)
def test_a_missing_extra(form, module, extra, ds, tmp_path, monkeypatch):
    path = FORMS[form](ds.isel(time=[0]), tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'{path.name} needs .*pip install "\.\[{extra}\]"'):
        open_dataset(path)


@pytest.mark.parametrize(
    ("limit", "message"), [("ARCHIVE_MEMBERS", "2 members"), ("ARCHIVE_BYTES", "bytes")]
)
def test_archives_past_the_limits(limit, message, ds, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"download.nc .*{message}; the limit is"):
        open_dataset(FORMS["zip_named_nc"](ds, tmp_path))


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ("../outside.nc", "points outside"),
        ("[Content_Types].xml", "Save the table as CSV"),
        ("README.md", "holds no netCDF"),
        ("empty.nc", "empty.nc in .*a.zip is empty"),
    ],
)
def test_archives_that_hold_no_data(member, message, tmp_path, temporary):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, "")
    with pytest.raises(InputError, match=message):
        open_dataset(tmp_path / "a.zip")
    assert not list(temporary.iterdir())


def test_an_archive_in_an_archive(ds, tmp_path):
    outer = save_zip(tmp_path / "outer.zip", [FORMS["zip_named_nc"](ds, tmp_path)])
    with pytest.raises(InputError, match="Unpack the outer one"):
        open_dataset(outer)


@pytest.mark.parametrize(
    ("chunks", "message"),
    [
        ({"valid_time": 2}, "Choose from: time"),
        ({"time": 0}, "positive"),
        ({"time": (13, -1)}, "positive"),
        ({"time": (6, "auto")}, "positive"),
    ],
)
def test_bad_chunks(chunks, message, ds, tmp_path):
    with pytest.raises(InputError, match=message):
        open_dataset(FORMS["valid_time"](ds, tmp_path), chunks=chunks)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd")
def test_a_pipe_is_refused_and_not_read_from_its_middle():
    outlet, inlet = os.pipe()
    os.write(inlet, b"0000001,0000002\n" * 1000)
    os.close(inlet)
    with pytest.raises(InputError, match="is a pipe"):
        open_dataset(f"/dev/fd/{outlet}", columns=["a", "b"])
    os.close(outlet)


def test_the_word_false_is_not_taken_for_day_first(tmp_path):
    (tmp_path / "a.csv").write_text("time,wind\n01/02/2020,5\n")
    with pytest.raises(InputError, match="dayfirst= is 'False', but must be True or False"):
        open_dataset(tmp_path / "a.csv", dayfirst="False")
