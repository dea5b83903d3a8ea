"""The transfer coefficients or ζ against Ri_b: the schemes' curves, and measured medians."""

from collections.abc import Collection, Iterable, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.core.flags import SCREENED
from sfcflux.diagnostics.compare import scheme_options
from sfcflux.diagnostics.similarity import similarity
from sfcflux.errors import InputError, unknown_name
from sfcflux.parameters import checked
from sfcflux.plots import layout, style
from sfcflux.plots.series import add_to_title, check_color, drawn_on, series
from sfcflux.plots.style import Axes
from sfcflux.results.provenance import settings
from sfcflux.schemes.methods.registry import method_and_functions
from sfcflux.statistics.bins import checked_edges

#: Typical of sea ice: z/z0 = 3e4 and z0h = 0.7 z0.
_SEA_ICE = {"height": 10.0, "z0": 3.3e-4, "z0h": 0.7 * 3.3e-4}
_CAPTIONS = {"fm": "$f_m = C_D/C_{DN}$", "fh": "$f_h = C_H/C_{HN}$", "zeta": style.ZETA}
_BOTH = ["fm", "fh"]
#: Among several surfaces: the dashes of the exact solutions, and those of the formulas.
_DASHES = {True: ("-", "-.", (0, (6, 1, 1, 1, 1, 1))), False: ("--", ":", (0, (8, 3)))}
_OF_A_CURVE = ("method", "functions", "unstable", *_SEA_ICE)
_EDGES = (0, 0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3)
#: A bin with fewer records has no quartiles worth drawing.
_FEWEST = 5
#: The most that a sensor's height may vary, as snow comes and goes, for one curve to stand for it.
_HEIGHT_RATIO = 1.5


def _checked_observed(observed: Any) -> xr.Dataset:
    if not isinstance(observed, xr.Dataset) or not {"rib", "zeta", "cd", "ch", "z_wind"} <= {
        *observed
    }:
        raise InputError(
            "observed= takes a result of observed() that has 'rib', 'zeta', 'cd' and 'ch'. Make "
            "one with a surface temperature."
        )
    observed = observed.compute()
    if not observed["rib"].count():
        raise InputError("There is nothing to plot: the observations have no 'rib'. See its flag.")
    low, high = observed["z_wind"].quantile([0.1, 0.9]).to_numpy()
    if high > _HEIGHT_RATIO * low:
        raise InputError(
            f"The observations are from {low:.3g} to {high:.3g} m, but a curve is for one height. "
            "Select one level of them."
        )
    return observed


