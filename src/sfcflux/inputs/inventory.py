"""The variables of a Dataset that could serve as each input."""

import re
from collections.abc import Collection, Hashable
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import aligned, gaps, same_units, text, vertical
from sfcflux.cf.position import angle_names
from sfcflux.cf.vertical import MODEL, PRESSURE, SURFACE
from sfcflux.inputs import ground_level, keywords, times, values
from sfcflux.inputs.candidates import Candidate, FoundBy, Rank
from sfcflux.inputs.daily import SLOW_INPUTS, held_through_the_day
from sfcflux.inputs.definitions import FIELDS, HEIGHT_OF, HEIGHTS, KNOWN_FLUXES, POSITIONS
from sfcflux.inputs.fields import Notes, Request
from sfcflux.inputs.products import PRODUCTS
from sfcflux.inputs.recognition import INPUT_OF, Lookup, Match, match, recognise
from sfcflux.inputs.stated_heights import without_height
from sfcflux.inputs.suitability import is_calculated, unsuitable

_NEAR_GROUND = ("", SURFACE, vertical.ABOVE_GROUND, MODEL, "meanSea")


class Inventory:
    """One Dataset, with its product and the user's corrections."""

    def __init__(self, ds: xr.Dataset, request: Request) -> None:
        self.ds = ds
        self.notes = Notes()
        self.given = request.given
        self.units = keywords.stated_units(ds, request.units, self.given)
        self.ignored = keywords.ignored_names(ds, request.ignore)
        self.variable: Lookup = cache(ds.__getitem__)
        self.recognition = recognise(ds, self.variable, request.product)
        self.product = self.recognition.product
        #: Why a variable that bears an input's name or standard name is no candidate, by input.
        self._unsuitable: dict[str, dict[Hashable, str]] = {}
        self._plain_names = {name: _plain(name) for name in ds.variables}
        self._empty: dict[Hashable, bool] = {}
        self._candidates: dict[str, list[Candidate]] = {}
        aloft = (value for name, value in self.given.items() if name in HEIGHT_OF)
        self._picks_levels = request.two_levels or any(map(ground_level.is_aloft, aloft))

    @cached_property
    def _at_ground(self) -> dict[Hashable, tuple[xr.DataArray, Match | None]]:
        """Each variable that has a height of 0 at that level, and its record there."""
        ds, found = self.ds, {}
        heights = {dim for dim in ds.xindexes if vertical.is_height(dim, ds.variables[dim].attrs)}
        for name in (name for name in ds.data_vars if heights & {*ds.variables[name].dims}):
            if (data := ground_level.at_ground(self.variable(name))) is not None:
                found[name] = data, match(self.product, data, name) if self.product else None
        return found

    @cached_property
    def _by_input(self) -> dict[str, list[Hashable]]:
        """The variables whose record, standard name or own name points to each input."""
        found: dict[str, list[Hashable]] = {}
        for name, plain in self._plain_names.items():
            known = self.recognition.matches.get(name)
            labels = (text(self.ds.variables[name], "standard_name"), plain, without_height(plain))
            inputs = {known.record.input} if known else {INPUT_OF.get(x, x) for x in labels}
            for input in inputs:
                found.setdefault(input, []).append(name)
        return found

    def keyword_only_notes(self, inputs: Collection[str]) -> list[str]:
        """Return a sentence on each variable that has the name of an input, but does not suit."""
        return [
            f"{name!r} {reason}, so it is used only with `{input}={name!r}`."
            for input in inputs
            for name, reason in self._unsuitable.get(input, {}).items()
        ]

    def named(self, name: str) -> xr.DataArray | None:
        """Return the variable `name`, in any letter case, unless it is ignored."""
        found = [key for key, plain in self._plain_names.items() if plain == name.lower()]
        key = name if name in found else next(iter(found), None)
        return None if key is None or key in self.ignored else self.variable(key)

    def keyword(self, input: str, value: Any) -> Candidate:
        """Return the candidate for a keyword's value."""
        if isinstance(value, xr.DataArray):
            if self.ds.variables.get(value.name) is value.variable:
                return self._candidate(input, value.name, FoundBy.KEYWORD)
            found = match(self.product, value, value.name) if self.product else None
            value = held_through_the_day(value, self.ds) if input in SLOW_INPUTS else value
            data = aligned(value, self.ds, f"The DataArray given as `{input}=`")
            name, record = value.name or "a DataArray", found.record if found else None
            return Candidate(input, name, data, FoundBy.KEYWORD, record=record, is_user_array=True)
        if isinstance(value, str):
            name = keywords.known_name(f"variable for `{input}=`:", value, [*self.ds.variables])
            return self._candidate(input, name, FoundBy.KEYWORD)
        if hasattr(value, "magnitude") and hasattr(value, "units"):
            magnitude = keywords.number(input, value.magnitude)
            data = xr.DataArray(magnitude, attrs={"units": format(value.units, "D")})
            return Candidate(input, "keyword", data, FoundBy.KEYWORD, is_user_array=True)
        data = _as_array(keywords.number(input, value))
        return Candidate(input, "keyword", data, FoundBy.KEYWORD, is_number=True)

    def candidates(self, input: str) -> list[Candidate]:
        """Return the variables that could be `input` without a keyword, best first."""
        if input not in self._candidates:
            ranks = {} if input in self.ignored else self._ranks(input)
            found = [self._candidate(input, name, *rank) for name, rank in ranks.items()]
            self._candidates[input] = sorted(found, key=lambda c: (c.found_by, c.order))
        return self._candidates[input]

    def may_have(self, input: str) -> bool:
        """Return whether a keyword or a variable could give `input`."""
        return input in self.given or bool(self.candidates(input))

    def gap_codes(self, candidate: Candidate) -> list[float]:
        """Return the raw values that stand for a gap, in the product or by the attributes."""
        data, product = candidate.data, self.product
        codes = gaps.gap_codes(data.attrs, data.encoding, data.dtype)
        if product:
            codes.append(product.column_fills.get(str(candidate.name).upper(), product.fill))
        with np.errstate(over="ignore"):
            rounded = np.array(codes, np.float32 if data.dtype == np.float32 else float)
        return list(dict.fromkeys(rounded[np.isfinite(rounded)].tolist()))

    def valid_range(self, data: xr.DataArray) -> gaps.Range:
        """Return the range that the attributes allow. Warn of text that leaves it in doubt."""
        for key, doubt in gaps.unclear_limits(data.attrs, data.encoding).items():
            self.notes.warn(
                f"The {key} of {data.name!r} is the text {data.attrs[key]!r}, which {doubt}, and "
                "is not applied. Set it to floats in the units of the values, or delete it."
            )
        return gaps.valid_range(data.attrs, data.encoding)

    def measured_values(self, candidate: Candidate) -> NDArray[Any] | None:
        """Return the values that are no gaps, if they are in memory or a network's short table."""
        data = candidate.data
        if data.dtype.kind not in "fiu":
            return None
        if self.product and self.product.tabular and data.ndim <= 1:
            data = times.read(data).load()
        if (raw := values.in_memory(data)) is None:
            return None
        return raw[~np.isnan(gaps.masked(raw, self.gap_codes(candidate)))]

    def is_empty(self, candidate: Candidate) -> bool:
        """Return whether `candidate` is a column of a network's table that holds only gaps."""
        data = candidate.data
        if not (self.product and self.product.tabular) or data.ndim != 1:
            return False
        key = candidate if candidate.is_user_array else candidate.name
        if key not in self._empty:
            found = self.measured_values(candidate)
            self._empty[key] = found is not None and data.size > 0 and not found.size
        return self._empty[key]

    def warn_of_rival_products(self, candidate: Candidate, *, units_stated: bool) -> None:
        """Warn if a product that the Dataset could also be reads this variable in another way."""
        ours, data = candidate.record, candidate.data
        if ours is None or self.product is None:
            return
        for rival in self.recognition.evidence.rivals:
            found = match(PRODUCTS[rival], data, candidate.name)
            if found is None:
                continue
            turned = found.record.factor != ours.factor and not text(data, "positive")
            if turned or not (units_stated or same_units(found.record.units, ours.units)):
                way = "has the opposite sign" if turned else f"is in {found.record.units!r}"
                self.notes.warn(
                    f"{candidate.name!r} is read as in {self.product.name}, which the file does "
                    f"not confirm. In {rival} it {way}. Name the product with "
                    f"`product={self.product.name!r}` or `product={rival!r}`."
                )

    def _candidate(
        self, input: str, name: Hashable, found_by: FoundBy, order: tuple[int, ...] = ()
    ) -> Candidate:
        found, data = self.recognition.matches.get(name), self.variable(name)
        if name in self._at_ground and input in FIELDS:
            if input not in (*HEIGHT_OF, "wind_direction", "air_pressure", "height", *HEIGHTS):
                data, found = self._at_ground[name]
            elif not self._picks_levels:
                data = ground_level.at_screen_height(data, input)
        if found and found.record.logarithmic:
            # ECMWF files the logarithm of the surface pressure under model level 1.
            level = vertical.model_level_coord(data)
            if level is not None and level.ndim and 1 in level.values:
                data = data.sel({level.name: 1}, drop=True)
        return Candidate(input, name, data, found_by, order, found.record if found else None)

    def _ranks(self, input: str) -> dict[Hashable, Rank]:
        ranks = {name: self._rank(input, name) for name in self._by_input.get(input, ())}
        for name, (_, found) in self._at_ground.items():
            if found and found.record.input == input and SURFACE in found.record.level_types:
                ranks[name] = FoundBy.PRODUCT, found.order
        if input in POSITIONS:  # a staggered grid has several, which are no tie
            for place, name in enumerate(angle_names(input, self.ds)):
                ranks[name] = ranks.get(name) or (FoundBy.STANDARD_NAME, (place,))
        return {name: rank for name, rank in ranks.items() if rank and name not in self.ignored}

    def _rank(self, input: str, name: Hashable) -> Rank | None:
        data = self.variable(name)
        if found := self.recognition.matches.get(name):
            if found.record.caveat:
                return None
            rank = FoundBy.OTHER_LEVEL if found.record.other_level else FoundBy.PRODUCT, found.order
            if found.record.height is not None or input not in HEIGHT_OF:
                return rank
        elif input not in POSITIONS and (described := self._rank_by_name(input, name)):
            rank = described
        else:
            return None
        if "sfcflux_version" in data.attrs:
            return (FoundBy.OWN_RESULT, rank[1]) if FIELDS[input].quantity in KNOWN_FLUXES else None
        if input in HEIGHT_OF and vertical.level_type(data) == PRESSURE:
            return FoundBy.PRESSURE_LEVEL, rank[1]
        return rank if text(data, "GRIB_typeOfLevel") in _NEAR_GROUND else None

    def _rank_by_name(self, input: str, name: Hashable) -> Rank | None:
        """Rank a variable by its standard name, or else by its own."""
        variable, record, plain = self.ds.variables[name], FIELDS[input], self._plain_names[name]
        standard_name = text(variable, "standard_name")
        is_level = name in self.ds.coords and vertical.is_pressure_level(name, variable)
        if name in self.ds.dims or is_level:
            return None
        rank: Rank
        calculated = input in HEIGHT_OF and is_calculated(variable.attrs)
        wanted = (*record.standard_names, *record.opposite_names)
        own_names = (input, *record.standard_names)
        # A variable named after an input that CF lacks may carry the standard name of another.
        namesake = FIELDS.get(plain)
        if standard_name in INPUT_OF and not (namesake and not namesake.standard_names):
            if standard_name not in wanted:
                return None
            rank = FoundBy.STANDARD_NAME, (calculated, wanted.index(standard_name))
        elif plain in own_names:
            rank = FoundBy.OWN_NAME, (name != input, plain != input)
        elif input in (*HEIGHT_OF, "wind_direction") and without_height(plain) in own_names:
            rank = FoundBy.NAME_WITH_HEIGHT, ()
        else:
            return None
        # A land mask may describe itself as a flag, and results of sfcflux need no check.
        trusted = input == "land_fraction" or "sfcflux_version" in variable.attrs
        if not trusted and (reason := unsuitable(name, variable.attrs, record)):
            self._unsuitable.setdefault(input, {})[name] = reason
            return None
        return rank


def _plain(name: Hashable) -> str:
    return re.sub(r"[\s-]+", "_", str(name).strip().lower())


@lru_cache(maxsize=256)
def _as_array(number: float) -> xr.DataArray:
    """Making one takes a tenth of a small call, and a search asks for each several times."""
    return xr.DataArray(number)
