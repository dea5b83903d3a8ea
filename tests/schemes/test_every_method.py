"""What must hold for every entry of the registries."""

import dask
import numpy as np
import pytest
import xarray as xr
from checks import close
from reference.constants import G, K
from reference.thermodynamics import saturation
from synthetic.cases import (
    BULK,
    CURVES,
    FREE_FLOW,
    LAND,
    REFERENCE,
    SITE,
    dry,
    every_stable,
    every_unstable,
    fluxes,
    grid,
    needs,
)

import sfcflux
from sfcflux import Canopy, InputError, Nielsen, Universal
from sfcflux.schemes.choices import choices
from sfcflux.schemes.methods.registry import METHODS
from sfcflux.schemes.roughness import SCHEMES

GRID = grid()
CHUNKINGS = [{"time": 1}, {"y": 1, "time": 4}]


def check_chunking(call, ds=GRID):
    def refuse(*args, **kwargs):
        raise AssertionError("computed before it was asked for")

    whole = call(ds.sfcflux)
    for chunks in CHUNKINGS:
        with dask.config.set(scheduler=refuse):
            lazy = call(ds.chunk(chunks).sfcflux)
        assert all(variable.chunks for variable in lazy.data_vars.values())
        xr.testing.assert_identical(lazy.compute(scheduler="synchronous"), whole)
    return whole


@pytest.mark.parametrize("method", METHODS)
def test_chunks_change_no_method(method):
    out = check_chunking(lambda s: s.fluxes(**needs(method), **SITE, **LAND, outputs="all"))
    assert np.isfinite(out.shf).mean() > 0.95
    assert (out.flag.values[np.isnan(out.shf.values)] != 0).all()


# A name from Garratt's table is only a number, so one stands for all.
@pytest.mark.parametrize(
    "roughness",
    [name for name, scheme in SCHEMES.items() if "Table" not in scheme.reference]
    + ["thick_grass", Canopy(height=1)],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:The roughness of land")
def test_chunks_change_no_roughness_scheme(roughness):
    outputs = ["rib", "zeta", "shf", "lhf", "z0", "z0h", "z0q", "displacement", "flag"]
    needed = {"coare_waves": {"wave_period": 8}, "charnock": {"charnock": 0.02}}
    options = SITE | needed.get(roughness, {})
    out = check_chunking(lambda s: s.fluxes(roughness=roughness, **options, outputs=outputs))
    assert np.isfinite(out.shf).mean() > 0.95


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "universal", "through": ("wind_speed", 40)},
        {"method": "from_fluxes"},
        {"law": "power"},
        {"law": "power", "exponent": "local"},
    ],
    ids=str,
)
def test_chunks_change_no_profile(options):
    check_chunking(lambda s: s.profile([2, 80], **SITE, **LAND, **options))


@pytest.mark.parametrize("options", [{}, {"prognostic": True, "initial_height": 50}], ids=str)
def test_chunks_change_no_boundary_layer(options):
    check_chunking(lambda s: s.boundary_layer(**FREE_FLOW, **SITE, **LAND, **options))


@pytest.mark.parametrize("method", [*CURVES, Nielsen(route=2), Nielsen(approximate_psi=True)])
def test_the_neutral_limit(method):
    out = sfcflux.similarity([-1e-12, 0, 1e-12], **REFERENCE, method=method)
    close([out.fm, out.fh], 1, 1e-8)
    close(out.cd, (K / np.log(1e4)) ** 2, 1e-8)
    assert list(np.sign(out.zeta.values)) == [-1, 0, 1]


@every_stable
@pytest.mark.parametrize("method", ["iterative", "universal"])
def test_the_neutral_limit_of_every_set(method, functions):
    f, rib = sfcflux.stability_functions(functions), np.array([-1e-14, 1e-14])
    out = sfcflux.similarity(rib, **REFERENCE, method=method, functions=functions)
    close(out.ch, f.von_karman**2 / (f.prandtl * np.log(1e4) * np.log(1e5)))
    # The formula nears its neutral slope only as Ri_b^(gamma - 1), and gamma can be 1.34.
    close(out.zeta, rib * np.log(1e4) ** 2 / (f.prandtl * np.log(1e5)), 1e-4)


