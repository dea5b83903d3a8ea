"""What is known of each point: before it is solved, after it, and what follows from that."""

from typing import NamedTuple, Self

import numpy as np

from sfcflux.compiler.records import LANES, FlagRow, MaskRow, Record, Row, ThreeRows, padded

#: The order of the three heights, roughness lengths and integrals.
MOMENTUM, HEAT, MOISTURE = 0, 1, 2
#: What covers a point. Land is an ICE_SHEET or a FOREST only for its roughness, and MIXED is a cell
#: of both ocean and ice.
OCEAN, ICE, LAND, ICE_SHEET, FOREST, MIXED = range(6)
#: Among the bits of the covers that have been met, that of a cell which is split into tiles.
HAS_TILES = 8
#: The codes of the output `surface_type`.
SURFACE_TYPES = {"ocean": OCEAN, "ice": ICE, "land": LAND}
COVER_CODES = SURFACE_TYPES | {"ice sheet": ICE_SHEET, "forest": FOREST}
#: Points that share their roughness schemes are of one kind, and are solved together. The model
#: numbers its kinds; this one has given lengths and no laws.
GIVEN = 0
#: What a state describes: a whole cell, or one tile of it.
CELL, ICE_TILE, WATER_TILE = range(3)


class Air(Record):
    """The air at the top of the layer; or, at its base, the surface or a lower level."""

    temperature: Row
    #: T + g z/cp: the potential temperature, referred to the surface.
    theta: Row
    #: Specific humidity; 0 where it is not known.
    humidity: Row
    #: Relative to the water's current; 0 at the surface.
    wind: Row
    humidity_known: MaskRow


class Skin(Record):
    """What a skin scheme knows of a point."""

    #: Where the skin is a cool one on bulk water; is solved from its energy balance; or is the
    #: mean of the cell's tiles.
    cooled: MaskRow
    balanced: MaskRow
    from_tiles: MaskRow
    #: How much the cool skin lowers the sea's temperature, and how much the warm layer raises it.
    cool: Row
    warm: Row
    #: The net shortwave; and the longwave absorbed, with the emissivity for what is sent back.
    sunlight: Row
    longwave: Row
    emissivity: Row
    #: Of the water, and of its cool skin.
    expansion: Row
    thickness: Row
    #: Of a slab of snow and ice; the heat that it brings up, and the heat that melts it.
    conductance: Row
    conduction: Row
    melt: Row
    #: The iteration of a cool skin: the share of a proposed change that it takes, and the last one.
    relaxation: Row
    last_change: Row
    #: That of an energy balance N: the largest |dN/dT|, the last N, its phase, the roots passed,
    #: and the temperatures and N at the ends of the first root's bracket.
    steepest_net: Row
    last_net: Row
    phase: FlagRow
    roots: FlagRow
    warm_end: Row
    warm_net: Row
    cold_end: Row
    cold_net: Row


class State(Record):
    """A layer of air as it was measured, in SI units. `prepare` makes it."""

    air: Air
    base: Air
    #: A vector along the stress, where one is known.
    eastward: Row
    northward: Row
    #: At the surface and at the thermometer. They differ only if the latter's was measured.
    surface_pressure: Row
    air_pressure: Row
    density: Row
    latent_heat: Row
    #: These vary only with COARE's thermodynamics.
    gravity: Row
    viscosity: Row
    #: Of the water, and the humidity that the skin would have if it were saturated.
    salinity: Row
    saturated: Row

    #: The heights of the wind, the temperature and the humidity above the neutral displacement.
    height: ThreeRows
    displacement: Row
    #: The differences across the layer. `d_q` is 0 where it is not known.
    speed: Row
    d_theta: Row
    d_q: Row
    #: g z Δθ_v/θ_v, in its parts that are due to temperature and to humidity.
    buoyancy_heat: Row
    buoyancy_moisture: Row

    #: The share of the cell that has the ice's humidity and latent heat; 0 on land.
    ice: Row
    #: The ice concentration for roughness laws, which a stated surface does not change.
    concentration: Row
    #: The share of a MIXED cell that has the ice's roughness.
    rough_ice: Row
    #: The roughness lengths that do not follow the flow: of the surface, or in a MIXED cell of its
    #: water; and of that cell's ice. Between two levels, the first are the lower heights.
    length: ThreeRows
    ice_length: ThreeRows
    charnock: Row
    #: The depth of the convection that makes the gust; 0 for no gust and no least wind.
    mixed_layer_height: Row
    #: The share of its cell that the point stands for.
    tile_fraction: Row

    #: N and |f| [1/s], for a method that takes them.
    frequency: Row
    coriolis: Row

    cover: FlagRow
    kind: FlagRow
    #: A bit for each kind that no point of this strip has.
    absent_kinds: int
    flag: FlagRow
    #: OCEAN, ICE or LAND, by what covers the cell; -1 if that is not known.
    surface_type: FlagRow
    land: MaskRow
    #: Land under snow; land under ice; and a cell that has two tiles, or a tile of one.
    snow: MaskRow
    ice_sheet: MaskRow
    split: MaskRow

    # Only some options use the rest.
    skin: Skin
    phase_speed: Row
    wave_height: Row
    rain: Row
    #: 1 for the scalar lengths of stable air, and 0 for those of unstable air.
    stable: Row
    #: How often the point has been solved again.
    iterations: FlagRow


