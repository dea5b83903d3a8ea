"""Ice and leads are solved apart where they can be told apart, and count as two points."""

import numpy as np
import pytest
import xarray as xr
from checks import close
from click.testing import CliRunner
from reference.constants import SET_ASIDE
from reference.iteration import iterate
from reference.roughness import andreas_z0, fixed, sea
from reference.thermodynamics import humidity, over_ice, over_water, vaporisation
from synthetic.products import era5, merra2, settings

import sfcflux
from sfcflux import SfcfluxWarning, Solver
from sfcflux.cli import main

A = np.array([0.95, 0.9, 0.6, 0.8])
ICE, WATER = np.array([252.0, 259.5, 262.0, 255.0]), np.full(4, 271.5)
AIR, WIND, P = np.full(4, 260.0), np.array([3.0, 6, 6, 9]), np.full(4, 1e5)
COLUMN = {"u": WIND, "t": AIR, "q": humidity(over_water(AIR - 3), P), "p": P}


@pytest.fixture(scope="module")
def tiles():
    """The ice and the water, solved by the reference."""
    z0 = np.maximum(1e-3, 0.93e-3 * (1 - A) + 6.05e-3 * np.exp(-17 * (A - 0.5) ** 2))
    ice = iterate(**COLUMN, ts=ICE, qs=humidity(over_ice(ICE), P), roughness=fixed(z0))
    wet = humidity(0.98 * over_water(WATER), P)
    return ice, iterate(**COLUMN, ts=WATER, qs=wet, roughness=sea, heat=vaporisation(WATER))


@pytest.fixture
def pack():
    return era5(u10=WIND, skt=A * ICE + (1 - A) * WATER, sst=WATER, siconc=A, lsm=0)


def shares(rib, weight):
    classes = rib < 0, (rib >= 0) & (rib < 0.07), rib >= 0.07
    return [weight[members].sum() / weight.sum() for members in classes]


def test_fluxes_are_the_mean_of_the_tiles_and_the_stability_is_the_cells(pack, tiles):
    out, cell, (ice, water) = pack.sfcflux.fluxes(), pack.sfcflux.fluxes(tile="cell"), tiles
    for name in ("tau", "shf", "lhf"):
        close(out[name], A * getattr(ice, name) + (1 - A) * getattr(water, name), rel=1e-5)
        assert "mean surface" not in out[name].long_name
    for name in ("rib", "zeta", "obukhov_length", "cd", "ch"):
        close(out[name], cell[name], rel=1e-6)
        assert "mean surface of the cell" in out[name].long_name
    close([out.rib_ice, out.rib_water, out.ice_fraction], [ice.rib, water.rib, A], rel=1e-5)


def test_statistics_count_the_ice_and_the_leads_by_their_areas(pack, tiles):
    (ice, water), frequency = tiles, pack.sfcflux.stability_frequency
    close(frequency(where="ice"), shares(ice.rib, A))
    close(frequency(where="ocean"), shares(water.rib, 1 - A))
    close(frequency(), shares(np.r_[ice.rib, water.rib], np.r_[A, 1 - A]))
    means = pack.sfcflux.aggregate("shf", groupby="surface_type").sel(surface_type=["ice", "ocean"])
    close(means, [np.average(ice.shf, weights=A), np.average(water.shf, weights=1 - A)], rel=1e-5)


@pytest.fixture
def arctic(sample_path):
    return sfcflux.open_dataset(sample_path).isel(time=slice(4)).load()


def test_ice_ocean_and_land_make_up_the_whole(arctic):
    parts = [arctic.sfcflux.histogram(where=where) for where in ("ice", "ocean", "land")]
    whole = arctic.sfcflux.histogram()
    close(sum(part * part.weight for part in parts), whole * whole.weight, rel=1e-9)
    close(whole.weight, arctic.sfcflux.histogram(tile="cell").weight)


@pytest.mark.parametrize("where", [None, "ice", "ocean", "land"])
def test_a_saved_result_gives_the_same_histogram(arctic, tmp_path, where):
    arctic.sfcflux.fluxes().to_netcdf(tmp_path / "out.nc")
    with sfcflux.open_dataset(tmp_path / "out.nc") as saved:
        found = saved.sfcflux.histogram(where=where).compute()
    close(found, arctic.sfcflux.histogram(where=where), rel=1e-6)


def test_a_saved_result_says_when_it_has_only_whole_cells(pack):
    saved = pack.sfcflux.fluxes()
    close(saved.sfcflux.aggregate("shf"), pack.sfcflux.aggregate("shf"))
    with pytest.warns(SfcfluxWarning, match="whole cells"):
        found = saved.sfcflux.aggregate("shf", where="ice")
    assert settings(found)["leads_included"]
    close(found, saved.shf.mean())


def test_with_the_inputs_beside_it_the_tiles_are_solved(pack):
    both = pack.merge(pack.sfcflux.fluxes())
    for where in ("ice", "ocean"):
        close(
            both.sfcflux.aggregate("shf", where=where), pack.sfcflux.aggregate("shf", where=where)
        )
    both["shf"] = both.shf.where(both.siconc > 0.85)
    close(both.sfcflux.aggregate("shf", where="ice", stats="count"), 2)