def _height_and_roughness(observed: xr.Dataset | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the height and the lengths: as given, else the measured medians, else sea ice's."""
    place = {name: checked(name, value) for name, value in given.items() if value is not None}
    if observed is None:
        return _SEA_ICE | ({"z0h": place["z0"]} if "z0" in place else {}) | place
    place.setdefault("height", float(observed["z_wind"].median()))
    for name, flag in (("z0", "flag"), ("z0h", "flag_heat")):
        if name not in place:
            passed = observed[name].where(observed[flag] & SCREENED == 0)
            if not passed.count():
                raise InputError(f"No record passes the screening for {name}. Pass {name}=.")
            place[name] = float(passed.median())
    return place


def _surfaces(observed: xr.Dataset | None, height: Any, z0: Any, z0h: Any) -> list[dict[str, Any]]:
    """Return the height and the lengths of each surface."""
    try:
        pairs = list(np.broadcast(np.array(z0, dtype=object), np.array(z0h, dtype=object)))
    except ValueError:
        pairs = []
    if not 0 < len(pairs) <= style.MOST_LINES:
        raise InputError(
            f"z0= and z0h= each take a number, or a list with one for each of 1 to "
            f"{style.MOST_LINES} surfaces. Got {z0!r} and {z0h!r}."
        )
    return [
        _height_and_roughness(observed, {"height": height, "z0": a, "z0h": b}) for a, b in pairs
    ]


def _quartiles(observed: xr.Dataset, place: Mapping[str, float], edges: Any) -> dict[str, Any]:
    """Return for f_m, f_h and ζ a table, with the median Ri_b and the quartiles of each bin.

    The neutral coefficients are those of the fixed lengths: with each record's own, it would lie
    on the functions that gave them.
    """
    made = settings(observed)
    k, prandtl = made.get("von_karman", 0.4), made.get("prandtl", 1.0)
    neutral_m = k / np.log(observed["z_wind"] / place["z0"])
    neutral_h = k / (prandtl * np.log(observed["z_temperature"] / place["z0h"]))
    tables = {}
    for name, ratio in (
        ("fm", observed["cd"] / neutral_m**2),
        ("fh", observed["ch"] / (neutral_m * neutral_h)),
        ("zeta", observed["zeta"]),
    ):
        rib, ratio = (x.to_numpy().ravel() for x in xr.broadcast(observed["rib"], ratio))
        records = pd.DataFrame({"rib": rib, "f": ratio})[np.isfinite(rib + ratio)]
        bins = records.groupby(pd.cut(records["rib"], edges, right=False), observed=True)
        table = bins["f"].describe().assign(rib=bins["rib"].median())
        tables[name] = table[table["count"] >= _FEWEST]
    return tables


def coefficients(
    schemes: Any,
    *,
    observed: xr.Dataset | None,
    variable: str | None,
    height: Any,
    z0: Any,
    z0h: Any,
    bins: Any,
    ax: Any,
    label: str | None,
    color: Any,
) -> Any:
    """Draw f_m and f_h, or one of them or ζ, and return the Axes: two in an array, or the one."""
    if variable is not None and variable not in list(_CAPTIONS):
        raise unknown_name("coefficient", variable, _CAPTIONS)
    names = [variable or "fm"] if variable or (ax is not None and np.size(ax) == 1) else _BOTH
    check_color(color)
    edges = checked_edges("bins", _EDGES if bins is None else bins, "bins=[0, 0.05, 0.1, 0.2]")
    if len(edges) < 2 or not np.isfinite(edges).all():
        raise InputError("The bins of Ri_b span the axis, so they need two finite edges or more.")
    observed = None if observed is None else _checked_observed(observed)
    surfaces, options = _surfaces(observed, height, z0, z0h), _curve_options(schemes)
    if len(surfaces) > 1 and color is not None:
        raise InputError("Each surface gets a colour of its own. Leave color= out, or pass one z0.")
    rib = np.linspace(edges[0], edges[-1], 301)
    curves = [
        xr.concat(
            [similarity(rib, **place | own)[names] for own in options.values()],
            pd.Index(options, name="scheme", dtype=object),
        )
        for place in surfaces
    ]
    tables = {}
    if observed is not None:  # among several surfaces, the measurements keep their own
        measured = surfaces if len(surfaces) == 1 else _surfaces(observed, height, None, None)
        tables = _quartiles(observed, measured[0], edges)
    varied = [key for key in _SEA_ICE if len({place[key] for place in surfaces}) > 1]

    panels, legend = layout.panels(ax, len(names)), dict[str, Any]()
    for panel, name in zip(panels, names, strict=True):
        first, earlier = not drawn_on(panel).looks, panel.get_legend_handles_labels()[0]
        values = [
            each[name] if name == "zeta" else each[name].where(each[name] > 0) for each in curves
        ]
        if len(surfaces) > 1:
            texts = [_lengths(place, varied) for place in surfaces]
            keys = _by_surface(panel, zip(texts, values, strict=True), options, label)
            legend.setdefault("handles", [*earlier, *keys])
        else:
            for own, text, look in series(panel, values[0], ["scheme"], label, color):
                panel.plot(rib, own, label=text, **look)
        if tables:
            shade = color or ("black" if first else drawn_on(panel).looks[-1]["color"])
            _medians(panel, tables[name], "observed" if label is None else label, shade)
        add_to_title(panel, f"for {_lengths(surfaces[0], _SEA_ICE.keys() - varied)}")
        panel.set(xlabel=f"Bulk Richardson number {style.SYMBOLS['rib']}", ylabel=_CAPTIONS[name])
        panel.set_xlim(edges[0], edges[-1])
        if name == "zeta":
            _scale_zeta(panel)
        else:
            panel.set(yscale="log", ylim=(1e-3, max(2, 1.2 * panel.dataLim.ymax)))
    if tables and legend:
        legend["handles"].append(panels[0].containers[-1])
    layout.finish(*panels, legend=legend)
    return panels if len(names) > 1 else panels[0]


def _curve_options(schemes: Any) -> dict[str, dict[str, Any]]:
    found = scheme_options(["iterative"] if schemes is None else schemes)
    for name, options in found.items():
        if idle := [key for key in options if key not in _OF_A_CURVE]:
            raise InputError(
                f"A curve against Ri_b has no use for the {idle[0]} of {name!r}. Name a method and "
                "its functions, such as 'iterative:beljaars1991'."
            )
    return {str(name): options for name, options in found.items()}


def _lengths(place: Mapping[str, float], keys: Collection[str]) -> str:
    forms = {"height": "z = {:.3g} m", "z0": "z0 = {:.2g} m", "z0h": "z0h = {:.2g} m"}
    return ", ".join(form.format(place[key]) for key, form in forms.items() if key in keys)


def _by_surface(
    ax: Axes, curves: Iterable[tuple[str, xr.DataArray]], options: Mapping[str, Any], label: Any
) -> list[Any]:
    """Draw each surface in a colour and each scheme in its dashes. Return the legend's keys."""
    from matplotlib.lines import Line2D

    unused = {exact: cycle(dashes) for exact, dashes in _DASHES.items()}
    chosen = (method_and_functions(x.get("method"), x.get("functions")) for x in options.values())
    solid = [method.exact for method, _ in chosen]
    solid[0] |= not any(solid)  # among formulas alone, the first is the one to compare with
    schemes = {style.as_text(n): next(unused[x]) for n, x in zip(options, solid, strict=True)}
    keys = []
    for surface, values in curves:
        colour = drawn_on(ax).next_look(None, 0)["color"]
        text = surface if label is None else f"{label}, {surface}"
        keys.append(Line2D([], [], color=colour, label=text))
        for (scheme, dashes), own in zip(schemes.items(), values, strict=True):
            ax.plot(own["rib"], own, color=colour, ls=dashes, label=f"{text}: {scheme}")
    return keys + [Line2D([], [], color="0.3", ls=ls, label=name) for name, ls in schemes.items()]


def _scale_zeta(ax: Axes) -> None:
    """Scale to the curves that stay finite. One with a critical Ri_b leaves through the top."""
    lines = [np.array(line.get_ydata(), dtype=float) for line in ax.lines]
    top = max(y.max() if np.isfinite(y).all() else 10 for y in lines if y.size)
    ax.set_ylim(min(0, ax.dataLim.ymin), max(0, 1.05 * top))


def _medians(ax: Axes, table: Any, name: str, color: Any) -> None:
    median = table["50%"]
    spread = [median - table["25%"], table["75%"] - median]
    label = f"{name}: median and quartiles"
    ax.errorbar(
        table["rib"], median, spread, fmt="o", ms=4, lw=1, color=color, label=label, zorder=4
    )
