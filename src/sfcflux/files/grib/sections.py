"""The sections of a GRIB message: whether they add up, and the fields that they make."""

from collections.abc import Iterator

from sfcflux.files.grib.framing import END, INDICATOR_BYTES
from sfcflux.files.grib.geometry import edition_1_grid_fault, edition_2_grid_fault
from sfcflux.files.grib.octets import number_at

_BITMAP_SECTION, _DATA_SECTION = 6, 7
_BITMAP_FOLLOWS, _BITMAP_AS_BEFORE, _NO_BITMAP = 0, 254, 255
#: The bytes that each section of GRIB 2 has at least.
_SHORTEST = {1: 21, 2: 5, 3: 14, 4: 9, 5: 11, 6: 6, 7: 5}
#: The sections that may follow each, where 0 is the indicator.
_SUCCESSORS = {0: {1}, 1: {2, 3}, 2: {3}, 3: {4}, 4: {5}, 5: {6}, 6: {7}, 7: {2, 3, 4}}
#: GRIB 2's grids that state their rows and columns in the same place, and those that have none.
_ROW_TEMPLATES = (0, 1, 2, 3, 10, 20, 30, 31, 40, 41, 42, 43, 90, 110, 140)
_SPECTRAL_TEMPLATES = (50, 51, 52, 53, 61, 62, 63)
#: Flags of GRIB 1's data section.
_SPECTRAL_FLAG, _COMPLEX_FLAG = 0x80, 0x40
_UNEVEN = "has sections that do not add up to its length"
_MISCOUNTED = "has not as many values as points"


def sections(message: bytes) -> Iterator[tuple[int, memoryview]]:
    """Yield the sections of a GRIB 2 message, with their numbers."""
    start = INDICATOR_BYTES
    while start < len(message) - len(END):
        length = number_at(message, start, 4)
        yield message[start + 4], memoryview(message)[start : start + length]
        start += max(length, 1)


def structural_fault(message: bytes) -> str | None:
    """Return how a message contradicts itself, if it does. ecCodes may abort on such a one."""
    if message[7] != 2:
        return _edition_1_fault(message)
    previous, end = 0, INDICATOR_BYTES
    latest: dict[int, memoryview] = {}
    for number, section in sections(message):
        if number not in _SUCCESSORS[previous] or len(section) < _SHORTEST[number]:
            return f"has no proper section after section {previous}"
        previous, end, latest[number] = number, end + len(section), section
        if number == _DATA_SECTION and not _counts_agree(latest):
            return _MISCOUNTED
        if number == _DATA_SECTION and (fault := edition_2_grid_fault(latest[3], len(message))):
            return fault
    return None if previous == _DATA_SECTION and end == len(message) - len(END) else _UNEVEN


def _counts_agree(latest: dict[int, memoryview]) -> bool:
    """Compare the points of a GRIB 2 field's grid, its bitmap and its data."""
    grid, packing, bitmap, data = (latest[number] for number in (3, 5, 6, 7))
    points, template = number_at(grid, 6, 4), number_at(grid, 12, 2)
    values = number_at(packing, 5, 4)
    if template in _SPECTRAL_TEMPLATES:
        return True
    columns, rows = number_at(grid, 30, 4), number_at(grid, 34, 4)
    if template in _ROW_TEMPLATES and 2**32 - 1 not in (columns, rows) and columns * rows != points:
        return False
    if bitmap[5] == _BITMAP_FOLLOWS and 8 * (len(bitmap) - 6) < points:
        return False
    if bitmap[5] == _NO_BITMAP and values != points:
        return False
    is_simple = number_at(packing, 9, 2) == 0
    bits = number_at(packing, 19, 1) if is_simple else 0
    return values <= points and values * bits <= 8 * (len(data) - 5)


def edition_1_sections(message: bytes) -> dict[str, memoryview] | None:
    """Return the sections of a GRIB 1 message by name, or None if they do not fit into it."""
    rest = memoryview(message)[8 : -len(END)]
    found = {}
    # The first section's flags say whether there are a grid and a bitmap.
    for name, flag, shortest in (("product", 0, 28), ("grid", 0x80, 32), ("bitmap", 0x40, 6)):
        if not flag or message[15] & flag:
            length = number_at(rest, 0, 3)
            if not shortest <= length < len(rest):
                return None
            found[name], rest = rest[:length], rest[length:]
    return found | {"data": rest} if len(rest) >= 11 else None


def _edition_1_fault(message: bytes) -> str | None:
    if (found := edition_1_sections(message)) is None:
        return _UNEVEN
    rest = found["data"]
    is_long = len(message) >= 2**23  # then the data section's length has another meaning
    if not (is_long or 11 <= number_at(rest, 0, 3) <= len(rest)):
        return _UNEVEN
    grid = found.get("grid")
    if grid is None or rest[3] & _SPECTRAL_FLAG:
        return None
    columns, rows = number_at(grid, 6, 2), number_at(grid, 8, 2)
    if 2**16 - 1 in (columns, rows):  # the rows are of many lengths
        return edition_1_grid_fault(grid, len(message))
    if "bitmap" in found:
        is_predefined = number_at(found["bitmap"], 4, 2) != 0
        fits = is_predefined or columns * rows <= 8 * (len(found["bitmap"]) - 6)
    else:
        bits = 0 if rest[3] & _COMPLEX_FLAG else rest[10]
        fits = columns * rows * bits <= 8 * ((len(rest) if is_long else number_at(rest, 0, 3)) - 11)
    return edition_1_grid_fault(grid, len(message)) if fits else _MISCOUNTED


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
