"""Land, ice and water as each model marks them, and the temperatures that cover only one."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import conversion, text
from sfcflux.errors import InputError
from sfcflux.inputs.candidates import Candidate, FoundBy
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.definitions import PARTIAL_SKINS
from sfcflux.inputs.fields import Field, Fields
from sfcflux.inputs.pointwise import derived
from sfcflux.inputs.search import Search
from sfcflux.inputs.times import read
from sfcflux.schemes.surfaces import FROZEN_WATER, ICE_EDGE

_THREE_KINDS = re.compile(r"2\W+(sea.?)?ice|ice\W+2")
_SETTLED_SNOW = Field(data=300.0, source="300 kg m-3", units="kg m-3")
ABSENT = Field(data=np.nan, source="", units="1")


def with_standard_masks(search: Search, fields: Fields, *, wants_ice: bool) -> Fields:
    """Return the land as a share of the cell without sea ice, and the ice as a share of the sea."""
    fields, notes = dict(fields), search.notes
    land, ice = (search.chosen.get(name) for name in ("land_fraction", "sea_ice_fraction"))
    if land and "land_fraction" in fields:
        mask = fields["land_fraction"]
        if _says_two_is_ice(land) or (land.record and land.record.two_is_ice):
            fields["land_fraction"] = derived(_land_in_mask, mask, units="1")
            if wants_ice and ice is None and _says_two_is_ice(land):
                fields["sea_ice_fraction"] = derived(_ice_in_mask, mask, units="1")
        elif land.trusted_record and land.trusted_record.includes_sea_ice:
            if own := _from_product(search, "sea_ice_fraction") or fields.get("sea_ice_fraction"):
                fields["land_fraction"] = derived(_land_without_sea_ice, mask, own, units="1")
            else:
                notes.add(
                    f"{mask.source!r} marks sea ice as land, and no ice fraction tells where."
                )
    if ice and ice.record and ice.record.share_of_cell and "sea_ice_fraction" in fields:
        cell = fields["sea_ice_fraction"]
        if shore := _from_product(search, "land_fraction") or fields.get("land_fraction"):
            # It keeps its units, so that the check for fractions labelled as percent works.
            share = derived(partial(_share_of_sea, cell.scale), cell, shore)
            fields["sea_ice_fraction"] = replace(share, scale=cell.scale)
    return fields


def _from_product(search: Search, input: str) -> Field | None:
    """Return an input as the product itself has it, whatever the call uses."""
    for candidate in search.inventory.candidates(input):
        if candidate.record and not search.dimension_conflict(candidate):
            return to_field(search.inventory, candidate)
    return None


def _says_two_is_ice(land: Candidate) -> bool:
    words = f"{text(land.data, 'long_name')} {text(land.data, 'units')}".lower()
    return str(land.name).lower().startswith("slmsk") or bool(_THREE_KINDS.search(words))


def _land_in_mask(mask: Any) -> Any:
    return np.where(mask == 2, 0.0, mask)


def _ice_in_mask(mask: Any) -> Any:
    return np.where(np.isnan(mask), np.nan, mask == 2)


def _land_without_sea_ice(land: Any, ice: Any) -> Any:
    return np.where(ice > 0, 0.0, land)


def _share_of_sea(scale: float, ice: Any, land: Any) -> Any:
    coastal = (land > 0) & (land < 1) & (ice <= 1)
    return np.where(coastal, np.minimum(ice / (1 - land), 1.0), ice) / scale


def with_merged_skin(search: Search, fields: Fields, *, by_area: bool) -> Fields:
    """Join the surface temperatures of land, ice and water, if the one found covers only a part.

    With `by_area`, a cell of ice and water gets their mean. Otherwise only gaps are filled.
    """
    skin = search.chosen.get("surface_temperature")
    is_partial = skin and skin.found_by is not FoundBy.KEYWORD and surfaces_covered(skin)
    if skin is None or not is_partial or "surface_temperature" not in fields:
        return fields
    inventory, parts = search.inventory, dict[str, Field]()
    for candidate in (skin, *inventory.candidates("surface_temperature")):
        lacking = [cover for cover in surfaces_covered(candidate) if cover not in parts]
        if lacking and not search.dimension_conflict(candidate):
            parts |= dict.fromkeys(lacking, to_field(inventory, candidate))
    water = parts.get("water") or optional_input(search, fields, "sea_surface_temperature")
    temperatures = [parts.get("land", ABSENT), parts.get("ice", ABSENT), water]
    sources = list(dict.fromkeys(part.source for part in temperatures if part.source))
    if len(sources) < 2:
        return fields
    shares = [optional_input(search, fields, x) for x in ("land_fraction", "sea_ice_fraction")]
    source = " and ".join(sources)
    inventory.notes.add(f"The surface temperature is pieced together from {source}.")
    whole = derived(
        partial(_merged_skin, by_area), *temperatures, *shares, source=source, units="K"
    )
    return fields | {"surface_temperature": replace(whole, given=False)}


def with_ice_temperature(search: Search, fields: Fields) -> Fields:
    """Take a surface temperature that covers only ice, or only ice and land, for the ice's own."""
    fields, skin = dict(fields), search.chosen.get("surface_temperature")
    typed = [skin] if skin and skin.found_by is FoundBy.KEYWORD else []
    others = search.inventory.candidates("surface_temperature")
    for candidate in typed or others:
        if "ice" in surfaces_covered(candidate) and not search.dimension_conflict(candidate):
            fields.setdefault("ice_temperature", to_field(search.inventory, candidate))
    own = fields.get("ice_temperature")
    only_ice = all(surfaces_covered(candidate) == ("ice",) for candidate in others)
    if own and skin and skin.name == own.source and only_ice:
        del fields["surface_temperature"]
    return fields


