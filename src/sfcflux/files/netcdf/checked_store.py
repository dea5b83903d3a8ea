"""The one way by which zarr gets bytes, from a disk or a URL. Importing this needs zarr."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zarr.abc.store import Store

from sfcflux.files.access import ABSENT, damaged
from sfcflux.files.netcdf.zarr_chunks import BrokenChunkError, Encoding, Index, Shard
from sfcflux.files.remote import AbsentError, Remote

_METADATA = ("zarr.json", ".zarray", ".zattrs", ".zgroup", ".zmetadata")


@dataclass(frozen=True)
class Folder:
    """A store on a disk, which is asked as a `Remote` is."""

    path: Path

    def read(self, key: str, start: int | None = None, end: int | None = None) -> bytes:
        """Return bytes of a file."""
        with (self.path / key).open("rb") as file:
            file.seek(start or 0)
            return file.read(-1 if end is None else end - (start or 0))

    def version(self, key: str) -> dict[str, Any]:
        """Return a file's size."""
        return {"size": (self.path / key).stat().st_size}

    def list(self, key: str) -> tuple[str, ...]:
        """Return the names in a folder."""
        return tuple(path.name for path in (self.path / key).iterdir())


class CheckedStore(Store):
    """Passes on only whole chunks, and notes the absent ones. Only "not found" means absent."""

    supports_writes = supports_deletes = supports_partial_writes = False  # type: ignore[assignment]
    supports_listing = True

    def __init__(self, place: Folder | Remote, name: str) -> None:
        super().__init__(read_only=True)
        self.place, self.name = place, name
        #: That of each array, by its name.
        self.encodings: dict[str, Encoding] = {}
        self._absent: set[str] = set()
        #: That of each shard that has been read.
        self._indexes: dict[str, Index] = {}

    def __eq__(self, other: object) -> bool:
        return self is other

    def __repr__(self) -> str:
        return self.name

    def lacks(self, key: str, number: int | None) -> bool:
        """Return whether a chunk was found absent, by its file and its number in a shard."""
        return key in self._absent or (number is not None and not self._indexes[key][number, 1])

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        """Return a key's bytes, or None if the store has none."""
        try:
            content = await asyncio.to_thread(self._checked, key, byte_range)
        except (AbsentError, *ABSENT):
            self._absent.add(key)
            return None
        except BrokenChunkError as error:
            raise damaged(self.name, f"{key} {error}") from None
        self._absent.discard(key)
        return prototype.buffer.from_bytes(content)

    def _checked(self, key: str, byte_range: Any) -> bytes:
        array, _, file = key.partition("/")
        encoding = Encoding() if file in _METADATA else self.encodings.get(array, Encoding())
        shard = encoding.shard
        if shard and byte_range:
            return self._part_of_shard(key, shard, byte_range)
        content = self.place.read(key)
        encoding.check(memoryview(content))
        if shard:
            size = len(content)
            self._indexes[key] = shard.index(content[shard.place_of_index(size)], size)
        return content

    def _part_of_shard(self, key: str, shard: Shard, byte_range: Any) -> bytes:
        """Return the index, which zarr asks for first, or some of the chunks."""
        if hasattr(byte_range, "suffix") or (shard.index_is_first and byte_range.start == 0):
            size = self.place.version(key).get("size") or len(self.place.read(key))
            place = shard.place_of_index(size)
            content = self._part(key, place.start, place.stop)
            self._indexes[key] = shard.index(content, size)
            return content
        content = self._part(key, byte_range.start, byte_range.end)
        shard.check_part(self._indexes[key], memoryview(content), byte_range.start)
        return content

    def _part(self, key: str, start: int, end: int) -> bytes:
        content = self.place.read(key, start, end)
        if len(content) > end - start:
            content = content[start:end]  # the server has sent it all
        if len(content) < end - start:
            raise BrokenChunkError("lacks chunks that its index lists")
        return content

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[Any]) -> list[Any]:
        """Return the bytes of several keys."""
        return await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges))

    async def exists(self, key: str) -> bool:
        """Return whether the store has a key."""
        try:
            await asyncio.to_thread(self.place.version, key)
        except (AbsentError, *ABSENT):
            return False
        return True

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        """Yield the names in a folder."""
        for name in await asyncio.to_thread(self.place.list, prefix):
            yield name

    def _refuse(self, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError("this store is only read, and never listed in full")

    set = delete = set_partial_values = list = list_prefix = _refuse
