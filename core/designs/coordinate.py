"""The search for large spaces: annealed coordinate exchange. It also tunes squared factors."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.limits import MAX_POINTS
from ..runtime.progress import checkpoint
from . import coordinate_kernels as kernels
from . import gram_kernels
from .coordinate_tables import tables_for, work_for
from .problem import Problem, Scored

WORK_PER_CALL = 30_000_000  # multiplications between checkpoints, roughly
WORK_PER_RESTART = 4e9
MOST_SWEEPS = 300
HOT, COLD = 0.25, 0.02  # the share of points that move in the first and the last sweep
CLIMBING_SWEEPS = 12
SHAKING = (1.0, 0.5, 0.2, 0.05, 0.02, 0.01, 0.005)  # temperatures, in log det M
UPHILL = 1 + 1e-10
WORTH_A_TENTH = 1.001  # the least factor on det M for which a setting leaves the coarse grid


class Walk:
    """A design under coordinate exchange. Each point moves with all of its runs."""

    def __init__(self, problem: Problem, fine: bool, points: Floats, counts: Ints) -> None:
        self._problem, self._counts = problem, counts
        self._grid, self._tables = tables_for(problem, fine)
        self._values = np.concatenate(self._grid)
        self._work = work_for(self._tables)
        self.settings = self._encode(points)
        self.refresh()

    def scored(self) -> Scored:
        self.refresh()
        return Scored(self._values[self.settings], self._counts, self.log_det)

    def refresh(self) -> None:
        """Compute M⁻¹ afresh, since updates gather rounding error."""
        information = _kept_information(self._problem).copy()
        _accumulate(self._problem, information, self._values[self.settings], self._counts)
        self.log_det = gram_kernels.invert(information, self._work.inverse)
        kernels.copy_corners(self._tables, self._work)

    def sweep(self, hurdles: Floats, starts: Floats | None = None) -> int:
        """Visit every point once, and return how many moved."""
        if not math.isfinite(self.log_det):
            return 0
        origins = self.settings if starts is None else self._encode(starts)
        chunk = max(1, WORK_PER_CALL // work_per_point(self._problem))
        moved = 0
        for first in range(0, len(origins), chunk):
            checkpoint()
            part = slice(first, first + chunk)
            moves, gain = kernels.sweep(
                self._tables,
                self._work,
                self.settings[part],
                self._counts[part],
                origins[part],
                hurdles[part],
            )
            moved, self.log_det = moved + moves, self.log_det + gain
        return moved

    def climb(self, hurdle: float) -> None:
        hurdles = np.full(self.settings.shape, hurdle)
        for _ in range(CLIMBING_SWEEPS):
            if not self.sweep(hurdles):
                break

    def _encode(self, points: Floats) -> Ints:
        within = [np.searchsorted(*pair) for pair in zip(self._grid, points.T, strict=True)]
        return np.stack(within, axis=1) + self._tables.first_setting[:-1].astype(np.int64)


def coordinate_search(
    problem: Problem, runs: int, rng: np.random.Generator, report: Callable[[float], None]
) -> Iterator[Scored]:
    """The design from each restart, without end. `runs` excludes the kept runs."""
    rows = _rows(problem, runs)
    counts = np.full(rows, runs // rows)
    counts[: runs % rows] += 1
    region = problem.region
    # Drawn once, because tangled rules make drawing slow.
    pool = np.vstack([region.sampler.draw(4 * rows, rng), region.points])
    sweeps = _sweeps(problem, runs)
    while True:
        start = np.vstack([region.points[problem.core], rng.choice(pool, rows)])[:rows]
        walk = Walk(problem, False, start, counts)
        first = Scored(start, counts, walk.log_det)
        uphill = np.full(start.shape, UPHILL)
        temperature = 0.02 * (len(problem.columns) / rows) ** 2
        for sweep, target in enumerate(np.geomspace(HOT, COLD, sweeps)):
            report(sweep / sweeps)
            if problem.model.excluded and sweep % 8 == 0:
                # Rules can wall off parts of the region from changes of one factor.
                walk.sweep(uphill, rng.choice(pool, rows))
            moved = walk.sweep(np.exp(-temperature * rng.standard_exponential(start.shape)))
            # Steering by the share that moved suits any model's scale of gains.
            steer = ((target * rows + 1) / (moved + 1)) ** 0.3
            temperature = min(temperature * min(max(steer, 0.6), 1.5), 1.0)
            if sweep % 32 == 31:
                walk.refresh()
        walk.climb(UPHILL)
        last = walk.scored()
        yield last if last.log_det >= first.log_det else first


def default_restarts(problem: Problem, runs: int) -> int:
    work = _sweeps(problem, runs) * _rows(problem, runs) * work_per_point(problem)
    return int(min(max(1e9 / work, 1), 8))


def tuned(problem: Problem, design: Scored, shake: np.random.Generator | None = None) -> Scored:
    """The design after its squared factors are let onto every tenth, from nearby if shaken."""
    used = design.counts > 0
    points, counts = design.points[used], design.counts[used]
    if counts.sum() <= 4 * len(problem.columns):
        points, counts = np.repeat(points, counts, axis=0), np.ones(counts.sum(), dtype=np.int64)
    walk = Walk(problem, True, points, counts)
    before = walk.log_det
    if shake is not None:
        for temperature in SHAKING:
            walk.sweep(np.exp(-temperature * shake.standard_exponential(points.shape)))
    walk.climb(WORTH_A_TENTH)
    return walk.scored() if walk.log_det > before else design


def log_determinant(problem: Problem, points: Floats, counts: Ints) -> float:
    """log det M of these new runs with the kept ones."""
    information = _kept_information(problem).copy()
    _accumulate(problem, information, points, counts)
    return float(gram_kernels.invert(information, np.empty_like(information)))


@lru_cache(maxsize=8)
def work_per_point(problem: Problem) -> int:
    """A visit's nominal cost. It sets the number of sweeps, so run sheets depend on it."""
    tables = tables_for(problem, False)[1]
    trials = np.diff(tables.first_setting) @ (np.diff(tables.first_touched) + 8)
    checks = len(tables.escapes) * len(problem.model.excluded)
    return 2 * len(problem.columns) ** 2 + 24 * int(trials) + checks


def _rows(problem: Problem, runs: int) -> int:
    """Distinct points to search over. Beyond them, more runs are replicates."""
    most = min(max(1200, 6 * len(problem.columns)), MAX_POINTS - len(problem.kept_counts))
    return (
        math.ceil(runs / math.ceil(runs / most))
        if most > 2 * len(problem.core)
        else min(runs, most)
    )


def _sweeps(problem: Problem, runs: int) -> int:
    affordable = WORK_PER_RESTART / (_rows(problem, runs) * work_per_point(problem))
    return int(min(max(affordable, 4), MOST_SWEEPS))


def _accumulate(problem: Problem, information: Floats, points: Floats, counts: Ints) -> None:
    chunk = max(1, 4 * WORK_PER_CALL // problem.model.columns**2)
    for first in range(0, len(points), chunk):
        checkpoint()
        part = slice(first, first + chunk)
        gram_kernels.accumulate(information, problem.matrix(points[part]), counts[part].copy())


@lru_cache(maxsize=8)
def _kept_information(problem: Problem) -> Floats:
    information = np.zeros((len(problem.columns),) * 2)
    _accumulate(problem, information, problem.kept_points, problem.kept_counts)
    return information
