"""The header of a classic netCDF file, as in "File Format Specifications" of the User's Guide."""

import math
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from sfcflux.files.access import damaged
from sfcflux.files.netcdf.variables import Declared

_TYPES = dict(enumerate(["i1", "S1", "i2", "i4", "f4", "f8", "u1", "u2", "u4", "i8", "u8"], 1))


@dataclass(frozen=True)
class ClassicVariable(Declared):
    """One variable, of a big-endian type, and where its values lie."""

    offset: int
    #: Whether its first dimension is the unlimited one, along which variables take turns.
    has_records: bool

    @property
    def size(self) -> int:
        """The bytes that lie together: all of them, or those of one record."""
        return self.dtype.itemsize * math.prod(self.shape[self.has_records :])


@dataclass(frozen=True)
class ClassicHeader:
    """All that a file says before its values."""

    attrs: dict[str, Any]
    variables: list[ClassicVariable]

    @property
    def record_size(self) -> int:
        """The bytes from one record of a variable to its next."""
        sizes = [variable.size for variable in self.variables if variable.has_records]
        return sum(map(_padded, sizes)) if len(sizes) > 1 else sum(sizes)

    def end_of_data(self) -> int:
        """Return the length that the file must have."""
        stride = self.record_size
        ends = (
            each.offset + each.size + (stride * (each.shape[0] - 1) if each.has_records else 0)
            for each in self.variables
            if 0 not in each.shape
        )
        return max(ends, default=0)


def read_header(file: BinaryIO, size: int, name: str) -> ClassicHeader:
    """Return the header of the file `name`, of `size` bytes. Raise an InputError if it has none."""
    try:
        return _Cursor(file, size).header(name)
    except (EOFError, LookupError, OverflowError) as error:
        raise damaged(name, "its header is incomplete") from error


def _padded(size: int) -> int:
    return size + -size % 4


class _Cursor:
    """Passes once through the header."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self.file, self.size = file, size
        file.seek(0)
        version = self._bytes(4)[3]
        self.count_width = 8 if version == 5 else 4
        self.offset_width = 4 if version == 1 else 8

    def header(self, name: str) -> ClassicHeader:
        records = self._count()
        if records == 256**self.count_width - 1:  # the netCDF library takes this mark for a count
            raise damaged(name, "it was written as a stream, and has no count of its records")
        dims = [(self._name(), self._count()) for _ in self._list()]
        attrs = self._attributes()
        return ClassicHeader(attrs, [self._variable(dims, records) for _ in self._list()])

    def _bytes(self, count: int) -> bytes:
        # What is longer than the file, the netCDF library would allocate all the same.
        if count > self.size or len(raw := self.file.read(_padded(count))) < count:
            raise EOFError
        return raw[:count]

    def _integer(self, width: int) -> int:
        return int.from_bytes(self._bytes(width), "big")

    def _count(self) -> int:
        return self._integer(self.count_width)

    def _range(self) -> range:
        if (length := self._count()) > self.size:
            raise EOFError
        return range(length)

    def _list(self) -> range:
        self._integer(4)  # the tag that says what is listed
        return self._range()

    def _name(self) -> str:
        if not (raw := self._bytes(self._count())):
            raise EOFError  # a run of zeros, which could go on to the end of the file
        return raw.decode(errors="replace")

    def _type(self) -> np.dtype[Any]:
        return np.dtype(f">{_TYPES[self._integer(4)]}")

    def _attributes(self) -> dict[str, Any]:
        return {self._name(): self._attribute() for _ in self._list()}

    def _attribute(self) -> Any:
        dtype = self._type()
        raw = self._bytes(self._count() * dtype.itemsize)
        if dtype.kind == "S":
            return raw.decode(errors="replace").replace("\0", "")
        values = np.frombuffer(raw, dtype).astype(dtype.newbyteorder("="))
        return values[0] if values.size == 1 else values

    def _variable(self, dims: list[tuple[str, int]], records: int) -> ClassicVariable:
        name = self._name()
        own = [dims[self._count()] for _ in self._range()]
        attrs, dtype = self._attributes(), self._type()
        self._count()  # the size, which overflows for large variables
        return ClassicVariable(
            name=name,
            dims=tuple(dim for dim, _ in own),
            shape=tuple(length or records for _, length in own),
            dtype=dtype,
            attrs=attrs,
            offset=self._integer(self.offset_width),
            has_records=bool(own) and not own[0][1],
        )
