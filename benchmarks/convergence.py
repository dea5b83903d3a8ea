"""Solve a million random columns for each surface, and count those that fail or are no root.

Run it from the checkout, with sfcflux installed: python benchmarks/convergence.py
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

import sfcflux

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from reference.bracketing import is_root
from reference.constants import NOT_CONVERGED
from reference.functions import FUNCTIONS
from synthetic.random_columns import SURFACES, case

SIZE = 1_000_000


def main() -> None:
    warnings.simplefilter("ignore", sfcflux.SfcfluxWarning)  # many columns are far from real air
    print("| functions | surface | not converged | no turbulence | not within 1e-6 of a root |")
    print("|---|---|---|---|---|")
    for name, functions in FUNCTIONS.items():
        for surface in SURFACES:
            columns, keywords = case(surface, SIZE, seed=1)
            out = xr.Dataset().sfcflux.fluxes(functions=name, **keywords)
            zeta = out.zeta.values
            with np.errstate(all="ignore"):
                roots = is_root(columns, functions, zeta, out.ustar.values, gust=True)
            counts = (
                (out.flag.values & NOT_CONVERGED) != 0,
                np.isinf(zeta),
                np.isfinite(zeta) & ~roots,
            )
            print(f"| {name} | {surface} | " + " | ".join(str(c.sum()) for c in counts) + " |")


if __name__ == "__main__":
    main()
