"""The normalised transfer coefficients against Ri_b: the schemes' curves, and measured medians."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.core.flags import SCREENED
from sfcflux.diagnostics.compare import scheme_options
from sfcflux.diagnostics.similarity import similarity
from sfcflux.errors import InputError, unknown_name
from sfcflux.parameters import checked
from sfcflux.plots import style
from sfcflux.plots.series import add_to_title, check_color, drawn_on, series
from sfcflux.results.provenance import settings
from sfcflux.statistics.bins import checked_edges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Typical of sea ice: z/z0 = 3e4 and z0h = 0.7 z0.
_SEA_ICE = {"height": 10.0, "z0": 3.3e-4, "z0h": 0.7 * 3.3e-4}
_CAPTIONS = {"fm": "$f_m = C_D/C_{DN}$", "fh": "$f_h = C_H/C_{HN}$"}
_OF_A_CURVE = ("method", "functions", "unstable", *_SEA_ICE)
_EDGES = (0, 0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3)
#: A bin with fewer records has no quartiles worth drawing.
_FEWEST = 5
#: The most that a sensor's height may vary, as snow comes and goes, for one curve to stand for it.
_HEIGHT_RATIO = 1.5


def _checked_observed(observed: Any) -> xr.Dataset:
    if not isinstance(observed, xr.Dataset) or not {"rib", "cd", "ch", "z_wind"} <= {*observed}:
        raise InputError(
            "observed= takes a result of observed() that has 'rib', 'cd' and 'ch'. Make one with "
            "a surface temperature."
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


def _quartiles(observed: xr.Dataset, place: Mapping[str, float], edges: Any) -> dict[str, Any]:
    """Return for f_m and f_h a table, with the median Ri_b and the quartiles of each bin.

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
    bins: Any,
    ax: Any,
    label: str | None,
    color: Any,
    **lengths: Any,
) -> Any:
    """Draw f_m and f_h, or one of them, and return the Axes: two in an array, or the one."""
    if variable is not None and variable not in _CAPTIONS:
        raise unknown_name("coefficient", variable, _CAPTIONS)
    names = (
        [variable] if variable else ["fm"] if np.size(ax) == 1 and ax is not None else [*_CAPTIONS]
    )
    if ax is not None and np.size(ax) != len(names):
        raise InputError(f"ax= needs an Axes for each of {names}, but has {np.size(ax)}.")
    check_color(color)
    edges = checked_edges("bins", _EDGES if bins is None else bins, "bins=[0, 0.05, 0.1, 0.2]")
    if len(edges) < 2 or not np.isfinite(edges).all():
        raise InputError("The bins of Ri_b span the axis, so they need two finite edges or more.")
    observed = None if observed is None else _checked_observed(observed)
    place = _height_and_roughness(observed, lengths)
    rib, curves = np.linspace(edges[0], edges[-1], 301), {}
    for name, options in scheme_options(["iterative"] if schemes is None else schemes).items():
        if idle := [key for key in options if key not in _OF_A_CURVE]:
            raise InputError(
                f"A curve against Ri_b has no use for the {idle[0]} of {name!r}. Name a method and "
                "its functions, such as 'iterative:beljaars1991'."
            )
        curves[str(name)] = similarity(rib, **place | options)[names]
    together = xr.concat(list(curves.values()), pd.Index(curves, name="scheme", dtype=object))
    tables = {} if observed is None else _quartiles(observed, place, edges)

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, len(names), figsize=(5.5 * len(names), 4.8), layout="constrained")[1]
    panels = np.ravel(np.array(ax, dtype=object))
    for panel, name in zip(panels, names, strict=True):
        first = not drawn_on(panel).looks
        for values, text, look in series(panel, together[name], ["scheme"], label, color):
            panel.plot(rib, values.where(values > 0), label=text, **look)
        if tables:
            shade = color or ("black" if first else look["color"])
            _medians(panel, tables[name], "observed" if label is None else label, shade)
        about = "z = {height:.3g} m, z0 = {z0:.2g} m, z0h = {z0h:.2g} m".format(**place)
        add_to_title(panel, f"for {about}")
        panel.set(xlabel=f"Bulk Richardson number {style.SYMBOLS['rib']}", ylabel=_CAPTIONS[name])
        panel.set_yscale("log")
        panel.set(xlim=(edges[0], edges[-1]), ylim=(1e-3, max(2, 1.2 * panel.dataLim.ymax)))
    style.legend(panels[0], loc="lower left", fontsize=8)
    return panels if len(names) > 1 else panels[0]


def _medians(ax: Axes, table: Any, name: str, color: Any) -> None:
    median = table["50%"]
    spread = [median - table["25%"], table["75%"] - median]
    label = f"{name}: median and quartiles"
    ax.errorbar(
        table["rib"], median, spread, fmt="o", ms=4, lw=1, color=color, label=label, zorder=4
    )
