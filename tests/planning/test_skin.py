"""The cool skin, the warm layer and the energy balance."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from checks import assert_same, close
from reference.constants import MISSING, SEVERAL
from scipy.optimize import brentq

from sfcflux import EnergyBalance, InputError, SfcfluxWarning, Solver

SIGMA = 5.67e-8
SITE = {"wind_height": 10, "temperature_height": 2, "surface_pressure": 101325}
UNITS = {"wind": "m s-1", "temperature": "K", "humidity": "1", "wave": "W m-2", "fraction": "1"}


def dataset(dims="point", coords=None, **values):
    def units(name):
        return {"units": next(units for word, units in UNITS.items() if word in name)}

    arrays = np.broadcast_arrays(*values.values())
    fields = zip(values, arrays, strict=True)
    return xr.Dataset({n: (dims, np.array(v, float), units(n)) for n, v in fields}, coords)


@pytest.fixture(scope="module")
def sea():
    rng = np.random.default_rng(61)
    water = rng.uniform(273, 302, 60)
    return dataset(
        wind_speed=10 ** rng.uniform(0, 1.3, 60),
        air_temperature=water + rng.uniform(-4, 1, 60),
        relative_humidity=rng.uniform(0.6, 0.9, 60),
        sea_surface_temperature=water,
        downwelling_shortwave=rng.uniform(-500, 700, 60).clip(0),
        downwelling_longwave=0.8 * SIGMA * water**4,
    )


def depression(point):
    """Return Saunders' dT for one point's fluxes, with the constants of Fairall et al. (1996)."""
    water, sunlight = float(point.sea_surface_temperature), 0.945 * point.downwelling_shortwave
    longwave = 0.97 * (point.downwelling_longwave - SIGMA * point.skin_temperature**4)
    alpha, u = 2.1e-5 * (water - 269.95) ** 0.79, point.ustar * np.sqrt(point.air_density / 1022)

    def loss(d):
        absorbed = 0.065 + 11 * d - 6.6e-5 / d * (1 - np.exp(-d / 8e-4))
        return float(point.shf + point.lhf - longwave - absorbed * sunlight)

    def excess(d):
        sinking = max(alpha * loss(d) + 0.026 * 4000 * float(point.evaporation), 0)
        convection = 16 * 9.80665 * 1022 * 4000 * 1e-18 * sinking / (0.36 * u**4)
        return float(6e-6 / u * (1 + convection**0.75) ** (-1 / 3) - d)

    thickness = brentq(excess, 1e-5, 0.01)
    return loss(thickness) * thickness / 0.6


@pytest.mark.parametrize("method", ["iterative", "louis1982"])
def test_the_cool_skin_is_that_of_its_own_fluxes(sea, method):
    out = sea.sfcflux.fluxes(skin="cool", method=method, outputs="all", **SITE)
    both = xr.merge([sea, out])
    close(out.cool_skin, [depression(both.isel(point=i)) for i in range(60)], rel=0, atol=3e-4)
    close(out.skin_temperature + out.cool_skin, sea.sea_surface_temperature, rel=1e-12)
    assert out.cool_skin.mean() > 0.15
    skin = {"surface_temperature": out.skin_temperature, "surface": "ocean"}
    assert_same(sea.sfcflux.fluxes(method=method, **skin, **SITE), out, rtol=5e-6)


def test_net_radiation_serves_as_well(sea):
    out = sea.sfcflux.fluxes(skin="cool", outputs="all", **SITE)
    net = sea.drop_vars(["downwelling_shortwave", "downwelling_longwave"])
    longwave = 0.97 * (sea.downwelling_longwave - SIGMA * out.skin_temperature**4)
    net["sw"] = 0.945 * sea.downwelling_shortwave
    net.sw.attrs = {"units": "W m-2", "standard_name": "surface_net_downward_shortwave_flux"}
    for sign, attrs in (
        (-1, {"standard_name": "surface_net_upward_longwave_flux"}),
        (-1, {"positive": "up"}),
        (1, {"positive": "down"}),
    ):
        net["net_longwave"] = ("point", sign * longwave.values, {"units": "W m-2"} | attrs)
        found = net.sfcflux.fluxes(skin="cool", outputs=["cool_skin"], **SITE).cool_skin
        close(found, out.cool_skin, rel=0, atol=3e-4)


def test_a_gap_in_the_radiation_is_flagged(sea):
    dark = sea.assign(downwelling_longwave=sea.downwelling_longwave.where(sea.point > 0))
    out = dark.sfcflux.fluxes(skin="cool", **SITE)
    assert list(out.flag[:2] & MISSING) == [MISSING, 0]


def test_leads_get_a_cool_skin_but_a_measured_skin_never_does(sea):
    cells = sea.isel(point=[0, 1]).assign(
        dataset(sea_ice_fraction=[0.1, 0], surface_temperature=280, land_fraction=0)
    )
    out = cells.sfcflux.fluxes(skin="cool", tile=["cell", "water"], outputs="all", **SITE)
    alone = sea.isel(point=0).sfcflux.fluxes(skin="cool", outputs="all", **SITE)
    close(out.cool_skin, [[0, 0], [alone.cool_skin, 0]])


def days(hours=1.0, lon=(0.0, 180.0), count=3):
    """Return synthetic clear days in a light wind, with the sun at its local time."""
    time = pd.date_range("2020-06-01", periods=int(24 * count / hours), freq=f"{hours * 60:g}min")
    local = (time.hour + time.minute / 60).values[:, None] + np.array(lon) / 15
    return dataset(
        ("time", "lon"),
        {"time": time, "lon": list(lon)},
        wind_speed=2.0,
        air_temperature=299.0,
        relative_humidity=0.8,
        sea_surface_temperature=300.0,
        downwelling_shortwave=np.maximum(-950 * np.cos(np.pi * local / 12), 0),
        downwelling_longwave=400.0,
    )


DIURNAL = SITE | {"skin": "diurnal", "sea_temperature_depth": 20, "outputs": "all"}


@pytest.mark.parametrize("algorithm", [None, "ifs"])
def test_a_warm_layer_follows_the_local_sun_for_any_chunks(algorithm):
    ds = days()
    out = ds.sfcflux.fluxes(algorithm=algorithm, **DIURNAL)
    warm = out.warm_layer.values
    assert 0.8 < warm.max() < 3.5
    assert 12 <= np.argmax(warm[24:48, 0]) <= 16
    assert warm[29, 0] < 0.2 * warm.max()
    close(warm[36:60, 1], warm[48:72, 0], rel=0, atol=0.02)
    close(out.skin_temperature, 300 + out.warm_layer - out.cool_skin, rel=1e-12)

    def refuse(*args, **kwargs):
        raise AssertionError("computed before it was asked for")

    for chunks in ({"time": 1}, {"time": 17, "lon": 1}):
        with dask.config.set(scheduler=refuse):
            lazy = ds.transpose().chunk(chunks).sfcflux.fluxes(algorithm=algorithm, **DIURNAL)
        assert lazy.shf.dims == ("lon", "time")
        xr.testing.assert_equal(lazy.compute().transpose(), out)


def test_a_sensor_inside_the_layer_has_measured_a_part_of_it():
    deep, shallow, top = (
        days().sfcflux.fluxes(**DIURNAL | {"sea_temperature_depth": depth}).warm_layer
        for depth in (20, 0.5, 0)
    )
    assert (top == 0).all()
    assert 0.1 * deep.max() < shallow.max() < 0.8 * deep.max()
    stated, options = days(), DIURNAL | {"sea_temperature_depth": None}
    with pytest.warns(SfcfluxWarning, match="below the warm layer"):
        xr.testing.assert_equal(stated.sfcflux.fluxes(**options).warm_layer, deep)
    stated.sea_surface_temperature.attrs["sensor_depth"] = "0.5 m"
    xr.testing.assert_equal(stated.sfcflux.fluxes(**options).warm_layer, shallow)


def test_a_short_gap_is_bridged_and_a_long_one_ends_the_day():
    ds = days(lon=[0.0])
    whole = ds.sfcflux.fluxes(**DIURNAL).warm_layer.values.ravel()
    ds.wind_speed[[10, *range(33, 38)]] = np.nan
    gappy = ds.sfcflux.fluxes(**DIURNAL).warm_layer.values.ravel()
    dropped = ds.dropna("time").sfcflux.fluxes(**DIURNAL).warm_layer.values.ravel()
    np.testing.assert_array_equal(gappy[np.isfinite(gappy)], dropped)
    close(gappy[14], whole[14], rel=0.1)
    assert (gappy[38:48] == 0).all()
    close(gappy[49:], whole[49:])


@pytest.mark.parametrize(
    ("hours", "missed"),
    [
        (range(72), []),
        (range(5, 72), []),
        (range(9, 72), range(9, 24)),
        ([*range(33), *range(38, 72)], range(38, 48)),
    ],
)
def test_a_day_whose_start_was_missed_has_no_warm_layer_and_a_flag(hours, missed):
    ds = days(lon=[0.0]).isel(time=[*hours], lon=0)
    out, cool = (ds.sfcflux.fluxes(**DIURNAL), ds.sfcflux.fluxes(**SITE, skin="cool"))
    unknown = np.isin([*hours], [*missed])
    np.testing.assert_array_equal(out.flag & 16384 != 0, unknown)
    close(out.shf[unknown], cool.shf[unknown])
    assert not (ds.sfcflux.fluxes(algorithm="ifs", **DIURNAL).flag & 16384).any()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda ds: ds.drop_vars("downwelling_shortwave"), {}, "downwelling_shortwave="),
        (lambda ds: ds.drop_vars("downwelling_longwave"), {"skin": "cool"}, "net_longwave="),
        (lambda ds: ds.isel(time=slice(None, None, 24)), {}, "24 h apart.*skin='cool'"),
        (lambda ds: ds.isel(time=0), {}, "skin='cool'"),
        (lambda ds: ds.drop_vars("lon"), {}, "longitude="),
        (
            lambda ds: ds.rename(sea_surface_temperature="surface_temperature"),
            {"skin": "cool", "surface": "ocean"},
            "is a skin temperature.*sea_surface_temperature=",
        ),
        (
            lambda ds: ds.rename(sea_surface_temperature="sea_surface_skin_temperature"),
            {"skin": "cool"},
            "is a skin temperature",
        ),
        (lambda ds: ds, {"skin": True}, "EnergyBalance"),
        (lambda ds: ds, {"skin": False, "outputs": ["cool_skin"]}, "skin='cool'"),
        (lambda ds: ds, {"outputs": ["rain_heat_flux"]}, "rain_rate="),
        (lambda ds: ds, {"skin": EnergyBalance(), "surface": "ocean"}, "surface='sea_ice'"),
    ],
)
def test_what_a_skin_scheme_needs(change, options, message):
    with pytest.raises(InputError, match=message):
        change(days()).sfcflux.fluxes(**DIURNAL | options)


def test_rain_at_the_wet_bulb_temperature_cools_the_sea(sea):
    # Rain that falls through saturated air has the air's temperature.
    wet = sea.assign(relative_humidity=xr.ones_like(sea.relative_humidity))
    wet["rain_rate"] = xr.full_like(wet.wind_speed, 36.0).assign_attrs(units="mm/h")
    out = wet.sfcflux.fluxes(surface="lake", skin=False, outputs=["rain_heat_flux"], **SITE)
    close(out.rain_heat_flux, 40 * (sea.sea_surface_temperature - sea.air_temperature), rel=0.2)


SLAB = EnergyBalance(snow_depth=0.2, ice_thickness=2)
ICE = SITE | {"surface": "sea_ice", "z0": 1e-3, "z0h": 1e-3, "outputs": "all"}


def test_two_worked_balances():
    out = Solver(skin=SLAB, **ICE)(
        wind_speed=[4, 5],
        air_temperature=[248.15, 275.15],
        specific_humidity=[3.5e-4, 4e-3],
        net_shortwave=[0, 120],
        downwelling_longwave=[170, 310],
    )
    expected = {
        "skin_temperature": [241.2283, 273.15],
        "shf": [-3.2239, -22.6333],
        "lhf": [-0.2092, -7.6717],
        "conductive_flux": [18.2347, -1.0897],
        "melt_flux": [0, 143.6629],
    }
    for name, values in expected.items():
        close(out[name], values, rel=0, atol=1e-4)


@pytest.fixture(scope="module")
def winter():
    rng = np.random.default_rng(62)
    air = rng.uniform(238, 276, 400)
    return {
        "wind_speed": rng.uniform(0, 8, 400),
        "air_temperature": air,
        "relative_humidity_over_ice": rng.uniform(0.7, 1, 400),
        "net_shortwave": rng.uniform(-300, 100, 400).clip(0),
        "downwelling_longwave": SIGMA * air**4 * rng.uniform(0.65, 1, 400),
    }


def imbalance(inputs, skin, fluxes):
    longwave = 0.985 * (inputs["downwelling_longwave"] - SIGMA * skin**4)
    conducted = (271.35 - skin) / (0.2 / 0.3 + 2 / 2.03)
    return inputs["net_shortwave"] + longwave + conducted - fluxes["shf"] - fluxes["lhf"]


@pytest.mark.parametrize(
    "options", [{}, {"functions": "dyer1974"}, {"method": "louis1982"}], ids=str
)
def test_the_balance_closes_at_its_warmest_root_and_flags_the_others(winter, options):
    out = Solver(skin=SLAB, **ICE, **options)(**winter)
    close(imbalance(winter, out["skin_temperature"], out), out["melt_flux"], rel=0, atol=1e-3)
    assert (out["melt_flux"] > 0).any()
    assert (out["skin_temperature"][out["melt_flux"] > 0] == 273.15).all()

    skins = np.arange(273.15, 215, -0.05)[:, None]
    air = {name: values for name, values in winter.items() if "wave" not in name}
    scan = Solver(**ICE | {"outputs": ["shf", "lhf"]}, **options)(**air, surface_temperature=skins)
    gains = imbalance(winter, skins, scan) > 0
    assert (out["skin_temperature"] >= skins[gains.argmax(0), 0] - 1e-4).all()
    # A root counts where the scan leaves it more room than the search's step of 0.1 K.
    losing_again = (np.maximum.accumulate(gains) & ~gains).sum(0)
    flagged = out["flag"] & SEVERAL > 0
    assert flagged[losing_again > 3].all()
    assert not flagged[losing_again == 0].any()
    assert flagged.any() == ("method" not in options)


def test_the_parameters_of_a_balance_may_be_fields(winter):
    ds = dataset(**winter).rename(net_shortwave="downwelling_shortwave").isel(point=slice(20))
    ds["hs"] = ("point", np.linspace(5, 40, 20), {"units": "cm"})
    skin = EnergyBalance(snow_depth="hs", ice_thickness=1.5, albedo=0.8, emissivity=0.97)
    out = ds.chunk(point=7).sfcflux.fluxes(skin=skin, **ICE).compute()
    close(out.conductive_flux, (271.35 - out.skin_temperature) / (ds.hs / 30 + 1.5 / 2.03))
    radiation = 0.2 * ds.downwelling_shortwave
    radiation += 0.97 * (ds.downwelling_longwave - SIGMA * out.skin_temperature**4)
    close(radiation + out.conductive_flux - out.shf - out.lhf, out.melt_flux, rel=0, atol=1e-3)
    given = ds.sfcflux.fluxes(skin=EnergyBalance(conductive_flux=-5), **ICE)
    close(given.conductive_flux, -5)
    with pytest.warns(SfcfluxWarning, match="a guess"):
        ds.sfcflux.fluxes(skin=EnergyBalance(), **ICE)
    with pytest.raises(InputError, match="Leave one out"):
        EnergyBalance(ice_thickness=2, conductive_flux=0)


def test_in_a_cell_with_leads_the_balance_is_that_of_the_ice(winter):
    ds = dataset(**winter, land_fraction=0, sea_ice_fraction=0.8).isel(point=slice(20))
    ds = ds.rename(net_shortwave="downwelling_shortwave")
    options = ICE | {"skin": SLAB, "surface": None}
    tiles = ds.sfcflux.fluxes(tile=["ice", "water", "mean", "cell"], **options)
    ice, water, mean, cell = (tiles.isel(tile=n) for n in range(4))
    alone = ds.sfcflux.fluxes(skin=SLAB, **ICE)
    close(ice.skin_temperature, alone.skin_temperature)
    close(mean.shf, 0.8 * alone.shf + 0.2 * water.shf)
    close(mean.melt_flux, 0.8 * alone.melt_flux)
    close(cell.skin_temperature, 0.8 * alone.skin_temperature + 0.2 * 271.45)


FLOES = {"wind_speed": 6, "air_temperature": 250, "height": 10, "surface_pressure": 1e5}


def test_a_balance_solves_the_ice_and_the_leads_apart():
    given = FLOES | {"sea_ice_fraction": 0.7, "net_shortwave": 0, "downwelling_longwave": 180}
    ice, water, default = (
        Solver(skin=SLAB, tile=tile)(**given, sea_surface_temperature=271.5)["shf"]
        for tile in ("ice", "water", None)
    )
    close(default, 0.7 * ice + 0.3 * water)


def test_where_all_is_ice_its_own_temperature_is_the_skin():
    solver = Solver(surface="sea_ice", **FLOES)
    found = solver(surface_temperature=260, ice_temperature=248)
    assert found["shf"] == solver(surface_temperature=248)["shf"] < 0


@pytest.mark.parametrize("skin", [None, "cool", False])
def test_observed_has_the_skin_of_fluxes(sea, skin):
    made = sea.sfcflux.fluxes(skin=skin, outputs="all", **SITE)
    known = {"friction_velocity": "ustar", "sensible_heat_flux": "shf", "latent_heat_flux": "lhf"}
    known = {keyword: made[name] for keyword, name in known.items()}
    found = sea.sfcflux.observed(skin=skin, masked=True, **known, **SITE)
    kept = found.ch.notnull()
    assert kept.any()
    # The skin of fluxes() is good to 1e-4 K, and the differences that pass are over 0.5 K.
    close(found.ch[kept], made.ch[kept], rel=2e-4)
