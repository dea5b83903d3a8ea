"""What a result says of itself: its grid, its axes, its sources, and whether it still holds."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from awkward import cf_findings
from synthetic.columns import table

import sfcflux
from sfcflux import SfcfluxWarning

SITE = {"height": 10, "surface": "snow"}
FREE = {"brunt_vaisala_frequency": 0.01, "coriolis_parameter": 1e-4}
CALLS = {
    "fluxes": lambda ds: ds.sfcflux.fluxes(**SITE),
    "compare": lambda ds: ds.sfcflux.compare(["iterative", "louis1982"], **SITE),
    "profile": lambda ds: ds.sfcflux.profile([2, 50], **SITE).drop_vars(FIELDS, errors="ignore"),
    "power_law": lambda ds: ds.sfcflux.profile(50, law="power", height=10).rename(wind_speed="hub"),
    "boundary_layer": lambda ds: ds.sfcflux.boundary_layer(prognostic=True, **SITE, **FREE),
    "map": lambda ds: ds.sfcflux.stability_frequency(dim="time", **SITE).to_dataset(),
}
FIELDS = list(table().data_vars)
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "straight_vertical_longitude_from_pole": -45.0,
    "latitude_of_projection_origin": 90.0,
    "standard_parallel": 70.0,
    "false_easting": 0.0,
    "false_northing": 0.0,
}


@pytest.fixture(scope="module")
def projected(tmp_path_factory):
    """A synthetic file on a polar grid, with bounds in time and along x."""
    time = pd.date_range("2020-03-01", periods=3, freq="h", unit="ns")
    ds = table().rename(point="x").expand_dims(time=time, y=[0.0, 1e3]).copy(deep=True)
    ds["x"] = 1e3 * np.arange(5)
    for name in FIELDS:
        ds[name].attrs["grid_mapping"] = "crs"
    for axis in "xy":
        named = f"projection_{axis}_coordinate"
        ds[axis].attrs = {"standard_name": named, "units": "m", "axis": axis.upper()}
    ds["crs"] = ((), np.int32(7), POLAR)
    ds["x_bnds"] = (("x", "side"), ds.x.values[:, None] + [-500, 500])
    ds["time_bnds"] = (("time", "side"), np.stack([time - pd.Timedelta("1h"), time], -1))
    ds.x.attrs["bounds"] = "x_bnds"
    ds.time.attrs = {"standard_name": "time", "bounds": "time_bnds"}
    ds.time.attrs["units_metadata"] = "leap_seconds: none"
    ds.time.encoding = {"units": "hours since 2020-01-01", "dtype": "int32"}
    path = tmp_path_factory.mktemp("projected") / "in.nc"
    ds.to_netcdf(path, encoding={name: {"_FillValue": None} for name in ("x", "y", "x_bnds")})
    return path


@pytest.mark.parametrize("decode_coords", [True, "all"])
@pytest.mark.parametrize("call", CALLS)
def test_a_result_keeps_its_grid_and_merges(projected, tmp_path, call, decode_coords):
    with xr.open_dataset(projected, decode_coords=decode_coords, chunks={}) as ds:
        before = ds.copy(deep=True)
        result = CALLS[call](ds)
        merged = xr.merge([ds, result], compat="no_conflicts", join="exact")
        assert set(merged.variables) == {*ds.variables, *result.variables}
        xr.testing.assert_identical(ds, before)
        result.to_netcdf(tmp_path / "out.nc")
    saved = xr.load_dataset(tmp_path / "out.nc")
    fields = [v for v in saved.data_vars.values() if "sfcflux_version" in v.attrs]
    assert fields
    assert all(saved[field.grid_mapping].attrs == POLAR for field in fields)
    if call == "map":
        assert "bounds" not in saved.x.attrs
    else:
        assert saved[saved.x.bounds][0].values.tolist() == [-500, 500]
        assert (saved[saved.time.bounds][:, 1] == saved.time).all()
        assert saved.Conventions == "CF-1.12"


@pytest.mark.parametrize("decode_coords", [True, "all"])
@pytest.mark.parametrize("call", ["fluxes", "compare", "profile", "boundary_layer"])
def test_a_result_meets_cf(projected, tmp_path, call, decode_coords):
    result = CALLS[call](xr.load_dataset(projected, decode_coords=decode_coords))
    # CF recommends this order, and xarray gives every float a fill value unless told otherwise.
    result = result.transpose(..., "time", "profile_height", "y", "x", missing_dims="ignore")
    result = result.transpose(..., "side").assign_attrs(history="made by a test")
    for name in ("x", "y", "x_bnds"):
        result[name].encoding["_FillValue"] = None
    result.to_netcdf(tmp_path / "out.nc")
    assert cf_findings(tmp_path / "out.nc") == []


@pytest.mark.parametrize("decode_coords", [True, "all"])
def test_nothing_describes_a_grid_that_is_gone(projected, decode_coords):
    ds = xr.load_dataset(projected, decode_coords=decode_coords)
    shares = ds.sfcflux.stability_frequency(freq="1D", **SITE)
    assert "grid_mapping" not in shares.attrs
    assert set(shares.coords) == {"time", "period_fraction", "stability", "n_points", "weight"}
    bare = ds.drop_vars(["crs", "x_bnds"]).sfcflux.fluxes(**SITE)
    assert not {"grid_mapping", "bounds"} & {*bare.shf.attrs, *bare.x.attrs, *bare.x.encoding}


@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_the_schemes_labels_survive_saving(tmp_path, suffix):
    result, path = table().sfcflux.compare({"Lüpkes": {}, "x": {}}, **SITE), tmp_path / f"a{suffix}"
    result.to_netcdf(path) if suffix == ".nc" else result.to_zarr(path)
    for saved in (xr.load_dataset(path), sfcflux.open_dataset(path)):
        assert saved.scheme.values.tolist() == ["Lüpkes", "x"]


def test_one_output_goes_back_into_the_dataset(projected):
    ds = xr.load_dataset(projected)
    assert ds.assign(rib=ds.sfcflux.richardson(**SITE)).rib.grid_mapping == "crs"


def test_a_result_with_its_grid_is_still_a_result_alone(projected):
    result = xr.load_dataset(projected).sfcflux.fluxes(**SITE)
    with pytest.raises(sfcflux.InputError, match="Leave out method="):
        result.sfcflux.histogram(method="louis1982")


@pytest.mark.parametrize("as_coordinate", [False, True])
def test_rows_keep_their_station(as_coordinate):
    ds = table().assign(station=("point", list("AABBC")), tower=("point", np.ones(5)))
    ds = ds.set_coords("station") if as_coordinate else ds
    for result in (ds.sfcflux.fluxes(**SITE), CALLS["compare"](ds), CALLS["power_law"](ds)):
        assert "".join(result.station.values) == "AABBC"
        assert "tower" not in result
        ds.merge(result, compat="no_conflicts")
    shares = ds.sfcflux.stability_frequency(dim=[], **SITE)
    assert "".join(shares["station" if as_coordinate else "station_coord"].values) == "AABBC"
    ds.merge(shares, compat="no_conflicts")


@pytest.mark.parametrize(
    ("winds", "axes"),
    [
        (("x_wind", "y_wind"), "xy"),
        (("eastward_wind", "northward_wind"), ("eastward", "northward")),
    ],
)
def test_the_stress_is_labelled_by_its_axes(winds, axes):
    ds = table(wind_speed=None)
    for name, speed in zip(winds, (3.0, 4.0), strict=True):
        ds[name] = ("point", np.full(5, speed), {"units": "m s-1", "standard_name": name})
    options = SITE | {"outputs": ["taux", "tauy"]}
    for out in (ds.sfcflux.fluxes(**options), ds.sfcflux.compare(["iterative"], **options)):
        for variable, axis in zip((out.taux, out.tauy), axes, strict=True):
            assert variable.standard_name == f"surface_downward_{axis}_stress"
            assert f"{axis} " in variable.long_name
        np.testing.assert_allclose(out.taux / out.tauy, 0.75)


PAPERS = {
    "gust": "Beljaars (1995)",
    "reference": "Sidorenko (2020)",
    "charnock": "Charnock",
    "ifs": "ECMWF",
    "land": "Zilitinkevich (1995)",
    "snow": "Andreas (1987)",
    "winter_ice": "Andreas et al. (2010)",
}
PLAIN = {"height": 10, "surface": "land", "z0": 0.1, "z0h": 0.01, "gustiness": False}
PLAIN |= {"functions": "dyer1974"}
FORMULA = {"method": "li2010", "functions": None}


@pytest.mark.parametrize(
    ("options", "of_shf", "of_rib_only"),
    [
        ({}, "", ""),
        ({"gustiness": True}, "gust", ""),
        ({"gustiness": sfcflux.Gustiness(coefficient=0)}, "", ""),
        ({"z0h": None}, "land", ""),
        ({"z0": None, "roughness": "land"}, "", ""),
        ({"surface": "ocean", "z0": None, "z0h": None}, "charnock ifs", ""),
        ({"surface": "ocean", "z0h": None}, "ifs", ""),
        ({"surface": "snow", "roughness": "andreas2010", "z0": None}, "winter_ice", ""),
        ({"surface": "snow", "roughness": "andreas2010", "z0h": None}, "snow", ""),
        ({"surface": None, "land_fraction": 1, "z0h": None}, "land", ""),
        ({"temperature_height": 2}, "", "reference"),
        ({"temperature_height": 10}, "", ""),
        (FORMULA, "", ""),
        (FORMULA | {"temperature_height": 2}, "reference", ""),
        (FORMULA | {"gustiness": True}, "reference gust", ""),
        (FORMULA | {"z0h": None}, "reference land", ""),
    ],
)
def test_references_are_those_in_use(options, of_shf, of_rib_only):
    out = table().sfcflux.fluxes(**PLAIN | options)
    for made, keys in (
        (out.shf, of_shf),
        *((x, f"{of_shf} {of_rib_only}") for x in (out.rib, out)),
    ):
        cited = {key for key, paper in PAPERS.items() if paper in made.references}
        assert cited == set(keys.split())
        settings = json.loads(made.sfcflux_settings)
        assert bool(settings["reference_functions"]) == ("reference" in keys)


def test_settings_name_only_what_was_read():
    ds = table(friction_velocity=0.3, sensible_heat_flux=-10, sea_ice_fraction=1)
    out = ds.sfcflux.fluxes(method="from_fluxes", height=10, surface="land", z0=0.1)
    settings = json.loads(out.shf.sfcflux_settings)
    assert not {"wind_speed", "surface_temperature", "sea_ice_fraction"} & settings["inputs"].keys()
    assert (list(settings["roughness_by_surface"]), settings["gustiness"]) == (["land"], False)
    assert PAPERS["gust"] not in out.references


def test_a_profile_and_a_comparison_cite_what_they_use():
    options = PLAIN | {"temperature_height": 2}
    assert PAPERS["reference"] not in table().sfcflux.profile(5, **options).references
    assert PAPERS["reference"] in table().sfcflux.compare(["iterative"], **options).shf.references


MAKERS = {
    "plain": lambda ds: ds.sfcflux.fluxes(**SITE),
    "objects": lambda ds: ds.sfcflux.fluxes(
        height=30,
        surface="land",
        roughness={"land": sfcflux.Canopy(height=5)},
        method=sfcflux.Nielsen(),
        gustiness=sfcflux.Gustiness(coefficient=1.2),
        air_temperature=ds.air_temperature,
    ),
    "compare": CALLS["compare"],
    "one scheme": lambda ds: CALLS["compare"](ds).sel(scheme="louis1982"),
}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("maker", MAKERS)
def test_a_stored_result_is_held_to_the_inputs_beside_it(maker, lazy):
    result = MAKERS[maker](table())
    alone = result.sfcflux.stability_frequency()
    both = table().merge(result)
    both = both.chunk(point=2) if lazy else both
    xr.testing.assert_equal(both.sfcflux.stability_frequency().compute(), alone)
    both.isel(point=[3, 1]).sfcflux.histogram("zeta").compute()
    both.drop_vars("wind_speed").sfcflux.histogram().compute()

    both["surface_temperature"] = both.surface_temperature.copy(data=[265.0] * 4 + [264.0])
    with pytest.warns(SfcfluxWarning, match="stored 'rib' is not what the inputs"):
        found = both.sfcflux.stability_frequency().compute()
    xr.testing.assert_equal(found, alone)


def test_assumptions_are_not_told_again():
    with pytest.warns(SfcfluxWarning):
        result = table(surface_pressure=None).sfcflux.fluxes(height=10)
    assert table(surface_pressure=None).merge(result).sfcflux.histogram().n_points == 5


def test_a_result_that_cannot_be_checked_says_so():
    z0 = xr.DataArray(np.full(5, 1e-3), dims="point", attrs={"units": "m"})
    result = table().sfcflux.fluxes(z0=z0, **SITE)
    assert result.sfcflux.histogram().n_points == 5
    with pytest.warns(SfcfluxWarning, match="cannot be checked"):
        table().merge(result).sfcflux.histogram()
