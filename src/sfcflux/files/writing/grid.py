"""Store with a result the variables that describe its grid: the bounds, and the projection."""

import xarray as xr

from sfcflux.cf.grid import BOUNDS_KEYS, descriptions, find_bounds, find_mapping, mapping_names


def with_grid_description(result: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Return `result` with the bounds and the grid mapping of `source`, in their plainest form."""
    result = without_grid_description(result)
    fields = list(result.data_vars)
    for name, coordinate in dict(result.coords.variables).items():
        if found := find_bounds(name, coordinate, source):
            key, bounds = found
            edges = source.variables[bounds].to_base_variable().compute()
            result[bounds] = xr.Variable(edges.dims, edges.data).transpose(*coordinate.dims, ...)
            result.variables[name].attrs[key] = bounds
    for field in fields:
        if mapping := find_mapping(source, result.variables[field].dims):
            result.variables[field].attrs["grid_mapping"] = mapping
            for name in mapping_names(mapping):
                # Only its attributes matter, and it may have gained a time in its files.
                result[name] = xr.Variable((), 0, source.variables[name].attrs).astype("int32")
    return result


def without_grid_description(result: xr.Dataset) -> xr.Dataset:
    """Return a copy without bounds and grid mapping, for which a table has no place."""
    result = result.drop_vars(descriptions(result)).copy()
    for variable in result.variables.values():
        for key in (*BOUNDS_KEYS, "grid_mapping"):
            variable.attrs.pop(key, None)
            variable.encoding.pop(key, None)
    return result
