"""Heights from keywords, coordinates and model levels, for one level and for two."""

import numpy as np
import pytest
import xarray as xr
from inputs.builders import (
    HEIGHT,
    cf,
    era5,
    find,
    grid,
    heights,
    mast,
    si,
    sources,
    station,
    table,
    with_model_levels,
)

from sfcflux.errors import InputError

TWO = ("wind", "air")
HUMID = {"q": cf("specific_humidity", "1", 1e-3)}


def test_keywords_beat_the_product_and_humidity_follows_the_thermometer():
    assert heights(find(era5()).fields) == (10, 2, 2)
    assert heights(find(era5(), height=5, wind_height=7).fields) == (7, 5, 5)
    assert heights(find(era5(), temperature_height=3).fields) == (10, 3, 3)
    assert heights(find(era5(), temperature_height=3, humidity_height=1).fields) == (10, 3, 1)


def test_one_height_is_one_field():
    for ds in (station(HUMID), mast()):
        fields = find(ds).fields
        assert fields["wind_height"] is fields["temperature_height"]


@pytest.mark.parametrize(
    ("attrs", "metres"),
    [
        ({"standard_name": "height", "units": "cm"}, 0.04),
        ({"units": "m", "positive": "up"}, 4),
        ({"units": "m", "positive": "up", "long_name": "height above sea level"}, None),
        ({"standard_name": "altitude", "units": "m", "positive": "up"}, None),
        ({"units": "m", "positive": "down"}, None),
        ({"units": "m"}, None),
    ],
)
def test_what_is_a_height_coordinate(attrs, metres):
    ds = station().assign_coords(z=((), 4.0, attrs))
    if metres:
        assert heights(find(ds).fields) == pytest.approx((metres, metres))
    else:
        with pytest.raises(InputError, match=r"No height was found for 'a', 'b'.*height="):
            find(ds)


def test_two_scalar_heights_need_the_coordinates_attribute():
    ds = station().assign_coords(z10=((), 10.0, HEIGHT))
    with pytest.raises(InputError, match="any of 'z', 'z10'"):
        find(ds)
    ds.a.encoding["coordinates"], ds.b.encoding["coordinates"] = "z10", "z"
    assert heights(find(ds).fields) == (10, 4)


def test_a_height_that_the_file_gives_to_another_variable_warns():
    ds = station()
    ds.a.encoding["source"], ds.b.encoding["coordinates"] = "file.nc", "z"
    assert "'a' is taken to be at the height 'z'" in find(ds).notes.warnings[0]


def test_grib_levels_and_variables_named_as_heights():
    ds = station()
    ds.a.attrs |= {"GRIB_typeOfLevel": "heightAboveGround", "GRIB_level": 80}
    assert heights(find(ds).fields) == (80, 4)
    ds = station().drop_vars("z").assign(wind_height=((), 9, HEIGHT), height=((), 3, HEIGHT))
    assert heights(find(ds).fields) == (9, 3)


def test_a_scalar_height_is_not_lent_to_another_kind_of_level():
    ds = station()
    ds.b.attrs["GRIB_typeOfLevel"] = "sigma"
    with pytest.raises(InputError, match="No height was found for 'b'"):
        find(ds, air_temperature="b")


def test_known_fluxes_need_only_one_height():
    ds = station(HUMID).drop_vars("z")
    assert heights(find(ds, TWO, wind_height=6).fields) == (6, 6, 6)
    assert heights(find(station().drop_vars("a"), ["air"], ["wind"]).fields) == (4, 4)
    with pytest.raises(InputError, match="No height"):
        find(ds.drop_vars("a"), ["air"], ["wind"])
    with pytest.raises(InputError, match="No height was found for 'b'"):
        find(ds, wind_height=6)


def test_single_levels_are_dropped():
    fields = find(mast([10.0], [2.0])).fields
    assert heights(fields) == (10, 2)
    assert fields["wind_speed"].data.dims == fields["air_temperature"].data.dims == ("time",)


