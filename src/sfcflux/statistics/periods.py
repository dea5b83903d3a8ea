"""Cut time into consecutive periods: those of `freq`, and the blocks that are resampled."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.groupers import TimeResampler

from sfcflux.cf import calendar, seconds_between
from sfcflux.cf.grid import reference
from sfcflux.cf.spans import Spans, numbered, time_spans
from sfcflux.errors import InputError, warn
from sfcflux.results.labels import result_names
from sfcflux.statistics.bootstrap import FEWEST_BLOCKS, MOST_BLOCKS
from sfcflux.statistics.limits import MOST_PERIODS

DEFAULT_BLOCK = "7D"
_SHORTER_BLOCKS = (DEFAULT_BLOCK, "5D", "3D", "2D", "1D", "12h", "6h", "3h", "1h")
_SHORTEST_MONTH = 28 * 86400  # s
#: What pandas and xarray raise for what is no period.
_NO_PERIOD = (ValueError, TypeError, ArithmeticError, AttributeError, NotImplementedError)


def spans(grid: xr.Dataset, source: xr.Dataset, option: str) -> Spans:
    """Return the time that each value stands for, which `option` needs."""
    found = time_spans(grid, source)
    if found is None:
        raise InputError(
            f"{option} needs dates, but no coordinate holds any (found: "
            f"{', '.join(map(str, grid.coords)) or 'none'}). <python>Decode them with "
            "xr.decode_cf(ds), or add them with ds.assign_coords(time=...).</python><shell>Give "
            "the files a time in units such as 'hours since 2020-01-01', or a column of "
            "dates.</shell>"
        )
    # A result names only bounds that it has, so it has lost these. Stamps in the middle of their
    # bounds need none, and those seldom fall on midnight.
    bounds = reference(found.date.variable, "bounds")
    is_lost = bounds and bounds not in source.variables and result_names(source)
    if is_lost and (found.date.dt.floor("D") == found.date).any():
        warn(
            f"The result has lost its time bounds, {bounds!r}, so {option} goes by the stamps, "
            "and a mean that is stamped at its end counts for the next period.<python> Select "
            f"the bounds too, as in result[['rib', {bounds!r}]].</python>"
        )
    return found


def factorize(key: xr.Variable) -> tuple[xr.Variable, NDArray[Any]]:
    """Return each point's index among the distinct values (-1: none), and those, rising."""
    codes, labels = numbered(key.to_numpy().ravel())
    labels = np.asarray(labels, object if key.dtype.kind == "U" else None)
    return xr.Variable(key.dims, codes.reshape(key.shape)), labels


def periods(time: xr.Variable, option: str, length: str) -> tuple[xr.Variable, NDArray[Any]]:
    """Return each time's period, and the labels of all periods from the first to the last."""
    codes, stamps = factorize(time)
    if not stamps.size:
        return codes, stamps
    _check_count(stamps, option, length)
    try:
        found = TimeResampler(length).factorize(
            xr.DataArray(stamps, coords={"time": stamps}, name="time")["time"]
        )
    except _NO_PERIOD as error:
        raise InputError(
            f"`{option}={length!r}` is not a period. Use one such as '6h', '1D', 'MS' (months), "
            "'QS-DEC' (seasons) or 'YS' (years)."
        ) from error
    of_stamp = np.append(found.codes.to_numpy(), -1)
    return codes.copy(data=of_stamp[codes.data]), np.asarray(found.full_index)


def covered_fractions(
    time: Spans, codes: xr.Variable, labels: NDArray[Any], length: str
) -> NDArray[np.float64]:
    """Return the part of each period that the record covers. Values at one date count once."""
    if not labels.size:
        return np.empty(0)
    stamp, first = np.unique(factorize(time.date.variable)[0].values, return_index=True)
    period, seconds = (each.values.ravel()[first[stamp >= 0]] for each in (codes, time.seconds))
    named_by_end = re.match(r"\d*(B?[MQY]E|W)", str(getattr(length, "freqstr", length)))
    anchor: dict[str, Any] = {"end": labels[-1]} if named_by_end else {"start": labels[0]}
    edges = xr.date_range(
        **anchor,
        periods=labels.size + 1,
        freq=length,
        calendar=calendar(time.date) or "standard",
        use_cftime=labels.dtype.kind == "O",
    )
    covered, whole = np.bincount(period, seconds, labels.size), seconds_between(edges.values)
    if time.zone is not None:  # the hour that a clock skips has no value; one that it repeats, one
        true = edges.tz_localize(time.zone, np.ones(edges.size, bool), "shift_forward")
        whole = np.clip(seconds_between(true.tz_convert(None).values), 1, whole)
    # Steps need not divide a period: at 5 hours, four values may be all that a day has room for.
    step = seconds[seconds > 0].min() if seconds.max() < _SHORTEST_MONTH else 0
    return np.where((covered > 0) & (whole - covered < step), 1, np.minimum(covered / whole, 1))


def _check_count(stamps: NDArray[Any], option: str, length: str) -> None:
    count = 0.0
    with suppress(*_NO_PERIOD):
        step = pd.tseries.frequencies.to_offset(length).nanos / 1e9  # months have none
        count = float(seconds_between(stamps[[0, -1]])[0]) / step
    if count > max(MOST_PERIODS, 2 * stamps.size):
        fix = "Use a longer period, such as '1h' or '1D'."
        if str(length).endswith("ms"):
            fix = f"'ms' is milliseconds: for months, pass `{option}={length.upper()!r}`."
        raise InputError(
            f"`{option}={length!r}` would cut {stamps.size:,} times into {count:.2g} periods, and "
            f"the limit is {MOST_PERIODS:,}. {fix}"
        )


def resampling_blocks(time: xr.Variable, length: str, cuts: Sequence[xr.Variable]) -> xr.Variable:
    """Return each time's block. `cuts` are the codes that divide time among the results."""
    codes = periods(time, "block", length)[0]
    if (most := _most_blocks(codes, cuts)) < FEWEST_BLOCKS:
        enough = (
            shorter
            for shorter in _SHORTER_BLOCKS
            if _most_blocks(periods(time, "block", shorter)[0], cuts) >= FEWEST_BLOCKS
        )
        fix = "Give each result more times, or leave out `confidence=`."
        if shorter := next(enough, None):
            fix = (
                f"Give each result a longer time, or pass `block={shorter!r}`; but blocks that are "
                "shorter than the weather's memory give too narrow an interval."
            )
        raise InputError(
            f"An interval needs at least {FEWEST_BLOCKS} blocks of time, but no result has more "
            f"than {most} of {length!r}. {fix}"
        )
    rank = factorize(codes.where(codes >= 0))[0]
    return rank.where(rank < 0, rank % MOST_BLOCKS)


def _most_blocks(blocks: xr.Variable, cuts: Sequence[xr.Variable]) -> int:
    """Return the most blocks that any one result meets."""
    columns = [codes.set_dims(blocks.sizes).to_numpy().ravel() for codes in (*cuts, blocks)]
    rows = np.stack([np.zeros(blocks.size, int), *columns], axis=1)
    met = np.unique(rows[(rows >= 0).all(axis=1)], axis=0)
    return int(np.unique(met[:, :-1], axis=0, return_counts=True)[1].max(initial=0))
