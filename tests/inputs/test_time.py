"""Accumulated fluxes, and the warning on means."""

import numpy as np
import pytest
import xarray as xr
from checks import needs_time_zones
from inputs.builders import era5, find, grid, si, table

from sfcflux.errors import InputError

HOUR = np.timedelta64(1, "h")
NOT_LAND = {"msl": (101000, "Pa")}  # ERA5-Land has no such field


def flux(ds, **keywords):
    """Return the upward flux along time, and the warnings."""
    found = find(ds, ["air", "sensible_heat_flux"], (), **keywords)
    return si(found.fields["sensible_heat_flux"])[..., 0, 0], " ".join(found.notes.warnings)


def summed(joules, **attrs):
    return {"sshf": (np.array(joules, float), {"units": "J m**-2", **attrs})}


@pytest.mark.parametrize("freq", ["h", "6h"])
def test_era5_covers_one_hour_whatever_the_sampling(freq):
    assert flux(era5(summed(-36000) | NOT_LAND, freq=freq)) == (pytest.approx(10), "")


def test_an_undecided_period_warns():
    rate, warning = flux(era5(summed(-36000) | NOT_LAND, start="2010-03-01", freq="6h"))
    assert rate == pytest.approx(10)
    assert "does not confirm" in warning


@pytest.mark.parametrize(
    ("attrs", "freq", "hours"),
    [
        ({"GRIB_stepType": "avgad"}, "MS", 24),
        ({}, "MS", 24),
        ({"GRIB_stepType": "avgas"}, "MS", 1),
        ({"GRIB_marsStream": "enda"}, "3h", 3),
    ],
)
def test_monthly_means_and_the_ensemble(attrs, freq, hours):
    assert flux(era5(summed(-3600 * hours, **attrs), freq=freq))[0] == pytest.approx(1)


def test_units_turn_the_accumulation_off_and_keep_the_sign():
    assert flux(era5(summed(-10)), units={"sshf": "W m-2"})[0] == pytest.approx(10)
    assert flux(era5(summed(-21600)), units={"sshf": "J m-2 / (6 h)"})[0] == pytest.approx(1)


def test_a_keyword_keeps_the_product_for_the_variable_but_not_for_what_is_computed_from_it():
    ds = era5(summed(-36000) | NOT_LAND)
    for value in ("sshf", ds.sshf):
        assert flux(ds, sensible_heat_flux=value) == (pytest.approx(10), "")
    mine = (-ds.sshf / 3600).assign_attrs(units="J m**-2")
    with pytest.raises(InputError, match="by its name"):
        flux(ds, sensible_heat_flux=mine)
    rate, warning = flux(ds, sensible_heat_flux=mine.assign_attrs(units="W m-2"))
    assert rate == pytest.approx(10)
    assert "keeps its sign" in warning


@pytest.mark.parametrize("chunks", [None, {"time": 1}])
def test_era5_land_restarts_after_midnight(chunks):
    # 1 W m-2 until 23 UTC, then 2, 3 and 4 W m-2 for an hour each.
    joules = -3600 * np.array([23, 25, 3, 7])
    air = {"t2m": (280, {"GRIB_dataType": "fc"})}
    ds = era5(summed(joules) | air, start="2021-03-01T23", degrees=0.1)
    rate, warning = flux(ds.chunk(chunks) if chunks else ds)
    assert rate == pytest.approx([1, 2, 3, 4])
    assert "up to 23 h" in warning
    assert find(ds).surface.kind == "land"


def test_a_fine_grid_alone_does_not_make_land():
    assert find(era5(degrees=0.1)).surface.kind is None
    analysis = era5({"t2m": (280, {"GRIB_dataType": "an"})}, degrees=0.1)
    assert find(analysis).product == "ERA5"


