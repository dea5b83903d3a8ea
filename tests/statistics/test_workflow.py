"""Statistics and plots through the accessor, from inputs and from results."""

import awkward
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from synthetic.columns import table

from sfcflux import InputError, SfcfluxWarning

#: Whole cells, so that a point of a statistic is a point of the grid.
GRASS = {"roughness": {"land": "thick_grass"}, "tile": "cell"}


@pytest.fixture
def ds():
    return awkward.clean()


def shares(rib, mask=True):
    area = np.cos(np.radians(rib.latitude)) * (rib.notnull() & mask)
    classes = (rib < 0, (rib >= 0) & (rib < 0.07), rib >= 0.07)
    return [float((area * members).sum() / area.sum()) for members in classes]


@pytest.mark.parametrize("where", [None, "ice", "ocean", "land"])
def test_where_names_a_surface(ds, where):
    land = ds.lsm > 0.5
    masks = {"land": land, "ice": ~land & (ds.siconc > 0.15), "ocean": ~land & (ds.siconc <= 0.15)}
    mask = masks.get(where, ds.lsm >= 0)
    result = ds.sfcflux.stability_frequency(where=where, **GRASS)
    np.testing.assert_allclose(result, shares(ds.sfcflux.richardson(**GRASS), mask))
    assert result.n_points == mask.sum()


def test_land_does_not_warn_when_only_the_sea_is_counted(ds):
    assert ds.chunk().sfcflux.stability_frequency(where="ice").sum() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")
@pytest.mark.parametrize("skin", ["surface_temperature", "surface_potential_temperature"])
def test_where_finds_the_ice_that_the_fluxes_assume(skin):
    temperature = np.array([250, 270, 272, 280, 250])
    values = temperature * (1 if skin == "surface_temperature" else 0.9 ** (-2 / 7))
    ds = table(
        **{"surface_temperature": None, skin: values},
        surface_pressure=9e4,
        land_fraction=[0, 0, 0, 0, 1],
    )
    for where, count in (("ice", 2), ("ocean", 2), ("land", 1)):
        assert ds.sfcflux.histogram(where=where, height=10).n_points == count


def test_where_without_masks(ds):
    bare = table()
    assert bare.sfcflux.histogram(where="ice", surface="sea_ice", height=10).n_points == 5
    with pytest.raises(InputError, match="boolean DataArray"):
        ds.sfcflux.fluxes(**GRASS).sfcflux.histogram(where="ice")
    with pytest.raises(InputError, match="Did you mean 'ocean'"):
        ds.sfcflux.histogram(where="ocaen", **GRASS)


def test_a_saved_result_gives_the_same_statistics(ds, tmp_path):
    ds.sfcflux.fluxes(**GRASS).to_netcdf(tmp_path / "out.nc")
    with xr.open_dataset(tmp_path / "out.nc", chunks={}) as saved:
        for call, options in (
            ("histogram", {"freq": "6h"}),
            ("histogram", {"variable": "shf", "bins": [-10, 0, 10]}),
            ("stability_frequency", {"classes": "obukhov", "where": ds.siconc > 0.15}),
        ):
            direct = getattr(ds.sfcflux, call)(**options, **GRASS)
            xr.testing.assert_allclose(getattr(saved.sfcflux, call)(**options).compute(), direct)
        with pytest.raises(InputError, match="Leave out method="):
            saved.sfcflux.histogram(method="louis1982")
        with pytest.raises(InputError, match="It has no 'ce'"):
            saved.sfcflux.histogram("ce", bins=[0, 1])


def test_a_result_with_a_mask_beside_it(ds):
    result = ds.sfcflux.fluxes(**GRASS)
    direct = ds.sfcflux.stability_frequency(where="ice", tile="cell")
    xr.testing.assert_equal(ds.merge(result).sfcflux.stability_frequency(where="ice"), direct)
    named = result.assign(ice=ds.siconc).sfcflux.stability_frequency(
        where="ice", sea_ice_fraction="ice"
    )
    xr.testing.assert_equal(named, direct)
    given = result.sfcflux.stability_frequency(where="ice", sea_ice_fraction=ds.siconc)
    xr.testing.assert_equal(given, direct)


def test_the_statistics_of_compare_keep_the_scheme(ds):
    both = ds.sfcflux.compare(["iterative", "louis1982"], **GRASS)
    result = both.sfcflux.histogram("zeta")
    assert result.dims == ("scheme", "zeta")
    alone = ds.sfcflux.histogram("zeta", method="louis1982", **GRASS)
    np.testing.assert_allclose(result.sel(scheme="louis1982"), alone)


