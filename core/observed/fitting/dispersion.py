"""How much results vary about their fit, with any groups ignored."""

import math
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
from .glm import NO_EXCESS, least_excess, scaled_spread
from .likelihood import Interval, profile_interval
from .model import fit_ungrouped


class Overdispersion(NamedTuple):
    """Pearson's X² for each degree of freedom, and the chance of one so large without any."""

    ratio: float
    error_df: int
    p_value: float


def overdispersion(observed: Observed, matrix: Floats | None = None) -> Overdispersion | None:
    """Of Poisson counts or several trials a run. None if the runs cannot show it."""
    family, matrix = observed.family, observed.matrix if matrix is None else matrix
    error_df = len(matrix) - matrix.shape[1]
    if not family.can_be_overdispersed or error_df < 1:
        return None
    try:
        fit = fit_ungrouped(observed, matrix, known_spread=False, plain=True, quasi=True)
    except SnrxError:
        return None
    means = family.link.inverse(matrix @ fit.coefficients)
    variances = observed.by_run(family).variance(means) * observed.sizes**2
    # Where few events are expected, Pearson's terms are far more varied than χ²'s.
    df = error_df / (1 + float(np.sum(1 / variances[variances > AT_THE_EDGE])) / (2 * error_df))
    ratio = fit.dispersion or 1.0
    return Overdispersion(ratio, error_df, float(scipy.stats.chi2.sf(ratio * df, df)))


def spread_of(observed: Observed, level: float) -> Interval:
    """The sigma, dispersion or shape, allowing for the coefficients that were fitted."""
    family, matrix = observed.family, observed.matrix
    if not isinstance(family, GlmFamily) or family.has_excess:
        return _by_adjusted_likelihood(observed, level)
    fit, df = fit_ungrouped(observed, matrix, known_spread=False, plain=True), observed.error_df
    spread = fit.family.spread
    if isinstance(family, Gamma):
        deviance = 2 * spread * float(fit.likelihood.objective(fit.coefficients).loss)
        low, high = gamma_interval(deviance, len(matrix), matrix.shape[1], level)
        # Outliers can put Pearson's estimate outside the deviance's interval.
        return Interval(spread, min(low, spread), max(high, spread))
    low, high = (scaled_spread(fit.family, ratio) for ratio in variance_limits(1.0, df, level))
    return Interval(spread, low, high)


def variance_limits(variance: float, df: int, level: float) -> tuple[float, float]:
    low, high = variance * df / scipy.stats.chi2.ppf([(1 + level) / 2, (1 - level) / 2], df)
    return float(low), float(high)


def _by_adjusted_likelihood(observed: Observed, level: float) -> Interval:
    """Cox and Reid's profile likelihood. The plain one takes the scatter to be too small."""
    matrix = observed.matrix
    # With hardly more times seen than coefficients, the adjusted likelihood has no peak.
    is_adjusted = not observed.censored.any() or np.sum(~observed.censored) > matrix.shape[1] + 1
    # It steadies a direction in which the results are separated.
    floor = 1e-6 * matrix.T @ matrix

    @cache
    def deviance(spread: float) -> float:
        try:
            fit = fit_ungrouped(observed.with_spread(spread), matrix, True, plain=True)
        except SnrxError:
            return 1e300
        adjustment = np.linalg.slogdet(fit.likelihood.precision + floor)[1] if is_adjusted else 0
        return float(adjustment - 2 * fit.log_likelihood)

    near = fit_ungrouped(observed, matrix, known_spread=False, plain=True).family.spread
    if observed.family.discrete:
        best, small = least_excess(deviance, observed), 0.1 / (1 + observed.recorded.mean())
    else:
        bounds = math.log(near) + np.array([-3.0, 3.0])
        found = scipy.optimize.minimize_scalar(lambda log: deviance(math.exp(log)), bounds=bounds)
        best, small = math.exp(found.x), 0.0

    def rise(spread: float) -> float:
        return deviance(max(spread, NO_EXCESS)) - deviance(best)

    return profile_interval(rise, best if best > NO_EXCESS else 0.0, small, level)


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
            return float(scipy.stats.chi2.cdf(deviance * shape, runs - columns)) - probability
        mean = 2 * runs * (special.psi(group * shape) - special.psi(shape) - math.log(group))
        trigammas = special.polygamma(1, [shape, group * shape])
        variance = 4 * runs * (trigammas[0] - group * trigammas[1])
        return float(special.gammainc(mean**2 / variance, deviance * mean / variance)) - probability

    low, high = (
        scipy.optimize.brentq(below, -60, 30, args=(p,)) for p in ((1 + level) / 2, (1 - level) / 2)
    )
    return math.exp(low), math.exp(high)
