"""A table as a Dataset: rows, then their layout, then columns, then times."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd
import xarray as xr

from sfcflux.errors import InputError, warn
from sfcflux.files.access import reading
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.files.tables.assembly import assemble
from sfcflux.files.tables.body import refuse_second_header, with_hash_labels
from sfcflux.files.tables.columns import read_columns
from sfcflux.files.tables.layout import Layout, find_layout
from sfcflux.files.tables.rows import Rows, check_width, content_of, decode, text_rows
from sfcflux.files.tables.times import find_times
from sfcflux.files.tables.zones import Zone, zone_above_header


def read_csv(sources: Sequence[Source], options: ReadOptions) -> Datasets:
    """Yield the table of each text file, in memory."""
    for source in sources:
        with about(source.name) as notes:
            ds = table_dataset(text_rows(decode(content_of(source.path), notes)), options, notes)
        yield ds, source.name


@contextmanager
def about(name: str) -> Iterator[list[str]]:
    """Put the file's `name` before any error, and warn of the notes that are added to the list."""
    notes: list[str] = []
    with reading(name):
        try:
            yield notes
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except (csv.Error, pd.errors.ParserError) as error:
            raise InputError(f"{name}: not a table ({error}). Save it as CSV.") from error
    for note in notes:
        warn(f"{name}: {note}")


def table_dataset(rows: Rows, options: ReadOptions, notes: list[str]) -> xr.Dataset:
    """Return a variable for each column, float64 or text, along a sorted `time`.

    The dimension is `row` if the table has no dates, or several stations or levels for each time.
    """
    check_width(rows)
    rows = with_hash_labels(rows)
    layout = find_layout(rows, options.columns, notes)
    return laid_out(rows, layout, zone_above_header(rows, layout.first_line), options, notes)


def laid_out(
    rows: Rows, layout: Layout, zone: Zone | None, options: ReadOptions, notes: list[str]
) -> xr.Dataset:
    """Return the Dataset of a table whose layout, and the zone that it states, are known."""
    columns = read_columns(rows, layout, options.gaps)
    for position in sorted({at for column in columns for at in column.non_numbers}):
        refuse_second_header(rows, layout.body[position], layout.header, layout.kinds)
    times = find_times(columns, options.dayfirst, zone)
    if times and times.assumption:
        notes.append(times.assumption)
    for column in columns:
        if count := len(column.non_numbers):
            first = min(column.non_numbers)
            more = f", like {count - 1} more" if count > 1 else ""
            notes.append(
                f"{column.describe(first)}. That is not a number, and is read as missing{more}."
            )
    return assemble(columns, times, options.gaps, notes)
