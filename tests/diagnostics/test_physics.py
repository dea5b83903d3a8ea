"""The outputs against an independent solution, and equivalent inputs against each other."""

import numpy as np
import pytest
import xarray as xr
from checks import assert_matches, assert_same
from reference.constants import CP, EPS, RD, SUBLIMATION, G
from reference.roughness import fixed
from reference.thermodynamics import humidity, over_ice, over_water, vaporisation
from synthetic.columns import TS, P, Q, T, U, by_hand, run, table

import sfcflux
from sfcflux.results.outputs import FLUXES
from sfcflux.schemes.methods.registry import METHODS

ICE = {"surface": "sea_ice", "roughness": "ifs_ice"}
Q_ICE = humidity(over_ice(TS), P)
VAPOR = Q * P / (EPS + (1 - EPS) * Q)
EXNER = (P / 1e5) ** (2 / 7)
THETA = (T + G * 2 / CP) / EXNER
BULK = [name for name, method in METHODS.items() if not method.known_fluxes]
ALOFT = {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1.4e-4}


def test_every_output_against_its_formula():
    ds = table(wind_speed=None, eastward_wind=-0.6 * U, northward_wind=0.8 * U)
    result = run(ds, **ICE, z0=2e-3, z0h=1e-4, z0q=3e-4, humidity_height=3.0)
    expected = by_hand(qs=Q_ICE, roughness=fixed(2e-3, 1e-4, 3e-4), z_q=3.0)
    expected.taux, expected.tauy = -0.6 * expected.tau, 0.8 * expected.tau
    expected.kb_inverse = np.full(5, np.log(20))
    assert set(vars(expected)) | {"flag"} == set(result)
    of_options = {"cool_skin", "warm_layer", "conductive_flux", "melt_flux", "rain_heat_flux"}
    of_cells = {"surface_type", "tile_fraction", "ice_fraction", "rib_ice", "rib_water"}
    assert set(FLUXES) - set(result) == of_options | of_cells
    assert_matches(result, expected)


@pytest.mark.parametrize(
    ("option", "gust"),
    [
        (False, (0, 0)),
        (True, (1, 1000)),
        (sfcflux.Gustiness(coefficient=1.2, mixed_layer_height=600), (1.2, 600)),
    ],
)
def test_the_gust(option, gust):
    expected = by_hand(qs=Q_ICE, roughness=fixed(), gust=gust)
    assert_matches(run(table(), **ICE, gustiness=option), expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"wind_speed": None, "eastward_wind": 0.6 * U, "northward_wind": -0.8 * U},
        {
            "wind_speed": None,
            "eastward_wind": 0.6 * U + 0.5,
            "northward_wind": 0.8 * U - 0.2,
            "eastward_current": 0.5,
            "northward_current": -0.2,
        },
        {"air_temperature": None, "potential_temperature": THETA},
        {"surface_temperature": None, "surface_potential_temperature": TS / EXNER},
        {"specific_humidity": None, "mixing_ratio": Q / (1 - Q)},
        {"specific_humidity": None, "relative_humidity": VAPOR / over_water(T)},
        {"specific_humidity": None, "vapor_pressure_deficit": over_water(T) - VAPOR},
        {
            "specific_humidity": None,
            "dew_point": 32.19 + 17.502 * 240.97 / (17.502 - np.log(VAPOR / 611.21)),
        },
        {
            "surface_temperature": None,
            "upwelling_longwave": 0.98 * 5.670374419e-8 * TS**4 + 0.02 * 200,
            "downwelling_longwave": 200,
        },
        {
            "surface_temperature": None,
            "upwelling_longwave": 0.9 * 5.670374419e-8 * TS**4 + 0.1 * 200,
            "downwelling_longwave": 200,
            "emissivity": 0.9,
        },
        {"surface_pressure": None, "sea_level_pressure": P, "orography": 0},
        {"surface_humidity": Q_ICE},
    ],
    ids=lambda changes: "+".join(name for name in changes if changes[name] is not None),
)
def test_an_alternative_input_gives_the_same_fluxes(changes):
    assert_matches(run(table(**changes), **ICE), by_hand(qs=Q_ICE, roughness=fixed()))


def test_the_best_alternative_wins_unless_a_keyword_names_another():
    ds = table(relative_humidity=0.5)
    assert_same(run(table(), **ICE), run(ds, **ICE))
    half = table(specific_humidity=humidity(0.5 * over_water(T), P))
    assert_same(run(half, **ICE), run(ds, **ICE, relative_humidity="relative_humidity"))


