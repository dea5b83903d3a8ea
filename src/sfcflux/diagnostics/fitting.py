"""The call that fits the universal formula's two constants to the user's own surfaces."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.diagnostics.arguments import listed_values
from sfcflux.diagnostics.similarity import similarity
from sfcflux.errors import InputError
from sfcflux.inputs import Survey
from sfcflux.schemes.function_sets import BothSides, FunctionSet
from sfcflux.schemes.methods.registry import function_sets
from sfcflux.schemes.methods.universal import Universal, for_each_pair
from sfcflux.schemes.tables import Array
from sfcflux.schemes.user_functions import StabilityFunctions

#: The values of Ri_b at which the error is found, and how many of them the search steps over.
_POINTS, _STRIDE = 4001, 20
#: The first spans of γ - 1 and of ζa; the points across each; and the rounds that narrow them.
_SPANS, _ACROSS, _ROUNDS = ((0.02, 8.0), (0.02, 200.0)), 41, 5
_MOST_SURFACES = 200


def _surfaces(**lengths: Any) -> Array:
    """Return the heights and the two roughness lengths, as three rows."""
    no_data = Survey(xr.Dataset())
    given = {name: listed_values(no_data, name, value, "m") for name, value in lengths.items()}
    sizes = {name: values.size for name, values in given.items()}
    if 0 in sizes.values() or len({*sizes.values()} - {1}) > 1:
        raise InputError(
            f"height, z0 and z0h must be numbers, or lists of one length, but have {sizes} values."
        )
    surfaces = np.unique(np.broadcast_arrays(*(each.ravel() for each in given.values())), axis=1)
    if surfaces.shape[1] > _MOST_SURFACES:
        raise InputError(
            f"There are {surfaces.shape[1]} surfaces, and at most {_MOST_SURFACES} are fitted. "
            "Pass the smoothest, the roughest and a few between."
        )
    for z, z0, z0h in surfaces.T:
        if not (0 < z0 < z < np.inf and 0 < z0h < z):
            raise InputError(
                f"z0 = {z0:g} m and z0h = {z0h:g} m must lie between 0 and the height, {z:g} m."
            )
    return surfaces


def _best_pair(stable: FunctionSet, surfaces: Array, rib: Array, exact: Array) -> Array:
    """Return the γ and ζa with the least largest error, from ever finer grids."""
    spans = np.array(_SPANS)
    for _ in range(_ROUNDS):
        powers, anchors = grids = np.geomspace(spans[:, 0], spans[:, 1], _ACROSS, axis=1)
        worst = np.zeros(1)
        for (z, z0, z0h), zeta in zip(surfaces.T, exact, strict=True):
            fitted = for_each_pair(
                stable, 1 + powers, anchors, rib, np.log(z / z0), np.log(z0 / z0h)
            )
            fitted = np.where(np.isinf(fitted), np.inf, np.minimum(fitted, stable.cap))
            worst = np.maximum(worst, abs(fitted / zeta - 1).max(axis=-1))
        best = np.unravel_index(np.argmin(worst), worst.shape)
        spans = np.array(
            [grid[max(at - 6, 0) : at + 7][[0, -1]] for grid, at in zip(grids, best, strict=True)]
        )
    return np.array([1 + powers[best[0]], anchors[best[1]]])


def fit_universal(
    functions: str | StabilityFunctions | BothSides | None = None,
    *,
    height: Any,
    z0: Any,
    z0h: Any = None,
    rib: tuple[float, float] = (0.0, 0.2),
) -> Universal:
    """Return the universal formula with the γ and ζa that suit your surfaces, as a ``method=``.

    The pair has the least largest relative error in ζ, against the exact solution. That error is
    the result's ``error``. Points far from the range and the surfaces of the fit are flagged.

    Parameters
    ----------
    functions
        A stable set's name, by default ``"gryanik2020"``, or your own. The result keeps them.
    height, z0, z0h
        The level and the roughness lengths [m]: numbers, or lists with a value for each surface.
        `z0h` is `z0` unless given.
    rib
        The least and the largest Ri_b.

    Examples
    --------
    >>> fit_universal("gryanik2020", height=30, z0=1.0, z0h=0.1).error < 0.15
    True
    """
    stable = function_sets(functions, None)[0]
    surfaces = _surfaces(height=height, z0=z0, z0h=z0 if z0h is None else z0h)
    ends = listed_values(Survey(xr.Dataset()), "rib", rib, "1")
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] < np.inf:
        raise InputError(f"rib= takes two stable Ri_b, such as rib=(0, 0.2), but got {rib!r}.")
    # Closer together near the start, where some functions have an infinite slope.
    ribs = np.interp(np.linspace(1e-3, 1, _POINTS) ** 2, [1e-6, 1], [max(ends[0], 1e-9), ends[1]])
    place = dict(zip(("height", "z0", "z0h"), surfaces[:, :, None], strict=True))

    def zeta_by(method: Universal | None) -> Array:
        return similarity(ribs, **place, method=method, functions=functions).zeta.to_numpy()

    exact = zeta_by(None)
    if not (solved := np.isfinite(exact).all(axis=0)).all():
        largest = 0.9 * ribs[: np.argmin(solved)].max(initial=0)
        start = ends[0] if ends[0] < largest else 0
        fix = f"rib=({start:g}, {largest:.2g})" if largest else "a smaller rib="
        raise InputError(
            f"With {stable.name!r} the exact solution has no root at Ri_b = "
            f"{ribs[np.argmin(solved)]:.3g} over these surfaces, and ζ grows without bound just "
            f"before. Pass {fix}, or functions without a critical Ri_b, such as 'gryanik2020'."
        )
    pair = _best_pair(stable, surfaces, ribs[::_STRIDE], exact[:, ::_STRIDE])
    gamma, zeta_a = (float(f"{constant:.4g}") for constant in pair)
    ratios = ends, *(surfaces[:-1] / surfaces[1:])
    ranges = tuple((float(each.min()), float(each.max())) for each in ratios)
    method = Universal(
        gamma=gamma, zeta_a=zeta_a, fitted_for=ranges, functions=functions or stable.name
    )
    return replace(method, error=float(abs(zeta_by(method) / exact - 1).max()))
