"""The text of many rows, in little more memory than it has on disk."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

_CHARACTERS_AT_ONCE = 2**20


class Texts:
    """Rows end to end in UTF-8, each with its line end."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._content = bytearray()
        self._starts = array("q", [0])
        for text in texts:
            self.append(text)

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, row: int) -> str:
        return self._content[self._starts[row] : self._starts[row + 1] - 1].decode()

    def __iter__(self) -> Iterator[str]:
        return map(self.__getitem__, range(len(self)))

    def append(self, text: str) -> None:
        """Add a row."""
        self._content += f"{text}\n".encode()
        self._starts.append(len(self._content))

    def joined(self, rows: NDArray[np.intp]) -> bytes:
        """Return the lines of some rows."""
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
        return b"".join(self._content[self._starts[r[0]] : self._starts[r[-1] + 1]] for r in runs)


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines of a text, without holding them all at once."""
    start = 0
    while (end := text.find("\n", start + _CHARACTERS_AT_ONCE)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")
