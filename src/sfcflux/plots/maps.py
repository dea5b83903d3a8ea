"""A map of one field on plain Axes: seen from above the pole for a polar cap."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import find_latitude, find_longitude, find_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]

_CAP_LATITUDE = 30  # a cap lies poleward of this,
_CAP_GAP = 90  # and has no wider gap in longitude


def map_position(field: xr.DataArray, dims: Sequence[Hashable]) -> tuple[Hashable, Hashable] | None:
    """Return the names of the latitude and longitude, if `dims` are horizontal."""
    coords = field.coords.to_dataset()
    latitude, longitude, time = find_latitude(coords), find_longitude(coords), find_time(coords)
    if latitude is None or longitude is None or (time is not None and set(time.dims) & set(dims)):
        return None
    spans = [set(angle.dims) & set(dims) for angle in (latitude, longitude)]
    horizontal = all(spans) and spans[0] | spans[1] == set(dims) and len(dims) <= 2
    return (latitude.name, longitude.name) if horizontal else None


def draw_map(
    ax: Axes, field: xr.DataArray, latitude: xr.DataArray, longitude: xr.DataArray, *, label: str
) -> None:
    """Draw `field` with a colour bar: as cells on a grid, and as dots at listed points."""
    west, gap = _western_edge(longitude.to_numpy())
    lat, lon = (
        latitude.variable.astype(float),
        (longitude.variable.astype(float) - west) % 360 + west,
    )
    pole = 1 if lat.mean() > 0 else -1
    polar = bool((pole * lat).min() >= _CAP_LATITUDE and gap <= _CAP_GAP)

    def project(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        return _from_above(lat, lon, pole) if polar else (lon, lat)

    look: dict[str, Any] = {"cmap": "viridis", "vmin": 0, "vmax": float(field.max()) or 100}
    drawn: Any
    if field.ndim == 2 and lat.ndim == lon.ndim == 1:
        rows, columns = np.argsort(lat.data), np.argsort(lon.data)
        cells = field.transpose(*lat.dims, *lon.dims).to_numpy()[np.ix_(rows, columns)]
        parallels = np.clip(_corners(lat.data[rows]), -90, 90)
        x, y = project(*np.meshgrid(parallels, _corners(lon.data[columns]), indexing="ij"))
        drawn = ax.pcolormesh(x, y, cells, rasterized=True, **look)
    else:
        x, y = project(*(angle.set_dims(field.sizes).to_numpy() for angle in (lat, lon)))
        if field.ndim == 2 and _is_a_sheet(x, y):
            x, y = _corners(x), _corners(y)
            drawn = ax.pcolormesh(x, y, field.to_numpy(), rasterized=True, **look)
        else:
            size = np.clip(60_000 / field.size, 1, 60)
            drawn = ax.scatter(x, y, s=size, c=field.to_numpy(), lw=0, rasterized=True, **look)

    if polar:
        _graticule(ax, float(np.nanmax(np.hypot(x, y))), pole)
    else:
        ax.set(xlabel="Longitude [°E]", ylabel="Latitude [°N]")
    ax.figure.colorbar(drawn, ax=ax, label=label)


def _western_edge(longitudes: Floats) -> tuple[float, float]:
    """Return a longitude just west of the data's arc, and the width of the gap outside it."""
    known = np.unique(longitudes[np.isfinite(longitudes)].astype(float))
    gaps = np.diff(known, append=known[0] + 360)
    widest = int(gaps.argmax())
    first = known[0] if gaps[-1] > 0.9 * gaps[widest] else known[widest + 1]
    return (first + 180) % 360 - 180 - 1e-6, float(gaps[widest])


def _from_above(lat: Any, lon: Any, pole: int) -> tuple[Floats, Floats]:
    """Return azimuthal equidistant x and y, in degrees from the `pole` (1 north, -1 south)."""
    distance, angle = 90 - pole * lat, np.radians(lon)
    return distance * np.sin(angle), -pole * distance * np.cos(angle)


def _corners(centres: Floats) -> Floats:
    """Return the cell corners between and around `centres`, along every axis."""
    for axis in range(centres.ndim):
        along = np.moveaxis(centres, axis, 0)
        padded = np.concatenate([2 * along[:1] - along[1:2], along, 2 * along[-1:] - along[-2:-1]])
        centres = np.moveaxis((padded[1:] + padded[:-1]) / 2, 0, axis)
    return centres


def _is_a_sheet(x: Floats, y: Floats) -> bool:
    """Return whether 2-D positions have an extent, and neither holes nor a seam."""
    steps = [np.abs(np.diff(x, axis=axis)).max() for axis in (0, 1)]
    return bool(np.isfinite(x + y).all() and 0 < np.max(steps) < 180)


def _graticule(ax: Axes, radius: float, pole: int) -> None:
    line: dict[str, Any] = {"color": "0.75", "lw": 0.5}
    text: dict[str, Any] = {"ha": "center", "va": "center", "size": 8}
    backing = {"facecolor": "white", "alpha": 0.7, "lw": 0, "pad": 1}
    step = 10 if radius > 20 else 5 if radius > 8 else 1
    for distance in np.arange(step, radius, step):
        lat = pole * (90 - distance)
        ax.plot(*_from_above(lat, np.linspace(0, 360, 181), pole), **line)
        x, y = _from_above(lat, 135, pole)
        ax.text(
            float(x), float(y), f"{abs(lat):g}°{'N' if pole > 0 else 'S'}", bbox=backing, **text
        )
    for lon in range(-150, 181, 30):
        ax.plot(*_from_above(pole * (90 - np.array([0, radius])), lon, pole), **line)
        x, y = _from_above(pole * (90 - 1.11 * radius), lon, pole)
        side = "" if lon in (0, 180) else "E" if lon > 0 else "W"
        ax.text(float(x), float(y), f"{abs(lon)}°{side}", **text)
    limits = (-1.2 * radius, 1.2 * radius)
    ax.set(xlim=limits, ylim=limits, aspect="equal", anchor="E")
    ax.set_axis_off()
