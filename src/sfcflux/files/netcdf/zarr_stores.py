"""Lazy Datasets from zarr stores, which notice a chunk that is absent or was written anew."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import conversion, is_time, text
from sfcflux.cf.gaps import is_packed, packing
from sfcflux.errors import InputError, warn
from sfcflux.files.access import changed, damaged, reading, require, stamp, stamps
from sfcflux.files.labels import is_position
from sfcflux.files.netcdf.decoding import decode
from sfcflux.files.netcdf.variables import Declared, check_declared
from sfcflux.files.netcdf.zarr_chunks import Encoding
from sfcflux.files.remote import NoAnswerError, Remote
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.inputs.lazy import LazyArray, Window

_GROUP_MARKERS = (".zmetadata", "zarr.json", ".zgroup")
_ARRAY_METADATA = ("zarr.json", ".zarray", ".zattrs")
_CHUNK_FILE = re.compile(r"([^/.][^/]*)/(c[./])?\d+([./]\d+)*")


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


def read_zarr(source: Source, options: ReadOptions) -> Datasets:
    """Yield the store's root group, decoded, with its fields still on disk."""
    zarr = require("zarr", extra="zarr", name=source.name)
    from sfcflux.files.netcdf.checked_store import CheckedStore, Folder

    # On a disk, the arrays' own metadata are at hand, and a consolidated copy may be out of date.
    if source.remote:
        store, files = CheckedStore(source.remote, source.name), None
        version = 3 if zarr_marker(source.remote) == "zarr.json" else 2
        group = zarr.open_group(store, mode="r", zarr_format=version)
    else:
        files = _LocalFiles(source.path.resolve(), stamps(source.path))
        if lost := files.without_metadata():
            raise damaged(source.name, f"{lost[0]!r} has chunks but no metadata")
        store = CheckedStore(Folder(files.store), source.name)
        group = zarr.open_group(store, mode="r", use_consolidated=False)
    arrays = dict(group.arrays())
    size = sum(size for size, _ in files.stamps.values()) if files else None
    check_declared([*map(_declared, arrays, arrays.values())], source.name, size)
    store.encodings = {name: Encoding.of(one) for name, one in arrays.items()}
    raw = xr.open_dataset(
        store,  # type: ignore[arg-type]
        engine="zarr",
        consolidated=group.metadata.consolidated_metadata is not None,
        zarr_format=group.metadata.zarr_format,
        decode_cf=False,
        cache=False,
    )
    if not raw.variables:
        raise InputError(f"{source.name} has no variables. Give the path of a group that has.")
    for axis in raw.indexes:
        _check_axis(arrays[axis], raw.variables[axis])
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
            stored=stored,
            absent_is_gap=is_gap,
            warning=warning if is_doubtful and 0 not in options.gaps.numbers(name) else "",
            shape=variable.shape,
            dtype=_native(variable),
        )
        variable.data = array.unread()
    # ARCO ERA5 pads its time axis far beyond the data.
    if "time" in ds.indexes and {"valid_time_start", "valid_time_stop"} <= ds.attrs.keys():
        stop = ds.attrs.get("valid_time_stop_era5t", ds.attrs["valid_time_stop"])
        ds = ds.sel(time=slice(ds.attrs["valid_time_start"], stop))
    yield ds


def _check_axis(stored: Any, axis: xr.Variable) -> None:
    """Refuse times or positions that are lost. One alone may be a 0 that zarr left unwritten."""
    if is_time(stored.path, axis.attrs) or is_position(stored.path, axis.attrs):
        absent = _absent(stored, [np.arange(axis.size)])
        if sum(along.size for (along,) in absent) > 1:
            raise damaged(stored.store.name, f"it lacks chunks of the axis {stored.path!r}")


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

    def without_metadata(self) -> list[str]:
        """Return the arrays that zarr would pass over, since only their chunks are left."""
        names = {found[1] for file in self.stamps if (found := _CHUNK_FILE.fullmatch(file))}
        markers = (".zarray", *_GROUP_MARKERS)
        return sorted(n for n in names if not any(f"{n}/{one}" in self.stamps for one in markers))

    def are_unchanged(self, files: list[str]) -> bool:
        if not self.store.is_dir():
            raise FileNotFoundError(self.store)
        paths = {file: self.store / file for file in files}
        return all(
            (stamp(path) if path.is_file() else None) == self.stamps.get(file)
            for file, path in paths.items()
        )


def _key(stored: Any, file: Iterable[Any]) -> str:
    return f"{stored.path}/{stored.metadata.encode_chunk_key(tuple(map(int, file)))}"


def _files_of(stored: Any, wanted: Sequence[Any]) -> list[str]:
    """Return a zarr array's metadata, and its files for the positions `wanted` along each axis."""
    lengths = stored.shards or stored.chunks
    numbers = (np.unique(at // n) for at, n in zip(wanted, lengths, strict=True))
    described = [f"{stored.path}/{file}" for file in _ARRAY_METADATA]
    return described + [_key(stored, file) for file in itertools.product(*numbers)]


def _absent(stored: Any, wanted: Sequence[Any]) -> list[tuple[Any, ...]]:
    """Return where, in a block that has been read from a zarr array, each absent chunk lies."""
    if Encoding.hides_chunks(stored):  # the store cannot tell, but they change with the fill value
        fills = ({**stored.metadata.to_dict(), "fill_value": fill} for fill in (0, 1))
        zero, one = (stored.from_dict(stored.store_path, x).oindex[tuple(wanted)] for x in fills)
        is_absent = (zero == 0) & (one == 1)
        return [np.nonzero(is_absent)] if is_absent.any() else []
    numbers = [at // n for at, n in zip(wanted, stored.chunks, strict=True)]
    counts = np.floor_divide(stored.shards or stored.chunks, stored.chunks)  # in a file
    found = []
    for chunk in itertools.product(*(np.unique(along).tolist() for along in numbers)):
        file, within = np.divmod(chunk, counts)
        number = np.ravel_multi_index(within, counts) if stored.shards else None
        if stored.store.lacks(_key(stored, file), number):
            found.append(np.ix_(*map(np.equal, numbers, chunk)))
    return found


@dataclass(eq=False, kw_only=True)
class _StoreArray(LazyArray):
    """The decoded values of one array, checked against its files as they were at opening."""

    values: xr.Variable
    #: None on a server, where they are too many to list.
    files: _LocalFiles | None
    #: The array as zarr has it, in a CheckedStore.
    stored: Any
    absent_is_gap: bool
    #: What to say if a chunk is absent.
    warning: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def read(self, window: Window) -> Any:
        wanted = [np.arange(*part.indices(n)) for part, n in zip(window, self.shape, strict=True)]
        with reading(name := self.stored.store.name):
            try:
                block = np.asarray(self.values[window].values, self.dtype)
            finally:  # a change is the likeliest cause of an error, too
                if self.files and not self.files.are_unchanged(_files_of(self.stored, wanted)):
                    raise changed(name)
            absent = _absent(self.stored, wanted) if self.warning or self.absent_is_gap else []
        if absent and self.warning:
            warn(self.warning)
        if absent and self.absent_is_gap:
            block = block.copy()
            for place in absent:
                block[place] = np.nan
        return block
