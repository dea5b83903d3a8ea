"""Inputs in their rarer forms, and the one rule of phase, against the independent reference."""

import numpy as np
import pytest
import xarray as xr
from checks import assert_matches, assert_same, close
from reference.constants import CP, DELTA, RD, SET_ASIDE, G, K
from reference.roughness import fixed, sea
from reference.thermodynamics import humidity, over_ice, over_water, vaporisation
from synthetic.columns import TS, P, Q, T, U, by_hand, run, table

import sfcflux
from sfcflux import InputError, SfcfluxWarning

SUBLIMATION = 2.8345e6
DENSITY = P / (RD * T * (1 + DELTA * Q))
SNOW = {"surface": "snow", "z0": 1e-3, "z0h": 1e-3}
KNOWN = {"method": "from_fluxes", **SNOW}


def field(values, units, **attrs):
    return xr.DataArray(np.broadcast_to(values, 5), dims="point", attrs={"units": units, **attrs})


@pytest.mark.parametrize("surface", ["land", "snow", "sea_ice"])
@pytest.mark.parametrize("skin", [265.0, 273.15, 273.17, 280.0])
def test_saturation_and_latent_heat_change_phase_together(surface, skin):
    frozen, t = skin < 273.16, T + (skin - 265)
    ds = table(surface_temperature=skin, air_temperature=t, surface_wetness=1)
    expected = by_hand(
        qs=humidity((over_ice if frozen else over_water)(skin), P),
        heat=SUBLIMATION if frozen else vaporisation(skin),
        roughness=fixed(),
        t=t,
        ts=np.full(5, skin),
    )
    assert_matches(run(ds, **SNOW | {"surface": surface}), expected)


def test_relative_humidity_over_ice_is_over_water_above_freezing():
    t = np.array([240.0, 260, 273, 274, 290])
    vapor = 0.9 * np.where(t < 273.16, over_ice(t), over_water(t))
    ds = table(air_temperature=t, surface_temperature=t - 1, specific_humidity=humidity(vapor, P))
    assert_same(run(ds, **SNOW, relative_humidity_over_ice=0.9), run(ds, **SNOW))


@pytest.mark.parametrize(
    ("words", "keyword"),
    [
        ("relative humidity with respect to ice", "relative_humidity_over_ice"),
        (
            "With respect to liquid water for T>0 C, with respect to ice below",
            "relative_humidity_over_ice",
        ),
        ("RH w.r.t. water", "relative_humidity"),
    ],
)
def test_a_description_settles_the_phase(words, keyword):
    ds = table(specific_humidity=None)
    ds["rh"] = field(90, "%", standard_name="relative_humidity", comment=words)
    assert_same(run(ds, **SNOW), run(ds.drop_vars("rh"), **SNOW, **{keyword: 0.9}))
    other = ({"relative_humidity", "relative_humidity_over_ice"} - {keyword}).pop()
    with pytest.warns(SfcfluxWarning, match=f"Pass {keyword}='rh'"):
        run(ds, **SNOW, **{other: "rh"})


def test_a_guessed_phase_warns_only_where_it_matters():
    ds = table(specific_humidity=None).assign(rh=field(90, "%", standard_name="relative_humidity"))
    with pytest.warns(SfcfluxWarning, match="relative to water.*relative_humidity_over_ice='rh'"):
        guessed = run(ds, **SNOW)
    assert_same(guessed, run(ds, **SNOW, relative_humidity="rh"))
    for form in (ds, ds.chunk()):
        assert run(form, **SNOW, air_temperature=275.0).lhf.notnull().all()
    with pytest.warns(SfcfluxWarning, match="relative to water"):
        run(ds.chunk(), **SNOW).compute()


def test_cmips_humidity_is_over_ice():
    names = {
        "sfcWind": (6, "m s-1"),
        "tas": (248.15, "K"),
        "ts": (248.1695, "K"),
        "ps": (1e5, "Pa"),
    }
    ds = xr.Dataset({name: field(*entry) for name, entry in (names | {"hurs": (100, "%")}).items()})
    with pytest.warns(SfcfluxWarning, match="relative to ice"):
        assert abs(ds.sfcflux.fluxes(surface="sea_ice").lhf).max() < 0.05  # saturated and neutral


def test_a_direction_gives_the_stress_its_components():
    directions = field([270, 360, np.degrees(np.arctan2(3, 4)), np.nan, 999], "degree")
    out = run(table(), **SNOW, wind_direction=directions)
    close(out.taux / out.tau, [1, 0, -0.6, np.nan, np.nan], atol=1e-14)
    close(out.tauy / out.tau, [0, -1, -0.8, np.nan, np.nan], atol=1e-14)
    assert_same(run(table(), **SNOW), out, rtol=0)
    calm = run(table(wind_speed=0), **SNOW, wind_direction=directions)
    assert (calm.taux == 0).all()


