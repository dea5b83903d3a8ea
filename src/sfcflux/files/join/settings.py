"""Whether two results were made with the same choices, by their `sfcflux_settings`.

What the user chose must agree. What the files caused need not: the names and units of variables,
and which inputs they happen to hold.
"""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from sfcflux.inputs import INPUTS

Settings = dict[str, Any]

#: These describe the files, or are compared in a way of their own. All others must be equal.
_NOT_PLAIN = {
    *("assumptions", "units", "level_dim", "reference_functions", "product", "ignore"),
    *("inputs", "keywords", "roughness_by_surface", "statistics", "schemes"),
}
#: What release 1.0 did, which had no such options.
_UNSTATED = {"algorithm": None, "tile": "cell", "skin": False}
#: Options that may name a variable.
_MAY_BE_NAMES = ("exponent", "advection", "diffusivity")
#: The options of a statistic that change its values, and may leave its coordinates as they are.
_OF_STATISTICS = ("stats", "classes", "threshold", "where", "confidence", "block", "relative_to")
#: One height= gives these, as far as the files have something to measure there.
_HEIGHTS = ("wind_height", "temperature_height", "humidity_height")


def differing_choices(ours: str, theirs: str) -> list[str]:
    """Return the names of the choices in which two results differ."""
    try:
        return list(dict.fromkeys(_differences(json.loads(ours), json.loads(theirs))))
    except (ValueError, AttributeError, TypeError):
        return ["one is unreadable"]


def _differences(first: Settings, second: Settings) -> Iterator[str]:
    yield from _unequal(_options(first), _options(second))
    yield from _of_inputs(first, second)
    yield from _of_inputs(second, first)
    if ("keywords" in first) == ("keywords" in second):  # releases word the schemes differently
        schemes = (each.get("roughness_by_surface", {}) for each in (first, second))
        yield from (f"the roughness of {cover}" for cover in _unequal(*schemes))
    yield from _unequal(*(_of_statistic(each.get("statistics", {})) for each in (first, second)))
    ours, theirs = (each.get("statistics", {}).get("box", {}) for each in (first, second))
    for kind in (kind for kind in ours if not _same_ends(ours[kind], theirs.get(kind, ours[kind]))):
        yield f"the box, with {kind}s {ours[kind]} and {theirs[kind]}"
    for label, scheme in first.get("schemes", {}).items():
        yield from _differences(scheme, second.get("schemes", {}).get(label, scheme))


def _unequal(first: Settings, second: Settings) -> list[str]:
    """Compare what both record."""
    return [key for key, value in first.items() if second.get(key, value) != value]


def _same_ends(ours: list[float | None], theirs: list[float | None]) -> bool:
    """Allow for GRIB 1, which has thousandths of a degree."""
    return all(
        one is other if one is None or other is None else abs(one - other) < 2e-3
        for one, other in zip(ours, theirs, strict=False)
    )


def _options(settings: Settings) -> Settings:
    options = _UNSTATED | {key: value for key, value in settings.items() if key not in _NOT_PLAIN}
    named = [key for key in _MAY_BE_NAMES if isinstance(options.get(key), str | list)]
    return options | dict.fromkeys(named, "from the data")


def _of_statistic(settings: Settings) -> Settings:
    options = {key: settings[key] for key in _OF_STATISTICS if key in settings}
    if isinstance(options.get("stats"), list):
        options["stats"] = sorted(options["stats"])
    if str(options.get("where")).startswith("given"):  # and then the name of a variable
        options["where"] = "given"
    if "freq" in settings:
        options["freq"] = re.sub(r"^1(?=\D)", "", str(settings["freq"]))
    if "weights" in settings:  # the areas of cells have many sources
        options["weights"] = settings["weights"].startswith("equal")
    return options


def _of_inputs(one: Settings, other: Settings) -> Iterator[str]:
    """Yield what `one` took in, and `other` took otherwise or was made to go without."""
    ours, theirs = one.get("inputs", {}), other.get("inputs", {})
    typed, typed_there = one.get("keywords", {}), other.get("keywords", {})
    for name, used in ours.items():
        number = _number(name, one)
        if name in theirs:
            if not _same_number(number, _number(name, other)):
                yield name
        elif name in typed_there or name.endswith(_HEIGHTS):
            continue  # the other had no use for it
        elif name in typed or used.get("source") == "keyword":
            if number is not None or _quantity(name) not in map(_quantity, theirs):
                yield name
        elif other.get("ignore") not in (None, [], one.get("ignore")):
            yield "ignore"
    products = {one.get("product"), other.get("product")}
    if typed.get("product") and len(products - {None}) > 1:
        yield "product"


def _number(name: str, settings: Settings) -> float | None:
    """Return an input that is one number: in SI, or else as it was typed."""
    value = settings["inputs"][name].get("value", settings.get("keywords", {}).get(name))
    return value if isinstance(value, int | float) else None


def _same_number(ours: float | None, theirs: float | None) -> bool:
    """Allow for a conversion of units, and for single precision."""
    if ours is None or theirs is None:
        return ours is theirs
    return math.isclose(ours, theirs, rel_tol=1e-6) or (math.isnan(ours) and math.isnan(theirs))


def _quantity(name: str) -> str:
    """Return what an input is a form of: a dew point is one of humidity."""
    return INPUTS[name].quantity if name in INPUTS else name
