"""The attributes that say how a result was made. Each variable has them, to be saved alone."""

import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.core.model import Model
from sfcflux.core.screening import CLUES, LOWER
from sfcflux.inputs import Field
from sfcflux.inputs.values import in_memory
from sfcflux.messages import Message
from sfcflux.planning import Plan
from sfcflux.planning.keywords import OPTIONS
from sfcflux.planning.options import DIRECTED
from sfcflux.planning.review import leads_are_included
from sfcflux.results.execution import fields_in_use
from sfcflux.schemes.function_sets import BothSides
from sfcflux.schemes.roughness import LENGTHS, Roughness, follows_flow
from sfcflux.schemes.similarity import reference
from sfcflux.schemes.skins import BALANCE_REFERENCE
from sfcflux.schemes.surfaces import PARTS, SPLIT
from sfcflux.version import __version__

#: The outputs of the exact method that need temperature and humidity at the wind's height.
CARRIED = ("rib", "rib_nielsen", "rib_ice", "rib_water")
#: How the record of a DataArray begins.
ARRAY = "DataArray"
_GUST = "Beljaars (1995), Q. J. R. Meteorol. Soc. 121, 255"


def _plain(value: Any) -> Any:
    """Return an option's value as something that JSON can hold."""
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)  # JSON has no infinity, which is the Obukhov length of neutral air
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, xr.DataArray):
        return f"{ARRAY} {value.name!r}" if value.name else ARRAY
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        named = {f.name: getattr(value, f.name) for f in fields(value) if f.init}
        for parameter in fields(value):
            if parameter.metadata.get("optional") and not named[parameter.name]:
                del named[parameter.name]
        return {"class": type(value).__name__, **_plain(named)}
    if hasattr(value, "magnitude") or isinstance(value, BothSides):
        return {"class": type(value).__name__, "value": str(value)}
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    return getattr(value, "__name__", None) or str(value)


