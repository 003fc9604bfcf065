"""Simulators that draw the group effects and fit the mixed model.

Their statistics are all read against χ². An F test is given as the χ² with the same p-value.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...statistics.families import TimeFamily
from ...statistics.glm import is_walled
from ..layout import WIDTH, in_lanes
from ..problem import Problem, Statistics
from ..sample import Sample
from ..simulator import Responses, Simulator
from . import reml, support
from .dispersion import NONE
from .glmm import Glmm
from .satterthwaite import as_chi_square, f_test
from .strata import ErrorStrata, Residuals
from .sweep import inverted

# Past this many, one replicate's REML fit takes tens of milliseconds.
_MOST_COUPLED = 200
# The tolerance and the most steps of a simulated fit. A power needs less than a p-value does.
_SIMULATED = 1e-5, 400


class _Shifted(NamedTuple):
    """For each `WIDTH` replicates: their generator, and η with their group effects."""

    generators: list[np.random.Generator]
    eta: Floats
    # For each grouping, in units of its SD.
    effects: list[Floats]


class GroupedSimulator(Simulator):
    def __init__(self, problem: Problem) -> None:
        support.check(problem)
        super().__init__(problem)
        self.eta = problem.family.link.apply(problem.means)
        self.labels = [np.unique(group.labels, return_inverse=True)[1] for group in problem.groups]

    def _shifted(self, groups: range) -> _Shifted:
        problem = self.problem
        generators = [np.random.default_rng([problem.seed, problem.stream, g]) for g in groups]
        support.check_clearance(problem.family, self.eta.min(), problem.groups)
        eta, effects = self.eta, []
        for labels, effect in zip(self.labels, problem.groups, strict=True):
            shape = WIDTH, labels.max() + 1
            effects.append(np.array([rng.standard_normal(shape) for rng in generators]))
            eta = eta + effect.sd * effects[-1][..., labels]
        return _Shifted(generators, eta, effects)

    @abstractmethod
    def _draw_runs(self, rng: np.random.Generator, eta: Floats) -> Floats: ...

    def draw(self, groups: range) -> Responses:
        return self._responses(self._shifted(groups))

    def _responses(self, shifted: _Shifted) -> Responses:
        eta = shifted.eta.repeat(self.problem.counts, 2)
        values = np.vstack(list(map(self._draw_runs, shifted.generators, eta)))
        limit = self.problem.family.censor_at
        return Responses(np.minimum(values, limit), values > limit)

    def _ranked(
        self, found: Statistics, groups: range, sets: slice, residuals: Floats, shifted: _Shifted
    ) -> Statistics:
        if self.linearised is None:
            return found
        residuals, *effects = (each.transpose(0, 2, 1) for each in (residuals, *shifted.effects))
        return replace(found, ranks=self.linearised.ranks(groups, sets, residuals, effects))

    def _signed(self, values: Floats, columns: tuple[int, ...], estimate: Floats) -> Floats:
        values = values.clip(0.0, 3e38)
        return (
            np.copysign(values, estimate) if self.problem.signed and len(columns) == 1 else values
        )


class RemlSimulator(GroupedSimulator):
    """A normal or lognormal response: REML, and the F test on Satterthwaite's df."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.strata = ErrorStrata(problem.matrix, problem.counts, self.labels)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return bool(problem.groups) and support.is_linear(problem.family)

    def _draw_runs(self, rng: np.random.Generator, eta: Floats) -> Floats:
        family = self.problem.family
        return family.link.inverse(eta + family.spread * rng.standard_normal(eta.shape))

    def run(self, groups: range, sets: slice) -> Statistics:
        """It draws each point's average, and the scatter about them all."""
        if (coupled := self.strata.coupled.shape[1]) > _MOST_COUPLED:
            raise SnrxError(
                f"These groupings overlap unevenly in {coupled:,} ways, and simulation takes at "
                f"most {_MOST_COUPLED}. Use fewer groups, groups of equal size, or a formula.",
                "groups",
            )
        counts, sigma = self.problem.counts, self.problem.family.spread
        shifted, df = self._shifted(groups), counts.sum() - len(counts)
        noise = np.array([rng.standard_normal((WIDTH, len(counts))) for rng in shifted.generators])
        noise /= self.strata.root
        scatter = np.hstack([2 * rng.standard_gamma(df / 2, WIDTH) for rng in shifted.generators])
        averages = np.vstack(tuple((shifted.eta - self.eta[0]) / sigma + noise))
        found = self._test(self.strata.residuals(averages, scatter), sets)
        return self._ranked(found, groups, sets, noise, shifted)

    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        family, counts = self.problem.family, self.problem.counts
        values = family.link.apply(responses.values)
        values = (values - values[:, :1]) / family.spread
        averages = np.add.reduceat(values, np.cumsum(counts) - counts, axis=1) / counts
        scatter = np.square(values - averages.repeat(counts, 1)).sum(axis=1)
        return self._test(self.strata.residuals(averages, scatter), sets)

    def _test(self, data: Residuals, sets: slice) -> Statistics:
        problem, count = self.problem, len(data.squares)
        identity = np.eye(problem.matrix.shape[1])
        values = np.empty((len(problem.tested[sets]), count), dtype=np.float32)
        fit = reml.estimate(self.strata, data, 1.0 if problem.known_dispersion else None)
        for row, columns in zip(values, problem.tested[sets], strict=True):
            test = f_test(self.strata, data, fit, identity[list(columns)])
            row[:] = self._signed(as_chi_square(test, len(columns)), columns, test.estimate)
        at_zero = ((fit.values <= 0) & self.strata.estimable)[:, 1:].sum(axis=1) > 0
        return Statistics(values, np.zeros(count, dtype=bool), at_zero)


