"""The order of search, keywords, and the messages for what cannot be used."""

import dask
import numpy as np
import pytest
import xarray as xr
from inputs.builders import FLUXES, cf, era5, find, grid, si, sources, station, with_model_levels

from sfcflux.cf.units import conversion
from sfcflux.errors import InputError
from sfcflux.inputs import INPUTS, PRODUCTS
from sfcflux.inputs.definitions import FIELDS, QUANTITIES

SOIL = cf("surface_temperature", "K", 270)


def test_the_tables_agree_with_each_other():
    for product in PRODUCTS.values():
        for variable in product.variables:
            record = FIELDS[variable.input]
            targets = [record.units, *(e.units for e in record.equivalents), "J m-2", "N m-2 s"]
            targets += ["m"] * (record.name == "rain_rate")
            same = variable.logarithmic or variable.units == record.units
            assert same or any(conversion(variable.units, t) for t in targets)
    used = {name for q in QUANTITIES.values() for names in q.alternatives for name in names}
    assert {INPUTS[name].quantity for name in set(INPUTS) - used} == {
        "height",
        "pressure",
        "surface",
        "wind_direction",
    }


def test_the_product_goes_before_standard_names_and_a_keyword_before_both():
    ds = era5({"stl1": SOIL})
    assert find(ds).fields["surface_temperature"].source == "skt"
    assert find(ds, surface_temperature="stl1").fields["surface_temperature"].source == "stl1"


def test_a_misleading_variable_is_explained_and_not_taken():
    with pytest.raises(InputError, match=r"'stl1' is the soil's.*download skin_temperature"):
        find(era5({"stl1": SOIL}).drop_vars("skt"))


def test_a_standard_name_goes_before_the_own_name():
    ds = station({"air_temperature": (1, "K"), "Relative Humidity": (80, "%")})
    found = sources(find(ds).fields)
    assert (found["air_temperature"], found["relative_humidity"]) == ("b", "Relative Humidity")


def test_a_tie_lists_both_and_the_keyword_settles_it():
    ds = station({"d": cf("air_temperature", "K", 281)})
    with pytest.raises(InputError, match=r"'b' \(at 4 m\), 'd' \(at 4 m\).*air_temperature=\.$"):
        find(ds)
    assert find(ds, air_temperature="d").fields["air_temperature"].source == "d"
    assert find(ds, ignore="b").fields["air_temperature"].source == "d"


def test_a_maximum_is_no_rival():
    _, attrs = cf("air_temperature", "K", 0)
    ds = station({"d": (290, attrs | {"cell_methods": "time: maximum"})})
    assert find(ds).fields["air_temperature"].source == "b"


def test_faults_count_only_where_the_quantity_is_asked_for():
    ds = station({"r": cf("surface_roughness_length", "K", 1)})
    assert "z0" not in find(ds, want=()).fields
    with pytest.raises(InputError, match="z0 needs"):
        find(ds)


def test_the_sea_temperature_comes_beside_the_skin_unless_it_is_given():
    ds = era5({"sst": (272, "K")})
    both = find(ds, want=["sea_temperature"]).fields
    assert {"surface_temperature", "sea_surface_temperature"} <= set(both)
    assert "sea_surface_temperature" not in find(ds).fields
    assert "surface_temperature" not in find(ds, sea_surface_temperature="sst").fields


def test_companions():
    ds = station({"upwelling_longwave": (300, "W m-2"), "downwelling_longwave": (250, "W/m2")})
    assert find(ds.drop_vars("c")).fields["emissivity"].data == 0.98
    assert find(ds.drop_vars("c"), emissivity=1).fields["emissivity"].data == 1
    assert "not in use" in find(ds, emissivity=1).notes.warnings[0]
    ds = era5({"msl": (1e5, "Pa"), "z": (9806.65, "m**2 s**-2")})
    assert si(find(ds, ignore=["sp"]).fields["orography"]) == pytest.approx(1000)
    assert "orography" not in find(ds).fields


