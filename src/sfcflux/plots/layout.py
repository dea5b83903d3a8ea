"""Making the panels, and fitting their texts into any size, down to a journal's column."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from sfcflux.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

#: A break that `_wrap` made, and may take back.
SOFT_BREAK = " \n"
#: What is never broken: a formula, units in brackets, and "z = 10 m".
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\[[^\]]*\]| = | \[–\]| (?:m|%)(?!\w)|\S)+")
#: Panels narrower than this [inches] get type of at most `_SMALL` points.
_NARROW, _SMALL = 3.5, 8
#: Marks a figure whose height is of our choosing.
_MAY_GROW = "sfcflux_panels"
_CORNERS = (
    "upper left",
    "lower left",
    "upper right",
    "lower right",
    "center right",
    "upper center",
)


def panels(ax: Any, count: int = 1, *, narrowest: float = 3, aspect: float = 1) -> Any:
    """Return a flat array of `count` Axes: the user's, or those of a new figure.

    That is as wide as matplotlib's ``figure.figsize`` says. It has as many rows as panels of the
    `narrowest` width [inches] need, each `aspect` times as high as wide.
    """
    if ax is not None:
        if np.size(ax) != count:
            raise InputError(
                f"There are {count} panels to draw, but `ax=` has {np.size(ax)} Axes. Pass one for "
                "each, or leave it out."
            )
        return np.ravel(np.array(ax, dtype=object))
    import matplotlib.pyplot as plt

    width, height = plt.rcParams["figure.figsize"]
    columns = min(count if count <= 3 else ceil(count**0.5), int(width / narrowest) or 1)
    rows = ceil(count / columns)
    size = width, height if count == 1 else 0.4 + rows * aspect * width / columns
    table = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1]
    for spare in table.flat[count:]:
        spare.remove()
    if count > 1:
        table[0, 0].figure.set_gid(_MAY_GROW)
    return table.ravel()[:count]


def finish(
    *axes: Axes, legend: dict[str, Any] | None = None, adjust: Callable[[], None] = lambda: None
) -> None:
    """Fit the texts of the Axes, and give the first a `legend` with those keywords.

    `adjust` is called whenever the Axes have their size, to make room for the texts within them.
    """

    def settle() -> None:
        for _ in range(4):  # a text that is wrapped takes room from the Axes
            _lay_out(axes[0].figure.figure)
            if not sum(_fit(ax) for ax in axes):
                break
        adjust()

    first, size = axes[0], None
    if first.bbox.width / first.figure.dpi < _NARROW:
        size = _SMALL
        for ax in axes:
            _shrink(ax)
    if legend is not None and (old := first.get_legend()):
        old.remove()
    settle()
    if legend is not None:
        sizes = dict.fromkeys(("fontsize", "title_fontsize"), size - 1 if size else "small")
        if not _legend_within(first, sizes | legend):
            _legend_below(first, sizes | legend)
            settle()


def _lay_out(figure: Any) -> None:
    """Give the Axes their places.

    Without a layout engine, they move only if they do not fit and the user has set no margins.
    """
    from matplotlib.figure import SubplotParams
    from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine

    if engine := figure.get_layout_engine():
        engine.execute(figure)
        return
    places = [place for ax in figure.axes if (place := ax.get_subplotspec())]
    grids = {place.get_topmost_subplotspec().get_gridspec() for place in places}
    ours = getattr(figure, "sfcflux_margins", vars(SubplotParams()))
    has_margins = any(grid.locally_modified_subplot_params() for grid in grids)
    if len(grids) != 1 or has_margins or vars(figure.subplotpars) != ours:
        return
    boxes = [ax.get_tightbbox() for ax in figure.axes if ax.get_visible()]
    inside = all(figure.bbox.contains(*point) for box in boxes for point in box.get_points())
    if inside and not any(one.overlaps(other) for one, other in combinations(boxes, 2)):
        return
    room = (0, 0, 1, 1 - 0.2 / figure.get_figheight())  # for a title that comes later
    # The first engine fails on a colour bar of several Axes, and the second on that of one.
    if len(places) == len(figure.axes) and not figure.subfigs:
        TightLayoutEngine(pad=0.5, rect=room).execute(figure)
        figure.sfcflux_margins = dict(vars(figure.subplotpars))
    elif all(place.get_gridspec() in grids for place in places):
        ConstrainedLayoutEngine(rect=room).execute(figure)


def _shrink(ax: Axes) -> None:
    for text in ax.texts:
        text.set_fontsize(min(float(text.get_fontsize()), _SMALL - 1))
    ax.title.set_fontsize(min(float(ax.title.get_fontsize()), _SMALL))
    for axis in (ax.xaxis, ax.yaxis):
        size = min(float(axis.label.get_fontsize()), _SMALL)
        axis.label.set_fontsize(size)
        axis.offsetText.set_fontsize(size - 1)
        axis.set_tick_params(which="both", labelsize=size - 1)


def _fit(ax: Axes) -> bool:
    """Wrap the labels and clear the ticks. Return whether anything has changed."""
    from matplotlib.ticker import FixedLocator

    ax.apply_aspect()
    # A label may pass the ends of its side by a fifth of an inch, but not those of the figure.
    box, whole = ax.bbox, ax.figure.bbox
    spare = np.minimum(box.p0 - whole.p0, whole.p1 - box.p1).clip(0, 0.2 * ax.figure.dpi)
    width, height = box.size + 1.6 * spare
    changed = _wrap(ax.title, width) | _wrap(ax.xaxis.label, width) | _wrap(ax.yaxis.label, height)
    low, high = sorted(ax.get_xlim())
    while ax.axison:
        labels = sorted(ax.get_xticklabels(which="both"), key=lambda each: each.get_position())
        ticks = [
            each for each in labels if each.get_text() and low <= each.get_position()[0] <= high
        ]
        each_counts = isinstance(ax.xaxis.get_major_locator(), FixedLocator)
        if not crowded(ticks, 0.2 if each_counts else 0.5):
            break
        changed = True
        ax.tick_params("x", which="minor", labelbottom=False)
        if ax.get_xscale() == "log":
            ax.xaxis.set_major_formatter("{x:g}")
        if each_counts and not ticks[0].get_rotation():
            ax.tick_params("x", labelrotation=90)
        else:
            ax.set_xticks([each.get_position()[0] for each in ticks[::2]])
    return changed


def crowded(texts: Sequence[Text], gap: float = 0.2) -> bool:
    """Return whether any two texts that stand side by side are closer than `gap` lines."""
    boxes = sorted((each.get_window_extent() for each in texts), key=lambda box: box.x0)
    return any(
        left.x1 + gap * min(left.size) > right.x0 for left, right in pairwise(boxes) if left.width
    )


def _wrap(text: Text, length: float) -> bool:
    """Break a text between words into lines of `length` pixels. Return whether it has changed."""

    def fits(words: str) -> bool:
        text.set_text(words)
        return bool(text.get_window_extent().size[int(text.get_rotation() == 90)] <= length)

    before = text.get_text()
    if "⁻" in before:  # many fonts lack it
        text.set_fontfamily([*dict.fromkeys([*text.get_fontfamily(), "DejaVu Sans"])])
    lines = before.replace(SOFT_BREAK, " ").split("\n")
    for number, line in enumerate(lines):
        if not fits(line):
            parts: list[str] = []
            for word in _WORD.findall(line):
                if parts and fits(f"{parts[-1]} {word}"):
                    parts[-1] += f" {word}"
                else:
                    parts.append(word)
            lines[number] = SOFT_BREAK.join(parts)
    text.set_text("\n".join(lines))
    return text.get_text().count("\n") != before.count("\n")


def note(ax: Axes, text: str, ha: str, va: str) -> Text:
    """Write a remark in a corner of the Axes, such as "right", "top"."""
    backing = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1}
    place: dict[str, Any] = {"ha": ha, "va": va, "zorder": 4}
    x, y = 0.985 if ha == "right" else 0.015, 0.98 if va == "top" else 0.02
    return ax.text(
        x, y, text, transform=ax.transAxes, size="small", bbox=backing, in_layout=False, **place
    )


def fit_note(ax: Axes, text: Text) -> None:
    """Make a remark so small that it leaves half of the Axes free, as far as it can be read."""
    width, height = text.get_window_extent().size
    share = min(1, 0.96 * ax.bbox.width / max(width, 1), 0.5 * ax.bbox.height / max(height, 1))
    text.set_fontsize(max(5, share * float(text.get_fontsize())))
    _wrap(text, 0.97 * ax.bbox.width)


def _legend(ax: Axes, **look: Any) -> Any:
    """Add a legend. Left to itself, matplotlib skips a label that starts with an underscore."""
    artists: list[Any] = [*ax.lines, *ax.patches, *ax.containers]
    for artist in artists:
        label = str(artist.get_label())
        if label.startswith("_") and not re.fullmatch(r"_(child\d+|container\d+|nolegend_)", label):
            artist.set_label(f" {label}")
    spacing = {"labelspacing": 0.3, "handlelength": 1.8, "columnspacing": 1, "borderpad": 0.2}
    legend = ax.legend(**spacing | {"edgecolor": "none", "alignment": "left"} | look)
    for line in legend.get_lines():  # one of many faint lines could not be seen alone
        line.set_alpha(1)
    return legend


def _legend_within(ax: Axes, look: dict[str, Any]) -> bool:
    """Put the legend where it covers no text and no curve. Return whether there is such a place."""
    from matplotlib.collections import PolyCollection, QuadMesh
    from matplotlib.contour import ContourSet

    if ax.axison and any(isinstance(each, QuadMesh) for each in ax.collections):
        return False
    drawn: list[Any] = [*ax.lines, *ax.patches]
    paths = [(each, each.get_path(), getattr(each, "fill", False)) for each in drawn]
    areas = (each for each in ax.collections if isinstance(each, PolyCollection | ContourSet))
    paths += [(each, path, True) for each in areas for path in each.get_paths()]
    shapes = [(each.get_transform().transform_path(p), fill) for each, p, fill in paths if len(p)]
    texts = [text.get_window_extent() for text in ax.texts]
    legend = _legend(ax, loc=_CORNERS[0], **look)
    for corner in _CORNERS:
        legend.set_loc(corner)
        box = legend.get_window_extent()
        fits = (box.size / ax.bbox.size < 0.95).all() and not box.count_overlaps(texts)
        if fits and not any(shape.intersects_bbox(box, fill) for shape, fill in shapes):
            return True
    return False


def _legend_below(ax: Axes, look: dict[str, Any]) -> None:
    """Put the legend under the Axes and their labels, in as many columns as fit."""
    from matplotlib.transforms import offset_copy

    trial, dpi = _legend(ax, **look), ax.figure.dpi
    handle = 3.6 * trial.prop.get_size_in_points() * dpi / 72
    widest = max((text.get_window_extent().width for text in trial.get_texts()), default=0)
    trial.remove()
    bottom = ax.get_tightbbox(for_layout_only=True).y0  # type: ignore[union-attr]
    under = offset_copy(ax.transAxes, ax.figure.figure, y=(bottom - ax.bbox.y0) / dpi)
    room = 1.05 * ax.bbox.width
    place = {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": under}
    columns = int(room / (widest + handle)) or 1
    legend = _legend(ax, ncols=columns, borderaxespad=0.2, **place, **look)
    _wrap(legend.get_title(), room)
    for text in legend.get_texts():
        _wrap(text, room - handle)
    if (figure := ax.figure.figure).get_gid() == _MAY_GROW:
        figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / dpi)
