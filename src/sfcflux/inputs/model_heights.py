"""The heights of the model levels on which a variable lies, from the Dataset's own profiles."""

import numpy as np
import xarray as xr

from sfcflux.cf import vertical
from sfcflux.cf.vertical import MODEL
from sfcflux.constants import DELTA, STANDARD_PRESSURE
from sfcflux.inputs import model_levels
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.fields import Field
from sfcflux.inputs.pointwise import in_si
from sfcflux.inputs.search import Search

_LEVEL = "model level"


def level_numbers(data: xr.DataArray) -> xr.DataArray | None:
    """Return the numbers of a variable's model levels."""
    coord = vertical.model_level_coord(data)
    if (coord is None or not coord.ndim) and "GRIB_level" in data.attrs:
        return xr.DataArray(data.attrs["GRIB_level"])
    return coord


def model_heights(search: Search, data: xr.DataArray, level: xr.DataArray) -> Field | None:
    """Return the heights of the levels numbered `level`, if there is a temperature on each."""
    heights = _all_heights(search, data)
    if heights is None or not np.isin(level, heights[_LEVEL]).all():
        return None
    heights = heights.sel({_LEVEL: level.variable.to_base_variable()}).drop_vars(_LEVEL)
    if level.ndim:
        heights = heights.assign_coords({level.name: level.variable})
    return Field(data=heights.drop_attrs(deep=False), source="hypsometric equation", units="m")


def _all_heights(search: Search, data: xr.DataArray) -> xr.DataArray | None:
    """Return the heights of all model levels on which there is a temperature."""
    inventory = search.inventory
    temperature = _on_model_levels(search, "air_temperature")
    if temperature is None:
        return None
    humidity = _on_model_levels(search, "specific_humidity")
    if humidity is not None and np.isin(temperature[_LEVEL], humidity[_LEVEL]).all():
        temperature = temperature * (1 + DELTA * humidity.sel({_LEVEL: temperature[_LEVEL]}))
    else:
        inventory.notes.add("The heights of model levels are those of dry air.")
    pressure: xr.DataArray | float = STANDARD_PRESSURE
    if found := search.best("surface_pressure"):
        pressure = in_si(to_field(inventory, found[0]))
    else:
        inventory.notes.add("The heights of model levels assume 101325 Pa at the surface.")
    if isinstance(pressure, xr.DataArray):
        single = [dim for dim in vertical.vertical_dims(pressure) if pressure.sizes[dim] == 1]
        pressure = pressure.squeeze(single).reset_coords(drop=True)
    levels = temperature[_LEVEL].values.astype(np.int64)
    half_levels = model_levels.coefficients(inventory.ds, data, levels, inventory.notes)
    return model_levels.level_heights(temperature, pressure, _LEVEL, half_levels)


def _on_model_levels(search: Search, input: str) -> xr.DataArray | None:
    """Return an input in SI along a dimension of level numbers, with all the levels at hand."""
    inventory = search.inventory
    for candidate in (*inventory.candidates(input), search.chosen.get(input)):
        if candidate and candidate.level_type == MODEL:
            level, values = level_numbers(candidate.data), in_si(to_field(inventory, candidate))
            if level is None or isinstance(values, float):
                continue
            values = values.reset_coords(drop=True)
            if level.ndim:
                return values.rename({level.dims[0]: _LEVEL})
            return values.expand_dims({_LEVEL: [level.item()]})
    return None
