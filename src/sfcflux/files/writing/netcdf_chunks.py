"""Write netCDF-4 whose chunks are compressed on all threads at once.

netCDF4 lays out the file and closes it. Each task then compresses its block with no lock, and
takes one only to hand the finished chunks to h5py. The file is ordinary: shuffled and deflated.
"""

import itertools
import math
import sys
import threading
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.files.netcdf import codec
from sfcflux.files.netcdf.chunks import dataset_of
from sfcflux.files.writing.computing import compute
from sfcflux.files.writing.write_behind import written_behind
from sfcflux.internals import lay_out_netcdf, netcdf_lock

#: The values in one compressed chunk: at most a few MB, which a reader's cache holds, and not so
#: few that they compress badly.
_MOST_VALUES, _FEWEST_VALUES = 2**19, 2**14


def write_netcdf(result: xr.Dataset, path: Path, alongside: Sequence[Any]) -> tuple[Any, ...]:
    """Write a result, whose encoding and chunks are changed. Return the values of `alongside`."""
    for name, variable in result.variables.items():
        if variable.dims == (name,) and isinstance(next(variable.values.flat, None), str):
            # A CF coordinate variable is numeric; labels are rows of characters.
            variable.encoding["dtype"] = "S1"
        elif variable.dtype.kind in "fiub" and variable.ndim and variable.size:
            if variable.chunks and _is_too_uneven(variable.chunks):
                variable.data = variable.data.rechunk(tuple(map(max, variable.chunks)))
            lengths = _stored_lengths(variable.chunks or [(size,) for size in variable.shape])
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
            variable.encoding["chunksizes"] = lengths
    with _small_chunk_cache():
        lazy = lay_out_netcdf(result, path)
    return _write_by_chunk(result, lazy, path, alongside)


@contextmanager
def _small_chunk_cache() -> Iterator[None]:
    """Whole chunks are written, so netCDF's cache of 64 MB a variable would only hoard them."""
    import netCDF4

    before = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(8 * _MOST_VALUES)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*before)


def _common_length(blocks: Sequence[int]) -> int:
    """Return the greatest length of a chunk that no block cuts. The last may end anywhere."""
    return math.gcd(*blocks[:-1]) or blocks[0]


def _is_too_uneven(blocks: Sequence[Sequence[int]]) -> bool:
    """Return whether blocks of unequal lengths would leave only tiny chunks."""
    common, largest = (math.prod(map(length, blocks)) for length in (_common_length, max))
    return common < min(_FEWEST_VALUES, largest)


def _stored_lengths(blocks: Sequence[Sequence[int]]) -> tuple[int, ...]:
    """Return the shape of chunks that each lie within one block, and so are compressed once."""
    lengths = list(map(_common_length, blocks))
    for axis, whole in enumerate(lengths):
        room = max(_MOST_VALUES // math.prod(lengths[axis + 1 :]), 1)
        if whole > room and len(blocks[axis]) == 1:
            lengths[axis] = math.ceil(whole / math.ceil(whole / room))
        elif whole > room:
            divisors = (length for length in range(room, room // 32, -1) if whole % length == 0)
            lengths[axis] = next(divisors, whole)
    return tuple(lengths)


def _write_by_chunk(
    result: xr.Dataset, lazy: dict[str, Any], path: Path, alongside: Sequence[Any]
) -> tuple[Any, ...]:
    """Fill in the encoded arrays `lazy`. The file is never open in both libraries at once."""
    import dask.array as da
    import netCDF4

    lock, writes, others = _file_lock(path), [], {}
    for name, source in lazy.items():
        stored = unicodedata.normalize("NFC", name)  # netCDF joins each accent to its letter
        if lengths := result.variables[name].encoding.get("chunksizes"):
            chunks: Any = _ChunkWriter(path.absolute(), stored, lengths, source.dtype, lock)
            writes.append(da.store(source, chunks, lock=False, compute=False))
        else:  # single numbers, and labels
            others[stored] = source
    with written_behind(path):
        values = compute(writes, [*alongside, *others.values()])
    if others:
        with netcdf_lock(), netCDF4.Dataset(path, "a") as file:
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            for name, computed in zip(others, values[len(alongside) :], strict=True):
                file.variables[name][...] = computed
    return values[: len(alongside)]


def _file_lock(path: Path) -> Any:
    """Return a lock for all writers of a file: the cluster's, if there is one."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # there is no client
            distributed.get_client()
            return distributed.Lock(str(path.absolute()))
    return threading.Lock()  # it cannot be sent to other processes, which it would not keep out


@dataclass(frozen=True)
class _ChunkWriter:
    """Stores blocks of whole chunks in one variable, from any thread or worker."""

    path: Path
    name: str
    lengths: tuple[int, ...]
    dtype: np.dtype[Any]
    #: Keeps all other writers of the file out, on a cluster too.
    lock: Any

    def __setitem__(self, key: tuple[slice, ...], block: NDArray[Any]) -> None:
        import h5py

        block, streams = np.asarray(block, self.dtype), {}
        for corner in itertools.product(*map(range, [0] * block.ndim, block.shape, self.lengths)):
            chunk = block[*map(slice, corner, np.add(corner, self.lengths))]
            if chunk.shape != self.lengths:  # at an edge
                chunk = np.pad(chunk, [(0, n) for n in np.subtract(self.lengths, chunk.shape)])
            offset = tuple(part.start + at for part, at in zip(key, corner, strict=True))
            streams[offset] = codec.compress(chunk)
        # Through a Python file, other threads run while the disk is written to.
        with (
            self.lock,
            netcdf_lock(),
            self.path.open("r+b") as file,
            h5py.File(file, "r+") as root,
        ):
            dataset = dataset_of(root, self.name).id
            for offset, stream in streams.items():
                dataset.write_direct_chunk(offset, stream)
