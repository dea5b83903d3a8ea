"""The weight of each point: the area and the time that it stands for."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import find_latitude, find_longitude, find_time, holds_dates, is_time, time_dims
from sfcflux.cf.grid import find_area
from sfcflux.cf.nearest import shorter_steps
from sfcflux.cf.spans import time_spans
from sfcflux.diagnostics.arguments import in_units
from sfcflux.errors import InputError
from sfcflux.formulas.sphere import unit_vectors
from sfcflux.inputs import Survey
from sfcflux.inputs.values import plain_numbers
from sfcflux.statistics.bent_lattice import bent_lattice_areas
from sfcflux.statistics.exact import Floats
from sfcflux.statistics.grid import matched

#: The factors of each point's weight, none if all are equal, and their description.
Weights = tuple[list[xr.Variable], str]

#: Rows whose spacing differs by less, such as a Gaussian grid's, count as even.
_UNEVEN = 0.02
#: A step this many times as long as those on both sides is a hole, such as a selection leaves.
_HOLE = 2.5
_DECIMALS = 4  # of a degree, to which two longitudes are the same


def point_weights(
    values: xr.DataArray, grid: xr.Dataset, source: xr.Dataset, weights: xr.DataArray | bool | None
) -> Weights:
    """Return the weights that the option selects."""
    if weights is False or (not values.size and (weights is None or weights is True)):
        return [], "equal"
    if weights is None or weights is True:
        factors, words = _area_weights(values, grid)
        if (covered := grid.variables.get("period_fraction")) is not None and covered.ndim:
            factors = [*factors, covered.to_base_variable()]
            words += " times period_fraction"
        time = time_spans(grid, source)
        if time is None or not np.ptp(time.seconds.values) > 0:
            return factors, words
        lasting = time.seconds / np.median(time.seconds.values)
        return [*factors, lasting], f"{words} times duration" if factors else "duration"
    if not isinstance(weights, xr.DataArray) or weights.dtype.kind not in "fiub":
        raise InputError(
            "weights must be a numeric DataArray, such as ds['cell_area'], or False for equal "
            f"weights; got {getattr(weights, 'dtype', weights)!r} ({type(weights).__name__})."
        )
    given = matched(_numbers(weights, grid), values, "weights")
    return [given], f"given ({weights.name or 'unnamed'})"


def _numbers(weights: xr.DataArray, grid: xr.Dataset) -> xr.DataArray:
    """Return weights as any input is read: unpacked, and with NaN at their gaps."""
    plain = plain_numbers(weights, str(weights.name or "weights"), "weights")
    # Only their ratios count, so any units will do.
    return in_units(Survey(grid).argument("weights", plain.assign_attrs(units="m2"), "m2"))


def _area_weights(values: xr.DataArray, grid: xr.Dataset) -> Weights:
    latitude, longitude = find_latitude(grid), find_longitude(grid)
    meridians = longitude if longitude is not None and _is_axis(longitude, latitude, grid) else None
    if (area := find_area(grid)) is not None:
        factors = [matched(_numbers(grid[area], grid), values, repr(area))]
        if meridians is not None and (repeats := _repeats(meridians.values)).max() > 1:
            factors.append(xr.Variable(meridians.dims, 1 / repeats))
        return factors, str(area)

    uneven = []
    if meridians is not None and (widths := _column_widths(meridians.values)).std() > 0:
        uneven.append(xr.Variable(meridians.dims, widths))
    if latitude is None or latitude.ndim == 0:
        return (
            uneven,
            f"spacing of {meridians.name}" if meridians is not None and uneven else "equal",
        )
    lat = matched(latitude, values, repr(latitude.name))
    if _is_axis(latitude, longitude, grid):
        heights = _row_areas(lat.values.astype(float))
        even = _cell_extents(np.unique(lat.values.astype(float))) is None
        words = f"cos({latitude.name})" + ("" if even and not uneven else " times the spacing")
        return [xr.Variable(lat.dims, heights), *uneven], words
    if longitude is None:
        return [], "equal"

    pair = [lat, matched(longitude, values, repr(longitude.name))]
    names = f"{latitude.name} and {longitude.name}"
    space = [dim for dim in latitude.dims if dim not in time_dims(grid)]
    is_level = latitude.name in grid.indexes
    if not is_level and (stacked := _stacked_areas(pair, grid)) is not None:
        return [stacked], f"areas estimated from {names}"
    if len(space) == 2 and set(longitude.dims) & set(space):
        return [_apply(_curvilinear_areas, pair, space)], f"areas estimated from {names}"
    if lat.ndim == 1 and space:
        return [_apply(_listed_areas, pair, space)], f"areas if {names} form rows, else equal"
    time = find_time(grid)
    if lat.ndim == 1 and time is not None and time.dims == lat.dims == pair[1].dims:
        areas = _apply(_areas_in_table, [*pair, _at_fullest_time(time)], lat.dims)
        if areas.chunks or np.ptp(areas.values) > 0:
            return [areas], f"areas if {names} form rows, else equal"
    return [], "equal"  # drifting stations


def _is_axis(angle: xr.DataArray, other: xr.DataArray | None, grid: xr.Dataset) -> bool:
    """Return whether an angle labels the rows or the columns of a grid, apart from the other."""
    if angle.ndim != 1:
        return False
    dim = angle.dims[0]
    labels = getattr(grid.indexes.get(dim), "names", ())
    if angle.name in labels and (other is None or dim not in other.dims):
        return True
    return other is not None and dim not in (*other.dims, *time_dims(grid))


def _stacked_areas(angles: Sequence[xr.Variable], grid: xr.Dataset) -> xr.Variable | None:
    """Return the areas of a curvilinear grid whose two dims are stacked, perhaps with time."""
    dims = angles[0].dims
    index = grid.indexes.get(dims[0]) if len(dims) == 1 and angles[1].dims == dims else None
    levels = [
        np.unique(codes, return_inverse=True)[1]
        for name, codes in zip(
            getattr(index, "names", ()), getattr(index, "codes", ()), strict=False
        )
        if not (holds_dates(grid[name]) or is_time(name, grid[name].attrs))
    ]
    if len(levels) != 2:
        return None
    fields = np.full((2, levels[0].max() + 1, levels[1].max() + 1), np.nan)
    rows, columns = levels
    fields[:, rows, columns] = [angle.values for angle in angles]
    return xr.Variable(dims, _curvilinear_areas(*fields)[rows, columns])


def _cell_extents(centres: Floats) -> tuple[Floats, Floats] | None:
    """Return how far the cells of rising centres reach down and up; None if they are even."""
    steps = np.diff(centres)
    if steps.size < 2:
        return None
    # The first and last steps have one neighbour only, so a hole there must be 4 times as long.
    beside = np.maximum(np.r_[4 * steps[1], steps[:-1]], np.r_[steps[1:], 4 * steps[-2]])
    steps = np.where(steps > _HOLE * beside, np.nan, steps)
    usual = np.nanmedian(steps)
    rounding = 2 * np.finfo(np.float32).eps * np.abs(centres).max() + 10.0**-_DECIMALS
    if np.nanmax(np.abs(steps - usual)) <= _UNEVEN * usual + rounding:
        return None
    down, up = np.append(np.nan, steps) / 2, np.append(steps, np.nan) / 2
    return np.where(np.isnan(down), up, down), np.where(np.isnan(up), down, up)


def _row_areas(latitude: Floats) -> Floats:
    """Return the relative area at each latitude of a grid: its cosine, if the rows are even.

    The row at a pole has the cap that reaches half a step from it.
    """
    cosine = _cosine(latitude)
    rows, row_of = np.unique(latitude, return_inverse=True)
    if np.isnan(rows).any() or (cells := _cell_extents(rows)) is None:
        steps = np.diff(rows[~np.isnan(rows)])
        cap = np.tan(np.radians(steps.min()) / 4) / 2 if steps.size else 1.0
        return np.where(np.abs(latitude) > 90 - 10.0**-_DECIMALS, cap, cosine)
    south, north = np.radians(np.clip([rows - cells[0], rows + cells[1]], -90, 90))
    return ((np.sin(north) - np.sin(south)) / np.median(north - south))[row_of]


def _meridian(longitude: NDArray[Any]) -> Floats:
    """Return longitudes from 0 to 360, rounded so that those of one meridian are equal."""
    return np.round(np.round(longitude.astype(float), _DECIMALS) % 360, _DECIMALS)


def _repeats(longitude: NDArray[Any]) -> Floats:
    """Return how many of the distinct longitudes lie on each one's meridian, as 0 and 360 do."""
    labels, label_of = np.unique(longitude.astype(float), return_inverse=True)
    _, meridian_of, counts = np.unique(_meridian(labels), return_inverse=True, return_counts=True)
    return counts[meridian_of][label_of].astype(float)


