"""A hint works when typed, all faults come at once, and what is no input is no candidate."""

import re

import pytest
import xarray as xr
from inputs.builders import cf, era5, find, heights, si, sources, station, table

from sfcflux.errors import InputError


def message(ds, **keywords):
    with pytest.raises(InputError) as caught:
        find(ds, **keywords)
    return str(caught.value)


def wind(**attrs):
    return 9, {"standard_name": "wind_speed", "units": "m/s", **attrs}


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("ws_std", {}),
        ("Spd80mMax", {}),
        ("w", {"long_name": "Standard deviation of wind speed"}),
        ("w", {"long_name": "Maximum 3-second wind speed"}),
        ("w", {"long_name": "Wind gust"}),
        ("w", {"long_name": "Quality flag for wind speed"}),
        ("w", {"long_name": "platform relative wind speed"}),
        ("w", {"long_name": "Wind speed relative to the ship"}),
        ("w", {"cell_methods": "time: standard_deviation"}),
    ],
)
def test_no_candidate_unless_named(name, attrs):
    ds = station({name: wind(**attrs)})
    assert sources(find(ds).fields)["wind_speed"] == "a"
    assert f"only with wind_speed={name!r}" in message(ds.drop_vars("a"))
    assert si(find(ds, wind_speed=name).fields["wind_speed"]) == pytest.approx(9)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("ws_10_min", {"long_name": "10 min mean wind speed"}),
        ("w", {"long_name": "earth relative wind speed"}),
        ("w", {"long_name": "Wind speed, quality flags applied"}),
        ("w", {"long_name": "Wind speed (minimum 0.5 m/s)"}),
        ("w", {"long_name": "neutral wind speed"}),
    ],
)
def test_ordinary_winds_stay_candidates(name, attrs):
    assert sources(find(station({name: wind(**attrs)}).drop_vars("a")).fields)["wind_speed"] == name


def test_a_measured_wind_goes_before_a_calculated_one():
    ds = station({"u10n": wind(long_name="calculated neutral wind speed")})
    assert sources(find(ds).fields)["wind_speed"] == "a"


def test_a_tie_describes_each_and_recommends_none():
    ds = station({"a": wind(long_name="bow", sensor_height=14), "d": wind(sensor_height="24 m")})
    assert message(ds) == (
        "Several variables fit wind_speed: 'a' (bow, at 14 m), 'd' (at 24 m). Choose one with "
        "wind_speed=."
    )


def test_all_faults_come_at_once():
    twice = {
        f"{way}{n}": cf(f"{way}ward_wind", "m/s", 1) for way in ("east", "north") for n in "12"
    }
    radiation = {"upwelling_longwave": (1, "K"), "downwelling_longwave": (1, "m")}
    text = message(station(twice | radiation).drop_vars(["a", "b", "c", "z"]))
    for part in ("fit eastward", "fit northward", "units 'K'", "units 'm'", "No air", "No height"):
        assert part in text


@pytest.mark.parametrize(
    ("keyword", "value", "expected"),
    [
        ("air_temperature", -2.0, 271.15),
        ("air_temperature", 271.0, 271),
        ("relative_humidity", 58.0, 0.58),
        ("specific_humidity", 3.0, 0.003),
        ("air_pressure", 97.3, 97300),
        ("air_pressure", 973.0, 97300),
    ],
)
def test_the_hinted_units_fit_the_values(keyword, value, expected):
    ds = station({"x": value})
    (warning,) = find(ds, **{keyword: "x"}).notes.warnings
    (hint,) = re.findall(r"units=(\{.*?\})", warning)
    found = find(ds, **{keyword: "x"}, units=eval(hint))
    assert (si(found.fields[keyword]), found.notes.warnings) == (pytest.approx(expected), ())


def test_lazy_values_are_not_read_for_a_hint():
    (warning,) = find(station({"x": 58.0}).chunk(), relative_humidity="x").notes.warnings
    assert "`units={'x': '1'}` or `units={'x': '%'}`" in warning


@pytest.mark.parametrize("values", [[1e-4, 1e-3], [1e-4, 1e-3, 1e-2], [1e-4, 1e-3, 1e-2, 0.1]])
def test_a_list_of_roughness_lengths_leads_to_a_sweep(values):
    text = message(era5(), z0=values)
    assert "level" not in text
    found = find(era5(), z0=eval(re.search(r"z0=(xr.*)\.$", text)[1], {"xr": xr}))
    assert (si(found.fields["z0"]).tolist(), found.notes.warnings) == (values, ())


def test_variables_in_fitting_units_are_listed():
    ds = station({"skin": (270, "degC"), "skin_max": (275, "degC"), "p": (1, "Pa")})
    assert "In such units are 'skin'." in message(ds.drop_vars("c"))


def test_levels_that_count_upward_are_hinted_in_that_order():
    ds = station().drop_vars(["c", "z"]).expand_dims(model_level_number=[1, 2, 3])
    ds.model_level_number.attrs["positive"] = "up"
    metres = xr.DataArray([5.0, 20, 45], dims="model_level_number")
    ds["h"] = metres.assign_attrs(standard_name="height", units="m")
    assert "levels=(1, 2)" in message(ds)
    assert heights(find(ds, ["wind", "air"], levels=(1, 2)).lower) == (5, 5)


def test_names_with_heights_tie_by_their_heights():
    names = ("wind_speed_10m", "wind_speed_80m", "air_temperature_2m", "surface_temperature")
    assert "'wind_speed_80m' (at 80 m)" in message(table(dict.fromkeys(names, 1.0)))
