"""The likelihood-ratio statistic of counts, which both calculators use."""

import numpy as np
from scipy import special

from ..runtime.arrays import Floats


def deviance_terms(observed: Floats, expected: Floats) -> Floats:
    """Each cell's share of G² = 2 Σ o·log(o/e), where the two totals agree.

    Taking away o − e leaves the sum alone, and keeps its digits when the fit is close.
    """
    excess = observed - expected
    relative = np.divide(excess, expected, out=np.zeros_like(excess), where=expected > 0)
    # A cell far below its expectation rounds to −1, whose log1p is infinite.
    relative = np.maximum(relative, np.nextafter(-1.0, 0.0))
    return 2 * (special.xlog1py(observed, relative) - excess)
