"""The height that a variable's attributes, companions or name give it."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from sfcflux.cf import conversion, text
from sfcflux.cf.attributes import Attrs
from sfcflux.cf.vertical import ABOVE_GROUND

#: As IMOS, OceanSITES and ARM; NOAA's marine archives; OzFlux; and NCEP's reanalyses name it.
HEIGHT_ATTRIBUTES = (
    *("sensor_height", "installed_height", "instrument_height", "measurement_height"),
    *("height_above_ground", "height", "level_desc"),
)
_LENGTH = re.compile(
    r"(\d+(?:[.,]\d*)?) ?([a-z]*)"
    r"( a\.?g\.?l\.?| above (the )?(ground|surface|water|snow|ice|sea surface)( level|line)?)?"
)
# 10m, 2.5m, 2p5m or 50cm, but not 10min or 10ms. The 5m of 2_5m could be either of two heights.
_IN_NAME = re.compile(r"(?<![\d.])(?<!\d[_p])(\d+(?:[.p]\d+)?)_?(cm|m|M(?![A-Z]))(?![a-z\d/])")
_IN_LONG_NAME = re.compile(r"(?:^|\bat |@ ?)(\d+(?:\.\d+)?)[ -]?(m|met(?:er|re)s?)\b(?![/ ]?s\b)")
_NOT_ABOVE_GROUND = re.compile(r"depth|below|sea.?level|\ba?\.?m?s\.?l\b")
_SENSORS = {
    "wind_height": "wind|anemometer",
    "temperature_height": "air temperature|thermometer",
    "humidity_height": "humidity|dew.?point|hygrometer",
}


def height_in_attributes(attrs: Attrs) -> float | None:
    """Return the height [m] of a sensor, or of a GRIB message.

    >>> height_in_attributes({"sensor_height": "250 cm"})
    2.5
    """
    if text(attrs, "GRIB_typeOfLevel") == ABOVE_GROUND and "GRIB_level" in attrs:
        return float(attrs["GRIB_level"])
    for key in (key for key in HEIGHT_ATTRIBUTES if key in attrs):
        value = np.ravel(attrs[key])
        if value.size == 1 and (found := _LENGTH.fullmatch(str(value[0]).strip().lower())):
            units = found[2] or text(attrs, f"{key}_units") or "m"
            if metres := _metres(found[1], units):
                return metres
    return None


def height_in_name(name: Hashable, attrs: Attrs) -> float | None:
    """Return the height [m] in a variable's name, or else in its long name.

    >>> height_in_name("Spd80mN", {}), height_in_name("ws_10min", {})
    (80.0, None)
    """
    long_name = text(attrs, "long_name").lower()
    if _NOT_ABOVE_GROUND.search(long_name):
        return None
    found = _IN_NAME.findall(str(name)) or _IN_LONG_NAME.findall(long_name)
    return _metres(*found[0]) if len(found) == 1 else None


def without_height(name: str) -> str:
    """Return a name such as wind_speed_10m without its height."""
    return _IN_NAME.sub("", name).strip("_")


def height_variables(ds: xr.Dataset, name: Hashable, kind: str) -> list[Hashable]:
    """Return the variables that say they hold the height of `name`, or of its `kind` of sensor."""
    own = [f"{name}_{ending}".lower() for ending in ("height", "h")]
    by_name, by_long_name = [], []
    for other, variable in ds.variables.items():
        words = text(variable, "long_name").lower()
        sensor = "height" in words and re.search("measurement|sensor|meter", words)
        named = str(other).lower() in own
        if not (named or sensor) or not conversion(text(variable, "units"), "m"):
            continue
        if named:
            by_name.append(other)
        elif re.search(_SENSORS[kind], words) and not _NOT_ABOVE_GROUND.search(words):
            by_long_name.append(other)
    return by_name or by_long_name


def _metres(number: str, units: str) -> float | None:
    factors = conversion(units, "m")
    return (float(re.sub("[p,]", ".", number)) * factors[0] or None) if factors else None
