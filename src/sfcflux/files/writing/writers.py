"""The formats of results, chosen by suffix."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from sfcflux.files.writing.computing import compute
from sfcflux.files.writing.conventions import conform, with_storable_names
from sfcflux.files.writing.csv_rows import write_csv
from sfcflux.files.writing.grid import with_grid_description, without_grid_description
from sfcflux.files.writing.netcdf_chunks import write_netcdf
from sfcflux.files.writing.target import Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_dataset(
    result: xr.Dataset,
    target: Target,
    *,
    command: str,
    source: xr.Dataset | None = None,
    alongside: Sequence[Any] = (),
) -> tuple[Any, ...]:
    """Compute a result chunk by chunk into a netCDF file, a zarr store or a CSV file.

    Parameters
    ----------
    result
        Lazy or in memory; it is not changed.
    target
        Where it goes. Nothing appears under that name until the result is whole.
    command
        What made the result, for its `history`.
    source
        The Dataset that it was made from, whose bounds and grid mapping it keeps.
    alongside
        Small dask collections to compute in the same pass.

    Returns
    -------
    tuple
        The values of `alongside`.
    """
    import dask.config

    target.check(DATA_SUFFIXES)
    if target.suffix == ".csv":
        result = without_grid_description(result)
    else:
        result = with_storable_names(
            result if source is None else with_grid_description(result, source)
        )
    result = conform(result, command=command)
    # Optimised apart, the writes and `alongside` would each fuse their own copy of the solver.
    with target.staged() as draft, dask.config.set(array_optimize=None):
        return _WRITERS[target.suffix](result, draft, alongside)


def write_figure(figure: "Figure", target: Target) -> None:
    """Save a figure as PNG or PDF. Nothing appears under the target's name until it is whole."""
    target.check(FIGURE_SUFFIXES)
    with target.staged() as draft:
        figure.savefig(draft, format=target.suffix[1:], dpi=150, bbox_inches="tight")


def _write_zarr(result: xr.Dataset, path: Path, alongside: Sequence[Any]) -> tuple[Any, ...]:
    import zarr

    store = zarr.storage.LocalStore(path)  # a path with "::" would be taken for a chain of URLs
    # Zarr's chunks are all of one size, unlike those of months joined together.
    result = result.unify_chunks()
    result = result.chunk({dim: max(sizes) for dim, sizes in result.chunks.items()})
    # Format 2 has settled rules for text and consolidated metadata, and every reader knows it.
    writes: Any = result.to_zarr(store, zarr_format=2, compute=False)
    lazy = [(name, variable) for name, variable in result.variables.items() if variable.chunks]
    if len(lazy) == 1 and lazy[0][1].dtype.kind == "f":
        # dask renames the tasks of a lone array there, so that `alongside` would solve again.
        name, variable = lazy[0]
        array = zarr.open_array(store, path=str(name))
        writes = variable.data.store(array, lock=False, compute=False)
    return compute(writes, alongside)


_WRITERS: dict[str, Callable[[xr.Dataset, Path, Sequence[Any]], tuple[Any, ...]]] = {
    ".nc": write_netcdf,
    ".zarr": _write_zarr,
    ".csv": write_csv,
}
DATA_SUFFIXES = tuple(_WRITERS)
FIGURE_SUFFIXES = (".png", ".pdf")
