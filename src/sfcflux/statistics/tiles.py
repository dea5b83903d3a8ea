"""Which tiles a result holds, and the part of a saved result that `tile=` names."""

from collections.abc import Hashable
from typing import TypeVar

import xarray as xr

from sfcflux.core.state import OF_THE_COVER, RICHARDSON, TILE_MEANS
from sfcflux.inputs import INPUTS
from sfcflux.planning.options import Options, tile_names
from sfcflux.results.labels import result_names
from sfcflux.results.provenance import settings
from sfcflux.schemes.surfaces import SPLIT, TILES

Result = xr.DataArray | xr.Dataset
_Data = TypeVar("_Data", xr.DataArray, xr.Dataset)


def tile_labels(data: Result) -> list[str]:
    """Return the tiles that the coordinate `tile` names. The faces of a cubed sphere are none."""
    labels = data["tile"].to_numpy().ravel().tolist() if "tile" in data.coords else []
    return labels if all(label in TILES for label in labels) else []


def compared_dims(result: Result) -> list[Hashable]:
    """Return the dims of schemes, tiles and stepped inputs, whose values are not samples."""
    stepped = "input" in result.indexes and {*result.indexes["input"]} <= {*INPUTS, "total"}
    dims = ["scheme", *["tile"] * bool(tile_labels(result)), *["input"] * stepped]
    return [dim for dim in dims if dim in result.dims]


def tiles_of(result: xr.DataArray) -> list[str]:
    """Return the tiles that a result is of: by its labels, or else by its provenance."""
    if labels := tile_labels(result):
        return labels
    made = settings(result)
    typed = (own.get("tile") or "cell" for own in made.get("schemes", {"": made}).values())
    names = (tile for value in typed for tile in ([SPLIT] if value == SPLIT else tile_names(value)))
    return list(dict.fromkeys(names))


def without_tile_label(ds: xr.Dataset) -> xr.Dataset:
    """Return a Dataset for solving anew, whose inputs bear no label of a tile that was selected."""
    return ds.drop_vars("tile") if "tile" not in ds.dims and tile_labels(ds) else ds


def lacking_tiles(ds: xr.Dataset, options: Options) -> str:
    """Return a sentence on the tiles of the options that a saved result does not hold, if any."""
    for name in result_names(ds) if "tile" in options else ():
        held = tiles_of(ds[name])
        if held == [SPLIT]:
            held = _tiles_within_split(name, options.tiles)
        elif len(held) > 1 and not tile_labels(ds[name]):
            return f"This result has no coordinate 'tile' to tell {_listed(held)} apart."
        if lacking := [tile for tile in options.tiles if tile not in held]:
            kind = "tiles" if len(held) > 1 else "tile"
            return f"This result holds the {kind} {_listed(held)}, but not {_listed(lacking)}."
    return ""


def _tiles_within_split(name: str, asked: tuple[str, ...]) -> list[str]:
    """Return the tile that an output of split cells is that of; the one `asked`, if it is both."""
    of_both = name in {*RICHARDSON, *OF_THE_COVER, "flag"}
    return ["mean" if name in TILE_MEANS or (of_both and asked == ("mean",)) else "cell"]


def narrowed(data: _Data, options: Options) -> _Data:
    """Return a saved result, or an array made from one, at the options' tiles if it holds them."""
    if "tile" not in options or "tile" not in compared_dims(data):
        return data
    tiles = list(options.tiles)
    if not set(tiles) <= set(tile_labels(data)):
        return data
    return data.sel(tile=options.tile or tiles)


def _listed(tiles: list[str]) -> str:
    return " and ".join(map(repr, tiles))
