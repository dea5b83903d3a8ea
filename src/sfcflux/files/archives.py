"""Unpack zip archives into a temporary folder that lasts as long as anything may read from it."""

import os
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from sfcflux.errors import InputError
from sfcflux.files.access import damaged, reading

MOST_MEMBERS = 100_000
MOST_BYTES = 500 * 10**9

_ALIVE: "weakref.WeakValueDictionary[Path, TemporaryFolder]" = weakref.WeakValueDictionary()


class TemporaryFolder:
    """A temporary folder, removed by `close`, with the last reference to it, or at exit."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="sfcflux-"))
        self._finalizer = weakref.finalize(self, _remove, self.path, os.getpid())
        _ALIVE[self.path] = self

    def close(self) -> None:
        """Remove the folder now."""
        self._finalizer()

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Path]]:
        """Let a copy share the folder in this process, and own nothing in any other."""
        return _find, (self.path,)


class _Borrowed:
    """The folder as another process sees it."""

    def close(self) -> None:
        """Leave the folder to its owner."""


def _find(path: Path) -> "TemporaryFolder | _Borrowed":
    return _ALIVE.get(path) or _Borrowed()


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked child inherits the finalizer
        shutil.rmtree(path, ignore_errors=True)


def unpack(path: Path, scratch: TemporaryFolder) -> Path:
    """Unpack the archive at `path` into a new folder within `scratch`, and return that folder."""
    with reading(str(path)):
        try:
            with zipfile.ZipFile(path) as archive:
                _check(path, archive.infolist(), shutil.disk_usage(scratch.path).free)
                folder = Path(tempfile.mkdtemp(dir=scratch.path))
                _extract(archive, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise damaged(str(path), error) from error
    return folder


def _extract(archive: zipfile.ZipFile, folder: Path) -> None:
    try:
        archive.extractall(folder)  # writes no links, and no more bytes than were declared
    except (OSError, NotImplementedError) as error:
        raise InputError(
            f"Cannot unpack {archive.filename} ({error}). Unpack it yourself and open its files."
        ) from error


def _check(path: Path, members: list[zipfile.ZipInfo], free: int) -> None:
    names = [member.filename for member in members if not member.is_dir()]
    size = sum(member.file_size for member in members)
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{path} is an Office document. Save the table as CSV or .xlsx.")
    parsed = map(PureWindowsPath, names)  # which knows both kinds of separator
    outside = [name.as_posix() for name in parsed if name.anchor or ".." in name.parts]
    refusals = {
        f"has {len(members):,} members; the limit is {MOST_MEMBERS:,}": len(members) > MOST_MEMBERS,
        f"unpacks to {size / 1e9:,.0f} GB; the limit is {MOST_BYTES / 1e9:.0f} GB": (
            size > MOST_BYTES
        ),
        f"has a member that points outside the archive, {outside[:1]}": bool(outside),
        "has two members of the same name": len(set(names)) < len(names),
        "is encrypted": any(member.flag_bits & 1 for member in members),
    }
    for reason, applies in refusals.items():
        if applies:
            raise InputError(f"{path} {reason}. If you trust it, unpack it and open its files.")
    if size > free:
        raise InputError(
            f"{path} unpacks to {size / 1e9:.1f} GB, but {tempfile.gettempdir()} has "
            f"{free / 1e9:.1f} GB free. Set TMPDIR to a larger disk, or unpack it yourself."
        )
