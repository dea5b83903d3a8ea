"""The formats that can be opened, told from their content: downloads often bear a wrong suffix."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from sfcflux.errors import InputError
from sfcflux.files import grib, netcdf, tables
from sfcflux.files.access import reading
from sfcflux.files.remote import Remote
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.internals import netcdf_lock

_HEAD_BYTES = 4096
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_CLASSIC_NETCDF, _HDF5 = rb"CDF[\x01\x02\x05]", b"\x89HDF\r\n"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
#: UTF-16 or 32; or plain text, be it broken off by the zero bytes of a power cut.
_TEXT = rb"\xff\xfe|\xfe\xff|([^\x00]\x00){8}|(\x00[^\x00]){8}|[^\x00-\x08\x0e-\x19]++(\Z|\x00)"
_MARKUP = rb"(?i)\s*(<[!?]|<(html|head|body|error|h1|p)\b|\{\s*\")"
#: Signatures of what cannot be opened, and what to do instead.
_REFUSED = {
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|.{257}ustar(  )?\x00": (
        "is a compressed file or an archive other than zip. Unpack it first."
    ),
    rb"\x0e\x03\x13\x01": "is HDF4. Convert it to netCDF, or download the netCDF version.",
    rb"BUFR...[\x02-\x04]": "is BUFR. Convert it to netCDF or CSV.",
    rb"PAR1\x15": "is Parquet. Save the table as CSV.",
    rb'"TOB[123]",': "is a binary table of a Campbell logger. Convert it to TOA5.",
    _MARKUP: (
        "holds a web page or a server's message, not data. Read it, then download the file again."
    ),
    rb"version https://git-lfs": "is a Git LFS pointer. Run `git lfs pull`.",
}


@dataclass(frozen=True, kw_only=True)
class Reader:
    """One format of data."""

    name: str
    #: Takes a path and its first bytes, of which a folder has none.
    recognises: Callable[[Path, bytes], bool]
    #: Yields the Datasets of one file. None for GRIB, whose files are read together.
    read: Callable[[Source, ReadOptions], Datasets] | None
    #: In a folder, a file so named is meant as data: a broken one is an error, not passed over.
    suffixes: tuple[str, ...]
    #: Tables are read into memory, and see to their own gap codes.
    is_table: bool = False


def _starts_with(signature: bytes) -> Callable[[Path, bytes], bool]:
    return lambda path, head: bool(re.match(signature, head, re.DOTALL))


def _is_netcdf(path: Path, head: bytes) -> bool:
    import h5py

    with netcdf_lock():
        return bool(re.match(_CLASSIC_NETCDF, head)) or h5py.is_hdf5(path)


def _is_workbook(path: Path, head: bytes) -> bool:
    if head.startswith(_OLD_OFFICE):
        return True
    if not re.match(_ZIP, head) or not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


#: The first that recognises a file reads it.
READERS = (
    Reader(
        name="zarr",
        recognises=lambda path, head: netcdf.is_zarr(path),
        read=netcdf.read_zarr,
        suffixes=(),
    ),
    Reader(
        name="netCDF",
        recognises=_is_netcdf,
        read=netcdf.read_netcdf,
        suffixes=(".nc", ".nc4", ".cdf"),
    ),
    Reader(
        name="Excel",
        recognises=_is_workbook,
        read=tables.read_excel,
        suffixes=(".xlsx", ".xlsm", ".xls"),
        is_table=True,
    ),
    Reader(
        name="GRIB",
        recognises=lambda path, head: not re.match(_ZIP, head) and grib.holds_message(head),
        read=None,
        suffixes=(".grib", ".grb", ".grib1", ".grib2", ".grb2"),
    ),
    Reader(
        name="SMET",
        recognises=_starts_with(rb"(\xef\xbb\xbf)?SMET \d"),
        read=tables.read_smet,
        suffixes=(".smet",),
        is_table=True,
    ),
    Reader(
        name="CSV",
        recognises=_starts_with(_TEXT),
        read=tables.read_csv,
        suffixes=(".csv", ".tsv"),
        is_table=True,
    ),
)
FORMAT_NAMES = "netCDF, GRIB, zarr, zip, Excel, SMET or CSV"
_ZARR_READER, _NETCDF_READER = READERS[:2]
_REMOTE_NETCDF_READER = replace(_NETCDF_READER, read=netcdf.read_remote_netcdf)


def reader_in_place(remote: Remote) -> Reader | None:
    """Return the reader that leaves a URL's values on its server; None if it must be fetched."""
    is_named_as_file = remote.name.lower().endswith(
        (".zip", *(s for r in READERS for s in r.suffixes))
    )
    if not is_named_as_file and netcdf.zarr_marker(remote):
        return _ZARR_READER
    head = remote.head(len(_HDF5))
    is_netcdf = re.match(_CLASSIC_NETCDF, head) or head == _HDF5
    return _REMOTE_NETCDF_READER if is_netcdf and remote.serves_parts() else None


def is_archive(path: Path, name: str) -> bool:
    """Return whether `path` is a zip archive. A workbook is one only in form."""
    with reading(name):
        head = _head(path, name)
        return bool(re.match(_ZIP, head)) and not _is_workbook(path, head)


def reader_of(path: Path, name: str) -> Reader | None:
    """Return the reader that recognises `path`, or None."""
    with reading(name):
        head = _head(path, name)
        # A tar archive has the signatures of its files too. HDF5 may start with XML or JSON.
        if _refusal(head) and not (re.match(_MARKUP, head) and _is_netcdf(path, head)):
            return None
        return next((reader for reader in READERS if reader.recognises(path, head)), None)


def require_reader(path: Path, name: str) -> Reader:
    """Return the reader of `path`, or raise an InputError that says what the file is instead."""
    if reader := reader_of(path, name):
        return reader
    head = _head(path, name)
    if not head and not path.is_dir():
        raise InputError(f"{name} is empty. Download or copy it again.")
    complaint = f"is not {FORMAT_NAMES}. If it should be, download or copy it again."
    raise InputError(f"{name} {_refusal(head) or complaint}")


def _head(path: Path, name: str) -> bytes:
    if path.is_dir():
        return b""
    if path.is_fifo() or path.is_char_device():  # what is read here would be lost to the reader
        raise InputError(f"{name} is a pipe or a device. Save its data to a file, and open that.")
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _refusal(head: bytes) -> str | None:
    return next((why for sign, why in _REFUSED.items() if re.match(sign, head, re.DOTALL)), None)
