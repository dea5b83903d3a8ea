"""What the text of one cell is: a number, a date, a unit, a gap or a word."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

#: Spellings of a gap, in lower case.
MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "-nan", "nat", "nd"}
    | {"null", "none", "nil", "missing", "#n/a", "#na", "#nv", "<na>"}
)

#: A gap in NDBC's files. Only in capitals and among numbers, since it is also a month and a unit.
BUOY_GAP = "MM"

#: Matches before text that a spreadsheet would run, or whose apostrophe it would drop.
FORMULA_AHEAD = r"""(?=[ "]*[-=+@'＝＋－＠])"""

_NAME_WITH_UNITS = re.compile(r"(.+?)[\s_]*(?:\[(.*)\]|\((.*)\))", re.S)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = r"[1-9]\d{{0,2}}(?:[{} '’]\d{{3}})+"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:{_GROUPED.format(other)}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
        r"|[+-]?inf(?:inity)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}
_DATE = re.compile(
    r"(?:[a-z]+,? )?\d{1,4}([-/.])\d{1,2}\1\d{1,4}"
    r"|(?:[a-z]+,? )?\d{1,4}[-/. ]*[a-z]{3,9}[-/., ]*\d{2,4}"
    r"|(?:[a-z]+,? )?[a-z]{3,9}\.? \d{1,2},? \d{4}"
    r"|\d{8}T\d\d|\d{4}-\d\d$",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d{1,2}(:\d\d|\.\d\d\.\d\d$| ?[ap]\.?m\b)", re.IGNORECASE)
_UNIT_WORD = re.compile(
    r"[kcmuµμnhdM]?(?:m|s|g|Pa|W|J|V|mol|bar|l|N)|[KCFh°%#]|[Wm]m|ms|mb|o[CF]"
    r"|(?i:deg(?:rees?)?[CKFT]?|celsius|kelvin|percent|pct|kts?|knots?|mph|pp[mb]v?|min|hr|sec"
    r"|met(?:er|re)s?|seconds?|per|hpa|kpa|unitless|fraction|utc|y{4}|mm|dd|hh|ss|hhmm)"
)


def tidy(cell: str) -> str:
    """Return a cell with plain digits and spaces, and any minus sign in front.

    >>> tidy(" (12.5)"), tidy("12.5-"), tidy("−12.5")
    ('-12.5', '-12.5', '-12.5')
    """
    cell = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    negative = re.fullmatch(r"\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)-", cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def to_number(cell: str, mark: str) -> float | None:
    """Return the number in a tidy cell whose decimal mark is `mark`, or None.

    >>> to_number("1.234,5", ","), to_number("1.234,5", ".")
    (1234.5, None)
    """
    if not _NUMBER[mark].fullmatch(cell):
        return None
    return float(re.sub(f"[{_OTHER_MARK[mark]} '’]", "", cell).replace(",", "."))


def possible_marks(cell: str) -> str:
    """Return the decimal marks with which a tidy cell is a number: both, one or none."""
    return "".join(mark for mark, number in _NUMBER.items() if number.fullmatch(cell))


def evident_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most tidy cells need, or None if none needs either."""
    votes = Counter(marks for marks in map(possible_marks, cells) if len(marks) == 1)
    return votes.most_common(1)[0][0] if votes else None


def split_unit(cell: str) -> tuple[str, str]:
    """Part a tidy cell such as ``12.5 m/s`` into number and unit; other cells have no unit."""
    parts = re.fullmatch(r"([+-]?[\d.,]*\d) ?([^\d\s.,].*)", cell)
    return (parts[1], parts[2]) if parts and is_unit(parts[2]) else (cell, "")


def is_missing(cell: str) -> bool:
    """Return whether a cell is one of the spellings of a gap."""
    return cell.strip().lower() in MISSING_WORDS


def is_date(cell: str) -> bool:
    """Return whether a cell starts with a date."""
    return bool(_DATE.match(cell))


def is_clock(cell: str) -> bool:
    """Return whether a cell starts with a time of day."""
    return bool(_CLOCK.match(cell))


def is_value(cell: str) -> bool:
    """Return whether a cell holds a number, a date or a time of day."""
    cell = tidy(cell)
    return bool(possible_marks(split_unit(cell)[0])) or is_date(cell) or is_clock(cell)


def is_word(cell: str) -> bool:
    """Return whether a cell holds text: neither a value nor a gap."""
    return not is_missing(cell) and cell != BUOY_GAP and not is_value(cell)


def split_name(cell: str) -> tuple[str, str]:
    """Part a title such as ``wind [m/s]`` into name and unit. A height stays in the name."""
    cell = " ".join(cell.split()).removeprefix("'")
    parts = _NAME_WITH_UNITS.fullmatch(cell)
    if not parts:
        return cell, ""
    inside = (parts[2] or parts[3] or "").strip()
    return (cell, "") if re.fullmatch(r"[\d.]+ ?c?m", inside) else (parts[1], inside)


def is_unit(cell: str) -> bool:
    """Return whether a cell reads like a unit, as opposed to a column's name."""
    if cell in {"-", "1"} or re.fullmatch(r"\[.*\]|\(.*\)", cell):
        return True
    words = re.findall(r"[°%#]|[^\W\d_]+", unicodedata.normalize("NFKC", cell))
    return bool(words) and all(_UNIT_WORD.fullmatch(word) for word in words)
