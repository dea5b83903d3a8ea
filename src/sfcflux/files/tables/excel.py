"""Excel workbooks. Their cells are laid out like those of any table."""

import datetime
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any, BinaryIO

import pandas as pd

from sfcflux.errors import InputError
from sfcflux.files import limits
from sfcflux.files.access import require
from sfcflux.files.archives import check_expansion
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.files.tables.reading import about, table_dataset
from sfcflux.files.tables.text import Table

#: A sheet with fewer rows of numbers than this is taken for notes.
_FEWEST_ROWS = 2

#: The title and the rows of each.
Sheets = Iterator[tuple[str, Iterable[list[Any]]]]


def read_excel(source: Source, options: ReadOptions) -> Datasets:
    """Yield a workbook's fullest sheet, and any others with the same first row."""
    sheets = _sheets(source)
    counts = {title: _numbers_by_row(rows) for title, rows in sheets.items()}
    fullest = max(sheets, key=lambda title: sum(counts[title]))
    tops = {title: _first_row(rows) for title, rows in sheets.items()}
    alike = [title for title in sheets if tops[title] == tops[fullest]]
    others = [
        repr(title)
        for title in sheets
        if title not in alike and sum(n > 1 for n in counts[title]) >= _FEWEST_ROWS
    ]
    for title in (title for title in alike if title == fullest or any(counts[title])):
        with about(f"{source.name}, sheet {title!r}") as notes:
            if others and title == fullest:
                notes.append(
                    f"this sheet is the fullest, and {', '.join(others)} left out. "
                    "To use another, save it as CSV."
                )
            text = "\n".join(",".join(map(_cell_text, row)) for row in sheets[title])
            ds = table_dataset(Table(text.encode(), ","), options, notes)
        yield ds


def _sheets(source: Source) -> dict[str, list[list[Any]]]:
    """Return the cells of each sheet that has any."""
    with source.path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        read = _xlsx_sheets if file.read(2) == b"PK" else _xls_sheets
        file.seek(0)
        sheets = {
            title: cells
            for title, rows in read(file, source.name)
            if (cells := _rectangle(rows, f"{source.name}, sheet {title!r}"))
        }
        if not sheets:
            raise InputError(f"{source.name} has no cells in any sheet. Export it again.")
        file.seek(0)
        book = require("python_calamine", extra="excel", name=source.name).load_workbook(file)
    for title, rows in sheets.items():
        # calamine sets memory aside for empty rows too.
        if len(rows) * max(map(len, rows)) <= limits.SHEET_CELLS:
            sheet = book.get_sheet_by_name(title, load_merged_cells=True)
            _fill_merged(rows, sheet.merged_cell_ranges or [])
    return sheets


def _fill_merged(rows: list[list[Any]], ranges: Iterable[Any]) -> None:
    """Repeat a cell that spans several rows of data in each, as pandas saves an index."""
    for (top, column), (bottom, _) in ranges:
        spanned = [row for row in rows[top : bottom + 1] if column < len(row)]
        counts = _numbers_by_row(spanned)
        # In a header, numbers stand at most in one lower row: that of the heights.
        if any(counts[:1]) or sum(map(bool, counts)) > 1:
            for row in spanned[1:]:
                row[column] = spanned[0][column]


def _xlsx_sheets(file: BinaryIO, name: str) -> Sheets:
    openpyxl = require("openpyxl", extra="excel", name=name)
    with zipfile.ZipFile(file) as archive:
        check_expansion(archive, name, "If you trust it, save its table as CSV.")
    for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # those stated are often wrong
        yield sheet.title, (list(map(_value, row)) for row in sheet.rows)


def _value(cell: Any) -> Any:
    if cell.data_type == "e":  # such as #DIV/0!
        return float("nan")
    return "" if cell.value is None else cell.value


def _xls_sheets(file: BinaryIO, name: str) -> Sheets:
    require("python_calamine", extra="excel", name=name)
    frames = pd.read_excel(
        file, sheet_name=None, header=None, dtype=object, na_filter=False, engine="calamine"
    )
    return ((str(title), frame.to_numpy().tolist()) for title, frame in frames.items())


def _rectangle(rows: Iterable[list[Any]], sheet: str) -> list[list[Any]]:
    """Return rows of one width, as far as the last cell that is filled. An empty row is []."""
    kept, width, filled, seen = [], 0, 0, 0
    fix = "Delete any stray or formatted cells far from the table, or save the table as CSV."
    for row in rows:
        seen += len(row) or 1
        while row and row[-1] == "":
            row.pop()
        kept.append(row)
        width, filled = max(width, len(row)), filled + bool(row)
        limits.check(width, limits.TABLE_COLUMNS, f"{sheet} has {{}} columns", fix)
        cells = max(seen, width * filled)
        limits.check(cells, limits.SHEET_CELLS, f"{sheet} has at least {{}} cells", fix)
    return [row and row + [""] * (width - len(row)) for row in kept] if width else []


def _first_row(rows: list[list[Any]]) -> list[Any]:
    """Return the filled cells of the first row that has any."""
    return [cell for cell in next(filter(None, rows)) if cell != ""]


def _numbers_by_row(rows: list[list[Any]]) -> list[int]:
    return [sum(isinstance(cell, Real | datetime.datetime) for cell in row) for row in rows]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        # Times that were filled down a column drift by some milliseconds.
        stamp = pd.Timestamp(cell)
        whole = stamp.round("s")
        return (whole if abs(stamp - whole) < pd.Timedelta(20, "ms") else stamp).isoformat()
    if isinstance(cell, datetime.time):
        return cell.isoformat()
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, Real):
        return "" if cell != cell else repr(cell).removesuffix(".0")
    text = " ".join(str(cell).split())
    return '"{}"'.format(text.replace('"', '""')) if "," in text or '"' in text else text
