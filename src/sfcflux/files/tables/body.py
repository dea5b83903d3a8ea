"""The rows of data, ready for pandas. One that looks like data is never left out without a word."""

import io
import re
from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from sfcflux.errors import InputError
from sfcflux.files.tables.cells import is_value, is_word, split_name
from sfcflux.files.tables.header import COLUMNS_OPTION, Header, heights_in
from sfcflux.files.tables.row_kinds import TIME_NAME, are_units
from sfcflux.files.tables.text import Row, Table, count_cells


@dataclass(frozen=True, kw_only=True)
class Body:
    """Rows of data that all have the same number of cells."""

    table: Table
    width: int
    #: The number of each row's line in the file.
    lines: Sequence[int]
    #: The comments that stood among the rows.
    comments: list[Row]

    def rows(self) -> Iterator[Row]:
        """Yield the rows, each with the number of its line in the file."""
        for line, row in zip(self.lines, self.table.rows(), strict=False):
            yield Row(line, row.text, row.separator)


def find_body(table: Table, header: Header, notes: list[str]) -> Body:
    """Return the rows of data, without comments, repeated headers, totals and closing remarks."""
    named = max(place for place, name in enumerate(header.names, start=1) if name)
    width = max(named, min(len(header.names), header.kinds.width))
    _check_above(header, notes)
    body = _clean_body(table, header, width) or _scanned_body(table, header, named, width, notes)
    _check_comments(body, header, table.is_spaced, notes)
    return body


def refuse_second_header(rows: Iterable[Row], header: Header) -> None:
    """Raise InputError if one of these rows gives the columns other names or units."""
    for row in rows:
        is_like_header = _shared_names(row.cells, header) or are_units(row.cells)
        if is_like_header and not header.kinds.is_data(row.cells):
            raise _second_header(row)


def _clean_body(table: Table, header: Header, width: int) -> Body | None:
    """Return the text below the header if it is nothing but whole rows, without reading them."""
    start = sum(map(len, islice(io.BytesIO(table.content), header.first_line - 1)))
    content, separator = table.content[start:], table.separator.encode()
    # With all other characters deleted, every line must be the same run of separators.
    others = bytes(set(range(256)) - set(b'\n"#`' + separator))
    outline = content.translate(None, others).replace(b'""', b"")
    outline += b"" if content.endswith(b"\n") else b"\n"
    count = outline.count(b"\n")
    if outline != (separator * (width - 1) + b"\n") * count:
        return None
    has_blank_row = re.search(rb'\n(?!\Z)[,;|" \t\xc2\xa0]*(\n|\Z)', content)
    has_header = any(f"\n{row.text}".encode() in content for row in header.rows)
    last = Row(0, content[content.rfind(b"\n", 0, -1) + 1 :].decode(), table.separator)
    if has_blank_row or has_header or header.kinds.is_footer(last.cells):
        return None
    lines = range(header.first_line, header.first_line + count)
    return Body(table=Table(content, table.separator), width=width, lines=lines, comments=[])


def _scanned_body(table: Table, header: Header, named: int, width: int, notes: list[str]) -> Body:
    """Go through the rows, leave out those that are no data, and name any that does not fit."""
    kinds, separator = header.kinds, table.separator
    repeated = {
        row.text
        for row in header.rows
        if not row.is_comment and (heights_in(row.cells) or not kinds.is_full_record(row.cells))
    }
    texts: deque[str] = deque()
    lines, comments = array("I"), []
    for row in table.rows():
        if row.line < header.first_line:
            continue
        if row.is_comment:
            comments.append(row)
        # A Campbell logger restates its program before each new header.
        elif row.text not in repeated and not row.text.startswith(('"TOA5"', "TOA5" + separator)):
            texts.append(row.text)
            lines.append(row.line)
    if not texts:
        raise InputError("found no rows of numbers below the header. Export the table again.")
    while len(texts) > 1 and kinds.is_footer(cells := Row(0, texts[-1], separator).cells):
        if 0 not in kinds.numeric and kinds.is_full_record(cells):  # it could be a station's name
            notes.append(f"line {lines[-1]} is taken for a total, and left out.")
        del texts[-1], lines[-1]
    content = io.BytesIO()
    for line in lines:
        text = texts.popleft()  # so that the table is not held once more
        if (count := count_cells(text, separator) or 0) != width:
            row = Row(line, text, separator)
            # NDBC added a column in the middle of its files for 2000.
            lacks_tide = table.is_spaced and header.names[count:] == ["TIDE"]
            if (count < named and not lacks_tide) or any(row.cells[named:]):
                refuse_second_header([row], header)
                raise _wrong_width(row, named, kinds.width, is_last=line == lines[-1])
            text = text.rsplit(separator, max(count - width, 0))[0] + separator * (width - count)
        content.write(f"{text}\n".encode())
    cleaned = Table(content.getvalue(), separator)
    return Body(table=cleaned, width=width, lines=lines, comments=comments)


