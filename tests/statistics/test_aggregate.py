"""Means, spreads and quantiles against plain NumPy and xarray, on synthetic and real fields."""

import json
import math

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from areas import row_areas
from checks import needs_time_zones
from dask.callbacks import Callback

import sfcflux
from sfcflux import InputError, SfcfluxWarning
from sfcflux.statistics.tally import Tally

MOMENTS = ["mean", "std", "min", "max", "count", "coverage"]
LEVELS = {"0%": 0, "2.5%": 0.025, "25%": 0.25, "median": 0.5, "90%": 0.9, "100%": 1}
CLASSES = {"unstable": (-np.inf, 0), "weakly_stable": (0, 0.07), "strongly_stable": (0.07, np.inf)}


def result(steps=30, n_lon=12):
    """Return a synthetic stored result with gaps, and a variable of the user's own."""
    rng = np.random.default_rng(3)
    coords = {
        "time": pd.date_range("2019-02-26", periods=steps, freq="6h"),
        "latitude": np.linspace(80, 20, 7),
        "longitude": np.arange(n_lon) * 360 / n_lon,
    }
    dims, shape = tuple(coords), tuple(map(len, coords.values()))
    shf = np.where(rng.random(shape) < 0.03, np.nan, 20 + 30 * rng.standard_t(3, shape))
    made = {"sfcflux_version": "1.0"}
    variables = {
        "shf": (dims, shf, {"units": "W m-2", **made}),
        "rib": (dims, 0.1 * rng.standard_normal(shape), made),
        "skin": (dims, (270 + rng.standard_normal(shape)).astype("f4"), {"units": "K"}),
    }
    return xr.Dataset(variables, coords)


def area(values):
    return row_areas(values.latitude)


def plain(values, inside=True, dim=None):
    """Return MOMENTS by xarray's own reductions."""
    weight = area(values) * xr.ones_like(values, float) * inside
    values = values.astype(float).where(inside)
    weighted = values.weighted(weight)
    coverage = weight.where(values.notnull()).sum(dim) / weight.sum(dim)
    parts = weighted.mean(dim), weighted.std(dim), values.min(dim), values.max(dim)
    return np.array([*parts, values.count(dim), coverage])


def test_moments_of_all_points_of_a_map_and_of_groups():
    ds = result()
    found = ds.sfcflux.aggregate(["shf", "skin"], stats=MOMENTS)
    assert found.statistic.values.tolist() == MOMENTS
    np.testing.assert_allclose(found.shf, plain(ds.shf), rtol=1e-12)
    np.testing.assert_allclose(found.skin, plain(ds.skin), rtol=1e-10)
    mapped = ds.sfcflux.aggregate("shf", stats=MOMENTS, dim="time")
    assert mapped.dims == ("statistic", "latitude", "longitude")
    np.testing.assert_allclose(mapped, plain(ds.shf, dim="time"), rtol=1e-11)

    grouped = ds.sfcflux.aggregate("shf", stats=MOMENTS, groupby=["stability", "time.month"])
    assert grouped.dims == ("statistic", "stability", "month")
    for name, (low, high) in CLASSES.items():
        for month in (2, 3):
            inside = (ds.rib >= low) & (ds.rib < high) & (ds.time.dt.month == month)
            own = grouped.sel(stability=name, month=month)
            np.testing.assert_allclose(own, plain(ds.shf, inside), rtol=1e-11)


def test_one_name_gives_an_array_with_its_units_and_provenance():
    mean = result().sfcflux.aggregate("shf", groupby={"rib": [-np.inf, 0, 1]})
    assert (mean.name, mean.dims, mean.units) == ("shf", ("rib",), "W m-2")
    settings = json.loads(mean.sfcflux_settings)["statistics"]
    assert (settings["stats"], settings["groupby"]) == (["mean"], {"rib": ["-inf", 0, 1]})
    assert result().sfcflux.aggregate("shf", stats="count").units == "1"


