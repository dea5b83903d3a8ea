"""Whether a message's grid is possible. On others, ecCodes crashes or takes all memory."""

import math

import numpy as np

from sfcflux.files import limits
from sfcflux.files.grib.octets import number_at, signed_at

_GAUSSIAN = {1: (4, 14, 24, 34), 2: (40, 41, 42, 43)}
_LATITUDE_LONGITUDE = (0, 1, 2, 3)
_NO_ROWS = "lacks the lengths of its grid's rows"
_MISSING = 2**32 - 1
#: A message with more points to the byte than this is of a constant field, and proves no size.
_POINTS_A_BYTE = 1000
#: The part of a Gaussian grid's spacing by which rounding may move a latitude.
_SLACK = 0.25
#: The first zero of Bessel's J0, which places the row nearest a pole; and ecCodes' tolerance [°].
_J0, _TOLERANCE = 2.404826, 1e-3


def edition_1_grid_fault(grid: memoryview, size: int) -> str | None:
    """Return what is wrong with the grid section of a GRIB 1 message of `size` bytes."""
    columns, rows = number_at(grid, 6, 2), number_at(grid, 8, 2)
    points, longest = columns * rows, 0
    if 2**16 - 1 in (columns, rows):  # the rows are of many lengths, which follow any levels
        start, count = grid[4] - 1 + 4 * grid[3], min(columns, rows)
        if not 32 <= start <= len(grid) - 2 * count:
            return _NO_ROWS
        lengths = np.frombuffer(grid, ">u2", count, start)
        points, longest = int(lengths.sum()), int(lengths.max(initial=0))
    if (fault := _size_fault(points, size)) or grid[5] not in _GAUSSIAN[1]:
        return fault
    first, last = (signed_at(grid, start, 3) / 1e3 for start in (10, 17))
    return _gaussian_fault(number_at(grid, 25, 2), rows, longest, first, last)


def edition_2_grid_fault(grid: memoryview, size: int) -> str | None:
    """Return what is wrong with the grid section of a GRIB 2 message of `size` bytes."""
    points, template = number_at(grid, 6, 4), number_at(grid, 12, 2)
    is_gaussian = template in _GAUSSIAN[2]
    rows, width, longest = number_at(grid, 34, 4), grid[10], 0
    is_reduced = width or number_at(grid, 30, 4) == _MISSING
    if is_reduced and (is_gaussian or template in _LATITUDE_LONGITUDE):
        start = len(grid) - rows * width
        if width not in (1, 2, 4) or start < 72:
            return _NO_ROWS
        lengths = np.frombuffer(grid, f">u{width}", rows, start)
        # A part of a Gaussian grid has the lengths of the whole rows.
        if lengths.sum() < points or (lengths.sum() > points and not is_gaussian):
            return "has rows that do not add up to its points"
        longest = int(lengths.max(initial=0))
    if (fault := _size_fault(points, size)) or not is_gaussian:
        return fault
    angle, parts = (number_at(grid, start, 4) % _MISSING for start in (38, 42))
    degrees = (angle or 1) / (parts or 10**6)
    first, last = (signed_at(grid, start, 4) * degrees for start in (46, 55))
    return _gaussian_fault(number_at(grid, 67, 4), rows, longest, first, last)


def _size_fault(points: int, size: int) -> str | None:
    is_constant = points > _POINTS_A_BYTE * size
    limit = limits.CONSTANT_GRIB_POINTS if is_constant else limits.GRIB_POINTS
    if points > limit:
        return f"has a grid of {points:,} points in {size:,} bytes; the limit is {limit:,} points"
    return None


def _gaussian_fault(n: int, rows: int, longest_row: int, first: float, last: float) -> str | None:
    """A grid has `n` rows from a pole to the equator. `first` and `last` are latitudes [°]."""
    spacing = 180 / (2 * n + 0.5)
    polemost = 90 - math.degrees(_J0 / math.hypot(2 * n + 0.5, 0.29))
    is_possible = (
        0 < n <= limits.GAUSSIAN_PARALLELS
        and (longest_row > 0 or abs(first) < polemost + _TOLERANCE)
        and rows <= 2 * n
        and longest_row <= 8 * n + 20
        and max(abs(first), abs(last)) <= 90
        and abs(abs(first - last) / spacing - (rows - 1)) < 1 + _SLACK
    )
    return None if is_possible else f"has rows that are not those of its Gaussian grid, N{n}"
