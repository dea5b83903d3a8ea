"""`tile=` picks from a saved result what it would solve from the inputs."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from areas import row_areas
from click.testing import CliRunner

import sfcflux
from sfcflux import InputError, SfcfluxWarning
from sfcflux.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:The roughness of land")

TILES = ["ice", "cell"]
OUTPUTS = ["rib", "shf", "flag", "surface_type", "tile_fraction"]


@pytest.fixture(scope="module")
def inputs(sample_path):
    return xr.load_dataset(sample_path).isel(valid_time=slice(2))


@pytest.fixture(scope="module")
def saved(inputs):
    return inputs.sfcflux.fluxes(tile=TILES, outputs=OUTPUTS)


def by_hand(saved, tile):
    one = saved.sel(tile=tile).astype(float)
    area = row_areas(one.latitude) * one.tile_fraction.fillna(0)
    return float(one.shf.weighted(area).mean())


@pytest.mark.parametrize("tile", ["ice", " Ice", "cell", ["ice"], ["cell", "ice"]])
def test_a_tile_of_a_saved_result_is_that_of_the_inputs(inputs, saved, tile):
    for call in ("histogram", "stability_frequency"):
        ours, theirs = (getattr(ds.sfcflux, call)(tile=tile, where="ice") for ds in (saved, inputs))
        assert ours.dims == theirs.dims
        np.testing.assert_allclose(ours, theirs, atol=1e-7)  # the fraction is saved as float32


def test_it_is_picked_beside_other_variables_and_without_fractions(inputs, saved):
    mean = saved.assign(t2m=inputs.t2m).sfcflux.aggregate("shf", tile="ice")
    assert float(mean) == pytest.approx(by_hand(saved, "ice"), rel=1e-12)
    mean = saved[["shf"]].sfcflux.aggregate("shf", tile="cell")
    assert float(mean) == pytest.approx(by_hand(saved, "cell"), rel=1e-12)
    with pytest.warns(SfcfluxWarning, match="no 'tile_fraction'"):
        saved[["rib"]].sfcflux.histogram(tile="ice")


def test_a_result_of_one_tile_takes_its_own_name(inputs, saved):
    for one in (inputs.sfcflux.fluxes(tile="ice"), saved.sel(tile="ice")):
        mean = one.sfcflux.aggregate("shf", tile="ice")
        assert float(mean) == pytest.approx(by_hand(saved, "ice"), rel=1e-12)
        with pytest.raises(InputError, match="holds the tile 'ice', but not 'cell'"):
            one.sfcflux.aggregate("shf", tile="cell")


def test_a_tile_that_it_lacks_is_refused_with_those_that_it_has(inputs, saved):
    lacks = "holds the tiles 'ice' and 'cell', but not 'water'"
    for ds in (saved, saved.assign(t2m=inputs.t2m)):
        with pytest.raises(InputError, match=lacks):
            ds.sfcflux.stability_frequency(tile=["ice", "water"])
    with pytest.raises(InputError, match="no coordinate 'tile'"):
        saved.sel(tile="cell", drop=True).sfcflux.histogram(tile="ice")
    # A stored profile is never solved anew, so it must not be weighted as another tile.
    aloft = inputs.sfcflux.profile([20], tile=TILES)[["wind_speed"]]
    with pytest.raises(InputError, match=lacks):
        inputs.merge(aloft, compat="override").sfcflux.aggregate("wind_speed", tile="water")


def test_beside_its_inputs_any_tile_is_solved_and_a_selection_is_checked(inputs, saved):
    both = inputs.merge(saved, compat="override")
    water = inputs.sfcflux.stability_frequency(tile="water")
    for ds in (both, both.sel(tile="ice")):
        xr.testing.assert_equal(ds.sfcflux.stability_frequency(tile="water"), water)
    for tile in ("ice", ["ice"]):
        part = both.sel(tile=tile)
        np.testing.assert_allclose(part.sfcflux.aggregate("shf"), by_hand(saved, "ice"), rtol=1e-12)
        with pytest.warns(SfcfluxWarning, match="not what the inputs"):
            part.assign(t2m=part.t2m.copy(data=part.t2m.data + 1)).sfcflux.histogram()


def test_plots_and_the_command_line_pick_a_tile(saved, tmp_path):
    saved.to_netcdf(path := tmp_path / "saved.nc")
    with sfcflux.open_dataset(path) as ds:
        plot = ds.sfcflux.plot
        for draw in (plot.histogram, plot.stability_frequency, plot.map):
            assert draw(tile="ice").get_title() == "Ice tile"
            plt.close("all")
    printed = CliRunner().invoke(main, ["frequency", str(path), "--tile", "ice"]).output
    for share in saved.sel(tile="ice").sfcflux.stability_frequency().values:
        assert f"{100 * share:.1f}" in printed


def test_the_faces_of_a_cubed_sphere_are_no_tiles():
    ds = xr.Dataset({"x": ("tile", np.arange(6.0))}, {"tile": np.arange(1, 7)})
    assert ds.sfcflux.aggregate("x").values.tolist() == 2.5


def test_a_mask_made_from_the_result_is_narrowed_with_it(saved):
    ice = saved.sel(tile="ice")
    found = saved.sfcflux.aggregate("shf", tile="ice", where=saved.rib > 0)
    assert found == ice.sfcflux.aggregate("shf", where=ice.rib > 0)


def test_the_mean_fraction_of_a_tile_is_its_share_of_the_area(saved):
    fraction = saved.tile_fraction.sel(tile="ice").astype(float)
    share = fraction.weighted(row_areas(saved.latitude)).mean()
    found = saved.sfcflux.aggregate("tile_fraction", tile="ice")
    assert float(found) == pytest.approx(float(share), rel=1e-12)
