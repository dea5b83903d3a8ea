"""From a block's inputs to the layer of air between the surface, or a lower level, and a level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sfcflux.constants import DELTA, EARTH_ROTATION, GRAVITY
from sfcflux.physics import flags, laws, surfaces
from sfcflux.physics.air import (
    Air,
    Heights,
    Pressure,
    Wind,
    read_air,
    read_heights,
    read_pressure,
    read_skin,
    read_wind,
)
from sfcflux.physics.arrays import Flags, Mask, Values, anywhere, both, select
from sfcflux.physics.column import Column, Lengths, Patch, fixed
from sfcflux.physics.roughness import Scheme
from sfcflux.physics.screening import LOWER, Screen
from sfcflux.physics.surfaces import Cover, Surface

#: A stronger wind [m/s] is past the data behind the roughness laws of the sea.
_STRONGEST_SEA_WIND = 30.0

LAND_ROUGHNESS = (
    "The roughness of land is not known, so z0 = 0.1 m is assumed there. Pass z0=, or roughness= "
    "with a number or a name such as 'thick_grass' or 'snow'."
)
_TOO_LOW = (
    "At some points a height, less the displacement, is at or below its roughness length or inside "
    "the canopy. Those points are NaN and flagged. Check height=, displacement=, z0= and z0h=."
)


@dataclass(frozen=True, kw_only=True)
class Site:
    """What the options and the metadata settle about the surface."""

    #: None if the data tell the kinds of surface apart.
    surface: Surface | None
    #: By cover, with all three lengths decided.
    schemes: Mapping[str, Scheme]
    land_roughness_assumed: bool = False
    gustiness: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Layer:
    """The measured state, with the differences across the layer."""

    column: Column
    air: Air
    pressure: Pressure
    wind: Wind
    #: The potential temperature and the wind at the bottom of the layer.
    base_theta: Values
    base_wind: Values = 0.0
    d_theta: Values
    d_q: Values
    #: Where the difference in humidity is known; elsewhere `d_q` is 0.
    moist: Mask
    latent_heat: Values
    #: The height above the ground from which the column's heights count.
    displacement: Values
    two_levels: bool = False
    flag: Flags


def free_flow(screen: Screen) -> tuple[Values, Values]:
    """Return the Brunt-Väisälä frequency N and the Coriolis parameter's magnitude |f|."""
    if "coriolis_parameter" in screen:
        coriolis = screen.take("coriolis_parameter")
    else:
        coriolis = 2 * EARTH_ROTATION * np.sin(np.radians(screen.take("latitude")))
    return screen.take("brunt_vaisala_frequency"), np.abs(coriolis)


def read_displacement(screen: Screen, site: Site, land: Mask) -> Values:
    """Return the displacement height in neutral air."""
    if "land" in site.schemes and (canopy := site.schemes["land"].canopy):
        return select(land, canopy.displacement, 0.0)
    return screen.take_or("displacement", 0.0)


def rough_surface(screen: Screen, site: Site, cover: Cover, heights: Heights) -> tuple[Patch, ...]:
    """Return the roughness at each point, and flag the heights that do not clear it."""
    patches = surfaces.patches(screen, cover, site.schemes)
    for patch in patches:
        for tile in filter(None, (patch.first, patch.second)):
            canopy = tile.laws.canopy_height - tile.laws.canopy_displacement
            for height, length, law in zip(heights, tile.lengths, tile.laws[:3], strict=True):
                least = length if law == laws.FIXED else 0.0
                low = height <= (np.maximum(least, canopy) if canopy else least)
                if patch.second:
                    low = low | (least >= laws.BLENDING_HEIGHT)
                screen.mark(both(low, patch.where), flags.IMPLAUSIBLE_INPUT, _TOO_LOW)
    if site.land_roughness_assumed and anywhere(cover.land):
        screen.mark(both(cover.land, screen.sound), flags.ROUGHNESS_ASSUMED, LAND_ROUGHNESS)
    return patches


