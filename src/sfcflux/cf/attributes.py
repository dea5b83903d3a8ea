"""Attributes as text, and the CF conventions' marks of a coordinate, as cf-xarray lists them."""

from collections.abc import Hashable, Mapping
from functools import cache
from typing import Any

import xarray as xr

Attrs = Mapping[Any, Any]


def text(owner: xr.DataArray | xr.Variable | xr.Dataset | Attrs, attribute: str) -> str:
    """Return an attribute as trimmed text; empty where it is absent or ecCodes' "unknown"."""
    attrs: Any = owner if isinstance(owner, dict) else getattr(owner, "attrs", owner)
    value = str(attrs.get(attribute, "")).strip()
    return "" if value == "unknown" else value


@cache
def _criteria(kind: str) -> dict[str, set[str]]:
    from cf_xarray.criteria import coordinate_criteria

    return {key: {v.lower() for v in values} for key, values in coordinate_criteria[kind].items()}


def marked_as(kind: str, attrs: Attrs) -> bool:
    """Return whether an attribute marks a coordinate as "latitude", "longitude", "T" or "Z".

    >>> marked_as("latitude", {"units": "degrees_N"}), marked_as("T", {"axis": "Z"})
    (True, False)
    """
    criteria = _criteria(kind).items()
    return any(key in attrs and text(attrs, key).lower() in values for key, values in criteria)


def variables_of(data: xr.Dataset | xr.DataArray) -> Mapping[Hashable, xr.Variable]:
    """Return all the variables of a Dataset, or the coordinates of a DataArray."""
    return data.variables if isinstance(data, xr.Dataset) else data.coords.variables