def test_cftime_periods(ds):
    expected = ds.sfcflux.stability_frequency(freq="6h", **GRASS)
    result = ds.convert_calendar("noleap").sfcflux.stability_frequency(freq="6h", **GRASS)
    np.testing.assert_array_equal(result, expected)


def test_no_points_give_nan(ds):
    result = ds.isel(time=slice(0)).sfcflux.stability_frequency(**GRASS)
    assert result.isnull().all()
    assert result.n_points == 0


def test_plots_draw_on_the_given_axes(ds):
    figure, axes = plt.subplots(3)
    plot = ds.sfcflux.plot
    assert plot.histogram(freq="6h", ax=axes[0], **GRASS) is axes[0]
    assert plot.stability_frequency(dim="time", ax=axes[1], **GRASS) is axes[1]
    assert plot.profile([2, 10, 50], ax=axes[2], **GRASS) is axes[2]
    assert all(ax.has_data() for ax in axes)
    written = " ".join(text.get_text() for text in axes[0].texts)
    for share in shares(ds.sfcflux.richardson(**GRASS)):
        assert f"{100 * share:.1f}" in written
    plt.close(figure)


def area_mean(values):
    return float(values.astype(float).weighted(np.cos(np.radians(values.latitude))).mean())


def test_inputs_by_their_keyword_are_in_si(ds):
    celsius = ds.assign(t2m=(ds.t2m.astype(float) - 273.15).assign_attrs(units="degC"))
    names = ["wind_speed", "air_temperature", "temperature_difference", "dew_point", "t2m"]
    found = celsius.chunk(time=5).sfcflux.aggregate(names).compute()
    wanted = [np.hypot(ds.u10, ds.v10), ds.t2m, ds.t2m - ds.skt, ds.d2m, celsius.t2m]
    np.testing.assert_allclose(found.to_dataarray(), [*map(area_mean, wanted)], rtol=1e-7)
    assert [found[name].units for name in names] == ["m s-1", "K", "K", "K", "degC"]
    alone = ds[["u10", "v10"]].sfcflux.aggregate("wind_speed")
    assert alone == found.wind_speed
    with pytest.raises(InputError, match="Name its variable with emissivity="):
        ds.sfcflux.aggregate("emissivity")


def test_inputs_that_the_dataset_has_in_another_form(ds):
    humidity = ds.sfcflux.profile([2], **GRASS).specific_humidity.where(ds.lsm == 0)
    found = ds.sfcflux.aggregate("specific_humidity", where=ds.lsm == 0)
    assert found == pytest.approx(area_mean(humidity), rel=1e-5)

    winds = {"eastward_wind": [0, -3, 0, 3, 0], "northward_wind": [-3, 0, 3, 0, 0]}
    rose = table(wind_speed=None, **winds).sfcflux.histogram(
        "wind_direction", bins=[0, 45, 135, 225, 315, 360], height=10
    )
    assert (4 * rose).values.tolist() == [0, 1, 1, 1, 1, 0, 0]  # calm air has no direction
    vane = table(wind_speed=4).assign(wind_direction=((), 270.0, {"units": "degree"}))
    assert vane.sfcflux.aggregate("eastward_wind", height=10) == pytest.approx(4)
    with pytest.raises(InputError, match="on a circle"):
        vane.sfcflux.aggregate("wind_direction", height=10)


def test_a_saved_result_is_aggregated_and_grouped_by_inputs_beside_it(ds):
    result = ds.sfcflux.fluxes(**GRASS)
    options = {"stats": ["mean", "median"], "groupby": ["stability", {"wind_speed": [0, 5, 20]}]}
    direct = ds.sfcflux.aggregate(["shf", "tau"], **options, **GRASS)
    assert direct.shf.dims == ("statistic", "stability", "wind_speed")
    for saved in (result.merge(ds), result.merge(ds[["u10", "v10"]])):
        xr.testing.assert_equal(saved.sfcflux.aggregate(["shf", "tau"], **options), direct)
    speed = np.hypot(ds.u10.astype(float), ds.v10).assign_attrs(units="m/s")
    given = result.sfcflux.aggregate(["shf", "tau"], **options, wind_speed=speed)
    xr.testing.assert_equal(given, direct)


