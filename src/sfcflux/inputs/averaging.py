"""Whether the inputs are daily or monthly means."""

import re

import xarray as xr

from sfcflux.cf import holds_dates, seconds_between, text
from sfcflux.cf.grid import reference
from sfcflux.cf.spans import is_monthly_mean
from sfcflux.inputs import times
from sfcflux.inputs.definitions import HEIGHT_OF
from sfcflux.inputs.inventory import Inventory
from sfcflux.inputs.products.clues import grib
from sfcflux.inputs.search import Search

_TIME_MEAN = re.compile(r"\b\w*time\w*: (\w+: )*mean")
_LONG_MEAN = re.compile(r"(daily|monthly|annual|seasonal)[ _-](mean|averag)|mean (daily|monthly)")
#: What the Climate Data Store's daily statistics and CDO leave in a file's history.
_REDUCED = re.compile(r"(daily|monthly)_(reduce|mean)|\by?(day|mon|seas|year|tim)(mean|avg)\b")
_LONG_FREQUENCIES = ("day", "mon", "monC", "yr", "sem", "dec")


def mean_warning(search: Search) -> str | None:
    """Return a warning if the wind, the air or the humidity is a mean over a day or more."""
    aloft = (chosen for name, chosen in search.chosen.items() if name in HEIGHT_OF)
    for data in (chosen.data for chosen in aloft if not chosen.is_number):
        if evidence := _evidence(search.inventory, data):
            return (
                f"{data.name!r} holds daily or longer means, to judge by {evidence}. Fluxes and "
                "stability from mean values are not their means: use hourly to 6-hourly data."
            )
    return None


def _evidence(inventory: Inventory, data: xr.DataArray) -> str | None:
    ds, product = inventory.ds, inventory.product
    if is_monthly_mean(data):
        return "its GRIB attributes"
    if _LONG_MEAN.search(text(data, "long_name").lower()):
        return "its long name"
    reduced = _REDUCED.search(text(ds, "history"))
    if reduced and (times.shortest_step(data) or times.DAY) >= times.DAY:
        return "the file's history"
    labelled = _TIME_MEAN.search(text(data, "cell_methods"))
    if labelled and (width := _bounds_width(ds, data)) is not None:
        # CDO's bounds are a day's first and last sample, such as 00 and 18 h.
        return "its cell_methods and time bounds" if width > times.DAY / 2 else None
    if labelled and str(ds.attrs.get("frequency")) in _LONG_FREQUENCIES:
        return "its cell_methods and the file's frequency"
    instant = "instant" in grib(ds, "stepType")
    if product and product.monthly and not instant and times.monthly_stamps(data):
        return "its stamps on the first of each month"
    means = labelled or (product and product.means) or text(data, "GRIB_stepType") == "avg"
    if (means or times.daily_statistics(data)) and (times.shortest_step(data) or 0) >= times.DAY:
        return "its time step"
    return None


def _bounds_width(ds: xr.Dataset, data: xr.DataArray) -> float | None:
    """Return the width [s] of the middle stamp's time bounds. That of the first is 0 in CAM."""
    time = times.valid_time(data)
    name = None if time is None else reference(time.variable, "bounds")
    if name not in ds.variables or ds[name].shape[-1:] != (2,):
        return None
    bounds = times.read(ds[name][tuple(size // 2 for size in ds[name].shape[:-1])])
    return float(seconds_between(bounds.values)[0]) if holds_dates(bounds) else None
