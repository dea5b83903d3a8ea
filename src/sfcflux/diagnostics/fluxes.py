"""The calls that return fluxes and stability."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import xarray as xr

from sfcflux.core import flow
from sfcflux.core.screening import ICE_FROM_SKIN, LAND_ROUGHNESS
from sfcflux.core.state import ICE, OCEAN, OF_EACH_TILE
from sfcflux.planning import Call, Plan
from sfcflux.results.available import output_names, output_table
from sfcflux.results.execution import execute
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import by_variable, plan_provenance
from sfcflux.results.tiles import PART, for_each_tile, side_by_side
from sfcflux.schemes.surfaces import PARTS, SPLIT


def _solved(
    ds: xr.Dataset,
    plan: Plan,
    names: Sequence[str],
    muted: Collection[str],
    sources: list[str] | None,
) -> xr.Dataset:
    function = partial(flow.fluxes, model=plan.model, names=names)
    outputs = [FLUXES[name] for name in names]
    return execute(ds, plan, function, outputs, muted=muted, sources=sources)


def _by_part(
    ds: xr.Dataset,
    plan: Plan,
    names: Sequence[str],
    muted: Collection[str],
    sources: list[str] | None,
) -> xr.Dataset:
    """Return the outputs of the two `PARTS` of each cell, along the dim `PART`."""
    of_tiles = {"rib_ice": ICE, "rib_water": OCEAN}
    asked, names = names, [*dict.fromkeys("rib" if n in of_tiles else n for n in names)]
    first, second = (replace(plan, model=replace(plan.model, tile=part)) for part in PARTS)
    parts = [
        _solved(ds, first, names, muted, sources),
        _solved(ds, second, names, {*muted, *plan.warnings}, sources),
    ]
    plan.covers = first.covers | (second.covers & {"ocean"})
    both = side_by_side(dict(enumerate(parts)), PART).drop_vars(PART)
    for name in of_tiles.keys() & asked:
        both[name] = both["rib"].where(both["surface_type"] == of_tiles[name])
    return both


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
    result = (_by_part if by_part else _solved)(ds, plan, names, muted, sources)
    table = output_table([plan], of_cells=not by_part)
    return labelled(result, ds, table, *by_variable(names, partial(plan_provenance, plan)))


def all_assumptions(plan: Plan) -> set[str]:
    """Return the warnings that tell of a plan's assumptions."""
    return {*plan.notes, LAND_ROUGHNESS, ICE_FROM_SKIN}


def single(call: Call, name: str) -> xr.DataArray:
    """Return one output, exactly as it is among the default ones."""
    return fluxes(call, outputs=[name])[name].assign_attrs(ancillary_variables="flag")
