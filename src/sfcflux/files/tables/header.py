"""The head of a table: which of its rows are names, units and heights, and where the data start."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from sfcflux.errors import InputError
from sfcflux.files.labels import bare, is_identifier, is_position, is_station
from sfcflux.files.tables.cells import is_missing, is_unit, is_value, split_name
from sfcflux.files.tables.row_kinds import TIME_NAME, ColumnKinds, are_units
from sfcflux.files.tables.text import HEAD_ROWS, Row, Table
from sfcflux.files.tables.zones import is_zone_key

_HEIGHT_LABEL = re.compile(
    r"((sensor|measure\w*|instrument)[ _])?(heights?|h[oö]e?he|z|level)([ _]?a\.?g\.?l\.?)?"
    r"[ _]*(?:in )?[\[(]?(?P<unit>c?m|ft)?[\])]?:?",
    re.I,
)
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048}
#: How a message tells the user to name the columns.
COLUMNS_OPTION = "<python>columns=[<name>, ...]</python><shell>--columns NAME,NAME,...</shell>"


@dataclass(frozen=True, kw_only=True)
class Header:
    """What the head of a table says about its columns."""

    #: One for each column; empty where the header has none.
    names: list[str]
    units: list[str]
    kinds: ColumnKinds
    #: The number of the first line of data.
    first_line: int
    #: The sensors' heights [m], by the index of their column.
    heights: dict[int, float] = field(default_factory=dict)
    #: All rows and comments above the data, and the row of names among them.
    rows: list[Row] = field(default_factory=list)
    names_row: Row | None = None

    @property
    def site(self) -> dict[str, str]:
        """The site's name, position and zone in the metadata: each beside or below its key."""

        def is_key(cell: str) -> bool:
            return is_station(cell, {}) or is_position(cell.lower(), {}) or is_zone_key(cell)

        end = self.names_row.line if self.names_row else self.first_line
        rows = [r.cells for r in self.rows if r.line < end]
        pairs = []
        for cells, below in pairwise([*rows, []]):
            filled = [cell for cell in cells if cell]
            if cells[:1] == ["TOA5"]:
                pairs.append(("station", "".join(cells[1:2])))
            elif pair := re.fullmatch(r"([^:=]+)[:=](.+)", " ".join(filled)):
                pairs.append((pair[1], pair[2]))
            elif len(filled) == 2 and not is_key(filled[1]):
                pairs.append((filled[0], filled[1]))
            else:
                pairs += zip(cells, below, strict=False)
        return {
            "time zone" if is_zone_key(key) else bare(key): value.strip()
            for key, value in pairs
            if is_key(key.strip())
        }


def find_header(table: Table, given: Sequence[str] | None) -> Header:
    """Return the header of a table. Names that are `given` take the place of the file's."""
    head: list[Row] = []
    rows: list[Row] = []
    for row in table.rows():
        head.append(row)
        if not row.is_comment:
            rows.append(row)
        if len(rows) == HEAD_ROWS:
            break
    if not rows:
        raise InputError("the file is empty. Export or download it again.")
    kinds = ColumnKinds.of(rows)
    if not kinds.numeric:
        raise InputError(
            f"found no rows of numbers below a header; line {rows[0].line} is "
            f"{rows[0].text[:60]!r}. Give a table with column names above its values."
        )
    height_row, heights = _find_heights(rows, kinds)
    rows = [row for row in rows if row is not height_row]
    names_row, first = _names_and_first_data(head, rows, kinds, has_heights=bool(heights))
    between = (row for row in head if row.line < first.line and row is not height_row)
    units = _units_row(names_row, between) if names_row else []
    if given is not None:
        names_row, first = None, _first_data_for(given, rows, kinds)
        units = units if are_units(units) and len(units) == len(first.cells) else []
    elif names_row is None:
        raise InputError(
            f"found no row of column names above the values; line {first.line} is "
            f"{first.text[:60]!r}. Name its {kinds.width} columns with {COLUMNS_OPTION}, or add "
            "a first line that does."
        )
    names, units = _names_and_units(names_row.cells if names_row else given or [], units, heights)
    return Header(
        names=names,
        units=units,
        kinds=kinds,
        first_line=first.line,
        heights=heights,
        rows=[row for row in head if row.line < first.line],
        names_row=names_row,
    )


def heights_in(cells: list[str]) -> dict[int, float]:
    """Return the heights [m] by column, if a row gives them.

    >>> heights_in(["Height [cm]", "200", "", "10 m"]), heights_in(["A", "2", "10"])
    ({1: 2.0, 3: 10.0}, {})
    """
    if not (label := _HEIGHT_LABEL.fullmatch(cells[0])):
        return {}
    heights = {}
    for column, cell in enumerate(cells[1:], start=1):
        if parts := re.fullmatch(r"(-?\d+(?:[.,]\d+)?) ?(c?m|ft)?", cell):
            unit = (parts[2] or label["unit"] or "").lower()
            heights[column] = float(parts[1].replace(",", ".")) * _METRES[unit]
        elif not is_missing(cell):
            return {}
    return heights


