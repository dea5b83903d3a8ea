"""The call that returns the fluxes of several schemes, side by side."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from sfcflux.core import flow
from sfcflux.diagnostics.fluxes import all_assumptions
from sfcflux.errors import InputError, warn
from sfcflux.parameters import key_of
from sfcflux.planning import Call, Plan
from sfcflux.planning.options import DIRECTED, given_keywords, listed
from sfcflux.planning.review import SURFACE_ADVICE
from sfcflux.results.available import output_names, output_table
from sfcflux.results.execution import execute
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import by_variable, plan_provenance, provenance
from sfcflux.results.tiles import for_each_tile, side_by_side
from sfcflux.schemes.algorithms import ALGORITHMS
from sfcflux.schemes.function_sets import STABLE_SETS
from sfcflux.schemes.methods.registry import METHODS, meant_for_another

_USAGE = (
    "compare() takes a list such as ['iterative:gryanik2020', 'louis1982'], or a dict such as "
    "{'rough': {'z0': 0.01}, 'smooth': {'z0': 1e-4}}"
)


def _parsed(text: str) -> dict[str, str]:
    """Return the options of "method", "method:functions", "functions" or "algorithm"."""
    if key_of(text, ALGORITHMS):
        return {"algorithm": text}
    if key_of(text, STABLE_SETS) and not key_of(text, METHODS):
        return {"functions": text}
    scheme = dict(zip(("method", "functions"), text.split(":", 1), strict=False))
    for option, name in scheme.items():
        if meant := meant_for_another(option, name):
            other, key, fact = meant
            if other in ("method", "functions", "algorithm"):
                raise InputError(f"{fact} Write {key!r} in place of {text!r}.")
            example = {key: {other: key}}
            raise InputError(f"{fact} Give the schemes as a dict, such as {example}.")
    return scheme


def scheme_options(schemes: object) -> dict[Any, dict[str, Any]]:
    """Return the options of each scheme, by its label."""
    items = listed(schemes)
    if not isinstance(schemes, Mapping):
        if not all(isinstance(item, str) for item in items) or len(set(items)) < len(items):
            raise InputError(f"{_USAGE}; a list holds distinct texts. Got {schemes!r}.")
        schemes = {item: item for item in items}
    if not items:
        raise InputError(f"{_USAGE}; got none.")
    parsed = {}
    for label, given in schemes.items():
        scheme = _parsed(given) if isinstance(given, str) else given
        if not isinstance(scheme, Mapping):
            raise InputError(f"{_USAGE}; {label!r} is a {type(scheme).__name__}.")
        parsed[label] = given_keywords(scheme)
    return parsed


def _provenance(plans: Mapping[Any, Plan], names: Sequence[str]) -> dict[str, str]:
    each = {
        label: plan_provenance(plan, names, one_level=plan.model.one_level)
        for label, plan in plans.items()
    }
    return provenance(
        method=", ".join(attrs["sfcflux_method"] for attrs in each.values()),
        functions=", ".join(attrs["sfcflux_functions"] for attrs in each.values()),
        settings={"schemes": {n: json.loads(a["sfcflux_settings"]) for n, a in each.items()}},
        references=(attrs["references"] for attrs in each.values()),
    )


@for_each_tile
def compare(
    call: Call,
    schemes: Mapping[Any, Mapping[str, Any]],
    *,
    outputs: Sequence[str] | None = None,
    quiet: bool = False,
    sources: list[str] | None = None,
) -> xr.Dataset:
    """Return the outputs of each scheme, all from the one-level state, along the dim `scheme`.

    `schemes` are the keywords of each. An algorithm gets the column as measured, since that is part
    of it. If `quiet`, no assumption warns. `outputs` and `sources` are as for `fluxes`.
    """
    ds, plans = call.ds, {label: call.but(**own).plan for label, own in schemes.items()}
    names = output_names(outputs or call.options.outputs, list(plans.values()))
    axes = {plan.found.grid_axes for plan in plans.values()}
    if len(axes) > 1 and set(names) & set(DIRECTED):
        raise InputError(
            "Some schemes give 'taux' and 'tauy' along the grid's axes, and others towards east "
            "and north. Compare 'tau', or give all schemes the same wind."
        )
    guesses = {label: plan.guess for label, plan in plans.items() if plan.guess}
    if len(set(guesses.values())) > 1 and not quiet:
        each = (f"{label!r} {kind.name}" for label, kind in guesses.items())
        warn(
            "Nothing tells what the surface is, so each scheme takes its own: "
            f"{', '.join(each)}. {SURFACE_ADVICE}"
        )
    parts, muted = [], set[str]()
    for plan in plans.values():
        plan.model = replace(plan.model, one_level=plan.model.algorithm is None)
        muted |= all_assumptions(plan) if quiet else set()
        function = partial(flow.fluxes, model=plan.model, names=names)
        records = [FLUXES[name] for name in names]
        parts.append(execute(ds, plan, function, records, muted=muted, sources=sources))
        muted |= {*plan.warnings}
    result = side_by_side(dict(zip(plans, parts, strict=True)), "scheme")
    made = by_variable(names, partial(_provenance, plans))
    return labelled(result, ds, output_table([*plans.values()]), *made)
