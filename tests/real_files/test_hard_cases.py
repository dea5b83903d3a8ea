"""Real files whose inputs are easy to misread."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr

import sfcflux
from sfcflux import InputError, SfcfluxWarning

pytestmark = pytest.mark.filterwarnings("ignore:The roughness of land:sfcflux.SfcfluxWarning")


@pytest.fixture(scope="module")
def cases(real_data):
    folder = real_data.parent / "cases" / "files"
    if not folder.is_dir():
        pytest.skip("the hard cases are not beside the checkout")
    return folder


def correlation(ours, theirs):
    return float(xr.corr(ours, theirs))


def said(ds, **options):
    """Return the lines of a call's error, or else its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            ds.sfcflux.fluxes(**options)
        except InputError as error:
            return str(error).splitlines()
    return [str(warning.message) for warning in caught if warning.category is SfcfluxWarning]


@pytest.mark.parametrize(
    ("name", "percent"), [("historical", [7, 80, 13]), ("realtime", [83, 17, 1])]
)
def test_a_buoy_needs_only_a_height(cases, name, percent):
    ds = sfcflux.open_dataset(cases / f"ndbc_46097_{name}.txt")
    np.testing.assert_allclose(100 * ds.sfcflux.stability_frequency(height=4), percent, atol=1)


def test_a_buoy_without_its_row_of_units(cases, tmp_path):
    lines = (cases / "ndbc_46097_historical.txt").read_text().splitlines()[:200]
    results = []
    for number, kept in enumerate([lines, [lines[0], *lines[2:]]]):
        (tmp_path / f"{number}.txt").write_text("\n".join(kept))
        results.append(sfcflux.open_dataset(tmp_path / f"{number}.txt").sfcflux.fluxes(height=4))
    assert results[0].shf.notnull().all()
    xr.testing.assert_equal(*results)


def test_eddypro_against_its_own_stability(cases):
    ds = sfcflux.open_dataset(cases / "eddypro_full_output.csv")
    site = {"method": "from_fluxes", "height": 2.23, "surface": "land"}
    assert ds.sfcflux.zeta(**site).count() == ds["(z-d)/L"].count()
    dry = ds.sfcflux.zeta(**site, ignore="LE")  # EddyPro leaves moisture out of the buoyancy
    assert float((dry / ds["(z-d)/L"]).median()) == pytest.approx(1.01, abs=0.005)


@pytest.mark.parametrize(("method", "empty"), [("iterative", "LW_OUT"), ("from_fluxes", "USTAR")])
def test_fluxnets_empty_columns_are_named(cases, method, empty):
    ds = sfcflux.open_dataset(cases / "fluxnet2015_ch_cha.csv")
    text = " ".join(said(ds, method=method, height=2, surface="land"))
    assert f"{empty!r} holds nothing but gaps" in text


def test_a_ships_true_winds_are_offered_at_their_heights(cases):
    ds = sfcflux.open_dataset(cases / "imos_ship_met.nc")
    text = " ".join(said(ds))
    assert re.search(r"'WSPD' \([^']*at 24 m\), 'WSPD_2' \([^']*at 13.9 m\)\.", text)
    assert "PL_WSPD" not in text
    sensors = {"wind_speed": "WSPD_2", "air_temperature": "AIRT", "relative_humidity": "RELH"}
    report = ds.sfcflux.inputs(**sensors)
    assert [report[name].height for name in sensors] == [13.9, 23.5, 23.5]
    assert report["wind_direction"].source == "WDIR_2"
    assert "'TEMP' holds nothing but gaps" in " ".join(said(ds.compute(), **sensors))


def test_a_ships_bulk_fluxes_against_its_own(cases):
    ds = sfcflux.open_dataset(cases / "imos_ship_flux.nc").compute()
    result = ds.sfcflux.fluxes(surface="ocean")
    for ours, theirs in (("shf", "HS"), ("lhf", "HL"), ("tau", "TAU")):
        assert correlation(result[ours], ds[theirs]) > 0.999


