"""The call that returns the height and the type of the neutral or stable boundary layer."""

from collections.abc import Hashable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf.subsets import step_before_start
from sfcflux.constants import CP, GRAVITY
from sfcflux.core import flags
from sfcflux.core.diagnose import diagnose
from sfcflux.core.flow import solve
from sfcflux.core.model import Model
from sfcflux.core.one_level import coriolis
from sfcflux.core.reading import Inputs
from sfcflux.core.transport.height import in_columns, on_a_grid
from sfcflux.diagnostics.arguments import check_not_crossed
from sfcflux.diagnostics.horizontal import Horizontal
from sfcflux.diagnostics.transport import TRANSPORT, transport_of
from sfcflux.errors import InputError
from sfcflux.formulas import boundary_layer as formulas
from sfcflux.parameters import checked
from sfcflux.planning import Call, make_plan
from sfcflux.planning.times import time_axis
from sfcflux.results.execution import execute
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import BOUNDARY_LAYER, FLUXES, Output
from sfcflux.results.provenance import plan_provenance
from sfcflux.results.stepping import Stepper, march
from sfcflux.results.tiles import for_each_tile

#: What counts as zero: a virtual heat flux [W m-2], and a Brunt-Väisälä frequency [s-1].
_NEUTRAL_FLUX, _NEUTRAL_FREQUENCY = 1.0, 1e-3
_ARGUMENTS = {"geostrophic_shear": "s-1", "vertical_velocity": "m s-1", "initial_height": "m"}
#: Further outputs of the blocks, with a leading "_", which only the stepping through time reads.
_FORCING = ("ustar", "vertical_velocity", "initial_height")


def _heights(
    inputs: Inputs, *, model: Model, neutral_flux: float, neutral_frequency: float
) -> dict[str, Any]:
    layer = solve(inputs, model)
    state, outputs = layer.state, diagnose(inputs, model, layer)
    ustar, buoyancy, zeta = outputs["ustar"], outputs["buoyancy_flux"], outputs["zeta"]
    frequency = inputs["brunt_vaisala_frequency"]
    heat = buoyancy * state.density * CP * state.air.theta / GRAVITY
    unstable = (heat > neutral_flux) | (zeta == -np.inf)
    cooled = (heat < -neutral_flux) | (zeta == np.inf)
    regime = formulas.regime(unstable, cooled, frequency > neutral_frequency)

    shear, rise = (inputs.get(name, 0.0) for name in ("geostrophic_shear", "vertical_velocity"))
    equilibrium = formulas.equilibrium_height(ustar, buoyancy, frequency, coriolis(inputs), shear)
    equilibrium = np.where(unstable, np.nan, equilibrium)
    height = formulas.steady_height(equilibrium, ustar, rise)
    outside = unstable | np.isinf(equilibrium) | ((height == 0) & (equilibrium > 0))
    return {
        "equilibrium_height": equilibrium,
        "boundary_layer_height": height,
        "regime": np.where(np.isnan(zeta), -1, regime),
        "flag": outputs["flag"] | flags.flag_where(outside, flags.OUTSIDE_VALID_RANGE),
        "tile_fraction": state.tile_fraction,
        "_ustar": ustar,
        "_vertical_velocity": rise,
        "_initial_height": inputs["initial_height"],
        **{f"_{name}": inputs.get(name, 0.0) for name in TRANSPORT},
    }


def _first_of(step: Stepper, count: int, *chunks: Any, memory: Any) -> Any:
    return step(*chunks[:count], memory=memory)


