"""The figure of a vertical profile."""

from math import prod
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, unknown_name
from sfcflux.plots import layout, style
from sfcflux.plots.series import check_color, series
from sfcflux.plots.style import Axes
from sfcflux.statistics.tiles import compared_dims

_HEIGHT = "profile_height"


def profile(
    result: xr.Dataset,
    *,
    variable: str = "wind_speed",
    ax: Any = None,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw `variable` of a result of ``profile`` against height.

    A few profiles get a line each. Many get their median and 10th to 90th percentiles, for each
    tile; each finite profile counts once, whatever its area.
    """
    choices = [name for name, each in result.data_vars.items() if _HEIGHT in each.dims]
    if not choices:
        raise InputError(
            f"Expected a result of profile() with the dimension {_HEIGHT!r}, but found "
            f"{tuple(result.dims)}. Ask for a list of heights, such as at=[2, 10, 100]."
        )
    if variable not in choices:
        raise unknown_name("profile variable", variable, choices)
    values = style.loaded(result[variable], keep=_HEIGHT).sortby(_HEIGHT).transpose(..., _HEIGHT)
    heights, dims = values[_HEIGHT].to_numpy(), values.dims[:-1]
    marker = "o" if heights.size <= 12 else ""
    check_color(color)

    (ax,), few = layout.panels(ax), prod(values.shape[:-1]) <= style.MOST_LINES
    lines = series(ax, values, dims if few else compared_dims(values), label, color)
    for own, name, look in lines:
        if own.ndim == 1:
            ax.plot(own, heights, marker=marker, label=name, **look)
        else:
            rows = own.to_numpy().reshape(-1, heights.size)
            _spread(ax, rows, heights, name, {"marker": marker, **look})
    ax.set_xlabel(style.axis_label(values))
    units = style.as_text(values[_HEIGHT].attrs.get("units", "m"))
    ax.set_ylabel(f"Height above the surface [{units}]")
    ax.set_ylim(0, 1.05 * ax.dataLim.ymax)
    legend = {"title": None if lines[0].values.ndim == 1 else "Shading: 10–90 %"}
    layout.finish(ax, legend=legend if not few or lines[0].label else None)
    return ax


def _spread(ax: Axes, rows: Any, heights: Any, name: str, look: dict[str, Any]) -> None:
    finite = np.isfinite(rows)
    low, median, high = np.transpose(
        [
            np.percentile(column[good], [10, 50, 90]) if good.any() else [np.nan] * 3
            for column, good in zip(rows.T, finite.T, strict=True)
        ]
    )
    label = f"median of {finite.any(axis=1).sum():,} profiles"
    ax.plot(median, heights, label=f"{name}: {label}" if name else label, **look)
    ax.fill_betweenx(heights, low, high, color=look["color"], alpha=0.25, lw=0)
