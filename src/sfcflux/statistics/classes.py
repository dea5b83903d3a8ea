"""The systems of stability classes."""

from dataclasses import dataclass, replace

from sfcflux.errors import InputError, unknown_name
from sfcflux.parameters import checked
from sfcflux.statistics.bins import Bins

DEFAULT_THRESHOLD = 0.07


@dataclass(frozen=True, kw_only=True)
class Classes:
    """Named ranges of a result variable, from the most unstable to the most stable."""

    variable: str
    names: tuple[str, ...]
    bins: Bins
    threshold: float | None = None  # the last edge, where the user may move it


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


def stability_classes(classes: str | None = None, threshold: float | None = None) -> Classes:
    """Return the classes that the options `classes` and `threshold` select."""
    name = "richardson" if classes is None else str(classes).lower()
    if name not in _CLASSES:
        raise unknown_name("classes", classes, _CLASSES)
    system = _CLASSES[name]
    if threshold is None:
        return system
    if system.threshold is None:
        raise InputError(
            f"threshold={threshold!r} is a Richardson number, but classes={name!r} has fixed "
            f"limits of {system.variable}. Leave out one of the two."
        )
    limit = checked("threshold", threshold)
    return replace(system, bins=Bins((*system.bins.edges[:-1], limit)), threshold=limit)


def class_variable(classes: str | None = None) -> str:
    """Return the name of the result variable that `classes` sorts.

    >>> class_variable(), class_variable("obukhov")
    ('rib', 'obukhov_length')
    """
    return stability_classes(classes).variable
