"""The search for small spaces: tabu search on the run counts of listed candidates."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from snrx.core.arrays import Floats, Ints
from snrx.core.designs import exchange_kernels as kernels
from snrx.core.designs.problem import TIE, Found, Problem

STEPS = 100
KICKS = 8
TENURE = 5
WORK_PER_CALL = 50_000_000  # entries of `cross` updated between checkpoints


def exchange_search(
    problem: Problem, runs: int, rng: np.random.Generator, report: Callable[[float], None]
) -> Iterator[Found]:
    """The best design of each restart, without end. `runs` excludes the kept runs."""
    candidates, matrix = problem.region.points, _matrix(problem)
    size = len(candidates)
    counts = np.concatenate([_even_start(problem, runs, rng), problem.kept_counts])
    cross = np.empty((size, size))
    kernels.refresh(matrix, counts, cross)
    for _ in range(100):
        if kernels.climb(cross, counts, WORK_PER_CALL // max(size * size, 10_000), TIE):
            break
        report(0.0)
        kernels.refresh(matrix, counts, cross)
    kicks = 0
    while True:
        best = counts.copy()
        kernels.wander(cross, counts, best, kicks, TENURE, rng.random((kicks + STEPS, 2)), TIE)
        report(0.5)
        counts, kicks = best, KICKS
        log_det = kernels.refresh(matrix, counts, cross)
        yield Found(candidates, counts[:size].copy(), log_det, float(cross.trace()))


@lru_cache(maxsize=8)
def _matrix(problem: Problem) -> Floats:
    return problem.matrix(np.vstack([problem.region.points, problem.kept_points]))


def _even_start(problem: Problem, runs: int, rng: np.random.Generator) -> Ints:
    """Counts that are as even as they can be while including the core."""
    size = len(problem.region.points)
    order = rng.random(size)
    order[problem.core] -= 1
    counts = np.full(size, runs // size)
    counts[np.argsort(order)[: runs % size]] += 1
    return counts
