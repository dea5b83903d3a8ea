"""For each real file, the call that a user would make: its result, or the message of what it lacks.

Where a file holds another model's fluxes, the bounds are those to which two bulk schemes agree;
where it holds measurements, those of a bulk scheme with untuned roughness.
"""

import logging

import numpy as np
import pytest
import xarray as xr

import sfcflux
from sfcflux import InputError, SfcfluxWarning

pytestmark = pytest.mark.filterwarnings("ignore:The roughness of land:sfcflux.SfcfluxWarning")

#: The files that some test below opens.
COVERED = set()


def reads(*names):
    """Hand a test each of these files in turn, as `path`."""
    COVERED.update(names)
    return pytest.mark.parametrize("path", names, indirect=True)


@pytest.fixture
def path(request, real_data):
    return next(real_data.glob(f"*/{request.param}"))


def plain(path, **keys):
    """Open a file with xarray alone."""
    if path.suffix == ".nc":
        return xr.load_dataset(path)
    logging.getLogger("cfgrib").setLevel(logging.CRITICAL)  # it lists the fields that it drops
    keywords = {"indexpath": "", "filter_by_keys": keys}
    return xr.load_dataset(path, engine="cfgrib", backend_kwargs=keywords, decode_timedelta=True)


def loaded(path):
    return sfcflux.open_dataset(path).compute()


both_ways = pytest.mark.parametrize("opener", [plain, loaded])


def assert_agrees(ours, theirs, *, r, mean=None, points):
    """Check the correlation, and the means to a relative tolerance, where both have values."""
    ours, theirs = (a.values.ravel() for a in xr.broadcast(*xr.align(ours, theirs)))
    both = np.isfinite(ours) & np.isfinite(theirs)
    assert both.sum() >= points
    assert np.corrcoef(ours[both], theirs[both])[0, 1] > r
    if mean is not None:
        assert ours[both].mean() == pytest.approx(theirs[both].mean(), rel=mean)


def assert_heat_flows_down_the_gradient(result, ds):
    warmer = (ds.skt - ds.t2m - 0.0195).where(result.shf.notnull())
    assert (np.sign(result.shf) == np.sign(warmer)).sum() == warmer.count() > 0


def test_no_file_is_left_out(real_data):
    files = {path.name for path in real_data.glob("*/*") if path.suffix != ".md"}
    assert files == COVERED


@both_ways
@reads("era5_84n_2018.nc")
def test_march_on_the_pack_ice(path, opener):
    ds = opener(path)
    march = ds.sel({ds.skt.dims[0]: "2018-03"})
    np.testing.assert_allclose(100 * march.sfcflux.stability_frequency(), [23, 56, 21], atol=0.5)
    whole = march.sfcflux.stability_frequency(tile="cell")
    np.testing.assert_allclose(100 * whole, [62.1, 31, 6.9], atol=0.5)


@both_ways
@reads("era5_north_atlantic.nc")
def test_the_north_atlantic_against_era5s_own_fluxes(path, opener):
    ds = opener(path)
    with pytest.warns(SfcfluxWarning, match="does not confirm"):  # it might be ERA-Interim
        result = ds.sfcflux.fluxes()
    assert_agrees(result.shf, -ds.sshf / 3600, r=0.97, mean=0.15, points=68000)
    assert_agrees(result.lhf, -ds.slhf / 3600, r=0.9, mean=0.15, points=68000)
    under_ice = ds.sst < 271.6
    assert under_ice.sum() > 3000
    assert ((result.flag & 512 > 0) == under_ice).all()
    assert (result.shf.isnull() == (under_ice | ds.sst.isnull())).all()


@both_ways
@reads("era5_land.nc")
def test_era5_land(path, opener):
    ds = opener(path)
    result = ds.sfcflux.fluxes()
    assert ((result.flag == 1) == ds.skt.isnull()).all()
    assert_heat_flows_down_the_gradient(result, ds)
    assert result.lhf.isnull().all()


