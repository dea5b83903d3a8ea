"""The ice and the leads of a saved result's cells, as far as its variables tell them apart."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from sfcflux.core.state import ICE, OCEAN, OF_EACH_TILE, TILE_MEANS
from sfcflux.diagnostics.masks import stored_surface_type
from sfcflux.results.labels import is_result
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import settings, settings_attribute
from sfcflux.results.tiles import PART
from sfcflux.schemes.surfaces import SPLIT
from sfcflux.statistics.tiles import tiles_of

#: What the two parts of a cell can be given from a saved result.
_KNOWN_BY_PART = {"rib", "surface_type", *OF_EACH_TILE}
#: The outputs whose mean over the cells is their mean over the ice and the leads.
_ADDITIVE = TILE_MEANS - {"ustar", "tstar", "qstar", "free_convection_velocity"}


def is_of_split_cells(values: xr.DataArray) -> bool:
    """Return whether an output has one value for a cell whose ice and leads were solved apart."""
    return is_result(values) and PART not in values.dims and SPLIT in tiles_of(values)


def can_be_parted(ds: xr.Dataset, names: Collection[str]) -> bool:
    """Return whether a saved result tells the named outputs for the ice and the leads."""
    has_tiles = all(name in ds and is_of_split_cells(ds[name]) for name in OF_EACH_TILE)
    return has_tiles and _KNOWN_BY_PART.issuperset(names)


def parted(ds: xr.Dataset, cells: xr.Dataset) -> xr.Dataset:
    """Return the outputs `cells` of a saved result along `PART`, as its inputs would give them."""
    ice, water, fraction = (ds[name] for name in OF_EACH_TILE)
    split = ice.notnull() & water.notnull()
    if "rib" in cells:  # a user may have masked it, or picked some schemes
        split &= cells["rib"].notnull()

    def both(
        name: str, of_ice: object, of_water: object, whole: object, none: object
    ) -> xr.DataArray:
        parts = xr.where(split, of_ice, whole), xr.where(split, of_water, none)
        joined = xr.concat(parts, PART, coords="minimal", compat="override", join="exact")
        made = cells[name].attrs if name in cells else fraction.attrs
        return joined.drop_attrs(deep=False).assign_attrs(made | FLUXES[name].attrs)

    kinds = stored_surface_type(ds)
    parts = {
        "tile_fraction": both("tile_fraction", fraction, 1 - fraction.astype(float), 1.0, np.nan),
        "surface_type": both("surface_type", ICE, OCEAN, kinds, kinds).fillna(-1).astype(np.int8),
    }
    if "rib" in cells:
        parts["rib"] = both("rib", ice, water, cells["rib"], np.nan)
    of_each = {
        "rib_ice": (ice, np.nan, ice, np.nan),
        "rib_water": (np.nan, water, water, np.nan),
        "ice_fraction": (fraction, fraction, fraction, np.nan),
    }
    parts |= {name: both(name, *values) for name, values in of_each.items() if name in cells}
    return cells.assign(parts)


def needs_tiles(names: Collection[str], *, only_means: bool, by_tile: bool) -> bool:
    """Return whether a statistic of these outputs would differ with the ice and the leads apart."""
    of_cells = {*OF_EACH_TILE, "flag", "air_density"}
    return by_tile or not (of_cells | (_ADDITIVE if only_means else set())).issuperset(names)


def as_whole_cells(values: xr.DataArray) -> xr.DataArray:
    """Return an output of split cells, with the provenance of a statistic of whole cells."""
    tile = "mean" if values.name in TILE_MEANS else "cell"
    made = settings(values) | {"tile": tile, "leads_included": True}
    return values.assign_attrs(settings_attribute(made))
