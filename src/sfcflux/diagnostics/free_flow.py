"""The stratification of the air above the boundary layer, from a profile."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core.screening import BOUNDS
from sfcflux.diagnostics.arguments import as_array, check_not_crossed, in_units
from sfcflux.errors import InputError, warn
from sfcflux.formulas import boundary_layer
from sfcflux.inputs import Field, Survey, aligned_fields
from sfcflux.results.outputs import FREE_FLOW_FREQUENCY
from sfcflux.results.provenance import provenance

#: A profile may reach the mesosphere, where θ [K] is far above any near the surface.
_HIGHEST_THETA = 3e4


def _field(name: str, value: Any, si: str, grid: xr.Dataset, dims: Any = None) -> Field:
    """Return an argument's field. A bare array takes the last of `dims`, as in NumPy."""
    if not isinstance(value, xr.DataArray | str | Real):
        value = as_array(name, value)
        if dims is not None and value.ndim:
            dims = dims[-value.ndim :]
            if value.shape != tuple(grid.sizes[dim] for dim in dims):
                raise InputError(
                    f"{name} has the shape {value.shape}, which does not fit theta's "
                    f"{dict(grid.sizes)}. Put the levels last, or pass DataArrays."
                )
            value = xr.DataArray(value.data, dims=dims, name=name, attrs=value.attrs)
    return Survey(grid).argument(name, value, si)


def _frequency(theta: Any, height: Any, top: Any) -> Any:
    lowest, highest = BOUNDS["potential_temperature"].lowest, _HIGHEST_THETA
    if np.any(bad := (theta < lowest) | (theta > highest)):
        warn(
            f"Some of theta is outside {lowest:g} to {highest:g} K and is left out. A likely cause "
            "is degrees Celsius labelled as kelvin, or a fill value."
        )
    with np.errstate(all="ignore"):
        return boundary_layer.mean_frequency(np.where(bad, np.nan, theta), height, top)


def free_flow_frequency(
    theta: Any, height: Any, boundary_layer_height: Any, *, dim: Hashable | None = None
) -> xr.DataArray:
    """Return the Brunt-Väisälä frequency N of the air above the boundary layer.

    Parameters
    ----------
    theta
        Potential temperature [K] on levels: a DataArray, or an array with its levels last.
    height
        The levels' heights above the ground [m], likewise, or the name of a coordinate of `theta`.
    boundary_layer_height
        h [m]: a number, or one for each profile.
    dim
        The dimension of the levels, if it is not the only one that `height` adds to h.

    Returns
    -------
    xarray.DataArray
        N [1/s], lazy if an input is. It is NaN where the levels do not reach from h to 2h.

    Notes
    -----
    N^4 is the mean of (g/θ dθ/dz)^2 from h to 2h, with θ linear between levels and g/θ taken at h.
    Unstable layers count as neutral. N and h depend on each other: start from a guess and alternate
    this function with ``boundary_layer()``.

    References
    ----------
    Zilitinkevich, Esau and Baklanov (2007), Q. J. R. Meteorol. Soc. 133, 265, doi:10.1002/qj.27.

    Examples
    --------
    >>> n = free_flow_frequency([280.0, 283.0], [200.0, 1200.0], 200.0)
    >>> round(float(n), 5)  # the square root of 9.80665 / 280 * 0.003
    0.01025
    """
    fields = {"theta": _field("theta", theta, "K", xr.Dataset())}
    grid = in_units(fields["theta"]).to_dataset(name="theta")
    dims = grid["theta"].dims
    is_bare = not isinstance(height, xr.DataArray | str)
    whole = not is_bare or as_array("height", height).ndim == len(dims) or dim not in dims
    fields["height"] = _field("height", height, "m", grid, dims if whole else (dim,))
    last = next(reversed(getattr(fields["height"].data, "dims", ())), None)
    columns = tuple(d for d in dims if d != (last if dim is None else dim))
    fields["h"] = _field("boundary_layer_height", boundary_layer_height, "m", grid, columns)
    check_not_crossed({"boundary_layer_height": fields["h"]}, fields)
    arrays = map(in_units, aligned_fields(fields).values())
    theta, height, top = (array if array.chunks else array.compute() for array in arrays)
    candidates = [d for d in height.dims if d in theta.dims and d not in top.dims]
    if dim is None and len(candidates) == 1:
        dim = candidates[0]
    if dim not in candidates:
        raise InputError(
            f"Cannot tell along which dimension the levels run: theta has {theta.dims}, height has "
            f"{height.dims} and boundary_layer_height has {top.dims}. Pass it as dim=."
        )
    levels = [a.chunk({dim: -1}) if a.chunks else a for a in (theta, height)]
    frequency = xr.apply_ufunc(
        _frequency,
        *levels,
        top,
        input_core_dims=[[dim], [dim], []],
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=True,
    )
    made = provenance(
        method="free_flow_frequency",
        functions="none",
        settings={},
        references=[boundary_layer.REFERENCE],
    )
    frequency.attrs = FREE_FLOW_FREQUENCY.attrs | made
    return frequency.rename(FREE_FLOW_FREQUENCY.name)
