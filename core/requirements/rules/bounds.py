"""A confidence bound, by turning a test round."""

import math
from collections.abc import Callable

import scipy

from ...plan.claim import Claim


def crossing(
    significance: Callable[[float], float], claim: Claim, precision: float = 1e-10
) -> float:
    """The threshold at which the results would only just pass.

    `significance` is positive at thresholds that they pass. Where they pass every threshold or
    none, the bound is the end of the quantity's range.
    """
    low, high = ends = claim.family.bounds
    if claim.is_comparison:
        ends = (low, math.inf) if claim.is_ratio else (low - high, high - low)
    here, passes = claim.threshold, bool(significance(claim.threshold) > 0)
    is_rising = passes == claim.at_least
    end, stride = ends[is_rising], claim.gap
    for _ in range(45):
        step = min(stride, abs(end - here) / 2)
        there = here + step if is_rising else here - step
        if (significance(there) > 0) != passes:
            return float(scipy.optimize.brentq(significance, here, there, xtol=precision * step))
        here, stride = there, 2 * stride
    return end
