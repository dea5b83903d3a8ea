"""Winds from a direction, and vectors along the axes of a grid."""

import numpy as np
import pytest
import xarray as xr
from inputs.builders import cf, find, grid, si, station

from sfcflux.errors import InputError

DIRECTED = ["wind_direction"]


def components(fields):
    return np.array([si(fields[f"{way}ward_wind"]).ravel()[0] for way in ("east", "north")])


@pytest.mark.parametrize(
    ("direction", "expected"),
    [
        (cf("wind_from_direction", "degree", 270), 270),
        (cf("wind_from_direction", "degrees (clockwise from true north)", 360), 360),
        (cf("wind_from_direction", "rad", np.pi / 6), 30),
        (cf("wind_to_direction", "degree", 90), 270),
    ],
)
def test_a_direction_comes_beside_the_speed_if_it_is_asked_for(direction, expected):
    fields = find(station({"d": direction}), want=DIRECTED).fields
    assert si(fields["wind_direction"]) == pytest.approx(expected)
    assert si(fields["wind_speed"]) == pytest.approx(5)
    assert "wind_direction" not in find(station({"d": direction})).fields


def test_a_direction_is_checked_where_it_plays_no_part():
    with pytest.raises(InputError, match="Unknown variable for wind_direction"):
        find(station(), wind_direction="vane")


def test_a_current_brings_the_direction_along():
    current = {"eastward_current": 1, "northward_current": 0}
    fields = find(station({"wind_direction": 270}), want=["current"], **current).fields
    assert si(fields["wind_direction"]) == pytest.approx(270)


def test_the_vane_beside_the_anemometer_is_taken_and_a_tie_is_no_obstacle():
    vanes = {"d": cf("wind_from_direction", "degree", 0), "d_2": cf("wind_from_direction", "°", 90)}
    ds = station(vanes)
    assert find(ds.rename(a="a_2"), want=DIRECTED).fields["wind_direction"].source == "d_2"
    found = find(ds.rename(a="a_3"), want=DIRECTED)
    assert "wind_direction" not in found.fields
    assert "Choose one with `wind_direction=`" in found.notes.assumptions[0]
    with pytest.raises(InputError, match="has units 'K'"):
        find(ds, want=DIRECTED, wind_direction="b")


def test_wrfs_wind_is_turned_by_its_own_angle():
    ds = grid({"U10": 10, "V10": 0, "T2": 255, "TSK": 253, "COSALPHA": 0.8, "SINALPHA": 0.6})
    for form in (ds, ds.chunk(time=1)):
        found = find(form)
        assert (components(found.fields), found.grid_axes) == (pytest.approx([8, 6]), False)
    turned = {"eastward_wind": ds.U10 * 0.8, "northward_wind": ds.U10 * 0.6}
    turned = {name: wind.assign_attrs(units="m/s") for name, wind in turned.items()}
    assert components(find(ds, **turned).fields) == pytest.approx([8, 6])
    assert find(ds, eastward_wind=turned["eastward_wind"]).grid_axes


@pytest.mark.filterwarnings("error")
def test_stacked_points_keep_their_index():
    ds = grid({"U10": 10, "V10": 0, "T2": 255, "TSK": 253, "COSALPHA": 0.8, "SINALPHA": 0.6})
    points = ds.stack(point=["latitude", "longitude"])
    turned = find(points).fields["eastward_wind"].data
    assert turned.indexes["point"].equals(points.indexes["point"])


def lambert(latitude, longitude, first, second, meridian):
    """Return x and y on the unit sphere, from the definition of the projection."""
    phi, one, two = np.radians([latitude, first, second])
    tangent = lambda angle: np.tan(np.pi / 4 + angle / 2)  # noqa: E731
    n = np.log(np.cos(one) / np.cos(two)) / np.log(tangent(two) / tangent(one))
    radius, turn = (
        np.cos(one) / n * (tangent(one) / tangent(phi)) ** n,
        n * np.radians(longitude - meridian),
    )
    return np.array([radius * np.sin(turn), -radius * np.cos(turn)])


