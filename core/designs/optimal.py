"""D-optimal designs. docs/design-search.md describes the method."""

import math
from functools import lru_cache

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_POINTS, MAX_RUNS
from ..runtime.progress import checkpoint
from ..statistics.model import CONTINUOUS, Model
from .grid import coarse_grid, size
from .orthogonal import orthogonal_design
from .problem import TIE, Problem, Scored, problem_for

Runs = tuple[Floats, Ints]  # points, and how many runs each has

MAX_QUICK_CANDIDATES = 100
MAX_QUICK_COLUMNS = 64
MAX_EXCHANGE_CANDIDATES = 520
WORTH_TENTHS = 0.005  # the gain in D-efficiency for which a design leaves the coarse grid


def optimal_design(
    model: Model,
    runs: int,
    *,
    kept: tuple[Floats, Ints] | None = None,
    seed: int = 1,
    restarts: int | None = None,
) -> tuple[Floats, Ints]:
    """Distinct points in lexicographic order, and counts that sum to `runs`, kept runs included.

    With too few runs for the model, the design has the greatest rank that they can reach.
    """
    checkpoint(_label(model, runs), 0.0)
    nothing = np.empty((0, len(model.levels))), np.empty(0, dtype=np.int64)
    kept = nothing if kept is None else _merged(kept)
    free = runs - int(kept[1].sum())
    _check_sizes(runs, free, restarts)
    if free == 0:
        return kept
    if factorial_is_optimal(model):
        completion = _factorial_completion(model, runs, kept)
        if completion is None and free == runs and not is_quick(model):
            completion = orthogonal_design(model, runs)
        if completion is not None:
            return _merged(kept, completion)
        if free == runs and MAX_EXCHANGE_CANDIDATES < model.cells < min(runs, MAX_POINTS):
            # Whole replicates are perfectly balanced, which a search this large would not be.
            kept = model.factorial(), np.full(model.cells, runs // model.cells)
            free = runs % model.cells
    problem = problem_for(model, *kept)
    if free < len(problem.core):
        points = problem.region.points[problem.core[:free]]
        return _merged(kept, (points, np.ones(free, dtype=np.int64)))
    if len(kept[1]) + max(len(problem.core), 1) > MAX_POINTS:
        raise SnrxError(
            f"The kept runs have {len(kept[1]):,} different settings, which leaves no room for "
            f"new ones within the limit of {MAX_POINTS:,}. Keep fewer, or replicate the design.",
            field="design.runs",
        )
    best = _search(problem, runs, free, seed, restarts)
    return _merged(kept, _factorial_if_as_good(problem, runs, best))


@lru_cache(maxsize=64)
def is_quick(model: Model) -> bool:
    """Whether one search takes about 10 ms or less."""
    return size(coarse_grid(model)) <= MAX_QUICK_CANDIDATES and model.columns <= MAX_QUICK_COLUMNS


def warm() -> None:
    """Compile the kernels, or load them from the cache."""
    optimal_design(Model((CONTINUOUS,), ((0,), (0, 0))), 4)


def _search(problem: Problem, runs: int, free: int, seed: int, restarts: int | None) -> Scored:
    """The best of the restarts. Each depends only on those before, so more are never worse."""
    from . import coordinate, exchange

    model, rank = problem.model, len(problem.columns)
    if _suits_exchange(problem):
        search, restarts = exchange.exchange_search, restarts or 10
    else:
        search = coordinate.coordinate_search
        restarts = restarts or coordinate.default_restarts(problem, free)
    label = _label(model, runs)
    squared = {factor for factor in range(len(model.levels)) if model.is_squared(factor)}
    ruled = {condition.factor for rule in model.excluded for condition in rule}
    tunable = bool(squared) and (free <= 4 * rank or bool(squared & ruled))

    def report(fraction: float) -> None:
        checkpoint(label, (restart + fraction) / restarts)

    rng = np.random.default_rng(seed)
    designs = search(problem, free, rng, report)
    best, best_coarse, tried = None, -math.inf, set()
    for restart in range(restarts):  # noqa: B007 (read by report)
        report(0.0)
        design = next(designs)
        best_coarse = max(best_coarse, design.log_det)
        if best is None or design.beats(best):
            best = design
        repeated = round(design.log_det, 8) in tried
        tried.add(round(design.log_det, 8))
        # A small quadratic design's best tenths may lie near another coarse design.
        if tunable and (not repeated or (len(squared) > 1 and free <= 2 * rank)):
            finer = coordinate.tuned(problem, design, rng if repeated else None)
            if finer.log_det > max(best_coarse + rank * WORTH_TENTHS, best.log_det + TIE):
                best = finer
    assert best is not None
    return best


def _label(model: Model, runs: int) -> str | None:
    return None if is_quick(model) else f"Searching for a {runs:,}-run design"


def _suits_exchange(problem: Problem) -> bool:
    candidates = len(problem.region.points)
    kept_work = len(problem.kept_counts) * len(problem.columns) ** 2
    room = MAX_POINTS - len(problem.kept_counts)
    fits = candidates <= min(MAX_EXCHANGE_CANDIDATES, room)
    return problem.region.is_listed and fits and kept_work < 2e7


def factorial_is_optimal(model: Model) -> bool:
    """Without squares or rules, symmetry makes equal weights on the full factorial optimal."""
    return not model.excluded and all(len(set(term)) == len(term) for term in model.terms)


def _factorial_completion(model: Model, runs: int, kept: Runs) -> Runs | None:
    """The runs that make the kept ones up to replicates of the allowed factorial, if any do."""
    if model.cells > MAX_POINTS or (not model.excluded and runs % model.cells):
        return None
    points = model.factorial()
    points = points[model.allowed(points)]
    if not len(points) or runs % len(points):
        return None
    points, counts = _merged(
        (points, np.full(len(points), runs // len(points))), (kept[0], -kept[1])
    )
    return (points, counts) if (counts > 0).all() else None


def _factorial_if_as_good(problem: Problem, runs: int, best: Scored) -> Runs:
    from .coordinate import log_determinant

    kept = problem.kept_points, problem.kept_counts
    completion = _factorial_completion(problem.model, runs, kept)
    if completion is not None and log_determinant(problem, *completion) >= best.log_det - 1e-9:
        return completion
    return best.points, best.counts


def _merged(*parts: Runs) -> Runs:
    """Distinct points in lexicographic order with their total counts, where those are not 0."""
    points = np.concatenate([part[0] for part in parts]) + 0.0
    counts = np.concatenate([part[1] for part in parts]).astype(np.int64)
    if not len(counts):
        return points, counts
    order = np.lexsort(points.T[::-1])
    points = points[order]
    firsts = np.flatnonzero(np.append(True, (points[1:] != points[:-1]).any(axis=1)))
    totals = np.add.reduceat(counts[order], firsts)
    return points[firsts[totals != 0]], totals[totals != 0]


def _check_sizes(runs: int, free: int, restarts: int | None) -> None:
    if not 1 <= runs <= MAX_RUNS:
        raise SnrxError(
            f"A design cannot have {runs:,} runs. Use from 1 to {MAX_RUNS:,}.", field="design.runs"
        )
    if free < 0:
        raise SnrxError(
            f"A design of {runs:,} runs cannot keep the {runs - free:,} already made. "
            f"Use at least {runs - free:,} runs.",
            field="design.runs",
        )
    if restarts is not None and restarts < 1:
        raise SnrxError(f"A search cannot make {restarts} restarts. Use at least 1.")