@pytest.mark.filterwarnings("ignore:There is no sea ice fraction:sfcflux.SfcfluxWarning")
@both_ways
@reads("era_interim_surface.grb", "ecmwf_europe.grb")
def test_the_skin_is_used_and_never_the_soil(path, opener):
    ds = opener(path)
    result = ds.sfcflux.fluxes()
    assert result.shf.notnull().all()
    assert_heat_flows_down_the_gradient(result, ds)
    with pytest.raises(InputError, match="skin_temperature"):
        ds.drop_vars(["skt", "sst"], errors="ignore").sfcflux.fluxes()


@reads("ecmwf_europe.grb")
def test_evaporation_from_the_sea_against_ecmwfs_own(path):
    ds = loaded(path)
    evaporation = ds.sfcflux.fluxes(outputs="evaporation").evaporation
    # The fields are interpolated, so cells beside the coast mix in the land's evaporation.
    nearby = ds.lsm.rolling(latitude=3, longitude=3, center=True, min_periods=1).max()
    offshore = evaporation.where(nearby == 0)
    assert_agrees(offshore, -ds.ie, r=0.95, points=20)
    assert abs(2.45e6 * (offshore + ds.ie).mean()) < 5  # W/m2; the fluxes of this night are tiny


@pytest.mark.filterwarnings("ignore:There is no sea ice fraction:sfcflux.SfcfluxWarning")
@reads("era_interim_model_levels.grb")
def test_era_interim_at_level_60(path):
    names = ("surface", "invariant", "model_levels")
    ds = loaded([path.with_name(f"era_interim_{name}.grb") for name in names])
    level = ds.sel(hybrid=60).sfcflux.richardson(air_temperature="t")
    assert level.notnull().all()
    # Level 60 is within a metre of 10 m, so the plain formula for dry air nearly holds over land.
    theta = ds.t.sel(hybrid=60, drop=True) + 0.0976
    plain_rib = 98.07 * (theta - ds.skt) / (theta * (ds.u10**2 + ds.v10**2))
    ratio = (level / plain_rib).where(ds.lsm > 0.5)
    assert float(ratio.median()) == pytest.approx(1, abs=0.02)
    assert_agrees(level.clip(-1, 1), ds.sfcflux.richardson().clip(-1, 1), r=0.9, points=520)


@pytest.mark.filterwarnings("ignore:There is no sea ice fraction:sfcflux.SfcfluxWarning")
@reads("era_interim_accumulated.grb")
def test_era_interim_against_its_accumulated_fluxes(path):
    ds = loaded(str(path.with_name("era_interim_*")))
    bulk, known = (
        ds.sfcflux.fluxes(method=method, outputs=["shf", "taux"]).where(ds.lsm == 0)
        for method in ("iterative", "from_fluxes")
    )
    assert_agrees(bulk.shf, known.shf, r=0.9, mean=0.15, points=250)
    assert_agrees(bulk.taux, known.taux, r=0.9, points=250)


@reads("gfs_january.grib2")
def test_gfs(path):
    ds = sfcflux.open_dataset(path)
    aloft = [plain(path, typeOfLevel="heightAboveGround", level=level) for level in (10, 2)]
    surface = plain(path, typeOfLevel="surface", stepType="instant")
    for opened in (ds, xr.merge([*aloft, surface], compat="override")):
        arctic = opened.sel(latitude=opened.latitude >= 70)
        shares = arctic.sfcflux.stability_frequency(where="ice", z0=1e-3, z0h=1e-3)
        np.testing.assert_allclose(100 * shares, [13.2, 60.5, 26.2], atol=1)
    at_sea = ds.sfcflux.fluxes().where((ds.lsm == 0) & (ds.siconc == 0)).compute()
    assert_agrees(at_sea.shf, ds.avg_ishf, r=0.95, mean=0.15, points=5000)
    assert_agrees(at_sea.lhf, ds.avg_slhtf, r=0.95, mean=0.15, points=5000)


