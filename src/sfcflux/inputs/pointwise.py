"""Fields that are worked out from others, point by point and only when their values are read."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core.reading import Reading
from sfcflux.inputs.fields import Field
from sfcflux.inputs.lazy import LazyArray, Window

#: A NumPy function of arrays that broadcast. It must pickle, so it is no lambda.
Formula = Callable[..., Any]


@dataclass(eq=False)
class _Deferred(LazyArray):
    """What dask would defer, for arrays that are in memory or still on disk."""

    formula: Formula
    variables: list[xr.Variable]
    dims: tuple[Hashable, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def read(self, window: Window) -> Any:
        part = dict(zip(self.dims, window, strict=True))
        parts = (variable.isel(part, missing_dims="ignore") for variable in self.variables)
        return self.formula(*(variable.set_dims(self.dims).values for variable in parts))


def pointwise(formula: Formula, *arrays: xr.DataArray, dtype: Any = np.float64) -> xr.DataArray:
    """Return `formula` of aligned arrays, with nothing read yet. It is dask's if one of them is."""
    fullest_first = sorted(arrays, key=lambda array: -array.ndim)
    sizes = {dim: size for array in fullest_first for dim, size in array.sizes.items()}
    variables = [array.variable.to_base_variable() for array in arrays]
    quiet = partial(_quietly, formula, np.dtype(dtype))
    if any(array.chunks is not None for array in arrays):
        lazy = xr.apply_ufunc(quiet, *variables, dask="parallelized", output_dtypes=[dtype])
        data = lazy.transpose(*sizes).data
    else:
        deferred = _Deferred(quiet, variables, (*sizes,), (*sizes.values(),), np.dtype(dtype))
        data = deferred.unread()
    coords: dict[Hashable, xr.Variable] = {}
    indexes: dict[Hashable, Any] = {}
    for array in fullest_first:
        lacking = [name for name in array.coords.variables if name not in coords]
        coords |= {name: array.coords.variables[name] for name in lacking}
        indexes |= {name: array.xindexes[name] for name in lacking if name in array.xindexes}
    variable = xr.Variable(tuple(sizes), data)
    return xr.DataArray(variable, xr.Coordinates(coords, indexes), name=arrays[0].name)


def _quietly(formula: Formula, dtype: np.dtype[Any], *arrays: Any) -> Any:
    with np.errstate(all="ignore"):
        values = np.asarray(formula(*arrays), dtype)
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()


def derived(formula: Formula, *fields: Field, source: str = "", units: str = "") -> Field:
    """Return the field that `formula` gives from the SI values of `fields`.

    By default it is reported with the source and the units of the first.
    """
    first = fields[0]
    arrays = [xr.DataArray(f.data) if isinstance(f.data, float) else f.data for f in fields]
    data = pointwise(partial(_of_si, formula, [f.reading() for f in fields]), *arrays)
    return Field(
        data=float(data) if all(isinstance(f.data, float) for f in fields) else data,
        source=source or first.source,
        units=units or first.units,
        given=first.given,
        assumed=first.assumed,
    )


def _of_si(formula: Formula, readings: list[Reading], *arrays: Any) -> Any:
    return formula(*map(Reading.to_si, readings, arrays))


def in_si(found: Field) -> xr.DataArray | float:
    """Return the SI values of a field, with NaN at its gaps."""
    return derived(np.asarray, found).data
