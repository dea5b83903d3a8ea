"""Shares against NumPy's histogram and hand counts, in memory and over dask."""

import json
import tracemalloc
from fractions import Fraction

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from areas import row_areas

from sfcflux import InputError
from sfcflux.statistics.bins import Bins
from sfcflux.statistics.table import WEIGHT
from sfcflux.statistics.tally import Points, TallyPlan, merge, tally

EDGES = np.arange(-50, 101) / 100
CLASS_EDGES = [0, 0.07]


def accessor(values, source):
    """Return the accessor of `source`, with `values` in it as a saved result."""
    return source.assign({values.name: values.assign_attrs(sfcflux_version="1.1")}).sfcflux


def histogram(values, source, **options):
    return accessor(values, source).histogram(values.name, **options)


def stability_frequency(values, source, **options):
    return accessor(values, source).stability_frequency(**options)


def field(n_lon=12, times=None):
    times = pd.date_range("2019-02-27", periods=20, freq="5h") if times is None else times
    rng = np.random.default_rng(1)
    rib = 0.1 * rng.standard_t(2, (len(times), 7, n_lon))
    special = rng.random(rib.shape) < 0.1
    rib[special] = rng.choice([np.nan, np.inf, -np.inf, 0.07, 0.0], special.sum())
    coords = {
        "valid_time": times,
        "latitude": np.linspace(90, 60, 7),
        "longitude": np.arange(n_lon) * 360 / n_lon,
    }
    return xr.Dataset({"rib": (tuple(coords), rib)}, coords)


def expected(rib, weights=None, edges=EDGES):
    weights = row_areas(rib.latitude) if weights is None else weights
    weights = weights.broadcast_like(rib).transpose(*rib.dims).values
    good = rib.notnull().values
    clipped = rib.values[good].astype(float).clip(-1e9, 1e9)
    sums = np.histogram(clipped, [-2e9, *edges, 2e9], weights=weights[good])[0]
    return sums / sums.sum()


def assert_shares(found, wanted):
    # np.histogram differences a running sum, which costs it about 1e-14 of the total.
    np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-12)


def no_computing():
    def refuse(*args, **kwargs):
        raise AssertionError("computed early")

    return dask.config.set(scheduler=refuse)


def listed(name, values, dtype=float):
    ds = xr.Dataset({name: ("x", np.array(values, dtype))})
    return {"values": ds[name], "source": ds}


@pytest.mark.parametrize("n_lon", [12, 5000])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_histogram_matches_numpy_and_the_classes(n_lon, dtype):
    ds = field(n_lon).astype(dtype)
    found = histogram(ds.rib, source=ds)
    assert_shares(found, expected(ds.rib))
    assert found.n_points == ds.rib.count()
    assert found.rib[[0, 1, -1]].values.tolist() == [-np.inf, -0.495, np.inf]
    strong = stability_frequency(ds.rib, source=ds).sel(stability="strongly_stable")
    assert_shares(found.where(found.rib_lower >= 0.07).sum(), strong)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    "edges",
    [EDGES, np.geomspace(1e-60, 1e60, 25), np.linspace(270, 280, 500), [-1e300, -0.0, 1.0, 2.0]],
)
def test_values_on_and_beside_an_edge_are_placed_exactly(edges, dtype):
    with np.errstate(over="ignore"):
        near = np.array([*edges, np.inf, -np.inf, 0.0, -0.0]).astype(dtype)
        values = np.concatenate([near, np.nextafter(near, np.inf), np.nextafter(near, -np.inf)])
    wanted = [sum(float(value) >= float(edge) for edge in edges) for value in values]
    assert Bins(tuple(edges)).locate(values).tolist() == wanted