@pytest.mark.parametrize("opener", [plain, sfcflux.open_dataset])
@reads("wrf_tibet.nc")
def test_wrf_against_its_own_fluxes(path, opener):
    ds = opener(path)
    result = ds.sfcflux.fluxes()
    assert_agrees(result.shf, ds.HFX, r=0.95, mean=0.15, points=320)
    assert_agrees(result.ustar, ds.UST, r=0.9, mean=0.15, points=320)


@reads("era5_london_surface.nc")
def test_london(path):
    ds = plain(path)
    known = ds.sfcflux.fluxes(method="from_fluxes", surface="land")
    buoyancy = -(ds.sshf / 1004.7 + 0.608 * ds.t2m * ds.slhf / 2.48e6) / 3600
    length = -(ds.zust**3) * (ds.sp / 287.06) / (0.4 * 9.807 * buoyancy)
    assert float((known.obukhov_length / length).median()) == pytest.approx(1, abs=0.01)

    longwave = {"upwelling_longwave": ds.strd - ds["str"], "downwelling_longwave": ds.strd}
    options = {name: (sums / 3600).assign_attrs(units="W m-2") for name, sums in longwave.items()}
    assert "open terrain" in " ".join(ds.sfcflux.inputs(**options).notes)
    bulk = ds.sfcflux.fluxes(**options)
    assert_agrees(bulk.ustar, ds.zust, r=0.95, mean=0.15, points=36000)
    assert_agrees(bulk.shf, -ds.sshf / 3600, r=0.6, mean=0.15, points=36000)


@reads("ifs_model_levels_europe.nc", "ifs_model_levels_arctic.grib")
def test_two_model_levels(path):
    ds = loaded(path)
    result = ds.sfcflux.fluxes(levels=(137, 136))
    (dim,) = set(ds.t.dims) - set(result.rib.dims)
    speed, theta = np.hypot(ds.u, ds.v), ds.t * (1 + 0.608 * ds.q)
    shear, step = (
        x.sel({dim: 136}, drop=True) - x.sel({dim: 137}, drop=True) for x in (speed, theta)
    )
    assert ((result.flag & 256 > 0) == (shear <= 0)).all()
    depth = 21.0 * theta.sel({dim: 137}, drop=True) / 288  # ECMWF's table: 10.0 and 30.96 m
    rib = 9.807 * depth * (step + 0.00976 * depth) / (theta.sel({dim: 136}, drop=True) * shear**2)
    assert float((result.rib / rib).median()) == pytest.approx(1, abs=0.02)


@reads("promice_dy2.csv")
def test_promice(path):
    ds = loaded(path)
    result = ds.sfcflux.fluxes()
    assert_agrees(result.shf, -ds.dshf_u, r=0.99, mean=0.3, points=160)
    assert_agrees(result.lhf, -ds.dlhf_u, r=0.99, mean=0.3, points=160)


@reads("ameriflux_us_crt.csv")
def test_ameriflux(path):
    ds = loaded(path)
    field = {"height": 1.99, "surface": "land", "roughness": "soil"}
    assert_agrees(ds.sfcflux.zeta(method="from_fluxes", **field), ds.ZL, r=0.99, points=53)
    result = ds.sfcflux.fluxes(**field)
    assert_agrees(result.ustar, ds.USTAR, r=0.7, mean=0.3, points=53)
    assert_agrees(result.shf, ds.H, r=0.7, points=53)


@reads("de_tha_forest.csv")
def test_a_forest_table_through_keywords(path):
    ds = loaded(path)
    columns = {
        "wind_speed": ("wind", "m/s"),
        "air_temperature": ("Tair", "degC"),
        "vapor_pressure_deficit": ("VPD", "kPa"),
        "air_pressure": ("pressure", "kPa"),
        "upwelling_longwave": ("LW_up", "W/m2"),
        "downwelling_longwave": ("LW_down", "W/m2"),
    }
    names = {name: column for name, (column, _) in columns.items()}
    forest = {"height": 42, "displacement": 0.7 * 26.5, "z0": 2.65, "z0h": 2.65}
    result = ds.sfcflux.fluxes(**names, units=dict(columns.values()), surface="land", **forest)
    assert_agrees(result.ustar, ds.ustar, r=0.7, mean=0.3, points=600)
    assert_agrees(result.shf, ds.H, r=0.7, points=600)


