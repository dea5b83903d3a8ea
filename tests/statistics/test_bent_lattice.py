"""A curvilinear grid keeps its areas as a table."""

import numpy as np
import pytest
import xarray as xr


def stereographic(stretch):
    """Return the rows of a polar stereographic grid, and their areas by its map factor."""
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(-0.9, 1.3, 40), np.linspace(-1, 0.7, 30)))
    y = y * stretch
    lat = 90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / 2))
    columns = {"lat": lat, "lon": np.degrees(np.arctan2(y, x)), "a": lat}
    table = xr.Dataset({name: ("row", values.round(4)) for name, values in columns.items()})
    return table, (1 + np.sin(np.radians(lat))) ** 2


@pytest.mark.parametrize("stretch", [1, 0.3])
@pytest.mark.parametrize("form", ["whole", "shuffled", "masked", "dated"])
def test_the_rows_of_a_curvilinear_grid_count_by_their_area(form, stretch):
    table, area = stereographic(stretch)
    rows = {
        "shuffled": np.random.default_rng(0).permutation(area.size),
        "masked": np.flatnonzero(table.lon > -60),
    }.get(form, np.arange(area.size))
    table, area = table.isel(row=rows), area[rows]
    expected = np.average(table.a, weights=area)
    assert abs(expected - table.a.mean()) > 1
    if form == "dated":
        dates = np.array(["2020-01-01", "2020-01-02"], "M8[ns]").repeat(area.size)
        table = xr.concat([table, table], "row").assign_coords(time=("row", dates))
    assert table.sfcflux.aggregate("a") == pytest.approx(expected, abs=0.15)


def test_stations_and_a_track_count_equally():
    scattered = np.random.default_rng(0).uniform(10, 80, (2, 300))
    for lat, lon in (scattered, np.linspace([10, 0], [80, 50], 300).T):
        table = xr.Dataset({"lat": ("row", lat), "lon": ("row", lon), "a": ("row", lat)})
        assert table.sfcflux.aggregate("a") == pytest.approx(lat.mean())
