"""Ice and water as tiles; snow on land; frozen lakes."""

import json

import numpy as np
import pytest
import xarray as xr
from checks import assert_matches, assert_same, close
from reference.constants import ABSENT, CP, DRY, MISSING, OUTSIDE, SUBLIMATION, K
from reference.roughness import fixed, sea
from reference.thermodynamics import humidity, over_ice, over_water, vaporisation
from synthetic.columns import HEIGHTS, P, T, U, by_hand, run, table

import sfcflux
from sfcflux import InputError, SfcfluxWarning

A = np.array([0.95, 0.5, 0.8, 0.3, 0.99])
ICE, WATER = np.array([255.0, 262.0, 264.0, 266.0, 263.0]), np.full(5, 271.6)
Z0 = np.maximum(1e-3, 0.93e-3 * (1 - A) + 6.05e-3 * np.exp(-17 * (A - 0.5) ** 2))
OF_THE_CELL = {"land_fraction": 0, "sea_ice_fraction": A}


def cells(**changes):
    skin = {"surface_temperature": A * ICE + (1 - A) * WATER, "sea_surface_temperature": WATER}
    return table(**OF_THE_CELL | skin | changes)


def ice_by_hand():
    return by_hand(ts=ICE, qs=humidity(over_ice(ICE), P), roughness=fixed(Z0))


def water_by_hand(ts=WATER):
    qs = humidity(0.98 * over_water(ts), P)
    return by_hand(ts=ts, qs=qs, roughness=sea, heat=vaporisation(ts))


def test_each_tile_has_its_own_skin_humidity_and_roughness():
    ice, water = run(cells(), tile="ice"), run(cells(), tile="water")
    assert_matches(ice, ice_by_hand())
    assert_matches(water, water_by_hand())
    close(ice.tile_fraction, A)
    close(water.tile_fraction, 1 - A)


def test_the_mean_is_that_of_the_fluxes_and_gives_the_obukhov_length():
    mean, ice, water = run(cells(), tile="mean"), ice_by_hand(), water_by_hand()
    flux = {
        name: A * getattr(ice, name) + (1 - A) * getattr(water, name)
        for name in ("tau", "shf", "lhf", "evaporation", "buoyancy_flux")
    }
    for name, values in flux.items():
        close(mean[name], values, rel=1e-5)
    ustar = np.sqrt(flux["tau"] / ice.air_density)
    close(mean.ustar, ustar, rel=1e-5)
    close(mean.obukhov_length, -(ustar**3) / (K * flux["buoyancy_flux"]), rel=2e-5)
    close(mean.tstar, -flux["shf"] / (ice.air_density * CP * ustar), rel=1e-5)
    close(mean.cd, (ustar / U) ** 2, rel=1e-5)
    np.testing.assert_array_equal(mean.rib, run(cells()).rib)


@pytest.mark.parametrize("method", ["iterative", "louis1982", "universal"])
@pytest.mark.parametrize("lengths", [{}, {"z0": 2e-3}], ids=["schemes", "the Dataset's z0"])
def test_a_pure_cell_equals_its_tile(method, lengths):
    ds = cells(
        sea_ice_fraction=[1, 1, 1, 0, 0], surface_temperature=[255, 262, 264, 273, 275], **lengths
    )
    cell, ice, water, mean = (
        run(ds, method=method, tile=tile) for tile in ("cell", "ice", "water", "mean")
    )
    assert_same(cell, mean, rtol=0)
    assert_same(cell.isel(point=[0, 1, 2]), ice.isel(point=[0, 1, 2]), rtol=0)
    assert_same(cell.isel(point=[3, 4]), water.isel(point=[3, 4]), rtol=0)
    assert list(ice.flag[3:]) == [ABSENT] * 2
    assert list(water.flag[:3]) == [ABSENT] * 3


def test_the_roughness_of_a_whole_cell_is_not_that_of_its_tiles_unless_it_is_passed():
    assert_matches(run(cells(z0=0.01), tile="water"), water_by_hand())
    close(run(cells(), tile="water", z0=0.01).z0, 0.01)


