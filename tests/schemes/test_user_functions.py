"""A user's own stability functions."""

import math
import pickle

import dask
import numpy as np
import pytest
from checks import close
from synthetic.cases import LAND, REFERENCE, SITE, grid

import sfcflux
from sfcflux import InputError, SfcfluxWarning, StabilityFunctions, similarity

RIBS = [0.05, 0.15, 0.5]
WEBB = [0.485843, 2.515276, 12.31715]


def both(phi, **more):
    return StabilityFunctions(name="mine", phi_m=phi, phi_h=phi, **more)


def in_place(x):
    x = np.asarray(x)
    np.minimum(x, 1, out=x)
    return 1 + 5 * x


@pytest.mark.parametrize(
    "phi",
    [
        lambda x: 1 + 5 * np.minimum(x, 1),
        lambda x: 1 + 5 * x if x < 1 else 6,
        lambda x: 1 + 5 * x if np.all(x < 1) else 6,
        in_place,
    ],
    ids=["arrays", "numbers only", "right for numbers only", "changes its argument"],
)
def test_webbs_functions_however_they_are_written(phi):
    close(similarity(RIBS, **REFERENCE, functions=both(phi)).zeta, WEBB)


def test_a_copy_of_the_default_gives_its_results():
    copy = StabilityFunctions(
        name="copy",
        phi_m=lambda x: 1 + 5 * x / math.pow(1 + 0.3 * x, 2 / 3),
        phi_h=lambda x: 0.98 * (1 + 5 * x / (1 + 0.4 * x)),
        psi_h=lambda x: -12.5 * np.log1p(0.4 * x),
    )
    close(similarity(RIBS, **REFERENCE, functions=copy).zeta, [0.49646, 3.554567, 165.0243])
    f = sfcflux.stability_functions(copy)
    close([f.psi_m(2), f.psi_h(2), f.prandtl], [-8.480355, -7.347333, 0.98])
    mine, theirs = (grid().sfcflux.fluxes(**SITE, **LAND, functions=f) for f in (copy, None))
    close(mine.shf, theirs.shf)
    assert mine.shf.attrs["sfcflux_functions"] == "copy"


def test_von_karman_is_used_and_constants_are_functions():
    out = similarity(0.1, **REFERENCE, functions=both(lambda x: 1, von_karman=0.35))
    close(out.cd, (0.35 / np.log(1e4)) ** 2)


def test_a_kink_between_knots_is_accurate():
    mine = both(lambda x: 1 + 5 * np.minimum(x, 0.7))
    zeta = np.array([0.69, 0.6999, 0.7001, 0.71, 5])

    def integral(bottom):
        psi = -5 * np.minimum(zeta, 0.7) - 3.5 * np.log(np.maximum(zeta, 0.7) / 0.7)
        return -np.log(bottom) - psi - 5 * zeta * bottom

    rib = zeta * integral(1e-5) / integral(1e-4) ** 2
    close(similarity(rib, **REFERENCE, functions=mine).zeta, zeta)


def test_a_jump_warns():
    with pytest.warns(SfcfluxWarning, match="'mine' have a jump"):
        similarity(0.1, **REFERENCE, functions=both(lambda x: np.where(x < 0.7, 1 + 5 * x, 9)))


def test_namesakes_stay_apart_and_lambdas_need_not_travel():
    lazy = grid().chunk(time=3)
    slopes = [both(lambda x, a=a: 1 + a * np.minimum(x, 1)) for a in (3, 6)]
    results = [lazy.sfcflux.zeta(**SITE, **LAND, functions=f) for f in slopes]
    for result, f in zip(dask.compute(*pickle.loads(pickle.dumps(results))), slopes, strict=True):
        close(result, grid().sfcflux.zeta(**SITE, **LAND, functions=f), 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"phi_m": lambda x: 1 + 2.25 * x - 0.4 * x**2}, "phi_m of 'mine' is -.*positive"),
        ({"phi_h": lambda x: 1 + x**8}, "phi_h of 'mine' is .*Hold it constant"),
        ({"phi_h": np.exp}, "phi_h of 'mine' is .*finite"),
        ({"phi_h": lambda x: 1 + np.sqrt(1 - x)}, "phi_h of 'mine' is nan"),
        ({"phi_h": lambda x: x}, "phi_h of 'mine' is 0 at zeta = 0"),
        ({"phi_h": math.exp}, "phi_h of 'mine'.*OverflowError"),
        ({"phi_m": 5}, "phi_m of 'mine' must be a function"),
        ({"phi_m": lambda x: 0.74 + x}, "must be 1"),
        ({"psi_m": lambda x: 5 * x}, "psi_m of 'mine'.*negative in stable"),
        ({"von_karman": -0.4}, "von_karman"),
    ],
)
def test_unsound_functions_are_refused_by_name(changes, message):
    sound = {"phi_m": lambda x: 1 + 5 * x, "phi_h": lambda x: 1 + 5 * x}
    with pytest.raises(InputError, match=message):
        StabilityFunctions(name="mine", **sound | changes)
