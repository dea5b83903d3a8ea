"""Give a result the variables that describe its grid: the cells' bounds, and the projection."""

from collections import Counter
from collections.abc import Hashable

import xarray as xr

from sfcflux.cf import text

_BOUNDS = ("bounds", "climatology")


def with_grid_description(result: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Return `result` with the bounds and the grid mapping of `source`, where they still hold."""
    result = without_grid_description(result)
    fields = list(result.data_vars)
    for name, coordinate in dict(result.coords.variables).items():
        for key in _BOUNDS if name in source.variables else ():
            bounds = _reference(source.variables[name], key)
            # Times that were regrouped, say, have other cells.
            if bounds in source.variables and _is_unchanged(coordinate, source.variables[name]):
                edges = source.variables[bounds].to_base_variable().compute()
                result[bounds] = xr.Variable(edges.dims, edges.data).transpose(
                    *coordinate.dims, ...
                )
                result.variables[name].attrs[key] = bounds
    for (mapping, horizontal), _ in _mappings(source).most_common(1):
        names = _mapping_names(mapping)
        mapped = [name for name in fields if set(horizontal) <= set(result[name].dims)]
        if mapped and all(name in source.variables for name in names):
            for name in names:
                # Only its attributes matter, and it may have gained a time in its files.
                result[name] = xr.Variable((), 0, source.variables[name].attrs).astype("int32")
            for field in mapped:
                result.variables[field].attrs["grid_mapping"] = mapping
    return result


def without_grid_description(result: xr.Dataset) -> xr.Dataset:
    """Return a copy without bounds and grid mapping, for which a table has no place."""
    result = result.copy()
    unwanted: set[Hashable] = set()
    for name, variable in result.variables.items():
        unwanted.update(_reference(variable, key) for key in _BOUNDS)
        unwanted.update(_mapping_names(_reference(variable, "grid_mapping")))
        unwanted.update([name] if "grid_mapping_name" in variable.attrs else [])
        for key in (*_BOUNDS, "grid_mapping"):
            variable.attrs.pop(key, None)
            variable.encoding.pop(key, None)
    return result.drop_vars(unwanted.intersection(result.variables))


def _mappings(source: xr.Dataset) -> Counter[tuple[str, tuple[Hashable, ...]]]:
    """Count the fields by their grid mapping and their last two dimensions."""
    fields = [variable for variable in source.data_vars.variables.values() if variable.dims]
    named = Counter((name, v.dims[-2:]) for v in fields if (name := _reference(v, "grid_mapping")))
    present = [str(name) for name, v in source.variables.items() if "grid_mapping_name" in v.attrs]
    if named or len(present) != 1:
        return named
    # Arithmetic often drops the attribute, and a file's only mapping is that of its fields.
    return Counter((present[0], variable.dims[-2:]) for variable in fields if variable.ndim > 1)


def _reference(variable: xr.Variable, key: str) -> str:
    return text(variable, key) or text(variable.encoding, key)


def _mapping_names(mapping: str) -> list[str]:
    """Return the variables that the attribute names, in its short or its long form.

    >>> _mapping_names("crs"), _mapping_names("osgb: x y wgs84: lat lon")
    (['crs'], ['osgb', 'wgs84'])
    """
    words = mapping.split()
    return [word[:-1] for word in words if word.endswith(":")] or words


def _is_unchanged(coordinate: xr.Variable, original: xr.Variable) -> bool:
    if coordinate.sizes != original.sizes:
        return False
    return (
        coordinate.transpose(*original.dims).to_base_variable().equals(original.to_base_variable())
    )
