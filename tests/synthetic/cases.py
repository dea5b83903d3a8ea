"""Synthetic cases, as the package's options: dry air, known fluxes and a small grid."""

import numpy as np
import pytest
import xarray as xr
from reference.constants import CP, P0, RD, G
from reference.thermodynamics import saturation

from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS
from sfcflux.schemes.methods.registry import METHODS

#: The geometry of the tabulated values: z/z0 = 1e4 and z/z0h = 1e5.
REFERENCE = {"height": 10, "z0": 1e-3, "z0h": 1e-4}
FREE_FLOW = {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1e-4}
#: The methods that start from a wind and a surface temperature, and those that need only Ri_b.
BULK = [name for name, method in METHODS.items() if not method.known_fluxes]
CURVES = [name for name in BULK if not METHODS[name].free_flow]

every_stable = pytest.mark.parametrize("functions", STABLE_SETS)
every_unstable = pytest.mark.parametrize("unstable", UNSTABLE_SETS)


def field(values, units, dims="point"):
    return xr.DataArray(np.asarray(values, float), dims=dims, attrs={"units": units})


def needs(method):
    """Return the options that select a method, with whatever else it asks for."""
    return {"method": method, **(FREE_FLOW if METHODS[method].free_flow else {})}


def dry(wind, d_theta, *, theta=280.0, height=10.0, temperature_height=None, **options):
    """Return the options of dry air with potential temperature `theta` at the thermometer."""
    z_t = temperature_height or height
    skin = theta - np.asarray(d_theta, float)
    return {
        "wind_speed": field(wind, "m/s") if np.ndim(wind) else wind,
        "air_temperature": theta - G * z_t / CP,
        "surface_temperature": field(skin, "K") if skin.ndim else float(skin),
        "wind_height": height,
        "temperature_height": z_t,
        "surface_pressure": P0,
        "surface": "land",
        "gustiness": False,
    } | options


def known(ustar, heat_flux=0.0, *, theta=280.0, height=10.0, **options):
    """Return the options of dry air with a known u* and kinematic heat flux."""
    temperature = theta - G * height / CP
    return {
        "method": "from_fluxes",
        "friction_velocity": ustar,
        "sensible_heat_flux": heat_flux * CP * P0 / (RD * temperature),
        "air_temperature": temperature,
        "height": height,
        "surface_pressure": P0,
        "surface": "land",
    } | options


def fluxes(options, **more):
    return xr.Dataset().sfcflux.fluxes(**({"outputs": "all"} | options | more))


def grid(seed=0, shape=(6, 5, 7)):
    """Return synthetic fields over water, ice and land, with calms and gaps, at 10 m and 2 m."""
    rng = np.random.default_rng(seed)

    def uniform(low, high):
        return rng.uniform(low, high, shape)

    air, wind = uniform(250, 290), np.exp(uniform(np.log(0.3), np.log(20)))
    wind[0, 0, :3], wind[1, 1, 1] = 0, np.nan
    ice, land = np.clip(uniform(-0.5, 1.5), 0, 1), (uniform(0, 1) > 0.7).astype(float)
    # Some chunks hold one kind of surface only, and one sign of stability.
    ice[:, 2], land[:, 2], land[:, 3], ice[:, 4], land[:, 4] = 1, 0, 1, 0, 0
    difference = uniform(-4, 4)
    difference[2], difference[3] = abs(difference[2]) + 0.5, -abs(difference[3]) - 0.5
    variables = {
        "wind_speed": (wind, "m/s"),
        "air_temperature": (air, "K"),
        "specific_humidity": (saturation(air) * uniform(0.5, 1), "1"),
        "surface_temperature": (air - difference, "K"),
        "surface_pressure": (uniform(9.7e4, 1.03e5), "Pa"),
        "sea_ice_fraction": (ice, "1"),
        "land_fraction": (land, "1"),
        "surface_wetness": (uniform(0, 1), "1"),
        "friction_velocity": (uniform(0.02, 0.8), "m/s"),
        "sensible_heat_flux": (uniform(-40, 150), "W m-2"),
        "latent_heat_flux": (uniform(-10, 200), "W m-2"),
    }
    times = np.datetime64("2020-01-01", "ns") + np.arange(shape[0]) * np.timedelta64(20, "m")
    return xr.Dataset(
        {name: field(*entry, dims=("time", "y", "x")) for name, entry in variables.items()},
        coords={"time": times},
    )


#: What goes with `grid`.
SITE = {"wind_height": 10, "temperature_height": 2, "humidity_height": 2}
LAND = {"roughness": {"land": 0.05}}
