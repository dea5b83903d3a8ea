"""A table as a Dataset: its text, its header, its body, the columns, and then the times."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
import xarray as xr

from sfcflux.errors import InputError, warn
from sfcflux.files.join.provenance import STATED
from sfcflux.files.sources import Datasets, ReadOptions, Source
from sfcflux.files.tables.assembly import assemble
from sfcflux.files.tables.body import find_body
from sfcflux.files.tables.columns import read_columns
from sfcflux.files.tables.header import find_header
from sfcflux.files.tables.text import Table, read_as_utf8
from sfcflux.files.tables.times import NO_ZONE
from sfcflux.files.tables.zones import zone_above_header


def read_csv(source: Source, options: ReadOptions) -> Datasets:
    """Yield the table of a text file, in memory."""
    with about(source.name) as notes:
        ds = table_dataset(Table.of(read_as_utf8(source.path, notes)), options, notes)
    yield ds


@contextmanager
def about(name: str) -> Iterator[list[str]]:
    """Put the file's `name` before any error, and warn of the notes that are added to the list."""
    notes: list[str] = []
    try:
        yield notes
    except InputError as error:
        raise InputError(f"{name}: {error.message.marked}") from None
    except (csv.Error, pd.errors.ParserError) as error:
        raise InputError(f"{name}: not a table ({error}). Save it as CSV.") from error
    for note in notes:
        warn(f"{name}: {note}")


def table_dataset(table: Table, options: ReadOptions, notes: list[str]) -> xr.Dataset:
    """Return a variable for each column, float64 or text, along a sorted `time`.

    The dimension is `row` if the table has no dates, or several stations or levels for each time.
    """
    header = find_header(table, options.columns)
    body = find_body(table, header, notes)
    del table  # the body is a copy of nearly all of it
    zone = zone_above_header(header.rows, body.comments)
    ds = assemble(read_columns(body, header, options.gaps), zone, options, notes)
    stated, own = header.site, ds.encoding.get(STATED, {})
    # A zone such as CST gives no offset, yet differs from PST.
    ds.encoding[STATED] = own | stated if NO_ZONE in own.values() else stated | own
    return ds
