"""Whether two arrays lie on the same points, and the order that makes them do so."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf.position import is_latitude, is_longitude
from sfcflux.cf.times import is_time
from sfcflux.errors import InputError

#: GRIB 1 holds thousandths of a degree, so that two deliveries of one grid differ by 0.001.
_GRIB_ROUNDING = 0.002
#: Coordinates written with two decimals are still the same, on a grid that is coarse enough.
_COARSEST_ROUNDING = 0.01
_SHARE_OF_SPACING = 0.02


def same_labels(name: Hashable, ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Return whether two coordinates agree but for rounding, or whole turns of a longitude."""
    if dict(ours.sizes) != dict(theirs.sizes):
        return False
    a, b = ours.values, theirs.transpose(*ours.dims).values
    if a.dtype.kind not in "iuf" or b.dtype.kind not in "iuf":
        try:
            return bool(np.all((a == b) | (pd.isna(a) & pd.isna(b))))
        except TypeError:  # dates of different calendars
            return False
    if np.array_equal(a, b):
        return True
    gap = a.astype(float) - b
    if is_longitude(name, ours.attrs):
        gap = (gap + 180) % 360 - 180
    return bool(np.all((abs(gap) <= _tolerance(name, ours)) | (np.isnan(a) & np.isnan(b))))


def label_order(
    name: Hashable, ours: xr.Variable, theirs: xr.Variable
) -> slice | NDArray[np.intp] | None:
    """Return the indexer that turns their 1-D labels into ours, or None if there is none."""
    if ours.shape != theirs.shape:
        return None
    for plain in (slice(None), slice(None, None, -1)):
        if same_labels(name, ours, theirs[plain]):
            return plain
    keys = [variable.values for variable in (ours, theirs)]
    if is_longitude(name, ours.attrs) and all(key.dtype.kind in "iuf" for key in keys):
        keys = [(key.astype(float) + _COARSEST_ROUNDING) % 360 for key in keys]
    order = np.empty(ours.size, np.intp)
    try:
        order[np.argsort(keys[0], kind="stable")] = np.argsort(keys[1], kind="stable")
    except TypeError:  # labels of mixed kinds have no order
        return None
    return order if same_labels(name, ours, theirs[order]) else None


def aligned(
    data: xr.DataArray, grid: xr.Dataset | xr.DataArray, what: str, whose: str = "the Dataset"
) -> xr.DataArray:
    """Return `data` on the labels of `grid`, which it may hold in another order or precision.

    Raises InputError, which speaks of `what` and `whose`, if they lie on different points.
    """

    def fault(name: Hashable, found: str) -> InputError:
        return InputError(
            f"{what} does not line up with {whose}: along {name!r} it has {found}. <python>Bring "
            "it to the same coordinates with .sel, .reindex_like or "
            ".interp_like.</python><shell>Regrid it to the same points.</shell>"
        )

    for dim in (dim for dim in data.dims if dim in grid.dims):
        if data.sizes[dim] != grid.sizes[dim]:
            raise fault(dim, f"{data.sizes[dim]} values, not {grid.sizes[dim]}")
        if dim not in data.indexes or dim not in grid.indexes:
            continue
        if data.indexes[dim].equals(grid.indexes[dim]):
            continue
        ours, theirs = (array.coords.variables[dim].to_base_variable() for array in (grid, data))
        order = label_order(dim, ours, theirs)
        if order is None:
            raise fault(dim, _difference(ours, theirs))
        data = data.isel({dim: order})
        if not data.indexes[dim].equals(grid.indexes[dim]):
            data = data.assign_coords({dim: grid.coords.variables[dim]})
    # A projected grid, a track or a list of stations has its positions as auxiliary coordinates.
    for name, theirs in data.coords.variables.items():
        other = grid.coords.variables.get(name)
        if other is None or name in data.dims or not _can_compare(name, other, theirs):
            continue
        if not same_labels(name, other, theirs):
            raise fault(name, _difference(other, theirs.transpose(*other.dims)))
    return data


def _can_compare(name: Hashable, ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Return whether both are places or times along the same dims, and neither is lazy."""
    if not ours.dims or set(ours.dims) != set(theirs.dims) or ours.chunks or theirs.chunks:
        return False
    locates = any(test(name, ours.attrs) for test in (is_latitude, is_longitude, is_time))
    return ours is not theirs and (locates or ours.dtype.kind in "OSU")


def _difference(ours: xr.Variable, theirs: xr.Variable) -> str:
    pairs = zip(ours.values.flat, theirs.values.flat, strict=True)
    wanted, found = next(((a, b) for a, b in pairs if str(a) != str(b)), ("", ""))
    return f"other labels, such as {found} in place of {wanted}"


def _tolerance(name: Hashable, labels: xr.Variable) -> NDArray[Any] | float:
    values = labels.values.astype(float)
    single = np.finfo(np.float32).eps * abs(values)
    steps = [np.nan_to_num(abs(np.diff(values, axis=axis))) for axis in range(values.ndim)]
    spacing = max((float(np.median(step)) for step in steps if step.size), default=0.0)
    if not spacing:
        is_angle = is_latitude(name, labels.attrs) or is_longitude(name, labels.attrs)
        return _GRIB_ROUNDING if is_angle else single * (labels.dtype.kind == "f")
    # Seconds since 1970 are so large that single precision would blur one label into the next.
    return min(_SHARE_OF_SPACING * spacing, _COARSEST_ROUNDING) + np.minimum(single, spacing / 4)
