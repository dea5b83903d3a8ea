"""The papers' curves: ζ and the transfer coefficients against Ri_b."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.calls import blocks
from sfcflux.calls.outputs import FLUXES
from sfcflux.calls.plan import describe_field
from sfcflux.calls.provenance import labelled, provenance
from sfcflux.errors import InputError
from sfcflux.inputs import Field, Request
from sfcflux.inputs.arguments import argument
from sfcflux.methods import registry
from sfcflux.methods.applying import one_level_solution
from sfcflux.methods.record import Recipe
from sfcflux.physics import flags
from sfcflux.physics.arrays import Values, select
from sfcflux.physics.column import Column, Lengths, fixed
from sfcflux.physics.screening import Screen
from sfcflux.physics.user_functions import StabilityFunctions

_OUTPUTS = ("zeta", "fm", "fh", "cd", "ch", "flag")


@dataclass(frozen=True)
class _Curves:
    recipe: Recipe

    def __call__(self, screen: Screen) -> list[Values]:
        rib, z = screen.spread(screen.take("rib")), screen.take("wind_height")
        z0, z0h = screen.take("z0"), screen.take("z0h")
        screen.mark((z <= z0) | (z <= z0h), flags.IMPLAUSIBLE_INPUT)
        calm = np.isinf(rib)
        screen.mark(calm, flags.CALM)
        column = Column(
            wind=np.where(calm, 0.0, 1.0),
            heat=select(calm, np.sign(rib), rib),
            moisture=0.0,
            z_u=z,
            z_t=z,
            z_q=z,
            patches=fixed(Lengths(z0, z0h, z0h)),
            usable=screen.sound,
        )
        zeta, f_m, f_h, _, flag = one_level_solution(column, self.recipe)
        k, prandtl = self.recipe.functions.von_karman, self.recipe.functions.prandtl
        momentum, heat = np.log(z / z0) / f_m, prandtl * np.log(z / z0h) / f_h
        values = [
            zeta,
            momentum * momentum,
            momentum * heat,
            k * k / (f_m * f_m),
            k * k / (f_m * f_h),
        ]
        return [*values, flag | screen.flag]


def _fields(named: dict[str, Any]) -> dict[str, Field]:
    """Return the fields of `similarity`. Bare arrays broadcast as in NumPy."""
    try:
        bare = {
            name: np.asarray(value, dtype=float)
            for name, value in named.items()
            if not isinstance(value, xr.DataArray) and (np.ndim(value) or name == "rib")
        }
        shape = np.broadcast_shapes(*(array.shape for array in bare.values()))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"rib, height, z0 and z0h must be numbers, DataArrays or arrays of one shape: {error}"
        ) from error
    along_rib = len(shape) == 1 and "rib" in bare and bare["rib"].shape == shape
    for name, array in bare.items():
        whole = np.broadcast_to(array, shape)
        axis = [("rib", bare["rib"], FLUXES["rib"].attrs)] if along_rib else None
        named[name] = xr.DataArray(whole, axis, name=name)
    grid, fields = xr.Dataset(), {}
    for name, value in named.items():
        fields[name] = argument(grid, Request(), name, value, "1" if name == "rib" else "m")
        if isinstance(data := fields[name].data, xr.DataArray):
            grid[f"_{name}"] = data.reset_coords(drop=True)
    fields["wind_height"] = fields.pop("height")
    return fields


def similarity(
    rib: Any,
    *,
    height: Any,
    z0: Any,
    z0h: Any = None,
    method: Any = None,
    functions: str | StabilityFunctions | None = None,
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
    recipe = registry.recipe(method, functions, unstable)
    if recipe.method.free_flow or recipe.method.known_fluxes:
        raise InputError(
            f"The method {recipe.method.name!r} needs more than Ri_b, so it has no such curve. Use "
            "ds.sfcflux.fluxes(), or method='iterative' with any functions=."
        )
    fields = _fields({"rib": rib, "height": height, "z0": z0, "z0h": z0 if z0h is None else z0h})
    dtypes = {name: FLUXES[name].dtype or np.float64 for name in _OUTPUTS}
    result = blocks.run(_Curves(recipe), fields, dtypes, xr.Dataset())
    inputs = {name: describe_field(found) for name, found in fields.items()}
    made = provenance(
        method=recipe.method.name,
        functions=recipe.settings["functions"],
        settings=recipe.settings | {"inputs": inputs},
        references=recipe.references,
    )
    return labelled(result, FLUXES, made)
