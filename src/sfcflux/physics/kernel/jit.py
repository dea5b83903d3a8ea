"""How the solver is compiled and cached."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken: NaN, infinity and the order of sums are respected.
# Nothing here allocates, so reference counting (_nrt), an atomic operation a call, is left out.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    return cast(_Function, numba.njit(**_INTERNAL)(function))


def inlined(function: _Function) -> _Function:
    """Compile a formula into the loops that call it, so that they can be vectorised."""
    return cast(_Function, numba.njit(forceinline=True, **_INTERNAL)(function))


@cache
def _fingerprint() -> str:
    """Return a digest of all that is compiled in. numba's cache watches only an entry's file."""
    folder = Path(__file__).parent
    imported = (folder.parent / f"{name}.py" for name in ("../constants", "laws", "tables"))
    sources = [*sorted(folder.glob("*.py")), *imported]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


@cache
def _announce() -> None:
    logging.getLogger("sfcflux").warning(
        "sfcflux is compiling its solver. This takes some seconds, and is kept for later runs."
    )


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user of a compilation. numba reports none when it finds the code in its cache."""

    def on_start(self, _: object) -> None:
        _announce()

    def on_end(self, _: object) -> None:
        pass


def entry(*arguments: Any) -> Callable[[_Function], _Function]:
    """Compile, for these argument types, a function that Python calls. It releases the GIL."""

    def compile_(function: _Function) -> _Function:
        function.__qualname__ += f"_{_fingerprint()}"
        try:
            # Beside the source, or in the user's cache folder if that is read-only.
            dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        except RuntimeError:  # neither can be written to
            dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
        with event.install_listener("numba:compile", _Announcer()):
            dispatcher.compile(arguments)
        dispatcher.disable_compile()
        return cast(_Function, dispatcher)

    return compile_
