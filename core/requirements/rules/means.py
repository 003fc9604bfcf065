"""A mean, a probability or a rate: the runs' weighted average, over its error at the threshold.

The average is unbiased over conditions and groups, whatever the link. Its variance comes from the
scatter of whole groups, or of runs, and is carried to the threshold by the family's variance.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...plan.claim import Claim
from ...runtime.arrays import Floats
from ...statistics.families import Family
from ...study.mixtures import group_shifts, working_link
from ..runs import Runs


def _inside(family: Family, levels: Any, near: float) -> Any:
    low, high = family.bounds
    most = high - 1e-6 * (high - near) if high < math.inf else high
    return np.clip(levels, low + 1e-6 * near, most)


class MeanStatistic:
    name = "score test"

    def __init__(self, claim: Claim, runs: Runs, values: Floats, censored: Any = None) -> None:
        sizes: Any = runs.sizes
        self.claim, self.runs, self._family = claim, runs, replace(claim.family, size=sizes)
        self.levels = runs.weights @ values.T
        self._fitted = values @ runs.solver.T @ runs.matrix.T
        self._residuals = values - self._fitted

    def _variance(self, contrast: Floats, means: Floats, family: Family | None = None) -> Floats:
        """Of the contrast of independent runs with these means, which are samples by rows."""
        means = _inside(self._family, means, self.claim.level(self.claim.threshold))
        return (family or self._family).variance(means) @ (contrast**2 / self.runs.counts)

    def _on_threshold(self, value: float) -> Floats:
        """Each row's mean at the levels with this value that the samples object to least."""
        claim, runs, family = self.claim, self.runs, self.claim.family
        if claim.baseline is None:
            return np.full((1, len(runs.counts)), value)
        (new, old), slope = self.levels, claim.line(value)[0]
        olds = np.full(len(old), claim.baseline)
        for _ in range(5):
            both = _inside(family, [claim.level(value, olds), olds], claim.baseline)
            of_new, of_old = family.variance(both) / np.array(runs.counted)[:, None]
            step = (new - claim.level(value, old)) * slope * of_old / (of_new + slope**2 * of_old)
            olds = (olds + 3 * np.clip(old + step, *claim.old_range(value))) / 4
        return np.column_stack([claim.level(value, olds), olds]) @ runs.arms

    def _scatter(self, contrast: Floats, independent: Floats) -> Floats:
        if self.runs.groups or self.claim.estimates_spread:
            return self.runs.sandwich(contrast * self._residuals, independent)
        return self._variance(contrast, self._fitted)

    def root(self, value: float) -> Floats:
        return self.root_and_sd(value)[0]

    def root_and_sd(self, value: float) -> tuple[Floats, Floats]:
        claim = self.claim
        contrast, nulls = self.runs.contrast(claim.line(value)[0]), self._on_threshold(value)
        seen = self._variance(contrast, self.levels.T @ self.runs.arms)
        scatter = self._scatter(contrast, seen)
        # No scatter is believed to be less than the part of the variance that is known.
        known = replace(self._family, spread=1e-12) if claim.estimates_spread else self._family
        variance = np.maximum(
            scatter * self._variance(contrast, nulls) / seen, self._variance(contrast, nulls, known)
        )
        gap = self.levels[0] - claim.level(value, self.levels[-1])
        return gap / np.sqrt(variance), np.sqrt(scatter / variance)


class ExpectedMean(MeanStatistic):
    """For each true value, a sample whose averages and scatter are as expected."""

    chance_of_fit = 1.0

    def __init__(self, claim: Claim, runs: Runs, values: Floats) -> None:
        nodes, weights = group_shifts(math.hypot(*runs.group_sds))
        centres = np.array([runs.centres(claim, value) for value in values.tolist()])
        by_group = working_link(claim.family).inverse(centres + nodes[:, None, None])
        means = np.tensordot(weights, by_group, 1)
        super().__init__(claim, runs, means)
        self._within = np.tensordot(weights, self._family.variance(by_group), 1)
        self._between = np.sqrt(np.tensordot(weights, (by_group - means) ** 2, 1))

    def _scatter(self, contrast: Floats, independent: Floats) -> Floats:
        shared = [self.runs.shared_variance(contrast * sds) for sds in self._between]
        return self._within @ (contrast**2 / self.runs.counts) + shared
