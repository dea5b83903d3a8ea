"""The figure of a joint histogram: coloured cells, or contours that can be laid over others."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.plots import layout, style
from sfcflux.plots.bins import BinAxis
from sfcflux.plots.series import drawn_on, estimate, series
from sfcflux.plots.style import Axes
from sfcflux.statistics.exact import Floats

#: The shares [%] that the contours enclose.
_ENCLOSED = (90, 50)


def joint_histogram(
    percent: xr.DataArray,
    axes: Sequence[BinAxis],
    dims: Sequence[Hashable],
    *,
    ax: Any,
    label: Any,
    color: Any,
) -> Any:
    """Draw the shares of two variables' bins, with a series for each combination along `dims`."""
    x, y = axes
    percent = estimate(percent).transpose(..., y.name, x.name)
    areas = np.outer(y.widths, x.widths)
    styled = label is not None or color is not None
    as_contours = bool(dims or styled or (ax is not None and drawn_on(ax).looks))
    if as_contours and min(areas.shape) < 2:
        raise InputError("Contours need at least three edges of each variable. Give more bins.")
    (ax,), bars = layout.panels(ax), []
    for values, name, look in series(ax, percent, dims, label, color):
        shares = values.to_numpy()[1:-1, 1:-1]
        outside = f"off the axes: {max(100 - shares.sum(), 0):.1f} %"
        if as_contours:
            _contours(ax, x, y, shares, areas, look)
            ax.plot([], [], label=f"{name or 'all points'} ({outside})", **look)
            continue
        even = x.even and y.even
        cells = np.ma.masked_equal(shares if even else shares / areas, 0)
        mesh = ax.pcolormesh(x.edges, y.edges, cells, cmap="viridis", norm="log", rasterized=True)
        kind = "Relative frequency [% per bin]" if even else "Probability density [% per unit area]"
        bars.append(ax.figure.colorbar(mesh, ax=ax, label=kind).ax)
        layout.note(ax, outside, "right", "bottom")
    for letter, axis in zip("xy", axes, strict=True):
        scale = {f"{letter}scale": "log"} if axis.logarithmic else {}
        ax.set(**scale, **{f"{letter}label": style.axis_label(percent[axis.name])})
    ax.set(xlim=(x.edges[0], x.edges[-1]), ylim=(y.edges[0], y.edges[-1]))
    title = f"Contours hold {_ENCLOSED[1]} % (thick) and {_ENCLOSED[0]} %"
    layout.finish(ax, *bars, legend={"title": title} if as_contours else None)
    return ax


def _contours(
    ax: Axes, x: BinAxis, y: BinAxis, shares: Floats, areas: Floats, look: dict[str, Any]
) -> None:
    """Outline the densest bins that hold each share of all points, if the axes hold so much."""
    density = shares / areas
    order = np.argsort(-density, axis=None)
    held = shares.ravel()[order].cumsum()
    centres = [
        np.sqrt(a.edges[1:] * a.edges[:-1]) if a.logarithmic else (a.edges[1:] + a.edges[:-1]) / 2
        for a in (x, y)
    ]
    for share, width in zip(_ENCLOSED, (0.9, 2.0), strict=True):
        if held[-1] >= share:
            level = density.ravel()[order][np.searchsorted(held, share)] * (1 - 1e-9)
            line: dict[str, Any] = {f"{key}s": [value] for key, value in look.items()}
            ax.contour(*centres, density, [level], linewidths=width, **line)
