"""A saved result gives the statistics of the call that made it, alone or beside its inputs."""

import awkward
import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import sfcflux
from sfcflux import InputError, SfcfluxWarning
from sfcflux.cli import main
from sfcflux.results.outputs import DEFAULT

MADE = {"surface": "sea_ice", "z0": 3e-4}
SLAB = sfcflux.EnergyBalance(snow_depth=0.2, ice_thickness=2)
GRASS = {"roughness": {"land": "thick_grass"}}


@pytest.fixture(scope="module")
def ds():
    return awkward.clean().astype(float)


def beside(ds, result):
    return ds.merge(result, compat="no_conflicts")


@pytest.mark.parametrize("names", [["ustar", "u10n"], ["u10n"]])
@pytest.mark.parametrize("lazy", [False, True])
def test_an_output_that_it_lacks_is_solved_with_its_options(ds, names, lazy):
    both = beside(ds, ds.sfcflux.fluxes(**MADE))
    found = (both.chunk(time=5) if lazy else both).sfcflux.aggregate(names)
    xr.testing.assert_allclose(found.compute(), ds.sfcflux.aggregate(names, **MADE))


def test_the_stored_values_stay_beside_one_that_is_solved(ds):
    result = ds.sfcflux.fluxes(**MADE)
    result["ustar"] = result.ustar.where(ds.time == ds.time[0])
    counts = beside(ds, result).sfcflux.aggregate(["ustar", "u10n"], stats="count")
    assert (counts.ustar, counts.u10n) == (24, 12 * 24)


@pytest.mark.parametrize("lazy", [False, True])
def test_an_array_is_not_taken_for_another_of_its_name(ds, lazy):
    def neutral_wind(**options):
        both = beside(ds, ds.sfcflux.fluxes(**MADE, **options))
        return (both.chunk(time=5) if lazy else both).sfcflux.aggregate("u10n").compute()

    expected = ds.sfcflux.aggregate("u10n", **MADE)
    xr.testing.assert_allclose(neutral_wind(surface_temperature=ds.skt), expected)
    with pytest.raises(InputError, match="an array as surface_temperature="):
        neutral_wind(surface_temperature=ds.skt - 3)


def test_an_input_is_the_one_that_made_it(ds):
    ds = ds.assign(ws=(ds.u10.dims, 1.3 * np.hypot(ds.u10, ds.v10).data, {"units": "m s-1"}))
    made = MADE | {"wind_speed": "ws", "wind_height": 10}
    both = beside(ds, ds.sfcflux.fluxes(**made))
    assert both.sfcflux.aggregate("wind_speed", stats="max") == ds.ws.max()
    groups = {"wind_speed": [0, 5, 10, np.inf]}
    expected = ds.sfcflux.aggregate("tau", groupby=groups, **made)
    xr.testing.assert_allclose(both.sfcflux.aggregate("tau", groupby=groups), expected)


@pytest.mark.filterwarnings("ignore:The roughness of land")
def test_stale_values_are_counted_for_the_ice_too(sample_path):
    inputs = xr.load_dataset(sample_path).isel(valid_time=slice(2))
    both = beside(inputs, inputs.sfcflux.fluxes())
    both["shf"] = xr.full_like(both.shf, 123.0)
    with pytest.warns(SfcfluxWarning, match="stored values are counted"):
        assert float(both.sfcflux.aggregate("shf", where="ice")) == pytest.approx(123)


@pytest.mark.filterwarnings("ignore:The roughness of land")
@pytest.mark.parametrize("where", ["ice", "ocean"])
@pytest.mark.parametrize("kind", ["few outputs", "schemes", "balance"])
def test_it_changes_no_statistic_of_its_inputs(sample_path, kind, where):
    inputs, options = xr.load_dataset(sample_path).isel(valid_time=slice(2)), {}
    if kind == "balance":
        inputs = inputs.drop_vars("skt")
        options = {"net_shortwave": 0, "downwelling_longwave": 200, "skin": SLAB}
    if kind == "schemes":
        result = inputs.sfcflux.compare(["iterative", "louis1982"])
    else:
        result = inputs.sfcflux.fluxes(outputs=["shf"], **options)
    names = ["wind_speed", "temperature_difference"]
    found = beside(inputs, result).sfcflux.aggregate(names, where=where)
    xr.testing.assert_equal(found, inputs.sfcflux.aggregate(names, where=where, **options))


@pytest.mark.filterwarnings("ignore:The roughness of land")
def test_a_mask_makes_nothing_stale(sample_path):
    inputs = xr.load_dataset(sample_path).isel(valid_time=slice(2))
    inside = inputs.latitude > 70
    both = beside(inputs, inputs.sfcflux.fluxes()).where(inside)
    options = {"groupby": "surface_type", "stats": "count"}
    expected = inputs.sfcflux.aggregate("rib", where=inside, **options)
    np.testing.assert_array_equal(both.sfcflux.aggregate("rib", **options), expected)


