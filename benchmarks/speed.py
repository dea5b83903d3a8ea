"""Time a million points in memory, beside the peers and across the methods."""

import sys
import time
import tracemalloc
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import xarray as xr
from common import SAMPLE, SIZE, fastest, in_turns, row, seconds, tiled, worker

import sfcflux
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.results.outputs import DEFAULT
from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS
from sfcflux.schemes.methods.registry import METHODS
from sfcflux.schemes.roughness import SCHEMES

#: The array sizes at which a peer is tried. It is then timed at its best.
PEER_SIZES = (2_000, 5_000, 10_000, 20_000, 50_000, 200_000, SIZE)
_NO_FORMULAS = ("iterative", "from_fluxes", "zilitinkevich2007")
FIXED = {"z0": 2e-4, "z0h": 2e-5, "gustiness": False}
COARE = {"algorithm": "coare36", "downwelling_shortwave": 150.0, "downwelling_longwave": 320.0}
#: The default outputs, less the two that need a second solution with the reference functions.
FLUXES_ONLY = {"outputs": [name for name in DEFAULT if name not in ("rib", "flag")]}


def ns(spent: float) -> str:
    return f"{spent / SIZE * 1e9:.0f}"


def warm(call: Callable[[], object]) -> float:
    """Return the time of a second call, which reuses memory as a peer's many small calls do.

    A virtual machine hands idle memory back to its host, and the first call waits to regain it.
    """
    call()
    return seconds(call)


def against_peers(ocean: xr.Dataset, folder: Path, aerobulk: str | None) -> None:
    p = ocean.get("sp", ocean.get("msl")).values
    vapor = thermo.saturation_pressure_over_water(ocean.d2m.values)
    np.savez(
        folder / "points.npz",
        **{"u": ocean.u10, "v": ocean.v10, "wind": np.hypot(ocean.u10, ocean.v10), "p": p},
        **{"t": ocean.t2m, "ts": ocean.sst, "q": thermo.specific_humidity(vapor, p)},
        rh=100 * vapor / thermo.saturation_pressure_over_water(ocean.t2m.values),
    )
    for name, label, python, options, least in (
        ("aerobulk", "aerobulk-python", aerobulk, {}, 15),
        ("pycoare", "pycoare", sys.executable, {}, 35),
        ("pycoare_cool", "pycoare with its own", sys.executable, COARE | FLUXES_ONLY, 12),
        ("pycoare_cool", "pycoare with its own", sys.executable, COARE, 12),
        ("airseafluxcode", "AirSeaFluxCode", sys.executable, {}, 35),
        ("numpy_loop", "a ten-pass NumPy loop", sys.executable, FIXED, 10),
    ):
        if python is None:
            continue
        call = partial(ocean.sfcflux.fluxes, **options)
        with worker(
            python, Path(__file__).with_name("peers.py"), name, "points.npz", cwd=folder
        ) as ask:
            scans = [{size: ask(size) for size in PEER_SIZES} for _ in range(2)]
            best = min(PEER_SIZES, key=lambda size: min(scan[size][0] for scan in scans))
            theirs, ours = in_turns(lambda s=best: ask(s)[0] * SIZE / 1e9, partial(warm, call), 15)
        work = "Fixed roughness, no gust" if options else "Default call"
        if "algorithm" in options:
            more = "" if "outputs" in options else ", and the carried Ri_b, which pycoare lacks"
            work = f"`coare36` with its cool skin{more}"
        check = f"mean H {scans[0][SIZE][1]:.1f} / {call().shf.mean().item():.1f} W/m²"
        row(
            f"{work}: speed against {label}, at its best size of {best:,}",
            f"{ns(theirs)} / {ns(ours)} ns; {check}",
            theirs / ours,
            least=least,
        )


def against_reading(ocean: xr.Dataset, folder: Path) -> None:
    path = folder / "six.nc"
    encoding = {"zlib": True, "complevel": 1, "shuffle": True, "dtype": "float32"}
    ocean.to_netcdf(path, encoding=dict.fromkeys(ocean, encoding))
    inputs = {"float32": xr.load_dataset(path), "float64": ocean}
    calls = {kind: partial(ds.sfcflux.fluxes, **FIXED) for kind, ds in inputs.items()}
    t = fastest(calls | {"read": partial(xr.load_dataset, path)}, rounds=15)
    for kind in inputs:
        work = f"Fixed roughness, no gust, {kind}: time against reading six zlib float32 inputs"
        row(work, f"{ns(t[kind])} / {ns(t['read'])} ns", t[kind] / t["read"], most=1.5)


