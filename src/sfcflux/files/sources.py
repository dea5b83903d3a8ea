"""What a reader is given: the files, and what the user has said about them."""

import math
from collections.abc import Generator, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.files.remote import Remote

Code = float | str
Gaps = Code | Iterable[Code] | Mapping[str, Code | Iterable[Code]] | None
#: What a reader yields. Each may be read lazily for good.
Datasets = Generator[xr.Dataset, None, None]

#: In a dict of gap codes, the key that stands for all variables.
EVERY_VARIABLE = "*"


@dataclass(frozen=True)
class Source:
    """One file or zarr store."""

    path: Path
    #: What messages call it.
    name: str
    #: The file that the user has: this one, or the archive that it came from.
    download: Path
    #: Where it is read from, if it stays on a server. Its paths are then only names.
    remote: Remote | None = None


@dataclass(frozen=True)
class GapCodes:
    """The numbers and words that stand for a missing value, by variable."""

    codes: Mapping[Hashable, tuple[Code, ...]] = field(default_factory=dict)

    @classmethod
    def parse(cls, gaps: Gaps) -> "GapCodes":
        """Return the codes that the option `gaps` gives.

        >>> codes = GapCodes.parse({"*": "MM", "wind": [99, "999.0"]})
        >>> codes.numbers("wind"), codes.words("wind"), codes.numbers("pressure")
        ((99.0, 999.0), ('MM',), ())
        """
        if gaps is None:
            return cls()
        named = gaps if isinstance(gaps, Mapping) else {EVERY_VARIABLE: gaps}
        return cls({name: tuple(map(_code, _listed(codes))) for name, codes in named.items()})

    def numbers(self, name: Hashable) -> tuple[float, ...]:
        """Return the numbers that are gaps in the variable `name`."""
        return tuple(code for code in self._of(name) if not isinstance(code, str))

    def words(self, name: Hashable) -> tuple[str, ...]:
        """Return the words that are gaps in the column `name`."""
        return tuple(code for code in self._of(name) if isinstance(code, str))

    def _of(self, name: Hashable) -> tuple[Code, ...]:
        return (*self.codes.get(EVERY_VARIABLE, ()), *self.codes.get(name, ()))


@dataclass(frozen=True)
class ReadOptions:
    """The options of `open_dataset` that bear on how a file is read."""

    dayfirst: bool | None
    columns: Sequence[str] | None
    gaps: GapCodes

    @classmethod
    def parse(cls, dayfirst: bool | None, columns: object, gaps: Gaps) -> "ReadOptions":
        """Return the options as the user gave them, checked."""
        if dayfirst not in (None, True, False):
            raise InputError(f"`dayfirst=` is {dayfirst!r}, but must be True or False.")
        ordered = not isinstance(columns, str | Mapping | set | frozenset)
        names = _listed(columns) if ordered and columns is not None else []
        if columns is not None and not (names and all(isinstance(name, str) for name in names)):
            raise InputError(
                f"`columns=` is {columns!r}, but needs a name for each column in turn, as in "
                "`columns=['time', 'wind', 'temp']`."
            )
        return cls(dayfirst, [str(name) for name in names] or None, GapCodes.parse(gaps))


def _listed(items: object) -> list[object]:
    if isinstance(items, np.ndarray):
        return items.ravel().tolist()
    is_one = isinstance(items, str | bytes) or not isinstance(items, Iterable)
    return [items] if is_one else list(items)  # type: ignore[call-overload]


def _code(code: object) -> Code:
    if isinstance(code, Real) and not isinstance(code, bool):
        return float(code)
    if not isinstance(code, str):
        raise InputError(
            f"`gaps=` holds {code!r}, but takes numbers and words, as in `gaps=[-99, 'MM']` or "
            "`gaps={'wind': [99, 999]}`."
        )
    try:
        return code.strip() if math.isnan(number := float(code)) else number
    except ValueError:
        return code.strip()
