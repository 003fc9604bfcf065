"""Normal values, or logs: the t or z bound on a contrast of the plan's linear model."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...designs.gls import Gls, generalised
from ...observed.data import Scores
from ...observed.fitting.mixed import fit_mixed
from ...runtime.arrays import Floats
from ...statistics.noncentral import signed_critical_value, signed_tail
from ..numerals import number
from .rule import Judgement, Rule

_STRATA = (np.arange(2000) + 0.5) / 2000


class LinearRule(Rule):
    """The bound is the average, less or plus `factor` standard deviations, on the link's scale.

    For a percentile that is the one-sided tolerance bound.
    """

    def _contrast(self, value: float) -> tuple[Floats, float]:
        """The coefficients' combination that is at this constant when the quantity is `value`."""
        claim, (new, *old) = self.claim, self.runs.population.means
        slope, constant = claim.line(value) if claim.family.shifts else (1.0, math.log(value))
        return new - slope * sum(old), constant

    @cached_property
    def _planned(self) -> tuple[float, float]:
        """The standard error in standard deviations, and its degrees of freedom."""
        runs, claim = self.runs, self.claim
        contrast = self._contrast(claim.threshold)[0]
        if not runs.groups:
            variance = np.sum((contrast @ runs.solver) ** 2 / runs.counts)
            return math.sqrt(variance), runs.error_df if claim.estimates_spread else math.inf
        ratios = [(sd / claim.family.spread) ** 2 for sd in runs.group_sds]
        fit = generalised(runs.matrix, runs.counts, int(runs.counts.sum()), runs.groups, ratios)
        slopes = (fit.slopes @ contrast @ contrast)[:, None, None]
        own = Gls(slopes[0], slopes, fit.variance_information)
        return math.sqrt(slopes[0, 0, 0]), own.error_df(slice(0, 1), claim.estimates_spread)

    @property
    def can_pass(self) -> bool:
        return self._planned[1] > 0.99

    @property
    def basis(self) -> str:
        """Groups that are out of balance leave Satterthwaite's approximation."""
        return "exact" if round(min(self._planned[1], 1e9), 3) % 1 == 0 else "large-sample"

    @property
    def _percentile_z(self) -> float:
        """With one σ, two levels' percentiles differ as their means do."""
        claim = self.claim
        is_plain = claim.percentile is None or claim.is_comparison
        return 0.0 if is_plain else float(special.ndtri(claim.percentile))

    def _shift(self, values: Any) -> Any:
        claim, scaled = self.claim, self.claim.family.link.apply
        gap = scaled(claim.level(np.asarray(values, float))) - scaled(claim.level(claim.threshold))
        return claim.sign * (gap / claim.family.spread - self._percentile_z) / self._planned[0]

    def _critical(self, error_df: float) -> float:
        shift = float(self._shift(self.claim.threshold))
        return signed_critical_value(error_df, self.claim.alpha, shift)

    @property
    def factor(self) -> float:
        return self._critical(self._planned[1]) * self._planned[0]

    @cached_property
    def consumer_risk(self) -> float:
        return self.claim.alpha if self.can_pass else 0.0

    def pass_probability(self, values: Any) -> Floats:
        if not self.can_pass:
            return np.zeros(np.shape(values))
        error_df = self._planned[1]
        return signed_tail(self._critical(error_df), error_df, self._shift(values))

    def both_fail(self, other: "LinearRule", values: Floats) -> Any:
        """It takes an estimated standard error so large that the two bounds cannot both fit."""
        if not self.can_pass:
            return 1.0
        df = self._planned[1]
        spreads = np.sqrt(special.chdtri(df, _STRATA) / df) if df < 1e6 else np.ones(1)
        fails = (
            special.ndtr(rule._critical(df) * spreads - rule._shift(values)[:, None])
            for rule in (self, other)
        )
        return np.maximum(sum(fails) - 1, 0).mean(axis=1)

    def judge(self, scores: Scores, overdispersion: float) -> Judgement:
        claim, runs, family = self.claim, self.runs, self.claim.family
        scaled, sd, error_df = family.link.apply(scores.values), family.spread, self._planned[1]
        if runs.groups:
            groups = {str(index): labels for index, labels in enumerate(runs.groups)}
            is_known = not claim.estimates_spread
            fit = fit_mixed(runs.matrix, scores.values, family, groups, None, is_known)
            coefficients, covariance = fit.coefficients, fit.covariance
            error_df = fit.contrast_df(self._contrast(claim.threshold)[0])
        else:
            coefficients = runs.solver @ scaled
            if claim.estimates_spread:
                sd = math.sqrt(np.sum((scaled - runs.matrix @ coefficients) ** 2) / error_df)
            covariance = sd**2 * runs.solver @ runs.solver.T
        levels = runs.population.means @ coefficients + self._percentile_z * sd
        estimate = claim.value_of(family.link.inverse(levels))
        if not error_df > 0:
            return Judgement(self, math.nan, False, self.counted.total)
        critical = self._critical(error_df)

        def significance(value: float) -> float:
            contrast, constant = self._contrast(value)
            error = math.sqrt(max(float(contrast @ covariance @ contrast), 0))
            return float(claim.sign * (contrast @ coefficients - constant) - critical * error)

        return self.judgement(estimate, significance)

    @property
    def name(self) -> str:
        if self._percentile_z:
            return "one-sided tolerance bound"
        if self.runs.groups:
            return "one-sided t test of the mixed model"
        return f"one-sided {'t' if self.claim.estimates_spread else 'z'} test"

    @property
    def _has_factor(self) -> bool:
        """Whether the bound is a fixed number of standard deviations from the estimate."""
        return not (self.runs.groups or (self.claim.is_ratio and self.claim.family.shifts))

    def criterion(self, is_alone: bool) -> str:
        if not self._has_factor:
            return super().criterion(is_alone)
        claim, runs, wording = self.claim, self.runs, self.wording
        spread = "standard deviations" if claim.estimates_spread else "σ"
        if claim.estimates_spread and runs.matrix.shape[1] > 1:
            spread = "times the model's root mean square error"
        step = "less" if claim.sign * self.factor > 0 else "plus"
        margin = f"{step} {number(abs(self.factor), 4)} {spread}"
        average = f"average{wording.among(self.counted.runs, is_alone)}"
        if claim.is_comparison:
            average = f"average {wording.comparison(False, is_alone)}"
        pooled = runs.arms * runs.counts / (runs.arms @ runs.counts)[:, None]
        if not np.allclose(runs.contrast(), pooled[0] - sum(pooled[1:])):
            average = wording.allowing_for(average)
        if claim.family.shifts:
            return f"if the {average} {margin} is {wording.limit}"
        return f"if, in logs, the {average} {margin} comes to {wording.limit}"

    def figures(self) -> dict[str, str]:
        is_shown = self._has_factor and self.can_pass
        return {"Standard deviations": number(abs(self.factor), 4)} if is_shown else {}

    def method(self) -> str:
        if not self.runs.groups:
            return super().method()
        return (
            f"The rule is the {self.name}, fitted by REML, with Satterthwaite's "
            f"{number(self._planned[1], 3)} degrees of freedom."
        )
