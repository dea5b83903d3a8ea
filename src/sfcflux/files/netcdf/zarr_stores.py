"""Lazy Datasets from zarr stores, which notice a chunk that is absent or was written anew."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import conversion, text
from sfcflux.cf.gaps import is_packed, packing
from sfcflux.errors import InputError, warn
from sfcflux.files.access import changed, reading, require, stamp, stamps
from sfcflux.files.netcdf.declared import Declared, check_declared
from sfcflux.files.netcdf.decoding import decode
from sfcflux.files.remote import NoAnswerError, Remote
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.inputs.lazy import LazyArray, Window

_GROUP_MARKERS = (".zmetadata", "zarr.json", ".zgroup")
_ARRAY_METADATA = ("zarr.json", ".zarray", ".zattrs")


def is_zarr(path: Path) -> bool:
    """Return whether `path` is the folder of a zarr store."""
    return any((path / marker).is_file() for marker in _GROUP_MARKERS)


def zarr_marker(remote: Remote) -> str | None:
    """Return the key that shows a URL to be a zarr store, if it is one."""
    for marker in _GROUP_MARKERS:
        try:
            if remote.head(64, marker).lstrip().startswith(b"{"):
                return marker
        except NoAnswerError:
            raise
        except InputError:
            continue  # some servers forbid what is not there
    return None


def read_zarr(sources: Sequence[Source], options: ReadOptions) -> Datasets:
    """Yield each store's root group, decoded, with its fields still on disk."""
    for source in sources:
        zarr = require("zarr", extra="zarr", name=source.name)
        with reading(source.name):
            ds = _open(zarr, source, options)
        yield ds, source.name


def _open(zarr: Any, source: Source, options: ReadOptions) -> xr.Dataset:
    files = _RemoteFiles.of(source.remote) if source.remote else _LocalFiles.of(source)
    # On a disk, the arrays' own metadata are at hand, and a consolidated copy may be out of date.
    consolidated = None if source.remote else False
    group = zarr.open_group(
        files.store, mode="r", use_consolidated=consolidated, zarr_format=files.version
    )
    arrays = dict(group.arrays())
    check_declared(map(_declared, arrays, arrays.values()), source.name, files.size)
    raw = xr.open_dataset(
        files.store,
        engine="zarr",
        consolidated=group.metadata.consolidated_metadata is not None,
        zarr_format=group.metadata.zarr_format,
        decode_cf=False,
        cache=False,
    )
    if not raw.variables:
        raise InputError(f"{source.name} has no variables. Give the path of a group that has.")
    ds = decode(raw, source.name)
    # zarr spells out the byte order, of which netCDF4 would warn when a result is written.
    axes = {name: ds.variables[name] for name in ds.indexes if ds[name].dtype.byteorder in "<>"}
    ds = ds.assign_coords({n: (n, v.values.astype(_native(v)), v.attrs) for n, v in axes.items()})
    for name, variable in ds.variables.items():
        if name in ds.indexes or variable.dtype.kind not in "iufb":
            continue
        stored = arrays[name]
        is_gap, is_doubtful = _meaning_of_absence(stored.fill_value, raw.variables[name], variable)
        warning = (
            f"{source.name} lacks chunks of {name!r}, which zarr reads as 0. If they were never "
            f"written, pass `gaps={{{name!r}: [0]}}`."
        )
        array = _StoreArray(
            values=variable.to_base_variable(),
            files=files,
            name=str(name),
            store=source.name,
            metadata=stored.metadata,
            lengths=stored.shards or stored.chunks,
            absent_is_gap=is_gap,
            warning=warning if is_doubtful and 0 not in options.gaps.numbers(name) else "",
            shape=variable.shape,
            dtype=_native(variable),
        )
        variable.data = array.unread()
    # ARCO ERA5 pads its time axis far beyond the data.
    if "time" in ds.indexes and {"valid_time_start", "valid_time_stop"} <= ds.attrs.keys():
        stop = ds.attrs.get("valid_time_stop_era5t", ds.attrs["valid_time_stop"])
        return ds.sel(time=slice(ds.attrs["valid_time_start"], stop))
    return ds


