"""Results side by side along a new dimension: those of several tiles, or of several schemes."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import xarray as xr

from sfcflux.errors import InputError
from sfcflux.planning.ground import tile_name
from sfcflux.planning.options import OneOf, Options, listed

#: The dim along which a statistic has the ice and the leads of each cell. It is always reduced.
PART = "part_of_cell"
_Rest = ParamSpec("_Rest")
_Call = Callable[Concatenate[xr.Dataset, Options, _Rest], xr.Dataset]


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


def listed_tiles(value: object) -> list[str]:
    """Return the tiles that a list given as `tile` names."""
    if names := list(dict.fromkeys(map(tile_name, listed(value)))):
        return names
    raise InputError("tile= is empty. Name some, such as tile=['ice', 'cell'].")


def tile_weights(options: Options) -> list[str]:
    """Return the output that statistics weight by, if the options ask for a part of each cell."""
    tiles = map(tile_name, listed(options.get("tile", "cell")))
    return [] if {"ice", "water"}.isdisjoint(tiles) else ["tile_fraction"]


def for_each_tile(call: _Call[_Rest]) -> _Call[_Rest]:
    """Let a call take a list as `tile`, which gives its result a first dimension of that name."""

    @wraps(call)
    def each(ds: xr.Dataset, options: Options, /, *args: _Rest.args, **more: _Rest.kwargs) -> Any:
        value = options.get("tile")
        if value is None or isinstance(value, str | OneOf):
            return call(ds, options, *args, **more)
        names = listed_tiles(value)
        whole = {n: call(ds, {**options, "tile": OneOf(names, n)}, *args, **more) for n in names}
        # The tile that reads the most inputs gives the provenance, and the description of the grid.
        fullest = max(whole.values(), key=lambda part: len(part.attrs["sfcflux_settings"]))
        outputs = [n for n, v in fullest.data_vars.items() if "sfcflux_version" in v.attrs]
        result = side_by_side({name: part[outputs] for name, part in whole.items()}, "tile")
        for name in outputs:
            variable = result.variables[name]
            variable.attrs, variable.encoding = fullest[name].attrs, fullest[name].encoding
        rest = fullest.drop_vars(outputs)
        return result.merge(rest, compat="override", join="exact").assign_attrs(fullest.attrs)

    return each
