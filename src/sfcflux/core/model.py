"""All that the options and the metadata settle about the physics of a call."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from sfcflux.core.rows import Record
from sfcflux.core.state import ICE, LAND, MIXED, OCEAN
from sfcflux.schemes.gustiness import Gustiness
from sfcflux.schemes.methods.method import Method
from sfcflux.schemes.roughness import KINKED, LAWS, LENGTHS, Roughness, arguments
from sfcflux.schemes.similarity import Similarity, reference
from sfcflux.schemes.surfaces import COVERS, Surface
from sfcflux.schemes.tables import LARGEST_ZETA

_KINDS = {"ocean": OCEAN, "ice": ICE, "land": LAND}
#: In place of a kind of surface or of a law's number.
NONE = -1


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """The schemes in use. It holds only data, so it can go to any worker."""

    method: Method
    functions: Similarity
    #: None if the data tell the kinds of surface apart.
    surface: Surface | None = None
    #: By cover, with all three lengths decided.
    roughness: Mapping[str, Roughness] = field(default_factory=dict)
    land_roughness_assumed: bool = False
    gustiness: Gustiness | None = None
    #: Whether the layer's base is a level in the air.
    two_levels: bool = False
    #: Whether the exact method too gets all its inputs at the wind's height, as formulas do.
    one_level: bool = False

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
    def packed(self) -> "PackedModel":
        """The same for the compiled code."""
        return _pack(self)


class PackedFunctions(Record):
    """The numbers of a `Similarity`."""

    prandtl: float
    von_karman: float
    cap: float
    momentum_slope: float
    heat_slope: float
    least_zeta: float
    largest_zeta: float


class PackedRoughness(Record):
    """A `Roughness`. Each length is a law's number, else an input's, else `metres`."""

    law: Annotated[Any, np.int64, 3]
    input: Annotated[Any, np.int64, 3]
    metres: Annotated[Any, np.float64, 3]
    charnock: float
    canopy_height: float
    canopy_displacement: float
    canopy_coefficient: float
    follows_ustar: Annotated[Any, np.int8, 3]
    any_follows: bool
    kinked: bool


class PackedModel(Record):
    """A `Model` as the compiled code reads it."""

    functions: PackedFunctions
    #: The functions that carry temperature and humidity to the wind's height.
    reference: PackedFunctions
    #: By kind of surface.
    roughness: Annotated[Any, PackedRoughness.dtype, MIXED]
    #: The kind of the whole Dataset; and the kind whose roughness is that of all the others.
    stated_kind: int
    shared_kind: int
    #: A bit for each kind of surface whose roughness follows the flow.
    kinds_that_follow: int
    salt_factor: float
    charnock: float
    gust_coefficient: float
    mixed_layer_height: float
    form_drag: bool
    land_roughness_assumed: bool
    two_levels: bool
    known_fluxes: bool
    has_profiles: bool
    #: Whether the reference functions are to find the gust for a formula.
    carries_gust: bool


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
    packed.follows_ustar = ["ustar" in arguments(length) for length in lengths]
    packed.any_follows, packed.kinked = packed.follows_ustar.any(), not KINKED.isdisjoint(lengths)
    packed.charnock = scheme.charnock
    if canopy := scheme.canopy:
        packed.canopy_height, packed.canopy_coefficient = canopy.height, canopy.unstable_coefficient
        packed.canopy_displacement = canopy.displacement or 0.0


def _pack(model: Model) -> PackedModel:
    packed, method, surface = PackedModel.zeros(), model.method, model.surface
    _pack_functions(packed.functions, model.functions)
    _pack_functions(packed.reference, reference())
    for cover, scheme in model.roughness.items():
        kind, own = _KINDS[cover], PackedRoughness(packed.roughness[:, _KINDS[cover]])
        _pack_roughness(own, scheme)
        if own.any_follows or scheme.canopy:
            packed.kinds_that_follow |= 1 << kind | (kind != LAND) << MIXED
        if "charnock" in arguments(scheme.z0):
            packed.charnock = scheme.charnock
    distinct = {(s.lengths, s.charnock, s.canopy) for s in model.roughness.values()}
    packed.shared_kind = _KINDS[next(iter(model.roughness))] if len(distinct) == 1 else NONE
    packed.stated_kind = _KINDS[surface.cover] if surface else NONE
    packed.salt_factor = (surface or COVERS["ocean"]).salt_factor
    if gust := model.gustiness:
        packed.gust_coefficient = gust.coefficient
        packed.mixed_layer_height = gust.mixed_layer_height if gust.coefficient else 0.0
        packed.carries_gust = method.gust and not model.solves_as_measured
    packed.form_drag = "ice" in model.roughness and model.roughness["ice"].form_drag
    packed.land_roughness_assumed = model.land_roughness_assumed
    packed.two_levels, packed.known_fluxes = model.two_levels, method.known_fluxes
    packed.has_profiles = method.profiles
    return packed
