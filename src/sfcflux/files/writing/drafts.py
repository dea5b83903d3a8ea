"""The hidden folder in which a result is written, and those that a killed run has left behind."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

from sfcflux.errors import warn
from sfcflux.files.access import stamps

#: Within the folder: a zarr store that has stepped aside for its successor.
OLDER = "older"
#: A file that is locked for as long as the run lives, however that ends.
_LOCK = "lock"
_SUFFIX = ".partial"
#: The folders of this process, and the result that each is for.
_OPEN: dict[Path, Path] = {}


@contextmanager
def draft_folder(final: Path) -> Iterator[Path]:
    """Yield a new folder beside `final`. It is removed, unless it has the only older result."""
    folder = Path(tempfile.mkdtemp(_SUFFIX, f".{final.name[:50]}.", dir=final.parent))
    _OPEN[folder] = final
    try:
        with ExitStack() as stack:
            with suppress(OSError):  # some network disks have no locks
                stack.enter_context(_lock(folder))
            yield folder
    finally:
        if final.exists() or not (folder / OLDER).exists():
            shutil.rmtree(folder, ignore_errors=True)
        del _OPEN[folder]


def abandon_drafts() -> None:
    """Remove the drafts of a process that is about to end, while its threads may still write."""
    for folder, final in list(_OPEN.items()):
        with suppress(OSError):
            # Under another name, no half-removed draft can take the result's place.
            gone = folder.rename(folder.with_suffix(f".gone{_SUFFIX}"))
            if (gone / OLDER).exists() and not final.exists():
                (gone / OLDER).rename(final)
            shutil.rmtree(gone, ignore_errors=True)


def stale_drafts(place: Path) -> list[Path]:
    """Return the drafts' folders in `place` that no living run holds."""
    stale = []
    for folder in sorted(filter(Path.is_dir, place.glob(f".*.*{_SUFFIX}"))):
        with suppress(OSError), _lock(folder):  # else it is in use, or is another user's
            stale.append(folder)
    return stale


def warn_of_stale_drafts(place: Path) -> None:
    """Name each of those. None is removed."""
    for folder in stale_drafts(place):
        megabytes = sum(size for size, _ in stamps(folder).values()) / 1e6
        advice = (
            f"Its folder {OLDER!r} is the zarr store that was being replaced."
            if (folder / OLDER).exists()
            else "Delete it, unless a run on another machine is writing to it."
        )
        warn(f"{folder} ({megabytes:,.0f} MB) was left by a run that was killed. {advice}")


def _lock(folder: Path) -> AbstractContextManager[object]:
    """Return the folder's lock. Entering it raises an OSError if another run holds it."""
    from filelock import FileLock

    return FileLock(folder / _LOCK, blocking=False)