@pytest.mark.parametrize(
    ("air", "paired"), [([8.0, 1.5], [1.5, 8]), ([1, 3, 6, 12, 30], [3, 12]), ([2.0], 2)]
)
def test_the_air_is_paired_with_the_levels_of_the_wind(air, paired):
    fields = find(mast([2.5, 10.0], air)).fields
    assert heights(fields) == ([2.5, 10], paired)
    assert (si(fields["air_temperature"])[0] - 270).tolist() == paired
    assert "height_t" not in fields["air_temperature"].data.dims


def test_pressure_levels_are_no_heights():
    ds = station().drop_vars("z").expand_dims(level=[950, 1000])
    ds.level.attrs["units"] = "hPa"
    for selected in (ds, ds.sel(level=1000)):
        with pytest.raises(InputError, match="pressure levels, which are no heights"):
            find(selected, surface_temperature=270)


def test_cmip_believes_its_own_heights_but_not_a_merged_one():
    ds = grid({"sfcWind": 5, "tas": 260, "ts": 255})
    assert heights(find(ds).fields) == (10, 2)
    assert heights(find(ds.assign_coords(height=((), 1.5, HEIGHT))).fields) == (10, 1.5)
    assert heights(find(ds.assign_coords(height=((), 10.0, HEIGHT))).fields) == (10, 2)
    on_ground = ds.expand_dims("height").assign_coords(height=("height", [0.0], HEIGHT))
    assert heights(find(on_ground).fields) == (10, 2)


# ECMWF's tables of model levels give these geopotential heights in the standard atmosphere.
@pytest.mark.parametrize(
    "published",
    [{137: 10.00, 136: 30.96, 135: 53.92, 134: 79.04}, {60: 10.00, 59: 34.97, 58: 71.89}],
)
def test_model_levels_in_the_standard_atmosphere(published):
    ds = with_model_levels(era5({"sp": (101325, "Pa")}), sorted(published))
    expected = xr.DataArray([published[level] for level in sorted(published)], dims="hybrid")
    ds["t"] = ds.t.copy(data=(0 * ds.t + 288.15 - 0.0065 * expected).values)
    found = find(ds, air_temperature="t").fields["temperature_height"].data
    # The tables are rounded to 1 cm, and use slightly different constants.
    assert found.isel(time=0, latitude=0, longitude=0).values == pytest.approx(expected, abs=0.015)


def test_model_level_heights_grow_with_the_virtual_temperature():
    ds = with_model_levels(era5(), [91])
    ds["q"] = ds.q.copy(data=np.full(ds.q.shape, 0.01))
    found = find(ds, air_temperature="t").fields["wind_height"]
    assert si(found) == pytest.approx(0.03471 * 250 * (1 + 0.608 * 0.01), rel=1e-3)


def test_model_levels_are_used_on_request_with_their_own_humidity_and_wind():
    ds = with_model_levels(era5(), [136, 137])
    assert sources(find(ds).fields)["air_temperature"] == "t2m"
    assert "specific_humidity" not in find(ds.drop_vars("d2m")).fields
    found = sources(find(ds, air_temperature="t").fields)
    assert (found["eastward_wind"], found["specific_humidity"]) == ("u", "q")
    found = find(ds.drop_vars(["u", "v"]), air_temperature="t").fields
    assert found["wind_height"].data == 10
    assert found["temperature_height"] is found["humidity_height"]


def test_a_selected_model_level_keeps_its_height():
    ds = with_model_levels(era5(), [135, 136, 137], "tq")
    whole = find(ds, air_temperature="t").fields["temperature_height"].data.sel(hybrid=135)
    for found in (
        find(ds.sel(hybrid=135), air_temperature="t"),
        find(ds.sel(hybrid=[135]), air_temperature="t"),
        find(ds, air_temperature=ds.t.sel(hybrid=135), ignore="humidity"),
    ):
        assert si(found.fields["temperature_height"]) == pytest.approx(whole.values)


