"""Roughness schemes, and the canopy."""

import re

import numpy as np
import pytest
from checks import close
from reference.bracketing import root
from reference.constants import CP, IMPLAUSIBLE, NU, OUTSIDE, G, K
from reference.functions import DYER
from reference.roughness import coare_in_wind
from synthetic.cases import dry, field, fluxes, known

from sfcflux import Canopy, Gustiness, InputError, SfcfluxWarning
from sfcflux.schemes.roughness import SCHEMES


def neutral(ustar, z0, **options):
    """Return the results of the neutral wind at 10 m that has this u* over this z0."""
    return fluxes(dry(ustar / K * np.log(10 / z0), 0, **options))


@pytest.mark.parametrize(
    ("surface", "roughness", "expected"),
    [
        ("ocean", None, {"z0": 1.70694e-4, "z0h": 2e-5, "z0q": 3.1e-5}),
        ("lake", "smooth", {"z0": 0.11 * NU / 0.3}),
        ("sea_ice", "andreas2010", {"z0": 2.361853e-4}),
        ("snow", None, {"z0": 1e-3, "z0h": 4.890351e-5, "z0q": 6.372304e-5}),
        ("land", "land", {"z0": 0.1, "z0h": 0.01671516, "z0q": 0.01671516}),
    ],
)
def test_roughness_at_a_known_friction_velocity(surface, roughness, expected):
    site = {"surface": surface, "roughness": roughness}
    for out in (neutral(0.3, expected["z0"], **site), fluxes(known(0.3, **site))):
        close([out.ustar, *(out[name] for name in expected)], [0.3, *expected.values()])


@pytest.mark.parametrize("wind", [0.5, 2, 8, 18.9, 25])
def test_coare_roughness(wind):
    # The tabulated pair has u* and U10N that disagree, so it can check only the formula here.
    close(coare_in_wind(0.3, 8), [8.442603e-5, 3.977621e-5])
    ustar = root(
        lambda u: u / K * np.log(10 / coare_in_wind(u, wind)[0]) - wind, wind / 50, wind / 15
    )
    out = fluxes(dry(wind, 0, surface="ocean", roughness="coare35"))
    close(
        [out.ustar, out.z0, out.z0h], [ustar, *coare_in_wind(ustar, wind)], 3e-6
    )  # z0 goes as u*^2


@pytest.mark.parametrize(
    ("reynolds", "heat", "moisture"), [(0.1, 1.25, 1.61), (1, 0.149, 0.351), (np.e, -0.431, -0.296)]
)
def test_andreas_scalars_in_each_regime(reynolds, heat, moisture):
    out = fluxes(known(reynolds * NU / 1e-3, surface="snow"))
    close([out.z0h, out.z0q], 1e-3 * np.exp([heat, moisture]))


def over_ice(fraction, **options):
    case = dry(8, np.zeros(len(fraction)), theta=271, surface=None)
    return fluxes(case, sea_ice_fraction=field(fraction, "1"), **options)


def test_ifs_ice():
    close(over_ice([0.15, 0.5, 1], surface="sea_ice").z0, [1.544441e-3, 6.515e-3, 1e-3])


A = np.array([0, 0.2, 0.5, 0.9, 1])


def full_form_drag(a):
    freeboard, closed = 0.534 * a + 0.286 * (1 - a), 1 / (1 - 8 / 300)
    shelter = (np.log(freeboard / 3.27e-4) / np.log(10 / 3.27e-4)) ** 2 * (1 - a) ** 0.1
    return 0.15 * shelter * freeboard / (8 * closed / (closed - a)) * a


@pytest.mark.parametrize(
    ("roughness", "drag"),
    [
        ("luepkes2012", [1.5e-3, 2.1072e-3, 2.4675e-3, 1.9203e-3, 1.6e-3]),
        ("luepkes2012_full", 1.5e-3 * (1 - A) + 1.6e-3 * A + full_form_drag(A)),
        ("andreas2010_marginal", 1e-3 * (1.5 + 2.233 * A - 2.333 * A**2)),
    ],
)
def test_drag_of_the_marginal_ice_zone(roughness, drag):
    close(over_ice(A, roughness=roughness).cdn, drag)


