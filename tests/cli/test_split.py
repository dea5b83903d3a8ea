"""--split: parts that equal the whole, and a job that is taken up again."""

import errno
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from awkward import clean
from click.testing import CliRunner

import sfcflux
from sfcflux.cli import main
from sfcflux.cli.job import opened
from sfcflux.cli.options import reading, writing
from sfcflux.cli.program import Program
from sfcflux.files.join.pieces import Piece
from sfcflux.files.writing import DATA_SUFFIXES, Target
from sfcflux.results import stepping
from sfcflux.statistics import graph

JOB = "compute in.nc --split MS -o out.nc"
PARTS = ["out_2020-01.nc", "out_2020-02.nc", "out_2020-03.nc"]


def winter(**dates):
    """Return synthetic fields at 6-hourly times, from 30 January to 2 March 2020."""
    time = xr.date_range("2020-01-30", "2020-03-02T18:00", freq="6h", **dates)
    ds = clean().isel(time=np.arange(time.size) % 11)
    return ds.assign_coords(time=time)


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    winter().to_netcdf("in.nc")


def run(line, status=0, program=main):
    result = CliRunner().invoke(program, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stderr


def stamps(pattern="out_*"):
    return {
        path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path().glob(pattern)
    }


def assert_parts_equal(whole, pattern="out_*"):
    with sfcflux.open_dataset(pattern) as joined, sfcflux.open_dataset(whole) as expected:
        xr.testing.assert_equal(joined, expected)
        for name, variable in expected.data_vars.items():
            assert joined[name].attrs.get("sfcflux_settings") == variable.attrs.get(
                "sfcflux_settings"
            )
        assert any(np.isfinite(variable).any() for variable in expected.data_vars.values())


@pytest.mark.parametrize(
    ("command", "suffix"),
    [
        ("compute in.nc --lat-min 80.1", ".nc"),
        ("compute in.nc --lat-min 80.1 --outputs rib,shf", ".zarr"),
        ("histogram in.nc --freq 1D --bins -1,0,1", ".zarr"),
        ("frequency in.nc --freq MS --dim time", ".nc"),
        (
            "aggregate in.nc --variable shf,tau --stats mean,median --freq 1D --groupby stability",
            ".nc",
        ),
        ("evaluate in.nc --set friction_velocity=0.3 --freq 1D", ".nc"),
        ("frequency in.nc --dim latitude,longitude --where ice", ".zarr"),
    ],
)
def test_the_parts_equal_the_whole(command, suffix):
    if suffix == ".zarr":
        pytest.importorskip("zarr")
    whole = run(f"{command} -o whole{suffix}")
    split = run(f"{command} --split MS -o out{suffix}")
    assert sorted(stamps()) == [name.replace(".nc", suffix) for name in PARTS]
    assert_parts_equal(f"whole{suffix}")
    assert whole.partition("Flags of")[2] == split.partition("Flags of")[2] != ""


def test_a_tile_is_picked_from_a_saved_result_whole_or_in_parts():
    run("compute in.nc --tile ice,water -o tiles.nc")
    run("compute in.nc --tile water -o water.nc")
    for command in ("frequency", "histogram --bins -1,0,1", "aggregate --variable shf"):
        run(f"{command} water.nc --freq 1D -o whole.nc --overwrite")
        run(f"{command} tiles.nc --tile water --freq 1D --split MS -o out.nc --overwrite")
        assert "tile" not in xr.load_dataset(PARTS[0]).dims
        with sfcflux.open_dataset("out_*") as parts, sfcflux.open_dataset("whole.nc") as whole:
            xr.testing.assert_equal(parts.drop_vars("tile", errors="ignore"), whole)
    assert "but not 'cell'" in run("frequency tiles.nc --tile cell", status=1)


def test_tables_are_split_too():
    winter().isel(latitude=0, longitude=3, drop=True).to_netcdf("point.nc")
    run("compute point.nc -o whole.csv")
    run("compute point.nc --split MS -o out.csv")
    assert_parts_equal("whole.csv")
    assert "3 of 3 parts are finished" in run("compute point.nc --split MS -o out.csv")


@pytest.mark.parametrize(
    ("period", "dates"),
    [
        ("YS", ["2020"]),
        ("QS-DEC", ["2019-12", "2020-03"]),
        ("YS-FEB", ["2019-02", "2020-02"]),
        ("20D", ["2020-01-30", "2020-02-19"]),
        ("12h --end 2020-01-30", ["2020-01-30T00", "2020-01-30T12"]),
    ],
)
def test_a_part_bears_the_date_of_its_start(period, dates):
    run(f"compute in.nc --outputs rib --split {period} -o out.nc")
    assert sorted(stamps()) == [f"out_{date}.nc" for date in dates]


def test_another_calendar_with_bounds_and_a_month_without_data():
    ds = winter(calendar="360_day", use_cftime=True)
    ds = ds.isel(time=ds.time.dt.month != 2)
    ds["time_bounds"] = ("time", "end"), np.stack([ds.time.values] * 2, axis=1)
    ds.time.attrs["bounds"], ds.time.encoding["units"] = "time_bounds", "hours since 2020-01-01"
    ds.to_netcdf("model.nc")
    run("compute model.nc -o whole.nc")
    run("compute model.nc --split MS -o out.nc")
    assert sorted(stamps()) == PARTS[::2]
    assert "time_bounds" in xr.load_dataset(PARTS[2])
    assert_parts_equal("whole.nc")
    run("frequency model.nc --freq 1D -o days.nc")
    run("frequency model.nc --freq 1D --split MS -o days.nc")
    assert_parts_equal("days.nc", "days_*")


def test_a_running_sum_is_differenced_across_the_parts():
    """ERA5-Land sums from 00 UTC, so a month's first stamp needs the last of the month before."""
    ds = winter()
    hours = xr.where(ds.time.dt.hour == 0, 24, ds.time.dt.hour)
    # Downward heat of 1, 3, 5 and 7 W m-2 in the four quarters of a day.
    ds["sshf"] = (xr.ones_like(ds.t2m) * 600 * hours**2).assign_attrs(units="J m**-2")
    ds.to_netcdf("land.nc")
    known = "--method from_fluxes --product ERA5-Land --set friction_velocity=0.3 --outputs shf"
    run(f"compute land.nc {known} --split MS -o out.nc")
    first = xr.load_dataset(PARTS[1]).shf.isel(time=slice(4), latitude=0, longitude=0)
    np.testing.assert_allclose(first, [-7, -1, -3, -5], rtol=1e-6)


@pytest.mark.parametrize("algorithm", ["coare36", "ifs"])
def test_the_warm_layer_goes_on_into_the_next_part(algorithm):
    """At 180° E the sun is highest at 00 UTC, when a part begins."""
    time = xr.date_range("2020-01-30", periods=72, freq="h")
    sun = 900 * np.cos(2 * np.pi * time.hour.values / 24).clip(min=0)
    buoy = xr.Dataset({"sun": ("time", sun, {"units": "W m-2"})}, {"time": time, "lon": 180.0})
    buoy.to_netcdf("buoy.nc")
    inputs = "wind_speed=1.5 air_temperature=300 sea_surface_temperature=301 relative_humidity=0.8"
    inputs += " downwelling_shortwave=sun downwelling_longwave=410 surface_pressure=1e5"
    line = f"compute buoy.nc --set {inputs.replace(' ', ' --set ')} --height 10 --surface ocean"
    line += f" --algorithm {algorithm} --skin diurnal --outputs warm_layer,shf"
    run(f"{line} -o whole.nc")
    run(f"{line} --split MS -o out.nc")
    assert xr.load_dataset(PARTS[1]).warm_layer[0] > 0.5
    assert_parts_equal("whole.nc")
    Path(PARTS[1]).unlink()
    run(f"{line} --split MS -o out.nc")
    assert_parts_equal("whole.nc")


def test_a_part_of_a_statistic_reads_only_its_own_times(monkeypatch):
    line = "frequency in.nc --freq 1D --split MS -o out.nc"
    run(line)
    Path(PARTS[2]).unlink()
    sizes, tally = [], graph.tally
    monkeypatch.setattr(graph, "tally", lambda p, plan: sizes.append(p.shape) or tally(p, plan))
    run(line)
    assert sizes == [(2, 8, 4, 6)]  # the ice and the leads of 8 times


def work_on_inputs(line, monkeypatch):
    """Return how often a command reads values from the folder `days`, and looks up a file there."""
    reads, looks, read, stat = [], [], Piece.read, os.stat
    with monkeypatch.context() as patch:
        patch.setattr(Piece, "read", lambda *a: reads.append(a[0].file()) or read(*a))
        patch.setattr(os, "stat", lambda p, **k: looks.append(str(p)) or stat(p, **k))
        run(line)
    return np.array([sum(f"days{os.sep}" in name for name in names) for names in (reads, looks)])


@pytest.mark.parametrize("command", ["compute", "frequency --freq 1D --start 2020-01-30"])
def test_the_work_on_a_file_does_not_grow_with_their_number(command, monkeypatch):
    Path("days").mkdir()
    first, resumed = {}, {}
    for count in (3, 12):
        for day in range(count):
            winter().isel(time=slice(4 * day, 4 * day + 4)).to_netcdf(f"days/{day}.nc")
        line = f"{command} days --split 1D -o of{count}.nc"
        first[count] = work_on_inputs(line, monkeypatch) / count
        for part in sorted(stamps(f"of{count}_*"))[::3]:
            Path(part).unlink()
        resumed[count] = work_on_inputs(line, monkeypatch) / count
    for each_file in (first, resumed):
        assert (each_file[12] > 0).all()
        assert (each_file[12] <= each_file[3]).all()


@pytest.fixture
def stepping_program():
    """A program whose one command writes the prognostic height of the boundary layer."""
    program = Program(params=main.params, callback=main.callback)

    @program.command()
    @reading
    @writing(DATA_SUFFIXES, required=True)
    def height(**given):
        with opened(given, DATA_SUFFIXES) as job:
            options = {"brunt_vaisala_frequency": 0.01, "prognostic": True}
            job.write(job.dataset.sfcflux.boundary_layer(**options), None)

    return program


def test_a_value_stepped_through_time_is_stepped_once(stepping_program, monkeypatch):
    steps, step = [], stepping._step
    monkeypatch.setattr(stepping, "_step", lambda *a: steps.extend(a[2][0]) or step(*a))
    run("height in.nc -o whole.nc", program=stepping_program)
    once = len(steps)
    run("height in.nc --split 5D -o out.nc", program=stepping_program)
    assert len(steps) == 2 * once > 0
    assert_parts_equal("whole.nc")
    for part in sorted(stamps())[2::3]:
        Path(part).unlink()
    run("height in.nc --split 5D -o out.nc", program=stepping_program)
    assert len(steps) < 3 * once
    assert_parts_equal("whole.nc")


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("frequency in.nc --freq 7D --split MS -o out.nc", 1, "more than one part"),
        ("frequency in.nc --freq YS --split MS -o out.nc", 1, "more than one part"),
        ("frequency in.nc --split MS -o out.nc", 1, "Add --freq MS"),
        ("frequency in.nc --groupby time.hour --split MS -o out.nc", 1, "Add --freq MS"),
        ("frequency in.nc --freq 1D --split MS -o out.png", 1, "Give -o a name in .nc"),
        ("frequency in.nc --freq 1D --split MS", 1, "Give -o a name in .nc"),
        ("compute in.nc --split MS -o nowhere/out.nc", 1, "no folder"),
        ("compute in.nc --split ms -o out.nc", 2, "MS (months)"),
        ("compute in.nc --split 0D -o out.nc", 2, "not a period"),
        ("compute timeless.nc --split MS -o out.nc", 1, "needs dates"),
    ],
)
def test_what_cannot_be_split_is_refused(line, status, words):
    winter().isel(time=0, drop=True).to_netcdf("timeless.nc")
    assert words in run(line, status)
    assert not stamps("*out*")


