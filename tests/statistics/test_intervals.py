"""Intervals against synthetic series whose true values are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats

from sfcflux import InputError, SfcfluxWarning
from sfcflux.statistics import bootstrap


def series(days, trials, per_day=8, seed=0):
    """Return normal series with a mean of 3, a deviation of 1 and a memory of one day."""
    memory, steps = np.exp(-1 / per_day), days * per_day
    noise = np.random.default_rng(seed).standard_normal((trials, steps + 20 * per_day))
    values = 3 + signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, -steps:]
    time = pd.date_range("2001", periods=steps, freq=f"{24 // per_day}h")
    return xr.Dataset({"a": (("trial", "time"), values)}, {"time": time})


def covered(found, truth):
    return float(((found.sel(bound="lower") <= truth) & (truth <= found.sel(bound="upper"))).mean())


# With 1000 trials a coverage is known to 0.008. Eleven years have more blocks than are kept apart.
@pytest.mark.parametrize(("days", "per_day"), [(42, 8), (91, 8), (365, 4), (4018, 1)])
def test_the_interval_covers_a_known_mean(days, per_day):
    found = series(days, 1000, per_day).sfcflux.aggregate("a", dim="time", confidence=0.95)
    assert found.dims == ("trial", "bound")
    assert 0.89 <= covered(found, 3) <= 0.98


def test_it_covers_a_share_and_a_median_at_the_level_asked_for():
    ds = series(182, 1000, per_day=1)
    shares = ds.sfcflux.histogram("a", bins=[4], dim="time", confidence=0.95)
    assert 0.89 <= covered(shares.isel(a=1), stats.norm.sf(1)) <= 0.98
    assert 0.42 <= covered(ds.sfcflux.aggregate("a", dim="time", confidence=0.5), 3) <= 0.55
    median = ds.isel(trial=slice(100)).sfcflux.aggregate(
        "a", stats="median", dim="time", confidence=0.95
    )
    assert 0.89 <= covered(median, 3) <= 0.98


def test_a_seasons_share_does_not_vary_with_how_many_of_its_blocks_are_drawn():
    ds = series(365, 300, per_day=1)
    found = ds.sfcflux.aggregate(
        "a", stats="share", groupby="time.season", dim="time", confidence=0.95
    ).sel(season="JJA")
    assert 0.89 <= covered(found, 92 / 365) <= 0.98


def test_blocks_shorter_than_the_memory_give_too_narrow_an_interval():
    found = series(42, 300).sfcflux.aggregate("a", dim="time", confidence=0.95, block="3h")
    assert covered(found, 3) < 0.5


def test_the_estimate_is_unchanged_and_extremes_have_no_interval():
    ds, names = series(120, 1), ["mean", "std", "25%", "share", "min", "count"]
    options = {"stats": names, "groupby": "time.hour"}
    found = ds.sfcflux.aggregate("a", **options, confidence=0.9)
    estimate, lower, upper = (found.sel(bound=name) for name in ("estimate", "lower", "upper"))
    np.testing.assert_allclose(estimate, ds.sfcflux.aggregate("a", **options), rtol=1e-12)
    assert ((lower < estimate) & (estimate < upper))[:4].all()
    assert lower[4:].isnull().all()


def test_a_group_with_few_blocks_has_no_bounds():
    ds = series(70, 1)
    late = (ds.time >= ds.time[-20]).rename("late")
    for name in ("mean", "median"):
        with pytest.warns(SfcfluxWarning, match="fewer than 5 blocks"):
            found = ds.sfcflux.aggregate("a", stats=name, groupby=late, confidence=0.95)
        assert found.isnull().values.tolist() == [[False] * 3, [False, True, True]]


def test_other_calendars_and_months_as_blocks():
    ds = series(243, 1).isel(trial=0)
    options = {"confidence": 0.95, "block": "MS"}
    found = ds.convert_calendar("noleap").sfcflux.aggregate("a", **options)
    np.testing.assert_array_equal(found, ds.sfcflux.aggregate("a", **options))


@pytest.mark.parametrize(
    ("days", "options", "message"),
    [
        (28, {}, "no result has more than 4 of '7D'.*block='5D'"),
        (99, {"freq": "1D"}, "more than 1 of '7D'.*block='3h'"),
        (99, {"dim": "trial"}, "more times, or leave out confidence="),
        (99, {"block": "weekly"}, "block='weekly' is not a period"),
        (99, {"block": pd.DateOffset(months=1)}, "is not a period"),
        (99, {"block": "ms"}, "block='MS'"),
        (99, {"confidence": 95}, "between 0 and 1"),
        (99, {"confidence": None, "block": "1D"}, "Pass confidence="),
    ],
)
def test_an_interval_that_cannot_be_had_says_what_would_work(days, options, message):
    with pytest.raises(InputError, match=message):
        series(days, 2).sfcflux.aggregate("a", **{"confidence": 0.95, **options})


@pytest.mark.parametrize("percent", [0, 10, 50, 100])
def test_a_quantiles_bounds_are_those_of_resampling_the_days_themselves(percent):
    ds = series(12, 1, per_day=24).isel(trial=0).astype("f4")
    found = ds.sfcflux.aggregate("a", stats=f"{percent}%", confidence=0.8, block="1D")
    days = ds.a.values.astype(float).reshape(12, 24)
    drawn = [np.repeat(days, times.astype(int), axis=0) for times in bootstrap.draws(12)]
    each = np.array([np.percentile(values, percent) for values in drawn])
    np.testing.assert_allclose(found[1:], bootstrap.interval(each, np.array(12), 0.8), rtol=1e-9)
