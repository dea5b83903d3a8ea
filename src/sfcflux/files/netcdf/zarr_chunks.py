"""Find out whether the file of a zarr chunk is whole, before any codec sees it.

Most codecs notice a missing end. Blosc does not: it reads on, into other memory. And zarr takes
the chunks that a shard has lost for ones that were never written.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: The start and the end of each chunk of a shard. Both are 0 if it was not written.
Index = NDArray[np.uint64]

_BLOSC_HEADER_BYTES = 16
#: In a shard's index, the offset and the length of a chunk that was not written.
_UNWRITTEN = 2**64 - 1


class BrokenChunkError(Exception):
    """The bytes of a chunk contradict their own header or index."""


@dataclass(frozen=True)
class Encoding:
    """What the last codec of an array has made of each chunk."""

    is_blosc: bool = False
    shard: "Shard | None" = None

    @classmethod
    def of(cls, stored: Any) -> "Encoding":
        """Return that of a zarr array, in format 2 or 3."""
        if stored.metadata.zarr_format == 2:
            names = [codec.codec_id for codec in (*stored.filters, *stored.compressors)]
            return cls(names[-1:] == ["blosc"])
        codecs = [codec.to_dict() for codec in stored.metadata.codecs]
        return cls._of_codecs(codecs, stored.shards or stored.chunks)

    @staticmethod
    def hides_chunks(stored: Any) -> bool:
        """Return whether an array has shards within shards, or within other codecs."""
        codecs = [codec.to_dict() for codec in getattr(stored.metadata, "codecs", ())]
        within = codecs[0]["configuration"]["codecs"] if stored.shards else codecs
        return any(codec["name"] == "sharding_indexed" for codec in within)

    @classmethod
    def _of_codecs(cls, codecs: Sequence[Any], shape: Sequence[int]) -> "Encoding":
        if codecs[-1]["name"] != "sharding_indexed":
            return cls(codecs[-1]["name"] in ("blosc", "numcodecs.blosc"))
        stated = codecs[-1]["configuration"]
        numbers, *checksums = stated["index_codecs"]
        count = math.prod(shape) // math.prod(stated["chunk_shape"])
        shard = Shard(
            count=count,
            index_bytes=16 * count + 4 * len(checksums),
            index_is_first=stated["index_location"] == "start",
            dtype=">u8" if numbers.get("configuration", {}).get("endian") == "big" else "<u8",
            inner=cls._of_codecs(stated["codecs"], stated["chunk_shape"]),
        )
        return cls(shard=shard)

    def check(self, content: memoryview) -> None:
        """Raise a BrokenChunkError if `content` is less than a whole chunk."""
        size = len(content)
        if not size:
            raise BrokenChunkError("is empty")
        if self.shard:
            index = self.shard.index(content[self.shard.place_of_index(size)], size)
            self.shard.check_part(index, content, 0)
        # Blosc's header ends with the length of the whole.
        stated = int.from_bytes(content[12:_BLOSC_HEADER_BYTES], "little")
        if self.is_blosc and not _BLOSC_HEADER_BYTES <= stated <= size:
            raise BrokenChunkError(f"has {size:,} bytes, which is not what its header says")


@dataclass(frozen=True, kw_only=True)
class Shard:
    """A file of `count` chunks and their index, as in zarr's specification of sharding."""

    count: int
    index_bytes: int
    index_is_first: bool
    dtype: str
    inner: Encoding

    def place_of_index(self, size: int) -> slice:
        """Return where the index lies in a file of `size` bytes."""
        if size < self.index_bytes:
            raise BrokenChunkError("is too short for its index")
        start = 0 if self.index_is_first else size - self.index_bytes
        return slice(start, start + self.index_bytes)

    def index(self, content: bytes | memoryview, size: int) -> Index:
        """Return the index that `content` spells, if it fits a file of `size` bytes."""
        entries = np.frombuffer(content, self.dtype, 2 * self.count).reshape(-1, 2)
        is_written = (entries != _UNWRITTEN).any(axis=1)
        index = np.cumsum(entries * is_written[:, None], axis=1, dtype=np.uint64)
        starts, ends = index[is_written].T
        first = self.index_bytes if self.index_is_first else 0
        last = first + size - self.index_bytes
        if not ((first <= starts) & (starts < ends) & (ends <= last)).all():
            raise BrokenChunkError("lacks chunks that its index lists")
        return index

    def check_part(self, index: Index, part: memoryview, at: int) -> None:
        """Check the chunks within `part`, which starts at the byte `at` of the file."""
        starts, ends = index.T
        for start, end in index[(at <= starts) & (starts < ends) & (ends <= at + len(part))]:
            self.inner.check(part[int(start) - at : int(end) - at])