def stereographic(latitude, longitude, pole, meridian):
    radius, turn = np.tan(np.radians(45 - pole * latitude / 2)), np.radians(longitude - meridian)
    return np.array([radius * np.sin(turn), -pole * radius * np.cos(turn)])


def rotated(latitude, longitude, pole_latitude, pole_longitude):
    """Return the distances along a rotated grid's parallel and meridian, near one point."""

    def unit(phi, lam):
        phi, lam = np.radians([phi, lam])
        return np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])

    here, pole = unit(60, 30), unit(pole_latitude, pole_longitude)
    east = np.cross(pole, here)
    return np.array([east, np.cross(here, east)]) @ unit(latitude, longitude)


def mapping(name, **attrs):
    return {"crs": {"grid_mapping_name": name, **attrs}}


def grib(kind, **keys):
    return {"wind": {"GRIB_gridType": kind} | {f"GRIB_{k}InDegrees": v for k, v in keys.items()}}


PROJECTIONS = [
    (60, lambert, (30, 60, 10), grib("lambert", Latin1=30, Latin2=60, LoV=10)),
    (
        -60,
        lambert,
        (-30, -60, -10),
        mapping(
            "lambert_conformal_conic",
            standard_parallel=[-30, -60],
            longitude_of_central_meridian=350,
        ),
    ),
    (
        60,
        lambert,
        (30, 60, 87),
        {"file": {"MAP_PROJ": 1, "TRUELAT1": 30, "TRUELAT2": 60, "STAND_LON": 87}},
    ),
    (60, stereographic, (1, -45), {"file": {"MAP_PROJ": 2, "TRUELAT1": 70, "STAND_LON": -45}}),
    (
        -60,
        stereographic,
        (-1, 180),
        mapping(
            "polar_stereographic",
            latitude_of_projection_origin=-90,
            straight_vertical_longitude_from_pole=180,
        ),
    ),
    (
        60,
        rotated,
        (39.25, -162),
        mapping(
            "rotated_latitude_longitude",
            grid_north_pole_latitude=39.25,
            grid_north_pole_longitude=-162,
        ),
    ),
    (
        60,
        rotated,
        (40, -170),
        grib("rotated_ll", latitudeOfSouthernPole=-40, longitudeOfSouthernPole=10),
    ),
]


def on_projection(latitude, x, y, crs=None, wind=None, file=None):
    def variable(value, standard_name, units, **more):
        return "point", [value], {"standard_name": standard_name, "units": units, **more}

    more = {"grid_mapping": "crs", **(wind or {})}
    variables = {
        "x": variable(x, "x_wind", "m/s", **more),
        "y": variable(y, "y_wind", "m/s", **more),
        "crs": ((), 0, crs or {}),
    }
    return xr.Dataset(variables, {"lat": ("point", [latitude]), "lon": ("point", [30.0])}, file)


@pytest.mark.parametrize(("latitude", "project", "parameters", "attrs"), PROJECTIONS)
def test_a_wind_along_the_meridian_comes_out_northward(latitude, project, parameters, attrs):
    step = project(latitude + 1e-4, 30, *parameters) - project(latitude - 1e-4, 30, *parameters)
    found = find(on_projection(latitude, *(step / np.hypot(*step)), **attrs), ["wind"], height=10)
    np.testing.assert_allclose(components(found.fields), [0, 1], atol=1e-8)
    assert not found.grid_axes


def test_an_unknown_angle_is_told():
    found = find(on_projection(60, 3, 4), ["wind"], height=10)
    assert (components(found.fields).tolist(), found.grid_axes) == ([3, 4], True)
    assert not find(
        on_projection(60, 3, 4, wind={"GRIB_uvRelativeToGrid": 0}), ["wind"], height=10
    ).grid_axes
    upright = station({"x": cf("x_wind", "m/s", 3), "y": cf("y_wind", "m/s", 4)}).drop_vars("a")
    assert not find(upright).grid_axes
    current = {"eastward_current": 1, "northward_current": 0}
    found = find(on_projection(60, 3, 4), ["wind"], ["current"], height=10, **current)
    assert "only one of them" in found.notes.warnings[0]
