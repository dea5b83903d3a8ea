"""What is known of each point: before it is solved, after it, and what follows from that."""

from dataclasses import dataclass, field
from math import nan
from typing import NamedTuple, TypeAlias

import numpy as np

from sfcflux.constants import GRAVITY, SUBLIMATION_HEAT, VISCOSITY
from sfcflux.core import flags
from sfcflux.formulas import Values, coare
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.formulas.roughness import area_mean
from sfcflux.formulas.surface_layer import buoyancy

#: The order of the three heights, roughness lengths and integrals.
MOMENTUM, HEAT, MOISTURE = 0, 1, 2
Triple: TypeAlias = tuple[Values, ...]
#: What covers a point. Land is an ICE_SHEET or a FOREST only for its roughness, and MIXED is a cell
#: of both ocean and ice.
OCEAN, ICE, LAND, ICE_SHEET, FOREST, MIXED = range(6)
#: The codes of the output `surface_type`.
SURFACE_TYPES = {"ocean": OCEAN, "ice": ICE, "land": LAND}
COVER_CODES = SURFACE_TYPES | {"ice sheet": ICE_SHEET, "forest": FOREST}
#: What a state describes: a whole cell, or one tile of it.
CELL, ICE_TILE, WATER_TILE = range(3)
#: A condition that holds nowhere or everywhere. Python's own False cannot be negated with ~.
NOWHERE, EVERYWHERE = np.False_, np.True_


class Air(NamedTuple):
    """The air at the top of the layer; or, at its base, the surface or a lower level."""

    temperature: Values = nan
    #: T + g z/cp: the potential temperature, referred to the surface.
    theta: Values = nan
    #: Specific humidity; 0 where it is not known.
    humidity: Values = 0.0
    humidity_known: Values = NOWHERE
    #: Relative to the water's current; 0 at the surface.
    wind: Values = 0.0


class Ground(NamedTuple):
    """All that the roughness lengths depend on, beside u* and L."""

    #: The lengths that do not follow the flow: of the surface, or in a MIXED cell of its water; and
    #: of that cell's ice. Between two levels, the first are the lower heights.
    length: Triple = (1.0, 1.0, 1.0)
    ice_length: Triple = (1.0, 1.0, 1.0)
    #: The share of a MIXED cell that has the ice's roughness.
    rough_ice: Values = 0.0
    #: The number of its laws among the model's `kinds`.
    kind: Values = 0
    #: A z0 for first guesses.
    usual_z0: Values = 1e-3

    # What a law may name among its parameters, beside `ustar`, `z0`, `neutral_z0` (which over a
    # canopy does not follow the stability) and `kb_inverse`.
    charnock: Values = 0.0
    viscosity: Values = VISCOSITY
    #: 1 for the scalar lengths of stable air, and 0 for those of unstable air.
    stable: Values = 0.0
    phase_speed: Values = 0.0
    wave_height: Values = 0.0

    #: Whether u* is an unknown; whether a law of it, or that of z0, has a bend or a jump; and
    #: whether the last step in u* must be small enough for such a bend.
    follows_ustar: Values = NOWHERE
    kinked: Values = NOWHERE
    kinked_z0: Values = NOWHERE
    needs_small_step: Values = NOWHERE
    canopy: Values = NOWHERE


class Skin(NamedTuple):
    """What a skin scheme knows of a point."""

    #: Where the skin is a cool one on bulk water; is solved from its energy balance; or is the
    #: mean of the cell's tiles.
    cooled: Values = NOWHERE
    balanced: Values = NOWHERE
    from_tiles: Values = NOWHERE
    #: How much the cool skin lowers the sea's temperature, and how much the warm layer raises it.
    cool: Values = 0.0
    warm: Values = 0.0
    #: The net shortwave; and the longwave absorbed, with the emissivity for what is sent back.
    sunlight: Values = 0.0
    longwave: Values = 0.0
    emissivity: Values = 0.0
    #: Of the water, and of its cool skin.
    expansion: Values = 0.0
    thickness: Values = 0.0
    #: Of a slab of snow and ice; the heat that it brings up, and the heat that melts it.
    conductance: Values = 0.0
    conduction: Values = 0.0
    melt: Values = 0.0


