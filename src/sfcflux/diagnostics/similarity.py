"""The papers' curves: ζ and the transfer coefficients against Ri_b."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core import flags
from sfcflux.core.diagnose import diagnose
from sfcflux.core.model import Model
from sfcflux.core.one_level import solve_level
from sfcflux.core.reading import Inputs
from sfcflux.core.state import Layer, Solution, State
from sfcflux.diagnostics.arguments import as_array, check_not_crossed, listed_values
from sfcflux.errors import InputError
from sfcflux.inputs import Field, Survey
from sfcflux.results import blocks
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import (
    describe_field,
    method_references,
    method_settings,
    provenance,
)
from sfcflux.schemes.function_sets import BothSides
from sfcflux.schemes.methods.registry import method_and_functions
from sfcflux.schemes.user_functions import StabilityFunctions

_OUTPUTS = ("zeta", "fm", "fh", "cd", "ch", "flag")


def _curves(inputs: Inputs, model: Model) -> dict[str, Any]:
    """Solve dry air in a wind of 1 m/s, or in a calm where Ri_b is infinite."""
    names = "rib", "wind_height", "z0", "z0h"
    rib, z, z0, z0h = (inputs[name] for name in names)
    calm = np.isinf(rib)
    flag = inputs.flag(*names) | flags.flag_where(calm, flags.CALM)
    state = State(flag=flag | flags.flag_where((z <= z0) | (z <= z0h), flags.IMPLAUSIBLE_INPUT))
    level = Solution(np.nan, (np.nan,) * 3, 1.0 * ~calm, 0.0, 0.0, (z, z, z), (z0, z0h, z0h))
    parts = np.where(calm, np.copysign(1.0, rib), rib), 0.0
    return diagnose(
        inputs, model, Layer(state, solve_level(inputs, model, state, level, rib, parts))
    )


def _fields(named: dict[str, Any]) -> dict[str, Field]:
    """Return the fields of `similarity`. Bare arrays broadcast as in NumPy."""
    arrays = {
        name: as_array(name, value)
        for name, value in named.items()
        if not isinstance(value, xr.DataArray) and (name == "rib" or not isinstance(value, Real))
    }
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError as error:
        raise InputError(
            f"rib, height, z0 and z0h must be numbers, DataArrays or arrays of one shape: {error}"
        ) from error
    axis, no_data = None, Survey(xr.Dataset())
    if len(shape) == 1 and "rib" in arrays and arrays["rib"].shape == shape:
        labels = listed_values(no_data, "rib", arrays["rib"], "1")
        axis = [("rib", labels, FLUXES["rib"].attrs)]
    for name, array in arrays.items():
        whole = np.broadcast_to(array.to_numpy(), shape)
        named[name] = xr.DataArray(whole, axis, name=name, attrs=array.attrs)
    fields = {
        name: no_data.argument(name, value, "1" if name == "rib" else "m")
        for name, value in named.items()
    }
    bare = {name: fields[name] for name in arrays}
    check_not_crossed(bare, {name: found for name, found in fields.items() if name not in bare})
    fields["wind_height"] = fields.pop("height")
    return fields


def similarity(
    rib: Any,
    *,
    height: Any,
    z0: Any,
    z0h: Any = None,
    method: Any = None,
    functions: str | StabilityFunctions | BothSides | None = None,
    unstable: str | None = None,
) -> xr.Dataset:
    """Return ζ and the transfer coefficients for given Ri_b, at one level and without a gust.

    Parameters
    ----------
    rib
        The plain bulk Richardson number g z Δθv/(θv U²): a number, an array or a DataArray.
    height, z0, z0h
        The level and the roughness lengths [m], likewise. `z0h` is `z0` unless given.
    method, functions, unstable
        As for ``ds.sfcflux.fluxes()``.

    Returns
    -------
    xarray.Dataset
        ``zeta``, ``fm`` = C_D/C_DN, ``fh`` = C_H/C_HN, ``cd``, ``ch`` and ``flag``. A plain list
        of Ri_b becomes the dimension ``rib``.

    Examples
    --------
    With φ = 1 + 5ζ and z0h = z0, ζ = Ri_b ln(z/z0)/(1 - 5 Ri_b (1 - z0/z)):

    >>> round(float(similarity(0.1, height=10, z0=1e-3, functions="dyer1974").zeta), 4)
    1.8419
    """
    chosen, relations = method_and_functions(method, functions, unstable)
    model = Model(method=chosen, functions=relations)
    if chosen.free_flow or chosen.known_fluxes:
        raise InputError(
            f"The method {chosen.name!r} needs more than Ri_b, so it has no such curve. Use "
            "ds.sfcflux.fluxes(), or method='iterative' with any functions=."
        )
    fields = _fields({"rib": rib, "height": height, "z0": z0, "z0h": z0 if z0h is None else z0h})
    dtypes = {name: FLUXES[name].dtype or np.float64 for name in _OUTPUTS}
    result = blocks.run(partial(_curves, model=model), fields, dtypes, xr.Dataset())
    inputs = {name: describe_field(found) for name, found in fields.items()}
    made = provenance(
        method=chosen.name,
        functions=method_settings(model)["functions"],
        settings=method_settings(model) | {"inputs": inputs},
        references=method_references(model),
    )
    return labelled(result, xr.Dataset(), FLUXES, made)
