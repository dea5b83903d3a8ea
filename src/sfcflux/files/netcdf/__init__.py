"""netCDF files and zarr stores, which share the CF conventions."""

from sfcflux.files.netcdf.reading import read_netcdf
from sfcflux.files.netcdf.zarr_stores import is_zarr, read_zarr

__all__ = ["is_zarr", "read_netcdf", "read_zarr"]
