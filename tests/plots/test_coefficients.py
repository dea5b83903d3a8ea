"""f_m and f_h against Ri_b. With φ = 1 + 5ζ and z0h = z0, both are (1 - 5 Ri_b)²."""

import numpy as np
import pytest
import xarray as xr

import sfcflux
from sfcflux import InputError

PLOT = xr.Dataset().sfcflux.plot


def observations(height=10):
    wind = xr.DataArray(np.linspace(2.2, 12, 400), dims="n", attrs={"units": "m s-1"})
    state = {"air_temperature": 262.0, "surface_temperature": 260.0, "surface_pressure": 1e5}
    state |= {"wind_speed": wind, "height": height, "surface": "snow", "functions": "dyer1974"}
    out = xr.Dataset().sfcflux.fluxes(**state, z0=1e-4, z0h=1e-4)
    return xr.Dataset().sfcflux.observed(
        **state, friction_velocity=out.ustar, sensible_heat_flux=out.shf
    )


def medians(ax):
    return np.array(ax.containers[0].lines[0].get_data(), float)


def test_curves_and_medians_lie_on_the_log_linear_law():
    panels = PLOT.coefficients(["iterative:dyer1974", "louis1982"], observed=observations())
    for ax in panels:
        assert ax.get_title() == "For z = 10 m, z0 = 0.0001 m, z0h = 0.0001 m"
        for rib, f in (ax.lines[0].get_data(), medians(ax)):
            assert (rib < 0.18).sum() > 5
            np.testing.assert_allclose(f[rib < 0.18], (1 - 5 * rib[rib < 0.18]) ** 2, rtol=2e-3)
    texts = [text.get_text() for text in panels[0].get_legend().get_texts()]
    assert texts == ["iterative:dyer1974", "louis1982", "observed: median and quartiles"]


def test_measurements_are_divided_by_the_neutral_coefficient_of_the_stated_length():
    ax = PLOT.coefficients(observed=observations(), variable="fm", z0=1e-2)
    rib, f = medians(ax)
    np.testing.assert_allclose(f, (1 - 5 * rib) ** 2 * (3 / 5) ** 2, rtol=2e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"observed": observations()[["cd"]]}, "result of observed"),
        (lambda: {"observed": observations(xr.DataArray([2, 10], {"z": [0, 1]}))}, "one level"),
        (lambda: {"schemes": {"a": {"gustiness": False}}}, "no use for the gustiness"),
        (lambda: {"variable": "cd"}, "Choose from: fm, fh"),
        (lambda: {"bins": [0]}, "two finite edges"),
        (lambda: {"z0": [1e-3, 0.1], "z0h": [1e-4] * 3}, "one for each"),
        (lambda: {"z0": []}, "one for each"),
        (lambda: {"z0": [1e-3, -1]}, "z0 must be"),
        (lambda: {"z0": [1e-3, 0.1], "color": "red"}, "colour of its own"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*has no units")
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        PLOT.coefficients(**options())


@pytest.mark.filterwarnings("ignore:At some points friction_velocity")
def test_sheba_follows_gryanik_and_louis_mixes_too_much(real_data):
    """The finding of Figure 3 of the poster by Lüpkes, Gryanik, Grachev and Sidorenko."""
    tower = sfcflux.open_dataset(real_data / "towers" / "sheba_tower_hourly.nc").sel(height=10)
    obs = tower.sfcflux.observed(
        friction_velocity="ustar_obs", sensible_heat_flux="hs_obs", surface="sea_ice"
    )
    for ax in tower.sfcflux.plot.coefficients(["iterative", "louis1982"], observed=obs):
        rib, f = medians(ax)
        gryanik, louis = (
            np.log(np.interp(rib, *line.get_data()) / f)[rib > 0.1] for line in ax.lines[:2]
        )
        assert abs(gryanik).mean() < abs(louis).mean()
        assert (louis > 0).all()


def test_zeta_and_its_medians():
    ax = PLOT.coefficients("dyer1974", variable="zeta", observed=observations())
    for rib, zeta in (ax.lines[0].get_data(), medians(ax)):
        rib, zeta = rib[rib < 0.18], zeta[rib < 0.18]
        np.testing.assert_allclose(zeta, rib * np.log(1e5) / (1 - 5 * rib), rtol=2e-3)


def test_each_surface_has_a_colour_and_the_formula_is_dashed():
    schemes = ["universal:dyer1974", "dyer1974"]
    ax = PLOT.coefficients(schemes, variable="zeta", z0=[1e-5, 1e-3], z0h=[1e-6, 1e-3])
    assert [line.get_linestyle() for line in ax.lines] == ["--", "-", "--", "-"]
    first, second, third, fourth = (line.get_color() for line in ax.lines)
    assert first == second != third == fourth
    for line, m, h in ((ax.lines[1], 1e6, 1e7), (ax.lines[3], 1e4, 1e4)):
        rib, zeta = line.get_xydata()[1]  # near neutral
        assert zeta / rib == pytest.approx(np.log(m) ** 2 / np.log(h), rel=0.01)
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["z0 = 1e-05 m, z0h = 1e-06 m", "z0 = 0.001 m, z0h = 0.001 m", *schemes]
    assert ax.get_title() == "For z = 10 m"


def test_the_stability_functions():
    panels = sfcflux.plot_functions(["dyer1974", sfcflux.stability_functions("businger1971")])
    for ax, at_ten in zip(
        panels, [(-50, -47), (-50, -47 / 0.74), (51, 48), (51, 47.74)], strict=True
    ):
        np.testing.assert_allclose([line.get_ydata()[-1] for line in ax.lines], at_ten)
    texts = [text.get_text() for text in panels[0].get_legend().get_texts()]
    assert texts == ["dyer1974", "businger1971"]
    (line,) = sfcflux.plot_functions({"mine": "dyer1974"}, variable="phi_m", zeta=(-5, 0)).lines
    assert (line.get_label(), line.get_ydata()[0]) == ("mine", pytest.approx(1 / 3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": "dyer1947"}, "dyer1974"),
        ({"variable": "psim"}, "psi_m"),
        ({"zeta": (0, np.inf)}, "two finite ends"),
    ],
)
def test_bad_input_for_the_functions(options, message):
    with pytest.raises(InputError, match=message):
        sfcflux.plot_functions(**options)
