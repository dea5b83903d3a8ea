"""Time every public call on 100 points and on a million, in turns with an earlier release.

Run as a script, it is a process that times each call that is named on its standard input.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from common import ROOT, ocean_points, row, worker
from release import using
from scale import USED

import sfcflux

#: The times, rows and columns of each grid.
GRIDS = {"100 points": (25, 2, 2), "a million": (100, 50, 200)}
DEFAULT = "fluxes"
#: The calls that xarray has too, and the most that each may take of the release's time.
BESIDE = {"stored mean": "xarray mean", "stored median map": "xarray median map"}
MOST = dict.fromkeys(("energy balance", "map with intervals", *BESIDE), 0.5)
#: A timing repeats a quick call for so long. A row takes turns for about so long [s].
TIMING, TURNS = 0.01, 1.0

Calls = dict[str, Callable[[], object]]


def weather(times: int, rows: int, columns: int) -> xr.Dataset:
    """Return six-hourly synthetic Arctic fields: ocean, ice with leads, and land."""
    from make_sample import arctic_fields

    hours = pd.date_range("2019-02-01", periods=times, freq="6h")
    grid = np.linspace(85, 65, rows), np.arange(columns) * 360 / columns
    return arctic_fields(hours, *grid, extra_bits=7)[USED]


def ocean(grid: xr.Dataset) -> xr.Dataset:
    """Return synthetic open water on a grid of the same shape, with hourly times."""
    like = grid.t2m
    fields = {
        name: (like.dims, np.resize(values, like.shape).astype(like.dtype), values.attrs)
        for name, values in ocean_points(None).items()
    }
    hours = pd.date_range("2019-06-01", periods=len(like), freq="h")
    return xr.Dataset(fields, grid.indexes).assign_coords({like.dims[0]: hours})


def point_calls(ds: xr.Dataset, stored: xr.Dataset) -> Calls:
    """Return the calls that give a result for each point."""
    on, light = ds.sfcflux, {"net_shortwave": 100.0, "downwelling_longwave": 250.0}
    wind, air, skin = (np.hypot(ds.u10, ds.v10).values, ds.t2m.values, ds.skt.values)
    night = {"net_shortwave": 0.0, "downwelling_longwave": 170.0}
    slab = sfcflux.EnergyBalance(snow_depth=0.2, ice_thickness=2.0)
    sea = partial(ocean(ds).sfcflux.fluxes, algorithm="coare36", **light)
    mast = xr.Dataset(
        {
            name: (ds.t2m.dims, values, {"units": units})
            for name, values, units in (
                ("u2", 0.8 * wind, "m s-1"),
                ("u10", wind, "m s-1"),
                ("t2", (air + skin) / 2, "K"),
                ("t10", air, "K"),
            )
        }
    )
    site = {"surface": "sea_ice", "surface_pressure": 1e5}
    levels = {"wind_speed": ("u2", "u10"), "air_temperature": ("t2", "t10"), "height": (2, 10)}
    solver = sfcflux.Solver(height=10, **site)
    return {
        DEFAULT: on.fluxes,
        "whole cells": partial(on.fluxes, tile="cell"),
        "formula method": partial(on.fluxes, method="louis1982"),
        "energy balance": partial(on.fluxes, skin=slab, **night),
        "sunlit energy balance": partial(on.fluxes, skin=slab, **light),
        "cool skin": partial(sea, skin="cool"),
        "diurnal skin": partial(sea, skin="diurnal"),
        "two levels": partial(mast.sfcflux.fluxes, **levels, **site),
        "from_fluxes": partial(on.fluxes, method="from_fluxes", **known(stored)),
        "richardson": on.richardson,
        "zeta": on.zeta,
        "compare": partial(on.compare, ["iterative", "louis1982"]),
        "profile": partial(on.profile, [2, 10, 50]),
        "boundary_layer": partial(on.boundary_layer, brunt_vaisala_frequency=0.01),
        "prognostic height": partial(
            on.boundary_layer, brunt_vaisala_frequency=0.01, prognostic=True
        ),
        "observed": partial(on.observed, **known(stored)),
        "sensitivity": partial(on.sensitivity, {"wind_speed": 0.5}),
        "similarity": partial(sfcflux.similarity, stored.rib.values, height=10, z0=1e-3),
        "Solver": partial(solver, wind_speed=wind, air_temperature=air, surface_temperature=skin),
        "inputs": on.inputs,
        "select": partial(on.select, lat=(70, 90), lon=(350, 60)),
    }


def known(stored: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return fluxes as if they had been measured."""
    names = {"friction_velocity": "ustar", "sensible_heat_flux": "shf", "latent_heat_flux": "lhf"}
    return {
        keyword: stored[name].drop_attrs(deep=False).assign_attrs(units=stored[name].units)
        for keyword, name in names.items()
    }


