"""Take Datasets apart into pieces, one file at a time, keeping only what the join needs."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from sfcflux.cf import text
from sfcflux.cf.gaps import packing_step, valid_range, with_unpacked_range
from sfcflux.cf.grid import descriptions
from sfcflux.errors import InputError, warn
from sfcflux.files.join.grids import CommonGrid, GridMismatchError, is_layer
from sfcflux.files.join.layers import without_level_one
from sfcflux.files.join.other_grids import OffGrid, files_of_a_better_grid
from sfcflux.files.join.pieces import EXPVER, Piece
from sfcflux.files.join.provenance import Provenance
from sfcflux.files.join.scalars import own_scalars, with_scalar_heights
from sfcflux.files.join.time_axes import TimeAxis, time_axes
from sfcflux.files.join.variables import CollectedVariable
from sfcflux.files.labels import is_position
from sfcflux.files.sources import GapCodes


class Collection:
    """Every variable of the files added so far, by name and dimensions."""

    def __init__(self, *, downloads: Mapping[str, Path]) -> None:
        """`downloads` has, by each file's name, what the user has: that file, or an archive."""
        self.variables: dict[tuple[Hashable, frozenset[Hashable]], CollectedVariable] = {}
        self.grid = CommonGrid()
        self.off_grid: list[OffGrid] = []
        self.attrs: dict[Any, Any] = {}
        self._downloads = downloads
        self._provenance = Provenance()
        self._used: set[Path] = set()
        self._chunkings: dict[Any, dict[Hashable, int]] = {}

    def names(self) -> set[Hashable]:
        """Return the names that the files have for their variables."""
        return {name for name, _ in self.variables} | {other.name for other in self.off_grid}

    def files_of_a_better_grid(self) -> set[str]:
        """Return the files to start with, if those that came first are on a side grid."""
        if not self.off_grid:
            return set()
        fields = {n: v.attrs for (n, dims), v in self.variables.items() if dims and not v.is_coord}
        return files_of_a_better_grid(fields, self.off_grid)

    def add(self, ds: xr.Dataset, files: Sequence[str], gaps: GapCodes) -> None:
        """Add the variables of `ds`, which is from one file, or has one for each time."""
        several = len(self._downloads) > 1
        whole = ds
        ds = _without_spare_dims(without_level_one(with_scalar_heights(ds)) if several else ds)
        axes = time_axes(ds, files[0])
        _check_times(axes, files[0])
        time_dims = {dim for axis in axes for dim in axis.dims}
        replaced = {name for axis in axes for name in axis.names} | time_dims
        if EXPVER in ds.indexes:
            ds = ds.sortby(EXPVER) if not ds.indexes[EXPVER].is_monotonic_increasing else ds
            replaced.add(EXPVER)
        ds = _with_fixed_positions(ds.drop_vars(replaced, errors="ignore"), time_dims)
        time_bounds = {axis.attrs.get("bounds") for axis in axes}
        positions = {name for name, v in ds.variables.items() if is_position(name, v.attrs)}
        fixed = (descriptions(ds) | positions) - time_bounds
        downloads = {self._downloads[file] for file in files}
        fields = set(ds.data_vars) - fixed - time_bounds
        on_grid = self._on_grid(ds, fields, time_dims | {EXPVER}, files[0], downloads <= self._used)
        self._used |= downloads
        if on_grid is None:
            return
        ds = on_grid
        self.attrs = ds.attrs | self.attrs if self.attrs else dict(ds.attrs)
        if axes:  # a fixed field is published for one run only
            self._provenance.compare(whole, files[0], max(axis.times.size for axis in axes))
        scalars = own_scalars(ds)
        layers = {d: ds.variables[d].values for d in ds.indexes if is_layer(d, ds.variables[d])}

        for name, variable in ds.variables.items():
            is_coord = name in ds.coords
            axis = next((a for a in axes if set(a.dims) <= set(variable.dims)), None)
            if is_coord and variable.dims and name in self.grid.coords:
                continue
            if len(variable.dims) == 1 and axes and set(variable.dims) < set(axes[0].dims):
                continue  # a label of the forecast's start or of its step
            if axis and not axis.dims and (is_coord or name in fixed):
                axis = None
            # Bounds and projections recur in the files of all heights, and have none themselves.
            is_field = name in fields
            is_measured = (is_field and "flag_meanings" not in variable.attrs) or name in gaps.codes
            data = variable.to_base_variable()
            data.attrs, data.encoding = {}, {}
            attrs = with_unpacked_range(variable.attrs, variable.encoding)
            piece = Piece(
                data=data,
                axis=axis,
                file_axis=axes[0] if axes else None,
                files=files,
                precision=packing_step(variable.encoding),
                stored_chunks=self._shared(variable.encoding.get("preferred_chunks", {})),
                scalars=scalars.get(name, {}) if is_field else {},
                layers={dim: layers[dim] for dim in variable.dims if dim in layers},
                gap_codes=gaps.numbers(name) if is_measured and data.dtype.kind in "iuf" else (),
                limits=valid_range(attrs, {}),
            )
            key = name, frozenset(piece.dims)
            collected = self.variables.setdefault(key, CollectedVariable(is_coord=is_coord))
            listed = text(variable.encoding, "coordinates").split()
            collected.add(name, [piece], attrs, listed)

    def _on_grid(
        self,
        ds: xr.Dataset,
        fields: set[Hashable],
        time_dims: set[Hashable],
        file: str,
        from_a_used_download: bool,
    ) -> xr.Dataset | None:
        """Return the part of `ds` that fits the grid, if that has any field, and note the rest."""
        ds, whole = self.grid.renamed(ds), True
        while whole or any(ds.variables[name].dims for name in fields.intersection(ds.data_vars)):
            try:
                return self.grid.adopt(ds, time_dims, file)
            except GridMismatchError as error:
                rest = ds.drop_dims(error.dims)
                realm = text(ds, "realm") or text(ds, "modeling_realm")
                self.off_grid += [
                    OffGrid(
                        name=name,
                        attrs=ds.variables[name].attrs,
                        file=file,
                        error=error,
                        from_a_used_download=from_a_used_download,
                        on_an_ocean_grid=error.of_another_kind
                        or realm.startswith(("ocean", "seaIce")),
                    )
                    for name in ds.data_vars
                    if name in fields and name not in rest.data_vars
                ]
                ds, whole = rest, False
        return None

    def _shared(self, chunks: dict[Hashable, int]) -> dict[Hashable, int]:
        """Return one object for all pieces that are chunked alike, since there may be many."""
        return self._chunkings.setdefault(tuple(chunks.items()), chunks)


