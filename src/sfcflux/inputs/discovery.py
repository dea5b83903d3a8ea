"""One call's search for its inputs, from the first keyword to the last height."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.inputs import levels
from sfcflux.inputs.averaging import mean_warning
from sfcflux.inputs.candidates import Candidate, Inventory
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.definitions import COMPANIONS, EMISSIVITY, HEIGHT_OF, HEIGHTS, QUANTITIES
from sfcflux.inputs.fields import Discovery, Field, Request
from sfcflux.inputs.heights import find_heights
from sfcflux.inputs.levels import Fields, names_of
from sfcflux.inputs.missing import missing_message
from sfcflux.inputs.reference import reference_pressure
from sfcflux.inputs.search import Search

_ALOFT = tuple(name for name, quantity in QUANTITIES.items() if quantity.height)


@dataclass
class Faults:
    """What stands in the way of a call. Gathering them lets one message name them all."""

    messages: list[str] = field(default_factory=list)

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if str(error) not in self.messages:
                self.messages.append(str(error))


def discover(
    ds: xr.Dataset, request: Request, *, need: Collection[str], want: Collection[str]
) -> Discovery:
    """Return the inputs that give the quantities in `need`, and those in `want` that are there.

    Raises InputError if a needed quantity is absent, or if one that is asked for has a fault.
    """
    faults = Faults()
    discovery = survey(ds, request, need, want, faults)
    if faults.messages:
        raise InputError("\n".join(faults.messages))
    return discovery


def survey(
    ds: xr.Dataset, request: Request, need: Collection[str], want: Collection[str], faults: Faults
) -> Discovery:
    """Return as much as can be found, and add to `faults` what cannot."""
    inventory = Inventory(ds, request)
    lower: Fields = {}
    if request.two_levels:
        search, lower, fields = _two_levels(inventory, request, need, want, faults)
    else:
        if request.level_dim is not None:
            raise InputError("level_dim= only says where levels= are. Pass levels=(lower, upper).")
        search = Search(inventory, inventory.given)
        fields = _one_level(search, need, want, faults, lenient="surface" not in need)

    arrays = (c.data for name, c in search.chosen.items() if name in HEIGHT_OF)
    if means := mean_warning(inventory, (a for a in arrays if isinstance(a, xr.DataArray))):
        inventory.notes.add(means, warn=True)
    product, evidence = inventory.product, inventory.recognition.evidence
    if product and evidence.wording:
        inventory.notes.add(f"The Dataset is taken to be {product.name}, by {evidence.wording}.")
    return Discovery(
        fields=fields,
        lower=lower,
        product=product.name if product else None,
        surface=product.surface if product and evidence.certain else None,
        single_precision=_single_precision(fields, lower),
        assumptions=tuple(inventory.notes.assumptions),
        warnings=tuple(inventory.notes.warnings),
    )


def _one_level(
    search: Search, need: Collection[str], want: Collection[str], faults: Faults, *, lenient: bool
) -> Fields:
    inventory, notes = search.inventory, search.inventory.notes
    fields: Fields = {}
    missing = []
    for name, quantity in QUANTITIES.items():
        if name not in need and name not in want:
            continue
        with faults.gathered():
            chosen = search.choose(quantity)
            fields |= {input: to_field(inventory, c) for input, c in chosen.items()}
            if not chosen and name in need:
                missing.append(name)
            else:
                _warn_of_unused(search, name, chosen)
    if missing:
        faults.messages.append(missing_message(search, missing))
    if "land_fraction" in want:
        _warn_of_hidden_land(search)
    if "upwelling_longwave" in fields and "emissivity" not in fields:
        fields["emissivity"] = Field(data=EMISSIVITY, source="default", units="1", assumed=True)
        notes.add(f"The surface temperature comes from longwave, with emissivity {EMISSIVITY}.")
    with faults.gathered():
        if reference := reference_pressure(search):
            fields["reference_pressure"] = reference
    with faults.gathered():
        wind = ("wind" in need or "wind" in want) and not {"wind", "air"} & set(missing)
        if search.first("wind") or search.first("air") or not faults.messages:
            fields |= find_heights(search, wind=wind and not faults.messages, lenient=lenient)
        return levels.on_one_dimension(levels.without_single_levels(fields), notes)
    return fields  # as far as they were found before the fault


def _warn_of_unused(search: Search, quantity: str, chosen: Collection[str]) -> None:
    """Warn of what the user would expect to count, but does not."""
    notes = search.inventory.notes
    left_out = [] if chosen else names_of(quantity, search.passed_over)
    for main in names_of(quantity, COMPANIONS):
        companion = COMPANIONS[main]
        if main not in chosen and companion in search.given:
            notes.add(f"{companion}= goes with {main}, which is not in use.", warn=True)
        elif companion in search.passed_over and companion not in chosen:
            left_out.append(companion)
    for input in left_out:
        notes.add(
            f"{search.passed_over[input]} It is left out; regrid it, or select from it, to use it "
            f"as {input}.",
            warn=True,
        )


def _warn_of_hidden_land(search: Search) -> None:
    """Warn where only the gaps of an ice fraction could show the land, and it may have none."""
    product, ice = search.inventory.product, search.chosen.get("sea_ice_fraction")
    shown = search.chosen.keys() & {"land_fraction", "sea_surface_temperature"}
    if product and product.land_mask and ice and ice.record and not shown:
        search.inventory.notes.add(
            f"There is no land mask, and {product.name}'s {ice.name!r} may be 0 over land, which "
            f"is then taken to be sea. Add {product.land_mask!r} to the Dataset, or pass "
            "land_fraction= (0 if all is sea).",
            warn=True,
        )


def _two_levels(
    inventory: Inventory,
    request: Request,
    need: Collection[str],
    want: Collection[str],
    faults: Faults,
) -> tuple[Search, Fields, Fields]:
    """Return the upper level's search, and the fields of the lower level and of the upper."""
    labels = levels.split_labels(request.levels)
    booms = _booms(inventory, labels)
    below, above = (
        Search(inventory, given, label, request.level_dim)
        for given, label in zip(levels.split_keywords(inventory.given), labels, strict=True)
    )
    upper = _one_level(above, need, want, faults, lenient=False)
    if faults.messages:
        return above, {}, upper
    aloft = [[name for name in asked if name in _ALOFT] for asked in (need, want)]
    lower = _one_level(below, aloft[0], aloft[1], faults, lenient=False)
    lower.pop("reference_pressure", None)
    if faults.messages:
        return above, lower, upper

    dim = None if booms or labels[0] is None else levels.level_dimension(upper, request.level_dim)
    for name in _ALOFT:
        inputs = names_of(name, upper)
        if inputs == names_of(name, lower) and all(
            _differ(below.chosen[n], above.chosen[n]) or dim in getattr(upper[n].data, "dims", ())
            for n in inputs
        ):
            continue
        typed = (inputs or names_of(name, lower))[0]
        sentence = (
            f"The {QUANTITIES[name].label} is not known in the same way at both levels. Pass a "
            f"pair of variables, {typed}=(lower, upper)."
        )
        if name in need or typed in inventory.given:
            raise InputError(sentence)
        inventory.notes.add(f"{sentence} It is left out.", warn=True)
        dropped = {*inputs, *names_of(name, lower), QUANTITIES[name].height}
        lower, upper = ({n: f for n, f in x.items() if n not in dropped} for x in (lower, upper))
    if dim is not None:
        lower, upper = (
            levels.at_level(lower, dim, labels[0]),
            levels.at_level(upper, dim, labels[1]),
        )
    lower, upper = (levels.without_level_coords(x, inventory.ds) for x in (lower, upper))
    levels.check_order(lower, upper)
    return above, lower, upper


