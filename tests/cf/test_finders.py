"""Which variable is the latitude, the time or a height, and whether two arrays line up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sfcflux import InputError, cf


@pytest.mark.parametrize(
    ("name", "attrs", "expected"),
    [
        ("XLAT", {}, True),
        ("phi", {"units": "degreeN"}, True),
        ("y", {"_CoordinateAxisType": "Lat"}, True),
        ("gps", {"standard_name": "latitude"}, True),
        ("lat", {"standard_name": "grid_latitude", "units": "degrees_north"}, False),
        ("lat", {"units": "km"}, False),
        ("wd", {"standard_name": "wind_from_direction", "units": "degrees_north"}, False),
        ("latent", {}, False),
    ],
)
def test_latitude(name, attrs, expected):
    assert cf.is_latitude(name, attrs) is expected
    assert (cf.find_latitude(xr.Dataset({name: ("p", [1.0], attrs)})) is not None) is expected


def test_bounds_and_staggered_rows_are_not_the_latitude():
    north = {"units": "degrees_north"}
    ds = xr.Dataset({"edges": (("p", "side"), [[0.0, 2]], north)})
    assert cf.find_latitude(ds.assign(phi=("p", [1.0], north | {"bounds": "edges"}))).name == "phi"
    assert cf.find_latitude(xr.Dataset({"XLAT_U": ((), 1.0, north), "XLAT": 2.0})).name == "XLAT"


def test_the_valid_time_beats_the_start_of_the_forecast():
    start = pd.date_range("2020", periods=2)
    reference = {"standard_name": "forecast_reference_time"}
    coords = {"time": ("time", start, reference), "when": ("time", start + pd.Timedelta("6h"))}
    ds = xr.Dataset({"a": ("time", [1, 2])}, coords)
    assert cf.find_time(ds).name == cf.find_time(ds.a).name == "when"


def test_calendars():
    days = xr.date_range("2001-02-29", periods=3, calendar="360_day", use_cftime=True)
    dates = xr.Variable("t", np.array(days))
    assert cf.calendar(dates) == cf.calendar(dates.chunk()) == "360_day"
    assert cf.seconds_between(dates.values).tolist() == [86400, 86400]
    assert not cf.holds_dates(xr.Variable("t", np.array(["2001-01-01"], object)))


@pytest.mark.parametrize(
    ("name", "attrs", "expected"),
    [
        ("heightAboveGround", {}, True),
        ("level", {"standard_name": "level", "positive": "up", "units": "m"}, True),
        ("level", {"positive": "up", "units": "hPa"}, False),
        ("height", {"long_name": "Height above mean sea level"}, False),
        ("height", {"standard_name": "altitude"}, False),
    ],
)
def test_height(name, attrs, expected):
    assert cf.is_height(name, attrs) is expected


def along(name, labels):
    return xr.DataArray(np.arange(len(labels)), {name: labels})


@pytest.mark.parametrize(
    ("name", "ours", "theirs", "order"),
    [
        ("lat", [70.1, 70.2], np.float32([70.2, 70.1]), [1, 0]),
        ("lon", [-90.0, 0, 90], [0.0, 90, 270], [2, 0, 1]),
        ("site", ["b", "c", "a"], ["a", "b", "c"], [1, 2, 0]),
    ],
)
def test_the_same_labels_in_another_form(name, ours, theirs, order):
    result = cf.aligned(along(name, theirs), along(name, ours), "It")
    assert result.values.tolist() == order
    assert result[name].values.tolist() == ours


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ([1.6e9, 1.6e9 + 60], [1.6e9 + 60, 1.6e9 + 120]),
        ([1e-4], [1e-3]),
        ([1, 2], [1, 2, 3]),
        ([1, 2], ["a", "b"]),
        (pd.date_range("2001", periods=2), xr.date_range("2001", periods=2, calendar="noleap")),
    ],
)
def test_other_labels_are_refused(ours, theirs):
    with pytest.raises(InputError, match="does not line up with the Dataset: along 'x'"):
        cf.aligned(along("x", theirs), along("x", ours), "It")


def test_a_flipped_projected_grid_is_refused():
    field = xr.DataArray(np.eye(2), {"lat": (("y", "x"), [[60.0, 61], [70, 71]])}, ("y", "x"))
    assert cf.aligned(field.T, field, "It").dims == ("x", "y")
    with pytest.raises(InputError, match="along 'lat'"):
        cf.aligned(field[::-1], field, "It")


def test_the_cells_of_mpas_are_placed_in_radians():
    angles = ("nCells", np.radians([10.0, 50, 70]), {"units": "rad"})
    ds = xr.Dataset({"x": ("nCells", [1, 2, 3]), "latCell": angles, "lonCell": angles})
    assert cf.find_longitude(ds).values == pytest.approx([10, 50, 70])
    assert ds.sfcflux.select(lat=(60, 90)).x.values.tolist() == [3]
    assert cf.find_latitude(ds.drop_attrs()) is None


def test_lng_is_a_longitude():
    assert cf.is_longitude("lng", {})
