"""Results side by side along a new dimension: those of several tiles, or of several schemes."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import xarray as xr

from sfcflux.errors import InputError
from sfcflux.planning import Call
from sfcflux.results.labels import result_names

#: The dim along which a statistic has the ice and the leads of each cell. It is always reduced.
PART = "part_of_cell"
_Rest = ParamSpec("_Rest")
_OfACall = Callable[Concatenate[Call, _Rest], xr.Dataset]


def side_by_side(parts: Mapping[Any, xr.Dataset], dim: str) -> xr.Dataset:
    """Return results along a first dimension, whose labels are the keys of `parts`."""
    results = list(parts.values())
    if any(dim in part.coords or dim in part.dims for part in results):
        raise InputError(f"The inputs have a coordinate named {dim!r}. Rename it first.")
    if len({frozenset(part.sizes.items()) for part in results}) > 1:
        results = list(xr.broadcast(*results))
    shared = set.intersection(*(set(part.coords) for part in results))
    results = [part.drop_vars(set(part.coords) - shared) for part in results]
    result = xr.concat(
        results, dim, data_vars="all", coords="minimal", compat="override", join="exact"
    )
    # A CF coordinate variable is numeric, so labels are stored as rows of characters.
    stored = {"dtype": "S1"} if all(isinstance(label, str) for label in parts) else {}
    return result.assign_coords({dim: (dim, list(parts), {"long_name": dim}, stored)})


def for_each_tile(function: _OfACall[_Rest]) -> _OfACall[_Rest]:
    """Let a call take a list as `tile`, which gives its result a first dimension of that name."""

    @wraps(function)
    def each(call: Call, /, *args: _Rest.args, **more: _Rest.kwargs) -> Any:
        options = call.options
        if options.tile or not options.tiles:
            return function(call, *args, **more)
        whole = {name: function(call.for_tile(name), *args, **more) for name in options.tiles}
        leading = whole[options.leading_tile]
        outputs = result_names(leading)
        result = side_by_side({name: part[outputs] for name, part in whole.items()}, "tile")
        for name in outputs:
            variable = result.variables[name]
            variable.attrs, variable.encoding = leading[name].attrs, leading[name].encoding
        rest = leading.drop_vars(outputs)
        return result.merge(rest, compat="override", join="exact").assign_attrs(leading.attrs)

    return each
