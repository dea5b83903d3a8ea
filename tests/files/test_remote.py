"""Files and stores at a URL, on a server of our own on 127.0.0.1."""

import base64
import os
import pickle
import shlex
import traceback
import zipfile
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr
from awkward import clean, packed
from click.testing import CliRunner
from server import serving
from synthetic.cloud import LONG_NAMES, hour_of, write_cloud_store

from sfcflux import InputError, open_dataset
from sfcflux.cli import main
from sfcflux.files import remote, urls

for module in ("aiohttp", "h5netcdf", "zarr"):
    pytest.importorskip(module)

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

SECRET = "s3cret+Token"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(remote, "_PAUSE_SECONDS", (0, 0))
    with serving(tmp_path) as running:
        yield running


def run(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def awkward():
    """Return packed fields, text, a scalar, bytes, and attributes of several kinds."""
    ds = packed(clean()[["t2m", "siconc"]]).assign_coords(
        expver=("time", ["0001"] * 12), height=2.0
    )
    ds["wet"] = ("time", np.arange(12, dtype="i1"), {"flag_values": np.array([0, 1], "i1")})
    return ds.assign_attrs(title="Ny-Ålesund", empty="", number=1.5)


def large(times=8):
    ds = clean().isel(time=slice(times), latitude=np.arange(120) % 4, longitude=np.arange(360) % 6)
    noise = np.random.default_rng(0).uniform(0, 1e-3, ds.t2m.shape).astype("f4")
    ds = ds.assign({name: field.copy(data=field.data + noise) for name, field in ds.items()})
    ds = ds.assign(lsm=ds.lsm.round(), siconc=ds.siconc.clip(max=1))
    return ds.assign_coords(latitude=89.75 - np.arange(120) / 2, longitude=np.arange(360.0))


def chunked(ds, key):
    return {name: {key: (1, 30, 360)} for name in ds.data_vars}


FORMS = {
    "netcdf4": lambda ds, path: ds.to_netcdf(path, engine="netcdf4", unlimited_dims=["time"]),
    "classic": lambda ds, path: ds.to_netcdf(path, engine="netcdf4", format="NETCDF3_CLASSIC"),
    "records": lambda ds, path: ds.to_netcdf(
        path, engine="netcdf4", format="NETCDF3_64BIT_DATA", unlimited_dims=["time"]
    ),
    "zarr2": lambda ds, path: ds.to_zarr(path, zarr_format=2),
    "zarr3": lambda ds, path: ds.drop_vars("expver").to_zarr(path, zarr_format=3),
    "listed": lambda ds, path: ds.to_zarr(path, zarr_format=2, consolidated=False),
}


@pytest.mark.parametrize("has_ranges", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_a_url_gives_what_its_file_does(server, form, has_ranges):
    FORMS[form](awkward(), "data")
    server.has_ranges = has_ranges
    with open_dataset(f"{server.url}/data", chunks={"time": 7, "longitude": 4}) as ds:
        assert ds.t2m.chunks
        xr.testing.assert_identical(pickle.loads(pickle.dumps(ds)), open_dataset("data"))


def test_real_files_are_the_same_at_a_url(real_data, recwarn):
    smallest = sorted(real_data.rglob("*.nc"), key=lambda path: path.stat().st_size)[:3]
    assert smallest
    with serving(real_data) as server:
        for path in smallest:
            with open_dataset(f"{server.url}/{path.relative_to(real_data).as_posix()}") as ds:
                xr.testing.assert_identical(ds, open_dataset(path))


def test_a_sharded_store(server):
    ds = clean()[["t2m"]]
    layout = {name: {"chunks": (1, 4, 6), "shards": (6, 4, 6)} for name in ds.data_vars}
    ds.to_zarr("a.zarr", zarr_format=3, encoding=layout)
    for server.has_ranges in (True, False):
        xr.testing.assert_equal(open_dataset(f"{server.url}/a.zarr", chunks={"time": 2}), ds)


def test_patterns_archives_tables_and_local_files_join(server):
    ds = clean()
    for day in range(3):
        ds.isel(time=slice(3 * day, 3 * day + 3)).to_netcdf(f"part_{day}.nc")
    ds.isel(time=slice(9, 11)).to_netcdf("zipped.nc")
    ds.isel(time=[11]).to_netcdf("local.nc")
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("zipped.nc")
    places = [f"{server.url}/part_*.nc", f"{server.url}/a.zip", Path("local.nc").resolve().as_uri()]
    with open_dataset(places) as joined:
        xr.testing.assert_equal(joined, ds)
    Path("a.csv").write_text("time,wind\n2020-01-01,5\n")
    assert open_dataset(f"{server.url}/a.csv").wind.values.tolist() == [5]


def test_of_the_cloud_layout_only_the_chunks_in_reach_are_read(server):
    write_cloud_store(Path("era5.zarr"), clean(), others=40)
    reach = "--start 2020-03-01T03:00 --end 2020-03-01T07:00 --lat-min 80.1"
    assert "endian" not in run(f"compute {server.url}/era5.zarr {reach} -o out.nc")
    asked = [path.split("/", 2)[2] for path, _ in server.sent]
    chunks = [key for key in asked if key.endswith(".0.0")]
    first = hour_of("2020-03-01T03:00")
    wanted = [f"{name}/{first + hour}.0.0" for name in LONG_NAMES.values() for hour in range(5)]
    # The mask is also read at both ends of the record, to see whether it holds for all times.
    ends = [f"land_sea_mask/{hour_of(time)}.0.0" for time in ("1940-01-01", "2025-12-31T23:00")]
    assert sorted(chunks) == sorted(wanted + ends)
    assert len(asked) - len(chunks) < 20
    clean().to_netcdf("local.nc")
    run(f"compute local.nc {reach} -o expected.nc")
    xr.testing.assert_equal(xr.load_dataset("out.nc"), xr.load_dataset("expected.nc"))


def test_start_and_end_in_python(server):
    write_cloud_store(Path("era5.zarr"), clean(), others=0)
    ds = open_dataset(f"{server.url}/era5.zarr", start="2020-03-01T03", end="2020-03-01T05")
    assert len(ds.skin_temperature.data.dask) < 10
    server.sent.clear()
    np.testing.assert_array_equal(ds.skin_temperature, clean().skt[3:6])
    assert len(server.sent) == 3
    clean().to_netcdf("a.nc")
    assert open_dataset("a.nc", end="2020-03").sizes["time"] == 12
    for start, words in [("2021", "leave nothing"), ("soon", "must be dates"), (3.5, "be dates")]:
        with pytest.raises(InputError, match=words):
            open_dataset("a.nc", start=start)


@pytest.mark.parametrize("form", ["zarr", "netcdf4", "contiguous", "classic"])
def test_only_the_times_and_latitudes_in_reach_are_fetched(server, form):
    ds = large()
    if form == "zarr":
        ds.to_zarr("data", zarr_format=2, encoding=chunked(ds, "chunks"))
    elif form == "netcdf4":
        ds.to_netcdf("data", engine="netcdf4", encoding=chunked(ds, "chunksizes"))
    else:
        ds.to_netcdf(
            "data", engine="netcdf4", format="NETCDF3_64BIT" if form == "classic" else None
        )
    reach = "--start 2020-03-01T03:00 --end 2020-03-01T04:00 --lat-min 75"
    run(f"compute {server.url}/data {reach} -o out.nc")
    # A quarter of the times and of the rows is 1/16. Headers and the mask's two ends come on top.
    assert sum(size for _, size in server.sent) < ds.nbytes / 7
    run(f"compute data {reach} -o expected.nc")
    xr.testing.assert_equal(xr.load_dataset("out.nc"), xr.load_dataset("expected.nc"))


@pytest.mark.parametrize("chunk_sizes", [(1, 30, 360), None])
def test_start_and_end_hold_back_chunks_of_the_users_too(server, chunk_sizes):
    ds = large()
    ds.to_netcdf("data", encoding={name: {"chunksizes": chunk_sizes} for name in ds.data_vars})
    hours = {"start": "2020-03-01T03", "end": "2020-03-01T04"}
    opened = open_dataset(f"{server.url}/data", chunks={"latitude": 30}, **hours)
    assert opened.t2m.chunks == ((2,), (30,) * 4, (360,))
    server.sent.clear()
    found = opened.sfcflux.select(lat=(75, 90)).compute()
    # A quarter of the times and of the rows is 1/16. Small pieces are fetched in whole blocks.
    assert sum(size for _, size in server.sent) < ds.nbytes / 10
    xr.testing.assert_equal(found, ds.isel(time=slice(3, 5), latitude=slice(30)))


def test_only_not_found_is_a_gap(server, monkeypatch):
    ds = clean()
    ds.to_zarr("a.zarr", zarr_format=2, encoding={"t2m": {"chunks": (1, 4, 6), "_FillValue": None}})
    Path("a.zarr/t2m/3.0.0").unlink()
    t2m = open_dataset(f"{server.url}/a.zarr").t2m
    np.testing.assert_array_equal(t2m, ds.t2m.where(ds.time != ds.time[3]))
    for status in (403, 503):
        server.failures = {"t2m/5.0.0": status}
        with pytest.raises(InputError, match=f"a.zarr cannot be read .HTTP status {status}"):
            t2m.compute()
    monkeypatch.setattr(remote, "time", SimpleNamespace(sleep=lambda _: server.failures.clear()))
    np.testing.assert_array_equal(t2m[5], ds.t2m[5])  # a passing failure is waited out


@pytest.mark.parametrize("form", ["netcdf4", "classic"])
def test_a_file_that_is_cut_short_or_changes(server, form):
    FORMS[form](clean(), "a.nc")
    ds = open_dataset(f"{server.url}/a.nc")
    os.truncate("a.nc", Path("a.nc").stat().st_size - 100)
    with pytest.raises(InputError, match="has changed since it was opened"):
        ds.t2m.compute()
    with pytest.raises(InputError, match="cut short"):
        open_dataset(f"{server.url}/a.nc")


def test_errors_name_the_url(server):
    Path("login.nc").write_text("<html>Please log in</html>")
    for name, words in [("no.nc", "nothing at"), ("login.nc", "web page"), ("no*.nc", "No file")]:
        with pytest.raises(InputError, match=words) as caught:
            open_dataset(f"{server.url}/{name}")
        assert f"{server.url}/{name}" in str(caught.value)
    with pytest.raises(InputError, match="leave it out if no path is a URL"):
        open_dataset("login.nc", storage_options={"token": "anon"})
    with pytest.raises(InputError, match="Protocol not known"):
        open_dataset("nosuchscheme://a.nc")


@pytest.mark.parametrize("name", ["a.csv", "a.nc", "store", "part_*.nc"])
def test_any_one_request_may_fail(server, name):
    ds = clean()[["t2m"]]
    Path("a.csv").write_text("time,t2m\n2020-01-01,250\n")
    ds.to_netcdf("a.nc")
    ds.to_netcdf("part_1.nc")
    ds.to_zarr("store", zarr_format=2)
    expected = open_dataset(name).load()
    open_dataset(f"{server.url}/{name}").load()
    for earlier in range(len(server.sent)):
        server.statuses = [None] * earlier + [(503, 429, 408)[earlier % 3]]
        xr.testing.assert_equal(open_dataset(f"{server.url}/{name}"), expected)


@pytest.mark.parametrize(
    ("written", "sent"),
    [
        ("?time,wind&time>=2020-01-01T00:00Z", "?time,wind&time%3E=2020-01-01T00:00Z"),
        ("?sig=a%2Fb%3d+c%7E&sig=&&d", "?sig=a%2Fb%3d+c%7E&sig=&&d"),
        ("?site=Ny Å&rh=5%#top", "?site=Ny%20%C3%85&rh=5%25"),
    ],
)
def test_a_url_is_sent_as_it_was_written(server, written, sent):
    ds = clean()[["t2m"]].rename(t2m="t #2")
    ds.to_zarr("store", zarr_format=2, consolidated=False)
    Path("store").rename("a::b,c")
    xr.testing.assert_equal(open_dataset(f"{server.url}/a::b%2Cc{written}"), ds)
    assert all(path.startswith("/a::b%2Cc/") and path.endswith(sent) for path in server.asked)


def test_a_wrong_storage_option_is_named(server):
    clean().to_netcdf("a.nc")
    with pytest.raises(InputError, match=r"'token'.*storage_options"):
        open_dataset(f"{server.url}/a.nc", storage_options={"token": "anon"})


def test_records_that_were_not_written_are_gaps(server):
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("record", None)
        file.createDimension("x", 2)
        file.createVariable("t2m", "f4", ("record",))[:5] = 255
        for name, dtype, fill in [("x", "f8", False), ("short", "i2", False), ("own", "f4", -9)]:
            file.createVariable(name, dtype, ("record", "x"), fill_value=fill)[:3] = 5
    ds = open_dataset(f"{server.url}/a.nc", chunks={"record": 2})
    xr.testing.assert_identical(ds, open_dataset("a.nc"))
    for name in ("x", "own"):
        np.testing.assert_array_equal(ds[name][:, 1], [5, 5, 5, np.nan, np.nan])


def ways_in(server):
    """Yield the words of a command with the secret, and what the server is then to expect."""
    quoted, host = SECRET.replace("+", "%2B"), server.url.removeprefix("http://")
    yield f"'{server.url}/data?sig={quoted}'", quoted
    basic = base64.b64encode(f"anna:{SECRET}".encode()).decode()
    yield f"http://anna:{quoted}@{host}/data", basic
    header = shlex.quote(f'headers={{"Authorization": "Bearer {SECRET}"}}')
    yield f"{server.url}/data --storage-option {header}", SECRET
    yield f"--storage-option={header} {server.url}/data", SECRET


@pytest.mark.parametrize("form", ["netcdf4", "zarr2"])
def test_credentials_are_used_and_never_shown(server, form):
    FORMS[form](clean(), "data")
    for number, (words, password) in enumerate(ways_in(server)):
        folder = Path(f"run{number}")
        folder.mkdir()
        line = f"compute {words} --outputs rib --split 6h -o {folder}/out.nc"
        server.password = password
        said = run(line) + run(f"inspect {words}")
        assert "2 of 2 parts are finished" in run(line)
        assert f"{server.url}/data" in xr.load_dataset(next(folder.glob("out*"))).attrs["history"]
        server.password = "another"
        said += run(line, status=1)
        assert "403" in said
        with pytest.raises(InputError) as caught:
            run(f"--traceback {line}")
        said += "".join(traceback.format_exception(caught.value))
        written = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
        for secret in ("s3cret", "anna"):
            assert secret not in said
            assert secret.encode() not in written


def test_credentials_stay_out_of_the_dataset_and_of_mistakes(server):
    clean().to_netcdf("a.nc")
    ds = open_dataset(url := f"{server.url}/a.nc?sig=s3cret")
    assert "s3cret" not in f"{ds} {ds.attrs} {ds.t2m.encoding} {dict(ds.t2m.data.dask)}"
    said = run(f"inspect {server.url}/a.nc --storage-option s3cret", status=2)
    said += run(f"compute a.nc -o '{url}'", status=1)
    said += run(f"inspect {server.url}/a.nc --storage-option nosuch=s3cret", status=1)
    said += run(f"inspect '{server.url}/none*.nc?sig=s3cret'", status=1)
    assert "s3cret" not in said


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("https://a:b@host:8080/x.nc?k=v#f", "https://host:8080/x.nc"),
        ("https://host:8080/x.nc?mail=a@b&sig=S", "https://host:8080/x.nc"),
        ("https://a:p@ss/w@rd@host/x.nc", "https://host/x.nc"),
        ("https://a:p?ss@host/x.nc", "https://host/x.nc"),
        ("https://token@host/x.nc", "https://host/x.nc"),
        ("https:/a:b@host/x.nc", "https:/host/x.nc"),
        ("zip://x.nc::https://a:b@host/a.zip?k=v", "zip://x.nc::https://host/a.zip"),
        ("http://[::1]:80/x.nc?k=v", "http://[::1]:80/x.nc"),
        ("C:/data/x?.nc", "C:/data/x?.nc"),
    ],
)
def test_how_a_url_is_shown(url, expected):
    assert urls.shown(url) == expected


def test_a_split_job_notices_another_file_at_its_url(server):
    clean().to_netcdf("a.nc")
    line = f"compute {server.url}/a.nc --split 6h -o out.nc"
    run(line)
    clean().isel(time=slice(11)).to_netcdf("a.nc")
    assert "other inputs" in run(line, status=1)
