"""From what the user typed to a list of files."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from sfcflux.errors import InputError
from sfcflux.files import urls
from sfcflux.files.netcdf import is_zarr
from sfcflux.files.readers import FORMAT_NAMES, READERS, is_archive, reader_of
from sfcflux.files.remote import Remote

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str] | Remote]

_BINARY_SUFFIXES = {".zip", *(s for r in READERS if not r.is_table for s in r.suffixes)}
#: Of these groups, the first that a folder has is its tables. A workbook may be just notes.
_TABLE_SUFFIXES = (
    {s for r in READERS if r.is_table and r.name != "Excel" for s in r.suffixes},
    {".txt", ".dat"},
    {s for r in READERS if r.name == "Excel" for s in r.suffixes},
)
#: Indexes, checksums and documents that lie beside downloads.
_SIDECAR_SUFFIXES = {".idx", ".index", ".md5", ".sha256", ".md", ".json", ".xml", ".pdf", ".png"}
_OFFICE_SUFFIXES = {".xlsx", ".xlsm", ".docx", ".pptx", ".ods", ".odt"}


def expand_paths(paths: Paths, storage_options: object = None) -> list[Path | Remote]:
    """Return the files and zarr stores that `paths` stands for, sorted, each once.

    Parameters
    ----------
    paths : path, or list of paths
        Each is a file, a zarr store, a glob pattern, a folder of downloads or a URL.
    storage_options : dict, optional
        For the file systems of URLs.

    Raises
    ------
    InputError
        If any of them matches nothing.
    """
    several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes | Mapping)
    entries = list(paths) if several else [paths]  # type: ignore[arg-type]
    if not entries:
        raise InputError("No files were given: the list of paths is empty.")
    remote = [entry for entry in entries if _is_remote(entry)]
    found = sorted(path for entry in entries if not _is_remote(entry) for path in _expand(entry))
    if storage_options is not None and not (remote and isinstance(storage_options, Mapping)):
        raise InputError(
            "`storage_options=` holds the options of a URL's file system, each by its name. Give "
            "it so, or leave it out if no path is a URL."
        )
    return [*{path.resolve(): path for path in found}.values(), *_remotes(remote, storage_options)]


def _is_remote(entry: object) -> bool:
    if not isinstance(entry, str | os.PathLike):
        return isinstance(entry, Remote)
    text = os.fsdecode(entry)
    return urls.is_url(text) and not text.startswith("file:") and not os.path.exists(text)  # noqa: PTH110


def _remotes(entries: list[Any], options: Any) -> list[Remote]:
    """Return each URL once, under a name of its own even if only the queries differ."""
    found: dict[str, Remote] = {}
    for entry in entries:
        if not isinstance(entry, Remote):
            url = re.sub(r"^(\w+):/(?!/)", r"\1://", os.fsdecode(entry))  # as a Path has it
            entry = Remote(urls.shown(url), url, dict(options or {}))
        found |= {one.url: one for one in entry.matches()}
    counts: Counter[str] = Counter()
    named = []
    for one in sorted(found.values(), key=str):
        counts[one.name] += 1
        named.append(
            replace(one, name=f"{one} ({counts[one.name]})") if counts[one.name] > 1 else one
        )
    return named


def data_in(folder: Path) -> list[Path]:
    """Return a folder's binary data files; failing those its tables; failing those, go deeper."""
    if is_zarr(folder):
        return [folder]
    try:
        entries = sorted(path for path in folder.iterdir() if not _is_sidecar(path))
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}.") from error
    if binary := [path for path in entries if _is_binary_data(path)]:
        return binary
    for suffixes in _TABLE_SUFFIXES:
        if tables := [path for path in entries if path.suffix.lower() in suffixes]:
            return tables
    return [path for entry in entries if entry.is_dir() for path in data_in(entry)]


def _expand(entry: object) -> list[Path]:
    if not isinstance(entry, str | os.PathLike) or not os.fspath(entry):
        kind = "an empty string" if isinstance(entry, str) else type(entry).__name__
        raise InputError(f"Expected a path, a glob pattern or a list of them, but got {kind}.")
    text = os.path.expanduser(entry)  # noqa: PTH111 (Path.expanduser raises for "~name.nc")
    if text.startswith("file://"):
        text = re.sub(r"^/(?=[A-Za-z]:)", "", unquote(urlsplit(text).path))  # before a drive
    if os.path.exists(text):  # noqa: PTH110 (Path.exists raises for a name that is too long)
        matches = [Path(text)]
    else:
        globbed = map(Path, glob.glob(text, recursive=True))  # noqa: PTH207 (may be absolute)
        matches = [path for path in globbed if not _is_sidecar(path)]
    if not matches:
        raise InputError(f"No file matches {text}. {_advice_on_absent(text)}")
    found = [path for match in matches for path in (data_in(match) if match.is_dir() else [match])]
    if not found:
        raise InputError(f"{text} holds no {FORMAT_NAMES} file.")
    return found


def _advice_on_absent(text: str) -> str:
    stem, suffix = os.path.splitext(text)  # noqa: PTH122 (as it was typed)
    if glob.glob(f"{glob.escape(stem)}_{'[0-9]' * 4}*{glob.escape(suffix)}"):  # noqa: PTH207
        return f'If it was written in parts, open them all as "{stem}_*{suffix}".'
    return "Check the spelling and the working folder."


def _is_sidecar(path: Path) -> bool:
    hidden = path.name.lower().startswith((".", "~$", "__macosx", "readme", "license", "licence"))
    return hidden or path.suffix.lower() in _SIDECAR_SUFFIXES


def _is_binary_data(path: Path) -> bool:
    if path.is_dir():
        return is_zarr(path)
    suffix = path.suffix.lower()
    if suffix in _BINARY_SUFFIXES:
        return True
    if suffix in _OFFICE_SUFFIXES or not path.is_file():
        return False
    reader = reader_of(path, str(path))
    return not reader.is_table if reader else is_archive(path, str(path))
