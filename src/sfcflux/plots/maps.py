"""Maps of a field, with the coast and the ice edge of the data's own masks."""

from collections.abc import Hashable
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.cf import find_latitude, find_longitude
from sfcflux.errors import InputError, unknown_name
from sfcflux.planning.options import listed
from sfcflux.plots import layout, style
from sfcflux.plots.projection import MapGrid
from sfcflux.plots.series import add_to_title, check_color, estimate, parts, subject
from sfcflux.plots.style import Axes
from sfcflux.results.provenance import settings
from sfcflux.statistics.classes import THRESHOLDS
from sfcflux.statistics.exact import Floats
from sfcflux.statistics.tiles import tile_labels

_MOST_PANELS = 12
#: Fewer listed points are taken for stations, between which no coast can be told.
_FEWEST_OF_A_MESH = 100
_OUTLINES = {"land": ("coast", "black", 0.7), "ice": ("ice edge", "#E600C8", 1.1)}
#: Where the colours of the measures of stability change; and the statistics that are not such.
_STEPS = {
    "rib": (-1, -0.25, -0.07, -0.02, 0, 0.02, 0.07, 0.25, 1),
    "zeta": (-10, -1, -0.1, -0.01, 0, 0.01, 0.1, 1, 10),
    "obukhov_length": (-500, -200, -100, -10, 0, 10, 50, 200, 500),
}
_NOT_A_VALUE = {"std", "share", "count", "coverage"}


