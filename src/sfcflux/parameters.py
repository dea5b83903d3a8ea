"""The checks on a number, or a name, that a user passes as a parameter."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import TypeVar

import numpy as np

from sfcflux.errors import InputError, unknown_name

_Record = TypeVar("_Record")


def checked(name: str, value: object, *, zero: bool = False) -> float:
    """Return `value`, which must be a finite number above 0, or at 0 if `zero` allows it."""
    number = math.nan if isinstance(value, bool) or not isinstance(value, Real) else float(value)
    if not (0 < number < math.inf or (zero and number == 0)):
        least = "0 or more" if zero else "above 0"
        raise InputError(f"{name} must be a finite number, {least}, but is {value!r}.")
    return number


def use_python_numbers(record: object) -> None:
    """Replace the NumPy numbers of a frozen record, whose narrow types would round or overflow."""
    for name, value in vars(record).items():
        if isinstance(value, np.generic):
            object.__setattr__(record, name, value.item())


def find(kind: str, name: object, registry: Mapping[str, _Record]) -> _Record:
    """Return the record that a user means by a name or an abbreviation, in any letter case."""
    if key := key_of(name, registry):
        return registry[key]
    raise unknown_name(kind, name, registry)


def key_of(name: object, registry: Mapping[str, object]) -> str | None:
    """Return the key that a name or an abbreviation stands for, if there is one."""
    wanted = name.strip().lower() if isinstance(name, str) else None
    for key, record in registry.items():
        if wanted in (key, *getattr(record, "abbreviation", key).lower().split(", ")):
            return key
    return None
