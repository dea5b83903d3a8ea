"""Lazy Datasets from netCDF files at a URL, of which only the bytes that are needed are fetched."""

import gc
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.files.access import reading, require
from sfcflux.files.netcdf.chunks import dataset_of
from sfcflux.files.netcdf.classic import ClassicVariable, read_header
from sfcflux.files.netcdf.completeness import check_complete
from sfcflux.files.netcdf.variables import Declared, check_declared, root_group, stored_variable
from sfcflux.files.remote import RemoteFile
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.files.strings import string_array
from sfcflux.inputs.lazy import LazyArray, Window, positions
from sfcflux.internals import netcdf_lock


def read_remote_netcdf(source: Source, options: ReadOptions) -> Datasets:
    """Yield the file's root group, decoded, with its fields still on the server."""
    assert source.remote is not None
    file = RemoteFile(source.remote, source.remote.version())
    check_complete(file.open(), file.size, source.name)
    yield (_classic if file.read(0, 3) == b"CDF" else _netcdf_4)(file, source.name)


class _RemoteArray(LazyArray):
    """The values of one variable, of which `fetch` gets a window."""

    def __init__(self, file: RemoteFile, stored: Declared, fetch: Callable[[Window], Any]) -> None:
        self.file, self.fetch = file, fetch
        self.shape, self.dtype = stored.shape, stored.native

    def read(self, window: Window) -> Any:
        with reading(self.file.remote.name):
            try:
                return self.fetch(window)
            finally:  # a change is the likeliest cause of an error, too
                self.file.require_unchanged()


def _classic(file: RemoteFile, name: str) -> xr.Dataset:
    header, variables = read_header(file.open(), file.size, name), {}
    for each in header.variables:
        fetch = partial(_fetch_classic, file, each, header.record_size)
        whole = partial(fetch, (slice(None),) * len(each.shape))
        variables[each.name] = stored_variable(each, whole, _RemoteArray(file, each, fetch), None)
    return root_group(variables, header.attrs, name)


def _fetch_classic(
    file: RemoteFile, stored: ClassicVariable, record_size: int, window: Window
) -> Any:
    """Fetch whole rows: for each time and level, those from the first wanted to the last."""
    wanted, ndim, width = positions(window, stored.shape), len(window), stored.dtype.itemsize
    strides = [width * math.prod(stored.shape[n + 1 :]) for n in range(ndim)]
    if stored.has_records:
        strides[0] = record_size
    outer = max(ndim - 2, int(stored.has_records))
    block = np.empty([len(along) for along in wanted], stored.native)
    steps = [along.step * stride for along, stride in zip(wanted, strides, strict=True)]
    first = stored.offset + int(np.dot([along.start for along in wanted], strides))
    length = width + int(np.dot(np.array(block.shape[outer:]) - 1, steps[outer:]))
    for index in np.ndindex(block.shape[:outer]) if block.size else ():
        start = first + int(np.dot(index, steps[:outer]))
        content = file.read(start, start + length)
        block[index] = np.ndarray(block.shape[outer:], stored.dtype, content, strides=steps[outer:])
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
            array = _RemoteArray(file, each, partial(_fetch_hdf5, file, each))
            whole = partial(_all_values, stored[each.name])
            if each.is_numeric:
                whole = partial(_read_hdf5, hdf5, each, (slice(None),) * len(each.shape))
            variables[each.name] = stored_variable(each, whole, array, stored[each.name].chunks)
        attrs, groups = _attributes(root), list(root.groups)
    return root_group(variables, attrs, name, ragged, groups)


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


def _fetch_hdf5(file: RemoteFile, declared: Declared, window: Window) -> Any:
    with _opened(file) as hdf5:
        return _read_hdf5(hdf5, declared, window)


def _read_hdf5(hdf5: Any, declared: Declared, window: Window) -> Any:
    """Fill the records that a variable is short of as netCDF does. h5netcdf may give 0."""
    from netCDF4 import default_fillvals

    stored, dtype = dataset_of(hdf5, declared.name), declared.native
    written = np.asarray(stored[window], dtype)
    shape = tuple(map(len, positions(window, declared.shape)))
    if written.shape == shape:
        return written
    fill = stored.attrs.get("_FillValue", default_fillvals.get(dtype.str[1:]))
    block = np.full(shape, fill, dtype)
    block[tuple(map(slice, written.shape))] = written
    return block
