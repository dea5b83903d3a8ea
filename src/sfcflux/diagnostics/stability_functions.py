"""The stability functions, as a user calls them."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.formulas.stability_functions import Function
from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS, BothSides
from sfcflux.schemes.methods.registry import function_sets
from sfcflux.schemes.tables import LARGEST_ZETA
from sfcflux.schemes.user_functions import StabilityFunctions


class Functions(BothSides):
    """The stability functions for both signs of ζ. They take numbers, arrays or DataArrays."""

    def __repr__(self) -> str:
        return f"stability_functions({self.name!r}, unstable={self._unstable.name!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot carry formulas, so a built-in set travels by its name.
        if STABLE_SETS.get(self.name) is self._stable:
            return partial(stability_functions, unstable=self._unstable.name), (self.name,)
        return Functions, (self._stable, self._unstable)

    @property
    def name(self) -> str:
        """The name of the stable set."""
        return self._stable.name

    @property
    def prandtl(self) -> float:
        """The neutral turbulent Prandtl number, Pr0."""
        return self._stable.prandtl

    @property
    def von_karman(self) -> float:
        """The von Kármán constant that goes with the functions."""
        return self._stable.von_karman

    def phi_m(self, zeta: Any) -> Any:
        """Return the dimensionless wind shear, (k z/u*) dU/dz."""
        return _joined("phi_m", zeta, self._stable.momentum.phi, self._unstable.momentum.phi)

    def phi_h(self, zeta: Any) -> Any:
        """Return the dimensionless temperature gradient, (k z/θ*) dθ/dz, which is Pr0 at 0."""
        return _joined("phi_h", zeta, self._stable.heat.phi, self._unstable.heat.phi, self.prandtl)

    def psi_m(self, zeta: Any) -> Any:
        """Return the integral of (1 - φ_m)/ζ from 0."""
        return _joined("psi_m", zeta, self._stable.momentum.psi, self._unstable.momentum.psi)

    def psi_h(self, zeta: Any) -> Any:
        """Return the integral of (1 - φ_h/Pr0)/ζ from 0. Many papers' ψ_h is Pr0 times this."""
        return _joined("psi_h", zeta, self._stable.heat.psi, self._unstable.heat.psi)


def _joined(name: str, zeta: Any, stable: Function, unstable: Function, factor: float = 1) -> Any:
    def evaluate(zeta: Any) -> Any:
        try:
            zeta = np.ma.filled(np.ma.asarray(zeta, dtype=float), np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} takes ζ as numbers, but got {zeta!r}.") from error
        x = np.nan_to_num(np.clip(zeta, -LARGEST_ZETA, LARGEST_ZETA))
        below, above = unstable(np.minimum(x, 0)), stable(np.maximum(x, 0))
        values = np.where(x < 0, factor * below, factor * above)
        if name.startswith("psi"):
            values = np.where(np.isinf(zeta), -zeta, np.where(zeta == 0, 0.0, values))
        return np.where(np.isnan(zeta), np.nan, values)[()]

    if not isinstance(zeta, xr.DataArray):
        return evaluate(zeta)
    data = zeta.data.map_blocks(evaluate, dtype=float) if zeta.chunks else evaluate(zeta.data)
    return xr.DataArray(data, zeta.coords, zeta.dims, name, {"units": "1", "long_name": name})


def stability_functions(
    functions: str | StabilityFunctions | Functions | None = None, *, unstable: str | None = None
) -> Functions:
    """Return a set of stability functions, with ``phi_m``, ``phi_h``, ``psi_m`` and ``psi_h``.

    The result can be passed as ``functions=``, and then brings its unstable side along.

    Parameters
    ----------
    functions
        A stable set's name or abbreviation, by default ``"gryanik2020"``, or your own.
        ``"grachev2000"``, which has no stable side, comes with ``"beljaars1991"`` as in COARE 3.0.
        The pair of COARE 3.5 and 3.6 is ``"edson2013"``.
    unstable
        The set for ζ < 0; by default ``"dyer1974"``, or the stable set's own partner.

    Examples
    --------
    >>> dyer = stability_functions("dyer1974")
    >>> float(dyer.psi_m(0.5)), float(dyer.phi_m(-5)) * 3
    (-2.5, 1.0)
    """
    for record in UNSTABLE_SETS.values():  # a set with no stable side may be named too
        named = str(functions).lower() in (record.name, record.abbreviation.lower())
        if named and record.name not in STABLE_SETS and unstable is None:
            functions, unstable = "beljaars1991", record.name
    return Functions(*function_sets(functions, unstable))
