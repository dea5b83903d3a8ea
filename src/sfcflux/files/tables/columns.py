"""From the rows of data to columns of numbers or text."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.labels import is_identifier
from sfcflux.files.sources import GapCodes
from sfcflux.files.tables import cells
from sfcflux.files.tables.layout import Layout
from sfcflux.files.tables.parsing import parsed_columns
from sfcflux.files.tables.rows import Rows

#: Numbers that networks and loggers write for a gap.
FILL_VALUES = (-99999.0, -9999.99, -9999.9, -9999.0, -6999.0, -999.99, -999.9, -999.0)

_GUARD = re.compile(rf"^'|(?<=[;\t\n])'{cells.FORMULA_AHEAD}")


@dataclass(frozen=True, kw_only=True)
class TableColumn:
    """One column: float64 with NaN for gaps, or Python strings, which are empty for a gap."""

    name: str
    #: Its place in the table, counted from 1.
    place: int
    units: str
    #: The sensor's height [m], if the header states it.
    height: float | None
    values: NDArray[Any]
    #: The file's line number for each value.
    lines: NDArray[np.uint32]
    #: Text among the numbers, which is read as NaN, by position.
    non_numbers: dict[int, str]

    @property
    def is_text(self) -> bool:
        """Whether the column holds text."""
        return self.values.dtype.kind == "O"

    @property
    def attrs(self) -> dict[str, Any]:
        """What the header says about the column."""
        attrs = {"units": self.units or None, "sensor_height": self.height}
        return {key: value for key, value in attrs.items() if value is not None}

    def describe(self, position: int) -> str:
        """Return the place and content of a cell, to begin a message."""
        value = self.non_numbers.get(position, self.values[position])
        shown = repr(str(value)) if isinstance(value, str) else f"{value:.15g}"
        if shown in {"nan", "''"}:
            shown = "no value"
        return f"line {self.lines[position]} has {shown} in column {self.name!r}"


def read_columns(rows: Rows, layout: Layout, gaps: GapCodes) -> list[TableColumn]:
    """Return the columns that have a name or any value."""
    mark = _decimal_mark(rows, layout)
    widths = np.asarray(rows.widths)[layout.body]
    # Past the last name, and the usual width, every cell is known to be empty.
    named = max(place for place, name in enumerate(layout.names, start=1) if name)
    usual = int(np.bincount(widths).argmax())
    width = min(len(layout.names), int(widths.max()), max(named, usual))
    # pandas cannot take a comma as both separator and decimal mark.
    parser_mark = "." if mark == rows.separator else mark
    labels = [index for index in range(width) if is_identifier(layout.names[index])]
    lines = np.asarray(rows.lines)[layout.body]
    columns = []
    for index, values in enumerate(parsed_columns(rows, layout.body, width, parser_mark, labels)):
        name, units = layout.names[index], layout.units[index]
        is_text = values.dtype.kind == "O"
        if not name and (values == "" if is_text else np.isnan(values)).all():
            continue
        non_numbers: dict[int, str] = {}
        if index in labels and _are_text_labels(pd.unique(values).tolist()):
            values = _as_text([text.strip() for text in values])
        elif is_text:
            values, non_numbers, unit_in_cells = _convert(values, mark, gaps.words(name))
            units = unit_in_cells or units
        elif parser_mark != mark and (abs(np.modf(values)[0]) > 0).any():
            texts = np.array([rows.cells(row)[index] for row in layout.body], object)
            values, non_numbers, _ = _convert(texts, mark, ())
        if values.dtype.kind == "f":
            values[np.isin(values, FILL_VALUES)] = np.nan
        columns.append(
            TableColumn(
                name=name or f"column_{index + 1}",
                place=index + 1,
                units=units,
                height=layout.heights.get(index),
                values=values,
                lines=lines,
                non_numbers=non_numbers,
            )
        )
    return columns


def _decimal_mark(rows: Rows, layout: Layout) -> str:
    """Return the file's decimal mark. In 1.234 or 1,234 alone, it could part thousands."""
    batches = np.array_split(layout.body, layout.body.size // 2**14 + 1)
    commas = sum(rows.texts.joined(batch).count(b",") for batch in batches)
    separators = np.asarray(rows.widths)[layout.body].sum(dtype=int) - layout.body.size
    if rows.separator != ";" and commas == (separators if rows.separator == "," else 0):
        return "."
    doubtful: dict[str, str] = {}
    for start in range(0, len(layout.body), 50):
        seen = {
            cells.split_unit(cells.tidy(cell))[0]: row
            for row in reversed(layout.body[start : start + 50])
            for cell in rows.cells(row)
            if not cell.isdigit()
        }
        if mark := cells.evident_mark(seen):
            return mark
        for cell, row in seen.items():
            if (found := re.search("[.,]", cell)) and cells.possible_marks(cell):
                doubtful.setdefault(found[0], f"line {rows.lines[row]} has {cell!r}")
    customary = "," if rows.separator == ";" else "."
    for sign, place in doubtful.items():
        if sign != customary:
            raise InputError(
                f"{place}, and no number in the file shows whether {sign!r} marks decimals or "
                "thousands. Save it with commas between columns, decimal points and no "
                "thousands separators."
            )
    return customary


def _convert(
    texts: NDArray[Any], mark: str, gap_words: tuple[str, ...]
) -> tuple[NDArray[Any], dict[int, str], str]:
    """Return the values, non-numbers and unit of a column that is not just plain numbers."""
    codes, distinct = pd.factorize(texts)
    stripped = (text.strip() for text in distinct.tolist())
    written = ["" if cells.is_missing(text) or text in gap_words else text for text in stripped]
    originals = ["" if text == cells.BUOY_GAP else text for text in written]
    if _has_no_numbers(originals):
        return _as_text(written)[codes], {}, ""
    parted = [cells.split_unit(cells.tidy(text)) for text in originals]
    mark = cells.evident_mark(number for number, _ in parted) or mark
    counts = np.bincount(codes)
    votes: Counter[str] = Counter()
    for (number, suffix), count in zip(parted, counts, strict=True):
        if number and cells.to_number(number, mark) not in FILL_VALUES:
            votes[suffix] += count
    unit = votes.most_common(1)[0][0] if votes else ""
    in_unit = (number if suffix in {"", unit} else "" for number, suffix in parted)
    numbers = np.array([cells.to_number(number, mark) for number in in_unit], np.float64)
    is_word = np.isnan(numbers) & np.array([bool(text) for text in originals])
    is_fill = np.isin(numbers, FILL_VALUES)
    if counts[is_word].sum() > counts[~np.isnan(numbers) & ~is_fill].sum():
        return np.where(is_fill, "", _as_text(written))[codes], {}, ""
    non_numbers = {int(at): originals[codes[at]] for at in np.flatnonzero(is_word[codes])}
    return numbers[codes], non_numbers, unit


def _are_text_labels(distinct: list[str]) -> bool:
    """Tell labels, such as 0001 or "NA" beside "US", from numbers with gaps."""
    texts = [text.strip() for text in distinct]
    return any(cells.is_word(text) or re.fullmatch(r"0\d+|\d{16,}", text) for text in texts)


def _has_no_numbers(distinct: list[str]) -> bool:
    """Judge from a spread of cells, which spares long columns of dates a slow conversion."""
    spread = [text for text in distinct[:: len(distinct) // 200 + 1] if text]
    numbers = (cells.split_unit(cells.tidy(text))[0] for text in spread)
    return bool(spread) and not any(map(cells.possible_marks, numbers))


def _as_text(texts: list[str]) -> NDArray[Any]:
    """Drop the apostrophes that keep a cell, or a part of one, as text in a spreadsheet."""
    return np.array([_GUARD.sub("", text) for text in texts], dtype=object)
