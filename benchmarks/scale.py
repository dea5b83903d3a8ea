"""Time and weigh whole jobs on files, the start-up, and the graph of a long record."""

import io
import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from common import ROOT, SAMPLE, fastest, in_turns, row, seconds
from release import using

from sfcflux.cli import main

COMMAND = [sys.executable, "-m", "sfcflux"]
#: The inputs that the default call reads from such files.
USED = ["u10", "v10", "t2m", "d2m", "skt", "sp", "siconc", "lsm"]
# Plain netCDF4, which is quicker at this than xarray.
READ_AND_SUM = f"""
import sys, netCDF4
for path in sys.argv[1:]:
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        print(sum(file[name][:].sum() for name in {USED}))
"""
# A child's peak memory starts from its parent's, so a small parent starts it and reports.
WEIGH = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_days(folder: Path, days: int = 31, grid: tuple[int, int] = (121, 1440)) -> list[str]:
    """Write daily files of synthetic hourly fields north of 60 N, by default on ERA5's grid."""
    from make_sample import arctic_fields

    latitude, longitude = np.linspace(90, 60, grid[0]), np.arange(grid[1]) * 360 / grid[1]
    paths = []
    for day in pd.date_range("2019-03-01", periods=days):
        paths.append(folder / f"{day:%Y%m%d}.nc")
        if not paths[-1].exists():
            hours = pd.date_range(day, periods=24, freq="h")
            ds = arctic_fields(hours, latitude, longitude, extra_bits=7)
            encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (6, *grid)}
            ds.to_netcdf(paths[-1], encoding=dict.fromkeys(ds, encoding))
    return list(map(str, paths))


def job(*command: str | Path) -> tuple[float, float]:
    """Return the wall time [s] and the peak memory [MB] of a command."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", WEIGH, *command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / unit


def on_files(folder: Path) -> None:
    paths, out = write_days(folder), ["--overwrite", "-o", folder / "result.nc"]
    histogram = [*COMMAND, "histogram", "--freq", "1D", *out]
    job(*histogram, paths[0])
    reading, (ours, peak) = (
        job(sys.executable, "-c", READ_AND_SUM, *paths)[0],
        job(*histogram, *paths),
    )
    work = "Daily histograms of 130 million points (synthetic)"
    row(
        f"{work}: time against reading and summing",
        f"{ours:.1f} / {reading:.1f} s",
        ours / reading,
        most=3,
    )
    row(f"{work}: memory in GB", f"{peak:.0f} MB", peak / 1000, most=1)
    for name, command in (("histogram", histogram), ("compute", [*COMMAND, "compute", *out])):
        few, many = job(*command, *paths[:3]), job(*command, *paths[:30])
        work = f"`{name}`, 30 files against 3"
        row(f"{work}: time", f"{many[0]:.1f} / {few[0]:.1f} s", many[0] / few[0], most=11)
        row(f"{work}: memory", f"{many[1]:.0f} / {few[1]:.0f} MB", many[1] / few[1], most=1.3)
    (folder / "result.nc").unlink()


def split() -> None:
    """Time `--split 1D` on small files, where the cost of a part shows most, without start-up."""

    def first_and_resumed(command: list[str], paths: list[str]) -> np.ndarray:
        """Return the time a file [ms] of a whole job, and of one that lacks every tenth part."""
        with tempfile.TemporaryDirectory() as out, redirect_stderr(io.StringIO()):
            line = [*command, *paths, "--split", "1D", "-o", f"{out}/part.nc"]
            run = partial(main, line, standalone_mode=False)
            first = seconds(run)
            for part in sorted(Path(out).glob("part_*"))[::10]:
                part.unlink()
            return np.array([first, seconds(run)]) * 1e3 / len(paths)

    with tempfile.TemporaryDirectory() as folder:
        paths = write_days(Path(folder), 300, (7, 24))
        for command in (["compute"], ["frequency", "--freq", "1D"]):
            _, before, many, after = (
                first_and_resumed(command, paths[:count]) for count in (2, 30, 300, 30)
            )
            few = (before + after) / 2  # the machine's speed drifts
            for run, of_300, of_30 in zip(("first", "resumed"), many, few, strict=True):
                work = f"`{command[0]} --split 1D`, {run} run: time a file for 300 against 30"
                row(work, f"{of_300:.0f} / {of_30:.0f} ms", of_300 / of_30, most=1.2)


def start_up(release: Path) -> None:
    def timed(before: str, code: str) -> float:
        script = (
            f"from time import perf_counter as now; {before}; t = now(); {code}; print(now() - t)"
        )
        command = [sys.executable, "-c", script]
        return float(subprocess.run(command, capture_output=True, check=True).stdout)

    base = "import xarray, cf_xarray"
    pairs = [(timed("pass", base), timed(base, "import sfcflux")) for _ in range(9)]
    theirs, ours = map(min, zip(*pairs, strict=True))
    measured = f"{ours * 1e3:.0f} / {theirs * 1e3:.0f} ms"
    row(
        "`import sfcflux`: time added to xarray and cf-xarray, in %",
        measured,
        100 * ours / theirs,
        most=15,
    )
    with tempfile.TemporaryDirectory() as out:
        for name, *options in (["frequency"], ["compute", "--overwrite", "-o", f"{out}/out.nc"]):
            small = partial(_time_of_command, [name, SAMPLE, *options])
            then, now = in_turns(partial(small, release), partial(small, ROOT / "src"), rounds=5)
            work = f"`sfcflux {name}` on the sample, with start-up: speed against the release"
            row(work, f"{then:.2f} / {now:.2f} s", then / now, least=1.4)


def _time_of_command(arguments: list[str | Path], package: Path) -> float:
    """Return the CPU time of a command, whose bytecode is kept as that of an installation is."""
    environment = using(package) | {"PYTHONDONTWRITEBYTECODE": ""}
    command = [*COMMAND, *arguments]
    run = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
    return seconds(run, clock=lambda: os.times().children_user + os.times().children_system)


def long_record() -> None:
    """Build, and do not compute, the graphs for hourly global ERA5 in daily chunks."""

    def build(years: int) -> tuple[xr.Dataset, xr.DataArray]:
        times = pd.date_range("1980", str(1980 + years), freq="h", inclusive="left")
        coords = {
            "time": times,
            "latitude": np.linspace(90, -90, 721),
            "longitude": np.arange(1440) / 4,
        }
        shape, dims = tuple(map(len, coords.values())), tuple(coords)
        fields = {
            n: (dims, da.full(shape, i, dtype="f4", chunks=(24, -1, -1)))
            for i, n in enumerate(USED)
        }
        ds = xr.Dataset(fields, coords)
        return ds.sfcflux.fluxes(), ds.sfcflux.histogram(freq="1D")

    spent = fastest({years: partial(build, years) for years in (5, 45)}, rounds=1)
    tasks = {years: [len(lazy.__dask_graph__()) for lazy in build(years)] for years in spent}
    megabytes = len(pickle.dumps(build(45)[1].data.dask)) / 1e6
    measured = (
        f"fluxes {tasks[45][0]:,} tasks; daily histograms {tasks[45][1]:,} tasks and "
        f"{megabytes:.0f} MB; both built in {spent[45]:.1f} s"
    )
    row(
        "Graph of 45 years of global ERA5: tasks against those of 5",
        measured,
        sum(tasks[45]) / sum(tasks[5]),
        most=9.1,
    )
