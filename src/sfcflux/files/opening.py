"""`open_dataset`: from a folder of downloads to one lazy Dataset."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from sfcflux.cf.subsets import Date, between_dates, parse_date
from sfcflux.errors import InputError, unknown_name
from sfcflux.files.access import reading
from sfcflux.files.archives import TemporaryFolders, unpack
from sfcflux.files.grib import read_grib
from sfcflux.files.join import Chunks, Collection, SelectionChunks, join
from sfcflux.files.paths import Paths, data_in, expand_paths
from sfcflux.files.readers import FORMAT_NAMES, Reader, is_archive, reader_in_place, require_reader
from sfcflux.files.remote import Remote
from sfcflux.files.sources import EVERY_VARIABLE, GapCodes, Gaps, ReadOptions, Source


def open_dataset(
    paths: Paths,
    *,
    chunks: Chunks = None,
    dayfirst: bool | None = None,
    gaps: Gaps = None,
    columns: Sequence[str] | None = None,
    start: object = None,
    end: object = None,
    storage_options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Open netCDF, GRIB, zarr, zip, CSV, SMET or Excel files as one Dataset, as they came.

    Files may be split by time, variable, level and ensemble member, and given in any order. The
    format is told from the content, not the suffix. Nothing is written beside the files.

    Parameters
    ----------
    paths : path, or list of paths
        Each is a file, a zarr store, a glob pattern, a folder of downloads or a URL. At a URL,
        zarr and netCDF are read lazily, and other files are fetched to a temporary folder.
    chunks : dict or int, optional
        Lengths of the dask chunks by dimension, named as in the result: ``{"time": 24}``. By
        default a chunk has about two million points; it follows the chunks on disk. At a URL,
        only ``chunks={"latitude": n}`` lets a band of latitudes save download: by default a chunk
        may hold them all.
    dayfirst : bool, optional
        For tables with dates such as 01/02/2020: whether the day comes before the month.
    gaps : list or dict, optional
        Further codes for a missing value: numbers, or in tables words. A list holds for all
        variables, and a dict gives lists by variable: ``{"WSPD": [99], "*": ["ERR"]}``, where
        ``"*"`` stands for all. Packed numbers are compared after unpacking.
    columns : list of str, optional
        A name for each column of a table that has no header, with units if you like:
        ``["time", "wind [m/s]"]``. A column named ``""`` is numbered.
    start, end : str or date, optional
        The first and the last time to keep. ``end="2020-03"`` includes that whole month. In a store
        of very many times, this is much quicker than selecting them afterwards.
    storage_options : dict, optional
        For fsspec's file system of the URLs, such as ``{"token": "anon"}`` for ``gs://``. They
        appear in no result and no message.

    Returns
    -------
    xarray.Dataset
        Lazy, except that tables are in memory unless `chunks` is given. It has one sorted time
        dimension, ``time``, which is the valid time; a variable is NaN at times that its files
        lack. Closing it removes the temporary folder of archives and fetched files.

    Raises
    ------
    InputError
        If a path matches nothing; a file is empty, cut short or of another format; the files
        disagree on an input's grid, units, meaning or values; or an extra is not installed.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import xarray as xr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for day, kelvin in [("2020-03-02", 251.0), ("2020-03-01", 250.0)]:
    ...         dates = {"valid_time": [np.datetime64(day, "ns")]}
    ...         xr.Dataset({"t2m": ("valid_time", [kelvin])}, dates).to_netcdf(f"{folder}/{day}.nc")
    ...     with open_dataset(f"{folder}/*.nc") as ds:
    ...         print(ds.t2m.dims, ds.t2m.values)
    ('time',) [250. 251.]
    """
    options = ReadOptions.parse(dayfirst, columns, gaps)
    period = partial(between_dates, start=_date(start), end=_date(end))
    if not isinstance(chunks, SelectionChunks):
        chunks = SelectionChunks(None if start is None and end is None else period, chunks)
    folders = TemporaryFolders()
    readers: dict[Source, Reader] = {}
    try:
        for place in expand_paths(paths, storage_options):
            readers |= _readers(place, folders)
        ds = period(_joined(readers, options, chunks, keep=folders))
    except BaseException:
        folders.close()
        raise
    ds.set_close(folders.close)
    return ds


def _date(given: object) -> Date | None:
    try:
        return None if given is None else parse_date(given)
    except ValueError as error:
        raise InputError(f"`start=` and `end=` must be dates. {error}") from error


def _readers(place: Path | Remote, folders: TemporaryFolders) -> dict[Source, Reader]:
    """Return the reader of a file, which is fetched if need be; or those of an archive's files."""
    name = str(place)
    if isinstance(place, Remote):
        if reader := reader_in_place(place):
            return {Source(Path(name), name, Path(name), place): reader}
        place = place.download(folders.new())
    file = Source(place, name, place)
    sources = _members(file, folders.new()) if is_archive(place, name) else [file]
    return {source: require_reader(source.path, source.name) for source in sources}


def _members(archive: Source, folder: Path) -> Iterator[Source]:
    unpack(archive.path, archive.name, folder)
    if not (paths := data_in(folder)):
        raise InputError(f"{archive.name} holds no {FORMAT_NAMES} file.")
    for path in paths:
        name = archive.name if path == folder else f"{path.relative_to(folder)} in {archive.name}"
        if is_archive(path, name):
            raise InputError(f"{name} is an archive in an archive. Unpack the outer one first.")
        yield Source(path, name, archive.path)


def _joined(
    readers: dict[Source, Reader], options: ReadOptions, chunks: SelectionChunks, *, keep: object
) -> xr.Dataset:
    first, *others = readers
    if options.columns and not any(reader.name in ("CSV", "Excel") for reader in readers.values()):
        raise InputError(
            f"`columns=` names the columns of a table without a header, but {first.name} is "
            f"{readers[first].name}. Leave it out."
        )
    with reading(f"{first.name} or a file beside it" if others else first.name):
        collection = _collect(readers, options)
        if main := collection.files_of_a_better_grid():
            reordered = sorted(readers, key=lambda source: source.name not in main)
            collection = _collect({source: readers[source] for source in reordered}, options)
        ds = join(collection, chunks=chunks, keep=keep)
        if chunks.chunks is None and all(reader.is_table for reader in readers.values()):
            ds.load(scheduler="synchronous")
    known = {*ds.variables, *collection.names(), EVERY_VARIABLE}
    for name in (name for name in options.gaps.codes if name not in known):
        raise unknown_name("variable in `gaps=`:", name, ds.data_vars)
    return ds


def _collect(readers: dict[Source, Reader], options: ReadOptions) -> Collection:
    collection = Collection(downloads={source.name: source.download for source in readers})
    for source, reader in readers.items():
        if reader.read:
            gaps = GapCodes() if reader.is_table else options.gaps
            with reading(source.name), closing(reader.read(source, options)) as datasets:
                for ds in datasets:
                    collection.add(ds, [source.name], gaps)
    # The levels and members of a variable may lie in any of the GRIB files.
    for ds, files in read_grib([source for source in readers if readers[source].name == "GRIB"]):
        with reading(files[0]):
            collection.add(ds, files, options.gaps)
    return collection
