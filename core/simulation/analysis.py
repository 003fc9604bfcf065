"""From simulated data to test statistics: what an analyst would do, for many data sets at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..statistics.families import GlmFamily
from . import firth, kernels, overdispersion
from .basis import Basis, bases_for, projections
from .draws import Sample, Sampler
from .layout import allocate
from .newton import Likelihood, scratch_for
from .pointwise import address_for
from .problem import Problem, Statistics


class Candidate(NamedTuple):
    """A model, and the η from which its fits start."""

    basis: Basis
    start: Floats


def _describe(family: GlmFamily, eta: Floats, weights: Floats) -> Likelihood:
    low, high = family.bounds
    with np.errstate(all="ignore"):
        walled = not family.admits(np.float64(-1.0))
        open_ended = not walled and bool(np.isfinite(low))
    rounding = float(weights @ np.square(4e-16 * (np.abs(eta) + open_ended)))
    return Likelihood(0, len(eta), low, high, walled, open_ended, family.discrete, rounding)


def _starts(family: GlmFamily, counts: Ints, means: Floats, guesses: list[Floats]) -> list[Floats]:
    """Each guess at η, unless it is impossible or a constant fits the true means better."""

    def misfit(eta: Floats) -> float:
        if not family.admits(eta).all():
            return np.inf
        return counts @ family.deviance(means, family.link.inverse(eta))

    level = np.full(len(counts), family.link.apply(np.average(means, weights=counts)))
    with np.errstate(all="ignore"):
        flat = misfit(level)
        return [guess if misfit(guess) < flat else level for guess in guesses]


def _contrasts(problem: Problem) -> list[Floats | None]:
    """For each signed set, what turns the full model's η into its column's coefficient."""
    if not problem.signed:
        return [None] * len(problem.tested)
    inverse = np.linalg.pinv(problem.matrix)
    return [inverse[tested[0]].copy() if len(tested) == 1 else None for tested in problem.tested]


class Prepared:
    """Everything about a problem that its replicates share. It can be sent to another process."""

    def __init__(self, problem: Problem) -> None:
        family, counts = problem.family, problem.counts
        matrix = np.asarray(problem.matrix, dtype=float)
        means = problem.means - (problem.means[0] if family.shifts else 0.0)
        self.family, self.test = family, problem.test
        self.sampler = Sampler(problem, means)
        self.prior = counts.astype(float) * family.precision
        self.error_df = int(counts.sum()) - matrix.shape[1]

        # A true mean may lie on the edge, where η or the information is not finite.
        means = means.clip(family.bounds[0] + 1e-30, family.bounds[1] - 1e-15)
        eta = family.link.apply(means)
        weights = counts * family.link.slope(eta) ** 2 / family.variance(means)
        self.likelihood = _describe(family, eta, weights)

        columns = np.arange(matrix.shape[1])
        models = [~np.isin(columns, dropped) for dropped in ((), *problem.tested)]
        starts = _starts(family, counts, means, projections(matrix, weights, eta, models))
        self.full, *self.reduced = map(Candidate, bases_for(matrix, weights, models), starts)
        self.contrasts = _contrasts(problem)


class Fit(NamedTuple):
    deviance: Floats
    eta: Floats
    separated: Floats


class Analysis:
    """The fits of one sample. Results are groups × lanes, with NaN where a fit failed."""

    def __init__(self, prepared: Prepared, sample: Sample) -> None:
        self.prepared, self.observed = prepared, sample.observed
        self.groups = len(sample.observed)
        likelihood = prepared.likelihood._replace(address=address_for(prepared.family))
        self.space = likelihood, scratch_for(prepared.prior, len(prepared.full.basis.free))
        self.excess = self._excess(sample)
        self.full = self.fit(prepared.full)
        self.dispersion = self._dispersion(sample)

    def fit(self, model: Candidate) -> Fit:
        """Only the full fit is judged for separation. Only the score test needs a reduced η."""
        judged = self.groups if model is self.prepared.full else 0
        kept = self.groups if self.prepared.test == "score" else judged
        fit = Fit(allocate(self.groups), allocate(kept, len(model.start)), allocate(judged))
        kernels.fit(*self.space, *model, self.observed, self.excess, *fit)
        return fit

    def _excess(self, sample: Sample) -> Floats:
        family, full = self.prepared.family, self.prepared.full
        excess = allocate(self.groups)
        excess[:] = family.excess
        if sample.tally is not None:
            data = self.observed, *sample.tally, float(family.size)
            overdispersion.estimate_excess(*self.space, *full, *data, excess)
        return excess

    def _dispersion(self, sample: Sample) -> Floats | float:
        """The estimated dispersion over the true one, which the prior weights already hold."""
        if sample.variances is None:
            return 1.0
        if self.prepared.error_df < 1:
            return np.nan
        out = allocate(self.groups)
        data = self.observed, self.excess
        kernels.pearson(*self.space, *data, self.full.eta, sample.variances, out)
        return np.where(out > 0, out / self.prepared.error_df, np.nan)

    def _penalised(self, model: Candidate) -> tuple[Floats, Floats]:
        """The penalised deviance, and for the full model its η."""
        full, deviance = self.prepared.full, allocate(self.groups)
        eta = allocate(self.groups if model is full else 0, len(model.start))
        firth.penalised_deviance(*self.space, full.basis, model.basis, self.observed, deviance, eta)
        return deviance, eta

    @cached_property
    def _full_penalised(self) -> tuple[Floats, Floats]:
        return self._penalised(self.prepared.full)

    def sign(self, contrast: Floats) -> Floats:
        eta = self._full_penalised[1] if self.prepared.test == "firth" else self.full.eta
        return np.where(contrast @ eta < 0, -1.0, 1.0)

    def lr(self, reduced: Candidate) -> Floats:
        return self.fit(reduced).deviance - self.full.deviance

    def wald(self, reduced: Candidate) -> Floats:
        out, data, fit = allocate(self.groups), (self.observed, self.excess), self.full
        kernels.wald(*self.space, reduced.basis, *data, fit.eta, fit.separated, out)
        return np.where(np.isnan(fit.deviance), np.nan, out)

    def score(self, reduced: Candidate) -> Floats:
        out, data, fit = allocate(self.groups), (self.observed, self.excess), self.fit(reduced)
        kernels.score(*self.space, self.prepared.full.basis, *data, fit.eta, out)
        return np.where(np.isnan(fit.deviance), np.nan, out)

    def firth(self, reduced: Candidate) -> Floats:
        return self._penalised(reduced)[0] - self._full_penalised[0]


def analyse(prepared: Prepared, sample: Sample, sets: slice = slice(None)) -> Statistics:
    """Test these of the problem's column sets on every replicate of the sample."""
    analysis, models = Analysis(prepared, sample), prepared.reduced[sets]
    statistic = getattr(analysis, prepared.test)
    separated = analysis.full.separated.ravel() > 0
    values = np.empty((len(models), len(separated)), dtype=np.float32)
    for row, reduced, contrast in zip(values, models, prepared.contrasts[sets], strict=True):
        row[:] = np.clip(statistic(reduced) / analysis.dispersion, 0.0, 3e38).ravel()
        if contrast is not None:
            row *= analysis.sign(contrast).ravel()
    return Statistics(values, separated)


def run_groups(prepared: Prepared, groups: range, sets: slice) -> Statistics:
    """Draw and analyse these groups of replicates."""
    size, parts = prepared.sampler.groups, []
    for block in range(groups.start // size, (groups.stop - 1) // size + 1):
        wanted = slice(max(groups.start - block * size, 0), groups.stop - block * size)
        parts.append(analyse(prepared, prepared.sampler.draw(block).part(wanted), sets))
    values = np.concatenate([part.values for part in parts], axis=1)
    separated = np.concatenate([part.separated for part in parts])
    return Statistics(values, separated)
