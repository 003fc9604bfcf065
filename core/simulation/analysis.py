"""From data to test statistics: what an analyst would do, for many data sets at once."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..runtime.arrays import Floats
from . import firth, kernels, overdispersion
from .guide import for_firth
from .kernels import Fit, begun_at
from .layout import allocate
from .pointwise import batch_of
from .problem import Statistics, joined
from .sample import Sample
from .ungrouped import Candidate, UngroupedSimulator

# So many rows of lanes are analysed at once, which keeps them in the processor's cache.
_BATCH_ROWS = 4_000


class SampleFits:
    """The fits of one sample. Results are groups × lanes, with NaN where a fit failed.

    Unless it `is_exact`, models that have guides are fitted only as closely as a power needs.
    """

    def __init__(self, simulator: UngroupedSimulator, sample: Sample, is_exact: bool) -> None:
        self.simulator, self.is_exact, self.groups = simulator, is_exact, len(sample.observed)
        self.family, model = simulator.problem.family, self._as_fitted(simulator.full)
        self.batch = batch_of(
            self.family, simulator.likelihood, simulator.prior, len(model.basis.free), sample
        )
        self.full = begun_at(model.start, self.groups)
        self._has_excess = sample.tally is not None and not self.family.can_be_censored
        if self._has_excess:
            exposure = float(self.family.size)
            overdispersion.estimate_excess(self.batch, *model, exposure, self.full.eta)
        self._fit(model, allocate(0, 0), self.full)

    def _as_fitted(self, model: Candidate) -> Candidate:
        return model._replace(guide=None) if self.is_exact else model

    def _fit(self, model: Candidate, near: Floats, found: Fit) -> None:
        if self.batch.likelihood.walled and self.family.discrete:
            kernels.fit_by_wall(self.batch, model.basis, found)
        else:
            kernels.fit(self.batch, *self._as_fitted(model), near, found)

    @cached_property
    def _trusted_eta(self) -> Floats:
        """The full fit, or NaN where it is no guide to another."""
        is_wild = np.isnan(self.full.deviance) | (self.full.separated > 0)
        return np.where(is_wild[:, None], np.nan, self.full.eta)

    def reduced(self, model: Candidate) -> Fit:
        found = begun_at(model.start, self.groups)._replace(separated=allocate(0))
        if self._has_excess:
            found.eta[:, -1] = self.full.eta[:, -1]
        self._fit(model, allocate(0, 0) if model.guide is None else self._trusted_eta, found)
        return found

    def _penalised(self, model: Candidate, near: Floats) -> Fit:
        found, guide = begun_at(model.start, self.groups), self._as_fitted(model).guide
        guide, trusts_guess = for_firth(self.simulator.problem, guide) if guide else (None, False)
        # The penalty keeps every point off the edge.
        likelihood = self.batch.likelihood._replace(penalised=True, lowest=-np.inf, highest=np.inf)
        batch, full = self.batch._replace(likelihood=likelihood), self.simulator.full.basis
        firth.fit(batch, full, model.basis, guide, near, trusts_guess, found)
        return found

    @cached_property
    def _full_penalised(self) -> Fit:
        return self._penalised(self.simulator.full, self._trusted_eta)

    def sign(self, contrast: Floats) -> Floats:
        found = self._full_penalised if self.simulator.problem.test == "firth" else self.full
        return np.where(contrast @ found.eta[:, :-1] < contrast @ self.simulator.offset, -1.0, 1.0)

    def lr(self, model: Candidate) -> Floats:
        return self.reduced(model).deviance - self.full.deviance

    quasi = lr

    def wald(self, model: Candidate) -> Floats:
        out, bases = allocate(self.groups), (self.simulator.full.basis, model.basis)
        kernels.wald(self.batch, *bases, self.simulator.offset, self.full, out)
        return out

    def score(self, model: Candidate) -> Floats:
        out = allocate(self.groups)
        kernels.score(self.batch, self.simulator.full.basis, self.reduced(model), out)
        return out

    def firth(self, model: Candidate) -> Floats:
        full = self._full_penalised
        return self._penalised(model, full.eta).deviance - full.deviance


def analyse(
    simulator: UngroupedSimulator, sample: Sample, sets: slice = slice(None), is_exact: bool = True
) -> Statistics:
    """Test these of the problem's column sets on every replicate of the sample."""
    fits, problem = SampleFits(simulator, sample, is_exact), simulator.problem
    statistic, separated = getattr(fits, problem.test), fits.full.separated.ravel() > 0
    dispersion = simulator.dispersion(sample, fits.full.eta[:, :-1])
    values = np.empty((len(problem.tested[sets]), len(separated)), dtype=np.float32)
    for row, columns, model in zip(
        values, problem.tested[sets], simulator.reduced[sets], strict=True
    ):
        row[:] = np.clip(statistic(model) / dispersion, 0.0, 3e38).ravel()
        if simulator.contrasts is not None and len(columns) == 1:
            row *= fits.sign(simulator.contrasts[columns[0]]).ravel()
    return Statistics(values, separated)


def draw_and_analyse(simulator: UngroupedSimulator, groups: range, sets: slice) -> Statistics:
    length, parts = simulator.block * max(_BATCH_ROWS // (simulator.block * simulator.rows), 1), []
    for first in range(groups.start - groups.start % simulator.block, groups.stop, length):
        own = range(max(groups.start, first), min(groups.stop, first + length))
        sample = simulator.sample(own)
        found = analyse(simulator, sample, sets, is_exact=False)
        if simulator.linearised:
            ranks = simulator.linearised.ranks(own, sets, simulator.residuals(sample))
            found = replace(found, ranks=ranks)
        parts.append(found)
    return joined(parts)
