"""Each formula gives in machine code what it gives in NumPy."""

import inspect
import itertools
from importlib import import_module

import numpy as np
import pytest
from compiling import run_compiled

NAN, INF = np.nan, np.inf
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


def compiled(name, *arguments):
    return run_compiled(FORMULAS[name], *arguments)


@pytest.mark.parametrize("name", FORMULAS)
def test_over_its_range_and_at_the_corners(name):
    rng, spans = np.random.default_rng(31), [RANGE[parameter] for parameter in parameters(name)]
    inside = [
        np.exp(rng.uniform(*np.log(span), 2000)) if span[0] > 0 else rng.uniform(*span, 2000)
        for span in spans
    ]
    corners = itertools.product(*({low, high, max(low, 0)} for low, high in spans))
    arguments = np.hstack([inside, np.transpose(list(corners))])
    expected = FORMULAS[name](*arguments)
    assert np.isfinite(expected).all()
    # A few exp and log are chained, and some sums nearly cancel.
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
def test_calm_neutral_and_missing_values(name, arguments, expected):
    with np.errstate(all="ignore"):
        plain = FORMULAS[name](*(np.array(values, float) for values in arguments))
    for found in (plain, compiled(name, *arguments)):
        np.testing.assert_allclose(found, expected, rtol=1e-13)


MOIST_AIR = [name for name in FORMULAS if FORMULAS[name].__module__.endswith("thermodynamics")]


# `frozen_share` only chooses between values that are then NaN themselves.
@pytest.mark.parametrize("name", [name for name in MOIST_AIR if name != "frozen_share"])
def test_a_gap_in_any_input_of_moist_air_stays_a_gap(name):
    """The kernel knows that a humidity is missing by its NaN."""
    middle = np.array([np.mean(RANGE[parameter]) for parameter in parameters(name)])
    assert np.isnan(compiled(name, *np.where(np.eye(middle.size), NAN, middle[:, None]))).all()
