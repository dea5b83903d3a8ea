"""A damaged zarr store is an error, and what was never written is not a silent 0."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from server import serving

from sfcflux import InputError, SfcfluxWarning, open_dataset
from sfcflux.files.writing.target import Target
from sfcflux.files.writing.writers import write_dataset

zarr = pytest.importorskip("zarr")
numcodecs = pytest.importorskip("numcodecs")
codecs = zarr.codecs

pytestmark = pytest.mark.filterwarnings("ignore:Combining a `sharding_indexed` codec")

VALUES = np.random.default_rng(0).normal(260, 5, (4, 6)).astype("f4")


def sharded(inner, **options):
    inner = [codecs.BytesCodec(), *inner]
    shard = codecs.ShardingCodec(chunk_shape=(1, 3), codecs=inner, **options)
    return {"serializer": shard, "compressors": None}


LAYOUTS = {
    "2 plain": {"compressors": None},
    "2 blosc filter": {"compressors": None, "filters": [numcodecs.Blosc()]},
    **{
        f"2 {name}": {"compressors": numcodecs.get_codec({"id": name})}
        for name in ("blosc", "zstd", "zlib", "gzip", "lz4", "bz2", "lzma")
    },
    "3 plain": {"compressors": None},
    "3 zstd": {"compressors": codecs.ZstdCodec()},
    "3 blosc": {"compressors": codecs.BloscCodec()},
    "3 blosc checksum": {"compressors": [codecs.BloscCodec(), codecs.Crc32cCodec()]},
    "3 shard": sharded([codecs.BloscCodec()]),
    "3 shard index first": sharded([codecs.BloscCodec()], index_location="start"),
    "3 shard plain index first": sharded([], index_location="start"),
    "3 shard unchecked index": sharded([], index_codecs=[codecs.BytesCodec()]),
    "3 shard in shard": {
        "serializer": codecs.ShardingCodec(
            chunk_shape=(1, 6), codecs=[sharded([codecs.BloscCodec()])["serializer"]]
        ),
        "compressors": None,
    },
    "3 shard in blosc": sharded([]) | {"compressors": codecs.BloscCodec()},
    "3 shard in checksum": sharded([codecs.BloscCodec()]) | {"compressors": codecs.Crc32cCodec()},
    "3 shard transposed": {
        "filters": [codecs.TransposeCodec(order=(1, 0))],
        "serializer": codecs.ShardingCodec(chunk_shape=(1, 1)),
        "compressors": None,
    },
}


def create(path, layout, units="K"):
    """Return the empty array `a` of a new store, with two times in each of its files."""
    version, dims = int(layout[0]), ["time", "x"]
    return zarr.open_group(path, mode="w", zarr_format=version).create_array(
        "a",
        shape=VALUES.shape,
        chunks=(2, 6),
        dtype="f4",
        attributes={"units": units} | ({"_ARRAY_DIMENSIONS": dims} if version == 2 else {}),
        dimension_names=dims if version == 3 else None,
        **LAYOUTS[layout],
    )


@pytest.fixture(params=["disk", "url"])
def address(request, tmp_path, monkeypatch):
    """Yield the name under which the store `tmp_path / "store"` is opened."""
    if request.param == "disk":
        yield tmp_path / "store"
        return
    pytest.importorskip("aiohttp")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(tmp_path) as server:
        yield f"{server.url}/store"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_chunk_cut_at_any_byte_is_an_error(tmp_path, address, layout):
    array, rng = create(tmp_path / "store", layout), np.random.default_rng(1)
    array[:] = VALUES
    np.testing.assert_array_equal(open_dataset(address).a, VALUES)
    number = int(rng.integers(2))
    file = tmp_path / "store/a" / array.metadata.encode_chunk_key((number, 0))
    whole = file.read_bytes()
    # Headers and the entries of an index have 16 bytes.
    for size in {0, 1, 15, 16, len(whole) - 16, len(whole) - 1, *rng.integers(len(whole), size=4)}:
        file.write_bytes(whole[:size])
        # A shard is read whole in the first way, and in parts in the second.
        for chunks in ({"time": 4}, {"time": 1}):
            with pytest.raises(InputError):
                open_dataset(address, chunks=chunks).a[2 * number].load()


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if "shard" in name])
@pytest.mark.parametrize("times", [1, 4])
def test_what_a_shard_never_held_is_a_gap(tmp_path, address, layout, times, monkeypatch):
    # An old zarr reads a wrapped shard that lacks chunks, but cannot leave them out as it writes.
    if builder := getattr(codecs.sharding, "_ShardBuilder", None):
        monkeypatch.setattr(builder, "__delitem__", lambda shard, chunk: None)
    expected = np.full_like(VALUES, np.nan)
    expected[1, :3], expected[2, 3:] = VALUES[1, :3], VALUES[2, 3:]
    create(tmp_path / "store", layout)[:] = np.nan_to_num(expected)
    np.testing.assert_array_equal(open_dataset(address, chunks={"time": times}).a, expected)
    create(tmp_path / "store", layout, units="m s-1")[:] = np.nan_to_num(expected)
    with pytest.warns(SfcfluxWarning, match="lacks chunks of 'a'"):
        open_dataset(address, chunks={"time": times}).load()


@pytest.mark.parametrize("keep", [20, None])
def test_an_axis_that_is_cut_or_lost_is_an_error(tmp_path, address, keep):
    ds = xr.Dataset({"a": (("time", "x"), VALUES)}, {"time": xr.date_range("2020", periods=4)})
    ds.to_zarr(tmp_path / "store", zarr_format=2, encoding={"time": {"chunks": 2}})
    file = tmp_path / "store/time/1"
    file.write_bytes(file.read_bytes()[:keep]) if keep else file.unlink()
    with pytest.raises(InputError, match="cut short or damaged"):
        open_dataset(address)


@pytest.mark.parametrize(("version", "file"), [(2, ".zarray"), (3, "zarr.json")])
def test_an_array_without_its_metadata_is_not_passed_over(tmp_path, version, file):
    ds = xr.Dataset(dict.fromkeys("ab", (("y", "x"), VALUES)))
    ds.to_zarr(tmp_path, zarr_format=version, consolidated=False)
    (tmp_path / "b" / file).unlink()
    with pytest.raises(InputError, match="'b' has chunks but no metadata"):
        open_dataset(tmp_path)


@pytest.mark.parametrize("names", [["a"], ["a", "b"]])
def test_two_colons_in_a_path_are_text(tmp_path, monkeypatch, names):
    monkeypatch.chdir(tmp_path)
    try:
        Path("run::1").mkdir()
    except OSError:
        pytest.skip("no name may have a colon here")
    ds = xr.Dataset(dict.fromkeys(names, (("y", "x"), VALUES))).chunk(y=2)
    write_dataset(ds, Target(Path("run::1/a::b.zarr")), command="")
    assert list(Path().iterdir()) == [Path("run::1")]
    xr.testing.assert_equal(open_dataset("run::1/a::b.zarr"), ds)
