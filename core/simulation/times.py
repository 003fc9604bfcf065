"""The simulator for times, which may be cut short: it fits the accelerated-failure-time model."""

from typing import cast

import numpy as np

from ..runtime.arrays import Floats
from ..statistics.families import TimeFamily
from .analysis import analyse, draw_and_analyse
from .blocks import block_groups, generator_for
from .layout import WIDTH, by_replicate, in_lanes
from .pointwise import likelihood_of
from .problem import Problem, Statistics
from .sample import Sample, of_times
from .simulator import Responses
from .time_likelihoods import TIME_LIKELIHOODS
from .ungrouped import UngroupedSimulator


class TimeSimulator(UngroupedSimulator):
    """It works in log times less their usual level, in units of the true scale."""

    def __init__(self, problem: Problem) -> None:
        self.family = family = cast(TimeFamily, problem.family)
        counts, logs = problem.counts, np.log(problem.means)
        self.level = float(logs.mean())
        self.eta = (logs - self.level) / family.scale - family.centre
        self.by_run, self.rows = self.eta.repeat(counts)[:, None], int(counts.sum())
        self.block = block_groups(self.rows)
        self.prior, self.offset = counts.astype(float), np.zeros(len(counts))
        self.likelihood = likelihood_of(family, counts)._replace(
            limit=float(self._standardised(np.array(family.censor_at))),
            fits_scale=not problem.known_dispersion,
        )
        weights = counts * (family.information(logs) * family.scale**2).clip(1e-3)
        super().__init__(problem, self.eta, weights)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return problem.family.name in TIME_LIKELIHOODS and not problem.groups

    def _start(self, guess: Floats) -> Floats:
        """A model that misses the truth by many scales must not start in the far tail."""
        excess = max(float((self.eta - guess).max()) - 2, 0.0)
        if self.problem.known_dispersion:
            return np.append(guess + excess, 1.0)
        return np.append(guess, 1.0) / (1 + excess / 2)

    def _standardised(self, times: Floats) -> Floats:
        return (np.log(times) - self.level) / self.family.scale

    def _draw_block(self, block: int) -> Sample:
        rng, limit = generator_for(self.problem, block), self.likelihood.limit
        logs = self.family.draw_standard(rng, (self.block, self.rows, WIDTH)) + self.by_run
        return of_times(np.minimum(logs, limit), logs > limit, self.problem.counts)

    def draw(self, groups: range) -> Responses:
        logs, ended = map(by_replicate, self.sample(groups).tally or ())
        times = np.exp(self.level + self.family.scale * logs)
        return Responses(np.where(ended, times, self.family.censor_at), ended == 0)

    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        logs, censored = in_lanes(self._standardised(responses.values)), responses.censored
        stopped = np.zeros_like(logs) if censored is None else in_lanes(censored)
        found = analyse(self, of_times(logs, stopped, self.problem.counts), sets)
        return found.part(slice(len(responses.values)))

    def run(self, groups: range, sets: slice) -> Statistics:
        return draw_and_analyse(self, groups, sets)

    def residuals(self, sample: Sample) -> Floats:
        assert sample.tally is not None
        (logs, ended), medians = sample.tally, self.problem.means.repeat(self.problem.counts)
        return self.family.residuals_at(logs - self.by_run, ended == 0, np.log(medians)[:, None])
