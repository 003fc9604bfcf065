"""A median or a percentile, over the conditions and groups: the signed root likelihood ratio.

The plan's model is fitted to the logs, or to values that are near normal as they are or as cube
roots. The quantile is that of the fitted conditions, mixed. The likelihood ratio holds the factors'
effects at their estimates, and is scaled down for their error and for the groups (Rao and Scott).
"""

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...observed.fitting.censored import times_objective
from ...plan.claim import Claim
from ...runtime.arrays import Bools, Floats
from ...statistics.families import Gamma, Lognormal, TimeFamily, Weibull
from ...statistics.links import LINKS
from ...statistics.newton import minimise
from ...study.mixtures import working_link
from ..runs import WRONG_GUESS, Runs

_IDEAL_POINTS = 600
# From this many samples, the compiled fitter repays its loading.
_MANY_SAMPLES = 100
# Within groups, the least share of independent runs' variance that a comparison may have.
_LEAST_SHARE = 0.05


class Scale(NamedTuple):
    """The values' `power`, or log for 0, is a location plus `family.scale` times a standard W."""

    family: TimeFamily
    power: float
    # The quantile's value of W.
    origin: float

    def of(self, values: Any) -> Any:
        if self.power:
            return np.sign(values) * np.abs(values) ** self.power
        return np.log(np.maximum(values, 1e-300))

    def back(self, scaled: Any) -> Any:
        return scaled ** round(1 / self.power) if self.power else np.exp(np.minimum(scaled, 700))

    def cdf(self, w: Any) -> Any:
        if isinstance(self.family, Lognormal):
            return special.ndtr(w)
        return -np.expm1(-np.exp(np.minimum(w, 300)))


_normal = partial(Lognormal, LINKS["log"])


@lru_cache(maxsize=64)
def _scale(claim: Claim) -> Scale:
    family = claim.family
    if isinstance(family, TimeFamily):
        return Scale(family, 0.0, float(family.standard.ppf(claim.quantile)))
    if not isinstance(family, Gamma):
        return Scale(_normal(family.spread), 1.0, float(special.ndtri(claim.quantile)))
    # A gamma's quantile lies so many SDs from its cube root's mean, or in a comparison its log's.
    shape, quantity = 1 / family.spread, claim.standard_quantity / family.spread
    if claim.is_comparison:
        sd = math.sqrt(special.polygamma(1, shape))
        origin = (math.log(max(quantity, 1e-300)) - special.digamma(shape)) / sd
        return Scale(_normal(sd), 0.0, origin)
    mean, square = special.poch(shape, [1 / 3, 2 / 3])
    sd = math.sqrt(square - mean**2)
    unit = (claim.threshold / quantity) ** (1 / 3)
    return Scale(_normal(sd * unit), 1 / 3, (quantity ** (1 / 3) - mean) / sd)


