"""Figures of the stability shares: bars, a series or a map, by the dims that are left."""

import re
from collections.abc import Callable
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.plots import layout, style
from sfcflux.plots.maps import draw_maps, map_position
from sfcflux.plots.series import (
    Series,
    add_to_title,
    check_color,
    drawn_on,
    estimate,
    in_season_order,
    interval,
    interval_name,
    series,
    subject,
)
from sfcflux.plots.style import Axes
from sfcflux.results.provenance import settings
from sfcflux.statistics.tiles import compared_dims

_FREQUENCY = "Relative frequency [%]"
_MOST_BARS = 60
#: Up to so many bars along numbers or dates each get a tick: the days of a month.
_MOST_LABELS = 31
_HATCHES = {"-": None, "--": "//", ":": "..", "-.": "xx"}


def stability_frequency(
    frequency: xr.DataArray,
    *,
    ax: Any = None,
    label: str | None = None,
    color: Any = None,
    cmap: Any = None,
    covers: Callable[[], xr.Dataset],
) -> Any:
    """Draw a result of ``stability_frequency``, in the form that suits its dims.

    A total, or one for each scheme or tile, gives bars. One more dim gives stacked shares along
    it, or lines if there are several results to tell apart. Horizontal dims give a map of the most
    stable class, with the outlines of what `covers` returns.
    """
    dims = [
        dim for dim, n in frequency.sizes.items() if n != 1 and dim not in ("stability", "bound")
    ]
    others = [dim for dim in dims if dim not in compared_dims(frequency)]
    is_map = map_position(frequency) is not None
    few = [dim for dim in others if frequency.sizes[dim] <= style.MOST_LINES]
    grouped = few and settings(frequency)["statistics"]["groupby"]
    if len(others) > (2 if grouped else 1) and not is_map:
        raise InputError(
            f"Cannot draw stability shares on {tuple(dims)}. Keep one dimension for a series, or "
            "those of latitude and longitude for a map: reduce the others with `dim=`<python>, or "
            f"select one, as in .isel({others[0]}=0)</python>."
        )
    names = _class_labels(frequency)
    percent = style.in_percent(style.loaded(frequency, keep="stability"))
    percent = in_season_order(percent).transpose("stability", ...)
    caption = f"Share of {names[-1]} [%]"
    if is_map:
        look = {"ax": ax, "label": label, "color": color, "cmap": cmap}
        return draw_maps(percent[-1], caption, covers=covers(), vmin=0, **look)
    if cmap is not None:
        raise InputError("`cmap=` is for a map. Pass `dim='time'` to get one, or leave it out.")

    check_color(color)
    (ax,), apart = layout.panels(ax), compared_dims(percent)
    if len(others) == 2:  # the one with fewer labels gets the lines
        apart.append(min(others, key=lambda dim: percent.sizes[dim]))
    plain = not (apart or drawn_on(ax).looks) and label is None and color is None
    if not others:
        _bars(ax, series(ax, percent, apart, label, color), names, by_class=plain)
    elif not plain:
        _lines(ax, series(ax, percent[-1], apart, label, color), caption)
    else:
        add_to_title(ax, subject(percent))
        if "bound" in percent.dims:  # the intervals of stacked shares would not add up
            looks = ({"color": colour} for colour in _colours(percent))
            _lines(ax, list(map(Series, percent, names, looks)), _FREQUENCY)
        else:
            _stack(ax, percent, names)
    return ax


def _class_labels(frequency: xr.DataArray) -> list[str]:
    variable = settings(frequency)["statistics"]["variable"]
    symbol, limits = style.SYMBOLS.get(variable, style.as_text(variable)), {}
    if (threshold := frequency["stability"].attrs.get("threshold")) is not None:
        limits = {
            "unstable": f" ({symbol} < 0)",
            "weakly_stable": f" (0 ≤ {symbol} < {threshold:g})",
            "strongly_stable": f" ({symbol} ≥ {threshold:g})",
        }
    names = style.tick_labels(frequency["stability"])
    if "<" in names[0]:  # the user's own classes
        return [n.replace(variable, symbol).replace("<=", "≤").replace(">=", "≥") for n in names]
    return [name.replace("_", " ") + limits.get(name, "") for name in names]


def _colours(percent: xr.DataArray) -> list[Any]:
    from matplotlib import colormaps

    names = style.tick_labels(percent["stability"])
    ramp = colormaps["coolwarm_r"](np.linspace(0.05, 0.95, len(names)))
    return [style.CLASS_COLOURS.get(name, own) for name, own in zip(names, ramp, strict=True)]