def test_threshold_is_strongly_stable_and_zero_is_weakly_stable():
    points = listed("rib", [-np.inf, -1e-300, -0.0, 0, 0.0699, 0.07, 0.2, np.inf, np.nan])
    assert (8 * stability_frequency(**points)).values.tolist() == [2, 3, 3]
    assert (8 * stability_frequency(**points, threshold=0.2)).values.tolist() == [2, 4, 2]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("name", "lengths"),
    [
        ("very_unstable", [-0.0, -1, -99.9]),
        ("unstable", [-100, -199]),
        ("weakly_unstable", [-200, -499]),
        ("neutral", [-500, -np.inf, np.inf, 501]),
        ("weakly_stable", [500, 201]),
        ("stable", [200, 51]),
        ("very_stable", [50, 1e-40, 0.0]),
    ],
)
def test_obukhov_classes(name, lengths, dtype):
    points = listed("obukhov_length", lengths, dtype)
    assert stability_frequency(**points, classes="obukhov").sel(stability=name) == 1


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize(
    "grouping",
    [{"freq": "1D"}, {"freq": "MS"}, {"groupby": "time.hour"}, {"groupby": "time.season"}],
)
def test_groups_are_those_of_xarray(grouping, calendar):
    ds = field(times=xr.date_range("2019-02-27", periods=24, freq="5h", calendar=calendar))
    ((option, value),) = grouping.items()
    if option == "freq":
        parts = ds.rib.resample(valid_time=value)
    else:
        parts = ds.rib.groupby(value.replace("time", "valid_time"))
    shuffled = ds.isel(valid_time=np.random.default_rng(0).permutation(24))
    found = histogram(shuffled.rib, source=shuffled, **grouping)
    assert found.dims == (parts.count().dims[0], "rib")
    assert len(found) == len(parts)
    for label, part in parts:
        assert_shares(found.sel({found.dims[0]: label}), expected(part))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_period_without_data_is_nan(calendar):
    times = xr.date_range("2019-01-01", periods=5, freq="D", calendar=calendar)
    ds = field(times=times[[0, 3, 4]])
    found = histogram(ds.rib.chunk(valid_time=1), source=ds, freq="1D").compute()
    assert found[1:3].isnull().all()
    assert found.n_points[1:3].values.tolist() == [0, 0]
    assert_shares(found[3], expected(ds.rib[1]))


@pytest.mark.parametrize("grouping", [{"freq": "1D"}, {"groupby": "time.day"}])
def test_points_without_a_date_are_in_no_group(grouping):
    ds = field(times=pd.to_datetime(["2019-01-01", None, "2019-01-02"]))
    found = histogram(ds.rib.chunk(valid_time=2), source=ds, **grouping)
    assert_shares(found, [expected(ds.rib[0]), expected(ds.rib[2])])


def test_forecasts_are_grouped_by_their_valid_time():
    time = xr.DataArray(pd.date_range("2019-01-01", periods=2, freq="12h"), dims="time")
    step = xr.DataArray(pd.to_timedelta([6, 18], "h"), dims="step")
    ds = xr.Dataset(
        {"rib": (("time", "step"), [[-1, -1], [0.01, 1]])},
        {"time": time, "step": step, "valid_time": time + step},
    )
    daily = stability_frequency(ds.rib.chunk(1), source=ds, freq="1D")
    assert daily.dims == ("time", "stability")
    assert_shares(daily, [[2 / 3, 1 / 3, 0], [0, 0, 1]])
    assert stability_frequency(ds.rib, source=ds, dim="time").dims == ("stability",)


def test_a_map_is_defined_at_the_pole_and_keeps_its_area():
    ds = field()
    found = stability_frequency(ds.rib, source=ds, dim="time")
    assert found.dims == ("latitude", "longitude", "stability")
    count = ds.rib.count("valid_time")
    assert_shares(found[..., 2], (ds.rib >= 0.07).sum("valid_time") / count)
    total = found.weighted(found.weight).mean(["latitude", "longitude"])
    assert_shares(total, expected(ds.rib, edges=CLASS_EDGES))


def test_where_keeps_the_area_weights_and_groupby_takes_an_array():
    ds = field()
    east = (ds.longitude < 100).rename("east")
    wanted = expected(ds.rib.where(east))
    assert_shares(histogram(ds.rib, source=ds, where=east), wanted)
    assert_shares(histogram(ds.rib, source=ds, groupby=east).sel(east=True), wanted)


def test_scheme_is_kept_unless_named():
    ds = field()
    both = xr.concat([ds.rib, -ds.rib], xr.Variable("scheme", ["a", "b"]))
    found = histogram(both, source=ds, freq="YS")
    assert found.dims == ("valid_time", "scheme", "rib")
    assert_shares(found.sel(scheme="b")[0], expected(-ds.rib))
    assert_shares(histogram(both, source=ds, dim=both.dims), expected(both))


