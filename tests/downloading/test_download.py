"""From nothing to the figure, against a stand-in for the Climate Data Store."""

import datetime
import json
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from click.testing import CliRunner
from climate_store import KEY

import sfcflux
from sfcflux import InputError, SfcfluxWarning, era5_requests
from sfcflux.cli import main

TWO_MONTHS = "download --start 2019-02-27 --end 2019-03-02 --lat-min 70 --hours 0,12 -o era5"
FEBRUARY, MARCH = "era5_2019-02.nc", "era5_2019-03.nc"


def run(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line))
    assert result.exit_code == status, result.output
    assert KEY not in result.output
    return result.output


def files():
    return sorted(path.name for path in Path("era5").iterdir())


def test_two_commands_give_the_figure(store):
    said = run("download --start 2019-03 --end 2019-03 --lat-min 60 -o era5/")
    assert [state in said for state in ("accepted", "running", "1 fetched")] == [True] * 3
    assert "warning" not in run("histogram era5/ --freq 1D -o march.png")
    assert plt.imread("march.png").std() > 0.05
    ds = sfcflux.open_dataset("era5")
    assert ds.sizes["time"] == 744
    used = ds.sfcflux.fluxes().attrs["sfcflux_settings"]
    assert [name for name in ds.data_vars if not re.search(rf"\b{name}\b", used)] == []


def test_a_zip_becomes_two_files_that_open_as_one(store):
    run(TWO_MONTHS)
    run(f"{TWO_MONTHS} --with fluxes,radiation")  # more fields lose nothing, so need no --overwrite
    assert files() == [FEBRUARY, "era5_2019-02_accum.nc", MARCH, "era5_2019-03_accum.nc"]
    assert "shf" in run("evaluate era5")
    Path("era5/era5_2019-03_accum.nc").unlink()
    assert "1 fetched, and 1 kept" in run(f"{TWO_MONTHS} --with radiation --with fluxes")
    assert "other fields" in run(TWO_MONTHS, 1)
    run(f"{TWO_MONTHS} --overwrite")
    assert files() == [FEBRUARY, MARCH]


@pytest.mark.parametrize(
    ("fate", "words"),
    [
        ("key", "put two lines into the file .cdsapirc"),
        ("licence", "accept the terms"),
        ("large", "Pass fewer --hours, or leave --with out"),
        ("failed", "The job has failed"),
        ("cut", "Run the same command again"),
        ("page", "not a whole netCDF file"),
        ("damaged", "not a whole netCDF file"),
    ],
)
def test_a_failure_leaves_no_part_and_the_same_command_goes_on(store, fate, words):
    store.fates = [None, fate]
    assert words in run(TWO_MONTHS, 1)
    assert files() == [FEBRUARY]
    run(TWO_MONTHS)
    assert [request["month"] for request in store.requests] == [["02"], ["03"], ["03"]]
    assert sfcflux.open_dataset("era5").sizes["time"] == 8


def test_a_failing_server_does_not_cost_the_place_in_the_queue(store):
    store.fates = ["outage"]
    run(TWO_MONTHS)
    assert len(store.requests) == 2


def test_the_last_days_are_asked_for_again_if_they_had_not_come(store):
    month = f"{datetime.datetime.now() - datetime.timedelta(days=40):%Y-%m}"
    command = f"download --start {month}-01 --end {month}-03 --lat-min 80 --hours 0 -o era5"
    store.fates = ["early"]
    assert "lacks some of the times" in run(command)
    assert "1 fetched" in run(command)
    assert "1 kept" in run(command)


@pytest.mark.parametrize("key", ["a:b:c", "abc–def", "abc\ndef"])
def test_a_garbled_key_is_told_but_not_shown(store, monkeypatch, key):
    monkeypatch.setenv("CDSAPI_KEY", key)
    said = run(TWO_MONTHS, 1)
    assert ("odd characters" in said, key in said) == (True, False)


def test_a_folder_holds_one_box(store):
    run(TWO_MONTHS)
    assert "another box" in run(f"{TWO_MONTHS} --start 2019-04 --end 2019-04 --lat-min 80", 1)


def test_a_traceback_does_not_show_the_key(store):
    store.fates = ["key"]
    error = CliRunner().invoke(main, ["--traceback", *TWO_MONTHS.split()]).exception
    assert isinstance(error, InputError)
    assert (KEY in str(error), error.__context__, error.__cause__) == (False, None, None)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
