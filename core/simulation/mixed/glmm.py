"""Generalised linear mixed models, fitted by maximum Laplace likelihood to many data sets."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Bools, Floats, Ints
from ...statistics.families import Family, TimeFamily
from ...statistics.random_effects import RandomEffect
from ..layout import allocate, by_replicate, in_lanes
from ..linearised import score_loadings
from ..pointwise import batch_of, likelihood_of
from ..sample import Sample, averages, of_times, tally
from . import bfgs, dispersion
from .laplace import MixedModel
from .sparse import effects_of, pattern_of

_DISPERSIONS = {
    "gamma": dispersion.GAMMA,
    "negative_binomial": dispersion.NEGATIVE_BINOMIAL,
    "lognormal": dispersion.TIMES,
    "weibull": dispersion.TIMES,
}
# Added to each count where a zero would press η against its wall. That is a log barrier.
_BARRIER = 1e-4
# Below this s, a grouping adds less than 0.01% to the variance of a group's average.
_NEGLIGIBLE = 0.01
_LEAST_START = 0.5


class Fits(NamedTuple):
    """One row a replicate, and more to fill the last group. A fit that failed has a loss of NaN."""

    theta: Floats
    score: Floats
    loss: Floats
    separated: Bools


class Glmm:
    """`means` and the groups' SDs are only where the fits start, as is an unknown dispersion.

    `sizes` gives the trials or exposure of each point's runs, where they are not the family's.
    """

    def __init__(
        self,
        family: Family,
        matrix: Floats,
        counts: Ints,
        means: Floats,
        groups: Sequence[RandomEffect],
        known_dispersion: bool,
        sizes: Floats | None = None,
    ) -> None:
        kind = _DISPERSIONS.get(family.name, dispersion.NONE)
        sizes = np.full(len(counts), family.size) if sizes is None else sizes
        # The negative binomial's dispersion belongs to the count, so exposure is an offset.
        self.exposures = sizes if kind == dispersion.NEGATIVE_BINOMIAL else np.ones(len(counts))
        offset, means = np.log(self.exposures), means * self.exposures
        sizes = counts * sizes / self.exposures
        self.family = family = replace(family, size=1.0)
        self.counts = counts
        self.columns = matrix.shape[1]
        self.groupings = slice(self.columns, self.columns + len(groups))
        means = means.clip(1e-12, family.bounds[1] - 1e-12)
        self.eta = family.link.apply(means) - offset
        self.weights = sizes * family.link.slope(self.eta + offset) ** 2 / family.variance(means)
        levels = np.array([len(np.unique(group.labels)) for group in groups])
        units = np.sqrt(levels / self.weights.sum())
        starts = np.arcsinh([group.sd for group in groups] / units).clip(_LEAST_START)
        spread_unit = family.scale if isinstance(family, TimeFamily) else family.spread
        spread_start = 0.0
        if kind == dispersion.NEGATIVE_BINOMIAL:
            spread_unit = 1 / np.average(means, weights=sizes)
            spread_start = np.arcsinh(np.sqrt(family.spread / spread_unit))
            spread_start = max(spread_start, 0 if known_dispersion else _LEAST_START)
        self.effects = effects_of([group.labels for group in groups])
        self.likelihood = likelihood_of(family, counts)._replace(limit=math.log(family.censor_at))
        self.model = MixedModel(
            matrix=np.ascontiguousarray(matrix, dtype=float),
            transposed=np.ascontiguousarray(matrix.T, dtype=float),
            offset=np.array(offset, dtype=float),
            sizes=sizes,
            pattern=pattern_of(self.effects),
            units=np.append(units, spread_unit),
            dispersion=kind,
            estimates_dispersion=kind != dispersion.NONE and not known_dispersion,
            canonical=family.can_be_censored or family.link.name == family.canonical_link,
            centre=family.centre if isinstance(family, TimeFamily) else 0.0,
        )
        self.start = np.concatenate([np.zeros(self.columns), starts, [spread_start]])
        # X′V⁻¹X at the start is near the loss's Hessian in β.
        at_start = [
            g._replace(sd=sd) for g, sd in zip(groups, units * np.sinh(starts), strict=True)
        ]
        scores = score_loadings(matrix, np.sqrt(self.weights), at_start)
        self.precision = scores.T @ scores * (1 + 1e-10 * np.eye(self.columns))
        spread_variance = (2 if kind == dispersion.GAMMA else 1) / sizes.sum()
        # A group's average has a variance in step with cosh²(s).
        of_groupings = 1 / (2 * levels * np.tanh(starts) ** 2)
        self.variances = np.append(of_groupings, spread_variance * self.model.estimates_dispersion)
        self.longest_steps = np.append(5 / np.abs(matrix).max(axis=0), np.ones(len(groups) + 1))
        self._candidates: dict[tuple[int, ...], tuple[Floats, Floats]] = {}
        self._find_absorbed()

    def _find_absorbed(self) -> None:
        """A grouping that the model's columns span shows no variance, so they cannot be tested."""
        effects, matrix = self.effects, self.model.matrix
        shifts = np.random.default_rng(0).standard_normal(effects.max() + 1)[effects]
        mimic = np.linalg.lstsq(matrix, shifts)[0]
        self.absorbed = np.abs(shifts - matrix @ mimic).max(axis=0) < 1e-8
        self.untestable = (np.abs(mimic[:, self.absorbed]) > 1e-8).any(axis=1)

    def summarise(self, values: Floats, censored: Bools | None = None) -> Sample:
        """From replicates × runs, on the mean's scale."""
        counts, runs = self.counts, in_lanes(values * self.exposures.repeat(self.counts))
        if self.family.can_be_censored:
            stopped = np.zeros_like(runs) if censored is None else in_lanes(censored)
            return of_times(np.log(runs), stopped, counts)
        observed = averages(runs, counts)
        if self.model.dispersion == dispersion.GAMMA:  # see `gamma_loss`
            scatter = np.log(observed.repeat(counts, axis=1) / runs).sum(axis=1, keepdims=True)
            return Sample(observed, tally=(scatter, np.full_like(scatter, counts.sum())))
        return Sample(observed, tally=tally(np.rint(runs)) if self.is_even_in_spread else None)

    def candidate(self, dropped: tuple[int, ...] = ()) -> tuple[Floats, Floats]:
        """The start and first inverse Hessian of the model without these columns. Do not alter."""
        if dropped not in self._candidates:
            self._candidates[dropped] = self._candidate(dropped)
        return self._candidates[dropped]

    def _candidate(self, dropped: tuple[int, ...]) -> tuple[Floats, Floats]:
        kept = np.setdiff1d(np.arange(self.columns), dropped)
        matrix, root = self.model.matrix[:, kept], np.sqrt(self.weights / self.weights.max() + 1e-6)
        start = self.start.copy()
        start[kept] = np.linalg.lstsq(matrix * root[:, None], self.eta * root)[0]
        if self.likelihood.walled and (matrix @ start[kept]).min() <= 0:
            start[kept] = (kept == 0) * self.eta.mean()
        inverse = np.diag(np.append(np.zeros(self.columns), self.variances))
        inverse[np.ix_(kept, kept)] = np.linalg.inv(self.precision[np.ix_(kept, kept)])
        return start, (inverse + inverse.T) / 2

    def near(self, full: Fits, dropped: tuple[int, ...]) -> Floats:
        """Where the fits without these columns should be, if the loss is about quadratic."""
        picked, covariance = list(dropped), self.candidate()[1]
        pull = np.linalg.solve(covariance[np.ix_(picked, picked)], covariance[picked])
        start, fresh = full.theta - full.theta[:, picked] @ pull, self.candidate(dropped)[0]
        start[:, picked] = 0.0
        # A variance at zero has no slope to leave by.
        variances = slice(self.columns, None if self.is_even_in_spread else -1)
        start[:, variances] = np.maximum(np.abs(start), 0.5 * fresh)[:, variances]
        is_wild = np.isnan(full.loss) | full.separated | self.likelihood.walled
        return np.where(is_wild[:, None], fresh, start)

    @property
    def is_even_in_spread(self) -> bool:
        """Whether the dispersion's s is like a grouping's. Otherwise it is a logarithm."""
        return self.model.dispersion == dispersion.NEGATIVE_BINOMIAL

    def fit(
        self,
        data: Sample,
        start: Floats,
        inverse: Floats,
        tolerance: float = 1e-11,
        most_steps: int = 2000,
    ) -> Fits:
        """`start` is for all the replicates, or has a row for each."""
        groups, sizes = len(data.observed), self.model.sizes
        if self.likelihood.walled and self.family.discrete:
            data = Sample(data.observed + _BARRIER * (self.counts / sizes)[:, None])
        batch = batch_of(self.family, self.likelihood, sizes, len(inverse), data)
        # By a wall the curvature changes too fast to allow for a step that was not taken.
        of_modes = tolerance * (1e-3 if self.likelihood.walled else 0.1)
        model = self.model._replace(tally_length=batch.values.shape[1], tolerance=of_modes)
        search = bfgs.Search(inverse, self.longest_steps, tolerance, most_steps)
        (theta, score), (loss, closest) = allocate(2, groups, len(inverse)), allocate(2, groups)
        theta[:] = in_lanes(np.atleast_2d(start))
        bfgs.fit(batch, model, search, bfgs.scratch_for(model), theta, score, loss, closest)
        return Fits(by_replicate(theta), by_replicate(score), loss.ravel(), closest.ravel() < 1e-6)

    def covariance(self, data: Sample, theta: Floats) -> Floats:
        """Each fit's covariance of β, from the Hessian in all the parameters, as in glmer."""
        inverse = self.candidate()[1]
        free = np.flatnonzero(np.diag(inverse))
        scales = np.sqrt(np.diag(inverse))[free]
        hessian = np.empty((len(theta), len(free), len(free)))
        for row, nudge in enumerate(0.005 * scales[:, None] * np.eye(len(inverse))[free]):
            up, down = (self.fit(data, theta + s * nudge, inverse, 0.0, 0).score for s in (1, -1))
            hessian[:, row] = (down - up)[: len(theta), free] * scales / 0.01
        values, vectors = np.linalg.eigh(np.nan_to_num(hessian + hessian.transpose(0, 2, 1)) / 2)
        factor = (vectors * scales[:, None] / np.sqrt(values.clip(1e-10))[:, None])[
            :, : self.columns
        ]
        return factor @ factor.transpose(0, 2, 1)

    def at_zero(self, theta: Floats) -> Bools:
        """Replicates by groupings."""
        return np.abs(theta[:, self.groupings]) < _NEGLIGIBLE

    def sds(self, theta: Floats) -> Floats:
        sds = self.model.units[:-1] * np.sinh(np.abs(theta[:, self.groupings]))
        return np.where(self.at_zero(theta), 0.0, sds)

    def parameter(self, index: int, value: float) -> float:
        """The s at which a grouping has this SD or, after the last, the dispersion this value."""
        unit = self.model.units[index]
        if index < len(self.model.units) - 1:
            return math.asinh(value / unit)
        if self.is_even_in_spread:
            return math.asinh(math.sqrt(value / unit))
        return math.log(self._as_scale(value) / unit)

    def spread(self, theta: Floats) -> Floats:
        s, unit = theta[:, -1], self.model.units[-1]
        return self._as_scale(unit * (np.sinh(s) ** 2 if self.is_even_in_spread else np.exp(s)))

    def _as_scale(self, spread: Any) -> Any:
        """A time's scale for its sigma or shape, or the other way about."""
        return self.family.scale_of(spread) if isinstance(self.family, TimeFamily) else spread