@pytest.mark.parametrize("lazy", [False, True])
def test_empty_scalar_and_integer_values(lazy):
    ds = field().chunk() if lazy else field()
    empty = ds.isel(valid_time=slice(0))
    assert histogram(empty.rib, source=empty).isnull().all()
    assert histogram(empty.rib, source=empty, freq="1D").shape == (0, EDGES.size + 1)
    assert histogram(empty.rib, source=empty, groupby="time.hour").shape == (0, EDGES.size + 1)
    point = xr.ones_like(ds.isel(valid_time=0, latitude=0, longitude=0), dtype=int)
    assert stability_frequency(point.rib, source=point).values.tolist() == [0, 0, 1]
    assert stability_frequency(point.rib, source=point, freq="1D").values.tolist() == [[0, 0, 1]]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"freq": "1D"},
        {"groupby": "time.hour", "dim": "longitude"},
        {"dim": "time"},
        {"dim": []},
    ],
)
@pytest.mark.parametrize("weighting", ["latitude", "area", "wild"])
def test_lazy_and_bit_identical_for_any_chunks(options, weighting):
    rng = np.random.default_rng(2)
    ds = field()
    ds["mask"] = ds.rib.copy(data=rng.random(ds.rib.shape) < 0.8)
    ds["wild"] = ds.rib.copy(data=10 ** rng.uniform(-30, 30, ds.rib.shape))
    if weighting == "area":
        ds["cell_area"] = ("longitude", "latitude"), rng.uniform(1e6, 1e9, (12, 7))

    def run(rib, ds):
        weights = ds.wild if weighting == "wild" else None
        return stability_frequency(rib, source=ds, where=ds.mask, weights=weights, **options)

    whole = run(ds.rib, ds)
    small, other = ds.chunk(valid_time=2, latitude=4), ds.chunk(valid_time=7, longitude=5)
    for rib, source in [(small.rib, small), (other.rib, small), (ds.rib, other)]:
        with no_computing():
            lazy = run(rib, source)
        assert all(part.chunks is not None for part in (lazy, lazy.n_points, lazy.weight))
        xr.testing.assert_identical(lazy.compute(), whole)


def test_results_in_several_chunks_are_the_same():
    ds = field(n_lon=200)
    lazy = histogram(ds.rib.chunk(valid_time=3), source=ds, freq="3h", dim="time")
    assert len(lazy.chunks[0]) > 1
    xr.testing.assert_identical(lazy.compute(), histogram(ds.rib, source=ds, freq="3h", dim="time"))


def test_sums_are_exact_and_do_not_overflow_at_a_trillion_points():
    weights = np.array([np.nextafter(2, 0), 1e-9, np.pi * 1e12])
    plan = TallyPlan(sizes=(), sorters=(Bins(()),), n_points=3 * 2**39)
    total = tally(Points(sorted=[np.ones(3)], weights=[weights]), plan)
    for _ in range(39):
        total = merge([total, total], range(1))
    digits = {place: table for (name, place), table in total.columns.items() if name == WEIGHT}
    found = sum(int(table[0]) * Fraction(2) ** place for place, table in digits.items())
    assert found == 2**39 * sum(map(Fraction, weights))


