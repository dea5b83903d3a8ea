"""Join the pieces of all files into one Dataset with one time axis."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import same_units, text
from sfcflux.cf.gaps import with_room_for_gaps
from sfcflux.errors import InputError, warn
from sfcflux.files.join.chunking import TARGET_POINTS, lazy_arrays, requested_chunks
from sfcflux.files.join.collection import Collection
from sfcflux.files.join.joined_time import (
    RECORD_LABELS,
    forecast_steps,
    require_one_calendar,
    time_and_static,
    warn_of_disjoint,
)
from sfcflux.files.join.layers import Axes, by_layer, layer_axes, stack_layers
from sfcflux.files.join.naming import named_variables
from sfcflux.files.join.other_grids import leave_out
from sfcflux.files.join.pieces import JoinedArray, Piece
from sfcflux.files.join.repeats import ConflictError, choose_records
from sfcflux.files.join.scalars import identifies_source, separate_scalars
from sfcflux.files.join.selection_chunks import SelectionChunks
from sfcflux.files.join.static import dated_pieces
from sfcflux.files.join.variables import CollectedVariable, Variables
from sfcflux.files.relevance import (
    changes_slowly,
    is_of_the_sea,
    possible_inputs,
    roles,
    usual_units,
)
from sfcflux.inputs.daily import HELD, same_day

#: The records chosen on some time axes. If no time repeats, variables on those axes share them.
Assigned = dict[tuple[Any, ...], tuple[Any, Any]]


def join(collection: Collection, *, chunks: SelectionChunks, keep: object) -> xr.Dataset:
    """Return the lazy Dataset. Its arrays hold on to `keep`, which must outlive reading."""
    variables = named_variables(collection)
    described = {other.name: other.attrs for other in collection.off_grid}
    described |= {name: variable.attrs for name, variable in variables.items()}
    if collection.off_grid:
        leave_out(collection.off_grid, variables, possible_inputs(described))
        for other in collection.off_grid:
            variables.pop(other.name, None)
    axes = layer_axes(variables, collection.grid)
    coords = collection.grid.coords | axes
    coords |= separate_scalars(variables, set(coords))
    variables = {n: v for n, v in variables.items() if not (v.is_coord and n in coords)}
    _drop_clashes(variables, described)
    require_one_calendar(variables.values())
    _warn_of_absent_units(variables, described)

    time, static = time_and_static(variables)
    if time is not None and "time" in collection.grid.sizes:
        raise InputError(
            "One of the files has a dimension `time` without dates, so that it cannot be joined "
            "to the others. Give it a time coordinate, or open it separately."
        )
    assigned: Assigned = {}
    for name, variable in variables.items():
        is_label = name in RECORD_LABELS or "describes" in variable.attrs
        along = None if name in static else time
        try:
            for place, pieces in by_layer(variable, axes).items():
                variable.layers[place] = _along_time(name, pieces, along, is_label, keep, assigned)
        except ConflictError as error:
            variable.clash = error
    _drop_clashes(variables, described)
    # A dimension leaves with the last variable that has it.
    used = {dim for variable in variables.values() for dim in variable.pieces[0].dims}
    spare = {dim for _, dims in collection.variables for dim in dims} - used - set(axes)
    coords = {name: coord for name, coord in coords.items() if spare.isdisjoint(coord.dims)}
    if time is not None:
        coords = {"time": time, **forecast_steps(variables, time.size), **coords}
        warn_of_disjoint(variables)
        _hold_daily_fields(variables, time)
        coords |= _absence_masks(variables, axes, time.size)
    return _dataset(variables, axes, coords, chunks).assign_attrs(collection.attrs)


def _drop_clashes(variables: Variables, described: Mapping[Hashable, Mapping[Any, Any]]) -> None:
    """Leave out the variables on which files disagree. Raise if a call could need one of them."""
    clashes = {name: variable.clash for name, variable in variables.items() if variable.clash}
    inputs = possible_inputs(described) if clashes else set()
    reported = {}
    for name, clash in clashes.items():
        variable = variables.pop(name)
        if identifies_source(name, variable.attrs) if variable.is_coord else name in inputs:
            raise clash
        # Files by variable each have scalars of their own, such as the date of their making.
        if not variable.is_coord or variable.pieces[0].data.dims:
            reported[name] = clash
    for name in [n for n, v in variables.items() if v.attrs.get("describes") in clashes]:
        del variables[name]
    if reported:
        warn(
            f"The files disagree on {', '.join(map(repr, reported))}, which no known input needs "
            f"and which {'are' if len(reported) > 1 else 'is'} left out. "
            f"{next(iter(reported.values()))}"
        )


def _warn_of_absent_units(
    variables: Variables, described: Mapping[Hashable, Mapping[Any, Any]]
) -> None:
    """Warn where a file without units gets those of another, unless they are its product's."""
    partly = [name for name, v in variables.items() if "" in v.units and len(v.units) > 1]
    if not partly:
        return
    usual, inputs = usual_units(described), possible_inputs(described)
    for name in partly:
        variable = variables[name]
        units = next(filter(None, variable.units))
        matters = name in inputs and (not usual or roles(name, variable.attrs))
        if matters and not same_units(units, usual.get(name) or "1"):
            warn(
                f"{name!r} has no units in {variable.units['']}, and is taken to be in {units!r} "
                f"as in {variable.units[units]}. If it is not, open the files separately, and "
                "pass `units=`."
            )