def with_sea_depth(fields: Fields) -> Fields:
    """Add the depth of the sea temperature, where its own attributes or coordinates state one."""
    sea = fields.get("sea_surface_temperature")
    if "sea_temperature_depth" in fields or not sea or not isinstance(sea.data, xr.DataArray):
        return fields
    stated = [("0", "m")] if sea.form == "subskin" else []
    stated += [(text(sea.data, k), text(sea.data, f"{k}_units")) for k in ("sensor_depth", "depth")]
    stated += [
        (str(read(coord).item()), text(coord, "units"))
        for name, coord in sea.data.coords.items()
        if coord.size == 1 and "depth" in (str(name).lower(), text(coord, "standard_name"))
    ]
    for words, units in stated:
        depth = re.fullmatch(r"-?(\d+\.?\d*) ?([a-z]*)", words)
        if depth and (factors := conversion(depth[2] or units or "m", "m")):
            metres, source = float(depth[1]) * factors[0], f"the depth of {sea.source}"
            return fields | {"sea_temperature_depth": Field(data=metres, source=source, units="m")}
    return fields


def with_snow_cover(search: Search, fields: Fields) -> Fields:
    """Turn an amount of snow into its cover, as ERA5 does: whole from a depth of 0.1 m."""
    fields, notes = dict(fields), search.notes
    water = fields.pop("snow_water", ABSENT)
    if "snow_fraction" in fields:  # the amount still shows the ice sheets
        water = optional_input(search, fields, "snow_water")
    if water is not ABSENT:
        fields["cover_snow"] = replace(water, optional=True)
    if amount := fields.pop("snow_thickness", None):
        cover, source = derived(_snow_cover, amount, units="1"), ""
    elif water is not ABSENT and "snow_fraction" not in fields:
        amount, density = water, fields.pop("snow_density", _SETTLED_SNOW)
        cover = derived(_cover_of_water, water, density, units="1")
        source = f" and a density of {density.source}"
    else:
        return fields
    notes.add(
        f"The snow cover comes from {amount.source!r}{source}: it is whole from a depth of 0.1 m.",
        of_land=True,
    )
    return fields | {"snow_fraction": replace(cover, optional=amount.optional)}


def _snow_cover(depth: Any) -> Any:
    return np.clip(depth / 0.1, 0.0, 1.0)


def _cover_of_water(water: Any, density: Any) -> Any:
    # Without snow, a product may give no density.
    return _snow_cover(np.where(water == 0, 0.0, water * 1000 / density))


def surfaces_covered(candidate: Candidate) -> tuple[str, ...]:
    """Return which of land, ice and water a surface temperature covers; none if it covers all."""
    if candidate.record:
        return candidate.record.covers
    return PARTIAL_SKINS.get(text(candidate.data, "standard_name") or str(candidate.name), ())


def optional_input(search: Search, fields: Fields, input: str) -> Field:
    """Return an input, or ABSENT if it is lacking, ambiguous or faulty."""
    if input in fields:
        return fields[input]
    try:
        found = search.best(input)
        return to_field(search.inventory, found[0]) if len(found) == 1 else ABSENT
    except InputError:
        return ABSENT


def _merged_skin(by_area: bool, land: Any, ice: Any, water: Any, on_land: Any, on_ice: Any) -> Any:
    # The water's temperature must not fill a gap in that of the ice above it.
    is_open = np.where(np.isnan(on_ice), water > FROZEN_WATER, on_ice <= ICE_EDGE)
    sea = np.where(np.isnan(ice), np.where(is_open, water, np.nan), ice)
    if by_area:
        mean = on_ice * ice + (1 - on_ice) * water
        sea = np.where(np.isnan(mean), sea, mean)
    return np.where((on_land > 0.5) | (np.isnan(on_land) & np.isnan(sea)), land, sea)
