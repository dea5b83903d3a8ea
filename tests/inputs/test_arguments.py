"""Every array comes in one way: unpacked, converted, masked and lined up."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from inputs.builders import era5, find, si, table

from sfcflux import InputError, SfcfluxWarning
from sfcflux.inputs import Field, Survey, aligned_fields
from sfcflux.inputs.pointwise import derived


def series(values, units, **coords):
    return xr.DataArray(np.array(values, float), coords, attrs={"units": units})


def test_keyword_arrays_are_paired_by_label():
    air = series([270, 280, 290], "K", lat=[60, 70, 80])
    given = {"wind_speed": 5, "air_temperature": air, "height": 10}
    fields = find(xr.Dataset(), **given, surface_temperature=air[[2, 0, 1]]).fields
    assert si(fields["surface_temperature"]).tolist() == [270, 280, 290]
    for other in (air[:2], air.assign_coords(lat=[61, 71, 81])):
        with pytest.raises(InputError, match=r"line up with air_temperature.*along 'lat'"):
            find(xr.Dataset(), **given, surface_temperature=other)


def test_the_two_levels_are_paired_by_label():
    wind = series([3, 4], "m/s", site=["a", "b"])
    pairs = {"wind_speed": (wind[::-1], wind), "air_temperature": (280, 281), "height": (2, 10)}
    assert si(find(xr.Dataset(), ["wind", "air"], **pairs).lower["wind_speed"]).tolist() == [3, 4]


def test_two_names_for_time_are_not_crossed():
    days = pd.date_range("2020", periods=2)
    first, second = (
        Field(data=series([1, 2], "m", **{dim: days}), source=dim, units="m")
        for dim in ("time", "valid_time")
    )
    with pytest.raises(InputError, match=r"rename\(\{'valid_time': 'time'\}\)"):
        aligned_fields({"a": first, "b": second})
    same = aligned_fields({"a": first, "b": first})
    assert same["a"] is same["b"]


def test_an_argument_has_the_products_units_and_gaps():
    ds = table({"TA": 1, "PA": 99, "WS": 3, "WS_1_2_1": [4, -9999, 6]})
    found = Survey(ds).argument("through", "ws_1_2_1", "m s-1")
    assert si(found) == pytest.approx([4, np.nan, 6], nan_ok=True)


def test_an_argument_is_converted_like_an_input():
    import pint

    feet, ds = pint.UnitRegistry().Quantity(np.array([100.0]), "ft"), xr.Dataset()
    for value in (feet[0], xr.DataArray(feet), xr.DataArray(100, attrs={"units": "feet"})):
        assert si(Survey(ds).argument("at", value, "m")) == pytest.approx(30.48)
    with pytest.raises(InputError, match="still packed"):
        Survey(ds).argument("at", xr.DataArray(1, attrs={"scale_factor": 10}), "m")
    with pytest.warns(SfcfluxWarning, match="'mast' has no units"):
        Survey(table({"mast": 3})).argument("through", "mast", "m s-1")


@pytest.mark.parametrize("lazy", [False, True])
def test_masked_values_are_gaps(lazy):
    masked = np.ma.masked_equal([1, 99, 3, 4], 99)
    wind = xr.DataArray(da.from_array(masked) if lazy else masked, dims="time")
    found = find(era5(), wind_speed=wind.assign_attrs(units="m/s"), height=10).fields
    assert si(found["wind_speed"]) == pytest.approx([1, np.nan, 3, 4], nan_ok=True)
    with pytest.raises(InputError, match="not finite"):
        find(era5(), wind_speed=np.ma.masked)


def test_units_are_never_evaluated():
    with pytest.raises(InputError, match=r"10\^10\^10"):
        find(era5({"u10": (3, "m/s")}), units={"u10": "10^10^10 m/s"})
    assert si(find(era5({"sp": (1000, "10² Pa")})).fields["surface_pressure"]) == pytest.approx(1e5)


def subtract(a, b):
    subtract.points += np.broadcast(a, b).size
    return a - b


@pytest.mark.parametrize("lazy", [False, True])
def test_a_derived_field_reads_only_what_is_asked_for(lazy):
    a = xr.DataArray([1.0, -9, 3], {"x": [0, 1, 2]})
    b = xr.DataArray(np.arange(6.0).reshape(2, 3), {"y": [5, 6]}, ("y", "x"))
    first = Field(data=a, scale=10, fill=-9, source="a", units="dam")
    second = Field(data=b.chunk(y=1) if lazy else b, source="b", units="m")
    subtract.points = 0
    data = derived(subtract, first, second, source="a - b", units="m").data
    assert subtract.points == 0
    np.testing.assert_array_equal(data.sel(y=6), [7, np.nan, 25])
    assert subtract.points == 3
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(data)).T[2], [28, 25])
    assert (data.chunks is not None) == lazy
