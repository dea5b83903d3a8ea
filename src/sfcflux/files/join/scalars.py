"""Scalar coordinates, which say where a variable is. CMIP calls both 2 m and 10 m `height`."""

from collections import defaultdict
from collections.abc import Collection, Hashable
from typing import Any

import xarray as xr

from sfcflux.cf import conversion, is_height, text
from sfcflux.errors import InputError
from sfcflux.files.join.static import is_invariant
from sfcflux.files.join.variables import Variables
from sfcflux.files.labels import is_member, is_position, is_station
from sfcflux.files.relevance import possible_inputs


def height_coordinate(metres: float) -> tuple[str, xr.Variable]:
    """Return the name and the variable of a scalar height.

    >>> height_coordinate(1.5)[0], height_coordinate(10.0)[0]
    ('height_1.5m', 'height_10m')
    """
    attrs = {"standard_name": "height", "units": "m", "positive": "up"}
    return f"height_{metres:g}m", xr.Variable((), float(metres), attrs)


def _is_one_height(name: Hashable, variable: xr.Variable) -> bool:
    is_number = variable.size == 1 and variable.dtype.kind in "iuf"
    return is_number and is_height(name, variable.attrs)


def with_scalar_heights(ds: xr.Dataset) -> xr.Dataset:
    """Turn height dimensions of length 1, as CDO writes them, into scalar coordinates."""
    for dim in [d for d in ds.dims if d in ds.coords and _is_one_height(d, ds.variables[d])]:
        users = [name for name in ds.data_vars if dim in ds.variables[name].dims]
        ds = ds.isel({dim: 0})
        for name in ds.data_vars:
            encoding = ds.variables[name].encoding
            listed = [*encoding.get("coordinates", "").split(), *([dim] if name in users else [])]
            encoding["coordinates"] = " ".join(map(str, listed))
    return ds


def own_scalars(ds: xr.Dataset) -> dict[Hashable, dict[Hashable, Any]]:
    """Return the values of each data variable's scalar coordinates, other than dates and places.

    A variable has those that its `coordinates` attribute names, and those that no variable names,
    unless these are several heights.
    """
    values = {
        name: float(f"{v.values.item():.7g}") if v.dtype.kind == "f" else v.values.item()
        for name, v in ds.coords.variables.items()
        if not v.dims and v.dtype.kind in "iufUS" and not is_position(name, v.attrs)
    }
    values = {name: value for name, value in values.items() if value == value and name != "expver"}
    named = {n: ds.variables[n].encoding.get("coordinates", "").split() for n in ds.data_vars}
    heights = {name for name in values if _is_one_height(name, ds.variables[name])}
    unclaimed = set(values).difference(*named.values()) - (heights if len(heights) > 1 else set())
    return {
        name: {key: value for key, value in values.items() if key in listed or key in unclaimed}
        for name, listed in named.items()
    }


def scalar_values(variables: Variables) -> dict[Hashable, dict[Hashable, set[Any]]]:
    """Return, for each scalar coordinate, the values that each variable has been given at."""
    values: dict[Hashable, dict[Hashable, set[Any]]] = defaultdict(lambda: defaultdict(set))
    for name, variable in variables.items():
        for piece in variable.pieces:
            for scalar, value in piece.scalars.items():
                values[scalar][name].add(value)
    return values


def identifies_source(name: Hashable, attrs: dict[Any, Any]) -> bool:
    """Return whether a coordinate says where or whose the values are, so that files must agree."""
    return any(test(name, attrs) for test in (is_position, is_height, is_member, is_station))


def separate_scalars(
    variables: Variables, dims: Collection[Hashable]
) -> dict[Hashable, xr.Variable]:
    """Take apart each scalar coordinate that differs from variable to variable.

    Heights become a coordinate for each value, which are returned. Inputs of different members or
    stations are an error. Any other, such as a depth, becomes an attribute of its variables. So
    it is with a scalar that has the name of one of `dims`, in the variables not stacked along it.
    """
    coords: dict[Hashable, xr.Variable] = {}
    for scalar, every in scalar_values(variables).items():
        unstacked = (name for name, each in variables.items() if scalar not in each.stacked)
        given = {name: every[name] for name in unstacked if name in every}
        changes_with_time = any(len(values) > 1 for values in given.values())
        is_common = changes_with_time or len(set().union(*given.values())) == 1
        if scalar not in variables or (is_common and scalar not in dims):
            continue
        own = {name: next(iter(values)) for name, values in given.items() if len(values) == 1}
        coordinate = variables.pop(scalar)
        to_metres = conversion(text(coordinate.attrs, "units") or "m", "m")
        if is_height(scalar, coordinate.attrs) and to_metres:
            if coordinate.clash:
                raise coordinate.clash
            for name, value in own.items():
                label, coords[label] = height_coordinate(value * to_metres[0])
                variables[name].coordinates[label] = None
            continue
        if identifies_source(scalar, coordinate.attrs):
            _require_one_source(scalar, own, variables)
        for name, value in own.items():
            variables[name].attrs.setdefault(scalar, value)
    return coords


def _require_one_source(scalar: Hashable, own: dict[Hashable, Any], variables: Variables) -> None:
    inputs = possible_inputs({name: variable.attrs for name, variable in variables.items()})
    users = {own[n]: n for n in own if n in inputs and not is_invariant(n, variables[n])}
    if len(users) > 1:
        (one, first), (other, second), *_ = users.items()
        raise InputError(
            f"{first!r} in {variables[first].pieces[0].file()} is of {scalar} {one!r}, but "
            f"{second!r} in {variables[second].pieces[0].file()} is of {scalar} {other!r}. "
            f"Give the files of one {scalar}, or all variables for each."
        )
