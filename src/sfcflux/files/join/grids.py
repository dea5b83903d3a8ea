"""Put every file on the grid of the first, where they differ only by rounding, order or name."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import is_latitude, is_longitude, label_order, same_labels, same_units, text
from sfcflux.cf.vertical import vertical_dims
from sfcflux.errors import InputError
from sfcflux.files.labels import is_member, is_position

#: Each tells the usual names of one coordinate.
_SYNONYMS: tuple[Callable[[Hashable], bool], ...] = (
    lambda name: is_latitude(name, {}),
    lambda name: is_longitude(name, {}),
    lambda name: name in ("level", "pressure_level", "isobaricInhPa"),
)
#: The axes of projected and rotated grids.
_MAP_AXES = ("x", "y", "rlat", "rlon")


class GridMismatchError(InputError):
    """Two files are on different grids."""

    #: The dimensions concerned in the second file, and what it has along them.
    dims: Sequence[Hashable] = ()
    found = ""
    #: Whether the grids differ in their form too, as a curvilinear one does from a regular one.
    of_another_kind = False


def is_layer(name: Hashable, coordinate: xr.Variable) -> bool:
    """Return whether a scalar or an index labels levels or members, by which files may be split."""
    if is_member(name, coordinate.attrs) or name in ("level", "lev"):
        return True
    if coordinate.dtype.kind not in "iuf" or is_position(name, coordinate.attrs):
        return False
    labels = xr.Variable((name,), np.ravel(coordinate.values), coordinate.attrs)
    return bool(vertical_dims(xr.DataArray(labels, xr.Coordinates({name: labels}, indexes={}))))


class CommonGrid:
    """The dimensions other than time that have been met so far, and the coordinates on them."""

    def __init__(self) -> None:
        self.sizes: dict[Hashable, int] = {}
        self.coords: dict[Hashable, xr.Variable] = {}
        #: The levels and members of which the files each hold a part.
        self.split: set[Hashable] = set()
        self._origins: dict[Hashable, str] = {}

    def renamed(self, ds: xr.Dataset) -> xr.Dataset:
        """Return `ds` with this grid's names for its coordinates."""
        renames = {}
        for is_synonym in _SYNONYMS:
            ours = list(filter(is_synonym, self.coords))
            theirs = [name for name in ds.coords if is_synonym(name) and ds.variables[name].dims]
            if ours and theirs and set(ours).isdisjoint([*ds.variables, *ds.dims]):
                renames[theirs[0]] = ours[0]
        return ds.rename(renames) if renames else ds

    def adopt(self, ds: xr.Dataset, time_dims: set[Hashable], origin: str) -> xr.Dataset:
        """Return `ds` in this grid's order, and learn what is new in it."""
        ds = self._with_our_positions(ds)
        layers = {dim for dim in ds.indexes if is_layer(dim, ds.variables[dim])} - time_dims
        split = set()
        for dim in [d for d in ds.indexes if d in self.coords and d not in time_dims]:
            ours, theirs = self.coords[dim], ds.variables[dim]
            order = label_order(dim, ours, theirs) if ours.dims == theirs.dims else None
            if order is None and dim in layers and _can_be_merged(ours, theirs):
                split.add(dim)
            elif order is None:
                raise self._mismatch(dim, origin, ours, theirs)
            elif not isinstance(order, slice) or order != slice(None):
                ds = ds.isel({dim: order})
        sizes = {dim: size for dim, size in ds.sizes.items() if dim not in time_dims | split}
        for dim, size in sizes.items():
            if self.sizes.get(dim, size) != size:
                raise self._mismatch(dim, origin, self.sizes[dim], size)
        # What varies with level or member is joined like any variable.
        coords = {
            name: variable
            for name, variable in ds.coords.variables.items()
            if variable.dims and time_dims.isdisjoint(variable.dims)
            if name in layers - split or layers.isdisjoint(variable.dims)
        }
        for name, variable in coords.items():
            if name in self.coords and not same_labels(name, self.coords[name], variable):
                raise self._mismatch(name, origin, self.coords[name], variable)
        for name in [name for name in coords if name not in self.coords]:
            self.coords[name] = xr.Variable(
                coords[name].dims, coords[name].values, coords[name].attrs
            )
        self.sizes |= sizes
        self.split |= split
        self._origins = dict.fromkeys([*sizes, *coords], origin) | self._origins
        return ds

    def _with_our_positions(self, ds: xr.Dataset) -> xr.Dataset:
        """Replace the positions that are under a quarter of a cell from this grid's."""
        for name in [name for name in self.coords if name in ds.coords]:
            ours, theirs = self.coords[name], ds.variables.get(name)
            is_axis = ours.dims == (name,)
            is_map = is_position(name, ours.attrs) or name in _MAP_AXES
            if theirs is None or not is_map or not (is_axis or ours.ndim == 2):
                continue  # a list of stations has no cells
            if ours.sizes != theirs.sizes or {ours.dtype.kind, theirs.dtype.kind} - set("iuf"):
                continue
            for own in (ours, ours[::-1]) if is_axis else (ours,):
                if same_labels(name, own, theirs):
                    break
                if _within_a_quarter_cell(name, own, theirs):
                    ds = ds.drop_vars(text(theirs, "bounds"), errors="ignore")
                    ds = ds.assign_coords({name: own})
                    break
        return ds

    def _mismatch(
        self, name: Hashable, origin: str, ours: xr.Variable | int, theirs: xr.Variable | int
    ) -> GridMismatchError:
        error = GridMismatchError(
            f"{self._origins[name]} and {origin} are on different grids: {name!r} has "
            f"{_extent(ours)} in the first and {_extent(theirs)} in the second. Download both "
            "for the same area and resolution, or open them separately."
        )
        dims = getattr(theirs, "dims", (name,))
        if dims == ("row",):
            error = GridMismatchError(
                f"{self._origins[name]} and {origin} are tables without dates, or with several "
                "rows for a time, and these are not joined. Put their rows in one file."
            )
        error.dims, error.found = dims, _extent(theirs)
        error.of_another_kind = getattr(ours, "dims", (name,)) != error.dims
        return error


