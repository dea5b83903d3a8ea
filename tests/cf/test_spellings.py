"""Spellings of units, against their definitions."""

import pytest

from sfcflux.cf import conversion, same_units


@pytest.mark.parametrize(
    ("spellings", "target", "value", "expected"),
    [
        ("K|k|degK|deg K|degrees K|degrees_K|Kelvin", "K", 280, 280),
        ("degC|deg C|degrees C|degrees_C|°C|oC|C|degree_Celsius|[°C]", "K", 20, 293.15),
        ("degF|F|°F", "K", 212, 373.15),
        ("m s**-1|m/s|M/S|ms-1|m.s-1|m s^-1|m+1s-1|m s⁻¹|meter / second", "m s-1", 3, 3),
        ("knots|kt", "m s-1", 3600, 1852),
        ("km/h|km hour-1", "m s-1", 36, 10),
        ("hPa|hpa|mb|millibars", "Pa", 1000, 1e5),
        ("pa|Pascals|N m**-2", "Pa", 7, 7),
        ("bar", "Pa", 1, 1e5),
        ("10² Pa|10^2 Pa|10**2 Pa|1e2 Pa|100*Pa|100Pa|0.1 kPa", "Pa", 1, 100),
        ("10-3 kg/kg|10⁻³ kg kg⁻¹|10^{-3} kg/kg", "kg kg-1", 1, 1e-3),
        ("watt / meter ** 2|J/(m2 s)|J per m^2 per s|kg.s-3", "W m-2", 1, 1),
        ("degT|Degree true|deg_from_north|°", "degree", 90, 90),
        ("1||(0 - 1)|0-1|~|-|Numeric|fraction|Proportion", "1", 0.5, 0.5),
        ("%|Percent|0-100", "1", 50, 0.5),
        ("g/kg|g kg-1|1e-3|gram / kilogram", "kg kg-1", 2, 0.002),
        ("1|kg kg**-1", "kg kg-1", 0.002, 0.002),
        ("J m**-2 / (3 h)", "W m-2", 10800, 1),
        ("MJ m-2 day-1", "W m-2", 0.0864, 1),
    ],
)
def test_spellings(spellings, target, value, expected):
    for spelling in spellings.split("|"):
        scale, offset = conversion(spelling, target)
        assert value * scale + offset == pytest.approx(expected), spelling


@pytest.mark.parametrize(
    ("spelling", "target"),
    [
        ("m", "K"),
        ("delta_degC", "K"),
        ("boo", "m"),
        ("mmol/mol", "kg kg-1"),
        ("%", "kg kg-1"),
        ("g/kg", "1"),
        ("degrees", "1"),
        ("-1 m", "m"),
        ("((", "m"),
        ("10^10^10 m/s", "m s-1"),
        ("9**9**9 m", "m"),
        ("m**9**9**9", "m"),
        ("1+1 m", "m"),
        ("(2-1) m", "m"),
        ("0 m", "m"),
        ("hPa*10", "Pa"),
        ("m/s/10", "m s-1"),
        pytest.param("(" * 5000 + "km2", "m", id="brackets"),
    ],
)
def test_what_does_not_convert(spelling, target):
    assert conversion(spelling, target) is None


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("knots", "kt", True),
        ("1", "kg kg**-1", True),
        ("hPa", "100 Pa", True),
        ("mm/h", "mm hour-1", True),
        ("K", "degC", False),
        ("%", "1", False),
        ("mm/h", "mm/day", False),
        ("boo", "bah", False),
    ],
)
def test_same_units(first, second, expected):
    assert same_units(first, second) is same_units(second, first) is expected
