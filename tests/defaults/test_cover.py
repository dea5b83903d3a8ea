"""What each point is taken to be, when masks are absent or contradict the temperatures."""

import numpy as np
import pandas as pd
import pytest
from checks import close
from reference.constants import MISSING, SET_ASIDE
from synthetic.columns import run, table
from synthetic.products import era5, kinds, merra2, settings

from sfcflux import SfcfluxWarning

NAN = np.nan
OTHER_OPTIONS = [{}, {"tile": "cell"}, {"tile": "mean"}, {"algorithm": "ifs"}, {"method": "li2010"}]


@pytest.mark.parametrize("options", OTHER_OPTIONS)
def test_a_frozen_lake_is_ice_whatever_the_options(options):
    ds = era5(t2m=[250, 262, 272], skt=[250, 262, 271.5], lsm=0, siconc=0)
    assert kinds(ds, **options) == "ice ice sea"


def test_a_frozen_lake_has_the_fluxes_of_closed_ice():
    lake, pack = (era5(lsm=0, siconc=share).sfcflux.fluxes() for share in (0, 1))
    close(
        lake[["tau", "shf", "lhf"]].to_dataarray(),
        pack[["tau", "shf", "lhf"]].to_dataarray(),
        rel=0,
    )


def test_ice_under_a_warm_skin_is_water_and_flagged():
    ds = era5(t2m=[275, 295], lsm=0, siconc=0.9)
    assert kinds(ds) == "ice sea"
    out, sea = ds.sfcflux.fluxes(), era5(t2m=295, lsm=0, siconc=0).sfcflux.fluxes()
    assert list(out.flag & SET_ASIDE) == [0, SET_ASIDE]
    close(out.lhf[1], sea.lhf[0], rel=0)


def test_a_gap_is_land_only_where_land_can_be():
    ds = era5(latitude=[75, 80, 88], siconc=[1, NAN, NAN])
    assert kinds(ds) == "ice land -"
    out = ds.sfcflux.fluxes()
    assert list(out.flag & MISSING) == [0, 0, MISSING]
    assert list(out.shf.isnull()) == [False, False, True]


def test_a_gap_is_land_only_in_a_product_that_leaves_land_empty():
    with pytest.warns(SfcfluxWarning, match="no land mask.*'FROCEAN'"):
        assert kinds(merra2(FRSEAICE=[1, NAN])) == "ice -"


def test_a_gap_in_a_ships_sea_temperature_is_no_land():
    ship = table(surface_temperature=281, sea_surface_temperature=[281, NAN, 281, 281, 281])
    ship = ship.rename(point="time").assign_coords(time=pd.date_range("2020", periods=5, freq="h"))
    with pytest.warns(SfcfluxWarning, match="roughness of land"):  # on a grid it is
        run(ship.drop_vars("time").rename(time="x"))
    assert kinds(ship, height=10) == "sea sea sea sea sea"


def test_era_interims_filler_is_land():
    ds = era5(t2m=[290, 260, 274], latitude=55, sst=[273.16, 273.16, 274], siconc=0)
    assert kinds(ds, product="ERA-Interim") == "land land sea"


def test_a_skin_that_is_far_from_the_sea_temperature_is_land():
    assert kinds(era5(t2m=[305, 286, 255], latitude=50, sst=285)) == "land sea land"


@pytest.mark.parametrize("options", [{}, {"algorithm": "ifs"}])
def test_a_models_roughness_tells_land_from_sea(options):
    assert kinds(era5(t2m=285, latitude=51, fsr=[0.5, 2e-4]), **options) == "land sea"


def test_merra2s_mask_has_ice_as_two():
    ds = merra2(LWI=[0, 1, 2], FRSEAICE=[0, 0, 1], TS=[272, 259, 259], Z0M=0.01)
    assert kinds(ds) == "sea land ice"


def test_random_contradictions_give_no_impossible_surface():
    rng, size = np.random.default_rng(18), 5000

    def with_gaps(values):
        return np.where(rng.random(size) < 0.1, NAN, values)

    air = rng.uniform(235, 300, size)
    ds = era5(
        t2m=air,
        skt=air + rng.uniform(-4, 4, size),
        latitude=rng.uniform(-90, 90, size),
        siconc=with_gaps(rng.uniform(-0.5, 1.5, size).clip(0, 1)),
        sst=with_gaps(rng.uniform(271.3, 300, size)),
        lsm=rng.uniform(-4, 2, size).clip(0, 1),
    )
    names = ["skin_temperature", "shf", "flag", "surface_type", "tile_fraction"]
    out = ds.sfcflux.fluxes(tile=["cell", "ice"], outputs=names)
    cell, ice = out.sel(tile="cell"), out.sel(tile="ice")
    open_water = (cell.surface_type == 0) & (ds.siconc == 0)
    assert cell.skin_temperature[open_water].min() > 268
    assert 260 < ice.skin_temperature.max() <= 285
    assert 10 < (ds.t2m - ice.skin_temperature).max() <= 12
    assert (out.shf.notnull() | (out.flag != 0)).all()


def test_nothing_is_said_of_a_surface_that_is_not_there():
    sea, coast = era5(t2m=280, lsm=0, siconc=0), era5(t2m=280, lsm=[0, 1], siconc=[0, NAN])
    for words in ("open terrain", "wetness"):
        assert words in str(coast.sfcflux.inputs())
        assert words in str(settings(coast.sfcflux.fluxes().shf)["assumptions"])
        assert words not in str(sea.sfcflux.inputs()) + str(sea.chunk().sfcflux.inputs())
    made = settings(sea.sfcflux.fluxes().shf)
    assert (made["assumptions"], list(made["roughness_by_surface"])) == ([], ["ocean"])
