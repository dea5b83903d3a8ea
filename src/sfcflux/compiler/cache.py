"""Keep the compiled code between runs. A damaged or unwritable cache means compiling again."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from sfcflux.compiler.jit import OPTIONS


@cache
def _fingerprint() -> str:
    """Return a digest of all compiled sources. numba's cache watches only an entry's file."""
    package = Path(__file__).parents[1]
    patterns = ("constants.py", "formulas/*.py", "schemes/*.py", "compiler/*.py", "core/**/*.py")
    sources = (path for pattern in patterns for path in sorted(package.glob(pattern)))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


@cache
def _announce() -> None:
    logging.getLogger("sfcflux").warning(
        "sfcflux is compiling its solver. This takes some seconds, and is kept for later runs."
    )


class _Announcer(event.Listener):
    """Tells the user of a compilation. numba reports none when it finds the code in its cache."""

    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        pass


def _checksums(folder: Path, name: str) -> bytes:
    files = sorted(folder.glob(f"*{name}*.nb[ic]"))
    return b"".join(hashlib.sha256(path.read_bytes()).digest() for path in files)


def _load_or_compile(dispatcher: Any, name: str, arguments: tuple[Any, ...]) -> None:
    """Use numba's files only if they are as it wrote them: it would run damaged machine code."""
    folder = Path(dispatcher.stats.cache_path)
    checksum_file = folder / f"{name}.sha256"
    if not checksum_file.is_file() or checksum_file.read_bytes() != _checksums(folder, name):
        for path in folder.glob(f"*{name}*"):
            path.unlink(missing_ok=True)
    dispatcher.compile(arguments)
    if dispatcher.stats.cache_misses:
        checksum_file.write_bytes(_checksums(folder, name))


def entry(function: Callable[..., None]) -> Callable[..., None]:
    """Compile a function of integers that Python calls. It releases the GIL."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("sfcflux's solver runs only compiled. Unset NUMBA_DISABLE_JIT.")
    arguments = (numba.int64,) * function.__code__.co_argcount
    # Each version of Python has files of its own, and so checksums of its own.
    name = function.__qualname__ = f"{function.__name__}_{_fingerprint()}_{sys.hexversion:x}"
    dispatcher = None
    with event.install_listener("numba:compile", _Announcer()):
        # The cache is beside the source, or in the user's folder if that is read-only. What numba
        # raises when neither serves, or when a write fails, is of many kinds.
        with suppress(Exception):
            dispatcher = numba.njit(nogil=True, cache=True, **OPTIONS)(function)
            _load_or_compile(dispatcher, name, arguments)
        if dispatcher is None or not dispatcher.signatures:
            dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
            dispatcher.compile(arguments)
    dispatcher.disable_compile()
    return dispatcher
