"""Power, false-alarm rate and calibrated power from simulated statistics."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...simulation.problem import Statistics

Z95 = float(special.ndtri(0.975))
# With fewer null statistics than this expected beyond it, a critical value is mostly noise.
FEWEST_FALSE_ALARMS = 20
Values = NDArray[np.floating]
# Replicates with neighbouring ranks share a weight, so many to a stratum.
_STRATUM = 16
# The gain from ranks is averaged over shares this far apart in logit, as one alone is noisy.
_NEARBY = np.linspace(-0.5, 0.5, 5)
_MOST_GAIN = 16


class Simulated:
    """A statistic's simulated distribution. A failed fit is NaN, and counts as a non-rejection.

    With `ranks` from `simulation/linearised.py` it is post-stratified: each stratum of ranks gets
    the weight that it should have had, which takes away most of the Monte Carlo error.
    """

    def __init__(self, statistics: Statistics) -> None:
        """From the first of its tested sets."""
        values, ranks = statistics.values[0], statistics.ranks
        self.count, self.failed = len(values), int(np.isnan(values).sum())
        self.separated, self.zero_variance = statistics.separated, statistics.zero_variance
        self._values, self._strata = np.nan_to_num(values, nan=-3e38), np.empty(0)
        if ranks is not None and self.count % _STRATUM == 0 and not np.isnan(ranks).any():
            order = np.argsort(ranks[0])
            self._values, ranks = self._values[order], ranks[0, order].astype(float)
            edges = (ranks[_STRATUM - 1 : -1 : _STRATUM] + ranks[_STRATUM::_STRATUM]) / 2
            self._strata = np.diff(edges, prepend=0, append=1)

    def share_above(self, threshold: float) -> float:
        above = self._values > threshold
        if not len(self._strata):
            return int(np.count_nonzero(above)) / self.count
        return min(float(self._strata @ above.reshape(-1, _STRATUM).mean(axis=1)), 1.0)

    def cutoff(self, share: float) -> float:
        """The least value with at most this share above it."""
        values, shares = self._descending
        value = float(values[min(int(np.searchsorted(shares, share + 1e-12)), self.count - 1)])
        # Discrete data repeat a statistic up to the fits' rounding, and ties must fall together.
        return value + abs(value) * 1e-5 + 1e-6

    @cached_property
    def _descending(self) -> tuple[Values, Values]:
        """The values, and the share that is at or above each."""
        if not len(self._strata):
            return np.sort(self._values)[::-1], np.arange(1, self.count + 1) / self.count
        order = np.argsort(-self._values)
        return self._values[order], np.cumsum(self._strata[order // _STRATUM]) / _STRATUM

    def worth(self, share: float) -> float:
        """The number of plain replicates that would measure such a share as well."""
        if not len(self._strata):
            return self.count
        # Further out, too few replicates lie beyond a cutoff to show the gain.
        share = min(max(share, _STRATUM / self.count), 1 - _STRATUM / self.count)
        values, shares = self._descending
        cutoffs = values[np.searchsorted(shares, special.expit(special.logit(share) + _NEARBY))]
        above = np.less.outer(cutoffs, self._values).reshape(len(cutoffs), -1, _STRATUM)
        within = above.mean(axis=2)
        shares = within @ self._strata
        variance = (within * (1 - within) @ self._strata**2).sum() / (_STRATUM - 1)
        worth = shares @ (1 - shares) / variance if variance else self.count
        return min(worth, _MOST_GAIN * self.count)

    def interval(self, share: float) -> tuple[float, float]:
        return wilson(share, self.worth(share))


def wilson(share: float, trials: float) -> tuple[float, float]:
    """Wilson's 95% interval for a proportion. SciPy's takes only whole numbers."""
    pull = Z95**2 / trials
    centre, half = share + pull / 2, math.sqrt(pull * (share * (1 - share) + pull / 4))
    return max((centre - half) / (1 + pull), 0.0), min((centre + half) / (1 + pull), 1.0)


def honest_thresholds(null: Simulated, alpha: float) -> tuple[float, float, float] | None:
    """The least critical value with a false-alarm rate of at most α, and its 95% limits.

    None if there are too few replicates to measure a false-alarm rate that small.
    """
    if alpha * null.count + 1e-9 < FEWEST_FALSE_ALARMS:
        return None
    slack = Z95 * math.sqrt(alpha * (1 - alpha) / null.worth(alpha))
    return null.cutoff(alpha), null.cutoff(alpha + slack), null.cutoff(alpha - slack)


def calibrated(effect: Simulated, thresholds: tuple[float, float, float]) -> tuple[float, ...]:
    """Calibrated power and its 95% limits, which allow for the estimated critical value too."""
    power, most, least = map(effect.share_above, thresholds)
    low, high = effect.interval(power)
    below, above = math.hypot(power - low, power - least), math.hypot(high - power, most - power)
    return power, max(power - below, 0.0), min(power + above, 1.0)
