"""A value counts for the time that it stands for, in periods and in weights."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from sfcflux import open_dataset
from sfcflux.cli import tables

HOUR = pd.Timedelta("1h")


def series(time, values=None):
    values = np.arange(len(time)) if values is None else values
    return xr.Dataset({"a": ("time", np.asarray(values, float))}, {"time": time})


def hours(*offsets):
    return pd.Timestamp("2020") + pd.to_timedelta(np.concatenate(offsets), "h")


def bounded(time, lower, upper):
    ds = series(time).assign(edges=(("time", "side"), np.stack([lower, upper], 1)))
    ds.time.attrs["bounds"] = "edges"
    return ds


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_a_mean_lies_in_the_period_of_its_bounds(calendar, stamp, tmp_path):
    edges = xr.date_range("2020-01-30", periods=7, freq="8h", calendar=calendar)
    ds = bounded(edges[1:] if stamp == "end" else edges[:-1], edges[:-1], edges[1:])
    ds.time.encoding["units"] = "hours since 2020-01-01"
    ds.to_netcdf(tmp_path / "means.nc")
    with xr.open_dataset(tmp_path / "means.nc", chunks={"time": 2}, decode_coords="all") as saved:
        for form in (ds, saved, ds.transpose("side", ...), ds.isel(time=slice(None, None, -1))):
            daily = form.sfcflux.aggregate("a", freq="1D")
            assert_array_equal(daily, [1, 4])
            assert_array_equal(daily.period_fraction, [1, 1])
            assert sorted(form.sfcflux.aggregate("a", groupby="time.day").values) == [1, 4]


def test_bounds_of_unequal_width_are_weights():
    edges = hours([0, 1, 4, 10])
    ds = bounded(edges[1:], edges[:-1], edges[1:])
    assert ds.sfcflux.aggregate("a") == pytest.approx((3 + 2 * 6) / 10)
    assert ds.sfcflux.aggregate("a", weights=False) == 1
    assert ds.isel(time=2).sfcflux.aggregate("a", freq="1D").period_fraction == 0.25


def test_bounds_that_overlap_or_miss_their_stamps_are_not_used():
    time = hours([1, 2, 3])
    for lower, upper in ((hours([0, 0, 0]), time), (hours([5, 6, 9]), hours([6, 9, 20]))):
        assert bounded(time, lower, upper).sfcflux.aggregate("a") == 1


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize(("start", "step"), [("reftime", "step"), ("time", "lead_time")])
@pytest.mark.parametrize("decoded", [False, True])
def test_a_forecast_is_valid_at_its_start_plus_its_step(calendar, start, step, decoded):
    starts = xr.date_range("2020-01-01 12:00", periods=2, freq="24h", calendar=calendar)
    steps = (
        (step, [6, 18] * np.array(HOUR.asm8)) if decoded else (step, [6, 18], {"units": "hours"})
    )
    ds = xr.Dataset({"a": ((start, step), [[1.0, 2], [4, 8]])}, {start: starts, step: steps})
    daily = ds.sfcflux.aggregate("a", freq="1D")
    assert_array_equal(daily, [1, 3, 8])
    assert_array_equal(daily.period_fraction, [0.5, 1, 0.5])
    assert_array_equal(ds.isel({start: 0}).sfcflux.aggregate("a", freq="1D"), [1, 2])
    assert ds.sfcflux.aggregate("a", dim="time") == 3.75


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("freq", ["MS", "ME", "QS-DEC", "QE-NOV", "YS"])
def test_means_of_months_seasons_and_years_give_the_mean_of_their_days(calendar, freq):
    first, last = ("2019", "2022") if freq == "YS" else ("2019-12", "2020-12")
    days = series(xr.date_range(first, last, calendar=calendar, inclusive="left"))
    means = days.resample(time=freq).mean()
    assert float(means.sfcflux.aggregate("a")) == pytest.approx(float(days.a.mean()), rel=1e-12)
    assert_array_equal(means.sfcflux.aggregate("a", freq=freq).period_fraction, 1)


def test_months_stamped_in_their_middle_count_by_their_length_with_others_left_out():
    ds = series(pd.to_datetime(["2019-01-16 12:00", "2019-02-15 00:00", "2019-12-16 12:00"]))
    assert ds.sfcflux.aggregate("a") == pytest.approx((28 + 2 * 31) / 90)


def test_a_longer_step_counts_for_longer():
    ds = series(hours(np.arange(24), np.arange(24, 48, 6)), [0] * 24 + [1] * 4)
    assert ds.sfcflux.aggregate("a") == pytest.approx(0.5)
    daily = ds.chunk(5).sfcflux.histogram("a", bins=[0.5], freq="1D")
    assert_array_equal(daily.period_fraction, [1, 1])
    assert_allclose(daily.weighted(daily.weight).mean("time"), [0.5, 0.5])


def test_a_gap_is_no_step():
    kept = np.flatnonzero(np.random.default_rng(0).random(2000) < 0.75)
    for time in (
        hours(kept),
        hours(np.arange(100), [300, 400, 900], np.arange(9000, 9100)),
        pd.date_range("2020", periods=5, freq="30D"),
        pd.date_range("2018-03", periods=5, freq="YS-MAR"),
    ):
        assert series(time).sfcflux.aggregate("a") == (time.size - 1) / 2


@pytest.mark.parametrize(
    ("freq", "fractions"),
    [
        ("MS", [1.5 / 31, 1 / 29]),
        ("ME", [1.5 / 31, 1 / 29]),
        ("1D", [0.5, 1, 0, 1]),
        ("W", [0.5 / 1.4]),
    ],
)
def test_a_period_shows_how_much_of_it_the_record_covers(freq, fractions):
    time = hours(np.arange(12, 48), np.arange(72, 96)) + pd.Timedelta("29D")
    stations = series(time).expand_dims(site=3)
    for ds in (stations, stations.stack(row=["site", "time"]).reset_index("row")):
        assert_allclose(ds.sfcflux.aggregate("a", freq=freq).period_fraction, fractions)


def test_an_offset_of_pandas_is_a_period_like_its_name():
    monthly = series(hours(np.arange(24 * 70))).sfcflux.aggregate("a", freq=pd.offsets.MonthEnd())
    assert_allclose(monthly.period_fraction, [1, 1, 10 / 31])


def test_a_step_that_does_not_divide_the_period_leaves_it_whole():
    daily = series(hours(np.arange(0, 126, 5))).sfcflux.aggregate("a", freq="1D")
    assert_allclose(daily.period_fraction, [1, 1, 1, 1, 1, 10 / 24])


def test_a_lone_stamp_does_not_tell_its_part_of_a_period():
    assert series(hours([0])).sfcflux.aggregate("a", freq="1D").period_fraction.isnull()


def test_the_terminal_shows_a_period_that_is_cut_short():
    daily = series(hours(np.arange(30))).sfcflux.aggregate("a", freq="1D").to_dataset()
    assert tables.statistics(daily).endswith("25.0 %")
    assert "of period" not in tables.statistics(daily.isel(time=[0]))


@pytest.mark.parametrize("kind", [int, float])
def test_the_terminal_tells_long_numbers_of_stations_apart(kind):
    ds = xr.Dataset({"a": ("station", [1.0, 2.0])}, {"station": np.array([6301558, 6301559], kind)})
    table = tables.statistics(ds.sfcflux.aggregate(["a"], dim=[]))
    assert table.split()[-4:] == ["6301558", "1", "6301559", "2"]


@pytest.mark.parametrize("first", ["2020-03-28", "2020-10-24"])
@pytest.mark.parametrize("step", ["30min", "1h", "1D"])
def test_a_day_on_which_the_clock_changes_is_whole(first, step):
    last = pd.Timestamp(first) + 72 * HOUR
    ds = series(pd.date_range(first, last, freq=step, tz="Europe/Oslo", inclusive="left"))
    assert_array_equal(ds.sfcflux.aggregate("a", freq="1D").period_fraction, [1, 1, 1])


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("odd", [0, 1])
@pytest.mark.parametrize(
    "names", [{"edges": "ends"}, {"side": "nv"}, {"edges": "ends", "side": "nv"}, None]
)
def test_joined_means_keep_their_days_whatever_bounds_a_file_has(calendar, odd, names, tmp_path):
    edges = xr.date_range("2020", periods=9, freq="6h", calendar=calendar)
    ds = bounded(edges[1:], edges[:-1], edges[1:])
    for number in (0, 1):
        part = ds.isel(time=slice(4 * number, 4 * number + 4)).copy(deep=True)
        if number == odd:
            part = part.rename(names) if names else part.drop_vars("edges")
            part.time.attrs = {"bounds": names.get("edges", "edges")} if names else {}
        part.time.encoding["units"] = "hours since 2020-01-01"
        part.to_netcdf(tmp_path / f"{number}.nc")
    joined = open_dataset(tmp_path)
    assert set(joined.variables) == {"a", "time", joined.time.bounds}
    daily = joined.sfcflux.aggregate("a", freq="1D")
    assert_array_equal([daily, daily.period_fraction], [[1.5, 5.5], [1, 1]])


def test_months_without_bounds_end_at_their_stamps_like_the_others():
    edges = pd.date_range("2021", periods=13, freq="MS")
    ds = bounded(edges[1:], edges[:-1].where(edges[:-1].month > 6), edges[1:])
    yearly = ds.sfcflux.aggregate("a", freq="YS")
    assert_allclose(yearly, [np.average(range(12), weights=edges[:-1].days_in_month)])


@pytest.mark.parametrize("before_end", [0, 3])
def test_a_first_record_of_no_width_has_no_weight(before_end):
    lower, upper = hours([0], np.arange(0, 48, 6)), hours(np.arange(0, 49, 6))
    stamps = hours([0], np.arange(6, 49, 6) - before_end)
    daily = bounded(stamps, lower, upper).sfcflux.aggregate("a", freq="1D")
    assert_array_equal([daily, daily.period_fraction], [[2.5, 6.5], [1, 1]])


@pytest.mark.parametrize("gap", [[], [10, 11]])
def test_a_table_of_end_stamps_has_the_times_of_one_with_both(gap, tmp_path):
    starts = pd.date_range("2020", periods=48, freq="30min").delete(gap)
    rows = (f"{start + HOUR / 2:%Y%m%d%H%M},5\n" for start in starts)
    (tmp_path / "tower.csv").write_text("TIMESTAMP_END,a\n" + "".join(rows))
    ds = open_dataset(tmp_path / "tower.csv")
    assert_array_equal(ds.time, starts)
    assert_allclose(ds.sfcflux.aggregate("a", freq="1D").period_fraction, [starts.size / 48])


@pytest.mark.parametrize(("step", "mean"), [("1h", "1D"), ("6h", "1D"), ("1h", "MS"), ("1D", "MS")])
def test_bounds_at_the_first_and_last_sample_cover_what_the_samples_do(step, mean):
    samples = pd.date_range("2021-01-01", "2021-03-11", freq=step, inclusive="left").to_series()
    lower, upper = samples.resample(mean).min().values, samples.resample(mean).max().values
    monthly = bounded(lower + (upper - lower) / 2, lower, upper).sfcflux.aggregate("a", freq="MS")
    assert_allclose(monthly.period_fraction, [1, 1, 10 / 31])


def test_means_of_the_daytime_cover_half_of_a_month():
    noon = hours(np.arange(12, 31 * 24, 24))
    ds = bounded(noon, noon - 6 * HOUR, noon + 6 * HOUR)
    assert ds.sfcflux.aggregate("a", freq="MS").period_fraction == 0.5


@pytest.mark.parametrize(
    ("dates", "days"),
    [(["03-01"], 31), (["03-16"], 31), (["04-30"], 30), (["03-01", "09-01"], 61), (["01-01"], 365)],
)
def test_chosen_months_cover_their_own_days_of_a_year(dates, days):
    ds = series(pd.to_datetime([f"{year}-{date}" for year in (2021, 2022, 2023) for date in dates]))
    assert_allclose(ds.sfcflux.aggregate("a", freq="YS").period_fraction, days / 365)


@pytest.mark.parametrize("step", [1, 6])
def test_monthly_means_by_hour_of_day_are_told_from_first_days_by_their_attributes(step):
    year = pd.date_range("2021", "2022", freq=f"{step}h", inclusive="left")
    ds = series(year[year.day == 1], year.month[year.day == 1])
    yearly = ds.sfcflux.aggregate("a", freq="YS")
    assert_allclose([yearly, yearly.period_fraction], [[6.5], [12 / 365]])
    ds.a.attrs["GRIB_stepType"] = "avgua"
    yearly = ds.sfcflux.aggregate("a", freq="YS")
    assert_allclose([yearly, yearly.period_fraction], [[np.mean(year.month.values)], [1]])
