"""Area-weighted histograms and stability shares of a result variable."""

from sfcflux.cf import find_latitude, find_longitude, find_time
from sfcflux.statistics.classes import DEFAULT_THRESHOLD, class_variable
from sfcflux.statistics.frequency import histogram, stability_frequency

__all__ = [
    "DEFAULT_THRESHOLD",
    "class_variable",
    "find_latitude",
    "find_longitude",
    "find_time",
    "histogram",
    "stability_frequency",
]
