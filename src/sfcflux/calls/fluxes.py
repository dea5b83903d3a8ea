"""The calls that return fluxes and stability."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import xarray as xr

from sfcflux.calls.execution import execute
from sfcflux.calls.options import Options
from sfcflux.calls.outputs import ALONG_GRID, DEFAULT, DIRECTED, FLUXES, OF_THE_SURFACE, Output
from sfcflux.calls.plan import Plan, make_plan
from sfcflux.calls.provenance import CARRIED, plan_provenance
from sfcflux.calls.results import labelled
from sfcflux.core.flow import fill_fluxes
from sfcflux.core.screening import ICE_FROM_SKIN, LAND_ROUGHNESS
from sfcflux.errors import InputError, unknown_name


def listed(value: object) -> list[Any]:
    """Return the items of an option that may also be a single one."""
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]


def _obstacle(name: str, plan: Plan) -> str | None:
    """Return why a plan cannot give an output."""
    if name in DIRECTED and not {"eastward_wind", "eastward_stress"} & plan.fields.keys():
        return (
            f"{name!r} needs the wind's direction, but only its speed is in use. Pass "
            "eastward_wind= and northward_wind=."
        )
    if name in OF_THE_SURFACE and plan.model.two_levels:
        return f"Two levels tell nothing of the surface, so there is no {name!r}. Leave it out."
    return None


def output_names(outputs: object, plans: Sequence[Plan]) -> tuple[str, ...]:
    """Return the names that the option `outputs` stands for, which every plan can give."""
    if outputs is None:
        return tuple(DEFAULT)
    names = listed(outputs)
    if len(names) == 1 and isinstance(names[0], str) and names[0] == "all":
        return tuple(n for n in FLUXES if not any(_obstacle(n, plan) for plan in plans))
    if not names:
        raise InputError("outputs= is empty. Name some, such as outputs=['rib', 'shf'], or 'all'.")
    for name in names:
        if not isinstance(name, str) or name not in FLUXES:
            raise unknown_name("output", name, FLUXES)
        for plan in plans:
            if obstacle := _obstacle(name, plan):
                raise InputError(obstacle)
    return tuple(dict.fromkeys(map(str, names)))


def output_table(grid_axes: bool) -> Mapping[str, Output]:
    """Return the outputs' metadata, for a stress along east and north or along a grid's axes."""
    return FLUXES | ALONG_GRID if grid_axes else FLUXES


def by_variable(
    names: Sequence[str], made: Callable[[Sequence[str]], dict[str, str]]
) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Return the provenance of all the outputs together, and that of each."""
    kinds: dict[tuple[bool, bool], list[str]] = {}
    for name in names:
        kinds.setdefault((name in CARRIED, name in DIRECTED), []).append(name)
    own: dict[str, dict[str, str]] = {}
    for alike in kinds.values():
        own |= dict.fromkeys(alike, made(alike))
    return made(names), own


def fluxes(ds: xr.Dataset, options: Options, *, muted: Collection[str] | None = ()) -> xr.Dataset:
    """Return the outputs that the options ask for. With `muted` None, no assumption warns."""
    plan = make_plan(ds, options)
    names = output_names(options.get("outputs"), [plan])
    function = partial(fill_fluxes, model=plan.model)
    muted = all_assumptions(plan) if muted is None else muted
    result = execute(ds, plan, function, [FLUXES[name] for name in names], muted=muted)
    made = by_variable(names, partial(plan_provenance, plan))
    return labelled(result, ds, output_table(plan.found.grid_axes), *made)


def all_assumptions(plan: Plan) -> set[str]:
    """Return the warnings that tell of a plan's assumptions."""
    return {*plan.warnings, *plan.possible_warnings, LAND_ROUGHNESS, ICE_FROM_SKIN}


def single(ds: xr.Dataset, name: str, options: Options) -> xr.DataArray:
    """Return one output, exactly as it is among the default ones."""
    return fluxes(ds, {**options, "outputs": [name]})[name].assign_attrs(ancillary_variables="flag")