def test_a_tile_that_cannot_be_had_is_flagged_and_the_mean_is_then_the_cell():
    ds = cells(
        sea_ice_fraction=[0.15, 0.9, 0.9, 0.9, np.nan],
        land_fraction=[0, 0.3, 1, 0.001, 0],
        surface_temperature=266,
    )
    ice, water, mean, cell = (
        run(ds, tile=tile, roughness={"land": 0.1}) for tile in ("ice", "water", "mean", "cell")
    )
    assert list(ice.flag & (ABSENT | MISSING)) == [ABSENT, ABSENT, ABSENT, 0, MISSING]
    assert list(water.flag & ABSENT) == [0, ABSENT, ABSENT, 0, 0]
    assert list(ice.shf.isnull()) == [True, True, True, False, True]
    close(ice.tile_fraction, [0, 0, 0, 0.9, 0])
    assert_same(cell.isel(point=[0, 1, 2, 4]), mean.isel(point=[0, 1, 2, 4]), rtol=0)


def test_without_a_sea_temperature_the_leads_are_at_their_freezing_point():
    water = run(cells(sea_surface_temperature=None), tile="water")
    assert_matches(water, water_by_hand(np.full(5, 271.45)))
    assert "271.45" in water.sfcflux_settings


def test_warm_water_with_a_trace_of_ice_is_not_taken_for_a_lead():
    few = {"sea_ice_fraction": [7.6e-6, 0.01, 0.15, 0.1, 0.2], "sea_surface_temperature": None}
    water = run(cells(surface_temperature=[280, 275, 274, 270, 273], **few), tile="water")
    close(water.skin_temperature, [280, 275, 274, 271.45, 271.45])


def test_unmixing_lifts_no_ice_above_both_its_melting_point_and_the_cell():
    skin = np.array([273.0, 273.0, 273.0, 274.0, 274.0])
    ice = run(cells(surface_temperature=skin, air_temperature=273.0), tile="ice")
    close(ice.skin_temperature, [(273 - 0.05 * 271.6) / 0.95, 273.16, 273.16, 274, 274])
    assert list(ice.flag & OUTSIDE > 0) == [False, False, False, True, True]


@pytest.mark.parametrize("way", ["keyword", "name", "standard name", "beside the cell's"])
def test_a_models_own_ice_temperature(way):
    ds, options = cells(surface_temperature=250.0 if "cell" in way else None), {}
    attrs = {"units": "K"}
    if way == "keyword":
        options = {"ice_temperature": "top"}
    elif way != "name":
        attrs["standard_name"] = "sea_ice_surface_temperature"
    if "cell" in way:
        ds.surface_temperature.attrs["standard_name"] = "surface_temperature"
    ds["ice_temperature" if way == "name" else "top"] = ("point", ICE, attrs)
    assert_matches(run(ds, tile="ice", **options), ice_by_hand())
    close(run(ds, tile="mean", **options).shf, run(cells(), tile="mean").shf)


def test_an_ice_temperature_alone_serves_and_gives_the_cell_its_skin():
    ds = cells(surface_temperature=None, sea_surface_temperature=None)
    own = {"ice_temperature": xr.DataArray(ICE, dims="point", attrs={"units": "K"})}
    assert_matches(run(ds, tile="ice", **own), ice_by_hand())
    close(run(ds, **own).skin_temperature, A * ICE + (1 - A) * 271.45)


@pytest.mark.filterwarnings("ignore:The roughness of land")
def test_a_list_gives_a_dimension_in_every_call():
    accessor, tiles = cells().chunk(point=2).sfcflux, ["ice", "cell", "mean"]
    aloft = {"brunt_vaisala_frequency": 0.01, "latitude": 80}
    for call in (
        accessor.fluxes,
        accessor.richardson,
        accessor.zeta,
        lambda **options: accessor.compare(["iterative", "louis1982"], **options),
        lambda **options: accessor.profile([5, 20], **options),
        lambda **options: accessor.boundary_layer(**aloft, **options),
    ):
        both = call(tile=tiles, **HEIGHTS)
        first = both if isinstance(both, xr.DataArray) else both[next(iter(both))]
        assert first.dims[0] == "tile"
        assert first.chunks
        assert json.dumps(tiles) in first.sfcflux_settings
        for tile in tiles:
            one = both.sel(tile=tile, drop=True)
            if tile != "ice" and "tile_fraction" in getattr(one, "data_vars", ()):
                one = one.drop_vars("tile_fraction")
            xr.testing.assert_equal(one, call(tile=tile, **HEIGHTS))


