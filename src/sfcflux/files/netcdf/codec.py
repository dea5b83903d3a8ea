"""netCDF-4's usual compression, by libraries that are fast and let other threads run.

HDF5 may first shuffle a chunk: all the values' first bytes, then all their second bytes, and so
on. Each such run is a plane. The chunk is then one zlib stream, which ends in a checksum.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import deflate
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

#: How a zlib stream starts, and an empty last block (RFC 1950 and 1951).
_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
#: A plane is judged by short strips from all over it, which find gaps, and by one run that is
#: long enough to find rows that repeat. With fewer values, judging takes as long as deflating.
_STRIPS, _STRIP_BYTES, _ROWS_BYTES, _FEWEST_JUDGED = 16, 256, 2**13, 2**15
#: A plane that deflating would leave larger than this is stored as it is.
_WORTH_DEFLATING = 0.95


def inflate(stream: bytes, size: int) -> NDArray[np.uint8] | None:
    """Return the bytes of a zlib stream; None if it is damaged or holds more than `size`."""
    try:
        return np.frombuffer(deflate.zlib_decompress(stream, size), np.uint8)
    except deflate.DeflateError:
        return None


def unshuffle(planes: NDArray[np.uint8], out: NDArray[Any]) -> None:
    """Fill `out` from planes that lie along the first axis, in this machine's byte order."""
    target = out[..., None].view(np.uint8)
    for place, plane in enumerate(planes):
        target[..., place] = plane


def compress(values: NDArray[Any]) -> bytes:
    """Return a chunk shuffled and deflated.

    The last digits of computed values are noise, on which deflating would spend most of its time
    for nothing. A zlib stream may hold such planes as they are.
    """
    if values.size < _FEWEST_JUDGED:
        return isal_zlib.compress(b"".join(plane.data for plane in _planes(values)), 1)
    parts, checksum = [_HEADER], isal_zlib.adler32(b"")
    for plane in _planes(values):
        packer: Any = (
            zlib.compressobj(0, wbits=-zlib.MAX_WBITS)
            if _is_noise(plane)
            else isal_zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
        )
        # A full flush ends on a whole byte, and leaves the stream open for the next plane.
        parts += packer.compress(plane.data), packer.flush(zlib.Z_FULL_FLUSH)
        checksum = isal_zlib.adler32(plane.data, checksum)
    return b"".join([*parts, _LAST_BLOCK, checksum.to_bytes(4, "big")])


def _planes(values: NDArray[Any]) -> Iterator[NDArray[np.uint8]]:
    content, width = np.ascontiguousarray(values).reshape(-1).view(np.uint8), values.itemsize
    for place in range(width):
        # Casting keeps the first byte of each word, four times as fast as a strided copy.
        plane = np.empty(values.size, np.uint8)
        words = content[place : place + content.size - width].view(f"<u{width}")
        np.copyto(plane[:-1], words, casting="unsafe")
        plane[-1] = content[place - width]
        yield plane


def _is_noise(plane: NDArray[np.uint8]) -> bool:
    strips = plane[: plane.size - plane.size % _STRIPS].reshape(_STRIPS, -1)[:, :_STRIP_BYTES]
    rows = plane[plane.size // 2 :][:_ROWS_BYTES]
    return all(
        len(isal_zlib.compress(sample.tobytes(), 1)) > _WORTH_DEFLATING * sample.size
        for sample in (strips, rows)
    )