def _within_a_quarter_cell(name: Hashable, ours: xr.Variable, theirs: xr.Variable) -> bool:
    def apart(difference: NDArray[Any]) -> NDArray[Any]:
        return abs((difference + 180) % 360 - 180 if is_longitude(name, ours.attrs) else difference)

    values = ours.values.astype(float)
    cell = np.zeros(values.shape)
    for axis in (axis for axis, size in enumerate(values.shape) if size > 1):
        steps, places = apart(np.diff(values, axis=axis)), np.arange(values.shape[axis])
        before, after = (steps.take(places - back, axis, mode="clip") for back in (1, 0))
        cell = np.hypot(cell, np.minimum(before, after))
    return bool((apart(values - theirs.transpose(*ours.dims).values) < cell / 4).all())


def _can_be_merged(ours: xr.Variable, theirs: xr.Variable) -> bool:
    units = text(ours, "units"), text(theirs, "units")
    alike = (ours.dtype.kind in "iuf") == (theirs.dtype.kind in "iuf") and ours.dims == theirs.dims
    distinct = all(labels.to_index().is_unique for labels in (ours, theirs) if labels.ndim == 1)
    return alike and distinct and (not all(units) or same_units(*units))


def _extent(coordinate: xr.Variable | int) -> str:
    if isinstance(coordinate, int):
        return f"{coordinate} points"
    values = coordinate.values.ravel()
    if not values.size:
        return "no values"
    first, last = (f"{v:g}" if values.dtype.kind == "f" else str(v) for v in values[[0, -1]])
    return f"{values.size} values from {first} to {last}"
