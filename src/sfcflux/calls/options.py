"""The keyword options that every call of the accessor takes."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import INPUTS, Request
from sfcflux.schemes.gustiness import Gustiness

#: What each means. Every input's name is an option too, and None always means "not given".
OPTIONS = {
    "method": "A method's name, `Universal(...)` or `Nielsen(...)`. By default `iterative`",
    "functions": "The stable functions of `iterative`, `universal` and `from_fluxes`: a name, or "
    "`StabilityFunctions(...)`. By default `gryanik2020`",
    "unstable": "The functions for ζ < 0. By default `dyer1974`, or the stable set's own partner",
    "surface": "`sea_ice`, `snow`, `ocean`, `lake` or `land`, for the whole Dataset",
    "roughness": "A scheme's name, z0 in metres, `Canopy(...)`, or a dict of these by `ice`, "
    "`ocean` and `land`",
    "gustiness": "True (the default), False, or `Gustiness(...)`",
    "levels": "(lower, upper): the labels of two levels, for the two-level method",
    "level_dim": "The dimension of those labels, if it is not the height's",
    "product": "A product's name, where the Dataset does not tell it; or False, for none",
    "units": "{variable: units}, to state or correct units",
    "ignore": "A list of variables or inputs not to use",
    "outputs": 'For `fluxes` and `compare`: a list of names, or "all"',
}

Options = Mapping[str, Any]
_Call = TypeVar("_Call", bound=Callable[..., Any])


def takes_options(call: _Call) -> _Call:
    """Spell out a call's ``**options`` in its signature, for `help` and tab completion."""
    signature = inspect.signature(call)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in (*OPTIONS, *INPUTS)
        if name not in signature.parameters
    ]
    call.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    return call


def stated(options: Options, *, own: Sequence[str] = (), outputs: bool = False) -> dict[str, Any]:
    """Return the options that have a value. `own` are the call's other keywords, to suggest."""
    for name in options:
        if name not in OPTIONS and name not in INPUTS:
            raise unknown_name("keyword", name, [*own, *OPTIONS, *INPUTS], most=80)
    given = {name: value for name, value in options.items() if value is not None}
    if "outputs" in given and not outputs:
        raise InputError("outputs= is for fluxes() and compare(). Leave it out here.")
    return given


def request(options: Options) -> Request:
    """Return the part of the options that bears on finding inputs."""
    return Request(
        given={name: value for name, value in options.items() if name in INPUTS},
        units=options.get("units"),
        ignore=options.get("ignore"),
        levels=options.get("levels"),
        level_dim=options.get("level_dim"),
        product=options.get("product"),
    )


def gustiness(options: Options) -> Gustiness | None:
    """Return the gust that the options ask for."""
    value = options.get("gustiness", True)
    if isinstance(value, Gustiness):
        return value
    if not isinstance(value, int | np.bool_) or value not in (True, False):
        raise InputError(f"gustiness= takes True, False or Gustiness(...), but got {value!r}.")
    return Gustiness() if value else None