@pytest.mark.parametrize(
    "roughness", ["luepkes2012", "luepkes2012_full", "luepkes2015", "andreas2010_marginal"]
)
def test_the_form_drag_of_a_cell_acts_on_its_ice_alone(roughness):
    share, water = A[1:-1], (K / np.log(10 / 2e-4)) ** 2
    schemes = {"ice": roughness, "ocean": 2e-4}
    cell, ice, leads = (
        over_ice(share, roughness=schemes, tile=tile, ice_temperature=265.0).cdn
        for tile in ("cell", "ice", "water")
    )
    close(leads, water)
    close(ice, (cell - (1 - share) * water) / share)


def test_form_drag_of_2015_in_momentum_and_heat():
    out = over_ice([0.5], roughness={"ice": "luepkes2015", "ocean": 2e-4}, functions="bd")
    water, ice = (K / np.log(10 / z0) for z0 in (2e-4, 0.69e-3))
    close(out.cdn, (water**2 + ice**2) / 2 + 6.555474e-4)
    water_heat, ice_heat = (K / np.log(10 / z) for z in (0.4 * NU / out.ustar, 0.2 * 0.69e-3))
    close(out.chn, (water * water_heat + ice * ice_heat) / 2 + 5.943212e-4)


@pytest.mark.parametrize("number", [np.uint8, np.float16])
def test_an_option_may_be_any_numpy_number(number):
    def heat_flux(kind):
        gust = Gustiness(mixed_layer_height=kind(200), stable_gust=kind(16))
        return fluxes(dry(5, 1, height=40), roughness=Canopy(height=kind(20)), gustiness=gust).shf

    assert heat_flux(number) == heat_flux(float)


def test_a_named_scheme_applies_to_its_own_kind_of_surface():
    case = dry(8, [0, 0, 0], theta=270, surface=None)
    case |= {"sea_ice_fraction": field([0, 1, 0], "1"), "land_fraction": field([0, 0, 1], "1")}
    out = fluxes(case, roughness="corn")
    close(out.z0, [0.11 * NU / out.ustar[0] + 0.018 * out.ustar[0] ** 2 / G, 1e-3, 0.064])
    close(out.z0h[2], 0.064 * np.exp(-0.1 * K * np.sqrt(out.ustar[2] * 0.064 / NU)))
    with pytest.warns(SfcfluxWarning, match="roughness of land"):
        close(fluxes(case, roughness="smooth").z0[1:], [1e-3, 0.1])


#: Garratt (1992), Table A6, in its order: the height of the cover and z0 [m], and d/h if given.
GARRATT = {
    "thick_grass": ("0.1", 0.023),
    "thin_grass": ("0.5", 0.05),
    "sparse_grass": ("0.025", 0.0012),
    "sparse_grass_15mm": ("0.015", 0.002),
    "sparse_grass_45cm": ("0.45", 0.018),
    "sparse_grass_65cm": ("0.65", 0.039),
    "wheat_stubble": ("0.18", 0.025),
    "wheat_25cm": ("0.25", 0.005),
    "wheat_40cm": ("0.4", 0.015),
    "wheat": ("1", 0.05),
    "corn": ("0.8", 0.064),
    "beans": ("1.18", 0.077),
    "vines_along_rows": ("0.9", 0.023),
    "vines_across_rows": ("1.4", 0.12),
    "vegetation": ("1 to 2", 0.2),
    "trees": ("10 to 15", 0.4),
    "savannah": ("8", 0.4, 0.6),
    "tall_savannah": ("9.5", 0.9, 0.75),
    "pine_forest_12m": ("12.4", 0.32),
    "pine_forest": ("13.3", 0.55),
    "pine_forest_16m": ("15.8", 0.92),
    "tropical_forest_32m": ("32", 4.8),
    "tropical_forest": ("35", 2.2, 0.85),
}


def z0_of(name):
    return float(fluxes(dry(5, 0, height=50), roughness=name, outputs="z0").z0)


@pytest.mark.parametrize("name", GARRATT)
def test_a_row_of_garratts_table(name):
    height, z0, *ratios = GARRATT[name]
    assert z0_of(name) == z0
    assert re.search(rf"[( ]{re.escape(height)} m high", SCHEMES[name].summary)
    for ratio in ratios:
        assert f"displacement {ratio * float(height):.1f} m" in SCHEMES[name].summary


