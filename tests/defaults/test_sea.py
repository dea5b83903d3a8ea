"""A bulk sea temperature gets its cool skin, and a model's sea its own waves."""

import numpy as np
import pytest
import xarray as xr
from checks import close
from reference.constants import NU, G
from synthetic.products import era5, settings

RADIATION = {"msdwswrf": 0, "msdwlwrf": 350}


def skin(ds, **options):
    return ds.sfcflux.fluxes(outputs="skin_temperature", **options).skin_temperature


def test_a_bulk_temperature_with_radiation_gets_a_cool_skin():
    ds = era5(t2m=289, skt=None, sst=290, **RADIATION)
    assert 0.1 < 290 - skin(ds).item() < 0.5
    close(skin(ds), skin(ds, skin="cool"), rel=0)
    close(skin(ds, skin=False), 290, rel=0)
    assert settings(skin(ds))["skin"].startswith("cool")


@pytest.mark.parametrize("options", [{}, {"sea_surface_temperature": "skt"}])
def test_a_skin_never_gets_one(options):
    close(skin(era5(t2m=289, skt=290, lsm=0, siconc=0, **RADIATION), **options), 290, rel=0)


def test_charnocks_coefficient_comes_from_the_file():
    ds = era5(t2m=285, lsm=0, siconc=0, chnk=[0.03, np.nan])
    for options, charnock in (({}, [0.03, 0.018]), ({"ignore": ["charnock"]}, [0.018] * 2)):
        out = ds.sfcflux.fluxes(outputs=["z0", "ustar"], **options)
        close(out.z0, 0.11 * NU / out.ustar + charnock * out.ustar**2 / G, rel=1e-4)


def test_a_buoys_power_law_is_that_of_the_sea():
    buoy = xr.Dataset({name: ("time", [5.0]) for name in ("WSPD", "WDIR", "ATMP", "WTMP", "PRES")})
    close(buoy.sfcflux.profile([40], law="power", height=4).wind_speed, 5 * 10**0.11)
