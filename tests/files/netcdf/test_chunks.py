"""Chunks that are read without the netCDF library equal, to the bit, those read with it."""

import pickle
import zlib

import h5py
import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr

from sfcflux import InputError
from sfcflux.files import open_dataset
from sfcflux.files.netcdf import chunks, reading
from sfcflux.inputs.lazy import read_at

DIMS, SHAPE, LENGTHS = ("time", "y", "x"), (11, 37, 50), (4, 32, 33)


def noise(dtype="f4", shape=SHAPE):
    """Return values in which any misplaced byte shows. Floats include every kind of NaN."""
    dtype = np.dtype(dtype)
    content = np.random.default_rng(0).bytes(np.prod(shape) * dtype.itemsize)
    return np.frombuffer(content, dtype).reshape(shape)


def store(path, values, *, name="a", where=..., unlimited=False, attrs=None, **options):
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in zip(DIMS, SHAPE, strict=True):
            file.createDimension(dim, None if unlimited and dim == "time" else size)
        file.createVariable("time", "f8", "time")[:] = np.arange(SHAPE[0])
        file["time"].units = "hours since 2020-01-01"
        options = {"compression": "zlib", "chunksizes": LENGTHS} | options
        variable = file.createVariable(name, values.dtype, DIMS, **options)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs or {})
        variable[where] = values[where]
    return path


def by_library(path, name="a", key=...):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        values = np.asarray(file[name][key])
    return values.astype(values.dtype.newbyteorder("="))


def by_chunk(path, name="a", key=None, shape=SHAPE):
    with path.open("rb") as file:
        table = chunks.list_chunks(file, name, shape)
        if table and key:
            return read_at(lambda window: table.read(file, window), key)
        return table and table.read(file, (slice(None),) * len(shape))


def assert_same_bits(found, expected):
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert found.tobytes() == expected.tobytes()


@pytest.mark.parametrize("shuffle", [True, False])
@pytest.mark.parametrize("endian", ["little", "big"])
@pytest.mark.parametrize("kind", ["i1", "u2", "i2", "i4", "f4", "i8", "f8"])
def test_every_type_in_either_byte_order(tmp_path, kind, endian, shuffle):
    values = noise(np.dtype(kind).newbyteorder(endian))
    path = store(tmp_path / "a.nc", values, endian=endian, shuffle=shuffle)
    assert_same_bits(by_chunk(path), by_library(path))
    assert_same_bits(by_chunk(path), values.astype(kind))


@pytest.mark.parametrize("unlimited", [False, True])
def test_any_window_across_the_edges_of_chunks(tmp_path, unlimited):
    values, random = noise(), np.random.default_rng(1)
    path = store(tmp_path / "a.nc", values, unlimited=unlimited)

    def part(size):
        if random.random() < 0.2:
            return int(random.integers(-size, size))
        return slice(*sorted(random.integers(0, size + 3, 2)), random.choice([1, 1, 2, 5, 35]))

    for _ in range(200):
        key = tuple(map(part, SHAPE))
        assert_same_bits(by_chunk(path, key=key), np.asarray(values[key]))


def test_a_variable_named_like_a_dimension(tmp_path):
    path = store(tmp_path / "a.nc", noise(), name="x")
    assert_same_bits(by_chunk(path, "x"), noise())


@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize("maxshape", [SHAPE, (20, 70, 70), (None, 70, 50), (None, None, 50)])
def test_each_of_the_ways_in_which_hdf5_lists_chunks(tmp_path, libver, maxshape):
    with h5py.File(path := tmp_path / "a.nc", "w", libver=libver) as file:
        file.create_dataset("a", data=noise(), chunks=LENGTHS, maxshape=maxshape, compression=1)
    assert_same_bits(by_chunk(path), noise())


def test_an_unlimited_dimension_that_is_not_the_first_is_left_to_the_library(tmp_path):
    with h5py.File(path := tmp_path / "a.nc", "w", libver="latest") as file:
        file.create_dataset("a", data=np.eye(4), chunks=(2, 2), maxshape=(4, None), compression=1)
    assert by_chunk(path, shape=(4, 4)) is None


@pytest.fixture
def by_both(monkeypatch):
    """A call that opens a file by chunk and through netCDF4, and compares the two."""

    def compare(path):
        fast = open_dataset(path).compute()
        with monkeypatch.context() as patch:
            patch.setattr(reading, "list_chunks", lambda *_: None)
            plain = open_dataset(path).compute()
        xr.testing.assert_identical(fast, plain)
        for name in plain.data_vars:
            assert_same_bits(fast[name].values, plain[name].values)
        return fast

    return compare


