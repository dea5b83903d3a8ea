"""Part a message's reference time from the rest of its description, without ecCodes.

Most messages of a download differ from an earlier one only in that time, and ecCodes takes half a
millisecond to parse each.
"""

import hashlib
from datetime import UTC, datetime

from sfcflux.files.grib.octets import number_at
from sfcflux.files.grib.sections import edition_1_sections, sections

#: Codes for the units of time that have a fixed length.
_FIXED_UNITS = (0, 1, 2, 10, 11, 12)
#: GRIB 1's kinds of time range, and GRIB 2's templates, that end a fixed step after their start.
_STEPPED_RANGES, _STEPPED_TEMPLATES = (0, 1, 2, 3, 4, 10), (0, 1)


def kind_and_start(field: bytes) -> tuple[bytes, float] | None:
    """Return a digest of all that describes a field but its reference time; and that time [s].

    None means that the valid time does not follow the reference time by a fixed step.
    """
    kind: list[bytes | memoryview]
    if field[7] == 2:
        parts = dict(sections(field))
        origin, product = parts[1], parts[4]
        if number_at(product, 7, 2) not in _STEPPED_TEMPLATES or len(product) < 18:
            return None
        is_stepped = product[17] in _FIXED_UNITS
        year, rest = number_at(origin, 12, 2), origin[14:18]
        kind = [field[6:8], origin[:12], origin[18:], parts.get(2, b""), parts[3], product]
    else:
        if (found := edition_1_sections(field)) is None:
            return None
        product = found["product"]
        is_dated = product[12] <= 100  # a climatology has no year
        is_stepped = is_dated and product[17] in _FIXED_UNITS and product[20] in _STEPPED_RANGES
        year, rest = 100 * (product[24] - 1) + product[12], product[13:17]
        kind = [field[7:8], product[:12], product[17:24], product[25:], found.get("grid", b"")]
    try:
        month, day, hour, minute = rest
        start = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp()
    except ValueError:
        return None
    return (hashlib.sha256(b"".join(kind)).digest(), start) if is_stepped else None