def _column_widths(longitude: NDArray[Any]) -> Floats:
    """Return the relative width at each longitude of a grid. A repeated seam shares its own."""
    around, column_of = np.unique(_meridian(longitude), return_inverse=True)
    widths = np.ones(around.size)
    if not np.isnan(around).any():
        first = (np.argmax(np.diff(around, append=around[0] + 360)) + 1) % around.size
        arc = (np.roll(around, -first) - around[first]) % 360
        # The ends wrap round, so the longitudes outside a region count as a hole.
        if _cell_extents(arc) and (
            cells := _cell_extents(np.r_[arc[-2:] - 360, arc, arc[:2] + 360])
        ):
            spans = np.add(*cells)[2:-2]
            widths = np.roll(spans / np.median(spans), first)
    return widths[column_of] / _repeats(longitude)


def _apply(
    estimate: Callable[..., Floats], angles: Sequence[xr.Variable], space: Sequence[Hashable]
) -> xr.Variable:
    """Apply `estimate` to whole horizontal fields of `angles`, lazily if they are lazy."""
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
    return np.cos(np.radians(_in_degrees(latitude)))


def _in_degrees(latitude: Floats) -> Floats:
    if (np.abs(latitude) > 90.001).any():
        raise InputError(
            f"The latitude reaches {np.nanmax(np.abs(latitude)):g}, so it cannot be in degrees. "
            "Correct it, or pass `weights=False`<python> or weights=<cell areas></python>."
        )
    return np.clip(latitude, -90, 90)


