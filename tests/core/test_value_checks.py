"""Labels are held against values, and inputs against each other. No value is changed by that."""

import numpy as np
import pytest
import xarray as xr
from checks import close
from reference.thermodynamics import humidity, over_water

from sfcflux import SfcfluxWarning

SIZE = 40
SEA = {"height": 10, "surface_pressure": 1e5, "surface": "ocean"}
COLUMN = {"wind_speed": 6.0, "air_temperature": 285.0, "surface_temperature": 286.0}
KNOWN = {"method": "from_fluxes", "friction_velocity": 0.3, "sensible_heat_flux": 10.0}
WIND = np.random.default_rng(0).uniform(2, 14, SIZE)


def fluxes(options=(), lazy=False, **fields):
    arrays = {n: ("x", np.resize(v, SIZE), {"units": u}) for n, (v, u) in fields.items()}
    ds = xr.Dataset(arrays).chunk() if lazy else xr.Dataset(arrays)
    given = SEA | COLUMN | dict(options) | {name: name for name in fields}
    return ds.sfcflux.fluxes(**given).compute()


def with_code(values, code):
    return np.where(np.arange(SIZE) % 10 == 3, code, values)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("relative_humidity", [0.2, 0.7], {}),
        ("sea_ice_fraction", [0, 0, 1], {"surface": None}),
        ("sea_ice_fraction", [0, 0.5, 0.7], {"surface": None}),
        ("surface_wetness", [0.95], {"surface": "land", "z0": 0.01}),
    ],
)
def test_a_percentage_that_looks_like_a_fraction(name, values, options, lazy):
    with pytest.warns(SfcfluxWarning, match=f"look like fractions.*units={{'{name}': '1'}}"):
        out = fluxes(options, lazy, **{name: (values, "%")})
    close(out.shf, fluxes(options, **{name: (np.divide(values, 100), "1")}).shf)
    fluxes(options | {"units": {name: "1"}}, lazy, **{name: (values, "%")})


@pytest.mark.parametrize("values", [[0], [0, 0.01, 0.2], [0, 1, 80], [0.95, *[0] * 39]])
def test_true_percentages_draw_no_alarm(values):
    assert fluxes({"surface": None}, sea_ice_fraction=(values, "%")).shf.notnull().all()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("name", "units", "values", "code", "options"),
    [
        ("wind_speed", "m/s", WIND, 99.0, {}),
        ("wind_speed", "knots", WIND, 99.9, {}),
        ("wind_speed", "m/s", 99.99, 99.99, {}),
        ("air_temperature", "degC", WIND, -99.9, {}),
        ("sensible_heat_flux", "W m-2", 20 * WIND, -999.0, KNOWN),
    ],
)
def test_a_repeated_run_of_nines(name, units, values, code, options, dtype):
    with pytest.warns(SfcfluxWarning) as caught:
        fluxes(options, **{name: (with_code(values, code).astype(dtype), units)})
    assert any(f"gaps=[{code:g}]" in str(warning.message) for warning in caught)


def test_nines_among_their_like_draw_no_alarm():
    fluxes(surface_pressure=(with_code(1010, 999.0), "hPa"))
    fluxes(relative_humidity=(with_code(60, 99.0), "%"))
    fluxes(wind_height=([10, 99], "m"))
    fluxes({"outputs": ["taux"]}, wind_direction=(with_code(260 + WIND, 99), "degree"))
    fluxes(KNOWN, sensible_heat_flux=(with_code(np.linspace(0, 95, SIZE), 99.0), "W m-2"))


def test_a_latent_heat_flux_that_is_downward_nearly_everywhere():
    with pytest.warns(SfcfluxWarning, match="downward nearly everywhere.*positive='down'"):
        out = fluxes(KNOWN, latent_heat_flux=(-10 * WIND, "W m-2"))
    close(out.lhf, -10 * WIND)
    fluxes(KNOWN, latent_heat_flux=(-WIND / 2, "W m-2"))  # frost
    fluxes(KNOWN, latent_heat_flux=(10 * WIND - 60, "W m-2"))


def test_an_input_that_is_all_gaps_is_named_once():
    for lazy in (False, True):
        with pytest.warns(
            SfcfluxWarning, match="'surface_temperature' holds nothing but"
        ) as caught:
            fluxes(lazy=lazy, surface_temperature=(np.nan, "K"), wind_speed=(WIND, "m/s"))
        assert len(caught) == 1
    # A chunk of sea in a product of the land, and humidity that the fluxes can do without.
    fluxes(lazy=True, surface_temperature=(np.nan, "K"), wind_speed=(np.nan, "m/s"))
    fluxes(lazy=True, dew_point=(np.nan, "K"), wind_speed=(WIND, "m/s"))


