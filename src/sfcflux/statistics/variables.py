"""Find or compute the variables of a statistic: outputs, inputs in SI, or a Dataset's own."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from sfcflux.cf.grid import descriptions
from sfcflux.core.model import Model
from sfcflux.core.screening import LAND_ROUGHNESS
from sfcflux.diagnostics.compare import compare, scheme_options
from sfcflux.diagnostics.fluxes import fluxes
from sfcflux.diagnostics.masks import stored_surface_type
from sfcflux.diagnostics.measured import DIFFERENCE, measured
from sfcflux.errors import InputError, unknown_name, warn
from sfcflux.inputs import INPUTS, Survey, values
from sfcflux.inputs.definitions import KNOWN_FLUXES
from sfcflux.parameters import key_of
from sfcflux.planning import Call
from sfcflux.planning.ground import MASKS
from sfcflux.planning.options import Options, listed
from sfcflux.results.labels import cell_variables, result_names, station_labels
from sfcflux.results.outputs import FLUXES, GAPS
from sfcflux.results.provenance import is_statistic
from sfcflux.schemes.surfaces import COVERS, SPLIT
from sfcflux.statistics.query import Query
from sfcflux.statistics.split_cells import can_be_parted, parted
from sfcflux.statistics.stored import (
    held_to_arrays,
    held_to_inputs,
    recorded_call,
    solved_alike,
    solved_by_part,
    warn_of_dropped_options,
)
from sfcflux.statistics.tiles import lacking_tiles, tiles_of

_KNOWN = [name for name, record in INPUTS.items() if record.quantity in KNOWN_FLUXES]
#: The stored outputs that come with any other.
_COMPANIONS = ("flag", "tile_fraction")
_OTHER_TILE = "Name a tile that it holds, or start from the inputs."
#: For `schemes`: the one that the options describe, solved as `fluxes` does.
ONE_SCHEME = object()


def find_variables(
    query: Query,
    names: Sequence[Any],
    where: Any,
    schemes: Any = ONE_SCHEME,
    *,
    needs_parts: bool = False,
) -> dict[str, xr.DataArray]:
    """Return the named variables, with the flag and the tiles' fractions if those are known.

    All outputs come from one solution: that of the options, or else the one that `ds` holds. Where
    its cells are split, they have the ice and the leads along the dim `PART`; a stored result
    that lacks those is solved again only if the statistic `needs_parts`.
    """
    ds, options = query.ds, query.call.options
    for name in names:
        known = (FLUXES, INPUTS, [DIFFERENCE.name], ds.variables)
        if not isinstance(name, str) or not any(name in each for each in known):
            raise unknown_name("variable", name, [n for each in known for n in each], most=60)
    outputs = [name for name in dict.fromkeys(names) if name in FLUXES]
    others = [name for name in names if name not in FLUXES]
    call = Call(query.call.survey, replace(options, outputs=outputs))
    results, found = result_names(ds), dict[str, xr.DataArray]()

    def without(idle: list[str], given: Options) -> dict[str, xr.DataArray]:
        inputs = call.ds.drop_vars(idle)
        alone = replace(query, ds=inputs, call=Call.on(inputs, given))
        return find_variables(alone, names, where, schemes, needs_parts=needs_parts)

    of_cells = call.but(tile=None) if options.tiles else call
    if others and results and not options.typed:
        of_cells = recorded_call(call, ds[results])
        if not outputs and set(others).isdisjoint(results) and _model(of_cells):
            return without(results, of_cells.options)  # they change no statistic of their inputs
    summaries = [name for name in results if name in FLUXES and is_statistic(ds[name])]
    if summaries and _model(call):  # a mean that lies beside the inputs is none of their outputs
        return without(summaries, options)
    # A tile, or a skin that is solved for, has another temperature than the one that was given.
    own_skin = DIFFERENCE.name in others and DIFFERENCE.name not in ds.variables
    if own_skin and not options.has_any(("tile", "skin", "algorithm")):
        model = _model(of_cells)
        own_skin = bool(model and (model.tile == SPLIT or model.cool_skin or model.balance))
    outputs = [*outputs, *["skin_temperature"] * own_skin]
    if not outputs and key_of(where, COVERS) in ("ice", "ocean"):  # then each counts by its area
        if results and not options.typed:
            outputs += ["surface_type"] * can_be_parted(ds, [])
        elif (model := _model(call)) and model.tile == SPLIT:
            outputs.append("surface_type")
    stored = [name for name in others if name in results and name not in options]
    if stored and (sentence := lacking_tiles(ds[stored], options)):
        raise InputError(f"{sentence} {_OTHER_TILE}")
    if outputs or "tile" in options:
        for_others = {*others, *(MASKS if isinstance(where, str) else ()), "units", "tile"}
        result = _outputs(ds, call, outputs, where, schemes, for_others, needs_parts)
        found = {
            str(name): result[name] for name in result.data_vars if name in (*FLUXES, GAPS.name)
        }
    elif not set(others).isdisjoint(results):
        found = {name: ds[name] for name in _COMPANIONS if name in results}
    for name in others:
        is_input = name in INPUTS or (name == DIFFERENCE.name and name not in ds.variables)
        if name == DIFFERENCE.name and own_skin:
            difference = measured(of_cells, "air_temperature") - found["skin_temperature"]
            found[name] = difference.drop_attrs(deep=False).rename(name)
            found[name].attrs = DIFFERENCE.attrs
        elif is_input and name not in stored and name not in ds.dims:
            found[name] = _input(of_cells, name)
        else:
            found[name] = _own(ds, name, call.survey)
    tiles = {tile for each in found.values() for tile in tiles_of(each)}
    if "tile_fraction" not in found and (tiles & {"ice", "water"} or options.tile_weights):
        warn(
            "This result is that of a tile, but has no 'tile_fraction', so each point counts with "
            "its whole cell. Save it with that output, or start from the inputs."
        )
    return found


def _model(call: Call) -> Model | None:
    """Return the model that would solve a Dataset, if it has the inputs."""
    try:
        return call.plan.model
    except InputError:
        return None


def only_results(ds: xr.Dataset) -> bool:
    """Return whether a Dataset is a result of sfcflux, with no inputs beside it."""
    results = result_names(ds)
    of_the_grid = {*descriptions(ds), *station_labels(ds, ds.sizes), *cell_variables(ds, ds.sizes)}
    return bool(results) and ds.data_vars.keys() <= {*results, *of_the_grid}


def _input(call: Call, name: str) -> xr.DataArray:
    ds = call.ds
    try:
        return measured(call, name)
    except InputError as error:
        if not only_results(ds) or call.options.request.given:
            raise
        raise InputError(
            f"{_lacks_inputs(ds)} It has no {name}, so give the inputs beside it."
        ) from error


def _lacks_inputs(ds: xr.Dataset) -> str:
    held = ", ".join(result_names(ds))
    return f"This Dataset is a result of sfcflux with {held}, and lacks the inputs to compute more."


def _outputs(
    ds: xr.Dataset,
    call: Call,
    names: list[str],
    where: Any,
    schemes: Any,
    for_others: Collection[str],
    needs_parts: bool,
) -> xr.Dataset:
    """Return outputs and their flag: those of `ds` if it has a result and no option is given.

    A result without its inputs also serves if all the options are `for_others`.
    """
    if "surface_type" in names and (kinds := stored_surface_type(ds)) is not None:
        ds = ds.assign(surface_type=kinds)
    results, options = result_names(ds), call.options
    lacking = [name for name in names if name not in results]
    by_part = schemes is ONE_SCHEME and "tile" not in options
    stored = _of_schemes(ds[results], schemes) if results else None
    # Known fluxes are what schemes are scored against, and so change none of them.
    stated = [name for name in options.typed if schemes is ONE_SCHEME or name not in _KNOWN]
    picks_tile = not lacking_tiles(ds, options) and set(options.tile_weights) <= set(results)
    solve = partial(_solved, call, where=where, schemes=schemes)
    try:
        if stored is not None and stated in ([], ["tile"] * picks_tile):
            if by_part and not lacking and can_be_parted(ds, names):
                return parted(ds, _completed(ds, stored, names, solve))
            found = _completed(ds, stored, names, solve, by_part=by_part)
            return solved_by_part(ds, stored, found) if by_part and needs_parts else found
        fresh = solve(names, by_part=by_part)
    except InputError as error:
        idle = [name for name in stated if name not in for_others]
        if stored is not None and not lacking and not idle:
            held = _part(stored, names)
            if sentence := lacking_tiles(held if names else ds, options):
                why = f"Computing it from the other variables fails: {error.message.marked}"
                raise InputError(
                    f"{sentence} {_OTHER_TILE if only_results(ds) else why}"
                ) from error
            return parted(ds, held) if by_part and can_be_parted(ds, names) else held
        if not only_results(ds):
            if stored is None or not lacking or idle:
                raise
            raise InputError(
                f"The result in this Dataset has no {lacking[0]!r}, and computing it from the "
                f"other variables fails.\n{error.message.marked}"
            ) from error
        if lacking:
            fix = f"It has no {lacking[0]!r}. Name that in `outputs=` when you make it"
        elif stored is None:
            fix = "Name only schemes that it holds"
        else:
            fix = f"Leave out `{idle[0]}=`"
        raise InputError(f"{_lacks_inputs(ds)} {fix}, or start from the inputs.") from error
    given = {*options.typed, *(key for own in _compared(schemes).values() for key in own)}
    warn_of_dropped_options(ds[[name for name in names if name in results]], given)
    return fresh


def _part(stored: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    return stored[[name for name in stored.data_vars if name in (*names, *_COMPANIONS)]]


def _completed(
    ds: xr.Dataset,
    stored: xr.Dataset,
    names: list[str],
    solve: Callable[[list[str]], xr.Dataset],
    *,
    by_part: bool = False,
) -> xr.Dataset:
    """Return the stored outputs as they are, and the others by the options that made those."""
    held = [name for name in names if name in stored.data_vars]
    found = _part(stored, names)
    for name in held:
        found = held_to_inputs(found, name, ds)
    if not (lacking := [name for name in names if name not in held]):
        return found
    more = solved_alike(ds, stored[held] if held else stored, lacking, by_part=by_part and not held)
    if more is None:
        more = solve(lacking)
        warn(
            f"The stored result has no {lacking[0]!r}, and does not tell all the options that made "
            "it, so that is solved with the default ones. Pass the result's options, or name "
            f"{lacking[0]!r} in `outputs=` when you make it."
        )
        if "scheme" in more.dims and held:
            more = more.isel(scheme=0, drop=True)
    else:
        more = held_to_arrays(more, stored[held] if held else stored, ds)
    if not held:
        return more
    return found.assign({name: more[name] for name in FLUXES if name in more and name not in found})


def _compared(schemes: Any) -> dict[Any, dict[str, Any]]:
    return {} if schemes is ONE_SCHEME or schemes is None else scheme_options(schemes)


def _solved(
    call: Call, names: list[str], *, where: Any, schemes: Any, by_part: bool = False
) -> xr.Dataset:
    compared, sources = _compared(schemes), list[str]()
    by_tile = any("tile" in keywords for keywords in (call.options.typed, *compared.values()))
    outputs = [*names, "flag", *["tile_fraction"] * by_tile]
    if compared:
        result = compare(call, compared, outputs=outputs, sources=sources)
    else:
        outputs += ["surface_type"] * isinstance(where, str)
        muted = [LAND_ROUGHNESS] if key_of(where, COVERS) in ("ice", "ocean") else []
        result = fluxes(call, outputs=outputs, muted=muted, by_part=by_part, sources=sources)
    result.variables[GAPS.name].attrs["sources"] = tuple(sources)
    return result


def _of_schemes(stored: xr.Dataset, schemes: Any) -> xr.Dataset | None:
    """Return the part of a stored result that a list of schemes names, if it holds them."""
    if schemes is ONE_SCHEME or schemes is None:
        return stored
    labels, held = listed(schemes), stored.indexes.get("scheme", ())
    named = isinstance(schemes, str | list | tuple) and all(isinstance(x, str) for x in labels)
    return stored.sel(scheme=labels) if named and labels and set(labels) <= set(held) else None


def _own(ds: xr.Dataset, name: str, survey: Survey) -> xr.DataArray:
    """Return a variable of the Dataset in its own units, with NaN at its gaps."""
    data = ds[name]
    if data.dtype.kind not in "fiub" or name in ds.dims:
        return data
    if data.dtype.kind == "b":  # a comparison keeps the attributes of what was compared
        return values.plain_numbers(data.drop_attrs(deep=False), name, "variable").assign_attrs(
            units="1", long_name=name
        )
    inventory = survey.inventory()
    data = values.plain_numbers(data, name, "variable")
    candidate = replace(inventory.keyword(name, name), data=data)
    data = values.without_gaps(data, inventory.gap_codes(candidate), inventory.valid_range(data))
    for sentence in inventory.notes.warnings:
        warn(sentence)
    if candidate.record and candidate.record.input == "wind_direction":
        data = data.assign_attrs(standard_name="wind_from_direction")
    return data.assign_attrs(units=inventory.units[name]) if name in inventory.units else data
