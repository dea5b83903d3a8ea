"""The physics of a call, as the options and the metadata decide it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sfcflux.constants import SEA_SALINITY
from sfcflux.core.layout.model import ALL_LENGTHS as ALL_LENGTHS
from sfcflux.core.layout.model import (
    NONE,
    PackedCover,
    PackedFunctions,
    PackedKind,
    PackedModel,
    PackedRoughness,
)
from sfcflux.core.state import CELL, COVER_CODES, GIVEN, ICE_TILE, MIXED, WATER_TILE
from sfcflux.formulas import KINKED
from sfcflux.schemes.algorithms import Algorithm
from sfcflux.schemes.gustiness import Gustiness
from sfcflux.schemes.laws import LAWS
from sfcflux.schemes.methods.method import Method
from sfcflux.schemes.roughness import LENGTHS, Roughness, arguments, follows_flow
from sfcflux.schemes.similarity import Similarity, reference
from sfcflux.schemes.skins import SeaSkin
from sfcflux.schemes.surfaces import PARTS, SPLIT, CoverRules, Surface
from sfcflux.schemes.tables import LARGEST_ZETA

_TILES = {"ice": ICE_TILE, "water": WATER_TILE, PARTS[0]: ICE_TILE, PARTS[1]: WATER_TILE}


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """The schemes in use. It holds only data, so it can go to any worker."""

    method: Method
    functions: Similarity
    cover: CoverRules = field(default_factory=CoverRules)
    #: By cover, with all three lengths decided. Empty if the state is only prepared, not solved.
    roughness: Mapping[str, Roughness] = field(default_factory=dict)
    #: The same for a point that does without some of the Dataset's lengths, by their bits.
    roughness_without: Mapping[int, Mapping[str, Roughness]] = field(default_factory=dict)
    #: A point at which the Dataset's z0 [m] is larger does without all its lengths.
    largest_z0: float = math.inf
    #: Whether a measured wind gives z0, beside known fluxes.
    wind_gives_z0: bool = False
    gustiness: Gustiness | None = None
    #: Whether the layer's base is a level in the air.
    two_levels: bool = False
    #: Whether the exact method too gets all its inputs at the wind's height, as formulas do.
    one_level: bool = False
    algorithm: Algorithm | None = None
    tile: str = "cell"
    #: Whether the ice has a temperature of its own among the inputs.
    own_ice: bool = False
    #: Of the water [g/kg], unless it is an input.
    salinity: float = SEA_SALINITY
    cool_skin: SeaSkin | None = None
    warm_layer: bool = False
    #: Whether the skin of ice and snow comes from its energy balance.
    balance: bool = False

    @property
    def surface(self) -> Surface | None:
        """The one kind of the whole Dataset; None if the data tell the kinds apart."""
        return self.cover.surface

    @property
    def bulk(self) -> bool:
        """Whether it takes the difference between the air and the surface."""
        return not (self.two_levels or self.method.known_fluxes)

    @property
    def coare(self) -> bool:
        """Whether it has COARE's thermodynamics."""
        return self.bulk and self.algorithm is not None and self.algorithm.coare

    @property
    def layered(self) -> bool:
        """Whether a cell's ice and water are solved before the cell itself."""
        of_tiles = self.tile == "cell" and self.balance and not self.surface
        return of_tiles or self.tile in ("mean", SPLIT)

    @cached_property
    def iterates(self) -> bool:
        """Whether the skin or a law of the sea depends on the solution."""
        tables = self.roughness, *self.roughness_without.values()
        laws = (s.jumps_at_neutral or callable(s.charnock_from) for t in tables for s in t.values())
        return self.balance or self.cool_skin is not None or any(laws)

    @property
    def solves_as_measured(self) -> bool:
        """Whether the exact solver takes the column with its heights as they are."""
        return self.method.exact and (self.two_levels or not self.one_level)

    @property
    def canopy_height(self) -> float:
        """The height of the land's canopy [m], or 0."""
        land = self.roughness.get("land")
        return land.canopy.height if land and land.canopy else 0.0

    @cached_property
    def packed(self) -> PackedModel:
        """The same for the compiled code."""
        return _pack(self)


def _pack_functions(packed: PackedFunctions, functions: Similarity) -> None:
    packed.prandtl, packed.von_karman = functions.prandtl, functions.von_karman
    packed.cap = min(functions.cap, LARGEST_ZETA)
    packed.momentum_slope, packed.heat_slope = functions.slopes
    packed.least_zeta, packed.largest_zeta = functions.data_range


def _pack_roughness(packed: PackedRoughness, scheme: Roughness) -> None:
    lengths = scheme.lengths
    packed.law = [LAWS.index(length) if callable(length) else NONE for length in lengths]
    packed.input = [LENGTHS.index(x) if isinstance(x, str) else NONE for x in lengths]
    packed.metres = [length if isinstance(length, float | int) else 0 for length in lengths]
    packed.follows_ustar = [follows_flow(length) for length in lengths]
    packed.any_follows, packed.kinked = packed.follows_ustar.any(), not KINKED.isdisjoint(lengths)
    packed.charnock, packed.kinked_z0 = scheme.charnock, scheme.z0 in KINKED
    packed.takes_waves = "wave_height" in arguments(scheme.z0)
    packed.takes_neutral_z0 = "neutral_z0" in arguments(scheme.z0h) + arguments(scheme.z0q)
    if scheme.kb_inverse is not None:
        packed.takes_kb_inverse, packed.kb_inverse = True, scheme.kb_inverse
    if canopy := scheme.canopy:
        packed.canopy_height, packed.canopy_coefficient = canopy.height, canopy.unstable_coefficient
        packed.canopy_displacement = canopy.displacement or 0.0


