"""The machine code of a call. It reads raw memory, so all is held to the bit."""

import warnings
from functools import cache

import numpy as np
import pytest
import xarray as xr
from synthetic.columns import UNIT

import sfcflux
from sfcflux import Canopy, Solver
from sfcflux.compiler import running
from sfcflux.compiler.machine import STRIP, WIDEST

pytestmark = pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")

#: The most points that are copied before they are read.
FEW = running.FEW_POINTS
SHAPE = (5, 26, STRIP + 3)
SIZE = int(np.prod(SHAPE))


def _mixed_inputs():
    """Return synthetic points over water, ice and land, some calm, missing, absurd or rootless."""
    rng = np.random.default_rng(21)

    def uniform(low, high):
        return rng.uniform(low, high, SIZE)

    air = uniform(255, 290)
    values = {
        "wind_speed": np.exp(uniform(np.log(0.01), np.log(70))) * (uniform(0, 1) > 0.02),
        "air_temperature": air,
        "specific_humidity": uniform(2e-4, 4e-3),
        "surface_temperature": air + uniform(-6, 6) * uniform(0, 1),
        "surface_pressure": uniform(9e4, 1.04e5),
        "sea_ice_fraction": np.clip(uniform(-0.5, 1.5), 0, 1),
        "land_fraction": 1.0 * (uniform(0, 1) > 0.7),
        "surface_wetness": uniform(0, 1),
        "wind_height": np.where(uniform(0, 1) > 0.3, 10.0, 2.0),
        "temperature_height": np.where(uniform(0, 1) > 0.3, 2.0, 10.0),
    }
    for array in values.values():
        array[rng.integers(SIZE, size=60)] = np.repeat([np.nan, -9999], 30)
    # Whole strips of one surface, or of gaps, let the kernel skip branches.
    for n, (ice, land) in enumerate([(0, 0), (1, 0), (0, 1), (0, np.nan)]):
        run = slice(FEW + 3 * n * STRIP, FEW + 3 * (n + 1) * STRIP)
        values["sea_ice_fraction"][run], values["land_fraction"][run] = ice, land
    return values


MIXED = _mixed_inputs()
RADIATION = {
    "net_shortwave": np.linspace(-200, 400, SIZE).clip(0),
    "downwelling_longwave": 4.5e-8 * MIXED["air_temperature"] ** 4,
}
TWO_LEVELS = {
    "wind_speed": (MIXED["wind_speed"] * 0.7, MIXED["wind_speed"]),
    "air_temperature": (MIXED["surface_temperature"], MIXED["air_temperature"]),
    "specific_humidity": (MIXED["specific_humidity"][::-1], MIXED["specific_humidity"]),
    "wind_height": (MIXED["wind_height"] / 4, MIXED["wind_height"]),
    "temperature_height": (MIXED["temperature_height"] / 4, MIXED["temperature_height"]),
    "surface_pressure": MIXED["surface_pressure"],
}
CASES = {
    "mixed": (MIXED, {}),
    "other functions": (MIXED, {"functions": "dyer1974", "gustiness": False}),
    "form drag": (MIXED, {"roughness": {"ice": "luepkes2015", "ocean": "coare35", "land": "snow"}}),
    "fixed": (MIXED, {"z0": 1e-3, "z0h": 1e-4}),
    "canopy": (MIXED, {"roughness": Canopy(height=1.5)}),
    "canopy, other functions": (MIXED, {"roughness": Canopy(height=1.5), "functions": "bh91"}),
    "two levels": (TWO_LEVELS, {}),
    "two levels, other functions": (TWO_LEVELS, {"functions": "bh91"}),
    "a formula": (MIXED, {"method": "universal"}),
    "mean of tiles": (MIXED, {"tile": "mean"}),
    "ice tile, by a formula": (MIXED, {"tile": "ice", "method": "louis1982"}),
    "cool leads": (MIXED | RADIATION, {"tile": "mean", "algorithm": "coare36"}),
    "two sides": (MIXED, {"algorithm": "ncar", "roughness": {"land": Canopy(height=1.5)}}),
    "energy balance": (
        MIXED | RADIATION,
        {"skin": sfcflux.EnergyBalance(snow_depth=0.2, ice_thickness=2)},
    ),
}
#: Some that need no solution, only the reference one, the roughness, or the search for folds.
SUBSETS = [
    *(["rib"], ["rib_uncorrected"], ["rib_nielsen"], ["flag"], ["rib_nielsen", "flag"]),
    *(["zeta"], ["rib", "shf"], ["displacement", "ce"], ["fm"], ["rib", "fh"]),
    *(["rib_uncorrected", "tau"], ["rib_uncorrected", "flag"], ["flag", "z0"]),
    *(["z0", "rib_uncorrected"], ["shf", "rib_nielsen"]),
]
every_case = pytest.mark.parametrize("case", CASES)


def each(function, inputs):
    """Apply a function to every array, at either level."""
    return {
        name: tuple(map(function, value)) if isinstance(value, tuple) else function(value)
        for name, value in inputs.items()
    }


@cache
def solver(case):
    return Solver(**CASES[case][1], outputs="all")


@cache
def whole(case):
    return solver(case)(**CASES[case][0])


def assert_equal(found, expected):
    assert found
    for name, values in found.items():
        np.testing.assert_array_equal(values, expected[name], err_msg=name, strict=True)


def check_selection(case, select):
    """Selecting points before the call must be the same as selecting them after it."""
    assert_equal(solver(case)(**each(select, CASES[case][0])), each(select, whole(case)))