@pytest.fixture
def sea(ds):
    """Cells at sea, whose skin is the mean of cold ice and of leads."""
    ice = ds.siconc.fillna(0.5)
    skin = (ice * (ds.t2m - 1) + (1 - ice) * 271.45).assign_attrs(units="K")
    return ds.assign(siconc=ice.assign_attrs(ds.siconc.attrs), skt=skin, lsm=0 * ds.lsm)


def tile_mean(values, share):
    weight = np.cos(np.radians(values.latitude)) * share
    return float(values.astype(float).weighted(weight).mean())


@pytest.mark.filterwarnings("ignore:A mean of", "ignore:The roughness of land")
def test_a_tile_counts_with_its_own_area(sea):
    shares = {"ice": sea.siconc, "water": 1 - sea.siconc, "cell": 1, "mean": 1}
    result = sea.sfcflux.fluxes(tile=list(shares))
    wanted = [tile_mean(result.shf.sel(tile=tile), share) for tile, share in shares.items()]
    found = sea.chunk(time=5).sfcflux.aggregate("shf", tile=list(shares))
    assert found.dims == ("tile",)
    np.testing.assert_allclose(found, wanted, rtol=1e-6)
    assert sea.sfcflux.aggregate("shf", tile="ice") == found.sel(tile="ice")
    for saved in (result, result.merge(sea)):
        np.testing.assert_array_equal(saved.sfcflux.aggregate("shf"), found)
    assert result.sfcflux.aggregate("shf", tile="ice") == found.sel(tile="ice")
    with pytest.raises(InputError, match="holds the tile 'ice', but not 'water'"):
        result.sel(tile=["ice"]).sfcflux.aggregate("shf", tile="water")

    stable = sea.sfcflux.stability_frequency(tile=["ice", "cell"], classes=[0.01], where="ice")
    assert stable.dims == ("tile", "stability")
    rib = result.rib.sel(tile="ice")
    assert stable[0, 1] == pytest.approx(tile_mean((rib >= 0.01).where(rib.notnull()), sea.siconc))
    with pytest.warns(SfcfluxWarning, match="no 'tile_fraction'"):
        sea.sfcflux.fluxes(tile="ice", outputs=["shf"]).sfcflux.aggregate("shf")


@pytest.mark.filterwarnings("ignore:A mean of")
def test_inputs_and_scores_over_a_tile(sea):
    names = ["temperature_difference", "wind_speed"]
    found = sea.sfcflux.aggregate(names, tile=["ice", "cell"])
    assert found.temperature_difference.sel(tile="ice") == pytest.approx(1, abs=1e-3)
    assert found.temperature_difference[1] == pytest.approx(area_mean(sea.t2m - sea.skt), abs=1e-4)
    pack = sea.siconc.where(sea.siconc > 0.15, 0)  # with less ice there is no such tile
    assert found.wind_speed[0] == pytest.approx(tile_mean(np.hypot(sea.u10, sea.v10), pack))

    scores = sea.sfcflux.evaluate(sensible_heat_flux=0.0, tile=["ice", "water"]).shf
    heat = sea.sfcflux.compare(["iterative"], tile="ice").shf
    assert scores.sel(tile="ice", score="bias") == pytest.approx(tile_mean(heat, sea.siconc))


def test_groups_by_the_kind_of_surface(ds):
    found = ds.sfcflux.aggregate("shf", groupby="surface_type", **GRASS)
    assert found.surface_type.values.tolist() == ["ocean", "ice", "land"]
    for where in ("ice", "ocean", "land"):
        assert found.sel(surface_type=where) == ds.sfcflux.aggregate("shf", where=where, **GRASS)


def test_the_classes_may_sort_another_variable():
    zeta = np.array([-1.0, 0.5, 0.9, 2.0])
    values = {"zeta": zeta, "obukhov_length": 10 / zeta, "own": zeta}
    ds = xr.Dataset({name: ("n", x, {"sfcflux_version": "2.0"}) for name, x in values.items()})
    shares = ds.sfcflux.stability_frequency
    assert shares("zeta").values.tolist() == [0.25, 0.5, 0.25]
    assert shares("zeta", threshold=0.7).values.tolist() == [0.25, 0.25, 0.5]
    assert shares("obukhov_length").values.tolist() == [0.25, 0, 0, 0, 0, 0, 0.75]
    assert shares("own", classes=[0]).to_series().to_dict() == {"own < 0": 0.25, "own >= 0": 0.75}
    for name, classes in (("own", None), ("zeta", "obukhov"), ("obukhov_length", "richardson")):
        with pytest.raises(InputError, match=f"no limits for '{name}'"):
            shares(name, classes=classes)
