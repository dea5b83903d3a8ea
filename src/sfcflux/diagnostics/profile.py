"""The call that returns profiles, by similarity, the log law or the power law."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import time_dims
from sfcflux.core import profiles
from sfcflux.core.screening import LOWER
from sfcflux.diagnostics.arguments import check_not_crossed, listed_values
from sfcflux.errors import InputError, unknown_name, warn
from sfcflux.inputs import Field, Survey
from sfcflux.messages import Message
from sfcflux.planning import Call, make_plan
from sfcflux.planning.options import listed
from sfcflux.planning.search import FREE_FLOW
from sfcflux.results import blocks
from sfcflux.results.available import obstacle
from sfcflux.results.execution import execute
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import ALOFT, FLUXES, PROFILE, SHEAR_EXPONENT
from sfcflux.results.provenance import describe_field, plan_provenance, provenance
from sfcflux.results.tiles import for_each_tile
from sfcflux.schemes.surfaces import SURFACES

_SHAPES = {
    "similarity": profiles.similarity_profiles,
    "log": profiles.log_law,
    "power": profiles.tangent_power_law,
}
_OF_THE_WIND = ("wind_speed", "flag")
#: The options that bear on stability, and the inputs that the log law leaves unread.
_OF_STABILITY = ("method", "functions", "unstable", "skin", "tile", "obukhov_length")
_NOT_FOR_LOG_LAW = ("air", "humidity", "pressure", "latent_heat_flux")
#: The usual neutral exponents.
_OVER_LAND, _OVER_WATER = 1 / 7, 0.11
_HELLMANN = "Hellmann's power law"


def _heights(survey: Survey, at: Any) -> xr.Variable:
    given = survey.ds.variables.get(at) if isinstance(at, str) else at
    if not {*getattr(given, "dims", ())}.isdisjoint(time_dims(survey.ds)):
        raise InputError(
            "at= takes fixed heights, such as at=[2, 10, 100], but these lie along time. Pass "
            "some that span them, and interpolate the result."
        )
    heights = np.atleast_1d(listed_values(survey, "at", at, "m"))
    if heights.ndim > 1 or not heights.size or not np.all((heights > 0) & np.isfinite(heights)):
        raise InputError(
            "at= takes heights above the ground in metres, such as at=[2, 10, 100]; got "
            f"{np.array2string(heights, threshold=10, separator=', ')}."
        )
    attrs = {"standard_name": "height", "long_name": "height", "units": "m", "positive": "up"}
    return xr.Variable("profile_height", heights, attrs, {"_FillValue": None})


def _through(survey: Survey, through: Any) -> dict[str, Field]:
    if through is None:
        return {}
    if not isinstance(through, tuple | list) or len(through) != 2:
        raise InputError("through= takes a wind and its height, such as through=('ws_60m', 60).")
    return {
        "through_wind": survey.argument("through", through[0], "m s-1"),
        "through_height": survey.argument("through", through[1], "m"),
    }


def _without_heights(result: xr.Dataset, axis: xr.Variable, names: Iterable[str]) -> xr.Dataset:
    """Return the result with one value of each named output, which is the same at all heights."""
    return result.assign({name: result.variables[name].isel({axis.dims[0]: 0}) for name in names})


def _in_neutral_air(call: Call) -> Call:
    """Return the call with an infinite Obukhov length, which needs only a wind and a roughness."""
    options = call.options
    if idle := [name for name in _OF_STABILITY if name in options]:
        raise InputError(f"The log law is neutral, and has no use for {idle[0]}=. Leave it out.")
    if options.request.two_levels:
        raise InputError("The log law takes one wind and a roughness. For two, pass law='power'.")
    unread = [*listed(options.typed.get("ignore", [])), *_NOT_FOR_LOG_LAW]
    if options.has_any(("air_temperature", "potential_temperature")):
        unread.remove("pressure")
    return call.but(obukhov_length=np.inf, ignore=unread)


@for_each_tile
def profile(call: Call, *, at: Any, law: str | None, exponent: Any, through: Any) -> xr.Dataset:
    """Return the profiles at the heights `at`."""
    law = law or "similarity"
    ds, axis, known = call.ds, _heights(call.survey, at), _through(call.survey, through)
    if not isinstance(law, str) or law not in _SHAPES:
        raise unknown_name("law", law, _SHAPES)
    if law != "power" and exponent is not None:
        raise InputError("exponent= belongs to the power law. Pass law='power', or leave it out.")
    tangent = isinstance(exponent, str) and exponent == "local"
    if law == "power" and not tangent:
        return _power(call, axis, exponent, known)

    call = _in_neutral_air(call) if law == "log" else call
    options, method = call.options, call.options.method
    if not (method.profiles or (method.free_flow and not tangent)):
        raise InputError(
            f"The method {method.name!r} has no psi functions, so it gives no such profile. "
            "Use method='iterative' with any functions=, or law='power' with a number."
        )
    plan = make_plan(call.survey, options, may_split=False, spare=() if tangent else FREE_FLOW)
    if not tangent and plan.fields.keys().isdisjoint(("coriolis_parameter", "latitude")):
        plan.assume(
            f"There is no latitude, so heights above the layer are flagged for f = "
            f"{profiles.USUAL_CORIOLIS:g}/s."
        )
    check_not_crossed(known, plan.fields)
    plan.fields |= known
    table = PROFILE | (ALOFT if method.free_flow else {})
    names = [n for n in table if not obstacle(plan, n)] if law == "similarity" else _OF_THE_WIND
    function = partial(_SHAPES[law], model=plan.model)
    weights = {name: FLUXES[name] for name in options.tile_weights}
    outputs = [*(table[name] for name in names), *weights.values()]
    result = _without_heights(execute(ds, plan, function, outputs, extra=axis), axis, weights)
    made = plan_provenance(plan, names, *[_HELLMANN] * tangent, law=law, exponent=exponent)
    return labelled(result, ds, table | weights, made)


def _power(call: Call, axis: xr.Variable, exponent: Any, known: dict[str, Field]) -> xr.Dataset:
    """Return the power law with a given exponent or that of two winds, which needs only winds."""
    ds, options = call.ds, call.options
    if idle := [name for name in (*_OF_STABILITY, "algorithm") if name in options]:
        raise InputError(
            f"The power law with a fixed or a measured exponent has no use for {idle[0]}=. Leave "
            "it out, or pass exponent='local' to take the exponent from similarity."
        )
    asked = options.request
    need = ["wind"] if asked.two_levels or not known else []
    found = call.survey.find(need=need, want=["displacement"])
    fields, assumptions = dict(found.fields), list(found.notes.assumptions)
    measured = asked.two_levels and exponent is None
    if measured:
        fields |= {LOWER + name: lower for name, lower in found.lower.items()}
    else:
        if asked.two_levels:
            assumptions.append("The exponent is given, so the lower wind plays no part.")
        if known:
            fields = {name: field for name, field in fields.items() if name == "displacement"}
        if exponent is None:
            surface = options.surface or SURFACES.get(found.surface.kind or "")
            exponent = _OVER_WATER if surface and surface.cover == "ocean" else _OVER_LAND
        known = known | {"exponent": call.survey.argument("exponent", exponent, "1")}
    fields |= known
    check_not_crossed(known, fields)
    for sentence in found.notes.warnings:
        warn(sentence)
    anchor = known["through_wind"].data if "through_wind" in known else None
    single = found.single_precision or getattr(anchor, "dtype", None) == np.float32
    real, shear = np.float32 if single else np.float64, SHEAR_EXPONENT.name
    dtypes = {"wind_speed": real, **({shear: real} if measured else {}), "flag": np.int16}
    function = profiles.plain_power_law
    result = blocks.run(function, fields, dtypes, ds, extra=axis)
    result = _without_heights(result, axis, [shear] * measured)
    settings = {
        "law": "power",
        "exponent": "from two winds" if measured else exponent,
        "inputs": {name: describe_field(field) for name, field in fields.items()},
        "assumptions": [str(Message(text)) for text in assumptions],
    }
    made = provenance(
        method="power law", functions="none", settings=settings, references=[_HELLMANN]
    )
    return labelled(result, ds, PROFILE | {shear: SHEAR_EXPONENT}, made)
