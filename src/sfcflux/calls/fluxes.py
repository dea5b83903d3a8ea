"""The calls that return fluxes and stability: for one scheme, or for several side by side."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from sfcflux.calls.execution import execute
from sfcflux.calls.options import Options, stated
from sfcflux.calls.outputs import DEFAULT, DIRECTED, FLUXES, OF_THE_SURFACE
from sfcflux.calls.plan import Plan, make_plan
from sfcflux.calls.provenance import labelled, provenance
from sfcflux.core.flow import fill_fluxes
from sfcflux.errors import InputError, unknown_name


def _listed(value: object) -> list[Any]:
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
    names = _listed(outputs)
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


def fluxes(ds: xr.Dataset, options: Options, *, muted: Collection[str] = ()) -> xr.Dataset:
    """Return the outputs that the options ask for."""
    plan = make_plan(ds, options)
    names = output_names(options.get("outputs"), [plan])
    function = partial(fill_fluxes, model=plan.model)
    result = execute(ds, plan, function, [FLUXES[name] for name in names], muted=muted)
    return labelled(result, FLUXES, plan.provenance())


def single(ds: xr.Dataset, name: str, options: Options) -> xr.DataArray:
    """Return one output, exactly as it is among the default ones."""
    return fluxes(ds, {**options, "outputs": [name]})[name].assign_attrs(ancillary_variables="flag")


def _schemes(schemes: object) -> dict[Any, dict[str, Any]]:
    """Return the options of each scheme, by its label."""
    usage = (
        "compare() takes a list such as ['iterative:gryanik2020', 'louis1982'], or a dict such as "
        "{'rough': {'z0': 0.01}, 'smooth': {'z0': 1e-4}}"
    )
    items = _listed(schemes)
    if not isinstance(schemes, Mapping):
        if not all(isinstance(item, str) for item in items) or len(set(items)) < len(items):
            raise InputError(f"{usage}; a list holds distinct texts. Got {schemes!r}.")
        schemes = {item: item for item in items}
    if not items:
        raise InputError(f"{usage}; got none.")
    parsed = {}
    for label, scheme in schemes.items():
        if isinstance(scheme, str):
            scheme = dict(zip(("method", "functions"), scheme.split(":", 1), strict=False))
        if not isinstance(scheme, Mapping):
            raise InputError(f"{usage}; {label!r} is a {type(scheme).__name__}.")
        parsed[label] = stated(scheme)
    return parsed


def compare(ds: xr.Dataset, schemes: object, options: Options) -> xr.Dataset:
    """Return the outputs of each scheme, all from the one-level state, along the dim `scheme`."""
    plans = {label: make_plan(ds, {**options, **own}) for label, own in _schemes(schemes).items()}
    names = output_names(options.get("outputs"), list(plans.values()))
    parts, muted = [], set[str]()
    for plan in plans.values():
        function = partial(fill_fluxes, model=replace(plan.model, one_level=True))
        parts.append(execute(ds, plan, function, [FLUXES[name] for name in names], muted=muted))
        muted |= {*plan.warnings, *plan.possible_warnings}
    if any("scheme" in part.coords or "scheme" in part.dims for part in parts):
        raise InputError("The inputs have a coordinate named 'scheme'. Rename it first.")
    if len({frozenset(part.sizes.items()) for part in parts}) > 1:
        parts = list(xr.broadcast(*parts))
    shared = set.intersection(*(set(part.coords) for part in parts))
    parts = [part.drop_vars(set(part.coords) - shared) for part in parts]
    result = xr.concat(
        parts, "scheme", data_vars="all", coords="minimal", compat="override", join="exact"
    )
    result = result.assign_coords(scheme=("scheme", list(plans), {"long_name": "scheme"}))

    each = {label: plan.provenance(one_level=True) for label, plan in plans.items()}
    made = provenance(
        method=", ".join(attrs["sfcflux_method"] for attrs in each.values()),
        functions=", ".join(attrs["sfcflux_functions"] for attrs in each.values()),
        settings={"schemes": {n: json.loads(a["sfcflux_settings"]) for n, a in each.items()}},
        references=(attrs["references"] for attrs in each.values()),
    )
    return labelled(result, FLUXES, made)
