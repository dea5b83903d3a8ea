"""What a plan takes for granted, in words for the user."""

import xarray as xr

from sfcflux.cf.subsets import step_before_start
from sfcflux.constants import STANDARD_PRESSURE
from sfcflux.core.screening import ICE_FROM_SKIN, LAND_ROUGHNESS, SKINS
from sfcflux.errors import InputError
from sfcflux.inputs.definitions import READ_BY
from sfcflux.planning.plan import Plan
from sfcflux.planning.search import CURRENTS, PRESSURES
from sfcflux.planning.times import check_times
from sfcflux.schemes.roughness import OPEN_TERRAIN_Z0
from sfcflux.schemes.surfaces import LEAD_TEMPERATURE, SPLIT, SURFACES

SURFACE_ADVICE = f"Pass `surface=` as one of {', '.join(map(repr, SURFACES))}."
_WHOLE_CELLS = (
    "Ice and leads are solved as one surface, since nothing tells the skin of the ice alone. The "
    "air over whole cells is less stable than that over their ice."
)


def review(plan: Plan, ds: xr.Dataset) -> None:
    """Add what the plan assumes, and raise InputError where its inputs cannot serve its options."""
    model, fields = plan.model, plan.fields
    if plan.guess:
        _review_guess(plan)
    if model.warm_layer and (coarse := check_times(ds)):
        plan.assume(coarse, warn=True)
    if model.warm_layer and step_before_start(ds):
        plan.assume(
            "The warm layer starts anew at `start=`, without the warmth of the times before. So "
            "its first 2 days, or up to 30 for the IFS's, may differ from those of the whole "
            "record.<python> Open the files without it, and select from the result.</python>",
            warn=True,
        )
    if model.bulk:
        _review_tiles(plan)
    _review_surface(plan)
    if plan.has_air:
        _review_air(plan)
    if "obukhov_length" in fields:
        plan.assume(
            f"The stability is that of {fields['obukhov_length'].source!r}, an Obukhov length."
        )
    _review_wind(plan)
    _review_keywords(plan)


def _review_guess(plan: Plan) -> None:
    guess = "the sea" if plan.guess is SURFACES["ocean"] else getattr(plan.guess, "name", "")
    if plan.model.surface or not plan.model.cover.land_can_be:
        taken = plan.surface_name if plan.model.surface else "the sea"
        plan.assume(
            f"Nothing tells what the surface is, so it is taken to be {taken}. {SURFACE_ADVICE}",
            warn=not plan.model.two_levels and taken == "land",
        )
        return
    sentence = (
        "There is no mask, so the Dataset's roughness and latitude tell land from sea. Where they "
        f"do not, the surface is taken to be {guess}. {SURFACE_ADVICE}"
    )
    plan.assume(sentence)
    plan.conditional["guessed_surface"] = sentence if guess == "land" else ""


def _review_tiles(plan: Plan) -> None:
    fields, model = plan.fields, plan.model
    if model.balance and "ice" not in model.roughness and not _may_have_snow(plan):
        raise InputError(
            f"An energy balance is for ice and snow, but the surface is {plan.surface_name}. Pass "
            "`surface='sea_ice'` or `surface='snow'`, or leave `skin=` out."
        )
    if model.tile == "cell":
        if leads_are_included(plan) and "tile" not in plan.options:
            plan.assume(_WHOLE_CELLS, about="leads")
        return
    if model.tile == SPLIT:
        plan.assume(
            "Ice and leads are solved apart. The fluxes are their mean by area; Ri_b, ζ, L and the "
            "coefficients are those of the cell's mean surface.",
            about="leads",
        )
    if "sea_ice_fraction" not in fields:
        raise InputError(
            f"`tile={model.tile!r}` needs the share of each cell that ice covers, and the Dataset "
            "has none. Pass `sea_ice_fraction=` (in ERA5, download sea_ice_cover); or, for a site "
            "that is all ice, leave `tile=` out and pass `surface='sea_ice'`."
        )
    skin = next((fields[name] for name in SKINS if name in fields), None)
    if model.tile != "water" and not (model.balance or model.own_ice):
        if skin is None:
            raise InputError(
                f"`tile={model.tile!r}` needs the temperature of the ice. Pass `ice_temperature=`, "
                "or `surface_temperature=` for the skin of the whole cell."
            )
        plan.assume(
            f"{skin.source!r} is taken to be the mean by area of the ice's skin and the water's, "
            "and the ice's is unmixed from it.",
            about="leads",
        )
    if "sea_surface_temperature" not in fields:
        plan.assume(
            f"There is no sea temperature, so leads are taken to be {LEAD_TEMPERATURE} K.",
            about="leads",
        )


def leads_are_included(plan: Plan) -> bool:
    """Return whether the skin of what counts as ice is a mean with open water in it."""
    model, fields = plan.model, plan.fields
    as_one = model.bulk and model.tile == "cell" and not model.surface
    has_leads = "sea_ice_fraction" in fields and "leads" in plan.covers
    return as_one and has_leads and not fields.keys().isdisjoint(SKINS)


def _may_have_snow(plan: Plan) -> bool:
    rules = plan.model.cover
    shown = "snow_fraction" in plan.fields or "ice sheet" in plan.covers
    return rules.all_snow or (rules.uses_snow and shown)


