"""From a table's columns and times to a Dataset, with its labels as coordinates."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.files.join.provenance import STATED
from sfcflux.files.labels import is_identifier, is_position
from sfcflux.files.relevance import possible_inputs
from sfcflux.files.sources import GapCodes, ReadOptions
from sfcflux.files.strings import string_array
from sfcflux.files.tables.clocks import named, plain_name
from sfcflux.files.tables.columns import TableColumn
from sfcflux.files.tables.times import RowTimes, find_times
from sfcflux.files.tables.zones import Zone

#: Columns that may tell apart the rows of one time, as a latitude and a longitude do.
_AXES = ("x", "y", "rlat", "rlon", "height", "profileheight", "level", "hybrid")
#: Whole numbers up to this size are exact in float64.
_LARGEST_WHOLE = 2**53


def assemble(
    columns: list[TableColumn], zone: Zone | None, options: ReadOptions, notes: list[str]
) -> xr.Dataset:
    """Return the Dataset, in order of time and without rows that repeat exactly.

    `zone` is the time zone that the header states.
    """
    times = find_times(columns, options.dayfirst, zone)
    if times and times.assumption:
        notes.append(times.assumption)
    notes += [_non_numbers_note(column) for column in columns if column.non_numbers]
    if times:
        spent = {c.name for c in times.columns if c.is_text or c.name.lower() == "time"}
        # A month named MM leaves that name to the minute, or to the rain.
        names = Counter(column.name for column in columns)
        month = [c.place for c in named(times.columns, ["mm"]) if names[c.name] > 1]
        columns = [c for c in columns if c.name not in spent and c.place not in month]
    columns = _with_distinct_names([_without_gap_codes(c, options.gaps) for c in columns], notes)
    labels = [column.name for column in columns if _is_label(column)]
    if times is None:
        dataset = _dataset(columns, "row")
        return dataset.set_coords(labels or [c.name for c in columns[:1] if c.is_text])
    kept = np.argsort(times.values, kind="stable")
    if not pd.Index(times.values).is_unique:
        kept, labels = _distinct_rows(columns, times, kept, labels)
    dim = "time" if pd.Index(times.values[kept]).is_unique else "row"
    dataset = _dataset(columns, dim).set_coords(labels)
    if "time" in dataset.variables:
        dataset = dataset.rename_vars(time="time_column")
    dataset = dataset.assign_coords(time=(dim, times.values))
    is_in_order = kept.size == times.values.size and (np.diff(kept) > 0).all()
    dataset = dataset if is_in_order else dataset.isel({dim: kept})
    dataset.encoding[STATED] = {"time zone": times.zone}
    return dataset


def _non_numbers_note(column: TableColumn) -> str:
    first, *others = column.non_numbers
    more = f", like {len(others)} more" if others else ""
    return f"{column.describe(first)}. That is not a number, and is read as missing{more}."


def _is_label(column: TableColumn) -> bool:
    """A column named "buoy" or "mast" may as well hold measurements, which are not all whole."""
    if not is_identifier(column.name):
        return False
    values = column.values
    return column.is_text or bool((abs(values) < _LARGEST_WHOLE).all() and not (values % 1).any())


def _without_gap_codes(column: TableColumn, gaps: GapCodes) -> TableColumn:
    if column.is_text:
        return column
    if _is_label(column):
        return replace(column, values=column.values.astype(np.int64))
    column.values[np.isin(column.values, gaps.numbers(column.name))] = np.nan
    return column


def _dataset(columns: list[TableColumn], dim: str) -> xr.Dataset:
    return xr.Dataset(
        {c.name: (dim, string_array(c.values) if c.is_text else c.values, c.attrs) for c in columns}
    )


def _with_distinct_names(columns: list[TableColumn], notes: list[str]) -> list[TableColumn]:
    """Refuse two columns of one name, unless it is that of no input: then number them."""
    repeated = [name for name, count in Counter(c.name for c in columns).items() if count > 1]
    if not repeated:
        return columns
    inputs = possible_inputs({column.name: column.attrs for column in columns})
    for name in repeated:
        places = " and ".join(str(column.place) for column in columns if column.name == name)
        if name in inputs:
            raise InputError(f"columns {places} are both named {name!r}. Rename or remove one.")
        notes.append(f"columns {places} are both named {name!r}, so each gets its number.")
    return [
        replace(c, name=f"{c.name}_column_{c.place}") if c.name in repeated else c for c in columns
    ]


def _distinct_rows(
    columns: list[TableColumn], times: RowTimes, order: NDArray[np.intp], labels: list[str]
) -> tuple[NDArray[np.intp], list[str]]:
    """Return the rows without exact repeats, and the columns that tell those of one time apart."""
    frame = pd.DataFrame({0: times.values} | {c.name: c.values for c in columns})
    frame = frame.iloc[order].drop_duplicates()
    if frame[0].is_unique:
        return frame.index.to_numpy(), labels
    # The lower edges of a histogram's bins label the rows of our own results.
    places = [c.name for c in columns if plain_name(c.name) in _AXES or c.name.endswith("_lower")]
    places += [c.name for c in columns if is_position(re.sub(r"\W", "", c.name), c.attrs)]
    labels = [
        *dict.fromkeys([*labels, *places, *(c.name for c in columns if is_identifier(c.name))])
    ]
    clashing = frame[frame.duplicated([0, *labels], keep=False)]
    if clashing.empty:
        return frame.index.to_numpy(), labels
    if 2 * len(clashing) > len(frame):  # several sites side by side, under a name of the user's
        for name in (c.name for c in columns if c.is_text and c.name not in labels):
            recurs = frame[name].nunique() < len(frame) or frame[0].nunique() == 1
            if recurs and not frame.duplicated([0, *labels, name]).any():
                return frame.index.to_numpy(), [*labels, name]
    first, second = (times.columns[0].lines[row] for row in clashing.index[:2])
    raise InputError(
        f"lines {first} and {second} both have the time {clashing[0].iloc[0]}, with different "
        "values. Delete one; or, if they are of two sites, add a column `station`; or, if clocks "
        "went back, write the times in UTC; or, if a spreadsheet rounded them, save them with "
        "all their digits."
    )
