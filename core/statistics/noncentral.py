"""Power of the noncentral F and χ² tests."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special, stats

from ..runtime.arrays import Floats


@lru_cache(maxsize=20_000)
def critical_value(df: float, error_df: float, alpha: float) -> float:
    """The upper α point on the χ² scale: df × F(df, error_df), or χ²(df) if error_df is ∞."""
    if math.isinf(error_df):
        return float(special.chdtri(df, alpha))
    # Going through the beta's lower tail stays accurate for tiny α.
    share = float(special.betaincinv(error_df / 2, df / 2, alpha))
    return error_df * (1 - share) / share


def tail_power(noncentrality: Any, df: Any, error_df: Any, alpha: float) -> Floats:
    """Power of the F test, or of the χ² test where `error_df` is infinite."""
    arrays = np.broadcast_arrays(*(np.asarray(x, float) for x in (noncentrality, df, error_df)))
    shift, top, bottom = (array.ravel() for array in arrays)
    critical = np.array(
        [critical_value(p, n, alpha) for p, n in zip(top.tolist(), bottom.tolist(), strict=True)]
    )
    # SciPy's tails are negative or NaN outside this range.
    clipped = np.clip(shift, 1e-30, 1e10)
    power = np.ones(len(shift))
    known = np.isinf(bottom)
    uncertain = ~_certain(clipped, critical, bottom)
    if (rows := known & uncertain).any():
        power[rows] = stats.ncx2.sf(critical[rows], top[rows], clipped[rows])
    if (rows := ~known & uncertain).any():
        ratio = critical[rows] / top[rows]
        power[rows] = stats.ncf.sf(ratio, top[rows], bottom[rows], clipped[rows])
    # Past the clip the numerator is as good as constant, so only the error term varies.
    if (rows := ~known & (shift > 1e10)).any():
        power[rows] = special.chdtr(bottom[rows], bottom[rows] * shift[rows] / critical[rows])
    power[shift <= 1e-30] = alpha
    return np.clip(power, alpha, 1.0).reshape(arrays[0].shape)


def _certain(noncentrality: Floats, critical: Floats, error_df: Floats) -> Any:
    """Where power is 1 to machine precision. SciPy's series is slow out there."""
    widest_error = 1 + 2 * np.sqrt(40 / error_df) + 80 / error_df  # Laurent and Massart's bound
    return np.sqrt(noncentrality) > np.sqrt(critical * widest_error) + 9


def equivalent_noncentrality(power: float, df: float, alpha: float) -> float:
    """The noncentrality at which the χ² test has this power. It grows in step with the runs."""
    if power <= alpha * (1 + 1e-9):
        return 0.0
    miss = max(1 - power, 1e-12)
    return float(special.chndtrinc(critical_value(df, math.inf, alpha), df, miss))
