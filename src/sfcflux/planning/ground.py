"""What the options `surface`, `tile` and `algorithm` say of the ground under the air."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import Discovery
from sfcflux.parameters import key_of
from sfcflux.planning.options import OneOf, Options
from sfcflux.schemes.algorithms import Algorithm
from sfcflux.schemes.methods.registry import choose
from sfcflux.schemes.skins import EnergyBalance
from sfcflux.schemes.surfaces import (
    COVERS,
    NORTHERNMOST_LAND,
    SPLIT,
    SURFACES,
    TILES,
    TRACE_OF_LAND,
    CoverRules,
    Surface,
)

#: The inputs that tell kinds of surface apart, and the quantities to ask for to find them.
MASKS = ("land_fraction", "sea_ice_fraction", "sea_surface_temperature")
MASK_QUANTITIES = ("land_fraction", "sea_ice_fraction", "sea_temperature")
#: What each cover can be, in a dict given as `surface`.
_OF_A_COVER = {"ocean": ("ocean", "lake"), "ice": ("sea_ice", "snow"), "land": ("land", "snow")}


@dataclass(frozen=True)
class Ground:
    """The surface of a call."""

    #: How its points are told apart, and what each cover that can occur is.
    rules: CoverRules
    covers: Mapping[str, Surface]
    #: What it is taken to be, if no mask tells.
    guess: Surface | None = None


def algorithm_of(options: Options) -> Algorithm | None:
    """Return the algorithm that the options name."""
    return choose("algorithm", options["algorithm"]) if "algorithm" in options else None


def tile_name(value: object) -> str:
    """Return the tile that a value of the option stands for."""
    if key := key_of(value, TILES):
        return key
    raise unknown_name("tile", value, TILES)


def tile_of(options: Options) -> str:
    """Return the one tile that the options name; "cell" if they name none."""
    value = options.get("tile", "cell")
    if isinstance(value, list | tuple) and not isinstance(value, OneOf):
        raise InputError(f"Here tile= takes one name, such as tile='ice', but got {value!r}.")
    return tile_name(value.chosen if isinstance(value, OneOf) else value)


def all_tiles(options: Options) -> tuple[str, ...]:
    """Return the tiles of the whole call, of which `tile_of` gives the present one."""
    value = options.get("tile")
    return tuple(value) if isinstance(value, OneOf) else (tile_of(options),)


def by_cover(options: Options) -> dict[str, Surface]:
    """Return what a dict given as `surface` says that some covers are."""
    value, named = options.get("surface"), {}
    for cover, name in value.items() if isinstance(value, Mapping) else ():
        if cover not in COVERS:
            raise unknown_name("key of surface=:", cover, COVERS)
        named[cover] = surface = choose("surface", name)
        if surface.name not in _OF_A_COVER[cover]:
            raise InputError(
                f"In surface=, {cover!r} can be {' or '.join(map(repr, _OF_A_COVER[cover]))}, but "
                f"not {name!r}. Pass surface={name!r} to make all points that."
            )
    return named


def stated_surface(options: Options) -> Surface | None:
    """Return the surface that the options name for the whole Dataset."""
    value = options.get("surface")
    return None if value is None or isinstance(value, Mapping) else choose("surface", value)


def solved_tile(options: Options, found: Discovery, *, may_split: bool) -> str:
    """Return the tile of the options; by default `SPLIT`, if the ice's own skin can be known."""
    fields, surface = found.fields, found.surface
    if "tile" in options or not may_split or "sea_ice_fraction" not in fields:
        return tile_of(options)
    splits = surface.tiled or "ice_temperature" in fields
    return SPLIT if splits and not (stated_surface(options) or surface.kind) else "cell"


def _guess(options: Options, found: Discovery) -> Surface:
    """Return what the surface is taken to be where nothing tells: what the options are made for."""
    if isinstance(balance := options.get("skin"), EnergyBalance):
        return SURFACES["snow" if balance.ice_thickness is None else "sea_ice"]
    algorithm = algorithm_of(options)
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
    product, named = found.surface, by_cover(options)
    surface = stated_surface(options) or SURFACES.get(product.kind or "")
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
    kinds = COVERS | named
    if "snow_fraction" in found.fields:  # patches of snow leave the land its roughness
        kinds["land"] = COVERS["land"]
    at_sea = {cover: kinds[cover] for cover in ("ocean", "ice")}
    if surface is None:
        return Ground(rules, kinds if rules.land_can_be else at_sea, guess)
    is_plain = stated_surface(options) or surface.name == "snow"
    own = {surface.cover: surface if is_plain else kinds[surface.cover]}
    if tile_of(options) == "cell":
        return Ground(rules, own, guess)
    if surface.name in ("land", "snow"):
        raise InputError(
            f"tile= parts sea ice from its leads, but the surface is {surface.name}. Leave "
            "tile= out, or pass surface='sea_ice' with a sea_ice_fraction=."
        )
    return Ground(replace(rules, surface=None), at_sea | own)
