"""Find out whether a netCDF file is whole. The library reads a missing end of netCDF-3 as zeros.

The headers are laid out as in "File Format Specifications" of the NetCDF User's Guide, and in the
HDF5 File Format Specification.
"""

import math
from pathlib import Path
from typing import BinaryIO

from sfcflux.files.access import damaged

#: Bytes a value, by nc_type.
_ITEM_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def check_complete(path: Path, name: str) -> None:
    """Raise an InputError if `path` is shorter than its header says, or that makes no sense."""
    size = path.stat().st_size
    with path.open("rb") as file:
        magic = file.read(4)
        try:
            if magic.startswith(b"CDF"):
                needed = _Header(file, version=magic[3], size=size).end_of_data()
            else:
                needed = _end_of_hdf5(file) if magic == b"\x89HDF" else 0
        except (EOFError, LookupError, OverflowError, ValueError) as error:
            raise damaged(name, "its header is incomplete") from error
    if size < needed:
        raise damaged(name, f"it has {size:,} of {needed:,} bytes")


def _end_of_hdf5(file: BinaryIO) -> int:
    """Return the length that the superblock states: the third of its addresses."""
    file.seek(0)
    block = file.read(96)
    version = block[8]
    width, first = (block[13], 24 + 4 * version) if version < 2 else (block[9], 12)
    if len(block) < first + 3 * width:
        raise EOFError
    return int.from_bytes(block[first + 2 * width : first + 3 * width], "little")


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """A cursor that passes once through the header."""

    def __init__(self, file: BinaryIO, *, version: int, size: int) -> None:
        self.file, self.size = file, size
        self.count_width = 8 if version == 5 else 4
        self.offset_width = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        ends = [begin + size for begin, size, grows in variables if not grows]
        growing = [(begin, size) for begin, size, grows in variables if grows]
        streaming = records == 256**self.count_width - 1  # the count was never written
        if growing and records and not streaming:
            sizes = [size for _, size in growing]
            stride = sum(map(_padded, sizes)) if len(sizes) > 1 else sizes[0]
            ends += [begin + (records - 1) * stride + size for begin, size in growing]
        return max(ends, default=0)

    def _integer(self, width: int) -> int:
        raw = self.file.read(width)
        if len(raw) < width:
            raise EOFError
        return int.from_bytes(raw, "big")

    def _count(self) -> int:
        return self._integer(self.count_width)

    def _list(self) -> range:
        self._integer(4)  # the tag that says what is listed
        return range(self._length())

    def _length(self) -> int:
        """Read the length of something in the header, which the library would allocate."""
        if (length := self._count()) > self.size:
            raise EOFError
        return length

    def _skip_values(self, item_size: int = 1) -> None:
        self.file.seek(_padded(self._length() * item_size), 1)

    def _dimension(self) -> int:
        self._skip_values()
        return self._count()

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip_values()
            self._skip_values(_ITEM_SIZES[self._integer(4)])

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Return the offset, the bytes (of one record), and whether there are records."""
        self._skip_values()
        shape = [lengths[self._count()] for _ in range(self._length())]
        self._skip_attributes()
        size = _ITEM_SIZES[self._integer(4)] * math.prod(filter(None, shape))
        self._count()  # the size again, but it overflows for large variables
        return self._integer(self.offset_width), size, 0 in shape
