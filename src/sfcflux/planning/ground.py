"""What the options `surface`, `tile` and `algorithm` say of the ground under the air."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sfcflux.errors import InputError
from sfcflux.inputs import Discovery
from sfcflux.planning.options import Options
from sfcflux.schemes.skins import EnergyBalance
from sfcflux.schemes.surfaces import (
    COVERS,
    NORTHERNMOST_LAND,
    SPLIT,
    SURFACES,
    TRACE_OF_LAND,
    CoverRules,
    Surface,
)

#: The inputs that tell kinds of surface apart, and the quantities to ask for to find them.
MASKS = ("land_fraction", "sea_ice_fraction", "sea_surface_temperature")
MASK_QUANTITIES = ("land_fraction", "sea_ice_fraction", "sea_temperature")


@dataclass(frozen=True)
class Ground:
    """The surface of a call."""

    #: How its points are told apart, and what each cover that can occur is.
    rules: CoverRules
    covers: Mapping[str, Surface]
    #: What it is taken to be, if no mask tells.
    guess: Surface | None = None


def solved_tile(options: Options, found: Discovery, *, may_split: bool) -> str:
    """Return the tile of the options; by default `SPLIT`, if the ice's own skin can be known."""
    fields, surface = found.fields, found.surface
    if options.tile or not may_split or "sea_ice_fraction" not in fields:
        return options.tile or "cell"
    splits = surface.tiled or "ice_temperature" in fields or isinstance(options.skin, EnergyBalance)
    return SPLIT if splits and not (options.surface or surface.kind) else "cell"


def _guess(options: Options, found: Discovery) -> Surface:
    """Return what the surface is taken to be where nothing tells: what the options are made for."""
    if isinstance(balance := options.skin, EnergyBalance):
        return SURFACES["snow" if balance.ice_thickness is None else "sea_ice"]
    algorithm = options.algorithm
    # A global model's algorithm is for that model's land as much as for its sea.
    if algorithm is None or (found.surface.modelled and len(algorithm.roughness) > 1):
        return COVERS["land"]
    return COVERS[next(iter(algorithm.roughness))]


def _land_can_be(found: Discovery, guess: Surface | None) -> bool:
    """Return whether the metadata leave room for land among the points."""
    if mask := found.fields.get("land_fraction"):
        return not (isinstance(mask.data, float) and mask.data <= TRACE_OF_LAND)
    if found.latitudes[0] > NORTHERNMOST_LAND:
        return False
    if "cover_z0" in found.fields:
        return True
    return guess.cover == "land" if guess else found.surface.empty_on_land or found.surface.modelled


def _clues_tell(found: Discovery, guess: Surface) -> bool:
    """Return whether the roughness or the latitude can overrule a guess at some points."""
    if guess.cover != "land":
        return guess.cover == "ocean"  # a sea, which its skin may show to be frozen
    has_latitude = "cover_latitude" in found.fields
    polar = has_latitude and found.latitudes[1] > NORTHERNMOST_LAND
    return polar or ("cover_z0" in found.fields and found.surface.modelled)


def ground_of(options: Options, found: Discovery, *, ignores_snow: bool = False) -> Ground:
    """Return the surface: as the options state it, as the product has it, or as the data tell."""
    product, named = found.surface, options.surface_by_cover
    surface = options.surface or SURFACES.get(product.kind or "")
    guess = None if surface or found.fields.keys() & MASKS else _guess(options, found)
    if guess and not _clues_tell(found, guess):
        surface = guess
    all_snow = named.get("land") is SURFACES["snow"]
    rules = CoverRules(
        surface=surface,
        land_can_be=surface is None and _land_can_be(found, guess),
        gaps_are_land=product.empty_on_land,
        land_filler=product.land_filler,
        smooth_is_sea=product.modelled,
        guess_land=guess is COVERS["land"],
        uses_snow=all_snow or "snow_fraction" in options or not (ignores_snow or "land" in named),
        all_snow=all_snow,
    )
    kinds = {**COVERS, **named}
    if "snow_fraction" in found.fields:  # patches of snow leave the land its roughness
        kinds["land"] = COVERS["land"]
    at_sea = {cover: kinds[cover] for cover in ("ocean", "ice")}
    if surface is None:
        return Ground(rules, kinds if rules.land_can_be else at_sea, guess)
    is_plain = options.surface or surface.name == "snow"
    own = {surface.cover: surface if is_plain else kinds[surface.cover]}
    if options.tile in (None, "cell"):
        return Ground(rules, own, guess)
    if surface.name in ("land", "snow"):
        raise InputError(
            f"`tile=` parts sea ice from its leads, but the surface is {surface.name}. Leave "
            "`tile=` out, or pass `surface='sea_ice'` with a `sea_ice_fraction=`."
        )
    return Ground(replace(rules, surface=None), at_sea | own)
