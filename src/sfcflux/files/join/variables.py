"""One variable as all files have it, and whether they mean the same by it."""

import operator
import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sfcflux.cf import same_units, text
from sfcflux.cf.attributes import Attrs
from sfcflux.cf.gaps import RANGE_KEYS
from sfcflux.errors import InputError, warn
from sfcflux.files.join.pieces import JoinedArray, Piece
from sfcflux.files.join.settings import differing_choices
from sfcflux.files.relevance import could_be_range
from sfcflux.inputs.recognition import INPUT_OF
from sfcflux.inputs.stated_heights import HEIGHT_ATTRIBUTES, height_in_attributes

#: Attributes that may change from file to file, as when a buoy is serviced.
_HEIGHTS = (*HEIGHT_ATTRIBUTES, "GRIB_level")
#: The place of a layer on each of the dimensions that its variable is stacked along.
Place = tuple[int, ...]


@dataclass(kw_only=True, eq=False)
class CollectedVariable:
    """The pieces of one variable, and what they say about it."""

    is_coord: bool
    pieces: list[Piece] = field(default_factory=list)
    attrs: dict[Any, Any] = field(default_factory=dict)
    #: The names in its `coordinates` attribute, in order.
    coordinates: dict[str, None] = field(default_factory=dict)
    #: Why its pieces cannot be joined, if they cannot.
    clash: InputError | None = None
    #: The attributes that differ among its files, and so hold for none of the whole.
    varying: set[str] = field(default_factory=set)
    #: The first file that gives it each spelling of units, or none ("").
    units: dict[str, str] = field(default_factory=dict)
    #: Its dimensions of levels or members that are put together from several files.
    stacked: list[Hashable] = field(default_factory=list)
    #: Its pieces once they are joined along time. If it is not stacked, its one layer is at ().
    layers: dict[Place, JoinedArray] = field(default_factory=dict)

    @property
    def first_layer(self) -> JoinedArray:
        """The layer that stands for all in what is said of its times."""
        return next(iter(self.layers.values()))

    def add(self, name: Hashable, pieces: list[Piece], attrs: Attrs, listed: Iterable[str]) -> None:
        """Add pieces, with their attributes and the coordinates that they list."""
        if self.pieces:
            files = self.pieces[0].file(), pieces[0].file()
            self.clash = self.clash or _clash(name, self.attrs, attrs, *files)
            ranges = [
                each["actual_range"] for each in (self.attrs, attrs) if "actual_range" in each
            ]
            if len(ranges) == 2 and not np.array_equal(*ranges):
                self.varying.add("actual_range")
            heights = {height_in_attributes(each) for each in (self.attrs, attrs)} - {None}
            if len(heights) > 1:
                self.varying.update(key for key in _HEIGHTS if key in attrs or key in self.attrs)
        self.units.setdefault(text(attrs, "units"), pieces[0].file())
        self.pieces += pieces
        self.attrs |= {key: value for key, value in attrs.items() if key not in self.attrs}
        self.coordinates |= dict.fromkeys(listed)

    def merge(self, name: Hashable, other: "CollectedVariable") -> None:
        """Add all of another variable, which has turned out to be the same."""
        self.add(name, other.pieces, other.attrs, other.coordinates)
        self.clash = self.clash or other.clash
        self.varying |= other.varying
        self.units = other.units | self.units

    def merge_attributes(self, name: Hashable) -> None:
        """Keep only the attributes that are true of all pieces together."""
        if not self.is_coord:
            self.pieces = _of_one_kind(name, self.pieces)
        if len(limits := {piece.limits for piece in self.pieces}) > 1:
            # Each file's limits hold for its own values, so they are applied now.
            apt = {each for each in limits if could_be_range(name, self.attrs, each)}
            self.pieces = [replace(p, applies_limits=p.limits in apt) for p in self.pieces]
            self.varying.update(RANGE_KEYS)
        if any(piece.precision for piece in self.pieces):
            self.varying.add("actual_range")  # it may be of the packed numbers
        for key in self.varying.intersection(_HEIGHTS):
            warn(
                f"The {key} of {name!r} differs between {self.pieces[0].file()} and the files "
                "joined to it, and is not used. Open each period by itself, or pass `height=`."
            )
        self.attrs = {key: value for key, value in self.attrs.items() if key not in self.varying}
        self.pieces.sort(key=lambda piece: piece.precision)


Variables = dict[Hashable, CollectedVariable]


def _of_one_kind(name: Hashable, pieces: list[Piece]) -> list[Piece]:
    """Return all as numbers or all as text, as they would be in one table."""
    texts = [piece for piece in pieces if piece.data.dtype.kind in "OU"]
    numeric = [piece for piece in pieces if piece.data.dtype.kind in "iuf"]
    if not texts or not numeric:
        return pieces
    if all(piece.data.isnull().all() for piece in numeric):  # an empty column of remarks
        values = {piece: np.full(piece.data.shape, "") for piece in numeric}
    else:
        warn(
            f"{name!r} has numbers in {numeric[0].file()} but words in {texts[0].file()}, which "
            "are read as missing. If they are codes for a gap, list them in `gaps=`."
        )
        values = {
            p: pd.to_numeric(p.data.values.ravel(), errors="coerce").reshape(p.data.shape)
            for p in texts
        }
    return [replace(p, data=p.data.copy(data=values[p])) if p in values else p for p in pieces]


def _same_standard_name(ours: str, theirs: str) -> bool:
    """Allow for CF's aliases, but not for a flux that points the other way."""
    same_input = INPUT_OF.get(ours, ours) == INPUT_OF.get(theirs, theirs)
    return same_input and ("downward" in ours) == ("downward" in theirs)


def _same_step_type(ours: str, theirs: str) -> bool:
    # ECMWF has both names for a monthly mean of instantaneous values.
    return {ours, theirs} == {"avgua", "avgid"}


def _same_statistic(ours: str, theirs: str) -> bool:
    found = [re.findall(r"time\w*: (?:\w+: )*(\w+)", methods) for methods in (ours, theirs)]
    return not all(found) or found[0] == found[1]


#: The attributes that say what the numbers mean, and when two different texts mean the same.
_MEANING: dict[str, Callable[[str, str], bool]] = {
    "units": same_units,
    "standard_name": _same_standard_name,
    "positive": lambda ours, theirs: ours.lower() == theirs.lower(),
    "cell_methods": _same_statistic,
    "GRIB_centre": operator.eq,
    "GRIB_marsClass": operator.eq,
    "GRIB_uvRelativeToGrid": operator.eq,
    "GRIB_stepType": _same_step_type,
    "sfcflux_method": operator.eq,
    "sfcflux_functions": operator.eq,
    "sfcflux_settings": lambda ours, theirs: not differing_choices(ours, theirs),
}


def _clash(
    name: Hashable, ours: Attrs, theirs: Attrs, first: str, second: str
) -> InputError | None:
    """Return the error for two files that mean different things by `name`, if they do."""
    for key, is_same in _MEANING.items():
        one, other = text(ours, key), text(theirs, key)
        if not one or not other or one == other or is_same(one, other):
            continue
        if key == "units":
            return InputError(
                f"{name!r} is in {one!r} in {first} but in {other!r} in {second}. "
                "Convert one of them, or open the files separately."
            )
        found = f"{key} {one!r} in {first} but {other!r} in {second}"
        if key == "sfcflux_settings":
            choices = ", ".join(differing_choices(one, other))
            found = f"other {key} ({choices}) in {first} than in {second}"
        return InputError(
            f"{name!r} has {found}, so the two are not one quantity. Open the files separately."
        )
    return None