def test_statistics_weight_a_tile_by_its_area_also_on_a_saved_result():
    ds, tiles = cells(), ["ice", "water"]
    ice, water = ice_by_hand().shf, water_by_hand().shf
    expected = [np.average(ice, weights=A), np.average(water, weights=1 - A)]
    close(ds.sfcflux.aggregate("shf", tile=tiles, **HEIGHTS), expected, rel=1e-5)
    saved = ds.sfcflux.fluxes(tile=tiles, **HEIGHTS)
    close(saved.sfcflux.aggregate("shf"), expected, rel=1e-5)


def test_a_solver_takes_a_tile():
    solver = sfcflux.Solver(tile="ice", surface="sea_ice", **HEIGHTS)
    inputs = {name: values.values for name, values in cells(land_fraction=None).items()}
    close(solver(**inputs)["shf"], ice_by_hand().shf, rel=2e-6)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"sea_ice_fraction": None}, {}, "sea_ice_fraction="),
        ({"surface_temperature": None}, {}, "ice_temperature="),
        ({}, {"surface": "land"}, "Leave tile= out"),
        ({}, {"method": "from_fluxes"}, "Leave it out"),
        ({}, {"tile": "leads"}, "water"),
        ({}, {"tile": []}, "empty"),
    ],
)
def test_what_a_tile_needs(changes, options, message):
    with pytest.raises(InputError, match=message):
        run(cells(**changes), **{"tile": "ice"} | options)


def test_the_report_says_when_ice_means_cells_with_their_leads():
    assert "solved as one surface" in str(cells().sfcflux.inputs(**HEIGHTS))
    assert "solved as one surface" not in str(cells().sfcflux.inputs(tile="ice", **HEIGHTS))


def test_the_surface_type_lets_a_saved_result_be_masked():
    ds = cells(sea_ice_fraction=[0.9, 0.1, 0, np.nan, 0.5], land_fraction=[0, 0, 1, 0, 0])
    options = HEIGHTS | {"roughness": {"land": 0.1}}
    saved = ds.sfcflux.fluxes(outputs=["shf", "surface_type"], **options)
    assert list(saved.surface_type) == [1, 0, 2, -1, 1]
    assert saved.surface_type.flag_meanings == "unknown ocean ice land"
    close(saved.sfcflux.aggregate("shf", where="ice"), saved.shf[[0, 4]].mean())


def test_water_far_below_freezing_is_frozen_whatever_the_options():
    ds = cells(sea_ice_fraction=[0, 0, 0.1, 0.1, 0], surface_temperature=[255, 270, 255, 266, 263])
    frozen, solid = [0, 2, 4], run(ds.assign(sea_ice_fraction=ds.sea_ice_fraction * 0 + 1))
    for options in ({}, {"tile": "mean"}, {"tile": "ice"}, {"surface": {"land": "snow"}}):
        assert_same(solid.isel(point=frozen), run(ds, **options).isel(point=frozen), rtol=0)
        kinds = run(ds, **options, outputs=["surface_type"]).surface_type
        assert list(kinds) == [1, 0, 1, 0, 1]
    over_ice_ = ds.sfcflux.aggregate("shf", where="ice", tile="mean", **HEIGHTS)
    close(over_ice_, solid.shf[frozen].mean())


def test_each_tile_of_a_list_equals_its_own_call():
    ds = cells(
        sea_ice_fraction=[0, 0.9, 0.1, 0.5, 0], surface_temperature=[255, 260, 255, 266, 272]
    )
    tiles, over_ice_ = ["ice", "cell", "mean"], {"where": "ice"} | HEIGHTS
    listed, means = run(ds, tile=tiles), ds.sfcflux.aggregate("shf", tile=tiles, **over_ice_)
    for tile in tiles:
        close(listed.shf.sel(tile=tile), run(ds, tile=tile).shf, rel=0)
        close(means.sel(tile=tile), ds.sfcflux.aggregate("shf", tile=tile, **over_ice_))


