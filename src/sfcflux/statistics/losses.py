"""How much of a statistic's weight is lost to points without a result, and what those lack."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.core import flags

#: A result from a smaller part of its weight than this warns.
LEAST_COVERAGE = 0.9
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


@dataclass(frozen=True)
class Losses:
    """The causes that a statistic watches for, and its words for them."""

    #: As in "A mean of 'shf'".
    subject: str
    #: The flags that count as a cause.
    watched: int = sum(_BY_FLAG)
    #: The variable for each bit of the output "gaps".
    sources: tuple[str, ...] = ()

    def causes(self, flag: NDArray[Any], gaps: NDArray[Any] | None = None) -> NDArray[np.int64]:
        """Return the cause of each lost point. A named input stands in for the flag that it set."""
        found = flag.astype(np.int64) & self.watched
        if gaps is None:
            return found
        of_inputs = flags.MISSING_INPUT | flags.IMPLAUSIBLE_INPUT
        named = (found & ~of_inputs) | gaps.astype(np.int64) << _FLAG_BITS
        return np.where((gaps != 0) & (found & of_inputs != 0), named, found)

    def warning(self, bits: Sequence[int]) -> str:
        """Return the warning on a loss whose causes have these bits."""
        names = [repr(self.sources[bit - _FLAG_BITS]) for bit in bits if bit >= _FLAG_BITS]
        reasons = [f"{' or '.join(names)} has no usable value"] * bool(names)
        reasons += [_BY_FLAG[1 << bit] for bit in bits if bit < _FLAG_BITS]
        return (
            f"{self.subject} rests on less than {100 * LEAST_COVERAGE:g} % of its weight. At the "
            f"other points {'; or '.join(reasons)}. Complete the inputs, or select the points "
            "that have them."
        )


def worth_naming(lost: NDArray[Any], kept: NDArray[Any], by_bit: dict[int, Any]) -> list[int]:
    """Return the bits of the main causes, if any result has lost too much of its weight."""
    # Among results that have values, one without any is plain to see.
    too_much = ((kept > 0) | ~kept.any()) & (kept < LEAST_COVERAGE * (kept + lost) * (1 - 1e-9))
    least = _WORTH_NAMING * lost[too_much].sum()
    return [
        bit for bit in sorted(by_bit) if too_much.any() and by_bit[bit][too_much].sum() >= least
    ]