class LaplaceSimulator(GroupedSimulator):
    """Any other response: maximum likelihood by Laplace's approximation, as glmer fits it."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.family = problem.family_by_run()
        design = problem.family, problem.matrix, problem.counts, problem.means
        self.glmm = Glmm(*design, problem.groups, problem.known_dispersion, problem.sizes)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return bool(problem.groups) and not support.is_linear(problem.family)

    def _means(self, eta: Floats) -> Floats:
        least = 1e-3 * self.eta.min() if is_walled(self.family) else -300
        return self.family.link.inverse(eta.clip(least, None))

    def _draw_runs(self, rng: np.random.Generator, eta: Floats) -> Floats:
        if isinstance(self.family, TimeFamily):
            return self.family.draw_times(rng, self._means(eta))
        return self.family.draw_means(rng, 1, self._means(eta))

    def run(self, groups: range, sets: slice) -> Statistics:
        """Where the fit needs only each point's average, it draws those."""
        shifted, counts = self._shifted(groups), self.problem.counts
        means = self._means(shifted.eta)
        if self.glmm.model.dispersion != NONE or self.problem.sizes is not None:
            drawn, means = self._responses(shifted), means.repeat(counts, 2)
            values, data = drawn.values, self.glmm.summarise(drawn.values, drawn.censored)
        else:
            pairs = zip(shifted.generators, means, strict=True)
            values = np.vstack([self.family.draw_means(rng, counts, each) for rng, each in pairs])
            data = Sample(in_lanes(values))
        found = self._test(data, sets, *_SIMULATED)
        if self.linearised is None:
            return found
        residuals = self.problem.family.residuals(values.reshape(means.shape), means)
        return self._ranked(found, groups, sets, residuals, shifted)

    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        found = self._test(self.glmm.summarise(responses.values, responses.censored), sets)
        return found.part(slice(len(responses.values)))

    def _test(self, data: Sample, sets: slice, *effort: Any) -> Statistics:
        glmm, tested = self.glmm, self.problem.tested[sets]
        full = glmm.fit(data, *glmm.candidate(), *effort)
        covariance = glmm.covariance(data, full.theta) if self.problem.test == "wald" else None
        values = np.empty((len(tested), len(full.loss)), dtype=np.float32)
        for row, columns in zip(values, tested, strict=True):
            estimates = full.theta[:, columns]
            if covariance is None:
                start, inverse = glmm.near(full, columns), glmm.candidate(columns)[1]
                statistic = 2 * (glmm.fit(data, start, inverse, *effort).loss - full.loss)
            else:
                precision = inverted(covariance[:, columns][:, :, columns])[0]
                statistic = np.einsum("ri,rij,rj->r", estimates, precision, estimates)
            statistic[np.isnan(full.loss) | glmm.untestable[list(columns)].any()] = np.nan
            row[:] = self._signed(statistic, columns, estimates[:, 0])
        return Statistics(values, full.separated, glmm.at_zero(full.theta).sum(axis=1) > 0)