def test_a_current_is_subtracted_from_a_speed_with_its_direction():
    flowing = {"surface": "ocean", "eastward_current": 1.0, "northward_current": 0.0}
    out = run(table(), **flowing, wind_direction=field([270, 270, 90, 90, np.nan], "degree"))
    relative = run(table(wind_speed=U + np.array([-1, -1, 1, 1, np.nan])), surface="ocean")
    assert_same(relative, out)
    solver = sfcflux.Solver(
        **flowing, wind_direction=90, height=10, surface_pressure=1e5, outputs="taux"
    )
    assert solver(wind_speed=5, air_temperature=280, surface_temperature=281)["taux"] < 0


@pytest.mark.parametrize(
    "forms",
    [
        {"stress": field(DENSITY * 0.09, "Pa")},
        {"stress": field(0.09, "m2 s-2")},
        {"sensible_heat_flux": field(-20 / (DENSITY * CP), "K m s-1")},
        {"sensible_heat_flux": field(-20 / (DENSITY * CP), "degC m/s")},
        {"latent_heat_flux": field(5 / SUBLIMATION, "kg m-2 s-1")},
        {"latent_heat_flux": field(5 / (SUBLIMATION * DENSITY), "kg kg-1 m s-1")},
        {"latent_heat_flux": field(5e3 / (SUBLIMATION * DENSITY), "g/kg m/s")},
    ],
    ids=lambda forms: "".join(f"{name} {value.units}" for name, value in forms.items()),
)
def test_known_fluxes_in_other_forms(forms):
    known = {"sensible_heat_flux": -20.0, "latent_heat_flux": 5.0}
    known |= {} if "stress" in forms else {"friction_velocity": 0.3}
    out = run(table(), **KNOWN, **known | forms)
    close([out.ustar, out.shf, out.lhf], np.outer([0.3, -20, 5], np.ones(5)), 1e-12)
    close(out.evaporation, 5 / SUBLIMATION, 1e-12)


def test_a_depth_of_water_is_no_kinematic_flux():
    known = {"friction_velocity": 0.3, "sensible_heat_flux": 0.0}
    with pytest.raises(InputError, match="mm/day"):
        run(table(), **KNOWN, **known, latent_heat_flux=field(1, "mm/day"))


@pytest.mark.parametrize("surface", ["snow", "ocean"])
def test_a_known_obukhov_length_leads_back_to_the_fluxes(surface):
    if surface == "snow":
        site, there = SNOW, by_hand(qs=humidity(over_ice(TS), P), roughness=fixed(), gust=(0, 1000))
    else:
        qs, site = humidity(0.98 * over_water(TS), P), {"surface": "ocean"}
        there = by_hand(qs=qs, roughness=sea, heat=vaporisation(TS), gust=(0, 1000))
    known = {"obukhov_length": field(there.obukhov_length, "m"), "method": "from_fluxes"}
    back = run(table(), **known, **site, latent_heat_flux=field(there.evaporation, "kg m-2 s-1"))
    for name in ("ustar", "zeta", "tau", "cd", "ch", "buoyancy_flux"):
        close(back[name], getattr(there, name), 2e-6)
    # The buoyancy of vapour goes by the air's θ here, as the surface's is not known.
    theta = T + 2 * G / CP
    vapor = DELTA * (TS - theta) * CP * there.evaporation / (1 + DELTA * Q)
    close(back.shf, there.shf + vapor, 2e-6)


def test_an_obukhov_length_needs_no_temperature():
    lengths = field([30, 1000, np.inf, 0, np.nan], "m", standard_name="atmosphere_obukhov_length")
    ds = xr.Dataset({"L": lengths, "wind_speed": field(5, "m/s")})
    site = {"method": "from_fluxes", "height": 10, "z0": 0.03, "surface": "land", "functions": "bd"}
    out = ds.sfcflux.fluxes(**site)
    integral = np.log(10 / 0.03) + 5 * (10 - 0.03) / np.array([30, 1000, np.inf])
    close(out.ustar[:3], K * 5 / integral)
    assert list(out.flag.values & 3) == [0, 0, 0, 2, 1]
    assert list(out) == ["rib", "zeta", "obukhov_length", "ustar", "cd", "ch", "flag"]
    assert "air_temperature" not in ds.sfcflux.profile(50, **site)
    assert not ds.sfcflux.inputs(**site).problems
    with pytest.raises(InputError, match="'shf' needs the air's temperature"):
        ds.sfcflux.fluxes(**site, outputs="shf")


def test_known_fluxes_go_before_a_length_beside_them_unless_it_is_named():
    ds = table(friction_velocity=0.3, sensible_heat_flux=0.0).assign(obukhov_length=field(50, "m"))
    close(run(ds, **KNOWN).zeta, 0)
    close(run(ds, **KNOWN, obukhov_length="obukhov_length").zeta, 0.2)
    with pytest.raises(InputError, match="is for method='from_fluxes'"):
        run(ds, **SNOW, obukhov_length=50.0, method="iterative")


def test_a_z0_of_zero_at_sea_gives_way_to_the_seas_own():
    masks = {"land_fraction": [0, 0, 0, 1, 1], "sea_ice_fraction": 0, "surface_temperature": 272}
    out = run(table(z0=[0, 0, 0, 0.1, 0.1], **masks))
    close(out.shf, run(table(**masks), roughness={"land": 0.1}).shf)
    assert list(out.flag & SET_ASIDE > 0) == [True, True, True, False, False]
