"""Heights of the IFS's model levels, from the hypsometric equation.

The discretisation is the model's own (Simmons and Burridge 1981): half levels lie at
p = a + b p_s, and a full level lies alpha R T_v / g above the half level below it.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.constants import GRAVITY, R_DRY
from sfcflux.errors import InputError
from sfcflux.inputs.fields import Notes
from sfcflux.inputs.products.clues import stated_level_count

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

Coefficients = tuple[NDArray[np.float64], NDArray[np.float64]]


def coefficients(
    ds: xr.Dataset, data: xr.DataArray, levels: NDArray[np.int64], notes: Notes
) -> Coefficients:
    """Return a [Pa] and b for each half level from the top down, known at least for `levels`."""
    if "GRIB_pv" in data.attrs:
        a, b = np.split(np.asarray(data.attrs["GRIB_pv"], dtype=float), 2)
    elif "hyai" in ds.variables and "hybi" in ds.variables:
        a, b = (_first_column(ds[name]) for name in ("hyai", "hybi"))
    else:
        count = stated_level_count(ds)
        if count is None:
            count = min((n for n in _LOWEST if n >= levels.max()), default=0)
            notes.add(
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


def level_heights(
    virtual_temperature: xr.DataArray,
    surface_pressure: xr.DataArray | float,
    dim: str,
    half_levels: Coefficients,
) -> xr.DataArray:
    """Return the height [m] above the ground of each level numbered along `dim`.

    A layer that is absent takes the temperature of the level above it.
    """
    a, b = half_levels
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
