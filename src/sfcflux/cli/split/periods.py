"""Which times belong to which part, and what each part is called."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import find_time, seconds_between
from sfcflux.cf.spans import placing_dates
from sfcflux.cf.subsets import indexers_of
from sfcflux.cli.split.ledger import digest
from sfcflux.errors import InputError
from sfcflux.results.lead_in import without_lead_in
from sfcflux.statistics.periods import periods

#: What the name of a part has between the stem and the suffix.
DATE_IN_NAME = r"\d{4}(-\d\d(-\d\d(T\d\d)?)?)?"

_MONTH = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
#: The periods, which all bear the date of their start, and how much of that a name needs.
_NAME_LENGTHS = {"YS": 4, f"MS|QS|[YQ]S-({_MONTH})": 7, "D": 10, "h": 13}
_COUNT = r"([1-9]\d{0,3})?"

Indexer = dict[Hashable, Any]


@dataclass(frozen=True)
class Period:
    """The times of one part."""

    #: Its start, as in the part's name.
    date: str
    of_result: Indexer
    #: A statistic has fewer times than the data behind it.
    of_data: Indexer
    #: A digest of all that its values take from the job's times, so that a longer job can keep it.
    times: str


def parse_period(text: str) -> str:
    """Return the value of --split."""
    if not _name_length(text):
        raise ValueError(
            f"{text!r} is not a period to split by. Use one such as YS (years), QS-DEC (seasons), "
            "MS (months), 10D or 6h."
        )
    return text


def _name_length(period: str) -> int:
    fitting = (n for kind, n in _NAME_LENGTHS.items() if re.fullmatch(f"{_COUNT}({kind})", period))
    return next(fitting, 0)


def starts_of_parts(data: xr.Dataset, period: str) -> Indexer:
    """Return the position of the first time of each part but the first."""
    time = _time(without_lead_in(data))
    dim = time.dims[0]
    starts = np.flatnonzero(np.diff(_grouped(time.values, period)[0])) + 1
    return {dim: starts + data.sizes[dim] - time.size}


def with_chunks_by_period(data: xr.Dataset, period: str) -> xr.Dataset:
    """Return the data with no chunk in two parts, which would be solved for each of them."""
    ((dim, starts),) = starts_of_parts(data, period).items()

    def cut(variable: xr.Variable) -> xr.Variable:
        ends = np.union1d(np.cumsum(variable.chunksizes[dim]), starts)
        return variable.chunk({dim: tuple(np.diff(ends, prepend=0).tolist())})

    lazy = {name: cut(v) for name, v in data.variables.items() if dim in v.chunksizes}
    coords = {name: lazy.pop(name) for name in data.coords if name in lazy}
    return data.assign(lazy).assign_coords(coords)


def periods_of_parts(
    result: xr.Dataset, data: xr.Dataset, period: str, freq: str | None
) -> list[Period]:
    """Return the periods in which `result`, made from `data`, has any time."""
    theirs, ours = _time(data), find_time(result)
    if ours is None or ours.ndim != 1:
        raise InputError(
            "--split needs a result that runs along time, and this one pools the times. "
            f"Add --freq {period} in place of any --groupby, or leave out --split."
        )
    if freq is None and ours.size == theirs.size:  # a statistic keeps the stamps, but no bounds
        ours = xr.DataArray(theirs.values, dims=ours.dims)
    codes, starts = _grouped(np.concatenate([ours.values, theirs.values]), period)
    of_result, of_data = np.split(codes, [ours.size])
    if freq is not None:
        groups, labels = _grouped(theirs.values, freq)
        found = ours.to_index().get_indexer(labels)[groups]
        if (astray := (found >= 0) & (of_result[found] != of_data)).any():
            raise InputError(
                f"The period of --freq {freq} that is labelled {labels[groups[astray][0]]} lies "
                f"in more than one part of --split {period}. Choose periods that fit into the "
                "parts, as 1D into MS, 7D into 28D, or MS into YS."
            )
    parts, times = [], _taken_from_all_times(result, theirs)
    for code in np.unique(of_result):
        # A running sum and the warm layer need the earlier times too, but nothing needs later ones.
        times = digest([times, theirs.values[of_data == code].astype(str).tolist()])
        parts.append(
            Period(
                starts[code].isoformat()[: _name_length(period)],
                indexers_of(xr.Variable(ours.dims, of_result == code)),
                indexers_of(xr.Variable(theirs.dims, of_data == code)),
                times,
            )
        )
    return parts


def _taken_from_all_times(result: xr.Dataset, time: xr.DataArray) -> str:
    """Return a digest of what a job concludes from its times as a whole.

    The shortest step tells the period of a sum, and the usual one which gaps a warm layer bridges.
    Any other conclusion is among the assumptions.
    """
    steps = seconds_between(time.values)
    made = {str(name): each.attrs.get("sfcflux_settings") for name, each in result.items()}
    return digest([made, [steps.min(), np.median(steps)] if steps.size else None])


def _time(data: xr.Dataset) -> xr.DataArray:
    time = placing_dates(data)
    if time is None or time.ndim != 1 or time.isnull().any():
        raise InputError(
            "--split needs dates along one dimension, without gaps, and the data have none such. "
            "Leave it out."
        )
    return time


def _grouped(times: NDArray[Any], period: str) -> tuple[NDArray[np.intp], pd.Index]:
    """Return the number of each time's period, and the periods' labels."""
    codes, labels = periods(xr.Variable("time", times), "--split", period)
    return codes.values, xr.Variable("time", labels).to_index()
