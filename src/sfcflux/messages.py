"""Messages as records, so that Python and the command line can each spell their fixes.

The source writes a message as text with three kinds of marks:

    `surface='snow'`, `z0=`    an option, with a value in Python's notation or without one
    <python>...</python>       words for Python only
    <shell>...</shell>         words for the command line only
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

_ONLY_IN = re.compile(r"<(python|shell)>(.*?)</\1>", re.DOTALL)
_FIX = re.compile(r"`(\w+)=([^`]*)`")


class Fix(NamedTuple):
    """An option that a message names."""

    option: str
    #: In Python's notation; empty if the user is to choose it.
    value: str

    def __str__(self) -> str:
        return f"{self.option}={self.value}"


@dataclass(frozen=True)
class Message:
    """An error, a warning or a note. As a string, it is spelled for Python.

    >>> print(Message("Pass `z0=0.1`<python>, or a DataArray</python><shell> for now</shell>."))
    Pass z0=0.1, or a DataArray.
    """

    marked: str

    def parts(self, interface: str) -> Iterator[str | Fix]:
        """Yield the text and the fixes in turn, for "python" or the "shell"."""
        text = _ONLY_IN.sub(lambda only: only[2] if only[1] == interface else "", self.marked)
        end = 0
        for fix in _FIX.finditer(text):
            yield text[end : fix.start()]
            yield Fix(*fix.groups())
            end = fix.end()
        yield text[end:]

    def __str__(self) -> str:
        return "".join(map(str, self.parts("python")))


#: Returns a message as one interface shows it.
Spelling = Callable[[Message], str]