def test_the_neutral_limit_without_rotation_and_free_flow():
    case = dry(5, [-1e-9, 0, 1e-9], z0=1e-3, z0h=1e-4, method="zilitinkevich2007")
    out = fluxes(case, brunt_vaisala_frequency=0, coriolis_parameter=0)
    close([out.fm, out.fh], 1)
    close(out.ch, K * 0.47 / (np.log(1e4) * np.log(1e5)))


def check_down_gradient(**options):
    ds = GRID.drop_vars(["sea_ice_fraction", "land_fraction"])
    out = ds.sfcflux.fluxes(**SITE, surface="ocean", **options).where(ds.wind_speed > 0)
    warmer = ds.surface_temperature - ds.air_temperature - G * 2 / 1004.709
    moister = saturation(ds.surface_temperature, ds.surface_pressure, factor=0.98)
    turbulent = np.isfinite(out.zeta.values)
    assert turbulent.mean() > 0.6
    for flux, drive in ((out.shf, warmer), (out.lhf, moister - ds.specific_humidity), (out.tau, 1)):
        assert ((flux * drive).values[turbulent] > 0).all()
        assert (flux.values[out.zeta.values == np.inf] == 0).all()


@pytest.mark.parametrize("method", BULK)
def test_fluxes_run_down_the_gradient(method):
    check_down_gradient(**needs(method))


@every_stable
@pytest.mark.parametrize("method", ["iterative", "universal"])
def test_fluxes_run_down_the_gradient_with_every_set(method, functions):
    check_down_gradient(method=method, functions=functions)


@pytest.mark.parametrize("method", CURVES)
def test_any_richardson_number_gives_sound_coefficients(method):
    size = np.geomspace(1e-8, 1e8, 49)
    for z0, z0h in ((1e-5, 1e-4), (1e-3, 1e-3), (1, 1e-6), (3, 3)):
        out = sfcflux.similarity([*-size, *size], height=10, z0=z0, z0h=z0h, method=method)
        assert (out.zeta * out.rib >= 0).all()
        assert all(((c >= 0) & (c < np.inf)).all() for c in (out.cd, out.ch))


def check_inputs_return(**options):
    options |= {"wind_height": 10, "temperature_height": 2, "humidity_height": 3, **LAND}
    finite = np.isfinite(GRID.sfcflux.zeta(**options).values)
    out = GRID.sfcflux.profile([10, 2, 3], **options)
    assert finite.mean() > 0.6
    for name, height in (("wind_speed", 10), ("air_temperature", 2), ("specific_humidity", 3)):
        close(out[name].sel(profile_height=height).values[finite], GRID[name].values[finite], 1e-10)


@every_stable
def test_the_profile_returns_the_inputs(functions):
    check_inputs_return(functions=functions)


@every_unstable
def test_the_profile_returns_the_inputs_in_unstable_air(unstable):
    check_inputs_return(unstable=unstable)


@pytest.mark.parametrize("method", BULK)
def test_every_method_is_applied_to_the_carried_richardson_number(method):
    case = dry([3, 5, 8, 4], [1, 2, 1, -2], temperature_height=2, z0=1e-3, z0h=1e-4)
    out = fluxes(case | needs(method))
    close(out.rib, fluxes(case).rib, 0)
    # The same air, had the thermometer been at 10 m; θ stays 280 K so that Ri_b does.
    d_theta = out.rib.values * 280 * case["wind_speed"].values ** 2 / (G * 10)
    level = fluxes(dry([3, 5, 8, 4], d_theta, z0=1e-3, z0h=1e-4) | needs(method))
    close([out.zeta, out.ustar, out.tstar], [level.zeta, level.ustar, level.tstar])


@pytest.mark.parametrize("method", ["louis1979", "louis1982"])
def test_louis_takes_no_gust(method):
    case = dry(1, -3, z0=1e-3, z0h=1e-3, method=method)
    close(fluxes(case, gustiness=True).shf, fluxes(case).shf, 0)


