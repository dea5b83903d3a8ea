"""The histogram figure: the whole period over its parts, with the stability shares."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import holds_dates
from sfcflux.errors import InputError
from sfcflux.parameters import checked
from sfcflux.plots import layout, style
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
from sfcflux.plots.style import Axes
from sfcflux.statistics.classes import THRESHOLDS, stability_classes
from sfcflux.statistics.exact import Floats
from sfcflux.statistics.tiles import compared_dims

_MOST_PARTS = 1000  # more are drawn as a band
_CLASSES = [name.replace("_", " ") for name in stability_classes().names]


def histogram(
    frequency: xr.DataArray,
    *,
    ax: Any = None,
    threshold: float | None = None,
    log: bool = False,
    cumulative: int = False,
    label: str | None = None,
    color: Any = None,
) -> Any:
    """Draw a result of ``histogram``: the total in red, over its days or other parts in blue.

    Schemes, tiles and a few groups get one line each. Bins of uneven width are drawn as a density.
    `threshold` (0.07 for Ri_b) is marked, and the three stability shares are written if it and 0
    are bin edges.
    """
    axes = bin_axes(frequency)
    check_color(color)
    if log not in (True, False) or cumulative not in (True, False, -1):
        raise InputError(
            "`log=` and `cumulative=` are switches<python>: True or False, and -1 to add up from "
            f"above</python>. Got {log!r} and {cumulative!r}."
        )
    if cumulative and (len(axes) > 1 or "bound" in frequency.dims):
        raise InputError(
            "A cumulative histogram is of one variable, and the intervals of its bins do not add "
            "up. Name one variable, and leave out `confidence=`."
        )
    if threshold is not None:
        threshold = checked("threshold", threshold)
    elif axes[0].name.startswith("rib"):
        threshold = THRESHOLDS.get(axes[0].name)
    names = [axis.name for axis in axes]
    percent = style.in_percent(style.loaded(frequency, keep=names[0])).transpose(..., *names)
    apart = compared_dims(percent)
    groups = [dim for dim in percent.dims if dim not in (*names, *apart, "bound")]
    if _get_a_line_each(percent, groups):
        apart, groups = [*apart, *groups], []
    total = pooled(percent, groups)
    if len(axes) > 1:
        return joint_histogram(total, axes, apart, ax=ax, label=label, color=color)

    (ax,), axis = layout.panels(ax), replace(axes[0], cumulative=cumulative)
    drawn, edges = drawn_on(ax), axis.edges
    first = not drawn.looks
    alone = first and not apart and label is None and color is None
    for values, name, look in series(ax, total, apart, label, style.RED if alone else color):
        if groups and not apart:
            shade = style.BLUE if alone else look["color"]
            whole = _draw_parts(ax, estimate(percent), axis, shade, named=first, log=log)
            name = whole if alone else name
        shares = estimate(values).to_numpy()
        line = {"label": name or "all points", "lw": 1.6 if apart else 2, "zorder": 3, **look}
        if cumulative:
            ax.plot(*axis.curve(shares), **line)
        else:
            ax.stairs(axis.heights(shares), edges, baseline=None, **line)
        if ends := interval(values):
            low, high = map(axis.heights, ends)
            ax.stairs(high, edges, baseline=low, fill=True, color=look["color"], alpha=0.25, lw=0)
        drawn.curves.append(axis.curve(ends[1] if ends else shares))
        drawn.shares.append(_shares(shares, axis, threshold))

    symbol = style.SYMBOLS.get(axis.name, style.as_text(axis.name))
    marker = f"{symbol} = {threshold:g}" if threshold else None
    if threshold and marker not in (line.get_label() for line in ax.lines):
        ax.axvline(threshold, color="black", ls="--", lw=1, label=marker)
    if drawn.notes is not None:
        drawn.notes.remove()
    corner = _free_corner(drawn.curves[-1][1], cumulative, log=log)
    drawn.notes = layout.note(ax, _notes(drawn.shares), *corner)
    if axis.logarithmic:
        ax.set_xscale("log")
        ax.tick_params("x", which="minor", pad=5)  # or their labels touch those of the y axis
    if log and any((y > 0).any() for _, y in drawn.curves):
        ax.set_yscale("log")
    ax.set(xlim=(edges[0], edges[-1]), xlabel=style.axis_label(percent[axis.name]))
    ax.set_ylabel(_frequency_label(axis, symbol))
    scale = partial(_scale_to_totals, ax, cumulative=cumulative)
    layout.finish(ax, legend={"title": interval_name(total, "Shading")}, adjust=scale)
    return ax


def _get_a_line_each(percent: xr.DataArray, groups: list[Hashable]) -> bool:
    """Return whether the groups, such as seasons, can each have a colour. Periods are parts."""
    if len(groups) != 1:
        return False
    return percent.sizes[groups[0]] <= style.MOST_LINES and not holds_dates(percent[groups[0]])


def _frequency_label(axis: BinAxis, symbol: str) -> str:
    if axis.cumulative:
        return f"Share {'below' if axis.cumulative > 0 else 'at or above'} the value [%]"
    if axis.even:
        decades = " decades" if axis.logarithmic else ""
        return f"Relative frequency [% per bin of {axis.widths[0]:.3g}{decades}]"
    return f"Probability density [% per {'decade' if axis.logarithmic else 'unit'} of {symbol}]"


def _draw_parts(
    ax: Axes, percent: xr.DataArray, axis: BinAxis, color: Any, *, named: bool, log: bool
) -> str:
    """Draw each part's histogram, and return the name for their total."""
    from matplotlib.collections import LineCollection

    x, rows = axis.curve(percent.to_numpy().reshape(-1, axis.edges.size + 1))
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
        ax.fill_between(x, low, high, color=color, alpha=0.35, lw=0, label=label)
    else:
        rows = np.where(log & (rows == 0), np.nan, rows)  # or each empty bin is a long stroke
        lines = [np.column_stack([x, row]) for row in rows]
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
    if threshold is not None and axis.name in THRESHOLDS:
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
        if not (what.startswith("off the axis") and set(figures) == {"0.0"}):
            lines.append(f"{what}: {' / '.join(figures)} %" if all(figures) else what)
    return "\n".join(lines).rstrip()


