"""Run a function of points over a call's inputs: at once, or as one task for each chunk."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core.block import Block, PointFunction
from sfcflux.core.reading import Inputs, Reader, Reading
from sfcflux.core.screening import ALONG, BOUNDS, CLUES, LOWER, implausible
from sfcflux.core.value_checks import all_gaps, doubts
from sfcflux.errors import InputError, warn
from sfcflux.files.join.chunking import in_pieces
from sfcflux.inputs import INPUTS, Field, aligned_fields
from sfcflux.inputs.usual_values import as_si
from sfcflux.results.lead_in import in_period, without_lead_in
from sfcflux.results.outputs import GAPS

#: A chunk is split if its outputs take more bytes than this, and outnumber the default ones.
_MOST_BYTES, _USUAL_OUTPUTS = 2**27, 16


def _with_gaps(
    inputs: Inputs, *, function: PointFunction, bits: Mapping[str, int]
) -> dict[str, Any]:
    """Return the outputs of a function, and `GAPS` with a bit for each input that has a fault."""
    gaps: Any = 0
    for name, bit in bits.items():
        gaps |= np.where(inputs.faulty(name), bit, 0)
    outputs = function(inputs)
    like = next(iter(outputs.values()))
    return {**outputs, GAPS.name: (gaps,) * len(like) if isinstance(like, tuple) else gaps}


@dataclass(frozen=True)
class Task:
    """What is done to each chunk. It holds only data and module-level functions."""

    function: PointFunction
    reader: Reader
    dtypes: Mapping[str, np.dtype[Any]]
    #: The labels of the outputs' extra, last dimension, if they have one.
    extra: tuple[float, ...] = ()
    #: For the output `GAPS`, the bit of each input.
    gap_bits: Mapping[str, int] | None = None
    #: Warnings that the call has already given, or does not want; None for all.
    muted: frozenset[str] | None = frozenset()
    #: Gathers the covers of the points, if they are solved in this process.
    covers_met: set[str] | None = None

    def __call__(self, *arrays: Any) -> dict[str, Any]:
        """Return the outputs for arrays that broadcast against each other."""
        arrays, dtypes = tuple(map(np.asarray, arrays)), self.dtypes
        # The extra dimension comes first in memory, so that the inputs lie in order.
        if ALONG in self.reader.readings:
            others = [1] * max((array.ndim for array in arrays), default=0)
            arrays += (np.reshape(self.extra, (-1, *others)),)
        elif self.extra:
            dtypes = {name: np.dtype((dtype, (len(self.extra),))) for name, dtype in dtypes.items()}
        block = Block(self.function, self.reader, dtypes, arrays)
        results = block(arrays)
        if self.gap_bits is not None:  # only the inputs that have cost points are to blame
            costly = block.costly_inputs()
            results[GAPS.name] &= sum(
                {bit for name, bit in self.gap_bits.items() if name in costly}
            )
        if self.covers_met is not None:
            self.covers_met.update(block.covers_met())
        if self.muted is not None:
            for sentence in (*block.warnings(), *doubts(block)):
                if sentence not in self.muted:
                    warn(sentence)
        return {name: np.moveaxis(x, 0, -1) if self.extra else x for name, x in results.items()}


def solve(*arrays: Any, task: Task) -> Any:
    """Run a task on one chunk. dask names its keys after this function."""
    results = tuple(task(*arrays).values())
    return results if len(results) > 1 else results[0]


def check_numbers(fields: Mapping[str, Field]) -> None:
    """Raise InputError for an input that is one number, and outside its bounds."""
    for name, found in fields.items():
        if not (isinstance(found.data, xr.DataArray) or name in CLUES):
            bounds = BOUNDS[name.removeprefix(LOWER)]
            if not bounds.lowest <= found.data <= bounds.highest:
                fault = f"The value {found.data:g} of {implausible(name, found.source)}."
                record = INPUTS.get(name.removeprefix(LOWER)) if found.given else None
                advice = as_si(record, found.data, *bounds[:2]) if record else ""
                raise InputError(f"{fault} {advice}".rstrip())


def reader_of(
    fields: Mapping[str, Field], conditional: Mapping[str, str] | None = None
) -> tuple[Reader, list[xr.DataArray]]:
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
        readings[name] = found.reading(slot)
    return Reader(readings, conditional), arrays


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
    function: PointFunction,
    fields: Mapping[str, Field],
    dtypes: Mapping[str, Any],
    ds: xr.Dataset,
    *,
    extra: xr.Variable | None = None,
    stacked: bool = False,
    muted: Collection[str] | None = (),
    conditional: Mapping[str, str] | None = None,
    covers_met: set[str] | None = None,
    gap_bits: Mapping[str, int] | None = None,
) -> xr.Dataset:
    """Return the outputs named in `dtypes`, on the inputs' grid and then the dim of `extra`.

    `conditional` are the plan's own words for `screening.WARNINGS`. Unless the inputs are lazy,
    the covers that occur are added to `covers_met`. A lead-in of `ds` is left out. The function
    has the labels of `extra` as the input `ALONG`; or if `stacked`, it gives a tuple for each
    output, with a value for each label.
    """
    check_numbers(fields)
    ds = without_lead_in(ds)
    reader, arrays = reader_of(in_period(aligned_fields(fields), ds), conditional)
    if extra is not None and not stacked:
        reader = Reader(reader.readings | {ALONG: Reading(len(arrays), "")}, conditional)
    if gap_bits is not None:
        function = partial(_with_gaps, function=function, bits=gap_bits)
    dims, new_dims = _dimensions(arrays), () if extra is None else extra.dims
    if clash := [dim for dim in dims if dim in new_dims or dim in dtypes]:
        raise InputError(f"The inputs have a dimension named {clash[0]!r}. Rename it first.")
    types = {name: np.dtype(dtype) for name, dtype in dtypes.items()}
    labels = () if extra is None else tuple(extra.values)
    covers_met = None if is_lazy(fields) else covers_met
    silenced = None if muted is None else frozenset(muted)
    task = Task(function, reader, types, labels, gap_bits, silenced, covers_met)
    variables = [array.variable.to_base_variable() for array in arrays]
    ordered = [v.set_dims(dims) if v.ndim else v for v in variables]
    data = [v.data for v in ordered]
    if splits := _splits(task, [array for array in data if hasattr(array, "dask")]):
        data = [_split(array, splits) for array in data]
        if (sea := fields.get("sea_surface_temperature")) and task.muted is not None:
            # A piece may be all land.
            all_land = all_gaps("sea_surface_temperature", repr(sea.source))
            task = replace(task, muted=task.muted | {all_land})
    results = _apply(task, data)
    result = xr.Dataset(
        {name: ((*dims, *new_dims), data) for name, data in zip(dtypes, results, strict=True)}
    )
    coords = _coordinates(arrays, ds).to_dataset().drop_vars(list(dtypes), errors="ignore").coords
    result = result.assign_coords(coords)
    return result if extra is None else result.assign_coords({new_dims[0]: extra})


def _splits(task: Task, lazy: Sequence[Any]) -> dict[int, int]:
    """Return the longest chunk along each axis that has to be split, for many outputs to fit."""
    sizes = [dtype.itemsize for dtype in task.dtypes.values()]
    point = sum(sizes) * (len(task.extra) or 1)
    lengths = []
    for axis in range(max((array.ndim for array in lazy), default=0)):
        along = [array.chunksize[axis] for array in lazy if array.ndim and array.shape[axis] > 1]
        lengths.append(min(along, default=1))
    room = max(_MOST_BYTES, math.prod(lengths) * _USUAL_OUTPUTS * max(sizes)) // point
    splits = {}
    for axis, length in enumerate(lengths):
        if math.prod(lengths) > room:
            lengths[axis] = splits[axis] = max(room * length // math.prod(lengths), 1)
    return splits


def _split(array: Any, splits: Mapping[int, int]) -> Any:
    if not hasattr(array, "dask") or not array.ndim:
        return array
    return array.rechunk({axis: in_pieces(array.chunks[axis], n) for axis, n in splits.items()})


def _apply(task: Task, arrays: list[Any]) -> Sequence[Any]:
    if not any(hasattr(array, "dask") for array in arrays):
        return list(task(*arrays).values())
    import dask.array as da

    core, dtypes = "(extra)" if task.extra else "()", list(task.dtypes.values())
    results = da.apply_gufunc(
        solve,
        f"{','.join(['()'] * len(arrays))}->{','.join([core] * len(dtypes))}",
        *arrays,
        output_dtypes=dtypes if len(dtypes) > 1 else dtypes[0],
        output_sizes={"extra": len(task.extra)} if task.extra else {},
        allow_rechunk=True,
        task=task,
    )
    return results if len(dtypes) > 1 else [results]
