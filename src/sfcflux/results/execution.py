"""Run a plan: give its warnings, and map a function over its inputs."""

from collections.abc import Collection, Iterable

import numpy as np
import xarray as xr

from sfcflux.core.block import PointFunction
from sfcflux.core.value_checks import all_gaps
from sfcflux.errors import warn
from sfcflux.inputs import Field
from sfcflux.inputs.one_level import nothing_but_gaps
from sfcflux.planning import Plan
from sfcflux.planning.options import DIRECTED
from sfcflux.planning.search import STRESSES, WINDS
from sfcflux.results import blocks
from sfcflux.results.outputs import GAPS, Output
from sfcflux.results.warm_layer import with_warm_layer

#: The highest bit of `GAPS`, short of its sign.
_LAST_BIT = 8 * np.dtype(GAPS.dtype).itemsize - 2


def fields_in_use(plan: Plan, names: Iterable[str]) -> dict[str, Field]:
    """Return the inputs that the named outputs need."""
    fields, directed = plan.fields, any(name in DIRECTED for name in names)
    known_stress = not fields.keys().isdisjoint(STRESSES)
    if (
        plan.model.method.known_fluxes
        and known_stress
        and not plan.model.wind_gives_z0
        and (not directed or "eastward_stress" in fields)
    ):
        # The wind then gives only a direction; its gaps must not cost other outputs.
        return {name: found for name, found in fields.items() if name not in WINDS}
    return fields


def _is_chunked_in_space(found: Field) -> bool:
    """Return whether an input is cut into chunks along any dimension but time."""
    if not isinstance(found.data, xr.DataArray) or not found.data.chunks:
        return False
    chunks = found.data.variable.chunksizes
    return any(len(chunks[dim]) > 1 for dim in chunks if "time" not in str(dim).lower())


def give_warnings(plan: Plan, muted: Collection[str] = ()) -> None:
    """Give the warnings that the metadata call for."""
    for sentence in plan.warnings:
        if sentence not in muted:
            warn(sentence)


def execute(
    ds: xr.Dataset,
    plan: Plan,
    function: PointFunction,
    outputs: Iterable[Output],
    *,
    extra: xr.Variable | None = None,
    stacked: bool = False,
    muted: Collection[str] = (),
    double: bool = False,
    sources: list[str] | None = None,
) -> xr.Dataset:
    """Return the `outputs` of a function, without attributes. `double` keeps them float64.

    With `sources`, the result also has `GAPS`. The list gains the inputs that its bits stand for.
    """
    outputs = list(outputs)
    fields = fields_in_use(plan, (output.name for output in outputs))
    give_warnings(plan, muted)
    if plan.model.warm_layer:
        ds, fields = with_warm_layer(ds, plan.model, fields)
    bits = None
    if sources is not None:
        arrays = {n: f.source for n, f in fields.items() if isinstance(f.data, xr.DataArray)}
        sources += [source for source in dict.fromkeys(arrays.values()) if source not in sources]
        bits = {n: 1 << min(sources.index(source), _LAST_BIT) for n, source in arrays.items()}
        outputs.append(GAPS)
    real = np.float32 if plan.found.single_precision and not double else np.float64
    dtypes = {output.name: output.dtype or real for output in outputs}
    already_warned = [
        all_gaps(name, repr(found.source))
        for name, found in fields.items()
        if nothing_but_gaps(name, found.source) in plan.warnings
        or (name == "sea_surface_temperature" and _is_chunked_in_space(found))  # maybe all land
    ]
    met: set[str] = set()
    result = blocks.run(
        function,
        fields,
        dtypes,
        ds,
        extra=extra,
        stacked=stacked,
        muted=(*already_warned, *muted),
        conditional=plan.conditional,
        covers_met=met,
        gap_bits=bits,
    )
    plan.keep_covers(met)
    return result
