"""Chunks that end where a selection does, so that nothing beyond it is read.

dask reads a chunk whole, and then cuts it. It also makes a task of every chunk, wanted or not,
which for the million times of a cloud store would take minutes and gigabytes.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.errors import InputError

Positions = Mapping[Hashable, NDArray[np.intp]]

#: A box across the seam has four edges. Scattered stations are read with what lies between them.
_MOST_EDGES = 4


@dataclass(frozen=True)
class SelectionChunks:
    """A value of `chunks` for a Dataset of which only the part that `select` gives is used."""

    select: Callable[[xr.Dataset], xr.Dataset]
    #: The chunks that the user has asked for, which are cut too.
    chunks: Any = None

    def positions(self, coords: Mapping[Hashable, xr.Variable]) -> Positions:
        """Return what is selected along each dimension, as far as the coordinates tell."""
        grid = xr.Dataset(coords=coords)
        numbers = {f"_number_{dim}": (dim, np.arange(size)) for dim, size in grid.sizes.items()}
        try:
            selected = self.select(grid.assign_coords(numbers))
        except InputError:
            return {}  # it needs more than these, or else fails again on the whole Dataset
        return {dim: np.unique(selected[f"_number_{dim}"]) for dim in grid.dims}


def cut_at(lengths: tuple[int, ...], kept: NDArray[np.intp], *, merge: bool) -> tuple[int, ...]:
    """Return chunks with edges at the ends of `kept`. With `merge`, there are none outside it.

    >>> cut_at((2, 2, 2, 2, 2), np.arange(3, 6), merge=True)
    (3, 1, 2, 4)
    """
    edges = np.setxor1d(kept, kept + 1)
    edges = edges if edges.size <= _MOST_EDGES else edges[[0, -1]]
    ends = np.cumsum(lengths)
    if merge:
        ends = ends[((ends > edges[0]) & (ends < edges[-1])) | (ends == ends[-1])]
    return tuple(np.diff(np.union1d(ends, [0, *edges])).tolist())
