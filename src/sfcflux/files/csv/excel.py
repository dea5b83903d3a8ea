"""Excel workbooks. pandas reads the cells, which are then laid out like those of any table."""

import datetime
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any

import pandas as pd

from sfcflux.errors import InputError
from sfcflux.files.access import reading, require
from sfcflux.files.csv.reading import about, table_dataset
from sfcflux.files.csv.rows import text_rows
from sfcflux.files.sources import Datasets, ReadOptions, Source

_MODULES = {"openpyxl": "openpyxl", "calamine": "python_calamine"}
#: A sheet with fewer rows of numbers than this is taken for notes.
_FEWEST_ROWS = 2


def read_excel(sources: Sequence[Source], options: ReadOptions) -> Datasets:
    """Yield each workbook's fullest sheet, and any others with the same first row."""
    for source in sources:
        sheets = _sheets(source)
        counts = {title: _numbers_by_row(rows) for title, rows in sheets.items()}
        fullest = max(sheets, key=lambda title: sum(counts[title]))
        alike = [title for title in sheets if sheets[title][0] == sheets[fullest][0]]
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
                ds = table_dataset(text_rows(text, separator=","), options, notes)
            yield ds, source.name


def _sheets(source: Source) -> dict[str, list[list[Any]]]:
    """Return the cells of each sheet that has any."""
    with reading(source.name), source.path.open("rb") as file, warnings.catch_warnings():
        engine = "openpyxl" if file.read(2) == b"PK" else "calamine"  # the older .xls
        require(_MODULES[engine], extra="excel", name=source.name)
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        file.seek(0)
        frames = pd.read_excel(
            file, sheet_name=None, header=None, dtype=object, na_filter=False, engine=engine
        )
    sheets = {
        str(title): frame.to_numpy().tolist() for title, frame in frames.items() if frame.size
    }
    if not sheets:
        raise InputError(f"{source.name} has no cells in any sheet. Export it again.")
    return sheets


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
        return "" if cell != cell else repr(cell)
    text = " ".join(str(cell).split())
    return '"{}"'.format(text.replace('"', '""')) if "," in text or '"' in text else text
