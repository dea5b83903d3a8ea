"""Chunks that end where a selection does, so that nothing beyond it is read.

dask reads a chunk whole, and then cuts it. It also makes a task of every chunk, wanted or not,
which for the million times of a cloud store would take minutes and gigabytes.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.errors import InputError

Positions = Mapping[Hashable, NDArray[np.intp]]
Selection = Callable[[xr.Dataset], xr.Dataset]

#: A box across the seam has four edges. Scattered stations are read with what lies between them.
_MOST_EDGES = 4


@dataclass(frozen=True)
class Cuts:
    """Where chunks have to end."""

    #: What is selected along each dimension.
    kept: Positions
    #: The times that begin a part which is computed on its own.
    starts: Sequence[int]

    def made_in(self, dim: Hashable, lengths: tuple[int, ...]) -> tuple[int, ...]:
        """Return chunks with these edges too. Times outside the selection get no other edges.

        >>> Cuts({"time": np.arange(3, 6)}, starts=[5]).made_in("time", (2, 2, 2, 2, 2))
        (3, 1, 1, 1, 4)
        """
        ends = np.cumsum(lengths)
        if dim in self.kept:
            edges = np.setxor1d(self.kept[dim], self.kept[dim] + 1)
            edges = edges if edges.size <= _MOST_EDGES else edges[[0, -1]]
            if dim == "time":
                ends = ends[((ends > edges[0]) & (ends < edges[-1])) | (ends == ends[-1])]
            ends = np.append(ends, edges)
        starts = self.starts if dim == "time" else ()
        return tuple(np.diff(np.union1d(ends, [0, *starts])).tolist()) or lengths


@dataclass(frozen=True)
class SelectionChunks:
    """A value of `chunks` for a Dataset of which only the part that `select` gives is used."""

    #: None if all is used.
    select: Selection | None
    #: The chunks that the user has asked for, which are cut too.
    chunks: Any = None
    #: Selects the first time of each part, if parts are computed one by one.
    first_times: Selection | None = None

    def cuts(self, coords: Mapping[Hashable, xr.Variable]) -> Cuts:
        """Return where chunks have to end, as far as the coordinates tell."""
        firsts = _positions(self.first_times, coords)
        return Cuts(_positions(self.select, coords), list(firsts.get("time", ())))


def _positions(select: Selection | None, coords: Mapping[Hashable, xr.Variable]) -> Positions:
    """Return what is selected along each dimension."""
    if select is None:
        return {}
    grid = xr.Dataset(coords=coords)
    numbers = {f"_number_{dim}": (dim, np.arange(size)) for dim, size in grid.sizes.items()}
    try:
        selected = select(grid.assign_coords(numbers))
    except InputError:
        return {}  # it needs more than the coordinates, or else fails again on the whole Dataset
    return {dim: np.unique(selected[f"_number_{dim}"]) for dim in grid.dims}
