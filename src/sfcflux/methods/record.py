"""What a method is, and what it is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sfcflux.constants import VON_KARMAN
from sfcflux.physics import flags
from sfcflux.physics.arrays import Array, Flags, Mask, Values, same
from sfcflux.physics.column import Column, Lengths, Solution
from sfcflux.physics.flags import flag_where
from sfcflux.physics.lazy import once
from sfcflux.physics.similarity import Similarity

#: The largest |h/(k L)| in the data behind a canopy's laws.
_CANOPY_RANGE = 10.0


@dataclass(frozen=True)
class Level:
    """One level over a fixed roughness, at points with a finite Ri_b."""

    rib: Array
    wind: Array
    z: Values
    lengths: Lengths
    #: N and |f| [1/s], for a method that needs the free flow.
    free_flow: tuple[Values, ...] = ()

    @once
    def alpha(self) -> Values:
        """ln(z/z0)."""
        return np.log(self.z / self.lengths.z0)

    @once
    def beta(self) -> Values:
        """ln(z0/z0h)."""
        return np.log(self.lengths.z0 / self.lengths.z0h)

    def with_profiles(self, zeta: Array, functions: Similarity, outside: Mask) -> Solution:
        """Return the solution that a ζ gives with `functions`, flagged where it is `outside`."""
        z0, z0h, z0q = (length / self.z for length in self.lengths)
        f_h = functions.f_h(zeta, 1.0, z0h)
        f_q = f_h if same(*self.lengths[1:]) else functions.f_h(zeta, 1.0, z0q)
        flag = flag_where(outside, flags.OUTSIDE_VALID_RANGE)
        return Solution(zeta, functions.f_m(zeta, 1.0, z0), f_h, f_q, flag)


def canopy_flag(column: Column, zeta: Array, z: Values) -> Flags:
    """Return the flag of points where a canopy's |h/(k L)| is past the data behind its laws."""
    flag: Flags = np.int16(0)
    for patch in column.patches:
        if height := patch.first.laws.canopy_height:
            past = np.abs(zeta) * height > _CANOPY_RANGE * VON_KARMAN * z
            flag = flag | flag_where(
                past & np.isfinite(zeta) & patch.where, flags.OUTSIDE_VALID_RANGE
            )
    return flag


Formula = Callable[[Level, Similarity], Solution]


@dataclass(frozen=True, kw_only=True)
class Method:
    """One value of the option `method`."""

    name: str
    summary: str
    valid_range: str
    reference: str
    #: From a level to its solution. None for the exact solver, and for known fluxes.
    formula: Formula | None = None
    #: Its own stable set, or None if it takes the option `functions`.
    stable: str | None = None
    #: Its own unstable set, or None if the exact solution with `unstable` serves that side.
    unstable: str | None = None
    #: Its neutral Prandtl number, if that is not its stable set's.
    prandtl: float | None = None
    #: Whether it has ψ functions; if not, its sets serve only calm and unstable air.
    profiles: bool = True
    gust: bool = True
    free_flow: bool = False
    known_fluxes: bool = False
    #: Returns the F_h of a level and ζ that leads to the surface, if that is not the solution's.
    surface_f_h: Callable[[Level, Array], Array] | None = None
    #: What the provenance records of it.
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    """A method with its functions: all that a block needs to know of the user's choice."""

    method: Method
    functions: Similarity

    @property
    def exact(self) -> bool:
        """Whether it is the exact solver."""
        return self.method.formula is None and not self.method.known_fluxes

    @property
    def settings(self) -> dict[str, Any]:
        """What the provenance records of it."""
        method, functions = self.method, self.functions
        return {
            "method": method.name,
            "parameters": method.parameters,
            "functions": functions.stable if method.profiles else "none",
            "unstable": functions.unstable if method.profiles or not method.unstable else "none",
            "prandtl": functions.prandtl,
            "von_karman": functions.von_karman,
        }

    @property
    def references(self) -> tuple[str, ...]:
        """The papers behind it."""
        stable, unstable = self.functions.references
        if self.method.profiles:
            return self.method.reference, stable, unstable
        return self.method.reference, *([] if self.method.unstable else [unstable])
