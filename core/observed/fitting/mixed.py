"""A mixed model fitted to real results, by the code that fits the simulated ones.

That code loads Numba, so each fit imports its own.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.errors import SnrxError, quoted
from ...simulation.mixed import support
from ...statistics.families import Family, TimeFamily
from ...statistics.glm import rarer_outcomes
from ...statistics.random_effects import RandomEffect
from .censored import fit_times, telling_times
from .estimates import Estimates
from .likelihood import Likelihood, Profile

_UNSETTLED = (
    "The mixed model does not settle on a fit to these results. Check that they vary within "
    "the groups, look for outliers, or use fewer terms or groupings."
)


def fit_mixed(
    matrix: Floats,
    response: Floats,
    family: Family,
    groups: Mapping[str, Ints],
    sizes: Floats | None = None,
    known_spread: bool = False,
    censored: Bools | None = None,
) -> Estimates:
    """One row a run. `matrix` has full rank and starts with the intercept.

    `response` is as recorded: successes, a count, a value or a time. `sizes` are each run's trials
    or exposure, if they are not the family's. `groups` holds each grouping's labels, by its name.
    """
    if refusal := support.objection(family):
        raise refusal
    for name, labels in groups.items():
        if len(np.unique(labels)) < 2:
            raise SnrxError(
                f"All these runs are in one group of {quoted(name)}, so they cannot show how "
                "its groups differ. Use runs from several groups, or leave the grouping out.",
                "groups",
            )
    if support.is_linear(family):
        return _by_reml(matrix, family.link.apply(response), family, groups, known_spread)
    sizes = np.full(len(response), family.size) if sizes is None else sizes
    censored = np.zeros(len(response), bool) if censored is None else censored
    return _by_laplace(matrix, response / sizes, family, groups, sizes, known_spread, censored)


def _by_reml(
    matrix: Floats, values: Floats, family: Family, groups: Mapping[str, Ints], known_spread: bool
) -> Estimates:
    from ...simulation.mixed import reml, satterthwaite
    from ...simulation.mixed.strata import ErrorStrata

    unit, known = (family.spread, 1.0) if known_spread else (float(values.std()) or 1.0, None)
    strata = ErrorStrata(matrix, np.ones(len(values), np.int64), [*groups.values()])
    data = strata.residuals((values[None] - values.mean()) / unit, np.zeros(1))
    fit = reml.estimate(strata, data, known)
    # A run's comes first, and then each grouping's.
    variances, identity = fit.values[0].clip(0), np.eye(matrix.shape[1])
    if np.isnan(fit.deviance[0]) or not variances[0] > 1e-12:
        raise SnrxError(_UNSETTLED)
    found = satterthwaite.estimates(strata, data, fit.values, identity)
    coefficients, covariance = unit * found.values[0], found.covariance[0]
    coefficients[0] += values.mean()
    if covariance[0, 0] <= 0:  # two crossed variances below zero can do this
        covariance[0, 0] = variances @ strata.own[:, 0, 0]
    first, free = reml.first_guess(strata, data, known)
    bounded = reml.maximise(strata, data, first, free, 0.0)

    def rise(index: int, sd: float) -> float:
        is_held = np.arange(len(variances)) == index
        start = np.where(is_held, (sd / unit) ** 2, bounded.values)
        held = reml.maximise(strata, data, start, free & ~is_held, 0.0)
        return float(held.deviance[0] - bounded.deviance[0])

    def contrast_df(contrasts: Floats) -> float:
        test = satterthwaite.f_test(strata, data, fit, np.atleast_2d(contrasts))
        return math.nan if np.isnan(test.f[0]) else float(test.error_df[0])

    sds = np.where(strata.estimable, unit * np.sqrt(variances), np.nan).tolist()
    small = 0.1 * unit * math.sqrt(variances[0])
    within, *between = (Profile(sd, partial(rise, index), small) for index, sd in enumerate(sds))
    named = dict(zip(groups, between, strict=True))
    return Estimates(
        replace(family, spread=within.best),
        Likelihood.quadratic(coefficients, scipy.linalg.pinvh(unit**2 * covariance)),
        "wald",
        contrast_df=contrast_df,
        sds=named,
        within=within,
        notes=tuple(_notes(named, fit.values[0, 1:] < 0)),
    )


def _by_laplace(
    matrix: Floats,
    values: Floats,
    family: Family,
    groups: Mapping[str, Ints],
    sizes: Floats,
    known_spread: bool,
    censored: Bools,
) -> Estimates:
    from ...simulation.mixed.glmm import Glmm

    mean, columns = np.average(values, weights=sizes), matrix.shape[1]
    if not family.bounds[0] < mean < family.bounds[1]:
        raise SnrxError(_UNSETTLED)
    ones, means, sds = np.ones(len(values), np.int64), (values + mean) / 2, [0.0] * len(groups)
    if isinstance(family, TimeFamily):
        ungrouped = fit_times(family, matrix, values, censored, known_spread)
        family, mean = ungrouped.family, np.exp(np.log(values).mean())
        means = np.exp(matrix @ ungrouped.coefficients)
    attempts = []
    for _ in range(2):  # the second fit is scaled by the first
        effects = list(map(RandomEffect, groups.values(), sds))
        # Separated times put some medians far past the limit, where a run weighs nothing.
        means = means.clip(max=values.max())
        glmm = Glmm(family, matrix, ones, means, effects, known_spread, sizes)
        data = glmm.summarise(values[None], censored[None])
        fit = glmm.fit(data, *glmm.candidate())
        if np.isnan(fit.loss[0]):
            means = np.full(len(values), mean)
            continue
        attempts.append((float(fit.loss[0]), glmm, fit))
        fitted = family.link.inverse(matrix @ fit.theta[0, :columns])
        means = np.where(fitted > 0, 0.99 * fitted + 0.01 * mean, mean)
        sds = glmm.sds(fit.theta)[0].tolist()
        if family.spread_key and not known_spread:
            family = replace(family, spread=max(float(glmm.spread(fit.theta)[0]), 1e-9))
    if not attempts:
        raise SnrxError(_UNSETTLED)
    loss, glmm, fit = min(attempts, key=lambda attempt: attempt[0])
    theta, separated = fit.theta[0], bool(fit.separated[0])

    def rise(index: int, value: float) -> float:
        start, (fresh, inverse) = theta.copy(), map(np.copy, glmm.candidate())
        # A variance at zero has no slope to leave by.
        variances, held = slice(columns, None if glmm.is_even_in_spread else -1), columns + index
        start[variances] = np.maximum(np.abs(theta), 0.5 * fresh)[variances]
        start[held], inverse[held, held] = glmm.parameter(index, value), 0.0
        return 2 * float(glmm.fit(data, start, inverse, most_steps=400).loss[0] - fit.loss[0])

    # A pass or a fail shows nothing of how single runs' probabilities differ.
    is_single = family.is_probability and sizes.max() == 1
    lone = [is_single and len(np.unique(labels)) == len(labels) for labels in groups.values()]
    sds = np.where(glmm.absorbed | lone, np.nan, glmm.sds(fit.theta)[0]).tolist()
    *between, within = (
        Profile(best, partial(rise, index), 0.1 * glmm.model.units[index])
        for index, best in enumerate([*sds, float(glmm.spread(fit.theta)[0])])
    )
    named, eta = dict(zip(groups, between, strict=True)), matrix @ theta[:columns]
    if family.link.positive and not family.discrete and eta.min() <= 0:
        raise SnrxError(_UNSETTLED)  # a typical group would have no mean
    if isinstance(family, TimeFamily):
        telling = telling_times(family, np.log(values) - eta, censored, 1e-5)
    else:
        telling = rarer_outcomes(family, family.link.inverse(eta)) * sizes / family.size > 1e-5
    precision = scipy.linalg.pinvh(glmm.covariance(data, theta[None])[0], check_finite=False)
    return Estimates(
        replace(family, spread=max(within.best, 1e-9)),
        Likelihood.quadratic(theta[:columns], precision),
        "wald",
        separated,
        telling if separated else None,
        log_likelihood=-loss,
        sds=named,
        within=within if family.spread_key else None,
        notes=tuple(_notes(named, np.zeros(len(groups), bool))),
    )


def _notes(sds: Mapping[str, Profile], are_below_zero: Bools) -> Iterator[str]:
    for (name, sd), is_below_zero in zip(sds.items(), are_below_zero, strict=True):
        if math.isnan(sd.best):
            yield (
                f"These runs cannot show the SD of {quoted(name)}: its groups cannot be told "
                "from the factors, another grouping or single runs. That takes more groups, "
                "with several runs each."
            )
        elif is_below_zero:
            yield (
                f"The groups of {quoted(name)} differ less than chance alone would make them, "
                "so their SD is given as 0. The tests are those of the balanced ANOVA, which "
                "does not pool their error with the runs' as lmer does."
            )
        elif sd.best == 0:
            yield (
                f"The SD of {quoted(name)} is estimated at 0. With few groups that often "
                "happens by chance."
            )
