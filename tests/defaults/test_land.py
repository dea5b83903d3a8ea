"""Open terrain under ECMWF's 10 m wind, snow, ice sheets, forests, and `kb_inverse`."""

import numpy as np
import pytest
import xarray as xr
from checks import close
from click.testing import CliRunner
from reference.constants import DRY, NU, K
from synthetic.cases import dry, fluxes, known
from synthetic.products import era5, merra2, settings

import sfcflux
from sfcflux import Canopy, InputError, Solver
from sfcflux.cli import main

NAN = np.nan


def lengths(ds, **options):
    return ds.sfcflux.fluxes(outputs=["z0", "z0h", "ustar"], **options)


def root_reynolds(out):
    return np.sqrt(out["ustar"] * out["z0"] / NU)


def test_ecmwfs_10_m_wind_is_that_of_open_terrain():
    ds = era5(lsm=1, fsr=[0.01, 0.5, 2], flsr=np.log(1e-4))
    out = lengths(ds)
    close(out.z0, [0.01, 0.03, 0.03])
    close(out.z0h, [1e-4, *(0.03 * np.exp(-0.1 * K * root_reynolds(out)))[1:]])
    close(lengths(ds.drop_vars("fsr")).z0, 0.03)
    close(lengths(ds, z0="fsr").z0, ds.fsr)
    assert "'zust'" in str(settings(out.ustar)["assumptions"])


def test_other_winds_keep_the_models_roughness():
    close(lengths(era5(lsm=1, fsr=0.5), wind_height=30).z0, 0.5)
    close(lengths(merra2(LWI=1, FRSEAICE=0, Z0M=0.5)).z0, 0.5)


def test_snow_in_the_file_gives_land_its_latent_heat_flux():
    for ds in (era5(lsm=1, sd=[0.1, 0]), merra2(LWI=1, FRSEAICE=0, FRSNO=[1, 0], Z0M=0.03)):
        out = ds.sfcflux.fluxes()
        assert list(out.flag & DRY) == [0, DRY]
        close(out.lhf[0], ds.sfcflux.fluxes(surface_wetness=1, ignore=["snow_fraction"]).lhf[0])
        assert ds.sfcflux.fluxes(ignore=["snow_fraction"]).lhf.isnull().all()


def test_an_ice_sheet_without_a_roughness_is_as_smooth_as_snow():
    ds = era5(lsm=1, latitude=[72, 72, -75], sd=[0.2, 10, 0.2])
    close(lengths(ds).z0, [0.03, 1e-3, 1e-3])
    close(lengths(ds.drop_vars("sd")).z0, [0.03, 0.03, 1e-3])
    close(lengths(ds.assign(fsr=era5(fsr=[0.002] * 3).fsr.variable)).z0, 0.002)
    close(lengths(ds, roughness={"land": 0.05}).z0, 0.05)


@pytest.mark.parametrize(
    ("z0", "height", "displacement", "coefficient"),
    [
        (1.0, 30, 10, 10 ** (-0.4 * 1.0 / 0.07)),
        (0.3, 10, 0, 10 ** (-0.4 * 0.3 / 0.07)),
        (0.1, 30, 0, 0.1),  # the law would give more
        (0.3, 9, 0, 0.1),  # too near the ground
        (2.0, 25, 16, 0.1),  # too near the trees
    ],
)
def test_a_thermometer_above_a_forest(z0, height, displacement, coefficient):
    out = fluxes(dry(5, -1, height=height, z0=z0, displacement=displacement))
    close(out.kb_inverse, K * coefficient * root_reynolds(out))


def test_a_canopy_is_as_rough_as_a_forest_was_measured_to_be():
    out = fluxes(known(0.5, height=40), roughness=Canopy(height=13.5))
    close(out.z0, 1.1, rel=0.02)  # Zilitinkevich et al. (2008)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (2.3, lambda ustar, re: 2.3),
        ("zilitinkevich1995", lambda ustar, re: 0.1 * K * re**0.5),
        ("chen2009", lambda ustar, re: 10 ** (-0.4 * 0.01 / 0.07) * K * re**0.5),
        ("thom1972", lambda ustar, re: 6.2 * K * ustar ** (1 / 3)),
        ("smeets2008", lambda ustar, re: -1.5 + 0.2 * np.log(re) + 0.11 * np.log(re) ** 2),
        ("andreas1987", lambda ustar, re: -0.317 + 0.565 * np.log(re) + 0.183 * np.log(re) ** 2),
    ],
)
def test_kb_inverse_by_each_law(law, expected):
    site = {"surface": "land", "z0": 0.01, "height": 10, "surface_pressure": 1e5}
    out = Solver(**site, kb_inverse=law, outputs="all")(
        wind_speed=[3.0, 9.0], air_temperature=280.0, surface_temperature=282.0
    )
    close(np.log(0.01 / out["z0h"]), expected(out["ustar"], out["ustar"] * 0.01 / NU))


def test_kb_inverse_by_surface_goes_before_the_datasets_z0h(tmp_path):
    ds = era5(lsm=[1, 0], siconc=[NAN, 1], fsr=0.01, flsr=np.log(1e-4))
    close(lengths(ds, kb_inverse={"land": 2}).z0h, [0.01 * np.exp(-2), 1e-4])
    ds.to_netcdf(source := tmp_path / "in.nc")
    line = f"compute {source} --kb-inverse land=2 --outputs z0h -o {tmp_path / 'out.nc'}"
    assert CliRunner().invoke(main, line.split()).exit_code == 0
    with sfcflux.open_dataset(tmp_path / "out.nc") as saved:
        close(saved.z0h, [0.01 * np.exp(-2), 1e-4])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kb_inverse": "chen"}, "Did you mean 'chen2009'"),
        ({"kb_inverse": NAN}, "from -10 to 50"),
        ({"kb_inverse": {"forest": 2}}, "key of kb_inverse="),
        ({"kb_inverse": 2, "z0h": 1e-3}, "Pass only one"),
    ],
)
def test_a_wrong_kb_inverse_is_named(options, message):
    with pytest.raises(InputError, match=message):
        era5(lsm=1).sfcflux.fluxes(**options)


@pytest.mark.parametrize("heat_flux", [-0.02, 0, 0.1])
def test_known_fluxes_have_a_profile_through_the_measured_wind(heat_flux):
    case = known(0.3, heat_flux) | {"wind_speed": 2.9}
    close(xr.Dataset().sfcflux.profile([10], **case).wind_speed, 2.9)
    close(fluxes(case).cd, (0.3 / 2.9) ** 2)
    close(fluxes(case, roughness={"land": 0.1}).z0, 0.1)
