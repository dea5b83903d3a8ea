"""The integers in a GRIB message. Octets are those of WMO Manual 306, FM 92, counted from 0."""

Octets = bytes | bytearray | memoryview


def number_at(octets: Octets, start: int, width: int) -> int:
    """Return the unsigned integer in `width` octets."""
    return int.from_bytes(octets[start : start + width], "big")


def signed_at(octets: Octets, start: int, width: int) -> int:
    """Return the integer whose first bit is its sign.

    >>> signed_at(b"\\x80\\x05", 0, 2)
    -5
    """
    sign, size = divmod(number_at(octets, start, width), 2 ** (8 * width - 1))
    return -size if sign else size
