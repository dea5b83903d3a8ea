"""The choice among a quantity's alternatives, and among the variables that fit each."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import xarray as xr

from sfcflux.cf import holds_dates, text
from sfcflux.cf.vertical import MODEL, PRESSURE, vertical_dims
from sfcflux.errors import InputError
from sfcflux.inputs.candidates import Candidate, FoundBy
from sfcflux.inputs.definitions import (
    COMPANIONS,
    FIELDS,
    HEIGHT_OF,
    POSITIONS,
    QUANTITIES,
    NeededQuantity,
)
from sfcflux.inputs.fields import Notes
from sfcflux.inputs.inventory import Inventory
from sfcflux.internals import held_array

_PER_LEVEL = ("air_pressure", "wind_direction")
#: The quantities that set the dimensions of the result.
_GRID_QUANTITIES = ("air", "wind", "surface")
_OF_AIR = (*QUANTITIES["air"].inputs, *QUANTITIES["humidity"].inputs)
_OF_SURFACE = (*QUANTITIES["surface"].inputs, "ice_temperature", "surface_humidity")


@dataclass
class Search:
    """The inputs of one level, as they are chosen."""

    inventory: Inventory
    given: Mapping[str, Any]
    #: For two levels: this one's label.
    label: Any = None
    level_dim: Hashable | None = None
    chosen: dict[str, Candidate] = field(default_factory=dict)
    #: Why variables that fit an input by name were passed over.
    rejected: dict[str, str] = field(default_factory=dict)

    @property
    def notes(self) -> Notes:
        """The notes, which two levels share."""
        return self.inventory.notes

    def choose(self, quantity: NeededQuantity) -> dict[str, Candidate]:
        """Return the best alternative of `quantity` with its companion; empty if there is none."""
        asked = self._selected_by_keywords(quantity)
        options = []
        for place, names in enumerate([asked] if asked else quantity.alternatives):
            tied = self._best_of_each(quantity, names)
            if tied is not None:
                options.append((self._rank_of_alternative(quantity, place, tied[0][0]), tied))
        if not options and asked:
            absent = [name for name in asked if name not in self.given]
            raise InputError(
                f"{' and '.join(asked)} go together, but nothing fits {absent[0]}. Pass "
                f"`{absent[0]}=` too."
            )
        if not options:
            return {}
        best = min(options, key=lambda option: option[0])[1]
        if ties := [_tie(tied) for tied in best if len(tied) > 1]:
            raise InputError("\n".join(ties))
        found = {tied[0].input: tied[0] for tied in best}
        for name in list(found):
            if name in COMPANIONS and (tied_companions := self.best(COMPANIONS[name])):
                found[COMPANIONS[name]] = only_candidate(tied_companions)
        self.chosen.update(found)
        for air, surface in product(self.chosen.values(), repeat=2):
            is_new = air.input in found or surface.input in found
            if is_new and air.input in _OF_AIR and surface.input in _OF_SURFACE:
                _require_two_variables(air, surface)
        return found

    def chosen_for(self, quantity: str) -> Candidate | None:
        """Return the first input chosen for `quantity`."""
        names = (names[0] for names in QUANTITIES[quantity].alternatives)
        return next((self.chosen[name] for name in names if name in self.chosen), None)

    def best(self, input: str, partner: Candidate | None = None) -> list[Candidate]:
        """Return the best candidates for `input`: more than one is a tie."""
        if input in self.given:
            candidate = self.inventory.keyword(input, self.given[input])
            if reason := self.dimension_conflict(candidate):
                raise InputError(
                    f"{reason} Regrid it, or select from it, before passing `{input}=`."
                )
            return [candidate]
        found = []
        for candidate in map(self._at_selected_level, self.inventory.candidates(input)):
            if reason := self.dimension_conflict(candidate):
                if input not in POSITIONS:
                    self.rejected.setdefault(input, reason)
            elif self._on_level(candidate, partner):
                found.append(candidate)
        ranks = [
            (self._off_level(c), self.inventory.is_empty(c), c.found_by, c.order) for c in found
        ]
        tied = [c for c, rank in zip(found, ranks, strict=True) if rank == min(ranks)]
        # A variable that a keyword has given another part is no rival.
        taken = [value for value in self.given.values() if isinstance(value, str)]
        return [c for c in tied if c.name not in taken] or tied

    def dimension_conflict(self, candidate: Candidate) -> str | None:
        """Return why `candidate` cannot be combined with the wind and air, if it cannot."""
        data = candidate.data
        aloft = candidate.input in HEIGHT_OF
        levels = {dim for dim in vertical_dims(data) if data.sizes[dim] > 1}
        surface = not aloft and candidate.input not in _PER_LEVEL
        if surface and levels and candidate.level_type in (MODEL, PRESSURE):
            return f"{candidate.name!r} has several levels."
        core = (c for name, c in self.chosen.items() if FIELDS[name].quantity in _GRID_QUANTITIES)
        others = [other.data for other in core if not other.is_number]
        grid = {dim: size for other in others for dim, size in other.sizes.items()}
        extra = {dim for dim in data.dims if dim not in grid and data.sizes[dim] > 1}
        if aloft:
            extra -= levels | {self.level_dim}
        if not others or not extra:
            return None
        shared = {*data.dims, *(dim for other in others for dim in vertical_dims(other))}
        lacking = [size for dim, size in grid.items() if dim not in shared and size > 1]
        if candidate.is_user_array and _is_sweep(data, lacking):
            return None
        # One extra dimension may be an ensemble's. Two are a map, against which the series of a
        # single point must not be broadcast unasked.
        sets_grid = FIELDS[candidate.input].quantity in _GRID_QUANTITIES
        optional = not sets_grid or self.chosen_for("surface")
        a_map = len(extra) > 1 and optional and candidate.found_by is not FoundBy.KEYWORD
        if not (lacking or extra & levels or a_map or candidate.input in POSITIONS):
            return None
        return (
            f"{candidate.name!r} has dimensions {data.dims}, but the wind and air have "
            f"{tuple(grid)}."
        )

    def _selected_by_keywords(self, quantity: NeededQuantity) -> tuple[str, ...] | None:
        """Return the alternative that the keywords select."""
        asked = [names for names in quantity.alternatives if self.given.keys() & set(names)]
        # downwelling_longwave= alone may be meant for a cool skin or an energy balance.
        if quantity.name == "surface" and "upwelling_longwave" not in self.given:
            others = [names for names in asked if "upwelling_longwave" not in names]
            if others or not self.inventory.candidates("upwelling_longwave"):
                asked = others
        # A sea temperature may be given beside a skin temperature: its gaps mark the land.
        rivals = [names for names in asked if names != ("sea_surface_temperature",)]
        if len(rivals) > 1:
            typed = [f"`{name}=`" for names in rivals for name in names if name in self.given]
            raise InputError(
                f"{', '.join(typed)} give the {quantity.label} in more than one way. Pass only one."
            )
        return next(iter(asked), None)

    def _best_of_each(
        self, quantity: NeededQuantity, names: tuple[str, ...]
    ) -> list[list[Candidate]] | None:
        """Return the best candidates for each input of an alternative, if each has some."""
        found: dict[str, list[Candidate]] = {}
        partner = None
        for name in sorted(names, key=lambda name: name not in self.given):
            found[name] = self.best(name, partner)
            if not found[name]:
                return None
            if quantity.height and len(found[name]) == 1:
                partner = found[name][0]
        return [found[name] for name in names]

    def _rank_of_alternative(
        self, quantity: NeededQuantity, place: int, lead: Candidate
    ) -> tuple[int, ...]:
        """Rank an alternative. In the air, the right level matters more than the kind of input."""
        if not quantity.height:
            return (lead.found_by is FoundBy.OWN_RESULT, self.inventory.is_empty(lead), place)
        found_by = FoundBy.STANDARD_NAME if lead.found_by is FoundBy.OWN_NAME else lead.found_by
        # A current is subtracted from the wind as a vector.
        undirected = lead.input == "wind_speed" and "wind_direction" not in self.given
        scalar = undirected and self.inventory.may_have("eastward_current")
        return (self._off_level(lead), self.inventory.is_empty(lead), found_by, scalar, place)

    def _at_selected_level(self, candidate: Candidate) -> Candidate:
        """Return `candidate` at the one level that the user has selected from a given array."""
        data = candidate.data
        given = (value for name, value in self.given.items() if name in HEIGHT_OF)
        for array in (value for value in given if isinstance(value, xr.DataArray)):
            for dim in set(vertical_dims(data)) & set(array.coords) - set(array.dims):
                if array[dim].values in data[dim].values:
                    data = data.sel({dim: array[dim].values})
        return candidate if data is candidate.data else replace(candidate, data=data)

    def _on_level(self, candidate: Candidate, partner: Candidate | None) -> bool:
        """Return whether `candidate` is on a level that can serve."""
        if partner and None not in (partner.level, candidate.level):
            return partner.level == candidate.level
        if self.label is not None and candidate.record and candidate.record.labels:
            return str(self.label).lower() in candidate.record.labels
        air = self.chosen_for("air")
        if air and HEIGHT_OF.get(candidate.input) == "humidity_height":
            if candidate.found_by is FoundBy.NAME_WITH_HEIGHT:
                return candidate.level == air.level
            return candidate.level_type not in (MODEL, PRESSURE) or candidate.level == air.level
        return True

    def _off_level(self, candidate: Candidate) -> bool:
        """Return whether `candidate` is on another level than the inputs chosen so far."""
        if candidate.input not in (*HEIGHT_OF, *_PER_LEVEL):
            return False
        if candidate.input == "wind_direction":
            speed = self.chosen["wind_speed"]
            return speed.level is not None and candidate.level != speed.level
        data = candidate.data
        if self.label is not None and not candidate.is_number:
            dims = vertical_dims(data) if self.level_dim is None else [self.level_dim]
            labelled = candidate.record and candidate.record.labels
            return not labelled and all(data.sizes.get(dim, 1) < 2 for dim in dims)
        air = self.chosen_for("air")
        if air is None:
            typed = (self.inventory.keyword(n, v) for n, v in self.given.items() if n in HEIGHT_OF)
            anchor = next((c for c in typed if c.level is not None), None)
        else:
            leads = air.found_by in (FoundBy.KEYWORD, FoundBy.OTHER_LEVEL) or air.level == MODEL
            follows = leads or HEIGHT_OF.get(candidate.input) != "wind_height"
            anchor = air if follows else None
        return anchor is not None and anchor.level is not None and candidate.level != anchor.level


def _require_two_variables(air: Candidate, surface: Candidate) -> None:
    """Refuse one variable as both the air and the surface, which would make all air neutral."""
    if air.is_number or air.name != surface.name:
        return
    shared = held_array(air.data.variable) is held_array(surface.data.variable)
    if shared and air.data.coords.equals(surface.data.coords):
        raise InputError(
            f"{air.name!r} would be both the air and the surface, so that they never differ. Pass "
            f"another variable as `{surface.input}=` or as `{air.input}=`."
        )


def _is_sweep(data: xr.DataArray, lacking: list[int]) -> bool:
    """Return whether `data` is a parameter sweep: it has labels, or a length of its own."""
    if data.ndim != 1:
        return False
    dim = data.dims[0]
    return not holds_dates(data[dim]) if dim in data.coords else data.size not in lacking


def only_candidate(tied: list[Candidate]) -> Candidate:
    """Return the one best candidate. Several are an error."""
    if len(tied) > 1:
        raise InputError(_tie(tied))
    return tied[0]


def _tie(tied: list[Candidate]) -> str:
    """Describe equal candidates, and favour none: only the user knows which sensor to trust."""

    def described(candidate: Candidate) -> str:
        long_name = text(candidate.data, "long_name")
        level = f"at {candidate.level:g} m" if isinstance(candidate.level, float) else ""
        details = ", ".join(filter(None, (" ".join(long_name.split()), level)))
        return f"{candidate.name!r} ({details})" if details else repr(candidate.name)

    input, listed = tied[0].input, ", ".join(map(described, tied))
    return f"Several variables fit {input}: {listed}. Choose one with `{input}=`."
