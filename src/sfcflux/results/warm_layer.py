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
from sfcflux.results.stepping import march

#: A gap [s] up to this, or up to two steps, is bridged.
_SHORT_GAP = 3 * HOUR


def warm_layer(ds: xr.Dataset, model: Model, fields: dict[str, Field]) -> Field:
    """Return the field, which is lazy if any input is."""
    check_numbers(fields)
    time, seconds = time_axis(ds, DIURNAL)
    hours = (time.dt.hour + time.dt.minute / 60 + time.dt.second / HOUR).to_numpy()
    placeholder = Field(data=xr.DataArray(0.0), source="the warm layer", units="K")
    reader, (*arrays, _) = reader_of(aligned_fields(fields) | {"warm_layer": placeholder})
    function = partial(
        step_through,
        reader=reader,
        model=model if model.tile == "cell" else replace(model, tile="water"),
        longest_gap=max(_SHORT_GAP, 2 * float(np.median(seconds[1:]))),
    )
    variables = [array.variable for array in arrays] or [xr.Variable((), 0.0)]
    values = march(function, time.dims[0], (seconds, hours), variables)
    labels = {dim: ds.variables[dim] for dim in values.dims if dim in ds.indexes}
    fullest = max(arrays, key=lambda array: array.ndim, default=time)
    data = xr.DataArray(values, labels).transpose(*fullest.dims, ..., missing_dims="ignore")
    return replace(placeholder, data=data)
