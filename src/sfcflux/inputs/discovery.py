"""One call's search for its inputs, from the first keyword to the last height."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.inputs import surface_clues
from sfcflux.inputs.arguments import read_argument
from sfcflux.inputs.averaging import mean_warning
from sfcflux.inputs.definitions import KNOWN_FLUXES, PAIRED
from sfcflux.inputs.displacement import count_heights_from_ground
from sfcflux.inputs.fields import Discovery, Field, Notes, Request
from sfcflux.inputs.inventory import Inventory
from sfcflux.inputs.keywords import is_pair
from sfcflux.inputs.one_level import one_level
from sfcflux.inputs.search import Search
from sfcflux.inputs.two_levels import two_levels


@dataclass(frozen=True)
class Survey:
    """A Dataset's variables under one request. They are looked over once, for any search."""

    ds: xr.Dataset
    request: Request = field(default_factory=Request)

    @cached_property
    def _inventory(self) -> Inventory:
        return Inventory(self.ds, self.request)

    def inventory(self) -> Inventory:
        """Return the inventory, with empty notes for a new search."""
        self._inventory.notes = Notes()
        return self._inventory

    def find(
        self, *, need: Collection[str] = (), want: Collection[str] = (), spare: Collection[str] = ()
    ) -> Discovery:
        """Return the inputs of the quantities in `need`, and of those in `want` that are there.

        Nobody has asked for those in `spare`, so one that has a fault is left out with a warning.
        A wind's speed comes with its direction if `want` has "wind_direction" and there is one.
        Raises InputError if a needed quantity is absent, or if one that is asked for has a fault.
        """
        discovery = find_what_there_is(self, need, want, spare)
        if discovery.notes.faults:
            raise InputError("\n".join(discovery.notes.faults))
        return discovery

    def may_have(self, inputs: Collection[str]) -> bool:
        """Return whether a keyword or a variable could give any of `inputs`, without a search."""
        return any(map(self._inventory.may_have, inputs))

    def argument(self, keyword: str, value: object, si: str) -> Field:
        """Return the field of a name, a DataArray, a pint quantity, or a number in the units `si`.

        It is read as an input is: with the product's units and gaps, and on the Dataset's labels.
        """
        return read_argument(self.inventory(), keyword, value, si)

    def at_one_level(self) -> "Survey":
        """Return the survey without all that asks for two levels."""
        asked = self.request
        given = {name: value for name, value in asked.given.items() if not is_pair(value)}
        if given.keys() == asked.given.keys() and asked.levels is None and asked.level_dim is None:
            return self
        return Survey(self.ds, replace(asked, given=given, levels=None, level_dim=None))


def find_what_there_is(
    survey: Survey, need: Collection[str], want: Collection[str], spare: Collection[str] = ()
) -> Discovery:
    """Return as much as can be found, and note as faults what cannot."""
    inventory, request = survey.inventory(), survey.request
    notes = inventory.notes
    if request.two_levels:
        found = two_levels(inventory, request, need, want)
    elif request.level_dim is not None:
        raise InputError(
            "`level_dim=` only says where `levels=` are. Pass `levels=(lower, upper)`."
        )
    else:
        search = Search(inventory, inventory.given)
        over_surface = "surface" in need or (
            "surface" in want and {*need} >= {"wind", "air"} and not {*need} & {*KNOWN_FLUXES}
        )
        found = [one_level(search, need, want, air_height_optional=not over_surface, spare=spare)]
    # A keyword is checked even where it plays no part.
    for name in (name for name in inventory.given if name not in found[0].search.chosen):
        value = inventory.given[name]
        for part in value if is_pair(value) and name in PAIRED else [value]:
            if not notes.faults:
                with notes.gathering_faults():
                    inventory.keyword(name, part)
    if "displacement" in want and not notes.faults:
        with notes.gathering_faults():
            count_heights_from_ground([(level.search, level.fields) for level in found])

    if means := mean_warning(found[0].search):
        notes.warn(means)
    product, evidence = inventory.product, inventory.recognition.evidence
    if product and (evidence.wording or not evidence.certain):
        by = evidence.wording or "its names alone"
        notes.add(f"The Dataset is taken to be {product.name}, by {by}.")
    # Masks and short integers fit into float32.
    dtypes = [dtype for level in found for dtype in level.dtypes]
    return Discovery(
        fields=found[0].fields,
        lower=found[1].fields if found[1:] else {},
        product=product.name if product else None,
        surface=surface_clues.product_surface(found[0].search, found[0].fields),
        latitudes=found[0].latitudes,
        single_precision=any(dtype.kind == "f" for dtype in dtypes)
        and np.result_type(*dtypes) == np.float32,
        grid_axes=found[0].grid_axes,
        notes=notes,
    )
