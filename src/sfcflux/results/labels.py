"""Label a result, and give it what the Dataset says of its points: projection, cells, stations."""

from collections.abc import Hashable, Mapping

import xarray as xr

from sfcflux.cf import find_latitude, find_longitude, grid, time_dims
from sfcflux.files.labels import is_station
from sfcflux.results.lead_in import without_lead_in
from sfcflux.results.outputs import Output
from sfcflux.version import __version__


def labelled(
    result: xr.Dataset,
    source: xr.Dataset,
    table: Mapping[str, Output],
    made: Mapping[str, str],
    own: Mapping[str, Mapping[str, str]] | None = None,
) -> xr.Dataset:
    """Return a new result with the metadata of its `table`, and the description of its grid.

    `made` is the provenance of the whole, and of each variable that has none of its `own`.
    """
    for name, variable in result.data_vars.variables.items():
        flagged = {"ancillary_variables": "flag"} if "flag" in result and name != "flag" else {}
        variable.attrs = table[str(name)].attrs | flagged | dict((own or {}).get(str(name), made))
    result.attrs = global_attrs("Surface-layer stability and turbulent fluxes") | dict(made)
    return _described(result, without_lead_in(source))


def global_attrs(title: str) -> dict[str, str]:
    """Return the attributes that every Dataset of results begins with."""
    return {"Conventions": grid.CONVENTIONS, "title": title, "source": f"sfcflux {__version__}"}


def is_result(data: xr.DataArray | xr.Variable) -> bool:
    """Return whether sfcflux made it."""
    return "sfcflux_version" in data.attrs


def result_names(ds: xr.Dataset) -> list[str]:
    """Return the variables that sfcflux made."""
    return [str(name) for name, variable in ds.data_vars.variables.items() if is_result(variable)]


def forget_bounds(coordinate: xr.Variable) -> None:
    """Take from a coordinate the name of bounds that do not come with it."""
    for key in grid.BOUNDS_KEYS:
        coordinate.attrs.pop(key, None)
        coordinate.encoding.pop(key, None)


def station_labels(source: xr.Dataset, sizes: Mapping[Hashable, int]) -> list[Hashable]:
    """Return the data variables that name the station of each point on dims of these sizes."""
    return [
        name
        for name, variable in source.data_vars.variables.items()
        if is_station(name, variable.attrs) and variable.sizes.items() <= sizes.items()
        # A column "tower" or "buoy" may also hold what was measured there.
        if variable.dtype.kind != "f" or "cf_role" in variable.attrs
    ]


def cell_variables(source: xr.Dataset, sizes: Mapping[Hashable, int]) -> dict[Hashable, str]:
    """Return the variables that place or measure the cells on these dims, with standard names.

    Statistics weigh a result by them, as they weigh its inputs.
    """
    own = {dim for dim, size in source.sizes.items() if size == 1 or sizes.get(dim) == size}
    space = {dim for dim in sizes if sizes[dim] > 1} - set(time_dims(source))
    angles = {"latitude": find_latitude(source), "longitude": find_longitude(source)}
    kinds = {a.name: kind for kind, a in angles.items() if a is not None and space & set(a.dims)}
    return {
        name: kind
        for name, kind in (kinds | {grid.find_area(source): "cell_area"}).items()
        if name in source.variables and own.issuperset(source.variables[name].dims)
    }


def _as_coordinate(name: Hashable, source: xr.Dataset) -> Hashable:
    """xarray cannot merge a coordinate with a data variable of its name, so that gets a suffix."""
    return name if name in source.coords else f"{name}_coord"


def _described(result: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Add what describes the points, in such a way that the result still merges with its source."""
    wanted = station_labels(source, result.sizes)
    for name, coordinate in result.coords.variables.items():
        if found := grid.find_bounds(name, coordinate, source):
            wanted.append(found[1])
        else:
            forget_bounds(coordinate)
    if mapping := grid.find_mapping(source, result.dims):
        wanted += grid.mapping_names(mapping)
        decoded = any(v.encoding.get("grid_mapping") for v in source.variables.values())
        for variable in result.data_vars.variables.values():
            (variable.encoding if decoded else variable.attrs)["grid_mapping"] = mapping
    for name in (name for name in wanted if name not in result.variables):
        variable = source.variables[name].copy(deep=False)
        (result.coords if name in source.coords else result)[name] = variable
    for name, kind in cell_variables(source, result.sizes).items():
        variable = source.variables[name].copy(deep=False)
        variable = variable.squeeze([dim for dim in variable.dims if dim not in result.dims])
        if name not in source.coords or kind == "cell_area":  # its name alone may not tell
            variable.attrs = variable.attrs | {"standard_name": kind}
            forget_bounds(variable)
            result.coords[_as_coordinate(name, source)] = variable
        elif name not in result.coords:
            result.coords[name] = variable
    return result


def described_array(array: xr.DataArray, source: xr.Dataset) -> xr.DataArray:
    """Return a lone array with the grid mapping and the station labels, as coordinates."""
    mapping = grid.find_mapping(source, array.dims)
    names = {
        name: _as_coordinate(name, source)
        for name in (*station_labels(source, array.sizes), *grid.mapping_names(mapping))
    }
    stale = [n for n, c in array.coords.items() if "grid_mapping_name" in c.attrs and not mapping]
    coords = {}
    for name, new in names.items():
        variable = source.variables[name]
        if variable.sizes.items() <= array.sizes.items():
            coords[new] = variable.copy(deep=False)
        else:  # a mapping may have gained a time in its files, but only its attributes matter
            coords[new] = xr.Variable((), 0, variable.attrs)
    if stale or coords:
        array = array.drop_vars(stale).assign_coords(coords)
    words = [
        f"{names[word[:-1]]}:" if word.endswith(":") else str(names.get(word, word))
        for word in mapping.split()
    ]
    return array.assign_attrs(grid_mapping=" ".join(words)) if mapping else array
