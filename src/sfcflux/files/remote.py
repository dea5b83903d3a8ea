"""A file or a zarr store at a URL, reached through fsspec.

Only `name` is ever shown. The libraries put URLs and options into their errors, so each is worded
anew here, and is not kept as the cause.
"""

import re
import shutil
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from sfcflux.errors import InputError
from sfcflux.files import urls
from sfcflux.files.access import ABSENT, changed, require

T = TypeVar("T")

#: What servers say of a file that changes with its content.
_VERSIONS = (
    *("size", "ETag", "etag", "Last-Modified", "LastModified", "last_modified"),
    *("mtime", "generation", "created"),
)
#: A header is read in many small pieces, and so is fetched in blocks of this size.
_BLOCK_BYTES = 2**15
#: Before each further try. Among a million requests, some will fail.
_PAUSE_SECONDS = (1, 5)
#: Besides those from 500 up, the statuses that ask for another try: too slow, and too many.
_PASSING_STATUSES = (408, 429)


class AbsentError(InputError):
    """There is nothing at a URL."""


class NoAnswerError(InputError):
    """A server cannot be reached, or is in trouble. It may answer later."""


@dataclass(frozen=True, eq=False)
class Remote:
    """A URL, and the options of its file system."""

    name: str
    url: str = field(repr=False)
    options: Mapping[str, Any] = field(repr=False)

    def __str__(self) -> str:
        return self.name

    def __getstate__(self) -> dict[str, Any]:
        """Let each process connect for itself."""
        return {key: value for key, value in vars(self).items() if key != "_location"}

    @property
    def _is_on_the_web(self) -> bool:
        return self.url.lower().startswith(("http://", "https://"))

    @cached_property
    def _location(self) -> tuple[Any, str]:
        """The file system, and the path within it."""
        import fsspec

        if not self._is_on_the_web:
            return fsspec.url_to_fs(self.url, **self.options)
        require("aiohttp", extra="remote", name=self.name)
        from sfcflux.files.web import WebServer

        path, _, query = self.url.partition("#")[0].partition("?")
        return WebServer(query, **self.options), path

    def _request(self, operation: Callable[[Any, str], T], key: str = "") -> T:
        """Call `operation` with the file system and the path of the file, or of a store's `key`.

        Every request goes through here, and is made again if the server may yet answer.
        """
        for pause in _PAUSE_SECONDS:
            with suppress(NoAnswerError):
                return self._request_once(operation, key)
            time.sleep(pause)
        return self._request_once(operation, key)

    def _request_once(self, operation: Callable[[Any, str], T], key: str) -> T:
        key = quote(key) if self._is_on_the_web else key
        try:
            system, path = self._location
            return operation(system, f"{path.rstrip('/')}/{key}" if key else path)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            failure = self._reworded(error)
        raise failure

    def _reworded(self, error: BaseException) -> InputError:
        # fsspec reports any failure to ask a web server as a file that is not there.
        if isinstance(error, FileNotFoundError) and re.search("(?i)(^|::)https?://", self.url):
            error = error.__cause__ or error
        status = getattr(error, "status", None)
        is_of_the_network = "aiohttp" in type(error).__module__ or isinstance(
            error, TimeoutError | ConnectionError
        )
        if status == 404 or isinstance(error, ABSENT):
            return AbsentError(f"There is nothing at {self.name}. Check the spelling.")
        said = urls.without_secrets(str(error).strip(), urls.secrets(self.url, self.options))
        said = said.partition("\n")[0][:200] or type(error).__name__
        if isinstance(error, ImportError):
            return InputError(f"{self.name} needs a package that is not installed: {said}")
        if isinstance(error, TypeError) and self.options:
            return InputError(f"{self.name} cannot be read ({said}). Check `storage_options=`.")
        if isinstance(status, int):
            said = f"HTTP status {status}"
            is_of_the_network = status >= 500 or status in _PASSING_STATUSES
        if is_of_the_network:
            return NoAnswerError(
                f"{self.name} cannot be read ({said}). Check the address and the connection."
            )
        return InputError(
            f"{self.name} cannot be read ({said}). Check the address, and give any credentials "
            "with `storage_options=`."
        )

    def matches(self) -> list["Remote"]:
        """Return what a URL with * stands for; or else the URL itself."""
        if "*" not in self.name:
            return [self]
        paths = self._request(lambda system, path: map(system.unstrip_protocol, system.glob(path)))
        query = "".join(self.url.partition("?")[1:])
        found = [replace(self, name=urls.shown(url), url=url + query) for url in sorted(paths)]
        if not found:
            raise InputError(f"No file matches {self.name}, or its server does not list files.")
        return found

    def version(self, key: str = "") -> dict[str, Any]:
        """Return the file's size, and whatever else would change with it."""

        def operation(system: Any, path: str) -> Any:
            system.invalidate_cache(path)
            return system.info(path)

        info = self._request(operation, key)
        return {name: info[name] for name in _VERSIONS if info.get(name) is not None}

    def read(self, key: str = "", start: int | None = None, end: int | None = None) -> bytes:
        """Return bytes of the file, or of a store's `key`."""
        return self._request(lambda system, path: system.cat_file(path, start=start, end=end), key)

    def head(self, size: int, key: str = "") -> bytes:
        """Return the first bytes, and fetch no more even if the server ignores ranges."""

        def operation(system: Any, path: str) -> bytes:
            with system.open(path, cache_type="none") as file:
                return file.read(size)

        return self._request(operation, key)

    def serves_parts(self) -> bool:
        """Return whether a part of the file can be had without all that comes before."""

        def operation(system: Any, path: str) -> bool:
            with system.open(path, cache_type="none") as file:
                try:
                    file.seek(1)
                    return len(file.read(1)) == 1
                except ValueError:
                    return False

        return self._request(operation)

    def download(self, folder: Path) -> Path:
        """Copy the file into `folder`, and return its path."""
        size, free = self.version().get("size", 0), shutil.disk_usage(folder).free
        if size > free:
            raise InputError(
                f"{self.name} has {size / 1e9:.1f} GB, but {folder} has {free / 1e9:.1f} GB free. "
                "Set TMPDIR to a larger disk."
            )
        copy = folder / "download"
        self._request(lambda system, path: system.get_file(path, str(copy)))
        return copy

    def list(self, key: str) -> "tuple[str, ...]":
        """Return the names in a folder of a store."""
        paths = self._request(
            lambda system, path: system.ls(f"{path.rstrip('/')}/", detail=False), key
        )
        names = {path.rstrip("/").rpartition("/")[2]: None for path in paths}
        return tuple(map(unquote, names) if self._is_on_the_web else names)


