"""From the bytes of a file to its text, its separator and its rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import charset_normalizer

from sfcflux.errors import InputError
from sfcflux.files import limits
from sfcflux.files.tables.cells import is_value

#: How many rows are looked at to find the separator and the header.
HEAD_ROWS = 400

# Without this list, Windows-1252 is at times taken for an East Asian encoding.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
# A comma comes last, because a file with decimal commas has as many of them in every row.
_SEPARATORS = "\t;|,"
#: Loggers pad the last block of a file with NUL. More than a block of it is lost data.
_DISK_BLOCK = 4096
_TOO_WIDE = "A table has a column for each variable, and a row for each time."
_COMMENT = re.compile(r'(?!"#"[,;\t])"?#(?!N/A|NV\b|[A-Z/0]+[!?])|```|"?sep=.?"?\W*$')
#: Neither the space after a comment's marker nor that before a time of day parts columns.
_INNER_SPACE = re.compile(r"\t(?:(?<=^#\t)|(?<=^##\t)|(?=\d\d?:\d\d)(?<=\d\t))")


@dataclass
class Row:
    """A row of a table, or a comment."""

    #: The number of its line in the file.
    line: int
    text: str
    separator: str
    is_comment: bool = False

    @cached_property
    def cells(self) -> list[str]:
        """The stripped cells. Those of a comment are without its marker."""
        text = re.sub(r'^("?)[# ]+', r"\1", self.text) if self.is_comment else self.text
        cells = next(csv.reader([text], delimiter=self.separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Table:
    """The text of a table, in UTF-8."""

    content: bytes
    separator: str
    #: Whether spaces part the columns in the file. In `content` they have become tabs.
    is_spaced: bool = False

    @classmethod
    def of(cls, content: bytes) -> "Table":
        """Return the table in a text whose separator is not known."""
        lines = (line for line in lines_of(content) if line and not _COMMENT.match(line))
        if separator := _find_separator(list(islice(lines, HEAD_ROWS))):
            return cls(content, separator)
        return cls(join_lines(map(spaces_to_tabs, lines_of(content))), "\t", is_spaced=True)

    def rows(self) -> Iterator[Row]:
        """Yield the rows and comments, without blank ones."""
        blank = f'{self.separator}" \t\xa0'
        lines = enumerate(lines_of(self.content), start=1)
        for number, text in lines:
            is_comment = bool(_COMMENT.match(text))
            while not is_comment and (width := count_cells(text, self.separator)) is None:
                if (following := next(lines, None)) is None or following[0] > number + HEAD_ROWS:
                    raise InputError(
                        f"line {number} opens a quotation mark that is never closed. "
                        "Close it, or copy the file again if it was cut short."
                    )
                if _are_alike(text.partition("\n")[0], following[1], self.separator):
                    raise InputError(
                        f"line {number} opens a quotation mark that would swallow the row in "
                        f"line {following[0]}. Close it; if it is a ditto mark, write the value."
                    )
                text += "\n" + following[1]
            if not is_comment:
                limits.check(width or 0, limits.TABLE_COLUMNS, "a row has {} cells", _TOO_WIDE)
            if text.strip(blank):
                yield Row(number, text, self.separator, is_comment)


def _are_alike(first: str, second: str, separator: str) -> bool:
    """Return whether two lines are rows by themselves: as wide, and with a value in one place."""
    ours, theirs = ([c.strip('" ') for c in line.split(separator)] for line in (first, second))
    pairs = zip(ours, theirs, strict=True)
    return len(ours) == len(theirs) > 1 and any(is_value(a) and is_value(b) for a, b in pairs)


def read_as_utf8(path: Path, notes: list[str]) -> bytes:
    """Return the text of a file in any usual encoding as UTF-8, with plain line ends."""
    fix = "Split it, or convert it to netCDF."
    limits.check(path.stat().st_size, limits.TABLE_BYTES, "the table has {} bytes", fix)
    raw = path.read_bytes()
    zeros = len(raw) - len(raw.rstrip(b"\0"))
    raw = raw[: len(raw) - zeros // 4 * 4]  # up to three may belong to the last character
    text = _decode(raw).replace("\ufeff", "").rstrip("\0\x1a")  # DOS ends a file with Ctrl-Z
    del raw
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"line {line} holds zero bytes in place of text, "
            "as after a power cut. Delete them, or copy the file again."
        )
    if zeros >= _DISK_BLOCK or (zeros > 3 and not text.endswith("\n")):
        notes.append(
            f"the file ends in {zeros:,} zero bytes, so its last rows may be lost or cut. "
            "If it is a download, fetch it again."
        )
    # macOS stores an accent apart from its letter, and the name would match none that is typed.
    return unicodedata.normalize("NFC", text).encode()


def lines_of(content: bytes) -> Iterator[str]:
    """Yield the lines of a text, without holding them all at once."""
    return (line.decode().removesuffix("\n") for line in io.BytesIO(content))


def join_lines(lines: Iterable[str]) -> bytes:
    """Return the text of these lines, without holding them all at once."""
    content = io.BytesIO()
    content.writelines(f"{line}\n".encode() for line in lines)
    return content.getvalue()


def count_cells(text: str, separator: str) -> int | None:
    """Return the number of cells in a line, or None if it ends within quotation marks."""
    if '"' not in text:
        return text.count(separator) + 1
    reader = csv.reader([text, ""], delimiter=separator, skipinitialspace=True)
    count = len(next(reader))
    return count if reader.line_num == 1 else None


def spaces_to_tabs(line: str) -> str:
    """Return a line whose cells are parted by spaces, with a tab between them instead."""
    tabbed = "\t".join(re.findall(r'(?:"[^"]*"|\S)+', line) if '"' in line else line.split())
    return _INNER_SPACE.sub(" ", tabbed)


def _decode(raw: bytes) -> str:
    # Valid UTF-8 is not put to the vote: a short table with one "−" would pass for Windows-1252.
    with suppress(UnicodeDecodeError):
        if b"\0" not in raw[:2]:
            return raw.decode()
    # The usual threshold is for prose, and refuses a table with "°C" in every row.
    best = charset_normalizer.from_bytes(raw, cp_isolation=_ENCODINGS, threshold=2).best()
    if best is None:
        raise InputError("the file is not a text table. If it is a spreadsheet, save it as CSV.")
    return str(best)


def _find_separator(lines: list[str]) -> str | None:
    """Return the separator that gives most lines one width; None if spaces part the columns."""
    widths = {
        separator: Counter(n for line in lines if (n := count_cells(line, separator) or 1) > 1)
        for separator in _SEPARATORS
    }
    agreement = {separator: max(widths[separator].values(), default=0) for separator in widths}
    best = max(agreement, key=agreement.__getitem__)
    return best if 2 * widths[best].total() >= len(lines) or agreement[best] > 2 else None
