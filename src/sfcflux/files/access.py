"""What all readers share: a file that must not change, and plain words for what goes wrong."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

from sfcflux.errors import InputError

#: How a file system says that there is no file of some name.
ABSENT = (FileNotFoundError, IsADirectoryError, NotADirectoryError)
#: How the libraries say that they were built without a compression method.
_UNSUPPORTED = re.compile(
    r"undefined filter|not (enabled|implemented|built|available|supported)|unknown.?codec", re.I
)


@dataclass(frozen=True, slots=True)
class OpenedFile:
    """A file as it was when it was opened. Its values are read later."""

    location: str
    #: What messages call it.
    name: str
    #: Its size, and when it was last written to.
    stamp: tuple[int, int]

    @classmethod
    def at(cls, path: Path, name: str) -> "OpenedFile":
        """Return the file that is at `path` now."""
        return cls(str(path.resolve()), name, stamp(path))

    def unchanged(self) -> Path:
        """Return the path, unless the file has been written to since."""
        if stamp(path := Path(self.location)) != self.stamp:
            raise changed(self.name)
        return path


def stamp(path: Path) -> tuple[int, int]:
    """Return a file's size, and when it was last written to."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def stamps(path: Path) -> dict[str, tuple[int, int]]:
    """Return the stamp of a file, or of each file within a folder, by its relative name."""
    if not path.is_dir():
        return {"": stamp(path)}
    files = (Path(root, name) for root, _, names in os.walk(path) for name in names)
    return {file.relative_to(path).as_posix(): stamp(file) for file in files}


def changed(name: str) -> InputError:
    """Return the error for a file that was written to between opening and reading."""
    return InputError(f"{name} has changed since it was opened. Open it again.")


def damaged(name: str, detail: object) -> InputError:
    """Return the error for a file that contradicts its own format. Call it only with proof."""
    return InputError(f"{name} is cut short or damaged ({detail}). Download or copy it again.")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever a library raises over the file `name` into an InputError.

    The libraries report a damaged file, a locked one and one that is merely unusual in the same
    words, so the file is not blamed.
    """
    try:
        yield
    except (InputError, MemoryError, Warning):
        raise
    except FileNotFoundError as error:
        raise InputError(
            f"{name} is no longer there: it was moved, or unpacked for a Dataset that has since "
            "been closed. Open it again."
        ) from error
    except Exception as error:
        raise _unreadable(name, error) from error


def _unreadable(name: str, error: Exception) -> InputError:
    # The netCDF library's own error numbers are negative.
    if isinstance(error, OSError) and (error.errno or 0) > 0:
        return InputError(f"Cannot read {name}: {error.strerror}.")
    said = str(getattr(error, "strerror", None) or error).strip().partition("\n")[0][:200]
    if _UNSUPPORTED.search(f"{type(error).__name__} {said}"):
        return InputError(
            f"{name} uses a feature that the installed library lacks ({said}). Update the "
            "library, or have the file written with ordinary compression."
        )
    return InputError(
        f"{name} cannot be read ({said or type(error).__name__}). Make sure that no program is "
        "writing to it; if other programs cannot read it either, download or copy it again."
    )


def require(module: str, *, extra: str, name: str) -> ModuleType:
    """Import the optional `module` that the file `name` needs."""
    try:
        return import_module(module)
    except (ImportError, RuntimeError) as error:  # ecCodes without its C library: RuntimeError
        raise InputError(
            f"Reading {name} needs the {extra!r} extra ({error}). Run `pip install {module}`, "
            f'or `pip install ".[{extra}]"` in the sfcflux source folder.'
        ) from error