def _along_time(
    name: Hashable,
    pieces: list[Piece],
    time: xr.Variable | None,
    is_label: bool,
    keep: object,
    assigned: Assigned,
) -> JoinedArray:
    """Return one layer along `time`; without time if that is None or the layer has none."""
    first = pieces[0]
    sizes = {dim: first.data.sizes[dim] for dim in first.dims}
    invariant = time is None and any(piece.axis for piece in pieces)
    dated = None if invariant else dated_pieces(name, pieces)
    if dated is None or time is None:
        dated, static = [first], True
        owners = records = np.zeros(1, np.int32)
    else:
        static, check = False, not is_label and first.dtype.kind not in "MO"
        own = tuple(piece.axis for piece in dated)
        owners, records = assigned.get(own) or choose_records(
            name, dated, time.values, sizes, check=check
        )
        if sum(axis.times.size for axis in own if axis) == np.count_nonzero(owners >= 0):
            assigned[own] = owners, records
    try:
        dtype = np.result_type(*{piece.dtype for piece in dated})
    except TypeError as error:
        raise ConflictError(
            f"{name!r} is of different types in {first.file()} and the files joined to it. "
            "Open them separately."
        ) from error
    return JoinedArray(
        pieces=dated,
        sizes=sizes,
        owners=owners,
        records=records,
        dtype=with_room_for_gaps(dtype) if (owners < 0).any() else dtype,
        static=static,
        keep=keep,
    )


def _hold_daily_fields(variables: Variables, time: xr.Variable) -> None:
    """Let ice, snow and a sea temperature that come once a day hold for the times of that day."""
    for name, variable in variables.items():
        given = np.any([layer.owners >= 0 for layer in variable.layers.values()], axis=0)
        if given.all() or not given.any() or not changes_slowly(name, variable.attrs):
            continue
        day = same_day(time.values[given], time.values)
        if day is None:
            continue
        source = np.flatnonzero(given)[day]
        for place, layer in variable.layers.items():
            owners = np.where(day >= 0, layer.owners[source], -1).astype(np.int32)
            variable.layers[place] = replace(layer, owners=owners, records=layer.records[source])
        variable.attrs[HELD] = "day"


def _absence_masks(variables: Variables, axes: Axes, times: int) -> dict[Hashable, xr.Variable]:
    """Return for each field of the sea where no file has it, if anywhere: that NaN is no land."""
    coords: dict[Hashable, xr.Variable] = {}
    for name, variable in variables.items():
        absent = np.ones((times, *(axes[dim].size for dim in variable.stacked)), bool)
        for place, layer in variable.layers.items():
            np.moveaxis(absent, 0, -1)[place] = layer.owners < 0
        if not variable.is_coord and absent.any() and is_of_the_sea(name, variable.attrs):
            attrs = {"long_name": f"whether the files lack {name}", "describes": name}
            coords[f"{name}_absent"] = xr.Variable(("time", *variable.stacked), absent, attrs)
    return coords


def _dataset(
    variables: Variables, axes: Axes, coords: dict[Hashable, xr.Variable], chunks: SelectionChunks
) -> xr.Dataset:
    every = {(n, place): one for n, v in variables.items() for place, one in v.layers.items()}
    sizes = {dim: size for coord in coords.values() for dim, size in coord.sizes.items()}
    sizes |= {d: n for one in every.values() for d, n in zip(one.dims, one.shape, strict=True)}
    requested = requested_chunks(chunks.chunks, sizes)
    small = {key: one[()] for key, one in every.items() if _is_small(one, variables[key[0]])}
    large = {key: one for key, one in every.items() if key not in small}
    bounds = text(coords["time"], "bounds") if "time" in coords else ""
    edges = {  # they decide which times a period has
        name: xr.Variable(every[name, place].dims, values)
        for (name, place), values in small.items()
        if name == bounds
    }
    arrays = small | lazy_arrays(large, requested, chunks.cuts(coords | edges))

    known = {*coords, *(name for name, variable in variables.items() if variable.is_coord)}
    data_vars = {}
    for name, collected in variables.items():
        fullest = max(collected.layers.values(), key=lambda one: one.ndim)
        stacked = collected.stacked
        dims = (*([] if fullest.static else ["time"]), *stacked, *fullest.sizes)
        own = {place: arrays[name, place] for place in collected.layers}
        values = stack_layers(own, [axes[dim].size for dim in stacked], len(fullest.sizes))
        variable = xr.Variable(dims, values, collected.attrs)
        if variable.chunks and (wanted := {d: requested[d] for d in stacked if d in requested}):
            variable = variable.chunk(wanted)
        variable.encoding["source"] = collected.pieces[0].file()
        if listed := [c for c in collected.coordinates if c in known and c not in axes]:
            variable.encoding["coordinates"] = " ".join(listed)
        if collected.is_coord:
            coords[name] = variable
        else:
            data_vars[name] = variable
    return xr.Dataset(data_vars, coords)


def _is_small(array: JoinedArray, variable: CollectedVariable) -> bool:
    """Return whether a variable is a label or a coordinate, better held in memory."""
    if array.dtype.kind not in "iufb" or not array.shape or 0 in array.shape:
        return True
    return variable.is_coord and len(array.sizes) < 2 and math.prod(array.shape) <= TARGET_POINTS
