"""Where a grid's cells lie on a map: seen from above the pole for a polar cap."""

from collections.abc import Hashable
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.formulas.sphere import unit_vectors
from sfcflux.plots.style import Axes
from sfcflux.statistics.exact import Floats

_CAP_LATITUDE = 30  # a cap lies poleward of this,
_CAP_GAP = 90  # and has no wider gap in longitude


class MapGrid:
    """The positions of a grid on one Axes: the corners of its cells, or else its points."""

    def __init__(self, ax: Axes, latitude: xr.Variable, longitude: xr.Variable) -> None:
        self._ax, self._order = ax, dict[Hashable, Any]()
        self._west, gap = _western_edge(longitude.to_numpy())
        lat, lon = latitude.astype(float), self._wrapped(longitude.astype(float))
        self._pole = 1 if lat.mean() > 0 else -1
        #: The keywords that tell cartopy's axes that the positions are in degrees.
        self.transform = _plate_carree(ax)
        is_cap = (self._pole * lat).min() >= _CAP_LATITUDE and gap <= _CAP_GAP
        self._polar = bool(is_cap and not self.transform)
        self._sizes = {**lat.sizes, **lon.sizes}
        self.has_cells = len(self._sizes) == 2 and bool((lat + lon).notnull().all())
        if self.has_cells and lat.ndim == lon.ndim == 1:
            self._order = {angle.dims[0]: np.argsort(angle.data) for angle in (lat, lon)}
            rows, columns = (_corners(np.sort(angle.data)) for angle in (lat, lon))
            where = np.meshgrid(np.clip(rows, -90, 90), columns, indexing="ij")
        else:
            where = tuple(angle.set_dims(self._sizes).to_numpy() for angle in (lat, lon))
            self.has_cells &= self._is_continuous(*where)
            where = self._curved_corners(*where) if self.has_cells else where
        self.x, self.y = _polar_xy(*where, self._pole) if self._polar else where[::-1]

    def _wrapped(self, longitude: Any) -> Any:
        return (longitude - self._west) % 360 + self._west

    def _is_continuous(self, lat: Floats, lon: Floats) -> bool:
        """Return whether 2-D positions have an extent, and no seam that this map cannot show."""
        steps = [np.abs(np.diff(lon, axis=axis)).max() for axis in range(lon.ndim)]
        return bool(
            np.ptp(lat) + np.ptp(lon) > 0 and (self._polar or self.transform or max(steps) < 180)
        )

    def _curved_corners(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        if not (self._polar or self.transform):
            return _corners(lat), _corners(lon)
        x, y, z = (_corners(part) for part in np.moveaxis(unit_vectors(lat, lon), -1, 0))
        return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))

    def values(self, field: xr.DataArray) -> Floats:
        """Return a field in the order of the positions."""
        return field.variable.isel(self._order).transpose(*self._sizes).to_numpy()

    def outline(self, inside: Floats) -> Floats:
        """Return the sides between cells of 1 and of 0, as pairs of points on the Axes."""
        corners = np.stack([self.x, self.y], axis=-1)
        if self.transform:
            projection: Any = self._ax.projection  # type: ignore[attr-defined]
            corners = projection.transform_points(*self.transform.values(), self.x, self.y)[..., :2]
        sides = []
        for cells, ends in ((inside, corners), (inside.T, corners.swapaxes(0, 1))):
            row, column = np.nonzero(np.abs(np.diff(cells, axis=0)) == 1)
            sides.append(np.stack([ends[row + 1, column], ends[row + 1, column + 1]], axis=1))
        found = np.concatenate(sides)
        found = found[np.isfinite(found).all(axis=(1, 2))]
        if self.transform:  # a side across the projection's seam would streak over the map
            found = found[np.ptp(found[..., 0], axis=1) < np.ptp(projection.x_limits) / 4]
        return found

    def frame(self) -> None:
        """Draw the graticule or label the ticks. cartopy's axes are left to their owner."""
        if self._polar:
            _graticule(self._ax, float(np.nanmax(np.hypot(self.x, self.y))), self._pole)
        elif not self.transform:
            self._ax.locator_params(steps=[1, 2, 3, 6, 10])
            self._ax.xaxis.set_major_formatter(lambda lon, _: _degrees(lon, "EW"))
            self._ax.yaxis.set_major_formatter(lambda lat, _: _degrees(lat, "NS"))
            if self.has_cells:  # true to shape at the middle latitude
                self._ax.set_aspect(1 / max(np.cos(np.radians(self.y.mean())), 0.2))


def _plate_carree(ax: Axes) -> dict[str, Any]:
    if not hasattr(getattr(ax, "projection", None), "transform_points"):
        return {}
    from cartopy.crs import PlateCarree

    return {"transform": PlateCarree()}


def _western_edge(longitudes: Floats) -> tuple[float, float]:
    """Return a longitude just west of the data's arc, and the width of the gap outside it."""
    known = np.unique(longitudes[np.isfinite(longitudes)].astype(float))
    gaps = np.diff(known, append=known[0] + 360)
    widest = int(gaps.argmax())
    first = known[0] if gaps[-1] > 0.9 * gaps[widest] else known[widest + 1]
    return (first + 180) % 360 - 180 - 1e-6, float(gaps[widest])


def _polar_xy(lat: Any, lon: Any, pole: int) -> tuple[Floats, Floats]:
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


def _degrees(angle: float, sides: str) -> str:
    """Return a latitude or a longitude as text.

    >>> _degrees(350, "EW"), _degrees(180, "EW"), _degrees(72.5, "NS")
    ('10°W', '180°', '72.5°N')
    """
    angle = round((angle + 180) % 360 - 180, 6)
    return f"{abs(angle):g}°{sides[int(angle < 0)] if angle % 180 else ''}"


def _graticule(ax: Axes, radius: float, pole: int) -> None:
    """Draw the parallels and the meridians, and label as many as the Axes have room for."""
    line: dict[str, Any] = {"color": "0.75", "lw": 0.5}
    backing = {"facecolor": "white", "alpha": 0.7, "lw": 0, "pad": 0.5}
    text: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "bbox": backing}
    inches = min(ax.bbox.size) / ax.figure.dpi
    step = 10 if radius > 20 else 5 if radius > 8 else 1
    parallels = pole * (90 - np.arange(step, radius, step))
    for lat in parallels:
        ax.plot(*_polar_xy(lat, np.linspace(0, 360, 181), pole), **line)
    for lat in parallels[:: -ceil(0.7 * radius / step / inches)]:
        x, y = _polar_xy(lat, 135, pole)
        ax.text(float(x), float(y), _degrees(lat, "NS"), **text)
    # A small map has the labels of two meridians, above and below, where they cost least.
    every, margin = (30, 1.13) if inches > 2.5 else (180, 1.03 + 0.15 / inches)
    for lon in range(-150, 181, 30):
        ax.plot(*_polar_xy(pole * (90 - np.array([0, radius])), lon, pole), **line)
        if lon % every == 0:
            x, y = _polar_xy(pole * (90 - margin * radius), lon, pole)
            ax.text(float(x), float(y), _degrees(lon, "EW"), **text)
    width, height = radius * (1.23 if every == 30 else 1.01), radius * (2 * margin - 1.03)
    ax.set(xlim=(-width, width), ylim=(-height, height), aspect="equal")
    ax.set_axis_off()
