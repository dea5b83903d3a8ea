"""A stable and an unstable set of functions, tabulated and ready for the solver."""

import hashlib
import pickle
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from sfcflux.errors import warn
from sfcflux.formulas import Values
from sfcflux.schemes.folds import fold_limits
from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS, FunctionSet
from sfcflux.schemes.tables import Table, tabulate, tabulate_coarsely

_ACCURACY = 1e-6
_ANCHORS = np.array([0.2, 1.0, 5.0, 100.0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Similarity:
    """Flux-profile relations for all ζ. It holds only data, so it can go to any worker."""

    stable: str
    unstable: str
    momentum: Table
    heat: Table
    #: The same two in single precision.
    coarse: tuple[Table, Table]
    prandtl: float
    von_karman: float
    #: The ζ at which the solution is held; infinite for most sets.
    cap: float
    #: φ/φ(0) - 1 at ζ = 1, for momentum and heat.
    slopes: tuple[float, float]
    #: For first guesses: a few stable ζ, each with -ψ_m, -ψ_h and d ln ψ_h/d ln ζ.
    anchors: tuple[tuple[float, ...], ...]
    #: The least and the largest ζ of the data behind the functions.
    data_range: tuple[float, float]
    #: Where the stable functions could fold; see `fold_limits`.
    fold_limits: Table
    references: tuple[str, ...]
    built_in: bool = False
    #: Of all the above. Compiled code is found by it, as the tables may hold megabytes.
    digest: bytes = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digest", hashlib.sha256(pickle.dumps(vars(self))).digest())

    def __reduce_ex__(self, protocol: Any) -> Any:
        # Published functions travel by name: a worker builds their tables once.
        if self.built_in:
            return published, (self.stable, self.unstable, self.prandtl)
        return super().__reduce_ex__(protocol)

    def outside(self, zeta: Values) -> Values:
        """Return where a finite ζ is past the data behind the functions."""
        lowest, highest = self.data_range
        return ((zeta < lowest) | (zeta > highest)) & np.isfinite(zeta)


def pair(stable: FunctionSet, unstable: FunctionSet | None = None) -> Similarity:
    """Return the relations of a stable set with an unstable one, by default its own partner."""
    unstable = unstable or UNSTABLE_SETS[stable.unstable]
    if STABLE_SETS.get(stable.name) is stable:
        return published(stable.name, unstable.name, stable.prandtl)
    return _tabulated(stable, unstable)


@cache
def published(stable: str, unstable: str, prandtl: float) -> Similarity:
    """Return the relations of two published sets, with the given neutral Prandtl number."""
    tabulated = _tabulated(STABLE_SETS[stable], UNSTABLE_SETS[unstable])
    return replace(tabulated, prandtl=prandtl, built_in=True)


def reference() -> Similarity:
    """Return the relations that adjust temperature and humidity to the height of the wind."""
    return pair(STABLE_SETS["gryanik2020"])


@lru_cache(maxsize=32)
def _tabulated(stable: FunctionSet, unstable: FunctionSet) -> Similarity:
    momentum, error_m = tabulate(stable.momentum.phi, unstable.momentum.phi)
    heat, error_h = tabulate(stable.heat.phi, unstable.heat.phi)
    if (error := max(error_m, error_h)) > _ACCURACY:
        warn(
            f"The functions {stable.name!r} have a jump or a sharp bend, near which the profiles "
            f"are good to about {error:.0e} only. Smooth it, or put it at a power of two of zeta."
        )
    one, of_m, of_h = np.ones(1), -stable.momentum.psi(_ANCHORS), -stable.heat.psi(_ANCHORS)
    power = (stable.heat.phi(_ANCHORS) - 1) / np.maximum(of_h, 1e-9)
    return Similarity(
        stable=stable.name,
        unstable=unstable.name,
        momentum=momentum,
        heat=heat,
        coarse=(
            tabulate_coarsely(stable.momentum.phi, unstable.momentum.phi),
            tabulate_coarsely(stable.heat.phi, unstable.heat.phi),
        ),
        prandtl=stable.prandtl,
        von_karman=stable.von_karman,
        cap=stable.cap,
        slopes=(float(stable.momentum.phi(one)[0]) - 1, float(stable.heat.phi(one)[0]) - 1),
        anchors=tuple(map(tuple, np.transpose([_ANCHORS, of_m, of_h, power]).tolist())),
        data_range=(-unstable.data_range, stable.data_range),
        fold_limits=fold_limits(stable.momentum.phi, stable.heat.phi),
        references=(stable.reference, unstable.reference),
    )
