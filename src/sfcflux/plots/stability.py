"""Figures of the stability shares: bars, a series or a map, by the dims that are left."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.plots import style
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
from sfcflux.results.provenance import settings
from sfcflux.statistics.tiles import compared_dims

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FREQUENCY = "Relative frequency [%]"
_MOST_BARS = 60
_HATCHES = {"-": None, "--": "//", ":": "..", "-.": "xx"}


def stability_frequency(
    frequency: xr.DataArray,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: Any = None,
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
    names = _class_labels(frequency["stability"])
    percent = style.in_percent(style.loaded(frequency, keep="stability"))
    percent = in_season_order(percent).transpose("stability", ...)
    caption = f"Share of {names[-1]} [%]"
    if is_map:
        return draw_maps(
            percent[-1], caption, covers=covers(), ax=ax, label=label, color=color, vmin=0
        )

    check_color(color)
    ax, apart = style.axes(ax), compared_dims(percent)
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


def _class_labels(stability: xr.DataArray) -> list[str]:
    symbol, limits = style.SYMBOLS["rib"], {}
    if (threshold := stability.attrs.get("threshold")) is not None:
        limits = {
            "unstable": f" ({symbol} < 0)",
            "weakly_stable": f" (0 ≤ {symbol} < {threshold:g})",
            "strongly_stable": f" ({symbol} ≥ {threshold:g})",
        }
    names = style.tick_labels(stability)
    if any("rib" in name for name in names):  # the user's own classes
        return [n.replace("rib", symbol).replace("<=", "≤").replace(">=", "≥") for n in names]
    return [name.replace("_", " ") + limits.get(name, "") for name in names]


def _colours(percent: xr.DataArray) -> list[Any]:
    from matplotlib import colormaps

    names = style.tick_labels(percent["stability"])
    ramp = colormaps["coolwarm_r"](np.linspace(0.05, 0.95, len(names)))
    return [style.CLASS_COLOURS.get(name, own) for name, own in zip(names, ramp, strict=True)]


def _bars(ax: Axes, sets: list[Series], names: list[str], *, by_class: bool) -> None:
    x, drawn = np.arange(len(names)), drawn_on(ax)
    for values, label, look in sets:
        colour, hatch = _colours(values) if by_class else look["color"], _HATCHES[look["linestyle"]]
        bars = ax.bar(x, estimate(values), color=colour, hatch=hatch, label=label or "all points")
        ends = interval(values)
        marks: list[Any] = [ax.vlines(x, *ends, color="black", lw=1.2)] if ends else []
        if by_class:
            tops = np.nan_to_num(ends[1] if ends else values.to_numpy())
            for place, top, share in zip(x, tops, estimate(values).to_numpy(), strict=True):
                text = f"{share:.1f} %"
                marks.append(
                    ax.annotate(text, (place, top), (0, 2), textcoords="offset points", ha="center")
                )
        drawn.bars.append((bars, marks, look["color"]))
    _side_by_side(drawn.bars)
    title = interval_name(sets[0].values, "Whiskers")
    if not by_class:
        style.legend(ax, title=title)
    elif title:
        style.legend(ax, title=title, handles=[], loc="upper right")
    ax.set_xticks(x, [re.sub(r" (?=\(|[a-z]+$)", "\n", name) for name in names])
    ax.set(xlabel="Stability class", ylabel=_FREQUENCY)
    ax.margins(y=0.1)


def _side_by_side(sets: list[Any]) -> None:
    """Share the width of each class among all the sets of bars, those of earlier calls too."""
    width = 0.8 / len(sets)
    for number, (bars, marks, colour) in enumerate(sets):
        shift = -0.4 + (number + 0.5) * width
        for place, bar in enumerate(bars):
            bar.set(x=place + shift - width / 2, width=width)
            if len(sets) > 1:  # the colours then tell the sets apart, and not the classes
                bar.set_facecolor(colour)
        for mark in marks:
            if hasattr(mark, "xy"):
                mark.xy = round(mark.xy[0]) + shift, mark.xy[1]
            else:
                lines = mark.get_segments()
                mark.set_segments([[(round(x) + shift, y) for x, y in line] for line in lines])


def _lines(ax: Axes, lines: list[Series], caption: str) -> None:
    for values, label, look in lines:
        shares = estimate(values)
        x = _x_axis(ax, shares[shares.dims[0]])
        ax.plot(x, shares, marker=".", label=label or "all points", **look)
        if ends := interval(values):
            ax.fill_between(x, *ends, color=look["color"], alpha=0.25, lw=0)
    ax.set_ylabel(caption)
    ax.set_ylim(0, 1.05 * ax.dataLim.ymax or 1)
    style.legend_beside(ax, title=interval_name(lines[0].values, "Shading"))


def _stack(ax: Axes, percent: xr.DataArray, names: list[str]) -> None:
    x = _x_axis(ax, percent[percent.dims[1]])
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
    style.legend_beside(ax, reverse=True)


def _x_axis(ax: Axes, coordinate: xr.DataArray) -> Any:
    """Label the x axis for `coordinate`, and return the positions of its values."""
    from matplotlib import dates, ticker

    ax.set_xlabel(style.axis_label(coordinate))
    values = coordinate.to_numpy()
    if values.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return dates.date2num(values)
    if values.dtype.kind in "fiu":
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 3, 5]))
        return values.astype(float)
    x, labels = np.arange(values.size), style.tick_labels(coordinate)
    step = -(-values.size * max(map(len, labels)) // 50)  # about 50 characters fit
    ax.set_xticks(x[::step], labels[::step])
    return x
