"""How much of a statistic's weight is lost to points without a result, and what those lack."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.core import flags
from sfcflux.errors import warn
from sfcflux.statistics.exact import Integers
from sfcflux.statistics.measures import CellAxes, Measure
from sfcflux.statistics.table import COUNT, WEIGHT
from sfcflux.statistics.tally import Points, Tally, TallyPlan, weight_by_cell

#: Two more sums, kept at the first key of their cell: the weight of the points that have no result,
#: which is also summed by each bit of its cause; and that of the points beyond all groups.
_LOST, _BEYOND = "lost", "beyond"
#: A result from a smaller part of its weight than this warns.
_LEAST_COVERAGE = 0.9
#: A cause is named if it has a part in so much of what is lost.
_WORTH_NAMING = 0.1
#: A point's cause has the bits of its flag, and above those one for each input with a gap.
_FLAG_BITS = 16
_BY_FLAG = {
    flags.MISSING_INPUT: "an input is missing",
    flags.IMPLAUSIBLE_INPUT: "an input is implausible",
    flags.HUMIDITY_UNKNOWN: "the humidity of the air, or the wetness of land, is not known",
    flags.NOT_CONVERGED: "no solution is found",
    flags.WIND_NOT_INCREASING: "the wind does not rise with height",
    flags.SEA_TEMPERATURE_UNDER_ICE: "the only surface temperature is that of water under ice",
}
#: The flags that explain why a point has no result.
CAUSES = sum(_BY_FLAG)


@dataclass(frozen=True, kw_only=True)
class Losses:
    """Adds up the weight that a statistic loses, and warns if that is much."""

    #: As in "A mean of 'shf'".
    statistic: str
    variable: str
    #: The flags that count as a cause.
    watched: int
    #: The variable for each bit of the output "gaps".
    sources: tuple[str, ...]

    def uncounted(self, points: Points, cell: Integers, plan: TallyPlan) -> list[Tally]:
        """Return the weights of the points that are lost, and of those beyond all groups."""
        found = []
        has_gap = reduce(np.logical_or, map(np.isnan, points.sorted))
        lost = has_gap & (points.causes[0] & self.watched != 0) if has_gap.any() else has_gap
        if lost.any() and (lost := reduce(np.logical_and, points.wanted, lost)).any():
            causes = self._causes(*(np.broadcast_to(a, lost.shape)[lost] for a in points.causes))
            met = int(np.bitwise_or.reduce(causes))
            bits = [bit for bit in range(met.bit_length()) if met >> bit & 1]
            by_bit = {f"{_LOST} {bit}": causes >> bit & 1 for bit in bits}
            found.append(weight_by_cell(points, cell, plan, lost, {_LOST: 1, **by_bit}))
        outside = [
            sorter.lacks(values)
            for sorter, values in zip(plan.sorters, points.sorted, strict=True)
            if getattr(sorter, "limits", None)
        ]
        if outside:
            beyond = reduce(np.logical_and, points.where, reduce(np.logical_or, outside) & ~has_gap)
            if beyond.any():
                found.append(weight_by_cell(points, cell, plan, beyond, {_BEYOND: 1}))
        return found

    def check(self, tally: Tally, measure: Measure, axes: CellAxes, n_cells: int) -> Tally:
        """Warn if a result has lost much. Return the tally without the sums of `uncounted`."""
        counted = _only_counted(tally)
        bits = [] if counted is tally else _main_causes(tally, measure, axes, n_cells)
        rests = (
            f"A {self.statistic} of {self.variable!r} rests on less than "
            f"{100 * _LEAST_COVERAGE:g} % of its weight"
        )
        if bits:
            warn(
                f"{rests}. At the other points {self._reasons(bits)}. Complete the inputs, or "
                "select the points that have them."
            )
        elif self.statistic == "mean" and _has_many_gaps(counted, axes, n_cells):
            warn(
                f"{rests}, as the other points have no value. Pass `stats=['mean', 'coverage']` to "
                "see how much, or choose the points with `where=`."
            )
        return counted

    def _causes(self, flag: NDArray[Any], gaps: NDArray[Any] | None = None) -> Integers:
        """Return the cause of each lost point. A named input stands in for the flag that it set."""
        found = flag.astype(np.int64) & self.watched
        if gaps is None:
            return found
        of_inputs = flags.MISSING_INPUT | flags.IMPLAUSIBLE_INPUT
        named = (found & ~of_inputs) | gaps.astype(np.int64) << _FLAG_BITS
        return np.where((gaps != 0) & (found & of_inputs != 0), named, found)

    def _reasons(self, bits: Sequence[int]) -> str:
        names = [repr(self.sources[bit - _FLAG_BITS]) for bit in bits if bit >= _FLAG_BITS]
        reasons = [f"{' or '.join(names)} has no usable value"] * bool(names)
        reasons += [_BY_FLAG[1 << bit] for bit in bits if bit < _FLAG_BITS]
        return "; or ".join(reasons)


def _only_counted(tally: Tally) -> Tally:
    columns = {n: t for n, t in tally.columns.items() if not str(n[0]).startswith((_LOST, _BEYOND))}
    if len(columns) == len(tally.columns):
        return tally
    filled = columns[COUNT, 0] > 0
    return Tally(tally.keys[filled], {n: t[filled] for n, t in columns.items()}, tally.weighted)


def _is_too_little(kept: NDArray[Any], lost: NDArray[Any]) -> NDArray[np.bool_]:
    return kept < _LEAST_COVERAGE * (kept + lost) * (1 - 1e-9)


def _main_causes(tally: Tally, measure: Measure, axes: CellAxes, n_cells: int) -> list[int]:
    """Return the bits of what the lost points lack, if any cell has lost much of its weight."""
    n_bins = prod(sorter.count for sorter in measure.sorters)
    cell = tally.keys // (axes.blocks * axes.groups * n_bins)
    has_value = tally.keys % n_bins < (measure.counted.stop or n_bins)
    kept = np.bincount(cell, tally.total(WEIGHT) * has_value + tally.total(_BEYOND), n_cells)
    lost = np.bincount(cell, tally.total(_LOST), n_cells)
    # Among results that have values, one without any is plain to see.
    affected = (((kept > 0) | ~kept.any()) & _is_too_little(kept, lost))[cell]
    if not affected.any():
        return []
    least = _WORTH_NAMING * tally.total(_LOST)[affected].sum()
    names = {str(name) for name, _ in tally.columns if str(name).startswith(f"{_LOST} ")}
    return sorted(int(n.split()[1]) for n in names if tally.total(n)[affected].sum() >= least)


def _has_many_gaps(tally: Tally, axes: CellAxes, n_cells: int) -> bool:
    """Return whether any group of a mean, whose two bins are values and gaps, has many gaps."""
    sums = np.zeros((n_cells, axes.blocks, axes.groups, 2))
    sums.reshape(-1)[tally.keys] = tally.total(WEIGHT)
    kept, lost = np.moveaxis(sums.sum(axis=1), -1, 0)
    return bool(((kept > 0) & _is_too_little(kept, lost)).any())
