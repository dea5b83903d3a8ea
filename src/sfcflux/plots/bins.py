"""The bins of a histogram as an axis: linear or logarithmic, as shares or as a density."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.planning.options import listed
from sfcflux.plots.series import estimate
from sfcflux.results.provenance import settings
from sfcflux.statistics.exact import Floats


def _alike(widths: Floats) -> bool:
    return bool(np.allclose(widths, widths[0], rtol=1e-4, atol=0))


@dataclass(frozen=True)
class BinAxis:
    """The finite edges of one variable's bins."""

    name: str
    edges: Floats
    #: Whether the shares are added up: 1 from below, and -1 from above.
    cumulative: int = 0

    @property
    def logarithmic(self) -> bool:
        """Whether the bins are more even on a log axis, as 1, 2, 5, 10 are."""
        if self.edges[0] <= 0 or _alike(plain := np.diff(self.edges)):
            return False
        decades = np.diff(np.log10(self.edges))
        spread = plain.max() / plain.min()
        return _alike(decades) or bool(spread > 3 * decades.max() / decades.min())

    @property
    def widths(self) -> Floats:
        """In the variable's units, or on a log axis in decades."""
        return np.diff(np.log10(self.edges) if self.logarithmic else self.edges)

    @property
    def even(self) -> bool:
        """Whether all bins are equally wide on the axis."""
        return _alike(self.widths)

    def heights(self, shares: Floats) -> Floats:
        """Return the heights of the closed bins: their shares, or if they are uneven a density."""
        return shares[..., 1:-1] / (1 if self.even else self.widths)

    def curve(self, shares: Floats) -> tuple[Floats, Floats]:
        """Return the x and y of a histogram's line, from the shares of all its bins."""
        if self.cumulative > 0:
            return self.edges, shares.cumsum(axis=-1)[..., :-1]
        if self.cumulative < 0:
            return self.edges, shares[..., ::-1].cumsum(axis=-1)[..., -2::-1]
        return np.repeat(self.edges, 2)[1:-1], np.repeat(self.heights(shares), 2, axis=-1)


def bin_axes(frequency: xr.DataArray) -> list[BinAxis]:
    """Return the axes of the variables that a histogram sorts."""
    names = listed(settings(frequency)["statistics"]["variable"])
    if any(frequency.sizes[name] < 3 for name in names):
        raise InputError("A histogram needs at least two edges to be drawn. Give more bins.")
    if len(names) > 2:
        raise InputError(f"A figure has room for two variables, not {names}. Leave one out.")
    return [BinAxis(name, frequency[f"{name}_lower"].to_numpy()[1:]) for name in names]


def pooled(percent: xr.DataArray, dims: Sequence[Hashable]) -> xr.DataArray:
    """Return the histogram of the points of all the parts along `dims`, which has no interval."""
    if not dims:
        return percent
    weight = percent["weight"].reset_coords(drop=True)
    return estimate(percent).weighted(weight).mean(dims, keep_attrs=True)
