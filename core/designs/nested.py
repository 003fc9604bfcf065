"""Optimal designs in nested groups, or in none, by any criterion. See docs/design-search.md."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.progress import checkpoint
from ..statistics.model import Model
from .criteria import multipliers, trace_weights
from .design import Design
from .gls import generalised, group_totals
from .grid import Grid, fine_grid
from .problem import Problem, problem_for
from .span import independent_rows

if TYPE_CHECKING:
    from .nested_kernels import Space

HOT, COLD = 0.4, 0.02  # losing moves for each run, in the first and the last sweep
SWEEPS = 20
CLIMBS = 20
MOST_RESTARTS = 24
LEAST_WORK, WORK = 3e7, 5e8  # multiplications for one design, roughly
WORK_PER_CALL = 5e7  # and between checkpoints
WORTH_TENTHS = 0.005  # the gain in efficiency for which a design leaves the coarse grid
WORTH_CLIMBING = 2e-4  # and for which a large one is swept again
RIDGE = 1e-7  # lets a search climb out of a singular start


class Stratum(NamedTuple):
    """One grouping of a design to be built."""

    name: str
    size: int
    # The factors that cannot change within a group, by position and by name.
    holds: tuple[int, ...]
    held_names: tuple[str, ...]
    # The groups' variance over a run's.
    ratio: float


@dataclass(frozen=True, eq=False)
class NestedSearch:
    """Each stratum's size divides those of the larger ones."""

    model: Model
    strata: tuple[Stratum, ...]
    criterion: str
    # The runs already made, with their groups in the order of `strata`.
    kept: Design | None
    seed: int

    @cached_property
    def problem(self) -> Problem:
        if self.kept is None:
            nothing = np.empty((0, len(self.model.levels))), np.empty(0, dtype=np.int64)
            return problem_for(self.model, *nothing)
        return problem_for(self.model, self.kept.points, self.kept.counts)

    @cached_property
    def outermost_first(self) -> list[Stratum]:
        return sorted(self.strata, key=lambda stratum: -stratum.size)

    @cached_property
    def spans(self) -> Ints:
        """For each factor, the runs in a row that share its setting."""
        spans = np.ones(len(self.model.levels), np.int64)
        for stratum in reversed(self.outermost_first):
            spans[list(stratum.holds)] = stratum.size
        return spans

    @property
    def is_quick(self) -> bool:
        return self.model.columns <= 16

    @cached_property
    def choices(self) -> Ints:
        """For each factor, the most settings that it may be given."""
        return np.array(list(map(len, fine_grid(self.model, self.problem.region.grid))), np.int64)

    def information(self, design: Design) -> Floats:
        """X′V⁻¹X of a design whose groups have the strata's sizes."""
        matrix = self.problem.matrix(design.points)
        weighted = matrix * design.counts[:, None]
        information = weighted.T @ matrix
        for stratum, shrink in zip(self.outermost_first, self._shrinks, strict=True):
            totals = group_totals(design.groups[self.strata.index(stratum)], weighted)
            information -= shrink * totals.T @ totals
        return information

    def best(self, runs: int, fixed: Floats | float = 0.0) -> Floats:
        """The runs that add most to the kept ones and to the information `fixed`."""
        if not self.model.levels:
            return np.empty((runs, 0))
        rng = np.random.default_rng(self.seed)
        grid, space = self._coarse
        space = space._replace(prior=self._kept_information + fixed)
        sweeps, restarts = self._effort(runs, is_alone=np.ndim(fixed) == 0)
        shares = np.append(np.geomspace(HOT, COLD, sweeps), np.zeros(CLIMBS))
        label = None if self.is_quick else f"Searching for a {runs:,}-run design"
        found = []
        for restart in range(restarts):
            checkpoint(label, restart / restarts)
            settings = self._start(runs, rng)
            found.append((round(self._anneal(space, settings, shares, rng), 8), settings))
            scores = [score for score, _ in found]
            if scores.count(max(scores)) >= 4:
                break
        score, settings = max(found, key=lambda pair: pair[0])
        points = np.concatenate(grid)[settings]
        return self._on_tenths(points, score, space.prior, rng)

    def _effort(self, runs: int, is_alone: bool) -> tuple[int, int]:
        """Sweeps and restarts. With many runs for each column, all restarts end much alike."""
        sweep = runs * self._work_per_run
        sweeps = int(min(max(WORK / sweep, 6), SWEEPS))
        tightness = min(2.5 * len(self.problem.columns) / runs, 1) ** 4 * is_alone
        work = max(WORK * tightness, LEAST_WORK)
        # Held factors freeze early in an anneal, so they depend most on the start.
        most = MOST_RESTARTS if self.spans.max() > 1 else MOST_RESTARTS * 2 // 3
        return sweeps, int(min(max(work / sweep / sweeps, 1), most))

    def _on_tenths(
        self, points: Floats, score: float, prior: Floats, rng: np.random.Generator
    ) -> Floats:
        """The design with its squared factors let onto every tenth, if that gains enough."""
        grid, space = self._fine
        if space.first_setting[-1] == self._coarse[1].first_setting[-1]:
            return points
        settings = _encoded(grid, space, points)
        finer = self._anneal(space._replace(prior=prior), settings, np.zeros(CLIMBS), rng)
        is_worth_it = finer > score + len(prior) * WORTH_TENTHS
        return np.concatenate(grid)[settings] if is_worth_it else points

    def _anneal(
        self, space: "Space", settings: Ints, shares: Floats, rng: np.random.Generator
    ) -> float:
        from .nested_kernels import anneal  # loads Numba

        score, temperature = -math.inf, min(0.2 * (len(space.prior) / len(settings)) ** 2, 1.0)
        chunk = max(int(WORK_PER_CALL / (len(settings) * self._work_per_run)), 1)
        for first in range(0, len(shares), chunk):
            checkpoint()
            part, before = shares[first : first + chunk], score
            seed = int(rng.integers(2**31))
            score, temperature = anneal(space, settings, part, temperature, seed)
            if not part.any() and score < before + WORTH_CLIMBING * len(space.prior):
                break
        return float(score)

    def _start(self, runs: int, rng: np.random.Generator) -> Ints:
        """Random allowed runs, with each held factor constant in its groups."""
        grid, space = self._coarse
        if not self.model.excluded:
            draws = rng.integers(np.diff(space.first_setting), size=(runs, len(grid)))
            leaders = np.arange(runs)[:, None] // self.spans * self.spans
            return np.take_along_axis(draws, leaders, axis=0) + space.first_setting[:-1]
        pool = self._pool
        chosen = rng.integers(len(pool), size=runs)
        # Each run copies the held settings of its group's first, by drawing among those like it.
        for stratum in self.outermost_first:
            kinds = np.unique(pool[:, self.spans >= stratum.size], axis=0, return_inverse=True)[1]
            kinds = kinds.ravel()  # NumPy 2.0.0 gives a column
            order, counts = np.argsort(kinds, kind="stable"), np.bincount(kinds)
            wanted = np.repeat(kinds[chosen[:: stratum.size]], stratum.size)
            chosen = order[(np.cumsum(counts) - counts)[wanted] + rng.integers(counts[wanted])]
        return pool[chosen]

    @cached_property
    def _pool(self) -> Ints:
        region = self.problem.region
        points = region.points
        if not region.is_listed:
            points = np.vstack([points, region.sampler.draw(2000, np.random.default_rng(0))])
        return _encoded(*self._coarse, points)

    @cached_property
    def _shrinks(self) -> Floats:
        """V's eigenvalue grows by ratio × size with each stratum, from the innermost out."""
        inner_first = self.outermost_first[::-1]
        roots = np.cumsum([1.0, *(stratum.ratio * stratum.size for stratum in inner_first)])
        return (-np.diff(1 / roots) / [stratum.size for stratum in inner_first])[::-1].copy()

    @cached_property
    def _kept_information(self) -> Floats:
        ridge, kept = RIDGE * np.eye(len(self.problem.columns)), self.kept
        if kept is None:
            return ridge
        matrix = self.problem.matrix(kept.points)
        if not self.strata:
            return ridge + (matrix.T * kept.counts) @ matrix
        # The kept runs alone may not estimate the model, so they are taken in their own span.
        basis = independent_rows(matrix)[1]
        ratios = [stratum.ratio for stratum in self.strata]
        fit = generalised(
            matrix @ basis.T, kept.counts.astype(float), kept.runs, kept.groups, ratios
        )
        return ridge + basis.T @ np.linalg.solve(fit.covariance, basis)

    @cached_property
    def _work_per_run(self) -> float:
        """One sweep's cost for each run, in multiplications."""
        space, width = self._coarse[1], len(self.problem.columns)
        trials, touched = np.diff(space.first_setting) - 1, np.diff(space.first_touched)[:-1]
        free = 4 * touched * (touched + len(touched)) + 150 + space.escapes.shape[1] * len(touched)
        held = 2 * width**2 + 300 + width**3 / (2 if len(space.moments) else 6) / self.spans
        return float(4 * width**2 + trials @ np.where(self.spans > 1, held, free))

    @cached_property
    def _coarse(self) -> tuple[Grid, "Space"]:
        return self._space(self.problem.region.grid)

    @cached_property
    def _fine(self) -> tuple[Grid, "Space"]:
        return self._space(fine_grid(self.model, self.problem.region.grid))

    def _space(self, grid: Grid) -> tuple[Grid, "Space"]:
        from .nested_kernels import Space

        model, columns = self.model, self.problem.columns
        parts = [multipliers(model, f, values)[:, columns] for f, values in enumerate(grid)]
        touched = [np.flatnonzero(np.ptp(part, axis=0)) for part in parts]
        touched.append(np.arange(len(columns)))
        first_setting = np.cumsum([0, *map(len, grid)])
        escapes = np.zeros((first_setting[-1], len(model.excluded)), dtype=bool)
        for index, rule in enumerate(model.excluded):
            for condition in rule:
                factor = condition.factor
                holds = condition.holds(np.tile(grid[factor][:, None], len(grid)))
                escapes[first_setting[factor] : first_setting[factor + 1], index] |= ~holds
        moments = np.empty((0, 0))
        if self.criterion != "D":
            moments = trace_weights(model, self.criterion)[np.ix_(columns, columns)]
        return grid, Space(
            first_setting,
            np.ascontiguousarray(np.vstack(parts)),
            np.cumsum([0, *map(len, touched)]),
            np.concatenate(touched),
            escapes,
            self.spans,
            np.array([stratum.size for stratum in self.outermost_first], np.int64),
            self._shrinks,
            self._kept_information,
            np.ascontiguousarray(moments),
        )


def _encoded(grid: Grid, space: "Space", points: Floats) -> Ints:
    within = [np.searchsorted(*pair) for pair in zip(grid, points.T, strict=True)]
    return np.stack(within, axis=1) + space.first_setting[:-1]


def warm() -> None:
    """Compile the kernels, or load them from the cache."""
    NestedSearch(Model((2,), ((0,),)), (), "A", None, 1).best(2)
