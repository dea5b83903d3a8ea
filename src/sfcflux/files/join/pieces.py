"""One variable of one file, and the array that such pieces make along time."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf.gaps import ANY_VALUE, masked, with_room_for_gaps
from sfcflux.files.access import reading
from sfcflux.files.join.time_axes import TimeAxis
from sfcflux.inputs.lazy import Window, read_at

#: Old CDS files hold final and preliminary ERA5 side by side along this dimension.
EXPVER = "expver"
#: Records further apart than this are read separately, not with all that lies between them.
_WIDEST_GAP = 4
GAP_OF_KIND: dict[str, Any] = {"f": np.nan, "c": np.nan, "M": "NaT", "m": "NaT", "U": "", "S": b""}


@dataclass(frozen=True, kw_only=True, eq=False, slots=True)
class Piece:
    """One variable of one file. A record is its value at one time."""

    data: xr.Variable
    #: None if the variable does not depend on time.
    axis: TimeAxis | None
    #: The times of the file that it came from.
    file_axis: TimeAxis | None
    #: The file's name, or that of each record's file.
    files: Sequence[str]
    #: The spacing of the values, if they were packed into integers.
    precision: float
    #: The length of the chunks on disk, along the dimensions where there are any.
    stored_chunks: Mapping[Hashable, int]
    #: The values of its scalar coordinates, and the labels of its levels and members.
    scalars: Mapping[Hashable, Any]
    layers: Mapping[Hashable, NDArray[Any]]
    #: The numbers that the user says are gaps.
    gap_codes: tuple[float, ...]
    #: The least and greatest valid value, and whether others are to be read as gaps.
    limits: tuple[float, float]
    applies_limits: bool = False

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values, which has room for a gap if there may be any."""
        may_have_gaps = self.gap_codes or self.applies_limits
        return with_room_for_gaps(self.data.dtype) if may_have_gaps else self.data.dtype

    @property
    def dims(self) -> tuple[Hashable, ...]:
        """The dimensions of a record."""
        along = self.axis.dims if self.axis else ()
        return tuple(dim for dim in self.data.dims if dim not in along and dim != EXPVER)

    @property
    def records_per_chunk(self) -> int:
        """How many records are stored together."""
        if not self.axis or not self.axis.dims or self.axis.dims[0] not in self.stored_chunks:
            return 1
        first, *others = self.axis.dims
        return self.stored_chunks[first] * math.prod(self.data.sizes[dim] for dim in others)

    def file(self, record: int = 0) -> str:
        """Return the name of the file that holds `record`."""
        return self.files[record if len(self.files) > 1 else 0]

    def read(self, records: NDArray[np.intp], window: Mapping[Hashable, slice]) -> NDArray[Any]:
        """Return `records` along the first axis; the other axes are those of `window`."""
        if not self.axis or not self.axis.dims:
            values = self._load((), window)
            return np.broadcast_to(values, (records.size, *values.shape))
        first, *others = self.axis.dims
        per_row = math.prod(self.data.sizes[dim] for dim in others)
        if not others and (np.diff(records) == 1).all():
            run = slice(int(records[0]), int(records[-1]) + 1)
            return self._load(self.axis.dims, {**window, first: run})
        rows = np.unique(records // per_row)
        blocks, held = [], []
        for near in np.split(rows, np.flatnonzero(np.diff(rows) > _WIDEST_GAP) + 1):
            start, stop = int(near[0]), int(near[-1]) + 1
            block = self._load(self.axis.dims, {**window, first: slice(start, stop)})
            held.append(np.arange(start * per_row, stop * per_row))
            blocks.append(block.reshape(held[-1].size, *block.shape[len(self.axis.dims) :]))
        values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        found = np.concatenate(held)
        return values if np.array_equal(found, records) else values[np.searchsorted(found, records)]

    def _load(self, along: tuple[Hashable, ...], window: Mapping[Hashable, slice]) -> NDArray[Any]:
        part = self.data.isel(window)
        order = [*along, *(dim for dim in window if dim not in along)]
        with reading(self.file()):
            stored = self._with_gaps(part.values)
        if EXPVER not in part.dims:
            return stored.transpose(part.get_axis_num(order))
        merged, *later = stored.transpose(part.get_axis_num([EXPVER, *order]))
        for values in later:
            merged = np.where(pd.isna(merged), values, merged)
        return np.asarray(merged)

    def _with_gaps(self, values: NDArray[Any]) -> NDArray[Any]:
        if not (self.gap_codes or self.applies_limits) or values.dtype.kind not in "iuf":
            return values
        valid = self.limits if self.applies_limits else ANY_VALUE
        return masked(values, self.gap_codes, valid, self.precision)


@dataclass(frozen=True, kw_only=True, eq=False)
class JoinedArray:
    """A variable along the joined time axis, read from its pieces when it is sliced."""

    pieces: Sequence[Piece]
    #: The dimensions after time, with their sizes.
    sizes: Mapping[Hashable, int]
    #: For each time, the piece that holds it (-1 for none), and the record in that piece.
    owners: NDArray[np.int32]
    records: NDArray[np.int32]
    dtype: np.dtype[Any]
    #: Whether the time axis, of length 1, is hidden.
    static: bool = False
    #: Whatever has to outlive the reading: the folder of unpacked archives.
    keep: object = None

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return (*self.sizes,) if self.static else ("time", *self.sizes)

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.sizes.values(),) if self.static else (self.owners.size, *self.sizes.values())

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: tuple[int | slice, ...]) -> NDArray[Any]:
        return read_at(
            self._read, (0,) * self.static + key + (slice(None),) * (self.ndim - len(key))
        )

    def _read(self, slices: Window) -> NDArray[Any]:
        when, window = slices[0], dict(zip(self.sizes, slices[1:], strict=True))
        owners, records = self.owners[when], self.records[when].astype(np.intp)
        lengths = (len(range(self.sizes[dim])[part]) for dim, part in window.items())
        block = np.empty((owners.size, *lengths), self.dtype)
        for owner in np.unique(owners) if block.size else ():
            here = owners == owner
            if owner < 0:
                block[here] = GAP_OF_KIND.get(self.dtype.kind)
            elif here.all():
                values = self.pieces[owner].read(records, window)
                return np.require(values, self.dtype, ["C_CONTIGUOUS", "WRITEABLE"])
            else:
                block[here] = self.pieces[owner].read(records[here], window)
        return block
