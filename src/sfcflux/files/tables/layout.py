"""Which rows of a file are names, units, heights and data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.labels import is_identifier
from sfcflux.files.tables.body import data_rows
from sfcflux.files.tables.cells import is_missing, is_unit, is_value, split_name
from sfcflux.files.tables.height_row import find_height_row
from sfcflux.files.tables.row_kinds import TIME_NAME, ColumnKinds, are_units
from sfcflux.files.tables.rows import SAMPLE_ROWS, Rows, split


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A table's header, and where its data are."""

    #: The cells of the row of names, as they were written.
    header: list[str]
    #: One for each column; empty where the header has none.
    names: list[str]
    units: list[str]
    #: The sensors' heights [m], by the index of their column.
    heights: dict[int, float]
    kinds: ColumnKinds
    #: Indices of the rows that hold data, and the line number of the first.
    body: NDArray[np.intp]
    first_line: int


def find_layout(rows: Rows, given: Sequence[str] | None, notes: list[str]) -> Layout:
    """Return the header and the data rows. Names that are `given` take the place of the file's."""
    sample = [rows.cells(row) for row in range(min(len(rows.texts), SAMPLE_ROWS))]
    kinds = ColumnKinds.of(sample)
    if not kinds.numeric:
        raise InputError(
            f"found no rows of numbers below a header; line {rows.lines[0]} is "
            f"{rows.texts[0][:60]!r}. Give a table with column names above its values."
        )
    height_row, heights = find_height_row(sample, kinds)
    if height_row is not None:
        sample[height_row] = []
    start, header, units_row = _find_header(rows, sample, kinds)
    if given is not None:
        start, header, units_row = _given_header(rows, sample, kinds, given, start, units_row)
    elif not header:
        raise InputError(
            f"found no row of column names above the values; line {rows.lines[start]} is "
            f"{rows.texts[start][:60]!r}. Name its {kinds.width} columns with "
            "columns=[<name>, ...], or add a first line that does."
        )
    names, units = _names_and_units(header, units_row, heights)
    body = data_rows(rows, start, header, names, kinds, notes, height_row)
    return Layout(
        header=header,
        names=names,
        units=units,
        heights=heights,
        kinds=kinds,
        body=body,
        first_line=rows.lines[start],
    )


def _find_header(
    rows: Rows, sample: list[list[str]], kinds: ColumnKinds
) -> tuple[int, list[str], list[str]]:
    """Return the first row of data, and the cells of the rows of names and of units, if any."""
    if sample[0][:1] == ["TOA5"] and len(sample) > 4:  # Campbell: station, names, units, processing
        return 4, sample[1], sample[2]
    candidates: list[int] = []
    for row, cells in enumerate(sample):
        if candidates and kinds.is_data(cells):
            is_metadata = kinds.width not in (len(cells), len(sample[candidates[-1]])) and any(
                len(later) == kinds.width and kinds.could_be_names(later) for later in sample[row:]
            )
            if not is_metadata:
                names = _names_row(sample[:row], candidates)
                labelled = (at for at in range(names + 1, row) if kinds.is_labelled(sample[at]))
                start = next(labelled, row)
                units = _units_row(sample[names + 1 : start])
                return start, sample[names], units or _commented_units(rows, start, kinds.width)
            candidates.clear()
        elif kinds.could_be_names(cells):
            candidates.append(row)
    start = 0 if sample[0] else 1  # a row of heights has been emptied
    above = [line for line in rows.comments if line < rows.lines[0]][-2:]
    commented = [split(rows.comment(line), rows.separator) for line in above]
    candidates = [
        row
        for row, cells in enumerate(commented)
        if len(cells) == rows.widths[0] and kinds.could_be_names(cells)
    ]
    if not candidates:
        return start, [], []
    names = _names_row(commented, candidates)
    return start, commented[names], _units_row(commented[names + 1 :])


def _commented_units(rows: Rows, start: int, width: int) -> list[str]:
    """Return the units in a comment between the header and the first row of data."""
    between = (line for line in rows.comments if rows.lines[start - 1] < line < rows.lines[start])
    commented = (split(rows.comment(line), rows.separator) for line in between)
    return next((cells for cells in commented if len(cells) == width and are_units(cells)), [])


def _given_header(
    rows: Rows,
    sample: list[list[str]],
    kinds: ColumnKinds,
    given: Sequence[str],
    start: int,
    units_row: list[str],
) -> tuple[int, list[str], list[str]]:
    """Return the same as `_find_header`, for a table whose names the user has given."""

    def is_record(cells: list[str]) -> bool:
        # Names differ from each other, whereas "ERR" or a gap recurs, and a number is no name.
        is_spoilt = (len(set(cells)) < len(cells) and all(cells)) or any(map(is_value, cells))
        if kinds.is_labelled(cells) and all(map(is_missing, cells[1:])):
            return True
        if len(cells) == kinds.width and is_spoilt and not are_units(cells):
            return not kinds.dated or kinds.has_date(cells)
        return kinds.is_data(cells) and (len(cells) == kinds.width or kinds.has_date(cells))

    start = next((row for row, cells in enumerate(sample) if is_record(cells)), start)
    cells = sample[start]
    if not len(given) <= len(cells) or any(cells[len(given) :]):
        raise InputError(
            f"columns= gives {len(given)} names, but line {rows.lines[start]} has {len(cells)} "
            f"cells, starting with {cells[0]!r}. Give one name for each."
        )
    has_units = len(units_row) == len(cells) and are_units(units_row)
    return start, list(given), units_row if has_units else []


def _names_row(above: list[list[str]], candidates: list[int]) -> int:
    """Tell the names from titles, groups, descriptions and units."""

    def likeness(row: int) -> tuple[bool, bool, bool, bool, bool, int]:
        filled = [cell for cell in above[row] if cell]
        return (
            not are_units(filled),
            # Names recur above a row of heights, which has been emptied.
            len(set(filled)) == len(filled) or above[row + 1 : row + 2] == [[]],
            any(TIME_NAME.search(cell) or is_identifier(cell) for cell in filled),
            2 * sum(" " in cell for cell in filled) < len(filled),
            2 * len(filled) > len(above[row]),
            row,
        )

    return max(candidates, key=likeness)


def _units_row(below_names: list[list[str]]) -> list[str]:
    below = [cells for cells in below_names if cells]
    return next(filter(are_units, below), below[0] if below else [])


def _names_and_units(
    header: list[str], units_row: list[str], heights: dict[int, float]
) -> tuple[list[str], list[str]]:
    parted = [split_name(cell) for cell in header]
    taken = Counter(name for name, _ in parted)
    names, units = [], []
    for column, (cell, (name, unit)) in enumerate(zip(header, parted, strict=True)):
        below = units_row[column] if column < len(units_row) else ""
        if is_missing(below) or (is_unit(unit) and not is_unit(below)):
            below = ""
        if name and taken[name] > 1 and column in heights:
            name = f"{name}_{heights[column]:g}m"
        elif taken[name] > 1 or (below and not is_unit(unit)):
            name = cell  # brackets tell the columns apart, or the units stand below
        names.append(name)
        unit = re.sub(r"^[\[(](.*)[\])]$", r"\1", below or unit).strip()
        units.append("" if is_missing(unit) else unit)
    if not any(names):
        raise InputError("no column has a name. Name them with columns=[<name>, ...].")
    return names, units