def _find_heights(rows: list[Row], kinds: ColumnKinds) -> tuple[Row | None, dict[int, float]]:
    """Return the header's row of heights if there is one, and the heights."""
    # If the data start in the second row, the names are in a comment or were given.
    is_below_names = any(kinds.is_full_record(row.cells) for row in rows[1:2])
    for row in rows[:-1]:
        heights = {} if any(row.cells[kinds.width :]) else heights_in(row.cells)
        # Under a column of text, "z" may be a station.
        may_be_station = 0 not in kinds.numeric and "height" not in row.cells[0].lower()
        # Above the names, a single height is a line of metadata and belongs to no column.
        is_metadata = len(heights) == 1 and not is_below_names
        if heights and len(row.cells) >= kinds.width and not (may_be_station or is_metadata):
            return row, heights
        if kinds.is_full_record(row.cells):
            break
        is_below_names |= len(row.cells) == kinds.width and kinds.could_be_names(row.cells)
    return None, {}


def _names_and_first_data(
    head: list[Row], rows: list[Row], kinds: ColumnKinds, *, has_heights: bool
) -> tuple[Row | None, Row]:
    """Return the row of names, if any, and the first row of data. `rows` are no comments."""
    if rows[0].cells[0] == "TOA5" and len(rows) > 4:  # Campbell: station, names, units, processing
        return rows[1], rows[4]
    candidates: list[Row] = []
    for index, row in enumerate(rows):
        if candidates and kinds.is_data(row.cells):
            is_metadata = kinds.width not in (len(row.cells), len(candidates[-1].cells)) and any(
                len(later.cells) == kinds.width and kinds.could_be_names(later.cells)
                for later in rows[index:]
            )
            if not is_metadata:
                names = _likeliest_names(candidates, has_heights)
                between = rows[rows.index(names) + 1 : index]
                return names, next((r for r in between if kinds.is_labelled(r.cells)), row)
            candidates.clear()
        elif kinds.could_be_names(row.cells):
            candidates.append(row)
    # The names, and perhaps the units, may be the last comments above the data, as in NDBC's files.
    comments = [row for row in head if row.is_comment and row.line < rows[0].line][-2:]
    fitting = (row for row in comments if len(row.cells) == len(rows[0].cells))
    candidates = [row for row in fitting if kinds.could_be_names(row.cells)]
    return _likeliest_names(candidates, has_heights) if candidates else None, rows[0]


def _likeliest_names(candidates: list[Row], may_recur: bool) -> Row:
    """Tell the names from titles, groups, descriptions and units."""

    def likeness(row: Row) -> tuple[bool, bool, bool, bool, bool, int]:
        filled = [cell for cell in row.cells if cell]
        once = [cell for cell in filled if cell.lower() != "mm"]  # the month and the minute
        return (
            not are_units(filled),
            may_recur or len(set(once)) == len(once),
            any(TIME_NAME.search(cell) or is_identifier(cell) for cell in filled),
            2 * sum(" " in cell for cell in filled) < len(filled),
            2 * len(filled) > len(row.cells),
            row.line,
        )

    return max(candidates, key=likeness)


def _units_row(names: Row, above_data: Iterable[Row]) -> list[str]:
    """Return the cells of the row below the names that reads like units, or else of the first."""

    def is_remark(row: Row) -> bool:
        fits = len(row.cells) == len(names.cells) and (names.is_comment or are_units(row.cells))
        return row.is_comment and not fits

    below = [row.cells for row in above_data if row.line > names.line and not is_remark(row)]
    return next(filter(are_units, below), below[0] if below else [])


def _first_data_for(given: Sequence[str], rows: list[Row], kinds: ColumnKinds) -> Row:
    """Return the first row of data, in a table whose names the user has given."""

    def is_record(cells: list[str]) -> bool:
        if kinds.dated or len(cells) != kinds.width:
            return kinds.has_date(cells)
        # Names differ from each other, whereas "ERR" or a gap recurs, and a number is no name.
        is_spoilt = len(set(cells)) < len(cells) and (all(cells) or kinds.is_labelled(cells))
        if kinds.is_data(cells) or all(map(is_missing, cells[1:])):
            return kinds.is_data(cells) or kinds.is_labelled(cells)
        return (is_spoilt or any(map(is_value, cells))) and not are_units(cells)

    first = next((row for row in rows if is_record(row.cells)), rows[0])
    if len(given) > len(first.cells) or any(first.cells[len(given) :]):
        raise InputError(
            f"`columns=` gives {len(given)} names, but line {first.line} has {len(first.cells)} "
            f"cells, starting with {first.cells[0]!r}. Give one name for each."
        )
    return first


def _names_and_units(
    titles: Sequence[str], units_row: list[str], heights: dict[int, float]
) -> tuple[list[str], list[str]]:
    """Return each column's name and unit. The unit is in the row below, or else in the title."""
    parted = [split_name(title) for title in titles]
    taken = Counter(name for name, _ in parted)
    names, units = [], []
    for column, (title, (name, unit)) in enumerate(zip(titles, parted, strict=True)):
        below = units_row[column] if column < len(units_row) else ""
        if is_missing(below) or (is_unit(unit) and not is_unit(below)):
            below = ""
        if name and taken[name] > 1 and column in heights:
            name = f"{name}_{heights[column]:g}m"
        elif taken[name] > 1 or (below and not is_unit(unit)):
            name = title  # brackets tell the columns apart, or the units stand below
        names.append(name)
        unit = re.sub(r"^[\[(](.*)[\])]$", r"\1", below or unit).strip()
        units.append("" if is_missing(unit) else unit)
    if not any(names):
        raise InputError(f"no column has a name. Name them with {COLUMNS_OPTION}.")
    return names, units
