"""Real files of many kinds open without a word, and hold what a plain reading of them gives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sfcflux import InputError, open_dataset


@pytest.fixture
def cases(real_data):
    folder = real_data.parent / "cases" / "files"
    if not folder.is_dir():
        pytest.skip("the real files are not beside the checkout")
    return folder


SPACED = {"sep": r"\s+"}
# The first time, a column, and how pandas reads the same.
TABLES = {
    "ndbc_46097_historical.txt": ("2019-08-01T00:00", "WSPD", SPACED | {"skiprows": [1]}),
    "ndbc_46097_realtime.txt": ("", "WVHT", SPACED | {"skiprows": [1], "na_values": "MM"}),
    "eddypro_full_output.csv": ("2024-03-29T01:30", "u*", {"skiprows": [0, 2], "na_values": -9999}),
    "fluxnet2015_ch_cha.csv": ("2005-01-01T00:00", "TA_F", {}),
    "mast_campbell.csv": ("2016-01-09T15:30", "Spd80mN", {"skiprows": [0, 2, 3]}),
    "antarctic_lake_zub.csv": ("2018-01-01T00:00", "u_star", {}),
    "weissfluhjoch.smet": (
        "2014-09-30T23:00",
        "TA",
        SPACED | {"skiprows": 14, "usecols": [1], "names": ["TA"], "na_values": -999},
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(cases, name):
    first, column, options = TABLES[name]
    ds, plain = open_dataset(cases / name), pd.read_csv(cases / name, **options)[column]
    # NDBC's recent data run backwards in time.
    np.testing.assert_allclose(ds[column], plain if first else plain[::-1], rtol=1e-14)
    assert not first or ds.time.values[0] == np.datetime64(first)


def test_surfrad_opens_once_its_columns_are_named(cases):
    with pytest.raises(InputError, match="48 columns with columns="):
        open_dataset(cases / "surfrad.dat")
    names = ["year", "jday", "month", "day", "hour", "min", *[""] * 32, "temp [degC]", *[""] * 9]
    ds = open_dataset(cases / "surfrad.dat", columns=names)
    np.testing.assert_array_equal(ds.time, pd.date_range("2016-01-01", periods=1440, freq="min"))
    np.testing.assert_array_equal(ds.temp, np.loadtxt(cases / "surfrad.dat", skiprows=2)[:, 38])


def test_a_workbook(cases):
    ds, plain = (
        open_dataset(cases / "fluxnet_daily.xlsx"),
        pd.read_excel(cases / "fluxnet_daily.xlsx", engine="calamine"),
    )
    np.testing.assert_array_equal(
        ds.time, pd.to_datetime(plain.TIMESTAMP.astype(str), format="%Y%m%d")
    )
    np.testing.assert_allclose(ds.TA_F, plain.TA_F.replace(-9999, np.nan), rtol=1e-14)


def test_netcdf_files_keep_their_values(cases):
    folder = open_dataset(cases / "era5_beaufort_daily")
    paths = sorted(cases.rglob("*.nc"))
    assert len(paths) == 10
    for path in paths:
        ds = open_dataset(path) if path.parent == cases else folder
        plain = xr.load_dataset(path, decode_timedelta=False)
        for name, expected in plain.data_vars.items():
            if expected.dtype.kind == "f" and expected.ndim and name in ds.variables:
                found = ds[name].transpose(*expected.dims) if "time" in expected.dims else ds[name]
                np.testing.assert_array_equal(found, expected.where(expected < 9e36), name)
        assert set(plain.data_vars) <= {*ds.variables, "TIME"}
