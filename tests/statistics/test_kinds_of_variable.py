"""Angles, codes, masks and columns with gaps, which are not sorted or averaged as they stand."""

import awkward
import numpy as np
import pytest
import xarray as xr

from sfcflux import InputError, SfcfluxWarning


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("start", "edges", "counts"),
    [
        (0, [-180, 0, 180], [18, 18]),
        (-180, [0, 180, 360], [18, 18]),
        (0, [-20, 0, 20], [2, 3]),
        (-180, [170, 200], [4]),
        (0, [-np.inf, 100, np.inf], [10, 26]),
    ],
)
def test_edges_of_longitude_go_round(start, edges, counts, lazy):
    ds = xr.Dataset({"x": ("longitude", np.ones(36))}, {"longitude": start + 10 * np.arange(36)})
    ds = ds.chunk(longitude=7) if lazy else ds
    found = ds.sfcflux.aggregate("x", stats="count", groupby={"longitude": edges})
    assert found.values.tolist() == counts


def test_a_sector_may_span_north():
    vane = xr.Variable("point", [350.0, 360, 10, 100, np.nan], {"units": "degT"})
    ds, edges = xr.Dataset({"vane": vane, "x": ("point", np.ones(5))}), [-45, 45, 135]
    assert [*ds.sfcflux.aggregate("x", stats="count", groupby={"vane": edges})] == [3, 1]
    assert [*ds.sfcflux.histogram("vane", bins=edges)] == [0, 0.75, 0.25, 0]
    with pytest.raises(InputError, match="on a circle"):
        ds.sfcflux.aggregate("vane")


@pytest.mark.parametrize("lazy", [False, True])
def test_edges_that_hold_no_point_warn(lazy):
    ds = awkward.clean().chunk(time=5) if lazy else awkward.clean()
    with pytest.warns(SfcfluxWarning, match="'air_temperature', -30 to 0, which are read in K"):
        ds.sfcflux.aggregate("sp", groupby={"air_temperature": [-30, -10, 0]}).compute()
    assert ds.sfcflux.aggregate("sp", groupby={"air_temperature": [0, 200, 300]}).count() == 1


@pytest.mark.parametrize("name", ["surface_type", "flag"])
def test_codes_have_no_mean(name):
    result = awkward.clean().sfcflux.fluxes(outputs=[name], tile="cell")
    for call in (result.sfcflux.aggregate, result.sfcflux.plot.map):
        with pytest.raises(InputError, match="holds codes"):
            call(name)
    marked = result.assign(zero=result[name] == 0).sfcflux.aggregate("zero", weights=False)
    assert marked == pytest.approx(float((result[name] == 0).mean()))
    assert result.sfcflux.aggregate(name, stats="count") == 12 * 24


def test_a_mask_of_two_codes_has_a_share():
    ds = xr.Dataset({"mask": ("x", [0, 1, 1, 1], {"flag_values": np.array([0, 1], "i1")})})
    assert ds.sfcflux.aggregate("mask") == 0.75


def test_every_column_of_a_buoy_loses_its_nines():
    codes = {"WVHT": 99, "DPD": 99, "APD": 99, "GST": 99, "VIS": 99, "TIDE": 99, "MWD": 999}
    codes |= {"DEWP": 999, "ATMP": 999, "WTMP": 999, "WSPD": 99}
    ds = xr.Dataset({name: ("time", [2.0, code]) for name, code in codes.items()})
    assert (ds.sfcflux.aggregate([*codes], stats="count").to_dataarray() == 1).all()
    with pytest.raises(InputError, match="on a circle"):
        ds.sfcflux.aggregate("MWD")


def test_the_snow_cover_follows_from_its_amount():
    ds = awkward.clean()
    ds["sd"] = xr.full_like(ds.sp, 0.015).assign_attrs(units="m of water equivalent")
    # At 300 kg/m3 that is 0.05 m of snow, and the cover is whole from 0.1 m.
    assert float(ds.sfcflux.aggregate("snow_fraction")) == pytest.approx(0.5)


@pytest.mark.parametrize("attrs", [{"units": "m"}, {"units": "%", "valid_range": [0.5, 100]}])
def test_a_boolean_is_a_fraction_whatever_it_inherited(attrs):
    ds = awkward.clean()
    mask = (ds.lsm > 0.5).assign_attrs(attrs).rename("depth")
    for given in (mask, "depth"):
        found = ds.assign(depth=mask).sfcflux.aggregate(
            "snow_fraction", snow_fraction=given, weights=False
        )
        assert float(found) == pytest.approx(4 / 24)


@pytest.mark.parametrize(("name", "units"), [("friction_velocity", "m s-1"), ("stress", "N m-2")])
def test_each_form_of_a_known_stress_is_found_alone(name, units):
    ds = xr.Dataset({name: ("time", [0.2, 0.4], {"units": units})})
    assert ds.sfcflux.aggregate(name) == pytest.approx(0.3)