def _booms(inventory: Inventory, labels: tuple[object, object]) -> bool:
    """Return whether each level is a variable of its own, and if so check `labels`."""
    records = (match.record for match in inventory.recognition.matches.values())
    is_lower = {label: record.other_level for record in records for label in record.labels}
    named = [is_lower.get(str(label).lower()) for label in labels]
    if is_lower and labels[0] is not None and named != [True, False]:
        raise InputError(
            f"levels={labels!r} does not name two booms of this station, whose labels are "
            f"{', '.join(map(repr, is_lower))}. The lower boom comes first."
        )
    return bool(is_lower)


def _differ(lower: Candidate, upper: Candidate) -> bool:
    if isinstance(lower.data, float) or isinstance(upper.data, float):
        return True
    if lower.derived or upper.derived:
        return lower.data is not upper.data
    return lower.name != upper.name


def _single_precision(*groups: Fields) -> bool:
    """Return whether float32 holds every gridded input; masks and short integers fit into it."""
    dtypes = [
        found.data.dtype
        for fields in groups
        for name, found in fields.items()
        if name not in (*HEIGHTS, "latitude") and isinstance(found.data, xr.DataArray)
        if found.data.ndim or name in HEIGHT_OF
    ]
    return np.dtype("float32") in dtypes and np.result_type(*dtypes) == np.float32
