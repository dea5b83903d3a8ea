"""The figure of a vertical profile."""

from __future__ import annotations

from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, unknown_name
from sfcflux.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEIGHT = "profile_height"
_MOST_LINES = 7


def profile(result: xr.Dataset, *, variable: str = "wind_speed", ax: Axes | None = None) -> Axes:
    """Draw `variable` of a result of ``profile`` against height.

    A few profiles get a line each. Many get their median and 10th to 90th percentiles, in which
    each finite profile counts once, whatever its area.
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
    rows = values.to_numpy().reshape(-1, heights.size)
    marker = "o" if heights.size <= 12 else ""

    ax = style.axes(ax, width=6)
    if prod(values.shape[:-1]) <= _MOST_LINES:
        names = product(
            *([f"{style.as_text(d)} {t}" for t in style.tick_labels(values[d])] for d in dims)
        )
        for number, (name, row) in enumerate(zip(names, rows, strict=True)):
            ax.plot(row, heights, marker=marker, label=", ".join(name), **style.line_style(number))
    else:
        _spread(ax, rows, heights, marker)
    if dims:
        style.legend(ax)
    ax.set_xlabel(style.axis_label(values))
    units = style.as_text(values[_HEIGHT].attrs.get("units", "m"))
    ax.set_ylabel(f"Height above the surface [{units}]")
    ax.set_ylim(bottom=0)
    return ax


def _spread(ax: Axes, rows: Any, heights: Any, marker: str) -> None:
    finite = np.isfinite(rows)
    low, median, high = np.transpose(
        [
            np.percentile(column[good], [10, 50, 90]) if good.any() else [np.nan] * 3
            for column, good in zip(rows.T, finite.T, strict=True)
        ]
    )
    label = f"median of {finite.any(axis=1).sum():,} profiles"
    ax.plot(median, heights, marker=marker, color=style.BLUE, label=label)
    ax.fill_betweenx(heights, low, high, color=style.BLUE, alpha=0.25, lw=0, label="10–90 %")