def test_garratts_ranges_are_taken_at_their_middle_and_no_row_is_left_out():
    names = {name for name, scheme in SCHEMES.items() if "Table" in scheme.reference}
    assert names == {*GARRATT, "soil", "coniferous_forest"}
    close(z0_of("soil"), np.sqrt(0.001 * 0.01), 0, atol=5e-4)  # to one digit
    # Eleven sites, 10.4 to 27.5 m high, with a mean z0/h of 0.076.
    close(z0_of("coniferous_forest"), 0.076 * (10.4 + 27.5) / 2, 0, atol=5e-3)


@pytest.mark.parametrize(
    ("s", "z0", "displacement"), [(1, 0.109529, 1.243902), (-1, 2.15, 0.6410256), (0, 1, 1)]
)
def test_canopy_follows_stability(s, z0, displacement):
    # s = h/(k L) = -h B/u*^3. The thermometer's θ counts from the neutral displacement.
    case = known(0.3, -s * 0.3**3 / 15 * (280 - G * 10 / CP) / G, height=40)
    out = fluxes(case, roughness=Canopy(height=15))
    close([out.z0 / 1.2, out.displacement / 10], [z0, displacement])


@pytest.mark.parametrize(("wind", "d_theta"), [(5, 0.5), (8, 2), (5, -0.01), (2, -3)])
def test_canopy_against_a_scalar_calculation(wind, d_theta):
    top, d0, z_u, z_t, z0h = 20, 14, 45, 30, 0.01

    def state(inverse):
        s = top * inverse / K
        if s >= 0:
            z0, d = 1.5 / (1 + 8.13 * s), d0 + (top - d0) * s / (1.05 + s)
        else:
            z0, d = 1.5 * (1 + 1.24 * np.cbrt(-s)), d0 / (1 + 0.56 * np.cbrt(-s))
        ustar = K * wind / DYER.f_m(z_u - d, z0, inverse)
        return ustar, K * d_theta / DYER.f_h(z_t - d, z0h, inverse), z0, d

    def residual(inverse):
        ustar, tstar, *_ = state(inverse)
        return inverse - K * G * tstar / (280 * ustar**2)

    inverse = root(residual, -0.5, 0.02)
    case = dry(wind, d_theta, height=z_u, temperature_height=z_t, z0h=z0h, functions="dyer1974")
    canopy = Canopy(height=top, z0=1.5, displacement=d0, unstable_coefficient=1.24)
    out = fluxes(case, air_temperature=280 - G * (z_t - d0) / CP, roughness=canopy)
    close([out.ustar, out.tstar, out.z0, out.displacement], state(inverse))
    close([1 / out.obukhov_length, out.zeta], [inverse, inverse * (z_u - state(inverse)[3])])


def test_a_sensor_inside_the_canopy_is_flagged():
    with pytest.warns(SfcfluxWarning, match="inside the canopy"):
        out = fluxes(dry(5, 1, height=18), roughness=Canopy(height=20))
    assert out.flag & IMPLAUSIBLE
    assert np.isnan(out.ustar)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: Canopy(height=10, displacement=10), "less than its height"),
        (lambda: Canopy(height=0), "above 0"),
        (lambda: fluxes(dry(5, 1, surface="ocean"), roughness=Canopy(height=1)), "surface='land'"),
        (lambda: fluxes(dry(5, 1), roughness="luepkes2012"), "sea_ice_fraction"),
        (lambda: fluxes(dry(5, 1), roughness="thick grass"), "thick_grass"),
    ],
)
def test_a_meaningless_roughness_says_what_would_work(call, advice):
    with pytest.raises(InputError, match=advice):
        call()


@pytest.mark.parametrize("method", ["iterative", "universal", "from_fluxes"])
def test_a_canopy_past_the_range_of_its_data_is_flagged(method):
    # With these sets and this short a mast, nothing else is out of range.
    site = {"roughness": Canopy(height=20), "unstable": "grachev2000", "method": method}
    if method == "from_fluxes":
        case = known(field(np.geomspace(0.1, 1, 12), "m/s"), 0.2, height=30)
    else:
        case = dry(np.geomspace(0.1, 5, 12), -3, height=30, kb_inverse="zilitinkevich1995")
    out = fluxes(case | site)
    past = abs(20 / (K * out.obukhov_length.values)) > 10
    assert 0 < past.sum() < 12
    assert list(out.flag.values & OUTSIDE) == list(past * OUTSIDE)