def test_pressure_at_the_sensor_is_brought_down_to_the_surface():
    ds = table(surface_pressure=None, air_pressure=P)
    below = P + 2 * G * P / (RD * T)  # hydrostatic; the next term is 3e-8 of it
    expected = by_hand(qs=humidity(over_ice(TS), below), roughness=fixed())
    assert_matches(run(ds, **ICE), expected)


def test_sea_level_pressure_is_reduced_as_in_the_standard_atmosphere():
    # The ICAO atmosphere at 2000 m: 275.15 K and 1.0065 kg/m3.
    ds = table(
        air_temperature=275.15,
        specific_humidity=0,
        surface_pressure=None,
        sea_level_pressure=101325,
        orography=2000,
    )
    np.testing.assert_allclose(run(ds, **ICE).air_density, 1.0065, atol=5e-5)


def test_without_a_pressure_the_standard_one_is_taken():
    with pytest.warns(sfcflux.SfcfluxWarning, match="101325 Pa"):
        result = run(table(surface_pressure=None), **ICE)
    assert_same(result, run(table(surface_pressure=101325), **ICE))


@pytest.mark.parametrize(
    "changes",
    [
        {"air_temperature": None, "potential_temperature": THETA},
        {"surface_temperature": None, "surface_potential_temperature": TS},
    ],
)
def test_one_potential_temperature_needs_a_pressure(changes):
    with pytest.raises(sfcflux.InputError, match="Pass surface_pressure="):
        run(table(surface_pressure=None, **changes), **ICE)


def test_a_potential_temperature_with_its_own_reference():
    ds = table(air_temperature=None, potential_temperature=THETA * 1.01325 ** (2 / 7))
    ds.potential_temperature.attrs["standard_name"] = "air_potential_temperature"
    attrs = {"standard_name": "reference_pressure", "units": "hPa"}
    ds = ds.assign_coords(p0=((), 1013.25, attrs))
    assert_matches(run(ds, **ICE), by_hand(qs=Q_ICE, roughness=fixed()))


def test_the_displacement_is_subtracted_from_every_height():
    result = run(table(), **ICE, wind_height=17.0, temperature_height=9.0, displacement=7.0)
    expected = by_hand(qs=Q_ICE, roughness=fixed())
    expected.displacement = 7.0
    assert_matches(result, expected)


def test_the_stress_of_a_current_under_still_air_points_against_it():
    ds = table(
        wind_speed=None, eastward_wind=0, northward_wind=0, eastward_current=1, northward_current=0
    )
    result = run(ds, surface="ocean").isel(point=0)
    assert result.taux == -result.tau < 0


def test_a_current_is_never_dropped_in_silence():
    ds = table(eastward_wind=U, northward_wind=0, eastward_current=1, northward_current=0)
    typed = {"eastward_current": "eastward_current", "northward_current": "northward_current"}
    for options in ({}, typed):
        assert_same(run(table(wind_speed=U - 1), **ICE), run(ds, **ICE, **options))
    with pytest.raises(sfcflux.InputError, match="eastward_wind"):
        run(ds.drop_vars(["eastward_wind", "northward_wind"]), **ICE, **typed)
    with pytest.warns(sfcflux.SfcfluxWarning, match="current is left out"):
        run(ds.drop_vars(["eastward_wind", "northward_wind"]), **ICE)


@pytest.mark.parametrize(
    "options",
    [{"method": name} for name in BULK]
    + [{"functions": "dyer1974"}, {"functions": "businger1971"}, {"unstable": "grachev2000"}],
    ids=str,
)
def test_rib_belongs_to_the_data(options):
    ds = table(sea_ice_fraction=[0, 0.3, 1, 0.6, 0], **ALOFT)
    np.testing.assert_array_equal(run(ds, **options).rib, run(ds).rib)


@pytest.mark.parametrize("method", [name for name in BULK if not METHODS[name].free_flow])
def test_a_method_is_applied_to_the_carried_state(method):
    lengths = {"z0": 1e-2, "z0h": 1e-3}
    exact = by_hand(qs=0, q=0, roughness=fixed(1e-2, 1e-3), gust=(0, 0))
    curve = sfcflux.similarity(exact.rib, height=10, method=method, **lengths)
    ds = table(specific_humidity=None)
    result = run(ds, method=method, surface="land", gustiness=False, **lengths)
    np.testing.assert_allclose(result.zeta, curve.zeta, rtol=1e-5)
    if method != "iterative":
        carried = exact.rib / exact.rib_uncorrected * (T + G * 2 / CP - TS)
        shf = -exact.air_density * CP * curve.ch.values * U * carried
        np.testing.assert_allclose(result.shf, shf, rtol=1e-5)


