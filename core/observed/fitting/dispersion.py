"""How much results vary about their fit."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.families import Gamma, GlmFamily
from ...statistics.glm import AT_THE_EDGE
from ..data import Observed
from .glm import NO_EXCESS, fit_glm, least_between, least_excess, scaled_spread
from .likelihood import Interval, Profile
from .model import fit_model

# The grouping that gives each run a random effect of its own.
SINGLE_RUNS = "single runs"
# In log likelihood: a test at 5% that its SD is zero.
_EVIDENCE = 1.35


class Overdispersion(NamedTuple):
    """Pearson's X² for each degree of freedom, and the chance of one so large without any."""

    ratio: float
    error_df: int
    p_value: float


def overdispersion(observed: Observed, matrix: Floats) -> Overdispersion | None:
    """Of Poisson counts or several trials a run. None if the runs cannot show it."""
    family, error_df = observed.family, len(matrix) - matrix.shape[1]
    if not family.can_be_overdispersed or error_df < 1:
        return None
    try:
        fit = fit_glm(observed, matrix, known_spread=False)
    except SnrxError:
        return None
    means = family.link.inverse(matrix @ fit.coefficients)
    variances = observed.by_run(family).variance(means) * observed.sizes**2
    # Where few events are expected, Pearson's terms are far more varied than χ²'s.
    df = error_df / (1 + np.sum(1 / variances[variances > AT_THE_EDGE]) / (2 * error_df))
    ratio = fit.dispersion or 1.0
    return Overdispersion(ratio, error_df, special.chdtrc(df, ratio * df))


def with_run_effects(observed: Observed) -> Observed:
    """With `SINGLE_RUNS`, if counts or trials vary within their groups more than they should."""
    if observed.groups and observed.family.can_be_overdispersed:
        runs = np.arange(len(observed.values))
        wider = replace(observed, groups={**observed.groups, SINGLE_RUNS: runs})
        with suppress(SnrxError):
            plain, own = (fit_model(each, observed.matrix) for each in (observed, wider))
            if own.log_likelihood > plain.log_likelihood + _EVIDENCE:
                return wider
    return observed


def spread_of(observed: Observed, level: float) -> Interval:
    """The sigma, dispersion or shape, allowing for the fitted coefficients but not for groups."""
    observed, matrix = replace(observed, groups={}), observed.matrix
    fit = fit_model(observed, matrix)
    family, spread = fit.family, fit.family.spread
    if not isinstance(family, GlmFamily) or family.has_excess:
        return _adjusted_profile(observed, spread).interval(level)
    if isinstance(family, Gamma):
        deviance = 2 * spread * fit.likelihood.least
        low, high = gamma_interval(deviance, len(matrix), matrix.shape[1], level)
        # Outliers can put Pearson's estimate outside the deviance's interval.
        return Interval(spread, min(low, spread), max(high, spread))
    ratios = variance_interval(1.0, observed.error_df, level)
    return Interval(*(scaled_spread(family, ratio) for ratio in ratios))


def variance_interval(variance: float, df: int, level: float) -> Interval:
    limits = variance * df / special.chdtri(df, [(1 - level) / 2, (1 + level) / 2])
    return Interval(variance, *limits.tolist())


def _adjusted_profile(observed: Observed, near: float) -> Profile:
    """Cox and Reid's likelihood of the spread. The plain one takes the scatter to be too small."""
    matrix = observed.matrix
    # With hardly more times seen than coefficients, the adjusted likelihood has no peak.
    is_adjusted = not observed.censored.any() or np.sum(~observed.censored) > matrix.shape[1] + 1
    # It steadies a direction in which the results are separated.
    floor = 1e-6 * matrix.T @ matrix

    @cache
    def deviance(spread: float) -> float:
        try:
            fit = fit_model(observed.with_spread(max(spread, NO_EXCESS)), matrix, True)
        except SnrxError:
            return 1e300
        adjustment = np.linalg.slogdet(fit.likelihood.precision + floor)[1] if is_adjusted else 0
        return float(adjustment - 2 * fit.log_likelihood)

    if observed.family.discrete:
        best, small = least_excess(deviance, observed), 0.1 / (1 + observed.recorded.mean())
    else:
        best, small = least_between(deviance, near / math.exp(3), near * math.exp(3)), 0.0
    return Profile(best if best > NO_EXCESS else 0.0, lambda x: deviance(x) - deviance(best), small)


def gamma_interval(
    deviance: float, runs: int, columns: int, level: float = 0.95
) -> tuple[float, float]:
    """The dispersions under which the deviance is not in either tail.

    Pearson's statistic is far from χ² unless φ is small. The deviance is close to a scaled χ²,
    whose moments are exact for equal groups of `runs / columns`.
    """
    group = runs / columns

    def below(log_dispersion: float, probability: float) -> float:
        shape = math.exp(-log_dispersion)
        if shape > 1e5:  # the limit, where the moments' formulas cancel
            return special.chdtr(runs - columns, deviance * shape) - probability
        mean = 2 * runs * (special.psi(group * shape) - special.psi(shape) - math.log(group))
        trigammas = special.polygamma(1, [shape, group * shape])
        variance = 4 * runs * (trigammas[0] - group * trigammas[1])
        return special.gammainc(mean**2 / variance, deviance * mean / variance) - probability

    low, high = (
        scipy.optimize.brentq(below, -60, 30, args=(p,)) for p in ((1 + level) / 2, (1 - level) / 2)
    )
    return math.exp(low), math.exp(high)
