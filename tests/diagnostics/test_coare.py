"""An outside check that needs no real data: COARE 3.5, as pycoare computes it.

The table is in tests/reference/coare35.csv. What still differs with the nearest options sets the
tolerances, with F_m and F_h about 10:

1. COARE's viscosity follows the temperature, here by 2 %. That is at most 2 % in z0 and z0h, and so
   0.2 % in u*, θ* and q*.
2. It takes the gust out of the wind in Charnock's coefficient. Near 5 m/s over a warm sea that is
   up to 4 % in z0, or 0.4 % in u*.
3. Its gas constant, c_p, latent heat and lapse rate differ, and it has no ψ(z0/L): 0.1 % together.

Two further differences are known exactly, so `errors` takes them out.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference.constants import DELTA, NU, OUTSIDE
from reference.roughness import coare

from sfcflux import Gustiness, Solver, StabilityFunctions, stability_functions

TABLE = pd.read_csv(Path(__file__).parents[1] / "reference" / "coare35.csv", comment="#")
USTAR, SCALAR = 0.002 + 0.004, 0.002
TOLERANCE = {
    "ustar": USTAR,
    "tau": 2 * USTAR,
    "shf": USTAR + SCALAR + 0.001,
    "lhf": USTAR + SCALAR + 0.001,
    "zeta": 2 * USTAR + SCALAR + 0.001,
}
NEAREST = {
    "surface": "ocean",
    "roughness": "coare35",
    "functions": StabilityFunctions(
        name="coare35",
        phi_m=stability_functions("holtslag1988").phi_m,
        phi_h=stability_functions("beljaars1991").phi_h,
    ),
    "unstable": "grachev2000",
    "gustiness": Gustiness(coefficient=1.2, mixed_layer_height=600),
}


def errors(options=(), **inputs):
    """Return each output's largest difference from the table, as a multiple of its tolerance."""
    inputs |= {name: TABLE[name].to_numpy() for name in TABLE if name not in TOLERANCE}
    # In stable air COARE adds a gust of 0.2 m/s, which carries no mean stress.
    wind = inputs["wind_speed"]
    speed = np.where(TABLE.zeta > 0, np.hypot(wind, 0.2), wind)
    # Its buoyancy is θ*/T + 0.61 q*, so moisture weighs up to 2 % more or less than with us.
    q, t, skin = (
        inputs[n] for n in ("specific_humidity", "air_temperature", "surface_temperature")
    )
    weight = 0.61 * t * (1 + DELTA * q) / (DELTA * skin)
    inputs["surface_humidity"] = q + weight * (inputs["surface_humidity"] - q)
    out = Solver(**NEAREST | dict(options))(**inputs | {"wind_speed": speed})
    assert not (out["flag"] & ~OUTSIDE).any()
    out["tau"] *= wind / speed
    out["lhf"] /= weight
    return {n: np.abs(out[n] / TABLE[n].to_numpy() - 1).max() / TOLERANCE[n] for n in TOLERANCE}


def test_the_table_spans_the_winds_and_both_signs_of_stability():
    assert len(TABLE) == 48
    assert TABLE.wind_speed.min() < 2 < 20 < TABLE.wind_speed.max()
    assert min((TABLE.zeta < -1).sum(), (TABLE.zeta > 1).sum()) >= 5


def test_we_agree_with_pycoare():
    found = errors()
    assert all(error < 1 for error in found.values()), found


@pytest.mark.parametrize(
    "wrong",
    [
        {"roughness": "ifs_ocean"},
        {"functions": "beljaars1991"},
        {"functions": "holtslag1988"},
        {"unstable": "dyer1974"},
        {"gustiness": False},
    ],
    ids=str,
)
def test_the_check_sees_a_similar_scheme(wrong):
    assert max(errors(wrong).values()) > 1


def test_the_check_sees_a_tenth_more_in_charnocks_coefficient():
    ustar = TABLE.ustar.to_numpy()
    z0, z0h, _ = coare(ustar)
    waves = z0 - 0.11 * NU / ustar
    assert errors(z0=z0, z0h=z0h)["ustar"] < 1 < errors(z0=z0 + waves / 10, z0h=z0h)["ustar"]
