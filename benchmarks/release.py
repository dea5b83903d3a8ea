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
    "import time, sfcflux; start = time.process_time(); "
    "sfcflux.similarity(0.1, height=10, z0=1e-3); print(time.process_time() - start)"
)


def _timer(package: Path, era5: Path | None):
    return worker(sys.executable, __file__, *[era5] * bool(era5), env=using(package))


def using(package: Path) -> dict[str, str]:
    """Return the environment of a process that imports sfcflux from `package`."""
    return os.environ | {"PYTHONPATH": str(package)}


def against_release(release: Path, era5: Path | None, rounds: int = 41) -> None:
    with _timer(release, era5) as old, _timer(ROOT / "src", era5) as new:
        for call, work, scale, unit in (
            ("ocean", "Default call over the ocean", 1e9 / SIZE, "ns"),
            ("mix", "Default call on the Arctic mix (synthetic)", 1e9 / SIZE, "ns"),
            ("cells", 'The same with `tile="cell"`', 1e9 / SIZE, "ns"),
            ("accessor", "The accessor on one point", 1e6, "µs"),
            ("solver", "`Solver` on one point", 1e6, "µs"),
        ):
            then, now = in_turns(lambda c=call: old(c)[0], lambda c=call: new(c)[0], rounds)
            measured = f"{then * scale:.0f} / {now * scale:.0f} {unit}"
            row(f"{work}: speed against the release", measured, then / now, least=0.9)


def compilation(release: Path, rounds: int = 3) -> None:
    def first_calls(package: Path) -> list[float]:
        with tempfile.TemporaryDirectory() as cache:
            environment = using(package) | {"NUMBA_CACHE_DIR": cache}
            command = [sys.executable, "-c", FIRST_CALL]
            run = partial(subprocess.run, command, env=environment, capture_output=True, check=True)
            return [float(run().stdout) for _ in range(2)]

    turns = [(*first_calls(release), *first_calls(ROOT / "src")) for _ in range(rounds)]
    then, _, now, cached = map(min, zip(*turns, strict=True))
    measured = f"{now:.1f} / {then:.1f} s; {cached:.1f} s from the cache"
    row("The first call, which compiles: time against the release", measured, now / then, most=1.1)


def _serve(era5: Path | None = None) -> None:
    warnings.simplefilter("ignore", sfcflux.SfcfluxWarning)
    mix = tiled(xr.load_dataset(SAMPLE)).sfcflux.fluxes
    accessor = partial(xr.Dataset().sfcflux.fluxes, **SITE, **POINT), 20
    calls = {"ocean": (ocean_points(era5).sfcflux.fluxes, 1), "mix": (mix, 1), "accessor": accessor}
    if hasattr(sfcflux, "Solver"):
        calls["solver"] = partial(sfcflux.Solver(**SITE), **POINT), 400
        calls["cells"] = partial(mix, tile="cell"), 1
    else:  # release 1.0 has only the accessor, and only whole cells
        calls |= {"solver": accessor, "cells": calls["mix"]}
    for line in sys.stdin:
        call, repeats = calls[line.strip()]
        start = time.process_time()
        for _ in range(repeats):
            call()
        print("=", (time.process_time() - start) / repeats, flush=True)


if __name__ == "__main__":
    _serve(*map(Path, sys.argv[1:]))
