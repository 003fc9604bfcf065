"""Power of the noncentral F and χ² tests, and of the one-sided t and z tests."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from scipy import special

from ..runtime.arrays import Floats


@lru_cache(maxsize=20_000)
def critical_value(df: float, error_df: float, alpha: float) -> float:
    """The upper α point on the χ² scale: df × F(df, error_df), or χ²(df) if error_df is ∞."""
    if math.isinf(error_df):
        return float(special.chdtri(df, alpha))
    # Going through the beta's lower tail stays accurate for tiny α.
    share = float(special.betaincinv(error_df / 2, df / 2, alpha))
    return error_df * (1 - share) / share


def is_one_sided(df: Any, sides: int) -> Any:
    """Only a term with one degree of freedom has a direction. The others stay two-sided."""
    return (sides == 1) & (df == 1)


@lru_cache(maxsize=20_000)
def signed_critical_value(error_df: float, alpha: float, shift: float = 0.0) -> float:
    """The upper α point of t with noncentrality `shift`, or of the normal if error_df is ∞."""
    if math.isinf(error_df):
        return shift - float(special.ndtri(alpha))
    if shift == 0:
        return float(scipy.stats.t.isf(alpha, error_df))
    return float(scipy.stats.nct.isf(alpha, error_df, shift))


def signed_tail(critical: float, error_df: float, shift: Any) -> Floats:
    """The chance that t with noncentrality `shift`, or the normal, lies above `critical`."""
    shift = np.asarray(shift, float)
    if math.isinf(error_df):
        return np.asarray(special.ndtr(shift - critical))
    # Past this shift the numerator is as good as constant, and SciPy's series is slow.
    far = np.abs(shift) > 1e5
    with np.errstate(all="ignore"):
        ratio = shift / critical
        below = special.chdtr(error_df, error_df * np.maximum(ratio, 0) ** 2)
    limit = below if critical >= 0 else 1 - below
    tail = np.where(far, limit, scipy.stats.nct.sf(critical, error_df, np.where(far, 0.0, shift)))
    # SciPy gives NaN only where the answer is 0 or 1 to machine precision.
    return np.clip(np.where(np.isnan(tail), shift > critical, tail), 0.0, 1.0)


def tail_power(noncentrality: Any, df: Any, error_df: Any, alpha: float, sides: int = 2) -> Floats:
    """Power of the F test, or of the χ² test where `error_df` is infinite.

    With one side, a term of one degree of freedom is tested in the direction of its effect.
    """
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
        power[rows] = 1 - special.chndtr(critical[rows], top[rows], clipped[rows])
    if (rows := ~known & uncertain).any():
        ratio = critical[rows] / top[rows]
        power[rows] = 1 - special.ncfdtr(top[rows], bottom[rows], clipped[rows], ratio)
    # Past the clip the numerator is as good as constant, so only the error term varies.
    if (rows := ~known & (shift > 1e10)).any():
        power[rows] = special.chdtr(bottom[rows], bottom[rows] * shift[rows] / critical[rows])
    signed = is_one_sided(top, sides)
    for error in np.unique(bottom[signed]).tolist():
        rows = signed & (bottom == error)
        root = np.sqrt(np.maximum(shift[rows], 0))
        power[rows] = signed_tail(signed_critical_value(error, alpha), error, root)
    power[shift <= 1e-30] = alpha
    return np.clip(power, alpha, 1.0).reshape(arrays[0].shape)


def _certain(noncentrality: Floats, critical: Floats, error_df: Floats) -> Any:
    """Where power is 1 to machine precision. SciPy's series is slow out there."""
    widest_error = 1 + 2 * np.sqrt(40 / error_df) + 80 / error_df  # Laurent and Massart's bound
    return np.sqrt(noncentrality) > np.sqrt(critical * widest_error) + 9


@lru_cache(maxsize=20_000)
def equivalent_noncentrality(power: float, df: float, alpha: float, sides: int = 2) -> float:
    """The noncentrality at which the χ² test has this power. It grows in step with the runs."""
    if power <= alpha * (1 + 1e-9):
        return 0.0
    miss = max(1 - power, 1e-12)
    if is_one_sided(df, sides):
        return float(special.ndtri(alpha) + special.ndtri(miss)) ** 2
    return float(special.chndtrinc(critical_value(df, math.inf, alpha), df, miss))
