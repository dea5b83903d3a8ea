"""What a map of a Dataset shows: a statistic over time, and where there is land and ice."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import xarray as xr

from sfcflux.cf import find_latitude, time_dims
from sfcflux.core.state import SURFACE_TYPES
from sfcflux.diagnostics.masks import surface_type
from sfcflux.errors import InputError
from sfcflux.plots.maps import draw_maps
from sfcflux.statistics import aggregation, workflow
from sfcflux.statistics.groups import listed_groups
from sfcflux.statistics.query import Query


def covers(query: Query) -> xr.Dataset:
    """Return the share of the time with land and with ice, in the periods that the options give.

    A cover that the Dataset does not tell is left out.
    """
    ds, choices = query.ds, query.choices
    times, keys = time_dims(ds), listed_groups(choices["groupby"])
    dated = [key for key in keys if isinstance(key, str) and key.partition(".")[2]]
    found = {}
    for cover in ("land", "ice"):
        with suppress(InputError):
            kinds = surface_type(query.call, cover).drop_attrs(deep=False).rename(cover)
            mask = (kinds == SURFACE_TYPES[cover]).astype("float32")
            if set(times) & set(mask.dims):
                periods: Any = {"freq": choices["freq"], "groupby": dated or None}
                mask = aggregation.aggregate(mask, source=ds, dim="time", weights=False, **periods)
            found[cover] = mask.reset_coords(drop=True)
    return xr.Dataset(found)


def statistic_map(
    ds: xr.Dataset, variable: str, stats: str | None, options: Mapping[str, Any], **look: Any
) -> Any:
    """Draw a variable's statistic over time; along a track, its values."""
    if not isinstance(variable, str) or not isinstance(stats, str | None):
        raise InputError(
            "A map shows one statistic of one variable. Pass a name for each<python>, as in "
            "plot.map('shf', stats='median')</python>."
        )
    times, latitude = time_dims(ds), find_latitude(ds)
    moves = latitude is not None and latitude.ndim and set(latitude.dims) <= set(times)
    over_time = bool(times and not moves)
    given = {**options, "dim": options.get("dim", "time" if over_time else [])}
    query = Query.on(ds, given, "stats")
    (field,) = workflow.aggregate(query, variable, stats)[0].values()
    if not over_time and stats is None and "dim" not in options:
        usual = aggregation.usual_statistic(variable)
        field.attrs["long_name"] = field.attrs["long_name"].removeprefix(f"{usual} of ")
    outlines = None if moves else covers(query)
    return draw_maps(field, covers=outlines, **look)