def test_grid_components_serve_and_a_current_calls_for_them():
    ds = station({"x": cf("x_wind", "m/s", 3), "y": cf("y_wind", "m/s", 4)})
    assert "wind_speed" in find(ds).fields
    found = find(ds, want=["current"], eastward_current=0.1, northward_current=0).fields
    assert (found["eastward_wind"].source, found["northward_wind"].source) == ("x", "y")


def test_one_component_brings_its_own_partner():
    ds = era5({"u100": (8, "m/s"), "v100": (9, "m/s")})
    assert find(ds).fields["northward_wind"].source == "v10"
    found = find(ds, eastward_wind="u100").fields
    assert (found["northward_wind"].source, found["wind_height"].data) == ("v100", 100)
    with pytest.raises(InputError, match="Pass northward_wind="):
        find(ds.drop_vars("v100"), eastward_wind="u100")


def test_the_reference_pressure_comes_only_where_it_is_stated():
    ds = station({"b": cf("air_potential_temperature", "K", 280)})
    assert "reference_pressure" not in find(ds).fields
    p0 = ((), 850, {"standard_name": "reference_pressure", "units": "hPa"})
    assert find(ds.assign_coords(p0=p0)).fields["reference_pressure"].data == 85000
    ds.b.attrs["reference_pressure"] = "850 hPa"
    assert find(ds).fields["reference_pressure"].data == 85000
    ds["surface_potential_temperature"] = ds.b.copy().drop_attrs().assign_attrs(units="K")
    with pytest.raises(InputError, match="different pressures"):
        find(ds.drop_vars("c"))


def test_a_surface_potential_temperature_may_borrow_the_standard_name_of_the_air():
    theta = cf("air_potential_temperature", "K", 280)
    found = find(station({"b": theta, "surface_potential_temperature": theta}).drop_vars("c"))
    assert found.fields["potential_temperature"].source == "b"
    assert "surface_potential_temperature" in found.fields


def test_coriolis_comes_from_the_latitude_unless_given():
    want = ["coriolis_parameter"]
    assert si(find(era5(), want=want).fields["latitude"]).tolist() == [80, 79.75]
    assert "latitude" not in find(era5(), want=want, coriolis_parameter=1e-4).fields


def test_our_own_results_are_a_last_resort_for_fluxes_and_never_a_roughness():
    ours = {"sfcflux_version": "1"}
    flux = cf("surface_upward_sensible_heat_flux", "W m-2", 9)
    ds = station({"z0": (1e-3, ours | {"units": "m"}), "shf": (5, flux[1] | ours), "h": flux})
    want = ["z0", "sensible_heat_flux"]
    assert "z0" not in find(ds, want=want).fields
    assert find(ds, want=want).fields["sensible_heat_flux"].source == "h"
    assert find(ds, want=want, ignore=["h"]).fields["sensible_heat_flux"].source == "shf"


def test_a_downward_standard_name_turns_the_sign():
    ds = station({"h": cf("surface_downward_sensible_heat_flux", "W m-2", 9)})
    assert si(find(ds, want=FLUXES).fields["sensible_heat_flux"]) == pytest.approx(-9)


def test_a_renamed_grib_variable_is_found_but_not_one_computed_from_it():
    ds = era5({"skt": (253, {"GRIB_cfVarName": "skt", "units": "K"})})
    assert find(ds.rename(skt="mine")).fields["surface_temperature"].source == "mine"
    assert find(ds.assign(mine=ds.skt.copy())).fields["surface_temperature"].source == "skt"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"surface_temperature": "sk"}, "Did you mean 'skt'"),
        ({"wind_sped": 3}, "Did you mean 'wind_speed'"),
        ({"z0": True}, "got bool"),
        ({"z0": np.ones(3)}, "Wrap an array"),
        ({"z0": [1, 2]}, "got a list"),
        ({"z0": {}}, "got dict"),
        ({"z0": np.nan}, "not finite"),
        ({"height": 0}, "above the ground"),
        ({"z0": "word"}, "needs numbers"),
        ({"units": {"t2": "K"}}, "Did you mean 't2m'"),
        ({"units": "K"}, "must map"),
        ({"ignore": ["d2"]}, "Did you mean 'd2m'"),
        ({"ignore": 3}, "list of names"),
        ({"dew_point": "d2m", "relative_humidity": 0.8}, "more than one way"),
        ({"level_dim": "time"}, "Pass levels="),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        find(era5().assign(word=("time", list("abcd"))), **keywords)