def test_groups_by_edges_hold_centres_and_include_the_last_edge():
    ds = xr.Dataset(
        {"ice": ("x", [-0.1, 0, 0.5, 1, 1.1, np.nan]), "a": ("x", [9.0, 1, 2, 4, 9, 9])}
    )
    found = ds.sfcflux.aggregate("a", groupby={"ice": [0, 0.5, 1]})
    assert found.to_series().to_dict() == {0.25: 1, 0.75: 3}
    assert (found.ice_lower.values.tolist(), found.ice_upper.values.tolist()) == (
        [0, 0.5],
        [0.5, 1],
    )
    both = ds.sfcflux.aggregate(["a", "ice"], groupby={"ice": [0, 0.5, 1]})
    assert both.ice_value.values.tolist() == [0, 0.75]


def test_bands_of_a_coordinate_and_periods_by_class():
    ds = result()
    bands = ds.sfcflux.aggregate("shf", groupby={"latitude": [0, 45, 90]}, dim="time")
    assert bands.dims == ("latitude", "longitude")
    wanted = plain(ds.shf, ds.latitude > 45, ["time", "latitude"])[0]
    np.testing.assert_allclose(bands[1], wanted, rtol=1e-11)
    daily = ds.sfcflux.aggregate("skin", freq="1D", groupby="stability", classes=[0.0])
    assert daily.stability.values.tolist() == ["rib < 0", "rib >= 0"]
    np.testing.assert_allclose(daily[0, 1], plain(ds.skin[:4], ds.rib[:4] >= 0)[0])


def test_share_is_a_groups_part_of_the_weighted_total():
    ds = result()
    found = ds.sfcflux.aggregate("shf", stats=["share", "mean"], groupby=["time.hour", "stability"])
    heat = ds.shf * area(ds)
    wanted = heat.where(ds.rib < 0).groupby("time.hour").sum(...) / heat.sum()
    np.testing.assert_allclose(found.sel(statistic="share", stability="unstable"), wanted)
    assert found.sel(statistic="share").sum() == pytest.approx(1)


def test_a_sum_is_exact_where_floating_point_cancels():
    values = [1e17, 3.0, -1e17, 1e-9, 5.0]
    ds = xr.Dataset({"a": ("x", values)})
    assert ds.chunk(2).sfcflux.aggregate("a") == pytest.approx(math.fsum(values) / 5, rel=1e-15)
    constant = xr.Dataset({"a": ("x", np.full(1000, 101325.1))})
    assert constant.sfcflux.aggregate("a", stats="std") == 0


def test_few_points_give_numpys_quantiles():
    ds = result()
    found = ds.sfcflux.aggregate("shf", stats=list(LEVELS), dim="time")
    np.testing.assert_allclose(found, ds.shf.quantile([*LEVELS.values()], "time"), atol=1e-9)
    whole = ds.sfcflux.aggregate("shf", stats=list(LEVELS))
    np.testing.assert_allclose(whole, ds.shf.weighted(area(ds)).quantile([*LEVELS.values()]), 1e-8)


def test_quantiles_of_many_points_are_close_even_for_a_temperature():
    ds = result(steps=40, n_lon=1200)
    found = ds.sfcflux.aggregate(["shf", "skin"], stats=list(LEVELS), groupby="time.day")
    for day, part in ds.groupby("time.day"):
        wanted = part.weighted(area(ds)).quantile([*LEVELS.values()])
        np.testing.assert_allclose(found.shf.sel(day=day), wanted.shf, rtol=0.01)
        np.testing.assert_allclose(found.skin.sel(day=day), wanted.skin, rtol=0, atol=0.02)


def test_infinite_values_spoil_a_mean_but_not_a_median():
    ds = xr.Dataset({"a": ("x", [1.0, 2, 3, np.inf, np.inf])})
    found = ds.sfcflux.aggregate("a", stats=["median", "100%", "0%"])
    assert found.values.tolist() == [3, np.inf, 1]
    with pytest.warns(SfcfluxWarning, match="infinite at some points"):
        assert ds.sfcflux.aggregate("a") == np.inf
    assert ds.sfcflux.aggregate("a", where=ds.a < 9) == 2