class Solution(Record):
    """The stability of a layer, and its profiles. `solve` makes it, by any method."""

    zeta: Row
    #: F_m, F_h and F_q, in u* = k S/F_m, θ* = k Δθ/F_h and q* = k Δq/F_q.
    integral: ThreeRows
    #: S, the wind with its gust, and the differences that the integrals span.
    speed: Row
    d_theta: Row
    d_q: Row
    #: The ends of the integrals. Over a canopy the heights change with the stability.
    height: ThreeRows
    length: ThreeRows

    ustar: Row
    tstar: Row
    qstar: Row
    shf: Row
    lhf: Row
    evaporation: Row
    buoyancy_flux: Row
    #: Where the temperature profile ends.
    surface_theta: Row

    #: The differences, and Ri_b, after temperature and humidity are adjusted to the wind's height.
    #: No method changes these.
    adjusted_d_theta: Row
    adjusted_d_q: Row
    rib: Row
    rib_uncorrected: Row
    rib_nielsen: Row

    #: What solving adds to the state's flag, and what that adjustment adds.
    flag: FlagRow
    rib_flag: FlagRow
    #: The points that the exact solver is to solve.
    selected: MaskRow
    #: Where their search starts, as ln|ζ|, ln u* and the sign of ζ; at neutral if that is 0.
    start_x: Row
    start_y: Row
    start_side: Row
    #: The ζ from which the way to the root is to be checked for a fold.
    fold_start: Row


class Layer(NamedTuple):
    """The layer of air over a cell or over one of its tiles."""

    state: State
    solution: Solution

    @classmethod
    def zeros(cls, strips: int) -> Self:
        """Return a layer of so many strips, filled with 0."""
        return cls(State.zeros(strips), Solution.zeros(strips))


#: What `diagnose` can give beside the flag: the main outputs, further ones, those of the skin, and
#: those that need the roughness lengths.
OUTPUTS = (
    *("rib", "zeta", "obukhov_length", "ustar", "tstar", "qstar", "tau", "shf", "lhf", "cd", "ch"),
    *("surface_type", "tile_fraction", "ice_fraction", "rib_ice", "rib_water"),
    *("taux", "tauy", "evaporation", "buoyancy_flux", "free_convection_velocity", "ce"),
    *("inverse_obukhov_length", "resistance_momentum", "resistance_heat", "resistance_moisture"),
    *("displacement", "air_density", "aerodynamic_surface_temperature", "rib_uncorrected"),
    *("skin_temperature", "cool_skin", "warm_layer", "conductive_flux", "melt_flux"),
    *("rain_heat_flux", "webb_flux"),
    *("z0", "z0h", "z0q", "cdn", "chn", "cen", "fm", "fh", "rib_nielsen", "kb_inverse"),
    *("u10n", "t10n", "q10n", "cdn10", "chn10", "cen10"),
)
FURTHER, OF_SKIN, OF_ROUGHNESS = map(OUTPUTS.index, ("taux", "skin_temperature", "z0"))
#: These have a value even where the inputs have a fault.
OF_THE_COVER = frozenset({"surface_type", "tile_fraction", "ice_fraction"})
#: These have a value even where the method fails.
RICHARDSON = frozenset({"rib", "rib_uncorrected", "rib_nielsen", "rib_ice", "rib_water"})
#: These describe the tiles of a split cell.
OF_EACH_TILE = ("rib_ice", "rib_water", "ice_fraction")
#: In a split cell these are the means of its tiles. All others are those of its mean surface.
TILE_MEANS = frozenset(
    {
        *("ustar", "tstar", "qstar", "tau", "taux", "tauy", "shf", "lhf", "evaporation"),
        *("buoyancy_flux", "free_convection_velocity", "webb_flux", "cool_skin", "warm_layer"),
    }
)
#: One strip of outputs, by name and as `rows`.
OUTPUT_ROWS = padded(
    np.dtype([*((name, np.float64, LANES) for name in OUTPUTS), ("flag", np.int16, LANES)]),
    rows=np.dtype((np.float64, (len(OUTPUTS), LANES))),
)
