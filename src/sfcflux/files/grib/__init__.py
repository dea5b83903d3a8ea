"""GRIB 1 and 2, with every variable and level, and no index files."""

from sfcflux.files.grib.datasets import read_grib
from sfcflux.files.grib.framing import holds_message

__all__ = ["holds_message", "read_grib"]
