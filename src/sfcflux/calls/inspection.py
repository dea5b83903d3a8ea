"""The report of what a call would use and assume."""

import xarray as xr

from sfcflux.calls.blocks import check_numbers
from sfcflux.calls.fluxes import output_names
from sfcflux.calls.options import Options, request, stated
from sfcflux.calls.plan import PRESSURES, Plan, make_plan, quantities
from sfcflux.constants import STANDARD_PRESSURE
from sfcflux.errors import InputError
from sfcflux.inputs import InputReport, Request, describe
from sfcflux.schemes.methods.registry import find_method
from sfcflux.schemes.roughness import LENGTHS


def _assumed(plan: Plan) -> dict[str, str]:
    """Return the rows of the inputs that a default or a scheme stands in for."""
    rows = {}
    if plan.has_air and not any(name in plan.fields for name in PRESSURES):
        rows["surface_pressure"] = f"{STANDARD_PRESSURE:g} Pa"
    for which, name in enumerate(LENGTHS):
        used = dict.fromkeys(scheme.origins[which] for scheme in plan.model.roughness.values())
        if used and name not in plan.fields:
            rows[name] = ", ".join(used)
    return rows


def inputs(ds: xr.Dataset, options: Options) -> InputReport:
    """Return the report. A fault, be it in the options, becomes a line of it."""
    asked, need, assumed, notes, problems = Request(), None, {}, [], []
    try:
        options = stated(options, outputs=True)
        asked = request(options)
        need, _ = quantities(options, find_method(options.get("method")))
        plan = make_plan(ds, options)
        if "obukhov_length" in plan.fields:
            need, _ = quantities(options, plan.model.method, known_length=True)
        assumed, notes = _assumed(plan), plan.assumptions
        check_numbers(plan.fields)
        output_names(options.get("outputs"), [plan])
    except InputError as error:
        problems = str(error).splitlines()
    return describe(ds, asked, assumed=assumed, notes=notes, need=need, problems=problems)
