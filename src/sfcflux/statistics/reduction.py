"""From DataArrays and the options to labelled results: the part that all statistics share."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from math import prod
from typing import Any, TypedDict, Unpack

import numpy as np
import xarray as xr

from sfcflux.cf import time_dims
from sfcflux.core.flags import HUMIDITY_UNKNOWN
from sfcflux.errors import InputError, warn
from sfcflux.results.labels import described_array
from sfcflux.results.outputs import GAPS, OF_MOISTURE
from sfcflux.results.provenance import settings, settings_attribute
from sfcflux.results.tiles import PART
from sfcflux.statistics import bootstrap, graph, groups, limits, pooling
from sfcflux.statistics.classes import stability_classes
from sfcflux.statistics.grid import (
    Dims,
    checked_mask,
    kept_coords,
    matched,
    on_grid_of,
    points_of,
    reduced_dims,
    with_axes,
    with_labels_of,
    with_regions_of,
)
from sfcflux.statistics.groups import ByLabel, ByValue, Grouping
from sfcflux.statistics.losses import CAUSES, Losses
from sfcflux.statistics.measures import CellAxes, DenseMeasure, Measure
from sfcflux.statistics.periods import DEFAULT_BLOCK, resampling_blocks, spans
from sfcflux.statistics.tally import Points, Tally, TallyPlan
from sfcflux.statistics.weights import point_weights

_N_POINTS = {"long_name": "number of points with a value", "units": "1"}
_WEIGHT = {"long_name": "total weight of the points with a value"}
_RESULT_CHUNK = 2**20  # sums behind a chunk of the result, where there is a choice


class Choices(TypedDict, total=False):
    """The options of every statistic. None means "not given"."""

    dim: Dims
    freq: str | None
    groupby: Any
    classes: Any
    threshold: float | None
    where: xr.DataArray | None
    weights: xr.DataArray | bool | None
    confidence: float | None
    block: str | None
    #: Those that `groupby` sorts by, and "tile_fraction" if it is to weigh the points.
    #: With "flag" and "gaps", a statistic warns if it loses many points, and says why.
    variables: Mapping[Any, xr.DataArray]
    #: Where a point without a value is such a loss, if that is not `where`.
    wanted: xr.DataArray | None
    #: Give each period of `freq` its own chunks, so that it can be computed without the others.
    chunk_per_period: bool | None
    #: South, north, west and east of a box outside which the values have been masked.
    limits: Sequence[float | None] | None


class Reduction:
    """The groups, the weights and the kept dims of some variables' points."""

    def __init__(
        self, values: Sequence[xr.DataArray], source: xr.Dataset, **choices: Unpack[Choices]
    ) -> None:
        self._source, self._choices = source, choices
        self._confidence = bootstrap.checked_level(choices.get("confidence"), choices.get("block"))
        classes = stability_classes(choices.get("classes"), choices.get("threshold"))
        asked = groups.group_requests(choices.get("groupby"), source, classes)
        variables = choices.get("variables", {})
        sorting = {each.variable: variables[each.variable] for each in asked if each.variable}
        # The mean fraction of a tile is its share of the area, and so is not weighted by itself.
        by_tile = "tile_fraction" in variables and any(v.name != "tile_fraction" for v in values)
        tiles = [variables["tile_fraction"]] if by_tile else []
        for array in (*values, *sorting.values()):
            if array.dtype.kind not in "fiub":
                raise InputError(
                    f"{array.name!r} holds {array.dtype}, but statistics need numbers."
                )

        where, weights, freq = choices.get("where"), choices.get("weights"), choices.get("freq")
        own = points_of([*values, *sorting.values(), *tiles])
        own = with_labels_of(own, where, weights, *(each.given for each in asked))
        points = self._points = with_regions_of(own, where, weights)
        grid = self._grid = on_grid_of(points, source)
        self._periods = None if freq is None else groups.by_period(grid, source, freq)
        self._groupings: list[Grouping] = [self._periods] if self._periods else []
        self._groupings += [
            groups.by_value(each, sorting[each.variable], source, classes)
            if each.variable
            else groups.by_label(points, grid, source, each.given)
            for each in asked
        ]
        self._by_label = [each for each in self._groupings if isinstance(each, ByLabel)]
        self._by_value = [each for each in self._groupings if isinstance(each, ByValue)]
        along = {dim for each in self._by_label for dim in each.codes.dims}
        along |= {each.dim for each in self._by_value}  # the bins of a coordinate
        named = choices.get("dim")
        reduced = reduced_dims(own if named is None or named is ... else points, grid, named)
        reduced |= along | {PART} & {*points.dims}
        self._kept = [groups.by_position(d, n) for d, n in points.sizes.items() if d not in reduced]
        self._mask = checked_mask(where, points)

        factors, weighting = point_weights(points, grid, source, weights)
        # An area cancels from the results of its own cell, so that even a pole's are defined.
        given = isinstance(weights, xr.DataArray)
        self._cancelled = [f for f in factors if not given and reduced.isdisjoint(f.dims)]
        self._weights = [f for f in factors if given or not reduced.isdisjoint(f.dims)]
        self._weights += [matched(each, points, "'tile_fraction'") for each in tiles]
        self._blocks = self._resampling_blocks()

        if named is None:
            pooling.warn_of_pooled_dims(points, source, reduced - along - {PART})
        self._settings = {
            "dim": [str(name) for name in points.dims if name in reduced - {PART}],
            "freq": None if freq is None else str(freq),
            "groupby": self._described_groups(asked),
            "where": _described(where),
            "weights": weighting + " times tile_fraction" * len(tiles),
            "box": pooling.pooled_box(grid, reduced, choices.get("limits")),
        }
        if self._blocks:
            block = str(choices.get("block") or DEFAULT_BLOCK)
            self._settings |= {"confidence": self._confidence, "block": block}

    @property
    def n_points(self) -> int:
        """The number of points, with a value or not."""
        return self._points.size

    @property
    def n_results(self) -> int:
        """The number of groups and kept cells, each block of time counted apart."""
        return prod(each.size for each in (*self._blocks, *self._groupings, *self._kept))

    def apply(
        self,
        measure: Measure,
        values: Sequence[xr.DataArray],
        own_dims: Sequence[Hashable],
        *,
        called: str | None = "statistic",
    ) -> xr.DataArray:
        """Return a measure on (groups, kept dims, `own_dims`, bound), with its count and weight.

        `called` is its name in the warning that it loses many points; None for no such warning.
        """
        kept = [each.dim for each in self._kept]
        dims = [*(each.dim for each in self._groupings), *kept]
        bound = ["bound"] if self._blocks else []
        if len({*dims, *own_dims, *bound}) < len((*dims, *own_dims, *bound)):
            raise InputError(
                f"The result would have the dimensions {(*dims, *own_dims, *bound)}, with one name "
                "twice. Leave out a grouping, or rename that dimension or array. Of a saved "
                "statistic, take one label of it first."
            )
        order, (results, count, weight) = self._run(measure, values, called)
        total = xr.Variable(order, weight)
        for factor in self._cancelled:
            total = total * factor.fillna(0)
        coords = kept_coords(self._points, self._grid, kept, {*dims, *own_dims, *bound})
        for each in self._groupings:
            coords |= each.coords
        if bound:
            attrs = {"long_name": "estimate and its interval", "confidence": self._confidence}
            coords["bound"] = xr.Variable(bound, np.array(bootstrap.BOUNDS, dtype=object), attrs)
        coords["n_points"] = xr.Variable(order, count.astype(np.int64), _N_POINTS).transpose(*dims)
        coords["weight"] = xr.Variable(order, total.data, _WEIGHT).transpose(*dims)
        variable = xr.Variable([*order, *own_dims, *bound], results).transpose(*dims, ...)
        return described_array(xr.DataArray(variable, coords), self._source)

    def provenance(self, values: xr.DataArray, options: Mapping[str, Any]) -> dict[str, Any]:
        """Return the attributes that say how `values`, and then this statistic, were made."""
        attrs = {
            name: value
            for name, value in values.attrs.items()
            if name.startswith("sfcflux_") or name == "references"
        }
        earlier = settings(values)
        fraction = self._choices.get("variables", {}).get("tile_fraction")
        if fraction is not None:  # an input has no record of the tile that weighs it
            earlier = earlier or {"tile": settings(fraction).get("tile")}
        own = {"statistics": {**options, **self._settings}}
        return attrs | settings_attribute(earlier | own)

    def _resampling_blocks(self) -> list[ByLabel]:
        """Return the axis of the blocks of time, if an interval is asked for."""
        if self._confidence is None:
            return []
        time = spans(self._grid, self._source, f"`confidence={self._confidence}`").date.variable
        cuts = [each.codes for each in (*self._by_label, *self._kept)]
        cuts = [codes for codes in cuts if set(codes.dims) <= set(time.dims)]
        codes = resampling_blocks(time, self._choices.get("block") or DEFAULT_BLOCK, cuts)
        return [ByLabel(dim="blocks of time", size=int(codes.max()) + 1, codes=codes)]

    def _losses(self, name: Hashable, called: str | None) -> tuple[Losses | None, list[Any]]:
        """Return what to watch for, with the flag and the gaps of the points if they are known."""
        variables, dims = self._choices.get("variables", {}), set(self._points.dims)
        causes = [variables[each] for each in ("flag", GAPS.name) if each in variables]
        if called is None:
            return None, []
        if not all(dims >= {*each.dims} for each in causes):
            causes = []
        # A point that the user has masked has no flag, and is no loss.
        causes = [x.fillna(0).astype(np.int16) if x.dtype.kind == "f" else x for x in causes]
        # In groups by value, a point without humidity is plain to see.
        needs_humidity = name in OF_MOISTURE and not self._by_value
        losses = Losses(
            statistic=called,
            variable=str(name),
            watched=CAUSES if needs_humidity else CAUSES & ~HUMIDITY_UNKNOWN,
            sources=causes[-1].attrs.get("sources", ()) if causes else (),
        )
        return losses, causes

    def _run(
        self, measure: Measure, values: Sequence[xr.DataArray], called: str | None
    ) -> tuple[list[Hashable], list[Any]]:
        """Return the dims of the groups and kept cells as they are computed, and the results."""
        # A cell is finished by itself. The groups within one are finished together.
        inner = self._by_label if measure.across_groups else []
        cells = self._kept if measure.across_groups else self._by_label + self._kept
        blocks, binned = self._blocks, self._by_value
        axes = [*cells, *blocks, *inner]
        within = {each.dim: each.size for each in (*inner, *binned)}

        def on_points(arrays: Iterable[xr.DataArray]) -> list[xr.Variable]:
            return [matched(array, self._points, repr(array.name)) for array in arrays]

        own, (losses, causes) = on_points(values), self._losses(values[0].name, called)
        wanted = checked_mask(self._choices.get("wanted"), self._points) if causes else None
        points = Points(
            codes=[axis.codes for axis in axes],
            sorted=[*on_points(each.values for each in binned), *own[: len(measure.sorters)]],
            values=own if measure.sums else [],
            weights=self._weights,
            where=[] if self._mask is None else [self._mask],
            causes=on_points(causes),
            wanted=[mask for mask in (wanted, self._mask) if mask is not None and causes][:1],
        )
        lazy = any(variable.chunks is not None for variables in points for variable in variables)
        self._check_size(measure, cells, within, lazy=lazy)

        n_blocks, n_groups = prod(axis.size for axis in blocks), prod(within.values())
        shape = tuple(within.values())
        times = _times_by_group(blocks[0], inner, shape) if blocks and inner else None
        cell_axes = CellAxes(
            blocks=n_blocks, groups=n_groups, confidence=self._confidence, times=times
        )
        per_chunk = _RESULT_CHUNK // max(1, n_blocks * n_groups * measure.size)
        if lazy and self._periods and not inner and self._choices.get("chunk_per_period"):
            per_chunk = min(per_chunk, prod(axis.size for axis in cells[1:]))
        plan = TallyPlan(
            sizes=tuple(axis.size for axis in axes),
            sorters=(*(each.bins for each in binned), *measure.sorters),
            sums=measure.sums,
            n_points=self.n_points,
            uncounted=losses.uncounted if losses and causes else None,
        )
        n_cells = prod(axis.size for axis in cells)
        if_empty = tuple(groups.empty_groups_warning(each) for each in binned if each.edges)
        finish = graph.Finish(
            cells=tuple(axis.size for axis in cells),
            cells_per_chunk=max(1, per_chunk),
            shapes=((*shape, *measure.shape, *[len(bootstrap.BOUNDS)] * len(blocks)), shape, shape),
            function=partial(_finish_cells, measure, cell_axes, losses, n_cells, if_empty),
        )
        arrays = points.mapped(partial(with_axes, dims=self._points.dims or ("point",)))
        return [*(axis.dim for axis in cells), *within], graph.results(arrays, plan, finish)

    def _check_size(
        self, measure: Measure, cells: Sequence[ByLabel], within: dict[Hashable, int], *, lazy: bool
    ) -> None:
        """Refuse what would not fit. Lazy results along time are finished as their data go by."""
        own = within | {"bins": measure.size}
        if self._blocks:
            resamples = bootstrap.RESAMPLES if isinstance(measure, DenseMeasure) else 1
            limits.check_size(own | {"resamples": resamples}, limits.MOST_TOGETHER)
            own |= {each.dim: each.size for each in self._blocks}
        limits.check_size(own, limits.MOST_TOGETHER)
        passing = {*time_dims(self._grid), *([self._periods.dim] if self._periods else [])}
        sizes = {axis.dim: axis.size for axis in cells} | own
        held = {name: n for name, n in sizes.items() if not lazy or name not in passing}
        limits.check_size(held | {"sums": 1 + 2 * len(measure.sums)}, limits.MOST_HELD)
        limits.check_size(sizes, limits.MOST_RESULTS)
        limits.check_size(sizes | {"bins": prod(s.count for s in measure.sorters)}, 2**62)

    def _described_groups(self, asked: Sequence[groups.GroupRequest]) -> Any:
        described = [
            {request.given: groups.recorded_edges(each)}
            if isinstance(each, ByValue)
            else _described(request.given)
            for request, each in zip(asked, self._groupings[bool(self._periods) :], strict=True)
        ]
        return described[0] if len(described) == 1 else described or None


