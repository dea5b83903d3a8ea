"""SMET, the station format of MeteoIO and SNOWPACK: a header of keys, then plain columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.files.sources import EVERY_VARIABLE, Datasets, GapCodes, ReadOptions, Source
from sfcflux.files.tables.body import data_rows
from sfcflux.files.tables.layout import Layout
from sfcflux.files.tables.reading import about, laid_out
from sfcflux.files.tables.row_kinds import ColumnKinds
from sfcflux.files.tables.rows import Rows, check_width, content_of, decode
from sfcflux.files.tables.texts import Texts, lines_of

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


def read_smet(sources: Sequence[Source], options: ReadOptions) -> Datasets:
    """Yield the table of each file, with its header as attributes and its times in UTC."""
    for source in sources:
        with about(source.name) as notes:
            raw = content_of(source.path)
            if b"BINARY" in raw.partition(b"\n")[0][:40]:
                raise InputError("this is binary SMET. Have MeteoIO write it as ASCII.")
            ds = _dataset(*_header_and_rows(decode(raw, notes)), options, notes)
        yield ds, source.name


def _header_and_rows(text: str) -> tuple[dict[str, Any], Rows]:
    header: dict[str, Any] = {}
    rows = Rows(separator="\t", spaced=True)
    in_data = False
    for number, line in enumerate(lines_of(text), start=1):
        content = re.split("[#;]", line, maxsplit=1)[0].strip()
        if in_data and content.startswith(("SMET", "[HEADER]")):
            raise InputError(f"line {number} starts a second header. Split the file there.")
        if in_data and content:
            rows.append(number, "\t".join(content.split()), len(content.split()))
        elif in_data and line.strip():
            rows.comments[number] = "#" + "\t".join(line.strip()[1:].split())
        elif "=" in content:
            key, _, value = (part.strip() for part in content.partition("="))
            header[key] = _number(key, value) if key in _NUMERIC_KEYS else value
        in_data |= content.upper() == "[DATA]"
    if not header.get("fields") or not rows.texts:
        lacking = "rows below [DATA]" if header.get("fields") else "line `fields = ...`"
        raise InputError(f"this SMET file has no {lacking}. Export or download it again.")
    check_width(rows)
    return header, rows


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
    header: dict[str, Any], rows: Rows, options: ReadOptions, notes: list[str]
) -> xr.Dataset:
    fields = header["fields"].split()
    names, units = list(fields), [_UNITS.get(field, "") for field in fields]
    by_julian_day = "julian" in fields and "timestamp" not in fields
    if by_julian_day:
        place = fields.index("julian")
        names[place], units[place] = "time", "seconds since 1970-01-01"
        rows = replace(rows, texts=Texts(_with_seconds(text, place) for text in rows.texts))
    dated = [place for place, field in enumerate(fields) if field == "timestamp"]
    kinds = ColumnKinds(list(range(len(fields))), dated, len(fields))
    layout = Layout(
        header=fields,
        names=names,
        units=units,
        heights={},
        kinds=kinds,
        body=data_rows(rows, 0, fields, names, kinds, notes),
        first_line=rows.lines[0],
    )
    codes = dict(options.gaps.codes)
    if "nodata" in header:
        codes[EVERY_VARIABLE] = (*codes.get(EVERY_VARIABLE, ()), header["nodata"])
    zone = 3600 * header["tz"] if "tz" in header else None
    if zone and abs(header["tz"]) > 14:
        raise InputError(f"the header's tz is {header['tz']:g}, but is to be in hours. Correct it.")
    ds = laid_out(rows, layout, zone, replace(options, gaps=GapCodes(codes)), notes)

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


def _with_seconds(text: str, place: int) -> str:
    """Return a row with its Julian day turned into whole seconds since 1970."""
    cells = text.split("\t")
    if place < len(cells) and re.fullmatch(r"\d{7}(\.\d*)?", cells[place]):
        cells[place] = str(round((float(cells[place]) - _JULIAN_DAY_OF_1970) * 86400))
    return "\t".join(cells)
