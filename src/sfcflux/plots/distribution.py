"""The histogram figure: the whole period over its parts, with the stability shares."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from sfcflux.cf import holds_dates
from sfcflux.parameters import checked
from sfcflux.plots import style
from sfcflux.plots.bins import BinAxis, bin_axes, pooled
from sfcflux.plots.joint import joint_histogram
from sfcflux.plots.series import (
    check_color,
    drawn_on,
    estimate,
    interval,
    interval_name,
    series,
)
from sfcflux.statistics.classes import DEFAULT_THRESHOLD, stability_classes
from sfcflux.statistics.exact import Floats
from sfcflux.statistics.tiles import compared_dims

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PARTS = 1000  # more are drawn as a band
_CLASSES = [name.replace("_", " ") for name in stability_classes().names]


def histogram(
    frequency: xr.DataArray,
    *,
    ax: Axes | None = None,
    threshold: float | None = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw a result of ``histogram``: the total in red, over its days or other parts in blue.

    Schemes, tiles and a few groups get one line each. Bins of uneven width are drawn as a density.
    `threshold` (0.07 for Ri_b) is marked, and the three stability shares are written if it and 0
    are bin edges.
    """
    axes = bin_axes(frequency)
    check_color(color)
    if threshold is not None:
        threshold = checked("threshold", threshold)
    elif axes[0].name == "rib":
        threshold = DEFAULT_THRESHOLD
    names = [axis.name for axis in axes]
    percent = style.in_percent(style.loaded(frequency, keep=names[0])).transpose(..., *names)
    apart = compared_dims(percent)
    groups = [dim for dim in percent.dims if dim not in (*names, *apart, "bound")]
    if _get_a_line_each(percent, groups):
        apart, groups = [*apart, *groups], []
    total = pooled(percent, groups)
    if len(axes) > 1:
        return joint_histogram(total, axes, apart, ax=ax, label=label, color=color)

    ax, (axis,) = style.axes(ax), axes
    drawn, edges = drawn_on(ax), axis.edges
    divisor = np.ones_like(axis.widths) if axis.even else axis.widths
    first = not drawn.looks
    alone = first and not apart and label is None and color is None
    for values, name, look in series(ax, total, apart, label, style.RED if alone else color):
        if groups and not apart:
            shade = style.BLUE if alone else look["color"]
            whole = _draw_parts(ax, estimate(percent), edges, divisor, shade, named=first)
            name = whole if alone else name
        shares = estimate(values).to_numpy()
        heights, line = shares[1:-1] / divisor, {"lw": 1.6 if apart else 2, "zorder": 3, **look}
        ax.stairs(heights, edges, baseline=None, label=name or "all points", **line)
        if ends := interval(values):
            low, high = (end[1:-1] / divisor for end in ends)
            ax.stairs(high, edges, baseline=low, fill=True, color=look["color"], alpha=0.25, lw=0)
        drawn.shares.append(_shares(shares, axis, threshold))

    symbol = style.SYMBOLS.get(axis.name, style.as_text(axis.name))
    marker = f"{symbol} = {threshold:g}" if threshold else None
    if threshold and marker not in (line.get_label() for line in ax.lines):
        ax.axvline(threshold, color="black", ls="--", lw=1, label=marker)
    if drawn.notes is None:
        place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "top"}
        drawn.notes = ax.text(0.98, 0.97, "", size=9, zorder=4, **place)
    drawn.notes.set_text(_notes(drawn.shares))
    if axis.logarithmic:
        ax.set_xscale("log")
    ax.set_xlim(edges[0], edges[-1])
    top = 1.05 * ax.dataLim.ymax * _headroom(estimate(total).to_numpy()[..., 1:-1] / divisor)
    ax.set_ylim(0, (top or 1) if first else max(top, ax.get_ylim()[1]))
    ax.set(xlabel=style.axis_label(percent[axis.name]), ylabel=_frequency_label(axis, symbol))
    style.legend(ax, loc="upper left", fontsize=9, title=interval_name(total, "Shading"))
    return ax


def _get_a_line_each(percent: xr.DataArray, groups: list[Hashable]) -> bool:
    """Return whether the groups, such as seasons, can each have a colour. Periods are parts."""
    if len(groups) != 1:
        return False
    return percent.sizes[groups[0]] <= style.MOST_LINES and not holds_dates(percent[groups[0]])


def _frequency_label(axis: BinAxis, symbol: str) -> str:
    if axis.even:
        decades = " decades" if axis.logarithmic else ""
        return f"Relative frequency [% per bin of {axis.widths[0]:.3g}{decades}]"
    return f"Probability density [% per {'decade' if axis.logarithmic else 'unit'} of {symbol}]"


def _draw_parts(
    ax: Axes, percent: xr.DataArray, edges: Floats, divisor: Floats, color: Any, *, named: bool
) -> str:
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

    label = label if named else ""
    if len(rows) > _MOST_PARTS:
        low, high = np.percentile(rows, [5, 95], axis=0)
        label = label and f"{label}, 5–95 %"
        ax.stairs(high, edges, baseline=low, fill=True, color=color, alpha=0.35, label=label)
    else:
        x = np.repeat(edges, 2)[1:-1]
        lines = [np.column_stack([x, np.repeat(row, 2)]) for row in rows]
        alpha = min(0.7, max(0.1, 2.5 / len(rows) ** 0.5))
        ax.add_collection(LineCollection(lines, color=color, lw=0.7, alpha=alpha, label=label))
    return whole


def _shares(percent: Floats, axis: BinAxis, threshold: float | None) -> dict[str, str]:
    """Return the shares to state for one histogram. A line without a figure is a remark."""
    edges = axis.edges

    def figure(start: int, stop: int | None) -> str:
        share = percent[start:stop].sum()
        return "–" if np.isnan(share) else "<0.1" if 0 < share < 0.05 else f"{share:.1f}"

    lines: dict[str, str] = {}
    if threshold is not None and axis.name in style.SYMBOLS:
        # The tolerance admits only the rounding of edges made by np.arange or np.linspace.
        found = [np.flatnonzero(np.abs(edges - limit) < 1e-12) for limit in (0, threshold)]
        if all(index.size for index in found):
            cuts = pairwise([0, *(int(index[0]) + 1 for index in found), edges.size + 1])
            lines = {what: figure(*cut) for what, cut in zip(_CLASSES, cuts, strict=True)}
        else:
            lines = {f"No stability shares: 0 and {threshold:g}\nare not both bin edges": ""}
        lines[""] = ""
    lines[f"off the axis, below {edges[0]:g}"] = figure(0, 1)
    lines[f"off the axis, from {edges[-1]:g} up"] = figure(-1, None)
    return lines


def _notes(shares: list[dict[str, str]]) -> str:
    """Return the text of the shares, in per cent, with one figure for each histogram."""
    shares = shares[:1] if all(each == shares[0] for each in shares) else shares
    lines = ["In the order of the legend"] if len(shares) > 1 else []
    for what in dict.fromkeys(what for each in shares for what in each):
        figures = [each.get(what, "–") for each in shares]
        lines.append(f"{what}: {' / '.join(figures)} %" if all(figures) else what)
    return "\n".join(lines)


def _headroom(heights: Floats) -> float:
    """Return the factor on the axis's height that keeps the curves clear of the text above."""
    quarter = max(1, heights.shape[-1] // 4)
    sides = np.concatenate([heights[..., :quarter], heights[..., -2 * quarter :]], axis=-1)
    return 1.5 if np.nanmax(sides) > 0.65 * np.nanmax(heights) else 1.0
