"""What a notebook or a prompt shows of ``ds.sfcflux``."""

import dask.array as da
import numpy as np
import xarray as xr

import sfcflux
from sfcflux.diagnostics import inspection


def test_the_accessor_shows_the_inputs(sample_path):
    for ds in (sfcflux.open_dataset(sample_path), xr.Dataset()):
        report = ds.sfcflux.inputs()
        assert repr(ds.sfcflux) == repr(report)
        assert ds.sfcflux._repr_html_() == report._repr_html_()


def test_a_large_dataset_is_not_read(sample_path):
    ds, reads = sfcflux.open_dataset(sample_path).isel(latitude=np.zeros(5000, int)), []
    ds["latitude"] = ds.latitude.copy(data=np.linspace(90, 60, 5000))
    for field in ds.values():
        field.data = da.map_blocks(lambda x: reads.append(x) or x, field.data, meta=field.data)
    assert "Product: ERA5" in repr(ds.sfcflux)
    assert not reads


def test_showing_it_never_raises(monkeypatch):
    monkeypatch.setattr(inspection, "describe", lambda *args, **keywords: 1 / 0)
    assert "could not be listed (ZeroDivisionError)" in repr(xr.Dataset().sfcflux)
