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


def fit_glm(
    observed: Observed,
    matrix: Floats,
    known_spread: bool,
    penalised: bool = False,
    plain: bool = False,
    quasi: bool = False,
) -> Estimates:
    family, values = observed.by_run(observed.family), observed.values
    assert isinstance(family, GlmFamily)
    (runs, columns), has_excess = matrix.shape, family.has_excess
    is_free = family.spread_key is not None and not known_spread
    if is_free and has_excess:
        family = replace(family, spread=_most_likely_excess(observed, matrix))
    elif is_free:  # any positive spread gives the same coefficients
        family = _with_pearson_spread(family, values, np.full(runs, observed.level), runs)
    start = np.append(family.link.apply(observed.level), np.zeros(columns - 1))
    objective = _objective(family, matrix, values)
    with np.errstate(all="ignore"):
        best = _settled(
            objective, min(start, _guess(observed, matrix), key=lambda at: objective(at).loss)
        )
    means = family.link.inverse(matrix @ best)
    if is_free and not has_excess:
        family = _with_pearson_spread(family, values, means, runs - columns)
    telling = (rarer_outcomes(family, means) > AT_THE_EDGE) | (not family.discrete)
    separated = not telling.all() and bool(
        not telling.any() or np.linalg.matrix_rank(matrix[telling]) < columns
    )
    objective = _objective(family, matrix, values)
    # Against a wall the estimate is finite, and the information that the penalty needs is not.
    if is_penalised := (penalised or (separated and not plain)) and not is_walled(family):
        objective = with_jeffreys_prior(objective, family, matrix)
        best = _settled(objective, start)
    dispersion = None
    if quasi and family.spread_key is None:
        squares = _pearson(family, values, means, telling)
        dispersion = float(quasi_dispersion(squares, runs - columns, telling.mean()))
        dispersion = dispersion if runs > columns else math.nan
    error_df = runs - columns if is_free or dispersion else math.inf
    return Estimates(
        replace(family, size=observed.family.size),
        Likelihood(objective, best),
        columns,
        "penalised" if is_penalised else "profile",
        separated,
        telling if separated and not is_penalised and not is_walled(family) else None,
        lambda _: error_df,
        dispersion,
        _log_likelihood(observed, means, family.spread) if has_excess else math.nan,
    )


def _guess(observed: Observed, matrix: Floats) -> Floats:
    """Least squares on the link's scale. From the average, very unequal means are a long way."""
    family, values = observed.family, observed.values
    if family.discrete:
        values = (observed.recorded + 0.5) / (observed.sizes + family.is_probability)
    return np.asarray(np.linalg.solve(matrix.T @ matrix, family.link.apply(values) @ matrix), float)


def least_excess(deviance: Callable[[float], float], observed: Observed) -> float:
    """The negative binomial's dispersion that has the least deviance."""
    lowest = 1e-7 / max(1.0, math.sqrt(observed.recorded.mean()))
    best = scipy.optimize.minimize_scalar(
        lambda log: deviance(math.exp(log)), bounds=np.log([lowest, 1e3]), options={"xatol": 1e-5}
    )
    return math.exp(best.x) if best.fun < deviance(NO_EXCESS) - 2e-4 else NO_EXCESS


def _most_likely_excess(observed: Observed, matrix: Floats) -> float:
    def deviance(spread: float) -> float:
        return -2 * fit_glm(observed.with_spread(spread), matrix, True, plain=True).log_likelihood

    return least_excess(deviance, observed)


def _log_likelihood(observed: Observed, means: Floats, dispersion: float) -> float:
    """The negative binomial's, by betaln, which keeps its digits as the dispersion nears zero."""
    counts, shape, odds = observed.recorded, 1 / dispersion, dispersion * means * observed.sizes
    ways = -special.betaln(counts + 1, shape) - np.log(counts + shape)
    return float(np.sum(ways + special.xlogy(counts, odds) - (counts + shape) * np.log1p(odds)))


@np.errstate(all="ignore")
def _pearson(family: Family, values: Floats, means: Floats, where: np.ndarray | bool) -> float:
    return float(np.sum((values - means) ** 2 / family.variance(means), where=where))


def _with_pearson_spread(family: GlmFamily, values: Floats, means: Floats, df: int) -> GlmFamily:
    ratio = _pearson(family, values, means, True) / df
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
