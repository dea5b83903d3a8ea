"""Which rows are data. One that looks like data is never left out without a word."""

import heapq
import re
from array import array
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.tables.cells import is_date, is_value, is_word, split_name
from sfcflux.files.tables.row_kinds import TIME_NAME, ColumnKinds, are_units
from sfcflux.files.tables.rows import SAMPLE_ROWS, Rows, split

_TOTAL = re.compile(r"((grand |sub)?totals?|sum(me)?):?", re.I)
_STATISTIC = re.compile(r"(mean|average|avg|min|max|count):?", re.I)


def with_hash_labels(rows: Rows) -> Rows:
    """Take rows such as ``#1,2020-01-01,5`` for data, where the first column holds labels."""
    marked = {
        line: cells
        for line, text in rows.comments.items()
        if line > rows.lines[0] and re.match(r'"?#[^\s#]', text)
        if (cells := split(text, rows.separator))[1:] and not is_date(cells[0][1:])
        if any(map(is_value, cells[1:]))
    }
    if not marked:
        return rows
    width = Counter(map(len, marked.values())).most_common(1)[0][0]
    alike = [row for row, own in enumerate(rows.widths) if own == width]
    header = next(
        (row for row in alike[:SAMPLE_ROWS] if not any(map(is_value, rows.cells(row)))), None
    )
    if header is None:
        return rows
    firsts = {rows.cells(row)[0] for row in alike if row > header}
    numbered = {cells[0][1:] for cells in marked.values() if is_value(cells[0][1:])}
    if any(map(is_value, firsts)) or (
        numbered and not firsts and TIME_NAME.search(rows.cells(header)[0])
    ):
        return rows  # the first column holds values, so these rows were commented out
    lines = {
        line
        for line, cells in marked.items()
        if len(cells) == width and line > rows.lines[header] and cells[0][1:] not in firsts
    }
    comments = {line: text for line, text in rows.comments.items() if line not in lines}
    merged = Rows(separator=rows.separator, spaced=rows.spaced, comments=comments)
    for row in heapq.merge(
        zip(rows.lines, rows.texts, rows.widths, strict=True),
        ((line, rows.comments[line], width) for line in sorted(lines)),
    ):
        merged.append(*row)
    return merged


def data_rows(
    rows: Rows,
    start: int,
    header: list[str],
    names: list[str],
    kinds: ColumnKinds,
    notes: list[str],
    height_row: int | None = None,
) -> NDArray[np.intp]:
    """Return the rows from `start` on, without repeated headers, totals and closing remarks."""
    _check_above(rows, start, header, kinds, notes, height_row)
    _check_comments(rows, start, header, kinds, notes)
    repeated = {
        rows.texts[row]
        for row in range(start)
        if row == height_row or not kinds.is_full_record(rows.cells(row))
    }
    body = array("q", (r for r in range(start, len(rows.texts)) if rows.texts[r] not in repeated))
    if rows.cells(0)[:1] == ["TOA5"]:  # a logger restates its program before each new header
        body = array("q", (r for r in body if not rows.texts[r].lstrip('"').startswith("TOA5")))
    if not body:
        raise InputError("found no rows of numbers below the header. Export the table again.")
    while len(body) > 1 and _is_footer(cells := rows.cells(body[-1]), kinds):
        if 0 not in kinds.numeric and kinds.is_full_record(cells):  # it could be a station's name
            notes.append(f"line {rows.lines[body[-1]]} is taken for a total, and left out.")
        body.pop()
    _check_widths(rows, body, header, names, kinds)
    return np.asarray(body, np.intp)


def refuse_second_header(rows: Rows, row: int, header: list[str], kinds: ColumnKinds) -> None:
    """Raise InputError if a row among the data gives the columns other names or units."""
    cells = rows.cells(row)
    if not kinds.is_data(cells) and (_shared_names(cells, header) or are_units(cells)):
        raise _second_header(rows.lines[row], rows.texts[row])


def _second_header(line: int, text: str) -> InputError:
    return InputError(
        f"line {line} is a second header, which differs from the first: {text[:60]!r}. "
        "Split the file there, and open the parts."
    )


def _shared_names(cells: list[str], header: list[str]) -> int:
    ours, theirs = (
        {split_name(cell)[0].lower() for cell in row if is_word(cell)} for row in (cells, header)
    )
    return len(ours & theirs)


