"""Files are joined by what they mean: along levels and members too, and never across a clash."""

import json

import numpy as np
import pytest
import xarray as xr
from awkward import DIMS, clean, halves, save

from sfcflux import InputError, SfcfluxWarning, open_dataset

HEIGHT = {"standard_name": "height", "units": "m"}
PRESSURE = {"standard_name": "air_pressure", "units": "Pa", "positive": "down"}


@pytest.fixture
def ds():
    return clean()


@pytest.fixture
def joined(tmp_path):
    return lambda *parts, **options: open_dataset(save(tmp_path, *parts), **options)


def labelled(ds, name, key, values):
    return [
        half.assign({name: half[name].assign_attrs({key: v})})
        for half, v in zip(halves(ds), values, strict=True)
    ]


def settings(**chosen):
    return json.dumps({"method": "iterative", "assumptions": []} | chosen)


CLASHES = [
    ("standard_name", [f"surface_{way}_sensible_heat_flux" for way in ("upward", "downward")]),
    ("standard_name", ["air_temperature", "air_potential_temperature"]),
    ("positive", ["up", "down"]),
    ("cell_methods", ["area: time: mean", "area: mean time: maximum"]),
    ("GRIB_marsClass", ["ea", "ei"]),
    ("GRIB_stepType", ["instant", "avg"]),
    ("GRIB_uvRelativeToGrid", [0, 1]),
    ("sfcflux_method", ["iterative", "louis1982"]),
    ("sfcflux_settings", [settings(roughness=z0) for z0 in (0.1, 0.2)]),
    ("sfcflux_settings", [settings(inputs={"z0": {"value": z0}}) for z0 in (0.1, 0.2)]),
]


@pytest.mark.parametrize(("key", "values"), CLASHES)
def test_an_input_must_mean_the_same_in_all_files(joined, ds, key, values):
    with pytest.raises(InputError, match=rf"'t2m' has .*{key}.*part_0.nc.*part_1.nc"):
        joined(*labelled(ds, "t2m", key, values))


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("units", ["knots", "kt"]),
        ("units", ["degrees Celsius", "°C"]),
        ("standard_name", ["unknown", "eastward_wind"]),
        ("standard_name", ["air_pressure_at_sea_level", "air_pressure_at_mean_sea_level"]),
        ("cell_methods", ["time: mean", "area: mean time: mean (interval: 1 hour)"]),
        ("sfcflux_settings", [settings(), settings(assumptions=["z0"], tile="cell")]),
    ],
)
def test_two_spellings_of_one_meaning_join(joined, ds, key, values):
    assert joined(*labelled(ds, "u10", key, values)).u10.equals(ds.u10)


@pytest.mark.parametrize("key", ["sensor_height", "measurement_height", "height"])
def test_a_sensor_height_that_changes_is_not_stated_for_all_times(joined, ds, key):
    with pytest.warns(SfcfluxWarning, match=f"{key} of 'u10' differs"):
        assert key not in joined(*labelled(ds, "u10", key, [4, 5])).u10.attrs


def test_a_height_that_changes_under_an_older_name_is_not_stated_either(joined, ds):
    def part(times, name, **attrs):
        return ds.sp[times].assign_attrs(attrs).to_dataset(name=name)

    old = part(slice(4), "BAR", sensor_height=4), part(slice(4, 8), "BAR", sensor_height=5)
    with pytest.warns(SfcfluxWarning, match="sensor_height of 'PRES' differs"):
        assert "sensor_height" not in joined(*old, part(slice(8, 12), "PRES")).PRES.attrs


def test_one_height_in_two_spellings_is_kept(joined, ds):
    assert joined(*labelled(ds, "u10", "height", ["4 m", "400 cm"])).u10.attrs["height"] == "4 m"


@pytest.mark.parametrize("other", [{"variant_label": "r2i1p1f1"}, {"source_id": "B"}])
def test_files_of_two_runs_warn(joined, ds, other):
    run = ds.assign_attrs(source_id="A", variant_label="r1i1p1f1")
    with pytest.warns(SfcfluxWarning, match="joined as if of one run"):
        joined(run[["u10"]], run[["t2m"]].assign_attrs(other))


