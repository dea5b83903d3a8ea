"""The Obukhov length from known fluxes, and the profiles that go with them."""

from dataclasses import replace

import numpy as np

from sfcflux.constants import CP, DELTA, GRAVITY
from sfcflux.methods.record import Method, canopy_flag
from sfcflux.physics import flags, surfaces
from sfcflux.physics import thermodynamics as thermo
from sfcflux.physics.air import Wind, read_air, read_heights, read_pressure
from sfcflux.physics.arrays import Array, Flags, Values, select
from sfcflux.physics.carrying import Carried
from sfcflux.physics.column import Column, Solution, settle
from sfcflux.physics.flags import flag_where
from sfcflux.physics.layer import Layer, Site, read_displacement, rough_surface
from sfcflux.physics.lazy import once
from sfcflux.physics.screening import Screen
from sfcflux.physics.similarity import Similarity
from sfcflux.physics.turbulence import Flow, Turbulence

FROM_FLUXES = Method(
    name="from_fluxes",
    summary="L from a known stress and heat fluxes, without a surface temperature; Ri_b and the "
    "coefficients are those of the profile",
    valid_range="that of the functions",
    reference="Monin and Obukhov (1954), Tr. Geofiz. Inst. Akad. Nauk SSSR 24, 163",
    known_fluxes=True,
)


def _per(flux: Values, ustar: Values) -> Values:
    """Return flux/u*, where no flux has no scale even without turbulence."""
    return select(flux == 0, np.zeros_like(ustar), flux / ustar)


def _direction(screen: Screen) -> Wind:
    """Return a vector along the stress, if there is one."""
    for kind in ("stress", "wind"):
        if f"eastward_{kind}" in screen:
            east, north = (screen.take(f"{w}ward_{kind}") for w in ("east", "north"))
            return Wind(np.sqrt(east * east + north * north), (east, north))
    return Wind(np.nan)


class KnownFluxes(Turbulence):
    """The results of a block whose fluxes are given. They are returned as they came."""

    def __init__(self, screen: Screen, site: Site, functions: Similarity) -> None:
        above_ground = read_heights(screen)
        pressure = read_pressure(screen, above_ground.z_t)
        cover = surfaces.classify(screen, site.surface, None)
        displacement = read_displacement(screen, site, cover.land)
        heights = above_ground.above(displacement)
        air = read_air(screen, heights.z_t, pressure)
        density = thermo.air_density(pressure.air, air.temperature, air.humidity)
        latent_heat = surfaces.latent_heat(cover, air.temperature)

        if "friction_velocity" in screen:
            ustar = screen.take("friction_velocity")
        else:
            stress = np.hypot(screen.take("eastward_stress"), screen.take("northward_stress"))
            ustar = np.sqrt(stress / density)
        self.ustar = ustar = screen.spread(ustar)
        self._shf = screen.take("sensible_heat_flux")
        known = "latent_heat_flux" in screen
        lhf = screen.take("latent_heat_flux", gaps=True) if known else np.float64(np.nan)
        self._evaporation, moist = lhf / latent_heat, ~np.isnan(lhf)
        patches = rough_surface(screen, site, cover, heights)
        sound = screen.sound
        screen.mark(~moist & sound, flags.HUMIDITY_UNKNOWN)
        screen.mark(ustar == 0, flags.CALM)

        heat, vapor = self._shf / (density * CP), select(moist, self._evaporation / density, 0.0)
        self.tstar, self._qstar_or_zero = _per(-heat, ustar), _per(-vapor, ustar)
        self.buoyancy_flux = GRAVITY * (
            heat / air.theta + DELTA * vapor / thermo.virtual_factor(air.humidity)
        )
        k = functions.von_karman
        inverse_length = _per(-k * self.buoyancy_flux, ustar * ustar * ustar)

        # The wind and the differences across the layer are those of the profiles.
        blank = np.zeros(screen.size)
        column = Column(
            wind=blank, heat=blank, moisture=0.0, **heights._asdict(), patches=patches, usable=sound
        )
        settled = settle(column, ustar, inverse_length * heights.z_u)
        assert settled.lengths is not None
        z_u, zeta = settled.z_u, inverse_length * settled.z_u
        z0, z0h, z0q = (length / z_u for length in settled.lengths)
        f_m, f_h = functions.f_m(zeta, 1.0, z0), functions.f_h(zeta, settled.z_t / z_u, z0h)
        f_q = functions.f_h(zeta, settled.z_q / z_u, z0q)
        self._rib = zeta * functions.f_h(zeta, 1.0, z0h) / (f_m * f_m)
        self._rib_uncorrected = zeta * f_h / (f_m * f_m)
        flag = flag_where(functions.outside(zeta), flags.OUTSIDE_VALID_RANGE)
        flag = flag | canopy_flag(column, zeta, z_u)
        flag = flag | flag_where(sound & ~(np.minimum(f_m, f_h) > 0), flags.NOT_CONVERGED)
        speed, d_q = ustar * f_m / k, self._qstar_or_zero * f_q / k
        d_theta = select(np.isinf(self.tstar), np.nan, self.tstar * f_h / k)
        # A heat flux without a stress has no profile: the coefficients are 0 or undefined.
        limit = np.where(zeta > 0, np.inf, np.nan)
        f_m, f_h, f_q = (select(np.isinf(zeta), limit, f) for f in (f_m, f_h, f_q))

        layer = Layer(
            column=replace(column, wind=speed),
            air=air,
            pressure=pressure,
            wind=_direction(screen),
            base_theta=air.theta - d_theta,
            d_theta=d_theta,
            d_q=d_q,
            moist=moist,
            latent_heat=latent_heat,
            displacement=displacement,
            flag=screen.flag | flag,
        )
        flow = Flow(
            solution=Solution(zeta, f_m, f_h, f_q, flag),
            functions=functions,
            speed=speed,
            z_u=z_u,
            d_theta=d_theta,
            d_q=d_q,
            geometry=lambda: settled,
        )
        super().__init__(layer, Carried(layer), lambda: flow)

    @property
    def flag(self) -> Flags:
        return self.layer.flag

    @once
    def _unsound(self) -> Array | None:
        return self._unsolved

    @property
    def rib(self) -> Array:
        return self._rib

    @property
    def rib_uncorrected(self) -> Array:
        return self._rib_uncorrected

    @property
    def _rib_geometry(self) -> Column:
        return self.geometry

    @property
    def shf(self) -> Array:
        return self._shf

    @property
    def evaporation(self) -> Array:
        return self._evaporation
