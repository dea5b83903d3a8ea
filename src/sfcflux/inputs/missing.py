"""The message for quantities that a Dataset lacks."""

from collections.abc import Hashable, Sequence

import xarray as xr

from sfcflux.cf import conversion, text
from sfcflux.cf.vertical import MODEL, PRESSURE, level_type, levels_upward, vertical_dims
from sfcflux.inputs.definitions import (
    FIELDS,
    HEIGHT_OF,
    HEIGHTS,
    INPUTS,
    QUANTITIES,
    Input,
    NeededQuantity,
)
from sfcflux.inputs.products.product import Variable
from sfcflux.inputs.search import Search
from sfcflux.inputs.stated_heights import height_in_attributes, height_in_name
from sfcflux.inputs.suitability import unsuitable

_MOST_NAMES, _MOST_FITTING = 60, 10


def missing_lines(search: Search, missing: Sequence[str]) -> tuple[str, ...]:
    """Return what is missing, how to supply it, and what was found instead."""
    lines = [_advice(search, QUANTITIES[name]) for name in missing]
    if "surface" in missing:
        lines += _other_methods(search)
    inventory = search.inventory
    names = [str(name) for name in inventory.ds.data_vars]
    held = _first(_MOST_NAMES, names)
    found = ", ".join(f"{input} ({c.name})" for input, c in search.chosen.items())
    kind = f"The Dataset ({inventory.product.name})" if inventory.product else "The Dataset"
    without_units = any("units" not in data.attrs for data in inventory.ds.data_vars.values())
    if without_units and not inventory.product:
        lines.append("Give units that the Dataset lacks as `units={'<variable>': '<units>', ...}`.")
    lines.append(f"Found: {found or 'no input'}. {kind} holds: {held or 'no variables'}.")
    return tuple(lines)


def _first(most: int, names: list[str]) -> str:
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def _advice(search: Search, quantity: NeededQuantity) -> str:
    inventory = search.inventory
    inputs = quantity.inputs
    sentences = [f"No {quantity.label} was found."]
    sentences += [search.rejected[name] for name in inputs if name in search.rejected]
    sentences += [
        f"{name!r} {found.record.caveat}, so it is used only with `{found.record.input}={name!r}`."
        for name, found in inventory.recognition.matches.items()
        if found.record.caveat and found.record.input in inputs
    ]
    sentences += inventory.keyword_only_notes(inputs)
    if inventory.product and (usual := _usual(inventory.product.variables, quantity)):
        names = " and ".join(repr(variable.names[0]) for variable in usual)
        downloads = " and ".join(v.download for v in usual if v.download)
        source = f"; download {downloads}" if downloads else ""
        sentences.append(f"In {inventory.product.name} it is {names}{source}.")
    typed = [
        " with ".join(f"`{name}=`" for name in names)
        for names in quantity.alternatives
        if names[0] in INPUTS
    ]
    best = FIELDS[inputs[0]]
    others = f" Or pass {', or '.join(typed[1:])}." if typed[1:] else ""
    sentences.append(
        f"Pass {typed[0]} (a variable's name<python>, a DataArray,</python> or a number in "
        f"{best.units}).{others}"
    )
    if not inventory.product and (fitting := _in_fitting_units(search, best)):
        sentences.append(f"In such units are {_first(_MOST_FITTING, [*map(repr, fitting)])}.")
    if best.standard_names and not inventory.product:
        sentences.append(f"The standard_name {best.standard_names[0]!r} is found by itself.")
    return " ".join(sentences)


def _in_fitting_units(search: Search, wanted: Input) -> list[Hashable]:
    """Return the variables that could be an input, to judge by their units alone."""
    taken = {candidate.name for candidate in search.chosen.values()}
    return [
        name
        for name, variable in search.inventory.ds.data_vars.variables.items()
        if name not in taken and not text(variable, "standard_name")
        if text(variable, "units") and conversion(text(variable, "units"), wanted.units)
        if not unsuitable(name, variable.attrs)
        # What is measured in the air is not the surface's.
        if wanted.quantity != "surface" or not _stated_height(name, variable)
    ]


def _stated_height(name: Hashable, variable: xr.Variable) -> bool:
    return bool(height_in_attributes(variable.attrs) or height_in_name(name, variable.attrs))


def height_advice(search: Search) -> tuple[str, ...]:
    """Say in advance that a height is needed, if nothing in the Dataset could give one."""
    inventory = search.inventory
    records = inventory.product.variables if inventory.product else ()
    if {*HEIGHTS, "height"} & search.given.keys() or any(r.height is not None for r in records):
        return ()
    for name, variable in inventory.ds.variables.items():
        words = f"{name} {text(variable, 'standard_name')} {text(variable, 'long_name')}".lower()
        if _stated_height(name, variable) or "height" in words or text(variable, "positive"):
            return ()
    return (
        "No height was found either. Pass the height above the ground in metres: `height=` for all "
        "sensors, or `wind_height=` and `temperature_height=`.",
    )


def _usual(variables: Sequence[Variable], quantity: NeededQuantity) -> list[Variable]:
    """Return the product's own variables for a quantity, preferring those on its download form."""
    usable = [v for v in variables if not v.caveat and not v.other_level]
    for pool in ([v for v in usable if v.download], usable):
        first = {variable.input: variable for variable in reversed(pool)}
        for names in quantity.alternatives:
            if set(names) <= set(first):
                return [first[name] for name in names]
    return []


def _other_methods(search: Search) -> list[str]:
    """Offer the methods that need no surface temperature, where the Dataset allows them."""
    inventory, offers = search.inventory, []

    def has_values(input: str) -> bool:
        return not all(map(inventory.is_empty, inventory.candidates(input)))

    def present(quantity: str) -> bool:
        return any(
            all(name in search.given or has_values(name) for name in names)
            for names in QUANTITIES[quantity].alternatives
        )

    if all(map(present, ("air", "stress", "sensible_heat_flux"))):
        offers.append(
            'The Dataset has fluxes: `method="from_fluxes"` needs no surface temperature.'
        )
    if levels := _two_levels(search):
        offers.append(f"It has several levels: `levels={levels}` needs no surface temperature.")
    return offers


def _two_levels(search: Search) -> tuple[object, object] | None:
    """Return the lowest two labels on which there are both wind and air."""
    found = {
        height: [
            c for n, h in HEIGHT_OF.items() if h == height for c in search.inventory.candidates(n)
        ]
        for height in ("wind_height", "temperature_height")
    }
    booms = {c.record.labels[0] for c in found["wind_height"] if c.record and c.record.labels}
    if len(booms) == 2:
        return min(booms), max(booms)
    air = [c.data for c in found["temperature_height"]]
    for wind in (c.data for c in found["wind_height"]):
        if level_type(wind) == PRESSURE:
            continue
        for dim in vertical_dims(wind):
            if wind.sizes[dim] > 1 and any(dim in data.dims for data in air):
                is_model = level_type(wind) == MODEL
                labels = levels_upward(wind[dim]) if is_model else sorted(wind[dim].values.tolist())
                lower, upper = (
                    int(x) if isinstance(x, float) and x % 1 == 0 else x for x in labels[:2]
                )
                return lower, upper
    return None
