"""From the rows of data to columns of numbers or text."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.labels import is_identifier
from sfcflux.files.sources import GapCodes
from sfcflux.files.tables import cells
from sfcflux.files.tables.body import Body, refuse_second_header
from sfcflux.files.tables.header import Header
from sfcflux.files.tables.row_kinds import TIME_NAME

#: Numbers that networks and loggers write for a gap.
FILL_VALUES = (-99999.0, -9999.99, -9999.9, -9999.0, -6999.0, -999.99, -999.9, -999.0)

_GAP_SPELLINGS = sorted(
    {case(word) for word in cells.MISSING_WORDS for case in (str, str.upper, str.title)} | {"NaN"}
)
#: The apostrophes that keep a cell, or a part of one, as text in a spreadsheet.
_APOSTROPHE = re.compile(rf"^'|(?<=[;\t\n])'{cells.FORMULA_AHEAD}")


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
    lines: Sequence[int]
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


def read_columns(body: Body, header: Header, gaps: GapCodes) -> list[TableColumn]:
    """Return the columns that have a name or any value."""
    mark = _decimal_mark(body)
    labels = {index for index in range(body.width) if is_identifier(header.names[index])}
    # pandas cannot take a comma as both separator and decimal mark.
    as_text = range(body.width) if mark == body.table.separator else labels | {*header.kinds.dated}
    parsed = _parse(body, range(body.width), mark, as_text, labels)
    # pandas reads in pieces, and leaves numbers in a column whose first word comes late.
    if mixed := [i for i in parsed if pd.api.types.infer_dtype(parsed[i]).startswith("mixed")]:
        parsed |= _parse(body, mixed, mark, mixed, labels)
    columns = []
    for index in range(body.width):
        name, units, series = header.names[index], header.units[index], parsed.pop(index)
        if not name and series.isna().all():
            continue
        non_numbers: dict[int, str] = {}
        if series.dtype.kind in "fiub":
            values = series.to_numpy(np.float64, copy=True)
        elif _holds_the_times(index, header):  # each is checked later, so none is cleaned here
            values = np.array(
                [text.strip() for text in series.to_numpy(object, na_value="")], object
            )
        elif index in labels and _are_text_labels(series.dropna().unique()):
            values = _as_text(text.strip() for text in series.fillna(""))
        else:
            values, non_numbers, unit_in_cells = _convert(series, mark, gaps.words(name))
            units = unit_in_cells or units
        if values.dtype.kind == "f":
            values[np.isin(values, FILL_VALUES)] = np.nan
        columns.append(
            TableColumn(
                name=name or f"column_{index + 1}",
                place=index + 1,
                units=units,
                height=header.heights.get(index),
                values=values,
                lines=body.lines,
                non_numbers=non_numbers,
            )
        )
    if suspects := {body.lines[row] for column in columns for row in column.non_numbers}:
        refuse_second_header((row for row in body.rows() if row.line in suspects), header)
    return columns


def _holds_the_times(index: int, header: Header) -> bool:
    """Return whether a column has dates, and no other could give the times."""
    others = (name for place, name in enumerate(header.names) if place != index)
    return header.kinds.dated == [index] and not any(map(TIME_NAME.search, others))


def _parse(
    body: Body, columns: Sequence[int], mark: str, as_text: Collection[int], labels: Collection[int]
) -> dict[Any, pd.Series]:
    """Return these columns by index. Among `labels`, only an empty cell is a gap."""
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        frame = pd.read_csv(
            io.BytesIO(body.table.content),
            sep=body.table.separator,
            decimal="." if mark == body.table.separator else mark,
            header=None,
            usecols=columns,
            skipinitialspace=True,
            dtype=dict.fromkeys(as_text, object),
            na_values={index: [""] if index in labels else _GAP_SPELLINGS for index in columns},
            keep_default_na=False,
        )
    return dict(frame.items())


def _decimal_mark(body: Body) -> str:
    """Return the file's decimal mark. In 1.234 or 1,234 alone, it could part thousands."""
    separator = body.table.separator
    may_hold_commas = (b'"' if separator == "," else b",") in body.table.content
    if separator != ";" and not may_hold_commas:
        return "."
    doubtful: dict[str, str] = {}
    rows = body.rows()
    while batch := list(islice(rows, 50)):
        seen = {
            cells.split_unit(cells.tidy(cell))[0]: row.line
            for row in reversed(batch)
            for cell in row.cells
            if "." in cell or "," in cell
        }
        if mark := cells.evident_mark(seen):
            return mark
        for cell, line in seen.items():
            if (found := re.search("[.,]", cell)) and cells.possible_marks(cell):
                doubtful.setdefault(found[0], f"line {line} has {cell!r}")
    customary = "," if separator == ";" else "."
    for sign, place in doubtful.items():
        if sign != customary:
            raise InputError(
                f"{place}, and no number in the file shows whether {sign!r} marks decimals or "
                "thousands. Save it with commas between columns, decimal points and no "
                "thousands separators."
            )
    return customary


def _convert(
    series: pd.Series, mark: str, gap_words: tuple[str, ...]
) -> tuple[NDArray[Any], dict[int, str], str]:
    """Return the values, non-numbers and unit of a column that is not just plain numbers."""
    codes, distinct = pd.factorize(series.to_numpy(object, na_value=""))
    stripped = (str(cell).strip() for cell in distinct)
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
    # Among numbers such as 99,2, a 99.125 has no thousands: it would be far above all the others.
    other = "." if mark == "," else ","
    either = np.array([other in n and len(cells.possible_marks(n)) == 2 for n, _ in parted])
    if largest := abs(numbers[~either & np.isfinite(numbers) & ~is_fill]).max(initial=0):
        is_word |= either & ~is_fill & (abs(numbers) > 1000**0.5 * largest)
        numbers[is_word] = np.nan
    non_numbers = {int(at): originals[codes[at]] for at in np.flatnonzero(is_word[codes])}
    return numbers[codes], non_numbers, unit


def _are_text_labels(distinct: Iterable[str]) -> bool:
    """Tell labels, such as 0001 or "NA" beside "US", from numbers with gaps."""
    texts = [text.strip() for text in distinct]
    return any(cells.is_word(text) or re.fullmatch(r"0\d+|\d{16,}", text) for text in texts)


def _has_no_numbers(distinct: list[str]) -> bool:
    """Judge from a spread of cells, which spares long columns of dates a slow conversion."""
    spread = [text for text in distinct[:: len(distinct) // 200 + 1] if text]
    numbers = (cells.split_unit(cells.tidy(text))[0] for text in spread)
    return bool(spread) and not any(map(cells.possible_marks, numbers))


def _as_text(texts: Iterable[str]) -> NDArray[Any]:
    return np.array([_APOSTROPHE.sub("", text) if "'" in text else text for text in texts], object)
