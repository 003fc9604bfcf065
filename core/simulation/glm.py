"""The simulator for generalised linear models, whose fits need only each point's average."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..statistics.families import GlmFamily
from ..statistics.glm import AT_THE_EDGE, deviance, quasi_dispersion, rarer_outcomes
from .analysis import analyse, draw_and_analyse
from .basis import Spans
from .blocks import generator_for
from .draws import Sampler
from .guide import guides_for, is_worth_guiding
from .guided import Guide
from .layout import WIDTH, in_lanes
from .pointwise import likelihood_of
from .problem import Problem, Statistics
from .sample import Sample, averages, tally
from .simulator import Responses
from .ungrouped import UngroupedSimulator


class GlmSimulator(UngroupedSimulator):
    def __init__(self, problem: Problem) -> None:
        self.family = family = cast(GlmFamily, problem.family)
        counts = problem.counts
        self.level = problem.means[0] if family.shifts else 0.0
        self.sampler = Sampler(problem, problem.means - self.level)
        self.block, self.rows = self.sampler.groups, self.sampler.rows
        self.sizes = np.full(len(counts), family.size) if problem.sizes is None else problem.sizes
        # The negative binomial's dispersion belongs to the count, so exposure is an offset.
        self.exposures = self.sizes / family.size if family.has_excess else np.ones(len(counts))
        self.offset = np.log(self.exposures)
        self.prior = counts * family.precision * (self.sizes / family.size / self.exposures)
        # A true mean may lie on the edge, where η or the information is not finite.
        self.means = self.sampler.means.clip(family.bounds[0] + 1e-30, family.bounds[1] - 1e-15)
        eta = family.link.apply(self.means)
        weights = counts * family.link.slope(eta) ** 2 / family.variance(self.means)
        likelihood = likelihood_of(family, counts)
        rounding = weights @ np.square(4e-16 * (np.abs(eta) + likelihood.open_ended))
        self.likelihood = likelihood._replace(rounding=float(rounding))
        super().__init__(problem, eta, weights)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return isinstance(problem.family, GlmFamily) and not problem.groups

    def _start(self, guess: Floats) -> Floats:
        """The guess, unless it is impossible or a constant fits the true means better."""
        family = self.family
        level = np.full_like(guess, family.link.apply(self.means @ self.prior / self.prior.sum()))
        misfits = deviance(family, self.problem.counts, self.means, np.array([guess, level]))
        guess = guess if misfits[0] < misfits[1] else level
        return np.append(self.offset + guess, family.excess)

    def _guides(self, spans: Spans, weights: Floats, models: list[Bools]) -> Sequence[Guide | None]:
        is_pressed = self.likelihood.walled and self.family.discrete
        if is_pressed or not is_worth_guiding(self.problem, spans, weights):
            return super()._guides(spans, weights, models)
        return guides_for(self.problem, spans, weights, models)

    @np.errstate(all="ignore")
    def dispersion(self, sample: Sample, eta: Floats) -> Floats | float:
        """Pearson's estimate over the true dispersion, which the prior weights already hold."""
        if sample.variances is None:
            return 1.0
        family, counts = self.family, self.problem.counts
        if (error_df := int(counts.sum()) - self.problem.matrix.shape[1]) < 1:
            return np.nan
        means = family.link.inverse(eta)
        squares = sample.variances + np.square(sample.observed - means)
        chi_square = self.prior / family.precision @ (squares / (family.variance(means) + 1e-300))
        if self.problem.test != "quasi":
            return np.where(chi_square > 0, chi_square / error_df, np.nan)
        varying = rarer_outcomes(family, means) > AT_THE_EDGE * family.size / self.sizes[:, None]
        return quasi_dispersion(chi_square, error_df, counts / counts.sum() @ varying)

    def run(self, groups: range, sets: slice) -> Statistics:
        """The fast path: it draws the averages themselves."""
        if self.problem.sizes is not None or self.problem.overdispersion > 1:
            return super().run(groups, sets)
        return draw_and_analyse(self, groups, sets)

    def _draw_block(self, block: int) -> Sample:
        return self.sampler.draw(block)

    def residuals(self, sample: Sample) -> Floats:
        return self.family.residuals(sample.observed, self.sampler.means[:, None])

    def draw(self, groups: range) -> Responses:
        problem, family, parts = self.problem, self.problem.family_by_run(), []
        means = np.tile(np.repeat(problem.means, problem.counts), (WIDTH, 1))
        for group in groups:
            rng = generator_for(problem, group)
            if problem.overdispersion > 1:
                parts.append(family.draw_overdispersed(rng, means, problem.overdispersion))
            else:
                parts.append(family.draw_means(rng, 1, means))
        return Responses(np.concatenate(parts))

    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        counts = self.problem.counts
        runs = in_lanes((responses.values - self.level) * self.exposures.repeat(counts))
        sample = Sample(averages(runs, counts))
        if self.sampler.estimated and self.family.has_excess:
            sample = sample._replace(tally=tally(np.rint(runs * self.family.size)))
        elif self.sampler.estimated:
            squares = np.square(runs - sample.observed.repeat(counts, axis=1))
            sample = sample._replace(variances=averages(squares, counts))
        return analyse(self, sample, sets).part(slice(len(responses.values)))
