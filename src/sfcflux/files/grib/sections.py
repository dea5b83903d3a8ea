"""The sections of a GRIB message: whether they add up, and the fields that they make."""

from collections.abc import Iterator

from sfcflux.files.grib.framing import END, INDICATOR_BYTES

_BITMAP_SECTION, _DATA_SECTION = 6, 7
_BITMAP_FOLLOWS, _BITMAP_AS_BEFORE = 0, 254
#: The bytes that each section of GRIB 2 has at least.
_SHORTEST = {1: 21, 2: 5, 3: 14, 4: 9, 5: 11, 6: 6, 7: 5}
#: The sections that may follow each, where 0 is the indicator.
_SUCCESSORS = {0: {1}, 1: {2, 3}, 2: {3}, 3: {4}, 4: {5}, 5: {6}, 6: {7}, 7: {2, 3, 4}}


def sections(message: bytes) -> Iterator[tuple[int, memoryview]]:
    """Yield the sections of a GRIB 2 message, with their numbers."""
    start = INDICATOR_BYTES
    while start < len(message) - len(END):
        length = int.from_bytes(message[start : start + 4], "big")
        yield message[start + 4], memoryview(message)[start : start + length]
        start += max(length, 1)


def structural_fault(message: bytes) -> str | None:
    """Return what is wrong with a message's sections, if anything. ecCodes may crash on it."""
    if message[7] != 2:
        return None
    previous, end = 0, INDICATOR_BYTES
    for number, section in sections(message):
        if number not in _SUCCESSORS[previous] or len(section) < _SHORTEST[number]:
            return f"has no proper section after section {previous}"
        previous, end = number, end + len(section)
    if previous != _DATA_SECTION or end != len(message) - len(END):
        return "has sections that do not add up to its length"
    return None


def split_fields(message: bytes) -> list[bytes]:
    """Return a message of its own for each field in `message`.

    In GRIB 2 the later sections may repeat, and NCEP packs u and v together that way. The support
    that ecCodes has for this is a switch for the whole process, which threads cannot share.
    """
    if message[7] != 2:
        return [message]
    fields, bitmap = [], memoryview(b"")
    latest: dict[int, memoryview] = {}
    for number, section in sections(message):
        if number == _BITMAP_SECTION and section[5] == _BITMAP_FOLLOWS:
            bitmap = section
        reused = number == _BITMAP_SECTION and section[5] == _BITMAP_AS_BEFORE
        latest[number] = bitmap if reused else section
        if number == _DATA_SECTION:
            body = [latest[key] for key in sorted(latest)]
            total = INDICATOR_BYTES + sum(map(len, body)) + len(END)
            fields.append(b"".join([message[:8], total.to_bytes(8, "big"), *body, END]))
    return fields
