"""What a user of xarray expects: metadata, shapes, laziness, and an unchanged Dataset."""

import json
import pickle

import awkward
import dask
import numpy as np
import pytest
import xarray as xr
from checks import assert_same
from reference.roughness import fixed
from reference.thermodynamics import humidity, over_ice
from synthetic.columns import by_hand, table

import sfcflux
from sfcflux import SfcfluxWarning

GRASS = {"roughness": {"land": "thick_grass"}}
ALOFT = {"brunt_vaisala_frequency": 0.01}
DEFAULT = "rib zeta obukhov_length ustar tstar qstar tau shf lhf cd ch flag"
PROVENANCE = {"sfcflux_version", "sfcflux_method", "sfcflux_functions", "sfcflux_settings"}

CALLS = {
    "richardson": lambda a: a.richardson(**GRASS),
    "zeta": lambda a: a.zeta(method="nielsen2017", **GRASS),
    "fluxes": lambda a: a.fluxes(outputs="all", **GRASS),
    "compare": lambda a: a.compare(["iterative", "louis1982"], **GRASS),
    "histogram": lambda a: a.histogram(freq="6h", where="ice", **GRASS),
    "frequency": lambda a: a.stability_frequency(dim="time", where="ocean", **GRASS),
    "profile": lambda a: a.profile(at=[2, 50], **GRASS),
    "boundary_layer": lambda a: a.boundary_layer(prognostic=True, **ALOFT, **GRASS),
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))


@pytest.fixture
def ds():
    return awkward.clean()


def refuse(*args, **kwargs):
    raise AssertionError("something was computed")


def test_the_default_outputs(ds):
    result = ds.sfcflux.fluxes(**GRASS)
    assert list(result) == [*DEFAULT.split(), "rib_ice", "rib_water", "ice_fraction"]
    xr.testing.assert_identical(ds.sfcflux.richardson(**GRASS), result.rib)
    xr.testing.assert_identical(ds.sfcflux.zeta(**GRASS), result.zeta)
    xr.testing.assert_identical(ds.sfcflux.fluxes(**GRASS, method=None, z0=None), result)


def test_each_output_alone_is_as_among_all(ds):
    together = ds.sfcflux.fluxes(outputs="all", **GRASS)
    for name in together:
        xr.testing.assert_equal(ds.sfcflux.fluxes(outputs=name, **GRASS)[name], together[name])


def test_metadata_are_our_own(ds):
    for variable in (ds, *ds.data_vars.values()):
        variable.attrs["comment"] = "inherited"
        variable.encoding["scale_factor"] = 0.1
    with xr.set_options(keep_attrs=True):
        result = ds.sfcflux.fluxes(outputs="all", **GRASS)
    for variable in result.data_vars.values():
        assert {"units", "long_name", "references", *PROVENANCE} <= variable.attrs.keys()
        assert "comment" not in variable.attrs
        assert not variable.encoding
    assert "comment" not in result.attrs
    assert "standard_name" not in result.rib.attrs
    assert result.shf.standard_name == "surface_upward_sensible_heat_flux"


def test_provenance_survives_being_saved_alone(ds, tmp_path):
    gust = sfcflux.Gustiness(coefficient=1.2)
    result = ds.sfcflux.fluxes(method="universal", functions="G07", gustiness=gust, **GRASS)
    result.shf.to_netcdf(tmp_path / "shf.nc")
    attrs = xr.load_dataarray(tmp_path / "shf.nc").attrs
    assert (attrs["sfcflux_method"], attrs["sfcflux_functions"]) == ("universal", "grachev2007")
    assert "Grachev" in attrs["references"]
    settings = json.loads(attrs["sfcflux_settings"])
    assert settings["inputs"]["surface_temperature"]["source"] == "skt"
    assert settings["gustiness"]["coefficient"] == 1.2
    assert settings["roughness"] == GRASS["roughness"]
    assert any("wetness" in sentence for sentence in settings["assumptions"])


