"""What a Dataset tells of its surface beside the masks, for `core.prepare.cover` to go by."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from itertools import accumulate, pairwise
from operator import and_

import numpy as np
import xarray as xr

from sfcflux.cf import text, time_dims
from sfcflux.cf.vertical import MODEL
from sfcflux.core.screening import SKINS
from sfcflux.inputs.cover import ABSENT, optional_input, surfaces_covered
from sfcflux.inputs.fields import Field, Fields
from sfcflux.inputs.pointwise import in_si
from sfcflux.inputs.products.product import ProductSurface
from sfcflux.inputs.search import Search
from sfcflux.inputs.times import read
from sfcflux.schemes.surfaces import ANTARCTIC, NORTHERNMOST_LAND

_OF_THE_SEA = ("sea_ice_fraction", "sea_surface_temperature")
_ANYWHERE = (-90.0, 90.0)
#: More latitudes than this are not read to see how far they reach.
_MOST_LATITUDES = 2**22
#: A series in more chunks may be a point of a large grid, and is not read before it is needed.
_MOST_CHUNKS = 64


def add_clues(search: Search, fields: Fields) -> tuple[float, float]:
    """Add the fields that tell land from sea, or an ice sheet. Return the range of latitudes."""
    has_mask = "land_fraction" in fields
    clues = {"sea_absent": _sea_fields_absent(search)}
    if not has_mask:
        # The Dataset's own z0 tells land from sea, even if z0= overrides it.
        unasked = replace(search, given={}, chosen=dict(search.chosen), rejected={})
        clues["cover_z0"] = optional_input(unasked, {}, "z0")
        if clues["cover_z0"] is ABSENT:
            _warn_of_hidden_land(search)
    latitude = optional_input(search, fields, "latitude")
    south, north = _latitude_range(latitude)
    if south < ANTARCTIC or (north > NORTHERNMOST_LAND and not has_mask):
        clues["cover_latitude"] = latitude
    fields |= {n: replace(clue, optional=True) for n, clue in clues.items() if clue is not ABSENT}
    return south, north


def _latitude_range(latitude: Field) -> tuple[float, float]:
    unread = np.size(latitude.data) > _MOST_LATITUDES
    to_come = latitude.given and np.ndim(latitude.data)  # not known to a Solver yet
    if latitude is ABSENT or unread or to_come:
        return _ANYWHERE
    degrees = read(xr.DataArray(in_si(latitude))).to_numpy()
    if degrees.size == 0 or np.isnan(degrees).all():
        return _ANYWHERE
    return float(np.nanmin(degrees)), float(np.nanmax(degrees))


def _sea_fields_absent(search: Search) -> Field:
    """Return where the files lack all fields of the sea. Their NaN there is no sign of land."""
    ds = search.inventory.ds
    chosen = [search.chosen[name] for name in _OF_THE_SEA if name in search.chosen]
    keys = [f"{candidate.name}_absent" for candidate in chosen]
    if not keys or any(c.is_user_array for c in chosen) or not set(keys) <= ds.variables.keys():
        return ABSENT
    absent = reduce(and_, (ds[key].reset_coords(drop=True) for key in keys))
    return Field(data=absent, source=" and ".join(keys), units="1")


def _warn_of_hidden_land(search: Search) -> None:
    """Warn where only the gaps of an ice fraction could show the land, and it may have none."""
    product, ice = search.inventory.product, search.chosen.get("sea_ice_fraction")
    mask = product.surface.land_mask if product else None
    if product and mask and ice and ice.record and "sea_surface_temperature" not in search.chosen:
        search.notes.add(
            f"There is no land mask, and {product.name}'s {ice.name!r} may be 0 over land, which "
            f"is then taken to be sea. Add {mask!r} to the Dataset, or pass `land_fraction=` (0 if "
            "all is sea).",
            warn=True,
            of_land=True,
        )


def product_surface(search: Search, fields: Fields) -> ProductSurface:
    """Return the product's record of its surface, as far as it holds for the inputs in use."""
    inventory, chosen = search.inventory, search.chosen
    own = inventory.product.surface if inventory.product else ProductSurface()
    skin, height = chosen.get("surface_temperature"), fields.get("wind_height")
    wind = search.chosen_for("wind")
    at_ten_metres = bool(height and isinstance(height.data, float) and height.data == 10)
    foreign = [name for name in _OF_THE_SEA if name in chosen and not chosen[name].record]
    return replace(
        own,
        kind=(own.kind if inventory.recognition.evidence.certain else None)
        or _surface_by_standard_name(search, fields),
        empty_on_land=(
            _gaps_can_be_land(inventory.ds, (fields[n] for n in foreign if n in fields), fields)
            if foreign
            else own.empty_on_land
        ),
        tiled=own.tiled and skin is not None and not (skin.record and skin.record.caveat),
        open_terrain=own.open_terrain and at_ten_metres and not (wind and wind.level_type == MODEL),
    )


def _surface_by_standard_name(search: Search, fields: Fields) -> str | None:
    """Return the surface that the skin's standard name states, if no mask tells."""
    skin = search.chosen.get("surface_temperature")
    if skin is None or fields.keys() & {*_OF_THE_SEA, "land_fraction"}:
        return None
    if len(search.inventory.candidates("surface_temperature")) > 1:
        return None
    if text(skin.data, "standard_name") == "surface_temperature_where_snow":
        return "snow"
    kinds: dict[tuple[str, ...], str] = {("ice",): "sea_ice", ("land",): "land"}
    return kinds.get(surfaces_covered(skin))


def _gaps_can_be_land(ds: xr.Dataset, of_the_sea: Iterable[Field], fields: Fields) -> bool:
    """Return whether the gaps of fields that belong to no product may mark land.

    On a grid they do. In a series at one place, or along a track, land does not come and go.
    """
    times, has_skin = set(time_dims(ds)), any(name in fields for name in SKINS)
    for found in of_the_sea:
        dims = {dim for dim, size in getattr(found.data, "sizes", {}).items() if size > 1}
        is_series = bool(dims) and dims <= times
        # Without a skin, the point has no result either way.
        if is_series and not (has_skin and is_empty_series(found)):
            return False
    return True


def is_empty_series(found: Field) -> bool:
    """Return whether a field is a series without a value. Reading stops at the first value."""
    series = xr.DataArray(in_si(found)).squeeze(drop=True)
    if series.ndim != 1 or not series.size:
        return False
    ends = [0, *accumulate(series.chunks[0] if series.chunks else series.shape)]
    parts = (read(series[start:stop]) for start, stop in pairwise(ends))
    return len(ends) <= _MOST_CHUNKS + 1 and all(part.isnull().all() for part in parts)
