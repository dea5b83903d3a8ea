"""A guess that moves a number is never silent, and a true label beats a product."""

import numpy as np
import pytest
from inputs.builders import FLUXES, cf, era5, find, grid, heights, si, sources, table

from sfcflux.errors import InputError

HOUR = np.timedelta64(1, "h")


def flux(ds, **keywords):
    """Return the upward flux at the first point, and the warnings."""
    found = find(ds, ["air", "sensible_heat_flux"], (), **keywords)
    values = si(found.fields["sensible_heat_flux"])
    return values.reshape(len(values), -1)[:, 0], " ".join(found.notes.warnings)


def land_point(latitude, longitude):
    """Return 50 W m-2, summed from midnight as in ERA5-Land."""
    sums = {"sshf": (-50 * 3600 * np.arange(1.0, 5), "J m**-2")}
    point = era5(sums, start="2022-07-02T01").isel(latitude=0, longitude=0)
    return point.assign_coords(latitude=latitude, longitude=longitude)


def test_one_point_off_era5s_grid_is_era5_land():
    rate, warning = flux(land_point(50.1, 8.0))
    assert rate == pytest.approx(50)
    assert "`product='ERA5-Land'` or `product='ERA5'`" in warning


@pytest.mark.parametrize("place", [(50.0, 8.5), (50.25, 8.0), (50.123, 8.456)])
def test_a_point_that_could_be_either_warns_until_it_is_named(place):
    ds = land_point(*place)
    assert "product='ERA5-Land'" in flux(ds)[1]
    assert "product=" in flux(ds.drop_vars(["latitude", "longitude"]))[1]
    assert flux(ds, product="era5 land") == (pytest.approx(50), "")
    assert flux(ds, product="ERA5") == (pytest.approx([50, 100, 150, 200]), "")


def test_what_is_there_confirms_era5():
    analysed = land_point(50.25, 8.0)
    analysed.t2m.attrs["GRIB_dataType"] = "an"
    assert not flux(analysed)[1]
    assert not flux(land_point(50.0, 8.0).assign(sst=lambda ds: ds.skt))[1]


@pytest.mark.parametrize("attrs", [{}, {"GRIB_dataType": "fc"}])
def test_era5s_grid_may_hold_era5_land(attrs):
    ds = era5({"sshf": (-50 * 3600 * np.arange(1.0, 5), "J m**-2")}, start="2022-07-02T01")
    ds.t2m.attrs |= attrs
    assert "product='ERA5-Land'" in flux(ds)[1]
    assert not find(ds).notes.warnings  # the two differ only in their sums


def test_ecmwfs_net_longwave_is_downward_after_arithmetic_too():
    label = {"standard_name": "surface_net_upward_longwave_flux", "GRIB_paramId": 177}
    ds = era5({"str": (-50 * 3600, {"units": "J m**-2", **label}), "sst": (275, "K")})
    rate = (ds["str"] / 3600).assign_attrs(label, units="W m-2")
    for given in (None, rate, rate.rename("mine"), (-rate).assign_attrs(rate.attrs, positive="up")):
        found = find(ds, ["longwave"], (), net_longwave=given)
        assert si(found.fields["net_longwave"]) == pytest.approx(-50)
        in_doubt = given is not None and "positive" not in given.attrs
        assert ("positive='down'" in " ".join(found.notes.warnings)) == in_doubt


def test_one_member_or_one_month_confirms_nothing():
    sums = {"sshf": (-10800, "J m**-2"), "zust": 0.3}
    member = era5(sums, start="2021-03-02", freq="3h", degrees=0.5)
    assert "(3 h)" in flux(member)[1]
    assert flux(member.assign_coords(number=4)) == (pytest.approx(1), "")
    assert "does not confirm" in flux(era5(sums, start="2021-03-01", periods=1))[1]
    assert "does not confirm" in flux(era5(sums, start="2021-03-02", freq="D"))[1]


def test_the_option_product():
    assert find(era5(), (), (), product=False).product is None
    with pytest.raises(InputError, match="No wind"):
        find(era5(), product=False)
    few = grid({"TS": 250, "PS": 1e5})
    assert find(few, ["surface"], product="merra2").fields["surface_temperature"].source == "TS"
    for wrong, message in [("ERA6", "Did you mean 'ERA5'"), (True, "False"), ("NDBC", "none of")]:
        with pytest.raises(InputError, match=message):
            find(era5(), product=wrong)


def gfs_means(**window):
    """Return means of -20, 100 and 200 W m-2 over three hours each, as GFS writes them."""
    attrs = {"units": "W m-2", "GRIB_stepType": "avg"}
    variables = {"t2m": 280, "sp": 1e5, "avg_ishf": ([-20, 40, 200], attrs)}
    ds = grid(variables, freq="3h", periods=3, GRIB_centre="kwbc", GRIB_gridType="regular_ll")
    return ds.assign_coords(step=("time", HOUR * np.array([3, 6, 9])), **window)