def test_a_second_run_writes_only_what_is_missing():
    run(JOB)
    Path(PARTS[1]).unlink()
    before = stamps()
    assert "2 of 3 parts are finished" in run(JOB)
    assert stamps().items() > before.items()
    before = stamps()
    assert "Wrote" not in run(
        f"compute {Path('in.nc').resolve()} -o ./out.nc --split MS --overwrite"
    )
    assert stamps() == before


@pytest.mark.parametrize(
    ("change", "more", "words"),
    [
        (lambda: None, "--method louis1982", "other settings (--method)"),
        (lambda: None, "--outputs rib --set z0=0.01", "other settings (--outputs, --set)"),
        (lambda: winter().roll(time=1).to_netcdf("in.nc"), "", "gone: "),
        (lambda: winter()[["lsm"]].to_netcdf("mask.nc"), "mask.nc", "mask.nc)"),
        (lambda: Path(PARTS[0]).write_text("mine"), "", "changed or replaced"),
        (lambda: Path(f".out.nc.parts/{PARTS[0]}.json").write_text("[1"), "", "has no entry"),
    ],
)
def test_a_part_of_another_job_is_replaced_only_with_overwrite(change, more, words):
    run(JOB)
    Path(PARTS[2]).unlink()
    change()
    before = stamps()
    said = run(f"{JOB} {more}", status=1)
    assert words in said
    assert "--overwrite" in said
    assert stamps() == before
    run(f"{JOB} {more} --overwrite")
    run(f"compute in.nc {more} -o whole.nc")
    assert_parts_equal("whole.nc")


