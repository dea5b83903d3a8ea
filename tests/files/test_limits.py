"""Inputs that would take all memory or hours end in a refusal or a result, and others open."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from awkward import clean

from sfcflux import InputError, open_dataset
from sfcflux.files import limits


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on memory")
def test_every_runaway_ends_under_3_gb_and_10_s(tmp_path):
    for module in ("eccodes", "openpyxl", "zarr"):
        pytest.importorskip(module)
    command = [sys.executable, Path(__file__).with_name("runaways.py"), tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    ends = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(ends) == 30, done.stderr
    assert not {name: said for name, expected, said in ends if expected not in said}


def test_a_long_remark_is_kept_whole(tmp_path):
    remarks = ["ok", "iced " * 999 + "up", "", "ok"]
    pd.DataFrame({"wind": [1, 2, 3, 4], "remark": remarks}).to_csv(tmp_path / "a.csv", index=False)
    assert open_dataset(tmp_path / "a.csv").remark.values.tolist() == remarks


def test_a_table_past_the_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 8)
    (tmp_path / "a.csv").write_text("wind\n1\n2\n")
    with pytest.raises(InputError, match=r"a\.csv: the table has 9 bytes; the limit is 8"):
        open_dataset(tmp_path / "a.csv")


def test_a_zipped_mask_may_shrink_a_thousandfold(tmp_path, monkeypatch):
    mask = xr.Dataset({"lsm": (("y", "x"), np.ones((1000, 1000)))})
    mask.to_netcdf(tmp_path / "mask.nc", format="NETCDF3_CLASSIC")
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "mask.nc", "mask.nc")
    assert path.stat().st_size < 8e6 / limits.EXPANSION
    with open_dataset(path) as ds:
        assert ds.lsm.sum() == 10**6
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 10**6)
    with pytest.raises(InputError, match="expands over 200 times"):
        open_dataset(path)


def test_many_labels_open_if_the_file_holds_them(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNBACKED_LABELS", 1)
    clean().to_netcdf(tmp_path / "a.nc")
    assert open_dataset(tmp_path / "a.nc").sizes["time"] == 12


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("parallels", [32, 320])
@pytest.mark.parametrize("rows", [slice(None), slice(3, 9), slice(None, None, -1)])
def test_gaussian_grids_and_their_parts_are_possible(tmp_path, edition, parallels, rows):
    eccodes = pytest.importorskip("eccodes")
    nodes = np.polynomial.legendre.leggauss(2 * parallels)[0]
    latitudes = np.degrees(np.arcsin(nodes))[::-1][rows]
    handle = eccodes.codes_grib_new_from_samples(f"regular_gg_sfc_grib{edition}")
    keys = {"N": parallels, "Nj": latitudes.size, "jScansPositively": int(rows.step == -1)}
    keys |= {"latitudeOfFirstGridPointInDegrees": latitudes[0]}
    keys |= {"latitudeOfLastGridPointInDegrees": latitudes[-1]}
    for key, value in keys.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.zeros(128 * latitudes.size))
    (tmp_path / "a.grib").write_bytes(eccodes.codes_get_message(handle))
    np.testing.assert_allclose(open_dataset(tmp_path / "a.grib").latitude, latitudes, atol=1e-6)