def _free_corner(curve: Floats, cumulative: int, *, log: bool) -> tuple[str, str]:
    """Return the corner for the text. A cumulative curve leaves more room above or under it."""
    middle = 10 * curve.min(where=curve > 0, initial=100) ** 0.5 if log else 50
    if cumulative and np.median(curve) > middle:
        return "right" if cumulative > 0 else "left", "bottom"
    return "left" if cumulative > 0 else "right", "top"


def _scale_to_totals(ax: Axes, *, cumulative: int) -> None:
    """Set the height so that the totals, though not each part, show in full under the text."""
    drawn, scale = drawn_on(ax), ax.yaxis.get_transform()
    layout.fit_note(ax, drawn.notes)
    x, y = np.concatenate(drawn.curves, axis=1)
    x, y = x[y > 0], y[y > 0]
    bottom = y.min() / 2 if ax.get_yscale() == "log" else 0
    if cumulative or not y.size:
        ax.set_ylim(bottom, 100)
        return
    text = drawn.notes.get_window_extent()
    left = ax.transData.inverted().transform(text.p0)[0]
    free = (text.y0 - ax.bbox.y0) / ax.bbox.height - 0.03
    # The share of the height that a point of a curve may reach.
    reach = np.minimum(
        0.75 if ax.collections and not bottom else 0.93, np.where(x >= left, max(free, 0.3), 1)
    )
    start = scale.transform([bottom])
    top = start + ((scale.transform(y) - start) / reach).max()
    ax.set_ylim(bottom, scale.inverted().transform(top)[0])
