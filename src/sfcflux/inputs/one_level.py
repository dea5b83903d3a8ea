"""The inputs of one level: chosen, converted, given their heights, and then combined."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import text
from sfcflux.constants import GRAVITY, LAPSE_RATE, R_DRY, STANDARD_PRESSURE
from sfcflux.inputs import cover, levels, surface_clues, values, vectors
from sfcflux.inputs.arguments import aligned_fields
from sfcflux.inputs.candidates import Candidate, FoundBy
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.definitions import COMPANIONS, EMISSIVITY, HEIGHT_OF, POSITIONS, QUANTITIES
from sfcflux.inputs.fields import Field, Fields
from sfcflux.inputs.heights import find_heights
from sfcflux.inputs.levels import names_of
from sfcflux.inputs.missing import height_advice, missing_lines
from sfcflux.inputs.phase import with_stated_phase
from sfcflux.inputs.reference import reference_pressure
from sfcflux.inputs.search import Search

#: A call can do without these, so a column of theirs that holds only gaps is left out.
_OPTIONAL_QUANTITIES = (
    *("humidity", "pressure", "latent_heat_flux"),
    *("displacement", "salinity", "upwelling_shortwave", "snow"),
)
#: Of the standard atmosphere at sea level [K].
_STANDARD_TEMPERATURE = 288.15


@dataclass
class Level:
    """What the search of one level has found."""

    search: Search
    fields: Fields = field(default_factory=dict)
    #: The types of the gridded inputs as they are stored, before anything is derived from them.
    dtypes: list[np.dtype[Any]] = field(default_factory=list)
    grid_axes: bool = False
    latitudes: tuple[float, float] = (-90.0, 90.0)


def one_level(
    search: Search,
    need: Collection[str],
    want: Collection[str],
    *,
    air_height_optional: bool,
    spare: Collection[str] = (),
) -> Level:
    """Return the inputs as far as they can be found, and note as faults what cannot."""
    level = Level(search, _chosen(search, need, want))
    fields, notes = level.fields, search.notes
    for name in (name for name in spare if name not in (*need, *want)):
        fields |= _spare(search, name) | fields
    with notes.gathering_faults():
        fields |= vectors.wind_direction(search, asked="wind_direction" in want)
    if "pressure" in want and not search.chosen_for("pressure"):
        fields |= _pressure_at_altitude(search)
    if "upwelling_longwave" in fields and "emissivity" not in fields:
        fields["emissivity"] = Field(data=EMISSIVITY, source="default", units="1", assumed=True)
        notes.add(f"The surface temperature comes from longwave, with emissivity {EMISSIVITY}.")
    with notes.gathering_faults():
        if reference := reference_pressure(search):
            fields["reference_pressure"] = reference
    level.dtypes = [
        found.data.dtype
        for name, found in fields.items()
        if name not in (*POSITIONS, "wind_direction") and isinstance(found.data, xr.DataArray)
        if found.data.ndim or name in HEIGHT_OF
    ]
    with notes.gathering_faults():
        wind = ("wind" in need or "wind" in want) and not notes.faults
        if search.chosen_for("wind") or search.chosen_for("air") or not notes.faults:
            fields |= find_heights(search, wind=wind, air_height_optional=air_height_optional)
        elif {"wind", "air"} & set(need):
            notes.faults += height_advice(search)
        if "land_fraction" in want:
            level.latitudes = surface_clues.add_clues(search, fields)
        level.fields = levels.on_one_dimension(levels.without_single_levels(fields), notes)
        if any(isinstance(value, xr.DataArray) for value in search.given.values()):
            level.fields = aligned_fields(level.fields)
        _combine(level, want, spare)
    return level


def _chosen(search: Search, need: Collection[str], want: Collection[str]) -> Fields:
    fields: Fields = {}
    notes, missing = search.notes, []
    for name, quantity in QUANTITIES.items():
        if name not in need and name not in want:
            continue
        with notes.gathering_faults():
            chosen = _without_empty(search, name, search.choose(quantity), needed=name in need)
            chosen = with_stated_phase(search, chosen)
            for input, candidate in chosen.items():
                with notes.gathering_faults():
                    fields[input] = to_field(search.inventory, candidate)
            if not chosen and name in need:
                missing.append(name)
            else:
                _warn_of_unused(search, name, chosen)
    if missing:
        notes.faults += missing_lines(search, missing)
    return fields


def _spare(search: Search, quantity: str) -> Fields:
    """Return the inputs of a quantity that nobody has asked for, or none if they have a fault."""
    inputs = QUANTITIES[quantity].inputs
    if not search.given.keys().isdisjoint(inputs):
        return _chosen(search, (), [quantity])
    notes, before = search.notes, dict(search.chosen)
    earlier, notes.faults = notes.faults, ()
    fields = _chosen(search, (), [quantity])
    own, notes.faults = notes.faults, earlier
    if not own:
        return {name: replace(found, optional=True) for name, found in fields.items()}
    search.chosen = before
    left_out = f"The {QUANTITIES[quantity].label} is left out. {' '.join(own)}"
    notes.add(left_out, warn=True, of_land=quantity == "snow")
    notes.left_out += (left_out,)
    return {}


def _without_empty(
    search: Search, quantity: str, chosen: dict[str, Candidate], *, needed: bool
) -> dict[str, Candidate]:
    """Name the inputs that are all gaps, and leave out those that nobody asked for."""
    for input, candidate in chosen.items():
        if not (search.inventory.is_empty(candidate) or (needed and _all_nan(candidate))):
            continue
        asked = needed or candidate.found_by is FoundBy.KEYWORD
        if quantity in _OPTIONAL_QUANTITIES and not asked:
            loss = " Without a humidity, lhf has no value." * (quantity == "humidity")
            search.notes.add(f"{candidate.name!r} holds nothing but gaps, and is left out.{loss}")
            for name in chosen:
                del search.chosen[name]
            return {}
        # Empty columns are common in a network's table, so only one that is needed warns.
        search.notes.add(nothing_but_gaps(input, candidate.name), warn=asked)
    return chosen


def nothing_but_gaps(input: str, source: Hashable) -> str:
    """Return the sentence on an input that is kept, although it has no value."""
    return (
        f"{source!r} holds nothing but gaps, so whatever needs {input} has no value. Pass another "
        f"variable as `{input}=`, or choose another period."
    )


def _all_nan(candidate: Candidate) -> bool:
    """Return whether an array in memory is all NaN. A sample spares reading most arrays."""
    raw = values.in_memory(candidate.data)
    if raw is None or raw.size < 2:
        return False
    return bool(np.isnan(raw.flat[:: max(1, raw.size // 61)]).all() and np.isnan(raw).all())


def _combine(level: Level, want: Collection[str], spare: Collection[str]) -> None:
    """Work out the inputs that take more than one variable."""
    search, plain = level.search, level.fields
    fields = cover.with_standard_masks(search, plain, wants_ice="sea_ice_fraction" in want)
    if "ice_temperature" in want or ("ice_temperature" in spare and "sea_ice_fraction" in fields):
        fields = cover.with_ice_temperature(search, fields)
    if "sea_temperature_depth" in want:
        fields = cover.with_sea_depth(fields)
    fields = cover.with_snow_cover(search, fields)
    # With surface=, a call asks for no land mask, and its skin is no mean of ice and water.
    fields = cover.with_merged_skin(search, fields, by_area="land_fraction" in want)
    fields, level.grid_axes = vectors.rotated_to_north(search, fields)
    if any(found is not plain.get(name) for name, found in fields.items()):
        level.fields = levels.without_single_levels(fields)


def _pressure_at_altitude(search: Search) -> Fields:
    """Return the pressure of the standard atmosphere at a station whose altitude is stated."""
    inventory, product = search.inventory, search.inventory.product
    try:
        metres = float(text(inventory.ds, product.altitude) if product and product.altitude else "")
    except ValueError:
        return {}
    if not -500 < metres < 9000:
        return {}
    cooling = 1 - LAPSE_RATE * metres / _STANDARD_TEMPERATURE
    pascal = round(STANDARD_PRESSURE * cooling ** (GRAVITY / (R_DRY * LAPSE_RATE)), -1)
    search.notes.warn(
        f"There is no pressure, so {pascal:g} Pa is taken, as in the standard atmosphere at the "
        f"station's {metres:g} m. Pass `surface_pressure=`."
    )
    return {"surface_pressure": Field(data=pascal, source="default", units="Pa", assumed=True)}


def _warn_of_unused(search: Search, quantity: str, chosen: Collection[str]) -> None:
    """Warn of variables and keywords that look like inputs of `quantity`, but are not used."""
    notes = search.notes
    if not chosen:
        for sentence in search.inventory.keyword_only_notes(QUANTITIES[quantity].inputs):
            notes.add(sentence)
    left_out = [] if chosen else names_of(quantity, search.rejected)
    for main in names_of(quantity, COMPANIONS):
        companion = COMPANIONS[main]
        if main not in chosen and companion in search.given:
            notes.warn(f"`{companion}=` goes with {main}, which is not in use.")
        elif companion in search.rejected and companion not in chosen:
            left_out.append(companion)
    for input in left_out:
        notes.warn(
            f"{search.rejected[input]} It is left out; regrid it, or select from it, to use it "
            f"as {input}."
        )
