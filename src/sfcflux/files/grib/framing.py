"""Where the messages of a GRIB file lie, and whether any is missing between them.

The layout is that of WMO Manual 306, FM 92. ecCodes passes over anything that is not a whole
message, so a download with a hole in it would open as a shorter one.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from sfcflux.errors import InputError
from sfcflux.files.access import damaged

END = b"7777"
INDICATOR_BYTES = 16

_START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
#: ECMWF pads GRIB 1 to a multiple of this many bytes, and counts very long messages in them.
_WORD = 120
#: Other writers pad to a whole block of a disk or a tape.
_BLOCKS = (512, 1024, 2048, 4096)
#: How far ahead the next message is looked for.
_SEARCH_BYTES = _BLOCKS[-1] + INDICATOR_BYTES
#: Sections 0, 1, 4 and 5 of GRIB 1, with no data.
_SHORTEST_MESSAGE = 8 + 28 + 11 + 4


def holds_message(head: bytes) -> bool:
    """Return whether a GRIB message starts within the first bytes of a file."""
    return bool(_START.search(head))


def extents(path: Path, name: str) -> list[tuple[int, int]]:
    """Return the offset and length of each message. Raise InputError if one is cut or lost."""
    with path.open("rb") as file:
        found = list(_messages(file, name))
        shortest = min(length for _, length in found)
        starts = [0, *(offset + length for offset, length in found)]
        stops = [*(offset for offset, _ in found), path.stat().st_size]
        for start, stop in zip(starts, stops, strict=True):
            between = _read(file, start, min(stop - start, _SEARCH_BYTES))
            if not _is_heading_or_padding(between, stop, shortest):
                raise InputError(
                    f"{damaged(name, f'it has something other than GRIB after byte {start:,}')} "
                    "If it is whole, copy its messages to another file with ecCodes' grib_copy."
                )
    if re.fullmatch(rb"\0*(G|GR|GRI|GRIB.{0,3})", between, re.DOTALL):
        raise damaged(name, "its last message is incomplete")
    return found


def _read(file: BinaryIO, start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)


def _messages(file: BinaryIO, name: str) -> Iterator[tuple[int, int]]:
    end, size = 0, file.seek(0, 2)
    while start := _START.search(_read(file, end, _SEARCH_BYTES)):
        offset = end + start.start()
        length = _length(file, offset)
        end = offset + length
        if length < _SHORTEST_MESSAGE or end > size or _read(file, end - len(END), len(END)) != END:
            raise damaged(name, f"the message at byte {offset:,} is incomplete")
        yield offset, length


def _length(file: BinaryIO, offset: int) -> int:
    def number(start: int, width: int) -> int:
        return int.from_bytes(_read(file, offset + start, width), "big")

    if number(7, 1) == 2:
        return number(8, 8)
    length = number(4, 3)
    if length & 0x800000:
        # Beyond 8 MB ECMWF counts in words, and puts the remainder in the data section's length.
        place = 8 + number(8, 3)
        for is_present in (number(15, 1) & 0x80, number(15, 1) & 0x40):  # the grid, the bitmap
            place += number(place, 3) if is_present else 0
        if (remainder := number(place, 3)) < _WORD:
            return (length & 0x7FFFFF) * _WORD - remainder + len(END)
    return length


def _is_heading_or_padding(between: bytes, stop: int, shortest: int) -> bool:
    """Return whether bytes outside the messages, which end at `stop`, cannot be a lost message."""
    size = len(between)
    if size >= _SHORTEST_MESSAGE and between.rstrip(b"\0").endswith(END):
        return False  # a message that has lost its beginning
    fills_a_block = not any(between) and any(size < n and stop % n == 0 for n in _BLOCKS)
    return fills_a_block or size < min(max(shortest, _WORD), _SEARCH_BYTES)
