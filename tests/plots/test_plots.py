"""What the figures draw, read back from their artists and checked against hand counts."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from matplotlib.colors import to_hex

from sfcflux import plots
from sfcflux.errors import InputError
from sfcflux.plots.style import axis_label


@pytest.fixture
def rib():
    """Two days. The points at 60 N weigh half, so the days weigh 3 and 1."""
    values = [[[-0.7, 0.005], [0.07, 2.0]], [[0.005, np.nan], [np.nan, np.nan]]]
    coords = {"time": pd.date_range("2019", periods=2), "lat": [0, 60], "lon": [0, 10]}
    return xr.DataArray(values, coords, name="rib", attrs={"long_name": "Ri", "units": "1"})


def saved(values):
    """Return the accessor of a saved result that holds only `values`."""
    return values.assign_attrs(sfcflux_version="1.1").to_dataset().sfcflux


def schemes(values):
    return xr.concat([values, -values], xr.Variable("scheme", ["a", "b"]))


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_importing_does_not_load_the_heavy_libraries():
    code = (
        "import sys, sfcflux.plots; sys.exit(bool({'matplotlib', 'dask.array'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("options", [{}, {"freq": "1D"}, {"dim": "time"}])
def test_the_red_line_and_the_shares_are_the_weighted_total(rib, options):
    ax = saved(rib).plot.histogram(**options)
    heights = ax.patches[0].get_data().values
    np.testing.assert_allclose(heights[[50, 57]], [50, 12.5])
    assert ax.texts[0].get_text().splitlines() == [
        "unstable: 25.0 %",
        "weakly stable: 50.0 %",
        "strongly stable: 25.0 %",
        "",
        "off the axis, below -0.5: 25.0 %",
        "off the axis, from 1 up: 12.5 %",
    ]
    assert ax.lines[0].get_xdata()[0] == 0.07


def test_days_are_drawn_on_the_given_axes_from_one_computation(rib):
    runs, given = [], plt.subplots()[1]
    with Callback(start=runs.append):
        ax = saved(rib.chunk(time=1)).plot.histogram(freq="1D", ax=given)
    assert ax is given
    assert len(runs) == 1
    assert legend(ax)[:2] == ["single days", "whole period"]
    peaks = [line[:, 1].max() for line in ax.collections[0].get_segments()]
    np.testing.assert_allclose(peaks, [100 / 3, 100])


def test_shares_are_not_interpolated(rib):
    text = saved(rib).plot.histogram(threshold=0.075).texts[0].get_text()
    assert "not both bin edges" in text
    assert "stable:" not in text


def test_uneven_bins_are_a_density(rib):
    ax = saved(rib).plot.histogram(bins=[0, 0.05, 0.55])
    np.testing.assert_allclose(ax.patches[0].get_data().values, [50 / 0.05, 12.5 / 0.5])
    assert "density" in ax.get_ylabel()


def test_one_line_a_scheme(rib):
    ax = saved(schemes(rib)).plot.histogram(freq="1D")
    assert legend(ax)[:2] == ["a", "b"]
    assert "unstable: 25.0 / 75.0 %" in ax.texts[0].get_text()


def test_bars(rib):
    heights = [bar.get_height() for bar in saved(rib).plot.stability_frequency().patches]
    np.testing.assert_allclose(heights, [25, 50, 25])
    ax = saved(schemes(rib)).plot.stability_frequency()
    np.testing.assert_allclose([bar.get_height() for bar in ax.patches], [25, 50, 25, 75, 0, 25])
    assert legend(ax) == ["a", "b"]


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_series(rib, calendar):
    rib["time"] = xr.date_range("2019", periods=2, calendar=calendar)
    ax = saved(rib).plot.stability_frequency(freq="1D")
    np.testing.assert_allclose(ax.containers[1].datavalues, [100 / 3, 100])
    assert legend(ax)[0] == "strongly stable ($Ri_b$ ≥ 0.07)"
    ax = saved(schemes(rib)).plot.stability_frequency(freq="1D")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [100 / 3, 0])
    assert legend(saved(rib).plot.histogram(freq="1D"))[0] == "single days"


def test_seasons_are_in_the_order_of_the_year():
    times = pd.date_range("2019", periods=4, freq="3MS")
    rib = xr.DataArray([1, 1, -1, -1], {"time": times}, name="rib")
    ax = saved(rib).plot.stability_frequency(groupby="time.season")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["DJF", "MAM", "JJA", "SON"]
    assert ax.containers[0].datavalues.tolist() == [0, 0, 100, 100]
    shares = saved(rib[1:]).stability_frequency(groupby="time.season").sel(stability="unstable")
    assert [*shares.to_series().items()] == [("MAM", 0), ("JJA", 1), ("SON", 1)]


@pytest.mark.parametrize("layout", ["regular", "curvilinear", "listed"])
@pytest.mark.parametrize(
    ("lat", "lon", "spot", "position"),
    [
        ([80, 70, 60], np.arange(0, 360, 5), (70, 90), (20, 0)),
        ([80, 70, 60], np.arange(0, 360, 5), (70, 0), (0, -20)),
        ([-80, -70, -60], np.arange(-180, 180, 5), (-70, 0), (0, 20)),
        ([40, 50, 60], [0, 10, 340, 350], (50, 350), (-10, 50)),
    ],
)
def test_a_spot_is_mapped_where_it_lies(lat, lon, spot, position, layout):
    rib = xr.DataArray(0.0, {"lat": lat, "lon": lon}, ("lat", "lon"), name="rib")
    rib.loc[spot] = 1
    if layout == "listed":
        rib = rib.stack(point=["lat", "lon"]).reset_index("point")
    elif layout == "curvilinear":
        rib = rib.roll(lon=2, roll_coords=True)
        lat, lon = (angle.values for angle in xr.broadcast(rib.lat, rib.lon))
        coords = {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon)}
        rib = xr.DataArray(rib.values, coords, ("y", "x"), name="rib")
    drawn = saved(rib).plot.stability_frequency(dim=[]).collections[0]
    (index,) = np.argwhere(drawn.get_array() == 100)
    if layout == "listed":
        centre = drawn.get_offsets()[index[0]]
    else:
        row, column = index
        centre = drawn.get_coordinates()[row : row + 2, column : column + 2].mean(axis=(0, 1))
    np.testing.assert_allclose(centre, position, atol=0.1)  # chords of 5 degrees cut 0.04 inside
    assert "strongly stable" in drawn.colorbar.ax.get_ylabel()


def profiles(count):
    speed = np.outer(np.arange(count), [2.0, 1.0])
    attrs = {"long_name": "wind speed", "units": "m s-1"}
    return xr.Dataset(
        {"wind_speed": (("x", "profile_height"), speed, attrs)}, {"profile_height": [100, 10]}
    )


def test_few_profiles_are_lines():
    ax = plots.profile(profiles(3))
    assert ax.lines[2].get_xydata().tolist() == [[2, 10], [4, 100]]
    assert legend(ax) == ["x 0", "x 1", "x 2"]
    assert (ax.get_xlabel(), ax.get_ylabel()[-3:]) == ("Wind speed [m s⁻¹]", "[m]")


def test_many_profiles_are_a_median_and_a_band():
    result = profiles(103)
    result.wind_speed[-2:] = [[np.nan], [np.inf]]
    ax = plots.profile(result.chunk(x=10))
    assert ax.lines[0].get_xdata().tolist() == [50, 100]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 0]) == {10, 90, 20, 180}


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda rib: saved(rib).plot.histogram(where=rib > 9), "nothing to plot"),
        (
            lambda rib: saved(rib).plot.histogram(threshold="high"),
            "threshold must be .* above 0",
        ),
        (lambda rib: saved(rib).plot.stability_frequency(dim="lon"), "Cannot draw"),
        (lambda rib: saved(rib).plot.histogram(color="rde"), "takes one colour"),
        (lambda rib: saved(rib).plot.histogram(log="y"), "are switches"),
        (
            lambda rib: saved(rib).plot.histogram(
                ["rib", "lat"], bins={"lat": [0, 9]}, cumulative=True
            ),
            "one variable",
        ),
        (lambda rib: plots.profile(rib.to_dataset()), "profile_height"),
        (lambda rib: plots.profile(profiles(1), variable="windspeed"), "mean 'wind_speed'"),
    ],
)
def test_what_cannot_be_drawn_is_an_error_and_leaves_no_figure(rib, draw, message):
    with pytest.raises(InputError, match=message):
        draw(rib)
    assert not plt.get_fignums()


@pytest.mark.parametrize("draw", ["histogram", "bars", "lines", "ticks", "profile"])
def test_labels_from_the_data_stay_text(rib, draw):
    labels = ["$x_$", "_mine"]
    both = schemes(rib).assign_coords(scheme=labels).assign_attrs(long_name="$_$", units="$^$")
    if draw == "histogram":
        ax = saved(both).plot.histogram()
    elif draw == "ticks":
        ax = saved(both.rename(scheme="$_$")).plot.stability_frequency(dim=rib.dims)
    elif draw == "profile":
        winds = both.isel(time=0, lon=0).rename(lat="profile_height", scheme="_")
        ax = plots.profile(winds.to_dataset(name="wind_speed"))
    else:
        ax = saved(both).plot.stability_frequency(freq="1D" if draw == "lines" else None)
    shown = legend(ax) + [text.get_text() for text in ax.get_xticklabels()]
    assert all(any(label in text.replace("\\$", "$") for text in shown) for label in labels)


def colours(artists):
    return [to_hex(artist.get_edgecolor()) for artist in artists]


def test_two_calls_on_one_axes_can_be_told_apart(rib):
    ax = saved(rib).plot.histogram(label="ours")
    saved(-rib).plot.histogram(ax=ax)
    saved(rib).plot.histogram(ax=ax, label="theirs", color="black")
    assert [text for text in legend(ax) if "Ri_b" not in text] == ["ours", "data 2", "theirs"]
    assert len(set(colours(ax.patches))) == 3
    assert colours(ax.patches)[2] == "#000000"
    assert (len(ax.texts), len(ax.lines)) == (1, 1)
    assert "unstable: 25.0 / 75.0 / 25.0 %" in ax.texts[0].get_text()
    ax.clear()
    assert "unstable: 25.0 %" in saved(rib).plot.histogram(ax=ax).texts[0].get_text()


def test_bars_of_a_second_call_stand_beside_the_first(rib):
    ax = saved(rib).plot.stability_frequency()
    saved(-rib).plot.stability_frequency(ax=ax, label="turned")
    spans = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches[::3]]
    np.testing.assert_allclose(spans, [(-0.4, 0), (0, 0.4)], atol=1e-12)
    assert len({bar.get_facecolor() for bar in ax.patches}) == 2
    assert legend(ax) == ["all points", "turned"]


def test_series_and_profiles_take_a_label_and_a_colour(rib):
    for ax in (
        saved(rib).plot.stability_frequency(freq="1D", label="A", color="red"),
        plots.profile(profiles(1), label="A", color="red"),
    ):
        assert (legend(ax), ax.lines[0].get_color()) == (["A"], "red")


@pytest.fixture
def year():
    values = np.random.default_rng(0).normal(0.03, 0.1, 365)
    return xr.DataArray(values, {"time": pd.date_range("2019", periods=365)}, name="rib")


def test_four_seasons_have_four_colours(year):
    ax = saved(year).plot.histogram(groupby="time.season")
    assert legend(ax)[:4] == ["DJF", "MAM", "JJA", "SON"]
    assert len(set(colours(ax.patches))) == 4
    spring = year[59:151]
    expected = 100 * np.histogram(spring, np.arange(-50, 101) / 100)[0] / spring.size
    np.testing.assert_allclose(ax.patches[1].get_data().values, expected)


def test_intervals_are_drawn_where_the_result_has_them(year):
    options = {"bins": [-0.1, 0, 0.1], "confidence": 0.9}
    shares, ax = saved(year).histogram(**options), saved(year).plot.histogram(**options)
    band = ax.patches[1].get_data()
    np.testing.assert_allclose([band.baseline, band.values], 100 * shares[1:-1, 1:].T)
    assert ax.get_legend().get_title().get_text() == "Shading: 90 % interval"
    shares = saved(year).stability_frequency(confidence=0.9)
    whiskers = np.array(
        saved(year).plot.stability_frequency(confidence=0.9).collections[0].get_segments()
    )
    np.testing.assert_allclose(whiskers[..., 1], 100 * shares[:, 1:])
    options = {"groupby": "time.quarter", "confidence": 0.9}
    shares = saved(year).stability_frequency(**options)
    drawn = (
        saved(year).plot.stability_frequency(**options).collections[2].get_paths()[0].vertices[:, 1]
    )
    assert set(drawn) == set(100 * shares[:, 2, 1:].values.ravel())


@pytest.mark.parametrize(
    ("edges", "scale", "heights", "words"),
    [
        ([0.001, 0.01, 0.1, 1], "log", [50, 12.5, 0], "per bin of 1 decades"),
        ([0.001, 0.01, 1], "log", [50, 6.25], "per decade"),
        ([0.001, 0.002, 0.003], "linear", [0, 0], "per bin of 0.001"),
    ],
)
def test_log_bins_get_a_log_axis(rib, edges, scale, heights, words):
    ax = saved(rib).plot.histogram(bins=edges)
    assert ax.get_xscale() == scale
    assert words in ax.get_ylabel()
    np.testing.assert_allclose(ax.patches[0].get_data().values, heights)


def test_a_joint_histogram_is_cells_and_an_overlay_is_contours():
    x, y = np.random.default_rng(0).normal(size=(2, 100_000))
    ds, edges = xr.Dataset({"x": ("n", x), "y": ("n", 2 * y)}), np.linspace(-6, 6, 49)
    bins = {"x": edges, "y": edges}
    ax = ds.sfcflux.plot.histogram(["x", "y"], bins=bins, ax=plt.subplots()[1])
    expected = np.histogram2d(2 * y, x, [edges, edges])[0] / 1000
    np.testing.assert_allclose(ax.collections[0].get_array().filled(0), expected)
    ds.sfcflux.plot.histogram(["x", "y"], bins=bins, ax=ax, label="again")
    # Half of a normal distribution in two variables lies within sqrt(2 ln 2) deviations.
    half = ax.collections[-1].get_paths()[0].vertices / [1, 2]
    assert np.median(np.hypot(*half.T)) == pytest.approx(np.sqrt(2 * np.log(2)), rel=0.03)


def test_groups_by_edges_are_not_taken_for_a_second_variable(year):
    ds = xr.Dataset({"x": year, "y": -year})
    ax = ds.sfcflux.plot.histogram("x", bins=[-1, 0, 1], groupby={"y": [-np.inf, 0, 1, np.inf]})
    assert legend(ax)[:2] == ["y -inf to 0", "y 0 to 1"]


def test_cumulative_shares_count_what_is_off_the_axis(rib):
    for way, expected in ((True, [25, 75, 87.5]), (-1, [75, 25, 12.5])):
        ax = saved(rib).plot.histogram(bins=[0, 0.07, 1], cumulative=way, freq="1D")
        np.testing.assert_allclose(ax.lines[0].get_data(), [[0, 0.07, 1], expected])


def test_a_logarithmic_axis_holds_the_rarest_bin(rib):
    ax = saved(rib).plot.histogram(log=True)
    assert ax.get_yscale() == "log"
    assert 0 < ax.get_ylim()[0] < 12.5 < 50 < ax.get_ylim()[1]


def test_the_axis_is_for_the_total_and_not_the_wildest_day():
    values = np.random.default_rng(0).normal(-0.1, 0.1, (30, 1000))
    values[0] = -0.105
    time = pd.date_range("2019", periods=30)
    rib = xr.DataArray(values, {"time": time}, ("time", "n"), name="rib")
    ax = saved(rib).plot.histogram(freq="1D")
    peak = ax.patches[0].get_data().values.max()
    assert peak < ax.get_ylim()[1] < 1.5 * peak < 15


def test_every_bar_has_its_label(rib, year):
    ax = saved(schemes(rib)).plot.stability_frequency()
    assert [text.get_text() for text in ax.texts] == ["25.0", "50.0", "25.0", "75.0", "0.0", "25.0"]
    names = [f"the station with the number {n}" for n in range(9)]
    station = xr.DataArray(np.resize(names, 365), year.coords, name="station")
    for groups, expected in (("time.month", [str(n) for n in range(1, 13)]), (station, names)):
        ax = saved(year).plot.stability_frequency(groupby=groups)
        assert [text.get_text() for text in ax.get_xticklabels()] == expected


def test_classes_are_named_by_their_variable(rib):
    ax = saved(rib.rename("zeta")).plot.stability_frequency("zeta")
    assert ax.get_xticklabels()[2].get_text().endswith(r"($\zeta$ ≥ 1)")
    assert ax.containers[0].datavalues[2] == pytest.approx(12.5)


@pytest.mark.parametrize(
    ("units", "shown"),
    [("W m**-2", "W m⁻²"), ("m2 s-1", "m² s⁻¹"), ("umol CO2 m^-2", "umol CO2 m⁻²"), ("degC", "°C")],
)
def test_powers_in_units_are_raised(units, shown):
    assert axis_label(xr.DataArray(0, name="x", attrs={"units": units})) == f"X [{shown}]"
