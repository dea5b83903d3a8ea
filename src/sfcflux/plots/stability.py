"""Figures of the stability shares: bars, a series or a map, by the dims that are left."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.plots import style
from sfcflux.plots.maps import draw_map, map_position

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FREQUENCY = "Relative frequency [%]"
_SEASONS = ("DJF", "MAM", "JJA", "SON")
_MOST_BARS = 60


def stability_frequency(frequency: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """Draw a result of ``stability_frequency``, in the form that suits its dims.

    A total, or one for each scheme, gives bars. One more dim gives stacked shares along it, or
    with schemes a line each of the most stable class. Horizontal dims give a map of that class.
    """
    if "stability" not in frequency.dims:
        raise InputError(
            f"Expected a result of stability_frequency(), with the dimension 'stability', but got "
            f"{frequency.name!r} on {frequency.dims}. To map one class, use "
            ".sel(stability=['unstable']), with the brackets."
        )
    dims = [dim for dim, n in frequency.sizes.items() if n != 1 and dim != "stability"]
    others = [dim for dim in dims if dim != "scheme"]
    position = map_position(frequency, dims)
    if len(others) > 1 and position is None:
        raise InputError(
            f"Cannot draw stability shares on {tuple(dims)}. Keep one dimension for a series, or "
            "those of latitude and longitude for a map: reduce the others with dim=, or select "
            f"one, as in .isel({'scheme' if 'scheme' in dims else dims[0]}=0)."
        )
    percent = 100 * style.loaded(frequency, keep="stability").transpose("stability", ...)
    if "season" in dims:
        percent = percent.sortby(percent["season"].copy(data=_season_order(percent["season"])))
    names = _class_labels(frequency["stability"])

    ax = style.axes(ax, width=8 if position is None else 6)
    if position is not None:
        angles = [percent[name] for name in position]
        draw_map(ax, percent[-1], *angles, label=f"Share of {names[-1]} [%]")
    elif not others:
        _bars(ax, percent, names)
    elif "scheme" in dims:
        _lines(ax, percent[-1].transpose("scheme", ...), names[-1])
    else:
        _stack(ax, percent, names)
    return ax


def _season_order(seasons: xr.DataArray) -> list[int]:
    return [_SEASONS.index(name) if name in _SEASONS else 0 for name in seasons.to_numpy()]


def _class_labels(stability: xr.DataArray) -> list[str]:
    symbol, limits = style.SYMBOLS["rib"], {}
    if (threshold := stability.attrs.get("threshold")) is not None:
        limits = {
            "unstable": f" ({symbol} < 0)",
            "weakly_stable": f" (0 ≤ {symbol} < {threshold:g})",
            "strongly_stable": f" ({symbol} ≥ {threshold:g})",
        }
    return [name.replace("_", " ") + limits.get(name, "") for name in style.tick_labels(stability)]


def _colours(percent: xr.DataArray) -> list[str]:
    return [style.CLASS_COLOURS[name] for name in style.tick_labels(percent["stability"])]


def _bars(ax: Axes, percent: xr.DataArray, names: list[str]) -> None:
    x = np.arange(len(names))
    if "scheme" in percent.dims:
        width = 0.8 / percent.sizes["scheme"]
        for number, label in enumerate(style.tick_labels(percent["scheme"])):
            look = style.line_style(number)
            hatch = None if look["linestyle"] == "-" else "//"
            centres = x - 0.4 + (number + 0.5) * width
            ax.bar(
                centres, percent[:, number], width, color=look["color"], hatch=hatch, label=label
            )
        style.legend(ax)
    else:
        ax.bar_label(ax.bar(x, percent, color=_colours(percent)), fmt="{:.1f} %", padding=2)
    ax.set_xticks(x, [re.sub(r" (?=\(|\w+$)", "\n", name) for name in names])
    ax.set(xlabel="Stability class", ylabel=_FREQUENCY)
    ax.margins(y=0.1)


def _lines(ax: Axes, percent: xr.DataArray, name: str) -> None:
    x = _x_axis(ax, percent[percent.dims[1]])
    for number, label in enumerate(style.tick_labels(percent["scheme"])):
        ax.plot(x, percent[number], marker=".", label=label, **style.line_style(number))
    ax.set_ylabel(f"Share of {name} [%]")
    ax.set_ylim(bottom=0)
    style.legend_beside(ax)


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