@dataclass(frozen=True, eq=False)
class RemoteFile:
    """A file at a URL as it was when it was opened. Its values are read later."""

    remote: Remote
    version: Mapping[str, Any]

    @property
    def size(self) -> int:
        """Its length in bytes."""
        return self.version["size"]

    def require_unchanged(self) -> None:
        """Raise an InputError if the server has another file under this name by now."""
        if self.remote.version() != self.version:
            raise changed(self.remote.name)

    def read(self, start: int, end: int) -> bytes:
        """Return the bytes from `start` up to `end`. Small pieces come from cached blocks."""
        if end - start >= _BLOCK_BYTES:
            return self.fetch(start, end)
        return _block_cache(self)._fetch(start, min(end, self.size))

    def fetch(self, start: int, end: int) -> bytes:
        """Return the bytes from `start` up to `end` or the end of the file, in one request."""
        if (end := min(end, self.size)) <= start:
            return b""
        content = self.remote.read(start=start, end=end)
        if len(content) != end - start:
            raise changed(self.remote.name)
        return content

    def open(self) -> Any:
        """Return the file as one of Python's."""
        from fsspec.spec import AbstractBufferedFile

        system = SimpleNamespace(cat_file=lambda path, start, end: self.read(start, end))
        return AbstractBufferedFile(system, self.remote.name, size=self.size, cache_type="none")


@lru_cache(maxsize=8)  # enough for the files in use; a long record would pile them up
def _block_cache(file: RemoteFile) -> Any:
    from fsspec.caching import BlockCache

    return BlockCache(_BLOCK_BYTES, file.fetch, file.size, maxblocks=128)