def test_the_inputs_reach_every_branch():
    assert SIZE > 4 * FEW
    flags = np.concatenate([whole(case)["flag"] for case in CASES])
    assert np.bitwise_or.reduce(flags) == 8191 - 512 + 16384
    assert all(np.isfinite(whole(case)["shf"]).mean() > 0.3 for case in CASES)


@every_case
def test_any_number_of_points_from_any_start(case):
    edges = [edge + step for edge in (1, WIDEST, STRIP, FEW) for step in (-1, 0, 1)]
    for start, size in enumerate(edges):
        check_selection(case, lambda a, start=start, size=size: a[start : start + size])


@every_case
def test_any_order_of_the_points(case):
    for order in (np.random.default_rng(22).permutation(SIZE), np.argsort(whole(case)["flag"])):
        check_selection(case, lambda a, order=order: a[order])


@every_case
@pytest.mark.parametrize("size", [1, STRIP + 1])
def test_a_call_leaves_nothing_behind_for_the_next(case, size):
    """A Solver keeps the memory of a small call. Here points of all flags follow each other."""
    _, kinds = np.unique(whole(case)["flag"], return_index=True)
    for start in np.random.default_rng(23).choice(kinds, 60):
        check_selection(case, lambda a, start=start: a[start:][:size])


def test_results_of_many_megabytes():
    """They are allocated in another way, and inputs that do not lie in order are read in parts."""
    inputs = each(lambda a: np.broadcast_to(a, (32, SIZE)), MIXED)
    for name, values in Solver(outputs=["shf"])(**inputs).items():
        np.testing.assert_array_equal(values, np.tile(whole("mixed")[name], (32, 1)))


def unaligned(array):
    record = np.zeros(array.size, [("gap", "u1"), ("value", array.dtype)])
    record["value"] = array
    return record["value"]


LAYOUTS = {
    "reversed": lambda a: a[::-1],
    "strided": lambda a: a[5::3],
    "transposed": lambda a: a.reshape(SHAPE).transpose(2, 0, 1),
    "Fortran": lambda a: np.asfortranarray(a.reshape(SHAPE)),
    "window": lambda a: a.reshape(SHAPE)[1:, ::-2, 1:-1],
    "rows of one strip": lambda a: a.reshape(SHAPE)[..., :STRIP],
    "axes of one": lambda a: a.reshape(SHAPE)[None, :, 3:4, None, :1],
    "repeated": lambda a: np.broadcast_to(a[:40, None], (2, 40, STRIP)),
    "unaligned": unaligned,
}


@pytest.mark.parametrize("case", ["mixed", "two levels", "a formula"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_in_memory(case, layout):
    check_selection(case, LAYOUTS[layout])


@pytest.mark.parametrize("case", ["mixed", "canopy", "a formula"])
@pytest.mark.parametrize("seed", range(6))
def test_each_input_with_a_layout_and_a_type_of_its_own(case, seed):
    rng = np.random.default_rng(seed)

    def stored(array):
        order = rng.permutation(3)
        array = array.reshape(SHAPE).transpose(order).astype(rng.choice(["f4", "f8"]), order="C")
        cuts = slice(None), slice(None), slice(None, None, -1), slice(1)
        return array.transpose(np.argsort(order))[tuple(cuts[n] for n in rng.integers(4, size=3))]

    odd = each(stored, CASES[case][0])
    plain = each(lambda a: np.array(np.broadcast_to(a, SHAPE), float, order="C"), odd)
    assert_equal(solver(case)(**odd), solver(case)(**plain))


@every_case
def test_an_output_does_not_depend_on_which_others_are_asked_for(case):
    inputs, options = CASES[case]
    for names in SUBSETS:
        if set(names) <= set(whole(case)):
            assert_equal(Solver(**options, outputs=names)(**inputs), whole(case))


def labelled(inputs):
    def label(name):
        return lambda array: xr.DataArray(array, dims="point", attrs={"units": UNIT[name]})

    return {name: each(label(name), inputs)[name] for name in inputs}


@every_case
def test_any_chunks(case):
    inputs, options = CASES[case]
    sizes = [1, STRIP - 1, STRIP + 1, FEW, FEW + 1]
    lazy = each(lambda a: a.chunk(point=(*sizes, SIZE - sum(sizes))), labelled(inputs))
    out = xr.Dataset().sfcflux.fluxes(**lazy, **options, outputs="all").compute()
    assert_equal({name: out[name].values for name in out}, whole(case))


@pytest.mark.parametrize("case", ["mixed", "a formula"])
@pytest.mark.parametrize("place", [0, WIDEST, STRIP, SIZE - 1])
def test_one_absurd_value_warns_wherever_it_is(case, place):
    air = np.full(SIZE, 270.0)
    air[place] = -3
    site = {"surface": "sea_ice", "height": 10, "surface_pressure": 1e5, **CASES[case][1]}
    with warnings.catch_warnings(record=True, action="always") as caught:
        out = Solver(**site)(wind_speed=5, air_temperature=air, surface_temperature=269)
    assert [warning.category for warning in caught] == [sfcflux.SfcfluxWarning]
    assert np.flatnonzero(np.isnan(out["shf"])).tolist() == [place]


@every_case
def test_a_chunk_is_one_call_of_machine_code(case, monkeypatch):
    inputs, options = CASES[case]
    lazy = each(lambda a: a.chunk(point=(7, SIZE - 7)), labelled(inputs))
    out, lengths = xr.Dataset().sfcflux.fluxes(**lazy, **options, outputs="all"), []
    start = running.Run.__init__

    def counted(run, *arguments):
        start(run, *arguments)
        call = run._call
        run._call = lambda length: lengths.append(length) or call(length)

    monkeypatch.setattr(running.Run, "__init__", counted)
    out.compute()
    assert sorted(lengths) == [WIDEST, SIZE - 7]
