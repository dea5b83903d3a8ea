"""The histogram figure: the whole period over its parts, with the stability shares."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import holds_dates
from sfcflux.errors import InputError
from sfcflux.parameters import checked
from sfcflux.plots import style
from sfcflux.statistics.classes import DEFAULT_THRESHOLD, stability_classes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]

_MOST_PARTS = 1000  # more are drawn as a band
_CLASSES = [name.replace("_", " ") for name in stability_classes().names]


def histogram(
    frequency: xr.DataArray, *, ax: Axes | None = None, threshold: float | None = None
) -> Axes:
    """Draw a result of ``histogram``: the total in red, over its days or other parts in blue.

    Schemes get one line each. Bins of uneven width are drawn as a density. `threshold` (0.07 for
    Ri_b) is marked, and the three stability shares are written if it and 0 are bin edges.
    """
    name = _bin_dim(frequency)
    if threshold is not None:
        threshold = checked("threshold", threshold)
    elif name == "rib":
        threshold = DEFAULT_THRESHOLD
    percent = 100 * style.loaded(frequency, keep=name).transpose(..., name)
    edges = percent[f"{name}_lower"].to_numpy()[1:]
    widths = np.diff(edges)
    even = np.allclose(widths, widths[0], rtol=1e-4, atol=0)
    divisor = np.ones_like(widths) if even else widths
    total = _pooled(percent, name)

    ax = style.axes(ax)
    if "scheme" in total.dims:
        labels = style.tick_labels(total["scheme"])
        for number, (label, row) in enumerate(zip(labels, total.to_numpy(), strict=True)):
            look = style.line_style(number)
            ax.stairs(row[1:-1] / divisor, edges, baseline=None, label=label, lw=1.6, **look)
    else:
        labels = [""]
        whole = _draw_parts(ax, percent, edges, divisor) if percent.ndim > 1 else "all points"
        heights = total.to_numpy()[1:-1] / divisor
        ax.stairs(heights, edges, baseline=None, color=style.RED, lw=2, zorder=3, label=whole)

    symbol = style.SYMBOLS.get(name, style.as_text(name))
    if threshold is not None:
        ax.axvline(threshold, color="black", ls="--", lw=1, label=f"{symbol} = {threshold:g}")
    notes = _notes(np.atleast_2d(total), labels, edges, name, threshold)
    ax.text(0.98, 0.97, notes, transform=ax.transAxes, ha="right", va="top", size=9, zorder=4)
    ax.set_xlim(edges[0], edges[-1])
    ax.set_ylim(0, ax.get_ylim()[1] * _headroom(total.to_numpy()[..., 1:-1] / divisor))
    ax.set_xlabel(style.axis_label(percent[name]))
    ax.set_ylabel(
        f"Relative frequency [% per bin of {widths[0]:.3g}]"
        if even
        else f"Probability density [% per unit of {symbol}]"
    )
    style.legend(ax, loc="upper left", fontsize=9)
    return ax


def _bin_dim(frequency: xr.DataArray) -> str:
    for dim in frequency.dims:
        if f"{dim}_lower" in frequency.coords and f"{dim}_upper" in frequency.coords:
            lower, upper = (frequency[f"{dim}_{side}"].to_numpy() for side in ("lower", "upper"))
            if lower.size < 3:
                raise InputError(
                    "A histogram needs at least two edges to be drawn. Give more bins."
                )
            if np.array_equal([*lower, np.inf], [-np.inf, *upper]):
                return str(dim)
    raise InputError(
        f"Expected a result of histogram() with all its bins, but got {frequency.name!r} on "
        f"{dict(frequency.sizes)}. To zoom in, draw it whole and call ax.set_xlim()."
    )


def _pooled(percent: xr.DataArray, name: str) -> xr.DataArray:
    """Return the histogram of all the parts' points together, for each scheme."""
    parts = [dim for dim in percent.dims if dim not in (name, "scheme")]
    if not parts:
        return percent
    if "weight" not in percent.coords:
        raise InputError(
            f"The total over {parts} needs the coordinate 'weight' that histogram() attaches. "
            "Keep it, or select one histogram."
        )
    weight = percent["weight"].reset_coords(drop=True)
    return percent.weighted(weight).mean(parts).transpose(..., name)


def _draw_parts(ax: Axes, percent: xr.DataArray, edges: Floats, divisor: Floats) -> str:
    """Draw each part's histogram, and return the name for their total."""
    from matplotlib.collections import LineCollection

    rows = percent.to_numpy().reshape(-1, edges.size + 1)[:, 1:-1] / divisor
    rows = rows[~np.isnan(rows[:, 0])]
    dims = percent.dims[:-1]
    if len(dims) == 1 and holds_dates(percent[dims[0]]):
        steps = np.diff(percent[dims[0]].to_numpy()).astype("timedelta64[s]")
        daily = (steps == np.timedelta64(1, "D")).all()
        whole, label = "whole period", "single days" if daily else "single periods"
    else:
        whole, label = "all points", f"each {' and '.join(map(style.as_text, dims))}"

    if len(rows) > _MOST_PARTS:
        low, high = np.percentile(rows, [5, 95], axis=0)
        label = f"{label}, 5–95 %"
        ax.stairs(high, edges, baseline=low, fill=True, color=style.BLUE, alpha=0.35, label=label)
    else:
        x = np.repeat(edges, 2)[1:-1]
        lines = [np.column_stack([x, np.repeat(row, 2)]) for row in rows]
        alpha = min(0.7, max(0.1, 2.5 / len(rows) ** 0.5))
        ax.add_collection(LineCollection(lines, color=style.BLUE, lw=0.7, alpha=alpha, label=label))
    return whole


def _notes(
    totals: Floats, labels: list[str], edges: Floats, name: str, threshold: float | None
) -> str:
    """Return the text of the shares, in per cent, with one figure for each row of `totals`."""
    if len(labels) > 1 and (totals == totals[0]).all():
        totals, labels = totals[:1], [""]

    def line(what: str, start: int, stop: int | None) -> str:
        figures = [
            "<0.1" if 0 < share < 0.05 else f"{share:.1f}"
            for share in totals[:, start:stop].sum(axis=1)
        ]
        return f"{what}: {' / '.join(figures)} %"

    lines = ["In the order of the legend"] if len(labels) > 1 else []
    if threshold is not None and name in style.SYMBOLS:
        # The tolerance admits only the rounding of edges made by np.arange or np.linspace.
        found = [np.flatnonzero(np.abs(edges - limit) < 1e-12) for limit in (0, threshold)]
        if all(index.size for index in found):
            cuts = pairwise([0, *(int(index[0]) + 1 for index in found), edges.size + 1])
            lines += [line(what, *cut) for what, cut in zip(_CLASSES, cuts, strict=True)]
        else:
            lines += [f"No stability shares: 0 and {threshold:g}", "are not both bin edges"]
        lines += [""]
    lines += [
        line(f"off the axis, below {edges[0]:g}", 0, 1),
        line(f"off the axis, from {edges[-1]:g} up", -1, None),
    ]
    return "\n".join(lines)


def _headroom(heights: Floats) -> float:
    """Return the factor on the axis's height that keeps the curves clear of the text above."""
    quarter = max(1, heights.shape[-1] // 4)
    sides = np.concatenate([heights[..., :quarter], heights[..., -2 * quarter :]], axis=-1)
    return 1.5 if np.nanmax(sides) > 0.65 * np.nanmax(heights) else 1.0
