"""Score schemes against known fluxes: a tower's, or a model's own."""

from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import Any, Unpack

import numpy as np
import xarray as xr

from sfcflux.constants import VAPORISATION_HEAT
from sfcflux.diagnostics.measured import at_one_level, screened
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import Field, Survey
from sfcflux.inputs.definitions import FIELDS
from sfcflux.results.labels import result_names
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import settings
from sfcflux.statistics.grid import checked_mask, matched
from sfcflux.statistics.reduction import Choices, Reduction
from sfcflux.statistics.scores import SCORES, Scores

#: The outputs that can be scored, and the quantity that is known of each.
_QUANTITY = {"ustar": "stress", "shf": "sensible_heat_flux", "lhf": "latent_heat_flux"}

#: For each output, the inputs that give its known value.
Known = Mapping[str, Mapping[str, Field]]


def find_known(survey: Survey) -> Known:
    """Return the known fluxes that the options name, or that the Dataset has beside any result."""
    fields = at_one_level(survey, _QUANTITY.values(), without=result_names(survey.ds)).fields
    known = {
        output: {n: f for n, f in fields.items() if FIELDS[n].quantity == quantity}
        for output, quantity in _QUANTITY.items()
    }
    if not any(known.values()):
        raise InputError(
            "There are no known fluxes to score against. Name their variables with "
            "`friction_velocity=`, `sensible_heat_flux=` or `latent_heat_flux=`."
        )
    return {output: own for output, own in known.items() if own}


def outputs_for(known: Known) -> list[str]:
    """Return the outputs to score, and those that bring the known fluxes to their units."""
    fields = {name: found for own in known.values() for name, found in own.items()}
    by_air = any("stress" in name or "kinematic" in found.form for name, found in fields.items())
    by_phase = any("evaporation" in found.form for found in fields.values())
    return [*known, *["air_density"] * by_air, *["evaporation"] * by_phase]


def _known_values(
    ds: xr.Dataset, own: xr.DataArray, fields: Mapping[str, Field], first: Mapping[str, Any]
) -> xr.Variable:
    """Return what is known of the output `own`. `first` are the first scheme's outputs."""
    density = first["air_density"].variable if "air_density" in first else None
    parts, latent_heat = [], None
    if "evaporation" in first:
        lhf, evaporation = (first[each].variable for each in ("lhf", "evaporation"))
        latent_heat = (lhf / evaporation.where(evaporation != 0)).fillna(VAPORISATION_HEAT)
    for name, found in fields.items():
        values = matched(screened(ds, name, found), own, f"{name} (from {found.source!r})")
        parts.append(found.reading().in_actual_air(values, density, latent_heat))
    if not any("stress" in name for name in fields):
        return parts[0]
    return (sum(part**2 for part in parts) ** 0.5 / density) ** 0.5  # type: ignore[return-value]


def evaluate(
    known: Known, *, source: xr.Dataset, relative_to: Any = None, **choices: Unpack[Choices]
) -> dict[str, xr.DataArray]:
    """Return the scores of each scheme among `variables`, on the points that all of them have."""
    variables = choices["variables"]
    # The first scheme's stability sorts the points, so that each group is the same for all.
    first = {
        name: values.isel(scheme=0, drop=True) if "scheme" in values.dims else values
        for name, values in variables.items()
    }
    if "flag" in variables:  # a point that one scheme loses is lost to all
        flags = _by_scheme(variables["flag"]).transpose("scheme", ...)
        first["flag"] = reduce(or_, (flag.drop_vars("scheme") for flag in flags))
    choices["variables"] = first
    scores, chosen = {}, choices.get("wanted", choices.get("where"))
    for name, fields in known.items():
        own = _by_scheme(variables[name])
        if "from_fluxes" in own.attrs.get("sfcflux_method", ""):
            raise InputError(
                "`method='from_fluxes'` returns the known fluxes, so there is nothing to score. "
                "Leave it out."
            )
        truth = _known_values(source, own, fields, first)
        error = own.variable - truth
        error = error.where((abs(error) < np.inf).all("scheme"))
        arrays = [own.copy(data=error.transpose(*own.dims).data), xr.DataArray(truth, name=name)]
        if relative_to is not None:
            labels = own["scheme"].values.tolist()
            if relative_to not in labels:
                raise unknown_name("scheme for `relative_to=`:", relative_to, labels)
            arrays.append(xr.DataArray(error.isel(scheme=labels.index(relative_to)), name=name))
        # A point without a known flux is no loss: the count shows those.
        wanted = truth.notnull() if chosen is None else truth.notnull() & checked_mask(chosen, own)
        choices["wanted"] = xr.DataArray(wanted)
        reduction = Reduction(arrays, source, **choices)
        found = reduction.apply(Scores(relative=relative_to is not None), arrays, ["score"])
        asked = {"known": {n: f.source for n, f in fields.items()}, "relative_to": relative_to}
        less = "" if relative_to is None else f", less those of {relative_to}"
        scores[name] = found.drop_vars(["n_points", "weight"]).assign_attrs(
            long_name=f"scores of the {FLUXES[name].long_name}{less}",
            units=FLUXES[name].units,
            comment="correlation and count: in units of 1",
            **reduction.provenance(own, asked),
        )
    names = xr.Variable("score", np.array(SCORES, dtype=object), {"long_name": "score"})
    return {name: each.assign_coords(score=names) for name, each in scores.items()}


def _by_scheme(values: xr.DataArray) -> xr.DataArray:
    """Return an output with the dim ``scheme``, which a stored one may lack."""
    if "scheme" in values.dims:
        return values
    if "scheme" in values.coords:
        return values.expand_dims("scheme")
    made = settings(values)
    algorithm = None if "method" in made.get("keywords", ()) else made.get("algorithm")
    return values.expand_dims(scheme=[algorithm or values.attrs.get("sfcflux_method", "stored")])
