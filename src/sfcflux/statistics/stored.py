"""A stored result beside its inputs: repeat its call, to check it or to add an output to it."""

import re
from collections.abc import Collection, Sequence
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
from sfcflux.results.provenance import settings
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
    if "steps" in settings(values):  # a sensitivity, which bears the name of its output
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
    if not fresh.sizes.items() <= values.sizes.items():
        warn(_differs(name))
        return stored
    checked = xr.apply_ufunc(
        _checked,
        values.variable,
        fresh.variable,
        _may_remember(fresh, schemes),
        kwargs={"sentence": _differs(name)},
        dask="parallelized",
        output_dtypes=[values.dtype],
    )
    return stored.assign({name: values.copy(data=checked.data)})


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


def solved_by_part(ds: xr.Dataset, stored: xr.Dataset, cells: xr.Dataset) -> xr.Dataset:
    """Return outputs of split `cells` for the ice and the leads, if the inputs lie beside them."""
    names = [str(name) for name, values in cells.items() if is_of_split_cells(values)]
    if not names or "scheme" in cells.coords:
        return cells
    try:
        parts = solved_alike(ds, stored, names, by_part=True)
    except InputError:
        return cells
    if parts is None:
        return cells
    measured = [name for name in names if cells[name].dtype.kind == "f"]  # and perhaps masked
    return parts.assign({name: parts[name].where(cells[name].notnull()) for name in measured})


def warn_of_dropped_options(stored: xr.Dataset, given: Collection[str]) -> None:
    """Warn if a result is set aside for a solution without some of the options that made it."""
    for name, values in stored.data_vars.items():
        try:
            first, *others = (own["keywords"] for own in _schemes(values).values())
            shared = [k for k in first if all(own.get(k) == first[k] for own in others)]
        except _EDITED:
            continue
        if dropped := [f"`{key}=`" for key in shared if key not in given]:
            warn(
                f"The stored {name!r} was made with {', '.join(dropped)}, but is now solved anew "
                "with only the options of this call. Pass those too, or pass none to count the "
                "stored values."
            )
            return


def _differs(name: str) -> str:
    return f"The stored {name!r} is not what the inputs beside it give now. {_ADVICE}"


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


def _checked(stored: Any, fresh: Any, excused: Any, sentence: str) -> Any:
    # A user may have masked the result, which leaves the rest of it true.
    if not np.all(np.isclose(stored, fresh, *_TOLERANCE) | np.isnan(stored) | excused):
        warn(sentence)
    return stored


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
    if isinstance(value, str) and value.startswith("DataArray"):
        for name in ds.variables:
            if value == f"DataArray {name!r}":
                return name
        raise _Lost
    return value
