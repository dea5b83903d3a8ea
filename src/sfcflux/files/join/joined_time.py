"""The one time axis of all files, and what runs along it."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux import cf
from sfcflux.errors import InputError, warn
from sfcflux.files.join.pieces import Piece
from sfcflux.files.join.static import is_invariant
from sfcflux.files.join.time_axes import TimeAxis
from sfcflux.files.join.variables import CollectedVariable, Variables

#: Variables that say where a record came from. Files may disagree on them.
RECORD_LABELS = ("expver", "utc_date", "XTIME", "ITIMESTEP", "forecast_reference_time")
_ACCUMULATED_UNITS = re.compile(r"J m\W*2|[NW] m\W*2 s")
_STEP_ATTRS = {"standard_name": "forecast_period", "long_name": "time since the forecast began"}


def _kind(axis: TimeAxis) -> str:
    if axis.times.dtype.kind == "M":
        return "dates"
    if calendar := cf.calendar(xr.Variable("time", axis.times[:1])):
        return f"{calendar} dates"
    return f"numbers in {axis.attrs.get('units', 'no units')!r}"


def require_one_calendar(variables: Iterable[CollectedVariable]) -> None:
    """Refuse times of different kinds, which cannot be put in order."""
    files = {piece.axis: piece.file() for each in variables for piece in each.pieces if piece.axis}
    kinds = {_kind(axis): file for axis, file in files.items()}
    if len(kinds) > 1:
        (kind, file), (other_kind, other_file), *_ = kinds.items()
        raise InputError(
            f"The times of {file} are {kind}, but those of {other_file} are {other_kind}. "
            "Convert them to one calendar, or open them separately."
        )


def time_and_static(variables: Variables) -> tuple[xr.Variable | None, set[Hashable]]:
    """Return the time coordinate, and the invariant variables that hold beyond their own dates.

    The time's bounds become one of `variables`, whatever each file calls them.
    """
    bounds = _merge_bounds(variables)
    dated = {n: e for n, e in variables.items() if any(piece.axis for piece in e.pieces)}
    fields = {name: variable for name, variable in dated.items() if not variable.is_coord} or dated
    if not fields:
        return None, set()
    invariant = {name for name, variable in fields.items() if is_invariant(name, variable)}
    weather = [e for n, e in fields.items() if n not in invariant and n not in RECORD_LABELS]
    time = _time(piece for variable in weather or fields.values() for piece in variable.pieces)
    static = {n for n in invariant if not _time(fields[n].pieces).equals(time)}
    time.attrs |= bounds
    return time, static


def _merge_bounds(variables: Variables) -> dict[str, Hashable]:
    """Give all time bounds the name and the dimension of the first. Return the time's attribute."""
    names = []
    for name, variable in variables.items():
        piece = variable.pieces[0]
        own = piece.axis and len(piece.dims) == 1 and piece.axis.attrs.get("bounds")
        names += [name] if own and name in (own, f"{own}_{piece.dims[0]}") else []
    for piece in [piece for name in names[1:] for piece in variables.pop(name).pieces]:
        kept = variables[names[0]].pieces
        dims = [kept[0].dims[0] if dim in piece.dims else dim for dim in piece.data.dims]
        kept.append(replace(piece, data=xr.Variable(dims, piece.data.values)))
    return {"bounds": names[0]} if names else {}


def _time(pieces: Iterable[Piece]) -> xr.Variable:
    """Return the sorted times at which any of `pieces` has a record."""
    axes = dict.fromkeys(piece.axis for piece in pieces if piece.axis)
    times = np.concatenate([axis.times for axis in axes])
    first = next(iter(axes))
    attrs = {"standard_name": "time", "long_name": "time"} if "dates" in _kind(first) else {}
    times = times[pd.notna(times)]
    is_in_order = (times[1:] > times[:-1]).all()
    return xr.Variable("time", times if is_in_order else np.unique(times), attrs | first.attrs)


def forecast_steps(variables: Variables, size: int) -> dict[Hashable, xr.Variable]:
    """Return the forecast step of each time. Accumulated fields need it, so theirs prevails."""

    def accumulates(variable: CollectedVariable) -> bool:
        in_units = _ACCUMULATED_UNITS.fullmatch(str(variable.attrs.get("units")))
        return bool(in_units) or variable.attrs.get("GRIB_stepType") == "accum"

    steps: NDArray[Any] = np.full(size, "NaT", "timedelta64[ns]")
    for variable in sorted(variables.values(), key=accumulates):
        one = variable.first_layer
        axes = [piece.axis for piece in one.pieces if piece.axis]
        if one.static or len(axes) < len(one.pieces) or all(axis.steps is None for axis in axes):
            continue
        known = [steps[:0] if a.steps is None else a.steps for a in axes]
        starts = np.cumsum([0, *map(len, known)])
        has_step = (one.owners >= 0) & (np.diff(starts)[one.owners] > 0)
        steps[has_step] = np.concatenate(known)[(starts[one.owners] + one.records)[has_step]]
    return {} if np.isnat(steps).all() else {"step": xr.Variable("time", steps, _STEP_ATTRS)}


def warn_of_disjoint(variables: Variables) -> None:
    """Warn of variables that share no time with the one that has most."""
    arrays = {name: each.first_layer for name, each in variables.items() if not each.is_coord}
    held = {name: one.owners >= 0 for name, one in arrays.items() if not one.static}
    if not held:
        return
    fullest = max(held, key=lambda name: held[name].sum())
    if apart := [name for name in held if not (held[name] & held[fullest]).any()]:
        warn(
            f"{', '.join(map(repr, apart[:5]))} of {arrays[apart[0]].pieces[0].file()} and "
            f"{fullest!r} of {arrays[fullest].pieces[0].file()} have no time in common, so that "
            "each is NaN where the other has values. Download them for the same times; a field "
            "that holds for all times needs no time coordinate."
        )
