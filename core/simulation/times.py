"""The simulator for times, which may be cut short: it fits the accelerated-failure-time model."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..statistics.families import TimeFamily
from ..statistics.time_families import Lognormal, Weibull
from . import time_kernels
from .basis import Basis, bases_for, projections
from .layout import WIDTH, allocate, groups_in
from .problem import Problem, Statistics, joined
from .simulator import Responses, Simulator

# So many times are drawn and fitted at once, which keeps them in the processor's cache.
_BATCH_TIMES = 50_000


class _Model(NamedTuple):
    """A model, and where its fits start."""

    basis: Basis
    eta: Floats
    theta: float


class _Fit(NamedTuple):
    loss: Floats
    theta: Floats
    eta: Floats
    separated: Floats


class TimeSimulator(Simulator):
    """It works in log times less their usual level, in units of the true scale."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.family = family = cast(TimeFamily, problem.family)
        matrix, logs = np.asarray(problem.matrix, dtype=float), np.log(problem.means)
        self.level = float(logs.mean())
        self.eta = (logs - self.level) / family.scale - family.centre
        weights = problem.counts * (family.information(logs) * family.scale**2).clip(1e-3)
        columns = np.arange(matrix.shape[1])
        kept = [~np.isin(columns, dropped) for dropped in ((), *problem.tested)]
        starts = projections(matrix, weights, self.eta, kept)
        self.full, *self.reduced = map(self._model, bases_for(matrix, weights, kept), starts)
        self.contrasts = np.linalg.pinv(matrix) if problem.signed else None

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return isinstance(problem.family, Lognormal | Weibull) and not problem.groups

    def _model(self, basis: Basis, start: Floats) -> _Model:
        """A model that misses the truth by many scales must not start in the far tail."""
        excess = max(float((self.eta - start).max()) - 2, 0.0)
        if self.problem.known_dispersion:
            return _Model(basis, start + excess, 1.0)
        return _Model(basis, start / (1 + excess / 2), 1 / (1 + excess / 2))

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
        limit = self._standardised(np.asarray(self.family.censor_at))
        censored = logs > limit
        return np.minimum(logs, limit, out=logs), censored

    def draw(self, groups: range) -> Responses:
        logs, censored = self._draw_logs(groups)
        logs, censored = np.hstack(tuple(logs)).T, np.hstack(tuple(censored)).T
        return Responses(self._times(logs, censored), censored)

    def _times(self, logs: Floats, censored: Bools) -> Floats:
        times = np.exp(self.level + self.family.scale * logs)
        return np.where(censored, self.family.censor_at, times)

    def test(self, responses: Responses, sets: slice = slice(None)) -> Statistics:
        count, runs = responses.values.shape
        if runs != self.problem.counts.sum():  # the kernels check no bounds
            raise ValueError("There must be one response for each run of the problem.")
        censored = responses.censored
        if censored is None:
            censored = np.zeros((count, runs), dtype=bool)
        rows = np.arange(groups_in(count) * WIDTH) % count
        logs, censored = (
            part[rows].reshape(-1, WIDTH, runs).transpose(0, 2, 1).copy()
            for part in (self._standardised(responses.values.astype(float)), censored)
        )
        tested = self._test_logs(logs, censored, sets)
        return tested.part(slice(count))

    def run(self, groups: range, sets: slice) -> Statistics:
        size = max(_BATCH_TIMES // (WIDTH * int(self.problem.counts.sum())), 1)
        batches = [groups[first : first + size] for first in range(0, len(groups), size)]
        return joined([self._run_batch(batch, sets) for batch in batches])

    def _run_batch(self, groups: range, sets: slice) -> Statistics:
        logs, censored = self._draw_logs(groups)
        found = self._test_logs(logs, censored, sets)
        if self.linearised is None:
            return found
        medians = self.problem.means.repeat(self.problem.counts)[:, None]
        residuals = self.family.residuals(self._times(logs, censored), medians)
        return replace(found, ranks=self.linearised.ranks(groups, sets, residuals))

    def _test_logs(self, logs: Floats, censored: Bools, sets: slice) -> Statistics:
        problem, groups = self.problem, len(logs)
        batch = time_kernels.Batch(
            starts=np.append(0, np.cumsum(problem.counts)).astype(np.int64),
            logs=logs,
            ended=(~censored).astype(float),
            extreme=isinstance(self.family, Weibull),
            scale_is_free=not problem.known_dispersion,
        )
        scratch = time_kernels.scratch_for(*problem.matrix.shape)

        def fit(model: _Model) -> _Fit:
            kept = groups if model is self.full else 0
            per_point = allocate(kept, len(self.eta))
            found = _Fit(allocate(groups), allocate(groups), per_point, allocate(kept))
            time_kernels.fit(batch, scratch, *model, *found)
            return found

        def statistic(reduced: _Model) -> Floats:
            if problem.test == "lr":
                return 2 * (fit(reduced).loss - full.loss)
            out, bases = allocate(groups), (self.full.basis, reduced.basis)
            time_kernels.wald(batch, scratch, *bases, full.theta, full.eta, out)
            return np.where(np.isnan(full.loss), np.nan, out)

        full, tested = fit(self.full), problem.tested[sets]
        values = np.empty((len(tested), groups * WIDTH), dtype=np.float32)
        for row, columns, reduced in zip(values, tested, self.reduced[sets], strict=True):
            row[:] = np.clip(statistic(reduced), 0.0, 3e38).ravel()
            if self.contrasts is not None and len(columns) == 1:
                row *= np.sign(self.contrasts[columns[0]] @ full.eta).ravel()
        return Statistics(values, full.separated.ravel() > 0)