RAMP = np.arange(np.prod(SHAPE), dtype="f4").reshape(SHAPE)


@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize("fill_value", [None, -9.0])
def test_absent_chunks_are_gaps(tmp_path, by_both, unlimited, fill_value):
    options = {"where": slice(5), "unlimited": unlimited, "fill_value": fill_value}
    found = by_both(store(tmp_path / "a.nc", RAMP, **options)).a
    np.testing.assert_array_equal(found[:5], RAMP[:5])
    assert found[5:].isnull().all()


def test_packed_values(tmp_path, by_both):
    attrs = {"scale_factor": 0.25, "add_offset": 250.0}
    path = store(tmp_path / "a.nc", RAMP.astype("i2"), attrs=attrs, fill_value=7)
    np.testing.assert_array_equal(by_both(path).a, np.where(RAMP == 7, np.nan, RAMP / 4 + 250))


@pytest.mark.parametrize(
    "options", [{"fletcher32": True}, {"compression": None}, {"compression": "szip"}], ids=str
)
def test_other_filters_are_left_to_the_library(tmp_path, by_both, options):
    path = store(tmp_path / "a.nc", RAMP, **options)
    assert by_chunk(path) is None
    np.testing.assert_array_equal(by_both(path).a, RAMP)


def test_a_user_block_and_a_chunk_that_skipped_its_filters(tmp_path, by_both):
    with h5py.File(path := tmp_path / "a.nc", "w", userblock_size=8192) as file:
        file.create_dataset("a", data=RAMP, chunks=LENGTHS, compression=1)
    assert_same_bits(open_dataset(path).a.values, RAMP)
    path = store(tmp_path / "b.nc", RAMP)
    with h5py.File(path, "r+") as file:
        file["a"].id.write_direct_chunk((0, 0, 0), RAMP[:4, :32, :33].tobytes(), filter_mask=3)
    np.testing.assert_array_equal(by_both(path).a, RAMP)


@pytest.mark.parametrize("fletcher32", [False, True])
@pytest.mark.parametrize("place", [0, 0.5, 1], ids=["header", "values", "checksum"])
def test_a_corrupt_chunk_is_an_error(tmp_path, place, fletcher32):
    path = store(tmp_path / "a.nc", noise(), fletcher32=fletcher32)
    with h5py.File(path) as file:
        chunk = file["a"].id.get_chunk_info_by_coord((4, 0, 0))
    content = bytearray(path.read_bytes())
    content[chunk.byte_offset + int(place * (chunk.size - 1))] ^= 0x10
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"a\.nc cannot be read"):
        open_dataset(path).compute()


def test_a_chunk_that_inflates_to_too_little_is_an_error(tmp_path):
    path = store(tmp_path / "a.nc", RAMP)
    with h5py.File(path, "r+") as file:
        file["a"].id.write_direct_chunk((0, 0, 0), zlib.compress(bytes(100)))
    with pytest.raises(InputError, match=r"a\.nc cannot be read .*too short"):
        open_dataset(path).compute()


def test_a_pickled_dataset_reads_without_the_library_and_leaves_nothing_open(tmp_path, monkeypatch):
    path = store(tmp_path / "a.nc", RAMP)
    ds = open_dataset(path)
    monkeypatch.delattr(reading, "_open")
    with netCDF4.Dataset(path), h5py.File(path):  # as the user may hold it
        np.testing.assert_array_equal(ds.a, RAMP)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(ds)).a, RAMP)
    assert str(path) not in [file.path for file in psutil.Process().open_files()]


def test_a_file_that_was_written_anew_is_not_read_by_its_old_table(tmp_path):
    ds = open_dataset(store(tmp_path / "a.nc", RAMP))
    ds.compute()
    store(tmp_path / "a.nc", RAMP[::-1], complevel=1)
    with pytest.raises(InputError, match="has changed since it was opened"):
        ds.compute()
    np.testing.assert_array_equal(open_dataset(tmp_path / "a.nc").a, RAMP[::-1])


def test_every_real_file(real_data):
    compared = 0
    for path in filter(h5py.is_hdf5, sorted(real_data.parent.rglob("*.nc"))):
        with netCDF4.Dataset(path) as file:
            shapes = {
                name: variable.shape
                for name, variable in file.variables.items()
                if np.dtype(variable.dtype).kind in "iuf"
                and variable.filters()["zlib"]
                and not variable.filters()["fletcher32"]
            }
        for name, shape in shapes.items():
            found = by_chunk(path, name, shape=shape)
            assert found is not None, (path, name)
            assert_same_bits(found, by_library(path, name))
            compared += 1
    assert compared > 50
