"""The calls that return fluxes and stability."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import xarray as xr

from sfcflux.calls.execution import execute
from sfcflux.calls.options import Options, listed
from sfcflux.calls.outputs import (
    ALONG_GRID,
    DEFAULT,
    DIRECTED,
    FLUXES,
    GAPS,
    OF_THE_MEAN_SURFACE,
    OF_THE_PROFILE,
    Output,
)
from sfcflux.calls.plan import Plan, make_plan
from sfcflux.calls.provenance import CARRIED, plan_provenance
from sfcflux.calls.results import labelled
from sfcflux.calls.tiles import PART, for_each_tile, side_by_side, tile_weights
from sfcflux.core.flow import fill_fluxes
from sfcflux.core.screening import ICE_FROM_SKIN, LAND_ROUGHNESS
from sfcflux.core.state import ICE, OCEAN, OF_EACH_TILE, OF_THE_COVER
from sfcflux.errors import InputError, unknown_name
from sfcflux.schemes.surfaces import PARTS, SPLIT


def output_names(outputs: object, plans: Sequence[Plan]) -> tuple[str, ...]:
    """Return the names that the option `outputs` stands for, which every plan can give."""
    names = listed(outputs)
    if outputs is None or (len(names) == 1 and isinstance(names[0], str) and names[0] == "all"):
        # What describes the cell is not among "all", which are numbers that a bad point lacks.
        shares = [name for plan in plans for name in tile_weights(plan.options)][:1]
        described = {*OF_THE_COVER, *OF_EACH_TILE}
        usual = DEFAULT if outputs is None else [n for n in FLUXES if n not in described]
        split = bool(plans) and all(plan.model.tile == SPLIT for plan in plans)
        table = [*usual, *shares, *OF_EACH_TILE * split]
        return tuple(name for name in table if not any(plan.obstacle(name) for plan in plans))
    if not names:
        raise InputError("outputs= is empty. Name some, such as outputs=['rib', 'shf'], or 'all'.")
    for name in names:
        if not isinstance(name, str) or name not in FLUXES:
            raise unknown_name("output", name, FLUXES)
        for plan in plans:
            if obstacle := plan.obstacle(name):
                raise InputError(obstacle)
    return tuple(dict.fromkeys(map(str, names)))


def output_table(plans: Sequence[Plan], *, of_cells: bool = True) -> Mapping[str, Output]:
    """Return the outputs' metadata, in the words that suit some plans."""
    table = FLUXES | {GAPS.name: GAPS}
    if any(plan.found.grid_axes for plan in plans):
        table |= ALONG_GRID
    if of_cells and any(plan.model.tile == SPLIT for plan in plans):
        table |= OF_THE_MEAN_SURFACE
    if all(plan.model.method.known_fluxes for plan in plans):
        measured = ("cd",) if all(plan.model.wind_gives_z0 for plan in plans) else ()
        table |= {name: output for name, output in OF_THE_PROFILE.items() if name not in measured}
    return table


def by_variable(
    names: Sequence[str], made: Callable[[Sequence[str]], dict[str, str]]
) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Return the provenance of all the outputs together, and that of each."""
    kinds: dict[tuple[bool, bool], list[str]] = {}
    for name in names:
        kinds.setdefault((name in CARRIED, name in DIRECTED), []).append(name)
    records = {kind: made(alike) for kind, alike in kinds.items()}
    widest = any(carried for carried, _ in kinds), any(directed for _, directed in kinds)
    own = {name: records[kind] for kind, alike in kinds.items() for name in alike}
    return records.get(widest) or made(names), own


def _solved(
    ds: xr.Dataset,
    plan: Plan,
    names: Sequence[str],
    muted: Collection[str],
    sources: list[str] | None,
) -> xr.Dataset:
    function, outputs = partial(fill_fluxes, model=plan.model), [FLUXES[name] for name in names]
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
    ds: xr.Dataset,
    options: Options,
    *,
    muted: Collection[str] | None = (),
    to_save: bool = False,
    by_part: bool = False,
    sources: list[str] | None = None,
) -> xr.Dataset:
    """Return the outputs that the options ask for.

    With `muted` None, no assumption warns. `to_save` adds all that statistics need of a saved
    result. With `by_part`, cells that are split give two points each, with their `tile_fraction`
    and `surface_type`. `sources` is as for `execute`.
    """
    plan = make_plan(ds, options)
    names, split = [*output_names(options.get("outputs"), [plan])], plan.model.tile == SPLIT
    if to_save:
        names += ["flag", *tile_weights(options), "surface_type"]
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


def single(ds: xr.Dataset, name: str, options: Options) -> xr.DataArray:
    """Return one output, exactly as it is among the default ones."""
    return fluxes(ds, {**options, "outputs": [name]})[name].assign_attrs(ancillary_variables="flag")
