"""Sort points into groups: by period, by a part of the date, by label, by class or by bin."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import find_time, is_time, text
from sfcflux.cf.times import without_zone
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import INPUTS
from sfcflux.results.outputs import FLUXES
from sfcflux.statistics.angles import wrapped_angles
from sfcflux.statistics.bins import Bins, bin_coords, checked_edges, in_units_of
from sfcflux.statistics.classes import Classes
from sfcflux.statistics.grid import matched
from sfcflux.statistics.limits import MOST_LABELS
from sfcflux.statistics.periods import covered_fractions, factorize, periods, spans

SEASONS = ("DJF", "MAM", "JJA", "SON")
_PARTS_OF_A_DATE = (
    *("year", "season", "quarter", "month", "day", "dayofyear", "dayofweek", "weekday"),
    *("hour", "minute", "second"),
)
_FRACTION = {"long_name": "part of the period that the record covers", "units": "1"}
_BY_EDGES = "`groupby={{{!r}: [0, 1, 2]}}`"


@dataclass(frozen=True, kw_only=True)
class Grouping:
    """A dim by which points are sorted, and the coordinates that it adds to the result."""

    dim: Hashable
    size: int
    coords: Mapping[Hashable, xr.Variable] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ByLabel(Grouping):
    """Groups that are known at the call: each point's index among them, or -1 for none."""

    codes: xr.Variable


@dataclass(frozen=True, kw_only=True)
class ByValue(Grouping):
    """Groups that are the bins of a variable, and so are known only when that is computed."""

    values: xr.DataArray
    bins: Bins
    #: As they were given. Classes have none.
    edges: tuple[float, ...] = ()


@dataclass(frozen=True)
class GroupRequest:
    """One grouping as it was asked for. `variable` names what has to be found or computed."""

    given: Any
    variable: str | None = None
    edges: Any = None


def listed_groups(groupby: Any) -> list[Any]:
    """Return the items of the option `groupby`. A dict or an array is one item."""
    if groupby is None:
        return []
    return list(groupby) if isinstance(groupby, list | tuple) else [groupby]


def by_stability(groupby: Any) -> bool:
    """Return whether the option `groupby` names the stability classes."""
    return any(isinstance(item, str) and item == "stability" for item in listed_groups(groupby))


def group_requests(groupby: Any, source: xr.Dataset, classes: Classes) -> list[GroupRequest]:
    """Return the groupings of the option `groupby`."""
    asked: list[GroupRequest] = []
    for item in listed_groups(groupby):
        if isinstance(item, Mapping) and all(isinstance(name, str) for name in item):
            asked += [GroupRequest(n, n, () if e is None else e) for n, e in item.items()]
        elif not isinstance(item, str | xr.DataArray):
            raise InputError(
                "groupby takes a name such as 'time.hour' or 'stability', a variable with its "
                f"edges<python>, a DataArray of labels</python>, or a list of these; got {item!r}."
            )
        elif by_stability(item) and "stability" not in source.variables:
            asked.append(GroupRequest(item, classes.variable))
        elif isinstance(item, str) and item in FLUXES and "flag_values" in FLUXES[item].more:
            asked.append(GroupRequest(item, item))
        else:
            asked.append(GroupRequest(item))
    return asked


def by_value(
    asked: GroupRequest, values: xr.DataArray, source: xr.Dataset, classes: Classes
) -> ByValue:
    """Return the groups of a request that has a variable."""
    name, edges = asked.given, tuple[float, ...]()
    if asked.edges is not None:
        what, example = f"The edges of {name!r}", _BY_EDGES.format(name)
        edges = checked_edges(what, in_units_of(values, asked.edges, source), example)
        if len(edges) < 2:
            raise InputError(f"A group of {name!r} lies between two edges, as in {example}.")
        bins, coords = Bins(edges[1:-1], limits=(edges[0], edges[-1])), bin_coords(values, edges)
        values = wrapped_angles(values, edges)
    elif name == "stability":
        bins, coords = classes.bins, {name: classes.labels}
    else:
        output = FLUXES[name]
        known = output.more["flag_values"] >= 0
        codes = output.more["flag_values"][known].astype(float).tolist()
        meanings = np.array(output.more["flag_meanings"].split(), dtype=object)[known]
        bins = Bins(tuple(codes[1:]), limits=(codes[0], codes[-1]))
        coords = {name: xr.Variable(name, meanings, {"long_name": output.long_name})}
    return ByValue(dim=name, size=bins.count, coords=coords, values=values, bins=bins, edges=edges)


