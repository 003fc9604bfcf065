"""The search for small spaces: tabu search on the run counts of listed candidates."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..statistics.model import CONTINUOUS, sum_to_zero
from . import exchange_kernels as kernels
from .problem import TIE, Problem, Scored

STEPS = 100
KICKS = 16
TENURE = 10
MAX_CONTRASTS = 500
WORK_PER_CALL = 50_000_000  # entries of `cross` updated between checkpoints


def exchange_search(
    problem: Problem, runs: int, rng: np.random.Generator, report: Callable[[float], None]
) -> Iterator[Scored]:
    """The best design of each restart, without end. `runs` excludes the kept runs."""
    candidates, (matrix, terms) = problem.region.points, _matrix(problem)
    size = len(candidates)
    counts = np.concatenate([_even_start(problem, runs, rng), problem.kept_counts])
    cross, variances = np.empty((size, size)), np.empty(len(matrix))
    kernels.refresh(matrix, counts, cross, variances)
    for _ in range(100):
        if kernels.climb(cross, counts, WORK_PER_CALL // max(size * size, 10_000), TIE):
            break
        report(0.0)
        kernels.refresh(matrix, counts, cross, variances)
    kicks = 0
    while True:
        best = counts.copy()
        kernels.wander(cross, counts, best, kicks, TENURE, rng.random((kicks + STEPS, 2)), TIE)
        report(0.5)
        counts, kicks = best, KICKS
        log_det = kernels.refresh(matrix, counts, cross, variances)
        worst = np.maximum.reduceat(variances, terms) if len(terms) else cross.trace()
        yield Scored(candidates, counts[:size].copy(), log_det, float(np.log(worst).sum()))


@lru_cache(maxsize=8)
def _matrix(problem: Problem) -> tuple[Floats, Ints]:
    """The rows that `refresh` takes, and the first row of each term's contrasts.

    Contrasts are left out when they are many, or when some cannot be estimated.
    """
    model = problem.model
    blocks = [problem.matrix(np.vstack([problem.region.points, problem.kept_points]))]
    pairs = [max(math.comb(levels, 2), 1) for levels in model.levels]
    contrasts = sum(math.prod(pairs[factor] for factor in term) for term in model.terms)
    if len(problem.columns) == model.columns and contrasts <= MAX_CONTRASTS:
        for term, columns in zip(model.terms, model.slices, strict=True):
            block = np.ones((1, 1))
            for factor in term:
                block = np.kron(block, _differences(model.levels[factor])).astype(float)
            blocks.append(np.pad(block, ((0, 0), (columns.start, model.columns - columns.stop))))
    return np.vstack(blocks), np.cumsum([len(block) for block in blocks])[:-1]


def _differences(levels: int) -> Floats:
    """The contrast between each pair of a factor's levels."""
    if levels == CONTINUOUS:
        return np.ones((1, 1))
    return np.array([a - b for a, b in itertools.combinations(sum_to_zero(levels), 2)])


def _even_start(problem: Problem, runs: int, rng: np.random.Generator) -> Ints:
    """Counts that are as even as they can be while including the core."""
    size = len(problem.region.points)
    order = rng.random(size)
    order[problem.core] -= 1
    counts = np.full(size, runs // size)
    counts[np.argsort(order)[: runs % size]] += 1
    return counts
