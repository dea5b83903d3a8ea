"""The report of what a call would use and assume."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from sfcflux.cf import time_dims
from sfcflux.constants import STANDARD_PRESSURE
from sfcflux.core.state import ICE, OCEAN
from sfcflux.diagnostics.masks import covers_met, surface_type
from sfcflux.errors import InputError
from sfcflux.inputs import InputReport, Survey, describe
from sfcflux.inputs.times import read
from sfcflux.messages import Spelling
from sfcflux.planning import Call, Plan
from sfcflux.planning.options import given_keywords, parse_options, request_of
from sfcflux.planning.plan import ON_LAND
from sfcflux.planning.search import PRESSURES, quantities
from sfcflux.results.available import output_names
from sfcflux.results.blocks import check_numbers, is_lazy
from sfcflux.schemes.roughness import LENGTHS


def _assumed(plan: Plan) -> dict[str, str]:
    """Return the rows of the inputs that a default or a scheme stands in for."""
    rows = {}
    if plan.has_air and not any(name in plan.fields for name in PRESSURES):
        rows["surface_pressure"] = f"{STANDARD_PRESSURE:g} Pa"
    for which, name in enumerate(LENGTHS):
        used = dict.fromkeys(scheme.origins[which] for scheme in plan.roughness.values())
        if used and name not in plan.fields:
            rows[name] = ", ".join(used)
    return rows


def _narrow_covers(call: Call) -> None:
    """Look at the values for the covers that occur. In lazy data, one time shows the land."""
    ds, plan = call.ds, call.plan
    if len(plan.covers) == 1:
        return
    if not is_lazy(plan.fields):
        plan.keep_covers(covers_met(ds, plan.model, plan.fields))
    elif plan.model.cover.land_can_be and not plan.guess:
        types = surface_type(call, "land")
        first = read(types.isel(dict.fromkeys(time_dims(ds), slice(1)), missing_dims="ignore"))
        if first.isin([OCEAN, ICE]).all():
            plan.covers -= ON_LAND


def inputs(
    ds: xr.Dataset, keywords: Mapping[str, Any], spell: Spelling = str, *, look: bool = True
) -> InputReport:
    """Return the report. A fault, be it in the options, becomes a line of it.

    Unless it may `look` at the masks, it also tells what would be assumed for absent covers.
    """
    survey, need, plan, problems = Survey(ds), None, None, []
    try:
        survey = Survey(ds, request_of(given_keywords(keywords, takes_outputs=True)))
        call = Call(survey, parse_options(keywords, takes_outputs=True))
        if call.options.lists_tiles:
            call = call.for_tile(call.options.leading_tile)
        need, _ = quantities(call.options)
        plan = call.plan
        if "obukhov_length" in plan.fields:
            need, _ = quantities(call.options, known_length=True)
        check_numbers(plan.fields)
        if look:
            _narrow_covers(call)
        output_names(call.options.outputs, [plan])
    except InputError as error:
        problems = error.message.marked.splitlines()
    if plan is None:
        return describe(survey, need=need, problems=problems, spell=spell)
    return describe(
        survey,
        assumed=_assumed(plan),
        notes=plan.assumptions,
        need=need,
        problems=problems,
        in_use=plan.fields,
        irrelevant=plan.notes.keys() - plan.assumptions,
        spell=spell,
    )
