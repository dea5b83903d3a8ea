"""Kinds of surface, their moisture and their roughness."""

import numpy as np
import pytest
from checks import assert_matches, assert_same
from reference.constants import SUBLIMATION
from reference.roughness import fixed, land, marginal_ice, sea
from reference.thermodynamics import humidity, over_ice, over_water, vaporisation
from synthetic.columns import TS, P, Q, T, by_hand, run, table

from sfcflux import InputError, SfcfluxWarning

NAN = np.nan
MOISTURE = ("qstar", "lhf", "evaporation", "q10n", "webb_flux")
WARM = {"air_temperature": T + 20, "surface_temperature": TS + 20, "specific_humidity": 3 * Q}
WARM_BY_HAND = {"t": T + 20, "ts": TS + 20, "q": 3 * Q, "heat": vaporisation(TS + 20)}


def kinds(result):
    """Return each point's surface, as its roughness for heat and its flag show it."""
    z0h, flag = result.z0h.values, result.flag.values
    names = np.select([np.isnan(z0h), flag & 32 > 0, z0h == 1e-3], ["-", "land", "ice"], "sea")
    return " ".join(names)


@pytest.mark.parametrize(("surface", "salt"), [("ocean", 0.98), ("lake", 1.0)])
def test_water(surface, salt):
    qs = humidity(salt * over_water(TS + 20), P)
    expected = by_hand(qs=qs, roughness=sea, **WARM_BY_HAND)
    assert_matches(run(table(**WARM), surface=surface), expected)


def test_melting_ice_is_wet_and_evaporates():
    ds = table(air_temperature=T + 10, surface_temperature=TS + 10)
    qs = humidity(over_water(TS + 10), P)
    expected = by_hand(qs=qs, roughness=fixed(), t=T + 10, ts=TS + 10, heat=vaporisation(TS + 10))
    assert_matches(run(ds, surface="sea_ice", roughness="ifs_ice"), expected)


def test_snow_sublimates_and_is_a_millimetre_rough():
    result = run(table(), surface="snow")
    lengths = fixed(1e-3, result.z0h.values, result.z0q.values)
    assert_matches(result, by_hand(qs=humidity(over_ice(TS), P), roughness=lengths))


def test_land_is_not_saturated():
    with pytest.warns(SfcfluxWarning, match=r"z0 = 0\.1 m"):
        result = run(table(**WARM), surface="land")
    expected = by_hand(qs=3 * Q, roughness=land(0.1), **WARM_BY_HAND)
    assert_matches(result, expected, skip=MOISTURE)
    assert all(result[name].isnull().all() for name in MOISTURE)
    assert (result.flag & ~16 == 32 + 128).all()


def test_the_wetness_of_land():
    wetness = np.array([1, 0.5, 0.25, 0.1, 1])
    qs = 3 * Q + wetness * (humidity(over_water(TS + 20), P) - 3 * Q)
    expected = by_hand(qs=qs, roughness=land(0.1), **WARM_BY_HAND)
    for given in ({"surface_wetness": wetness}, {"surface_humidity": qs}):
        assert_matches(run(table(**WARM, **given), surface="land", z0=0.1), expected)


def test_unknown_humidity_leaves_moisture_out_of_the_buoyancy():
    expected = by_hand(qs=0, q=0, roughness=fixed())
    for q in (None, NAN):
        result = run(table(specific_humidity=q), surface="sea_ice", roughness="ifs_ice")
        assert_matches(result, expected, skip=MOISTURE)
        assert all(result[name].isnull().all() for name in MOISTURE)
        assert (result.flag & ~16 == 32).all()


def test_a_mixed_cell_averages_its_neutral_coefficients():
    ice = np.array([0.1, 0.5, 0.9, 0.3, 0.7])
    roughness = marginal_ice(ice)
    qs = (1 - ice) * humidity(0.98 * over_water(TS), P) + ice * humidity(over_ice(TS), P)
    heat = (1 - ice) * vaporisation(TS) + ice * SUBLIMATION
    assert_matches(run(table(sea_ice_fraction=ice)), by_hand(qs=qs, roughness=roughness, heat=heat))


@pytest.mark.parametrize(
    ("masks", "expected"),
    [
        (
            {"land_fraction": [1, 0.51, 0.5, 0, 0], "sea_ice_fraction": [NAN, 1, 1, 0, NAN]},
            "land land ice sea -",
        ),
        ({"sea_ice_fraction": [NAN, 1, 0, -1e-9, 1.01]}, "land ice sea sea ice"),
        (
            {"sea_ice_fraction": [NAN, NAN, 0, 1, 1], "sea_surface_temperature": [NAN] + [272] * 4},
            "land - sea ice ice",
        ),
        (
            {"sea_surface_temperature": [NAN, 280, 280, 280, NAN], "surface_temperature": 280},
            "land sea sea sea land",
        ),
        ({"land_fraction": [1, 0, NAN, 0, 0], "surface_temperature": 280}, "land sea - sea sea"),
    ],
)
def test_the_data_tell_the_surface(masks, expected):
    ds = table(**{"surface_temperature": 272} | masks)
    assert kinds(run(ds, roughness={"land": 0.1})) == expected