@pytest.mark.parametrize(
    "other",
    [
        lambda x: x + 1,
        lambda x: x.assign_attrs(units="oktas"),
        lambda x: x.isel(latitude=slice(2)),
        lambda x: x.rename(latitude="j", longitude="i"),
    ],
    ids=["values", "units", "grid", "dimensions"],
)
def test_a_clash_in_what_is_no_input_leaves_it_out(joined, ds, other):
    cloud = ds.lsm.rename("cloud")
    with pytest.warns(SfcfluxWarning, match="cloud.*left out"):
        assert joined(ds.assign(cloud=cloud), other(cloud)).equals(ds)


def test_only_the_variables_on_a_clashing_dimension_are_left_out(joined, ds):
    parts = [
        half.assign(soil=("layer", np.ones(n))) for half, n in zip(halves(ds), (2, 3), strict=True)
    ]
    with pytest.warns(SfcfluxWarning, match="soil on a second grid"):
        assert joined(*parts).equals(ds)


def test_where_no_input_is_recognised_any_clash_is_an_error(joined, ds):
    own = ds[["u10", "t2m"]].rename(u10="blow", t2m="warmth")
    with pytest.raises(InputError, match="different values of 'blow'"):
        joined(own, own + 1)


@pytest.mark.parametrize("ice_first", [False, True])
@pytest.mark.parametrize("names", [("latitude", "longitude"), ("nav_lat", "nav_lon"), None])
def test_ice_on_the_ocean_grid_is_left_out(joined, ds, names, ice_first):
    air = ds.drop_vars("siconc").rename(latitude="lat", longitude="lon")
    month = {"time": [np.datetime64("2020-03-16", "ns")]}
    if names:
        places = {name: (("j", "i"), np.full((3, 3), 80.0)) for name in names}
        ice = xr.Dataset({"siconc": (("time", "j", "i"), np.zeros((1, 3, 3)))}, month | places)
    else:
        places = {"lat": [70.0, 80.0], "lon": [0.0]}
        ice = xr.Dataset(
            {"siconc": (air.t2m.dims, np.zeros((1, 2, 1)))}, month | places, {"realm": "seaIce"}
        )
    with pytest.warns(SfcfluxWarning, match="siconc on a second grid"):
        assert joined(*([ice, air] if ice_first else [air, ice])).equals(air)


def test_ice_for_another_area_is_a_mistake(joined, ds):
    with pytest.raises(InputError, match="different grids"):
        joined(ds.drop_vars("siconc"), ds[["siconc"]].isel(latitude=slice(2)))


AXES = {
    "number": ([0, 1, 2], {}),
    "realization": ([1, 2, 3], {}),
    "member_id": (["r1", "r2", "r3"], {}),
    "hybrid": ([135, 136, 137], {}),
    "plev": ([85000.0, 92500.0, 1e5], PRESSURE),
    "height": ([10.0, 50.5, 100.0], HEIGHT),
}
SPLITS = {
    "scalars": [2, 0, 1],
    "slices": [[2], [0, 1]],
    "both": [0, [1, 2]],
    "overlap": [[0, 1], [1, 2]],
}


def along(ds, dim):
    labels, attrs = AXES[dim]
    steps = xr.DataArray(np.float32([0, 1, 2]), {dim: (dim, labels, attrs)})
    return (ds[["u10", "t2m"]] + steps).rename(u10="u", t2m="t").transpose("time", dim, ...)


@pytest.mark.parametrize("split", SPLITS.values(), ids=list(SPLITS))
@pytest.mark.parametrize("dim", AXES)
def test_files_split_by_level_or_member(joined, ds, dim, split):
    whole = along(ds, dim)
    found = joined(*(half.isel({dim: part}) for part in split for half in halves(whole)))
    assert found.u.chunks
    xr.testing.assert_equal(found, whole)


