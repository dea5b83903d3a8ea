"""Read GRIB 1 and 2 message by message, through ecCodes."""

import math
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.files.access import OpenedFile, damaged, reading
from sfcflux.files.grib.framing import extents
from sfcflux.files.grib.octets import number_at
from sfcflux.files.grib.sections import sections, split_fields, structural_fault
from sfcflux.inputs.lazy import LazyArray, Window, positions

_LOCK = threading.RLock()
#: By product definition template: where the forecast time and the end of an interval are written.
_TIME_OCTETS = {
    0: [slice(18, 22)],
    1: [slice(18, 22)],
    8: [slice(18, 22), slice(34, 41)],
    11: [slice(18, 22), slice(37, 44)],
}


class Message:
    """The keys of one field."""

    def __init__(self, content: bytes) -> None:
        import eccodes

        self._codes = eccodes
        self._content = content
        self._handle = eccodes.codes_new_from_message(content)

    def close(self) -> None:
        """Free what ecCodes holds."""
        self._codes.codes_release(self._handle)

    def product(self) -> bytes | None:
        """Return the bytes that say what a GRIB 2 field is, without those that say when."""
        if self._content[7] != 2:
            return None
        parts = dict(sections(self._content))
        origin, product = parts[1], bytearray(parts[4])
        for octets in _TIME_OCTETS.get(number_at(product, 7, 2), ()):
            product[octets] = bytes(len(product[octets]))
        discipline, local = self._content[6:7], parts.get(2, b"")
        return b"".join([discipline, origin[:12], origin[19:], local, product])

    def get(self, key: str, kind: type | None = None, default: Any = None) -> Any:
        """Return a single value, or `default` where the message has none."""
        try:
            value = self._codes.codes_get(self._handle, key, kind)
        except self._codes.GribInternalError:
            return default
        return default if value is None else value

    def array(self, key: str) -> Any:
        """Return an array, or None where the message has none."""
        try:
            return self._codes.codes_get_array(self._handle, key)
        except self._codes.GribInternalError:
            return None

    def shaped(self, values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
        """Return one number a grid point, in rows and columns."""
        return values.reshape(shape, order="F" if self.get("jPointsAreConsecutive") else "C")

    def values(self, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """Return the field, with NaN where it is missing."""
        self._codes.codes_set(self._handle, "missingValue", math.nan)
        values = self.shaped(self._codes.codes_get_values(self._handle), shape)
        if len(shape) == 2 and self.get("alternativeRowScanning"):
            values[1::2] = values[1::2, ::-1]
        return values


def scan(path: Path, name: str) -> Iterator[tuple[tuple[int, int, int], bytes]]:
    """Yield each field with its address: the message's offset and length, and its place in it."""
    with path.open("rb") as file:
        for offset, length in extents(path, name):
            file.seek(offset)
            content = file.read(length)
            if fault := structural_fault(content):
                raise damaged(name, f"the message at byte {offset:,} {fault}")
            for place, field in enumerate(split_fields(content)):
                yield (offset, length, place), field


@contextmanager
def decoded(field: bytes) -> Iterator[Message]:
    """Yield a field as ecCodes reads it."""
    with _eccodes_lock(), closing(Message(field)) as message:
        yield message


@cache
def _eccodes_lock() -> AbstractContextManager[Any]:
    """Return the lock that ecCodes needs, unless it was built to be thread-safe."""
    import eccodes

    features = eccodes.codes_get_features(eccodes.CODES_FEATURES_ENABLED).split()
    return nullcontext() if "ECCODES_THREADS" in features else _LOCK


@dataclass(eq=False, slots=True)
class MessageArray(LazyArray):
    """The fields of one variable, wherever they lie."""

    files: list[OpenedFile]
    #: Along the last axis, a file's number and a field's address in it; -1 where there is none.
    addresses: NDArray[np.int64]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def read(self, window: Window) -> Any:
        leading = self.addresses.ndim - 1
        addresses, grid = self.addresses[window[:leading]], self.shape[leading:]
        block = np.empty([*map(len, positions(window, self.shape))], self.dtype)
        for index in np.ndindex(addresses.shape[:-1]):
            number, offset, length, place = addresses[index]
            if number < 0:
                block[index] = np.nan
                continue
            source = self.files[number]
            with reading(source.name):
                with source.unchanged().open("rb") as file:
                    file.seek(offset)
                    content = file.read(length)
                with decoded(split_fields(content)[place]) as message:
                    block[index] = message.values(grid)[window[leading:]]
        return block
