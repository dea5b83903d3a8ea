"""Time whole jobs on a week of the Arctic, in turns with a release and without start-up.

Run as a script, it is a process that runs each command on its standard input, and times it.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stderr
from functools import partial
from io import StringIO
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from common import ROOT, SAMPLE, row, seconds, worker
from release import using
from scale import COMMAND, USED, job

#: ECMWF's numbers for the variables.
PARAMETERS = dict(zip(USED, (165, 166, 167, 168, 235, 134, 31, 172), strict=True))
HOURS = 186
HISTOGRAM, COMPUTE = ["histogram", "--freq", "1D"], ["compute"]


def write_week(path: Path) -> Path:
    """Write synthetic hourly fields north of 60 N, in the chunks of a download from the CDS."""
    from make_sample import arctic_fields

    if path.exists():
        return path
    hours = pd.date_range("2019-03-01", periods=HOURS, freq="h")
    latitude, longitude = np.linspace(90, 60, 121), np.arange(1440) / 4
    days = (hours[start : start + 24] for start in range(0, HOURS, 24))
    parts = [arctic_fields(day, latitude, longitude, extra_bits=7)[USED] for day in days]
    ds = xr.concat(parts, "valid_time")
    encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (HOURS, 31, 360)}
    ds.to_netcdf(path, encoding=dict.fromkeys(ds, encoding))
    return path


def write_grib(ds: xr.Dataset, path: Path) -> None:
    """Write the fields as ERA5 has them: GRIB 1, with 16 bits a value."""
    import eccodes

    grid = {"Ni": ds.longitude.size, "Nj": ds.latitude.size}
    for name, index in (("latitude", "j"), ("longitude", "i")):
        degrees = ds[name].values
        grid[f"{name}OfFirstGridPointInDegrees"] = degrees[0]
        grid[f"{name}OfLastGridPointInDegrees"] = degrees[-1]
        grid[f"{index}DirectionIncrementInDegrees"] = abs(degrees[1] - degrees[0])
    with path.open("wb") as file:
        for number, when in enumerate(ds.indexes["time"]):
            for name, parameter in PARAMETERS.items():
                values = ds[name].values[number].ravel().astype(float)
                keys = grid | {"dataDate": int(f"{when:%Y%m%d}"), "dataTime": 100 * when.hour}
                keys |= {"paramId": parameter, "bitsPerValue": 16, "missingValue": 1e20}
                keys["bitmapPresent"] = int(np.isnan(values).any())
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
                for key, value in keys.items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, np.nan_to_num(values, nan=1e20))
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)


def write_packed(ds: xr.Dataset, path: Path) -> None:
    """Write the fields as the CDS once did: classic netCDF, packed into 16 bits."""
    encoding = {}
    for name in USED:
        least, most = float(ds[name].min()), float(ds[name].max())
        packing = {"scale_factor": (most - least) / 65532, "add_offset": (most + least) / 2}
        encoding[name] = {"dtype": "int16", "_FillValue": -32767, **packing}
    ds.to_netcdf(path, format="NETCDF3_64BIT", encoding=encoding)


def write_zarr(ds: xr.Dataset, path: Path) -> None:
    """Write a chunk for each hour, as the cloud copy of ERA5 has."""
    ds.chunk(time=1).to_zarr(path, zarr_format=2)


FORMATS = {
    "GRIB": (".grib", write_grib),
    "packed classic netCDF": ("_packed.nc", write_packed),
    "zarr": (".zarr", write_zarr),
}


def in_other_formats(week: Path, folder: Path) -> dict[str, Path]:
    """Return the same fields in each of the formats."""
    with xr.open_dataset(week) as stored:
        ds = stored[USED].drop_encoding().rename({stored.t2m.dims[0]: "time"})
        paths = {name: folder / f"{week.stem}{ending}" for name, (ending, _) in FORMATS.items()}
        for name, (_, write) in FORMATS.items():
            if not paths[name].exists():
                write(ds.load(), paths[name])
    return paths


@contextmanager
def _program(package: Path, output: Path) -> Iterator[Callable[[list[str], Path], float]]:
    """Yield a way to time a command of one version, which has already started and compiled."""
    with worker(sys.executable, __file__, env=using(package)) as ask:

        def timed(command: list[str], path: Path) -> float:
            output.unlink(missing_ok=True)
            return ask(json.dumps([*command, str(path), "-o", str(output)]))[0]

        for command in (HISTOGRAM, COMPUTE):
            timed(command, SAMPLE)
        yield timed
    output.unlink()


def _read(week: Path) -> None:
    with netCDF4.Dataset(week) as file:
        file.set_auto_mask(False)
        for name in USED:
            file[name][:]


def _turns(calls: Mapping[str, Callable[[], float]], rounds: int) -> pd.DataFrame:
    return pd.DataFrame([{name: call() for name, call in calls.items()} for _ in range(rounds)])


def _ratio(work: str, first: pd.Series, second: pd.Series, **target: float) -> None:
    """Print the turn whose ratio is the median, and the range of all."""
    ratios = (first / second).sort_values()
    turn = ratios.index[len(ratios) // 2]
    spread = f"turns from {ratios.min():.2f} to {ratios.max():.2f}"
    row(work, f"{first[turn]:.1f} / {second[turn]:.1f} s; {spread}", ratios[turn], **target)


def against_release(
    command: list[str], release: Path, week: Path, folder: Path, rounds: int = 5
) -> None:
    before, after = folder / "before.nc", folder / "after.nc"
    work = f"The week, `{' '.join(command)}`"
    with _program(release, before) as old, _program(ROOT / "src", after) as new:
        calls = {"old": partial(old, command, week), "new": partial(new, command, week)}
        reading = partial(seconds, partial(_read, week), time.perf_counter)
        times = _turns(calls | {"reading": reading}, rounds)
        sizes = after.stat().st_size / 1e6, before.stat().st_size / 1e6
    most = np.inf if command == COMPUTE else 1
    _ratio(f"{work}: speed against the release", times.old, times.new, least=0.9)
    _ratio(f"{work}: time against netCDF4's bare reading", times.new, times.reading, most=most)
    if command == COMPUTE:
        measured = "{:.0f} / {:.0f} MB".format(*sizes)
        row(f"{work}: size of the file against the release", measured, np.divide(*sizes), most=1.1)


def across_formats(command: list[str], week: Path, folder: Path, rounds: int = 5) -> None:
    paths = {"netCDF-4": week} | in_other_formats(week, folder)
    with _program(ROOT / "src", folder / "after.nc") as timed:
        for path in list(paths.values())[1:]:
            timed(HISTOGRAM, path)  # each format has libraries of its own to load
        times = _turns(
            {name: partial(timed, command, path) for name, path in paths.items()}, rounds
        )
    for name in FORMATS:
        work = f"The week as {name}, `{' '.join(command)}`: time against netCDF-4"
        _ratio(work, times[name], times["netCDF-4"], most=1 if name == "GRIB" else np.inf)


def memory(week: Path, folder: Path) -> None:
    out = ["--overwrite", "-o", folder / "after.nc"]
    paths = {"netCDF-4": week} | in_other_formats(week, folder)
    for command in (HISTOGRAM, COMPUTE):
        peaks = {name: job(*COMMAND, *command, path, *out)[1] for name, path in paths.items()}
        measured = ", ".join(f"{name} {peak:.0f} MB" for name, peak in peaks.items())
        work = f"The week, `{' '.join(command)}`: memory in GB"
        row(work, measured, max(peaks.values()) / 1000, most=1)
    (folder / "after.nc").unlink()


def on_a_week(release: Path, week: Path | None, folder: Path) -> None:
    week = week or write_week(folder / "synthetic_week.nc")
    for command in (HISTOGRAM, COMPUTE):
        against_release(command, release, week, folder)
        across_formats(command, week, folder)
    memory(week, folder)


def _serve() -> None:
    from sfcflux.cli import main

    for line in sys.stdin:
        start = time.perf_counter()
        with redirect_stderr(StringIO()) as said:
            try:
                main(json.loads(line))
            except SystemExit as end:
                if end.code:
                    raise RuntimeError(said.getvalue()) from None
        print("=", time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    _serve()