def test_a_killed_download_leaves_no_file_and_is_tidied_up(store, how):
    store.fates = ["stalls"]
    command = [sys.executable, "-m", "sfcflux", *TWO_MONTHS.split()]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        assert store.stalled.wait(60)
        process.send_signal(getattr(signal, how))
    assert [name[:6] for name in files()] == [".era5_"] * (how == "SIGKILL")
    run(TWO_MONTHS)
    assert files() == [FEBRUARY, MARCH]


@pytest.mark.parametrize(
    ("change", "words"),
    [("--lat-min 75", "another box"), ("--end 2019-03-01", "other days")],
)
def test_a_file_of_another_request_is_neither_taken_for_done_nor_lost(store, change, words):
    run(TWO_MONTHS)
    before = Path("era5", MARCH).read_bytes()
    assert words in run(f"{TWO_MONTHS} {change}", 1)
    assert (len(store.requests), Path("era5", MARCH).read_bytes()) == (2, before)
    run(f"{TWO_MONTHS} {change} --overwrite")
    assert Path("era5", MARCH).read_bytes() != before


def test_a_strangers_file_is_left_alone_and_a_finished_folder_needs_no_key(store, monkeypatch):
    Path("era5").mkdir()
    Path("era5", MARCH).write_text("mine")
    assert "not a download of sfcflux" in run(TWO_MONTHS, 1)
    assert (store.requests, Path("era5", MARCH).read_text()) == ([], "mine")
    run(f"{TWO_MONTHS} --overwrite")
    monkeypatch.delenv("CDSAPI_KEY")
    assert "0 fetched, and 2 kept" in run(TWO_MONTHS)


def test_without_a_key_only_the_dry_run_works(store, monkeypatch):
    monkeypatch.delenv("CDSAPI_KEY")
    assert "No key for the Climate Data Store" in run(TWO_MONTHS, 1)
    monkeypatch.setitem(sys.modules, "cdsapi", None)
    assert "pip install cdsapi" in run(TWO_MONTHS, 1)
    printed = [json.loads(line) for line in run(f"{TWO_MONTHS} --dry-run").splitlines()]
    assert printed == era5_requests("2019-02-27", "2019-03-02", lat_min=70, hours=[12, 0])
    assert [(x["day"], x["time"]) for x in printed] == [
        (["27", "28"], ["00:00", "12:00"]),
        (["01", "02"], ["00:00", "12:00"]),
    ]
    assert (store.requests, [*Path().iterdir()]) == ([], [])


@pytest.mark.parametrize(
    ("box", "area"),
    [
        ((None, None, None, None), [90, -180, -90, 180]),
        ((60.1, 70.9, 350, 20.3), [70.75, -10, 60.25, 20.25]),
        ((60, 70, 170, -170), [70, 170, 60, 190]),
        ((60, 70, 170, 100), [70, -190, 60, 100]),
        ((60, 70, 0, 360), [70, -180, 60, 180]),
        ((78.92, 78.92, 11.93, 11.93), [79, 12, 79, 12]),
    ],
)
def test_the_box_lies_on_the_grid_and_runs_eastward(box, area):
    limits = dict(zip(("lat_min", "lat_max", "lon_min", "lon_max"), box, strict=True))
    assert era5_requests("2020-01", "2020-01", **limits)[0]["area"] == area


def test_the_days_are_those_that_era5_has():
    assert [len(x["day"]) for x in era5_requests("2020", "2020-03-05T06")] == [31, 29, 5]
    last = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=6)
    with pytest.warns(SfcfluxWarning, match="only those days"):
        *_, request = era5_requests(f"{last:%Y-%m}", "2999")
    assert request["day"][-1] == f"{last:%d}"


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("--start 2019-04", "--start 2019-04 is after --end 2019-03-02"),
        ("--start 1900 --end 1901", "ERA5 runs from 1940-01-01"),
        ("--end March", "not a date"),
        ("--lat-max 50", "--lat-min 70.0 and --lat-max 50.0 must rise"),
        ("--lon-min 5", "go together"),
        ("--hours 24", "whole hours from 0 to 23"),
        ("--with flux", "Did you mean 'fluxes'?"),
    ],
)
def test_a_mistake_is_found_before_anything_is_asked(store, mistake, words):
    assert words in run(f"{TWO_MONTHS} {mistake}", 1)
    assert (store.requests, [*Path().iterdir()]) == ([], [])
