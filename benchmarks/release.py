"""Time this version in turns with an earlier release, each in a process of its own.

Run as a script, it is such a process: it times each call that is named on its standard input.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import xarray as xr
from common import ROOT, SAMPLE, SIZE, in_turns, ocean_points, row, tiled, worker

import sfcflux

POINT = {"wind_speed": 6.0, "air_temperature": 255.0, "surface_temperature": 253.0}
SITE = {"surface": "sea_ice", "height": 10, "surface_pressure": 1e5}
FIRST_CALL = (
    f"import time, xarray, sfcflux; ds = xarray.load_dataset({str(SAMPLE)!r}).isel(latitude=[0]); "
    "start = time.process_time(); ds.sfcflux.fluxes(); print(time.process_time() - start)"
)
#: Each call, what it is, and the least of its speed against the release.
ON_A_MILLION = (
    ("ocean", "Default call over the ocean", 1.7),
    ("double", "The same in float64", 1.7),
    ("cells", 'An Arctic mix with land, `tile="cell"`', 1.5),
    ("mean", 'The same, `tile="mean"`', 1.5),
    ("rib", "Ri_b at equal heights, over the ocean", 3),
)
ON_ONE_POINT = (("accessor", "The accessor on one point", 0.9), ("solver", "`Solver` on one", 0.9))


def using(package: Path) -> dict[str, str]:
    """Return the environment of a process that imports sfcflux from `package`."""
    return os.environ | {"PYTHONPATH": str(package)}


def against_release(
    release: Path, era5: Path | None, arctic: Path | None, rounds: int = 15
) -> None:
    command = sys.executable, __file__, era5 or SAMPLE, arctic or SAMPLE
    with (
        worker(*command, env=using(release)) as old,
        worker(*command, env=using(ROOT / "src")) as new,
    ):
        for rows, scale, unit in ((ON_A_MILLION, 1e9 / SIZE, "ns"), (ON_ONE_POINT, 1e6, "µs")):
            for call, work, least in rows:
                then, now = in_turns(lambda c=call: old(c)[0], lambda c=call: new(c)[0], rounds)
                measured = f"{then * scale:.0f} / {now * scale:.0f} {unit}"
                row(f"{work}: speed against the release", measured, then / now, least=least)


def compilation(release: Path, rounds: int = 1) -> None:
    def first_calls(package: Path) -> list[float]:
        with tempfile.TemporaryDirectory() as cache:
            environment = using(package) | {"NUMBA_CACHE_DIR": cache, "SFCFLUX_CACHE_DIR": cache}
            command = [sys.executable, "-c", FIRST_CALL]
            run = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
            return [float(run().stdout) for _ in range(2)]

    turns = [(*first_calls(release), *first_calls(ROOT / "src")) for _ in range(rounds)]
    then, _, now, cached = map(min, zip(*turns, strict=True))
    measured = f"{now:.1f} / {then:.1f} s; {cached:.1f} s from the cache"
    row("The first call, which compiles: time against the release", measured, now / then, most=1)


def _arctic(path: Path) -> xr.Dataset:
    """Return the fields north of 60° N that every release solves alike, repeated along a track."""
    ds = sfcflux.open_dataset(path).compute()
    ds = ds.sel(latitude=ds.latitude >= 60)
    used = [
        name
        for name in ("u10", "v10", "t2m", "d2m", "sh2", "sp", "skt", "t", "siconc", "lsm")
        if name in ds
    ]
    return tiled(xr.broadcast(ds[used])[0].transpose(*ds.t2m.dims))


def _serve(era5: Path, arctic: Path) -> None:
    warnings.simplefilter("ignore", sfcflux.SfcfluxWarning)
    double = ocean_points(era5)
    ocean, mix = (
        ds.astype("float32").sfcflux for ds in (double, _arctic(arctic))
    )  # as in the files
    calls = {
        "ocean": (ocean.fluxes, 1),
        "double": (double.sfcflux.fluxes, 1),
        "cells": (partial(mix.fluxes, tile="cell"), 1),
        "mean": (partial(mix.fluxes, tile="mean"), 1),
        "rib": (partial(ocean.richardson, height=10), 1),
        "accessor": (partial(xr.Dataset().sfcflux.fluxes, **SITE, **POINT), 20),
        "solver": (partial(sfcflux.Solver(**SITE), **POINT), 400),
    }
    for line in sys.stdin:
        call, repeats = calls[line.strip()]
        call()  # a virtual machine takes a while to regain the memory that was idle
        start = time.process_time()
        for _ in range(repeats):
            call()
        print("=", (time.process_time() - start) / repeats, flush=True)


if __name__ == "__main__":
    _serve(*map(Path, sys.argv[1:]))
