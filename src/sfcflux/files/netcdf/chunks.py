"""Read the compressed chunks of netCDF-4 on all threads at once.

The netCDF library inflates under a lock. Here h5py only says where a variable's chunks lie, once;
their bytes are then read and inflated with no lock. Whatever is not plainly deflated is left to
netCDF4, which also has the last word on a chunk that does not inflate.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from sfcflux.files.netcdf import codec
from sfcflux.inputs.lazy import Window, positions
from sfcflux.internals import netcdf_lock

#: HDF5's numbers for its filters, in the order in which they are applied.
_DEFLATED, _SHUFFLED_AND_DEFLATED = [1], [2, 1]
#: What netCDF puts before the name of a variable that is named like a dimension, but is none.
_NON_COORDINATE_PREFIX = "_nc4_non_coord_"
#: Smaller chunks are quicker to read in C; larger ones are best not held by all threads at once.
_FEWEST_BYTES, _MOST_BYTES = 2**12, 2**26
#: More chunks than this would take long to list.
_MOST_CHUNKS = 2**20


@dataclass(frozen=True, slots=True)
class ChunkTable:
    """Where the chunks of one variable lie in its file, and how they are stored."""

    shape: tuple[int, ...]
    #: The shape of a chunk. Those at the edges are stored whole.
    lengths: tuple[int, ...]
    #: In the byte order of the file.
    dtype: np.dtype[Any]
    shuffled: bool
    #: For each chunk, its offset and size in bytes; 0 if it is absent, or skipped a filter.
    extents: NDArray[np.int64]

    def read(self, file: BinaryIO, window: Window) -> NDArray[Any] | None:
        """Return the values in a window, or None if netCDF4 has to read them."""
        wanted = positions(window, self.shape)
        block = np.empty([len(along) for along in wanted], self.dtype.newbyteorder("="))
        for overlap in itertools.product(*map(_overlaps, wanted, self.lengths)):
            number, within_chunk, within_block = zip(*overlap, strict=True)
            if (content := self._inflated(file, number)) is None:
                return None
            if self.shuffled:
                planes = content.reshape(-1, *self.lengths)[:, *within_chunk]
                codec.unshuffle(planes[:: 1 if self.dtype.isnative else -1], block[within_block])
            else:
                block[within_block] = content.view(self.dtype).reshape(self.lengths)[within_chunk]
        return block

    def _inflated(self, file: BinaryIO, number: tuple[int, ...]) -> NDArray[np.uint8] | None:
        offset, stored = self.extents[number].tolist()
        if not stored:
            return None
        file.seek(offset)
        size = math.prod(self.lengths) * self.dtype.itemsize
        content = codec.inflate(file.read(stored), size)
        if content is not None and content.size != size:
            # HDF5 would make up the rest from whatever is in memory.
            raise ValueError(f"the chunk at byte {offset:,} is too short")
        return content


def _overlaps(wanted: range, length: int) -> Iterator[tuple[int, slice, slice]]:
    """Yield each chunk along an axis that is wanted: its number, which part, and where it goes."""
    done = 0
    while done < len(wanted):
        number, first = divmod(wanted[done], length)
        count = min(len(range(first, length, wanted.step)), len(wanted) - done)
        stop = first + count * wanted.step
        yield number, slice(first, stop, wanted.step), slice(done, done + count)
        done += count


def is_worth_listing(stored: Any) -> bool:
    """Return whether a variable of netCDF4 is deflated, in chunks of a size that gains here."""
    if not (stored.filters() or {}).get("zlib"):
        return False
    values = math.prod(stored.chunking())
    fits = _FEWEST_BYTES <= values * stored.dtype.itemsize <= _MOST_BYTES
    return fits and math.prod(stored.shape) <= values * _MOST_CHUNKS


def list_chunks(file: BinaryIO, name: str, shape: tuple[int, ...]) -> ChunkTable | None:
    """Return the table of the variable `name`, or None if netCDF4 has to read it."""
    import h5py

    # Wheels of h5py and netCDF4 each bring their own HDF5, but conda's share one. So h5py works
    # under the same lock, and on a Python file, which HDF5 cannot take for one that it has open.
    with netcdf_lock():
        try:
            with h5py.File(file, "r") as root:
                dataset = dataset_of(root, name)
                # Along an unlimited dimension, a variable may end before the others do.
                plain = dataset.shape == shape and not root.userblock_size
                return _table(dataset) if plain else None
        except (OSError, RuntimeError, KeyError, ValueError, IndexError, OverflowError):
            return None  # this HDF5 may be older than the file


def dataset_of(root: Any, name: str) -> Any:
    """Return the dataset of h5py that holds the netCDF variable `name`."""
    return root[_NON_COORDINATE_PREFIX + name if _NON_COORDINATE_PREFIX + name in root else name]


def _table(dataset: Any) -> ChunkTable | None:
    import h5py

    storage = dataset.id.get_create_plist()
    filters = [storage.get_filter(number)[0] for number in range(storage.get_nfilters())]
    dtype, lengths = np.dtype(dataset.dtype.str), dataset.chunks
    is_standard = dtype.itemsize == 1 or dataset.id.get_type() == h5py.h5t.py_create(dtype)
    if filters not in (_DEFLATED, _SHUFFLED_AND_DEFLATED) or not is_standard:
        return None
    if dataset.maxshape.count(None) == 1 and dataset.maxshape[0] is not None:
        return None  # HDF5 lists wrong places if the one unlimited dimension is not the first
    counts = [math.ceil(size / length) for size, length in zip(dataset.shape, lengths, strict=True)]
    extents = np.zeros((*counts, 2), np.int64)
    largest = 2 * math.prod(lengths) * dtype.itemsize + _FEWEST_BYTES

    def note(chunk: Any) -> None:
        if not chunk.filter_mask and chunk.size <= largest:
            number = (at // length for at, length in zip(chunk.chunk_offset, lengths, strict=True))
            extents[*number] = chunk.byte_offset, chunk.size

    dataset.id.chunk_iter(note)
    return ChunkTable(dataset.shape, lengths, dtype, filters == _SHUFFLED_AND_DEFLATED, extents)
