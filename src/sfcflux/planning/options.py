"""The options of a call, checked and parsed once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import INPUTS, Request
from sfcflux.parameters import checked, key_of
from sfcflux.planning.keywords import OPTIONS
from sfcflux.schemes.algorithms import Algorithm
from sfcflux.schemes.function_sets import BothSides
from sfcflux.schemes.gustiness import Gustiness
from sfcflux.schemes.kb_inverse import constant_kb_inverse
from sfcflux.schemes.methods.method import Method
from sfcflux.schemes.methods.registry import choose, find_method, method_and_functions
from sfcflux.schemes.roughness import Canopy, Roughness, constant, over_canopy
from sfcflux.schemes.similarity import Similarity
from sfcflux.schemes.skins import SEA_SKINS, EnergyBalance
from sfcflux.schemes.surfaces import COVERS, TILES, Surface

#: The outputs for which a call has to find the wind's direction.
DIRECTED = ("taux", "tauy")
#: The options that bear on finding inputs.
OF_THE_REQUEST = ("units", "ignore", "levels", "level_dim", "product")
#: What each cover can be, in a dict given as `surface`.
_SURFACES_OF = {"ocean": ("ocean", "lake"), "ice": ("sea_ice", "snow"), "land": ("land", "snow")}
_KB_INVERSE_RANGE = (-10.0, 50.0)

#: The value of `roughness` or `kb_inverse`: one scheme, or one for each of some covers.
SchemeChoice = Roughness | Mapping[str, Roughness]


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user has asked for, before anything is known of the Dataset."""

    #: The keywords that have a value, as they were typed, but for `outputs`.
    typed: Mapping[str, Any]
    #: The part that bears on finding inputs.
    request: Request
    method: Method
    functions: Similarity
    algorithm: Algorithm | None
    gustiness: Gustiness | None
    #: The surface of the whole Dataset; or else what some of its covers are.
    surface: Surface | None
    surface_by_cover: Mapping[str, Surface]
    #: The tiles that are named, and the one that is being solved. A list has none at first.
    tiles: tuple[str, ...]
    tile: str | None
    #: The scheme of the skin; None if it is switched off, or not given.
    skin: str | EnergyBalance | None
    roughness: SchemeChoice
    kb_inverse: SchemeChoice
    outputs: Sequence[Any] | None

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.typed

    def has_any(self, keywords: Iterable[str]) -> bool:
        """Return whether any of some keywords was given."""
        return not self.typed.keys().isdisjoint(keywords)

    def asks_for(self, *outputs: str) -> bool:
        """Return whether any of some outputs is named."""
        return any(isinstance(name, str) and name in outputs for name in self.outputs or ())

    @property
    def lists_tiles(self) -> bool:
        """Whether `tile` is a list, which gives the result a dimension of that name."""
        return not isinstance(self.typed.get("tile", ""), str)

    @property
    def leading_tile(self) -> str:
        """Of a list of tiles, the one that needs the most inputs, and so describes them all."""
        order = ["mean", "ice", "water", "cell"]
        if isinstance(self.skin, str) or (self.algorithm and self.algorithm.skin):
            order = ["mean", "water", "ice", "cell"]  # the leads need radiation
        return min(self.tiles, key=order.index)

    @property
    def tile_weights(self) -> list[str]:
        """The output that statistics weight by, if a tile is only a part of each cell."""
        return [] if {"ice", "water"}.isdisjoint(self.tiles) else ["tile_fraction"]

    def but(self, **keywords: Any) -> "Options":
        """Return them with some keywords changed. None takes one away."""
        changed = parse_options({**self.typed, **keywords})
        tile = changed.tile if "tile" in keywords else self.tile
        return replace(changed, tile=tile, outputs=self.outputs)


def listed(value: object) -> list[Any]:
    """Return the items of an option that may also be a single one."""
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]


def given_keywords(
    keywords: Mapping[str, Any], *, own: Sequence[str] = (), takes_outputs: bool = False
) -> dict[str, Any]:
    """Return the keywords that have a value. `own` are the call's other ones, to suggest."""
    for name in keywords:
        if name not in OPTIONS and name not in INPUTS:
            raise unknown_name("keyword", name, [*own, *OPTIONS, *INPUTS], most=80)
    given = {name: value for name, value in keywords.items() if value is not None}
    if "outputs" in given and not takes_outputs:
        raise InputError("`outputs=` is for fluxes() and compare(). Leave it out here.")
    return given


def request_of(typed: Mapping[str, Any]) -> Request:
    """Return the part of the keywords that bears on finding inputs."""
    return Request(
        given={name: value for name, value in typed.items() if name in INPUTS},
        **{name: typed.get(name) for name in OF_THE_REQUEST},
    )


