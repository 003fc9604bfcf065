"""Power, false-alarm rate and calibrated power from simulated statistics."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import special

Z95 = float(special.ndtri(0.975))
# With fewer null statistics than this expected beyond it, a critical value is mostly noise.
FEWEST_FALSE_ALARMS = 20
Values = NDArray[np.floating]


def wilson(share: float, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a proportion."""
    limits = scipy.stats.binomtest(round(share * trials), trials).proportion_ci(method="wilson")
    return float(limits.low), float(limits.high)


def share_above(values: Values, threshold: float) -> float:
    """A failed fit is NaN, so it counts as a non-rejection."""
    return int(np.count_nonzero(values > threshold)) / len(values)


def honest_thresholds(null: Values, alpha: float) -> tuple[float, float, float] | None:
    """The least critical value with a false-alarm rate of at most α, and its 95% limits.

    None if there are too few replicates to measure a false-alarm rate that small.
    """
    allowed = math.floor(alpha * len(null) + 1e-9)
    if allowed < FEWEST_FALSE_ALARMS:
        return None
    slack = math.ceil(Z95 * math.sqrt(len(null) * alpha * (1 - alpha)))
    ranks = np.clip(len(null) - 1 - allowed + np.array([0, -slack, slack]), 0, len(null) - 1)
    values = np.partition(np.nan_to_num(null, nan=-3e38), ranks)[ranks].astype(float)
    # Discrete data repeat a statistic up to the fits' rounding, and ties must fall together.
    best, lowest, highest = (values + np.abs(values) * 1e-5 + 1e-6).tolist()
    return best, lowest, highest


def calibrated(values: Values, thresholds: tuple[float, float, float]) -> tuple[float, ...]:
    """Calibrated power and its 95% limits, which allow for the estimated critical value too."""
    power, most, least = (share_above(values, threshold) for threshold in thresholds)
    low, high = wilson(power, len(values))
    below, above = math.hypot(power - low, power - least), math.hypot(high - power, most - power)
    return power, max(power - below, 0.0), min(power + above, 1.0)