def dew_point(vapor):
    x = np.log(vapor / 611.21) / 17.502
    return (273.16 - 32.19 * x) / (1 - x)


@pytest.mark.parametrize(
    ("name", "units", "form"),
    [
        ("dew_point", "K", dew_point),
        ("specific_humidity", "1", lambda vapor: humidity(vapor, 1e5)),
        ("mixing_ratio", "1", lambda vapor: 1 / (1 / humidity(vapor, 1e5) - 1)),
        ("relative_humidity", "1", lambda vapor: vapor / over_water(285.0)),
        ("relative_humidity_over_ice", "1", lambda vapor: vapor / over_water(285.0)),
        ("vapor_pressure_deficit", "Pa", lambda vapor: over_water(285.0) - vapor),
    ],
)
def test_a_humidity_far_above_saturation_in_any_form(name, units, form):
    with pytest.warns(SfcfluxWarning, match="At some points"):
        out = fluxes(**{name: (form(np.array([0.5, 1.05, 1.4, 1.6]) * over_water(285.0)), units)})
    assert list(out.flag[:4] & 2) == [0, 0, 0, 2]
    assert list(out.shf[:4].isnull()) == [False, False, False, True]


def test_noise_in_very_cold_air_is_no_supersaturation():
    cold = {"air_temperature": 200.0, "surface_temperature": 199.0, "surface": "snow"}
    assert not (fluxes(cold, specific_humidity=(2e-5, "1")).flag & 2).any()


@pytest.mark.parametrize("method", ["iterative", "louis1982", "from_fluxes"])
def test_a_heat_flux_beyond_2000_is_kept_flagged_and_told(method):
    fields = {"air_temperature": ([285, 225], "K"), "wind_speed": ([6, 28], "m/s")}
    fields["sensible_heat_flux"] = ([10, 2500], "W m-2")
    with pytest.warns(SfcfluxWarning, match="beyond 2000 W/m2"):
        out = fluxes({"method": method, "friction_velocity": 1.0}, **fields)
    assert list(out.flag[:2] & 2048) == [0, 2048]
    assert out.shf[1] > 2000


def said(options=(), **fields):
    with pytest.warns(SfcfluxWarning) as caught:
        fluxes(options, **fields)
    return " ".join(str(warning.message) for warning in caught)


def test_a_value_out_of_bounds_hides_no_other_doubt():
    assert "gaps=[99]" in said(wind_speed=([999, *with_code(WIND, 99)[1:]], "m/s"))
    assert "look like fractions" in said(relative_humidity=(with_code(0.7, 999), "%"))


@pytest.mark.parametrize("name", ["specific_humidity", "mixing_ratio"])
def test_kilograms_that_are_labelled_as_grams(name):
    assert f"units={{'{name}': 'kg/kg'}}" in said(**{name: ([0.004, 0.008], "g/kg")})
    fluxes(**{name: ([0.1, 0.2], "g/kg")})  # a desert's 1 to 2 % is no cause for alarm
    plateau = {"air_temperature": 205.0, "surface_temperature": 203.0, "surface": "snow"}
    fluxes(plateau, **{name: ([0.001, 0.003], "g/kg")})


def test_fainter_forms_of_each_doubt():
    assert "look like fractions" in said(relative_humidity=([0.1, 0.25], "%"))
    assert "gaps=[9.99]" in said(KNOWN, friction_velocity=(with_code(WIND / 30, 9.99), "m/s"))
    day_and_night = [-80, -250, -90, 3, -2, 4]
    assert "downward nearly" in said(KNOWN, latent_heat_flux=(day_and_night, "W m-2"))
    fluxes(wind_speed=(with_code(WIND, 9.99), "m/s"))


def test_a_chunk_of_land_in_a_sea_temperature_draws_no_alarm():
    sst = np.where(np.arange(SIZE) < 20, np.nan, 286.0)
    ds = xr.Dataset({"sst": ("x", sst, {"units": "K"}), "u": ("x", WIND, {"units": "m/s"})})
    given = SEA | {"wind_speed": "u", "air_temperature": 285.0, "sea_surface_temperature": "sst"}
    assert ds.chunk(x=10).sfcflux.fluxes(**given).shf.count().compute() == 20
    with pytest.warns(SfcfluxWarning, match="'sst' holds nothing but gaps"):
        ds.isel(x=slice(20)).chunk().sfcflux.fluxes(**given).compute()