def methods(ocean: xr.Dataset) -> None:
    sample = xr.load_dataset(SAMPLE)
    stable = tiled(sample, sample.t2m > sample.skt + 0.1, SIZE // 4).sfcflux.fluxes
    at_sea = ocean.isel(point=slice(SIZE // 4)).sfcflux.fluxes
    fixed = {"surface": "sea_ice", "z0": 1e-3, "z0h": 1e-4}
    names = [name for name, method in METHODS.items() if name not in _NO_FORMULAS]

    def small(method: str) -> Callable[[], object]:
        solver = sfcflux.Solver(method=method, height=10, surface_pressure=1e5, **fixed)
        point = {"wind_speed": 6.0, "air_temperature": 255.0, "surface_temperature": 253.0}
        return lambda: [solver(**point) for _ in range(200)]

    for work, call_of, most in (
        (
            "stable air at one level (synthetic)",
            lambda m: partial(stable, method=m, height=10, **fixed),
            1,
        ),
        ("the same at two heights", lambda m: partial(stable, method=m, **fixed), 2),
        ("the ocean at one level", lambda m: partial(at_sea, method=m, height=10), 1),
        ("the ocean at two heights", lambda m: partial(at_sea, method=m), 2),
        ("`Solver` on one point", small, 2),
    ):
        t = fastest({name: call_of(name) for name in ("iterative", *names)})
        ratios = {name: t[name] / t["iterative"] for name in names}
        measured = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
        row(f"Formulas against the exact method, {work}", measured, max(ratios.values()), most=most)


def across_surfaces(ocean: xr.Dataset) -> None:
    sample = xr.load_dataset(SAMPLE)
    t = fastest({"mix": tiled(sample).sfcflux.fluxes, "ocean": ocean.sfcflux.fluxes})
    measured = f"{ns(t['mix'])} / {ns(t['ocean'])} ns"
    row(
        "Winter Arctic mix (synthetic) against the ocean", measured, t["mix"] / t["ocean"], most=1.5
    )


def tiles() -> None:
    sample = xr.load_dataset(SAMPLE)
    both = (sample.siconc > 0.15) & (sample.siconc < 1) & (sample.lsm == 0)
    for where, keep in (("the winter Arctic mix", True), ("cells that all have both", both)):
        fluxes = tiled(sample, keep).sfcflux.fluxes
        mean, cell = in_turns(partial(warm, fluxes), partial(warm, partial(fluxes, tile="cell")), 9)
        work = f'Tiles against `tile="cell"`, on {where} (synthetic)'
        row(work, f"{ns(mean)} / {ns(cell)} ns", mean / cell, most=2.2)


def transport() -> None:
    from make_sample import arctic_fields

    hours = pd.date_range("2019-03-01", periods=7, freq="h")
    ds = arctic_fields(hours, np.linspace(90, 60, 121), np.arange(1440) / 4)
    alone = partial(ds.sfcflux.boundary_layer, brunt_vaisala_frequency=0.01, prognostic=True)
    times = in_turns(
        partial(seconds, partial(alone, advection=True, diffusivity=1e4)),
        partial(seconds, alone),
        3,
    )
    measured = " / ".join(ns(spent * SIZE / ds.t2m.size) for spent in times)
    work = "Prognostic height with advection and diffusion against without (synthetic)"
    row(work, f"{measured} ns", times[0] / times[1])


def across_options(ocean: xr.Dataset) -> None:
    mine = sfcflux.StabilityFunctions(
        name="mine", phi_m=lambda x: 1 + 5 * x, phi_h=lambda x: 1 + 6 * x
    )
    aloft = {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1e-4}
    known = {"friction_velocity": 0.04 * np.hypot(ocean.u10, ocean.v10), "sensible_heat_flux": 30.0}
    ice = xr.DataArray(np.linspace(0, 1, SIZE), dims="point", attrs={"units": "1"})
    land = {"surface_temperature": "sst", "surface": "land"}
    covers = {
        "ocean": {},
        "ice": {"surface_temperature": "sst", "sea_ice_fraction": ice},
        "land": land,
    }
    needed = {"coare_waves": {"wave_period": 9.0}, "charnock": {"charnock": 0.018}}
    groups = {
        "method": {
            m: {"method": m, **aloft, **(known if m == "from_fluxes" else {})} for m in METHODS
        },
        "function set": {name: {"functions": name} for name in STABLE_SETS}
        | {f"unstable {name}": {"unstable": name} for name in UNSTABLE_SETS}
        | {"a user's": {"functions": mine}},
        "roughness scheme": {
            n: {"roughness": n, **covers[s.covers[0]], **needed.get(n, {})}
            for n, s in SCHEMES.items()
        }
        | {"Canopy": {"roughness": sfcflux.Canopy(height=1.5), **land}},
    }
    for kind, group in groups.items():
        calls = {name: partial(ocean.sfcflux.fluxes, **options) for name, options in group.items()}
        t = fastest(calls | {"": ocean.sfcflux.fluxes}, rounds=3)
        default, slowest = t.pop(""), max(t, key=t.get)
        measured = f"{slowest}: {ns(t[slowest])} / {ns(default)} ns"
        row(f"The slowest {kind} against the default", measured, t[slowest] / default, most=3)


def threads(ocean: xr.Dataset) -> None:
    # Each chunk is solved whole and then let go, as when results are counted or written.
    lazy = xr.concat([ocean.chunk()] * 16, "copy").sfcflux.fluxes().isel(point=0)
    # Checksums hold no lock, so they show what the machine's second core is worth just now.
    checksum = dask.delayed(partial(zlib.adler32, bytes(2**27)))
    sums = [checksum(start) for start in range(16)]
    wall = partial(seconds, clock=time.perf_counter)
    one, two = in_turns(*(partial(wall, partial(lazy.compute, num_workers=n)) for n in (1, 2)), 15)
    plain = in_turns(
        *(partial(wall, partial(dask.compute, *sums, num_workers=n)) for n in (1, 2)), 9
    )
    measured = f"{ns(one / 16)} / {ns(two / 16)} ns; plain checksums gain {plain[0] / plain[1]:.2f}"
    row("Two dask threads against one", measured, one / two, least=1.75)


def memory(ocean: xr.Dataset) -> None:
    extra = []
    for size in (SIZE, 20 * SIZE):
        ds = tiled(ocean, size=size).astype("float32")
        tracemalloc.start()
        result = ds.sfcflux.fluxes()
        extra.append((tracemalloc.get_traced_memory()[1] - result.nbytes) / 1e6)
        tracemalloc.stop()
    measured = f"{extra[0]:.1f} MB at 1 million points, {extra[1]:.1f} MB at 20 million"
    row("In memory: MB beyond the inputs and outputs", measured, max(extra), most=50)
