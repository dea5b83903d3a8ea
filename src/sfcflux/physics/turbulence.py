"""Scales, fluxes and coefficients from a solution. Every method shares this code."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sfcflux.constants import CP, DELTA, GRAVITY
from sfcflux.physics import flags
from sfcflux.physics import thermodynamics as thermo
from sfcflux.physics.arrays import Array, Flags, Values, anywhere, overwrite, select
from sfcflux.physics.carrying import Carried
from sfcflux.physics.column import Column, Lengths, Solution
from sfcflux.physics.layer import Layer
from sfcflux.physics.lazy import once
from sfcflux.physics.similarity import Similarity


@dataclass(frozen=True, kw_only=True)
class Flow:
    """A method's solution, with the state to which it belongs."""

    solution: Solution
    functions: Similarity
    #: The wind with its gust, the height of ζ, and the differences that F_h and F_q span.
    speed: Array
    z_u: Values
    d_theta: Values
    d_q: Values
    #: Returns the heights and the final roughness, which take work to find.
    geometry: Callable[[], Column]
    #: Returns the F_h that leads from the air to the surface, if that is not the solution's.
    surface_f_h: Callable[[], Array] | None = None


class Turbulence:
    """The results of one block, each named as its output and worked out when first asked for."""

    def __init__(self, layer: Layer, carried: Carried, solve: Callable[[], Flow]) -> None:
        self.layer, self._carried, self._solve = layer, carried, solve

    @once
    def flow(self) -> Flow:
        return self._solve()

    @once
    def geometry(self) -> Column:
        return self.flow.geometry()

    @property
    def lengths(self) -> Lengths:
        assert self.geometry.lengths is not None
        return self.geometry.lengths

    @property
    def flag(self) -> Flags:
        return self.layer.flag | self.flow.solution.flag | self._carried.failure

    def blanked(self, name: str) -> Values:
        """Return an output, with NaN at the points that have no result."""
        values = getattr(self, name)
        if name == "flag":
            return values
        # The Richardson numbers belong to the data, whatever became of the method.
        bad = self._unsound if name.startswith("rib") else self._unsolved
        return values if bad is None else np.where(bad, np.nan, values)

    @once
    def _unsound(self) -> Array | None:
        bad = flags.fatal(self.layer.flag | self._carried.failure)
        return bad if anywhere(bad) else None

    @once
    def _unsolved(self) -> Array | None:
        bad = flags.fatal(self.layer.flag | self.flow.solution.flag)
        return bad if anywhere(bad) else None

    # Stability.

    @property
    def rib(self) -> Array:
        return self._carried.rib

    @property
    def rib_uncorrected(self) -> Array:
        return self._carried.rib_uncorrected

    @property
    def _rib_geometry(self) -> Column:
        return self._carried.settled

    @property
    def rib_nielsen(self) -> Array:
        if self.layer.two_levels:  # already a difference over the layer's depth
            return self.rib
        column = self._rib_geometry
        z0, z0h, _ = column.patches[0].first.lengths
        return self.rib * np.square(1 - z0 / column.z_u) / (1 - z0h / column.z_u)

    @property
    def zeta(self) -> Array:
        return self.flow.solution.zeta

    @property
    def obukhov_length(self) -> Array:
        return self.flow.z_u / self.zeta

    @property
    def inverse_obukhov_length(self) -> Array:
        return self.zeta / self.flow.z_u

    # k/F, of which the scales and the coefficients are products.

    @once
    def _momentum(self) -> Array:
        return self.flow.functions.von_karman / self.flow.solution.f_m

    @once
    def _heat(self) -> Array:
        return self.flow.functions.von_karman / self.flow.solution.f_h

    @once
    def _moisture(self) -> Array:
        return self.flow.functions.von_karman / self.flow.solution.f_q

    # Scales.

    @once
    def ustar(self) -> Array:
        speed = self.flow.speed
        return overwrite(self._momentum * speed, speed == 0, 0.0)

    @once
    def tstar(self) -> Array:
        return self._heat * self.flow.d_theta

    @once
    def _qstar_or_zero(self) -> Array:
        return self._moisture * self.flow.d_q

    @once
    def qstar(self) -> Array:
        return select(self.layer.moist, self._qstar_or_zero, np.nan)

    # Fluxes.

    @once
    def air_density(self) -> Values:
        air = self.layer.air
        return thermo.air_density(self.layer.pressure.air, air.temperature, air.humidity)

    @once
    def _mass_flux(self) -> Array:
        return self.air_density * self.ustar

    @once
    def tau(self) -> Array:
        wind = self.layer.column.wind
        return overwrite(self._mass_flux * self._momentum * wind, wind == 0, 0.0)

    def _along(self, axis: int) -> Array:
        speed, components = self.layer.wind
        assert components is not None
        return self.tau * select(speed == 0, 0.0, components[axis] / speed)

    @property
    def taux(self) -> Array:
        return self._along(0)

    @property
    def tauy(self) -> Array:
        return self._along(1)

    @property
    def shf(self) -> Array:
        return -CP * self._mass_flux * self.tstar

    @property
    def evaporation(self) -> Array:
        return -self._mass_flux * self.qstar

    @property
    def lhf(self) -> Array:
        return self.layer.latent_heat * self.evaporation

    @once
    def buoyancy_flux(self) -> Array:
        air, base = self.layer.air, self.layer.base_theta
        vapor = DELTA * base * self._qstar_or_zero / thermo.virtual_factor(air.humidity)
        return -GRAVITY / air.theta * self.ustar * (self.tstar + vapor)

    @property
    def free_convection_velocity(self) -> Array:
        return np.cbrt(np.maximum(self.buoyancy_flux, 0) * self.flow.z_u)

    # Coefficients.

    @property
    def cd(self) -> Array:
        return self._momentum * self._momentum

    @property
    def ch(self) -> Array:
        return self._momentum * self._heat

    @property
    def ce(self) -> Array:
        return self._momentum * self._moisture

    def _neutral(self, height: Values, length: Values, prandtl: float) -> Values:
        k = self.flow.functions.von_karman
        momentum = np.log(self.geometry.z_u / self.lengths.z0)
        return k * k / (momentum * prandtl * np.log(height / length))

    @property
    def cdn(self) -> Values:
        return self._neutral(self.geometry.z_u, self.lengths.z0, 1.0)

    @property
    def chn(self) -> Values:
        return self._neutral(self.geometry.z_t, self.lengths.z0h, self.flow.functions.prandtl)

    @property
    def cen(self) -> Values:
        return self._neutral(self.geometry.z_q, self.lengths.z0q, self.flow.functions.prandtl)

    @property
    def fm(self) -> Array:
        return self.cd / self.cdn

    @property
    def fh(self) -> Array:
        return self.ch / self.chn

    @property
    def resistance_momentum(self) -> Array:
        return 1 / (self.cd * self.flow.speed)

    @property
    def resistance_heat(self) -> Array:
        return 1 / (self.ch * self.flow.speed)

    @property
    def resistance_moisture(self) -> Array:
        return 1 / (self.ce * self.flow.speed)

    # The surface.

    @property
    def z0(self) -> Values:
        return self.lengths.z0

    @property
    def z0h(self) -> Values:
        return self.lengths.z0h

    @property
    def z0q(self) -> Values:
        return self.lengths.z0q

    @property
    def displacement(self) -> Values:
        return self.layer.displacement + (self.layer.column.z_u - self.flow.z_u)

    @property
    def aerodynamic_surface_temperature(self) -> Values:
        flow, base = self.flow, self.layer.base_theta
        if flow.surface_f_h is None:
            return base
        ratio = select(np.isfinite(self.zeta), flow.surface_f_h() / flow.solution.f_h, 1.0)
        return base + flow.d_theta * (1 - ratio)
