"""The times before a selected period, which its results need but do not hold.

A running sum needs the stamp before, and the warm layer the days before. So a period is solved from
a Dataset that begins earlier, and whose `encoding` says by how many times.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from sfcflux.cf import find_time, seconds_between
from sfcflux.cf.subsets import Date, between_dates, positions_between
from sfcflux.inputs import Field
from sfcflux.inputs.times import DAY, second_of_day

#: How far back [s] each warm layer remembers. COARE's is emptied at local midnight, which a gap
#: may hide a while. The IFS's is emptied by most nights, and in a dead calm fades by 1/e in 3 days.
MEMORY = {"COARE": 2 * DAY, "IFS": 30 * DAY}

_KEY = "sfcflux_lead_in"


@dataclass(frozen=True)
class LeadIn:
    """What a period knows of the record that it was cut from."""

    dim: Hashable
    #: The number of times before the period.
    count: int
    #: The median step [s] of the whole record.
    usual_step: float


def lead_in_of(ds: xr.Dataset) -> LeadIn | None:
    """Return the lead-in of a Dataset that `with_lead_in` has made."""
    return ds.encoding.get(_KEY)


def with_lead_in(ds: xr.Dataset, start: Date | None, end: Date | None, memory: float) -> xr.Dataset:
    """Return a period, the stamp before it, and at least `memory` seconds before that."""
    time = None if start is None and end is None else find_time(ds)
    if time is None or time.ndim != 1 or time.size < 2:
        return between_dates(ds, start, end)
    time = time.reset_coords(drop=True).compute()
    dim, steps = time.dims[0], seconds_between(time.values)
    if not np.all(steps > 0):  # then nothing is stepped or differenced along it
        return between_dates(ds, start, end)
    first, last = np.r_[positions_between(ds, start, end)[dim]][[0, -1]]
    # It begins just after 00 UTC, as running sums do, so that its own first sum draws no warning.
    seconds = np.cumsum([float(second_of_day(time[:1])[0]), *steps])
    midnight = (np.ceil((seconds[max(first - 1, 0)] - memory) / DAY) - 1) * DAY
    begin = int(np.searchsorted(seconds, midnight, side="right"))
    period = ds.isel({dim: slice(begin, last + 1)})
    period.encoding = ds.encoding | {_KEY: LeadIn(dim, int(first - begin), float(np.median(steps)))}
    return period


def without_lead_in(ds: xr.Dataset, keep: int = 0) -> xr.Dataset:
    """Return the period alone, or with the last `keep` times of its lead-in."""
    if (lead := lead_in_of(ds)) is None:
        return ds
    keep = min(keep, lead.count)
    period = ds.isel({lead.dim: slice(lead.count - keep, None)})
    period.encoding = ds.encoding | {_KEY: replace(lead, count=keep)}
    return period


def in_period(fields: dict[str, Field], ds: xr.Dataset) -> dict[str, Field]:
    """Return inputs at the times of `ds`, if they were found with a longer lead-in than it has."""
    if (lead := lead_in_of(ds)) is None:
        return fields
    length = ds.sizes[lead.dim]
    cut = {
        id(found.data): found.data.isel({lead.dim: slice(-length, None)})
        for found in fields.values()
        if isinstance(found.data, xr.DataArray) and found.data.sizes.get(lead.dim, 0) > length
    }
    return {name: replace(f, data=cut.get(id(f.data), f.data)) for name, f in fields.items()}
