"""The simulator for generalised linear models, whose fits need only each point's average."""

from dataclasses import replace

import numpy as np

from ..runtime.arrays import Floats
from ..statistics.families import GlmFamily
from .analysis import SampleFits, analyse
from .draws import Sample, tally
from .guided_analysis import GuidedAnalysis
from .layout import WIDTH, groups_in
from .prepared import Prepared
from .problem import Problem, Statistics, joined
from .simulator import Responses, Simulator


class GlmSimulator(Simulator):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.prepared = Prepared(problem)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return isinstance(problem.family, GlmFamily) and not problem.groups

    def run(self, groups: range, sets: slice) -> Statistics:
        """The fast path: it draws the averages themselves."""
        if self.problem.sizes is not None or self.problem.overdispersion > 1:
            return super().run(groups, sets)
        prepared, sampler, parts = self.prepared, self.prepared.sampler, []
        kind = SampleFits if prepared.full.guide is None else GuidedAnalysis
        for block in range(groups.start // sampler.groups, (groups.stop - 1) // sampler.groups + 1):
            first = block * sampler.groups
            own = range(max(groups.start, first), min(groups.stop, first + sampler.groups))
            sample = sampler.draw(block).part(slice(own.start - first, own.stop - first))
            found = analyse(prepared, sample, sets, kind)
            if self.linearised:
                residuals = prepared.family.residuals(sample.observed, sampler.means[:, None])
                found = replace(found, ranks=self.linearised.ranks(own, sets, residuals))
            parts.append(found)
        return joined(parts)

    def draw(self, groups: range) -> Responses:
        problem, family, parts = self.problem, self.problem.family_by_run(), []
        means = np.tile(np.repeat(problem.means, problem.counts), (WIDTH, 1))
        for group in groups:
            rng = np.random.default_rng([problem.seed, problem.stream, group])
            if problem.overdispersion > 1:
                parts.append(family.draw_overdispersed(rng, means, problem.overdispersion))
            else:
                parts.append(family.draw_means(rng, 1, means))
        return Responses(np.concatenate(parts))

    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        count = len(responses.values)
        rows = np.arange(groups_in(count) * WIDTH) % count
        lanes = responses.values[rows].reshape(-1, WIDTH, responses.values.shape[1])
        tested = analyse(self.prepared, self._sample(lanes.transpose(0, 2, 1).copy()), sets)
        return tested.part(slice(count))

    def _sample(self, runs: Floats) -> Sample:
        """From groups × runs × lanes."""
        family, counts = self.prepared.family, self.problem.counts
        runs = runs - (self.problem.means[0] if family.shifts else 0.0)
        runs *= self.prepared.exposures.repeat(counts)[:, None]

        def by_point(values: Floats) -> Floats:
            return np.add.reduceat(values, np.cumsum(counts) - counts, axis=1) / counts[:, None]

        observed = by_point(runs)
        if not self.prepared.sampler.estimated:
            return Sample(observed)
        if family.has_excess:
            return Sample(observed, tally=tally(np.rint(runs * family.size)))
        return Sample(observed, by_point(np.square(runs - np.repeat(observed, counts, axis=1))))
