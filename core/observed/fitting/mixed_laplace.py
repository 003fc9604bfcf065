"""A generalised linear mixed model, fitted by Laplace's approximation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy
from scipy import special

from ...runtime.arrays import Bools, Floats, Ints
from ...simulation.mixed import dispersion
from ...simulation.mixed.glmm import Glmm
from ...statistics.families import Family, TimeFamily
from ...statistics.glm import rarer_outcomes
from ...statistics.random_effects import RandomEffect
from .censored import fit_times, telling_times
from .mixed_fit import MixedFit, unsettled


class LaplaceFit(MixedFit):
    def __init__(
        self,
        matrix: Floats,
        response: Floats,
        family: Family,
        groups: Mapping[str, Ints],
        sizes: Floats,
        known_dispersion: bool,
        censored: Bools,
    ) -> None:
        values, mean = response / sizes, float(response.sum() / sizes.sum())
        if not family.bounds[0] < mean < family.bounds[1]:
            raise unsettled()
        ones, means, sds = np.ones(len(values), np.int64), (values + mean) / 2, [0.0] * len(groups)
        if isinstance(family, TimeFamily):
            ungrouped = fit_times(family, matrix, values, censored, known_dispersion)
            family, mean = ungrouped.family, float(np.exp(np.log(values).mean()))
            means = np.exp(matrix @ ungrouped.coefficients).clip(max=values.max())
        attempts = []
        for _ in range(2):  # the second fit is scaled by the first
            effects = [RandomEffect(*pair) for pair in zip(groups.values(), sds, strict=True)]
            glmm = Glmm(family, matrix, ones, means, effects, known_dispersion, sizes)
            self._data = glmm.summarise(values[None], censored[None])
            fit = glmm.fit(self._data, *glmm.candidate())
            if np.isnan(fit.loss[0]):
                means = np.full(len(values), mean)
                continue
            attempts.append((glmm, fit))
            fitted = family.link.inverse(matrix @ fit.theta[0, : glmm.columns])
            means = np.where(fitted > 0, 0.99 * fitted + 0.01 * mean, mean)
            sds = glmm.sds(fit.theta)[0].tolist()
            if family.spread_key and not known_dispersion:
                family = replace(family, spread=max(float(glmm.spread(fit.theta)[0]), 1e-9))
        if not attempts:
            raise unsettled()
        self._glmm, self._fit = glmm, fit = min(attempts, key=lambda attempt: attempt[1].loss[0])
        self.coefficients = fit.theta[0, : glmm.columns]
        self.covariance = glmm.covariance(self._data, fit.theta)[0]
        # A pass or a fail shows nothing of how single runs' probabilities differ.
        single = family.is_probability and sizes.max() == 1
        lone = [single and len(np.unique(labels)) == len(labels) for labels in groups.values()]
        sds = np.where(glmm.absorbed | lone, np.nan, glmm.sds(fit.theta)[0]).tolist()
        self.sds = dict(zip(groups, sds, strict=True))
        self.spread = float(glmm.spread(fit.theta)[0]) if family.spread_key else None
        self.log_likelihood = _constant(glmm, response, sizes, censored) - float(fit.loss[0])
        self.separated = bool(fit.separated[0])
        if self.separated and isinstance(family, TimeFamily):
            log_ratios = np.log(values) - matrix @ self.coefficients
            self.telling = telling_times(family, log_ratios, censored, 1e-5)
        elif self.separated:
            fitted = family.link.inverse(matrix @ self.coefficients)
            self.telling = rarer_outcomes(family, fitted) * sizes / family.size > 1e-5
        self._describe()

    def f_test(self, columns: Sequence[int]) -> tuple[float, float]:
        picked = list(columns)
        if self._glmm.untestable[picked].any():
            return math.nan, math.nan
        estimates, covariance = self.coefficients[picked], self.covariance[np.ix_(picked, picked)]
        return float(estimates @ np.linalg.solve(covariance, estimates)) / len(picked), math.inf

    def contrast_df(self, contrast: Floats) -> float:
        return math.nan if contrast[self._glmm.untestable].any() else math.inf

    def _rise(self, index: int, value: float) -> float:
        glmm, start = self._glmm, self._fit.theta[0].copy()
        fresh, inverse = (each.copy() for each in glmm.candidate())
        # A variance at zero has no slope to leave by.
        start[glmm.columns :] = np.maximum(np.abs(start), 0.5 * fresh)[glmm.columns :]
        if not glmm.is_even_in_spread:
            start[-1] = self._fit.theta[0, -1]
        held = glmm.columns + index
        start[held], inverse[held, held] = glmm.parameter(index, value), 0.0
        return 2 * float(
            glmm.fit(self._data, start, inverse, most_steps=400).loss[0] - self._fit.loss[0]
        )

    def _scale(self, index: int) -> float:
        return 0.1 * float(self._glmm.model.units[index])


def _constant(glmm: Glmm, response: Floats, sizes: Floats, censored: Bools) -> float:
    """The part of the log likelihood that no parameter changes."""
    if isinstance(family := glmm.family, TimeFamily):
        lost = 0.0 if family.name == "weibull" else 0.5 * math.log(2 * math.pi)
        return -float(np.sum(np.log(response[~censored] * family.scale) + lost))
    if glmm.family.is_probability:
        return float(scipy.stats.binom.logpmf(np.rint(response), sizes, response / sizes).sum())
    if glmm.model.dispersion == dispersion.GAMMA:
        return -float(np.sum(np.log(response) + 0.5 * math.log(2 * math.pi)))
    return float(
        np.sum(special.xlogy(response, response) - response - special.gammaln(response + 1))
    )