def map_position(field: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Return the latitude and the longitude of a field, if both vary."""
    latitude, longitude = find_latitude(field), find_longitude(field)
    if latitude is None or longitude is None or min(latitude.size, longitude.size) < 2:
        return None
    return latitude, longitude


def draw_maps(
    field: xr.DataArray,
    caption: str | None = None,
    *,
    covers: xr.Dataset | None = None,
    ax: Any = None,
    label: str | None = None,
    color: Any = None,
    cmap: Any = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> Any:
    """Draw a field, with a panel for each label of its other dims, on one colour scale.

    Each tile has a scale of its own, unless `vmin` or `vmax` is given.
    `covers` holds the share of the time with "land" and with "ice". Returns the Axes, or for
    several panels an array of them.
    """
    field = estimate(style.loaded(field))
    position, caption = map_position(field), caption or style.axis_label(field)
    if position is None:
        placed = find_latitude(field) is not None and find_longitude(field) is not None
        found = "has a single latitude or longitude" if placed else "has no position"
        raise InputError(
            f"A map needs several latitudes and longitudes, but {field.name!r} {found}. For a "
            "station, draw a histogram, or save a series as a table; on a grid, select a box and "
            "keep its dimensions."
        )
    latitude, longitude = (angle.variable.to_base_variable() for angle in position)
    horizontal = {*latitude.dims, *longitude.dims}
    dims = [dim for dim in field.dims if dim not in horizontal]
    count = prod(field.sizes[dim] for dim in dims)
    if count > _MOST_PANELS or len(horizontal) > 2:
        raise InputError(
            f"Cannot draw maps on {dict(field.sizes)}: {_MOST_PANELS} panels are the most. Reduce "
            "more with `dim=`, or select a part."
        )
    # The fluxes over leads are many times those over the ice beside them.
    by_tile = "tile" in dims and len(tile_labels(field)) > 1 and vmin is None and vmax is None
    alike = field.transpose("tile", ...) if by_tile else [field]
    scales = [_colour_scale(each, _colour_map(cmap, color), vmin, vmax) for each in alike]
    panels = layout.panels(
        ax, count, narrowest=3 if by_tile else 1.5, aspect=0.8 if by_tile else 0.95
    )
    covers = xr.Dataset() if covers is None else covers.compute()
    bars, keys = [], dict[str, Any]()
    for panel, (values, name) in zip(panels, parts(field, dims), strict=True):
        grid = MapGrid(panel, latitude, longitude)
        cells = np.clip(grid.values(values), -1e30, 1e30)  # infinities take the end colours
        number = tile_labels(field).index(values["tile"].item()) if by_tile else 0
        colours, norm, extend = scales[number]
        own = {"cmap": colours.with_extremes(bad="0.85"), "norm": norm, "rasterized": True}
        if grid.has_cells:
            drawn = panel.pcolormesh(grid.x, grid.y, cells, **own, **grid.transform)
        else:
            size = np.clip(60_000 / cells.size, 1, 60)
            own |= {"s": size, "lw": 0.3 * (size > 30), "ec": "0.4"}
            drawn = panel.scatter(grid.x, grid.y, c=cells, **own, **grid.transform)
        keys |= _outlines(panel, grid, _covers_of(values, covers, horizontal))
        grid.frame()
        about = subject(field if "tile" in dims else values)
        title = ", ".join(filter(None, ("" if label is None else str(label), name)))
        add_to_title(panel, about, title)
        if by_tile or panel is panels[-1]:
            beside = panel if by_tile or count == 1 else list(panels)
            shape = {"shrink": 0.8, "aspect": max(20, 3 * np.size(beside))}
            bar = panel.figure.colorbar(drawn, ax=beside, label=caption, extend=extend, **shape)
            if hasattr(norm, "boundaries"):
                bar.set_ticks(norm.boundaries, labels=[f"{x:g}" for x in norm.boundaries])
            else:  # or the shorter side of 0 is stretched, and has no ticks
                bar.ax.set_yscale("linear")
            bars.append(bar.ax)
    legend = {"handles": list(keys.values())} if keys else None
    layout.finish(*panels[::-1], *bars, legend=legend)
    return panels if dims else panels[0]


def _colour_map(cmap: Any, color: Any) -> Any:
    """Return the user's colour map, if any. `color` is one too, or the colour of its far end."""
    from matplotlib import colormaps, colors

    given = color if cmap is None else cmap
    if given is None or isinstance(given, colors.Colormap):
        return given
    if isinstance(given, str) and given in colormaps:
        return colormaps[given]
    if cmap is not None:
        raise unknown_name("colour map", cmap, colormaps)
    check_color(color)
    return colors.LinearSegmentedColormap.from_list("own", ["white", color])


def _colour_scale(field: xr.DataArray, cmap: Any, vmin: Any, vmax: Any) -> tuple[Any, Any, str]:
    """Return the colour map, the norm, and the ends of the bar that values pass.

    The scale is for the middle 96 % of the values, and about 0 if they have both signs. Measures
    of stability span many decades, so theirs has steps.
    """
    from matplotlib import colormaps, colors

    name = "rib" if field.name in THRESHOLDS and field.name != "zeta" else field.name
    stats = listed(settings(field).get("statistics", {}).get("stats"))
    if name in _STEPS and vmin is None and vmax is None and _NOT_A_VALUE.isdisjoint(stats):
        edges = _STEPS[str(name)]
        shades = (cmap or colormaps["RdBu"])(np.linspace(0, 1, len(edges) + 1))
        if name == "obukhov_length":  # neutral air is at both its ends
            shades = np.roll(shades[::-1], len(shades) // 2, axis=0)
        return (*colors.from_levels_and_colors(edges, [*shades], "both"), "both")
    values = field.to_numpy()
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [2, 98]) if finite.size else (0, 1)
    if low == high and finite.size:
        low, high = finite.min(), finite.max()
    signed = (low if vmin is None else vmin) < 0 < (high if vmax is None else vmax)
    if signed and vmin is None and vmax is None:
        low, high = -max(-low, high), max(-low, high)
    low, high = low if vmin is None else vmin, high if vmax is None else vmax
    if not low < high:
        if vmin is not None and vmax is not None:
            raise InputError(f"`vmin=` must be below `vmax=`, but they are {vmin!r} and {vmax!r}.")
        low, high = (low, low + 1) if vmax is None else (high - 1, high)
    extend = ("neither", "min", "max", "both")[(values < low).any() + 2 * (values > high).any()]
    if signed and cmap is None:
        return colormaps["RdBu_r"], colors.TwoSlopeNorm(0, low, high), extend
    return cmap or colormaps["viridis"], colors.Normalize(low, high), extend


def _covers_of(
    panel: xr.DataArray, covers: xr.Dataset, horizontal: set[Hashable]
) -> dict[Hashable, xr.DataArray]:
    """Return the covers for the period or the season of one panel, on its grid."""
    own = {}
    for name, cover in covers.items():
        others = [dim for dim in cover.dims if dim not in horizontal]
        if horizontal <= set(cover.dims):
            picked = {
                d: panel[d].variable for d in others if d in panel.coords and d in cover.coords
            }
            own[name] = cover.sel(picked).mean([dim for dim in others if dim not in picked])
    return own


def _outlines(ax: Axes, grid: MapGrid, covers: dict[Hashable, xr.DataArray]) -> dict[str, Any]:
    """Outline the cells that have each cover for over half of the time, and return the lines."""
    from matplotlib.collections import LineCollection

    land = grid.values(covers["land"]) > 0.5 if "land" in covers else False
    handles: dict[str, Any] = {}
    for cover, share in covers.items():
        name, colour, width = _OUTLINES[str(cover)]
        values = grid.values(share)
        # Where ice meets land, the line is the coast.
        inside = np.where(np.isnan(values) | (land & (cover == "ice")), np.nan, values > 0.5)
        if grid.has_cells:
            lines = LineCollection(list(grid.outline(inside)), colors=colour, lw=width, label=name)
            if lines.get_segments():
                handles[name] = ax.add_collection(lines, autolim=False)
        elif _contour(ax, grid, inside, colors=colour, linewidths=width):
            (handles[name],) = ax.plot([], [], color=colour, lw=width, label=name)
    return handles


def _contour(ax: Axes, grid: MapGrid, inside: Floats, **look: Any) -> bool:
    """Draw an outline on a mesh, and return whether there is one."""
    from matplotlib.tri import Triangulation

    x, y = grid.x.ravel(), grid.y.ravel()
    known = np.isfinite(x + y)
    inside = inside.ravel()[known]
    if known.sum() < _FEWEST_OF_A_MESH or not {0, 1} <= set(inside):
        return False
    try:
        mesh = Triangulation(x[known], y[known])
    except (RuntimeError, ValueError):  # the points lie on a line
        return False
    mesh.set_mask(np.isnan(inside[mesh.triangles]).any(axis=1))
    ax.tricontour(mesh, np.nan_to_num(inside), [0.5], **look, **grid.transform)
    return True
