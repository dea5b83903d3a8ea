"""Unpack zip archives into a temporary folder that lasts as long as anything may read from it."""

import os
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from sfcflux.errors import InputError
from sfcflux.files import limits
from sfcflux.files.access import damaged, reading

#: How a table or a workbook's sheet starts, unlike netCDF, GRIB and the chunks of zarr.
_TEXT = re.compile(rb"\xff\xfe|\xfe\xff|(?!GRIB|\x89HDF)\x00?([\t-\r -\xff]\x00?){64}")

_UNPACK_IT = "If you trust it, unpack it and open its files."

#: The owner of each temporary folder of this process.
_OWNERS: "weakref.WeakValueDictionary[Path, TemporaryFolders]" = weakref.WeakValueDictionary()


class TemporaryFolders:
    """Those of one Dataset. They are removed by `close`, with the last reference, or at exit."""

    def __init__(self) -> None:
        self._paths: list[Path] = []
        self._finalizer = weakref.finalize(self, _remove, self._paths, os.getpid())

    def new(self) -> Path:
        """Return a new, empty folder."""
        self._paths.append(path := Path(tempfile.mkdtemp(prefix="sfcflux-")))
        _OWNERS[path] = self
        return path

    def close(self) -> None:
        """Remove the folders now."""
        self._finalizer()

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[list[Path]]]:
        """Let a copy share the folders in this process, and own none in any other."""
        return _owner_of, (self._paths,)


def remove_temporary_folders() -> None:
    """Remove them all, for a process that is about to end without its usual clean-up."""
    for owner in list(_OWNERS.values()):
        owner.close()


def _owner_of(paths: list[Path]) -> TemporaryFolders:
    return (_OWNERS.get(paths[0]) if paths else None) or TemporaryFolders()


def _remove(paths: list[Path], process: int) -> None:
    if os.getpid() == process:  # a forked child inherits the finalizer
        for path in paths:
            shutil.rmtree(path, ignore_errors=True)


def unpack(path: Path, name: str, folder: Path) -> None:
    """Unpack the archive at `path` into an empty folder."""
    with reading(name):
        try:
            with zipfile.ZipFile(path) as archive:
                _check_members(name, archive.infolist(), shutil.disk_usage(folder).free)
                check_expansion(archive, name, _UNPACK_IT)
                _extract(archive, name, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise damaged(name, error) from error


def check_expansion(archive: zipfile.ZipFile, name: str, fix: str) -> None:
    """Refuse a small archive or workbook that would unpack to something huge."""
    inflated = [m for m in archive.infolist() if m.file_size > limits.EXPANSION * m.compress_size]
    finding = f"{name} expands over {limits.EXPANSION} times, to {{}} bytes"
    limits.check(sum(m.file_size for m in inflated), limits.EXPANDED_BYTES, finding, fix)
    text = sum(member.file_size for member in inflated if _is_text(archive, member))
    limits.check(text, limits.EXPANDED_TEXT_BYTES, f"{finding} of text", fix)


def _is_text(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    if member.compress_type != zipfile.ZIP_DEFLATED:
        return True  # zipfile cannot unpack just the start of the others
    with archive.open(member) as file:
        return bool(_TEXT.match(file.read(256)))


def _extract(archive: zipfile.ZipFile, name: str, folder: Path) -> None:
    try:
        archive.extractall(folder)  # writes no links, and no more bytes than were declared
    except (OSError, NotImplementedError) as error:
        raise InputError(
            f"Cannot unpack {name} ({error}). Unpack it yourself and open its files."
        ) from error


def _check_members(name: str, members: list[zipfile.ZipInfo], free: int) -> None:
    names = [member.filename for member in members if not member.is_dir()]
    size = sum(member.file_size for member in members)
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{name} is an Office document. Save the table as CSV or .xlsx.")
    parsed = map(PureWindowsPath, names)  # which knows both kinds of separator
    outside = [path.as_posix() for path in parsed if path.anchor or ".." in path.parts]
    limits.check(len(members), limits.ARCHIVE_MEMBERS, f"{name} has {{}} members", _UNPACK_IT)
    limits.check(size, limits.ARCHIVE_BYTES, f"{name} unpacks to {{}} bytes", _UNPACK_IT)
    refusals = {
        f"has a member that points outside the archive, {outside[:1]}": bool(outside),
        "has two members of the same name": len(set(names)) < len(names),
        "is encrypted": any(member.flag_bits & 1 for member in members),
    }
    for reason, applies in refusals.items():
        if applies:
            raise InputError(f"{name} {reason}. {_UNPACK_IT}")
    if size > free:
        raise InputError(
            f"{name} unpacks to {size / 1e9:.1f} GB, but {tempfile.gettempdir()} has "
            f"{free / 1e9:.1f} GB free. Set TMPDIR to a larger disk, or unpack it yourself."
        )
