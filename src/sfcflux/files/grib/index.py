"""One pass through GRIB files that notes what each message holds, and where."""

import math
from array import array
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sfcflux.files.access import OpenedFile, reading, require
from sfcflux.files.grib.attributes import field_attributes, file_attributes, parameter_attributes
from sfcflux.files.grib.messages import Message, decoded, scan
from sfcflux.files.grib.reference_time import kind_and_start

#: The columns of a variable's table. Times are in seconds since 1970, and durations in seconds.
COLUMNS = (
    *("valid", "step", "window", "member", "level", "bottom"),
    *("file", "offset", "size", "place"),
)
#: Seconds, by ecCodes' code for the unit of a step.
_STEP_UNITS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200, 13: 1, 14: 900, 15: 1800}
#: The code for a type of surface that is not given.
_NO_SURFACE = 255
_UNNAMED_LEVEL = "levelType"
_RECTANGULAR = ("regular_ll", "regular_gg")


class VariableKey(NamedTuple):
    """What makes messages one variable."""

    name: str
    level_type: str
    #: "instant", "avg", "accum" and so on, or "spread" for that of an ensemble.
    statistic: str
    parameter: int


class TableKey(NamedTuple):
    """What the messages of one table share. Whether two tables can be joined is judged later."""

    variable: VariableKey
    #: The checksum of the grid.
    grid: str
    #: The centre, and ECMWF's class of data.
    archive: str


@dataclass(frozen=True)
class MessageGrid:
    """The horizontal dimensions of a message, and their coordinates."""

    sizes: dict[str, int]
    coords: dict[str, xr.Variable]


@dataclass
class MessageIndex:
    """The fields of any number of files, by variable, grid and archive."""

    files: list[OpenedFile] = field(default_factory=list)
    attrs: dict[str, Any] = field(default_factory=dict)
    #: By checksum. None stands for spherical harmonics, which have no grid.
    grids: dict[str, MessageGrid | None] = field(default_factory=dict)
    variable_attrs: dict[TableKey, dict[str, Any]] = field(default_factory=dict)
    #: Rows of `COLUMNS`, end to end.
    tables: dict[TableKey, "array[float]"] = field(default_factory=dict)
    # ecCodes takes milliseconds to look up a name, so it is asked only about what is new.
    _keys: dict[bytes | None, tuple[VariableKey, str]] = field(default_factory=dict)
    _parameters: dict[int, dict[str, Any]] = field(default_factory=dict)
    # It takes half a millisecond to parse a message, and most differ from another only in date.
    _kinds: dict[bytes, tuple[TableKey, tuple[float, ...]]] = field(default_factory=dict)

    def add(self, path: Path, name: str) -> None:
        """Note the fields of one more file."""
        require("eccodes", extra="grib", name=name)
        with reading(name):
            self.files.append(OpenedFile.at(path, name))
            for address, content in scan(path, name):
                key, position = self._place(content)
                self.tables[key].extend((*position, len(self.files) - 1, *address))

    def _place(self, content: bytes) -> tuple[TableKey, tuple[float, ...]]:
        """Return a field's table, and its time, member and level."""
        kind, start = kind_and_start(content) or (None, math.nan)
        if kind in self._kinds:
            key, (step, *rest) = self._kinds[kind]
            return key, (start + step, step, *rest)
        with decoded(content) as message:
            key = self._table_key(message)
            position = valid, step, *_ = _position(message, key.variable)
        if kind and valid - step == start:
            self._kinds[kind] = key, position[1:]
        return key, position

    def _table_key(self, message: Message) -> TableKey:
        """Return the key of a message's table, which is started if it is new."""
        variable, archive = self._identify(message)
        key = TableKey(variable, message.get("md5GridSection"), archive)
        if not self.attrs:
            self.attrs = file_attributes(message)
        if key.grid not in self.grids:
            self.grids[key.grid] = _grid(message)
        if key not in self.tables:
            self.tables[key] = array("d")
            own = field_attributes(message)
            self.variable_attrs[key] = self._parameters[variable.parameter] | own
        return key

    def _identify(self, message: Message) -> tuple[VariableKey, str]:
        """Return the variable that a message belongs to, and the archive that it comes from."""
        product = message.product()
        if product in self._keys:
            return self._keys[product]
        parameter = message.get("paramId", int, 0)
        if not parameter or parameter not in self._parameters:
            self._parameters[parameter] = parameter_attributes(message, parameter)
        spread = message.get("dataType", str) == "es"
        variable = VariableKey(
            name=self._parameters[parameter]["GRIB_cfVarName"],
            level_type=_level_type(message),
            statistic="spread" if spread else message.get("stepType", default="instant"),
            parameter=parameter,
        )
        found = variable, f"{message.get('centre', str)} {message.get('marsClass', str)}"
        if product:
            self._keys[product] = found
        return found


def _level_type(message: Message) -> str:
    """Return ecCodes' name for the type of level; where it has none, one made of its codes."""
    name = message.get("typeOfLevel", str, "unknown")
    if name != "unknown":
        return name
    keys = ("typeOfFirstFixedSurface", "typeOfSecondFixedSurface", "indicatorOfTypeOfLevel")
    codes = dict.fromkeys(message.get(key, int, _NO_SURFACE) for key in keys)
    return "_".join([_UNNAMED_LEVEL, *(str(code) for code in codes if code != _NO_SURFACE)])


def _position(message: Message, variable: VariableKey) -> tuple[float, ...]:
    valid = _seconds(message.get("validityDate", int), message.get("validityTime", int))
    step = valid - _seconds(message.get("dataDate", int), message.get("dataTime", int))
    window = 0.0
    if variable.statistic != "instant":
        steps = message.get("endStep", int, 0) - message.get("startStep", int, 0)
        window = steps * _STEP_UNITS.get(message.get("stepUnits", int), 0)
    level = bottom = message.get("level", float, 0.0)
    if variable.level_type.endswith("Layer") or variable.level_type.startswith(_UNNAMED_LEVEL):
        bottom = message.get("bottomLevel", float, level)
    return valid, step, window, message.get("number", int, 0), level, bottom


def _seconds(date: int, time: int) -> float:
    year, month, day = date // 10000, date // 100 % 100, date % 100
    return datetime(year, month, day, time // 100, time % 100, tzinfo=UTC).timestamp()


def _grid(message: Message) -> MessageGrid | None:
    kind, points = message.get("gridType"), message.get("numberOfPoints", int)
    if kind == "sh":
        return None
    sizes = {"y": message.get("Ny", int, 0), "x": message.get("Nx", int, 0)}
    if math.prod(sizes.values()) != points:
        sizes = {"values": points}
    coords = {}
    for name, units, along in (("latitude", "north", "y"), ("longitude", "east", "x")):
        if (values := message.array(f"{name}s")) is None:
            continue
        attrs = {"units": f"degrees_{units}", "standard_name": name, "long_name": name}
        coords[name] = xr.Variable(tuple(sizes), message.shaped(values, (*sizes.values(),)), attrs)
        if kind in _RECTANGULAR:
            line = coords[name].isel({dim: 0 for dim in sizes if dim != along})
            coords[name] = xr.Variable(name, np.array(line), attrs)
    if kind in _RECTANGULAR:
        sizes = {name: coord.size for name, coord in coords.items()}
    return MessageGrid(sizes, coords)
