"""Every kind of figure, at its own size and in a journal's column: no text overlaps or is cut."""

from functools import cache
from itertools import combinations
from pathlib import Path
from runpy import run_path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.text import Text

import sfcflux

COLUMN = (3.4, 2.8)
SCHEMES = ["gryanik2020", "universal:gryanik2020", "louis1982"]
SETS = ["gryanik2020", "grachev2007", "beljaars1991", "dyer1974", "zilitinkevich2013_adjusted"]
JOINT = {"variable": ["rib", "tau"], "bins": {"tau": np.geomspace(1e-4, 1, 21)}}
SEASONS, TILES = {"groupby": "time.season"}, {"tile": ["ice", "water"]}
EMPTY = xr.Dataset().sfcflux


@cache
def inputs():
    """Return a synthetic year of the Arctic."""
    maker = run_path(Path(__file__).parents[2] / "sample_data" / "make_sample.py")
    days = pd.date_range("2019-01-01", "2019-12-31", freq="4D")
    fields = maker["arctic_fields"](
        days, np.arange(90, 59, -3), np.arange(0, 360, 12), seasons=True
    )
    return fields.rename(valid_time="time")


@cache
def observed():
    point = inputs().sel(latitude=84, longitude=[0, 12, 24, 36])
    known = point.sfcflux.fluxes(tile="cell")
    return point.sfcflux.observed(friction_velocity=known.ustar, sensible_heat_flux=known.shf)


@cache
def schemes():
    return inputs().sfcflux.compare(SCHEMES, tile="cell")


def year(kind, **options):
    return lambda ax: getattr(inputs().sfcflux.plot, kind)(ax=ax, **options)


def part(kind, selection, **options):
    return lambda ax: getattr(inputs().sel(selection).sfcflux.plot, kind)(ax=ax, **options)


def compared(kind, **options):
    return lambda ax: getattr(schemes().sfcflux.plot, kind)(ax=ax, **options)


def twice(first, second):
    return lambda ax: second(first(ax))


def curves(*schemes, **options):
    return lambda ax: EMPTY.plot.coefficients(*schemes, ax=ax, **options)


BOX, POINT = {"longitude": slice(0, 72)}, {"latitude": 84, "longitude": 0}
#: Each figure by name: its number of panels, and how to draw it.
FIGURES = {
    "histogram days": (1, part("histogram", {"time": "2019-03"}, freq="4D", where="ice")),
    "histogram log": (1, year("histogram", freq="MS", log=True)),
    "histogram cumulative": (1, year("histogram", freq="MS", cumulative=True)),
    "histogram seasons": (1, year("histogram", **SEASONS)),
    "histogram tiles": (1, year("histogram", **TILES)),
    "histogram schemes": (1, compared("histogram", variable="zeta", cumulative=-1, log=True)),
    "histogram interval": (1, year("histogram", confidence=0.9, block="20D", threshold=0.075)),
    "histogram twice": (
        1,
        twice(year("histogram", where="ice"), year("histogram", where="ocean", tile="cell")),
    ),
    "histogram decades": (1, year("histogram", variable="tau", bins=np.geomspace(1e-4, 1, 21))),
    "histogram one decade": (1, year("histogram", bins=np.geomspace(0.02, 0.15, 9))),
    "joint": (1, year("histogram", **JOINT)),
    "joint seasons": (1, year("histogram", **JOINT, **SEASONS)),
    "bars": (1, year("stability_frequency", confidence=0.9, block="20D")),
    "bars edges": (1, year("stability_frequency", variable="zeta", classes=[-1, -0.1, 0.1, 1])),
    "bars schemes": (1, compared("stability_frequency", classes="obukhov")),
    "bars tiles": (1, year("stability_frequency", **TILES)),
    "stack months": (1, year("stability_frequency", freq="MS", classes="obukhov")),
    "stack weeks": (1, part("stability_frequency", {"time": slice("2019-04")}, freq="8D")),
    "stack days": (1, year("stability_frequency", freq="4D", where="ice")),
    "stack surfaces": (1, year("stability_frequency", groupby="surface_type")),
    "stack winds": (1, year("stability_frequency", groupby={"wind_speed": [0, 2, 5, 10, np.inf]})),
    "lines tiles": (1, year("stability_frequency", freq="MS", **TILES)),
    "lines interval": (1, year("stability_frequency", **SEASONS, confidence=0.9, block="8D")),
    "map": (1, year("map")),
    "map shares": (1, year("stability_frequency", dim="time")),
    "map box": (1, part("map", BOX, variable="obukhov_length")),
    "map seasons": (4, year("map", variable="rib", where="ice", **SEASONS)),
    "map box seasons": (4, part("map", BOX, variable="zeta", **SEASONS)),
    "map tiles": (2, year("map", **TILES)),
    "map schemes": (3, compared("map", variable="tau")),
    "map months": (12, year("map", freq="MS")),
    "profile few": (
        1,
        part("profile", POINT | {"time": slice("2019-03-01", "2019-03-15")}, at=[2, 10, 50]),
    ),
    "profile many": (1, year("profile", at=[2, 10, 50], variable="air_temperature", **TILES)),
    "coefficients": (2, curves([*SETS, "louis1982"])),
    "coefficients observed": (2, lambda ax: curves(SCHEMES, observed=observed())(ax)),
    "coefficients surfaces": (
        2,
        curves(SCHEMES[:2], z0=[1e-5, 3.3e-4, 0.1], z0h=[1e-5, 2e-4, 0.01]),
    ),
    "coefficients twice": (1, twice(curves(z0=1e-3), curves(z0=0.1, label="rough"))),
    "zeta": (1, curves(["nielsen2017", "li2010"], variable="zeta", z0=[0.1, 1e-4], bins=[0, 2])),
    "functions": (4, lambda ax: sfcflux.plot_functions(SETS, ax=ax)),
}


