"""From a spelling of units to the scale and offset that lead to SI."""

import math
import re

from sfcflux.cf.unit_products import parse
from sfcflux.constants import ZERO_CELSIUS

_FAHRENHEIT = ZERO_CELSIUS - 32 / 1.8


def _degrees(*scales: str) -> str:
    prefixes = ("", "deg", "degree", "degrees", "°", "º", "o")
    return "|".join(prefix + scale for prefix in prefixes for scale in scales if prefix + scale)


# SI units, scale, offset, spellings. Libraries read "deg C" as an angle times a charge, "mb" as
# millibarn and "ms-1" as per millisecond, so this table goes first.
_ROWS = (
    ("K", 1.0, 0.0, _degrees("K", "kelvin", "kelvins")),
    ("K", 1.0, ZERO_CELSIUS, _degrees("C", "celsius", "celcius", "centigrade") + "|℃"),
    ("K", 1 / 1.8, _FAHRENHEIT, _degrees("F", "fahrenheit")),
    ("m s-1", 1.0, 0.0, "m s-1|m/s|m/sec|mps|meters/second|metres/second|meters per second"),
    ("m s-1", 1.0, 0.0, "metres per second|meter second-1"),
    ("m s-1", 0.01, 0.0, "cm s-1|cm/s"),
    ("m s-1", 1 / 3.6, 0.0, "km h-1|km/h|km/hr|kph|kmh"),
    ("m s-1", 1852 / 3600, 0.0, "knot|knots|kt|kts|kn"),
    ("m s-1", 0.44704, 0.0, "mph"),
    ("1", 1.0, 0.0, "|1|0-1|0..1|0 to 1|1/0|0/1|~|-|fraction|frac|proportion|numeric|none"),
    ("1", 1.0, 0.0, "unitless|dimensionless"),
    ("share", 1.0, 0.0, "m2 m-2|m2/m2"),
    ("share", 0.01, 0.0, "%|percent|percentage|pct|%RH|0-100"),
    ("kg kg-1", 1.0, 0.0, "kg kg-1|kg/kg|g g-1|g/g"),
    ("kg kg-1", 0.001, 0.0, "g kg-1|g/kg|grams/kg|1e-3|0.001"),
    ("Pa", 1.0, 0.0, "Pa|pascal|pascals|N m-2|N/m2|kg m-1 s-2"),
    ("Pa", 100.0, 0.0, "hPa|hectopascal|hectopascals|mb|mbar|mbars|millibar|millibars"),
    ("Pa", 1000.0, 0.0, "kPa|kilopascal|kilopascals"),
    ("Pa s", 1.0, 0.0, "N m-2 s|N s m-2|Pa s"),
    ("m", 1.0, 0.0, "m|meter|meters|metre|metres|gpm|m agl|m of water equivalent"),
    ("m", 0.01, 0.0, "cm"),
    ("m", 0.001, 0.0, "mm"),
    ("m", 1000.0, 0.0, "km"),
    ("m", 0.3048, 0.0, "ft|foot|feet"),
    ("m2 s-2", 1.0, 0.0, "m2 s-2|m2/s2"),
    ("W m-2", 1.0, 0.0, "W m-2|W/m2|watt/m2|watts/m2"),
    ("J m-2", 1.0, 0.0, "J m-2|J/m2|W m-2 s|W s m-2"),
    ("kg m-2 s-1", 1.0, 0.0, "kg m-2 s-1|kg/m2/s"),
    ("s-1", 1.0, 0.0, "s-1|1/s|/s|rad s-1|rad/s"),
    ("degree", 1.0, 0.0, _degrees("", "N", "north", "E", "east", "T", "true", "from north")),
    ("degree", 1.0, 0.0, _degrees("clockwise from north", "clockwise from true north")),
    ("degree", 180 / math.pi, 0.0, "rad|radian|radians"),
)
# The rows that fit an SI unit, where they are not simply its own. Percent and g/kg are kept apart,
# so that a relative humidity cannot pass for a specific one.
_FITTING = {
    "1": ("1", "share"),
    "kg kg-1": ("1", "kg kg-1"),
    "N m-2": ("Pa",),
    "N m-2 s": ("Pa s",),
}
_PLAIN_RATIOS = {(si, 1.0, 0.0) for si in ("1", "share", "kg kg-1")}
_POWERS = str.maketrans("⁻−¹²³", "--123")
# Ratios of moles or volumes have no dimension either, but are not ratios of mass.
_NOT_BY_MASS = re.compile(r"mol|ppm|ppt|ppb|vol|m\W*3|deg|rad", re.IGNORECASE)


def _key(spelling: str) -> str:
    noise = r"[\s_*^{}()\[\]·]|(?<=[a-z])(\.|\+1?)"
    return re.sub(noise, "", spelling.translate(_POWERS).lower())


_SPELLINGS = {
    _key(spelling): (si, scale, offset)
    for si, scale, offset, spellings in _ROWS
    for spelling in spellings.split("|")
}


def readable(spelling: str, si: str) -> bool:
    """Return whether `spelling`, found on a variable that should be in `si`, names any units."""
    # The table has every spelling of a fraction, which spares loading pint for a stray word.
    return _key(spelling) in _SPELLINGS or (si != "1" and parse(spelling) is not None)


def conversion(spelling: str, si: str) -> tuple[float, float] | None:
    """Return the scale and offset from `spelling` to `si`, or None if there are none.

    >>> conversion("deg C", "K")
    (1.0, 273.15)
    >>> conversion("hPa", "K") is None
    True
    """
    if known := _SPELLINGS.get(_key(spelling)):
        return known[1:] if known[0] in _FITTING.get(si, (si,)) else None
    # With temperatures pint would drop the offset, and it takes angles for plain numbers.
    if si in ("K", "degree", "1") or (si == "kg kg-1" and _NOT_BY_MASS.search(spelling)):
        return None
    found, target = parse(spelling), parse(si)
    if found is None or target is None or found.dimensionality != target.dimensionality:
        return None
    return found.magnitude / target.magnitude, 0.0


def same_units(first: str, second: str) -> bool:
    """Return whether two spellings mean the same units.

    >>> same_units("knots", "kt"), same_units("K", "degC")
    (True, False)
    """
    if first.strip() == second.strip():
        return True
    rows = [_SPELLINGS.get(_key(spelling)) for spelling in (first, second)]
    if rows[0] and rows[1]:
        return rows[0] == rows[1] or {rows[0], rows[1]} <= _PLAIN_RATIOS
    target, scale, _ = rows[0] or rows[1] or (second, 1.0, 0.0)
    factors = conversion(second if rows[0] else first, target)
    return factors is not None and math.isclose(factors[0], scale)
