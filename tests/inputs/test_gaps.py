"""Gaps are gaps, however a file marks them."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from inputs.builders import FLUXES, era5, find, si, sources, table

from sfcflux.errors import InputError

WITH_A_GAP = pytest.approx([275, np.nan, 280, 320], nan_ok=True)


def air(ds):
    return si(find(ds).fields["air_temperature"])[:, 0, 0]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("gap", "attrs"),
    [
        (327.67, {"valid_range": [180.0, 320.0]}),
        (327.67, {"valid_range": "180, 320"}),
        (327.67, {"valid_range": "[180, 320]"}),
        (327.67, {"valid_range": "180.f, 3.2e2f"}),
        (327.67, {"valid_range": "180-320 K"}),
        (0, {"valid_min": "180 K"}),
        (327.67, {"valid_max": 320}),
        (0, {"valid_min": np.int16(180)}),
        (-999.9, {"missing_value": -999.9}),
        (1e20, {"_FillValue": 1e20, "missing_value": [-1, "-2"]}),
        (-2, {"_FillValue": 1e20, "missing_value": [-1, -2]}),
    ],
)
def test_attributes_mark_gaps(gap, attrs, lazy):
    ds = era5({"t2m": ([275, gap, 280, 320], {"units": "K", **attrs})}).astype("float32")
    assert air(ds.chunk(time=1) if lazy else ds) == WITH_A_GAP
    assert find(ds).single_precision


def test_a_boundless_range_costs_nothing():
    ds = era5({"t2m": (275, {"units": "K", "valid_range": np.float32([-1e15, 1e15])})})
    assert find(ds).fields["air_temperature"].data.variable is ds.t2m.variable


def test_a_range_that_arithmetic_has_left_behind_is_not_applied():
    ds = era5({"t2m": (2, {"units": "degC", "valid_range": [180.0, 320.0]})})
    assert air(ds) == pytest.approx(275.15)
    assert "is not applied" in " ".join(find(ds).notes.assumptions)
    percent = era5({"siconc": (90, {"units": "%", "valid_range": [0.0, 1.0]})})
    assert si(find(percent).fields["sea_ice_fraction"]) == pytest.approx(0.9)


@pytest.fixture
def written(tmp_path):
    """Write the air with netCDF4, leave its second record out unless given, and open it plainly."""

    def write(kind, second=None, **attrs):
        era5().drop_vars("t2m").to_netcdf(tmp_path / "a.nc")
        with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
            variable = file.createVariable("t2m", kind, ("time", "latitude", "longitude"))
            variable.setncatts({"units": "K", **attrs})
            for record, value in enumerate([275, second, 280, 320]):
                if value is not None:
                    variable[record] = value
        return xr.open_dataset(tmp_path / "a.nc")

    return write


PACKED = {"scale_factor": 0.01, "add_offset": 275.0}
SINGLE = {key: np.float32(value) for key, value in PACKED.items()}


@pytest.mark.parametrize(
    ("kind", "attrs"), [("f4", {}), ("f8", {}), ("i2", PACKED), ("i2", SINGLE)]
)
def test_a_record_that_was_never_written(written, kind, attrs):
    with written(kind, **attrs) as ds:
        assert air(ds) == WITH_A_GAP


@pytest.mark.parametrize("limits", [np.int16([-9500, 4500]), np.float32([180, 320])])
def test_the_range_of_a_packed_variable_is_applied_without_reading_it(written, limits):
    with written("i2", 330, **PACKED, valid_range=limits) as ds:
        find(ds)
        assert not ds.t2m.variable._in_memory
        assert air(ds) == WITH_A_GAP


def test_a_range_in_text_that_leaves_doubt_warns(written):
    unclear = era5({"t2m": (275, {"units": "K", "valid_range": "180,5 320,5"})})
    assert "'180,5 320,5', which cannot be read" in find(unclear).notes.warnings[0]
    with written("i2", 330, **PACKED, valid_range="-9500, 4500") as ds:
        assert "may be packed or not" in find(ds).notes.warnings[0]
    with written("i2", 330, **PACKED, valid_range="180.0, 320.0") as ds:
        assert air(ds) == WITH_A_GAP
        assert not find(ds).notes.warnings


BUOY = {
    "WDIR": [99, 999, 180],
    "WSPD": [7, 99, 9.9],
    "GST": 99,
    "PRES": [999, 9999, 1012],
    "ATMP": [14, 999, 9.9],
    "WTMP": [16, 16, 999],
    "DEWP": 999,
}


@pytest.mark.parametrize("older_names", [{}, {"WDIR": "WD", "PRES": "BAR"}])
def test_each_column_of_a_buoy_has_its_own_code(older_names):
    ds = table(BUOY).rename(older_names)
    found = find(ds, want=["humidity", "pressure", "wind_direction"], height=4)
    assert (found.product, found.surface.kind, found.notes.warnings) == ("NDBC", "ocean", ())
    expected = {
        "wind_speed": [7, np.nan, 9.9],
        "wind_direction": [99, np.nan, 180],
        "sea_level_pressure": [99900, np.nan, 101200],
        "air_temperature": [287.15, np.nan, 283.05],
        "sea_surface_temperature": [289.15, 289.15, np.nan],
    }
    for name, values in expected.items():
        assert si(found.fields[name]) == pytest.approx(values, nan_ok=True), name
    assert "dew_point" not in found.fields
    assert "'DEWP' holds nothing but gaps" in " ".join(found.notes.assumptions)


def test_a_ship_with_a_buoys_names_is_no_buoy():
    assert find(table({"WSPD": 5, "WDIR": 9, "ATMP": 1010}), (), ()).product is None


TOWER = {"TA": 5, "WS": 3, "PA": 99, "LW_IN": 300, "LW_OUT": -9999, "USTAR": -9999, "H": 10}


def test_a_needed_input_that_is_all_gaps_is_named():
    assert "'LW_OUT' holds nothing but gaps" in find(table(TOWER), height=2).notes.warnings[0]
    assert (
        "'USTAR' holds nothing" in find(table(TOWER), ("air", *FLUXES), height=2).notes.warnings[0]
    )
    assert "'skt' holds nothing" in find(era5({"skt": (np.nan, "K")})).notes.warnings[0]
    assert not find(era5({"siconc": (np.nan, "1")})).notes.warnings  # all land


def test_an_empty_column_is_neither_preferred_nor_offered():
    water = xr.DataArray([280.0] * 3, dims="time", attrs={"units": "K"})
    found = find(table(TOWER).assign(sea_surface_temperature=water), height=2)
    assert "sea_surface_temperature" in sources(found.fields)
    with pytest.raises(InputError) as caught:
        find(table(TOWER).drop_vars("LW_OUT"), height=2)
    assert "from_fluxes" not in str(caught.value)