def test_means_over_a_growing_window_are_unmixed():
    stated = gfs_means(avg_ishf_window=("time", 3600 * np.array([3, 6, 3])))
    for ds in (stated, stated.chunk(time=1)):
        assert flux(ds) == (pytest.approx([-20, 100, 200]), "")
    rate, warning = flux(gfs_means())
    assert rate == pytest.approx([-20, 100, 200])
    assert "restart every 6 h" in warning
    fixed = gfs_means(avg_ishf_window=("time", [10800] * 3))
    assert flux(fixed) == (pytest.approx([-20, 40, 200]), "")


def test_windows_with_different_starts_are_not_differenced():
    ds = gfs_means().assign_coords(step=("time", HOUR * np.array([3, 12, 15])))
    assert flux(ds.swap_dims(time="step"))[0] == pytest.approx([-20, 40, 200])
    assert flux(gfs_means().swap_dims(time="step"))[0] == pytest.approx([-20, 100, 200])


def test_a_sign_that_hangs_on_the_centre_warns():
    ds = grid({"u10": 3, "v10": 4, "t2m": 255, "ishf": (10, "W m-2")})
    assert "In NCEP it has the opposite sign" in flux(ds)[1]
    assert flux(ds, product="NCEP") == (pytest.approx(10), "")
    assert flux(ds.assign_attrs(GRIB_centre="ecmf")) == (pytest.approx(-10), "")


ICON = {"uas": 3, "vas": 4, "tas": 255, "ts": 253, "hfss": (10, "W m-2"), "sic": 0.9, "sftlf": 0.2}


@pytest.mark.parametrize(
    "ds",
    [
        grid(ICON, title="ICON simulation"),
        grid(ICON | {"hfss": cf("sensible_heat_flux", "W m-2 ", 10)}),
    ],
)
def test_native_icon_has_downward_fluxes_and_fractions(ds):
    found = find(ds, want=[*FLUXES, "sea_ice_fraction", "land_fraction"])
    assert (found.product, found.notes.warnings) == ("ICON", ())
    expected = {"sensible_heat_flux": -10, "sea_ice_fraction": 0.9, "land_fraction": 0.2}
    for name, value in expected.items():
        assert si(found.fields[name]) == pytest.approx(value)


def test_cmips_names_alone_do_not_tell_the_sign():
    assert "In ICON it has the opposite sign" in flux(grid(ICON))[1]
    assert "In ICON it is in '1'" in find(grid(ICON)).notes.warnings[0]
    cmorised = grid(ICON, title="ICON simulation", mip_era="CMIP6")
    assert flux(cmorised) == (pytest.approx(10), "")


@pytest.mark.parametrize(
    "label", [{"positive": "down"}, {"standard_name": "surface_downward_sensible_heat_flux"}]
)
def test_a_stated_sign_beats_the_products(label):
    ds = grid({"sfcWind": 5, "tas": 255, "hfss": (10, {"units": "W m-2", **label})})
    assert flux(ds) == (pytest.approx(-10), "")


@pytest.mark.parametrize(("value", "label"), [(0.85, "kg/kg"), (0.85, "g/kg"), (8.5e-4, "kg/kg")])
def test_a_label_is_false_only_if_the_values_say_so(value, label):
    ds = table({"wspd_u": 7, "t_u": -20, "t_surf": -21, "z_boom_u": 4, "qh_u": value})
    ds.qh_u.attrs["units"] = label
    for form in (ds, ds.chunk()):
        assert si(find(form).fields["specific_humidity"]) == pytest.approx(8.5e-4)


@pytest.mark.parametrize(
    ("attrs", "product"),
    [
        ({"GRIB_centre": "kwbc", "GRIB_gridType": "lambert"}, "HRRR/RAP/NAM"),
        ({"GRIB_centre": "kwbc", "GRIB_generatingProcessIdentifier": 84}, "HRRR/RAP/NAM"),
        ({"GRIB_centre": "kwbc", "GRIB_generatingProcessIdentifier": 98}, "NCEP"),
        ({"GRIB_centre": "kwbc", "GRIB_generatingProcessIdentifier": 96}, "GFS"),
        ({"GRIB_centre": "enmi"}, "HARMONIE"),
        ({"GRIB_centre": "enmi", "title": "CARRA"}, "CARRA"),
    ],
)
def test_a_product_is_named_only_when_it_is_known(attrs, product):
    assert find(era5(**attrs)).product == product


def test_borrowed_names_do_not_make_era5_or_wrf():
    names = {"u10": 3, "v10": 4, "t2m": 255, "sst": 272}
    assert find(grid(names, source="a regional model")).product == "ERA5-like"
    assert find(grid(names, source="ECMWF")).product == "ERA5"
    found = find(grid(names | {"q2": 1e-3, "skintemp": 253, "xland": 2}, source="MPAS"))
    assert (found.product, found.grid_axes, heights(found.fields)) == ("MPAS", False, (10, 2, 2))


