"""Results are written once, whole, as CF describes, and never over an input."""

import csv
import errno
import uuid

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from awkward import cf_findings
from matplotlib.figure import Figure

from sfcflux import InputError
from sfcflux.files import open_dataset
from sfcflux.files.writing import DATA_SUFFIXES, Sources, Target, write_dataset, write_figure

every_format = pytest.mark.parametrize("suffix", DATA_SUFFIXES)
VALUES = np.arange(42, dtype="float32").reshape(7, 2, 3) / 4


def result(*, log=None, fail=False):
    """A lazy result whose variables come from one task a chunk, with untidy coordinates."""

    def solve(x):
        if log:
            (log / uuid.uuid4().hex).touch()
        if fail and x.max() == VALUES.max():
            raise ZeroDivisionError
        return x, -x, (x > 5).astype("int16")

    dims = ("time", "latitude", "longitude")
    source = xr.DataArray(da.from_array(VALUES, chunks=((2, 3, 2), 2, 3)) * 1, dims=dims)
    shf, lhf, flag = xr.apply_ufunc(
        solve,
        source,
        dask="parallelized",
        output_core_dims=[[], [], []],
        output_dtypes=["float32", "float32", "int16"],
    )
    ds = xr.Dataset(
        {
            "shf": shf.assign_attrs(long_name="sensible heat flux", units="W m-2"),
            "lhf": lhf.assign_attrs(long_name="latent heat flux", units="W m-2"),
            "flag": flag.assign_attrs(
                long_name="flag", flag_masks=np.int16([1, 2]), flag_meanings="missing calm"
            ),
        },
        coords={
            "time": ("time", pd.date_range("2024-01-31", periods=7, freq="12h"), {"bounds": "b"}),
            "latitude": ("latitude", [80.0, 70.0], {"units": "degrees", "_CoordinateAxis": "y"}),
            "longitude": ("longitude", [0.0, 1.0, 2.0], {"periodic": True}),
            "expver": ("time", ["0001"] * 7, {"standard_name": "unknown"}),
            "lev": ((), 137, {"standard_name": "hybrid_sigma_pressure", "units": "level"}),
            "number": ((), 0, {"units": "1", "comment": None}),
        },
    )
    ds.shf.encoding = {"dtype": "int16", "scale_factor": 10.0, "_FillValue": -32767}
    ds.time.encoding = {"units": "days since 1900-01-01", "dtype": "int32"}
    return ds


def write(ds, path, alongside=(), **options):
    return write_dataset(ds, Target(path, **options), command="sfcflux test", alongside=alongside)


def load(path):
    return open_dataset(path) if path.suffix == ".csv" else xr.load_dataset(path)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@every_format
def test_values_come_back_from_one_task_a_chunk(tmp_path, tmp_path_factory, suffix):
    log = tmp_path_factory.mktemp("log")
    ds, path = result(log=log), tmp_path / f"out{suffix}"
    (flagged,) = write(ds, path, [ds.flag.data.sum()])
    assert flagged == 21
    assert len(list(log.iterdir())) == 3
    assert list(tmp_path.iterdir()) == [path]
    saved = load(path)
    np.testing.assert_array_equal(saved.shf.values.ravel(), VALUES.ravel())
    np.testing.assert_array_equal(saved.lhf.values.ravel(), -VALUES.ravel())
    np.testing.assert_array_equal(np.unique(saved.time), ds.time)
    assert set(saved.expver.values) == {"0001"}
    xr.testing.assert_identical(ds, result())


@every_format
def test_a_selection_of_one_variable_runs_only_its_chunks_and_each_once(tmp_path, suffix):
    (log := tmp_path / "log").mkdir()
    ds = result(log=log).isel(time=slice(4))
    write(ds[["shf"]], tmp_path / f"out{suffix}", [ds.flag.data.sum()])
    assert len(list(log.iterdir())) == 2


def test_a_cluster_also_runs_one_task_a_chunk(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        n_workers=2, threads_per_worker=1, processes=False, dashboard_address="127.0.0.1:0"
    ):
        for suffix in DATA_SUFFIXES:
            log = tmp_path / f"log{suffix}"
            log.mkdir()
            ds = result(log=log)
            assert write(ds, tmp_path / f"out{suffix}", [ds.flag.data.sum()]) == (21,)
            assert len(list(log.iterdir())) == 3
            saved = load(tmp_path / f"out{suffix}")
            np.testing.assert_array_equal(saved.shf.values.ravel(), VALUES.ravel())


@every_format
@pytest.mark.parametrize("select", [{}, {"time": 1, "latitude": 0, "longitude": 1}])
def test_results_in_memory(tmp_path, suffix, select):
    ds = result().compute().isel(select)
    write(ds, tmp_path / f"out{suffix}")
    saved = load(tmp_path / f"out{suffix}")
    np.testing.assert_array_equal(saved.shf.values.ravel(), ds.shf.values.ravel())


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_netcdf_is_compressed_and_meets_cf(tmp_path, calendar):
    path = tmp_path / "out.nc"
    times = xr.date_range("2024-01-30", periods=7, calendar=calendar)
    write(result().assign_coords(time=times).assign_attrs(history="made earlier"), path)
    saved = xr.load_dataset(path)
    assert saved.shf.encoding["zlib"]
    assert saved.flag.dtype == np.int16
    assert "_FillValue" not in saved.flag.encoding
    assert saved.history.startswith("made earlier\n20")
    assert saved.history.endswith("Z sfcflux test")
    assert saved.Conventions == "CF-1.12"
    assert cf_findings(path, "strict") == []


