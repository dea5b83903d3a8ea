"""Lazy Datasets from an index of GRIB messages, with every level and every variable kept."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.errors import InputError, warn
from sfcflux.files.grib.attributes import coordinate_attributes
from sfcflux.files.grib.index import COLUMNS, MessageGrid, MessageIndex, VariableKey
from sfcflux.files.grib.messages import MessageArray
from sfcflux.files.join.layers import FILED_UNDER_LEVEL_ONE
from sfcflux.files.join.scalars import height_coordinate
from sfcflux.files.join.static import INVARIANT_NAMES
from sfcflux.files.relevance import is_of_the_sea
from sfcflux.files.sources import Source

#: Of variables that share a name, the one on the earliest of these types of level keeps it.
_NEAREST_FIRST = ("surface", "heightAboveGround", "hybrid", "isobaricInhPa", "sigma")

TopAndBottom = tuple[float, float]


def read_grib(sources: Sequence[Source]) -> Iterator[tuple[xr.Dataset, list[str]]]:
    """Yield a Dataset a variable, those on the finest grid first, with the file of each time.

    Messages that repeat a time, member and level come in further Datasets, to be compared.
    """
    index = MessageIndex()
    for source in sources:
        index.add(source.path, source.name)
    tables = {key: _table(rows) for key, rows in index.tables.items() if index.grids[key.grid]}
    _report_spectral(index, anything_else=bool(tables))
    grids = {checksum: grid for checksum, grid in index.grids.items() if grid}
    names = _names({key.variable for key in tables})
    levels: dict[VariableKey, set[TopAndBottom]] = defaultdict(set)
    members: dict[VariableKey, set[int]] = defaultdict(set)
    for (variable, _, _), table in tables.items():
        levels[variable].update(zip(table["level"], table["bottom"], strict=True))
        members[variable].update(table["member"].astype(int))
    stacked = {variable for variable in levels if _has_level_dim(variable, levels[variable])}
    ensemble = sorted({m for found in members.values() for m in found})
    if all(len(found) == 1 for found in members.values()):
        ensemble = []

    for key in sorted(tables, key=lambda key: -math.prod(grids[key.grid].sizes.values())):
        variable, table, attrs = key.variable, tables[key], dict(index.variable_attrs[key])
        coords, places = {}, {}
        # One member of an ensemble says nothing of the others, but number 0 may be no member.
        is_member = ensemble and members[variable] != {0} and variable.name not in INVARIANT_NAMES
        if len(members[variable]) > 1 or is_member:
            coords["number"] = xr.Variable("number", ensemble, coordinate_attributes("number"))
            places["number"] = np.searchsorted(ensemble, table["member"])
        if variable in stacked:
            dim = variable.level_type
            axis = {
                level for other in stacked if other.level_type == dim for level in levels[other]
            }
            coords[dim], places[dim] = _level_axis(dim, axis, table)
        else:
            attrs["GRIB_level"] = level = _plain(table["level"].iloc[0])
            if variable.level_type == "heightAboveGround":
                coords.update([height_coordinate(level)])
        table = table.assign(**places)
        for rows in _without_repeats(table, ["valid", *places]):
            for part, own in _parts(names[variable], attrs, rows, list(places), coords):
                ds, files = _dataset(index, part, list(places), own, grids[key.grid], attrs)
                yield _with_window(ds.rename(field=names[variable]), names[variable], part), files


def _parts(
    name: str,
    attrs: dict[str, Any],
    rows: pd.DataFrame,
    dims: list[str],
    coords: dict[str, xr.Variable],
) -> Iterator[tuple[pd.DataFrame, dict[str, xr.Variable]]]:
    """Yield a field of the sea that lacks messages layer by layer, so that the join marks them."""
    whole = rows["valid"].nunique() * math.prod(coords[dim].size for dim in dims)
    if len(rows) == whole or not is_of_the_sea(name, attrs):
        yield rows, coords
        return
    for place, layer in rows.groupby(dims):
        own = {dim: coords[dim][[at]] for dim, at in zip(dims, place, strict=True)}
        yield layer.assign(**dict.fromkeys(dims, 0)), coords | own


def _table(rows: Any) -> pd.DataFrame:
    table = pd.DataFrame(np.frombuffer(rows).reshape(-1, len(COLUMNS)), columns=COLUMNS)
    if table["window"].nunique() == 1:
        return table
    # GFS sums some fields both since the forecast began and over the last hours: keep the latter.
    rivals = table.groupby(["valid", "step", "member", "level", "bottom"])["window"]
    return table[table["window"] == rivals.transform("min")]


def _with_window(ds: xr.Dataset, name: str, rows: pd.DataFrame) -> xr.Dataset:
    """Add the time over which each value of a mean, a sum or an extreme was taken."""
    if not (rows["window"] > 0).any():
        return ds
    attrs = {"long_name": f"time over which {name} was taken", "units": "s", "describes": name}
    seconds = rows.groupby("valid")["window"].first().to_numpy()
    return ds.assign_coords({f"{name}_window": ("time", seconds, attrs)})


def _without_repeats(table: pd.DataFrame, keys: list[str]) -> Iterator[pd.DataFrame]:
    """Yield the rows that first have their `keys`, then those that have them second, and so on."""
    while (repeats := table.duplicated(keys)).any():
        yield table[~repeats]
        table = table[repeats]
    yield table


def _report_spectral(index: MessageIndex, *, anything_else: bool) -> None:
    spectral = {key: rows for key, rows in index.tables.items() if not index.grids[key.grid]}
    if not spectral:
        return
    name = index.files[int(next(iter(spectral.values()))[COLUMNS.index("file")])].name
    listed = ", ".join(sorted({key.variable.name for key in spectral}))
    message = f"{name} holds {listed} as spherical harmonics"
    fix = "Download them on a grid (the request's `grid` key)."
    if not anything_else:
        raise InputError(f"{message}. {fix}")
    warn(f"{message}, which are left out. {fix}")


def _names(variables: Iterable[VariableKey]) -> dict[VariableKey, str]:
    """Name each variable as cfgrib does, adding what sets it apart from one that came first."""

    def rank(variable: VariableKey) -> tuple[int, bool, VariableKey]:
        order = (*_NEAREST_FIRST, variable.level_type).index(variable.level_type)
        return order, variable.statistic != "instant", variable

    names: dict[VariableKey, str] = {}
    first: dict[str, VariableKey] = {}
    for variable in sorted(variables, key=rank):
        name = variable.name
        if first.setdefault(name, variable).level_type != variable.level_type:
            name += f"_{variable.level_type}"
        for suffix in (variable.statistic, variable.parameter):
            if name in names.values():
                name += f"_{suffix}"
        names[variable] = name
    return names


def _has_level_dim(variable: VariableKey, levels: set[TopAndBottom]) -> bool:
    if variable.level_type == "hybrid":
        return not (variable.name in FILED_UNDER_LEVEL_ONE and levels == {(1, 1)})
    return len(levels) > 1


def _plain(level: float) -> float:
    return int(level) if level == int(level) else float(level)


def _level_axis(
    dim: str, levels: set[TopAndBottom], table: pd.DataFrame
) -> tuple[xr.Variable, list[int]]:
    """Return the coordinate of `levels`, and the place on it of each row of `table`."""
    ordered = sorted(levels, reverse=dim.startswith("isobaric"))
    tops = Counter(top for top, _ in ordered)
    # Layers that start at the same level are told apart by their middles.
    labels = [top if tops[top] == 1 else (top + bottom) / 2 for top, bottom in ordered]
    place = {level: number for number, level in enumerate(ordered)}
    rows = zip(table["level"], table["bottom"], strict=True)
    return xr.Variable(dim, labels, coordinate_attributes(dim)), [place[level] for level in rows]


def _dataset(
    index: MessageIndex,
    rows: pd.DataFrame,
    dims: list[str],
    coords: dict[str, xr.Variable],
    grid: MessageGrid,
    attrs: dict[str, Any],
) -> tuple[xr.Dataset, list[str]]:
    times, first, when = np.unique(rows["valid"], return_index=True, return_inverse=True)
    shape = (times.size, *(coords[dim].size for dim in dims))
    addresses = np.full((*shape, 4), -1)
    addresses[when, *(rows[dim] for dim in dims)] = rows[["file", "offset", "size", "place"]]
    whole = (*shape, *grid.sizes.values())
    stored = MessageArray(index.files, addresses, whole, np.dtype("f4"))
    encoding = {"coordinates": " ".join([*coords, *grid.coords]), "preferred_chunks": grid.sizes}
    field = xr.Variable(("time", *dims, *grid.sizes), stored.unread(), attrs, encoding)
    along_time = {
        "time": times.astype(np.int64).astype("datetime64[s]"),
        "step": ("time", rows["step"].to_numpy(np.int64)[first].astype("timedelta64[s]")),
    }
    ds = xr.Dataset({"field": field}, along_time | coords | grid.coords, index.attrs)
    return ds, [index.files[number].name for number in rows["file"].to_numpy(int)[first]]
