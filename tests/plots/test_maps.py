"""Maps of a small made-up sea, whose coast and ice edge are known."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sfcflux import InputError

AIR = {"air_temperature": 260.0, "surface_temperature": 262.0, "surface_pressure": 1e5}
AIR |= {"height": 10, "z0": 1e-3}


@pytest.fixture
def sea():
    """Land lies west of 5° E. The ice reaches south to 55° N in January, and to 65° N in July."""
    ds = xr.Dataset(
        coords={
            "time": pd.to_datetime(["2019-01-01", "2019-07-01"]),
            "lat": [70.0, 60, 50],
            "lon": [350.0, 0, 10, 20],
        }
    )
    ice = ds.lat > xr.DataArray([55, 65], [ds.time])
    fields = {
        "wind_speed": (ds.time.dt.month + ds.lat / 10 + 0 * ds.lon, "m s-1"),
        "sea_ice_fraction": (0.9 * ice + 0 * ds.lon, "1"),
        "land_fraction": (ds.lon.isin([350, 0]) + 0 * ds.lat, "1"),
    }
    return ds.assign({name: x.assign_attrs(units=units) for name, (x, units) in fields.items()})


def outline(ax, name):
    (lines,) = (each for each in ax.collections if each.get_label() == name)
    return np.concatenate(lines.get_segments()).round(4)


def test_each_season_has_its_mean_its_ice_edge_and_the_same_scale(sea):
    winter, summer = sea.sfcflux.plot.map("wind_speed", groupby="time.season")
    for ax, title, month, edge in ((winter, "DJF", 1, 55), (summer, "JJA", 7, 65)):
        assert ax.get_title() == title
        np.testing.assert_allclose(ax.collections[0].get_array()[:, 0], month + np.array([5, 6, 7]))
        assert set(outline(ax, "coast")[:, 0]) == {5}
        assert set(map(tuple, outline(ax, "ice edge"))) == {(5, edge), (15, edge), (25, edge)}
    assert winter.collections[0].get_clim() == summer.collections[0].get_clim()


def test_the_look_is_the_users(sea):
    given = plt.subplots()[1]
    look = {"label": "Gales", "color": "magma", "vmin": 0, "vmax": 13.5}
    ax = sea.sfcflux.plot.map("wind_speed", stats="max", ax=given, **look)
    mesh = ax.collections[0]
    assert (ax, ax.get_title(), mesh.cmap.name) == (given, "Gales", "magma")
    assert (mesh.get_clim(), mesh.colorbar.extend, mesh.get_array().max()) == ((0, 13.5), "max", 14)
    assert mesh.colorbar.ax.get_ylabel() == "Max of wind speed [m s⁻¹]"


def test_data_without_masks_or_time_have_no_outlines(sea):
    ax = sea[["wind_speed"]].isel(time=0, drop=True).sfcflux.plot.map("wind_speed")
    assert len(ax.collections) == 1


def test_a_map_of_stability_has_the_coast_too(sea):
    ax = sea.sfcflux.plot.stability_frequency(dim="time", **AIR)
    assert set(outline(ax, "coast")[:, 0]) == {5}


def test_a_track_is_dots(sea):
    track = xr.Dataset({"lat": ("time", [50, 70]), "lon": ("time", [10, 20])}, {"time": sea.time})
    dots = sea.sfcflux.select(track=track).sfcflux.plot.map("wind_speed").collections[0]
    np.testing.assert_allclose(dots.get_offsets(), [[10, 50], [20, 70]])
    assert dots.get_array().tolist() == [6, 14]


def test_cartopys_axes_get_the_outlines_in_their_projection(sea):
    crs = pytest.importorskip("cartopy.crs")
    ax = plt.axes(projection=crs.NorthPolarStereo())
    sea.sfcflux.plot.map("wind_speed", ax=ax).figure.canvas.draw()
    x, y = outline(ax, "coast").T
    np.testing.assert_allclose(np.degrees(np.arctan2(x, -y)), 5, atol=1e-4)


@pytest.mark.parametrize("draw", ["map", "histogram", "stability_frequency"])
def test_ice_without_a_tile_is_said_to_hold_its_leads(sea, draw):
    ax = getattr(sea.sfcflux.plot, draw)(where="ice", **AIR)
    assert ax.get_title() == "Ice-covered cells, leads included"
    assert getattr(sea.sfcflux.plot, draw)(**AIR).get_title() == "Whole cells, with any leads"
    assert getattr(sea.sfcflux.plot, draw)(tile="cell", **AIR).get_title() == ""


EVERY_PLOT = {
    "histogram": {},
    "stability_frequency": {},
    "profile": {"at": [2, 10]},
    "map": {"variable": "shf"},
}


@pytest.mark.parametrize("draw", EVERY_PLOT)
def test_every_plot_names_its_tiles(sea, draw):
    plot = partial(getattr(sea.sfcflux.plot, draw), **EVERY_PLOT[draw], **AIR)
    assert plot(tile="ice").get_title() == plot(tile=["ice"]).get_title() == "Ice tile"
    drawn = plot(tile=["ice", "water"])
    if draw == "map":
        names = [ax.get_title() for ax in drawn]
    else:
        names = [text.get_text().partition(":")[0] for text in drawn.get_legend().get_texts()]
    assert names[:2] == ["ice tile", "water tile"]


def test_an_input_is_plotted_under_the_name_of_the_tile_that_weighs_it(sea):
    ax = sea.sfcflux.plot.histogram("wind_speed", bins=[0, 10, 20], tile="ice", **AIR)
    assert ax.get_title() == "Ice tile"


def test_schemes_on_different_tiles_get_no_one_tile_for_a_title(sea):
    both = sea.sfcflux.compare({"a": {"tile": "ice"}, "b": {"tile": "water"}}, **AIR)
    assert both.sfcflux.plot.stability_frequency().get_title() == ""


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda ds: ds.isel(lat=0), {}, "several latitudes and longitudes"),
        (lambda ds: ds.expand_dims(member=13), {}, "12 panels"),
        (lambda ds: ds, {"stats": ["mean", "max"]}, "one statistic"),
        (lambda ds: ds, {"color": "magmaa"}, "one colour"),
        (lambda ds: ds, {"cmap": "magmaa"}, "mean 'magma'"),
        (lambda ds: ds, {"vmin": 2, "vmax": 1}, "below vmax"),
    ],
)
def test_what_cannot_be_mapped_is_an_error_and_leaves_no_figure(sea, change, options, message):
    with pytest.raises(InputError, match=message):
        change(sea).sfcflux.plot.map("wind_speed", **options)
    assert not plt.get_fignums()


def test_each_tile_has_its_own_scale_unless_one_is_given():
    place = {"tile": ["ice", "water"], "lat": [70.0, 60], "lon": [0.0, 10]}
    values = np.multiply.outer([1, 100], [[1.0, 2], [3, 4]])
    ds = xr.DataArray(values, place, name="x").to_dataset()
    with pytest.warns(UserWarning, match="tile_fraction"):
        apart, alike = (ds.sfcflux.plot.map("x", **given) for given in ({}, {"vmax": 50}))
    ice, water = (ax.collections[0].get_clim() for ax in apart)
    np.testing.assert_allclose([ice, np.divide(water, 100)], [[1.06, 3.94]] * 2)
    assert alike[0].collections[0].get_clim() == alike[1].collections[0].get_clim()


def test_a_station_and_a_keyword_of_matplotlib_get_advice(sea):
    with pytest.raises(InputError, match=r"has no position. For a station"):
        sea.isel(lat=0, lon=0, drop=True).sfcflux.plot.map("wind_speed")
    with pytest.raises(InputError, match=r"'title'.* label="):
        sea.sfcflux.plot.map("wind_speed", title="Gales")


def test_a_colour_map_by_its_own_keyword(sea):
    for ax in (
        sea.sfcflux.plot.map("wind_speed", cmap="magma"),
        sea.sfcflux.plot.stability_frequency(dim="time", cmap="magma", **AIR),
    ):
        assert ax.collections[0].cmap.name == "magma"
    with pytest.raises(InputError, match="is for a map"):
        sea.sfcflux.plot.stability_frequency(cmap="magma", **AIR)


@pytest.mark.parametrize(
    ("name", "ever_more_stable"),
    [
        ("rib", [0.01, 0.069, 0.071, 300]),
        ("zeta", [0.001, 0.07, 0.5, 300]),
        ("obukhov_length", [1e5, 300, 100, 0.07]),
    ],
)
def test_weak_stability_shows_beside_extremes(name, ever_more_stable):
    values = [ever_more_stable, np.negative(ever_more_stable)]
    field = xr.DataArray(values, {"lat": [60, 70], "lon": [0, 1, 2, 3]}, name=name)
    plot = field.assign_attrs(sfcflux_version="2.0").to_dataset().sfcflux.plot
    mesh = plot.map(name).collections[0]
    stable, unstable = mesh.to_rgba(mesh.get_array())[..., :3]
    assert (np.diff(stable.sum(axis=1)) < -0.2).all()  # ever darker
    assert (stable[:, 2] > stable[:, 0]).all()  # blue
    assert (unstable[:, 2] < unstable[:, 0]).all()  # red
    assert plot.map(name, vmin=0, vmax=2).collections[0].norm(0.5) == 0.25
