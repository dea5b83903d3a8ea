"""The variables of a Dataset that could serve as each input."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import xarray as xr

from sfcflux.cf import aligned, text, vertical
from sfcflux.cf.position import angle_names
from sfcflux.cf.vertical import MODEL, PRESSURE
from sfcflux.errors import unknown_name
from sfcflux.inputs import keywords, times
from sfcflux.inputs.definitions import FIELDS, FLUXES, HEIGHT_OF
from sfcflux.inputs.fields import Notes, Request
from sfcflux.inputs.products.product import Variable
from sfcflux.inputs.recognition import INPUT_OF, match, recognise

_NEAR_GROUND = ("", vertical.SURFACE, vertical.ABOVE_GROUND, MODEL, "meanSea")
_EXTREME = re.compile(r": (maximum|minimum|variance|standard_deviation)")


class FoundBy(IntEnum):
    """How a candidate was found, in the order of search."""

    KEYWORD = 0
    PRODUCT = 1
    OTHER_LEVEL = 2
    STANDARD_NAME = 3
    OWN_NAME = 4
    OWN_RESULT = 5
    PRESSURE_LEVEL = 6


@dataclass(frozen=True, eq=False)
class Candidate:
    """A variable, array or number that could serve as an input."""

    input: str
    name: Hashable
    data: xr.DataArray | float
    found_by: FoundBy
    #: Ranks the candidates of one kind. Equal ones are a tie.
    order: tuple[int, ...] = ()
    record: Variable | None = None
    #: Whether the user computed it, so that no more than the height of its record still holds.
    derived: bool = False

    @cached_property
    def level_type(self) -> str:
        if isinstance(self.data, float) or (self.record and self.record.height is not None):
            return ""
        return vertical.level_type(self.data)

    @cached_property
    def level(self) -> Hashable:
        """A value that the variables of one level share; None where the level is unknown."""
        if self.record and (self.record.labels or self.record.height is not None):
            return self.record.labels or self.record.height_names or self.record.height
        if self.level_type in (MODEL, PRESSURE):
            return self.level_type
        if isinstance(self.data, float):
            return None
        coords = vertical.height_coords(self.data)
        if (stated := vertical.stated_height(self.data)) or len(coords) != 1:
            return stated
        return float(coords[0]) if coords[0].ndim == 0 else coords[0].name


class Inventory:
    """One Dataset, with its product and the user's corrections."""

    def __init__(self, ds: xr.Dataset, request: Request) -> None:
        self.ds = ds
        self.notes = Notes()
        self.given = keywords.given_values(request.given)
        self.units = keywords.stated_units(ds, request.units, self.given)
        self.ignored = keywords.ignored_names(ds, request.ignore)
        self.variables = {name: ds[name] for name in ds.variables}
        theirs = {
            name: data
            for name, data in self.variables.items()
            if name not in ds.dims and "sfcflux_version" not in data.attrs
        }
        self.recognition = recognise(ds, theirs)
        self.product = self.recognition.product

    @cached_property
    def _latitudes(self) -> list[Hashable]:
        return angle_names("latitude", self.ds)

    def named(self, name: str) -> xr.DataArray | None:
        """Return the variable `name`, in any letter case, unless it is ignored."""
        found = [key for key in self.variables if _plain(key) == name.lower()]
        key = name if name in found else next(iter(found), None)
        return None if key is None or key in self.ignored else self.variables[key]

    def keyword(self, input: str, value: Any) -> Candidate:
        """Return the candidate for a keyword's value."""
        if isinstance(value, xr.DataArray):
            own = self.ds.variables.get(value.name)
            if own is not value.variable:
                found = match(self.product, value, value.name) if self.product else None
                data = aligned(value, self.ds, f"The DataArray given as {input}=")
                name = value.name or "a DataArray"
                record = found.record if found else None
                return Candidate(input, name, data, FoundBy.KEYWORD, record=record, derived=True)
            return self._variable(input, value.name, FoundBy.KEYWORD)
        if isinstance(value, str):
            alike = [name for name in self.variables if str(name).lower() == value.lower()]
            if value not in self.variables and len(alike) != 1:
                raise unknown_name(f"variable for {input}=:", value, self.variables)
            return self._variable(input, value if value in alike else alike[0], FoundBy.KEYWORD)
        if hasattr(value, "magnitude") and hasattr(value, "units"):
            magnitude = keywords.number(input, value.magnitude)
            data = xr.DataArray(magnitude, attrs={"units": format(value.units, "D")})
            return Candidate(input, "keyword", data, FoundBy.KEYWORD, derived=True)
        return Candidate(input, "keyword", keywords.number(input, value), FoundBy.KEYWORD)

    def candidates(self, input: str) -> list[Candidate]:
        """Return the variables that could be `input` without a keyword, best first."""
        if input in self.ignored:
            return []
        ranks = {name: self._rank(input, name) for name in self.variables}
        found = [self._variable(input, name, *rank) for name, rank in ranks.items() if rank]
        return sorted(found, key=lambda candidate: (candidate.found_by, candidate.order))

    def is_empty(self, candidate: Candidate) -> bool:
        """Return whether `candidate` is a column of a network's table that holds only gaps."""
        product, data = self.product, candidate.data
        if not product or not product.empty_columns or isinstance(data, float) or data.ndim != 1:
            return False
        column = times.read(data)
        return bool((column.isnull() | (column == product.fill)).all())

    def _variable(
        self, input: str, name: Hashable, found_by: FoundBy, order: tuple[int, ...] = ()
    ) -> Candidate:
        found, data = self.recognition.matches.get(name), self.variables[name]
        if found and found.record.logarithmic:
            # ECMWF files the logarithm of the surface pressure under model level 1.
            level = vertical.model_level_coord(data)
            if level is not None and level.ndim and 1 in level.values:
                data = data.sel({level.name: 1}, drop=True)
        return Candidate(input, name, data, found_by, order, found.record if found else None)

    def _rank(self, input: str, name: Hashable) -> tuple[FoundBy, tuple[int, ...]] | None:
        data = self.variables[name]
        if name in self.ignored:
            return None
        if found := self.recognition.matches.get(name):
            if found.record.input != input or found.record.caveat:
                return None
            rank = FoundBy.OTHER_LEVEL if found.record.other_level else FoundBy.PRODUCT, found.order
            if found.record.height is not None or input not in HEIGHT_OF:
                return rank
        elif described := self._described(input, name):
            rank = described
        else:
            return None
        if "sfcflux_version" in data.attrs:
            return (FoundBy.OWN_RESULT, rank[1]) if FIELDS[input].quantity in FLUXES else None
        level_type = vertical.level_type(data)
        if level_type == PRESSURE and input in HEIGHT_OF:
            return FoundBy.PRESSURE_LEVEL, rank[1]
        return rank if text(data, "GRIB_typeOfLevel") in _NEAR_GROUND else None

    def _described(self, input: str, name: Hashable) -> tuple[FoundBy, tuple[int, ...]] | None:
        """Rank a variable by its standard name, or else by its own."""
        data, record = self.variables[name], FIELDS[input]
        standard_name = text(data, "standard_name")
        if input == "latitude":
            found = self._latitudes  # any that fits will do, so they never tie
            return (FoundBy.STANDARD_NAME, (found.index(name),)) if name in found else None
        extreme = _EXTREME.search(text(data, "cell_methods"))
        if extreme or text(data, "GRIB_stepType") in ("max", "min") or name in self.ds.dims:
            return None
        if name in self.ds.coords and vertical.is_pressure_level(name, data.variable):
            return None
        # CF has no name for some inputs, so they borrow or inherit that of a relative.
        namesake = FIELDS.get(_plain(name))
        if standard_name in INPUT_OF and not (namesake and not namesake.standard_names):
            wanted = (*record.standard_names, *record.opposite_names)
            if standard_name in wanted:
                return FoundBy.STANDARD_NAME, (wanted.index(standard_name),)
        elif _plain(name) in (input, *record.standard_names):
            return FoundBy.OWN_NAME, (name != input, _plain(name) != input)
        return None


def _plain(name: Hashable) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())
