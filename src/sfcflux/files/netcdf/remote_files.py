"""Lazy Datasets from netCDF files at a URL, of which only the bytes that are needed are fetched."""

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.files.access import reading, require
from sfcflux.files.netcdf.classic import ClassicVariable, read_header
from sfcflux.files.netcdf.completeness import check_complete
from sfcflux.files.netcdf.declared import Declared, check_declared
from sfcflux.files.netcdf.variables import root_group, stored_variable
from sfcflux.files.remote import RemoteFile
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.files.strings import string_array
from sfcflux.inputs.lazy import LazyArray, Window, positions
from sfcflux.internals import netcdf_lock


def read_remote_netcdf(sources: Sequence[Source], options: ReadOptions) -> Datasets:
    """Yield each file's root group, decoded, with its fields still on the server."""
    for source in sources:
        assert source.remote is not None
        file = RemoteFile(source.remote, source.remote.version())
        with reading(source.name):
            check_complete(file.open(), file.size, source.name)
            ds = (_classic if file.read(0, 3) == b"CDF" else _netcdf_4)(file, source.name)
        yield ds, source.name


def _classic(file: RemoteFile, name: str) -> xr.Dataset:
    header = read_header(file.open(), file.size, name)
    variables = {}
    for key, stored in header.variables.items():
        dtype = stored.dtype.newbyteorder("=")
        array = _ClassicArray(file, stored, header.record_size, stored.shape, dtype)
        declared = Declared(key, stored.dims, stored.shape, dtype, stored.attrs)
        whole = partial(array.fetch, (slice(None),) * len(stored.shape))
        variables[key] = stored_variable(declared, whole, array, None)
    return root_group(variables, header.attrs, name)


@dataclass(eq=False)
class _RemoteArray(LazyArray):
    file: RemoteFile

    def read(self, window: Window) -> Any:
        with reading(self.file.remote.name):
            try:
                return self.fetch(window)
            finally:  # a change is the likeliest cause of an error, too
                self.file.require_unchanged()

    def fetch(self, window: Window) -> Any:
        raise NotImplementedError


@dataclass(eq=False)
class _ClassicArray(_RemoteArray):
    stored: ClassicVariable
    record_size: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def fetch(self, window: Window) -> Any:
        """Fetch whole rows: for each time and level, those from the first wanted to the last."""
        wanted, ndim = positions(window, self.shape), len(window)
        strides = [self.dtype.itemsize * math.prod(self.shape[n + 1 :]) for n in range(ndim)]
        if self.stored.has_records:
            strides[0] = self.record_size
        outer = max(ndim - 2, int(self.stored.has_records))
        block = np.empty([len(along) for along in wanted], self.dtype)
        steps = [along.step * stride for along, stride in zip(wanted, strides, strict=True)]
        first = self.stored.offset + int(np.dot([along.start for along in wanted], strides))
        length = self.dtype.itemsize + int(np.dot(np.array(block.shape[outer:]) - 1, steps[outer:]))
        for index in np.ndindex(block.shape[:outer]) if block.size else ():
            start = first + int(np.dot(index, steps[:outer]))
            content = self.file.read(start, start + length)
            block[index] = np.ndarray(
                block.shape[outer:], self.stored.dtype, content, strides=steps[outer:]
            )
        return block


@contextmanager
def _opened(file: RemoteFile) -> Iterator[Any]:
    """Yield the file as h5py has it.

    h5py holds a lock while it waits for fsspec's thread. If the garbage collector ran in that
    thread and met an object of h5py, it would wait for the lock for ever.
    """
    import h5py

    with netcdf_lock():
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with h5py.File(file.open(), "r") as hdf5:
                yield hdf5
        finally:
            if was_collecting:
                gc.enable()


def _netcdf_4(file: RemoteFile, name: str) -> xr.Dataset:
    import h5py

    h5netcdf = require("h5netcdf", extra="remote", name=name)
    with (
        _opened(file) as hdf5,
        h5netcdf.File(file.open(), "r", phony_dims="sort", decode_vlen_strings=True) as root,
    ):
        stored, variables = dict(root.variables), {}
        lists = {key: h5py.check_vlen_dtype(np.dtype(one.dtype)) for key, one in stored.items()}
        ragged = [key for key, kind in lists.items() if kind not in (None, str, bytes)]
        kept = [
            Declared(key, one.dimensions, one.shape, np.dtype(one.dtype), _attributes(one))
            for key, one in stored.items()
            if key not in ragged
        ]
        check_declared(kept, name, file.size)
        for each in kept:
            array = _Hdf5Array(file, each.name, each.shape, each.dtype.newbyteorder("="))
            whole = partial(_all_values, stored[each.name])
            if each.is_numeric:
                whole = partial(array.read_from, hdf5, (slice(None),) * len(each.shape))
            variables[each.name] = stored_variable(each, whole, array, stored[each.name].chunks)
        attrs, groups = _attributes(root), list(root.groups)
    return root_group(variables, attrs, name, ragged=ragged, groups=groups)


def _attributes(stored: Any) -> dict[str, Any]:
    return {
        key: value.decode(errors="replace")
        if isinstance(value, bytes) and key != "_FillValue"
        else value
        for key, value in stored.attrs.items()
    }


def _all_values(stored: Any) -> Any:
    values = np.asarray(stored[...])
    return string_array(values) if values.dtype.kind == "O" else values


@dataclass(eq=False)
class _Hdf5Array(_RemoteArray):
    variable: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def fetch(self, window: Window) -> Any:
        with _opened(self.file) as hdf5:
            return self.read_from(hdf5, window)

    def read_from(self, hdf5: Any, window: Window) -> Any:
        """Fill the records that a variable is short of as netCDF does. h5netcdf may give 0."""
        from netCDF4 import default_fillvals

        # netCDF renames a variable that bears the name of a dimension, but is not its axis.
        renamed = f"_nc4_non_coord_{self.variable}"
        stored = hdf5[renamed if renamed in hdf5 else self.variable]
        written = np.asarray(stored[window], self.dtype)
        shape = tuple(map(len, positions(window, self.shape)))
        if written.shape == shape:
            return written
        fill = stored.attrs.get("_FillValue", default_fillvals.get(self.dtype.str[1:]))
        block = np.full(shape, fill, self.dtype)
        block[tuple(map(slice, written.shape))] = written
        return block
