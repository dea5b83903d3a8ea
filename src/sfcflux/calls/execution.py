"""Run a plan: give its warnings, and map a function over its inputs."""

from collections.abc import Collection, Iterable

import numpy as np
import xarray as xr

from sfcflux.calls import blocks
from sfcflux.calls.outputs import DIRECTED, Output
from sfcflux.calls.plan import Plan
from sfcflux.errors import warn

_WINDS = ("wind_speed", "eastward_wind", "northward_wind")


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
    fields = dict(plan.fields)
    directed = any(output.name in DIRECTED for output in outputs)
    if plan.recipe.method.known_fluxes and (not directed or "eastward_stress" in fields):
        # With known fluxes the wind gives only a direction; its gaps must not cost other outputs.
        fields = {name: found for name, found in fields.items() if name not in _WINDS}
    likely = plan.likely if blocks.is_lazy(fields) else []
    for sentence in (*plan.warnings, *likely):
        if sentence not in muted:
            warn(sentence)
    real = np.float32 if plan.found.single_precision and not double else np.float64
    dtypes = {output.name: output.dtype or real for output in outputs}
    return blocks.run(function, fields, dtypes, ds, extra=extra, muted=(*likely, *muted))
