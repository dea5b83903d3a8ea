"""`start` and `end`, which `open_dataset` and the command line read alike."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sfcflux import InputError, open_dataset


def february(folder, calendar="standard"):
    times = xr.date_range("2020-02-01", periods=200, freq="6h", calendar=calendar)
    xr.Dataset({"t2m": ("time", np.zeros(200))}, {"time": times}).to_netcdf(folder / "a.nc")
    return folder / "a.nc"


@pytest.mark.parametrize(
    ("calendar", "start", "end", "count"),
    [
        ("standard", None, "2020-02-01", 4),
        ("standard", "2020-02-02", "2020-02-02", 4),
        ("standard", "2020-02-01T06:00", "2020-02-01 12:00", 2),
        ("standard", "2020-02-01T06:01", "2020-02-01 17:59:59", 1),
        ("standard", "2020", "2020-02", 29 * 4),
        ("standard", np.datetime64("2020-02-01T06", "ns"), datetime.datetime(2020, 2, 2), 4),
        ("standard", pd.Timestamp("2020-02-01 12:00"), datetime.date(2020, 2, 2), 3),
        ("noleap", None, "2020-02", 28 * 4),
        ("360_day", "2020-02-30", "2020-02-30", 4),
    ],
)
def test_the_end_counts_in_full_in_any_calendar(tmp_path, calendar, start, end, count):
    assert open_dataset(february(tmp_path, calendar), start=start, end=end).time.size == count


@pytest.mark.parametrize("text", ["01/02/2020", "2020-13", "2020-01-01T25", "2020-02-01T06+01:00"])
def test_other_dates_are_refused(tmp_path, text):
    with pytest.raises(InputError, match="is not a date like"):
        open_dataset(february(tmp_path), start=text)


def test_an_empty_selection_says_what_there_is(tmp_path):
    with pytest.raises(InputError, match="from 2020-02-01 00:00 to 2020-03-21 18:00"):
        open_dataset(february(tmp_path), start="2021")
    xr.Dataset({"t2m": ("x", [1.0])}).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="need dates"):
        open_dataset(tmp_path / "b.nc", start="2020")
