"""Lazy Datasets from zarr stores, which notice a chunk that is absent or was written anew."""

import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from sfcflux.cf import conversion, text
from sfcflux.errors import InputError, warn
from sfcflux.files.access import changed, reading, require, stamp
from sfcflux.files.netcdf.decoding import decode, is_packed, packing
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.inputs.lazy import LazyArray

_GROUP_MARKERS = ("zarr.json", ".zgroup", ".zmetadata")
_ARRAY_METADATA = ("zarr.json", ".zarray", ".zattrs")


def is_zarr(path: Path) -> bool:
    """Return whether `path` is the folder of a zarr store."""
    return any((path / marker).is_file() for marker in _GROUP_MARKERS)


def read_zarr(sources: Sequence[Source], options: ReadOptions) -> Datasets:
    """Yield each store's root group, decoded, with its fields still on disk."""
    for source in sources:
        zarr = require("zarr", extra="zarr", name=source.name)
        with reading(source.name):
            ds = _open(zarr, source, options)
        yield ds, source.name


def _open(zarr: Any, source: Source, options: ReadOptions) -> xr.Dataset:
    folder = source.path.resolve()
    raw = xr.open_dataset(folder, engine="zarr", consolidated=False, decode_cf=False, cache=False)
    if not raw.variables:
        raise InputError(f"{source.name} has no variables. Give the path of a group that has.")
    ds = decode(raw, source.name)
    for name, variable in ds.variables.items():
        if name in ds.indexes or variable.dtype.kind not in "iufb":
            continue
        stored = zarr.open_array(folder / str(name), mode="r")
        is_gap, is_doubtful = _meaning_of_absence(stored.fill_value, raw.variables[name], variable)
        warning = (
            f"{source.name} lacks chunks of {name!r}, which zarr reads as 0. If they were never "
            f"written, pass gaps={{{name!r}: [0]}}."
        )
        array = _StoreArray(
            values=variable.to_base_variable(),
            folder=folder / str(name),
            store=source.name,
            metadata=stored.metadata,
            lengths=stored.shards or stored.chunks,
            stamps=_stamps(folder / str(name)),
            absent_is_gap=is_gap,
            warning=warning if is_doubtful and 0 not in options.gaps.numbers(name) else "",
            shape=variable.shape,
            dtype=variable.dtype,
        )
        lazy = indexing.LazilyIndexedArray(array)
        replaced = {name: xr.Variable(variable.dims, lazy, variable.attrs, variable.encoding)}
        ds = ds.assign_coords(replaced) if name in ds.coords else ds.assign(replaced)
    # ARCO ERA5 pads its time axis far beyond the data.
    if "time" in ds.indexes and {"valid_time_start", "valid_time_stop"} <= ds.attrs.keys():
        stop = ds.attrs.get("valid_time_stop_era5t", ds.attrs["valid_time_stop"])
        return ds.sel(time=slice(ds.attrs["valid_time_start"], stop))
    return ds


def _meaning_of_absence(fill: Any, stored: xr.Variable, values: xr.Variable) -> tuple[bool, bool]:
    """Return whether an absent chunk is a gap, and whether it may be one though it is read as 0.

    zarr writes no chunk that holds only the store's fill value, which is often 0. That is a likely
    value for a mask, a fraction or a flag, but not for a whole chunk of packed temperatures.
    """
    if values.dtype.kind != "f" or not values.ndim:
        return False, False
    scale, offset = packing(stored.attrs)
    fill = 0 if fill is None else fill
    declared = [np.ravel(stored.attrs.get(key, [])) for key in ("_FillValue", "missing_value")]
    step = abs(scale) if is_packed(stored.attrs) else 0
    if (
        any(fill in codes.tolist() for codes in declared)
        or not abs(fill * scale + offset) <= step / 2
    ):
        return True, False
    units = text(values, "units")
    if conversion(units, "K") == (1.0, 0.0):
        return True, False
    return False, conversion(units, "1") is None


def _stamps(folder: Path) -> dict[str, tuple[int, int]]:
    """Return the size and the time of writing of each file of an array."""
    paths = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
    return {path.relative_to(folder).as_posix(): stamp(path) for path in paths}


@dataclass(eq=False, kw_only=True)
class _StoreArray(LazyArray):
    """The decoded values of one array, checked against its files as they were at opening."""

    values: xr.Variable
    folder: Path
    #: What messages call the store.
    store: str
    metadata: Any
    #: The shape of what one file holds.
    lengths: tuple[int, ...]
    stamps: dict[str, tuple[int, int]]
    absent_is_gap: bool
    #: What to say if a chunk is absent.
    warning: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def _read(self, key: tuple[int | slice, ...]) -> Any:
        parts = [part if isinstance(part, slice) else slice(part, part + 1 or None) for part in key]
        # For each axis, the number of the chunk that each of the wanted positions lies in.
        numbers = [
            np.arange(*part.indices(size)) // length
            for part, size, length in zip(parts, self.shape, self.lengths, strict=True)
        ]
        chunks = itertools.product(*(np.unique(along).tolist() for along in numbers))
        files = {chunk: self.metadata.encode_chunk_key(chunk) for chunk in chunks}
        with reading(self.store):
            try:
                block = np.asarray(self.values[tuple(parts)].values)
            finally:  # a change is the likeliest cause of an error, too
                self._require_unchanged([*_ARRAY_METADATA, *files.values()])
        absent = [chunk for chunk, file in files.items() if file not in self.stamps]
        if absent and self.warning:
            warn(self.warning)
        if absent and self.absent_is_gap:
            block = block.copy()
            for chunk in absent:
                block[np.ix_(*(along == at for along, at in zip(numbers, chunk, strict=True)))] = (
                    np.nan
                )
        return block[tuple(slice(None) if isinstance(part, slice) else 0 for part in key)]

    def _require_unchanged(self, files: list[str]) -> None:
        if not self.folder.parent.is_dir():
            raise FileNotFoundError(self.folder.parent)
        for file in files:
            path = self.folder / file
            if (stamp(path) if path.is_file() else None) != self.stamps.get(file):
                raise changed(self.store)