@both_ways
@reads("coare_ship.nc")
def test_the_ship_against_pycoare(path, opener):
    ds = opener(path)
    gust = sfcflux.Gustiness(coefficient=1.2, mixed_layer_height=600)
    result = ds.sfcflux.fluxes(
        surface="ocean",
        roughness="coare35",
        functions="beljaars1991",
        unstable="grachev2000",
        gustiness=gust,
    )
    # COARE's constants, and its enhancement of the vapour pressure, differ by up to 2 %.
    for ours, theirs in (("ustar", "ustar_ref"), ("shf", "hs_ref"), ("lhf", "hl_ref")):
        assert_agrees(result[ours], ds[theirs], r=0.999, mean=0.02, points=2165)


@reads("sheba_tower_hourly.nc")
def test_sheba_scores_as_an_independent_solution_does(path):
    ds = plain(path).sel(height=10)
    result = ds.sfcflux.fluxes(surface="sea_ice", z0=3.3e-4, z0h=1e-4, gustiness=False)
    stable = (result.rib > 0) & (ds.wind_speed >= 1) & result.lhf.notnull()
    rows = stable & (ds.ustar_obs > 0) & ds.hs_obs.notnull()
    assert rows.sum() == 1765
    for ours, theirs, rmse, digit in (
        ("ustar", "ustar_obs", 0.0324, 1e-4),
        ("shf", "hs_obs", 4.6, 0.01),
    ):
        error = (result[ours] - ds[theirs]).where(rows)
        assert float(np.sqrt((error**2).mean())) == pytest.approx(rmse, abs=digit)


@both_ways
@reads("sheba_five_levels.nc")
def test_sheba_level_by_level(path, opener):
    ds = opener(path)
    result = ds.sfcflux.fluxes(surface="sea_ice", z0=3.3e-4, z0h=1e-4)
    assert result.shf.dims == ds.hs_obs.dims
    assert_agrees(result.ustar, ds.ustar_obs, r=0.9, mean=0.15, points=4000)
    assert_agrees(result.shf, ds.hs_obs, r=0.7, mean=0.15, points=4000)


LACKS = {
    "cmip5_january.nc": "No surface temperature.*In CMIP it is 'ts'",
    "era5_london_pressure_levels.nc": "(?s)No surface temperature.*pressure levels.*height=",
    "era5_london_surface.nc": "(?s)download skin_temperature.*from_fluxes",
    "era5_new_cds.nc": "No surface temperature.*download skin_temperature",
    "era5_old_cds.nc": "No surface temperature.*download skin_temperature",
    "era5_zip_named_nc.nc": "(?s)download 2m_temperature.*download 10m_u_component_of_wind",
    "era_interim_accumulated.grb": "(?s)No air temperature.*No wind.*No surface temperature",
    "era_interim_invariant.grb": "(?s)No air temperature.*No wind.*No surface temperature",
    "era_interim_model_levels.grb": "(?s)No wind.*'u10'.*No surface temperature.*'skt'",
    "ifs_model_levels_arctic.grib": r"(?s)No surface temperature.*levels=\(137, 136\)",
    "ifs_model_levels_europe.nc": r"(?s)No surface temperature.*levels=\(137, 136\)",
    "ameriflux_us_crt.csv": "No height was found for 'WS'.*height=",
    "de_tha_forest.csv": "(?s)Pass air_temperature=.*units=.*Tair",
}


@reads(*LACKS)
def test_the_message_names_what_is_lacking(path):
    ds = sfcflux.open_dataset(path)
    with pytest.raises(InputError, match=LACKS[path.name]) as caught:
        ds.sfcflux.fluxes()
    assert set(str(caught.value).splitlines()) <= set(ds.sfcflux.inputs().problems)
