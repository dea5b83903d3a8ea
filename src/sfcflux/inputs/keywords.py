"""Checks on what the user typed, before any search."""

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs.definitions import FIELDS, INPUTS, PAIRED, QUANTITIES


def stated_units(ds: xr.Dataset, units: Any, given: Mapping[str, Any]) -> dict[Hashable, str]:
    """Return `units=`, whose keys are variables or inputs."""
    if units is None:
        return {}
    if not isinstance(units, Mapping) or not all(isinstance(u, str) for u in units.values()):
        raise InputError(
            "`units=` must map variables to units, such as `units={'t2m': 'degC'}`; got "
            f"{units!r}."
        )
    values = [v for value in given.values() for v in (value if is_pair(value) else [value])]
    arrays = [value.name for value in values if isinstance(value, xr.DataArray) and value.name]
    known = [*ds.variables, *arrays, *INPUTS]
    return {known_name("variable in `units=`:", name, known): text for name, text in units.items()}


def known_name(kind: str, name: Any, known: list[Hashable]) -> Hashable:
    """Return the one of `known` that is `name`, or else the only one in another letter case."""
    if isinstance(name, Hashable) and name in known:
        return name
    alike = [other for other in known if str(other).lower() == str(name).lower()]
    if len(set(alike)) != 1:
        raise unknown_name(kind, name, known)
    return alike[0]


def ignored_names(ds: xr.Dataset, ignore: Any) -> set[Hashable]:
    """Return `ignore=` as variables and inputs; a quantity stands for all its inputs."""
    if ignore is None:
        return set()
    if not isinstance(ignore, Iterable) or isinstance(ignore, xr.DataArray):
        raise InputError(
            "`ignore=` takes a list of names, such as `ignore=['sst']`; got "
            f"{type(ignore).__name__}."
        )
    known = [*ds.variables, *FIELDS, *QUANTITIES]
    names: set[Hashable] = set()
    for typed in [ignore] if isinstance(ignore, str) else ignore:
        name = known_name("variable or input in `ignore=`:", typed, known)
        names.add(name)
        if name in QUANTITIES and name not in ds.variables:
            names.update(*QUANTITIES[str(name)].alternatives)
        if name == "snow_fraction":  # an amount of snow is only a way to it
            names.update(QUANTITIES["snow"].inputs)
    return names


def is_pair(value: Any) -> bool:
    """Return whether a keyword's value is meant as (lower, upper)."""
    return isinstance(value, tuple | list)


def number(keyword: str, value: Any) -> float:
    """Return a keyword's value, which is neither a name nor a DataArray, as a finite number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = math.nan if np.ma.is_masked(value) else value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise wrong_kind(keyword, value)
    is_neutral = keyword == "obukhov_length" and math.isinf(value)
    if not (math.isfinite(value) or is_neutral):
        raise InputError(
            f"`{keyword}={value}` is not finite. Pass a finite number, or leave it out."
        )
    return float(value)


def wrong_kind(keyword: str, value: Any) -> InputError:
    """Return the error for a value of the wrong type, with the way to pass several numbers."""
    units = f" in {INPUTS[keyword].units}" if keyword in INPUTS else ""
    pair = ", or a (lower, upper) pair of these" if keyword in PAIRED and is_pair(value) else ""
    got, hint = type(value).__name__, ""
    if is_pair(value):
        got = f"a list of {len(value)}"
    if is_pair(value) and units and value and all(isinstance(x, Real) for x in value):
        trials = f"{[float(x) for x in value]}, {{'trial': range({len(value)})}}"
        array = f"xr.DataArray({trials}, attrs={{'units': {INPUTS[keyword].units!r}}})"
        hint = f" For one result each, pass `{keyword}={array}`."
    elif is_pair(value) or getattr(value, "shape", None):
        hint = "<python> Wrap an array as xr.DataArray(values, dims=...).</python>"
    return InputError(
        f"`{keyword}=` takes a variable's name<python>, a DataArray</python> or a "
        f"number{units}{pair}, but got {got}.{hint}"
    )
