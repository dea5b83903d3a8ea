"""The sea's warm layer as an input: what it adds to the measured temperature at each time."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from sfcflux.core.model import Model
from sfcflux.core.warm_layer import step_through
from sfcflux.inputs import Field, aligned_fields
from sfcflux.inputs.times import HOUR
from sfcflux.planning.times import DIURNAL, time_axis
from sfcflux.results.blocks import check_numbers, reader_of
from sfcflux.results.lead_in import MEMORY, in_period, lead_in_of, without_lead_in
from sfcflux.results.stepping import march

#: A gap [s] up to this, or up to two steps, is bridged.
_SHORT_GAP = 3 * HOUR


def with_warm_layer(
    ds: xr.Dataset, model: Model, fields: dict[str, Field]
) -> tuple[xr.Dataset, dict[str, Field]]:
    """Return the times that were stepped through, and their inputs with the warm layer.

    It is lazy if any input is.
    """
    check_numbers(fields)
    time, seconds = time_axis(ds, DIURNAL)
    usual_step = float(np.median(seconds[1:]))
    if lead := lead_in_of(ds):
        assert model.cool_skin is not None
        memory = MEMORY[model.cool_skin.name]
        keep = int(np.searchsorted(np.cumsum(seconds[lead.count : 0 : -1]), memory)) + 1
        ds = without_lead_in(ds, keep)
        (time, seconds), usual_step = time_axis(ds, DIURNAL), lead.usual_step
    fields = in_period(aligned_fields(fields), ds)
    hours = (time.dt.hour + time.dt.minute / 60 + time.dt.second / HOUR).to_numpy()
    placeholder = Field(data=xr.DataArray(0.0), source="the warm layer", units="K", optional=True)
    reader, (*arrays, _) = reader_of(fields | {"warm_layer": placeholder})
    function = partial(
        step_through,
        reader=reader,
        model=model if model.tile == "cell" else replace(model, tile="water"),
        longest_gap=max(_SHORT_GAP, 2 * usual_step),
    )
    variables = [array.variable for array in arrays] or [xr.Variable((), 0.0)]
    values, *inputs = march(function, time.dims[0], (seconds, hours), variables)
    labels = {dim: ds.variables[dim] for dim in values.dims if dim in ds.indexes}
    fullest = max(arrays, key=lambda array: array.ndim, default=time)
    data = xr.DataArray(values, labels).transpose(*fullest.dims, ..., missing_dims="ignore")
    paced = {
        id(old): old.copy(deep=False, data=new.data)
        for old, new in zip(arrays, inputs, strict=False)
    }
    fields = {name: replace(f, data=paced.get(id(f.data), f.data)) for name, f in fields.items()}
    return ds, fields | {"warm_layer": replace(placeholder, data=data)}