def test_the_flag_is_a_cf_bit_field(ds, tmp_path):
    ds.sfcflux.fluxes(**GRASS).flag.flag_masks[:] = 0  # no later result shares these
    ds.sfcflux.fluxes(**GRASS).to_netcdf(tmp_path / "out.nc")
    flag = xr.load_dataset(tmp_path / "out.nc").flag
    assert flag.dtype == flag.flag_masks.dtype == np.int16
    assert "_FillValue" not in flag.encoding
    assert list(flag.flag_masks) == [2**bit for bit in range(15)]
    assert flag.flag_meanings == (
        "missing_input implausible_input calm no_turbulent_solution outside_valid_range "
        "humidity_unknown not_converged roughness_assumed wind_not_increasing "
        "sea_temperature_under_ice tile_absent implausible_result several_solutions screened "
        "input_set_aside"
    )


def test_results_merge_and_are_not_mistaken_for_inputs(ds):
    ds = ds.assign_coords(number=0, expver=("time", ["0001"] * 12))
    result = ds.sfcflux.fluxes(outputs="all", **GRASS)
    xr.testing.assert_identical(xr.Dataset(coords=result.coords), xr.Dataset(coords=ds.coords))
    merged = ds.merge(result, compat="identical", join="exact")
    other = {"functions": "dyer1974", **GRASS}
    xr.testing.assert_equal(merged.sfcflux.fluxes(**other), ds.sfcflux.fluxes(**other))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.transpose("longitude", "time", "latitude"),
        lambda ds: ds.isel(time=slice(0)),
        lambda ds: ds.isel(time=3, latitude=0, longitude=4),
        lambda ds: ds.isel(latitude=slice(None, None, -1), time=[5]),
        lambda ds: ds.convert_calendar("noleap"),
        lambda ds: ds.stack(cell=["latitude", "longitude"]),
        lambda ds: ds.drop_vars(list(ds.coords)),
    ],
    ids=["transposed", "empty", "0-d", "reversed", "cftime", "stacked", "no coordinates"],
)
def test_reshaping_commutes_with_the_call(ds, change, lazy):
    changed = change(ds).chunk() if lazy else change(ds)
    xr.testing.assert_equal(changed.sfcflux.fluxes(**GRASS), change(ds.sfcflux.fluxes(**GRASS)))


def test_inputs_of_differing_dims(ds):
    mixed = ds.assign(lsm=ds.lsm.isel(time=0, drop=True).T, t2m=ds.t2m.T)
    xr.testing.assert_equal(mixed.sfcflux.fluxes(**GRASS), ds.sfcflux.fluxes(**GRASS))


def test_a_dataarray_is_matched_by_its_labels(ds):
    flipped = ds.skt.isel(latitude=slice(None, None, -1))
    result = ds.sfcflux.fluxes(surface_temperature=flipped, **GRASS)
    xr.testing.assert_equal(result, ds.sfcflux.fluxes(**GRASS))
    with pytest.raises(sfcflux.InputError, match="does not line up"):
        ds.sfcflux.fluxes(surface_temperature=flipped.isel(latitude=[0, 1]), **GRASS)


def test_arithmetic_is_double_whatever_the_storage(ds):
    single, double = ds.sfcflux.fluxes(**GRASS), ds.astype(float).sfcflux.fluxes(**GRASS)
    assert (single.shf.dtype, double.shf.dtype) == (np.float32, np.float64)
    np.testing.assert_array_equal(single.shf, double.shf.astype(np.float32))
    assert ds.astype(">f4").sfcflux.zeta(**GRASS).dtype == np.float32
    assert ds.assign(sp=ds.sp.astype(float)).sfcflux.zeta(**GRASS).dtype == np.float64


def test_integers():
    ds = table(wind_speed=[1, 8, 12, 6, 3], specific_humidity=None)
    options = {"height": 10, "surface": "snow"}
    xr.testing.assert_equal(ds.astype(int).sfcflux.fluxes(**options), ds.sfcflux.fluxes(**options))


