"""The call that turns measured fluxes and the measured state into coefficients and roughness."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from sfcflux.cf.vertical import vertical_dims
from sfcflux.core.flags import SCREENED
from sfcflux.core.observed import FLAGGED, OF_A_LEVEL, mast, observe
from sfcflux.core.screening import CLUES
from sfcflux.errors import InputError, unknown_name
from sfcflux.messages import Message
from sfcflux.planning import Call, Plan, make_plan
from sfcflux.planning.search import STRESSES
from sfcflux.results import blocks
from sfcflux.results.execution import give_warnings
from sfcflux.results.labels import labelled
from sfcflux.results.outputs import FLAG, FLUXES, GRADIENTS, Output
from sfcflux.results.provenance import describe_field, method_settings, provenance
from sfcflux.schemes.roughness import LENGTHS

#: These choose what the measurements are to tell.
_OF_NO_USE = (
    *("method", "algorithm", "tile", "levels"),
    *("roughness", "kb_inverse", *LENGTHS, "obukhov_length"),
)
_MEASURED = (*STRESSES, "northward_stress", "sensible_heat_flux", "latent_heat_flux")
_ANDREAS = "Andreas et al. (2010), J. Hydrometeorol. 11, 87"
_GRACHEV = "Grachev et al. (2005), Boundary-Layer Meteorol. 116, 201"

_OWN = (
    Output("z_wind", "m", "height of the wind above the displacement"),
    Output("z_temperature", "m", "height of the temperature above the displacement"),
    *GRADIENTS.values(),
    Output("phi_zeta", "1", "stability parameter z/L at the height of phi_m and phi_h"),
)
_KNOWN = FLUXES | {output.name: output for output in _OWN}
OBSERVED = {
    name: replace(_KNOWN[name], long_name=f"observed {_KNOWN[name].long_name}")
    for names in FLAGGED.values()
    for name in names
} | {
    flag: replace(FLAG, name=flag, long_name=f"flag of {', '.join(names)}")
    for flag, names in FLAGGED.items()
}


def _plan(call: Call) -> Plan:
    """Return the plan of the measured fluxes, joined with that of the surface if there is one."""
    if idle := [name for name in call.options.typed if name in _OF_NO_USE]:
        raise InputError(
            f"observed() works from the measurements alone, so it has no use for {idle[0]}=. "
            "Leave it out."
        )
    if call.options.skin not in (None, False, "cool"):
        raise InputError(
            "observed() can give a bulk sea temperature a cool skin, but has no other use for "
            "skin=. Leave it out, or pass skin='cool' or skin=False."
        )
    if call.options.request.two_levels:
        raise InputError(
            "observed() takes no pairs of levels. Give the levels a dimension of heights."
        )
    options = call.options.but(tile="cell", level_dim=None)
    survey = call.survey.at_one_level()
    known = make_plan(survey, options.but(method="from_fluxes", skin=False), with_roughness=False)
    if "sensible_heat_flux" not in known.fields:
        raise InputError("observed() needs a measured heat flux. Pass sensible_heat_flux=.")
    if known.fields.keys().isdisjoint(("wind_speed", "eastward_wind")):
        raise InputError(
            "observed() needs a measured wind, and none was found. Pass wind_speed=; or, for the "
            "profile of an assumed roughness, use method='from_fluxes' in fluxes()."
        )
    if not survey.find(want=["surface"]).fields:
        known.assume("There is no surface temperature, so there is no Ri_b, C_H or z0h.")
        known.model = replace(known.model, gustiness=call.options.gustiness)
        return known
    plan = make_plan(survey, options, with_roughness=False)
    plan.fields |= {name: known.fields[name] for name in _MEASURED if name in known.fields}
    for text, about in known.notes.items():
        plan.assume(text, warn=text in known.warnings, about=about)
    return plan


def _level_dim(plan: Plan, stated: Hashable | None) -> Hashable | None:
    """Return the dim of a mast's levels, if the wind and the air temperature both have one."""
    wind, air = (
        next(plan.fields[name].data for name in names if name in plan.fields)
        for names in (("wind_speed", "eastward_wind"), ("air_temperature", "potential_temperature"))
    )
    shared = [d for d in getattr(wind, "dims", ()) if getattr(air, "sizes", {}).get(d, 0) > 1]
    if stated is not None and stated not in shared:
        raise unknown_name("level_dim", stated, shared)
    if stated is not None or not isinstance(wind, xr.DataArray):
        return stated
    # Heights also differ along a dim of stations, and along time as snow builds up.
    levels = [*vertical_dims(wind), *(dim for dim in shared if "lev" in str(dim).lower())]
    rising = getattr(plan.fields["wind_height"].data, "dims", ())
    return next((dim for dim in levels if dim in shared and dim in rising), None)


def _with_gradients(result: xr.Dataset, dim: Hashable, von_karman: float) -> xr.Dataset:
    levels = [result.variables[name] for name in OF_A_LEVEL]
    names = [*FLAGGED["flag_mast"], "flag_mast"]
    made = xr.apply_ufunc(
        mast,
        *(level.chunk({dim: -1}) if level.chunks else level for level in levels),
        kwargs={"von_karman": von_karman},
        input_core_dims=[[dim]] * len(levels),
        output_core_dims=[[dim]] * len(names),
        dask="parallelized",
        output_dtypes=[OBSERVED[name].dtype or float for name in names],
    )
    ordered = (each.transpose(*levels[0].dims) for each in made)
    result = result.assign(dict(zip(names, ordered, strict=True)))
    return result.drop_vars([name for name in OF_A_LEVEL if name not in OBSERVED]).unify_chunks()


def observed(call: Call, *, masked: bool) -> xr.Dataset:
    """Return what the measurements give. With `masked`, screened values are NaN."""
    ds, plan = call.ds, _plan(call)
    model, dim = plan.model, _level_dim(plan, call.options.request.level_dim)
    has_surface = not model.method.known_fluxes
    groups = ["flag", *["flag_heat", "flag_moisture"] * has_surface]
    names = [name for flag in groups for name in (*FLAGGED[flag], flag)]
    names += OF_A_LEVEL if dim is not None else ()
    # Double precision, because a length from a poor record can be too short for single.
    dtypes = {name: np.int16 if name in FLAGGED else np.float64 for name in names}
    give_warnings(plan)
    function = partial(observe, model=model)
    result = blocks.run(function, plan.fields, dtypes, ds, conditional=plan.conditional)
    if dim is not None:
        result = _with_gradients(result, dim, model.functions.von_karman)
    flag_of = {name: flag for flag, names in FLAGGED.items() for name in names if flag in result}
    if masked:
        for name, flag in flag_of.items():
            result[name] = result.variables[name].where(result.variables[flag] & SCREENED == 0)

    settings = method_settings(model) | {
        "method": "observed",
        "surface": plan.surface_name,
        "gustiness": model.gustiness or False,
        "masked": masked,
        "product": plan.found.product,
        "inputs": {n: describe_field(found) for n, found in plan.fields.items() if n not in CLUES},
        "assumptions": [str(Message(text)) for text in plan.assumptions],
    }
    references = _ANDREAS, *[_GRACHEV] * (dim is not None), *model.functions.references
    stable = model.functions.stable
    made = provenance(method="observed", functions=stable, settings=settings, references=references)
    result = labelled(result, ds, OBSERVED, made)
    for name, flag in flag_of.items():
        result.variables[name].attrs["ancillary_variables"] = flag
        result.variables[flag].attrs.pop("ancillary_variables", None)
    return result