def _bars(ax: Axes, sets: list[Series], names: list[str], *, by_class: bool) -> None:
    x, drawn = np.arange(len(names)), drawn_on(ax)
    for values, label, look in sets:
        shares, hatch = estimate(values).to_numpy(), _HATCHES[look["linestyle"]]
        colour = _colours(values) if by_class else look["color"]
        bars = ax.bar(x, shares, color=colour, hatch=hatch, label=label or "all points")
        ends = interval(values)
        whiskers = ends and ax.vlines(x, *ends, color="black", lw=1.2)
        above: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "bottom"}
        figures = [
            ax.annotate("–" if np.isnan(share) else f"{share:.1f}", (0, top), (0, 2), **above)
            for share, top in zip(shares, np.nan_to_num(ends[1] if ends else shares), strict=True)
        ]
        drawn.bars.append((bars, whiskers, figures, look["color"]))
    _side_by_side(drawn.bars)
    ax.set_xticks(x, [re.sub(r" (?=\(|[a-z]+$)", "\n", name) for name in names])
    ax.set(xlabel="Stability class", ylabel=_FREQUENCY, xlim=(-0.5, x[-1] + 0.5))
    title = interval_name(sets[0].values, "Whiskers")
    legend: dict[str, Any] = {"title": title} | ({"handles": []} if by_class else {})
    shown = legend if title or not by_class else None
    layout.finish(ax, legend=shown, adjust=partial(_fit_figures, ax))


def _side_by_side(sets: list[Any]) -> None:
    """Share the width of each class among all the sets of bars, those of earlier calls too."""
    width = 0.8 / len(sets)
    for number, (bars, whiskers, figures, colour) in enumerate(sets):
        shift = -0.4 + (number + 0.5) * width
        for place, (bar, figure) in enumerate(zip(bars, figures, strict=True)):
            bar.set(x=place + shift - width / 2, width=width)
            figure.xy = place + shift, figure.xy[1]
            if len(sets) > 1:  # the colours then tell the sets apart, and not the classes
                bar.set_facecolor(colour)
        if whiskers:
            lines = whiskers.get_segments()
            whiskers.set_segments([[(round(x) + shift, y) for x, y in line] for line in lines])


def _fit_figures(ax: Axes) -> None:
    """Turn and shrink the figures over the bars until they are apart, and make room above."""
    figures = [figure for _, _, own, _ in drawn_on(ax).bars for figure in own]
    highest = max(figure.xy[1] for figure in figures) or 1
    ax.set_ylim(0, 1.2 * highest)
    if layout.crowded(figures):
        pitch = 0.8 * ax.bbox.width / len(figures) * 72 / ax.figure.dpi
        for figure in figures:
            figure.set(rotation=90, fontsize=min(figure.get_fontsize(), 0.9 * pitch))
    taken = max(figure.get_window_extent().height for figure in figures) / ax.bbox.height
    ax.set_ylim(0, highest / max(0.93 - taken, 0.3))


def _lines(ax: Axes, lines: list[Series], caption: str) -> None:
    for values, label, look in lines:
        shares = estimate(values)
        x = _x_axis(ax, shares[shares.dims[0]])
        ax.plot(x, shares, marker=".", label=label or "all points", **look)
        if ends := interval(values):
            ax.fill_between(x, *ends, color=look["color"], alpha=0.25, lw=0)
    ax.set_ylabel(caption)
    ax.set_ylim(0, 1.05 * ax.dataLim.ymax or 1)
    layout.finish(ax, legend={"title": interval_name(lines[0].values, "Shading")})


def _stack(ax: Axes, percent: xr.DataArray, names: list[str]) -> None:
    x = _x_axis(ax, percent[percent.dims[1]], bars=True)
    heights = np.nan_to_num(percent.to_numpy())
    tops = heights.cumsum(axis=0)
    for name, colour, height, top in zip(names, _colours(percent), heights, tops, strict=True):
        if x.size <= _MOST_BARS:
            width = 0.9 * np.diff(np.unique(x)).min() if np.ptp(x) else 0.9
            ax.bar(x, height, width, bottom=top - height, color=colour, label=name)
        else:
            ax.fill_between(x, top - height, top, step="mid", color=colour, lw=0, label=name)
    ax.set(ylabel=_FREQUENCY, ylim=(0, 100))
    ax.margins(x=0)
    layout.finish(ax, legend={"reverse": True})


def _x_axis(ax: Axes, coordinate: xr.DataArray, *, bars: bool = False) -> Any:
    """Label the x axis for `coordinate`, and return the positions of its values."""
    from matplotlib import dates, ticker

    values, dim = coordinate.to_numpy(), coordinate.dims[0]
    ax.set_xlabel(
        style.axis_label(coordinate.drop_attrs() if dim == "surface_type" else coordinate)
    )
    if values.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        x = dates.date2num(values)
    elif values.dtype.kind in "fiu" and not (bars and f"{dim}_lower" in coordinate.coords):
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 3, 5]))
        x = values.astype(float)
    else:
        x, step = np.arange(values.size), ceil(values.size / _MOST_BARS)
        labels = style.ranges(coordinate) or style.tick_labels(coordinate)
        ax.set_xticks(x[::step], labels[::step])
        return x
    if bars and x.size <= _MOST_LABELS:
        # The short form of dates would not tell the months of a row of weeks.
        weeks = values.dtype.kind == "M" and 1 < np.diff(x).min() < 28
        ax.set_xticks(x, style.tick_labels(coordinate) if weeks else None)
    return x
