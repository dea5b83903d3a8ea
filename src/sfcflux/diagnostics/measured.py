"""A Dataset's inputs as variables of their own: in SI units, and NaN where they are implausible."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core import flags
from sfcflux.core.model import Model
from sfcflux.core.prepare import prepare
from sfcflux.core.reading import Inputs
from sfcflux.diagnostics.fluxes import all_assumptions
from sfcflux.errors import InputError, warn
from sfcflux.formulas.sphere import wind_component
from sfcflux.formulas.surface_layer import wind_speed
from sfcflux.inputs import INPUTS, Discovery, Field, Survey
from sfcflux.inputs.definitions import QUANTITIES
from sfcflux.planning import Call, make_plan
from sfcflux.planning.search import WIND_BEARINGS, WINDS
from sfcflux.results import blocks
from sfcflux.results.execution import execute
from sfcflux.results.outputs import Output

DIFFERENCE = Output(
    "temperature_difference",
    "K",
    "air temperature less surface temperature",
    more={"units_metadata": "temperature: difference"},
)
#: What the prepared state holds, in whatever form it was measured.
_OF_THE_STATE = (DIFFERENCE.name, "air_temperature", "surface_temperature", "specific_humidity")


def measured(call: Call, name: str) -> xr.DataArray:
    """Return an input by its keyword, or the temperature difference."""
    if name == DIFFERENCE.name:
        return _from_state(call, DIFFERENCE)
    record = INPUTS[name]
    words = record.description.partition(";")[0]
    output = Output(name, record.units, words[0].lower() + words[1:])
    fields = _fields(call, name)
    if name not in fields and name in _OF_THE_STATE:
        return _from_state(call, output)
    if not fields:
        raise InputError(
            f"The Dataset has no {name} that sfcflux knows. Name its variable with `{name}=`."
        )
    return _read(call.ds, name, fields).assign_attrs(output.attrs)


def at_one_level(survey: Survey, want: Collection[str], without: Collection[str] = ()) -> Discovery:
    """Return those of some quantities that are there, whatever else the call needs."""
    survey = survey.at_one_level()
    if without:
        given = {name: value for name, value in survey.request.given.items() if name not in without}
        ignore = [*survey.inventory().ignored, *without]
        survey = Survey(survey.ds, replace(survey.request, given=given, ignore=ignore))
    found = survey.find(want=want)
    for sentence in found.notes.warnings:
        warn(sentence)
    return found


def _fields(call: Call, name: str) -> dict[str, Field]:
    """Return the inputs that give one: those that the fluxes use, or else the best there is."""
    directed = name in WINDS[1:]
    with suppress(InputError):  # the Dataset need not have all that the fluxes take
        plan = make_plan(call.survey, call.options, directed=True) if directed else call.plan
        if fields := _giving(name, plan.found):
            return fields
    quantity = "wind" if name in WINDS else INPUTS[name].quantity
    if quantity not in QUANTITIES:  # a height
        return _giving(name, call.plan.found)
    others = [] if name in WINDS else QUANTITIES[quantity].alternatives
    # What has no keyword, such as an amount of snow, is only a way to the input that has one. To
    # ignore the input that bears the quantity's name would be to ignore them all.
    rivals = (each for names in others if name not in names for each in names)
    without = [each for each in rivals if each in INPUTS and each != quantity]
    want = [quantity, *["wind_direction"] * directed]
    with suppress(InputError):
        return _giving(name, at_one_level(call.survey, want, without))
    # The search insists on a sensor's height, on which its values do not depend.
    anywhere = call if "height" in call.options else call.but(height=10.0)
    return _giving(name, at_one_level(anywhere.survey, want, without))


def _giving(name: str, found: Discovery) -> dict[str, Field]:
    fields = found.fields
    if name in WINDS[1:] and found.grid_axes and "wind_direction" not in fields:
        raise InputError(
            f"The wind lies along the axes of a grid whose angle to north is not known, so there "
            f"is no {name}. Take wind_speed, or the Dataset's own variables."
        )
    choices: list[tuple[str, ...]] = [(name,)]
    if name in WINDS:
        choices += [(*WIND_BEARINGS,), WINDS[:2]]
    taken = next((names for names in choices if fields.keys() >= set(names)), ())
    if name == "height" and "wind_height" in fields:
        raise InputError("Each sensor has its own height. Take wind_height or temperature_height.")
    return {each: fields[each] for each in taken}


def _taken(inputs: Inputs, names: Sequence[str]) -> Mapping[str, Any]:
    """Return inputs as they are, or those of the wind from its other form."""
    values = {name: inputs.take(name)[0] for name in inputs.readings}
    speed, direction = inputs["wind_speed"], inputs["wind_direction"]
    for name, towards in WIND_BEARINGS.items():
        values.setdefault(name, wind_component(speed, direction, towards))
    values.setdefault("wind_speed", wind_speed(*(values[name] for name in WIND_BEARINGS)))
    return {name: values[name] for name in names}


def _from_state(call: Call, output: Output) -> xr.DataArray:
    # The state is that before any solution, so a skin that is to be solved for has no place in it.
    options = call.options if "skin" in call.options else call.options.but(skin=False)
    plan = make_plan(call.survey, options, may_split=False)
    lacks_surface = plan.model.two_levels and output.name == "surface_temperature"
    if lacks_surface or (plan.model.method.known_fluxes and output.name != "specific_humidity"):
        raise InputError(f"These options read no {output.name}. Pass it, or leave them out.")
    function = partial(_of_state, model=plan.model, name=output.name)
    result = execute(call.ds, plan, function, [output], muted=all_assumptions(plan), double=True)
    return result[output.name].assign_attrs(output.attrs)


def _of_state(inputs: Inputs, model: Model, name: str) -> Mapping[str, Any]:
    state = prepare(inputs, model)
    air, surface = state.air.temperature, state.base.temperature
    values = {
        DIFFERENCE.name: air - surface,
        "air_temperature": air,
        "surface_temperature": surface,
        "specific_humidity": np.where(state.air.humidity_known, state.air.humidity, np.nan),
    }
    return flags.where_valid({name: values[name]}, state.flag)


def screened(ds: xr.Dataset, name: str, found: Field) -> xr.DataArray:
    """Return one input that has been found."""
    return _read(ds, name, {name: found})


def _read(ds: xr.Dataset, name: str, fields: Mapping[str, Field]) -> xr.DataArray:
    by_components = name == "wind_direction" and name not in fields
    names = [*WIND_BEARINGS] if by_components else [name]
    found = blocks.run(partial(_taken, names=names), fields, dict.fromkeys(names, float), ds)
    if by_components:
        east, north = found.values()
        found[name] = xr.ufuncs.degrees(xr.ufuncs.arctan2(-east, -north)).where(
            (east != 0) | (north != 0)
        )
    if name == "wind_direction":
        return found[name] % 360 % 360  # twice, since -1e-20 % 360 is 360
    return found[name]
