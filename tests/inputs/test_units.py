"""The units in which an input is read."""

import pytest
from inputs.builders import cf, era5, find, si, station

from sfcflux.errors import InputError


def test_the_option_beats_the_attribute_which_beats_the_product():
    assert si(find(era5({"skt": 253})).fields["surface_temperature"]) == pytest.approx(253)
    ds = era5({"skt": (-20, "degC")})
    assert si(find(ds).fields["surface_temperature"]) == pytest.approx(253.15)
    for key in ("skt", "surface_temperature"):
        found = find(ds, units={key: "degF"})
        assert si(found.fields["surface_temperature"]) == pytest.approx(244.2611, abs=1e-4)


def test_the_product_mends_unreadable_units():
    found = find(era5({"siconc": (0.5, "boo")}))
    assert si(found.fields["sea_ice_fraction"]) == pytest.approx(0.5)
    assert not found.notes.warnings


def test_no_units_means_si_with_a_warning():
    found = find(station({"b": (20, {"standard_name": "air_temperature"})}))
    assert si(found.fields["air_temperature"]) == pytest.approx(20)
    assert "units={'b': 'degC'}" in found.notes.warnings[0]


def test_wrong_units_name_the_variable_and_the_fix():
    with pytest.raises(InputError, match=r"'b' has units 'hPa'.*units=\{'b'"):
        find(station({"b": cf("air_temperature", "hPa", 1)}))


def test_pint_quantities_keep_their_units_and_stay_lazy():
    import pint

    registry, ds = pint.UnitRegistry(), station().chunk()
    knots = ds.a.drop_attrs().copy(data=registry.Quantity(ds.a.data, "knot"))
    found = find(ds, wind_speed=knots, height=registry.Quantity(300, "cm")).fields
    assert found["wind_speed"].data.chunks is not None
    assert si(found["wind_speed"]) == pytest.approx(5 * 1852 / 3600)
    assert found["wind_height"].data == pytest.approx(3)
