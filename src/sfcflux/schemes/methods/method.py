"""What a method is, and what its formula returns."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sfcflux.formulas import Values


class Estimate(NamedTuple):
    """A formula's ζ."""

    zeta: Values
    #: Where the formula is past its range.
    outside: Values = False
    #: F_m, F_h and F_q, if they are not those of the stability functions at that ζ.
    integrals: tuple[Values, Values, Values] | None = None
    #: Where it has no answer, so that the exact solver takes over.
    fails: Values = False


@dataclass(frozen=True, kw_only=True)
class Method:
    """One value of the option `method`."""

    name: str
    summary: str
    valid_range: str
    reference: str
    #: None for the exact solver and for known fluxes. A formula gets one level over a fixed
    #: roughness, and names in its parameters what it needs: `rib`, `wind`, the height `z`,
    #: `alpha` = ln(z/z0), `beta` = ln(z0/z0h), `beta_q` = ln(z0/z0q), `prandtl`, and with
    #: `free_flow` also `frequency` (N) and `coriolis` (|f|).
    formula: Callable[..., Estimate] | None = None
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
    #: From ζ, alpha and beta to the F_h that leads to the surface, if that is not the estimate's.
    surface_integral_h: Callable[[Values, Values, Values], Values] | None = None
    #: What the provenance records of it.
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        """Whether it is the exact solver."""
        return self.formula is None and not self.known_fluxes

    def estimate(self, **offered: Values) -> Estimate:
        """Return the result of the formula, which is given what it names."""
        assert self.formula is not None
        wanted = offered.keys() & inspect.signature(self.formula).parameters
        return self.formula(**{name: offered[name] for name in wanted})