class QuantileStatistic:
    name = "likelihood-ratio test"

    def __init__(
        self, claim: Claim, runs: Runs, values: Floats, censored: Bools, weights: Any = 1.0
    ) -> None:
        self.claim, self.runs, self._scale = claim, runs, _scale(claim)
        self._censored, self._weights = censored, weights
        is_unknown = claim.estimates_spread or isinstance(claim.family, Gamma)
        self._is_free = is_unknown and not censored.all()
        scaled = self._scale.of(values)
        # The coefficients give each condition's own quantile.
        self._coefficients, self._sd, self._loss = self._fit(runs.matrix, scaled, None)
        self._residuals = scaled - self._coefficients @ runs.matrix.T
        self._quantiles, self._gradients = self._mixed()
        self.levels = np.where(runs.arms @ ~censored.T, self._scale.back(self._quantiles), np.inf)

    def _fit(self, matrix: Floats, scaled: Floats, sd: Any) -> tuple[Floats, Floats, Floats]:
        """The coefficients, the scale and the loss of each sample. `sd` is where to start."""
        family, origin, censored = self._scale.family, self._scale.origin, self._censored
        if len(scaled) >= _MANY_SAMPLES:
            from ...simulation.time_fits import fit_many

            return fit_many(family, matrix, scaled, censored, self._is_free, origin)
        columns, start = matrix.shape[1], scaled @ np.linalg.pinv(matrix).T
        if self._is_free:
            scatter = np.abs(scaled - start @ matrix.T).max(axis=1) / 2
            widest = np.maximum(scatter, family.scale if sd is None else sd)
            start = np.column_stack([start, np.log(widest)])
        objective = times_objective(family, matrix, scaled, censored, self._weights, origin)
        best = minimise(objective, start, 1e-9) if start.size else start
        sds = np.exp(best[:, -1]) if self._is_free else np.full(len(best), family.scale)
        return best[:, :columns], sds, objective(best).loss

    def _mixed(self) -> tuple[Floats, Floats]:
        """Each arm's quantile over the conditions, and its slope in each coefficient and log SD."""
        scale, population, sd = self._scale, self.runs.population, self._sd[:, None]
        own = self._coefficients @ population.matrices.swapaxes(1, 2)
        low, high = own.min(axis=2, keepdims=True), own.max(axis=2, keepdims=True)
        for _ in range(24 if own.shape[2] > 1 else 0):
            middle = (low + high) / 2
            below = scale.cdf((middle - own) / sd + scale.origin) @ population.shares
            is_short = (below < scale.cdf(scale.origin))[..., None]
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        gaps = (low + high) / 2 - own
        densities = -scale.family.run_loss(gaps / sd + scale.origin, np.array(False)).value
        pulls = special.softmax(densities + np.log(population.shares), axis=2)
        slopes = [pulls @ population.matrices, np.sum(pulls * gaps, axis=2, keepdims=True)]
        return (low + high)[..., 0] / 2, np.concatenate(slopes, axis=2)

    def _gap(self, value: float) -> tuple[Floats, Floats]:
        """How far the new or only quantile is from the threshold, and each arm's part in that."""
        claim, quantiles = self.claim, self._quantiles
        if not claim.is_comparison:
            return quantiles[0] - self._scale.of(value), np.ones_like(quantiles)
        if claim.is_ratio or value == 0:
            parts = np.ones_like(quantiles) * [[1], [-1]]
            return quantiles[0] - quantiles[1] - (math.log(value) if claim.is_ratio else 0), parts
        # The pair of levels that differ by `value` and are nearest to the estimates, in logs.
        offsets, near = np.array([[max(value, 0)], [max(-value, 0)]]), np.clip(quantiles, -200, 200)
        low, high = np.minimum(near.min(axis=0), math.log(abs(value))) - 8, near.max(axis=0)
        for _ in range(30):
            levels = np.exp(middle := (low + high) / 2) + offsets
            is_short = np.sum((near - np.log(levels)) / levels, axis=0) > 0
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        ratio = levels[1] / levels[0]
        parts = np.array([np.ones_like(ratio), -ratio]) * (1 + ratio) / (1 + ratio**2)
        return quantiles[0] - quantiles[1] + np.log(ratio), parts

    @np.errstate(all="ignore")
    def root(self, value: float) -> Floats:
        arms, (gap, parts) = self.runs.arms, self._gap(value)
        moved = self._residuals + gap[:, None] * arms[0]
        loss = self._fit(np.ones((len(arms[0]), len(arms) - 1)), moved, self._sd)[2]
        ratio = np.maximum(2 * (loss - self._loss), 0) / self._design_effect(parts)
        return np.sign(gap) * np.sqrt(ratio)

    def _solved(self, matrix: Floats, gradients: Floats) -> Floats:
        """The inverse information of a model with these columns, times each gradient."""
        count, scale = matrix.shape[1] + self._is_free, self._scale
        at = np.column_stack([np.zeros((len(self._sd), matrix.shape[1])), np.log(self._sd)])
        data = self._residuals, self._censored, self._weights
        objective = times_objective(scale.family, matrix, *data, scale.origin)
        information = objective(at[:, :count]).curvature()
        ridge = 1e-12 * np.trace(information, axis1=1, axis2=2)[:, None, None] * np.eye(count)
        padded = np.nan_to_num(information + ridge) + 1e-100 * np.eye(count)
        solved = np.linalg.solve(padded, gradients[:, :count, None])[..., 0]
        return np.pad(solved, ((0, 0), (0, 1 - self._is_free)))

    def _design_effect(self, parts: Floats) -> Any:
        """The gap's variance, over what it would be with known effects and independent runs."""
        runs = self.runs
        if runs.is_plain:
            return 1.0
        gradients = np.sum(parts[..., None] * self._gradients, axis=0)
        solved = self._solved(runs.matrix, gradients)
        variance = np.sum(solved * gradients, axis=1)
        own = np.column_stack([parts.T, np.zeros(len(solved))])
        alone = np.sum(self._solved(runs.arms.T.astype(float), own) * own, axis=1)
        effect = np.fmax(variance / alone, 1)
        if not runs.groups:
            return effect
        # The variance that the groups' scatter shows, over that of independent runs.
        errors = self._residuals / self._sd[:, None]
        pulls = self._scale.family.run_loss(errors + self._scale.origin, self._censored).slope
        influences = pulls * (solved[:, :-1] @ runs.matrix.T) / self._sd[:, None]
        influences += (pulls * errors - ~self._censored) * solved[:, -1:]
        clustering = runs.sandwich(influences, variance) / variance
        is_open = runs.is_between_groups | np.isinf(self.levels).any(axis=0)
        return effect * np.fmax(clustering, np.where(is_open, 1, _LEAST_SHARE))