def statistics(ds: xr.Dataset, stored: xr.Dataset) -> Calls:
    """Return the statistics of inputs and of stored values, and xarray's own."""
    on, saved, area = ds.sfcflux, stored.sfcflux, np.cos(np.deg2rad(ds.latitude))
    interval = {"confidence": 0.95, "block": "1D"}
    return {
        "histogram": on.histogram,
        "daily histograms": partial(on.histogram, freq="1D"),
        "stability_frequency": on.stability_frequency,
        "aggregate": partial(on.aggregate, "shf"),
        "evaluate": partial(on.evaluate, **known(stored)),
        "map with intervals": partial(on.aggregate, "shf", dim="time", **interval),
        "class map with intervals": partial(on.stability_frequency, dim="time", **interval),
        "stored histogram": saved.histogram,
        "stored mean": partial(saved.aggregate, "shf"),
        "stored mean map": partial(saved.aggregate, "shf", dim="time"),
        "stored map with intervals": partial(saved.aggregate, "shf", dim="time", **interval),
        "stored median": partial(saved.aggregate, "shf", stats="median"),
        "stored median map": partial(saved.aggregate, "shf", stats="median", dim="time"),
        "stored median with an interval": partial(
            saved.aggregate, "shf", stats="median", **interval
        ),
        "xarray mean": lambda: stored.shf.weighted(area).mean(),
        "xarray median map": partial(stored.shf.median, ds.t2m.dims[0]),
    }


@cache
def calls(grid: str) -> Calls:
    ds = weather(*GRIDS[grid])
    stored = ds.sfcflux.fluxes(tile="cell")
    return point_calls(ds, stored) | statistics(ds, stored)


def every_call(release: Path, names: Sequence[str] | None = None) -> None:
    """Print a row for each call and grid, or only for the named calls."""
    every = [name for name in calls("100 points") if name not in BESIDE.values()]
    if unknown := set(names or ()) - set(every):
        sys.exit(f"No call {unknown.pop()!r}; choose from {', '.join(every)}.")
    timer = partial(worker, sys.executable, __file__)
    with timer(env=using(release)) as old, timer(env=using(ROOT / "src")) as new:
        for grid in GRIDS:
            for name in names or every:
                timed = {"now": (new, name), "the release": (old, name)}
                timed["the default call"] = new, DEFAULT
                if name in BESIDE:
                    timed["xarray"] = new, BESIDE[name]
                _report(name, grid, _turns(timed, grid))


def _turns(timed: dict[str, tuple[Callable, str]], grid: str) -> pd.DataFrame:
    """Return the times of three turns or more."""
    turns, spent = [], 0.0
    while len(turns) < 3 or (spent < TURNS and len(turns) < 7):
        turns.append({key: ask(json.dumps([grid, name]))[0] for key, (ask, name) in timed.items()})
        spent += sum(turns[-1].values())
    return pd.DataFrame(turns)


def _report(name: str, grid: str, times: pd.DataFrame) -> None:
    ratios = times.rdiv(times.pop("now"), axis=0).median()
    then, ratio = times["the release"].median() * 1e3, ratios.pop("the release")
    beside = "; ".join(f"{times:.3g} times {other}" for other, times in ratios.items())
    most = MOST.get(name, np.inf) if grid == "a million" else np.inf
    measured = f"{then * ratio:.4g} / {then:.4g} ms; {beside}"
    row(f"{name}, on {grid}: time against the release", measured, ratio, most=most)


def _serve() -> None:
    warnings.simplefilter("ignore", sfcflux.SfcfluxWarning)
    for line in sys.stdin:
        grid, name = json.loads(line)
        _warm_up(name)
        call, repeats, start = calls(grid)[name], 0, time.process_time()
        while (spent := time.process_time() - start) < TIMING:
            call()
            repeats += 1
        print("=", spent / repeats, flush=True)


@cache
def _warm_up(name: str) -> None:
    """Import and compile for a call. What only the large grid compiles falls out of the median."""
    calls("100 points")[name]()


if __name__ == "__main__":
    _serve()
