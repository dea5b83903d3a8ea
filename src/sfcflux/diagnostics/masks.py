"""Where a Dataset has ice, open water or land, whether or not it can be solved."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core.model import Model
from sfcflux.core.prepare import prepare
from sfcflux.core.reading import Inputs
from sfcflux.core.screening import SKINS
from sfcflux.core.state import ICE, LAND, OCEAN
from sfcflux.errors import InputError
from sfcflux.inputs import Discovery, Field, Survey
from sfcflux.planning import Call
from sfcflux.planning.ground import MASK_QUANTITIES, MASKS, ground_of
from sfcflux.results import blocks
from sfcflux.results.labels import is_result
from sfcflux.results.outputs import FLUXES
from sfcflux.schemes.methods.registry import method_and_functions
from sfcflux.schemes.surfaces import ICE_EDGE


def _surface_type(inputs: Inputs, model: Model) -> dict[str, Any]:
    return {"surface_type": prepare(inputs, model).surface_type}


def covers_met(ds: xr.Dataset, model: Model, fields: Mapping[str, Field]) -> set[str]:
    """Return the covers of the points that can be solved, for inputs in memory."""
    met: set[str] = set()
    function = partial(_surface_type, model=model)
    blocks.run(function, fields, {"surface_type": np.int8}, ds, muted=None, covers_met=met)
    return met


def _with_skin(survey: Survey) -> Discovery:
    """Return the masks, and the inputs that give the surface's temperature."""
    found = survey.find(want=[*MASK_QUANTITIES, "surface"])
    if "surface_potential_temperature" in found.fields:
        return survey.find(want=[*MASK_QUANTITIES, "surface", "pressure", "air"])
    return found


def stored_surface_type(ds: xr.Dataset) -> xr.DataArray | None:
    """Return the ``surface_type`` of a saved result, which its ``ice_fraction`` also tells."""
    if "surface_type" in ds and is_result(ds["surface_type"]):
        return ds["surface_type"]
    if "ice_fraction" not in ds or not is_result(ice := ds["ice_fraction"]):
        return None
    at_sea = xr.where(ice.astype(float) > ICE_EDGE, ICE, OCEAN)
    kinds = at_sea.where(ice.notnull(), LAND).astype(np.int8).rename("surface_type")
    return kinds.assign_attrs(ice.attrs | FLUXES["surface_type"].attrs)


def surface_type(call: Call, cover: str) -> xr.DataArray:
    """Return the output of that name, as far as it takes to tell where one `cover` is.

    It goes by the data's masks, else by the stated surface. A saved result has its own, unless the
    options name a mask.
    """
    ds, options, survey = call.ds, call.options, call.survey.at_one_level()
    if (stored := stored_surface_type(ds)) is not None and not options.has_any(MASKS):
        return stored
    found = survey.find(want=MASK_QUANTITIES)
    if cover != "land" and "sea_ice_fraction" not in found.fields and found.fields.keys() & MASKS:
        found = _with_skin(survey)
    elif cover != "land" or "land_fraction" not in found.fields:
        with suppress(InputError):  # the masks can do without it
            found = _with_skin(survey)

    plain = replace(options, algorithm=None, skin=None, tile=None)
    masks = found.fields.keys() & {*MASKS, *["cover_z0"] * found.surface.modelled}
    # A land fraction alone tells land from sea, but not ice from water.
    if masks and (cover == "land" or masks != {"land_fraction"} or found.fields.keys() & SKINS):
        by_the_data = replace(found, surface=replace(found.surface, kind=None))
        rules = ground_of(replace(plain, surface=None), by_the_data).rules
    else:
        ground = ground_of(plain, found)
        if ground.guess or not ground.rules.surface:
            raise InputError(
                f"`where={cover!r}` needs to know the surface, but this Dataset has no "
                "sea_ice_fraction, land_fraction or sea temperature that tells. Pass one of "
                "those<python>, or a boolean DataArray such as where=era5.siconc > 0.15</python>."
            )
        rules = ground.rules
    method, functions = method_and_functions()
    function = partial(_surface_type, model=Model(method=method, functions=functions, cover=rules))
    fields = {} if rules.surface else found.fields
    return blocks.run(function, fields, {"surface_type": np.int8}, ds, muted=None)["surface_type"]