def _finish_cells(
    measure: Measure,
    axes: CellAxes,
    losses: Losses | None,
    n_all: int,
    if_empty: Sequence[str],
    tally: Tally,
    n_cells: int,
) -> Sequence[Any]:
    """Finish a run of cells. If it is all of them, warn of edges that hold no point."""
    counted = losses.check(tally, measure, axes, n_cells) if losses else tally
    results, count, weight = measure.finish(counted, n_cells, axes)
    for sentence in if_empty if n_cells == n_all and not count.any() else ():
        warn(sentence)
    return results, count, weight


def _times_by_group(blocks: ByLabel, labelled: Sequence[ByLabel], shape: tuple[int, ...]) -> Any:
    """Return the number of times in each block and group. Labels of places share all times."""
    sizes, index = [1] * len(shape), np.zeros((1 + len(shape), blocks.codes.size), int)
    index[0] = blocks.codes.values.ravel()
    for number, axis in enumerate(labelled):
        if set(axis.codes.dims) <= set(blocks.codes.dims):
            sizes[number] = axis.size
            index[1 + number] = axis.codes.set_dims(blocks.codes.sizes).values.ravel()
    times = np.zeros((blocks.size, *sizes))
    np.add.at(times, tuple(index[:, (index >= 0).all(axis=0)]), 1)
    return np.broadcast_to(times, (blocks.size, *shape)).reshape(blocks.size, -1)


def _described(option: str | xr.DataArray | None) -> str | None:
    return f"given ({option.name or 'unnamed'})" if isinstance(option, xr.DataArray) else option
