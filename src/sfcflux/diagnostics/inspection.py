"""The report of what a call would use and assume."""

from collections.abc import Mapping

import xarray as xr

from sfcflux.cf import time_dims
from sfcflux.constants import STANDARD_PRESSURE
from sfcflux.core.state import ICE, OCEAN
from sfcflux.diagnostics.masks import covers_met, surface_type
from sfcflux.errors import InputError
from sfcflux.inputs import Field, InputReport, Request, describe
from sfcflux.inputs.times import read
from sfcflux.planning import PRESSURES, Plan, make_plan, quantities
from sfcflux.planning.options import OneOf, Options, request, stated
from sfcflux.planning.plan import ON_LAND
from sfcflux.results.available import output_names
from sfcflux.results.blocks import check_numbers, is_lazy
from sfcflux.results.tiles import listed_tiles
from sfcflux.schemes.methods.registry import find_method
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


def _narrow_covers(ds: xr.Dataset, plan: Plan) -> None:
    """Look at the values for the covers that occur. In lazy data, one time shows the land."""
    if len(plan.covers) == 1:
        return
    if not is_lazy(plan.fields):
        plan.keep_covers(covers_met(ds, plan.model, plan.fields))
    elif plan.model.cover.land_can_be and not plan.guess:
        types = surface_type(ds, "land", plan.options)
        first = read(types.isel(dict.fromkeys(time_dims(ds), slice(1)), missing_dims="ignore"))
        if first.isin([OCEAN, ICE]).all():
            plan.covers -= ON_LAND


def inputs(ds: xr.Dataset, options: Options) -> InputReport:
    """Return the report. A fault, be it in the options, becomes a line of it."""
    asked, need, assumed, notes, problems = Request(), None, {}, [], []
    in_use: Mapping[str, Field] = {}
    irrelevant: set[str] = set()
    try:
        options = stated(options, outputs=True)
        if not isinstance(options.get("tile", ""), str):  # the fullest of a list speaks for all
            names = listed_tiles(options["tile"])
            fullest = next(name for name in ("mean", "ice", "water", "cell") if name in names)
            options = {**options, "tile": OneOf(names, fullest)}
        asked = request(options)
        need, _ = quantities(options, find_method(options.get("method")))
        plan = make_plan(ds, options)
        if "obukhov_length" in plan.fields:
            need, _ = quantities(options, plan.model.method, known_length=True)
        assumed, notes, in_use = _assumed(plan), plan.assumptions, plan.fields
        check_numbers(plan.fields)
        _narrow_covers(ds, plan)
        assumed, notes = _assumed(plan), plan.assumptions
        irrelevant = plan.notes.keys() - notes
        output_names(options.get("outputs"), [plan])
    except InputError as error:
        problems = str(error).splitlines()
    return describe(
        ds,
        asked,
        assumed=assumed,
        notes=notes,
        need=need,
        problems=problems,
        in_use=in_use,
        irrelevant=irrelevant,
    )
