"""The same air gives the same fluxes, in whichever form it was measured."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from reference.constants import CP, P0, RD, G
from reference.thermodynamics import over_water

import sfcflux
from sfcflux import InputError, Solver

SEA = {"height": 10, "air_temperature": 285, "surface_pressure": P0, "surface": "ocean"}
SONIC = {"method": "from_fluxes", "friction_velocity": 0.2, "sensible_heat_flux": 20}


@pytest.mark.parametrize("at_sensor", [False, True])
def test_air_that_is_mixed_between_two_levels_does_not_evaporate(at_sensor):
    heights, q = np.array([10.0, 60.0]), 0.015
    temperature = 298 - G / CP * heights
    pressure = P0 * np.exp(-G * heights / (RD * temperature * (1 + 0.608 * q)))
    vapor = q * pressure / (0.622 + 0.378 * q)
    out = xr.Dataset().sfcflux.fluxes(
        wind_speed=(5, 7),
        air_temperature=tuple(temperature),
        relative_humidity=tuple(vapor / over_water(temperature)),
        height=tuple(heights),
        surface="land",
        **({"air_pressure": pressure[1]} if at_sensor else {"surface_pressure": P0}),
    )
    # One pressure for both gives 27 W/m2. The vapour's share in the air's weight is 1 % of that.
    assert abs(out.lhf) < 0.3


@pytest.mark.parametrize("displacement", [0, 18.5])
def test_a_potential_temperature_above_a_forest(displacement):
    site = {"wind_speed": 4, "height": 42, "z0": 2, "surface": "land", "air_pressure": 97000}
    site |= {"displacement": displacement, "surface_temperature": 291}
    theta = 290 * (1e5 / 97000) ** (RD / CP)
    found = xr.Dataset().sfcflux.profile(42, potential_temperature=theta, **site)
    assert_allclose(found.air_temperature, 290, atol=1e-3)


@pytest.mark.parametrize("known", [SONIC, {"obukhov_length": np.inf}])
def test_a_current_is_subtracted_beside_known_fluxes(known):
    solver = Solver(outputs=["cd", "taux", "tauy"], **SEA, **known)
    moving = solver(eastward_wind=5, northward_wind=0, eastward_current=1, northward_current=-1)
    assert moving == solver(eastward_wind=4, northward_wind=1)


def test_a_current_is_no_wind():
    solver = Solver(**SEA, **SONIC)
    assert solver(eastward_current=1, northward_current=0)["cd"] == solver()["cd"]


def test_charnock_s_coefficient_gives_the_z0_of_known_fluxes():
    out = Solver(outputs=["z0"], **SEA, **SONIC)(wind_speed=5, charnock=0.1)
    assert_allclose(out["z0"], 0.11 * 1.5e-5 / 0.2 + 0.1 * 0.2**2 / G)


@pytest.mark.parametrize("by_name", [False, True])
def test_a_profile_s_heights_do_not_lie_along_time(by_name):
    times = xr.date_range("2020", periods=3, freq="h")
    ds = xr.Dataset({"boom": ("time", [2.0, 2.1, 2.2], {"units": "m"})}, {"time": times})
    with pytest.raises(InputError, match="fixed heights"):
        ds.sfcflux.profile("boom" if by_name else ds.boom + 1, law="power", wind_speed=5, height=10)


def test_the_log_law_does_not_miss_a_pressure_that_is_there(sample_path):
    sea = sfcflux.open_dataset(sample_path).isel(time=0).load().sfcflux
    plain = sea.profile(100, law="log", z0=1e-3)
    xr.testing.assert_equal(sea.profile(100, law="log", z0=1e-3, air_temperature="t2m"), plain)