def _check_times(axes: list[TimeAxis], file: str) -> None:
    if axes and not axes[0].times.size:
        raise InputError(f"{file} holds no times. Check the request, and download it again.")
    if axes and (undated := int(pd.isna(axes[0].times).sum())):
        if undated == axes[0].times.size:
            raise InputError(f"The times of {file} are all missing. Download or write it again.")
        warn(f"{file} has {undated} records without a time, which are left out.")


def _without_spare_dims(ds: xr.Dataset) -> xr.Dataset:
    """Drop a forecast's start as a dimension, where there is one start and valid times say all."""
    if "valid_time" not in ds.variables:
        return ds
    starts = {"time", "forecast_reference_time"} - set(ds.variables["valid_time"].dims)
    spare = {dim: 0 for dim in starts if ds.sizes.get(dim) == 1}
    return ds.isel(spare) if spare else ds


def _with_fixed_positions(ds: xr.Dataset, time_dims: set[Hashable]) -> xr.Dataset:
    """Take time off 2-D latitudes and longitudes that stay where they are, as in WRF's output."""
    for name, variable in dict(ds.variables).items():
        along = time_dims.intersection(variable.dims)
        unstaggered = str(name).removesuffix("_U").removesuffix("_V")
        if along and variable.ndim - len(along) >= 2 and is_position(unstaggered, variable.attrs):
            first, last = (variable.isel(dict.fromkeys(along, end)).load() for end in (0, -1))
            if first.equals(last):
                ds = ds.drop_vars([name]).assign_coords({name: first})
    return ds