def _stepped(result: xr.Dataset, horizontal: Horizontal | None) -> xr.Dataset:
    """Return the outputs of the blocks with the prognostic height."""
    like = result["equilibrium_height"]
    time, seconds = time_axis(like, "prognostic=True")
    names = ["_initial_height", "equilibrium_height", "_ustar", "_vertical_velocity"]
    step: Stepper = in_columns
    dims: tuple[Hashable, ...] = ()
    if horizontal:
        names += [f"_{name}" for name in TRANSPORT]
        step, dims = partial(on_a_grid, grid=horizontal.grid), horizontal.dims
        if not set(dims) <= set(like.dims) - set(time.dims):
            raise InputError(
                f"advection= and diffusivity= need inputs on the grid, which has {dims}, but they "
                f"have {like.dims}. Leave both options out."
            )
    # The other outputs come from the same blocks, so they have to keep pace too.
    step = partial(_first_of, step, 1 + len(names))
    names += [str(name) for name in result if name not in (*names, "boundary_layer_height")]
    forcing = [result.variables[name].transpose(..., *dims) for name in names]
    stepped = march(step, time.dims[0], [seconds], forcing, whole=dims)
    chunks = dict(like.chunksizes)
    return result.assign(
        {
            name: (values.chunk(chunks) if chunks else values).transpose(*like.dims)
            for name, values in zip(["boundary_layer_height", *names], stepped, strict=True)
        }
    )


@for_each_tile
def boundary_layer(
    call: Call,
    /,
    *,
    prognostic: bool | None,
    advection: Any,
    diffusivity: Any,
    neutral_flux: float | None,
    neutral_frequency: float | None,
    **arguments: Any,
) -> xr.Dataset:
    """Return the heights and the regime. `arguments` are the ones that may be fields."""
    if prognostic is not None and not (isinstance(prognostic, Real | np.bool_)):
        raise InputError(f"prognostic= takes True or False, but got {prognostic!r}.")
    if isinstance(advection, bool | np.bool_):
        advection = bool(advection) or None
    terms = {"advection": advection, "diffusivity": diffusivity}
    for name, value in (terms | {"initial_height": arguments["initial_height"]}).items():
        if value is not None and not prognostic:
            raise InputError(f"{name}= belongs to the prognostic height. Pass prognostic=True too.")
    limits: dict[str, Any] = {
        name: default if value is None else checked(name, value, zero=True)
        for name, value, default in (
            ("neutral_flux", neutral_flux, _NEUTRAL_FLUX),
            ("neutral_frequency", neutral_frequency, _NEUTRAL_FREQUENCY),
        )
    }
    ds, survey, options = call.ds, call.survey, call.options
    plan = make_plan(survey, options, free_flow=True, directed=advection is True, may_split=False)
    given = {
        name: survey.argument(name, value, _ARGUMENTS[name])
        for name, value in arguments.items()
        if value is not None
    }
    left_out, horizontal = [name for name, value in terms.items() if value is None], None
    if len(left_out) < len(terms):
        horizontal, transport = transport_of(survey, plan, advection, diffusivity)
        given |= transport
    if prognostic and left_out:
        plan.assume(f"The prognostic height has no horizontal {' or '.join(left_out)}.")
    if prognostic and "initial_height" not in given and step_before_start(ds):
        plan.assume(
            "The prognostic height starts anew at `start=`, so its first hours may differ from "
            "those of the whole record. Open the files without it, or pass `initial_height=`.",
            warn=True,
        )
    check_not_crossed(given, plan.fields)
    plan.fields |= given
    function = partial(_heights, model=plan.model, **limits)
    forcing: list[str] = [*_FORCING, *(TRANSPORT if horizontal else ())] if prognostic else []
    table = BOUNDARY_LAYER | {name: FLUXES[name] for name in options.tile_weights}
    outputs = [*table.values(), *(Output(f"_{name}", "", "") for name in forcing)]
    result = execute(ds, plan, function, outputs, double=bool(prognostic))
    if prognostic:
        result = _stepped(result, horizontal)[list(table)]
        for name in (name for name, output in table.items() if output.dtype is None):
            result[name] = result[name].astype("f4" if plan.found.single_precision else "f8")
    references = formulas.REFERENCE, *([formulas.PROGNOSTIC_REFERENCE] if prognostic else [])
    made = plan_provenance(
        plan, BOUNDARY_LAYER, *references, prognostic=bool(prognostic), **terms, **limits
    )
    return labelled(result, ds, table, made)
