"""The base of every array that is read only when its values are asked for."""

from typing import Any

from xarray.backends import BackendArray
from xarray.core import indexing


class LazyArray(BackendArray):
    """A subclass has a `shape` and a `dtype`, and reads by integers and slices alone."""

    __slots__ = ()
    shape: tuple[int, ...]

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> Any:
        raise NotImplementedError
