"""The names of variables that say whose values these are: which station, or which member."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

from sfcflux.cf import text

_STATION = re.compile(r"(station|stn|site|buoy|platform|mast|tower|location)(id|name|code|no)?")
_MEMBER = re.compile(r"number|ens|(ensemble)?member(id)?|ensemble|reali[sz]ation")
#: An identifier of any kind, and the labels of sfcflux's own results.
_OTHERS = ("id", "scheme", "stability")


def _plain(name: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


def is_station(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    """Return whether a variable names the station."""
    return bool(_STATION.fullmatch(_plain(name))) or text(attrs, "cf_role").endswith("_id")


def is_member(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    """Return whether a variable numbers the members of an ensemble."""
    return bool(_MEMBER.fullmatch(_plain(name))) or text(attrs, "standard_name") == "realization"


def is_identifier(name: Hashable) -> bool:
    """Return whether a table's column holds labels, and not measurements.

    >>> is_identifier("Station ID"), is_identifier("member"), is_identifier("wind")
    (True, True, False)
    """
    return is_station(name, {}) or is_member(name, {}) or _plain(name) in _OTHERS
