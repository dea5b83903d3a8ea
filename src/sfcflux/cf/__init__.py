"""What metadata mean: one answer each to which is the latitude, the time, a height or a unit.

The tests take a name and attributes, so that a file's header is enough. The finders take a
Dataset or a DataArray.
"""

from sfcflux.cf.alignment import aligned, label_order, same_labels
from sfcflux.cf.attributes import text
from sfcflux.cf.position import find_latitude, find_longitude, is_latitude, is_longitude
from sfcflux.cf.times import (
    calendar,
    find_time,
    holds_dates,
    is_time,
    seconds_between,
    time_dims,
    wrf_dates,
)
from sfcflux.cf.units import conversion, same_units
from sfcflux.cf.vertical import is_height

__all__ = [
    "aligned",
    "calendar",
    "conversion",
    "find_latitude",
    "find_longitude",
    "find_time",
    "holds_dates",
    "is_height",
    "is_latitude",
    "is_longitude",
    "is_time",
    "label_order",
    "same_labels",
    "same_units",
    "seconds_between",
    "text",
    "time_dims",
    "wrf_dates",
]
