"""How the kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from sfcflux.compiler.lanes import Compiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken: NaN, infinity and the order of sums are respected.
# Nothing here allocates, so reference counting (_nrt), an atomic operation a call, is left out.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INTERNAL = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": Compiler}


def compiled(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    return cast(_Function, register_jitable(**_INTERNAL)(function))


def inlined(function: _Function) -> _Function:
    """Compile a function into the loops that call it, so that they can be vectorised."""
    return cast(_Function, register_jitable(forceinline=True, **_INTERNAL)(function))


def spliced(function: _Function) -> _Function:
    """Paste a function that only calls others into its caller, which saves compiling them again."""
    return cast(_Function, numba.njit(inline="always", **_INTERNAL)(function))
