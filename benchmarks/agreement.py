"""Compare every method, function set and roughness scheme with an earlier release.

    python benchmarks/agreement.py RELEASE [DATA]

RELEASE is a folder that holds that release's package, and DATA one of real files. Against a release
before 2.0, this version gets the options that CHANGELOG.md lists for the earlier results. It prints
each case in which a flag differs, or an output by more than 1e-5, and then the totals. Points whose
kind of surface has changed are counted apart. This shows what has changed, not what is right.
"""

import inspect
import json
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import sfcflux

ROOT = Path(__file__).resolve().parents[1]
NAMES = json.loads((ROOT / "tests" / "release" / "public_surface.json").read_text("utf-8"))
METHODS, ROUGHNESS = NAMES["Methods (method)"], NAMES["Roughness schemes (roughness)"]
STABLE, UNSTABLE = NAMES["Stable functions (functions)"], NAMES["Unstable functions (unstable)"]
ALOFT = {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1e-4}
ALGORITHMS = next(names for title, names in NAMES.items() if title.startswith("Algorithms"))
#: These bits change no value: 1.0 lacks the first, and naming land's roughness clears the second.
IGNORED_FLAGS = 4096 | 128
TOLERANCE, SIZE = 1e-5, 20_000
SURFACE, VOID = "with another surface", "with no result and another flag"

Options = dict[str, Any]
Values = dict[str, np.ndarray]


class Case(NamedTuple):
    """A call of the accessor."""

    label: str
    ds: xr.Dataset
    options: Options
    call: str = "fluxes"
    arguments: Options = {"outputs": "all"}  # noqa: RUF012


def columns() -> xr.Dataset:
    """Return seeded columns over water, ice and land, with calms, gaps and absurd values."""
    rng = np.random.default_rng(0)
    uniform = partial(rng.uniform, size=SIZE)
    skin, wind = uniform(245, 300), np.exp(uniform(np.log(0.05), np.log(35))) * (uniform() > 0.01)
    air, angle = skin + uniform(-15, 15) * uniform() ** 2, uniform(0, 2 * np.pi)
    fields = {
        "m s-1": {
            "eastward_wind": wind * np.cos(angle),
            "northward_wind": wind * np.sin(angle),
            "friction_velocity": 0.04 * wind,
        },
        "K": {
            "air_temperature": air,
            "dew_point": air - uniform(0, 8),
            "surface_temperature": skin,
        },
        "Pa": {"surface_pressure": uniform(8e4, 1.04e5)},
        "W m-2": {"sensible_heat_flux": uniform(-40, 150), "latent_heat_flux": uniform(-10, 200)},
        "1": {
            "sea_ice_fraction": uniform(-0.5, 1.5).clip(0, 1),
            "land_fraction": uniform(-3, 2).clip(0, 1),
            "surface_wetness": uniform(),
        },
    }
    ds = xr.Dataset({n: ("x", v, {"units": u}) for u, f in fields.items() for n, v in f.items()})
    for variable in ds.data_vars.values():
        variable[rng.integers(SIZE, size=20)] = np.repeat([np.nan, -9999], 10)
    return ds


def choices() -> Iterator[dict[str, object]]:
    yield from ({"method": name, **ALOFT} for name in METHODS)
    for method in ("iterative", "universal", "from_fluxes"):
        yield from ({"method": method, "functions": name} for name in STABLE)
    yield from ({"unstable": name} for name in UNSTABLE)
    yield from ({"roughness": name} for name in ROUGHNESS)
    yield {"gustiness": False}
    yield from ({"algorithm": name} for name in ALGORITHMS)
    yield from ({"tile": name} for name in ("ice", "water", "mean"))


