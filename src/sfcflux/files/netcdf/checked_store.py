"""A zarr store at a URL, which notes the chunks that are absent. Importing this needs zarr."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any

from zarr.abc.store import Store

from sfcflux.files.remote import AbsentError, Remote


class RemoteStore(Store):
    """Reads through `Remote`, so that only the server's "not found" is ever taken for a gap."""

    supports_writes = supports_deletes = supports_partial_writes = False  # type: ignore[assignment]
    supports_listing = True

    def __init__(self, remote: Remote) -> None:
        super().__init__(read_only=True)
        self.remote = remote
        self.absent: set[str] = set()

    def __eq__(self, other: object) -> bool:
        return self is other

    def __repr__(self) -> str:
        return self.remote.name

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        """Return a key's bytes, or None if the store has none."""
        start = getattr(byte_range, "start", getattr(byte_range, "offset", None))
        start = -byte_range.suffix if hasattr(byte_range, "suffix") else start
        end = getattr(byte_range, "end", None)
        try:
            content = await asyncio.to_thread(self.remote.read, key, start, end)
        except AbsentError:
            self.absent.add(key)
            return None
        self.absent.discard(key)
        if start is not None and len(content) > (-start if start < 0 else (end or 2**63) - start):
            content = content[start:end]  # the server has sent it all
        return prototype.buffer.from_bytes(content)

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[Any]) -> list[Any]:
        """Return the bytes of several keys."""
        return await asyncio.gather(*(self.get(key, prototype, part) for key, part in key_ranges))

    async def exists(self, key: str) -> bool:
        """Return whether the store has a key."""
        try:
            await asyncio.to_thread(self.remote.version, key)
        except AbsentError:
            return False
        return True

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        """Yield the names in a folder."""
        for name in await asyncio.to_thread(self.remote.list, prefix):
            yield name

    def _refuse(self, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError("a store at a URL is only read, and never listed in full")

    set = delete = set_partial_values = list = list_prefix = _refuse
