"""A formula gives the same compiled as in NumPy."""

import inspect
import itertools
from importlib import import_module

import numba
import numpy as np
import pytest

from sfcflux.compiler.jit import OPTIONS
from sfcflux.compiler.tracing import (
    clip,
    exp,
    log,
    maximum,
    minimum,
    rough_log,
    traced,
)

NAN, INF = np.nan, np.inf
import_module("sfcflux.core.kernel.laws")  # which lets compiled code call the formulas
COMPILED = [
    import_module(f"sfcflux.formulas.{name}")
    for name in (
        *("charnock", "coare", "energy_balance", "neutral_coefficients", "roughness", "sea_ice"),
        *("sea_skin", "surface_layer", "thermodynamics"),
    )
]
FORMULAS = {
    name: function
    for module in COMPILED
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_")
}
#: The range of each parameter. One of positive numbers is sampled evenly in its logarithm.
_RANGES = {
    (1e-3, 3): "ustar",
    (1e-7, 1): "z0 z0h neutral_z0 length",
    (0.005, 0.04): "charnock",
    (0, 1): "ice_fraction solid stable cosine snow_depth",
    (0.15, 1): "concentration",
    (1e-5, 2e-5): "viscosity",
    (9.7, 9.9): "gravity",
    (0.5, 30): "phase_speed period wave_height neutral_wind ice_thickness scale",
    (-89, 89): "latitude",
    (0, 40): "salinity",
    (2e6, 4e6): "latent_heat heat_capacity",
    (1e-4, 0.02): "thickness thickest water_ustar least rain humidity_excess",
    (1e-5, 3e-4): "expansion salting evaporation sinking",
    (1500, 2000): "absorbed cooling shf",
    (0, 1000): "sunlight",
    (1, 5): "skin_excess kb_inverse",
    (265, 275): "cell water",
    (0.01, 0.2): "factor over_water over_ice",
    (-1e3, 1e3): "stability rib",
    (0.3, 1.5): "coefficient von_karman density neutral",
    (2, 5000): "height depth mixed_layer_height",
    (0.01, 150): "wind speed",
    (-50, 50): "eastward northward difference d_theta d_theta_v",
    (-1, 1): "tstar buoyancy_flux virtual_heat_flux",
    (-0.02, 0.02): "qstar d_q",
    (0, 0.15): "humidity",
    (0.1, 1e6): "integral integral_m",
    (150, 380): "temperature theta theta_v surface_theta",
    (2.5e4, 1.2e5): "pressure reference",
    (0, 2e4): "vapor_pressure",
    (-1000, 9000): "orography",
    (30, 1200): "upwelling downwelling",
    (0.5, 1): "emissivity",
}
RANGE = {name: span for span, names in _RANGES.items() for name in names.split()}


def parameters(name):
    return list(inspect.signature(FORMULAS[name]).parameters)


@pytest.fixture(scope="module")
def compiled():
    """Evaluate a formula by its name. All are in one function, which compiles far sooner."""
    lines = ["def evaluate(number, a, b, c, d, e, f, g):"]
    for number, name in enumerate(FORMULAS):
        arguments = ", ".join("abcdefg"[: len(parameters(name))])
        lines.append(f"    if number == {number}: return {name}({arguments})")
    namespace = dict(FORMULAS)
    exec("\n".join([*lines, "    return 0.0"]), namespace)
    evaluate = numba.njit(**OPTIONS)(namespace["evaluate"])

    def call(name, *arguments):
        rows = np.array(np.broadcast_arrays(*arguments, *[0] * (7 - len(arguments))), float)
        number = list(FORMULAS).index(name)
        return np.array([evaluate(number, *point) for point in rows.reshape(7, -1).T.tolist()])

    return call


