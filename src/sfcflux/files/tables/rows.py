"""From the bytes of a file to its rows, each with its line number."""

import codecs
import csv
import re
import shlex
import unicodedata
from array import array
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from sfcflux.errors import InputError
from sfcflux.files import limits
from sfcflux.files.tables.texts import Texts, lines_of

#: How many rows are looked at to find the separator and the header.
SAMPLE_ROWS = 400

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A comma comes last, because a file with decimal commas has as many of them in every row.
_SEPARATORS = "\t;|,"
#: Loggers pad the last block of a file with NUL. More than a block of it is lost data.
_DISK_BLOCK = 4096
_COMMENT = re.compile(r'(?!"#"[,;\t])"?#(?!N/A|NV\b|[A-Z/0]+[!?])|```|"?sep=.?"?\W*$')


@dataclass(frozen=True, kw_only=True)
class Rows:
    """The rows of a file that are neither blank nor comments."""

    separator: str
    #: Whether spaces part the columns in the file. In `texts` they have become tabs.
    spaced: bool
    texts: Texts = field(default_factory=Texts)
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    widths: "array[int]" = field(default_factory=lambda: array("I"))
    #: Comments by line number, with their marker.
    comments: dict[int, str] = field(default_factory=dict)

    def cells(self, row: int) -> list[str]:
        """Return the stripped cells of one row."""
        return split(self.texts[row], self.separator)

    def comment(self, line: int) -> str:
        """Return the comment on a line, without its marker, in the form of a row."""
        return re.sub(r'^("?)[# \t]+' if self.spaced else r'^("?)[# ]+', r"\1", self.comments[line])

    def append(self, line: int, text: str, width: int) -> None:
        """Add a row."""
        self.lines.append(line)
        self.texts.append(text)
        self.widths.append(width)


def split(text: str, separator: str) -> list[str]:
    """Return the stripped cells of a row's text."""
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def text_rows(text: str, *, separator: str | None = None) -> Rows:
    """Return the rows of a text. Its separator is found, unless it is given."""
    first = islice(lines_of(text), 5 * SAMPLE_ROWS)
    sample = [line for line in first if line and not _COMMENT.match(line)]
    separator = separator or _find_separator(sample[:SAMPLE_ROWS])
    rows = Rows(separator=separator or "\t", spaced=not separator)
    blank = f'{rows.separator}" \t\xa0'
    numbered = enumerate(lines_of(text), start=1)
    for number, line in numbered:
        if not line.strip(blank):
            continue
        if not separator:
            line = _spaces_to_tabs(line)
        if _COMMENT.match(line):
            rows.comments[number] = line
            continue
        while (width := _width(line, rows.separator)) is None:
            if (following := next(numbered, None)) is None or following[0] > number + SAMPLE_ROWS:
                raise InputError(
                    f"line {number} opens a quotation mark that is never closed. "
                    "Close it, or copy the file again if it was cut short."
                )
            line += "\n" + following[1]
        rows.append(number, line, width)
    if not rows.texts:
        raise InputError("the file is empty. Export or download it again.")
    return rows


def content_of(path: Path) -> bytes:
    """Return the bytes of a table."""
    fix = "Split it, or convert it to netCDF."
    limits.check(path.stat().st_size, limits.TABLE_BYTES, "the table has {} bytes", fix)
    return path.read_bytes()


def check_width(rows: Rows) -> None:
    """Refuse a table of very many columns, each of which would become a variable."""
    fix = "A table has a column for each variable, and a row for each time."
    limits.check(max(rows.widths), limits.TABLE_COLUMNS, "a row has {} cells", fix)


def decode(raw: bytes, notes: list[str]) -> str:
    """Return the text of a file in any usual encoding, with plain line ends."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)]
    head = raw[:400]
    if not marked and head[1::2].count(0) > len(head) / 3 > 10 * head[::2].count(0):
        marked = ["utf-16-le"]
    elif not marked and head[::2].count(0) > len(head) / 3 > 10 * head[1::2].count(0):
        marked = ["utf-16-be"]
    for encoding in marked[:1] or ["utf-8", "cp1252", "latin-1"]:
        try:
            padded = raw.decode(encoding).replace("\ufeff", "")
        except UnicodeDecodeError:
            continue
        text = padded.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")  # DOS: Ctrl-Z
        if "\0" in text:
            if not marked and text.count("\n", 0, place := text.index("\0")):
                raise InputError(
                    f"line {text.count(chr(10), 0, place) + 1} holds zero bytes in place of text, "
                    "as after a power cut. Delete them, or copy the file again."
                )
            continue
        zeros = padded.count("\0")
        if zeros >= _DISK_BLOCK or (zeros > 1 and not text.endswith("\n")):
            notes.append(
                f"the file ends in {zeros:,} zero bytes, so its last rows may be lost or cut. "
                "If it is a download, fetch it again."
            )
        # macOS stores an accent apart from its letter, and the name would match none that is typed.
        return unicodedata.normalize("NFC", text)
    raise InputError("the file is not a text table. If it is a spreadsheet, save it as CSV.")


def _find_separator(sample: list[str]) -> str | None:
    """Return the separator that gives most rows one width; None if spaces part the columns."""

    def agreement(separator: str) -> int:
        widths = Counter(_width(line, separator) or 1 for line in sample)
        return max((count for width, count in widths.items() if width > 1), default=0)

    def lines_holding(separator: str) -> int:
        return sum((_width(line, separator) or 1) > 1 for line in sample)

    best = max(_SEPARATORS, key=agreement)
    return best if 2 * lines_holding(best) >= len(sample) or agreement(best) > 2 else None


def _width(text: str, separator: str) -> int | None:
    """Return the number of cells in a row, or None if it ends within quotation marks."""
    if '"' not in text:
        return text.count(separator) + 1
    reader = csv.reader([text, ""], delimiter=separator, skipinitialspace=True)
    width = len(next(reader))
    return width if reader.line_num == 1 else None


def _spaces_to_tabs(line: str) -> str:
    if '"' in line and line.count('"') % 2 == 0 and "'" not in line and "\\" not in line:
        return "\t".join(shlex.split(line))
    # The space between a date and its time of day parts no columns.
    return re.sub(r"(?<=\d)\t(?=\d\d?:\d\d)", " ", "\t".join(line.split()))