def by_period(grid: xr.Dataset, source: xr.Dataset, freq: str) -> ByLabel:
    """Return the consecutive periods of `freq`."""
    time = spans(grid, source, f"`freq={freq!r}`")
    codes, labels = periods(time.date.variable, "freq", freq)
    dim: Hashable = next((d for d in time.date.dims if is_time(d, {})), time.date.name)
    attrs = {"standard_name": "time", "long_name": "time"}
    found = _labelled(xr.Variable([dim], labels, attrs), codes)
    fraction = xr.Variable([dim], covered_fractions(time, codes, labels, freq), _FRACTION)
    return replace(found, coords={**found.coords, "period_fraction": fraction})


def by_label(
    values: xr.DataArray, grid: xr.Dataset, source: xr.Dataset, given: str | xr.DataArray
) -> ByLabel:
    """Return a group for each distinct value of an array, a variable or a part of the date."""
    key = given if isinstance(given, xr.DataArray) else _named(grid, source, given)
    dim = key.name or "group"
    if key.size > MOST_LABELS:
        raise InputError(
            f"{dim!r} has {key.size:.2g} labels, which would not fit in memory: the limit is "
            f"{MOST_LABELS:.0e}. Group by its values, as in {_BY_EDGES.format(dim)}."
        )
    codes, labels = factorize(matched(key, values, "groupby"))
    if dim == "season" and set(labels) <= set(SEASONS):  # by the year, and not by the alphabet
        order = np.argsort([SEASONS.index(label) for label in labels])
        codes, labels = codes.copy(data=np.append(order.argsort(), -1)[codes.data]), labels[order]
    attrs = {name: key.attrs[name] for name in ("long_name", "units") if name in key.attrs}
    return _labelled(xr.Variable([dim], labels, attrs), codes)


def by_position(dim: Hashable, size: int) -> ByLabel:
    """Return a group for each place along a dim that is kept."""
    return ByLabel(dim=dim, size=size, codes=xr.Variable([dim], np.arange(size)))


def _labelled(labels: xr.Variable, codes: xr.Variable) -> ByLabel:
    (dim,) = labels.dims
    return ByLabel(dim=dim, size=labels.size, coords={dim: labels}, codes=codes)


def _named(grid: xr.Dataset, source: xr.Dataset, groupby: str) -> xr.DataArray:
    if groupby in grid.variables:
        return grid[groupby]
    if groupby in FLUXES or groupby in INPUTS or groupby == "temperature_difference":
        raise InputError(f"Groups of {groupby!r} need edges, as in {_BY_EDGES.format(groupby)}.")
    name, _, part = groupby.partition(".")
    if name != "time" and not (name in grid.variables and hasattr(grid[name], "dt")):
        choices = ["stability", *(f"time.{part}" for part in _PARTS_OF_A_DATE), *grid.coords]
        raise unknown_name("groupby", groupby, choices)
    if name in ("time", getattr(find_time(grid), "name", None)):
        time = spans(grid, source, f"`groupby={groupby!r}`").date
    else:
        time = without_zone(grid[name], local=True)
    if not part:
        return time
    if part not in _PARTS_OF_A_DATE or time.dtype.kind == "m":
        raise unknown_name("groupby", groupby, [f"time.{part}" for part in _PARTS_OF_A_DATE])
    time = xr.DataArray(time.variable.compute())
    key = getattr(time.dt, part).drop_attrs() if time.size else xr.zeros_like(time, int)
    key = key.rename(part)
    return key.where(time.notnull()) if time.isnull().any() else key


def empty_groups_warning(grouping: ByValue) -> str:
    """Return the warning for edges that hold no point."""
    (least, *_, most), units = grouping.edges, text(grouping.values, "units")
    read = "" if units in ("", "1") else f", which are read in {units}"
    return (
        f"No point with a value lies in any group. Check the edges of {grouping.dim!r}, {least:g} "
        f"to {most:g}{read}."
    )


def recorded_edges(grouping: ByValue) -> list[Any]:
    """Return the edges of the groups for JSON, which has no infinity; for classes, their names."""
    edges = [edge if np.isfinite(edge) else str(edge) for edge in grouping.edges]
    return edges or [*grouping.coords[grouping.dim].values]
