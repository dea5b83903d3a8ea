"""Bin edges, and a quick, exact search for the bin of each value."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf import text
from sfcflux.diagnostics.arguments import listed_values
from sfcflux.errors import InputError
from sfcflux.inputs import Survey

# Dividing whole numbers makes each edge the float that a user types: 7 / 100 == 0.07.
DEFAULT_EDGES = {"rib": np.arange(-50, 101) / 100, "zeta": np.arange(-40, 101) / 20}

_MOST_STEPS = 6  # beyond this, a binary search is quicker than stepping from the table's guess


def checked_edges(option: str, given: Any, example: str) -> tuple[float, ...]:
    """Return increasing edges, of which at least one is finite."""
    try:
        edges = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or not np.isfinite(edges).any() or not (edges[1:] > edges[:-1]).all():
        raise InputError(
            f"{option} must be a list of increasing edges, such as {example}; got {given!r}."
        )
    return tuple(edges.tolist())


def finite(edges: tuple[float, ...]) -> tuple[float, ...]:
    """Return the edges without an infinite first or last one."""
    return tuple(edge for edge in edges if np.isfinite(edge))


def in_units_of(values: xr.DataArray, edges: Any, source: xr.Dataset) -> Any:
    """Return edges in the units of the values that they sort."""
    read = partial(listed_values, Survey(source), "bins", units=text(values, "units") or "1")
    try:
        numbers = read(edges)
    except InputError:
        if hasattr(edges, "units"):
            raise
        return edges  # checked_edges says what they must be
    if "difference" in text(values, "units_metadata") and hasattr(edges, "units"):
        # An edge of 0 °C is one of 0 K here.
        numbers = numbers - read(xr.DataArray(0.0, attrs={"units": str(edges.units)}))
    return numbers.tolist()


def bin_coords(values: xr.DataArray, edges: Sequence[float]) -> dict[Hashable, xr.Variable]:
    """Return the centres and the edges of the bins between `edges`, named after `values`."""
    name, lower, upper = str(values.name), np.array(edges[:-1]), np.array(edges[1:])
    units = {"units": values.attrs["units"]} if "units" in values.attrs else {}
    axis = {
        name: ((lower + upper) / 2, values.attrs.get("long_name", name)),
        f"{name}_lower": (lower, "lower edge of the bin (included)"),
        f"{name}_upper": (upper, "upper edge of the bin"),
    }
    return {
        key: xr.Variable(name, data, {"long_name": words, **units}, {"_FillValue": None})
        for key, (data, words) in axis.items()
    }


@dataclass(frozen=True)
class Bins:
    """Bins that are closed below, with an open one at each end.

    With `reciprocal`, the edges apply to 1 / value, in which the sign of a zero counts. With
    `limits`, the end bins reach only so far, both limits included.
    """

    edges: tuple[float, ...]
    reciprocal: bool = False
    limits: tuple[float, float] | None = None

    @property
    def count(self) -> int:
        """The number of bins."""
        return len(self.edges) + 1

    def locate(self, values: NDArray[Any]) -> NDArray[np.intp]:
        """Return the bin of each value, compared as float64. That of a NaN is arbitrary.

        >>> Bins((0.0, 0.07)).locate(np.array([-np.inf, 0.0, 0.069, 0.07])).tolist()
        [0, 1, 1, 2]
        """
        guesses, steps, upper_edges = _search_table(self.edges)
        with np.errstate(divide="ignore", over="ignore"):
            if self.reciprocal:
                values = np.divide(1.0, values, dtype=np.float64)
            if steps > _MOST_STEPS:
                return np.searchsorted(upper_edges[:-1], values, side="right")
            leading_bits = values.astype(np.float32, copy=False).view(np.uint32) >> 16
        index = guesses.take(leading_bits, mode="wrap")  # which spares the check of bounds
        for _ in range(steps):
            index += values >= upper_edges.take(index, mode="wrap")
        return index

    def lacks(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        """Return whether a value is in no bin."""
        if self.limits is None:
            return np.isnan(values)
        least, most = np.array(self.limits)  # as float64, to which float32 values are raised
        return ~((values >= least) & (values <= most))


@lru_cache(maxsize=8)
def _search_table(edges: tuple[float, ...]) -> tuple[NDArray[np.intp], int, NDArray[np.float64]]:
    """Return the lowest bin that the leading 16 bits of a float32 allow, the most steps from
    there to the true bin, and each bin's upper edge (NaN for the last, which nothing passes).
    """
    first = np.arange(2**16, dtype=np.uint32) << 16
    with np.errstate(invalid="ignore", over="ignore"):
        ends = first.view(np.float32), (first | 0xFFFF).view(np.float32)
        ends = ends[0], np.where(np.isnan(ends[1]), ends[0], ends[1])
        # One float wider on each side, for a float64 that was rounded into the range.
        low = np.searchsorted(edges, np.nextafter(np.minimum(*ends), -np.inf), side="right")
        high = np.searchsorted(edges, np.nextafter(np.maximum(*ends), np.inf), side="right")
    return low, int((high - low).max()), np.array([*edges, np.nan])
