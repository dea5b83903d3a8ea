"""The papers' curves: ζ and the transfer coefficients against Ri_b, or the reverse."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core import flags
from sfcflux.core.diagnose import diagnose
from sfcflux.core.exact import with_fluxes
from sfcflux.core.model import Model
from sfcflux.core.one_level import solve_level
from sfcflux.core.profiles import gradient_ratios
from sfcflux.core.reading import Inputs
from sfcflux.core.solver.integrals import gradient, integral
from sfcflux.core.state import HEAT, MOMENTUM, Layer, Solution, State
from sfcflux.diagnostics.arguments import as_array, check_not_crossed, listed_values
from sfcflux.errors import InputError
from sfcflux.formulas import Values
from sfcflux.inputs import Field, Survey
from sfcflux.results import blocks
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import FLUXES, GRADIENTS, PROFILE
from sfcflux.results.provenance import (
    describe_field,
    method_references,
    method_settings,
    provenance,
)
from sfcflux.schemes.function_sets import BothSides
from sfcflux.schemes.methods.registry import method_and_functions
from sfcflux.schemes.tables import LARGEST_ZETA
from sfcflux.schemes.user_functions import StabilityFunctions

_Outputs = dict[str, Values]
#: The outputs that need a level, and those that follow from ζ alone.
_AT_A_LEVEL = ("fm", "fh", "cd", "ch")
_LOCAL = ("phi_m", "phi_h", "prandtl_number", "gradient_richardson", "flux_richardson")
_TABLE = FLUXES | PROFILE | GRADIENTS
#: The depth, as a share of its height, of a layer whose differences stand for the gradients.
_THIN = 1e-4


def _state(inputs: Inputs) -> State:
    """Return a state that has only the flag of the arguments."""
    z, flag = inputs["wind_height"], inputs.flag(*inputs.readings)
    too_low = (z <= inputs["z0"]) | (z <= inputs["z0h"])
    return State(flag=flag | flags.flag_where(too_low, flags.IMPLAUSIBLE_INPUT))


def _solved(
    inputs: Inputs, model: Model, rib: Values, z: Values, z0: Values, z0h: Values
) -> _Outputs:
    """Solve dry air in a wind of 1 m/s, or in a calm where Ri_b is infinite."""
    calm, state = np.isinf(rib), _state(inputs)
    state.flag |= flags.flag_where(calm, flags.CALM)
    level = Solution(np.nan, (np.nan,) * 3, 1.0 * ~calm, 0.0, 0.0, (z, z, z), (z0, z0h, z0h))
    parts = np.where(calm, np.copysign(1.0, rib), rib), 0.0
    return diagnose(
        inputs, model, Layer(state, solve_level(inputs, model, state, level, rib, parts))
    )


def _at_zeta(inputs: Inputs, model: Model, zeta: Values, flag: Values) -> _Outputs:
    """Return what follows from ζ, with or without a surface."""
    functions, z, z0, z0h = model.functions, *(inputs[n] for n in ("wind_height", "z0", "z0h"))
    phi_m, phi_h = (gradient(functions, which, zeta) for which in (MOMENTUM, HEAT))
    momentum = integral(functions, MOMENTUM, zeta, 1.0, z0 / z)
    heat = integral(functions, HEAT, zeta, 1.0, z0h / z)
    state = State(flag=flag | flags.flag_where(functions.outside(zeta), flags.OUTSIDE_VALID_RANGE))
    without_turbulence = flags.flag_where(abs(zeta) > LARGEST_ZETA, flags.NO_TURBULENT_SOLUTION)
    level = Solution(
        zeta, (momentum, heat, heat), 1.0, 0.0, 0.0, (z, z, z), (z0, z0h, z0h), without_turbulence
    )
    outputs = diagnose(inputs, model, Layer(state, with_fluxes(state, model, level)))
    values = gradient_ratios(zeta, phi_m, phi_h)
    values |= {"phi_m": phi_m, "phi_h": phi_h, "rib": zeta * heat / momentum**2}
    return outputs | {
        n: np.where(np.isfinite(outputs["zeta"]), x, np.nan) for n, x in values.items()
    }


def _curves(inputs: Inputs, model: Model) -> _Outputs:
    if "rib" in inputs:
        return _solved(inputs, model, *(inputs[n] for n in ("rib", "wind_height", "z0", "z0h")))
    if "zeta" in inputs:
        return _at_zeta(inputs, model, inputs["zeta"], _state(inputs).flag)
    # Across a thin layer Ri_b is the gradient number over the depth, so the same solver serves.
    top, bottom = np.exp(_THIN / 2), np.exp(-_THIN / 2)
    rib = inputs["gradient_richardson"] * (top / _THIN)
    thin = _solved(inputs, model, rib, top, bottom, bottom)
    return _at_zeta(inputs, model, thin["zeta"] / top, thin["flag"] & ~flags.SEVERAL_SOLUTIONS)


def _fields(known: str, named: dict[str, Any]) -> dict[str, Field]:
    """Return the fields of `similarity`. Bare arrays broadcast as in NumPy."""
    arrays = {
        name: as_array(name, value)
        for name, value in named.items()
        if not isinstance(value, xr.DataArray) and (name == known or not isinstance(value, Real))
    }
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError as error:
        raise InputError(
            f"{', '.join(named)} must be numbers, DataArrays or arrays of one shape: {error}"
        ) from error
    axis, no_data = None, Survey(xr.Dataset())
    if len(shape) == 1 and known in arrays and arrays[known].shape == shape:
        labels = listed_values(no_data, known, arrays[known], "1")
        axis = [(known, labels, _TABLE[known].attrs)]
    for name, array in arrays.items():
        whole = np.broadcast_to(array.to_numpy(), shape)
        named[name] = xr.DataArray(whole, axis, name=name, attrs=array.attrs)
    fields = {
        name: no_data.argument(name, value, "1" if name == known else "m")
        for name, value in named.items()
    }
    bare = {name: fields[name] for name in arrays}
    check_not_crossed(bare, {name: found for name, found in fields.items() if name not in bare})
    return {"wind_height" if name == "height" else name: found for name, found in fields.items()}


def similarity(
    rib: Any = None,
    *,
    zeta: Any = None,
    gradient_richardson: Any = None,
    height: Any = None,
    z0: Any = None,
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
    zeta, gradient_richardson
        Either may take the place of `rib`. They need no method, and the level only for ``rib`` and
        the coefficients.
    height, z0, z0h
        The level and the roughness lengths [m], likewise. `z0h` is `z0` unless given.
    method, functions, unstable
        As for ``ds.sfcflux.fluxes()``.

    Returns
    -------
    xarray.Dataset
        ``zeta``, ``fm`` = C_D/C_DN, ``fh`` = C_H/C_HN, ``cd``, ``ch`` and ``flag``. From ζ or
        the gradient number also ``rib``, ``phi_m``, ``phi_h``, ``prandtl_number``,
        ``gradient_richardson`` and ``flux_richardson``. A plain list becomes a dimension, with the
        name of its argument.

    Examples
    --------
    With φ = 1 + 5ζ and z0h = z0, ζ = Ri_b ln(z/z0)/(1 - 5 Ri_b (1 - z0/z)):

    >>> round(float(similarity(0.1, height=10, z0=1e-3, functions="dyer1974").zeta), 4)
    1.8419
    >>> round(float(similarity(gradient_richardson=0.1, functions="dyer1974").zeta), 4)
    0.2
    """
    chosen, relations = method_and_functions(method, functions, unstable)
    model = Model(method=chosen, functions=relations)
    if chosen.free_flow or chosen.known_fluxes:
        raise InputError(
            f"The method {chosen.name!r} needs more than Ri_b, so it has no such curve. Use "
            "ds.sfcflux.fluxes(), or method='iterative' with any functions=."
        )
    offered = {"rib": rib, "zeta": zeta, "gradient_richardson": gradient_richardson}
    given = {name: value for name, value in offered.items() if value is not None}
    if len(given) != 1:
        raise InputError("Pass one of rib=, zeta= and gradient_richardson=.")
    [known], names = given, ["zeta"]
    if rib is None and not chosen.exact:
        raise InputError(
            f"The method {chosen.name!r} leads from Ri_b to ζ, but {known}= needs only the "
            "stability functions. Leave method= out, and pass functions=."
        )
    if any(each is not None for each in (rib, height, z0, z0h)):
        if height is None or z0 is None:
            raise InputError("Ri_b and the coefficients need both height= and z0=, in metres.")
        given |= {"height": height, "z0": z0, "z0h": z0 if z0h is None else z0h}
        names = ["rib", "zeta", *_AT_A_LEVEL] if rib is None else ["zeta", *_AT_A_LEVEL]
    names += [*_LOCAL, "flag"] if rib is None else ["flag"]
    # An argument may be another curve's output, whose axis bears the name of one of ours.
    for name, value in given.items():
        if clashing := {*getattr(value, "coords", ())} & {*names}:
            given[name] = value.rename({each: f"given_{each}" for each in clashing})
    fields = _fields(known, given)
    axis = getattr(fields[known].data, "dims", ())
    dtypes = {name: _TABLE[name].dtype or np.float64 for name in names if name not in axis}
    result = blocks.run(partial(_curves, model=model), fields, dtypes, xr.Dataset())
    inputs = {name: describe_field(found) for name, found in fields.items()}
    made = provenance(
        method=chosen.name,
        functions=method_settings(model)["functions"],
        settings=method_settings(model) | {"inputs": inputs},
        references=method_references(model),
    )
    return labelled(result, xr.Dataset(), _TABLE, made)