def _pack_cover(packed: PackedCover, rules: CoverRules) -> None:
    for name, value in vars(rules).items():
        if name != "surface":
            setattr(packed, name, value)
    packed.stated = COVER_CODES[rules.surface.cover] if rules.surface else NONE


def _pack_kind(packed: PackedModel, kind: int, schemes: list[Roughness]) -> None:
    own, bit = PackedKind(packed.kinds[:, kind]), 1 << kind
    if len(schemes) > 1:
        own.mixed = True
        packed.mixed_kinds |= bit
    for scheme, rows in zip(schemes, (own.surface, own.ice), strict=False):
        _pack_roughness(rows, scheme)
        if rows.any_follows or scheme.canopy:
            packed.flow_dependent_kinds |= bit
        if scheme.assumed:
            packed.assumed_kinds |= bit
        if "charnock" in arguments(scheme.z0):
            packed.charnock = scheme.charnock
        if callable(scheme.charnock_from):
            packed.charnock_law = LAWS.index(scheme.charnock_from)
            packed.charnock_kinds |= bit
        if scheme.jumps_at_neutral:
            _pack_roughness(packed.jumping_scheme, scheme)
            packed.jumping_kinds |= bit


def _by_cover(schemes: Mapping[str, Roughness]) -> dict[int, list[Roughness]]:
    """Return the schemes of each cover's code. A mixed cell has two, unless they are alike."""
    found = {COVER_CODES[cover]: [scheme] for cover, scheme in schemes.items()}
    for cover in ("ice sheet", "forest") if "land" in schemes else ():
        found.setdefault(COVER_CODES[cover], [schemes["land"]])
    at_sea = {_solver_key(schemes[c]): schemes[c] for c in ("ocean", "ice") if c in schemes}
    return found | {MIXED: [*at_sea.values()]} if at_sea else found


def _solver_key(scheme: Roughness) -> tuple[Any, ...]:
    """Return what the solver uses of a scheme. Schemes with equal keys are solved together."""
    laws = scheme.lengths, scheme.charnock, scheme.charnock_from, scheme.kb_inverse
    return *laws, scheme.canopy, scheme.assumed


def _pack_surfaces(packed: PackedModel, model: Model) -> None:
    packed.charnock_law, packed.largest_z0 = NONE, model.largest_z0
    kinds: dict[tuple[Any, ...], int] = {(): GIVEN}
    without_laws = PackedKind(packed.kinds[:, GIVEN]).surface
    without_laws.law = without_laws.input = NONE
    kind_of = packed.kind_of.reshape(MIXED + 1, ALL_LENGTHS + 1)
    for without, schemes in {0: model.roughness, **model.roughness_without}.items():
        for cover, own in _by_cover(schemes).items():
            key = tuple(map(_solver_key, own))
            if key not in kinds:
                kinds[key] = len(kinds)
                _pack_kind(packed, kinds[key], own)
            kind_of[cover, without or slice(None)] = kinds[key]
    packed.kind_count, packed.salinity = len(kinds), model.salinity
    packed.form_drag = "ice" in model.roughness and model.roughness["ice"].form_drag
    if land := model.roughness.get("land"):
        usual = model.roughness_without.get(ALL_LENGTHS, model.roughness)["land"].z0
        packed.land_z0 = usual if isinstance(usual, float) else 0.0
        packed.land_takes_z0, packed.canopy_height = land.z0 == "z0", model.canopy_height
        packed.canopy_displacement = (land.canopy and land.canopy.displacement) or 0.0


def _pack_skin(packed: PackedModel, model: Model) -> None:
    packed.tile, packed.mean = _TILES.get(model.tile, CELL), model.tile == "mean"
    packed.split, packed.part = model.tile == SPLIT, model.tile in PARTS
    packed.derived_skin = model.tile != "cell" or model.balance or model.own_ice
    packed.layered, packed.balance = model.layered, model.balance
    if skin := model.cool_skin:
        packed.cool_skin, own = True, packed.sea_skin
        own.albedo, own.emissivity = np.nan if skin.albedo is None else skin.albedo, skin.emissivity
        (own.density, own.specific_heat), own.salty = skin.water, skin.salty
        own.thickest, own.least_absorbed = skin.thickest, skin.least_absorbed


def _pack(model: Model) -> PackedModel:
    packed, method = PackedModel.zeros(), model.method
    _pack_functions(packed.functions, model.functions)
    _pack_functions(packed.reference, reference())
    packed.records["fold_limits"] = model.functions.fold_limits
    _pack_cover(packed.cover, model.cover)
    _pack_surfaces(packed, model)
    _pack_skin(packed, model)
    if (gust := model.gustiness) and (gust.coefficient or gust.minimum_wind or gust.stable_gust):
        packed.gust_coefficient = gust.coefficient
        packed.mixed_layer_height = gust.mixed_layer_height
        packed.minimum_wind, packed.stable_gust = gust.minimum_wind, gust.stable_gust
        packed.reference_gives_gust = method.gust and not model.solves_as_measured
    if model.algorithm and model.bulk:
        packed.coare, packed.coare36 = model.coare, model.algorithm.coare36
        packed.windless = model.algorithm.windless
    packed.two_levels, packed.known_fluxes = model.two_levels, method.known_fluxes
    packed.has_profiles, packed.iterates = method.profiles, model.iterates
    return packed
