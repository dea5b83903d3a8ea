"""The calls that return fluxes and stability."""

from collections.abc import Collection, Sequence
from functools import partial

import xarray as xr

from sfcflux.core import flow
from sfcflux.core.screening import ICE_FROM_SKIN, LAND_ROUGHNESS
from sfcflux.core.state import OF_EACH_TILE
from sfcflux.planning import Call, Plan
from sfcflux.results.available import output_names, output_table
from sfcflux.results.execution import execute
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import by_variable, plan_provenance
from sfcflux.results.tiles import PART, for_each_tile
from sfcflux.schemes.surfaces import PARTS, SPLIT


@for_each_tile
def fluxes(
    call: Call,
    *,
    outputs: Sequence[str] | None = None,
    muted: Collection[str] | None = (),
    to_save: bool = False,
    by_part: bool = False,
    sources: list[str] | None = None,
) -> xr.Dataset:
    """Return the outputs that the options ask for, or other `outputs` that need no more inputs.

    With `muted` None, no assumption warns. `to_save` adds all that statistics need of a saved
    result. With `by_part`, cells that are split give two points each, with their `tile_fraction`
    and `surface_type`. `sources` is as for `execute`.
    """
    ds, options, plan = call.ds, call.options, call.plan
    names, split = [*output_names(outputs or options.outputs, [plan])], plan.model.tile == SPLIT
    if to_save:
        names += ["flag", *options.tile_weights, "surface_type"]
        names += OF_EACH_TILE if split and "rib" in names else ()
    by_part &= split
    names = [*dict.fromkeys([*names, *["tile_fraction", "surface_type"] * by_part])]
    muted = all_assumptions(plan) if muted is None else muted
    function = partial(flow.by_part if by_part else flow.fluxes, model=plan.model, names=names)
    run = partial(
        execute, ds, plan, function, [FLUXES[name] for name in names], muted=muted, sources=sources
    )
    if by_part:
        parts = run(extra=xr.Variable(PART, [*range(len(PARTS))]), stacked=True)
        result = parts.drop_vars(PART).transpose(PART, ...)
    else:
        result = run()
    table = output_table([plan], of_cells=not by_part)
    return labelled(result, ds, table, *by_variable(names, partial(plan_provenance, plan)))


def all_assumptions(plan: Plan) -> set[str]:
    """Return the warnings that tell of a plan's assumptions."""
    return {*plan.notes, LAND_ROUGHNESS, ICE_FROM_SKIN}


def single(call: Call, name: str) -> xr.DataArray:
    """Return one output, exactly as it is among the default ones."""
    return fluxes(call, outputs=[name])[name].assign_attrs(ancillary_variables="flag")
