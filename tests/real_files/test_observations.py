"""Real towers, a ship and a reanalysis, against results that others made from them."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from checks import close
from reference.constants import NOT_INCREASING

import sfcflux

ROOT = Path(__file__).resolve().parents[2]
#: RMSE of u* and H at 10 m over all stable hours, and over those with Ri_b > 0.1, by bisection.
BASELINE = {
    "dyer1974": [0.0326, 4.56, 0.0297, 3.33],
    "beljaars1991": [0.0330, 4.63, 0.0314, 3.76],
    "cheng2005": [0.0326, 4.48, 0.0280, 3.40],
    "grachev2007": [0.0326, 4.66, 0.0271, 3.64],
    "gryanik2020": [0.0324, 4.60, 0.0263, 3.04],
}
ICE = {"surface": "sea_ice", "z0": 3.3e-4, "z0h": 1e-4, "gustiness": False}


def rmse(found, expected):
    assert np.isfinite(found).all()
    return float(np.sqrt(np.square(found - expected).mean()))


@pytest.fixture(scope="module")
def sheba(real_data):
    return xr.load_dataset(real_data / "towers" / "sheba_tower_hourly.nc")


@pytest.fixture(scope="module")
def stable(sheba):
    top = sheba.sel(height=10)
    keep = (top.sfcflux.richardson(**ICE) > 0) & (top.wind_speed >= 1) & (top.ustar_obs > 0)
    return top.isel(time=keep & top.hs_obs.notnull() & top.specific_humidity.notnull())


@pytest.mark.parametrize("functions", BASELINE)
def test_sheba_baseline(stable, functions):
    out = stable.sfcflux.fluxes(functions=functions, **ICE)
    strong = (out.rib > 0.1).values
    close([strong.size, strong.sum()], [1765, 179], 0, atol=2)  # g and cp differ in the 4th digit
    pairs = ((out.ustar, stable.ustar_obs), (out.shf, stable.hs_obs))
    found = [rmse(a[rows], b[rows]) for rows in (slice(None), strong) for a, b in pairs]
    close(found, BASELINE[functions], 0.02)


def test_sheba_bulk_heat_flux(stable):
    rows = stable.dropna("time", subset=["hs_bulk", "z0_bulk", "z0h_bulk"])
    out = rows.sfcflux.fluxes(**ICE | {"z0": "z0_bulk", "z0h": "z0h_bulk"}, functions="bh91")
    assert rows.sizes["time"] > 1700
    assert rmse(out.shf, rows.hs_bulk) < 0.1


def test_sheba_richardson_number_carried_from_the_lower_level(sheba):
    top, low = sheba.sel(height=10), sheba.sel(height=2.5, drop=True)
    lower = {name: low[name] for name in ("air_temperature", "specific_humidity")}
    heights = {"temperature_height": 2.5, "humidity_height": 2.5}
    measured = top.sfcflux.richardson(**ICE)
    carried = top.sfcflux.fluxes(**ICE, **lower, **heights, outputs=["rib", "rib_uncorrected"])
    both = measured.notnull() & carried.rib.notnull()
    shares = [100 * float((r[both] > 0.07).mean()) for r in (measured, *carried.values())]
    assert abs(shares[1] - shares[0]) < 1
    assert shares[2] < shares[0] - 3


def test_sheba_two_levels_follow_the_measured_fluxes(real_data):
    ds = xr.load_dataset(real_data / "towers" / "sheba_five_levels.nc")
    out = ds.sfcflux.fluxes(levels=(1, 4), level_dim="level", surface="sea_ice")
    falling = ds.height.sel(level=4) <= ds.height.sel(level=1)
    assert falling.any()
    assert (out.flag[falling] & NOT_INCREASING).all()
    for found, measured in ((out.ustar, ds.ustar_obs), (out.shf, ds.hs_obs)):
        close((found / measured.median("level")).median(), 1, 0.2)  # the usual 20 % of a tower


def test_coare_ship(real_data):
    ds = xr.load_dataset(real_data / "towers" / "coare_ship.nc")
    out = ds.sfcflux.fluxes(
        surface="ocean",
        roughness="coare35",
        functions="beljaars1991",
        unstable="grachev2000",
        gustiness=sfcflux.Gustiness(coefficient=1.2, mixed_layer_height=600),
    )
    for name, reference, rel in (
        ("ustar", "ustar", 0.01),
        ("shf", "hs", 0.01),
        ("lhf", "hl", 0.03),
    ):
        close(out[name].values.mean(), ds[f"{reference}_ref"].values.mean(), rel)


def test_ameriflux_obukhov_length(real_data):
    ds = sfcflux.open_dataset(real_data / "stations" / "ameriflux_us_crt.csv").load()
    out = ds.sfcflux.fluxes(method="from_fluxes", height=1.99, surface="land", roughness="soil")
    ratio = (out.obukhov_length / ds.MO_LENGTH.where(ds.MO_LENGTH != -9999)).dropna("time")
    assert ratio.size > 30
    close(ratio.median(), 1, 0.02)


def test_london_has_fluxes_but_no_skin_temperature(real_data):
    ds = xr.load_dataset(real_data / "grids" / "era5_london_surface.nc")
    with pytest.raises(sfcflux.InputError, match="from_fluxes"):
        ds.sfcflux.fluxes(surface="land")
    out = ds.sfcflux.fluxes(method="from_fluxes", surface="land")
    close([out.shf, out.lhf, out.ustar], [-ds.sshf / 3600, -ds.slhf / 3600, ds.zust], atol=1e-9)
    virtual = -(ds.sshf / 1005 + 0.61 * ds.t2m * ds.slhf / 2.48e6) / 3600
    length = -(ds.zust**3) * ds.t2m * ds.sp / (287 * ds.t2m) / (0.4 * 9.81 * virtual)
    assert np.isfinite(out.zeta).all()
    close((out.obukhov_length / length).median(), 1, 0.01)  # dry-air density, round constants


def test_the_validation_page_is_current(real_data, tmp_path):
    spec = importlib.util.spec_from_file_location("validation", ROOT / "scripts" / "validation.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    written = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    (tmp_path / "figures").mkdir()
    assert written == script.page(real_data.parent, tmp_path), "run scripts/validation.py"