@pytest.mark.parametrize(
    "change", [lambda r: r.where(r.time > r.time[0]), lambda r: r.resample(time="1D").mean()]
)
def test_the_command_line_takes_one_that_was_masked_or_averaged(ds, change, tmp_path):
    result = change(ds.sfcflux.fluxes(**MADE))
    result.to_netcdf(tmp_path / "a.nc")
    line = f"aggregate {tmp_path / 'a.nc'} --variable shf --stats max -o {tmp_path / 'b.nc'}"
    assert CliRunner().invoke(main, line.split()).exit_code == 0
    assert xr.load_dataset(tmp_path / "b.nc").shf == result.shf.max()


def test_one_for_some_of_the_times_says_so(ds):
    early = ds.isel(time=slice(4)).sfcflux.fluxes(**MADE)
    with pytest.warns(SfcfluxWarning, match="lacks times or points"):
        beside(ds, early.reindex(time=ds.time)).sfcflux.stability_frequency()


def test_a_statistic_beside_the_inputs_is_no_output(ds):
    medians = ds.sfcflux.aggregate("rib", dim="time", **MADE)
    found = ds.assign(rib=medians.reset_coords(drop=True)).sfcflux.stability_frequency()
    np.testing.assert_array_equal(found, ds.sfcflux.stability_frequency())


def test_means_of_means_keep_their_kinds_and_count_for_their_times(ds):
    ds = ds.assign_coords(time=xr.date_range("2020-01-01 21:00", periods=12, freq="h"))
    options = MADE | {"groupby": (ds.longitude > ds.longitude[1]).rename("east")}
    daily = ds.sfcflux.aggregate(["shf"], freq="1D", **options)
    expected = ds.sfcflux.aggregate("shf", **options)
    np.testing.assert_allclose(daily.sfcflux.aggregate("shf"), expected, rtol=1e-9)
    with pytest.raises(InputError, match="take one label"):
        ds.sfcflux.aggregate(["shf"], stats=["mean", "count"], **MADE).sfcflux.aggregate("shf")


def test_its_gaps_are_a_loss_but_a_mask_is_none(ds):
    gappy = ds.assign(skt=ds.skt.where(ds.time < ds.time[8]))
    whole, lacking = (x.sfcflux.fluxes(**MADE).where(ds.time > ds.time[3]) for x in (ds, gappy))
    assert whole.sfcflux.stability_frequency().sum() == pytest.approx(1)
    with pytest.warns(SfcfluxWarning, match="an input is missing"):
        lacking.sfcflux.stability_frequency()


def test_its_schemes_are_solved_alike(ds):
    schemes = {"rough": {"z0": 0.01}, "smooth": {"z0": 1e-4}}
    whole = ds.sfcflux.compare(schemes, surface="sea_ice", outputs=["ustar", "u10n"])
    for part in (whole, whole.sel(scheme="smooth")):
        found = beside(ds, part[["ustar"]]).sfcflux.aggregate(["ustar", "u10n"])
        xr.testing.assert_allclose(found, part.sfcflux.aggregate(["ustar", "u10n"]))


@pytest.mark.filterwarnings("ignore:A mean of")
def test_its_tiles_are_picked_and_solved_alike(ds):
    made = {"roughness": {"ice": 0.02, "land": 0.1}}
    both = beside(ds, ds.sfcflux.fluxes(tile=["ice", "cell"], **made))
    direct = ds.sfcflux.aggregate(["ustar", "u10n"], tile="ice", **made)
    for names in (["ustar"], ["u10n"], ["ustar", "u10n"]):
        found = both.sfcflux.aggregate(names, tile="ice")
        np.testing.assert_allclose(found.to_dataarray(), direct[names].to_dataarray())


def test_options_that_are_lost_or_left_out_warn(ds):
    z0 = xr.DataArray(np.full(12, 3e-4), dims="time", attrs={"units": "m"})
    result = ds.sfcflux.fluxes(surface="sea_ice", z0=z0)
    with pytest.warns(SfcfluxWarning) as told:
        found = beside(ds, result).sfcflux.aggregate(["ustar", "u10n"])
    assert any("no 'u10n'" in str(w.message) and "default" in str(w.message) for w in told)
    assert found.ustar == result.sfcflux.aggregate("ustar")

    both = beside(ds, ds.sfcflux.fluxes(**MADE))
    with pytest.warns(SfcfluxWarning, match="made with z0=, but is now solved anew"):
        both.sfcflux.aggregate("ustar", method="louis1982", surface="sea_ice")
    both.sfcflux.aggregate("ustar", method="louis1982", **MADE)


