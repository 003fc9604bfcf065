"""Simulated data: one average per design point, and what a dispersion estimate needs besides."""

from collections.abc import Iterator

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.jit import compiled
from ..statistics.families import Gamma, GlmFamily
from .blocks import MOST_DRAWS, block_groups, generator_for
from .inversion import DistributionTables, invert, tabulate
from .layout import WIDTH
from .problem import Problem
from .sample import Sample, tally

# Above this many runs at a point, a sum of squares is drawn by matching two moments.
_MOST_SINGLE_RUNS = 256
# A gamma's are exact, and move a power by about φ (1 + φ) × columns / df². With that below the
# first of these, they serve from far fewer runs.
_NEGLIGIBLE_SKEW, _MOST_GAMMA_RUNS = 5e-4, 3


@compiled
def _accumulate(points: Ints, values: Floats, sums: Floats, squares: Floats) -> None:
    for group in range(values.shape[0]):
        for run, point in enumerate(points):
            for lane in range(values.shape[2]):
                value = values[group, run, lane]
                sums[group, point, lane] += value
                squares[group, point, lane] += value * value


def _most_single_runs(problem: Problem) -> int:
    family, columns = problem.family, problem.matrix.shape[1]
    df = float(problem.counts.sum() - columns)
    is_ample = family.spread * (1 + family.spread) * columns < _NEGLIGIBLE_SKEW * df**2
    return _MOST_GAMMA_RUNS if isinstance(family, Gamma) and is_ample else _MOST_SINGLE_RUNS


class Sampler:
    """Draws the blocks of one problem, each of `groups` groups of replicates."""

    def __init__(self, problem: Problem, means: Floats) -> None:
        family, counts = problem.family, problem.counts
        assert isinstance(family, GlmFamily)
        self.family, self.counts, self.means = family, counts, means
        self.problem = problem
        self.estimated = problem.estimates_dispersion
        # Runs are drawn one by one only where a dispersion needs them and no short cut serves.
        draws, by_run = np.ones_like(counts), self.estimated and not family.exact_scatter
        most = _most_single_runs(problem)
        singly = ((counts <= most) | family.has_excess) & by_run
        runs = np.where(singly, 1, counts)
        self.tables = tabulate(family, runs, means) if family.discrete else None
        if by_run and family.has_excess and self.tables is not None:
            draws = self.tables.lengths
            singly = counts <= np.maximum(most, 2 * draws)
        self.singly, self.together = np.flatnonzero(singly), np.flatnonzero(~singly)
        numbers = int(np.where(singly, counts, draws).sum())
        self.groups = block_groups(numbers)
        self.rows = numbers if by_run and family.has_excess else len(counts)

    def draw(self, block: int) -> Sample:
        rng = generator_for(self.problem, block)
        if not self.estimated:
            return Sample(self._averages(rng, self.together, self.counts))
        return self._with_tally(rng) if self.family.has_excess else self._with_variances(rng)

    def _averages(self, rng: np.random.Generator, points: Ints, runs: Ints) -> Floats:
        shape = (self.groups, len(points), WIDTH)
        if self.tables is None:
            means = np.broadcast_to(self.means[points, None], shape)
            same = len(runs) > 0 and runs.min() == runs.max()  # NumPy is then faster
            return self.family.draw_means(rng, runs[0] if same else runs[:, None], means)
        drawn = rng.random(shape)
        invert(self.tables.at(points), drawn)
        return drawn

    def _single_runs(self, rng: np.random.Generator) -> Iterator[tuple[Ints, Floats]]:
        """Each run's point and its responses, a bounded number of runs at a time."""
        owners = np.repeat(self.singly, self.counts[self.singly])
        most = MOST_DRAWS // (self.groups * WIDTH)
        for start in range(0, len(owners), most):
            points = owners[start : start + most]
            yield points, self._averages(rng, points, np.ones_like(points))

    def _with_variances(self, rng: np.random.Generator) -> Sample:
        observed, variances = np.zeros((2, self.groups, len(self.counts), WIDTH))
        for points, values in self._single_runs(rng):
            _accumulate(points, values, observed, variances)
        observed /= self.counts[:, None]
        variances = np.maximum(variances / self.counts[:, None] - np.square(observed), 0.0)
        rest, runs = self.together, self.counts[self.together]
        observed[:, rest] = averages = self._averages(rng, rest, runs)
        shape, scale = self.family.scatter(runs[:, None], averages)
        variances[:, rest] = rng.standard_gamma(shape, averages.shape) * (scale / runs[:, None])
        return Sample(observed, variances=variances)

    def _with_tally(self, rng: np.random.Generator) -> Sample:
        totals, unused = np.zeros((2, self.groups, len(self.counts), WIDTH))
        parts = []
        for points, values in self._single_runs(rng):
            counts = np.rint(values * self.family.size)
            _accumulate(points, counts, totals, unused)
            parts.append(tally(counts))
        if self.tables is not None and len(self.together):
            parts.append(self._histogram(rng, self.tables, totals))
        seen, times = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
        return Sample(totals / (self.counts[:, None] * self.family.size), tally=(seen, times))

    def _histogram(
        self, rng: np.random.Generator, tables: DistributionTables, totals: Floats
    ) -> tuple[Floats, Floats]:
        """The tally of the points with many runs, drawn directly. Fills in their `totals`."""
        counts = np.rint(tables.averages * self.family.size)
        seen, bins = np.unique(counts, return_inverse=True)
        pooled = np.zeros((self.groups, len(seen), WIDTH))
        for point in self.together.tolist():
            entries = tables.entries(point)
            chances = np.diff(tables.cumulative[entries], prepend=0.0)
            times = rng.multinomial(self.counts[point], chances, (self.groups, WIDTH))
            totals[:, point] = (times * counts[entries]).sum(axis=2)
            pooled[:, bins[entries]] += times.transpose(0, 2, 1)
        return np.zeros_like(pooled) + seen[:, None], pooled
