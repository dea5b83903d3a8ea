"""Whether a row holds data, names or units, judged by what the table's columns hold."""

import re
from collections import Counter
from dataclasses import dataclass

from sfcflux.files.tables.cells import is_date, is_missing, is_unit, is_value, is_word
from sfcflux.files.tables.text import Row

TIME_NAME = re.compile(r"time|date|year", re.I)
_UNITS_LABEL = re.compile(r"\W*(unit|einheit|text|string|$)", re.I)
_DATE_PART = re.compile(r"(yy)?yy|yr|mo|mm|dd|dy|hh|hr|mn|ss", re.I)
_TOTAL = re.compile(r"((grand |sub)?totals?|sum(me)?):?", re.I)
_STATISTIC = re.compile(r"(mean|average|avg|min|max|count):?", re.I)
#: The rows at the end of the head that are taken for typical data.
_TYPICAL_ROWS = 40


@dataclass(frozen=True)
class ColumnKinds:
    """The places of the columns that hold values rather than words, and of those with dates."""

    numeric: list[int]
    dated: list[int]
    #: The usual number of cells in a row.
    width: int

    @classmethod
    def of(cls, head: list[Row]) -> "ColumnKinds":
        """Judge by the later rows of the table's `head`, which are past the header."""
        later = [row.cells for row in head[len(head) // 2 :][-_TYPICAL_ROWS:]]
        values: Counter[int] = Counter()
        dates: Counter[int] = Counter()
        for cells in later:
            for column, cell in enumerate(cells):
                if is_word(cell):
                    values[column] -= 1
                elif not is_missing(cell):
                    values[column] += 3
                    dates[column] += 1 if is_date(cell) else -1
        numeric = sorted(column for column, vote in values.items() if vote > 0)
        widths = Counter(map(len, later))
        width = max(widths, key=lambda width: (widths[width], width))
        return cls(numeric, [column for column in numeric if dates[column] > 0], width)

    def has_date(self, cells: list[str]) -> bool:
        """Return whether a row has a date where the data have theirs."""
        return any(map(is_date, _pick(cells, self.dated)))

    def could_be_names(self, cells: list[str]) -> bool:
        """Return whether a row has words above most of the values, or "time" above the dates."""
        if self.has_date(cells):
            return False
        if self._names_the_dates(cells):
            return True
        words = sum(map(is_word, _pick(cells, self.numeric)))
        unnamed_index = cells[:1] == [""] and 0 in self.numeric
        return 2 * words > len(self.numeric) - unnamed_index

    def is_data(self, cells: list[str]) -> bool:
        """Return whether a row could be one of data, even if some cells are spoilt."""
        if self.has_date(cells):
            return True
        if self._names_the_dates(cells):
            return False
        picked = [cell for cell in _pick(cells, self.numeric) if cell not in {"", "-"}]
        words = sum(map(is_word, picked))
        if not words:
            return bool(picked)
        # In a row of units, "1" means dimensionless.
        values = [cell for cell in picked if not is_word(cell) and cell != "1"]
        return len(values) > words or picked[0] in values

    def is_full_record(self, cells: list[str]) -> bool:
        """Return whether a row is data beyond doubt, and not a line of metadata with a number."""
        values = sum(map(is_value, _pick(cells, self.numeric)))
        fits = self.has_date(cells) if self.dated else len(cells) == self.width
        return fits and 2 * values > len(self.numeric)

    def is_labelled(self, cells: list[str]) -> bool:
        """Return whether a row without values or a date is data all the same: a station's gaps."""
        if self.dated or 0 in self.numeric or len(cells) != self.width:
            return False
        words = [cell for cell in cells[1:] if is_word(cell)]
        describes = are_units(words) or any(" " in word for word in words)
        return bool(cells[0]) and not describes and not _UNITS_LABEL.match(cells[0])

    def is_footer(self, cells: list[str]) -> bool:
        """Return whether a row at the end is a total or a closing remark."""
        filled = [cell for cell in cells if cell]
        if not filled or not is_word(filled[0]) or self.has_date(cells):
            return False
        if len(filled) == 1 and len(self.numeric) > 1 and " " in filled[0]:
            return True
        # Under a column of labels, and with no date to be missed, "max" is a label like any other.
        is_label = 0 not in self.numeric and not self.dated and self.is_full_record(cells)
        is_statistic = _STATISTIC.fullmatch(filled[0]) and not is_label
        return bool(is_statistic or _TOTAL.fullmatch(filled[0]))

    def _names_the_dates(self, cells: list[str]) -> bool:
        """Tell a header such as "time,10,40", whose other names are numbers."""
        named = any(TIME_NAME.search(cell) for cell in _pick(cells, self.dated))
        return named and len(cells) == self.width > 2 and all(cells)


def are_units(cells: list[str]) -> bool:
    """Return whether most of a row's filled cells are units."""
    filled = [cell for cell in cells if cell]
    # The parts of a date look alike as names and as units.
    others = [cell for cell in filled if not _DATE_PART.fullmatch(cell)]
    if others and len({*filled} - {*others}) > 2:
        filled = others
    return 2 * sum(map(is_unit, filled)) > len(filled)


def _pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[column] for column in columns if column < len(cells)]