def test_cloudnet_works_on_its_two_lowest_levels(cases):
    ds = sfcflux.open_dataset(cases / "cloudnet_ecmwf.nc").compute()
    assert ds.sfcflux.inputs().product is None
    assert "levels=(137, 136)" in " ".join(said(ds))
    rib = ds.sfcflux.richardson(levels=(137, 136))
    theta = (ds.temperature + 0.00976 * ds.height) * (1 + 0.608 * ds.q)
    speed = np.hypot(ds.uwind, ds.vwind)
    rise, depth, shear = (x.sel(level=136) - x.sel(level=137) for x in (theta, ds.height, speed))
    by_hand = 9.807 * depth * rise / (theta.sel(level=136) * shear**2)
    assert float((rib / by_hand).median()) == pytest.approx(1, abs=0.02)


def test_smet_needs_a_height_and_its_surface(cases):
    ds = sfcflux.open_dataset(cases / "weissfluhjoch.smet")
    with pytest.warns(SfcfluxWarning, match="station's 2540 m"):
        shares = ds.sfcflux.stability_frequency(height=4.5, surface="snow")
    np.testing.assert_allclose(100 * shares, [17, 27, 57], atol=1)


def test_a_masts_names_give_its_heights(cases):
    ds = sfcflux.open_dataset(cases / "mast_campbell.csv")
    assert "'Spd80mN', 'Spd80mS', 'Spd60mN', 'Spd60mS', 'Spd40mN', 'Spd40mS'." in " ".join(said(ds))
    carried = ds.sfcflux.profile(at=80, law="power", exponent=0.2, wind_speed="Spd40mN")
    np.testing.assert_allclose(carried.wind_speed.squeeze(), ds.Spd40mN * 2**0.2)


def test_a_mast_gives_its_shear(cases):
    ds = sfcflux.open_dataset(cases / "mast_campbell.csv").compute()
    out = ds.sfcflux.profile(at=60, law="power", wind_speed=("Spd40mN", "Spd80mN")).squeeze()
    np.testing.assert_allclose(out.shear_exponent, np.log2(ds.Spd80mN / ds.Spd40mN), atol=1e-12)
    # The anemometer in between played no part.
    assert float(out.wind_speed.mean() / ds.Spd60mN.mean()) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fluxnet_daily.xlsx", {"height": 2}),
        ("era5_beaufort_daily", {"wind_speed": 5, "height": 10}),
    ],
)
def test_daily_means_warn(cases, name, options):
    if name.endswith("xlsx"):
        pytest.importorskip("openpyxl")
    assert "daily or longer means" in " ".join(said(sfcflux.open_dataset(cases / name), **options))


def test_finse_from_its_own_fluxes(cases):
    ds = sfcflux.open_dataset(cases / "era5_finse.nc")
    shares = ds.sfcflux.stability_frequency(method="from_fluxes", surface="land")
    np.testing.assert_allclose(100 * shares, [13.2, 50.0, 36.8], atol=0.1)


def test_a_lake_with_the_hinted_units_against_its_measurements(cases):
    ds = sfcflux.open_dataset(cases / "antarctic_lake_zub.csv")
    options = {
        "air_temperature": "Temp_amb",
        "relative_humidity": "RH",
        "air_pressure": "Amb_Press",
    }
    options |= {"surface_temperature": "TW", "height": 2, "surface": "lake"}
    units = dict(re.findall(r"units=\{'(\w+)': '([^']+)'\}", " ".join(said(ds, **options))))
    result = ds.sfcflux.fluxes(**options, units=units)
    for ours, theirs, r in (
        ("ustar", "u_star", 0.90),
        ("shf", "Hcr", 0.52),
        ("lhf", "LE_wplr", 0.92),
    ):
        assert correlation(result[ours], ds[theirs]) == pytest.approx(r, abs=0.01)
