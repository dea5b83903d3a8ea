"""Where a result may go, and how it gets there in one step."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from sfcflux.errors import InputError
from sfcflux.files.netcdf import is_zarr
from sfcflux.files.writing.drafts import OLDER, draft_folder, warn_of_stale_drafts


class Sources:
    """The files and stores being read, which are never written to.

    Each is looked up once, however many results are then held against them.
    """

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        real = {Path(os.path.realpath(path)): path for path in paths}
        folders = {folder: path for place, path in real.items() for folder in place.parents}
        self._inputs, self._folders = _by_identity(real), _by_identity(folders)

    def changed_by(self, final: Path) -> Path | None:
        """Return an input that is `final`, holds it, or lies within it."""
        holding = (self._inputs.get(_identity(place)) for place in (final, *final.parents))
        return next(filter(None, holding), self._folders.get(_identity(final)))


@dataclass(frozen=True)
class Target:
    """The name of a result, and what writing it may replace."""

    path: Path
    inputs: Sources = field(default_factory=Sources)
    overwrite: bool = False
    #: Is given the whole draft, just before that takes the target's name.
    when_whole: Callable[[Path], None] | None = None

    @property
    def suffix(self) -> str:
        """The suffix that names the format, in lower case."""
        return self.path.suffix.lower()

    def check(self, suffixes: Collection[str]) -> None:
        """Raise InputError unless a result with one of `suffixes` can be written here."""
        self.check_format(suffixes)
        self._check_place()

    def check_format(self, suffixes: Collection[str]) -> None:
        """Raise InputError unless the suffix is one of `suffixes`, and its folder exists."""
        if self.suffix not in suffixes:
            raise InputError(
                f"{self.path}: the suffix names the format. End it in {', '.join(suffixes)}."
            )
        if self.suffix == ".zarr" and find_spec("zarr") is None:
            raise InputError(
                f"{self.path}: writing zarr needs its library. Run `pip install zarr`."
            )
        if not (folder := self._real_path().parent).is_dir():
            raise InputError(f"{self.path}: there is no folder {folder}. Create it first.")

    def warn_of_stale_drafts(self) -> None:
        """Name what killed runs have left in the target's folder."""
        warn_of_stale_drafts(self._real_path().parent)

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Yield a temporary path beside the target, and rename it if the block succeeds."""
        final = self._real_path()
        with ExitStack() as stack:
            try:
                draft = stack.enter_context(draft_folder(final)) / "draft"
            except OSError as error:
                raise self._unwritable(error) from error
            try:
                yield draft
            except Exception as error:
                # HDF5 reports a full disk in many ways, some in the words for a damaged input.
                if not isinstance(error, InputError) and (refusal := _refusal_to_grow(draft)):
                    raise self._unwritable(refusal) from error
                raise
            self._check_place()  # hours may have passed
            try:
                _flush(draft)
                if self.when_whole:
                    self.when_whole(draft)
                _move(draft, final)
            except OSError as error:
                raise self._unwritable(error) from error

    def _real_path(self) -> Path:
        return Path(os.path.realpath(self.path))

    def _check_place(self) -> None:
        final = self._real_path()
        if source := self.inputs.changed_by(final):
            raise InputError(
                f"{self.path}: writing there would change the input {source}. Choose another name."
            )
        if not final.exists():
            return
        if not (is_zarr(final) if self.suffix == ".zarr" else final.is_file()):
            kind = "a zarr store" if self.suffix == ".zarr" else "a plain file"
            raise InputError(
                f"{self.path} exists and is not {kind}, so it is left alone. Choose another name."
            )
        if not self.overwrite:
            raise InputError(f"{self.path} exists. Add --overwrite, or choose another name.")
        if not os.access(final, os.W_OK):
            raise InputError(f"{self.path} is write-protected. Choose another name.")

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"{self.path} cannot be written: {error.strerror or error}. "
            "Make room, or choose another folder."
        )


def _identity(place: Path) -> object:
    """Return what a file is known by, if it exists. Hard links and letter case make names many."""
    if not place.exists():
        return None
    status = place.stat()
    return status.st_dev, status.st_ino


def _by_identity(places: Mapping[Path, Path]) -> dict[object, Path]:
    return {known: name for place, name in places.items() if (known := _identity(place))}


def _flush(draft: Path) -> None:
    """Put a file on the disk before its new name is, in case the machine stops."""
    if draft.is_file():
        with draft.open("r+b") as file:
            os.fsync(file.fileno())


def _move(draft: Path, final: Path) -> None:
    if not final.is_dir():
        draft.replace(final)
        return
    # A folder cannot be renamed over another, so the older store steps aside, whole.
    older = draft.with_name(OLDER)
    try:
        final.rename(older)
        draft.rename(final)
    finally:
        if not final.exists():
            older.rename(final)


def _refusal_to_grow(draft: Path) -> OSError | None:
    """Return the error with which the disk refuses another 16 MB of the draft, if it does."""
    try:
        with (draft if draft.is_file() else draft.with_name("probe")).open("ab") as file:
            file.write(bytes(2**24))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        return error
    return None
