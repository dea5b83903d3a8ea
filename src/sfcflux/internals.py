"""All that sfcflux takes from xarray and dask beyond their public interfaces."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import netCDF4_
from xarray.core import indexing as _indexing

#: The module with which xarray's backends keep an array unread until it is used.
indexing: Any = _indexing


def netcdf_lock() -> Any:
    """Return the lock under which xarray calls netCDF and HDF5, which are not thread-safe.

    A lock of our own would not do, since xarray may write a result while its inputs are read.
    """
    return netCDF4_.NETCDF4_PYTHON_LOCK


def lay_out_netcdf(result: xr.Dataset, path: Path) -> dict[str, Any]:
    """Write a netCDF-4 file but for its dask arrays, close it, and return those arrays, encoded."""
    lazy = {}

    def add(source: Any, target: Any) -> None:
        if hasattr(source, "dask"):
            lazy[target.variable_name] = source
        else:
            target[...] = source

    with netCDF4_.NetCDF4DataStore.open(str(path), mode="w") as store:
        result.dump_to_store(store, writer=SimpleNamespace(add=add))
    return lazy


def is_in_memory(variable: xr.Variable) -> bool:
    """Return whether the values are at hand."""
    return variable._in_memory


def held_array(variable: xr.Variable) -> Any:
    """Return the array within a variable. Unlike `.data`, this reads nothing from a disk."""
    return variable._data


def may_be_masked(array: Any) -> bool:
    """Return whether this is a dask array whose chunks may be masked arrays."""
    return isinstance(getattr(array, "_meta", None), np.ma.MaskedArray)


def cpu_count() -> int:
    """Return the number of threads that dask would run, within the limits of a batch job."""
    from dask.system import CPU_COUNT

    return CPU_COUNT


def is_task(value: object) -> bool:
    """Return whether an entry of a dask graph computes something, and is not just data."""
    from dask.core import istask

    return istask(value)


def run_tasks(graph: Any, keys: Any, known: dict[Any, Any]) -> Any:
    """Return the value of a key of a dask graph, or those of a list, given some `known` ones."""
    from dask.core import get, literal

    return get({**graph, **{key: (literal(x),) for key, x in known.items()}}, [keys])[0]