class ExpectedQuantile(QuantileStatistic):
    """For each true value, a sample that holds every outcome in its expected share.

    The groups' variance is taken to widen the runs' own.
    """

    @np.errstate(divide="ignore")
    def __init__(self, claim: Claim, runs: Runs, values: Floats) -> None:
        family, link = claim.family, working_link(claim.family)
        between, noise = math.hypot(*runs.group_sds), replace(family, link=link).noise
        if isinstance(family, Weibull) and (claim.percentile or 0) > 0.5:
            between *= WRONG_GUESS  # Groups lengthen a Weibull's short upper tail far more.
        within = noise(claim.level(claim.threshold) / claim.standard_quantity)
        self._planned, self._share = runs, between**2 / (between**2 + within**2)
        if claim.estimates_spread:
            family = _widened(family, between)
        table = np.column_stack([runs.matrix, runs.shifts, runs.limits])
        _, first, index = np.unique(table, axis=0, return_index=True, return_inverse=True)
        points = replace(runs.taken(first, np.bincount(index.ravel(), runs.counts)), group_sds=())
        widened = replace(claim, family=family)
        centres = np.array([points.centres(widened, value) for value in values.tolist()])[..., None]
        # The middles of these strata crowd towards both tails, which hold much of the information.
        edges = special.betainc(2, 2, np.linspace(0, 1, max(_IDEAL_POINTS // len(first), 16)))
        run, limits = family.run_distribution(float(link.inverse(0.0))), points.limits[:, None]
        ending = run.cdf(link.inverse(link.apply(limits) - centres))
        ended = link.inverse(link.apply(run.ppf(ending * (edges[1:] + edges[:-1]) / 2)) + centres)
        stopped = np.where(np.isinf(limits), ended[..., -1:], limits + 0 * centres)
        shares = np.concatenate([ending * np.diff(edges), 1 - ending], axis=2)
        times = np.concatenate([ended, stopped], axis=2).reshape(len(values), -1)
        weights = (shares * points.counts[:, None]).reshape(times.shape)
        censored = np.resize(np.arange(len(edges)) == len(edges) - 1, times.shape)
        rows = np.repeat(np.arange(len(first)), len(edges))
        ideal = replace(points.taken(rows, points.counts[rows]), groups=())
        super().__init__(widened, ideal, times, censored, weights)

    def _design_effect(self, parts: Floats) -> Any:
        return super()._design_effect(parts) * (1 + self._share * (self._planned.clustering - 1))

    def root_and_sd(self, value: float) -> tuple[Floats, Any]:
        """Spread is shown by whole groups, and by runs that end. The first of each shows none."""
        claim, runs, root = self.claim, self._planned, self.root(value)
        if runs.groups:
            root *= math.sqrt(runs.group_df / (runs.group_df + 1))
        if not self._is_free or claim.level(value) <= claim.family.censor_at:
            return root, 1.0
        # Beyond the time limit the quantile rests on the spread, and so on how many happen to end.
        ended = np.sum(self._weights * ~self._censored, axis=1).clip(1)
        return root * np.sqrt(1 - 1 / ended), np.sqrt(1 + root**2 / (4 * ended))

    @property
    def chance_of_fit(self) -> Any:
        """With factors, nothing passes unless some run ends for each of the model's columns."""
        runs, columns = self._planned.counts.sum(), self.runs.matrix.shape[1]
        stopped = np.sum(self._weights * self._censored, axis=1) / runs
        return (1 - stopped ** (runs / columns)) ** columns if columns > len(self.runs.arms) else 1


def _widened(family: Any, sd: float) -> Any:
    """With about the spread that a normal effect of this SD would add."""
    if isinstance(family, TimeFamily):
        scale = math.hypot(family.scale, sd / family.standard.std())
        return replace(family, spread=family.scale_of(scale))
    spread = math.hypot(family.spread, sd) if family.shifts else family.spread + sd**2
    return replace(family, spread=spread)