def _surface_humidity(
    screen: Screen, cover: Cover, air: Air, temperature: Values, pressure: Values
) -> Values:
    """Return q_s, which is NaN where it is not known."""
    given = screen.take("surface_humidity", gaps=True) if "surface_humidity" in screen else None
    if given is not None and not np.isnan(given).any():
        return given
    saturated = surfaces.saturation_humidity(cover, temperature, pressure)
    over_land = np.nan
    if "surface_wetness" in screen:
        wetness = np.clip(screen.take("surface_wetness", where=cover.land, gaps=True), 0, 1)
        over_land = air.humidity + wetness * (saturated - air.humidity)
    humidity = select(cover.land, over_land, saturated)
    return humidity if given is None else np.where(np.isnan(given), humidity, given)


def bulk_layer(screen: Screen, site: Site) -> Layer:
    """Return the layer between the surface and the sensors."""
    above_ground = read_heights(screen)
    pressure = read_pressure(screen, above_ground.z_t)
    skin = read_skin(screen, pressure.surface)
    cover = surfaces.classify(screen, site.surface, skin)
    if skin is None:
        skin = surfaces.sea_temperature(screen, cover)
    displacement = read_displacement(screen, site, cover.land)
    heights = above_ground.above(displacement)
    air, wind = read_air(screen, heights.z_t, pressure), read_wind(screen, land=cover.land)
    base = Air(skin, skin, _surface_humidity(screen, cover, air, skin, pressure.surface), np.True_)
    patches = rough_surface(screen, site, cover, heights)
    if anywhere(storm := wind.speed > _STRONGEST_SEA_WIND):
        screen.mark(storm & ~cover.land & (cover.ice < 1), flags.OUTSIDE_VALID_RANGE)
    screen.mark(wind.speed == 0, flags.CALM)
    layer = _between(screen, base, air, wind, heights, patches, pressure, cover, displacement)
    return replace(layer, column=replace(layer.column, gustiness=site.gustiness))


def two_level_layer(screen: Screen, site: Site) -> Layer:
    """Return the layer between two levels: the bulk problem with the lower heights as z0."""
    displacement = screen.take_or("displacement", 0.0)
    above_ground = read_heights(screen)
    upper, lower = above_ground.above(displacement), read_heights(screen, LOWER).above(displacement)
    pressure = read_pressure(screen, above_ground.z_t)
    air, base = read_air(screen, upper.z_t, pressure), read_air(screen, lower.z_t, pressure, LOWER)
    wind, base_wind = read_wind(screen), read_wind(screen, LOWER)
    screen.mark(wind.speed <= base_wind.speed, flags.WIND_NOT_INCREASING)
    for top, bottom in zip(upper, lower, strict=True):
        screen.mark(top <= bottom, flags.WIND_NOT_INCREASING)
        screen.mark(bottom <= 0, flags.IMPLAUSIBLE_INPUT, _TOO_LOW)
    cover = surfaces.classify(screen, site.surface, None)
    shear, patches = wind._replace(speed=wind.speed - base_wind.speed), fixed(Lengths(*lower))
    layer = _between(screen, base, air, shear, upper, patches, pressure, cover, displacement)
    return replace(layer, wind=wind, base_wind=base_wind.speed, two_levels=True)


def _between(
    screen: Screen,
    base: Air,
    air: Air,
    wind: Wind,
    heights: Heights,
    patches: tuple[Patch, ...],
    pressure: Pressure,
    cover: Cover,
    displacement: Values,
) -> Layer:
    d_theta, d_q = air.theta - base.theta, air.humidity - base.humidity
    moist = both(~np.isnan(d_q), both(air.known, base.known))
    dry = ~moist
    d_q = select(dry, np.float64(0), d_q)
    if anywhere(dry):
        screen.mark(both(dry, screen.sound), flags.HUMIDITY_UNKNOWN)
    # b_t = g z dθ (1 + δq)/θv and b_q = g z δ θ_s dq/θv, with θv = θ (1 + δq).
    scale = GRAVITY * heights.z_u / air.theta
    column = Column(
        wind=screen.spread(wind.speed),
        heat=screen.spread(scale * d_theta),
        moisture=scale * base.theta * d_q / (1 / DELTA + air.humidity),
        **heights._asdict(),
        patches=patches,
        usable=screen.sound,
    )
    return Layer(
        column=column,
        air=air,
        pressure=pressure,
        wind=wind,
        base_theta=base.theta,
        d_theta=d_theta,
        d_q=d_q,
        moist=moist,
        latent_heat=surfaces.latent_heat(cover, base.temperature),
        displacement=displacement,
        flag=screen.flag,
    )
