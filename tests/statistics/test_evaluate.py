"""Scores against NumPy, against fluxes that are known to be right, and against SHEBA's baseline."""

import awkward
import numpy as np
import pytest
import xarray as xr

from sfcflux import InputError, SfcfluxWarning

SCHEMES = ["iterative", "louis1982"]
GRASS = {"roughness": {"land": "thick_grass"}}
NAMED = {"friction_velocity": "ustar_obs", "sensible_heat_flux": "hs_obs"}


@pytest.fixture(scope="module")
def ds():
    """Synthetic inputs, and "measured" fluxes with scatter and gaps."""
    ds, rng = awkward.clean(), np.random.default_rng(5)
    out = ds.sfcflux.fluxes(**GRASS).drop_attrs()
    heat = out.shf + 2 + rng.normal(0, 5, out.shf.shape)
    return ds.assign(
        ustar_obs=(out.ustar * rng.uniform(0.8, 1.3, heat.shape)).assign_attrs(units="m/s"),
        hs_obs=heat.where(rng.random(heat.shape) < 0.8).assign_attrs(units="W m-2"),
    )


def scores(model, known, inside=True):
    good = (model.notnull() & known.notnull() & inside).values
    weight = np.cos(np.radians(known.latitude)).broadcast_like(known).values[good]
    a, b = model.values[good].astype(float), known.values[good]
    covariance = np.cov(a, b, aweights=weight)
    return [
        np.average(a - b, weights=weight),
        np.sqrt(np.average((a - b) ** 2, weights=weight)),
        covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]),
        good.sum(),
    ]


def test_scores_are_numpys_by_scheme_and_class(ds):
    out = ds.sfcflux.compare(SCHEMES, **GRASS)
    found = ds.sfcflux.evaluate(SCHEMES, **NAMED, groupby="stability", **GRASS)
    assert (list(found), found.shf.dims) == (["ustar", "shf"], ("stability", "scheme", "score"))
    assert found.score.values.tolist() == ["bias", "rmse", "correlation", "count"]
    for name, known in (("ustar", ds.ustar_obs), ("shf", ds.hs_obs)):
        for scheme in SCHEMES:
            wanted = scores(out[name].sel(scheme=scheme), known, out.rib[0] < 0)
            np.testing.assert_allclose(found[name].sel(scheme=scheme)[0], wanted, rtol=1e-9)
    lazy = ds.chunk(time=5).sfcflux.evaluate(SCHEMES, **NAMED, groupby="stability", **GRASS)
    assert lazy.shf.chunks
    xr.testing.assert_identical(lazy.compute(), found)


def test_schemes_are_scored_on_the_points_that_all_have(ds):
    early = ds.time < ds.time[4]
    schemes = {"whole": {}, "gappy": {"air_temperature": ds.t2m.where(early)}}
    with pytest.warns(SfcfluxWarning, match="less than 90 %.*an input is missing"):
        found = ds.sfcflux.evaluate(schemes, **NAMED, **GRASS).ustar
    assert found.sel(score="count").values.tolist() == [4 * 24] * 2
    np.testing.assert_allclose(found[0, :3], found[1, :3])


def test_known_fluxes_in_other_forms_and_signs(ds):
    sea = ds.drop_vars(["ustar_obs", "hs_obs"]).astype(float)
    whole = GRASS | {"tile": "cell"}
    out = sea.sfcflux.fluxes(outputs="all", **whole).drop_attrs()
    downward = {"standard_name": "surface_downward_sensible_heat_flux", "units": "W m-2"}
    forms = [
        {
            "eastward_stress": out.taux.assign_attrs(units="Pa"),
            "northward_stress": out.tauy.assign_attrs(units="Pa"),
            "sensible_heat_flux": (-out.shf).assign_attrs(downward),
            "latent_heat_flux": out.evaporation.assign_attrs(units="kg m-2 s-1"),
        },
        {
            "stress": (out.tau / out.air_density).assign_attrs(units="m2 s-2"),
            "sensible_heat_flux": (-out.ustar * out.tstar).assign_attrs(units="K m s-1"),
            "latent_heat_flux": (-out.ustar * out.qstar).assign_attrs(units="kg kg-1 m s-1"),
        },
    ]
    for known in forms:
        # Without a gust, the stress is rho u*².
        found = sea.sfcflux.evaluate(**known, where=out.rib > 0, **whole).sel(scheme="iterative")
        assert list(found) == ["ustar", "shf", "lhf"]
        np.testing.assert_allclose(found.to_dataarray()[:, :3], [[0, 0, 1]] * 3, atol=1e-9)


