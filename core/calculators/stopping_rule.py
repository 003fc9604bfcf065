"""Inverse binomial sampling: repeat each design point until it has failed a set number of times.

Ortiz (2018) prints two results of Bisgaard and Gertsbakh's rule but not its formula. This
reconstruction gives both, so its power is simulated and shown beside it.
"""

import math

import numpy as np
from scipy import special

# Chosen to fit Ortiz's Figure 6.
_FEWEST_FAILURES = 2
_REPLICATES = 40_000
_SEED = 1


def failures_to_stop(p: float, delta: float, points: int, z_sum: float) -> int:
    """The failures to wait for at each point, to detect a fall from `p` to `p − delta`."""
    # atanh√p − atanh√(p − delta), without the cancellation.
    root_gap = delta / (math.sqrt(p) + math.sqrt(p - delta))
    signal = math.asinh(root_gap / math.sqrt((1 - p) * (1 - p + delta)))
    return max(_FEWEST_FAILURES, math.ceil((z_sum / signal) ** 2 / points))


def rejection_rate(p: float, delta: float, points: int, failures: int, alpha: float) -> float:
    """How often the two-sided likelihood-ratio test finds a factor that lowers `p` by `delta`.

    Half of the points are at each level. The test needs only each half's total, so the cost does
    not depend on the size of the design.
    """
    random = np.random.default_rng(_SEED)
    failed = failures * points // 2
    passed = np.array(
        [random.negative_binomial(failed, 1 - (p - fall), _REPLICATES) for fall in (0, delta)],
        dtype=float,
    )
    seen = np.array([passed, np.full_like(passed, failed)])
    expected = seen.sum(axis=0) * seen.sum(axis=1, keepdims=True) / seen.sum(axis=(0, 1))
    # Taking away the excess leaves the sum alone, and cancels the rounding in what is expected.
    statistic = 2 * np.sum(special.rel_entr(seen, expected) - (seen - expected), axis=(0, 1))
    return float(np.mean(statistic > special.chdtri(1, alpha)))
