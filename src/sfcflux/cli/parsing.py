"""The values of options, from their text.

A ``parse_`` function reads one value, and its ValueError says what is wrong. A ``gather_`` function
makes one value of those of a repeated option.
"""

import json
from collections.abc import Sequence
from dataclasses import fields
from decimal import Decimal

import click

from sfcflux.errors import unknown_name
from sfcflux.files.sources import EVERY_VARIABLE
from sfcflux.inputs import INPUTS
from sfcflux.schemes.skins import EnergyBalance

_MOST_BINS = 100_000


def parse_items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def parse_input_value(text: str) -> object:
    """Return a number or a variable's name, or a (lower, upper) pair of them."""
    parts = tuple(map(_number_or_name, text.split(",")))
    if len(parts) > 2 or "" in parts:
        raise ValueError(f"{text!r} is not a name, a number such as 0.001, or LOWER,UPPER.")
    return parts if len(parts) == 2 else parts[0]


def parse_assignment(text: str, example: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise ValueError(f"{text!r} needs a name, '=' and a value, as in {example}.")
    return name, value


def parse_setting(text: str) -> tuple[str, object]:
    name, value = parse_assignment(text, "z0=0.001")
    if name not in INPUTS:
        raise unknown_name("input", name, INPUTS)
    return name, parse_input_value(value)


def parse_value(text: str, *, can_be_off: bool = False) -> object:
    """Return a name, a number, a list of them, or a dict; "none" is False if it `can_be_off`.

    >>> parse_value("ice,cell"), parse_value("ice=0.001,ocean=coare35")
    (['ice', 'cell'], {'ice': 0.001, 'ocean': 'coare35'})
    """
    if can_be_off and text.strip().lower() == "none":
        return False
    if "=" in text:
        pairs = (parse_assignment(part, "ice=0.001,ocean=coare35") for part in text.split(","))
        return {key: _number_or_name(value) for key, value in pairs}
    values = [_number_or_name(part) for part in text.split(",")]
    return values if len(values) > 1 else values[0]


def parse_skin(text: str) -> object:
    name, *parts = parse_items(text)
    if name.lower() != "balance":
        return parse_value(text, can_be_off=True)
    given = dict(parse_assignment(part, "balance,snow_depth=0.2") for part in parts)
    known = [parameter.name for parameter in fields(EnergyBalance)]
    for key in given.keys() - set(known):
        raise unknown_name("parameter of the balance", key, known)
    return EnergyBalance(**{key: _number_or_name(value) for key, value in given.items()})


def parse_levels(text: str) -> tuple[object, ...]:
    labels = [_number_or_name(part) for part in text.split(",")]
    if len(labels) != 2:
        raise ValueError(f"{text!r} is not two labels, as in 137,136.")
    return tuple(int(x) if isinstance(x, float) and x.is_integer() else x for x in labels)


def _bins(text: str) -> list[float]:
    """Return edges. Decimal steps put them exactly on a threshold such as 0.07.

    >>> _bins("0.05:0.08:0.01"), _bins("-1,0,1")
    ([0.05, 0.06, 0.07, 0.08], [-1.0, 0.0, 1.0])
    """
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, step = map(Decimal, text.split(":"))
        count = (last - first) / step
        fits = 1 <= count < _MOST_BINS + 1  # as a whole number, 1e999999 would take minutes
    except (ValueError, ArithmeticError):
        raise ValueError(f"{text!r} is not like -0.5:1:0.01 or -1,0,0.07,1.") from None
    if not fits:
        raise ValueError(f"{text!r} must rise from FIRST to LAST in 1 to {_MOST_BINS} steps.")
    return [float(first + number * step) for number in range(int(count) + 1)]


def parse_named_edges(text: str) -> tuple[str, list[float]]:
    """Return a variable's name, which may be empty, and its edges."""
    name, _, edges = text.rpartition("=")
    return name.strip(), _bins(edges)


def gather_edges(pairs: Sequence[tuple[str, object]]) -> object:
    if any(name for name, _ in pairs) and not all(name for name, _ in pairs):
        raise click.BadParameter("Name the variable of each, as in wind_speed=0:20:1.")
    if pairs and not pairs[0][0]:
        return pairs[-1][1]
    return gather_mapping(pairs)


def parse_grouping(text: str) -> list[object]:
    """Return names, of which the last may have edges.

    >>> parse_grouping("time.season,rib=0,0.1,1")
    ['time.season', {'rib': [0.0, 0.1, 1.0]}]
    """
    listed, has_edges, edges = text.partition("=")
    *names, last = parse_items(listed)
    if "" in (*names, last):
        raise ValueError(f"{text!r} is not like time.season, stability or wind_speed=0:20:2.")
    return [*names, {last: _bins(edges)} if has_edges else last]


def gather_lists(lists: Sequence[list[object]]) -> object:
    return [item for items in lists for item in items]


def parse_classes(text: str) -> object:
    return text if text.strip()[:1].isalpha() else _bins(text)


def gather_names(texts: Sequence[str]) -> list[str]:
    return [name for text in texts for name in parse_items(text) if name]


def gather_mapping(pairs: Sequence[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    for name, value in pairs:
        if str(mapping[name]) != str(value):
            raise click.BadParameter(f"{name} is given twice, with different values.")
    return mapping


def parse_gap(text: str) -> tuple[str, list[str]]:
    """Return a variable's name, or the mark for all, and its gap codes."""
    name, _, listed = text.rpartition("=")
    codes = parse_items(listed)
    if "" in codes or ("=" in text and not name.strip()):
        raise ValueError(f"{text!r} is not like -99, 99,999 or WSPD=99.")
    return name.strip() or EVERY_VARIABLE, codes


def gather_gaps(given: Sequence[tuple[str, list[str]]]) -> dict[str, list[str]]:
    gaps: dict[str, list[str]] = {}
    for name, codes in given:
        gaps.setdefault(name, []).extend(codes)
    return gaps


def parse_storage_option(text: str) -> tuple[str, object]:
    """Return a key, and its value as JSON or else as text. The value is never shown."""
    key, _, value = text.partition("=")
    if not key.isidentifier() or not value:
        raise ValueError("it needs a key, '=' and a value, as in token=anon.")
    try:
        return key, json.loads(value.lower() if value in ("True", "False") else value)
    except ValueError:
        return key, value
