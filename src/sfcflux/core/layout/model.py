"""A `Model` as the kernel reads it."""

from typing import Annotated, Any

import numpy as np

from sfcflux.compiler.records import Record
from sfcflux.core.state import MIXED
from sfcflux.schemes import folds
from sfcflux.schemes.roughness import LENGTHS

#: A point may do without any of the Dataset's own z0, z0h and z0q. Each has a bit, in that order.
ALL_LENGTHS = 2 ** len(LENGTHS) - 1
_MOST_KINDS = 1 + (MIXED + 1) * (ALL_LENGTHS + 1)
#: In place of the number of a cover, a law or an input.
NONE = -1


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
    kb_inverse: float
    canopy_height: float
    canopy_displacement: float
    canopy_coefficient: float
    follows_ustar: Annotated[Any, np.int8, 3]
    any_follows: bool
    kinked: bool
    kinked_z0: bool
    takes_waves: bool
    takes_kb_inverse: bool
    takes_neutral_z0: bool


class PackedKind(Record):
    """The schemes of one kind of point: that of its surface or, if `mixed`, of water and of ice."""

    surface: PackedRoughness
    ice: PackedRoughness
    mixed: bool


class PackedCover(Record):
    """`CoverRules`, with the code of the surface's cover."""

    stated: int
    land_filler: float
    land_can_be: bool
    gaps_are_land: bool
    smooth_is_sea: bool
    guess_land: bool
    uses_snow: bool
    all_snow: bool


class PackedSeaSkin(Record):
    """The numbers of a `SeaSkin`, with NaN for an albedo that follows the latitude."""

    albedo: float
    emissivity: float
    density: float
    specific_heat: float
    thickest: float
    least_absorbed: float
    salty: bool


class PackedModel(Record):
    """A `Model` as the compiled code reads it."""

    functions: PackedFunctions
    #: The functions that adjust temperature and humidity to the wind's height.
    reference: PackedFunctions
    fold_limits: Annotated[Any, np.float32, (folds.ROWS, folds.COLUMNS)]
    cover: PackedCover
    kinds: Annotated[Any, PackedKind.dtype, _MOST_KINDS]
    kind_count: int
    #: A point's kind, by its cover and the bits of the Dataset's lengths that it does without.
    kind_of: Annotated[Any, np.int64, (MIXED + 1) * (ALL_LENGTHS + 1)]
    largest_z0: float
    #: Land's z0 [m] where no input gives it; whether one does; and its canopy.
    land_z0: float
    land_takes_z0: bool
    canopy_height: float
    canopy_displacement: float
    #: A bit for each kind that is mixed; whose z0 is a guess; whose roughness follows the flow;
    #: whose Charnock coefficient follows `charnock_law`; and whose z0h or z0q jumps at neutral,
    #: as in `jumping_scheme`.
    mixed_kinds: int
    assumed_kinds: int
    flow_dependent_kinds: int
    charnock_kinds: int
    jumping_kinds: int
    charnock_law: int
    jumping_scheme: PackedRoughness
    charnock: float
    salinity: float
    gust_coefficient: float
    mixed_layer_height: float
    minimum_wind: float
    stable_gust: float
    windless: float
    sea_skin: PackedSeaSkin
    #: What the first layer is: CELL, ICE_TILE or WATER_TILE.
    tile: int
    #: Whether the skin temperature comes from tiles or an energy balance.
    derived_skin: bool
    layered: bool
    #: Whether all outputs are those of the tiles' mean; only the fluxes; or whether it is one of
    #: the `PARTS` of a cell.
    mean: bool
    split: bool
    part: bool
    iterates: bool
    cool_skin: bool
    balance: bool
    coare: bool
    coare36: bool
    form_drag: bool
    two_levels: bool
    known_fluxes: bool
    has_profiles: bool
    #: Whether the reference functions are to find the gust for a formula.
    reference_gives_gust: bool