def test_csv_keeps_text_as_text_and_reads_back(tmp_path):
    labels = ["=1+1", "+x", "-x", "@x", "0001", "1e5", "'quoted", "MAR1", "a,b", "Tromsø"]
    zeta = [np.inf, -np.inf, np.nan, 0.1, 1e-30, -2.5, 0, 1, 2, 3]
    path = tmp_path / "out.csv"
    write(xr.Dataset({"zeta": ("=site", zeta)}, {"=site": labels}), path)
    written = [row[0] for row in csv.reader(path.read_text("utf-8").splitlines())]
    assert written == ["'=site", *(f"'{label}" for label in labels[:-2]), *labels[-2:]]
    saved = open_dataset(path)
    assert saved["=site"].values.tolist() == labels
    np.testing.assert_allclose(saved.zeta, zeta, rtol=1e-15)


@pytest.mark.parametrize("separator", ",;\t")
def test_no_part_of_a_label_starts_a_cell_as_a_formula(tmp_path, separator):
    labels = ["a\n=1", "a;=1", "a\t@x", 'a;"+1', "a;'b", "#1", "NA", "inf", "a\r=1", "a\u2028-1"]
    path = tmp_path / "out.csv"
    write(xr.Dataset({"zeta": ("site", np.arange(10.0))}, {"site": labels}), path)
    lines = path.read_bytes().decode().splitlines()  # as by a reader that ignores quotation marks
    cells = [cell.strip('" ') for line in lines for cell in line.split(separator)]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    assert open_dataset(path).site.values.tolist() == [*labels[:-2], "a\n=1", "a\n-1"]


def test_csv_rows_keep_their_coordinates_however_they_are_chunked(tmp_path):
    ds = result().chunk(longitude=2)
    ds["lhf"] = ds.lhf.transpose("longitude", "time", "latitude")
    write(ds, tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv", parse_dates=["time"], index_col=[0, 1, 2])
    saved = table.to_xarray().sortby("latitude", ascending=False)
    np.testing.assert_array_equal(saved.shf, VALUES)
    np.testing.assert_array_equal(saved.lhf, -VALUES)


@every_format
def test_an_older_result_is_replaced_only_on_request_and_on_success(tmp_path, suffix):
    path = tmp_path / f"out{suffix}"
    write(result(), path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"exists\. Add --overwrite"):
        write(result(), path)
    with pytest.raises(ZeroDivisionError):
        write(result(fail=True), path, overwrite=True)
    assert contents(tmp_path) == before
    write(result().drop_vars("lhf"), path, overwrite=True)
    assert "lhf" not in load(path)
    assert list(tmp_path.iterdir()) == [path]


def test_an_older_store_returns_if_the_last_step_fails(tmp_path, monkeypatch):
    path = tmp_path / "out.zarr"
    write(result(), path)
    before, rename = contents(tmp_path), type(path).rename

    def refuse_the_draft(source, destination):
        if source.name == "draft":
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(source, destination)

    monkeypatch.setattr(type(path), "rename", refuse_the_draft)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        write(result().drop_vars("lhf"), path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("in.nc", "would change the input"),
        ("soft.nc", "would change the input"),
        ("hard.nc", "would change the input"),
        ("in.zarr", "would change the input"),
        ("in.zarr/shf/out.nc", "would change the input"),
        ("outer.zarr", "would change the input"),
        ("papers.zarr", "is not a zarr store"),
        ("folder.nc", "is not a plain file"),
        ("absent/out.nc", "there is no folder"),
        ("out.txt", r"End it in \.nc, \.zarr, \.csv"),
    ],
)
def test_places_that_are_never_written(tmp_path, name, message):
    for folder in ["in.zarr/shf", "outer.zarr", "papers.zarr", "folder.nc"]:
        (tmp_path / folder).mkdir(parents=True)
    for file in ["in.nc", "in.zarr/.zgroup", "outer.zarr/.zgroup", "outer.zarr/in.nc"]:
        (tmp_path / file).write_text("the user's")
    (tmp_path / "soft.nc").symlink_to("in.nc")
    (tmp_path / "hard.nc").hardlink_to(tmp_path / "in.nc")
    inputs = Sources(tmp_path / source for source in ["in.nc", "in.zarr", "outer.zarr/in.nc"])
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        write(result(), tmp_path / name, inputs=inputs, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("name", "signature"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_figures(tmp_path, name, signature):
    figure = Figure()
    figure.subplots()
    write_figure(figure, Target(tmp_path / name))
    assert (tmp_path / name).read_bytes().startswith(signature)
    with pytest.raises(InputError, match="exists"):
        write_figure(figure, Target(tmp_path / name))
