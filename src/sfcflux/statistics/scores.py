"""The bias, the RMSE and the correlation, from weighted sums."""

import numpy as np

from sfcflux.statistics.bins import Bins
from sfcflux.statistics.exact import Floats
from sfcflux.statistics.measures import DenseMeasure, Sums, variance
from sfcflux.statistics.table import COUNT, WEIGHT

SCORES = ("bias", "rmse", "correlation", "count")


class Scores(DenseMeasure):
    """How well a scheme's values meet known ones.

    The values are its error and the known one; if `relative`, also the error of another scheme,
    whose scores are subtracted.
    """

    sorters = (Bins(()),)  # one bin for all that has a value
    size = 1
    shape = (len(SCORES),)
    has_interval = tuple(name != "count" for name in SCORES)

    def __init__(self, *, relative: bool) -> None:
        self.relative = relative
        errors = (0, 2) if relative else (0,)
        # The first and second moments of the known value, and of each error with it.
        self.sums = (1,), (1, 1), *(name for n in errors for name in ((n,), (n, n), (n, 1)))

    def estimate(self, sums: Sums) -> Floats:
        """Return the scores."""
        means = {name: table / sums[WEIGHT] for name, table in sums.items()}
        scores = _scores(means, 0) - _scores(means, 2) if self.relative else _scores(means, 0)
        return np.concatenate([scores, sums[COUNT]], axis=-1)


def _scores(mean: Sums, error: int) -> Floats:
    """Return the bias, the RMSE and the correlation of values that are the known plus an error."""
    known, own = mean[1,], mean[1,] + mean[error,]
    own_square = mean[1, 1] + 2 * mean[error, 1] + mean[error, error]
    spread = np.sqrt(variance(mean[1, 1], known) * variance(own_square, own))
    covariance = mean[1, 1] + mean[error, 1] - own * known
    correlation = np.clip(covariance / np.where(spread > 0, spread, np.nan), -1, 1)
    return np.concatenate([mean[error,], np.sqrt(mean[error, error]), correlation], axis=-1)