def parse_options(
    keywords: Mapping[str, Any], *, own: Sequence[str] = (), takes_outputs: bool = False
) -> Options:
    """Return the options of some keywords. Raise InputError for any that no Dataset could serve."""
    typed = given_keywords(keywords, own=own, takes_outputs=takes_outputs)
    outputs = listed(typed.pop("outputs")) if "outputs" in typed else None
    algorithm = choose("algorithm", typed["algorithm"]) if "algorithm" in typed else None
    method, functions = _method_and_functions(typed, algorithm)
    tiles = tile_names(typed["tile"]) if "tile" in typed else []
    is_list = not isinstance(typed.get("tile", ""), str)
    surface = typed.get("surface", {})
    if "kb_inverse" in typed and "z0h" in typed:
        raise InputError("`kb_inverse=` and `z0h=` both give z0h. Pass only one.")
    return Options(
        typed=typed | ({"tile": tiles} if is_list else {}),
        request=request_of(typed),
        method=method,
        functions=functions,
        algorithm=algorithm,
        gustiness=_gustiness(typed.get("gustiness"), algorithm),
        surface=None if isinstance(surface, Mapping) else choose("surface", surface),
        surface_by_cover=_surface_by_cover(surface) if isinstance(surface, Mapping) else {},
        tiles=tuple(tiles),
        tile=tiles[0] if tiles and not is_list else None,
        skin=_skin(typed.get("skin", False)),
        roughness=_scheme_choice("roughness", typed, _roughness),
        kb_inverse=_scheme_choice("kb_inverse", typed, _kb_inverse),
        outputs=outputs,
    )


def tile_names(value: object) -> list[str]:
    """Return the tiles that one name or a list stands for."""
    names = []
    for typed in listed(value):
        if not (name := key_of(typed, TILES)):
            raise unknown_name("tile", typed, TILES)
        names.append(name)
    if not names:
        raise InputError("`tile=` is empty. Name some, such as `tile=['ice', 'cell']`.")
    return list(dict.fromkeys(names))


def _method_and_functions(
    typed: Mapping[str, Any], algorithm: Algorithm | None
) -> tuple[Method, Similarity]:
    """Return them, with the algorithm's functions where no other option gives any."""
    method, functions, unstable = map(typed.get, ("method", "functions", "unstable"))
    if method is None and "obukhov_length" in typed:
        method = "from_fluxes"
    if algorithm:
        record = find_method(method)
        if unstable is None and not record.unstable and not isinstance(functions, BothSides):
            unstable = algorithm.unstable
        if functions is None and not record.stable:
            functions = algorithm.functions
    return method_and_functions(method, functions, unstable)


def _gustiness(value: object, algorithm: Algorithm | None) -> Gustiness | None:
    if value is None:
        return algorithm.gustiness if algorithm else Gustiness()
    if isinstance(value, Gustiness):
        return value
    if not isinstance(value, int | np.bool_) or value not in (True, False):
        raise InputError(f"`gustiness=` takes True, False or Gustiness(...), but got {value!r}.")
    return ((algorithm and algorithm.gustiness) or Gustiness()) if value else None


def _surface_by_cover(names: Mapping[str, Any]) -> dict[str, Surface]:
    surfaces = {}
    for cover, name in names.items():
        if cover not in COVERS:
            raise unknown_name("key of `surface=`:", cover, COVERS)
        surfaces[cover] = choose("surface", name)
        if surfaces[cover].name not in _SURFACES_OF[cover]:
            raise InputError(
                f"In `surface=`, {cover!r} can be {' or '.join(map(repr, _SURFACES_OF[cover]))}, "
                f"but not {name!r}. Pass `surface={name!r}` to make all points that."
            )
    return surfaces


def _skin(value: object) -> str | EnergyBalance | None:
    if value is False or isinstance(value, EnergyBalance):
        return value or None
    if key := key_of(value, SEA_SKINS):
        return key
    raise InputError(
        f"{unknown_name('skin', value, SEA_SKINS)} For ice and snow, pass "
        "`skin=EnergyBalance(...)`; or `skin=False`<python>, for none</python>."
    )


def _scheme_choice(
    option: str, typed: Mapping[str, Any], parse: Callable[[object], Roughness]
) -> SchemeChoice:
    value = typed.get(option, {})
    if not isinstance(value, Mapping):
        return parse(value)
    for cover in value:
        if cover not in COVERS:
            raise unknown_name(f"key of `{option}=`:", cover, COVERS)
    return {cover: parse(each) for cover, each in value.items() if each is not None}


def _roughness(value: object) -> Roughness:
    if isinstance(value, Canopy):
        return over_canopy(value)
    if isinstance(value, Real):
        return constant(checked("roughness (z0 in metres)", value))
    if isinstance(value, str):
        return choose("roughness", value)
    raise InputError(
        "`roughness=` takes a scheme's name, z0 in metres<python>, Canopy(...), or a dict of "
        "these</python><shell>, or one of these for each surface</shell>, but got "
        f"{type(value).__name__}. Pass a field of roughness lengths as `z0=`."
    )


def _kb_inverse(value: object) -> Roughness:
    if isinstance(value, str):
        return choose("kb_inverse", value)
    lowest, highest = _KB_INVERSE_RANGE
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not lowest <= number <= highest:
        raise InputError(
            f"`kb_inverse=` takes a law's name, a number from {lowest:g} to {highest:g}, or one of "
            f"these for each surface, but got {value!r}. Pass a field of roughness lengths as "
            "`z0h=`."
        )
    return constant_kb_inverse(number)