def test_a_changed_chunk_of_a_zarr_input_is_noticed():
    pytest.importorskip("zarr")
    winter().to_zarr("in.zarr", zarr_format=2)
    run("compute in.zarr --split MS -o out.nc")
    os.utime("in.zarr/t2m/0.0.0", (0, 0))
    assert "other inputs" in run("compute in.zarr --split MS -o out.nc", status=1)


def test_parts_beside_the_inputs_are_not_taken_for_inputs():
    run("compute . --split MS -o out.nc")
    Path(PARTS[2]).unlink()
    assert "2 of 3 parts" in run("compute . --split MS -o out.nc")
    before = stamps()
    line = "frequency 'out_*.nc' --freq 1D --split MS -o out.nc --overwrite"
    assert "would change the input" in run(line, status=1)
    assert stamps() == before


def test_parts_of_other_periods_are_named_and_left_alone():
    run("compute in.nc --split YS -o out.nc")
    assert "out_2020.nc is no part of this job" in run(JOB)
    assert sorted(stamps()) == [*PARTS, "out_2020.nc"]


# The program, held up at one step of writing its second part until it is killed.
HELD = """
import sys
import sfcflux.cli
from sfcflux.files.writing import target

step, calls = getattr(target, sys.argv[1]), []

def held(*arguments):
    calls.append(1)
    if len(calls) == 2:
        print("held", flush=True)
        sys.stdin.read()
    return step(*arguments)

setattr(target, sys.argv.pop(1), held)
sfcflux.cli.main()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("step", "over_older_parts"), [("_flush", False), ("_move", True)])
def test_after_kill_9_the_same_command_finishes_the_job(step, over_older_parts):
    line = JOB + " --overwrite" * over_older_parts
    if over_older_parts:  # killed between a part's entry and its renaming
        run(f"{JOB} --method louis1982")
    command = [sys.executable, "-c", HELD, step, *line.split()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"held"
        assert ".partial" not in run("compute in.nc -o whole.nc")  # its run is alive
        process.send_signal(signal.SIGKILL)
    assert process.returncode == -9
    assert len(stamps()) == (3 if over_older_parts else 1)
    (stale,), finished = Path().glob(".*.partial"), stamps(PARTS[0])
    said = run(line)
    assert f"{stale.name} (0 MB) was left by a run that was killed" in said
    assert "1 of 3 parts are finished" in said
    assert stamps(PARTS[0]) == finished
    assert_parts_equal("whole.nc")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_after_a_full_disk_the_same_command_finishes_the_job():
    run("compute in.nc -o whole.nc")
    run("compute in.nc --split MS -o trial.nc")
    room = Path("trial_2020-01.nc").stat().st_size + 2000  # too little for February
    code = (
        "import resource, sfcflux.cli\n"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))\n"
        "sfcflux.cli.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *JOB.split()], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "1 of 3 parts are finished" in done.stderr
    assert f"{PARTS[1]} cannot be written" in done.stderr
    finished = stamps()
    assert list(finished) == PARTS[:1]
    assert ".partial" not in run(JOB)
    assert stamps(PARTS[0]) == finished
    assert_parts_equal("whole.nc")


def test_a_disk_too_full_for_the_entry_leaves_no_part(monkeypatch):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("json.dump", full)
        assert "No space left" in run(JOB, status=1)
    assert not stamps()
    run(JOB)
    assert sorted(stamps()) == PARTS


def test_an_older_store_in_a_stale_folder_is_pointed_out():
    Path(".a.zarr.x1.partial/older").mkdir(parents=True)
    with pytest.warns(sfcflux.SfcfluxWarning, match="'older' is the zarr store"):
        Target(Path("b.nc")).warn_of_stale_drafts()
    assert Path(".a.zarr.x1.partial/older").is_dir()


@pytest.mark.parametrize("job", [JOB, "frequency in.nc --freq 1D --split MS -o out.nc"])
def test_a_later_end_keeps_the_parts_that_were_whole(job):
    run(f"{job} --end 2020-01")
    january = stamps()
    assert "1 of 2 parts are finished" in run(f"{job} --end 2020-02-10")
    assert f"{PARTS[1]} was written from other times" in run(job, status=1)
    assert "1 of 3 parts are finished" in run(f"{job} --overwrite")
    assert stamps(PARTS[0]) == january
    run(job.replace("--split MS -o out.nc", "-o whole.nc"))
    with sfcflux.open_dataset("out_*") as parts, sfcflux.open_dataset("whole.nc") as whole:
        # The last bit of a statistic's sum depends on the number of points in the job.
        xr.testing.assert_allclose(parts, whole, rtol=0 if job == JOB else 1e-15, atol=0)
    assert "other settings (--start)" in run(f"{job} --start 2020-02", status=1)


def test_a_later_end_keeps_no_part_whose_values_it_may_change():
    job = "frequency in.nc --freq MS --confidence 0.9 --block 1D --split MS -o shares.nc"
    run(f"{job} --end 2020-02")
    assert "other settings (--end)" in run(job, status=1)
    # The usual step, which decides what gaps a warm layer bridges, is 12 h in January alone.
    winter().drop_isel(time=[1, 3, 5, 7]).to_netcdf("in.nc")
    run(f"{JOB} --end 2020-01")
    assert "from other times" in run(JOB, status=1)


def test_the_name_of_the_whole_points_to_the_parts():
    run(JOB)
    assert 'open them all as "out_*.nc"' in run("frequency out.nc", status=1)
    assert "Check the spelling" in run("frequency ou.nc", status=1)
