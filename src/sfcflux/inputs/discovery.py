"""One call's search for its inputs, from the first keyword to the last height."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.inputs import surface_clues
from sfcflux.inputs.averaging import mean_warning
from sfcflux.inputs.definitions import HEIGHT_OF, KNOWN_FLUXES, PAIRED
from sfcflux.inputs.displacement import refer_to_the_ground
from sfcflux.inputs.fields import Discovery, Request
from sfcflux.inputs.inventory import Inventory
from sfcflux.inputs.keywords import is_pair
from sfcflux.inputs.one_level import Faults, one_level
from sfcflux.inputs.search import Search
from sfcflux.inputs.two_levels import two_levels


def discover(
    ds: xr.Dataset,
    request: Request,
    *,
    need: Collection[str],
    want: Collection[str],
    spare: Collection[str] = (),
) -> Discovery:
    """Return the inputs that give the quantities in `need`, and those in `want` that are there.

    Nobody has asked for those in `spare`, so one that has a fault is left out with a warning.
    A wind's speed comes with its direction if `want` has "wind_direction" and there is one.
    Raises InputError if a needed quantity is absent, or if one that is asked for has a fault.
    """
    faults = Faults()
    discovery = survey(ds, request, need, want, faults, spare)
    if faults.messages:
        raise InputError("\n".join(faults.messages))
    return discovery


def survey(
    ds: xr.Dataset,
    request: Request,
    need: Collection[str],
    want: Collection[str],
    faults: Faults,
    spare: Collection[str] = (),
) -> Discovery:
    """Return as much as can be found, and add to `faults` what cannot."""
    inventory = Inventory(ds, request)
    if request.two_levels:
        found = two_levels(inventory, request, need, want, faults)
    elif request.level_dim is not None:
        raise InputError("level_dim= only says where levels= are. Pass levels=(lower, upper).")
    else:
        search = Search(inventory, inventory.given)
        over_surface = "surface" in need or (
            "surface" in want and {*need} >= {"wind", "air"} and not {*need} & {*KNOWN_FLUXES}
        )
        found = [one_level(search, need, want, faults, lenient=not over_surface, spare=spare)]
    # A keyword is checked even where it plays no part.
    for name in (name for name in inventory.given if name not in found[0].search.chosen):
        value = inventory.given[name]
        for part in value if is_pair(value) and name in PAIRED else [value]:
            if not faults.messages:
                with faults.gathered():
                    inventory.keyword(name, part)
    if "displacement" in want and not faults.messages:
        with faults.gathered():
            refer_to_the_ground([(level.search, level.fields) for level in found])

    chosen = found[0].search.chosen.items()
    arrays = (c.data for name, c in chosen if name in HEIGHT_OF)
    if means := mean_warning(inventory, (a for a in arrays if isinstance(a, xr.DataArray))):
        inventory.notes.add(means, warn=True)
    product, evidence = inventory.product, inventory.recognition.evidence
    if product and (evidence.wording or not evidence.certain):
        by = evidence.wording or "its names alone"
        inventory.notes.add(f"The Dataset is taken to be {product.name}, by {by}.")
    # Masks and short integers fit into float32.
    dtypes = [dtype for level in found for dtype in level.dtypes]
    return Discovery(
        fields=found[0].fields,
        lower=found[1].fields if found[1:] else {},
        product=product.name if product else None,
        surface=surface_clues.product_surface(found[0].search, found[0].fields),
        latitudes=found[0].latitudes,
        single_precision=np.dtype("float32") in dtypes and np.result_type(*dtypes) == np.float32,
        grid_axes=found[0].grid_axes,
        assumptions=tuple(inventory.notes.assumptions),
        warnings=tuple(inventory.notes.warnings),
        of_land=frozenset(inventory.notes.of_land),
        left_out=tuple(inventory.notes.left_out),
        if_freezing=inventory.notes.if_freezing,
    )
