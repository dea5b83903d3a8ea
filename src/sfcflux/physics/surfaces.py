"""What lies under each point: water, ice or land, with its humidity and its roughness."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sfcflux.constants import SUBLIMATION_HEAT
from sfcflux.physics import flags
from sfcflux.physics import thermodynamics as thermo
from sfcflux.physics.arrays import Mask, Values, anywhere, both, select
from sfcflux.physics.column import Lengths, Patch, Tile
from sfcflux.physics.laws import Laws
from sfcflux.physics.roughness import Length, Scheme
from sfcflux.physics.screening import Screen

#: The concentration above which a cell counts as ice.
ICE_EDGE = 0.15
#: Without an ice fraction [K]: a colder skin is ice, and colder water lies under ice.
_FROZEN_SKIN, _FROZEN_WATER = 271.0, 271.6
_SALINITY = 0.98

ICE_FROM_SKIN = (
    f"There is no sea ice fraction, so sea with a skin colder than {_FROZEN_SKIN:g} K is taken to "
    "be ice. Pass sea_ice_fraction=, or surface= for the whole Dataset."
)


@dataclass(frozen=True)
class Surface:
    """A value of the option `surface`."""

    name: str
    #: "ocean", "ice" or "land".
    cover: str
    #: The default roughness scheme.
    roughness: str
    #: The factor by which salt lowers the vapour pressure.
    salinity: float = _SALINITY


SURFACES = {
    surface.name: surface
    for surface in (
        Surface("sea_ice", "ice", "ifs_ice"),
        Surface("snow", "ice", "snow"),
        Surface("ocean", "ocean", "ifs_ocean"),
        Surface("lake", "ocean", "ifs_ocean", salinity=1.0),
        Surface("land", "land", "land"),
    )
}
#: What each cover is, where the data tell them apart.
COVERS = {"ocean": SURFACES["ocean"], "ice": SURFACES["sea_ice"], "land": SURFACES["land"]}


class Cover(NamedTuple):
    """The kind of surface at each point."""

    land: Mask
    #: The share of ice, which is 0 on land.
    ice: Values
    #: The ice concentration for the roughness schemes, which a stated surface does not change.
    concentration: Values
    salinity: float = _SALINITY


def classify(screen: Screen, surface: Surface | None, skin: Values | None) -> Cover:
    """Return the cover, from the stated `surface` or else from the fractions and temperatures."""
    has_fraction, has_water = "sea_ice_fraction" in screen, "sea_surface_temperature" in screen
    if surface is not None:
        ice: Values = np.float64(surface.cover == "ice")
        concentration = ice
        if has_fraction and surface.name == "sea_ice":
            fraction = np.clip(screen.take("sea_ice_fraction", gaps=True), 0, 1)
            concentration = np.where(np.isnan(fraction), 1.0, fraction)
        return Cover(np.bool_(surface.cover == "land"), ice, concentration, surface.salinity)

    # Products leave the sea's fields empty wherever their own mask has land.
    may_be_land: Mask = np.True_
    land: Mask = np.False_
    if "land_fraction" in screen:
        land_fraction = screen.take("land_fraction")
        land, may_be_land = land_fraction > 0.5, land_fraction > 0.01
    if has_fraction:
        ice = np.clip(screen.take("sea_ice_fraction", where=~land, gaps=True), 0, 1)
        empty = np.isnan(ice)
        if has_water and anywhere(empty):
            water = screen.take("sea_surface_temperature", where=False)
            may_be_land = may_be_land & np.isnan(water)
        land = land | both(empty, may_be_land)
        if anywhere(gap := both(empty, ~land)):
            screen.take("sea_ice_fraction", where=gap)  # flags the gaps at sea as missing
        ice = select(land, np.float64(0), ice)
        return Cover(land, ice, ice)

    water = screen.take("sea_surface_temperature", where=~land, gaps=True) if has_water else None
    if water is not None and "land_fraction" not in screen:
        land = np.isnan(water)
    if skin is not None:
        frozen = both(skin < _FROZEN_SKIN, ~land)
        screen.mark(frozen, 0, ICE_FROM_SKIN)  # a warning, but no flag
    else:
        frozen = np.False_ if water is None else both(water < _FROZEN_WATER, ~land)
    ice = select(frozen, np.float64(1), np.float64(0))
    return Cover(land, ice, ice)


def sea_temperature(screen: Screen, cover: Cover) -> Values:
    """Return the water's temperature as the surface's, flagging where ice or land is on top."""
    temperature = screen.take("sea_surface_temperature", where=~cover.land)
    screen.mark(cover.land, flags.MISSING_INPUT)
    screen.mark(cover.ice > ICE_EDGE, flags.SEA_TEMPERATURE_UNDER_ICE)
    return temperature


def saturation_humidity(cover: Cover, temperature: Values, pressure: Values) -> Values:
    """Return q_s of a saturated surface, averaged by area over ice and water."""
    over_water = thermo.saturation_over_water(temperature)
    water = thermo.specific_humidity(cover.salinity * over_water, pressure)
    solid = select(cover.land, np.float64(1), cover.ice)
    if not anywhere(solid):
        return water
    # Above freezing the ice is wet; below it, so is land frozen.
    least = np.minimum(over_water, thermo.saturation_over_ice(temperature))
    return water + solid * (thermo.specific_humidity(least, pressure) - water)


def latent_heat(cover: Cover, temperature: Values) -> Values:
    """Return the heat [J/kg] of evaporation or sublimation, averaged by area."""
    heat = thermo.vaporisation_heat(temperature)
    return heat + cover.ice * (SUBLIMATION_HEAT - heat) if anywhere(cover.ice) else heat


def patches(screen: Screen, cover: Cover, schemes: Mapping[str, Scheme]) -> tuple[Patch, ...]:
    """Return the points of each kind of surface, with their roughness."""
    share = cover.concentration if "ice" in schemes and schemes["ice"].form_drag else cover.ice
    sea = ~cover.land
    present = {"land": cover.land, "ocean": both(sea, share < 1), "ice": both(sea, share > 0)}
    tiles = {
        name: _tile(screen, scheme, cover.concentration, present[name])
        for name, scheme in schemes.items()
    }
    first, *others = (
        (scheme.z0, scheme.z0h, scheme.z0q, scheme.charnock, scheme.canopy)
        for scheme in schemes.values()
    )
    if all(other == first for other in others):
        return (Patch(np.True_, next(iter(tiles.values()))),)
    blend = both(present["ocean"], present["ice"])
    found = [Patch(both(present[name], ~blend), tile) for name, tile in tiles.items()]
    if anywhere(blend):
        found.append(Patch(blend, tiles["ocean"], tiles["ice"], share))
    return tuple(patch for patch in found if anywhere(patch.where)) or (found[0],)


def _tile(screen: Screen, scheme: Scheme, concentration: Values, where: Mask) -> Tile:
    assert scheme.z0h is not None
    assert scheme.z0q is not None

    def evaluate(length: Length) -> Values:
        if isinstance(length.value, str):
            return screen.take(length.value, where=where)
        return length.value(concentration) if callable(length.value) else length.value

    z0h = evaluate(scheme.z0h)
    z0q = z0h if scheme.z0q == scheme.z0h else evaluate(scheme.z0q)
    laws = Laws(scheme.z0.law, scheme.z0h.law, scheme.z0q.law, scheme.charnock)
    if canopy := scheme.canopy:
        laws = laws._replace(
            canopy_height=float(canopy.height),
            canopy_displacement=float(canopy.displacement or 0),
            canopy_growth=float(canopy.unstable_coefficient),
        )
    return Tile(laws, Lengths(evaluate(scheme.z0), z0h, z0q))
