"""The one error and the one warning that sfcflux raises, and helpers to word them."""

import difflib
import warnings
from collections.abc import Iterable
from inspect import currentframe
from pathlib import Path

from sfcflux.messages import Message

_PACKAGE = str(Path(__file__).parent)


class InputError(ValueError):
    """An input or option cannot be used. The message says what was found and how to fix it."""

    def __init__(self, text: str = "") -> None:
        self.message = Message(text)
        super().__init__(str(self.message))


class SfcfluxWarning(UserWarning):
    """sfcflux assumed something that changes the result, or met implausible values."""

    def __init__(self, text: str = "") -> None:
        self.message = Message(text)
        super().__init__(str(self.message))


def warn(message: str) -> None:
    """Issue a SfcfluxWarning that points at the first caller outside the package."""
    frame, level = currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(SfcfluxWarning(message), stacklevel=level)


def unknown_name(
    kind: str, name: object, choices: Iterable[object], *, most: int = 40
) -> InputError:
    """Return the error for a `name` that is not among `choices`, suggesting the nearest.

    >>> print(unknown_name("surface", "ocaen", ["ocean", "land"]))
    Unknown surface 'ocaen'. Did you mean 'ocean'? Choose from: ocean, land.
    """
    known = {str(choice).lower(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1)
    hint = f" Did you mean {known[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(list(known.values())[:most]) + (", ..." if len(known) > most else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listed}.")
