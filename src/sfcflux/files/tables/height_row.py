"""A row of the header that gives each sensor's height, as wind-energy tables have."""

import re

from sfcflux.files.tables import cells as cell_kinds
from sfcflux.files.tables.row_kinds import ColumnKinds

_LABEL = re.compile(
    r"((sensor|measure\w*|instrument)[ _])?(heights?|h[oö]e?he|z|level)([ _]?a\.?g\.?l\.?)?"
    r"[ _]*(?:in )?[\[(]?(?P<unit>c?m|ft)?[\])]?:?",
    re.I,
)
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048}


def find_height_row(
    sample: list[list[str]], kinds: ColumnKinds
) -> tuple[int | None, dict[int, float]]:
    """Return the row of heights if there is one, and the heights [m] by column."""
    names: list[str] = []
    for row, cells in enumerate(sample[:-1]):
        if heights := _heights(cells, kinds, names):
            # Above the names, a single height is a line of metadata and belongs to no column.
            is_above = len(heights) > 1 and len(sample[row + 1]) == len(cells)
            is_below_a_comment = not row and kinds.is_full_record(sample[1]) and any(cells[:1])
            if (
                len(names) == len(cells)
                or is_below_a_comment
                or (is_above and kinds.could_be_names(sample[row + 1]))
            ):
                return row, heights
        if kinds.is_full_record(cells):
            break
        if len(cells) == kinds.width and kinds.could_be_names(cells):
            names = names or cells
    return None, {}


def _heights(cells: list[str], kinds: ColumnKinds, names: list[str]) -> dict[int, float]:
    label = _LABEL.fullmatch(cells[0])
    # Under a column of text, "z" or an empty cell may be a station.
    if label and 0 not in kinds.numeric and "height" not in cells[0].lower():
        return {}
    if not label and (cells[0] or 0 not in kinds.numeric):
        return {}
    heights, with_units = {}, True
    for column, cell in enumerate(cells[1:], start=1):
        if cell_kinds.is_missing(cell):
            continue
        parts = re.fullmatch(r"(-?\d+(?:[.,]\d+)?) ?(c?m|ft)?", cell)
        if not parts:
            return {}
        with_units &= bool(parts[2])
        unit = parts[2] or (label and label["unit"]) or ""
        heights[column] = float(parts[1].replace(",", ".")) * _METRES[unit.lower()]
    # With no label it could be data that lack their time, unless names recur or units are given.
    filled = [name for name in names if name]
    return heights if label or with_units or len(set(filled)) < len(filled) else {}
