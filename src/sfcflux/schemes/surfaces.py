"""The kinds of surface, and the thresholds by which the data tell them apart."""

import math
from dataclasses import dataclass

from sfcflux.constants import SEA_SALINITY

#: The concentration above which a cell counts as ice: the usual edge of the ice extent.
ICE_EDGE = 0.15
#: Sea water freezes at 271.35 K. Without an ice fraction, a skin well below that is ice, and water
#: that is not well above it lies under ice.
FROZEN_SKIN, FROZEN_WATER = 271.0, 271.6
#: Open water is never colder than this [K], nor is ice colder than the next. A cell whose skin is
#: too cold for its ice fraction is frozen over: a lake, or a coast that the analysis has missed.
COLDEST_WATER, COLDEST_ICE = 268.15, 220.0
#: Ice is never warmer than the first [K], nor is the sea warmer than the second.
WARMEST_ICE, WARMEST_SEA = 285.0, 315.0
#: Water that is warmer than this [K] bears no ice.
ICE_FREE_WATER = 278.0
#: The sea's skin is never farther than this [K] from the water below it.
LARGEST_SKIN_DIFFERENCE = 10.0
#: Unmixing may not make ice colder than the air by more than this [K]. ERA5's ice reaches 11.9.
LARGEST_INVERSION = 12.0
#: A model's sea is never rougher than the first z0 [m], nor its land smoother than the second.
ROUGHEST_SEA, SMOOTHEST_LAND = 0.02, 1e-3
#: There is no land north of the first latitude, and no sea south of the second. South of the
#: third, land is an ice sheet.
NORTHERNMOST_LAND, SOUTHERNMOST_SEA, ANTARCTIC = 83.7, -79.0, -60.0
#: More snow than this [m of water] never melts. ECMWF marks ice sheets with 10 m.
PERMANENT_SNOW = 9.0
#: A thermometer is above a forest or a city if it is so high [m], so many z0 above the
#: displacement, and z0 [m] is so large that Chen and Zhang's coefficient is below the usual 0.1.
FOREST_HEIGHT, FOREST_CLEARANCE, FOREST_Z0 = 10.0, 5.0, 0.175
#: The temperature of leads [K], where it is not known.
LEAD_TEMPERATURE = 271.45
#: Fractions up to these are no more than the rounding of a mask, or of a packed file.
TRACE_OF_LAND, TRACE_OF_ICE = 0.01, 1e-4

#: The values of the option `tile`.
TILES = {
    "cell": "One solution for the mean surface of the cell, leads included",
    "ice": "The ice alone",
    "water": "The open water alone",
    "mean": "The fluxes of the ice and of the water, averaged by area",
}
#: In place of a tile, where the ice and the leads can be told apart and no option names one: the
#: fluxes are those of "mean", and the stability and the coefficients those of "cell".
SPLIT = "split"
#: The two points that a statistic makes of such a cell. The first is its ice, or all of a cell
#: that cannot be split; the second is its leads.
PARTS = ("ice or cell", "leads")


@dataclass(frozen=True)
class Surface:
    """A value of the option `surface`."""

    name: str
    #: "ocean", "ice" or "land".
    cover: str
    #: The default roughness scheme.
    roughness: str
    #: Of its water [g/kg].
    salinity: float = SEA_SALINITY


SURFACES = {
    surface.name: surface
    for surface in (
        Surface("sea_ice", "ice", "ifs_ice"),
        Surface("snow", "ice", "snow"),
        Surface("ocean", "ocean", "ifs_ocean"),
        Surface("lake", "ocean", "ifs_ocean", salinity=0.0),
        Surface("land", "land", "land"),
    )
}
#: What each cover is, where the data tell them apart.
COVERS = {"ocean": SURFACES["ocean"], "ice": SURFACES["sea_ice"], "land": SURFACES["land"]}


@dataclass(frozen=True, kw_only=True)
class CoverRules:
    """How the fields of one call are to be read, in telling land, ice, water and snow apart."""

    #: The one kind of the whole Dataset; None if the fields tell the kinds apart.
    surface: Surface | None = None
    land_can_be: bool = True
    #: Whether the sea's fields are empty over land, and the sea temperature that may fill them.
    gaps_are_land: bool = False
    land_filler: float = math.nan
    #: Whether the Dataset's z0 is a model's, so that a smooth point is sea.
    smooth_is_sea: bool = False
    #: Whether a point with no sign of either is taken for land, and not sea.
    guess_land: bool = False
    #: Whether snow makes land saturated; and whether all land has it, unless an input says where.
    uses_snow: bool = False
    all_snow: bool = False
