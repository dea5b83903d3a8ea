"""What a statistic does where its options are silent."""

import numpy as np
import pytest
import xarray as xr
from checks import close
from synthetic.products import era5

import sfcflux
from sfcflux.statistics import quantiles


@pytest.fixture
def ice():
    """Three stable points and two unstable ones, one of them nearly neutral."""
    return era5(lsm=0, siconc=1, skt=[256, 258, 259.5, 260.1, 263])


def test_stability_is_summed_up_by_its_median(ice):
    out = ice.sfcflux.fluxes()
    for name in ("rib", "zeta"):
        found = ice.sfcflux.aggregate(name)
        close(found, out[name][2], rel=1e-6)
        assert "median" in found.long_name
        close(ice.sfcflux.aggregate(name, stats="mean"), out[name].mean())
    close(ice.sfcflux.aggregate("shf"), out.shf.mean())


def test_the_median_obukhov_length_passes_through_neutral(ice):
    length = ice.sfcflux.fluxes().obukhov_length
    assert length.median() == length[0]  # the most stable point, which is no middle
    close(ice.sfcflux.aggregate("obukhov_length"), length[2], rel=1e-6)


def test_a_map_of_stability_is_of_medians(sample_path):
    ds = sfcflux.open_dataset(sample_path).isel(time=slice(5)).load()
    ax = ds.sfcflux.plot.map("zeta")
    assert "median" in " ".join(each.get_ylabel() for each in ax.figure.axes).lower()


def test_the_median_of_a_large_map_has_wider_bins(monkeypatch):
    monkeypatch.setattr(quantiles, "_MOST_FILLED", 1000)
    values = np.random.default_rng(3).lognormal(-3, 1.5, (2000, 40))
    ds = xr.Dataset({"rib": (("time", "x"), values, {"sfcflux_version": "2"})})
    found = ds.sfcflux.aggregate("rib", dim="time") / np.median(values, axis=0)
    assert 0.008 < abs(found - 1).max() < 0.04


def test_evaluate_scores_what_fluxes_gives():
    ds = era5(lsm=0, siconc=[1, 0.9, 0.7], skt=[256, 259, 263])
    for options in ({}, {"method": "louis1982"}, {"functions": "dyer1974"}):
        own = ds.sfcflux.fluxes(**options).shf.drop_attrs().assign_attrs(units="W m-2")
        scores = ds.sfcflux.evaluate(sensible_heat_flux=own, **options).shf
        close(scores.sel(score="rmse"), 0, atol=1e-12)


def test_of_several_model_levels_statistics_take_the_lowest():
    ds = era5(lsm=0, siconc=1, skt=[256, 259, 263]).drop_vars(["u10", "v10", "t2m", "d2m"])
    levels = xr.DataArray([135, 136, 137], dims="hybrid", attrs={"long_name": "hybrid level"})
    grid = xr.DataArray(np.ones((3, 3)), {"hybrid": levels}, ("hybrid", "x"))
    aloft = {"u": (5, "m s-1"), "v": (0, "m s-1"), "t": (260, "K"), "q": (1e-3, "kg kg-1")}
    ds = ds.assign({n: (grid * value).assign_attrs(units=u) for n, (value, u) in aloft.items()})
    found, rib = ds.sfcflux.aggregate("rib"), ds.sfcflux.richardson()
    close(found, rib.sel(hybrid=137).median(), rel=1e-6)
    assert found.hybrid == 137
    close(ds.sfcflux.aggregate("rib", dim="x"), rib.median("x"), rel=1e-6)
