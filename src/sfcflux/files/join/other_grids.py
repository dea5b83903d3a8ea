"""Variables that do not fit the grid: a side grid, as of waves or sea ice, or else a mistake."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sfcflux.errors import warn
from sfcflux.files.join.grids import GridMismatchError
from sfcflux.files.relevance import roles

#: Inputs that a coupled model has on its ocean's grid, and that a call can do without.
_OF_THE_OCEAN = {
    *("sea_ice_fraction", "sea_surface_temperature", "eastward_current", "northward_current"),
    *("ice_temperature", "salinity"),
}


@dataclass(frozen=True, kw_only=True)
class OffGrid:
    """One variable of one file."""

    name: Hashable
    attrs: Mapping[Any, Any]
    file: str
    error: GridMismatchError
    #: Whether its download also has variables that do fit, as ERA5 has beside its waves.
    from_a_used_download: bool
    on_an_ocean_grid: bool


def files_of_a_better_grid(
    on_grid: Mapping[Hashable, Mapping[Any, Any]], off_grid: Sequence[OffGrid]
) -> set[str]:
    """Return the files of the grid with most inputs of the atmosphere, unless it is the present."""

    def weight(variables: Mapping[Hashable, Mapping[Any, Any]]) -> int:
        return sum(bool(roles(name, attrs) - _OF_THE_OCEAN) for name, attrs in variables.items())

    grids: dict[str, list[OffGrid]] = defaultdict(list)
    for other in off_grid:
        grids[other.error.found].append(other)
    weights = {found: weight({o.name: o.attrs for o in group}) for found, group in grids.items()}
    best = max(weights, key=weights.__getitem__)
    return {other.file for other in grids[best]} if weights[best] > weight(on_grid) else set()


def leave_out(
    off_grid: Sequence[OffGrid], on_grid: Collection[Hashable], inputs: Collection[Hashable]
) -> None:
    """Warn of the variables that can be done without. Raise for an input that cannot."""
    for other in (other for other in off_grid if other.name in inputs):
        own = roles(other.name, other.attrs)
        is_optional = other.on_an_ocean_grid and bool(own & _OF_THE_OCEAN)
        if other.name in on_grid or not (is_optional or other.from_a_used_download):
            raise other.error
    names = dict.fromkeys(str(other.name) for other in off_grid)
    files = len({other.file for other in off_grid})
    others = f" (and {files - 1} more files)" if files > 1 else ""
    warn(
        f"{off_grid[0].file}{others} holds {', '.join(names)} on a second grid, and they are left "
        "out. To use them, download everything on one grid."
    )
