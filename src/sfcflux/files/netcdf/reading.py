"""Lazy Datasets from netCDF files.

A netCDF file is open only while a block is being read. Handles and HDF5's chunk caches therefore
never pile up, however many files there are, and there is nothing to hand over to a worker process.
"""

import mmap
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.files.access import OpenedFile, reading
from sfcflux.files.netcdf.chunks import ChunkTable, is_worth_listing, list_chunks
from sfcflux.files.netcdf.completeness import check_complete
from sfcflux.files.netcdf.variables import Declared, check_declared, root_group, stored_variable
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.files.strings import string_array
from sfcflux.inputs.lazy import LazyArray, Window
from sfcflux.internals import netcdf_lock

#: The files that `open_dataset` holds open just now, by the identity of their OpenedFile.
_OPEN_HANDLES: dict[int, Any] = {}


def read_netcdf(source: Source, options: ReadOptions) -> Datasets:
    """Yield the file's root group, decoded, with its fields still on disk.

    Until the next Dataset is asked for, reads share one handle. Later ones open their own.
    """
    opened = OpenedFile.at(source.path, source.name)
    with source.path.open("rb") as raw:
        check_complete(raw, size := opened.stamp[0], source.name)
    with netcdf_lock():
        file = _OPEN_HANDLES[id(opened)] = _open(opened)
    try:
        with netcdf_lock():
            ragged = [key for key, stored in file.variables.items() if _is_ragged(stored)]
            kept = [_declared(file.variables[key]) for key in file.variables if key not in ragged]
            check_declared(kept, source.name, size)
            variables = {one.name: _variable(one, file.variables[one.name], opened) for one in kept}
            attrs, groups = file.__dict__, list(file.groups)
        yield root_group(variables, attrs, source.name, ragged, groups)
    finally:
        with netcdf_lock():
            _OPEN_HANDLES.pop(id(opened)).close()


def _open(source: OpenedFile) -> Any:
    import netCDF4

    file = netCDF4.Dataset(source.unchanged())
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


def _is_ragged(stored: Any) -> bool:
    import netCDF4

    return isinstance(stored.datatype, netCDF4.VLType) and stored.dtype is not str


def _declared(stored: Any) -> Declared:
    dtype = np.dtype(stored.dtype)
    return Declared(stored.name, stored.dimensions, stored.shape, dtype, stored.__dict__)


def _variable(declared: Declared, stored: Any, source: OpenedFile) -> xr.Variable:
    name, chunks = declared.name, stored.chunking()
    return stored_variable(
        declared,
        lambda: _strings(source, name) if stored.dtype is str else stored[...],
        _StoredArray(source, name, declared.shape, declared.native, is_worth_listing(stored)),
        chunks if isinstance(chunks, list) else None,
    )


def _strings(source: OpenedFile, name: str) -> Any:
    """Read strings, such as ERA5's `expver`, from a private view of the file.

    HDF5 shares state between the handles of one file. Strings read through a handle that is then
    closed, while the user holds another, crash the next opening.
    """
    import netCDF4

    with (
        source.unchanged().open("rb") as raw,
        mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as view,
        netCDF4.Dataset("view", memory=view) as file,  # type: ignore[arg-type]
    ):
        return string_array(np.asarray(file.variables[name][...], dtype=object))


@dataclass(eq=False, slots=True)
class _StoredArray(LazyArray):
    source: OpenedFile
    variable: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: Whether to try reading its chunks without the netCDF library.
    by_chunk: bool

    def read(self, window: Window) -> Any:
        if self.by_chunk:
            with reading(self.source.name), self.source.unchanged().open("rb") as raw:
                table = _chunk_table(self)
                if table and (block := table.read(raw, window)) is not None:
                    return block
        with reading(self.source.name), netcdf_lock(), ExitStack() as stack:
            file = _OPEN_HANDLES.get(id(self.source))
            if file is None:
                file = stack.enter_context(_open(self.source))
            return np.asarray(file.variables[self.variable][window], dtype=self.dtype)


@lru_cache(maxsize=64)  # enough for the variables in use; a long record would pile them up
def _chunk_table(array: _StoredArray) -> ChunkTable | None:
    with array.source.unchanged().open("rb") as raw:
        return list_chunks(raw, array.variable, array.shape)
