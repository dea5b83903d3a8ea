"""The call that returns the height and the type of the neutral or stable boundary layer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.calls.execution import execute
from sfcflux.calls.options import Options, request
from sfcflux.calls.outputs import BOUNDARY_LAYER, Output
from sfcflux.calls.plan import make_plan
from sfcflux.calls.provenance import labelled
from sfcflux.calls.stepping import step_through_time
from sfcflux.constants import CP, GRAVITY
from sfcflux.errors import InputError
from sfcflux.inputs.arguments import argument
from sfcflux.methods.applying import turbulence
from sfcflux.methods.record import Recipe
from sfcflux.parameters import checked
from sfcflux.physics import boundary_layer as physics
from sfcflux.physics import flags
from sfcflux.physics.arrays import Values
from sfcflux.physics.flags import flag_where
from sfcflux.physics.layer import Site, free_flow
from sfcflux.physics.screening import Screen

#: What counts as zero: a virtual heat flux [W m-2], and a Brunt-Väisälä frequency [s-1].
_NEUTRAL_FLUX, _NEUTRAL_FREQUENCY = 1.0, 1e-3
_ARGUMENTS = {"geostrophic_shear": "s-1", "vertical_velocity": "m s-1", "initial_height": "m"}
#: Further outputs of the blocks, which only the stepping through time reads.
_FORCING = tuple(Output(name, "", "") for name in ("_ustar", "_vertical_velocity", "_start"))


@dataclass(frozen=True)
class _Heights:
    site: Site
    recipe: Recipe
    neutral_flux: float
    neutral_frequency: float
    prognostic: bool

    def __call__(self, screen: Screen) -> list[Values]:
        frequency, coriolis = free_flow(screen)
        shear = screen.take_or("geostrophic_shear", 0.0)
        rise = screen.take_or("vertical_velocity", 0.0)
        start = screen.take("initial_height", gaps=True) if "initial_height" in screen else np.nan
        result = turbulence(screen, self.site, self.recipe)
        ustar, buoyancy, zeta = map(result.blanked, ("ustar", "buoyancy_flux", "zeta"))
        heat = buoyancy * result.air_density * CP * result.layer.air.theta / GRAVITY
        unstable = (heat > self.neutral_flux) | (zeta == -np.inf)
        cooled = (heat < -self.neutral_flux) | (zeta == np.inf)
        regime = physics.regime(unstable, cooled, frequency > self.neutral_frequency)

        equilibrium = physics.equilibrium_height(ustar, buoyancy, frequency, coriolis, shear)
        equilibrium = np.where(unstable, np.nan, equilibrium)
        height = physics.steady_height(equilibrium, ustar, rise)
        outside = unstable | np.isinf(equilibrium) | ((height == 0) & (equilibrium > 0))
        flag = result.flag | flag_where(outside, flags.OUTSIDE_VALID_RANGE)
        values = [equilibrium, height, np.where(np.isnan(zeta), -1, regime), flag]
        return [*values, ustar, rise, start] if self.prognostic else values


def boundary_layer(
    ds: xr.Dataset,
    options: Options,
    *,
    prognostic: bool | None,
    neutral_flux: float | None,
    neutral_frequency: float | None,
    **arguments: Any,
) -> xr.Dataset:
    """Return the heights and the regime. `arguments` are the ones that may be fields."""
    if arguments["initial_height"] is not None and not prognostic:
        raise InputError("initial_height= starts the prognostic height. Pass prognostic=True too.")
    limits = {
        name: default if value is None else checked(name, value, zero=True)
        for name, value, default in (
            ("neutral_flux", neutral_flux, _NEUTRAL_FLUX),
            ("neutral_frequency", neutral_frequency, _NEUTRAL_FREQUENCY),
        )
    }
    plan = make_plan(ds, options, free_flow=True)
    for name, value in arguments.items():
        if value is not None:
            plan.fields[name] = argument(ds, request(options), name, value, _ARGUMENTS[name])
    function = _Heights(plan.site, plan.recipe, prognostic=bool(prognostic), **limits)
    outputs = [*BOUNDARY_LAYER.values(), *(_FORCING if prognostic else ())]
    result = execute(ds, plan, function, outputs, double=bool(prognostic))
    if prognostic:
        plan.assume("The prognostic height leaves out advection and horizontal diffusion.")
        forcing = [result[name] for name in ("equilibrium_height", *(f.name for f in _FORCING))]
        result["boundary_layer_height"] = step_through_time(*forcing)
        result = result[list(BOUNDARY_LAYER)]
        for name in ("equilibrium_height", "boundary_layer_height"):
            result[name] = result[name].astype("f4" if plan.found.single_precision else "f8")
    made = plan.provenance(physics.REFERENCE, prognostic=bool(prognostic), **limits)
    return labelled(result, BOUNDARY_LAYER, made)