@pytest.mark.parametrize("options", [{"freq": "1D"}, {"groupby": "time.dayofyear", "dim": "time"}])
def test_the_graph_is_linear_and_a_chunk_holds_only_its_own_groups(options):
    for days in (400, 1600):
        times = pd.date_range("1979", periods=4 * days, freq="6h")
        rib = da.zeros((times.size, 500), chunks=(4, -1))
        ds = xr.Dataset({"rib": (("time", "x"), rib)}, {"time": times})
        graph = histogram(ds.rib, source=ds, **options).data.dask
        assert len(graph) < 5 * days
    (leaves,) = (name for name in graph.layers if name.startswith("tally"))
    keys = dask.get(graph.cull({(leaves, 7, 0)}), (leaves, 7, 0)).keys
    assert keys.size == (500 if "dim" in options else 1)
    assert set(keys // keys.size // (EDGES.size + 1)) == {7}


def test_a_large_map_is_tallied_in_pieces_that_lose_nothing():
    rng = np.random.default_rng(0)
    rib, weight = rng.normal(0, 0.1, (2, 800, 1000)), rng.random((2, 800, 1000), np.float32)
    weight[1, 200:], rib[:, :100] = np.nan, np.nan
    cells, bins = np.arange(rib[0].size).reshape(1, 800, 1000), Bins(tuple(EDGES))
    plan = TallyPlan(sizes=(cells.size,), sorters=(bins,), n_points=100 * rib.size)
    tracemalloc.start()
    found = tally(Points(codes=[cells], sorted=[rib], weights=[weight]), plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * rib.nbytes

    counted = ~np.isnan(rib + weight)
    keys = cells * bins.count + np.searchsorted(EDGES, rib, side="right")
    keys, rows = np.unique(keys[counted], return_inverse=True)
    np.testing.assert_array_equal(found.keys, keys)
    np.testing.assert_array_equal(found.total(WEIGHT), np.bincount(rows, weight[counted]))


def test_temporaries_are_small_beside_data_in_memory():
    rib = np.broadcast_to(np.linspace(-1, 1, 500_000), (16, 500_000))
    ds = xr.Dataset({"rib": (("y", "x"), rib)})
    tracemalloc.start()
    found = histogram(ds.rib, source=ds, weights=xr.DataArray(np.abs(rib[0]), dims="x"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.n_points == rib.size
    assert peak < rib.nbytes / 5


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("statistic", [histogram, stability_frequency])
def test_provenance_and_saving(statistic, tmp_path):
    ds = field()
    ds.rib.attrs = {"sfcflux_settings": '{"a": 1}', "references": "doi", "standard_name": "x"}
    before = ds.copy(deep=True)
    found = statistic(ds.rib.chunk(valid_time=7), source=ds, freq="1D")
    xr.testing.assert_identical(ds, before)
    settings = json.loads(found.sfcflux_settings)
    assert (settings["a"], found.references) == (1, "doi")
    assert settings["statistics"]["weights"] == "cos(latitude)"
    assert "standard_name" not in found.attrs

    found.to_netcdf(tmp_path / "f.nc")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "f.nc"), found.compute())
    found.to_dataframe().to_csv(tmp_path / "f.csv")
    assert_shares(pd.read_csv(tmp_path / "f.csv").frequency, found.values.ravel())
    pytest.importorskip("zarr")
    found.to_zarr(tmp_path / "f.zarr")
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "f.zarr").frequency, found)


def test_a_result_in_uneven_chunks_saves_to_zarr(tmp_path):
    pytest.importorskip("zarr")
    ds = field()
    found = stability_frequency(ds.rib.chunk(longitude=(2, 7, 3)), source=ds, dim="time")
    found.to_zarr(tmp_path / "f.zarr", consolidated=False)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "f.zarr", consolidated=False).frequency, found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bins": 20}, "increasing edges"),
        ({"bins": [0, 0, 1]}, "increasing edges"),
        ({"bins": [0, np.nan]}, "increasing edges"),
        ({"dim": "lattitude"}, "Did you mean 'latitude'"),
        ({"freq": "fortnightly"}, "not a period"),
        ({"freq": "0D"}, "not a period"),
        ({"groupby": "time.huor"}, "Did you mean 'time.hour'"),
        ({"groupby": "month"}, "Did you mean 'time.month'"),
        ({"where": xr.DataArray(0.5)}, "boolean DataArray"),
        ({"where": xr.DataArray([True, False], dims="level")}, "dimension 'level'"),
        ({"where": field().latitude[1:] > 70}, "does not line up"),
        ({"weights": [1, 2]}, "numeric DataArray"),
        ({"weights": field().latitude - 70}, "not negative"),
    ],
)
def test_bad_options_say_what_to_type(options, message):
    ds = field()
    with pytest.raises(InputError, match=message):
        histogram(ds.rib, source=ds, **options)


@pytest.mark.parametrize(
    ("statistic", "name", "options", "message"),
    [
        (histogram, "shf", {}, "not for 'shf'. Give the edges"),
        (histogram, "zeta", {"freq": "1D"}, "needs dates"),
        (stability_frequency, "rib", {"threshold": -1}, "threshold must be .* above 0"),
        (stability_frequency, "rib", {"classes": "obukov"}, "Did you mean 'obukhov'"),
        (stability_frequency, "rib", {"classes": "obukhov", "threshold": 0.1}, "Leave out one"),
    ],
)
def test_requests_that_do_not_fit_the_variable(statistic, name, options, message):
    with pytest.raises(InputError, match=message):
        statistic(**listed(name, [1]), **options)