def test_none_is_not_given_and_numpy_scalars_are_numbers():
    found = find(era5(), surface_temperature=None, z0=np.float32(0.5), z0h=np.array(1)).fields
    assert (found["surface_temperature"].source, found["z0"].data) == ("skt", 0.5)
    assert found["z0h"].data == 1.0


def test_a_dataarray_is_lined_up_or_refused():
    ds = era5(degrees=0.1)
    z0 = xr.DataArray([1.0, 2.0], {"latitude": ds.latitude.values}, attrs={"units": "m"})
    awkward = z0.assign_coords(latitude=z0.latitude.astype("float32"))[::-1]
    found = find(ds, z0=awkward).fields["z0"].data
    assert found.values.tolist() == [1, 2]
    xr.align(found, ds.skt, join="exact")
    for wrong in (z0[:1], z0.assign_coords(latitude=[1, 2]), ds.skt.rename(time="valid_time")):
        with pytest.raises(InputError, match=r"line up|has dimensions"):
            find(ds, z0=wrong)


def test_a_list_of_values_to_try_is_allowed_but_not_a_mislabelled_series():
    sweep = xr.DataArray([1e-4, 1e-3], {"case": ["smooth", "rough"]}, attrs={"units": "m"})
    assert find(era5(), z0=sweep).fields["z0"].data.dims == ("case",)
    with pytest.raises(InputError, match="dim_0"):
        find(era5(), z0=xr.DataArray(np.ones(4)))


@pytest.mark.parametrize("point", [{}, {"latitude": 0, "longitude": 0}])
def test_another_grid_is_left_out_if_optional_and_an_error_if_needed(point):
    ocean = (("time", "j", "i"), np.ones((4, 5, 6)))
    ds = grid({"sfcWind": 5, "tas": 260, "ts": 255}).assign(siconc=ocean, tos=ocean)
    found = find(ds.isel(point))
    assert "sea_ice_fraction" not in found.fields
    assert "'siconc' has dimensions" in found.notes.warnings[0]
    with pytest.raises(InputError, match="'tos' has dimensions"):
        find(ds.drop_vars("ts"))


def test_one_message_lists_all_that_is_missing_and_the_other_methods():
    with pytest.raises(InputError, match=r"(?s)No wind.*10m_u_comp.*No surface.*Found: air_temp"):
        find(era5().drop_vars(["v10", "skt"]))
    ds = era5({"zust": 0.2, "ishf": 10}).drop_vars("skt")
    with pytest.raises(InputError, match=r'(?s)method="from_fluxes".*levels=\(137, 136\)'):
        find(with_model_levels(ds, [135, 136, 137]))


def test_precision():
    single = era5().astype("float32").assign(lsm=("latitude", [True, False]))
    assert find(single, z0=1e-3).single_precision
    assert not find(single.assign(sp=era5().sp)).single_precision
    assert not find(era5().astype(int)).single_precision


def test_nothing_is_computed_and_nothing_changed():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    ds = with_model_levels(era5({"sshf": 1}, degrees=0.1, GRIB_marsClass="l5"), [136, 137]).chunk()
    before = ds.copy(deep=True)
    with dask.config.set(scheduler=refuse):
        fields = find(ds, want=FLUXES, air_temperature="t").fields
    assert all(field.data.chunks for field in fields.values())
    xr.testing.assert_identical(ds, before)


def test_the_peak_of_the_waves_spectrum_is_no_extreme():
    cf_name = INPUTS["wave_period"].standard_names[0]
    for name, words in (("tp", "Peak wave period"), ("peak_period", ""), (cf_name, cf_name)):
        attrs = {"standard_name": cf_name, "units": "s", "long_name": words.replace("_", " ")}
        assert si(find(station({name: (8, attrs)}), ["waves"]).fields["wave_period"]).max() == 8
    with pytest.raises(InputError, match="'tp_std' is a standard deviation"):
        find(station({"tp_std": (8, attrs)}), ["waves"])
