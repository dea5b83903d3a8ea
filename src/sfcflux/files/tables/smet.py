"""SMET, the station format of MeteoIO and SNOWPACK: a header of keys, then plain columns."""

import re
from dataclasses import replace
from itertools import chain, starmap
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.files.sources import EVERY_VARIABLE, Datasets, GapCodes, ReadOptions, Source
from sfcflux.files.tables.assembly import assemble
from sfcflux.files.tables.body import find_body
from sfcflux.files.tables.columns import TableColumn, read_columns
from sfcflux.files.tables.header import Header
from sfcflux.files.tables.reading import about
from sfcflux.files.tables.row_kinds import ColumnKinds
from sfcflux.files.tables.text import Table, join_lines, lines_of, read_as_utf8, spaces_to_tabs

#: The format's own fields, in the MKSA units that they have after multiplier and offset.
_UNITS = {
    **dict.fromkeys(["TA", "TSS", "TSG", "TD"], "K"),
    **dict.fromkeys(["VW", "VW_MAX", "U", "V"], "m s-1"),
    **dict.fromkeys(["ISWR", "OSWR", "RSWR", "ILWR", "OLWR"], "W m-2"),
    **{"RH": "1", "QI": "kg kg-1", "P": "Pa", "DW": "degree", "HS": "m", "PSUM": "kg m-2"},
}
_POSITION = {"latitude": "degrees_north", "longitude": "degrees_east"}
_NUMERIC_KEYS = (*_POSITION, "altitude", "easting", "northing", "epsg", "nodata", "tz")
_JULIAN_DAY_OF_1970 = 2440587.5


def read_smet(source: Source, options: ReadOptions) -> Datasets:
    """Yield the table of a file, with its header as attributes and its times in UTC."""
    with about(source.name) as notes:
        with source.path.open("rb") as file:
            if b"BINARY" in file.readline(40):
                raise InputError("this is binary SMET. Have MeteoIO write it as ASCII.")
        ds = _dataset(*_header_and_table(read_as_utf8(source.path, notes)), options, notes)
    yield ds


def _header_and_table(content: bytes) -> tuple[dict[str, Any], Table]:
    """Return the header's keys, and the table with blank lines in their place."""
    header: dict[str, Any] = {}
    blanks = []
    lines = enumerate(lines_of(content), start=1)
    for _, line in lines:
        blanks.append("")
        key, equals, value = (part.strip() for part in _uncommented(line).partition("="))
        if equals:
            header[key] = _number(key, value) if key in _NUMERIC_KEYS else value
        elif key.upper() == "[DATA]":
            break
    table = Table(join_lines(chain(blanks, starmap(_row, lines))), "\t", is_spaced=True)
    if not header.get("fields") or all(row.is_comment for row in table.rows()):
        lacking = "rows below [DATA]" if header.get("fields") else "line `fields = ...`"
        raise InputError(f"this SMET file has no {lacking}. Export or download it again.")
    return header, table


def _uncommented(line: str) -> str:
    return re.split("[#;]", line, maxsplit=1)[0].strip()


def _row(number: int, line: str) -> str:
    """Return a line below [DATA] as in any other table, where only a whole line is a comment."""
    if line.lstrip().startswith(("SMET", "[HEADER]")):
        raise InputError(f"line {number} starts a second header. Split the file there.")
    return spaces_to_tabs(_uncommented(line) or line.replace(";", "#", 1))


def _number(key: str, text: str) -> float:
    try:
        if np.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"the header's {key} has {text!r}, where a number is needed. Correct it.")


def _by_field(header: dict[str, Any], key: str, default: float) -> dict[str, float]:
    fields = header["fields"].split()
    numbers = [_number(key, text) for text in header.get(key, "").split()]
    if numbers and len(numbers) != len(fields):
        raise InputError(
            f"the header's {key} has {len(numbers)} numbers for {len(fields)} fields. Correct it."
        )
    return dict(zip(fields, numbers or [default] * len(fields), strict=True))


def _dataset(
    header: dict[str, Any], table: Table, options: ReadOptions, notes: list[str]
) -> xr.Dataset:
    fields = header["fields"].split()
    dated = [place for place, field in enumerate(fields) if field == "timestamp"]
    columns_header = Header(
        names=fields,
        units=[_UNITS.get(field, "") for field in fields],
        kinds=ColumnKinds(list(range(len(fields))), dated, len(fields)),
        first_line=next(table.rows()).line,
    )
    codes = dict(options.gaps.codes)
    if "nodata" in header:
        codes[EVERY_VARIABLE] = (*codes.get(EVERY_VARIABLE, ()), header["nodata"])
    zone = 3600 * header["tz"] if "tz" in header else None
    if zone and abs(header["tz"]) > 14:
        raise InputError(f"the header's tz is {header['tz']:g}, but is to be in hours. Correct it.")
    columns = read_columns(find_body(table, columns_header, notes), columns_header, options.gaps)
    if not dated:
        columns = [_as_time(c) if c.name == "julian" and not c.is_text else c for c in columns]
    ds = assemble(columns, zone, replace(options, gaps=GapCodes(codes)), notes)

    multipliers = _by_field(header, "units_multiplier", 1.0)
    offsets = _by_field(header, "units_offset", 0.0)
    for name, variable in ds.data_vars.items():
        if name in multipliers and variable.dtype.kind == "f":
            # In this order, as MeteoIO applies them.
            variable.values = variable.values * multipliers[str(name)] + offsets[str(name)]
    place_coords = {
        name: ((), header[name], {"standard_name": name, "units": degrees})
        for name, degrees in _POSITION.items()
        if header.get(name, header.get("nodata")) != header.get("nodata") and name not in ds
    }
    station = {"station": header["station_id"]} if "station_id" in header else {}
    return ds.assign_coords(place_coords | station).assign_attrs(header)


def _as_time(julian_days: TableColumn) -> TableColumn:
    """Return a column of Julian days as whole seconds since 1970."""
    seconds = np.rint((julian_days.values - _JULIAN_DAY_OF_1970) * 86400)
    return replace(julian_days, name="time", units="seconds since 1970-01-01", values=seconds)
