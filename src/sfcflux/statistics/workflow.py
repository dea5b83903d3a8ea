"""Statistics of a Dataset of inputs or of results: find or compute the variable, then count."""

from typing import Any

import xarray as xr

from sfcflux.calls.fluxes import fluxes
from sfcflux.calls.masks import surface_mask
from sfcflux.calls.options import Options, stated
from sfcflux.calls.plan import MASKS
from sfcflux.calls.results import is_result, station_labels
from sfcflux.cf.grid import descriptions
from sfcflux.core.screening import LAND_ROUGHNESS
from sfcflux.errors import InputError, unknown_name
from sfcflux.parameters import key_of
from sfcflux.schemes.surfaces import COVERS
from sfcflux.statistics import frequency
from sfcflux.statistics.classes import class_variable
from sfcflux.statistics.stored import held_to_inputs

#: The shares, and the flag of the points behind them if it is known. They share one graph.
Shares = tuple[xr.DataArray, xr.DataArray | None]

_REDUCTION = ("dim", "freq", "groupby", "where", "weights")


def _values(ds: xr.Dataset, name: str, options: Options, where: Any) -> xr.Dataset:
    """Return the variable and its flag: those of `ds` if it has them and no option is given."""
    results = [str(key) for key, variable in ds.data_vars.items() if is_result(variable)]
    stored = ds[[key for key in (name, "flag") if key in results]]
    if name in results and not options:
        return held_to_inputs(stored, name, ds)
    at_sea = isinstance(where, str) and where.lower() != "land"
    muted = [LAND_ROUGHNESS] if at_sea else []
    try:
        return fluxes(ds, {**options, "outputs": [name, "flag"]}, muted=muted)
    except InputError as error:
        if name in results and isinstance(where, str) and options.keys() <= {*MASKS, "units"}:
            return stored  # the options are for the mask
        of_the_grid = {*descriptions(ds), *station_labels(ds, ds.sizes)}
        if not results or ds.data_vars.keys() - {*results, *of_the_grid}:
            raise
        fault = f"Leave out {next(iter(options))}=" if name in results else f"It has no {name!r}"
        raise InputError(
            f"This Dataset is a result of sfcflux with {', '.join(results)}, and lacks the inputs "
            f"to compute more. {fault}; or start from the inputs."
        ) from error


def _prepared(
    ds: xr.Dataset, name: str, options: Options, own: tuple[str, ...]
) -> tuple[xr.Dataset, dict[str, Any]]:
    """Return the variable with its flag, and the options of the reduction."""
    reduction = {key: options.get(key) for key in _REDUCTION}
    rest = stated({k: v for k, v in options.items() if k not in reduction}, own=own + _REDUCTION)
    where, weights = reduction["where"], reduction["weights"]
    if isinstance(where, str) and not key_of(where, COVERS) and where in ds.variables:
        reduction["where"] = ds[where]
    if isinstance(weights, str):
        if weights not in ds.variables:
            raise unknown_name("variable for weights=:", weights, ds.variables)
        reduction["weights"] = ds[weights]
    result = _values(ds, name, rest, reduction["where"])
    if isinstance(where := reduction["where"], str):
        reduction["where"] = surface_mask(ds, where, rest).rename(where)
    return result, reduction


def histogram(
    ds: xr.Dataset, *, variable: str | None = None, bins: Any = None, **options: Any
) -> Shares:
    """Return the share of each bin of a result variable."""
    name = variable or "rib"
    result, reduction = _prepared(ds, name, options, ("variable", "bins"))
    return frequency.histogram(result[name], source=ds, bins=bins, **reduction), result.get("flag")


def stability_frequency(
    ds: xr.Dataset, *, threshold: float | None = None, classes: str | None = None, **options: Any
) -> Shares:
    """Return the share of each stability class."""
    name = class_variable(classes)
    result, reduction = _prepared(ds, name, options, ("threshold", "classes"))
    shares = frequency.stability_frequency(
        result[name], source=ds, threshold=threshold, classes=classes, **reduction
    )
    return shares, result.get("flag")
