"""The simulator for times, which may be cut short: it fits the accelerated-failure-time model."""

from dataclasses import replace
from typing import cast

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..statistics.families import TimeFamily
from .analysis import analyse
from .layout import WIDTH, allocate, by_replicate, in_lanes
from .pointwise import likelihood_of
from .problem import Problem, Statistics, joined
from .sample import of_times
from .simulator import Responses
from .time_likelihoods import TIME_LIKELIHOODS
from .ungrouped import UngroupedSimulator

# So many times are drawn and fitted at once, which keeps them in the processor's cache.
_BATCH_TIMES = 50_000


class TimeSimulator(UngroupedSimulator):
    """It works in log times less their usual level, in units of the true scale."""

    def __init__(self, problem: Problem) -> None:
        self.family = family = cast(TimeFamily, problem.family)
        counts, logs = problem.counts, np.log(problem.means)
        self.level = float(logs.mean())
        self.eta = (logs - self.level) / family.scale - family.centre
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

    def _draw_logs(self, groups: range) -> tuple[Floats, Bools]:
        """Groups × runs × lanes, and which of them were stopped."""
        problem, eta = self.problem, np.repeat(self.eta, self.problem.counts)[:, None]
        logs = allocate(len(groups), len(eta))
        for part, group in zip(logs, groups, strict=True):
            seeds = np.random.SeedSequence(problem.seed, spawn_key=(problem.stream, group))
            rng = np.random.Generator(np.random.SFC64(seeds))
            np.add(self.family.draw_standard(rng, part.shape), eta, out=part)
        censored = logs > self.likelihood.limit
        return np.minimum(logs, self.likelihood.limit, out=logs), censored

    def _times(self, logs: Floats, censored: Bools) -> Floats:
        times = np.exp(self.level + self.family.scale * logs)
        return np.where(censored, self.family.censor_at, times)

    def draw(self, groups: range) -> Responses:
        logs, censored = self._draw_logs(groups)
        return Responses(by_replicate(self._times(logs, censored)), by_replicate(censored))

    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        logs, censored = in_lanes(self._standardised(responses.values)), responses.censored
        stopped = np.zeros_like(logs) if censored is None else in_lanes(censored)
        found = analyse(self, of_times(logs, stopped, self.problem.counts), sets)
        return found.part(slice(len(responses.values)))

    def run(self, groups: range, sets: slice) -> Statistics:
        size = max(_BATCH_TIMES // (WIDTH * int(self.problem.counts.sum())), 1)
        batches = [groups[first : first + size] for first in range(0, len(groups), size)]
        return joined([self._run_batch(batch, sets) for batch in batches])

    def _run_batch(self, groups: range, sets: slice) -> Statistics:
        logs, censored = self._draw_logs(groups)
        found = analyse(self, of_times(logs, censored, self.problem.counts), sets)
        if self.linearised is None:
            return found
        medians = self.problem.means.repeat(self.problem.counts)[:, None]
        residuals = self.family.residuals(self._times(logs, censored), medians)
        return replace(found, ranks=self.linearised.ranks(groups, sets, residuals))
