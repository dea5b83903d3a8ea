"""Which variable is the air, and which the surface; and what some products call them."""

import numpy as np
import pytest
import xarray as xr
from inputs.builders import HEIGHT, cf, era5, find, grid, heights, si, sources, station

from sfcflux.errors import InputError

NAN = np.nan


def harmonie():
    """Return fields at 0, 2, 10 and 50 m, each with gaps where the model gives none."""
    profiles = {
        "t": ([270, 272, NAN, 273], "K"),
        "u": ([NAN, NAN, 3, 6], "m s**-1"),
        "v": ([NAN, NAN, 4, 8], "m s**-1"),
        "pres": ([99000, NAN, NAN, 98400], "Pa"),
    }
    dim = "heightAboveGround"
    variables = {
        name: (dim, values, {"units": units, "GRIB_typeOfLevel": dim})
        for name, (values, units) in profiles.items()
    }
    return xr.Dataset(variables, {dim: (dim, [0.0, 2, 10, 50], HEIGHT)}, {"GRIB_centre": "enmi"})


@pytest.mark.parametrize("given", [{}, {"surface_temperature": "t"}, {"air_temperature": "t"}])
def test_a_height_of_0_is_the_surface(given):
    fields = find(harmonie(), **given).fields
    names = ("surface_temperature", "air_temperature", "eastward_wind", "surface_pressure")
    assert [si(fields[name]).tolist() for name in names] == [270, 272, 3, 99000]
    assert heights(fields) == (10, 2)


def test_other_heights_can_still_be_asked_for():
    ds = harmonie()
    fields = find(ds, air_temperature=ds.t.sel(heightAboveGround=50)).fields
    assert (si(fields["eastward_wind"]), si(fields["surface_temperature"])) == (6, 270)
    assert heights(find(ds, ["wind", "air"], (), levels=(10, 50)).fields) == (50, 50)


def test_a_single_level_at_0_m_is_the_surface():
    level = {"units": "K", "GRIB_typeOfLevel": "heightAboveGround", "GRIB_level": 0}
    ds = era5({"t": (250, level)}, GRIB_centre="enmi").drop_vars("skt")
    assert sources(find(ds).fields)["surface_temperature"] == "t"


def test_the_foot_of_a_mast_serves_as_the_surface_by_keyword():
    ds = harmonie().drop_attrs(deep=False).rename(heightAboveGround="height", t="air_temperature")
    fields = find(ds, ["surface"], (), surface_temperature="air_temperature").fields
    assert si(fields["surface_temperature"]).tolist() == 270


@pytest.mark.parametrize("chunked", [False, True])
def test_one_variable_is_never_both(chunked):
    ds = era5().chunk() if chunked else era5()
    mine = ds.t2m + 1
    for given in (
        {"surface_temperature": "t2m"},
        {"air_temperature": "skt", "height": 2},
        {"sea_surface_temperature": ds.t2m},
        {"air_temperature": mine, "surface_temperature": mine},
    ):
        with pytest.raises(InputError, match="both the air and the surface"):
            find(ds, **given)
    assert si(find(ds, surface_temperature=mine).fields["surface_temperature"]).max() == 256


def test_the_variable_named_as_the_surface_is_no_rival_of_the_air():
    ds = station({"c": cf("air_temperature", "K", 279)})
    assert sources(find(ds, surface_temperature="c").fields)["air_temperature"] == "b"


@pytest.mark.parametrize(
    ("name", "long_name"),
    [
        ("T_SONIC", ""),
        ("sonicTemp", ""),
        ("ts", "Sonic air temperature"),
        ("tv", "Virtual temperature"),
        ("t1", "Air temperature from the ultrasonic anemometer"),
    ],
)
def test_a_sonic_temperature_is_the_airs_only_by_keyword(name, long_name):
    attrs = {"standard_name": "air_temperature", "units": "K", "long_name": long_name}
    ds = station({name: (282, attrs)})
    assert sources(find(ds).fields)["air_temperature"] == "b"
    with pytest.raises(InputError, match=f"air_temperature='{name}'"):
        find(ds.drop_vars("b"))


def test_a_sonics_wind_and_a_thermometer_beside_it_serve():
    ds = station().rename(a="sonic_wind")
    ds.b.attrs["long_name"] = "Air temperature at the height of the sonic"
    assert sources(find(ds).fields).items() >= {
        ("wind_speed", "sonic_wind"),
        ("air_temperature", "b"),
    }


@pytest.mark.parametrize(("process", "phase"), [(83, ""), (84, ""), (105, ""), (96, "_over_ice")])
def test_only_nceps_global_model_has_its_humidity_over_ice(process, phase):
    attrs = {"GRIB_centre": "kwbc", "GRIB_generatingProcessIdentifier": process}
    found = find(era5({"r2": (80, "%")}, **attrs).drop_vars("d2m"))
    assert sources(found.fields)[f"relative_humidity{phase}"] == "r2"


def test_mpas_prefers_its_fraction_of_ice_to_its_flag():
    names = {"u10": 3, "v10": 4, "t2m": 255, "skintemp": 253, "xland": 2, "seaice": 1, "xice": 0.6}
    assert sources(find(grid(names, source="MPAS")).fields)["sea_ice_fraction"] == "xice"


def test_icon_is_known_by_its_two_makers():
    makers = "Max Planck Institute for Meteorology/Deutscher Wetterdienst"
    for institution, upward in ((makers, 10), (makers.split("/")[0], -10)):
        ds = grid({"tas": 260, "hfss": -10, "hfls": -5}, institution=institution)
        flux = find(ds, ["sensible_heat_flux"], ()).fields["sensible_heat_flux"]
        assert si(flux) == pytest.approx(upward)


@pytest.mark.parametrize(
    "given",
    [
        {"ice_temperature": "t2m"},
        {"ice_temperature": "d2m"},
        {"surface_potential_temperature": "t2m"},
        {"surface_temperature": "skt", "sea_surface_temperature": "t2m"},
        {"specific_humidity": "q2", "surface_humidity": "q2", "humidity_height": 2},
    ],
)
def test_no_input_of_the_surface_is_the_airs(given):
    ds = era5({"q2": (5e-4, "kg kg-1"), "siconc": (1, "1"), "lsm": (0, "1")})
    with pytest.raises(InputError, match="both the air and the surface"):
        ds.sfcflux.fluxes(**given)
