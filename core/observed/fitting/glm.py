"""A generalised linear model fitted to real results, each run with its own trials or exposure."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from scipy import special

from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.families import Family, GlmFamily
from ...statistics.glm import (
    AT_THE_EDGE,
    glm_objective,
    is_walled,
    quasi_dispersion,
    rarer_outcomes,
    with_jeffreys_prior,
)
from ...statistics.newton import Objective, minimise
from ..data import Observed
from .estimates import Estimates
from .likelihood import Likelihood

# The negative binomial's dispersion where there is none: its formulas cannot take zero.
NO_EXCESS = 1e-12


@np.errstate(all="ignore")
def fit_glm(observed: Observed, matrix: Floats, known_spread: bool) -> Estimates:
    """For a family with no spread, it has Pearson's `dispersion`."""
    family, values = observed.by_run(observed.family), observed.values
    assert isinstance(family, GlmFamily)
    (runs, columns), has_excess = matrix.shape, family.has_excess
    is_free = family.spread_key is not None and not known_spread

    def deviance(excess: float) -> float:
        return -2 * fit_glm(observed.with_spread(excess), matrix, True).log_likelihood

    if is_free and has_excess:
        family = replace(family, spread=least_excess(deviance, observed))
    elif is_free:  # any positive spread gives the same coefficients
        family = _with_pearson_spread(family, values, np.full(runs, observed.level), runs)
    objective, starts = _objective(family, matrix, values), _starts(observed, matrix)
    best = _settled(objective, min(starts, key=lambda at: objective(at).loss))
    means, dispersion = family.link.inverse(matrix @ best), None
    if is_free and not has_excess:
        family = _with_pearson_spread(family, values, means, runs - columns)
    telling = (rarer_outcomes(family, means) > AT_THE_EDGE) | (not family.discrete)
    if family.spread_key is None:
        squares = _pearson(family, values, means)[telling].sum()
        dispersion = float(quasi_dispersion(squares, runs - columns, telling.mean()))
        dispersion = dispersion if runs > columns else math.nan
    return Estimates(
        replace(family, size=observed.family.size),
        Likelihood(_objective(family, matrix, values), best),
        separated=not telling.all() and is_separated(matrix, telling),
        contrast_df=lambda _: runs - columns if is_free else math.inf,
        dispersion=dispersion,
        log_likelihood=_log_likelihood(observed, means, family.spread) if has_excess else math.nan,
    )


def with_firths_penalty(observed: Observed, fit: Estimates) -> Estimates:
    matrix = observed.matrix
    objective = with_jeffreys_prior(fit.likelihood.objective, observed.by_run(fit.family), matrix)
    best = _settled(objective, _starts(observed, matrix)[0])
    return replace(fit, likelihood=Likelihood(objective, best), method="penalised")


def is_separated(matrix: Floats, telling: np.ndarray) -> bool:
    """Whether the runs that bound their own mean leave some coefficient without a bound."""
    return not telling.any() or bool(np.linalg.matrix_rank(matrix[telling]) < matrix.shape[1])


def _starts(observed: Observed, matrix: Floats) -> tuple[Floats, Floats]:
    """The average, and least squares on the link's scale, which is nearer very unequal means."""
    family, values = observed.family, observed.values
    if family.discrete:
        values = (observed.recorded + 0.5) / (observed.sizes + family.is_probability)
    average = np.append(family.link.apply(observed.level), np.zeros(matrix.shape[1] - 1))
    return average, np.linalg.solve(matrix.T @ matrix, family.link.apply(values) @ matrix) + 0.0


def least_excess(deviance: Callable[[float], float], observed: Observed) -> float:
    """The negative binomial's dispersion that has the least deviance."""
    lowest = 1e-7 / max(1.0, math.sqrt(observed.recorded.mean()))
    best = least_between(deviance, lowest, 1e3)
    return best if deviance(best) < deviance(NO_EXCESS) - 2e-4 else NO_EXCESS


def least_between(deviance: Callable[[float], float], low: float, high: float) -> float:
    bounds = np.log([low, high])
    found = scipy.optimize.minimize_scalar(lambda log: deviance(math.exp(log)), bounds=bounds)
    return math.exp(found.x)


def _log_likelihood(observed: Observed, means: Floats, dispersion: float) -> float:
    """The negative binomial's, by betaln, which keeps its digits as the dispersion nears zero."""
    counts, shape, odds = observed.recorded, 1 / dispersion, dispersion * means * observed.sizes
    ways = -special.betaln(counts + 1, shape) - np.log(counts + shape)
    return float(np.sum(ways + special.xlogy(counts, odds) - (counts + shape) * np.log1p(odds)))


def _pearson(family: Family, values: Floats, means: Floats) -> Floats:
    return (values - means) ** 2 / family.variance(means)


def _with_pearson_spread(family: GlmFamily, values: Floats, means: Floats, df: int) -> GlmFamily:
    ratio = float(_pearson(family, values, means).sum()) / df
    if not ratio * np.mean(family.variance(means)) > 1e-26 * np.mean(values**2):
        raise SnrxError(
            "The model fits the results exactly, which leaves no noise to estimate. "
            "Check that the column holds measured results."
        )
    return replace(family, spread=scaled_spread(family, ratio))


def scaled_spread(family: Family, ratio: float) -> float:
    """The sigma or dispersion that gives so many times the family's variance."""
    return family.spread * (math.sqrt(ratio) if family.spread_key == "sigma" else ratio)


def _objective(family: Family, matrix: Floats, values: Floats) -> Objective:
    if family.discrete and is_walled(family):  # a barrier, so that a zero cannot press the wall
        values = np.maximum(values, 1e-9 / family.size)
    return glm_objective(family, matrix, 1.0, values)


def _settled(objective: Objective, start: Floats) -> Floats:
    if np.isnan(best := minimise(objective, start)).any():
        raise SnrxError(
            "The model does not settle on a fit to these results. Try another link or fewer "
            "terms, and look for outliers."
        )
    return best
