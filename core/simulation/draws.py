"""Simulated data: one average per design point, and what a dispersion estimate needs besides.

Replicates come in blocks, each with a generator of its own. A block's length depends on the design
and family alone, so a replicate's data do not depend on how the work is divided.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snrx.core.arrays import Floats, Ints
from snrx.core.families import Family
from snrx.core.jit import compiled
from snrx.core.simulation.layout import BLOCK_GROUPS, WIDTH
from snrx.core.simulation.problem import Problem

# Above this many runs at a point, their sum of squares is drawn by matching two moments.
MOST_EXACT_RUNS = 256
_BLOCK_DRAWS = 100_000
_MOST_TABLE_ENTRIES = 100_000


@dataclass(frozen=True)
class Sample:
    """Groups × points × lanes, on the scale of the mean."""

    observed: Floats
    # The runs' mean square about their point's average, for a Pearson dispersion.
    variances: Floats | None = None
    # Groups × entries × lanes: counts of single runs and how many had each, over all points.
    tally: tuple[Floats, Floats] | None = None

    def part(self, groups: slice) -> "Sample":
        return Sample(
            self.observed[groups],
            None if self.variances is None else self.variances[groups],
            None if self.tally is None else (self.tally[0][groups], self.tally[1][groups]),
        )


class Tables(NamedTuple):
    """The distinct points' distribution functions end to end, with a guide to search them."""

    first: Ints  # for each point, where its table starts
    lengths: Ints
    cumulative: Floats
    guide: NDArray[np.uint32]  # for each of `_FINENESS` × length equal slices of (0, 1)
    averages: Floats


_FINENESS = 4


@compiled
def _invert(tables: Tables, uniform: Floats) -> None:
    for group in range(uniform.shape[0]):
        for point in range(uniform.shape[1]):
            first, slices = _FINENESS * tables.first[point], _FINENESS * tables.lengths[point]
            for lane in range(uniform.shape[2]):
                chance = uniform[group, point, lane]
                entry = np.uint64(tables.guide[np.uint64(first + int(chance * slices))])
                while tables.cumulative[entry] <= chance:
                    entry += np.uint64(1)
                uniform[group, point, lane] = tables.averages[entry]


def _tabulate(family: Family, counts: Ints, means: Floats) -> Tables | None:
    """None when the tables would be too long to pay for themselves."""
    distinct, which = np.unique(counts + 1j * means, return_inverse=True)
    runs, means = distinct.real.astype(np.int64), distinct.imag
    units = runs * family.size
    centre, variance = units * means, units * family.size * family.variance(means)
    reach = 9 * np.sqrt(variance) + 20 + 40 * np.maximum(variance / centre - 1, 0)
    lowest = np.floor(centre - reach).clip(0)
    widths = np.floor(np.minimum(centre + reach, units * family.bounds[1])) - lowest + 1
    if len(distinct) > 500 or not widths.sum() <= _MOST_TABLE_ENTRIES:
        return None
    lengths = widths.astype(np.int64)
    first = np.cumsum(lengths) - lengths
    owner = np.repeat(np.arange(len(runs)), lengths)
    totals = np.arange(len(owner)) + (lowest.astype(np.int64) - first)[owner]
    cumulative, guide = family.total_pmf(totals, runs[owner], means[owner]), []
    for start, length in zip(first, lengths, strict=True):
        table = cumulative[start : start + length]
        np.cumsum(table, out=table)
        if not abs(table[-1] - 1) < 1e-8:
            return None
        table /= table[-1]
        edges = np.arange(_FINENESS * length) / (_FINENESS * length)
        guide.append(start + np.searchsorted(table, edges, side="right"))
    guides = np.concatenate(guide).astype(np.uint32)
    return Tables(first[which], lengths[which], cumulative, guides, totals / units[owner])


def _estimated(problem: Problem) -> bool:
    return problem.family.spread_key is not None and not problem.known_dispersion


def _drawn_singly(problem: Problem) -> Ints:
    """The points whose runs are drawn one by one."""
    family, counts = problem.family, problem.counts
    if not _estimated(problem) or family.exact_scatter:
        return np.arange(0)
    return np.flatnonzero(family.discrete | (counts <= MOST_EXACT_RUNS))