def test_forecasts_are_differenced_along_time_or_step():
    joules = -3600 * np.array([6, 18, 18, 42])
    ds = era5(summed(joules), start="2016-04-10T06", freq="6h", GRIB_marsClass="ei")
    rate, warning = flux(ds)
    assert rate == pytest.approx([1, 2, 3, 4])
    assert "does not confirm" in warning
    along_time = ds.assign_coords(step=("time", HOUR * np.array([6, 12, 6, 12])))
    assert flux(along_time) == (pytest.approx([1, 2, 3, 4]), "")
    in_days = ds.assign_coords(step=("time", [0.25, 0.5, 0.25, 0.5], {"units": "days"}))
    assert flux(in_days) == (pytest.approx([1, 2, 3, 4]), "")
    along_step = ds.isel(time=[0, 1]).rename(time="step").assign_coords(step=[6 * HOUR, 12 * HOUR])
    for name in ("step", "leadtime", "prediction_timedelta"):
        assert flux(along_step.rename(step=name))[0] == pytest.approx([1, 2])


def test_a_longer_step_of_another_forecast_is_not_differenced():
    ds = era5(summed(-3600 * np.array([3, 12])), periods=2, freq="15h", GRIB_marsClass="od")
    ds = ds.assign_coords(step=("time", HOUR * np.array([3, 6])))
    assert flux(ds)[0] == pytest.approx([1, 2])


def test_step_zero_has_no_rate_and_does_not_spoil_the_next():
    ds = era5(summed([np.nan, -3600]), periods=2, GRIB_marsClass="od")
    rate, _ = flux(ds.assign_coords(step=("time", HOUR * np.array([0, 1]))))
    assert rate == pytest.approx([np.nan, 1], nan_ok=True)


def test_a_forecast_without_steps_is_an_error():
    with pytest.raises(InputError, match="nothing tells over how long"):
        flux(era5(summed(1), GRIB_marsClass="od"))


def cmip(freq, cell_methods):
    ds = grid({"sfcWind": 5, "tas": (260, {"cell_methods": cell_methods}), "ts": 255})
    time = xr.date_range("2001", periods=4, freq=freq, calendar="360_day", use_cftime=True)
    return ds.assign_coords(time=time)


def bounded(ds):
    ds = ds.assign(bounds=(("time", "two"), np.stack([ds.time, np.roll(ds.time, -1)], axis=1)))
    ds.time.encoding["bounds"] = "bounds"
    return ds


def daily_with_bounds(hours):
    """Return daily stamps, whose cells are so many hours wide."""
    ds = grid({"sfcWind": 5, "tas": (260, {"cell_methods": "time: mean"}), "ts": 255}, freq="D")
    ends = np.stack([ds.time, ds.time + HOUR * np.array(hours)], axis=1)
    ds.time.encoding["bounds"] = "bounds"
    return ds.assign(bounds=(("time", "two"), ends))


TOWER = {"TA": 1, "WS": 1, "PA": 99}


@pytest.mark.parametrize(
    ("ds", "warns"),
    [
        (cmip("D", "area: time: mean"), True),
        (cmip("D", "area: mean time: point"), False),
        (cmip("3h", "time: mean"), False),
        (bounded(cmip("MS", "time: mean")).isel(time=[0]).chunk(), True),
        (bounded(cmip("12h", "time: mean")).isel(time=[0, 2]), False),
        (daily_with_bounds([0, 24, 24, 24]), True),  # as CAM writes them
        (daily_with_bounds(18), True),  # as CDO does, from 6-hourly samples
        (daily_with_bounds(1), False),
        (era5(freq="MS"), True),
        (era5({"t2m": (1, {"GRIB_stepType": "avgua"})}, periods=1), True),
        (era5({"t2m": (1, {"GRIB_stepType": "instant"})}, freq="MS"), False),
        (era5(freq="YS"), False),
        (era5(freq="D"), False),
        (table(TOWER, "D"), True),
        (table(TOWER), False),
    ],
)
def test_daily_and_monthly_means_warn(ds, warns):
    warnings = find(ds, ["wind", "air"], (), height=2).notes.warnings
    assert any("daily or longer means" in warning for warning in warnings) == warns


@pytest.mark.filterwarnings("ignore:DatetimeIndex.values")  # xarray's own use of pandas
@needs_time_zones
def test_a_sum_restarts_at_midnight_utc_in_any_time_zone():
    ds = era5(summed(-3600 * np.array([23, 24, 1, 2])), start="2021-03-01T23")
    ds["time"] = ds.indexes["time"].tz_localize("UTC").tz_convert("Asia/Tokyo")
    assert flux(ds, product="ERA5-Land")[0] == pytest.approx(1)
    assert find(ds).product == "ERA5"
