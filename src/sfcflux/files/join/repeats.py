"""Decide which piece supplies each time, and check that those which repeat a time agree."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.join.pieces import Piece

_POINTS_AT_ONCE = 2**22
#: Twice the spacing of float32, in which one of two deliveries may be stored.
_RELATIVE_ROUNDING = 2.0**-22


class ConflictError(InputError):
    """Two files give different values for the same thing."""


def choose_records(
    name: Hashable,
    pieces: Sequence[Piece],
    times: NDArray[Any],
    sizes: Mapping[Hashable, int],
    *,
    check: bool = True,
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Return for each of `times` the piece that supplies it (or -1), and the record in that piece.

    Of records that agree the first is taken, unless it has gaps that a later one fills.
    """
    owners = np.full(times.size, -1, np.int32)
    records = np.zeros(times.size, np.int32)
    for number, piece in enumerate(pieces):
        own = piece.axis.times if piece.axis else times
        waiting = np.flatnonzero(pd.notna(own))
        # The labels of an invariant file have a date that is not among the times.
        nearest = np.searchsorted(times, own[waiting]).clip(max=times.size - 1)
        waiting = waiting[times[nearest] == own[waiting]]
        while waiting.size:  # more than once only if the piece itself repeats a time
            places, first = np.unique(np.searchsorted(times, own[waiting]), return_index=True)
            offered, waiting = waiting[first], np.delete(waiting, first)
            rivals = owners[places]
            take = rivals < 0
            for rival in np.unique(rivals[~take]) if check else ():
                both = rivals == rival
                held = records[places[both]].astype(np.intp)
                take[both] = _fills_gaps(name, pieces[rival], held, piece, offered[both], sizes)
            owners[places[take]], records[places[take]] = number, offered[take]
    return owners, records


def agree(a: Piece, i: int, b: Piece, j: int | NDArray[np.intp]) -> bool:
    """Return whether record `i` of `a` and the records `j` of `b` are the same."""
    window = dict.fromkeys(a.dims, slice(None))
    x, y = a.read(np.array([i]), window), b.read(np.atleast_1d(j), window)
    if x.shape[1:] != y.shape[1:]:
        return False
    return not (_differ(x, y, a.precision + b.precision) | (pd.isna(x) != pd.isna(y))).any()


def _differ(x: NDArray[Any], y: NDArray[Any], precision: float) -> NDArray[np.bool_]:
    """Return where both have values that are further apart than packing and rounding explain."""
    if "f" not in (x.dtype.kind, y.dtype.kind) or not {x.dtype.kind, y.dtype.kind} <= set("iuf"):
        return (x != y) & pd.notna(x) & pd.notna(y)
    with np.errstate(invalid="ignore"):
        return abs(x - y) > precision / 2 + _RELATIVE_ROUNDING * np.minimum(abs(x), abs(y))


def _fills_gaps(
    name: Hashable,
    old: Piece,
    held: NDArray[np.intp],
    new: Piece,
    offered: NDArray[np.intp],
    sizes: Mapping[Hashable, int],
) -> NDArray[np.bool_]:
    """Return for each pair of records whether the new one is fuller. Raise if they disagree."""
    window = dict.fromkeys(sizes, slice(None))
    at_once = max(_POINTS_AT_ONCE // max(math.prod(sizes.values()), 1), 1)
    fuller = []
    for start in range(0, held.size, at_once):
        i, j = held[start : start + at_once], offered[start : start + at_once]
        x, y = old.read(i, window).reshape(i.size, -1), new.read(j, window).reshape(j.size, -1)
        gains = (pd.isna(x) & pd.notna(y)).any(axis=1)
        loses = (pd.notna(x) & pd.isna(y)).any(axis=1)
        clash = _differ(x, y, old.precision + new.precision).any(axis=1) | (gains & loses)
        if clash.any():
            raise conflict(name, old, int(i[clash][0]), new, int(j[clash][0]))
        fuller.append(gains)
    return np.concatenate(fuller)


def conflict(name: Hashable, a: Piece, i: int, b: Piece, j: int) -> ConflictError:
    """Return the error for record `i` of `a` and record `j` of `b`, which disagree."""
    first, second = a.file(i), b.file(j)
    what = f"different values of {name!r}"
    if a.axis and b.axis:
        time = a.axis.times[i]
        what += f" for {pd.Timestamp(time) if isinstance(time, np.datetime64) else time}"
        steps = [axis.steps[k] for axis, k in ((a.axis, i), (b.axis, j)) if axis.steps is not None]
        if len(set(steps)) == 2:
            hours = " and ".join(f"{step / np.timedelta64(1, 'h'):g} h" for step in steps)
            files = f"{first} holds" if first == second else f"{first} and {second} hold"
            return ConflictError(
                f"{files} {what}, from forecasts that overlap (steps {hours}). "
                "Keep one forecast for each time, by leaving out files or steps."
            )
    if first == second:
        return ConflictError(f"{first} holds {what}. Remove the records that repeat a time.")
    return ConflictError(
        f"{first} and {second} hold {what}. Leave one of them out, or open them separately."
    )
