"""The weight of each point: the area that it stands for."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.calls.arguments import in_units
from sfcflux.cf import find_latitude, find_longitude, time_dims
from sfcflux.errors import InputError
from sfcflux.inputs import Request
from sfcflux.inputs.arguments import argument
from sfcflux.inputs.values import plain_numbers
from sfcflux.statistics.grid import matched

Floats = NDArray[np.float64]

_AREA_NAMES = ("cell_area", "areacella", "areacello")
_EQUAL = None, "equal"


def point_weights(
    values: xr.DataArray, grid: xr.Dataset, weights: xr.DataArray | bool | None
) -> tuple[xr.Variable | None, str]:
    """Return the weights that the option selects (None if equal), and their description."""
    if weights is False:
        return _EQUAL
    if weights is None or weights is True:
        return _area_weights(values, grid)
    if not isinstance(weights, xr.DataArray) or weights.dtype.kind not in "fiub":
        raise InputError(
            "weights must be a numeric DataArray, such as ds['cell_area'], or False for equal "
            f"weights; got {getattr(weights, 'dtype', weights)!r} ({type(weights).__name__})."
        )
    return matched(
        _numbers(weights, grid), values, "weights"
    ), f"given ({weights.name or 'unnamed'})"


def _numbers(weights: xr.DataArray, grid: xr.Dataset) -> xr.DataArray:
    """Return weights as any input is read: unpacked, and with NaN at their gaps."""
    plain = plain_numbers(weights, str(weights.name or "weights"), "weights")
    # Only their ratios count, so any units will do.
    return in_units(argument(grid, Request(), "weights", plain.assign_attrs(units="m2"), "m2"))


def _area_weights(values: xr.DataArray, grid: xr.Dataset) -> tuple[xr.Variable | None, str]:
    areas: list[Hashable] = [name for name in _AREA_NAMES if name in grid.variables]
    areas += [n for n, v in grid.variables.items() if v.attrs.get("standard_name") == "cell_area"]
    if areas:
        return matched(_numbers(grid[areas[0]], grid), values, repr(areas[0])), str(areas[0])

    latitude, longitude = find_latitude(grid), find_longitude(grid)
    if latitude is None or latitude.ndim == 0:
        return _EQUAL
    times = time_dims(grid)
    space = [dim for dim in latitude.dims if dim not in times]
    lat = matched(latitude, values, repr(latitude.name))
    if longitude is None or not set(longitude.dims) & set(space):
        if space and lat.ndim == 1 and (longitude is not None or latitude.name in space):
            return _apply(_cosine, [lat], space), f"cos({latitude.name})"
        return _EQUAL

    pair = [lat, matched(longitude, values, repr(longitude.name))]
    names = f"{latitude.name} and {longitude.name}"
    if len(space) == 2:
        return _apply(_curvilinear_areas, pair, space), f"areas estimated from {names}"
    if lat.ndim == 1:
        return _apply(_listed_areas, pair, space), f"areas if {names} form rows, else equal"
    return _EQUAL  # several drifting stations


def _apply(
    estimate: Callable[..., Floats], angles: Sequence[xr.Variable], space: Sequence[Hashable]
) -> xr.Variable | None:
    """Apply `estimate` to whole horizontal fields of `angles`, lazily if they are lazy."""
    if any(angle.size == 0 for angle in angles):
        return None
    sizes = {dim: angles[0].sizes[dim] for dim in space}
    angles = [angle.astype(float).set_dims({**angle.sizes, **sizes}) for angle in angles]
    return xr.apply_ufunc(
        estimate,
        *(angle.chunk(dict.fromkeys(space, -1)) if angle.chunks else angle for angle in angles),
        input_core_dims=[space] * len(angles),
        output_core_dims=[space],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )


def _cosine(latitude: Floats) -> Floats:
    if (np.abs(latitude) > 90.001).any():
        raise InputError(
            f"The latitude reaches {np.nanmax(np.abs(latitude)):g}, so it cannot be in degrees. "
            "Correct it, or pass weights=False or weights=<cell areas>."
        )
    return np.cos(np.radians(np.clip(latitude, -90, 90)))


def _curvilinear_areas(latitude: Floats, longitude: Floats) -> Floats:
    """Return cell areas on the unit sphere from 2-D centres; ones if they span no area."""
    if min(latitude.shape) < 2:
        return np.ones(latitude.shape)
    radius, angle = _cosine(latitude), np.radians(longitude)
    position = np.stack(
        [radius * np.cos(angle), radius * np.sin(angle), np.sin(np.radians(latitude))], axis=-1
    )
    areas = np.linalg.norm(np.cross(*np.gradient(position, axis=(0, 1))), axis=-1)
    if not (areas > 0).any():
        return np.ones(latitude.shape)
    return np.where(np.isnan(areas), np.nanmedian(areas), areas)


def _listed_areas(latitude: Floats, longitude: Floats) -> Floats:
    """Return relative areas of points listed along one dim.

    Evenly filled rows are a reduced grid, and points that share rows and columns are part of a
    regular one. Others are stations or a mesh, and count equally.
    """
    rows, row_of = np.unique(latitude, return_inverse=True)
    if not 1 < rows.size <= latitude.size / 3 or np.isnan(latitude + longitude).any():
        return np.ones(latitude.shape)
    by_row = np.split(longitude[np.argsort(row_of)], np.cumsum(np.bincount(row_of))[:-1])
    widths = np.array([_even_spacing(row) for row in by_row])
    known = np.isfinite(widths)
    if np.isinf(widths).any() or not known.any():
        regular = np.unique(longitude).size <= longitude.size / 2
        return _cosine(latitude) if regular else np.ones(latitude.shape)
    gaps = np.diff(rows)
    heights = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    return (_cosine(rows) * heights * np.interp(rows, rows[known], widths[known]))[row_of]


def _even_spacing(longitudes: NDArray[Any]) -> float:
    """Return the spacing of an arc of longitudes: inf if uneven, NaN if too short to tell."""
    around = np.unique(longitudes % 360)
    if around.size < 3:
        return np.nan
    gaps = np.sort(np.diff(around, append=around[0] + 360))[:-1]
    return float(gaps.mean()) if gaps[-1] < 1.1 * gaps[0] else np.inf
