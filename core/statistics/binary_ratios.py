"""The signal-to-noise ratios of a pass or fail response (Ortiz, 2018)."""

import math


def binary_ratios(p: float, delta: float) -> dict[str, float]:
    """One run's normal, arcsine and logit ratios, for `p − delta/2` against `p + delta/2`."""
    low, high = p - delta / 2, p + delta / 2
    sigma = math.sqrt(p * (1 - p))
    # Both differences of transforms are rearranged to keep their digits at a small delta.
    sine = delta / (math.sqrt(high * (1 - low)) + math.sqrt(low * (1 - high)))
    log_odds_ratio = math.log1p(delta / low / (1 - high))
    return {
        "normal": delta / sigma,
        "arcsine": 2 * math.asin(min(sine, 1.0)),
        # Ortiz's equation 13 divides by sigma, but his Table 3 rightly multiplies.
        "logit": log_odds_ratio * sigma,
    }