def settings(result: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """Return the settings that a result was made with, or nothing if they have been lost."""
    try:
        return dict(json.loads(result.attrs["sfcflux_settings"]))
    except (KeyError, TypeError, ValueError):
        return {}


def settings_attribute(chosen: Mapping[str, Any]) -> dict[str, str]:
    """Return the attribute that records some settings."""
    return {"sfcflux_settings": json.dumps(_plain(chosen))}


def method_settings(model: Model) -> dict[str, Any]:
    """Return the settings of a model's method and functions."""
    method, functions = model.method, model.functions
    return {
        "method": method.name,
        "parameters": method.parameters,
        "functions": functions.stable if method.profiles else "none",
        "unstable": functions.unstable if method.profiles or not method.unstable else "none",
        "prandtl": functions.prandtl,
        "von_karman": functions.von_karman,
    }


def method_references(model: Model) -> tuple[str, ...]:
    """Return the papers behind them."""
    method, (stable, unstable) = model.method, model.functions.references
    if method.profiles:
        return method.reference, stable, unstable
    return method.reference, *([] if method.unstable else [unstable])


def is_statistic(result: xr.DataArray) -> bool:
    """Return whether values are themselves a statistic, such as monthly means."""
    return "statistics" in settings(result)


def provenance(
    *, method: str, functions: str, settings: Mapping[str, Any], references: Iterable[str]
) -> dict[str, str]:
    """Return the attributes."""
    return {
        "sfcflux_version": __version__,
        "sfcflux_method": method,
        "sfcflux_functions": functions,
        **settings_attribute(settings),
        "references": "; ".join(dict.fromkeys("; ".join(references).split("; "))),
    }


def describe_field(found: Field) -> dict[str, Any]:
    """Return an input's entry in the provenance."""
    value = {"value": found.data} if isinstance(found.data, float) else {}
    return {"source": found.source, "units": found.units, **value}


def plan_provenance(
    plan: Plan, outputs: Collection[str], *references: str, **further: Any
) -> dict[str, str]:
    """Return the attributes of a plan's `outputs`, with `further` settings and references."""
    model, chosen, schemes = plan.model, method_settings(plan.model), plan.roughness
    gust = model.gustiness if model.method.gust else None
    has_gust = bool(gust and gust.coefficient)
    # Only the roughness and the gust of a one-level state come from the reference profile.
    flow_dependent = [
        *(["roughness"] if any(map(_follows_the_flow, schemes.values())) else []),
        *(["gust"] if has_gust else []),
    ]
    uses = _carried(plan, outputs)
    uses += [] if model.solves_as_measured or model.method.known_fluxes else flow_dependent
    reference_profile = reference()
    inputs = fields_in_use(plan, outputs)
    used = {name: plan.options.typed.get(name) for name in OPTIONS if name != "outputs"} | {
        **chosen,
        "surface": plan.surface_name,
        "algorithm": model.algorithm.name if model.algorithm else None,
        "tile": plan.options.typed.get("tile", SPLIT if model.tile in (SPLIT, *PARTS) else "cell"),
        **(
            {"leads_included": True}
            if leads_are_included(plan) and "tile" not in plan.options
            else {}
        ),
        "skin": _skin(plan),
        "roughness_by_surface": {
            cover: dict(zip(LENGTHS, scheme.origins, strict=True))
            for cover, scheme in schemes.items()
        },
        "gustiness": gust or False,
        "reference_functions": (
            {
                "functions": reference_profile.stable,
                "unstable": reference_profile.unstable,
                "for": uses,
            }
            if uses
            else None
        ),
        "product": plan.found.product,
        "inputs": {
            name: describe_field(found) for name, found in inputs.items() if name not in CLUES
        },
        "assumptions": [str(Message(text)) for text in plan.assumptions],
        "keywords": plan.options.typed,
    }
    return provenance(
        method=model.method.name,
        functions=chosen["functions"],
        settings=used | further,
        references=(
            *method_references(model),
            *(reference_profile.references if uses else ()),
            *(scheme.reference for scheme in schemes.values() if scheme.reference),
            *([_GUST] if has_gust else []),
            *_surface_references(model),
            *references,
        ),
    )


def by_variable(
    names: Sequence[str], made: Callable[[Sequence[str]], dict[str, str]]
) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """Return the provenance of all the outputs together, and that of each."""
    kinds: dict[tuple[bool, bool], list[str]] = {}
    for name in names:
        kinds.setdefault((name in CARRIED, name in DIRECTED), []).append(name)
    records = {kind: made(alike) for kind, alike in kinds.items()}
    widest = any(carried for carried, _ in kinds), any(directed for _, directed in kinds)
    own = {name: records[kind] for kind, alike in kinds.items() for name in alike}
    return records.get(widest) or made(names), own


def _skin(plan: Plan) -> Any:
    """Return the scheme of the skin that is in use, which an algorithm may have brought."""
    if cool := plan.model.cool_skin:
        return f"{'diurnal' if plan.model.warm_layer else 'cool'} ({cool.name})"
    return plan.options.skin if plan.model.balance else False


def _surface_references(model: Model) -> list[str]:
    cool = model.cool_skin
    return [
        *([model.algorithm.reference] if model.algorithm else []),
        *([cool.reference] if cool else []),
        *([cool.warm_layer_reference] if cool and model.warm_layer else []),
        *([BALANCE_REFERENCE] if model.balance else []),
    ]


def _follows_the_flow(scheme: Roughness) -> bool:
    return bool(scheme.canopy) or any(map(follows_flow, scheme.lengths))


def _carried(plan: Plan, outputs: Collection[str]) -> list[str]:
    """Return what the reference profile carries to the wind's height for these outputs."""
    model, fields = plan.model, plan.fields
    if model.method.known_fluxes or (model.solves_as_measured and not set(outputs) & set(CARRIED)):
        return []
    return [
        quantity
        for quantity in ("temperature", "humidity")
        if any(
            _differ(fields.get(f"{level}{quantity}_height"), fields.get(f"{level}wind_height"))
            for level in ("", LOWER)
        )
    ]


def _differ(first: Field | None, second: Field | None) -> bool:
    """Return whether two heights may differ. Only those at hand are read."""
    if first is None or second is None or first is second:
        return False
    if (first.scale, first.offset) == (second.scale, second.offset) and first.data is second.data:
        return False
    ours, theirs = (_metres(found) for found in (first, second))
    if ours is None or theirs is None:
        return first.source != second.source or first.source == "a DataArray"
    return ours.shape != theirs.shape or not np.array_equal(ours, theirs, equal_nan=True)


def _metres(height: Field) -> Any:
    data = height.data
    raw = in_memory(data) if isinstance(data, xr.DataArray) else np.float64(data)
    return None if raw is None else height.reading().to_si(raw)