def seeded() -> Iterator[Case]:
    ds, canopy = columns(), sfcflux.Canopy(height=1.5)
    more = [{"surface": name} for name in NAMES["surfaces"]] + [
        {"roughness": canopy},
        {"roughness": canopy, "method": "li2010"},
        {"roughness": canopy, "method": "from_fluxes"},
        {"roughness": "luepkes2015", "surface": "sea_ice", "method": "louis1982"},
        {"method": sfcflux.Nielsen(route=2)},
        {"method": sfcflux.Universal(gamma=3)},
        {"gustiness": sfcflux.Gustiness(coefficient=1.2, mixed_layer_height=600)},
        {"z0": 1e-3, "z0h": 1e-4, "displacement": 0.5, "humidity_height": 3},
    ]
    for heights in ({"height": 10}, {"wind_height": 10, "temperature_height": 2}):
        for options in (*choices(), *more):
            yield Case("seeded", ds, heights | options)
        for tile in ("ice", "water", "mean"):
            given = {"tile": tile, "ice_temperature": 258.0}  # so that nothing is unmixed
            for options in (each for each in choices() if each.keys() & {"roughness", "algorithm"}):
                yield Case("tiles", ds, heights | options | given)
        for method in ("iterative", "li2010", "from_fluxes"):
            given = {"method": method, **heights}
            for law in ({}, {"through": (9.0, 60)}, {"law": "power", "exponent": "local"}):
                yield Case("profiles", ds, given, "profile", {"at": [2, 80], **law})
            yield Case("boundary layer", ds, given | ALOFT, "boundary_layer", {})
        yield Case("compare", ds, heights, "compare", {"schemes": ["iterative:bd"]})
    pairs = {"wind_speed": ("friction_velocity", 1.0), "height": (2, 10), "ignore": ["dew_point"]}
    pairs["air_temperature"] = ("surface_temperature", "air_temperature")
    yield Case("two levels", ds, pairs)