def test_a_known_stress_is_scored_against_the_stored_scheme(ds):
    made = {"algorithm": "coare30", "surface": "ocean", "skin": False}
    sea = ds.drop_vars(["lsm", "siconc"]).assign(skt=ds.skt * 0 + 274)
    sea.skt.attrs["units"] = "K"
    known = {"stress": 0.1, "sensible_heat_flux": 5.0}
    known = {
        name: xr.full_like(ds.sp, value).drop_attrs().rename(name) for name, value in known.items()
    }
    known["stress"].attrs["units"], known["sensible_heat_flux"].attrs["units"] = "Pa", "W m-2"
    found = beside(sea, sea.sfcflux.fluxes(**made)).sfcflux.evaluate(**known)
    assert found.scheme.values.tolist() == ["coare30"]
    xr.testing.assert_allclose(found, sea.sfcflux.evaluate(**known, **made))


AREAS = {
    "areacella": {"units": "m2", "long_name": "area"},
    "a": {"units": "m2", "standard_name": "cell_area"},
    "measured": {"units": "m2", "long_name": "area"},
}


@pytest.mark.parametrize("name", AREAS)
@pytest.mark.parametrize("as_coordinate", [False, True])
def test_it_keeps_the_areas_of_its_cells(ds, name, as_coordinate, tmp_path):
    area = 1e6 * np.arange(1.0, 25).reshape(4, 6) ** 2
    ds = ds.assign({name: (("latitude", "longitude"), area, AREAS[name])})
    if name == "measured":
        ds["t2m"] = ds.t2m.assign_attrs(cell_measures="area: measured")
    ds = ds.set_coords(name) if as_coordinate else ds
    result = ds.sfcflux.fluxes(**MADE)
    wanted = np.average(result.shf.mean("time"), weights=area)
    for each in (result, beside(ds, result)):
        assert each.sfcflux.aggregate("shf") == pytest.approx(wanted)
    with pytest.raises(InputError, match="It has no 'ce'"):
        result.sfcflux.aggregate("ce")

    ds.to_netcdf(source := tmp_path / "in.nc")
    options = ["--surface", "sea_ice", "--set", "z0=3e-4", "-o", str(saved := tmp_path / "out.nc")]
    assert CliRunner().invoke(main, ["compute", str(source), *options]).exit_code == 0
    for paths in (saved, [saved, source]):
        with sfcflux.open_dataset(paths) as opened:
            assert float(opened.sfcflux.aggregate("shf")) == pytest.approx(wanted)


def test_it_keeps_a_position_that_is_no_coordinate(ds):
    ds = ds.assign_coords(latitude=[80.0, 60, 40, 20])
    lat, lon = (x.variable.to_base_variable() for x in xr.broadcast(ds.latitude, ds.longitude))
    ds = ds.assign(nav_lat=lat, nav_lon=lon).drop_vars(["latitude", "longitude"])
    ds = ds.rename(latitude="y", longitude="x")
    direct, result = ds.sfcflux.aggregate("shf", **MADE), ds.sfcflux.fluxes(**MADE)
    assert direct != pytest.approx(float(result.shf.mean()), rel=1e-3)
    assert result.sfcflux.aggregate("shf") == beside(ds, result).sfcflux.aggregate("shf") == direct
    assert set(result.data_vars) == set(DEFAULT)
    layers = (
        x.sfcflux.boundary_layer(brunt_vaisala_frequency=0.01, **MADE)
        for x in (ds, beside(ds, result))
    )
    np.testing.assert_array_equal(*(layer.equilibrium_height for layer in layers))


def test_the_inputs_of_a_sensitivity_are_kept_apart(ds):
    change = ds.sfcflux.sensitivity({"surface_temperature": 1.0, "wind_speed": 0.5}, **MADE)
    wanted = change.shf.weighted(np.cos(np.radians(ds.latitude))).mean(awkward.DIMS)
    for each in (change, beside(ds, change)):
        found = each.sfcflux.aggregate("shf")
        assert found.input.values.tolist() == ["surface_temperature", "wind_speed", "total"]
        np.testing.assert_allclose(found, wanted)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ce", {}, "It has no 'ce'. Name that in outputs="),
        ("ce", {"tile": "cell"}, "It has no 'ce'. Name that in outputs="),
        ("shf", {"groupby": {"wind_speed": [0, 5]}}, "no wind_speed, so give the inputs beside"),
        ("shf", {"where": "ice"}, "no 'surface_type'. Name that in outputs="),
    ],
)
def test_what_it_lacks_is_named(ds, name, options, message):
    with pytest.raises(InputError, match=message):
        ds.sfcflux.fluxes(**GRASS, tile="cell").sfcflux.aggregate(name, **options)