def test_plain_words_on_model_levels_are_no_product():
    ds = grid({"temperature": 250, "q": 1e-3}).expand_dims(model_level=[136, 137])
    assert find(ds, (), ()).product is None


@pytest.mark.parametrize(
    ("history", "freq", "warns"),
    [
        ("earthkit.transforms.aggregate.temporal.daily_reduce(t2m, how=mean)", "D", True),
        ("cdo daymean in.nc out.nc", "D", True),
        ("cdo sub in.nc -timmean in.nc out.nc", "h", False),
    ],
)
def test_a_history_of_daily_means_warns(history, freq, warns):
    assert bool(find(era5(freq=freq, history=history)).notes.warnings) == warns


def test_eddypros_two_outputs():
    full = {"wind_speed": 3, "air_temperature": 280, "VPD": 500, "u*": [0.3, -9999, 0.3], "H": 9}
    found = find(table(full | {"qc_H": 0}), ("air", *FLUXES), ["humidity"], height=2)
    assert (found.product, found.notes.warnings) == ("EddyPro", ())
    assert si(found.fields["vapor_pressure_deficit"]) == pytest.approx(500)
    assert si(found.fields["friction_velocity"]) == pytest.approx([0.3, np.nan, 0.3], nan_ok=True)

    site = {"BADM_INST_HEIGHT_SA": 2.5, "DISPLACEMENT_HEIGHT": 0.3, "ROUGHNESS_LENGTH": 0.07}
    columns = {"WS": 3, "TA_EP": 7, "TA_1_1_1": 8, "PA_EP": 90, "USTAR": 0.3, "H": 9, "H_NR": 36000}
    found = find(table(site | columns), ("air", *FLUXES), ["pressure", "displacement", "z0"])
    assert (found.product, found.notes.warnings) == ("EddyPro FLUXNET", ())
    assert {name: si(field)[0] for name, field in found.fields.items()} == pytest.approx(
        {"air_temperature": 280.15, "air_pressure": 9e4, "friction_velocity": 0.3}
        | {"sensible_heat_flux": 9, "displacement": 0.3, "temperature_height": 2.5}
    )


def test_smet_and_the_pressure_at_its_altitude():
    ds = table({"TA": 270, "RH": 0.8, "TSG": 273, "TSS": 265, "VW": 3, "VW_MAX": 9})
    found = find(ds.assign_attrs(altitude="3000.0"), height=4)
    assert (found.product, heights(found.fields)) == ("SMET", (4, 4, 4))
    assert set(sources(found.fields).values()) == {"TA", "RH", "TSS", "VW", "default"}
    assert si(found.fields["relative_humidity"]) == pytest.approx(0.8)
    # The ICAO standard atmosphere has 701.1 hPa at 3000 m.
    assert found.fields["surface_pressure"].data == pytest.approx(70110, abs=10)
    assert "There is no pressure" in found.notes.warnings[0]


@pytest.mark.parametrize(
    ("attrs", "upward", "told"),
    [
        ({"long_name": "Downward sensible heat flux"}, -50, True),
        ({"long_name": "Sensible heat flux (positive downward)"}, -50, True),
        ({"comment": "Positive into the ocean"}, -50, True),
        ({"comment": "positive down", "positive": "up"}, 50, False),
        (
            {"comment": "positive down", "standard_name": "surface_upward_sensible_heat_flux"},
            50,
            True,
        ),
        ({"comment": "Positive upward, unlike the downward radiation"}, 50, False),
    ],
)
def test_a_sign_that_is_stated_in_words(attrs, upward, told):
    ds = era5({"H": (50.0, "W m-2")})
    ds.H.attrs.update(attrs)
    rate, warning = flux(ds, sensible_heat_flux="H")
    assert rate == pytest.approx(upward)
    assert ("positive downward" in warning) == told


@pytest.mark.parametrize(
    ("words", "over_ice"),
    [
        ("Relative humidity over ice shelf", False),
        ("Relative humidity over water, not corrected with respect to ice", False),
        ("Relative humidity (ice)", True),
        ("Relative humidity with regard to ice", True),
    ],
)
def test_not_every_mention_of_ice_is_a_phase(words, over_ice):
    ds = era5({"relative_humidity": (80.0, "%")}).drop_vars("d2m", errors="ignore")
    ds.relative_humidity.attrs["long_name"] = words
    found = find(ds, ["air", "humidity"], ())
    assert ("relative_humidity_over_ice" in found.fields) == over_ice


@pytest.mark.parametrize(("label", "told"), [("m/s*10", True), ("boo", False)])
def test_a_product_does_not_pass_over_a_scale_in_silence(label, told):
    ds = era5()
    ds.u10.attrs["units"] = label
    assert any(label in warning for warning in find(ds, ["wind"], ()).notes.warnings) == told