@dataclass(kw_only=True)
class State:
    """A layer of air as it was measured, in SI units. `prepare` fills it in."""

    #: Whether it has COARE's thermodynamics, and whether its base is known.
    coare: bool = False
    has_base: bool = True
    flag: Values = 0

    air: Air = field(default_factory=Air)
    base: Air = field(default_factory=Air)
    #: A vector along the stress, where one is known.
    eastward: Values = nan
    northward: Values = nan
    #: At the surface and at the thermometer. They differ only if the latter's was measured.
    surface_pressure: Values = nan
    air_pressure: Values = nan
    #: These vary only with COARE's thermodynamics.
    gravity: Values = GRAVITY
    viscosity: Values = VISCOSITY
    #: The heights of the wind, the temperature and the humidity above the neutral displacement.
    height: Triple = (nan, nan, nan)
    displacement: Values = 0.0

    land: Values = NOWHERE
    #: Land under snow; land under ice; and a cell that has two tiles, or a tile of one.
    snow: Values = NOWHERE
    ice_sheet: Values = NOWHERE
    split: Values = NOWHERE
    #: The share of the cell that has the ice's humidity and latent heat; 0 on land.
    ice: Values = 0.0
    #: The ice concentration for roughness laws, which a stated surface does not change.
    concentration: Values = 0.0
    #: OCEAN, ICE or LAND, by what covers the cell; -1 if that is not known.
    surface_type: Values = -1
    #: The share of its cell that the point stands for.
    tile_fraction: Values = 1.0
    #: The number of its roughness schemes among the model's `schemes`.
    scheme: Values = 0
    ground: Ground = field(default_factory=Ground)
    salinity: Values = 0.0
    skin: Skin = field(default_factory=Skin)

    @property
    def valid(self) -> Values:
        """Where the inputs allow a point to be solved."""
        return ~flags.fatal(self.flag)

    @property
    def speed(self) -> Values:
        """The difference in the wind across the layer."""
        return self.air.wind - self.base.wind

    @property
    def d_theta(self) -> Values:
        """That in the potential temperature."""
        return self.air.theta - self.base.theta

    @property
    def d_q(self) -> Values:
        """That in the humidity; 0 where it is not known."""
        moist = self.air.humidity_known & self.base.humidity_known
        return np.where(moist, self.air.humidity - self.base.humidity, 0.0)

    @property
    def buoyancy(self) -> tuple[Values, Values]:
        """g z Δθ_v/θ_v, in its parts that are due to temperature and to humidity."""
        if not self.coare:
            return self.buoyancy_across(self.height[MOMENTUM], self.d_theta, self.d_q)
        temperature = self.air.temperature
        per_kelvin = buoyancy(self.height[MOMENTUM], 1.0, temperature) * self.gravity / GRAVITY
        return per_kelvin * self.d_theta, per_kelvin * coare.COARE_DELTA * temperature * self.d_q

    def buoyancy_across(
        self, height: Values, d_theta: Values, d_q: Values
    ) -> tuple[Values, Values]:
        """Return the same for other differences, with the usual thermodynamics."""
        q = self.air.humidity
        per_kelvin = buoyancy(height, 1.0, thermo.virtual_temperature(self.air.theta, q))
        of_heat = thermo.virtual_difference(d_theta, 0.0, q, 0.0)
        of_moisture = thermo.virtual_difference(0.0, d_q, 0.0, self.base.theta)
        return per_kelvin * of_heat, per_kelvin * of_moisture

    @property
    def density(self) -> Values:
        """Of the air at the thermometer."""
        formula = coare.coare_density if self.coare else thermo.air_density
        return formula(self.air_pressure, self.air.temperature, self.air.humidity)

    @property
    def latent_heat(self) -> Values:
        """Of evaporation or sublimation, by area."""
        temperature = self.base.temperature if self.has_base else self.air.temperature
        if self.coare:
            liquid = coare.coare_vaporisation_heat(
                temperature + np.where(self.skin.cooled, self.skin.cool, 0.0)
            )
        else:
            liquid = thermo.vaporisation_heat(temperature)
        frozen = thermo.frozen_share(np.where(self.land, 1.0, self.ice), temperature)
        return area_mean(liquid, SUBLIMATION_HEAT, frozen)


class Richardson(NamedTuple):
    """Ri_b, with temperature and humidity brought to the wind's height. No method changes it."""

    rib: Values = nan
    rib_uncorrected: Values = nan
    rib_nielsen: Values = nan
    #: The factors by which that changes the differences.
    of_heat: Values = 1.0
    of_moisture: Values = 1.0
    #: What that adjustment adds to the state's flag.
    flag: Values = 0


class Solution(NamedTuple):
    """The stability of a layer, and its profiles. `solve` makes it, by any method."""

    zeta: Values
    #: F_m, F_h and F_q, in u* = k S/F_m, θ* = k Δθ/F_h and q* = k Δq/F_q.
    integral: Triple
    #: S, the wind with its gust, and the differences that the integrals span.
    speed: Values
    d_theta: Values
    d_q: Values
    #: The ends of the integrals. Over a canopy the heights change with the stability.
    height: Triple
    length: Triple
    #: What solving adds to the state's flag; and where ζ lies past a fold, which is kept apart
    #: because only the flag itself needs that search.
    flag: Values = 0
    folded: Values = NOWHERE

    ustar: Values = nan
    tstar: Values = nan
    qstar: Values = nan
    shf: Values = nan
    lhf: Values = nan
    evaporation: Values = nan
    buoyancy_flux: Values = nan
    #: Where the temperature profile ends.
    surface_theta: Values = nan
    richardson: Richardson = Richardson()


class Layer(NamedTuple):
    """The layer of air over a cell or over one of its tiles."""

    state: State
    solution: Solution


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
