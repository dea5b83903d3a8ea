"""The systems of stability classes."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, unknown_name
from sfcflux.parameters import checked
from sfcflux.statistics.bins import Bins, checked_edges, finite

DEFAULT_THRESHOLD = 0.07


@dataclass(frozen=True, kw_only=True)
class Classes:
    """Named ranges of a result variable, from the most unstable to the most stable."""

    variable: str
    names: tuple[str, ...]
    bins: Bins
    threshold: float | None = None  # the last edge, where the user may move it

    @property
    def labels(self) -> xr.Variable:
        """The coordinate of the dim ``stability``."""
        stated = {} if self.threshold is None else {"threshold": self.threshold}
        attrs = {"long_name": "stability class", **stated}
        return xr.Variable("stability", np.array(self.names, dtype=object), attrs)


_CLASSES = {
    "richardson": Classes(
        variable="rib",
        names=("unstable", "weakly_stable", "strongly_stable"),
        bins=Bins((0.0, DEFAULT_THRESHOLD)),
        threshold=DEFAULT_THRESHOLD,
    ),
    "obukhov": Classes(
        variable="obukhov_length",
        names=(
            "very_unstable",
            "unstable",
            "weakly_unstable",
            "neutral",
            "weakly_stable",
            "stable",
            "very_stable",
        ),
        bins=Bins(tuple(1 / m for m in (-100, -200, -500, 500, 200, 50)), reciprocal=True),
    ),
}


#: Where strong stability starts: in the Richardson numbers; and in ζ, where z reaches L.
THRESHOLDS = dict.fromkeys(("rib", "rib_uncorrected", "rib_ice", "rib_water"), DEFAULT_THRESHOLD)
THRESHOLDS["zeta"] = 1.0


def _between(given: Any, name: str) -> Classes:
    """Return the classes below, between and above some values of a variable.

    >>> _between([0, 0.25], "rib").names
    ('rib < 0', '0 <= rib < 0.25', 'rib >= 0.25')
    """
    edges = finite(checked_edges("classes", given, "`classes=[-0.01, 0.01, 0.25]`"))
    texts = [f"{edge:.12g}" for edge in edges]
    inner = (f"{lower} <= {name} < {upper}" for lower, upper in pairwise(texts))
    names = (f"{name} < {texts[0]}", *inner, f"{name} >= {texts[-1]}")
    return Classes(variable=name, names=names, bins=Bins(edges))


def stability_classes(
    classes: Any = None, threshold: float | None = None, variable: str | None = None
) -> Classes:
    """Return the classes that the options `classes`, `threshold` and `variable` select."""
    if not isinstance(variable, str | None):
        raise InputError(f"`variable=` takes one name, such as 'zeta', not {variable!r}.")
    usual = "obukhov" if variable == "obukhov_length" else "richardson"
    name = usual if classes is None else classes
    if not isinstance(name, str):
        system = _between(classes, variable or "rib")
    elif name.lower() in _CLASSES:
        system = _CLASSES[name.lower()]
    else:
        raise unknown_name("classes", classes, _CLASSES)
    if variable and variable != system.variable:
        system = replace(system, variable=variable)
        threshold = THRESHOLDS.get(variable) if threshold is None else threshold
        if name.lower() != usual or threshold is None:
            known = ", ".join([*THRESHOLDS, "obukhov_length"])
            raise InputError(
                f"The classes {name!r} have no limits for {variable!r}. Give their edges, such as "
                f"`classes=[0, 0.1]`, or leave `classes=` out and name one of {known}."
            )
    if threshold is None:
        return system
    if system.threshold is None:
        raise InputError(
            f"`threshold={threshold!r}` is a Richardson number, but `classes={name!r}` has fixed "
            f"limits of {system.variable}. Leave out one of the two."
        )
    limit = checked("threshold", threshold)
    return replace(system, bins=Bins((*system.bins.edges[:-1], limit)), threshold=limit)