def _review_keywords(plan: Plan) -> None:
    """Warn of an input that was passed, but that only another option would read."""
    for name, reader in READ_BY.items():
        if name in plan.options and name not in plan.fields and reader:
            # Whether an algorithm or a tile has a skin scheme depends on the data.
            optional = plan.model.algorithm or len(plan.options.tiles) > 1
            quiet = optional and "`skin=`" in reader
            plan.assume(f"`{name}=` plays no part. It is for {reader}.", warn=not quiet)


def _review_surface(plan: Plan) -> None:
    fields, surface, bulk = plan.fields, plan.model.surface, plan.model.bulk
    solid = plan.model.balance or plan.model.own_ice
    water_only = bulk and not any(name in fields for name in SKINS)
    water_only &= "sea_surface_temperature" in fields and not solid
    if water_only and surface and surface.cover == "land":
        raise InputError(
            f"{fields['sea_surface_temperature'].source!r}, the only surface temperature, is the "
            "sea's, but the surface is land. Pass `surface_temperature=`, or `surface='ocean'`."
        )
    if not (surface or plan.guess or water_only or "land_fraction" in fields):
        told_by = "gaps in the sea's fields, " * plan.model.cover.gaps_are_land
        plan.assume(
            f"There is no land mask, so land is told by {told_by}the skin, the roughness and the "
            "latitude.",
            about="land",
        )
    if bulk and not (surface or water_only or "sea_ice_fraction" in fields):
        plan.assume(ICE_FROM_SKIN, about="ice")
    if "land" in plan.model.roughness:
        _review_land(plan)
    if "ice" in plan.model.roughness and plan.model.roughness["ice"].origins[0] == "andreas2010":
        plan.assume(
            "The ice has the roughness andreas2010, which was fitted to the SHEBA tower in winter.",
            about="ice",
        )


def _review_land(plan: Plan) -> None:
    model, fields, land = plan.model, plan.fields, plan.model.roughness["land"]
    is_certain = model.surface is not None and "ice sheet" not in plan.covers
    if model.wind_gives_z0:
        plan.conditional["land_roughness"] = ""
    elif land.assumed:
        plan.assume(LAND_ROUGHNESS, warn=is_certain, about="land")
        if is_certain:  # so it has been said
            plan.conditional["land_roughness"] = ""
    elif land.origins[0] == "open_terrain" or model.largest_z0 == OPEN_TERRAIN_Z0:
        plan.assume(
            f"ECMWF's 10 m wind is that of open terrain, so on land z0 is at most "
            f"{OPEN_TERRAIN_Z0} m. The stress there is like its 'zust', and less than the cell's "
            "whole drag, 'iews' and 'inss'.",
            about="land",
        )
    plan.assume("An ice sheet without a roughness of its own has that of snow.", about="ice sheet")
    plan.assume("High above a forest or a city, z0h follows Chen and Zhang (2009).", about="forest")
    all_snow = model.cover.all_snow and "snow_fraction" not in fields
    if model.bulk and not (all_snow or "surface_humidity" in fields or "surface_wetness" in fields):
        bare = "land without snow" if _may_have_snow(plan) else "land"
        plan.assume(
            f"The wetness of {bare} is not known, so there moisture is left out of the buoyancy "
            "and the moisture fluxes are NaN. Pass `surface_wetness=` or `surface_humidity=`.",
            about="land",
        )


def _review_wind(plan: Plan) -> None:
    fields = plan.fields
    if {"wind_speed", "eastward_current"} <= fields.keys() and "wind_direction" not in fields:
        currents = [fields.pop(name) for name in CURRENTS]
        fault = (
            "A current is subtracted from the wind as a vector, but only the wind's speed is in "
            "use. Pass `wind_direction=`, or `eastward_wind=` and `northward_wind=`"
        )
        if any(current.given for current in currents):
            raise InputError(f"{fault}, or leave the current out.")
        plan.assume(f"{fault}; until then the current is left out.", warn=True)
    if plan.model.wind_gives_z0:
        plan.assume("z0 is that with which the profile passes through the measured wind.")


def _review_air(plan: Plan) -> None:
    fields, surface, bulk = plan.fields, plan.model.surface, plan.model.bulk
    if not any(name in fields for name in PRESSURES):
        potential = [name for name in fields if name.endswith("potential_temperature")]
        if bulk and len(potential) == 1:
            raise InputError(
                f"{fields[potential[0]].source!r} is a potential temperature, and cannot be "
                "compared with a temperature without the pressure. Pass `surface_pressure=`."
            )
        plan.assume(
            f"There is no pressure, so {STANDARD_PRESSURE:g} Pa is taken. Pass "
            "`surface_pressure=`.",
            warn=True,
        )
    if "sea_level_pressure" in fields and "orography" not in fields:
        sentence = (
            f"{fields['sea_level_pressure'].source!r} stands in for the surface pressure, which is "
            "wrong over high ground. Pass `surface_pressure=` or `orography=`."
        )
        if surface is None:
            plan.assume(sentence, about="land")
            plan.conditional["land"] = sentence
        elif surface.name in ("land", "snow", "lake"):
            plan.assume(sentence, warn=True)
    if "humidity_height" not in fields:
        plan.assume("There is no humidity, so the air is taken to be dry.")
