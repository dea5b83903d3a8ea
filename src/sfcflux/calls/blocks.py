"""Run a function of NumPy blocks over a call's inputs: at once, or as one task for each chunk."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, warn
from sfcflux.inputs import Field
from sfcflux.physics.arrays import Values
from sfcflux.physics.screening import BOUNDS, LOWER, Reading, Screen, implausible

#: Points at a time: enough to make Python's overhead small, few enough to stay in the cache.
_BLOCK = 32768

#: Returns the values of each output in turn; for each further label, if there is an extra dim.
BlockFunction = Callable[[Screen], Sequence[Values]]


def _slabs(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield indices that cut an array, in C order, into even parts of at most `_BLOCK` points."""
    if math.prod(shape) <= _BLOCK:
        if 0 not in shape:
            yield ()
        return
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= _BLOCK)
    parts = math.ceil(shape[axis] / (_BLOCK // math.prod(shape[axis + 1 :])))
    step = math.ceil(shape[axis] / parts)
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield *outer, slice(start, start + step)


@cache
def _keep_freed_memory() -> None:
    """Have the C library keep a block's temporaries for the next, which is three times faster.

    glibc returns freed memory to the system until it has seen a large array come and go.
    """
    np.empty(2**24, np.uint8)


@dataclass(frozen=True)
class _Task:
    """What is done to each chunk. It holds only data and module-level functions."""

    function: BlockFunction
    readings: Mapping[str, Reading]
    dtypes: tuple[np.dtype[Any], ...]
    #: The length of the outputs' extra, last dimension, if they have one.
    extra: tuple[int, ...]
    #: Warnings that the call has already given, or does not want.
    muted: frozenset[str]

    def __call__(self, *arrays: Any) -> Any:
        _keep_freed_memory()
        shape = np.broadcast_shapes(*map(np.shape, arrays))
        # A 0-d input stays a number; the same ones do so in every chunk.
        views: list[Any] = [
            np.broadcast_to(a, shape) if np.ndim(a) else np.float64(a) for a in arrays
        ]
        results = [np.empty((math.prod(shape), math.prod(self.extra)), t) for t in self.dtypes]
        targets = [result[:, label] for label in range(results[0].shape[1]) for result in results]
        warnings: dict[str, None] = {}
        start = 0
        # Infinities and NaN are part of the arithmetic here; the flags account for them.
        with np.errstate(all="ignore"):
            for index in _slabs(shape):
                block = [_flat(view[index]) if view.ndim else view for view in views]
                size = max((array.size for array in block), default=1)
                screen = Screen(self.readings, block, size)
                for target, values in zip(targets, self.function(screen), strict=True):
                    target[start : start + size] = values
                warnings |= dict.fromkeys(screen.warnings)
                start += size
        for sentence in warnings:
            if sentence not in self.muted:
                warn(sentence)
        shaped = tuple(result.reshape(shape + self.extra) for result in results)
        return shaped if len(shaped) > 1 else shaped[0]


def _flat(block: Any) -> Any:
    return np.ascontiguousarray(block, dtype=np.float64).reshape(-1)


def solve(*arrays: Any, task: _Task) -> Any:
    """Run a task on one chunk. dask names its keys after this function."""
    return task(*arrays)


def check_numbers(fields: Mapping[str, Field]) -> None:
    """Raise InputError for an input that is one number, and outside its bounds."""
    for name, found in fields.items():
        if not isinstance(found.data, xr.DataArray):
            bounds = BOUNDS[name.removeprefix(LOWER)]
            if not bounds.lowest <= found.data <= bounds.highest:
                raise InputError(f"The value {found.data:g} of {implausible(name, found.source)}.")


def _readings(fields: Mapping[str, Field]) -> tuple[dict[str, Reading], list[xr.DataArray]]:
    """Return how to read each input, and the arrays; one that serves twice is passed once."""
    readings: dict[str, Reading] = {}
    slots: dict[int, int] = {}
    arrays: list[xr.DataArray] = []
    for name, found in fields.items():
        slot: int | float
        if isinstance(found.data, xr.DataArray):
            slot = slots.setdefault(id(found.data), len(arrays))
            if slot == len(arrays):
                arrays.append(found.data)
        else:
            slot = float(found.data)
        readings[name] = Reading(
            slot, repr(found.source), found.scale, found.offset, found.logarithmic, found.fill
        )
    return readings, arrays


def _coordinates(arrays: Sequence[xr.DataArray], ds: xr.Dataset) -> xr.Coordinates:
    """Return the inputs' coordinates, less those that differ among them or from the Dataset's."""
    kept: dict[Hashable, xr.Variable] = {}
    clashing: set[Hashable] = set()
    dims = {dim for array in arrays for dim in array.dims}
    for array in arrays:
        for name, variable in array.coords.variables.items():
            known = ds.variables.get(name, kept.get(name, variable))
            if name in dims:
                if variable.dims != (name,):
                    continue
            elif known.dims != variable.dims or (not known.dims and not known.equals(variable)):
                clashing.add(name)
            kept.setdefault(name, variable)
    indexes = {name: index for array in arrays for name, index in array.xindexes.items()}
    names = [name for name in kept if name not in clashing]
    return xr.Coordinates(
        {name: kept[name].copy(deep=False) for name in names},
        {name: indexes[name] for name in names if name in indexes},
    )


def _dimensions(arrays: Sequence[xr.DataArray]) -> list[Hashable]:
    """Return all dims, as most of the fullest inputs order them; others as their owner does."""
    dims: list[Hashable] = []
    orders = [array.dims for array in arrays]
    for array in sorted(arrays, key=lambda array: (-array.ndim, -orders.count(array.dims))):
        for place, dim in enumerate(array.dims):
            if dim not in dims:
                later = [dims.index(other) for other in array.dims[place:] if other in dims]
                dims.insert(min(later, default=len(dims)), dim)
    return dims


def is_lazy(fields: Mapping[str, Field]) -> bool:
    """Return whether any input is a dask array."""
    return any(getattr(found.data, "chunks", None) is not None for found in fields.values())


def run(
    function: BlockFunction,
    fields: Mapping[str, Field],
    dtypes: Mapping[str, Any],
    ds: xr.Dataset,
    *,
    extra: xr.Variable | None = None,
    muted: Collection[str] = (),
) -> xr.Dataset:
    """Return the outputs named in `dtypes`, on the inputs' grid and then the dim of `extra`."""
    check_numbers(fields)
    readings, arrays = _readings(fields)
    dims, new_dims = _dimensions(arrays), () if extra is None else extra.dims
    if clash := [dim for dim in dims if dim in new_dims or dim in dtypes]:
        raise InputError(f"The inputs have a dimension named {clash[0]!r}. Rename it first.")
    types = tuple(map(np.dtype, dtypes.values()))
    task = _Task(function, readings, types, () if extra is None else extra.shape, frozenset(muted))
    variables = [array.variable.to_base_variable() for array in arrays]
    ordered = [v.set_dims(dims) if v.ndim else v for v in variables]
    results = _apply(task, [v.data for v in ordered])
    result = xr.Dataset(
        {name: ((*dims, *new_dims), data) for name, data in zip(dtypes, results, strict=True)}
    )
    coords = _coordinates(arrays, ds).to_dataset().drop_vars(list(dtypes), errors="ignore").coords
    result = result.assign_coords(coords)
    return result if extra is None else result.assign_coords({new_dims[0]: extra})


def _apply(task: _Task, arrays: list[Any]) -> Sequence[Any]:
    """Return the task's outputs for arrays that broadcast against each other."""
    if not any(hasattr(array, "dask") for array in arrays):
        results = task(*arrays)
    else:
        import dask.array as da

        core = "(extra)" if task.extra else "()"
        results = da.apply_gufunc(
            solve,
            f"{','.join(['()'] * len(arrays))}->{','.join([core] * len(task.dtypes))}",
            *arrays,
            output_dtypes=task.dtypes if len(task.dtypes) > 1 else task.dtypes[0],
            output_sizes={"extra": task.extra[0]} if task.extra else {},
            allow_rechunk=True,
            task=task,
        )
    return results if len(task.dtypes) > 1 else [results]
