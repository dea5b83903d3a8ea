"""The kinds of surface, and the thresholds by which the data tell them apart."""

from dataclasses import dataclass

#: The concentration above which a cell counts as ice: the usual edge of the ice extent.
ICE_EDGE = 0.15
#: Sea water freezes at 271.35 K. Without an ice fraction, a skin well below that is ice, and water
#: that is not well above it lies under ice.
FROZEN_SKIN, FROZEN_WATER = 271.0, 271.6


@dataclass(frozen=True)
class Surface:
    """A value of the option `surface`."""

    name: str
    #: "ocean", "ice" or "land".
    cover: str
    #: The default roughness scheme.
    roughness: str
    #: The factor by which salt lowers the vapour pressure.
    salt_factor: float = 0.98


SURFACES = {
    surface.name: surface
    for surface in (
        Surface("sea_ice", "ice", "ifs_ice"),
        Surface("snow", "ice", "snow"),
        Surface("ocean", "ocean", "ifs_ocean"),
        Surface("lake", "ocean", "ifs_ocean", salt_factor=1.0),
        Surface("land", "land", "land"),
    )
}
#: What each cover is, where the data tell them apart.
COVERS = {"ocean": SURFACES["ocean"], "ice": SURFACES["sea_ice"], "land": SURFACES["land"]}