def _check_above(
    rows: Rows,
    start: int,
    header: list[str],
    kinds: ColumnKinds,
    notes: list[str],
    height_row: int | None,
) -> None:
    """Look for data above the header, where a log has started anew."""
    above = [rows.cells(row) for row in range(start)]
    if header not in above:  # it is a comment, or the user's
        records = [
            rows.lines[row]
            for row, cells in enumerate(above)
            if row != height_row and not are_units(cells) and all(map(is_value, cells))
        ]
        _note_left_out(records, "has too few or too many cells", notes)
        return
    place = above.index(header)
    for row, cells in enumerate(above[: max(place - 1, 0)]):
        if 2 * _shared_names(cells, header) > len(cells) > 1 and kinds.is_data(above[row + 1]):
            raise _second_header(rows.lines[place], rows.texts[place])
    records = [
        rows.lines[row]
        for row in range(place)
        if row != height_row and kinds.is_full_record(above[row])
    ]
    _note_left_out(records, "lies above the header", notes)
    # In a row of units, "1" means dimensionless.
    spoilt = [
        rows.lines[row]
        for row in range(place + 1, start)
        if row != height_row and any(is_value(cell) and cell != "1" for cell in above[row])
        if not are_units(above[row])
    ]
    _note_left_out(spoilt, "is taken for a part of the header", notes)


def _check_comments(
    rows: Rows, start: int, header: list[str], kinds: ColumnKinds, notes: list[str]
) -> None:
    """Look among the comments for rows of data, and for a header that changes their meaning."""
    first_line = rows.lines[start]
    known = [rows.cells(row) for row in range(start)]
    records = []
    for line in rows.comments:
        cells = split(rows.comment(line), rows.separator)
        if len(cells) == kinds.width > 1 and kinds.is_full_record(cells):
            records.append(line)
        elif line < first_line:
            known.append(cells)
        elif line < rows.lines[-1] and cells not in known and _renames(cells, header, rows.spaced):
            raise _second_header(line, rows.comments[line])
    _note_left_out(records, "is marked as a comment", notes)


def _renames(cells: list[str], header: list[str], spaced: bool) -> bool:
    """Tell names or units from a remark, whose words look like cells where spaces part them."""
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or any(is_value(cell) and cell != "1" for cell in cells):
        return False
    if len(cells) == len(header):
        has_time = not spaced and any(TIME_NAME.search(c) and " " not in c for c in cells)
        if has_time or are_units(cells):
            return True
    return 2 * _shared_names(cells, header) > len(filled)


def _note_left_out(lines: list[int], reason: str, notes: list[str]) -> None:
    if lines:
        more = f", like {len(lines) - 1} more" if len(lines) > 1 else ""
        notes.append(f"line {lines[0]} holds data but {reason}, and is left out{more}.")


def _is_footer(cells: list[str], kinds: ColumnKinds) -> bool:
    """Return whether a row at the end is a total or a closing remark."""
    filled = [cell for cell in cells if cell]
    if not filled or not is_word(filled[0]) or kinds.has_date(cells):
        return False
    if len(filled) == 1 and len(kinds.numeric) > 1 and " " in filled[0]:
        return True
    # Under a column of labels, and with no date to be missed, "max" is a label like any other.
    is_label = 0 not in kinds.numeric and not kinds.dated and kinds.is_full_record(cells)
    return bool(_TOTAL.fullmatch(filled[0]) or (_STATISTIC.fullmatch(filled[0]) and not is_label))


def _check_widths(
    rows: Rows, body: Sequence[int], header: list[str], names: list[str], kinds: ColumnKinds
) -> None:
    """Refuse rows whose cells cannot be matched to the names. Empty cells at the end are fine."""
    named = max(column for column, name in enumerate(names, start=1) if name)
    usual = Counter(rows.widths[row] for row in body).most_common(1)[0][0]
    for row in body:
        width = rows.widths[row]
        # A separator that ends the header as well as the rows names no column.
        if named <= width <= len(names) and width <= usual:
            continue
        if width >= named and not any(rows.cells(row)[named:]):
            continue
        if names[width:] == ["TIDE"] and rows.spaced:
            continue  # NDBC added this column in the middle of its files for 2000
        refuse_second_header(rows, row, header, kinds)
        are_all_short = width < named and all(rows.widths[other] == width for other in body)
        if named == 1 < width or (are_all_short and row != body[-1]):
            fix = "If that is no header, name the columns with columns=[<name>, ...]."
        elif width > named:
            fix = "Look for a separator within a value, such as a decimal comma, and quote it."
        elif row == body[-1]:
            fix = "The file seems cut short: copy it again, or delete that line."
        else:
            fix = "Complete or delete that line."
        raise InputError(
            f"line {rows.lines[row]} has {width} cells, but the header names {named}. {fix}"
        )
