"""The lines or bars on one Axes, and how they are told apart, within a call and between calls."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import xarray as xr

from sfcflux.errors import InputError
from sfcflux.plots import style
from sfcflux.plots.layout import SOFT_BREAK
from sfcflux.plots.style import Axes
from sfcflux.results.provenance import settings
from sfcflux.schemes.surfaces import SPLIT
from sfcflux.statistics.groups import SEASONS
from sfcflux.statistics.tiles import tile_labels, tiles_of

_TILES = {
    "cell": "whole cells",
    "ice": "ice tile",
    "water": "water tile",
    "mean": "mean of the tiles",
}
_PLACES = {"ice": "ice-covered cells", "ocean": "ice-free sea", "land": "land"}
_PARTS = {"ice": "the ice alone", "ocean": "open water and leads", "land": "land"}


class Series(NamedTuple):
    """One line or set of bars."""

    values: xr.DataArray
    label: str
    #: The colour and the dashes, as keywords of matplotlib.
    look: dict[str, Any]


@dataclass
class Drawn:
    """What earlier calls have put on an Axes."""

    looks: list[dict[str, Any]] = field(default_factory=list)
    subjects: list[str] = field(default_factory=list)
    title: str = ""
    #: The x and y of each histogram's line.
    curves: list[Any] = field(default_factory=list)
    #: The shares of each histogram by their names, and the text that states them.
    shares: list[dict[str, str]] = field(default_factory=list)
    notes: Any = None
    #: Each set of bars, with its whiskers, its figures and its colour.
    bars: list[Any] = field(default_factory=list)

    def next_look(self, color: Any, number: int) -> dict[str, Any]:
        """Return a look that is new here; with a `color`, that in the dashes of line `number`."""
        dashes = style.DASHES[number % len(style.DASHES)]
        own = {"color": color, "linestyle": dashes}
        self.looks.append(style.next_look(self.looks) if color is None else own)
        return self.looks[-1]


def drawn_on(ax: Axes) -> Drawn:
    """Return the record of an Axes. An unseen artist holds it, so that ``ax.clear()`` ends it."""
    from matplotlib.artist import Artist

    for artist in ax.artists:
        if hasattr(artist, "sfcflux"):
            return artist.sfcflux
    holder: Any = Artist()
    holder.set_visible(False)
    holder.sfcflux = Drawn()
    ax.add_artist(holder)
    return holder.sfcflux


def check_color(color: Any) -> None:
    """Refuse what is no colour, before a figure is made."""
    from matplotlib.colors import is_color_like

    if color is not None and not is_color_like(color):
        raise InputError(f"color= takes one colour, such as 'red' or '#0072B2', not {color!r}.")


def in_season_order(result: xr.DataArray) -> xr.DataArray:
    """Return a result whose seasons, if it has any, follow the year and not the alphabet."""
    if "season" not in result.dims:
        return result
    order = [SEASONS.index(x) if x in SEASONS else 0 for x in result["season"].to_numpy()]
    return result.sortby(result["season"].copy(data=order))


def _names(coordinate: xr.DataArray) -> list[str]:
    ticks, dim = style.tick_labels(coordinate), coordinate.dims[0]
    if dim == "tile" and tile_labels(coordinate):
        return [_TILES[tick] for tick in ticks]
    if ranges := style.ranges(coordinate):
        return [f"{style.as_text(dim)} {each}" for each in ranges]
    if dim == "stability":
        return [tick.replace("_", " ") for tick in ticks]
    speak = dim == "scheme" or coordinate.dtype.kind not in "fiub"
    return ticks if speak else [f"{style.as_text(dim)} {tick}" for tick in ticks]


def parts(result: xr.DataArray, dims: Sequence[Hashable]) -> Iterator[tuple[xr.DataArray, str]]:
    """Yield the result at each combination of the labels along `dims`, with its name."""
    result = in_season_order(result)
    for picks in product(*(enumerate(_names(result[dim])) for dim in dims)):
        index = {dim: number for dim, (number, _) in zip(dims, picks, strict=True)}
        yield result.isel(index), ", ".join(name for _, name in picks)


def series(
    ax: Axes, result: xr.DataArray, dims: Sequence[Hashable], label: Any, color: Any
) -> list[Series]:
    """Return a series for each combination along `dims`, in looks that `ax` has not yet had.

    With a `color`, all have it and differ in their dashes. The title gets the result's subject.
    """
    drawn, about, found = drawn_on(ax), subject(result), []
    for number, (values, name) in enumerate(parts(result, dims)):
        look = drawn.next_look(color, number)
        count = len(drawn.looks)
        own = ", ".join(filter(None, ("" if label is None else str(label), name)))
        found.append(Series(values, own or about or f"data {count}" * (count > 1), look))
    add_to_title(ax, about)
    return found


def add_to_title(ax: Axes, about: str, name: str = "") -> None:
    """Add a subject to the title, under the panel's `name` and any title of the user's."""
    drawn = drawn_on(ax)
    if name:
        ax.set_title(f"{ax.get_title()}\n{name}".lstrip(), size="medium")
    if about and about not in drawn.subjects:
        drawn.subjects.append(about)
        theirs = ax.get_title().replace(SOFT_BREAK, " ").removesuffix(drawn.title).rstrip()
        text = "; ".join(drawn.subjects)
        drawn.title = text[:1].upper() + text[1:]
        ax.set_title(f"{theirs}\n{drawn.title}".lstrip(), size="medium")


def subject(result: xr.DataArray) -> str:
    """Return which tile a result is of, and which cells, in words."""
    where = str(settings(result).get("statistics", {}).get("where")).lower()
    where, tiles = where.removeprefix("given (").removesuffix(")"), tiles_of(result)
    if len(tiles) > 1:  # the legend names them
        return _PLACES.get(where, "")
    if tiles == [SPLIT]:
        return _PARTS.get(where, "")
    if settings(result).get("leads_included") and where not in ("ocean", "land"):
        return (
            "ice-covered cells, leads included" if where == "ice" else "whole cells, with any leads"
        )
    tile = tiles.pop().replace("cell", "")
    leads = "leads included" if where == "ice" and tile in ("", "mean") else ""
    return ", ".join(filter(None, (_TILES.get(tile), _PLACES.get(where), leads)))


def estimate(result: xr.DataArray) -> xr.DataArray:
    """Return a result without its interval."""
    return result.sel(bound="estimate", drop=True) if "bound" in result.dims else result


def interval(result: xr.DataArray) -> tuple[Any, Any] | None:
    """Return the lower and the upper ends of a result's interval, if it has one."""
    if "bound" not in result.dims:
        return None
    return result.sel(bound="lower").to_numpy(), result.sel(bound="upper").to_numpy()


def interval_name(result: xr.DataArray, mark: str) -> str | None:
    """Return the legend's words on the interval, which is drawn as a `mark`."""
    if "bound" not in result.dims:
        return None
    return f"{mark}: {100 * result['bound'].attrs['confidence']:g} % interval"
