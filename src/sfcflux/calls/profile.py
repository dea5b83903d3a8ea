"""The call that returns profiles, by similarity or by the power law."""

from typing import Any

import numpy as np
import xarray as xr

from sfcflux.calls import blocks
from sfcflux.calls.execution import execute
from sfcflux.calls.options import Options, request
from sfcflux.calls.outputs import OF_THE_SURFACE, PROFILE
from sfcflux.calls.plan import check_options, describe_field, make_plan, stated_surface
from sfcflux.calls.provenance import labelled, provenance
from sfcflux.core import profiles
from sfcflux.errors import InputError, unknown_name, warn
from sfcflux.inputs import Field, discover
from sfcflux.inputs.arguments import argument

_LAWS = ("similarity", "power")
_POWER_OUTPUTS = ("wind_speed", "flag")
#: The usual neutral exponents.
_OVER_LAND, _OVER_WATER = 1 / 7, 0.11


def _heights(at: Any) -> xr.Variable:
    try:
        heights = np.atleast_1d(np.asarray(at, dtype=float))
    except (TypeError, ValueError):
        heights = np.array([np.nan])
    if heights.ndim > 1 or not heights.size or not np.all((heights > 0) & np.isfinite(heights)):
        raise InputError(
            f"at= takes heights above the ground in metres, such as at=[2, 10, 100]; got {at!r}."
        )
    attrs = {"standard_name": "height", "long_name": "height", "units": "m", "positive": "up"}
    return xr.Variable("profile_height", heights, attrs, {"_FillValue": None})


def _through(ds: xr.Dataset, options: Options, through: Any) -> dict[str, Field]:
    if through is None:
        return {}
    if not isinstance(through, tuple | list) or len(through) != 2:
        raise InputError("through= takes a wind and its height, such as through=('ws_60m', 60).")
    return {
        "through_wind": argument(ds, request(options), "through", through[0], "m s-1"),
        "through_height": argument(ds, request(options), "through", through[1], "m"),
    }


def profile(
    ds: xr.Dataset, options: Options, *, at: Any, law: str | None, exponent: Any, through: Any
) -> xr.Dataset:
    """Return the profiles at the heights `at`."""
    law, axis, known = law or "similarity", _heights(at), _through(ds, options, through)
    if law not in _LAWS:
        raise unknown_name("law", law, _LAWS)
    if law != "power" and exponent is not None:
        raise InputError("exponent= belongs to the power law. Pass law='power', or leave it out.")
    tangent = isinstance(exponent, str) and exponent == "local"
    if law == "power" and not tangent:
        return _power(ds, options, axis, exponent, known)

    plan = make_plan(ds, options)
    if not plan.model.method.profiles:
        raise InputError(
            f"The method {plan.model.method.name!r} has no psi functions, so it gives no profile. "
            "Use method='iterative' with any functions=, or law='power'."
        )
    plan.fields |= known
    names = tuple(n for n in PROFILE if not (plan.model.two_levels and n in OF_THE_SURFACE))
    names = _POWER_OUTPUTS if tangent else names
    shape = profiles.tangent_power_law if tangent else profiles.similarity_profiles
    function = blocks.in_numpy(shape, model=plan.model, heights=tuple(axis.values))
    result = execute(ds, plan, function, [PROFILE[name] for name in names], extra=axis)
    return labelled(result, PROFILE, plan.provenance(law=law, exponent=exponent))


def _power(
    ds: xr.Dataset, options: Options, axis: xr.Variable, exponent: Any, known: dict[str, Field]
) -> xr.Dataset:
    """Return the power law with a given exponent, which needs only a wind."""
    if idle := [name for name in ("method", "functions", "unstable", "levels") if name in options]:
        raise InputError(
            f"The power law with a fixed exponent has no use for {idle[0]}=. Leave it out, or pass "
            "exponent='local' to take the exponent from similarity."
        )
    check_options(options)
    surface = stated_surface(options)
    if exponent is None:
        exponent = _OVER_WATER if surface and surface.cover == "ocean" else _OVER_LAND
    need = [] if known else ["wind"]
    found = discover(ds, request(options), need=need, want=["displacement"])
    fields = {**found.fields, **known}
    fields["exponent"] = argument(ds, request(options), "exponent", exponent, "1")
    for sentence in found.warnings:
        warn(sentence)
    anchor = known["through_wind"].data if known else None
    single = found.single_precision or getattr(anchor, "dtype", None) == np.float32
    dtypes = {"wind_speed": np.float32 if single else np.float64, "flag": np.int16}
    function = blocks.in_numpy(profiles.plain_power_law, heights=tuple(axis.values))
    result = blocks.run(function, fields, dtypes, ds, extra=axis)
    settings = {
        "law": "power",
        "exponent": exponent,
        "inputs": {name: describe_field(field) for name, field in fields.items()},
        "assumptions": found.assumptions,
    }
    made = provenance(
        method="power law", functions="none", settings=settings, references=["Hellmann's power law"]
    )
    return labelled(result, PROFILE, made)