def test_a_mean_of_few_of_the_points_warns_unless_the_coverage_is_asked_for():
    ds = xr.Dataset({"a": ("x", [1.0, 3, np.nan, -999], {"_FillValue": -999})})
    with pytest.warns(SfcfluxWarning, match="less than 90 %"):
        assert ds.sfcflux.aggregate("a") == 2
    assert ds.sfcflux.aggregate("a", stats=["mean", "coverage"]).values.tolist() == [2, 0.5]


@pytest.mark.parametrize("lazy", [False, True])
def test_no_points_give_nan(lazy):
    ds = result().chunk() if lazy else result()
    stats = ["mean", "min", "median", "share", "count"]
    for found in (
        ds.isel(time=slice(0)).sfcflux.aggregate("shf", stats=stats),
        ds.sfcflux.aggregate("shf", stats=stats, where=ds.rib > 99),
    ):
        np.testing.assert_array_equal(found, [np.nan] * 4 + [0])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dim": "time"},
        {"groupby": ["time.hour", {"rib": [-1, 0, 0.1, 1]}], "dim": "longitude"},
        {"freq": "3D", "confidence": 0.9, "block": "6h"},
    ],
)
def test_lazy_in_one_pass_and_bit_identical_for_any_chunks(options):
    ds, stats, reads = result(), [*MOMENTS, "share", "25%"], []
    whole = ds.sfcflux.aggregate(["shf", "skin"], stats=stats, **options)

    def read(block):
        reads.append(block.size)
        return block

    for chunks in ({"time": 1}, {"time": 17, "latitude": 3, "longitude": 7}):
        lazy = ds.chunk(chunks)
        lazy["shf"] = lazy.shf.copy(data=lazy.shf.data.map_blocks(read, meta=ds.shf.values))
        reads.clear()
        with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed early")):
            found = lazy.sfcflux.aggregate(["shf", "skin"], stats=stats, **options)
        xr.testing.assert_identical(found.compute(), whole)
        assert sum(reads) == ds.shf.size


def test_a_joint_histogram_is_numpys():
    ds = result()
    edges = {"rib": [-0.1, 0, 0.1], "shf": [0, 10, 50, 60]}
    found = ds.chunk(time=4).sfcflux.histogram(["rib", "shf"], bins=edges)
    assert found.dims == ("rib", "shf")
    good, weight = ds.shf.notnull().values, area(ds).broadcast_like(ds.rib).values
    wanted = np.histogram2d(
        *(ds[name].values[good] for name in edges),
        [[-1e9, *own, 1e9] for own in edges.values()],
        weights=weight[good],
    )[0]
    np.testing.assert_allclose(found, wanted / wanted.sum(), rtol=1e-11)
    assert found.n_points == good.sum()
    assert ds.sfcflux.histogram(["rib", "shf"], bins={"shf": [0]}).shape == (152, 2)


def test_ones_own_classes():
    ds = result()
    found = ds.sfcflux.stability_frequency(classes=[-0.01, 0.01], weights=False)
    assert found.stability.values.tolist() == ["rib < -0.01", "-0.01 <= rib < 0.01", "rib >= 0.01"]
    np.testing.assert_allclose(found[2], (ds.rib >= 0.01).mean())


