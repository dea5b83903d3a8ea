"""Run a plan: give its warnings, and map a function over its inputs."""

from collections.abc import Collection, Iterable

import numpy as np
import xarray as xr

from sfcflux.calls import blocks
from sfcflux.calls.outputs import DIRECTED, Output
from sfcflux.calls.plan import Plan
from sfcflux.errors import warn
from sfcflux.inputs import Field

_WINDS = ("wind_speed", "eastward_wind", "northward_wind")


def fields_in_use(plan: Plan, names: Iterable[str]) -> dict[str, Field]:
    """Return the inputs that the named outputs need."""
    directed = any(name in DIRECTED for name in names)
    if plan.model.method.known_fluxes and (not directed or "eastward_stress" in plan.fields):
        # With known fluxes the wind gives only a direction; its gaps must not cost other outputs.
        return {name: found for name, found in plan.fields.items() if name not in _WINDS}
    return plan.fields


def execute(
    ds: xr.Dataset,
    plan: Plan,
    function: blocks.BlockFunction,
    outputs: Iterable[Output],
    *,
    extra: xr.Variable | None = None,
    muted: Collection[str] = (),
    double: bool = False,
) -> xr.Dataset:
    """Return the `outputs` of a function, without attributes. `double` keeps them float64."""
    outputs = list(outputs)
    fields = fields_in_use(plan, (output.name for output in outputs))
    possible = plan.possible_warnings if blocks.is_lazy(fields) else []
    for sentence in (*plan.warnings, *possible):
        if sentence not in muted:
            warn(sentence)
    real = np.float32 if plan.found.single_precision and not double else np.float64
    dtypes = {output.name: output.dtype or real for output in outputs}
    return blocks.run(function, fields, dtypes, ds, extra=extra, muted=(*possible, *muted))