@pytest.mark.parametrize("name", FORMULAS)
def test_over_its_range_and_at_the_corners(name, compiled):
    rng, spans = np.random.default_rng(31), [RANGE[parameter] for parameter in parameters(name)]
    inside = [
        np.exp(rng.uniform(*np.log(span), 2000)) if span[0] > 0 else rng.uniform(*span, 2000)
        for span in spans
    ]
    corners = itertools.product(*({low, high, max(low, 0)} for low, high in spans))
    arguments = np.hstack([inside, np.transpose(list(corners))])
    expected = FORMULAS[name](*arguments)
    assert np.isfinite(expected).all()
    # exp and log are good to 1e-13. A few are chained, and some sums nearly cancel.
    np.testing.assert_allclose(compiled(name, *arguments), expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("bulk_richardson_number", (10, [-1, 0, 1, NAN], 280, 0), [-INF, 0, INF, NAN]),
        ("bulk_richardson_number", (10, 1, 280, NAN), NAN),
        ("inverse_obukhov_length", (0, [-1, 0, 1, NAN], 0.4), [INF, 0, -INF, NAN]),
        ("stress", (1.2, [0, 0.1, NAN], [0, 0, 1], [0, 1, 1]), [0, 0, NAN]),
        ("convective_velocity", ([-INF, -1, 0, INF, NAN], 1000), [0, 0, 0, INF, NAN]),
        ("gust_speed", ([1, NAN], 0, 1.2), [0, NAN]),
        ("turbulent_scale", (2, [INF, NAN], 0.4), [0, NAN]),
        ("transfer_coefficient", ([INF, NAN], INF, 0.4), [0, NAN]),
        ("wind_speed", ([0, NAN], 0), [0, NAN]),
        ("canopy_z0", (1, [0, INF, NAN], 1.15), [1, 0, NAN]),
        ("canopy_displacement_rise", (10, 15, [0, NAN]), [0, NAN]),
        ("land_z0h", ([0, NAN], 0.1), [0.1, NAN]),
        ("luepkes2015_form_drag", ([1, NAN],), [0, NAN]),
        ("ifs_ice_z0", (NAN,), NAN),
        ("radiometric_temperature", ([30, NAN], 300, 0.5), [0, NAN]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_calm_neutral_and_missing_values(name, arguments, expected, compiled):
    with np.errstate(all="ignore"):
        plain = FORMULAS[name](*(np.array(values, float) for values in arguments))
    for found in (plain, compiled(name, *arguments)):
        np.testing.assert_allclose(found, expected, rtol=1e-13)


MOIST_AIR = [name for name in FORMULAS if FORMULAS[name].__module__.endswith("thermodynamics")]


# `frozen_share` only chooses between values that are then NaN themselves.
@pytest.mark.parametrize("name", [name for name in MOIST_AIR if name != "frozen_share"])
def test_a_gap_in_any_input_of_moist_air_stays_a_gap(name, compiled):
    """The kernel knows that a humidity is missing by its NaN."""
    middle = np.array([np.mean(RANGE[parameter]) for parameter in parameters(name)])
    assert np.isnan(compiled(name, *np.where(np.eye(middle.size), NAN, middle[:, None]))).all()


def test_limits_pass_on_a_gap():
    limited = numba.njit(lambda x: (minimum(x, 1), maximum(x, 1), clip(x, 0, 1)))
    found = [limited(x) for x in (-INF, 0.5, INF, NAN)]
    np.testing.assert_array_equal(found, [(-INF, 1, 0), (0.5, 1, 0.5), (1, INF, 1), [NAN] * 3])


@pytest.mark.parametrize(
    "formula",
    [lambda x: x if x > 0 else -x, lambda x: max(x, 0.0), lambda x: np.where(0 < x < 1, x, 0.0)],
    ids=["if", "max", "chained comparison"],
)
def test_a_branch_on_a_value_is_refused(formula):
    branching = traced(formula)
    with pytest.raises(Exception, match=r"cannot branch on a value\. Use np\.where"):
        numba.njit(lambda x: branching(x))(1.0)


def test_exp_and_log_agree_with_numpy():
    @numba.njit
    def each(x):
        return [(exp(v), log(np.exp(v)), rough_log(np.exp(v))) for v in x]

    x = np.random.default_rng(0).uniform(-690, 690, 5000) * np.repeat([1, 0.001], 2500)
    powers, logs, rough = np.array(each(x)).T
    np.testing.assert_allclose(powers, np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(logs, x, rtol=0, atol=2e-13)
    np.testing.assert_allclose(rough, x, rtol=0, atol=0.031)
