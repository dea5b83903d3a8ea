"""The fast way against the robust search, which `test_exactness` holds to an independent one."""

import numpy as np
import pytest
import xarray as xr
from reference.constants import NOT_CONVERGED
from synthetic.random_columns import SURFACES, case

from sfcflux import Canopy
from sfcflux.core import exact
from sfcflux.core.prepare import prepare
from sfcflux.core.prepare.roughness import kinds_of
from sfcflux.core.solver import fast, robust
from sfcflux.core.solver.equations import Physics, Trial
from sfcflux.planning import Call, parse_options
from sfcflux.results import blocks

pytestmark = pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")


class BothWays:
    def __init__(self, model):
        self.model = model

    def __call__(self, inputs):
        model, state = self.model, prepare(inputs, self.model)
        problem = exact.problem_of(state, model, model.functions.von_karman)
        physics = Physics(model.functions, kinds_of(model))
        quick, accepted = fast.ordinary_root(problem, state.valid, Trial(), physics)
        sure = robust.search(state.valid, problem, physics=physics)
        return {"accepted": accepted, "quick": quick.zeta, "sure": sure.zeta, "flag": sure.flag}


def both_ways(keywords):
    plan = Call.on(xr.Dataset(), parse_options(keywords)).plan
    dtypes = dict.fromkeys(["accepted", "quick", "sure", "flag"], float)
    return blocks.run(BothWays(plan.model), plan.fields, dtypes, xr.Dataset())


def check(found, least_share):
    accepted = found.accepted.values == 1
    assert accepted.mean() > least_share
    assert not found.flag.values[accepted].any()
    np.testing.assert_allclose(found.quick[accepted], found.sure[accepted], rtol=1e-6)


@pytest.mark.parametrize("functions", ["gryanik2020", "dyer1974", "edson2013", "sukoriansky2008"])
@pytest.mark.parametrize("surface", SURFACES)
def test_what_it_accepts_is_the_smallest_root(surface, functions):
    check(both_ways(case(surface, 50_000, seed=41)[1] | {"functions": functions}), 0.5)


@pytest.mark.parametrize("roughness", ["andreas2015", "ncar", "smith1980", Canopy(height=1.2)])
def test_with_laws_that_bend_or_follow_the_stability(roughness):
    keywords = case("sea", 50_000, seed=42)[1] | {"roughness": roughness}
    land = {"surface": "land"} if isinstance(roughness, Canopy) else {}
    found = both_ways(keywords | land)
    if roughness == "andreas2015":  # the search may close on a jump of its law, beside a root
        assert (found.flag == NOT_CONVERGED).mean() < 1e-3
        found = found.isel(x=found.flag != NOT_CONVERGED)
    check(found, 0.3)
