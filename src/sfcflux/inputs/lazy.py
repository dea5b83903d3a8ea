"""The base of every array that is read only when its values are asked for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray

from sfcflux.internals import indexing

#: A part of an array: a slice for each axis.
Window = tuple[slice, ...]


class LazyArray(BackendArray):
    """A subclass has a `shape` and a `dtype`, and reads a window whose steps are positive."""

    __slots__ = ()
    shape: tuple[int, ...]

    def unread(self) -> Any:
        """Return this array as the data of a variable, which can be indexed without reading it."""
        return indexing.LazilyIndexedArray(self)

    def __getitem__(self, key: Any) -> Any:
        basic, read = indexing.IndexingSupport.BASIC, partial(read_at, self.read)
        return indexing.explicit_indexing_adapter(key, self.shape, basic, read)

    def read(self, window: Window) -> NDArray[Any]:
        """Return the values in a window."""
        raise NotImplementedError


def read_at(read: Callable[[Window], Any], key: tuple[int | slice, ...]) -> NDArray[Any]:
    """Return the values at integers and slices, from a function that reads by slices alone.

    >>> read_at(np.arange(6).reshape(2, 3).__getitem__, (-1, slice(2)))
    array([3, 4])
    """
    block = read(tuple(at if isinstance(at, slice) else slice(at, at + 1 or None) for at in key))
    return np.asarray(block)[*(slice(None) if isinstance(at, slice) else 0 for at in key), ...]


def positions(window: Window, shape: tuple[int, ...]) -> list[range]:
    """Return the positions that a window takes along each axis."""
    return [range(size)[part] for size, part in zip(shape, window, strict=True)]
