"""What sfcflux takes from xarray and dask beyond their public interfaces."""

import ast
import pkgutil
from pathlib import Path
from types import MethodType

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from awkward import clean

import sfcflux
from sfcflux import internals

#: Attributes that only `internals` may use.
PRIVATE = {"NETCDF4_PYTHON_LOCK", "dump_to_store", "_in_memory", "_data", "_meta", "CPU_COUNT"}
#: Methods of public classes that their manuals hardly mention, by the one job that calls them.
LITTLE_KNOWN = {
    "xarray.groupers:TimeResampler.factorize": "--freq and --split",
    "xarray.coders:CFDatetimeCoder.decode": "times that are counted from a date",
    "dask.delayed:Delayed.dask": "--split",
}
#: The modules that may be imported anywhere.
PUBLIC = {
    *("xarray", "xarray.backends", "xarray.groupers", "dask", "dask.array", "dask.base"),
    *("dask.config", "dask.delayed", "dask.diagnostics", "dask.highlevelgraph"),
    *("dask.optimization", "distributed"),
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", LITTLE_KNOWN)
def test_the_library_still_has(name):
    assert pkgutil.resolve_name(name) is not None


def test_they_still_mean_the_same():
    clean().to_netcdf("in.nc")
    with xr.open_dataset("in.nc") as ds:
        assert not internals.is_in_memory(ds.t2m.variable)
        assert not isinstance(internals.held_array(ds.t2m.variable), np.ndarray)
        assert internals.is_in_memory(ds.t2m.load().variable)
    assert not internals.may_be_masked(da.ones(2))
    assert internals.may_be_masked(da.ma.masked_less(da.ones(2), 0))
    assert list(internals.lay_out_netcdf(clean()[["sp"]].chunk(), Path("out.nc"))) == ["sp"]


def test_xarray_takes_the_same_lock():
    lock = internals.netcdf_lock()
    clean().to_netcdf("in.nc")
    with xr.backends.NetCDF4DataStore.open("in.nc") as store:
        assert store.lock is lock


def test_xarray_knows_a_cluster_by_the_object_to_which_the_scheduler_is_bound():
    """The command line wraps the scheduler, and `to_netcdf` must still lock across processes."""
    distributed = pytest.importorskip("distributed")
    write_lock = pkgutil.resolve_name("xarray.backends.locks:get_write_lock")
    with (
        distributed.Client(n_workers=0, processes=False, dashboard_address="127.0.0.1:0") as client,
        dask.config.set(scheduler=MethodType(lambda client, graph, keys: None, client)),
    ):
        assert isinstance(write_lock("out.nc"), distributed.Lock)


def test_no_other_module_reaches_into_the_libraries():
    found = []
    for path in Path(sfcflux.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) else []
            found += [
                (path.name, module)
                for module in set(modules) - PUBLIC
                if module.partition(".")[0] in ("xarray", "dask", "distributed", "cfgrib")
            ]
            if isinstance(node, ast.Attribute) and node.attr in PRIVATE:
                found.append((path.name, node.attr))
    assert {file for file, _ in found} == {"internals.py"}
