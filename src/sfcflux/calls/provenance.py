"""The attributes that say how a result was made. Each variable has them, to be saved alone."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.calls.outputs import Output
from sfcflux.core.model import Model
from sfcflux.version import __version__


def _plain(value: Any) -> Any:
    """Return an option's value as something that JSON can hold."""
    if isinstance(value, xr.DataArray):
        return f"DataArray {value.name!r}" if value.name else "DataArray"
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        named = {f.name: getattr(value, f.name) for f in fields(value) if f.init}
        return {"class": type(value).__name__, **_plain(named)}
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", None) or str(value)


def method_settings(model: Model) -> dict[str, Any]:
    """Return the settings of a model's method and functions."""
    method, functions = model.method, model.functions
    return {
        "method": method.name,
        "parameters": method.parameters,
        "functions": functions.stable if method.profiles else "none",
        "unstable": functions.unstable if method.profiles or not method.unstable else "none",
        "prandtl": functions.prandtl,
        "von_karman": functions.von_karman,
    }


def method_references(model: Model) -> tuple[str, ...]:
    """Return the papers behind them."""
    method, (stable, unstable) = model.method, model.functions.references
    if method.profiles:
        return method.reference, stable, unstable
    return method.reference, *([] if method.unstable else [unstable])


def provenance(
    *, method: str, functions: str, settings: Mapping[str, Any], references: Iterable[str]
) -> dict[str, str]:
    """Return the attributes."""
    return {
        "sfcflux_version": __version__,
        "sfcflux_method": method,
        "sfcflux_functions": functions,
        "sfcflux_settings": json.dumps(_plain(settings)),
        "references": "; ".join(dict.fromkeys("; ".join(references).split("; "))),
    }


def labelled(
    result: xr.Dataset, table: Mapping[str, Output], made: Mapping[str, str]
) -> xr.Dataset:
    """Give a new result the metadata of its `table`, and the provenance `made`."""
    for name, variable in result.data_vars.items():
        flagged = {"ancillary_variables": "flag"} if "flag" in result and name != "flag" else {}
        variable.attrs = table[str(name)].attrs | flagged | dict(made)
    result.attrs = {
        "Conventions": "CF-1.11",
        "title": "Surface-layer stability and turbulent fluxes",
        "source": f"sfcflux {__version__}",
        **made,
    }
    return result


def is_result(data: xr.DataArray | xr.Dataset) -> bool:
    """Return whether sfcflux made it."""
    return "sfcflux_version" in data.attrs