def block_groups(problem: Problem) -> int:
    """The groups of replicates that share one generator."""
    draws = len(problem.counts) + int(problem.counts[_drawn_singly(problem)].sum())
    fitting = max(_BLOCK_DRAWS // (draws * WIDTH), 1)
    return min(1 << (fitting.bit_length() - 1), BLOCK_GROUPS)


class Sampler:
    def __init__(self, problem: Problem, means: Floats) -> None:
        self.family, self.counts, self.means = problem.family, problem.counts, means
        self.key = (problem.seed, problem.stream)
        self.groups = block_groups(problem)
        self.estimated = _estimated(problem)
        self.singly = _drawn_singly(problem)
        self.tables = None
        if self.family.discrete:
            runs = np.ones_like(self.counts) if self.estimated else self.counts
            self.tables = _tabulate(self.family, runs, means)

    def draw(self, block: int) -> Sample:
        seed, stream = self.key
        rng = np.random.Generator(
            np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(stream, block)))
        )
        if not self.estimated:
            return Sample(self._averages(rng, np.arange(len(self.counts)), self.counts))
        return self._with_tally(rng) if self.family.discrete else self._with_variances(rng)

    def _averages(self, rng: np.random.Generator, points: Ints, runs: Ints) -> Floats:
        shape = (self.groups, len(points), WIDTH)
        if self.tables is None:
            means = np.broadcast_to(self.means[points, None], shape)
            return self.family.draw_means(rng, np.broadcast_to(runs[:, None], shape), means)
        tables = self.tables
        drawn = rng.random(shape)
        _invert(tables._replace(first=tables.first[points], lengths=tables.lengths[points]), drawn)
        return drawn

    def _single_runs(self, rng: np.random.Generator) -> Iterator[tuple[Ints, Ints, Floats]]:
        """A few runs at a time: their distinct points, where each point starts, and the values."""
        owners = np.repeat(self.singly, self.counts[self.singly])
        most = 2 * _BLOCK_DRAWS // (self.groups * WIDTH)
        for start in range(0, len(owners), most):
            points = owners[start : start + most]
            firsts = np.flatnonzero(np.diff(points, prepend=-1))
            yield points, firsts, self._averages(rng, points, np.ones_like(points))

    def _with_variances(self, rng: np.random.Generator) -> Sample:
        shape = (self.groups, len(self.counts), WIDTH)
        observed, squares = np.zeros(shape), np.zeros(shape)
        for points, firsts, values in self._single_runs(rng):
            observed[:, points[firsts]] += np.add.reduceat(values, firsts, axis=1)
            squares[:, points[firsts]] += np.add.reduceat(values * values, firsts, axis=1)
        observed /= self.counts[:, None]
        variances = np.maximum(squares / self.counts[:, None] - observed * observed, 0.0)
        others = np.setdiff1d(np.arange(len(self.counts)), self.singly, assume_unique=True)
        runs = self.counts[others, None]
        observed[:, others] = averages = self._averages(rng, others, self.counts[others])
        gamma_shape, scale = self.family.scatter(runs, averages)
        variances[:, others] = rng.standard_gamma(gamma_shape, averages.shape) * (scale / runs)
        return Sample(observed, variances=variances)

    def _with_tally(self, rng: np.random.Generator) -> Sample:
        totals = np.zeros((self.groups, len(self.counts), WIDTH))
        parts = []
        for points, firsts, values in self._single_runs(rng):
            counts = np.rint(values * self.family.size)
            totals[:, points[firsts]] += np.add.reduceat(counts, firsts, axis=1)
            parts.append(tally(counts))
        seen, times = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
        return Sample(totals / (self.counts[:, None] * self.family.size), tally=(seen, times))


def tally(counts: Floats) -> tuple[Floats, Floats]:
    """Each replicate's counts and their frequencies: a histogram, where that is shorter."""
    groups, runs, _ = counts.shape
    if counts.max() + 1 >= runs:
        return counts, np.ones_like(counts)
    bins = int(counts.max()) + 1
    cells = (counts.astype(np.int64) + bins * np.arange(groups)[:, None, None]) * WIDTH
    times = np.bincount((cells + np.arange(WIDTH)).ravel(), minlength=groups * bins * WIDTH)
    seen = np.zeros((groups, bins, WIDTH)) + np.arange(bins)[:, None]
    return seen, times.reshape(seen.shape).astype(float)