def drawn(name, size):
    """Return a figure: by default, in a column by rcParams, or on the Axes of a user's column."""
    count, draw = FIGURES[name]
    ax = None
    if size in ("axes", "plain axes"):
        columns = 2 if count > 2 and name != "functions" else 1
        rows = -(-count // columns)
        height = COLUMN[1] if count == 1 else rows * 2.6 / columns + 0.4
        layout = "constrained" if size == "axes" else None
        table = plt.subplots(rows, columns, figsize=(COLUMN[0], height), layout=layout)[1]
        ax = table if count == 1 else table.ravel()[:count]
        for spare in np.ravel(table)[count:]:
            spare.remove()
    with plt.rc_context({"figure.figsize": COLUMN} if size == "rcParams" else {}):
        return np.ravel(draw(ax))[0].figure


def faults(figure, monkeypatch):
    """Return the texts that are cut off, and the pairs that overlap, as they are really drawn."""
    boxes, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes[text] = text.get_window_extent(renderer).padded(-0.5)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.canvas.draw()
    assert len(boxes) > 5
    cut = [
        text
        for text, box in boxes.items()
        if not all(figure.bbox.contains(*p) for p in box.corners())
    ]
    return cut + [(a, b) for a, b in combinations(boxes, 2) if boxes[a].overlaps(boxes[b])]


@pytest.mark.parametrize("size", ["default", "rcParams", "plain axes"])
@pytest.mark.parametrize("name", FIGURES)
def test_no_text_overlaps_or_is_cut_off(name, size, monkeypatch):
    figure = drawn(name, size)
    assert figure.get_figwidth() == (6.4 if size == "default" else COLUMN[0])
    assert not faults(figure, monkeypatch)


def test_beside_a_colour_bar_of_the_users(monkeypatch):
    figure, (theirs, ours) = plt.subplots(2, figsize=(3.4, 4))
    figure.colorbar(theirs.pcolormesh(np.eye(2)))
    sfcflux.plot_functions(variable="psi_m", ax=ours)
    assert not faults(figure, monkeypatch)


def test_the_users_axes_stay_if_they_fit_or_have_margins_of_their_own():
    ax = plt.subplots()[1]
    assert sfcflux.plot_functions(variable="psi_m", ax=ax).get_position().y1 == pytest.approx(0.88)
    figure, ax = plt.subplots(figsize=COLUMN)
    figure.subplots_adjust(left=0.3)
    sfcflux.plot_functions(variable="psi_m", ax=ax)
    assert ax.get_position().x0 == pytest.approx(0.3)
