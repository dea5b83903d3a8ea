"""Heights that a file states in attributes, companions or names; and MERRA-2's two origins."""

import numpy as np
import pytest
from inputs.builders import HEIGHT, cf, era5, find, grid, heights, si, station, with_model_levels

from sfcflux.inputs.stated_heights import height_in_name


def bare(extra=None):
    return station(extra).drop_vars("z")


@pytest.mark.parametrize(
    ("attrs", "metres"),
    [
        ({"sensor_height": np.float32(13.9)}, 13.9),
        ({"installed_height": "3,5 m"}, 3.5),
        ({"height": "10 ft above ground"}, 3.048),
        ({"sensor_height": 250, "sensor_height_units": "cm"}, 2.5),
        ({"sensor_height": -9999.0}, 4),
        ({"sensor_height": 0}, 4),
        ({"height": "1500 m above sea level"}, 4),
        ({"height": "2 to 10 m"}, 4),
    ],
)
def test_an_attribute_beats_a_height_for_all(attrs, metres):
    ds = station()
    ds.a.attrs |= attrs
    assert heights(find(ds).fields) == pytest.approx((metres, 4))
    assert heights(find(ds, height=7).fields) == (7, 7)


def test_a_stated_height_beats_the_products():
    assert heights(find(era5({"t2m": (255, {"sensor_height": 1.5})})).fields) == (10, 1.5, 2)


def test_variables_that_hold_a_sensors_height():
    wind = {"units": "m", "long_name": "wind measurement height above water level"}
    fields = find(bare({"mast": (24, wind), "b_H": (2300, "cm")})).fields
    assert si(fields["wind_height"]) == pytest.approx(24)
    assert si(fields["temperature_height"]) == pytest.approx(23)


def test_stated_heights_of_model_levels_go_before_computed_ones():
    ds = with_model_levels(era5(), [136, 137])
    ds["h"] = (0 * ds.t + 1380 - 10 * ds.hybrid).drop_attrs(deep=False).assign_attrs(HEIGHT)
    found = find(ds, ["wind", "air"], levels=(137, 136))
    assert si(found.lower["wind_height"]) == pytest.approx(10)
    assert si(found.fields["wind_height"]) == pytest.approx(20)


@pytest.mark.parametrize(
    ("name", "long_name", "metres"),
    [
        ("ws_10m", "", 10),
        ("T2M", "", 2),
        ("ta_2.5m", "", 2.5),
        ("ta_2p5m_avg", "", 2.5),
        ("rh_50cm", "", 0.5),
        ("x", "Wind speed at 60 m", 60),
        ("x", "2 metre temperature", 2),
        ("ta_2_5m", "", None),
        ("ws_10min", "", None),
        ("WS_10MIN", "", None),
        ("ws_10ms", "", None),
        ("shear_10m_80m", "", None),
        ("x", "Wind, capped at 40 m/s", None),
        ("t_2m", "temperature at 2 m depth", None),
    ],
)
def test_heights_in_names(name, long_name, metres):
    assert height_in_name(name, {"long_name": long_name}) == metres


def test_a_name_gives_the_height_last_and_with_a_note():
    humid = {f"relative_humidity_{z}m": (z, "%") for z in (2, 10)}
    ds = bare(humid).rename(a="ws_10m", b="ta_2m")
    found = find(ds)
    assert (heights(found.fields), found.notes.warnings) == ((10, 2, 2), ())
    assert si(found.fields["relative_humidity"]) == pytest.approx(0.02)
    assert "'ws_10m' is taken to be at 10 m" in found.notes.assumptions[0]
    assert heights(find(ds, temperature_height=2.4).fields) == (10, 2.4, 2.4)
    assert heights(find(station().rename(a="ws_10m")).fields) == (4, 4)


def test_the_humidity_follows_the_thermometers_stated_height():
    ds = station({name: cf("relative_humidity", "%", 80) for name in "de"})
    ds.b.attrs["sensor_height"] = ds.e.attrs["sensor_height"] = 2
    ds.d.attrs["sensor_height"] = 10
    assert find(ds).fields["relative_humidity"].source == "e"


MERRA2 = {"U10M": 3, "V10M": 4, "U50M": 6, "V50M": 8, "T2M": 290, "TS": 291, "DISPH": 20}


@pytest.mark.parametrize(
    ("keywords", "above_displacement"),
    [
        ({}, (10, 2)),
        ({"displacement": "DISPH"}, (10, 2)),
        ({"eastward_wind": "U50M"}, (30, 2)),
        ({"eastward_wind": "U50M", "displacement": 5}, (45, 2)),
    ],
)
def test_merra2_counts_from_the_displacement_and_from_the_ground(keywords, above_displacement):
    fields = find(grid(MERRA2), want=["displacement"], **keywords).fields
    displacement = si(fields["displacement"]) if "displacement" in fields else 0
    for height, expected in zip(heights(fields), above_displacement, strict=True):
        assert height - displacement == pytest.approx(expected)


def test_merra2_aloft_without_its_displacement_warns():
    ds = grid(MERRA2).drop_vars("DISPH")
    assert "'DISPH'" in find(ds, want=["displacement"], eastward_wind="U50M").notes.warnings[0]
    assert not find(ds, want=["displacement"], eastward_wind="U50M", displacement=0).notes.warnings