def test_a_selected_temperature_takes_the_humidity_of_that_level_only():
    ds = with_model_levels(era5(), [135, 136, 137])
    fields = find(ds, air_temperature=ds.t.sel(hybrid=136)).fields
    assert all("hybrid" not in getattr(f.data, "dims", ()) for f in fields.values())
    assert fields["specific_humidity"].data.hybrid == 136


def test_model_levels_beyond_the_known_coefficients():
    with pytest.raises(InputError, match="Select levels 128 to 137"):
        find(with_model_levels(era5(), [100, 137]), air_temperature="t")


def test_surface_pressure_filed_under_level_one():
    ds = with_model_levels(era5(), [1, 137])
    ds["lnsp"] = (0 * ds.t + np.log(9e4)).where(ds.hybrid == 1)
    found = find(ds.drop_vars("sp")).fields["surface_pressure"]
    assert si(found) == pytest.approx(9e4)


@pytest.mark.parametrize("air", [None, [1.5, 8.0]])
def test_two_levels_by_label(air):
    found = find(mast([2.1, 10.0], air), TWO, levels=(np.float32(2.1), 10))
    assert heights(found.lower) == (2.1, 1.5 if air else 2.1)
    assert heights(found.fields) == (10, 8 if air else 10)
    assert si(found.lower["wind_speed"]) == pytest.approx(2.1)
    assert set(found.fields["wind_speed"].data.coords) == {"time"}


def test_two_levels_on_a_named_dimension():
    ds = mast().rename(height="boom").assign_coords(boom=["low", "high"])
    found = find(ds, TWO, levels=("low", "high"), level_dim="boom", height=(2, 10))
    assert (heights(found.lower), heights(found.fields)) == ((2, 2), (10, 10))
    assert si(found.fields["air_temperature"]) == pytest.approx(280)


def test_two_model_levels():
    found = find(with_model_levels(era5(), [135, 136, 137]), TWO, levels=(137, 136))
    assert sources(found.lower)["specific_humidity"] == "q"
    # The published heights, scaled from 288 K to 250 K.
    assert si(found.lower["wind_height"]) == pytest.approx(10.00 * 250 / 288.1, rel=2e-3)
    assert si(found.fields["wind_height"]) == pytest.approx(30.96 * 250 / 288.0, rel=2e-3)
    assert found.fields["wind_height"] is found.fields["humidity_height"]


def test_pairs_and_a_humidity_at_one_level_only():
    ds = table({"u1": 1, "u2": 2, "t1": 3, "t2": 4, "relative_humidity": 0.5})
    units = dict(zip(ds, ["m/s", "m/s", "degC", "degC", "1"], strict=True))
    pairs = {"wind_speed": ("u1", "u2"), "air_temperature": ["t1", "t2"], "height": (2, 4)}
    found = find(ds, TWO, units=units, **pairs)
    assert sources(found.lower) == {"wind_speed": "u1", "air_temperature": "t1"}
    assert sources(found.fields) == {"wind_speed": "u2", "air_temperature": "t2"}
    assert "left out" in found.notes.warnings[0]
    with pytest.raises(InputError, match=r"air_temperature=\(lower, upper\)"):
        find(ds, TWO, **pairs | {"air_temperature": "t1"})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"levels": (2, 11)}, "Choose from: 2.0, 10.0"),
        ({"levels": ("a", "b")}, "Choose from: 2.0, 10.0"),
        ({"levels": (10, 2)}, r"as \(lower, upper\)"),
        ({"levels": (2, 2)}, "twice"),
        ({"levels": 2}, "two labels"),
        ({"levels": (2, 10), "level_dim": "heigth"}, "Did you mean 'height'"),
        ({"levels": (2, 10), "height": 3}, "a height for each"),
    ],
)
def test_bad_levels(keywords, message):
    with pytest.raises(InputError, match=message):
        find(mast(), TWO, **keywords)


def test_levels_need_a_dimension():
    with pytest.raises(InputError, match="level_dim="):
        find(era5(), TWO, levels=(2, 10))