def _curvilinear_areas(latitude: Floats, longitude: Floats) -> Floats:
    """Return cell areas on the unit sphere from 2-D centres; ones if they span no area."""
    if min(latitude.shape) < 2:
        return np.ones(latitude.shape)
    for axis in (0, 1):  # a regular grid, with its axes repeated
        if not (np.ptp(latitude, axis).any() or np.ptp(longitude, 1 - axis).any()):
            rows, columns = latitude.max(axis), longitude.max(1 - axis)
            areas = np.outer(_row_areas(rows), _column_widths(columns))
            return areas if axis else areas.T
    position = unit_vectors(_in_degrees(latitude), longitude)
    areas = np.linalg.norm(np.cross(*np.gradient(position, axis=(0, 1))), axis=-1)
    if not (areas > 0).any():
        return np.ones(latitude.shape)
    areas = np.where(np.isnan(areas), np.nanmedian(areas), areas)
    for places, cells in ((position, areas), (position.swapaxes(0, 1), areas.T)):
        for n in (1, 2):  # a global grid may repeat its first columns at its end
            if len(places) > 2 * n and np.allclose(places[:n], places[-n:], rtol=0, atol=1e-6):
                cells[:n] /= 2
                cells[-n:] /= 2
    return areas


def _at_fullest_time(time: xr.DataArray) -> xr.Variable:
    """Return which rows of a table have the date that most rows share."""
    codes = pd.factorize(time.to_numpy(), use_na_sentinel=False)[0]
    return xr.Variable(time.dims, codes == np.bincount(codes).argmax())


def _areas_in_table(latitude: Floats, longitude: Floats, at_once: Floats) -> Floats:
    """Return relative areas of dated rows. A grid is there `at_once`, and a track is not."""
    if np.ptp(_listed_areas(latitude[at_once > 0], longitude[at_once > 0])) > 0:
        return _listed_areas(latitude, longitude)
    return np.ones(latitude.shape)


def _listed_areas(latitude: Floats, longitude: Floats) -> Floats:
    """Return relative areas of points listed along one dim, each perhaps many times.

    Points on a lattice are a regular grid, evenly filled rows a reduced one, and a bent lattice a
    curvilinear one. Others are stations or a mesh, and count equally. A point without a position
    has the usual area.
    """
    place_of, places = pd.factorize(latitude + 1j * longitude)
    lat, lon = places.real, places.imag
    if _is_lattice(lat, lon):
        areas = _row_areas(lat) * _column_widths(lon)
    elif (reduced := _reduced_areas(lat, lon)) is not None:
        areas = reduced
    elif (bent := bent_lattice_areas(unit_vectors(lat, lon))) is not None:
        areas = bent
    else:
        return np.ones(latitude.shape)
    return np.append(areas, np.median(areas))[place_of]


def _is_lattice(latitude: Floats, longitude: Floats) -> bool:
    """Return whether distinct points are a regular grid, or what a mask has left of one.

    Most of them then have a neighbour in the next row, and one in the next column. Stations have
    not, even if their positions are rounded. A lone row or column must be evenly spaced.
    """
    (rows, row), (columns, column) = (
        np.unique(a, return_inverse=True) for a in (latitude, longitude)
    )
    if min(rows.size, columns.size) < 2:
        return latitude.size > 1 and not (_cell_extents(rows) or _cell_extents(columns))
    cell = row * (columns.size + 1) + column
    return all(
        (np.isin(cell + step, cell) | np.isin(cell - step, cell)).mean() > 0.5
        for step in (1, columns.size + 1)
    )


def _reduced_areas(latitude: Floats, longitude: Floats) -> Floats | None:
    """Return relative areas of distinct points, if most lie in rows that are evenly filled."""
    rows, row_of, counts = np.unique(latitude, return_inverse=True, return_counts=True)
    if not 1 < rows.size <= latitude.size / 3:
        return None
    by_row = np.split(longitude[np.argsort(row_of)], np.cumsum(counts)[:-1])
    widths = np.array([_even_spacing(row) for row in by_row])
    known = ~np.isnan(widths)
    if counts[known].sum() <= latitude.size / 2:
        return None
    widths = np.interp(rows, rows[known], widths[known])
    return (_cosine(rows) * shorter_steps(rows) * widths)[row_of]


def _even_spacing(longitudes: NDArray[Any]) -> float:
    """Return the spacing of an arc of longitudes with holes; NaN if uneven or too short to tell."""
    around = np.unique(longitudes % 360)
    if around.size < 3:
        return np.nan
    gaps = np.sort(np.diff(around, append=around[0] + 360))[:-1]
    even = gaps < 1.1 * gaps[0]
    return float(gaps[even].mean()) if even.mean() > 0.5 else np.nan
