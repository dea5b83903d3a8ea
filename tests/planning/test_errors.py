"""A bad option is an InputError that says what to type, and `inputs()` reports it instead."""

import inspect

import awkward
import numpy as np
import pytest
import xarray as xr

import sfcflux
from sfcflux import InputError
from sfcflux.inputs import INPUTS
from sfcflux.planning.keywords import OPTIONS

FAULTS = [
    ({"method": "nielson2017"}, "Did you mean 'nielsen2017'"),
    ({"functions": "grachev2008"}, "Did you mean 'grachev2007'"),
    ({"unstable": "dyer1947"}, "Did you mean 'dyer1974'"),
    ({"surface": "seaice"}, "Did you mean 'sea_ice'"),
    ({"roughness": "thickgrass"}, "Did you mean 'thick_grass'"),
    ({"roughness": {"lnd": 0.1}}, "Did you mean 'land'"),
    ({"roughness": -1}, "roughness"),
    ({"heigth": 10}, "Did you mean 'height'"),
    ({"surface_temperature": "skin"}, "skin"),
    ({"surface_temperature": "sp"}, "'sp'.*'Pa'"),
    ({"method": "louis1982", "functions": "dyer1974"}, "has its own functions"),
    ({"gustiness": 1.2}, "Gustiness"),
    ({"outputs": ["shff"]}, "Did you mean 'shf'"),
    ({"outputs": []}, "empty"),
    ({"outputs": "taux", "wind_speed": 5, "wind_height": 10}, "eastward_wind="),
    ({"ignore": ["skt"]}, "surface_temperature="),
]
ODD = [
    "?",
    -1,
    np.nan,
    True,
    1j,
    b"x",
    [],
    [[1], 2],
    (1, 2, 3),
    ("?", None),
    {1: 2},
    {"t2m": 5},
    np.arange(3),
    xr.DataArray(["a", "b"]),
    xr.Dataset(),
    object,
]


@pytest.fixture(scope="module")
def ds():
    return awkward.clean().isel(time=[0, 1], latitude=[0, 1])


@pytest.mark.parametrize(("options", "message"), FAULTS, ids=str)
def test_a_fault_says_what_to_type(ds, options, message):
    with pytest.raises(InputError, match=message):
        ds.sfcflux.fluxes(**options)
    assert "Missing or wrong" in str(ds.sfcflux.inputs(**options))


@pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")
@pytest.mark.parametrize("option", [*OPTIONS, "wind_speed", "height", "z0", "sea_ice_fraction"])
def test_an_odd_value_never_gives_another_error(ds, option):
    refused = 0
    for value in ODD:
        if ds.sfcflux.inputs(**{option: value}).problems:
            refused += 1
        else:
            ds.sfcflux.fluxes(**{option: value})
    assert refused >= len(ODD) - 3


@pytest.mark.parametrize(
    "odd",
    [
        xr.Dataset(),
        xr.Dataset({1: ("x", [1.0]), ("a", "b"): ("x", [2.0])}),
        xr.Dataset({name: ("x", ["text"]) for name in INPUTS}),
        xr.Dataset({"wind_speed": ("x", [1.0], {"units": 5, "standard_name": ["a", "b"]})}),
    ],
    ids=["empty", "odd names", "text", "odd attributes"],
)
def test_inputs_reports_on_any_dataset(odd):
    assert "Missing or wrong" in str(odd.sfcflux.inputs())
    with pytest.raises(InputError):
        odd.sfcflux.fluxes()


def test_inputs_tells_what_is_found_and_what_is_assumed(ds):
    report = ds.drop_vars("sp").sfcflux.inputs()
    assert (report["air_temperature"].source, report["air_temperature"].assumed) == ("t2m", False)
    assert report["surface_pressure"].assumed
    assert report["z0"].assumed
    assert "<table" in report._repr_html_()


def test_packed_values_are_refused(ds):
    packed = ds.assign(skt=(2 * ds.skt - 200).assign_attrs(scale_factor=0.5, add_offset=100))
    with pytest.raises(InputError, match="decode_cf"):
        packed.sfcflux.fluxes()
    np.testing.assert_allclose(xr.decode_cf(packed).sfcflux.zeta(), ds.sfcflux.zeta(), rtol=1e-6)


def test_outputs_is_only_for_fluxes_and_compare(ds):
    with pytest.raises(InputError, match="Leave it out"):
        ds.sfcflux.zeta(outputs="all")


@pytest.mark.parametrize("schemes", [[], ["louis1982"] * 2, [1], {"a": 1}, None])
def test_compare_shows_its_usage(ds, schemes):
    with pytest.raises(InputError, match="takes a list such as"):
        ds.sfcflux.compare(schemes)


def test_the_error_is_a_value_error():
    assert issubclass(sfcflux.InputError, ValueError)


@pytest.mark.parametrize("call", ["histogram", "stability_frequency", "profile", "boundary_layer"])
def test_a_call_suggests_each_keyword_of_its_own(call):
    method = getattr(xr.Dataset().sfcflux, call)
    parameters = inspect.signature(method).parameters
    own = [name for name in parameters if name not in OPTIONS and name not in INPUTS]
    assert own
    required = {"at": 10} if "at" in own else {}
    for name in own:
        with pytest.raises(InputError, match=f"Did you mean '{name}'"):
            method(**required, **{f"{name}_": 1})


def test_a_roughness_of_zero_is_said_to_be_excluded():
    column = {"wind_speed": 5, "air_temperature": 280, "surface_temperature": 281, "height": 10}
    with pytest.raises(InputError, match=r"z0 .* outside 0 \(excluded\) to 100 m"):
        xr.Dataset().sfcflux.fluxes(**column, surface="ocean", surface_pressure=1e5, z0=0)
