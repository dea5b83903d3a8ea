"""GRIB: values and gaps in each packing, and the index that parses each kind of message once."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from awkward import grib_message

from sfcflux import open_dataset
from sfcflux.files.grib import index, messages

eccodes = pytest.importorskip("eccodes")

SHAPE = 7, 9


def message(edition, *, time="2019-03-01", mean=0.0, spread=1.0, gaps=False, step=0, **keys):
    """Return a field of noise, with `keys` set before it is packed again."""
    values = np.random.default_rng(0).normal(mean, spread, SHAPE)
    coords = {"latitude": 80.0 - np.arange(SHAPE[0]), "longitude": np.arange(float(SHAPE[1]))}
    field = xr.DataArray(values, coords, name="t2m").assign_coords(time=pd.Timestamp(time))
    field = field.where((values < mean + spread / 2) | (not gaps))
    handle = eccodes.codes_new_from_message(grib_message(field, edition, step=step))
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set(handle, "missingValue", 1e20)
    eccodes.codes_set_values(handle, field.fillna(1e20).values.ravel())
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def by_eccodes(content):
    """Return the values in the order in which they are stored, with NaN for gaps."""
    handle = eccodes.codes_new_from_message(content)
    eccodes.codes_set(handle, "missingValue", 1e20)
    values = eccodes.codes_get_values(handle)
    eccodes.codes_release(handle)
    return np.where(values == 1e20, np.nan, values).astype("f4")


@pytest.fixture
def by_both(monkeypatch):
    """A call that opens a file with and without the shortcut of the index, and compares the two."""

    def compare(path):
        fast = open_dataset(path).compute()
        with monkeypatch.context() as patch:
            patch.setattr(index, "kind_and_start", lambda _: None)
            xr.testing.assert_identical(fast, open_dataset(path).compute())
        return fast

    return compare


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("edition", "packing"),
    [
        (1, "grid_simple"),
        (1, "grid_second_order"),
        (2, "grid_simple"),
        (2, "grid_ccsds"),
        (2, "grid_complex_spatial_differencing"),
        (2, "grid_jpeg"),
    ],
)
def test_each_packing_is_read_on_several_threads(tmp_path, edition, packing, gaps):
    times = pd.date_range("2019-03-01", periods=8)
    fields = [message(edition, time=t, mean=t.day, gaps=gaps, packingType=packing) for t in times]
    (path := tmp_path / "a.grib").write_bytes(b"".join(fields))
    found = open_dataset(path, chunks={"time": 1}).t2m.compute(num_workers=4).values
    assert np.isnan(found).any() == gaps
    np.testing.assert_array_equal(found.reshape(8, -1), list(map(by_eccodes, fields)))


def test_gaps_that_complex_packing_marks_without_a_bitmap(tmp_path):
    content = message(2, gaps=True, packingType="grid_complex", bitmapPresent=0)
    (path := tmp_path / "a.grib").write_bytes(content)
    assert np.isnan(by_eccodes(content)).any()
    np.testing.assert_array_equal(open_dataset(path).t2m.values.ravel(), by_eccodes(content))


def test_values_that_are_not_stored_row_after_row(tmp_path):
    def found_and_stored(**order):
        (path := tmp_path / "a.grib").write_bytes(content := message(2, **order))
        return open_dataset(path).t2m.values[0], by_eccodes(content)

    found, stored = found_and_stored(jPointsAreConsecutive=1)
    np.testing.assert_array_equal(found.T.ravel(), stored)
    found, stored = found_and_stored(alternativeRowScanning=1)
    np.testing.assert_array_equal(found[1], stored.reshape(SHAPE)[1, ::-1])


@pytest.mark.parametrize("edition", [1, 2])
def test_messages_that_differ_only_in_date_are_parsed_once(tmp_path, by_both, monkeypatch, edition):
    times = pd.to_datetime(["1999-12-31 23:00", "2000-02-29 06:00", "2001-01-01 03:00"])
    fields = [message(edition, time=time, step=6) for time in times]
    fields.append(message(edition, time="2020-01-01", step=3))
    (path := tmp_path / "a.grib").write_bytes(b"".join(fields))
    assert list(by_both(path).indexes["time"]) == [*times, pd.Timestamp("2020-01-01")]
    parsed = []
    monkeypatch.setattr(index, "decoded", lambda f: parsed.append(f) or messages.decoded(f))
    open_dataset(path)
    assert parsed == [fields[0], fields[-1]]


@pytest.mark.parametrize("edition", [1, 2])
def test_a_step_in_months_is_not_taken_for_a_fixed_one(tmp_path, by_both, edition):
    step = {"indicatorOfUnitOfTimeRange": 3, "P1" if edition == 1 else "forecastTime": 1}
    fields = [message(edition, time=time, **step) for time in ("2019-01-01", "2019-02-01")]
    (path := tmp_path / "a.grib").write_bytes(b"".join(fields))
    assert by_both(path).sizes["time"] == 2


@pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")
def test_every_real_file(real_data, by_both):
    paths = [path for path in real_data.glob("grids/*.gr*b*") if path.stat().st_size < 10**6]
    assert len(paths) > 5
    for path in paths:
        by_both(path)