def _wrong_width(row: Row, named: int, usual: int, *, is_last: bool) -> InputError:
    count = len(row.cells)
    if named == 1 or (count == usual < named and not is_last):
        fix = f"If that is no header, name the columns with {COLUMNS_OPTION}."
    elif count > named:
        fix = "Look for a separator within a value, such as a decimal comma, and quote it."
    elif is_last:
        fix = "The file seems cut short: copy it again, or delete that line."
    else:
        fix = "Complete or delete that line."
    return InputError(f"line {row.line} has {count} cells, but the header names {named}. {fix}")


def _second_header(row: Row) -> InputError:
    return InputError(
        f"line {row.line} is a second header, which differs from the first: {row.text[:60]!r}. "
        "Split the file there, and open the parts."
    )


def _shared_names(cells: list[str], header: Header) -> int:
    names = {split_name(name)[0].lower() for name in header.names if is_word(name)}
    return len(names & {split_name(cell)[0].lower() for cell in cells})


def _check_above(header: Header, notes: list[str]) -> None:
    """Look for data above the first row that was taken for data, as where a log starts anew."""
    rows = [row for row in header.rows if not row.is_comment and not heights_in(row.cells)]
    names = header.names_row
    if names is None or names.is_comment:
        records = [row for row in rows if all(map(is_value, row.cells))]
        _note_left_out(records, "has too few or too many cells", notes)
        return
    above = [row for row in rows if row.line < names.line]
    for row, following in pairwise(above):
        is_like_header = 2 * _shared_names(row.cells, header) > len(row.cells) > 1
        if is_like_header and header.kinds.is_data(following.cells):
            raise _second_header(names)
    records = [row for row in above if header.kinds.is_full_record(row.cells)]
    _note_left_out(records, "lies above the header", notes)
    below = (row for row in rows if row.line > names.line and not are_units(row.cells))
    records = [row for row in below if _has_values(row.cells)]
    _note_left_out(records, "is taken for a part of the header", notes)


def _check_comments(body: Body, header: Header, is_spaced: bool, notes: list[str]) -> None:
    """Look among the comments for rows of data, and for a header that changes their meaning."""
    known = [row.cells for row in header.rows]
    records = []
    for row in (*(row for row in header.rows if row.is_comment), *body.comments):
        is_new = row.cells not in known and row.line < body.lines[-1]
        if len(row.cells) == header.kinds.width > 1 and header.kinds.is_full_record(row.cells):
            records.append(row)
        elif is_new and _renames(row.cells, header, is_spaced):
            raise _second_header(row)
    _note_left_out(records, "is marked as a comment", notes)


def _renames(cells: list[str], header: Header, is_spaced: bool) -> bool:
    """Tell names or units from a remark, whose words look like cells where spaces part them."""
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or _has_values(cells):
        return False
    has_time = not is_spaced and any(TIME_NAME.search(c) and " " not in c for c in cells)
    if len(cells) == len(header.names) and (has_time or are_units(cells)):
        return True
    return 2 * _shared_names(cells, header) > len(filled)


def _has_values(cells: list[str]) -> bool:
    """In a row of units, "1" means dimensionless."""
    return any(is_value(cell) and cell != "1" for cell in cells)


def _note_left_out(rows: list[Row], reason: str, notes: list[str]) -> None:
    if rows:
        more = f", like {len(rows) - 1} more" if len(rows) > 1 else ""
        notes.append(f"line {rows[0].line} holds data but {reason}, and is left out{more}.")
