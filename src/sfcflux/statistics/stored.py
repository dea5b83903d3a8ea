"""A stored result beside its inputs: repeat its call, to check it or to add an output to it."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial, reduce
from operator import and_
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import time_dims
from sfcflux.diagnostics.compare import compare
from sfcflux.diagnostics.fluxes import fluxes
from sfcflux.errors import InputError, warn
from sfcflux.planning import Call, parse_options
from sfcflux.planning.ground import MASKS
from sfcflux.planning.times import DIURNAL, time_axis
from sfcflux.results.labels import is_result
from sfcflux.results.lead_in import MEMORY
from sfcflux.results.outputs import FLUXES
from sfcflux.results.provenance import ARRAY, settings
from sfcflux.schemes.gustiness import Gustiness
from sfcflux.schemes.methods.nielsen import Nielsen
from sfcflux.schemes.methods.universal import Universal
from sfcflux.schemes.roughness import Canopy
from sfcflux.schemes.skins import EnergyBalance
from sfcflux.statistics.split_cells import is_of_split_cells
from sfcflux.statistics.tiles import tile_labels, tiles_of, without_tile_label

_CLASSES = {kind.__name__: kind for kind in (Canopy, EnergyBalance, Gustiness, Nielsen, Universal)}
#: Relative and absolute. They allow for inputs or results that were saved in single precision.
_TOLERANCE = 1e-3, 1e-4
#: What a provenance raises that has been edited, or is of another kind.
_EDITED = KeyError, ValueError, TypeError, AttributeError
_ADVICE = (
    "The stored values are counted. Leave the result out of the data to count from the inputs, or "
    "leave the inputs out to count the result."
)


class _Lost(Exception):
    """A keyword that the provenance does not hold in full."""


def held_to_inputs(stored: xr.Dataset, name: str, ds: xr.Dataset) -> xr.Dataset:
    """Return `stored`, whose variable warns when it is computed if the inputs give other values."""
    values = stored[name]
    is_sensitivity = "steps" in settings(values)  # which bears the name of its output
    if is_sensitivity or not _is_number(values):
        return stored
    try:
        schemes = _schemes(values)
        if not any(_has_inputs(ds, own) for own in schemes.values()):
            return stored
    except _EDITED:
        return stored
    try:
        fresh = _repeated(ds, values, schemes, [name])[name]
    except InputError:  # the Dataset has only some of the inputs, or this is no output of fluxes
        return stored
    except _Lost:
        warn(
            f"The Dataset holds {name!r} beside its inputs, but not all the options that made it, "
            f"so it cannot be checked against them. {_ADVICE}"
        )
        return stored
    differs = f"The stored {name!r} is not what the inputs beside it give now. {_ADVICE}"
    agrees = _agreement(values, fresh, schemes)
    values = _watched(values, agrees, partial(warn, differs))
    flag = stored.variables.get("flag")
    if flag is not None and flag.dtype.kind == "f" and fresh.sizes.items() <= values.sizes.items():
        lacks = (
            f"The stored {name!r} lacks times or points that the inputs beside it have, and these "
            "are not counted. Leave the result out of the data to count them all."
        )
        values = _watched(values, flag.notnull() | fresh.variable.isnull(), partial(warn, lacks))
    return stored.assign({name: values})


def solved_alike(
    ds: xr.Dataset, stored: xr.Dataset, names: Sequence[str], *, by_part: bool
) -> xr.Dataset | None:
    """Return more outputs, by the call that made `stored`; None if no one call is known."""
    try:
        each = [(values, _schemes(values)) for values in stored.data_vars.values()]
        calls = [{label: own["keywords"] for label, own in made.items()} for _, made in each]
    except _EDITED:
        return None
    if any(call != calls[0] for call in calls):
        return None
    try:
        return _repeated(ds, *each[0], [*names, "flag"], by_part=by_part)
    except _Lost:
        return None


def held_to_arrays(more: xr.Dataset, stored: xr.Dataset, ds: xr.Dataset) -> xr.Dataset:
    """Return `more` outputs, which raise when they are computed if an array was taken for another.

    A DataArray among the keywords is recorded by its name, which ``ds.skt - 3`` keeps too. Only the
    stored values can tell.
    """
    names = [str(name) for name, values in stored.items() if _is_number(values) and name in FLUXES]
    schemes = _schemes(stored[names[0]]) if names else {}
    recorded = (item for own in schemes.values() for item in own["keywords"].items())
    if not (arrays := sorted({f"`{key}=`" for key, value in recorded if ARRAY in str(value)})):
        return more

    def refuse() -> None:
        raise InputError(
            f"The stored result was made with an array as {' and '.join(arrays)}, but the "
            "Dataset's variable of that name gives other values. Pass the result's options again, "
            "or name all that you need in `outputs=` when you make it."
        )

    fresh = _repeated(ds, stored[names[0]], schemes, names)
    agrees = reduce(and_, (_agreement(stored[name], fresh[name], schemes) for name in names))
    return more.assign({n: _watched(v, agrees, refuse) for n, v in more.items() if _is_number(v)})


def solved_by_part(ds: xr.Dataset, stored: xr.Dataset, cells: xr.Dataset) -> xr.Dataset:
    """Return outputs of split `cells` for the ice and the leads, if the inputs lie beside them.

    Where those no longer give a cell's value, or it is masked, both parts keep that value.
    """
    names = [str(name) for name, values in cells.items() if is_of_split_cells(values)]
    if not names or "scheme" in cells.coords:
        return cells
    try:
        parts, whole = (solved_alike(ds, stored, names, by_part=each) for each in (True, False))
    except InputError:
        return cells
    if parts is None or whole is None:
        return cells
    for name in (name for name in names if _is_number(cells[name])):
        values, fresh = cells[name], whole[name]
        is_current = _agreement(values, fresh, _schemes(fresh)) & values.variable.notnull()
        parts[name] = parts[name].where(is_current, values)
    return parts


def recorded_call(call: Call, stored: xr.Dataset) -> Call:
    """Return the call that reads the inputs as the result beside them did, as far as it tells."""
    with suppress(*_EDITED):
        made = [own for values in stored.data_vars.values() for own in _schemes(values).values()]
        if any(_has_inputs(call.ds, own) for own in made):
            keywords = {}
            for key, value in _shared_keywords(made).items():
                with suppress(_Lost):
                    keywords[key] = _restored(value, call.ds)
            return call.but(**keywords | {"tile": None, "outputs": None})
    return call


def _shared_keywords(made: Iterable[dict[str, Any]]) -> dict[str, Any]:
    first, *others = (own["keywords"] for own in made)
    return {key: x for key, x in first.items() if all(own.get(key) == x for own in others)}


def warn_of_dropped_options(stored: xr.Dataset, given: Collection[str]) -> None:
    """Warn if a result is set aside for a solution without some of the options that made it."""
    for name, values in stored.data_vars.items():
        try:
            shared = _shared_keywords(_schemes(values).values())
        except _EDITED:
            continue
        if dropped := [f"`{key}=`" for key in shared if key not in given]:
            warn(
                f"The stored {name!r} was made with {', '.join(dropped)}, but is now solved anew "
                "with only the options of this call. Pass those too, or pass none to count the "
                "stored values."
            )
            return


def _is_number(values: xr.DataArray) -> bool:
    """Return whether an output is a measure, and not a code, which masking makes a float too."""
    return values.dtype.kind == "f" and values.name not in ("flag", "surface_type")


def _may_remember(values: xr.DataArray, schemes: dict[str, dict[str, Any]]) -> xr.Variable | bool:
    """Return the times whose values may have come from some before the first, since cut off."""
    skins = [own.get("skin") for own in schemes.values()]
    memories = [memory for name, memory in MEMORY.items() if f"diurnal ({name})" in skins]
    if memories:
        time, seconds = time_axis(values, DIURNAL)
        return xr.Variable(time.dims, seconds.cumsum() < max(memories))
    assumed = str([own.get("assumptions") for own in schemes.values()])
    dims = [dim for dim in time_dims(values) if values.sizes[dim] > 1]
    if len(dims) == 1 and re.search("is read as (a sum|the mean) since", assumed):
        return xr.Variable(dims, np.arange(values.sizes[dims[0]]) == 0)
    return False


def _agreement(
    stored: xr.DataArray, fresh: xr.DataArray, schemes: dict[str, dict[str, Any]]
) -> xr.Variable:
    """Return where nothing speaks against the stored values, which may have been masked."""
    if not fresh.sizes.items() <= stored.sizes.items():
        return xr.Variable((), False)
    alike = xr.apply_ufunc(np.isclose, stored.variable, fresh.variable, *_TOLERANCE, dask="allowed")
    return alike | stored.variable.isnull() | _may_remember(fresh, schemes)


def _watched(values: xr.DataArray, agrees: xr.Variable, complain: Callable[[], None]) -> Any:
    """Return values that `complain` as they are computed, unless all points `agree`."""
    watched = xr.apply_ufunc(
        _watch,
        values.variable,
        agrees,
        kwargs={"complain": complain},
        dask="parallelized",
        output_dtypes=[values.dtype],
    )
    return values.copy(data=watched.data)


def _watch(values: Any, agrees: Any, complain: Callable[[], None]) -> Any:
    if not np.all(agrees):
        complain()
    return values


def _schemes(values: xr.DataArray) -> dict[str, dict[str, Any]]:
    """Return the settings of each scheme that the values still hold."""
    made = settings(values)
    if "schemes" not in made:
        return {"": made}
    labels = values["scheme"].to_numpy().ravel().tolist()
    return {str(label): made["schemes"][str(label)] for label in labels}


def _has_inputs(ds: xr.Dataset, made: dict[str, Any]) -> bool:
    """Return whether the Dataset holds any variable that the result came from, but for masks."""
    sources = {used["source"] for name, used in made["inputs"].items() if name not in MASKS}
    variables = ds.data_vars.variables
    return any(source in variables and not is_result(variables[source]) for source in sources)


def _repeated(
    ds: xr.Dataset,
    values: xr.DataArray,
    schemes: dict[str, dict[str, Any]],
    names: Sequence[str],
    *,
    by_part: bool = False,
) -> xr.Dataset:
    """Return outputs as the call that made `values` gives them now, with their tiles' fractions."""
    if any("keywords" not in own for own in schemes.values()):
        raise _Lost
    ds = without_tile_label(ds)
    keywords = {label: _restored(own["keywords"], ds) for label, own in schemes.items()}
    for label, own in schemes.items():
        if own.get("tile", "cell") == "cell":  # whatever would be the default today
            keywords[label].setdefault("tile", "cell")
        if tile_labels(values):
            keywords[label].pop("tile", None)
    # Some tiles may have been selected since.
    shared = {"tile": values["tile"].to_numpy().tolist()} if tile_labels(values) else {}
    is_a_part = not {"ice", "water"}.isdisjoint(tiles_of(values))
    shared["outputs"] = [*names, *["tile_fraction"] * is_a_part]
    if "schemes" not in settings(values):
        options = parse_options(keywords[""] | shared, takes_outputs=True)
        return fluxes(Call.on(ds, options), muted=None, by_part=by_part)
    inputs = ds.drop_vars("scheme").drop_dims("scheme", errors="ignore")
    fresh = compare(
        Call.on(inputs, parse_options(shared, takes_outputs=True)), keywords, quiet=True
    )
    return fresh if "scheme" in values.dims else fresh.isel(scheme=0)


def _restored(value: Any, ds: xr.Dataset) -> Any:
    """Return a recorded keyword as it was typed."""
    if isinstance(value, list):
        return tuple(_restored(item, ds) for item in value)
    if isinstance(value, dict):
        items = {key: _restored(item, ds) for key, item in value.items() if key != "class"}
        if "class" in value and value["class"] not in _CLASSES:
            raise _Lost
        return _CLASSES[value["class"]](**items) if "class" in value else items
    if isinstance(value, str) and value.startswith(ARRAY):
        for name in ds.variables:
            if value == f"{ARRAY} {name!r}":
                return name
        raise _Lost
    return value
