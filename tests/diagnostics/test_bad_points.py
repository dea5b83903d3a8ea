"""Seeded properties: every NaN has a bit, and a bad point spoils only itself."""

import numpy as np
import pytest
from synthetic.columns import run, table

from sfcflux import InputError, SfcfluxWarning
from sfcflux.schemes.methods.registry import METHODS

FATAL = 1 + 2 + 64 + 256 + 512
MOISTURE = ("qstar", "lhf", "evaporation", "q10n", "webb_flux")
BAD = [np.nan, np.inf, -np.inf, -9999.0, 9.96921e36]
SIZE = 600

COMMON = {
    "brunt_vaisala_frequency": (0, 0.02),
    "coriolis_parameter": (5e-5, 1.4e-4),
    "sensible_heat_flux": (-30, 200),
}
#: Ranges of sound values. Between them, the layouts hold every input.
LAYOUTS = {
    "reanalysis": {
        "eastward_wind": (-15, 15),
        "northward_wind": (-15, 15),
        "eastward_current": (-1, 1),
        "northward_current": (-1, 1),
        "air_temperature": (255, 280),
        "dew_point": (245, 255),
        "surface_temperature": (255, 280),
        "surface_pressure": (9e4, 1.04e5),
        "sea_ice_fraction": (-1, 2),
        "land_fraction": (-2, 2),
        "surface_wetness": (0, 1),
        "wind_height": (8, 30),
        "temperature_height": (2, 3),
        "humidity_height": (2, 3),
        "eastward_stress": (-0.3, 0.3),
        "northward_stress": (-0.3, 0.3),
    },
    "tower": {
        "wind_speed": (0, 8),
        "air_temperature": (280, 300),
        "vapor_pressure_deficit": (0, 900),
        "upwelling_longwave": (340, 480),
        "downwelling_longwave": (250, 350),
        "emissivity": (0.9, 1),
        "air_pressure": (9e4, 1e5),
        "surface_humidity": (4e-3, 0.012),
        "height": (20, 40),
        "displacement": (0, 10),
        "z0": (0.01, 1),
        "z0h": (1e-3, 0.01),
        "z0q": (1e-3, 0.01),
        "friction_velocity": (0, 1),
        "latent_heat_flux": (-10, 300),
    },
    "model": {
        "wind_speed": (0, 25),
        "potential_temperature": (260, 290),
        "mixing_ratio": (0, 1e-3),
        "surface_potential_temperature": (260, 290),
        "sea_level_pressure": (9.8e4, 1.04e5),
        "orography": (0, 500),
        "land_fraction": (-2, 2),
        "height": (10, 60),
        "friction_velocity": (0, 1),
    },
    "buoy": {
        "wind_speed": (0, 35),
        "air_temperature": (265, 290),
        "relative_humidity": (0.4, 1.03),
        "sea_surface_temperature": (271, 290),
        "surface_pressure": (9.8e4, 1.04e5),
        "height": (3, 5),
        "friction_velocity": (0, 1),
    },
}
LAYOUTS["ship"] = LAYOUTS["buoy"] | {"specific_humidity": (0, 2e-3), "z0": (1e-4, 1e-3)}


def sound(layout):
    rng = np.random.default_rng(11)
    values = {name: rng.uniform(*span, SIZE) for name, span in (LAYOUTS[layout] | COMMON).items()}
    for name in values.keys() & {"sea_ice_fraction", "land_fraction"}:
        values[name] = np.clip(values[name], 0, 1)
    if "wind_speed" in values:
        values["wind_speed"][-30:] = np.repeat([0, 1e-12, 1e-3], 10)
    bare = dict.fromkeys(table().data_vars)
    return table(**bare | values)


def outputs(ds, method):
    heights = {name: name if name in ds else None for name in ("wind_height", "temperature_height")}
    return run(ds, method=method, **heights, height="height" if "height" in ds else None)


def assert_nans_are_explained(result):
    flag = result.flag.values
    fatal = flag & FATAL > 0
    for name in set(result.data_vars) - {"flag"}:
        missing = result[name].isnull().values
        explained = fatal | (flag & 4 > 0) | ((flag & 32 > 0) & (name in MOISTURE))
        assert not (missing & ~explained).any(), (name, flag[missing & ~explained])
        assert missing[flag & (FATAL - 64) > 0].all(), name


@pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("method", METHODS)
def test_bad_values_in_every_input(method, layout):
    ds = sound(layout)
    spoilt = ds.copy(deep=True)
    points = np.random.default_rng(3).permutation(SIZE)[: 2 * len(BAD) * len(ds)]
    for name, own in zip(ds, points.reshape(len(ds), -1), strict=True):
        spoilt[name].values[own] = 2 * BAD
    before, after = outputs(ds, method), outputs(spoilt, method)
    assert not (before.flag & 3).any()
    assert_nans_are_explained(before)
    assert_nans_are_explained(after)

    others = np.setdiff1d(np.arange(SIZE), points)
    noticed = (after.flag != before.flag).values
    assert (after.flag & 2 > 0).sum() >= 40
    for name in before.data_vars:
        np.testing.assert_array_equal(after[name][others], before[name][others], err_msg=name)
    # An absurd value that changes no flag played no part at its point. A gap may: it can mean land.
    noticed |= spoilt.to_dataarray().isnull().any("variable").values
    for name in ("rib", "shf", "tau"):
        np.testing.assert_array_equal(after[name][~noticed], before[name][~noticed], err_msg=name)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"air_temperature": -8.0}, "air_temperature.*Celsius"),
        ({"surface_pressure": 1013.0}, "surface_pressure.*hPa"),
        ({"specific_humidity": 1.5}, "specific_humidity.*g/kg"),
        ({"wind_speed": -9999.0}, "wind_speed.*-9999"),
        ({"sea_ice_fraction": 80.0}, "sea_ice_fraction.*percent"),
        ({"z0": 10.0}, "at or below its roughness"),
        ({"z0h": 2.0}, "at or below its roughness"),
        ({"displacement": 2.0}, "at or below its roughness"),
    ],
    ids=str,
)
def test_an_implausible_value_warns_when_it_is_computed(changes, message):
    lazy = run(table(**changes).chunk(), surface="sea_ice")
    with pytest.warns(SfcfluxWarning, match=message):
        result = lazy.compute()
    assert (result.flag == 2).all()
    assert result.drop_vars("flag").to_dataarray().isnull().all()


def test_a_missing_value_is_flagged_without_a_warning():
    result = run(table(wind_speed=[5, np.nan, 5, 5, 5]), surface="sea_ice")
    assert list(result.flag & ~16) == [0, 1, 0, 0, 0]


def test_blemishes_are_used():
    ds = table(specific_humidity=None, relative_humidity=1.03, sea_ice_fraction=-1e-9)
    assert run(ds).lhf.notnull().all()


@pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")
def test_a_thermometer_under_the_roughness_for_heat_gives_no_wrong_sign():
    """Over a very rough surface in light wind, the scheme's z0h can pass the sensor."""
    rng = np.random.default_rng(5)
    ds = table(
        wind_speed=10 ** rng.uniform(-2, 1, SIZE),
        air_temperature=rng.uniform(280, 290, SIZE),
        surface_temperature=285,
        specific_humidity=None,
        surface_pressure=1e5,
        z0=rng.uniform(1, 9, SIZE),
    )
    for roughness in (None, "snow"):
        result = run(ds, surface="land", roughness=roughness, z0="z0")
        assert_nans_are_explained(result)
        assert not (result.ch < 0).any()
        assert not (result.z0h >= 2).any()


def test_a_typed_number_outside_its_bounds_is_an_error():
    with pytest.raises(InputError, match=r"1013 of surface_pressure.*hPa"):
        run(table(), surface="snow", surface_pressure=1013)
    report = table().sfcflux.inputs(surface="snow", height=2, surface_pressure=1013)
    assert "hPa" in str(report)


def test_two_levels_need_a_wind_and_a_height_that_rise():
    ds = table(surface_temperature=None)
    ds["upper"] = ds.wind_speed + np.array([1, 0, -1, 1, 1])
    ds["top"] = "point", [8.0, 8, 8, 2, 1], {"units": "m"}
    ds.upper.attrs["units"] = "m/s"
    result = ds.sfcflux.fluxes(
        wind_speed=("wind_speed", "upper"),
        air_temperature=(265.0, 265.1),
        height=(2.0, "top"),
        ignore=["specific_humidity"],
    )
    assert list(result.flag & FATAL) == [0, 256, 256, 256, 256]
    assert_nans_are_explained(result)