@pytest.mark.parametrize(
    ("call", "options", "name"),
    [
        ("profile", {"at": [5]}, "wind_speed"),
        ("profile", {"at": [5], "law": "power", "exponent": "local"}, "wind_speed"),
        (
            "boundary_layer",
            {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1e-4},
            "equilibrium_height",
        ),
    ],
)
def test_profiles_and_heights_of_a_tile_are_weighted_by_its_area(call, options, name):
    ds = cells(surface_temperature=A * (T - 3) + (1 - A) * WATER)
    out = getattr(ds.sfcflux, call)(tile="ice", **options, **HEIGHTS).squeeze()
    close(out.tile_fraction, A)
    close(out.sfcflux.aggregate(name), np.average(out[name], weights=A))


def test_a_seas_algorithm_does_not_take_a_frozen_surface_for_water():
    ds = table(surface_temperature=[240, 255, 270, 272, 280])
    with pytest.warns(SfcfluxWarning, match="taken to be ice"):
        guessed = run(ds, algorithm="ifs")
    for part, surface in ((slice(3), "sea_ice"), (slice(3, 5), "ocean")):
        close(guessed.lhf[part], run(ds, algorithm="ifs", surface=surface).lhf[part])


def test_schemes_that_guess_different_surfaces_say_so():
    ds = table(surface_temperature=275)
    with pytest.warns(SfcfluxWarning, match="'cice' sea_ice, 'ifs' ocean"):
        ds.sfcflux.compare(["cice", "ifs"], **HEIGHTS)


@pytest.mark.parametrize("given", [{"wave_period": 8.0}, {"charnock": 0.05}])
def test_an_algorithm_without_waves_says_that_they_play_no_part(given):
    with pytest.warns(SfcfluxWarning, match="plays no part"):
        run(table(surface_temperature=275), algorithm="ncar", **given)


def test_ice_as_a_surface_is_led_to_sea_ice():
    with pytest.raises(InputError, match="Did you mean 'sea_ice'"):
        run(table(), surface="ice")


def test_land_under_snow_is_snow():
    ds = table(land_fraction=1, sea_ice_fraction=0)
    assert_same(run(ds, surface={"land": "snow"}), run(ds, surface="snow"), rtol=0)


@pytest.mark.parametrize(
    "options", [{}, {"snow_fraction": "snow_fraction"}, {"surface": {"land": "snow"}}]
)
def test_land_that_is_over_half_covered_is_saturated_and_keeps_its_roughness(options):
    ds = table(land_fraction=1, sea_ice_fraction=0, snow_fraction=[1, 0.51, 0.5, 0, np.nan])
    lengths = {"z0": 0.05, "z0h": 1e-3}
    out = run(ds, **lengths, **options)
    qs = humidity(over_ice(265.0), P)
    expected = by_hand(qs=qs, roughness=fixed(0.05), heat=SUBLIMATION)
    close(out.lhf[:2], expected.lhf[:2], rel=2e-6)
    assert list(out.flag & DRY) == [0, 0, DRY, DRY, DRY]
    assert run(ds, **lengths, ignore=["snow_fraction"]).lhf.isnull().all()


def test_era5s_snow_cover_comes_from_its_water_and_density():
    def field(values, units):
        return "point", np.broadcast_to(values, 5).astype(float), {"units": units}

    ds = xr.Dataset(
        {
            **{"u10": field(U, "m s**-1"), "v10": field(0, "m s**-1"), "t2m": field(T, "K")},
            **{"d2m": field(T - 3, "K"), "skt": field(265, "K"), "sp": field(P, "Pa")},
            **{"lsm": field(1, "(0 - 1)"), "siconc": field(np.nan, "(0 - 1)")},
            # Over half covered is over 5 cm deep.
            "sd": field([0, 0.014, 0.016, 0.006, 10], "m of water equivalent"),
            "rsn": field([100, 300, 300, 100, 300], "kg m**-3"),
        }
    )
    out = ds.sfcflux.fluxes()
    assert list(out.lhf.notnull()) == [False, False, True, True, True]


def test_a_dict_of_surfaces_names_what_each_cover_can_be():
    ds = table(land_fraction=0, sea_ice_fraction=0, surface_temperature=275)
    assert_same(run(ds, surface={"ocean": "lake"}), run(ds, surface="lake"), rtol=0)
    with pytest.raises(InputError, match="'land' or 'snow'"):
        run(ds, surface={"land": "ocean"})


def test_an_input_that_no_option_reads_is_not_passed_in_silence():
    with pytest.warns(SfcfluxWarning, match="net_shortwave= plays no part"):
        run(cells(), net_shortwave=100)
