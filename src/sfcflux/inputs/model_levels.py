"""Heights of the IFS's model levels, from the hypsometric equation.

The discretisation is the model's own (Simmons and Burridge 1981): half levels lie at
p = a + b p_s, and a full level lies alpha R T_v / g above the half level below it.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import vertical
from sfcflux.cf.vertical import MODEL
from sfcflux.constants import DELTA, GRAVITY, R_DRY, STANDARD_PRESSURE
from sfcflux.errors import InputError
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.fields import Field
from sfcflux.inputs.pointwise import in_si
from sfcflux.inputs.products.clues import stated_level_count
from sfcflux.inputs.search import Search

# ECMWF's a [Pa] and b of the lowest half levels, from the surface up, by number of levels.
# fmt: off
_LOWEST = {
    60: ((0.0, 0.0, 7.367743, 65.889244, 210.393890, 467.333588, 855.361755),
         (1.0, 0.997630, 0.994019, 0.988270, 0.979663, 0.967645, 0.951822)),
    91: ((0.0, 0.003160, 6.575628, 54.208336, 162.043427, 336.772369, 576.314148),
         (1.0, 0.997630, 0.994204, 0.989153, 0.982238, 0.973466, 0.963007)),
    137: ((0.0, 0.0, 3.757813, 22.835938, 62.781250, 122.101563, 202.484375, 302.476563,
           424.414063, 568.062500, 734.992188),
          (1.0, 0.997630, 0.995003, 0.991984, 0.988500, 0.984542, 0.980072, 0.975078,
           0.969513, 0.963352, 0.956550)),
}
# fmt: on

_LEVEL = "model level"
Coefficients = tuple[NDArray[np.float64], NDArray[np.float64]]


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
    return _hypsometric(temperature, pressure, _coefficients(search, data, levels))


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


def _coefficients(search: Search, data: xr.DataArray, levels: NDArray[np.int64]) -> Coefficients:
    """Return a [Pa] and b for each half level from the top down, known at least for `levels`."""
    ds = search.inventory.ds
    if "GRIB_pv" in data.attrs:
        a, b = np.split(np.asarray(data.attrs["GRIB_pv"], dtype=float), 2)
    elif "hyai" in ds.variables and "hybi" in ds.variables:
        a, b = (_first_column(ds[name]) for name in ("hyai", "hybi"))
    else:
        count = stated_level_count(ds)
        if count is None:
            count = min((n for n in _LOWEST if n >= levels.max()), default=0)
            search.notes.add(
                f"The model is taken to have {count} levels, of which level {count} is the lowest.",
                warn=levels.max() not in (count, *range(92, 137)),
            )
        a, b = np.full((2, count + 1), np.nan)
        for whole, lowest in zip((a, b), _LOWEST.get(count, ((), ())), strict=True):
            whole[whole.size - len(lowest) :] = lowest[::-1]
    known = np.flatnonzero(np.isfinite(a[:-1])) + 1
    if not np.isin(levels, known).all():
        usable = f"Select levels {known[0]} to {known[-1]}" if known.size else "Pass `height=`"
        raise InputError(
            f"{data.name!r} is on model levels {levels.min()} to {levels.max()}, and the file "
            f"lacks the coefficients that give their heights. {usable}, or open the GRIB file "
            "<python>with sfcflux.open_dataset, which keeps them</python><shell>instead</shell>."
        )
    return a, b


def _first_column(data: xr.DataArray) -> NDArray[np.float64]:
    """Return coefficients that joining files may have repeated along time."""
    return data.isel(dict.fromkeys(data.dims[:-1], 0)).values.astype(float)


def _hypsometric(
    virtual_temperature: xr.DataArray,
    surface_pressure: xr.DataArray | float,
    half_levels: Coefficients,
) -> xr.DataArray:
    """Return the height [m] above the ground of each level that has a temperature.

    A layer that is absent takes the temperature of the level above it.
    """
    (a, b), dim = half_levels, _LEVEL
    upward = virtual_temperature.sortby(dim, ascending=False)
    if upward.chunks is not None:
        upward = upward.chunk({dim: -1})
    levels = upward[dim].values.astype(int)

    def pressure(half: NDArray[np.int64]) -> xr.DataArray:
        # The top half level is at 0 Pa, where the logarithm needs something above zero.
        fixed = xr.DataArray(np.where(half > 0, a[half], 1e-3), dims=dim)
        return fixed + xr.DataArray(b[half], dims=dim) * surface_pressure

    top, bottom = pressure(levels - 1), pressure(levels)
    floor = pressure(np.append(a.size - 1, levels[:-1] - 1))
    scale_height = R_DRY / GRAVITY * upward
    with np.errstate(invalid="ignore", divide="ignore"):
        tops = (scale_height * np.log(floor / top)).cumsum(dim, skipna=False)
        log_ratio = np.log(bottom / top)
        alpha = 1 - top / (bottom - top) * log_ratio
    heights = tops - scale_height * (log_ratio - alpha)
    return heights.assign_coords({dim: upward[dim]}).sel({dim: virtual_temperature[dim].values})