def test_a_stated_surface_overrides_the_masks():
    ds = table(land_fraction=[1, 0, NAN, 0, 0], sea_ice_fraction=[NAN, 1, 1, 0.5, 0])
    assert_same(run(ds, surface="ocean"), run(table(), surface="ocean"), rtol=0)


def test_with_nothing_to_tell_it_is_land():
    with pytest.warns(SfcfluxWarning, match="surface="):
        assert kinds(run(table(), z0=0.1)) == "land land land land land"


def test_without_an_ice_fraction_a_cold_skin_is_ice():
    ds = table(land_fraction=[0, 0, 0, 0, 1], surface_temperature=[250, 270.9, 271, 280, 250])
    with pytest.warns(SfcfluxWarning, match="colder than 271 K"):
        assert kinds(run(ds, roughness={"land": 0.1, "ice": "ifs_ice"})) == "ice ice sea sea land"


@pytest.mark.parametrize(
    "changes",
    [
        {"sea_surface_temperature": [271.4, 271.59, 271.6, 280, NAN]},
        {
            "sea_surface_temperature": [271.4, 275, 271.4, 280, NAN],
            "sea_ice_fraction": [1, 0.16, 0.15, 0, NAN],
        },
    ],
)
def test_a_sea_temperature_is_no_ice_surface(changes):
    ds = table(surface_temperature=None, **changes)
    result = run(ds)
    assert list(result.flag & ~16) == [512, 512, 0, 0, 1]
    assert (
        list(result.shf.isnull()) == list(result.rib.isnull()) == [True, True, False, False, True]
    )
    assert list(run(ds, surface="ocean").flag & ~16) == [0, 0, 0, 0, 1]
    with pytest.raises(InputError, match="surface_temperature="):
        run(ds, surface="land")


@pytest.mark.parametrize(
    ("in_dataset", "options", "lengths"),
    [
        ({}, {}, (1e-3, 1e-3, 1e-3)),
        ({"z0": 0.02}, {}, (0.02, 1e-3, 1e-3)),
        ({"z0": 0.02, "z0h": 2e-4}, {}, (0.02, 2e-4, 2e-4)),
        ({"z0": 0.02, "z0h": 2e-4, "z0q": 5e-4}, {}, (0.02, 2e-4, 5e-4)),
        ({"z0": 0.02, "z0h": 2e-4}, {"roughness": 0.03}, (0.03, 2e-4, 2e-4)),
        ({"z0": 0.02, "z0h": 2e-4}, {"roughness": "ifs_ice"}, (1e-3, 1e-3, 1e-3)),
        ({"z0": 0.02}, {"roughness": 0.03, "z0": 0.04}, (0.04, 1e-3, 1e-3)),
        ({"z0h": 2e-4}, {"roughness": "ifs_ice", "z0h": 3e-4}, (1e-3, 3e-4, 3e-4)),
        ({"z0": 0.02}, {"ignore": ["z0"]}, (1e-3, 1e-3, 1e-3)),
    ],
)
def test_the_order_of_roughness(in_dataset, options, lengths):
    result = run(table(**in_dataset, sea_ice_fraction=1), surface="sea_ice", **options)
    assert_matches(result, by_hand(qs=humidity(over_ice(TS), P), roughness=fixed(*lengths)))


def test_roughness_by_surface():
    ds = table(
        land_fraction=[1, 0, 0, 1, 0], sea_ice_fraction=[0, 1, 0, 0, 0], surface_temperature=272
    )
    result = run(ds, roughness={"land": "thick_grass", "ice": 5e-3, "ocean": 2e-4})
    np.testing.assert_allclose(result.z0, [0.023, 5e-3, 2e-4, 0.023, 2e-4])
    assert not (result.flag & 128).any()


def test_a_scheme_applies_only_to_its_own_surface():
    ds = table(
        land_fraction=[1, 0, 0, 1, 0], sea_ice_fraction=[0, 1, 0, 0, 0], surface_temperature=272
    )
    result = run(ds, roughness="thick_grass")
    np.testing.assert_allclose(result.z0[[0, 1, 3]], [0.023, 1e-3, 0.023])
    np.testing.assert_allclose(result.z0[2], sea(result.ustar[2])[0], rtol=1e-6)


def test_charnock_has_no_solution_in_the_worst_storms():
    ds = table(**WARM, wind_speed=[29, 31, 60, 63, 100])
    with pytest.warns(SfcfluxWarning, match="beyond 2000 W/m2"):
        result = run(ds, surface="ocean", wind_height=2.0)
    assert list(result.flag) == [0, 16, 16 + 2048, 16 + 64, 16 + 64]
    assert list(result.shf.isnull()) == [False, False, False, True, True]
    assert (np.diff(result.ustar[:3]) > 0).all()