def test_cf_names_alone_give_one_result_a_level():
    def variable(values, name, units):
        dims = ("z", "point")[-np.ndim(values) :]
        return dims, values, {"standard_name": name, "units": units}

    columns = table()
    pressure, skin = columns.surface_pressure.values, columns.surface_temperature.values
    wind = np.outer([0.8, 1.0], columns.wind_speed)
    theta = (columns.air_temperature.values + 0.0195214) * (1e5 / pressure) ** (2 / 7)
    ds = xr.Dataset(
        {
            "a": variable(wind, "wind_speed", "m/s"),
            "b": variable([theta, theta], "air_potential_temperature", "K"),
            "c": variable([columns.specific_humidity * 1e3] * 2, "specific_humidity", "g/kg"),
            "d": variable(skin - 273.15, "surface_temperature", "degC"),
            "e": variable(pressure / 100, "surface_air_pressure", "hPa"),
            "f": variable([2e-3] * 5, "surface_roughness_length_for_momentum_in_air", "m"),
            "g": variable([0.1] * 5, "surface_roughness_length_for_heat_in_air", "mm"),
        },
        {"z": ("z", [2.0, 10.0], {"standard_name": "height", "units": "m"})},
    )
    result = ds.sfcflux.fluxes(surface="sea_ice")
    assert result.rib.dims == ("z", "point")
    for z in (2.0, 10.0):
        assert_same(result.sel(z=z), ds.sel(z=z).sfcflux.fluxes(surface="sea_ice"), rtol=1e-12)
    at_two = by_hand(qs=humidity(over_ice(skin), pressure), roughness=fixed(), u=wind[0])
    np.testing.assert_allclose(result.rib.sel(z=2), at_two.rib_uncorrected / 5, rtol=1e-5)


@every_call
def test_the_dataset_is_unchanged(ds, call):
    before = ds.copy(deep=True)
    for variable in ds.data_vars.values():
        variable.values.flags.writeable = False
    result = call(ds.sfcflux)
    for coordinate in result.coords.values():
        coordinate.attrs["note"] = "mine"
    xr.testing.assert_identical(ds, before)


@every_call
def test_nothing_is_computed_early_and_chunks_change_nothing(ds, call):
    ds = ds.assign_coords(number=0, area=ds.sp.isel(time=0, drop=True))
    lazy = ds.chunk(time=5, longitude=4)
    with dask.config.set(scheduler=refuse):
        lazy.sfcflux.inputs()
        result = call(lazy.sfcflux)
    assert dask.is_dask_collection(result)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(result)).compute(), call(ds.sfcflux))


def test_one_solver_task_a_chunk(ds):
    result = ds.chunk(time=4, latitude=2).sfcflux.fluxes(outputs="all", **GRASS)
    keys = [key for key in result.__dask_graph__() if key[0].startswith("solve-")]
    assert len(keys) == 3 * 2


@pytest.mark.parametrize("method", ["iterative", "universal"])
def test_results_are_bit_identical_for_any_chunks_and_threads(ds, method):
    ds = ds.isel(time=slice(2)).astype(float)
    options = {"method": method, "outputs": "all", **ALOFT, **GRASS}
    expected = ds.sfcflux.fluxes(**options)
    pointwise = ds.chunk(latitude=1, longitude=2).assign(t2m=ds.t2m.chunk(time=1), sp=ds.sp)
    result = pointwise.sfcflux.fluxes(**options).compute(scheduler="threads", num_workers=4)
    xr.testing.assert_identical(result, expected)


def test_many_blocks_give_what_one_does(ds):
    ds = ds.astype(float)
    repeats = np.tile(np.arange(12), 150)
    many = ds.drop_vars("time").isel(time=repeats).sfcflux.fluxes(**GRASS)
    assert_same(many, ds.sfcflux.fluxes(**GRASS).isel(time=repeats), rtol=0)


def test_a_warning_about_land_comes_once_land_is_met(ds):
    def solved(ds):
        return ds.sfcflux.fluxes(wind_height=30)  # so not that of open terrain

    lazy, at_sea = solved(ds.chunk(time=3)), ds.isel(latitude=0)
    for compute in (lazy.compute, lambda: solved(ds)):
        with pytest.warns(SfcfluxWarning, match="roughness of land"):
            compute()
    assert solved(at_sea).equals(solved(at_sea.chunk(time=3)).compute())


def test_daily_means_warn(ds):
    ds.t2m.attrs["cell_methods"] = "time: mean"
    ds["time"] = xr.date_range("2020-03-01", periods=12, freq="D")
    with pytest.warns(SfcfluxWarning, match="means"):
        ds.chunk().sfcflux.fluxes(**GRASS)
