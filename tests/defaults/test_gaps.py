"""A gap in an input that nobody asked for costs no point, and no other loss is silent."""

import awkward
import numpy as np
import pandas as pd
import pytest
from checks import close
from reference.constants import SET_ASIDE
from synthetic.products import era5

import sfcflux
from sfcflux import SfcfluxWarning

NAN = np.nan
SEA = {"t2m": 289, "skt": None, "sst": 290}


@pytest.mark.parametrize(
    ("surface", "name", "values"),
    [
        ({"lsm": 0, "siconc": 1}, "fsr", [0.01, NAN, 0]),
        ({"lsm": 0, "siconc": 0, "t2m": 280}, "fsr", [0.001, NAN, 0]),
        ({"lsm": 1}, "fsr", [0.01, NAN, 0]),
        ({"lsm": 1, "fsr": 0.01}, "flsr", [-9, NAN, NAN]),
        ({"lsm": 1}, "sd", [0.2, NAN, NAN]),
        (SEA | {"msdwswrf": 0}, "msdwlwrf", [350, NAN, NAN]),
    ],
)
def test_the_point_is_solved_as_without_the_input_and_flagged(surface, name, values):
    ds = era5(**surface, **{name: values})
    out, without = ds.sfcflux.fluxes(), ds.drop_vars(name).sfcflux.fluxes()
    assert out.shf[0] != without.shf[0]
    close(out.shf[1:], without.shf[1:], rel=1e-7)
    assert list(out.flag & SET_ASIDE) == [0, SET_ASIDE, SET_ASIDE]


def test_a_gap_in_what_was_asked_for_stays_a_gap():
    out = era5(lsm=1, fsr=[0.01, NAN]).sfcflux.fluxes(z0="fsr")
    assert list(out.shf.isnull()) == [False, True]


@pytest.fixture
def two_days():
    """Six-hourly fields, and an ice fraction that changes only from day to day."""
    ds = awkward.clean().isel(time=slice(8))
    ds["time"] = pd.date_range("2020-03-01", periods=8, freq="6h", unit="ns")
    ds["siconc"] = ds.siconc.copy(data=ds.siconc.values[::4].repeat(4, axis=0))
    return ds


def test_ice_that_comes_once_a_day_holds_for_the_day(two_days, tmp_path):
    daily, expected = two_days[["siconc"]].isel(time=[2, 6]), two_days.sfcflux.fluxes().shf
    with sfcflux.open_dataset(awkward.save(tmp_path, two_days.drop_vars("siconc"), daily)) as ds:
        close(ds.sfcflux.fluxes().shf, expected, rel=0)
        assert "once a day" in str(ds.sfcflux.inputs())
    given = two_days.drop_vars("siconc").sfcflux.fluxes(sea_ice_fraction=daily.siconc)
    close(given.shf, expected, rel=0)


def test_it_does_not_hold_for_the_next_day(two_days, tmp_path):
    daily = two_days[["siconc"]].isel(time=[2])
    with sfcflux.open_dataset(awkward.save(tmp_path, two_days.drop_vars("siconc"), daily)) as ds:
        at_sea = ds.sfcflux.fluxes().shf.isel(latitude=0, longitude=0)
        assert at_sea.isnull().values.tolist() == [False] * 4 + [True] * 4


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("call", ["histogram", "stability_frequency", "aggregate"])
def test_a_statistic_that_loses_over_a_tenth_names_the_input(call, lazy):
    def statistic(gaps):
        ds = era5(lsm=0, siconc=1, u10=np.r_[[NAN] * gaps, [5] * (20 - gaps)])
        accessor = (ds.chunk(x=7) if lazy else ds).sfcflux
        return getattr(accessor, call)(*["shf"] * (call == "aggregate")).compute()

    statistic(2)
    with pytest.warns(SfcfluxWarning, match="less than 90 %.* points 'u10' has no usable value"):
        statistic(3)


def test_a_statistic_that_loses_all_names_the_input():
    with pytest.warns(SfcfluxWarning, match="'siconc' has no usable value"):
        assert era5(lsm=0, siconc=[NAN, NAN]).sfcflux.aggregate("shf").isnull()


def test_points_that_were_not_asked_for_are_no_loss():
    ds = era5(lsm=[0, 1, 1], siconc=[1, NAN, NAN], u10=[5, NAN, NAN])
    assert ds.sfcflux.stability_frequency(where="ice").n_points == 1


def test_a_mean_latent_heat_flux_without_the_land_says_so():
    with pytest.warns(SfcfluxWarning, match="wetness of land"):
        era5(lsm=[0, 1], siconc=[1, NAN]).sfcflux.aggregate("lhf")


def test_a_saved_result_warns_too():
    saved = era5(lsm=0, siconc=1, u10=[5, NAN]).sfcflux.fluxes()
    with pytest.warns(SfcfluxWarning, match="an input is missing"):
        saved.sfcflux.stability_frequency()
