"""Each physical relation once, as a pure function of numbers or arrays in SI units.

The solver compiles these same functions. Heat and moisture fluxes are positive upward, and a
difference such as `d_theta` is the air's value less the surface's.
"""

from typing import Any, TypeAlias

#: A number or an array. Not a union, which type checkers cannot follow through arithmetic.
Values: TypeAlias = Any
