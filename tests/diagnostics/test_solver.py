"""`Solver`: the fluxes on plain arrays."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import pint
import pytest
import xarray as xr
from checks import assert_matches, close
from reference.constants import CP, IMPLAUSIBLE, MISSING, P0, G, K
from reference.functions import DYER
from reference.roughness import fixed, sea
from reference.thermodynamics import humidity, over_ice, saturation, vaporisation
from synthetic.cases import LAND, SITE, grid, needs
from synthetic.columns import HEIGHTS, TS, P, Q, T, U, by_hand

from sfcflux import InputError, SfcfluxWarning, Solver, StabilityFunctions, stability_functions
from sfcflux.schemes.methods.registry import METHODS

ICE = {"surface": "sea_ice", "roughness": "ifs_ice", **HEIGHTS}
COLUMNS = {
    "wind_speed": U,
    "air_temperature": T,
    "specific_humidity": Q,
    "surface_temperature": TS,
    "surface_pressure": P,
}
SOLVER = Solver(**ICE, outputs="all")


def assert_equal(found, expected):
    assert list(found) == list(expected)
    for name, values in found.items():
        np.testing.assert_array_equal(values, expected[name], err_msg=name, strict=True)


def test_ice_against_the_reference():
    assert_matches(SOLVER(**COLUMNS), by_hand(qs=humidity(over_ice(TS), P), roughness=fixed()))


def test_the_sea_against_the_reference():
    t, ts = T + 20, TS + 20
    solver = Solver(surface="ocean", **HEIGHTS, outputs="all")
    qs = saturation(ts, P, factor=0.98)
    assert_matches(
        solver(**COLUMNS | {"air_temperature": t, "surface_temperature": ts}),
        by_hand(t=t, ts=ts, qs=qs, roughness=sea, heat=vaporisation(ts)),
    )


@pytest.mark.parametrize("method", METHODS)
def test_every_method_equals_the_accessor(method):
    ds, options = grid(), {**needs(method), **SITE, **LAND, "outputs": "all"}
    if METHODS[method].known_fluxes:
        ds = ds.drop_vars(["surface_temperature", "surface_wetness"])
    else:
        ds = ds.drop_vars(["friction_velocity", "sensible_heat_flux", "latent_heat_flux"])
    expected = ds.sfcflux.fluxes(**options)
    found = Solver(**options)(**{name: ds[name].values for name in ds})
    assert_equal(found, {name: expected[name].values for name in expected})


def test_numbers_give_arrays_without_axes():
    first = {name: float(values[0]) for name, values in COLUMNS.items()}
    expected = {name: values[0, ...] for name, values in SOLVER(**COLUMNS).items()}
    assert_equal(SOLVER(**first), expected)
    assert_equal(Solver(**ICE, **first, outputs="all")(), expected)


WINDS = np.array([2.0, 8, 12, 6, 3])


@pytest.mark.parametrize(
    "wind",
    [
        WINDS.tolist(),
        [2, 8, 12, 6, 3],
        np.repeat(WINDS, 3)[::3],
        WINDS[::-1].copy()[::-1],
        np.frombuffer(WINDS.tobytes()),
        np.ma.masked_array(WINDS),
        *(WINDS.astype(kind) for kind in ("f2", "f4", "g", "u1", "i2", "i8", ">f4", ">f8", ">i4")),
    ],
    ids=lambda wind: f"{type(wind).__name__}-{getattr(wind, 'dtype', '')}",
)
def test_any_kind_of_array(wind):
    found, expected = (SOLVER(**COLUMNS | {"wind_speed": u}) for u in (wind, WINDS))
    assert_equal(found, expected)
    assert {values.dtype.name for values in found.values()} == {"float64", "int16"}


@pytest.mark.parametrize("kind", ["f4", "f8", "i2"])
def test_a_masked_point_is_missing_whatever_lies_under_the_mask(kind):
    mask = np.array([False, True, False, False, True])
    out = SOLVER(**COLUMNS | {"wind_speed": np.ma.masked_array(WINDS.astype(kind), mask)})
    assert_equal(out, SOLVER(**COLUMNS | {"wind_speed": np.where(mask, np.nan, WINDS)}))
    assert list(out["flag"] & MISSING) == list(mask)


def test_inputs_broadcast():
    out = SOLVER(**COLUMNS | {"wind_speed": WINDS[:3, None], "surface_temperature": 265})
    for row, wind in enumerate(WINDS[:3]):
        expected = SOLVER(**COLUMNS | {"wind_speed": np.full(5, wind)})
        assert_equal({name: values[row] for name, values in out.items()}, expected)


@pytest.mark.parametrize("shape", [(0,), (3, 0), (0, 3)])
@pytest.mark.parametrize("method", ["iterative", "louis1982"])
def test_no_points(method, shape):
    solver = Solver(**ICE, method=method, surface_pressure=P0)
    out = solver(wind_speed=np.empty(shape), air_temperature=260, surface_temperature=261)
    assert {values.shape for values in out.values()} == {shape}


def test_the_order_of_the_keywords_and_an_input_of_none_change_nothing():
    assert_equal(SOLVER(**dict(reversed(COLUMNS.items())), dew_point=None), SOLVER(**COLUMNS))


@pytest.mark.parametrize("heights", ["fixed", "passed"])
def test_two_levels_recover_the_scales_of_a_built_profile(heights):
    length, ustar = np.array([-15.0, 25, 400]), 0.3
    tstar = ustar**2 * 290 / (K * G * length)
    shear, lapse = ustar / K * DYER.f_m(8, 2, 1 / length), tstar / K * DYER.f_h(8, 2, 1 / length)
    inputs = {
        "wind_speed": (3, 3 + shear),
        "air_temperature": (290 - lapse - G * 2 / CP, 290 - G * 8 / CP),
    }
    options = {"functions": "dyer1974", "surface_pressure": P0}
    (options if heights == "fixed" else inputs)["height"] = (2, 8)
    out = Solver(**options)(**inputs)
    close([out["obukhov_length"], out["ustar"], out["tstar"]], [length, [ustar] * 3, tstar], 2e-6)


def test_nothing_of_the_users_is_changed_or_reused():
    inputs = {name: values.copy() for name, values in COLUMNS.items()}
    inputs["wind_speed"][1] = -9999
    masked = inputs["specific_humidity"] = np.ma.masked_array(Q.copy(), Q > 2e-3)
    before = pickle.dumps(inputs)
    with pytest.warns(SfcfluxWarning, match="wind_speed"):
        first = SOLVER(**inputs)
    assert first["flag"][1] == IMPLAUSIBLE
    assert pickle.dumps(inputs) == before
    np.testing.assert_array_equal(masked.data, Q)
    kept = {name: values.copy() for name, values in first.items()}
    SOLVER(**COLUMNS)  # nor does the warning linger, which would be an error here
    assert_equal(first, kept)


def test_an_assumption_is_told_once():
    solver, inputs = Solver(**ICE), COLUMNS | {"surface_pressure": None}
    with pytest.warns(SfcfluxWarning, match="101325 Pa"):
        first = solver(**inputs)
    with warnings.catch_warnings(action="error"):
        assert_equal(solver(**inputs), first)


@pytest.mark.parametrize("method", ["iterative", "universal"])
def test_threads_share_one_solver(method):
    rng, options = np.random.default_rng(8), {**ICE, "method": method}
    sizes = [*[100] * 40, *range(1, 1600, 100)]  # small calls of one shape reuse their memory
    jobs = [COLUMNS | {"wind_speed": rng.uniform(0, 20, (size, 1))} for size in sizes]
    jobs[::2] = [job | {"specific_humidity": None} for job in jobs[::2]]
    shared, alone = Solver(**options), Solver(**options)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda job: shared(**job), jobs))
    for job, result in zip(jobs, results, strict=True):
        assert_equal(result, alone(**job))


MINE = StabilityFunctions(name="mine", phi_m=lambda x: 1 + 4 * x, phi_h=lambda x: 1 + 6 * x)


@pytest.mark.parametrize(
    ("options", "dumps"),
    [
        ({}, pickle.dumps),
        ({"method": "li2010"}, pickle.dumps),
        (
            {"functions": stability_functions("dyer1974", unstable="grachev2000")},
            pickle.dumps,
        ),
        ({"functions": stability_functions(MINE)}, cloudpickle.dumps),
        ({"functions": MINE}, cloudpickle.dumps),
    ],
    ids=["default", "a formula", "a built-in pair", "an own pair", "own, as dask sends them"],
)
def test_a_solver_can_be_pickled_before_and_after_its_first_call(options, dumps):
    solver = Solver(**ICE, **options)
    fresh, expected, used = dumps(solver), solver(**COLUMNS), dumps(solver)
    del solver
    for stored in (fresh, used):
        assert_equal(pickle.loads(stored)(**COLUMNS), expected)


def test_the_repr_makes_the_same_solver():
    assert_equal(eval(repr(SOLVER))(**COLUMNS), SOLVER(**COLUMNS))


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"wind_speed": U}, r"fixed number in m.*solver\(wind_speed=\.\.\.\)"),
        ({"wind_speed": "u10"}, "fixed number.*got str"),
        ({"height": (2, [8, 9])}, "fixed number.*got list"),
        ({"method": "nielson2017"}, "nielsen2017"),
        ({"functions": "grachev2008"}, "grachev2007"),
        ({"surface": "seaice"}, "sea_ice"),
        ({"rougness": 0.1}, "roughness"),
    ],
    ids=str,
)
def test_a_bad_option_is_refused_at_once(options, advice):
    with pytest.raises(InputError, match=advice):
        Solver(**options)


@pytest.mark.parametrize(
    ("options", "inputs", "advice"),
    [
        ({}, {"windspeed": U}, "Did you mean 'wind_speed'"),
        ({}, {"wind_height": 5}, "wind_height= was fixed"),
        ({}, {"wind_speed": U[:3]}, r"broadcast.*wind_speed \(3,\), air_temperature \(5,\)"),
        ({}, {"wind_speed": xr.DataArray(U)}, "wind_speed= is a DataArray.*SI units"),
        ({}, {"wind_speed": pint.Quantity(U, "knot")}, "wind_speed= is a Quantity"),
        ({}, {"wind_speed": "u10"}, "wind_speed= takes numbers"),
        ({}, {"wind_speed": [[1, 2], [3]]}, "wind_speed= takes numbers"),
        ({}, {"wind_speed": U + 1j}, "wind_speed= takes numbers.*complex"),
        ({}, {"wind_speed": (1, 2, 3)}, "wind_speed"),
        ({}, {"wind_speed": None}, "wind_speed"),
        ({"outputs": ["taux"]}, {}, "eastward_wind="),
        ({"surface_pressure": 1013}, {"surface_pressure": None}, "1013 of surface_pressure.*hPa"),
    ],
)
def test_a_bad_call_says_what_would_work(options, inputs, advice):
    with pytest.raises(InputError, match=advice):
        Solver(**ICE, **options)(**COLUMNS | inputs)