@pytest.mark.parametrize(
    ("variable", "options", "message"),
    [
        ("shff", {}, "Did you mean 'shf'"),
        ([], {}, "Name the variables"),
        ("time", {}, "need numbers"),
        ("tau", {}, "wind"),
        ("shf", {"stats": "meen"}, "Did you mean 'mean'"),
        ("shf", {"stats": ["101%"]}, "Unknown statistic"),
        ("shf", {"stats": []}, "is empty"),
        ("shf", {"groupby": "zeta"}, r"need edges, as in groupby=\{'zeta'"),
        ("shf", {"groupby": {"rib": 10}}, "increasing edges"),
        ("shf", {"groupby": {"rib": [0]}}, "between two edges"),
        ("shf", {"groupby": 3}, "groupby takes"),
        ("shf", {"groupby": ["stability", "stability"]}, "one name twice"),
        ("shf", {"groupby": "stability", "classes": [1, 0]}, "increasing edges"),
        ("shf", {"classes": "obukhov"}, "is for groupby='stability'"),
        ("shf", {"freq": "ms"}, "for months, pass freq='MS'"),
        ("shf", {"freq": "1ns"}, "Use a longer period"),
        ("shf", {"groupby": dict.fromkeys(["rib", "shf"], range(9000))}, "would not fit in memory"),
    ],
)
def test_bad_options_say_what_would_work(variable, options, message):
    with pytest.raises(InputError, match=message):
        result().sfcflux.aggregate(variable, **options)


def test_what_would_not_fit_is_refused_but_what_streams_is_not():
    times = pd.date_range("2019", periods=2000, freq="D")
    values = da.zeros((times.size, 10**6), chunks=(10, -1))
    ds = xr.Dataset({"a": (("time", "cell"), values)}, {"time": times})
    with pytest.raises(InputError, match=r"366 \(dayofyear\) by 1,000,000 \(cell\).*fewer bins"):
        ds.sfcflux.histogram("a", bins=range(9), groupby="time.dayofyear", dim="time")
    with pytest.raises(InputError, match="labels, which would not fit"):
        ds.sfcflux.aggregate("a", groupby="a")
    assert ds.sfcflux.aggregate("a", freq="1D", dim="time").shape == ds.a.shape


@pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")
@pytest.mark.parametrize("file", ["gfs_january.grib2", "era5_north_atlantic.nc"])
def test_real_fields_in_any_chunks(real_data, file):
    if "grib" in file:
        pytest.importorskip("eccodes")
    with sfcflux.open_dataset(real_data / "grids" / file) as opened:
        ds = opened.load()
    out, levels = ds.sfcflux.fluxes(), {"10%": 0.1, "median": 0.5, "75%": 0.75}
    options = {"stats": [*MOMENTS, *levels, "share"], "groupby": "stability"}
    found = ds.sfcflux.aggregate("shf", **options)
    heat = out.shf.astype(float) * area(out)
    for name, (low, high) in CLASSES.items():
        rib = out.rib.astype(float).clip(-1e30, 1e30)
        inside, own = (rib >= low) & (rib < high), found.sel(stability=name)
        np.testing.assert_allclose(own[: len(MOMENTS)], plain(out.shf, inside), rtol=1e-10)
        wanted = out.shf.where(inside).weighted(area(out)).quantile([*levels.values()])
        np.testing.assert_allclose(own.sel(statistic=[*levels]), wanted, rtol=0.01)
        np.testing.assert_allclose(own[-1], heat.where(inside).sum() / heat.sum(), rtol=1e-10)
    for chunks in ({"latitude": 17}, {"latitude": 50, "longitude": 71}):
        xr.testing.assert_identical(ds.chunk(chunks).sfcflux.aggregate("shf", **options), found)


def test_statistics_that_differ_in_any_option_stay_apart_in_one_graph():
    ds, interval = result().chunk(time=8), {"block": "1D"}
    choices = [
        *({"stats": name} for name in ("mean", "std", "min", "max", "10%", "90%")),
        *({"confidence": level, **interval} for level in (0.5, 0.9)),
    ]
    lazy = [ds.sfcflux.aggregate("shf", **options) for options in choices]
    for together, alone in zip(dask.compute(*lazy), lazy, strict=True):
        xr.testing.assert_identical(together, alone.compute())