def _native(variable: xr.Variable) -> np.dtype[Any]:
    return variable.dtype.newbyteorder("=")


def _declared(name: str, stored: Any) -> Declared:
    dims = stored.attrs.get("_ARRAY_DIMENSIONS") or getattr(stored.metadata, "dimension_names", ())
    return Declared(name, tuple(dims or ()), stored.shape, np.dtype(stored.dtype), stored.attrs)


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
    is_declared = any(fill in codes.tolist() for codes in declared)
    reads_as_zero = abs(fill * scale + offset) <= step / 2
    units = text(values, "units")
    if is_declared or not reads_as_zero or conversion(units, "K") == (1.0, 0.0):
        return True, False
    return False, conversion(units, "1") is None


@dataclass(frozen=True)
class _LocalFiles:
    """The files of a store on a disk, as they were at opening."""

    store: Path
    stamps: dict[str, tuple[int, int]]
    version = None

    @classmethod
    def of(cls, source: Source) -> "_LocalFiles":
        return cls(source.path.resolve(), stamps(source.path))

    @property
    def size(self) -> int:
        return sum(size for size, _ in self.stamps.values())

    def is_absent(self, file: str) -> bool:
        return file not in self.stamps

    def are_unchanged(self, files: list[str]) -> bool:
        if not self.store.is_dir():
            raise FileNotFoundError(self.store)
        paths = {file: self.store / file for file in files}
        return all(
            (stamp(path) if path.is_file() else None) == self.stamps.get(file)
            for file, path in paths.items()
        )


@dataclass(frozen=True)
class _RemoteFiles:
    """The files of a store on a server. They are too many to list, so each is known once read."""

    store: Any
    #: The version of zarr's format.
    version: int
    size = None

    @classmethod
    def of(cls, remote: Remote) -> "_RemoteFiles":
        from sfcflux.files.netcdf.remote_store import RemoteStore

        return cls(RemoteStore(remote), 3 if zarr_marker(remote) == "zarr.json" else 2)

    def is_absent(self, file: str) -> bool:
        return file in self.store.absent

    def are_unchanged(self, files: list[str]) -> bool:
        return True


@dataclass(eq=False, kw_only=True)
class _StoreArray(LazyArray):
    """The decoded values of one array, checked against its files as they were at opening."""

    values: xr.Variable
    files: _LocalFiles | _RemoteFiles
    name: str
    #: What messages call the store.
    store: str
    metadata: Any
    #: The shape of what one file holds.
    lengths: tuple[int, ...]
    absent_is_gap: bool
    #: What to say if a chunk is absent.
    warning: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def read(self, window: Window) -> Any:
        # For each axis, the number of the chunk that each of the wanted positions lies in.
        numbers = [
            np.arange(*part.indices(size)) // length
            for part, size, length in zip(window, self.shape, self.lengths, strict=True)
        ]
        chunks = itertools.product(*(np.unique(along).tolist() for along in numbers))
        files = {chunk: f"{self.name}/{self.metadata.encode_chunk_key(chunk)}" for chunk in chunks}
        with reading(self.store):
            try:
                block = np.asarray(self.values[window].values, self.dtype)
            finally:  # a change is the likeliest cause of an error, too
                described = [f"{self.name}/{file}" for file in _ARRAY_METADATA]
                if not self.files.are_unchanged([*described, *files.values()]):
                    raise changed(self.store)
        absent = [chunk for chunk, file in files.items() if self.files.is_absent(file)]
        if absent and self.warning:
            warn(self.warning)
        if absent and self.absent_is_gap:
            block = block.copy()
            for chunk in absent:
                within = (along == at for along, at in zip(numbers, chunk, strict=True))
                block[np.ix_(*within)] = np.nan
        return block
