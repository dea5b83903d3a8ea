"""`--split`: a result written a period at a time, by a job that can be taken up again.

The parts are cut from the lazy result of the whole job, so they hold the very same numbers.
"""

from sfcflux.cli.split.periods import parse_period, starts_of_parts, with_chunks_by_period
from sfcflux.cli.split.running import Split

__all__ = ["Split", "parse_period", "starts_of_parts", "with_chunks_by_period"]
