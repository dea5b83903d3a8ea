"""Each physical relation once, as a pure function of numbers or arrays in SI units.

The solver compiles these same functions. Heat and moisture fluxes are positive upward, and a
difference such as `d_theta` is the air's value less the surface's.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

#: A number or an array. Not a union, which type checkers cannot follow through arithmetic.
Values: TypeAlias = Any

_Law = TypeVar("_Law", bound=Callable[..., Values])
#: The roughness laws that are marked as `kinked`.
KINKED: set[Callable[..., Values]] = set()


def kinked(law: _Law) -> _Law:
    """Mark a roughness law that bends or jumps in u*, so that the solver ends on a smaller step."""
    KINKED.add(law)
    return law