def test_a_saved_result_gives_the_same_scores(ds, tmp_path):
    direct = ds.sfcflux.evaluate(SCHEMES, **NAMED, **GRASS)
    ds.sfcflux.compare(SCHEMES, **GRASS).to_netcdf(tmp_path / "out.nc")
    known = {keyword: ds[name] for keyword, name in NAMED.items()}
    with xr.open_dataset(tmp_path / "out.nc", chunks={}) as saved:
        np.testing.assert_allclose(saved.sfcflux.evaluate(**known).shf, direct.shf)
        np.testing.assert_allclose(saved.sfcflux.evaluate(SCHEMES[1:], **known).shf, direct.shf[1:])
        with pytest.raises(InputError, match="only schemes that it holds"):
            saved.sfcflux.evaluate(["universal"], **known)
    single = ds.sfcflux.fluxes(method="louis1982", **GRASS).sfcflux.evaluate(**known)
    np.testing.assert_allclose(single.shf.sel(scheme="louis1982"), direct.shf[1])


def test_differences_share_their_resamples(ds):
    options = {**NAMED, **GRASS, "confidence": 0.95, "block": "1h"}
    schemes = {"usual": {"roughness": 0.001}, "nearly": {"roughness": 0.00101}}
    own = ds.sfcflux.evaluate(schemes, **options).ustar.sel(score="bias")
    less = ds.sfcflux.evaluate(schemes, relative_to="usual", **options).ustar.sel(score="bias")
    assert less[0].values.tolist() == [0, 0, 0]
    assert less[1, 0] == pytest.approx(float(own[1, 0] - own[0, 0]))
    # Their own intervals overlap, but a rougher surface has more friction in every resample.
    assert own.sel(scheme="nearly", bound="lower") < own.sel(scheme="usual", bound="estimate")
    assert less.sel(scheme="nearly", bound="lower") > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no known fluxes.*friction_velocity="),
        ({**NAMED, "method": "from_fluxes"}, "nothing to score"),
        ({**NAMED, "schemes": {"own": "from_fluxes"}}, "nothing to score"),
        ({**NAMED, "relative_to": "iterativ"}, "Did you mean 'iterative'"),
    ],
)
def test_bad_input(ds, options, message):
    with pytest.raises(InputError, match=message):
        ds.sfcflux.evaluate(**options, **GRASS)


# RMSE, bias and r of u* and of H, for all stable hours and for Ri_b > 0.1. They were calculated
# apart from sfcflux, with slightly other thermodynamics.
BASELINE = {
    "dyer1974": "0.0326 -0.0015 0.955 4.56 -0.84 0.784 0.0297 -0.0128 0.441 3.33 1.40 0.439",
    "beljaars1991": "0.0330 0.0024 0.955 4.63 -1.33 0.788 0.0314 0.0151 0.298 3.76 -1.80 0.477",
    "cheng2005": "0.0326 -0.0001 0.956 4.48 -0.87 0.787 0.0280 0.0095 0.291 3.40 -1.25 0.430",
    "grachev2007": "0.0326 0.0011 0.956 4.66 -1.40 0.789 0.0271 0.0049 0.374 3.64 -1.53 0.502",
    "gryanik2020": "0.0324 -0.0000 0.956 4.60 -1.20 0.789 0.0263 -0.0011 0.404 3.04 -0.06 0.502",
}


@pytest.mark.filterwarnings("ignore:At some points friction_velocity")
def test_the_baseline_of_sheba(real_data):
    top = xr.load_dataset(real_data / "towers" / "sheba_tower_hourly.nc").sel(height=10)
    ice = {"surface": "sea_ice", "z0": 3.3e-4, "z0h": 1e-4, "gustiness": False}
    rows = (top.wind_speed >= 1) & (top.ustar_obs > 0) & top.hs_obs.notnull()
    rows &= top.specific_humidity.notnull()
    # The baseline's own Ri_b chooses the hours: one of them lies within 0.1 % of the limit.
    skin = top.surface_temperature - 273.15
    vapor = 611.15 * np.exp(22.452 * skin / (272.55 + skin))
    saturated = 0.622 * vapor / (top.surface_air_pressure - 0.378 * vapor)
    air = (top.air_temperature + 9.81 * 10 / 1004.67) * (1 + 0.61 * top.specific_humidity)
    rib = 98.1 * (1 - top.surface_temperature * (1 + 0.61 * saturated) / air) / top.wind_speed**2
    schemes = {name: {"functions": name} for name in BASELINE}
    wanted = np.array([row.split() for row in BASELINE.values()], float).reshape(-1, 2, 2, 3)
    for part, (least, count) in enumerate([(0, 1765), (0.1, 179)]):
        found = top.sfcflux.evaluate(schemes, **NAMED, where=rows & (rib > least), **ice)
        assert (found.sel(score="count").to_dataarray() == count).all()
        found = found.sel(score=["rmse", "bias", "correlation"])
        # Within one unit of the table's last digit.
        assert (abs(found.ustar - wanted[:, part, 0]) <= [1e-4, 1e-4, 1e-3]).all()
        assert (abs(found.shf - wanted[:, part, 1]) <= [0.01, 0.01, 1e-3]).all()