def test_louis_takes_no_gust():
    options = {"method": "louis1982", "temperature_height": 10.0, **ICE}
    assert_same(run(table(), **options), run(table(), **options, gustiness=False), rtol=0)


def test_compare_gives_what_the_single_calls_give():
    schemes = ["universal:grachev2007", "louis1982", "iterative"]
    result = table().sfcflux.compare(schemes, wind_height=10, temperature_height=2, **ICE)
    assert result.shf.dims == ("scheme", "point")
    assert list(result.scheme.values) == schemes
    first = run(table(), method="universal", functions="grachev2007", **ICE)
    assert_same(result.sel(scheme=schemes[0]), first, rtol=0)
    assert_same(result.sel(scheme="louis1982"), run(table(), method="louis1982", **ICE), rtol=0)
    # The carried state lies on the exact profile, so solving it again finds the same fluxes.
    again = result[["zeta", "ustar", "shf", "lhf"]].sel(scheme="iterative")
    assert_same(again, run(table(), **ICE), rtol=1e-5)


def test_calm_unstable_air_exchanges_heat_through_the_gust():
    t = TS - [1, 2, 4, 8, 16]
    q = 0.9 * humidity(over_water(t), P)
    result = run(table(wind_speed=0, air_temperature=t, specific_humidity=q), **ICE)
    assert_matches(result, by_hand(qs=Q_ICE, roughness=fixed(), u=np.zeros(5), t=t, q=q))
    assert (result.rib == -np.inf).all()
    assert (result.tau == 0).all()
    assert (result.flag & 4 == 4).all()


@pytest.mark.parametrize("surface", ["sea_ice", "ocean"])
@pytest.mark.parametrize("method", BULK)
def test_calm_air(method, surface):
    neutral = 265.0 + G / CP * 2
    ds = table(
        wind_speed=0,
        air_temperature=265.0,
        surface_temperature=[260, neutral, 270, 270, 270],
        specific_humidity=1e-3,
        surface_humidity=1e-3,
        **ALOFT,
    )
    for gustiness in (True, False):
        result = run(ds, method=method, surface=surface, gustiness=gustiness)
        stable, still, unstable = (result.isel(point=i) for i in range(3))
        assert (stable.rib, stable.zeta, stable.flag & 12) == (np.inf, np.inf, 12)
        assert (still.rib, still.zeta, still.flag & ~16) == (0, 0, 4)
        for name in ("ustar", "tau", "shf", "lhf"):
            assert stable[name] == still[name] == 0
        assert (unstable.rib, unstable.tau, unstable.flag & 4) == (-np.inf, 0, 4)
        if gustiness and METHODS[method].gust:
            assert 0 < unstable.shf < 100
        else:
            assert np.isnan(unstable.shf)
            assert (unstable.zeta, unstable.flag & 12) == (-np.inf, 12)


def test_past_the_critical_richardson_number_there_is_no_turbulence():
    result = run(table(), **ICE, functions="dyer1974").isel(point=-1)
    assert result.rib_uncorrected > 0.054  # the largest that log-linear profiles reach here
    assert (result.zeta, result.flag & 8) == (np.inf, 8)
    assert result.shf == result.lhf == result.tau == 0


def test_a_breath_of_wind_is_not_rounded_up():
    ds = table(wind_speed=10.0 ** -np.arange(5), air_temperature=268, specific_humidity=None)
    result = run(ds, **ICE, temperature_height=10)
    np.testing.assert_allclose(result.rib * ds.wind_speed**2, result.rib[0], rtol=1e-12)
    assert (np.diff(result.zeta) > 0).all()
    assert np.isfinite(result.zeta).all()


def test_fluxes_lead_back_to_their_obukhov_length():
    bulk = run(table(), **ICE, temperature_height=10, gustiness=False)
    known = table(
        surface_temperature=None,
        friction_velocity=bulk.ustar.values,
        sensible_heat_flux=bulk.shf.values,
        latent_heat_flux=bulk.lhf.values,
    )
    result = run(known, **ICE, temperature_height=10, method="from_fluxes")
    np.testing.assert_allclose(result.evaporation * SUBLIMATION, bulk.lhf, rtol=1e-12)
    # Without a surface temperature, the air's stands in for it in moisture's small term.
    np.testing.assert_allclose(result.zeta, bulk.zeta, rtol=5e-3)


def test_a_lake_evaporates_more_than_the_sea():
    warm = table(air_temperature=T + 20, surface_temperature=TS + 20)
    lake, sea = (run(warm, surface=surface) for surface in ("lake", "ocean"))
    assert (lake.lhf > sea.lhf).all()
    xr.testing.assert_allclose(lake.lhf / lake.evaporation, 0 * lake.lhf + vaporisation(285))