@pytest.mark.parametrize("where", ["ice", "ocean"])
def test_a_result_of_compare_tells_the_ice_from_the_leads(pack, where):
    found = pack.sfcflux.compare(["iterative", "louis1979"]).sfcflux.histogram(where=where)
    close(found, [pack.sfcflux.histogram(where=where)] * 2)


@pytest.mark.parametrize("saved", [False, True])
def test_the_outputs_of_each_tile_keep_the_tiles_apart(pack, tiles, saved):
    (ice, water), accessor = tiles, (pack.sfcflux.fluxes() if saved else pack).sfcflux
    by_cover = accessor.stability_frequency(groupby={"ice_fraction": [0, 1]})
    close(by_cover.squeeze(), shares(np.r_[ice.rib, water.rib], np.r_[A, 1 - A]))
    for name, where, rib, share in (
        ("ice", "ice", ice.rib, A),
        ("water", "ocean", water.rib, 1 - A),
    ):
        found = accessor.aggregate(f"rib_{name}", stats="mean", where=where)
        close(found, np.average(rib, weights=share), rel=1e-5)


def test_a_cell_whose_ice_would_be_far_colder_than_the_air_is_solved_whole():
    # Unmixing gives 249 K and 243 K, under air at 260 K.
    ds = era5(skt=[0.5 * 249 + 0.5 * 271.5, 0.5 * 243 + 0.5 * 271.5], sst=271.5, siconc=0.5, lsm=0)
    out, cell = ds.sfcflux.fluxes(), ds.sfcflux.fluxes(tile="cell")
    assert list(out.flag & SET_ASIDE) == [0, SET_ASIDE]
    assert list(out.shf == cell.shf) == [False, True]
    assert ds.sfcflux.histogram().n_points == 3


def test_other_products_keep_whole_cells_unless_the_ice_has_its_own_skin():
    ds = merra2(FRSEAICE=[0.9], LWI=2, TS=257)
    assert settings(ds.sfcflux.stability_frequency())["leads_included"]
    close(ds.sfcflux.fluxes().shf, ds.sfcflux.fluxes(tile="cell").shf, rel=0)
    own = ds.assign(top=(ds.TS - 2).assign_attrs(standard_name="sea_ice_surface_temperature"))
    own.top.attrs["units"] = "K"
    close(own.sfcflux.fluxes().shf, own.sfcflux.fluxes(tile="mean").shf, rel=0)


def test_other_calls_follow_fluxes_and_profiles_keep_the_cell(pack):
    out = pack.sfcflux.fluxes()
    close(pack.sfcflux.compare(["iterative"]).shf[0], out.shf, rel=1e-5)
    warmer = pack.assign(skt=pack.skt + xr.DataArray([-0.005, 0.005], dims="side"))
    warmer.skt.attrs["units"] = "K"
    slope = warmer.sfcflux.fluxes().shf.diff("side").squeeze() / 0.01
    close(pack.sfcflux.sensitivity({"surface_temperature": 1.0}).shf[0], slope, rel=1e-4)
    xr.testing.assert_equal(pack.sfcflux.profile([5]), pack.sfcflux.profile([5], tile="cell"))


def test_a_solver_with_the_ices_skin_solves_the_tiles(tiles):
    ice, water = tiles
    out = Solver(wind_height=10, temperature_height=2, surface_pressure=1e5)(
        wind_speed=WIND,
        air_temperature=AIR,
        dew_point=AIR - 3,
        sea_ice_fraction=A,
        ice_temperature=ICE,
        sea_surface_temperature=WATER,
    )
    close(out["shf"], A * ice.shf + (1 - A) * water.shf, rel=1e-5)
    close(out["rib_ice"], ice.rib, rel=1e-5)


def test_a_tower_on_sea_ice_has_the_roughness_that_was_measured_at_sheba():
    site = {"surface": "sea_ice", "height": 10, "surface_pressure": 1e5, "outputs": "all"}
    tower = {"wind_speed": WIND, "air_temperature": AIR, "surface_temperature": 258.0}
    out = Solver(**site)(**tower)
    close(out["z0"], andreas_z0(out["ustar"]))
    close(Solver(**site)(**tower, sea_ice_fraction=1.0)["z0"], 1e-3)
    close(era5().sfcflux.fluxes(surface="sea_ice", outputs="z0").z0, 1e-3)


def test_plots_and_tables_say_what_they_are_of(pack, tmp_path):
    assert pack.sfcflux.plot.histogram(where="ice").get_title() == "The ice alone"
    for name, ds in {"era5": pack, "merra2": merra2(FRSEAICE=[0.9], LWI=2)}.items():
        ds.to_netcdf(tmp_path / f"{name}.nc")
        table = CliRunner().invoke(main, ["frequency", str(tmp_path / f"{name}.nc")]).stdout
        assert "strongly" in table
        assert ("whole cells" in table) == (name == "merra2")


def test_the_command_line_on_real_pack_ice(real_data, tmp_path):
    def printed(*words):
        result = CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)
        return [round(float(word)) for word in result.stdout.split() if "." in word]

    march = [real_data / "grids" / "era5_84n_2018.nc", "--start", "2018-03", "--end", "2018-03"]
    printed("compute", *march, "-o", tmp_path / "march.nc")
    for source in (march, [tmp_path / "march.nc"]):
        assert printed("frequency", *source) == [23, 56, 21]
        assert printed("frequency", *source, "--where", "ice") == [17, 60, 23]
