"""Statistics of a Dataset of inputs or of results: find or compute the variables, then reduce."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf.vertical import levels_upward, model_level_coord
from sfcflux.core.state import SURFACE_TYPES
from sfcflux.diagnostics.masks import surface_type
from sfcflux.errors import InputError, unknown_name, warn
from sfcflux.parameters import find, key_of
from sfcflux.planning.ground import MASKS
from sfcflux.planning.options import listed
from sfcflux.planning.plan import FROM_THE_DATA
from sfcflux.results.labels import global_attrs
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import settings
from sfcflux.results.tiles import PART
from sfcflux.schemes.surfaces import COVERS
from sfcflux.statistics import aggregation, evaluation, frequency
from sfcflux.statistics.classes import stability_classes
from sfcflux.statistics.groups import by_stability, group_requests
from sfcflux.statistics.query import Query
from sfcflux.statistics.split_cells import as_whole_cells, is_of_split_cells, needs_tiles
from sfcflux.statistics.variables import ONE_SCHEME, find_variables, only_results

#: The flag of the points behind a result, if it is known. They share one graph.
PointFlags = xr.DataArray | None


def _resolved(
    query: Query, names: Sequence[str], schemes: Any = ONE_SCHEME, *, only_means: bool = False
) -> dict[str, Any]:
    """Return the options of the reduction with arrays for names, `variables` and their `source`."""
    ds, options = query.ds, query.call.options
    choices = {**query.choices, "source": ds}
    where, weights = choices["where"], choices["weights"]
    if isinstance(where, str) and not key_of(where, COVERS) and where in ds.variables:
        choices["where"] = where = ds[where]
    if isinstance(weights, str):
        if weights not in ds.variables:
            raise unknown_name("variable for `weights=`:", weights, ds.variables)
        choices["weights"] = ds[weights]
    classes = stability_classes(choices["classes"], choices["threshold"])
    asked = group_requests(choices["groupby"], ds, classes)
    sorting = [each.variable for each in asked if each.variable]
    cover = find("value of `where=`:", where, COVERS).cover if isinstance(where, str) else None
    by_tile = cover in ("ice", "ocean") or any(name in FLUXES for name in sorting)
    outputs = [name for name in (*names, *sorting) if isinstance(name, str) and name in FLUXES]
    needs_parts = needs_tiles(outputs, only_means=only_means, by_tile=by_tile)
    found = find_variables(query, [*names, *sorting], where, schemes, needs_parts=needs_parts)
    if cover:
        kinds = _surface_type(query, cover, found.get("surface_type"))
        choices["where"] = (kinds == SURFACE_TYPES[cover]).drop_attrs(deep=False).rename(where)
        choices["wanted"] = choices["where"] | (kinds < 0)  # an unknown surface may be this one
    if needs_parts and schemes is ONE_SCHEME and "tile" not in options:
        _review_whole_cells(found, outputs)
    choices["variables"] = found
    if choices["dim"] is None:
        _keep_lowest_level(choices, [each.given for each in asked])
    return choices


def _review_whole_cells(found: dict[str, xr.DataArray], names: Sequence[str]) -> None:
    """Say so, if a saved result has one value where the inputs would give two."""
    if whole := [name for name in names if is_of_split_cells(found[name])]:
        found |= {name: as_whole_cells(found[name]) for name in whole}
        warn(
            f"This result has {whole[0]!r} for whole cells only, leads included, so the statistic "
            "is of whole cells. To count the ice and the leads apart, start from the inputs."
        )


def _surface_type(query: Query, cover: str, solved: xr.DataArray | None) -> xr.DataArray:
    """Return the kind of each point: that of its solution, unless that was not told by the data."""
    names_a_mask = query.call.options.has_any(MASKS)
    if solved is not None:
        told_by_the_data = settings(solved).get("surface") == FROM_THE_DATA
        if PART in solved.dims or (told_by_the_data and not names_a_mask):
            return solved
    try:
        return surface_type(query.call, cover)
    except InputError as error:
        if names_a_mask or not only_results(query.ds):
            raise
        raise InputError(
            f"`where={cover!r}` needs to know the surface, but this result of sfcflux has no "
            "'surface_type'. Name that in `outputs=` when you make it, or give the inputs beside "
            "it<python>, or pass a boolean DataArray</python>."
        ) from error


def _keep_lowest_level(choices: dict[str, Any], groupings: Sequence[Any]) -> None:
    """Cut all arrays down to the lowest of several model levels, unless the groups are by level."""
    found = choices["variables"]
    levels = (coord for coord in map(model_level_coord, found.values()) if coord is not None)
    level = next((each for each in levels if each.size > 1 and each.dims == (each.name,)), None)
    if level is None:
        return
    for given in groupings:
        labels = choices["source"].variables.get(given) if isinstance(given, str) else given
        if level.name in getattr(labels, "dims", ()):
            return
    lowest = {level.name: levels_upward(level)[0]}

    def cut(array: Any) -> Any:
        return array.sel(lowest) if level.name in getattr(array, "dims", ()) else array

    choices |= {key: cut(choices.get(key)) for key in ("where", "wanted", "weights")}
    choices["variables"] = {name: cut(array) for name, array in found.items()}


def _point_flags(found: Mapping[str, xr.DataArray]) -> PointFlags:
    """Return the flag of the points, with -1 for the leads that a cell does not have."""
    flag = found.get("flag")
    if flag is None or flag.dtype.kind != "i":  # of a result that was masked or averaged
        return None
    if PART not in flag.dims:
        return flag
    return flag.where(found["tile_fraction"].notnull(), np.int16(-1))


def _names(variables: Any) -> list[Any]:
    if isinstance(variables, xr.DataArray) or not (names := listed(variables)):
        raise InputError(
            "Name the variables, such as 'shf' or ['shf', 'tau']. To take an array of your own, "
            "add it to the Dataset."
        )
    return names


def _check_classes(choices: Mapping[str, Any]) -> None:
    """Refuse classes that sort nothing."""
    if not by_stability(choices["groupby"]):
        for name in (name for name in ("classes", "threshold") if choices[name] is not None):
            raise InputError(
                f"`{name}=` is for `groupby='stability'`. Pass that too, or leave it out."
            )


def histogram(
    query: Query, variable: Any = None, bins: Any = None
) -> tuple[xr.DataArray, PointFlags]:
    """Return the share of each bin of one variable, or of several."""
    _check_classes(query.choices)
    names = _names("rib" if variable is None else variable)
    choices = _resolved(query, names)
    found = choices["variables"]
    shares = frequency.histogram([found[n] for n in names], bins=bins, **choices)
    return shares, _point_flags(found)


def stability_frequency(query: Query, variable: Any = None) -> tuple[xr.DataArray, PointFlags]:
    """Return the share of each stability class."""
    classes = stability_classes(query.choices["classes"], query.choices["threshold"], variable)
    choices = _resolved(query, [classes.variable])
    found = choices["variables"]
    shares = frequency.stability_frequency(found[classes.variable], variable=variable, **choices)
    return shares, _point_flags(found)


def aggregate(query: Query, variables: Any, stats: Any = None) -> tuple[xr.Dataset, PointFlags]:
    """Return weighted statistics of each variable."""
    _check_classes(query.choices)
    names = _names(variables)
    stats = stats if isinstance(stats, str | None) else aggregation.statistic_names(stats)
    only_means = {"mean", "share", "coverage"}.issuperset(listed(stats or "mean"))
    choices = _resolved(query, names, only_means=only_means)
    found = choices["variables"]
    parts = {n: aggregation.aggregate(found[n], stats=stats, **choices) for n in names}
    return _dataset({_name_in_result(part): part for part in parts.values()}), _point_flags(found)


def _dataset(statistics: Mapping[str, xr.DataArray]) -> xr.Dataset:
    made = {
        key: value
        for each in statistics.values()
        for key, value in each.attrs.items()
        if key in ("sfcflux_method", "sfcflux_functions", "references")
    }
    result = xr.merge(
        [each.rename(name).to_dataset() for name, each in statistics.items()],
        compat="override",  # they share their grid, and comparing it would compute it
        join="exact",
    )
    result.attrs = global_attrs("Statistics of surface-layer stability and turbulent fluxes") | made
    return result


def _name_in_result(statistic: xr.DataArray) -> str:
    """Return a variable's name in the result, where its own bins may have taken that."""
    return f"{statistic.name}_value" if statistic.name in statistic.coords else str(statistic.name)


def evaluate(
    query: Query, schemes: Any = None, relative_to: Any = None
) -> tuple[xr.Dataset, PointFlags]:
    """Return the scores of schemes against the known fluxes."""
    _check_classes(query.choices)
    known = evaluation.find_known(query.call.survey)
    choices = _resolved(query, evaluation.outputs_for(known), schemes)
    scores = evaluation.evaluate(known, relative_to=relative_to, **choices)
    return _dataset(scores), _point_flags(choices["variables"])
