"""The table of inputs."""

import numpy as np
import pytest
import xarray as xr
from inputs.builders import era5, mast, station, table, with_model_levels

from sfcflux.inputs import Request, Survey, describe


def test_the_report_is_a_mapping_that_prints_as_a_table():
    report = describe(
        Survey(era5({"sshf": 1}), Request()), assumed={"z0": "ifs_ice"}, notes=["A note."]
    )
    air = report["air_temperature"]
    assert (air.source, air.units, air.height, air.assumed) == ("t2m", "K", 2, False)
    assert report["z0"].assumed
    assert report["sensible_heat_flux"].source == "sshf"
    lines = [line.split() for line in str(report).splitlines()]
    assert ["Product:", "ERA5"] in lines
    assert ["air_temperature", "t2m", "K", "2", "m"] in lines
    assert ["-", "A", "note."] in lines
    assert not report.problems


def test_html_is_escaped():
    page = describe(Survey(station().rename(a="<b>"), Request()), notes=["<i>"])._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "<i>" not in page


def test_one_fault_hides_neither_the_others_nor_what_was_found():
    report = describe(Survey(era5({"t2m": (1, "m")}).drop_vars("skt"), Request()))
    assert report["eastward_wind"].height == 10
    assert "'t2m' has units 'm'" in report.problems[0]
    assert "skin_temperature" in report.problems[1]


def test_two_levels():
    report = describe(Survey(mast().drop_vars("surface_temperature"), Request(levels=(2, 10))))
    assert (report["wind_speed"].height, report.problems) == ("2 m, 10 m", ())


@pytest.mark.parametrize(
    ("ds", "request_"),
    [
        (xr.Dataset(), Request()),
        (xr.Dataset({1: ("x", [None]), ("a", "b"): ((), "text")}), Request()),
        (era5(), Request(given={"z0": object()})),
        (era5(), Request(units={"nothing": "K"})),
        (era5(), Request(levels="ab")),
        (table({"height": "high", "wind_speed": 1, "air_temperature": 1}), Request()),
        (table({"wspd_u": 1, "t_u": 1}), Request(levels=("l", "u"))),
    ],
)
def test_faults_become_lines(ds, request_):
    report = describe(Survey(ds, request_))
    assert report.problems[0][:30] in str(report)


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.isel(time=slice(0)),
        lambda ds: ds.isel(latitude=slice(0)),
        lambda ds: ds.isel(time=0, latitude=0, longitude=0),
        lambda ds: ds.stack(point=["latitude", "longitude"]),
        lambda ds: ds.drop_vars(["time", "latitude", "longitude"]),
        lambda ds: ds.convert_calendar("noleap"),
        lambda ds: ds.assign_coords(time=ds.time.where(np.arange(4) > 0)),
        lambda ds: ds.transpose("longitude", ...),
    ],
)
def test_odd_shapes_are_no_problem(change):
    ds = change(with_model_levels(era5({"sshf": 1}), [136, 137]))
    for given in ({}, {"air_temperature": "t"}):
        report = describe(Survey(ds, Request(given=given)))
        assert report["surface_temperature"].source == "skt"
        assert not report.problems


@pytest.mark.parametrize("chunks", [None, 2])
def test_a_series_of_nothing_but_gaps_is_named(chunks):
    attrs = {"units": "degC", "standard_name": "sea_surface_temperature"}
    late = xr.Variable("time", [np.nan] * 4 + [3.0], {"units": "m/s"})
    ds = xr.Dataset({"TEMP": ("time", [np.nan] * 5, attrs), "wind_speed": late})
    notes = (ds.chunk(chunks) if chunks else ds).sfcflux.inputs(height=10).notes
    assert [note.split()[0] for note in notes if "nothing but gaps" in note] == ["'TEMP'"]


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"surface_temperature": 26.8}, "in kelvin: for 26.8 degC, pass 299.95"),
        ({"surface_pressure": 1013}, "in Pa: for 1013 hPa, pass 101300"),
        ({"relative_humidity": 80}, "as a fraction: for 80 %, pass 0.8"),
    ],
)
def test_a_number_in_other_units_is_converted_in_the_advice(given, advice):
    usual = {"wind_speed": 5, "air_temperature": 290, "surface_temperature": 290, "height": 10}
    assert advice in " ".join(xr.Dataset().sfcflux.inputs(**usual | given).problems)
