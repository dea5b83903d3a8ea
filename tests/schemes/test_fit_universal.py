"""The universal formula, fitted to a user's surfaces, and flagged on others."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import sfcflux
from sfcflux import InputError, Universal, fit_universal, similarity

FOREST, ICE = {"height": 30, "z0": 1.0, "z0h": 0.1}, {"height": 10, "z0": 1e-3, "z0h": 1e-4}
OUTSIDE = 16


def largest_error(method, top, height, z0, z0h):
    """Return it for gryanik2020, from the published formulas and without sfcflux."""

    def psi_m(x):
        return -50 * ((1 + 0.3 * x) ** (1 / 3) - 1)

    def psi_h(x):
        return -12.5 * np.log(1 + 0.4 * x)

    def rib_of(x):
        heat = np.log(height / z0h) - psi_h(x) + psi_h(x * z0h / height)
        return 0.98 * x * heat / (np.log(height / z0) - psi_m(x) + psi_m(x * z0 / height)) ** 2

    zeta = np.geomspace(1e-6, brentq(lambda x: rib_of(x) - top, 0, 1e3), 100_000)
    r, gamma, anchor = rib_of(zeta) / 0.98, method.gamma, method.zeta_a
    c0 = np.log(height / z0) ** 2 / np.log(height / z0h)
    ca = (np.log(height / z0) - psi_m(anchor)) ** 2 / (np.log(height / z0h) - psi_h(anchor))
    return np.abs((c0 * r + (ca / anchor) ** (gamma - 1) * (ca - c0) * r**gamma) / zeta - 1).max()


def test_a_forest_is_fitted_to_15_per_cent_and_the_error_is_the_true_one():
    method = fit_universal("gryanik2020", **FOREST, rib=(0, 0.2))
    assert method.error == pytest.approx(largest_error(method, 0.2, **FOREST), rel=1e-4)
    assert method.error < 0.15
    assert largest_error(Universal(gamma=3.62, zeta_a=7.25), 0.2, **FOREST) > 1.3
    for gamma in method.gamma * np.array([0.97, 1, 1.03]):
        for zeta_a in method.zeta_a * np.array([0.97, 1, 1.03]):
            other = largest_error(Universal(gamma=gamma, zeta_a=zeta_a), 0.2, **FOREST)
            assert other > 0.999 * method.error


def test_the_error_of_several_surfaces_is_that_of_the_worst():
    method = fit_universal(height=30, z0=[0.1, 1.0], z0h=0.1, rib=(0, 0.15))
    each = [largest_error(method, 0.15, 30, z0, 0.1) for z0 in (0.1, 1.0)]
    assert method.error == pytest.approx(max(each), rel=1e-4)


def test_a_pair_is_flagged_on_surfaces_and_past_the_range_that_it_was_not_fitted_for():
    def flags(method, place):
        return similarity([-0.01, 0.05, 0.18], **place, method=method).flag.values.tolist()

    fitted = fit_universal(**FOREST, rib=(0, 0.15))
    assert flags("universal", ICE) == [0, 0, 0]
    assert flags("universal", FOREST) == flags("gryanik2018", FOREST) == [0, OUTSIDE, OUTSIDE]
    assert flags(fitted, FOREST) == [0, 0, OUTSIDE]
    assert flags(fitted, ICE) == [0, OUTSIDE, OUTSIDE]
    assert flags(Universal(gamma=3, zeta_a=5), FOREST) == [0, 0, 0]  # its surfaces are not known


def test_a_saved_result_of_a_fitted_pair_can_be_solved_again():
    method = fit_universal(**FOREST)
    wind = xr.DataArray([4.0, 6.0], dims="x", attrs={"units": "m s-1"})
    ds = xr.Dataset({"wind_speed": wind})
    air = {"air_temperature": 281.0, "surface_temperature": 280.0, "surface_pressure": 1e5}
    result = ds.sfcflux.fluxes(method=method, surface="land", **air, **FOREST, outputs=["zeta"])
    mean = ds.merge(result).sfcflux.aggregate("zeta", stats="mean")  # warns if they differ
    assert mean == pytest.approx(float(result.zeta.mean()))


def test_own_functions_need_no_psi():
    mine = sfcflux.StabilityFunctions(
        name="mine",
        phi_m=lambda x: 1 + 5 * x / (1 + 0.3 * x) ** (2 / 3),
        phi_h=lambda x: 0.98 * (1 + 5 * x / (1 + 0.4 * x)),
    )
    assert fit_universal(mine, **FOREST).error == pytest.approx(
        fit_universal(**FOREST).error, rel=1e-3
    )


def test_a_pair_brings_its_functions_along_and_refuses_others():
    method = fit_universal("beljaars1991", **FOREST)
    exact = similarity(0.15, **FOREST, functions="beljaars1991").zeta
    assert abs(similarity(0.15, **FOREST, method=method).zeta / exact - 1) <= method.error < 0.05
    with pytest.raises(InputError, match="fitted to 'beljaars1991'"):
        similarity(0.15, **FOREST, method=method, functions="gryanik2020")


def test_a_range_without_a_root_names_one_that_works():
    with pytest.raises(InputError, match=r"no root at Ri_b = 0\.2.*rib=\(0, 0\.18\)"):
        fit_universal("dyer1974", height=10, z0=1e-3, rib=(0, 0.3))
    assert fit_universal("dyer1974", height=10, z0=1e-3, rib=(0, 0.18)).error < 0.3


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"z0": 40}, "between 0 and the height"),
        ({"z0h": np.nan}, "between 0 and the height"),
        ({"z0": [0.1, 1], "z0h": [0.1] * 3}, "lists of one length"),
        ({"z0": np.linspace(0.1, 1, 500)}, "at most 200"),
        ({"rib": (-0.1, 0.2)}, "two stable Ri_b"),
        ({"rib": 0.2}, "two stable Ri_b"),
    ],
)
def test_bad_arguments(changed, words):
    with pytest.raises(InputError, match=words):
        fit_universal(**FOREST | changed)
