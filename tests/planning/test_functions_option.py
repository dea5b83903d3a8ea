"""`functions=` takes what `stability_functions()` returns, with its unstable side."""

import numpy as np
import pytest
from checks import close
from synthetic.cases import REFERENCE, every_stable
from synthetic.columns import HEIGHTS, run, table

from sfcflux import Solver, StabilityFunctions, similarity, stability_functions

ICE = {"surface": "sea_ice"}
COLUMNS = {name: array.values for name, array in table().items()}
CALLS = {
    "fluxes": lambda **choice: run(table(), **ICE, **choice).zeta.values,
    "similarity": lambda **choice: similarity([-1, -0.05, 0.1], **REFERENCE, **choice).zeta.values,
    "Solver": lambda **choice: Solver(**ICE, **HEIGHTS, **choice)(**COLUMNS)["zeta"],
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))


@every_stable
def test_the_object_is_as_good_as_the_name(functions):
    for call in CALLS.values():
        close(call(functions=stability_functions(functions)), call(functions=functions), 0)


@every_call
@pytest.mark.parametrize("method", ["iterative", "universal"])
def test_the_unstable_side_comes_along(call, method):
    found = call(functions=stability_functions("bd", unstable="grachev2000"), method=method)
    close(found, call(functions="bd", unstable="grachev2000", method=method), 0)
    np.testing.assert_array_equal(found != call(functions="bd", method=method), found < 0)


def test_both_sides_give_the_tabulated_values():
    """Those of G00 and BD in tests/schemes/test_stability_functions.py."""
    chosen = stability_functions("bd", unstable="grachev2000")
    out = similarity([-1, 0.15], **REFERENCE, functions=chosen)
    close(out.zeta, [-5.805305, 4.239648])
    assert "grachev2000" in out.zeta.attrs["sfcflux_settings"]


@every_call
def test_a_named_unstable_side_wins(call):
    chosen = stability_functions("bd", unstable="grachev2000")
    close(call(functions=chosen, unstable="dyer1974"), call(functions="bd"), 0)


@every_call
def test_a_users_own_functions_keep_the_unstable_side_too(call):
    mine = StabilityFunctions(name="mine", phi_m=lambda x: 1 + 4 * x, phi_h=lambda x: 1 + 6 * x)
    chosen = stability_functions(mine, unstable="grachev2000")
    close(call(functions=chosen), call(functions=mine, unstable="grachev2000"), 0)


def test_a_masked_zeta_gives_nan():
    zeta = np.ma.masked_equal([0.5, -9999.0], -9999.0)
    psi = stability_functions("dyer1974").psi_m(zeta)
    np.testing.assert_array_equal(psi, [-2.5, np.nan])
