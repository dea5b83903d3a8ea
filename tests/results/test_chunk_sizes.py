"""Chunks are split where many outputs would not fit in memory, and only there."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import sfcflux  # noqa: F401
from sfcflux.results import blocks

SITE = {"surface": "ocean", "height": 10, "surface_pressure": 1e5, "relative_humidity": 0.8}
DIMS = ("time", "y", "x")


def inputs(wind, sea=280.0):
    return {
        "wind_speed": xr.DataArray(wind, dims=DIMS, attrs={"units": "m s-1"}),
        "air_temperature": 279.0,
        "sea_surface_temperature": sea,
        **SITE,
    }


def chunk_bytes(result):
    return sum(np.prod(v.data.chunksize) * v.dtype.itemsize for v in result.values())


@pytest.mark.parametrize("chunks", [(12, 121, 1440), (1, 721, 1440), (186, 31, 360)])
@pytest.mark.parametrize("heights", [3, 40, 400])
def test_a_chunk_of_profiles_takes_the_same_room_for_any_number_of_heights(chunks, heights):
    wind = da.full(np.multiply(chunks, 2), 5, dtype="f4", chunks=chunks)
    result = xr.Dataset().sfcflux.profile(np.linspace(2, 100, heights), **inputs(wind))
    assert 40e6 < chunk_bytes(result) < 135e6


def test_the_default_outputs_keep_the_chunks_of_the_inputs_however_large():
    wind = da.full((48, 721, 1440), 5, dtype="f4", chunks=(24, -1, -1))
    assert xr.Dataset().sfcflux.fluxes(**inputs(wind)).shf.chunks == wind.chunks


def test_split_chunks_give_the_same_bits_and_no_false_alarm(monkeypatch):
    wind = np.random.default_rng(0).uniform(1, 15, (5, 31, 40))
    sea = xr.DataArray(np.full((31, 40), 280.0), dims=DIMS[1:], attrs={"units": "K"})
    sea[:16] = np.nan  # land, which fills whole pieces
    heights = np.linspace(2, 100, 40)
    whole = xr.Dataset().sfcflux.profile(heights, **inputs(wind, sea))
    monkeypatch.setattr(blocks, "_MOST_BYTES", 2**20)
    split = xr.Dataset().sfcflux.profile(heights, **inputs(da.from_array(wind, (3, -1, -1)), sea))
    assert split.chunks["time"] == (1,) * 5
    assert len(split.chunks["y"]) > 2
    xr.testing.assert_equal(split.compute(), whole)
    few = xr.Dataset().sfcflux.profile(heights[-2:], **inputs(wind, sea))
    xr.testing.assert_equal(few, whole.isel(profile_height=[-2, -1]))