def test_compare_equals_the_single_calls_and_feeds_the_statistics():
    schemes = ["iterative:gryanik2020", "universal:BH91", "louis1982"]
    options = {"height": 10, "gustiness": False, "z0": 1e-3, "z0h": 1e-4}
    out = GRID.chunk(time=2).sfcflux.compare(schemes, **options)
    assert out.zeta.chunks
    assert out.zeta.dims[0] == "scheme"
    histogram = out.sfcflux.histogram("zeta", bins=[0, 1]).compute()
    classes = out.sfcflux.stability_frequency(classes="obukhov").compute()
    assert classes.sizes == {"scheme": 3, "stability": 7}
    close(classes.sum("stability"), 1, 1e-12)
    for scheme in schemes:
        method, _, functions = scheme.partition(":")
        zeta = GRID.sfcflux.zeta(method=method, functions=functions or None, **options)
        close(out.zeta.sel(scheme=scheme), zeta)
        z = zeta.values[~np.isnan(zeta.values)]
        close(
            histogram.sel(scheme=scheme),
            [np.mean(z < 0), np.mean((z >= 0) & (z < 1)), np.mean(z >= 1)],
        )
        close(classes.sel(scheme=scheme)[-1], np.mean(z > 10 / 50))


def test_compare_gives_the_exact_solver_the_one_level_state():
    case = dry([2, 5], [2, 2], temperature_height=2, z0=1e-3, z0h=1e-4)
    out = xr.Dataset().sfcflux.compare({"tails": {"functions": "bh91"}}, **case).isel(scheme=0)
    close(out.zeta, sfcflux.similarity(out.rib.values, **REFERENCE, functions="bh91").zeta)


def test_the_catalogue_gives_each_entry_a_range_and_a_reference():
    entries = [entry for group in choices().values() for entry in group]
    assert {*METHODS, *SCHEMES} < {name for name, *_ in entries}
    assert all(all(entry) for entry in entries)


CASE = dry(5, 1, z0=1e-3)
SURFACE = xr.Dataset().sfcflux


@pytest.mark.parametrize("method", [name for name, record in METHODS.items() if record.stable])
def test_functions_with_a_method_that_has_its_own(method):
    with pytest.raises(InputError, match=f"{method}.*method='iterative'"):
        fluxes(CASE | needs(method), functions="grachev2007")


@pytest.mark.parametrize("method", ["louis1979", "louis1982"])
def test_a_profile_needs_psi(method):
    with pytest.raises(InputError, match=r"no psi.*method='iterative'"):
        SURFACE.profile([2], **CASE, **needs(method))


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: fluxes(CASE, method="zilitinkevich2007"), "brunt_vaisala_frequency="),
        (lambda: fluxes(CASE, method="li2010", unstable="g00"), "Leave unstable= out"),
        (lambda: fluxes(CASE, method="nielson2017"), "nielsen2017"),
        (lambda: fluxes(CASE, functions="grachev2000"), "unstable='grachev2000'"),
        (lambda: fluxes(CASE, functions="grachev2008"), "grachev2007"),
        (lambda: fluxes(CASE, method="from_fluxes"), "friction_velocity"),
        (lambda: sfcflux.similarity(0.1, **REFERENCE, method="from_fluxes"), "fluxes()"),
        (lambda: sfcflux.similarity([1, 2], height=10, z0=[1, 2, 3]), "one shape"),
        (lambda: sfcflux.similarity(0.1, height=10, z0=0), "z0"),
        (lambda: SURFACE.compare(["louis1982:bd"], **CASE), "its own functions"),
        (lambda: Universal(gamma=1), "above 1"),
        (lambda: Universal(zeta_a=-1), "above 0"),
        (lambda: Nielsen(route=3), "1 or 2"),
        (lambda: Nielsen(modified="no"), "True or False"),
    ],
)
def test_a_meaningless_choice_says_what_would_work(call, advice):
    with pytest.raises(InputError, match=advice):
        call()
