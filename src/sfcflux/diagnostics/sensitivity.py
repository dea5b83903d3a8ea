"""The call that returns how much each output moves with a step in each input."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sfcflux.core import flow
from sfcflux.core.screening import BOUNDS
from sfcflux.diagnostics.arguments import check_not_crossed, in_units
from sfcflux.diagnostics.fluxes import all_assumptions
from sfcflux.errors import InputError, unknown_name, warn
from sfcflux.formulas import Values
from sfcflux.formulas.surface_layer import wind_speed
from sfcflux.formulas.thermodynamics import radiometric_temperature
from sfcflux.inputs import INPUTS, Field, Survey
from sfcflux.inputs.arguments import aligned_fields
from sfcflux.inputs.definitions import HEIGHTS
from sfcflux.inputs.pointwise import derived
from sfcflux.inputs.values import in_memory
from sfcflux.planning import Call, Plan
from sfcflux.planning.search import WIND_BEARINGS
from sfcflux.results.available import obstacle, output_names
from sfcflux.results.execution import execute, fields_in_use
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import FLUXES, Output
from sfcflux.results.provenance import by_variable, describe_field, plan_provenance
from sfcflux.results.tiles import for_each_tile

_DEFAULT_OUTPUTS = ("ustar", "tau", "shf", "lhf")
#: The part of a step by which an input is moved, so far that the solver's 1e-6 does not show.
_NUDGE = 0.01
#: The slopes on the two sides of a smooth curve differ by less than this factor.
_SMOOTH = 1.5
_LONGWAVE = ("upwelling_longwave", "downwelling_longwave", "emissivity")
_FRACTIONS = ("sea_ice_fraction", "land_fraction", "surface_wetness")


class _Nudged(NamedTuple):
    """All the inputs with one of them moved, and by how much in SI units."""

    fields: dict[str, Field]
    change: Field


def _steps(survey: Survey, plan: Plan, steps: Any) -> dict[str, Field]:
    if not isinstance(steps, Mapping) or not steps:
        raise InputError(
            "sensitivity() takes a dict of inputs and their steps in SI units, such as "
            f"{{'surface_temperature': 1.0, 'wind_speed': 0.5}}; got {steps!r}."
        )
    found = {}
    for name, step in steps.items():
        if name not in INPUTS:
            for role in (n for n, f in plan.fields.items() if f.source == name and n in INPUTS):
                raise InputError(
                    f"A step is named after its input, not its variable: write {role!r} in place "
                    f"of {name!r}."
                )
            raise unknown_name("input", name, INPUTS, most=80)
        field = survey.argument(f"The step of {name}", step, INPUTS[name].units)
        found[name] = replace(field, offset=0.0)  # a step in °C is one in K
        _review_step(name, found[name])
    return found


def _review_step(name: str, step: Field) -> None:
    """Warn of a step, if its values are at hand, that no input could take."""
    lowest, highest = BOUNDS[HEIGHTS[0] if name == "height" else name][:2]
    raw = in_memory(step.data) if isinstance(step.data, xr.DataArray) else np.array([step.data])
    sizes = np.empty(0) if raw is None else abs(step.reading().to_si(raw))
    if (beyond := sizes[sizes > highest - lowest]).size:
        units = INPUTS[name].units
        read = "as a fraction, so that 5 % is 0.05" if units == "1" else f"in {units}"
        warn(
            f"A step of {beyond.max():g} in {name} is more than that input's whole range. It is "
            f"read {read}."
        )


def _change(name: str, side: int, value: Values, step: Values) -> Values:
    """Return a small change that keeps an input within its bounds, or else 0."""
    lowest, highest = (0, 1) if name in _FRACTIONS else BOUNDS[name][:2]
    size = _NUDGE * abs(step)
    if 0 < lowest < 1e-9 or name in ("wind_speed", "friction_velocity", "stress"):
        size = np.where(value > 0, np.minimum(size, _NUDGE * value), size)
    moved = value + side * size
    return np.where((moved >= lowest) & (moved <= highest), side * size, 0.0)


def _scaled(component: Values, speed: Values, change: Values) -> Values:
    """Return a component of a wind whose speed has changed. A calm may take any direction."""
    return component + change * np.where(speed == 0, 0.5**0.5, component / speed)


def _nudged(fields: Mapping[str, Field], name: str, step: Field, side: int) -> _Nudged:
    """Return the inputs with `name` moved a little, up for `side` 1 and down for -1."""
    fields = dict(fields)

    def like(model: Field, formula: Any, *parts: Field) -> Field:
        made = derived(formula, *parts, source=model.source, units=model.units)
        return replace(made, form=model.form, optional=model.optional)

    if name == "surface_temperature" and _LONGWAVE[0] in fields:
        parts = [fields.pop(key) for key in _LONGWAVE]
        fields[name] = like(parts[0], radiometric_temperature, *parts)
    if name == "wind_speed" and name not in fields and "eastward_wind" in fields:
        speed = like(step, wind_speed, *(fields[key] for key in WIND_BEARINGS))
        change = like(step, partial(_change, name, side), speed, step)
        for key in WIND_BEARINGS:
            fields[key] = like(fields[key], _scaled, fields[key], speed, change)
        return _Nudged(fields, change)

    moved = [key for key in (HEIGHTS if name == "height" else [name]) if key in fields]
    if not moved:
        in_use = ", ".join(key for key in fields if key in INPUTS)
        raise InputError(
            f"{name} is not among the inputs in use, which are {in_use}. Step one of those, or "
            f"pass {name}= as well."
        )
    change = like(step, partial(_change, moved[0], side), fields[moved[0]], step)
    if name in HEIGHTS:  # a sensor without a height of its own would move along
        for above, below in pairwise(HEIGHTS):
            fields.setdefault(below, fields[above])
    for key in moved:
        fields[key] = like(fields[key], np.add, fields[key], change)
    return _Nudged(fields, change)


def _effect(
    value: Values, above: Values, up: Values, below: Values, down: Values, step: Values
) -> Values:
    """Return the derivative times the step: centred, or one-sided at a bound or beside a jump."""
    with np.errstate(all="ignore"):
        first, second = (above - value) / up, (below - value) / down
        gentler = np.where(np.isnan(second) | (abs(first) < abs(second)), first, second)
        ratio = first / second
        smooth = (ratio < _SMOOTH) & (ratio > 1 / _SMOOTH)
        slope = np.where(smooth, (above - below) / (up - down), gentler)
        # Nothing moved without a step, or where the input has a gap that the point does without.
        slope = np.where((up == 0) & (down == 0), 0.0, slope)
        return np.where(np.isfinite(value), slope * step, np.nan)


@for_each_tile
def sensitivity(call: Call, steps: Any) -> xr.Dataset:
    """Return each output's derivative times each step, and their root sum of squares."""
    ds, plan = call.ds, call.plan
    sizes = _steps(call.survey, plan, steps)
    if plan.model.two_levels:
        raise InputError(
            "sensitivity() works from one level and the surface. For two levels, change an input "
            "yourself, and call fluxes() again."
        )
    usual = [name for name in _DEFAULT_OUTPUTS if not obstacle(plan, name)]
    asked = usual if call.options.outputs is None else call.options.outputs
    # The flag, and a tile's area by which statistics weigh it, are passed on as they are.
    kept = [name for name in output_names(None, [plan]) if name in ("flag", "tile_fraction")]
    names = [
        n for n in output_names(asked, [plan]) if not (FLUXES[n].dtype or n == "tile_fraction")
    ]
    if not names:
        raise InputError("A flag has no derivative. Name another output, as in outputs=['shf'].")
    fields = fields_in_use(plan, names)
    check_not_crossed(sizes, fields)
    steps_by_key = {f"The step of {name}": size for name, size in sizes.items()}
    aligned = aligned_fields(fields | steps_by_key)
    fields = {name: aligned[name] for name in fields}
    sizes = {name: aligned[key] for name, key in zip(sizes, steps_by_key, strict=True)}
    moves = {n: [_nudged(fields, n, size, side) for side in (1, -1)] for n, size in sizes.items()}

    def solved(plan: Plan, *more: str, quiet: bool) -> xr.Dataset:
        function = partial(flow.fluxes, model=plan.model, names=[*names, *more])
        outputs = [FLUXES[name] for name in (*names, *more)]
        muted = all_assumptions(plan) if quiet else ()
        return execute(ds, plan, function, outputs, muted=muted, double=True)

    base, effects = solved(plan, *kept, quiet=False), []
    if "input" in base.dims or "input" in base.coords:
        raise InputError("The inputs have a coordinate named 'input'. Rename it first.")
    for name, sides in moves.items():
        arguments: list[Any] = [base[names]]
        for side in sides:
            arguments.append(solved(replace(plan, fields=side.fields), quiet=True))
            arguments.append(in_units(side.change))
        arguments.append(in_units(sizes[name]))
        effects.append(
            xr.apply_ufunc(_effect, *arguments, dask="parallelized", output_dtypes=[float])
        )
    effects = list(xr.broadcast(*effects))
    effects.append(sum(effect**2 for effect in effects) ** 0.5)
    result = xr.concat(effects, "input", coords="minimal", compat="override", join="exact")
    result = result.astype(np.float32 if plan.found.single_precision else np.float64)
    labels = [*sizes, "total"], {"long_name": "input that is stepped"}, {"dtype": "S1"}
    result = result.assign_coords(input=("input", *labels)).assign(base[kept])

    table = {name: _of_a_change(FLUXES[name]) for name in names}
    table |= {name: FLUXES[name] for name in kept}
    recorded = {name: describe_field(size) for name, size in sizes.items()}
    made = by_variable([*names, *kept], partial(plan_provenance, plan, steps=recorded))
    return labelled(result, ds, table, *made)


def _of_a_change(output: Output) -> Output:
    more = {"units_metadata": "temperature: difference"} if output.units == "K" else {}
    long_name = f"change of the {output.long_name} for a step in the input"
    return Output(output.name, output.units, long_name, more=more)
