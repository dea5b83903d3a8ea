"""Files whose chunks are compressed without the netCDF library are ordinary netCDF."""

import errno
import os
import sys
import time
import zlib

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from awkward import cf_findings

from sfcflux.files import open_dataset
from sfcflux.files.netcdf import codec
from sfcflux.files.writing import Target, netcdf_chunks, write_behind, write_dataset

DIMS, SHAPE = ("time", "y", "x"), (23, 40, 70)


def result(blocks=(9, -1, -1)):
    """Noise of each type, with gaps; and lazy values of the kinds that are not compressed."""
    values = np.random.default_rng(0).normal(size=SHAPE)
    gappy = np.where(values > 2, np.nan, values)
    fields = {"f4": gappy.astype("f4"), "f8": gappy, "i2": (9 * values).astype("i2")}
    fields |= {"truth": values > 0, "e\u0301": gappy}  # netCDF composes the accent
    ds = xr.Dataset({name: (DIMS, da.from_array(v, blocks)) for name, v in fields.items()})
    ds["total"] = ds.i2.sum()
    ds["label"] = "time", da.from_array(np.array([f"no. {n}" for n in range(SHAPE[0])]), 9)
    return ds.assign(in_memory=("y", np.arange(40.0)))


def write(ds, path):
    write_dataset(ds, Target(path), command="sfcflux test")
    return path


def assert_holds(path, ds, **options):
    saved = xr.load_dataset(path, **options).rename({"\u00e9": "e\u0301"})
    xr.testing.assert_equal(saved, ds.compute())
    for name in ("f4", "f8", "i2", "truth"):
        assert saved[name].values.tobytes() == ds[name].values.tobytes()


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4", "f8"])
@pytest.mark.parametrize("size", [1, 7, 100_003])
def test_a_chunk_is_the_zlib_stream_of_its_shuffled_bytes(dtype, size):
    values = np.random.default_rng(0).uniform(1, 200, size).astype(dtype)
    shuffled = values.view("u1").reshape(size, -1).T.tobytes()
    stream = codec.compress(values)
    assert zlib.decompress(stream) == shuffled
    assert len(stream) < 1.1 * len(zlib.compress(shuffled, 1)) + 20 * values.itemsize


def test_noise_beside_gaps_is_still_compressed():
    values = np.random.default_rng(0).normal(size=100_000)
    values[50_000:] = np.nan
    assert len(codec.compress(values)) < 0.55 * values.nbytes


def test_noise_in_rows_that_repeat_is_still_compressed():
    values = np.tile(np.random.default_rng(0).normal(size=1440), (100, 1))
    assert len(codec.compress(values)) < 0.1 * values.nbytes


@pytest.mark.parametrize(
    "blocks",
    [-1, (9, -1, -1), (9, 17, 33), ((6, 12, 5), -1, -1), ((2, 3, 18), (1, 20, 19), 35)],
    ids=["whole", "by time", "tiles", "unequal", "ragged"],
)
@pytest.mark.parametrize("most", [2**19, 5000])
def test_every_reader_finds_the_same_values(tmp_path, monkeypatch, blocks, most):
    monkeypatch.setattr(netcdf_chunks, "_MOST_VALUES", most)
    ds = result(blocks)
    path = write(ds, tmp_path / "out.nc")
    assert_holds(path, ds, engine="netcdf4")
    assert_holds(path, ds, engine="h5netcdf")
    np.testing.assert_array_equal(open_dataset(path).f4, ds.f4)
    xr.testing.assert_identical(ds, result(blocks))
    assert ds.f4.chunks == result(blocks).f4.chunks


@pytest.mark.parametrize(
    ("blocks", "lengths"),
    [
        ([(186,), (31, 31, 31, 28), (360,) * 4], (38, 31, 360)),
        ([(12, 12, 7, 12), (121,), (1440,)], (1, 121, 1440)),
        ([(2,) * 9, (721,), (1440,)], (1, 361, 1440)),
        ([(2**21, 2**21, 5)], (2**19,)),
        ([(999_983, 999_983, 5)], (999_983,)),  # a prime
    ],
)
def test_stored_chunks_lie_within_blocks(blocks, lengths):
    assert netcdf_chunks._stored_lengths(blocks) == lengths


def test_worker_processes_write_one_file(tmp_path):
    from distributed import Client, LocalCluster

    ds, options = result((4, 20, -1)), {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster, Client(cluster):
        path = write(ds, tmp_path / "out.nc")
    assert_holds(path, ds)


def test_fluxes_meet_cf(sample_path, tmp_path):
    fluxes = open_dataset(sample_path, chunks={"time": 50}).sfcflux.fluxes(roughness=0.01)
    assert cf_findings(write(fluxes, tmp_path / "fluxes.nc"), "strict") == []


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the file flushed early")
def test_a_failure_of_an_early_flush_is_not_lost(tmp_path, monkeypatch):
    refused = []

    def refuse(descriptor):
        refused.append(descriptor)
        raise OSError(errno.EIO, "Input/output error")

    def grow(path):
        with write_behind.written_behind(path):
            os.truncate(path, 2**26)
            deadline = time.monotonic() + 30
            while not refused and time.monotonic() < deadline:
                time.sleep(0.01)

    monkeypatch.setattr(os, "fdatasync", refuse)
    (tmp_path / "out.nc").touch()
    with pytest.raises(OSError, match="Input/output"):
        grow(tmp_path / "out.nc")
