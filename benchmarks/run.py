"""Print the table of benchmarks. `make bench` installs the peers and runs this."""

import argparse
import os
import platform
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import calls
import exported
import opening
import reductions
import release
import scale
import speed
import week
from common import ocean_points

import sfcflux


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "release", type=Path, help="a folder in which an earlier release is installed"
    )
    parser.add_argument("--era5", type=Path, help="an ERA5 file with sst, for real ocean points")
    parser.add_argument("--arctic", type=Path, help="a file with sea ice and land, for real points")
    parser.add_argument("--cpu", help="compile both versions for this one, such as haswell")
    parser.add_argument("--aerobulk", help="a Python that has aerobulk-python")
    parser.add_argument("--week", type=Path, help="a week of ERA5, in place of a synthetic one")
    parser.add_argument("--folder", type=Path, help="where to keep 3 GB of files between runs")
    parser.add_argument("--only", nargs="+", help="the parts to run")
    parser.add_argument("--calls", nargs="+", help="the rows of the part `calls` to run")
    given = parser.parse_args()
    if given.cpu:
        os.environ |= {
            "SFCFLUX_CPU": given.cpu,
            "NUMBA_CPU_NAME": given.cpu,
            "NUMBA_CPU_FEATURES": "",
        }
    warnings.simplefilter("ignore", sfcflux.SfcfluxWarning)

    ocean = ocean_points(given.era5)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if given.folder:
            given.folder.mkdir(parents=True, exist_ok=True)
        parts = {
            "release": lambda: release.against_release(
                given.release.resolve(), given.era5, given.arctic
            ),
            "compilation": lambda: release.compilation(given.release.resolve()),
            "calls": lambda: calls.every_call(given.release.resolve(), given.calls),
            "peers": lambda: speed.against_peers(ocean, folder, given.aerobulk),
            "reading": lambda: speed.against_reading(ocean, folder),
            "surfaces": lambda: speed.across_surfaces(ocean),
            "methods": lambda: speed.methods(ocean),
            "export": lambda: exported.against_the_exact_solver(folder),
            "tiles": speed.tiles,
            "transport": speed.transport,
            "options": lambda: speed.across_options(ocean),
            "threads": lambda: speed.threads(ocean),
            "memory": lambda: speed.memory(ocean),
            "files": lambda: scale.on_files(given.folder or folder),
            "split": scale.split,
            "statistics": reductions.against_the_histogram,
            "statistics-memory": reductions.memory,
            "tables": lambda: opening.tables(given.folder or folder),
            "week": lambda: week.on_a_week(
                given.release.resolve(), given.week, given.folder or folder
            ),
            "start": lambda: scale.start_up(given.release.resolve()),
            "graph": scale.long_record,
        }
        if unknown := set(given.only or ()) - set(parts):
            parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(parts)}")
        libraries = ", ".join(f"{n} {version(n)}" for n in ("numpy", "llvmlite", "xarray", "dask"))
        print(f"Python {platform.python_version()} on {platform.machine()}; {libraries}.")
        print(f"Ocean points: {given.era5.name if given.era5 else 'synthetic'}.\n")
        print("| Work | Measured | Result | Target | |\n|---|---|---|---|---|")
        for name in given.only or parts:
            parts[name]()


if __name__ == "__main__":
    main()