def test_files_split_by_level_and_member_at_once(joined, ds):
    whole = along(ds, "number") + xr.DataArray(np.float32([0, 10]), {"hybrid": [136, 137]})
    parts = [whole.isel(number=n, hybrid=k) for n in range(3) for k in range(2)]
    found = joined(*parts[1:], ds[["lsm"]].isel(time=0, drop=True), chunks={"number": 3})
    expected = whole.where((whole.number > 0) | (whole.hybrid == 137))
    xr.testing.assert_equal(found[["u", "t"]].transpose(*whole.u.dims), expected)
    assert (found.lsm.dims, found.chunks["number"]) == (DIMS[1:], (3,))


def test_what_varies_with_level_comes_along(joined, ds):
    whole = along(ds, "hybrid").assign_coords(b=("hybrid", [0.7, 0.8, 0.9]))
    xr.testing.assert_equal(joined(whole.isel(hybrid=[2]), whole.isel(hybrid=[0, 1])), whole)


def test_levels_in_other_units_are_not_merged(joined, ds):
    whole = along(ds, "plev")
    in_hpa = whole.assign_coords(plev=("plev", [850.0, 925, 1000], PRESSURE | {"units": "hPa"}))
    with pytest.raises(InputError, match="plev"):
        joined(whole.isel(plev=[0]), in_hpa.isel(plev=[1, 2]))
    with pytest.raises(InputError, match="plev"):
        joined(whole.isel(plev=0), in_hpa.isel(plev=1))


@pytest.mark.parametrize(("name", "labels"), [("number", (1, 2)), ("station", ("A", "B"))])
def test_inputs_of_two_members_or_stations_are_not_mixed(joined, ds, name, labels):
    wind, air = (
        ds[[v]].assign_coords({name: x}) for v, x in zip(["u10", "t2m"], labels, strict=True)
    )
    with pytest.raises(InputError, match=f"'u10' in .* is of {name} .* but 't2m'"):
        joined(wind, air)


def test_a_member_that_lacks_a_variable_has_gaps(joined, ds):
    winds = [ds[["u10"]].assign_coords(number=n) for n in (1, 2)]
    found = joined(*winds, ds[["t2m"]].assign_coords(number=1))
    assert found.t2m.notnull().all(DIMS).values.tolist() == [True, False]


def test_inputs_at_two_levels_are_not_taken_for_one(joined, ds):
    whole = along(ds, "hybrid")
    found = joined(whole[["u"]].isel(hybrid=2), whole[["t"]].isel(hybrid=1))
    assert found.u.notnull().all(DIMS).to_series().to_dict() == {136: False, 137: True}


def test_other_scalars_that_differ_become_attributes(joined, ds):
    parts = [ds.t2m.rename(name).assign_coords(depth=z) for name, z in [("top", 0.05), ("deep", 1)]]
    found = joined(*parts)
    assert (found.top.attrs["depth"], found.deep.attrs["depth"]) == (0.05, 1)
    assert found.top.dims == DIMS


def test_where_no_file_has_the_ice_is_marked(joined, ds):
    first, second = halves(ds)
    assert not [name for name in joined(first, second).coords if name not in DIMS]
    found = joined(first, second.drop_vars(["siconc", "d2m"]))
    assert [name for name in found.coords if name not in DIMS] == ["siconc_absent"]
    assert found.siconc_absent.values.tolist() == [False] * 6 + [True] * 6
    found = joined(ds.assign_coords(number=1), ds.drop_vars("siconc").assign_coords(number=2))
    assert found.siconc_absent.all("time").values.tolist() == [False, True]


def test_tables_of_several_stations_are_not_joined(tmp_path):
    for day in (1, 2):
        rows = f"2020-01-0{day},A,5\n2020-01-0{day},B,6\n"
        (tmp_path / f"{day}.csv").write_text(f"time,station,ws\n{rows}")
    with pytest.raises(InputError, match="Put their rows in one file"):
        open_dataset(tmp_path)