def real(folder: Path) -> Iterator[Case]:
    """Try each file with each choice; one that lacks an input is refused by both alike."""
    for path in sorted(p for p in folder.glob("*/*") if p.suffix != ".md"):
        ds = sfcflux.open_dataset(path)
        points = max((v.size for v in ds.data_vars.values()), default=0)
        longest = max(ds.sizes, key=ds.sizes.get)
        ds = ds.isel({longest: slice(None, None, 1 + points // SIZE)}).compute()
        needs = {"height": 2} if path.suffix == ".csv" and "promice" not in path.name else {}
        for options in (*choices(), {"levels": (137, 136)}):
            yield Case(path.name, ds, needs | options)


def _earlier_roughness(ds: xr.Dataset, options: Options) -> Options:
    """Return the options that give the roughness of release 1.1."""
    from sfcflux.planning import Call, parse_options  # the other process may not have these
    from sfcflux.schemes.roughness import SCHEMES
    from sfcflux.schemes.surfaces import COVERS

    plan, chosen = Call.on(ds, parse_options(options)).plan, options.get("roughness")
    surface, algorithm = plan.model.surface, plan.model.algorithm
    if isinstance(chosen, sfcflux.Canopy):
        named = {"land": replace(chosen, z0=chosen.height / 25)}
    elif chosen:
        named = dict.fromkeys([surface.cover] if surface else SCHEMES[chosen].covers, chosen)
    else:
        named = {}
    own = {name: plan.fields[name].source for name in ("z0", "z0h") if name in plan.fields}
    if "z0" in own and "z0" not in options:
        return {"roughness": named} if named or algorithm or "tile" in options else own
    kinds = {surface.cover: surface} if surface else COVERS
    covers = kinds.keys() - {"ocean", *(algorithm.roughness if algorithm else ())}
    schemes = {cover: kinds[cover].roughness for cover in covers} | named
    land = schemes.get("land")
    has_law = "z0h" in own or land is None or (land in SCHEMES and SCHEMES[land].z0h)
    return {"roughness": schemes, "kb_inverse": None if has_law else {"land": "zilitinkevich1995"}}


def as_before(ds: xr.Dataset, options: Options) -> Options:
    """Return the options with those that the changelog lists for the results of release 1.1."""
    if "levels" in options or isinstance(options.get("height"), tuple):
        return options
    earlier = {"tile": "cell", "ignore": ["snow_fraction"]}
    earlier |= {} if "algorithm" in options else {"skin": False}
    with suppress(sfcflux.InputError):  # the call is then refused too
        return earlier | options | _earlier_roughness(ds, options)
    return options


def _values(case: Case, options: Options) -> Values | None:
    """Return the results of a case, with the kind of each point. None stands for a refusal."""
    try:
        result = getattr(case.ds.sfcflux, case.call)(**case.arguments, **options)
    except sfcflux.InputError:
        return None
    with suppress(sfcflux.InputError):
        kinds = case.ds.sfcflux.fluxes(outputs=["surface_type"], **options).surface_type
        result["surface_type"] = kinds.broadcast_like(result.flag).transpose(*result.flag.dims)
    return {name: variable.values for name, variable in result.items()}


def results(
    data: str, *, earlier_defaults: bool = False
) -> Iterator[tuple[str, Options, Values | None]]:
    for case in (*seeded(), *(real(Path(data)) if data else ())):
        options = as_before(case.ds, case.options) if earlier_defaults else case.options
        yield case.label, case.options, _values(case, options)
    rib = [-np.inf, *np.linspace(-3, 3, 601), np.inf, np.nan]
    for method in (name for name in METHODS if name not in ("from_fluxes", "zilitinkevich2007")):
        curves = sfcflux.similarity(rib, height=10, z0=1e-3, method=method)
        yield (
            "curves",
            {"method": method},
            {name: variable.values for name, variable in curves.items()},
        )


def differing(name: str, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    if name == "flag":
        return (old ^ new) & ~IGNORED_FLAGS != 0
    # A value that is a difference of larger ones is held to their rounding error.
    floor = 1e-9 * np.median(np.abs(old[np.isfinite(old)])) if np.isfinite(old).any() else 0
    return ~np.isclose(new, old, rtol=TOLERANCE, atol=floor, equal_nan=True)


def differences(old: Values, new: Values) -> dict[str, np.ndarray]:
    """Return where each output differs; and where the surface does, which explains all else."""
    masks = {name: differing(name, old[name], new[name]) for name in old}
    void = np.isnan(next(iter(old.values()))) & np.isnan(next(iter(new.values())))
    other_surface = masks.pop("surface_type", np.zeros_like(void))
    masks = {name: mask & ~other_surface for name, mask in masks.items()}
    return masks | {
        SURFACE: other_surface,
        VOID: masks["flag"] & void,
        "flag": masks["flag"] & ~void,
    }


def main(release: str, data: str = "") -> None:
    totals: defaultdict[str, Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, __file__, "--print", data]
        environment = os.environ | {"PYTHONPATH": str(Path(release).resolve())}
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE
        ) as other:
            for label, options, new in results(data, earlier_defaults=pickle.load(other.stdout)):
                old = pickle.load(other.stdout)
                if old is None or new is None:
                    if old is not None:  # the reverse is only a choice that has been added
                        print(f"{label} {options}: refused now only")
                    continue
                masks = differences(old, new)
                apart = {name: int(masks.pop(name).sum()) for name in (SURFACE, VOID)}
                changed = int(np.any(list(masks.values()), axis=0).sum())
                totals[label].update(cases=1, points=old["flag"].size, **apart, other=changed)
                if changed:
                    counts = {name: int(mask.sum()) for name, mask in masks.items() if mask.any()}
                    print(f"{label} {options}: {counts}", flush=True)
    for label, counts in (*totals.items(), ("In all", sum(totals.values(), Counter()))):
        print(f"{label}: " + ", ".join(f"{name} {n:,}" for name, n in counts.items() if n))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "--print":
        known = inspect.signature(xr.Dataset().sfcflux.fluxes).parameters
        pickle.dump("kb_inverse" not in known, sys.stdout.buffer)  # which came with the defaults
        for *_, values in results(sys.argv[2]):
            pickle.dump(values, sys.stdout.buffer)
    else:
        main(*sys.argv[1:2], *(str(Path(data).resolve()) for data in sys.argv[2:]))