@pytest.mark.parametrize("options", [{"dim": "time"}, {"groupby": ["time.hour", "stability"]}])
def test_what_is_held_at_a_time_does_not_grow_with_the_record(options):
    def most_held(steps):
        held, ds = [], result(steps).drop_vars(["shf", "rib", "skin"])
        noise = da.random.default_rng(0).normal(size=(steps, 7, 12), chunks=(1, -1, -1))
        for name, values in {"shf": 30 * noise, "rib": noise / 10}.items():
            ds[name] = tuple(ds.coords), values, {"sfcflux_version": "1.0"}
        lazy = ds.sfcflux.aggregate(["shf", "rib"], stats=["mean", "median"], **options)

        def count(key, value, graph, state, worker):
            held.append(sum(isinstance(each, Tally) for each in state["cache"].values()))

        with Callback(posttask=count):
            dask.compute(lazy, noise.max(), scheduler="synchronous")
        return max(held)

    assert 0 < most_held(160) <= 1.3 * most_held(32)


def buoy():
    columns = {"WDIR": [350, 999, 10], "WSPD": [7, 99, 9], "ATMP": 14.0, "WTMP": 16.0}
    return pd.DataFrame(
        columns, pd.date_range("2021", periods=3, freq="h", name="time")
    ).to_xarray()


def test_a_column_loses_the_gaps_that_its_product_knows():
    found = buoy().sfcflux.aggregate("WSPD", stats=["mean", "coverage"])
    np.testing.assert_allclose(found, [8, 2 / 3])


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("WDIR", {}),
        ("dd", {"standard_name": "wind_to_direction"}),
        ("mwd", {"long_name": "Mean wave direction", "units": "Degree true"}),
    ],
)
def test_no_direction_has_a_plain_mean(name, attrs):
    ds = buoy().rename(WDIR=name)
    ds[name].attrs = attrs
    with pytest.raises(InputError, match=f"circle, so '{name}'"):
        ds.sfcflux.aggregate(name)


def test_what_is_only_named_after_a_direction_has_a_mean():
    spread = {"long_name": "standard deviation of wind direction", "units": "degrees"}
    along = {"long_name": "wind in the x direction", "units": "m s-1"}
    ds = xr.Dataset({"sigma": ("x", [4.0, 6], spread), "u": ("x", [4.0, 6], along)})
    assert ds.sfcflux.aggregate(["sigma", "u"]).to_dataarray().values.tolist() == [5, 5]


@pytest.mark.filterwarnings("ignore:DatetimeIndex.values")  # xarray's own use of pandas
@needs_time_zones
def test_days_and_hours_are_those_of_the_time_zone():
    time = pd.date_range("2021-03-27", periods=72, freq="h", tz="Europe/Berlin", name="time")
    series = pd.Series(np.arange(72.0), time)  # the clocks go forward on the second day
    ds = xr.Dataset({"x": ("time", series.to_numpy())}, {"time": time})
    np.testing.assert_allclose(ds.sfcflux.aggregate("x", freq="1D"), series.resample("1D").mean())
    hourly = ds.sfcflux.aggregate("x", groupby="time.hour")
    np.testing.assert_allclose(hourly, series.groupby(time.hour).mean())


def test_an_input_is_found_whose_alternative_has_no_keyword():
    ds = xr.Dataset({"snow_fraction": ("x", [20.0, 40.0], {"units": "%"})})
    assert float(ds.sfcflux.aggregate("snow_fraction")) == pytest.approx(0.3)


@pytest.mark.parametrize("dim", [None, "time"])
def test_points_without_a_weight_are_left_out_in_any_chunks(dim):
    ds = result(steps=100, n_lon=200)
    weights = abs(ds.rib).where(ds.rib > 0.05).where(ds.time > ds.time[60]).drop_attrs()
    options = {"stats": ["mean", "max", "count", "coverage"], "dim": dim, "weights": weights}
    found = ds.sfcflux.aggregate("shf", **options)
    counted = ds.shf.where(weights.notnull())
    mean = counted.weighted(weights.fillna(0)).mean(dim)
    np.testing.assert_allclose(found[:3], [mean, counted.max(dim), counted.count(dim)], rtol=1e-10)
    xr.testing.assert_equal(found, ds.chunk(time=7).sfcflux.aggregate("shf", **options))
