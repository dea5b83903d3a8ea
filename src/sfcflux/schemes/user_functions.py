"""Stability functions that a user supplies."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sfcflux.constants import VON_KARMAN
from sfcflux.errors import InputError
from sfcflux.formulas import Values
from sfcflux.formulas.stability_functions import Function, Shape
from sfcflux.parameters import checked
from sfcflux.schemes import tables
from sfcflux.schemes.function_sets import FunctionSet
from sfcflux.schemes.tables import Array

_PROBES = np.append(0.0, tables.knots(bits=4))
_STRIDE = 64
#: Tabulating multiplies φ by up to 2^120, which must not overflow.
_LARGEST_PHI = 1e250
_PSI_PROBES = np.array([0.03, 0.3, 1.1, 3.0, 10.0])


@dataclass(frozen=True, kw_only=True)
class StabilityFunctions:
    """Your own functions for stable air, to pass as ``functions=``.

    They are tabulated, and then run on the same solver and as fast as the published ones.

    Parameters
    ----------
    name
        What results and messages call them.
    phi_m, phi_h
        The dimensionless gradients of wind and temperature, as functions of ζ >= 0. They must be
        finite and positive for any ζ. ``phi_m(0)`` is 1, and ``phi_h(0)`` the neutral Prandtl
        number.
    psi_m, psi_h
        The integrals of (1 - φ/φ(0))/ζ from 0. They are found numerically; any that you give are
        checked against that. `export` needs both, written with NumPy's functions.
    von_karman
        The constant with which the functions were fitted; 0.4 by default.

    Examples
    --------
    >>> import sfcflux
    >>> mine = StabilityFunctions(name="mine", phi_m=lambda x: 1 + 5 * x, phi_h=lambda x: 1 + 5 * x)
    >>> round(float(sfcflux.stability_functions(mine).psi_m(0.5)), 6)
    -2.5
    """

    name: str
    phi_m: Callable[[Any], Any]
    phi_h: Callable[[Any], Any]
    psi_m: Callable[[Any], Any] | None = None
    psi_h: Callable[[Any], Any] | None = None
    von_karman: float | None = None
    #: The same functions in the form of the published ones.
    _record: FunctionSet = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        momentum, neutral = _shape(self.name, "m", self.phi_m, self.psi_m)
        if abs(neutral - 1) > 1e-9:
            raise InputError(
                f"phi_m of {self.name!r} is {neutral:g} at zeta = 0, but must be 1. Divide by "
                "that, and pass the constant that goes with it as von_karman=."
            )
        heat, prandtl = _shape(self.name, "h", self.phi_h, self.psi_h)
        k = VON_KARMAN if self.von_karman is None else checked("von_karman", self.von_karman)
        record = FunctionSet(
            name=str(self.name),
            abbreviation="",
            momentum=momentum,
            heat=heat,
            formula="",
            reference=f"The user's stability functions {self.name!r}",
            prandtl=prandtl,
            von_karman=k,
            as_written=(self.psi_m, self.psi_h),
        )
        object.__setattr__(self, "_record", record)


def _on_arrays(label: str, function: Any) -> Function:
    """Return `function` for arrays, even if it is written for numbers or returns a constant."""

    def whole(x: Values) -> Array:
        with np.errstate(all="ignore"):
            values = function(np.array(x, dtype=float))  # a copy, which it is free to change
        return np.broadcast_to(np.asarray(values, dtype=float), np.shape(x))

    def one_by_one(x: Values) -> Array:
        with np.errstate(all="ignore"):
            return np.vectorize(function, otypes=[float])(x)

    for candidate in (whole, one_by_one):
        try:
            together = candidate(_PROBES)[::_STRIDE]
            alone = [candidate(np.array([x]))[0] for x in _PROBES[::_STRIDE]]
        except (TypeError, ValueError, ArithmeticError) as error:
            fault = error
        else:
            # A function with np.all or np.max in it takes an array, but answers for all at once.
            if candidate is one_by_one or np.allclose(together, alone, equal_nan=True):
                return candidate
    raise InputError(
        f"{label} must be a function that takes any zeta >= 0 and returns a number, but calling "
        f"it gave {type(fault).__name__}: {fault}."
    ) from fault


def _shape(name: str, letter: str, phi: Any, psi: Any) -> tuple[Shape, float]:
    """Return the normalised shape, and φ at neutral."""
    label = f"phi_{letter} of {name!r}"
    function = _on_arrays(label, phi)
    values = function(_PROBES)
    bad = np.flatnonzero(~((values > 0) & (values < _LARGEST_PHI)))
    if bad.size:
        raise InputError(
            f"{label} is {values[bad[0]]:g} at zeta = {_PROBES[bad[0]]:g}, but must be finite and "
            "positive for all zeta >= 0. Hold it constant past its range, as with "
            "phi(np.minimum(zeta, 10))."
        )
    neutral = float(values[0])

    def normalised(x: Values) -> Array:
        return function(x) / neutral

    integrated = tables.integrate_psi(normalised)
    if psi is None:
        return Shape(normalised, integrated), neutral
    stated = _on_arrays(f"psi_{letter} of {name!r}", psi)
    for x, theirs, ours in zip(
        _PSI_PROBES, stated(_PSI_PROBES), integrated(_PSI_PROBES), strict=True
    ):
        if not abs(theirs - ours) <= 1e-4 * (1 + abs(ours)):
            raise InputError(
                f"psi_{letter} of {name!r} is {theirs:g} at zeta = {x:g}, but its phi integrates "
                f"to {ours:g}. Here psi leaves out the Prandtl number, and is negative in stable "
                f"air. Correct it, or leave psi_{letter} out."
            )
    return Shape(normalised, stated), neutral
