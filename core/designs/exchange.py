"""One search: the best settings for some runs, given their groups and the runs before them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..runtime.arrays import Floats, Ints
from ..runtime.errors import SnrxError
from ..runtime.progress import steps
from . import kernels
from .addition import Addition
from .kernels import Indices, ModelOnGrid, Slots
from .space import Space

HOT, COLD = 0.18, 0.02  # losing moves for each run, in the first and the last sweep
HEAT = 0.5  # at first, in gains of a typical move
SHORT_ANNEAL, LONG_ANNEAL, CLIMBS = 20, 45, 8  # sweeps
MOST_SWEEPS = 280  # in all restarts
LEAST_WORK, WORK = 2e7, 1e9  # multiplications for one search, roughly
WORK_PER_CALL = 5e8  # and between checkpoints
WORTH_TENTHS = 0.005  # the gain in efficiency for which a design leaves the coarse grid
_ENOUGH_TIES, _ROUNDING = 4, 1e-11
_TIGHT = 0.7  # columns for each run, in a nearly saturated design
_START_TRIES = 200


@dataclass(frozen=True, eq=False)
class Exchange:
    space: Space
    addition: Addition
    # Runs by factors: settings that are decided already, and NaN for the rest.
    given: Floats
    # For each held factor, each run's group in the grouping that holds it.
    holders: dict[int, Ints]
    # The share of the usual effort that this search gets.
    diligence: float = 1.0

    def best(self, rng: np.random.Generator) -> Floats:
        sweeps, restarts = self._effort
        schedules = [sweeps] * restarts
        # An even start is only climbed from, so that it stays wherever nothing is better.
        if restarts > 1 or self.space.model.cells <= len(self.given):
            schedules.insert(0, 0)
        found = (
            self._improved(self.space.coarse, self._start(rng), n, rng) for n in steps(schedules)
        )
        settings = self._best_of(found) if len(schedules) > 1 else next(found)
        return self.space.decoded(self._on_tenths(settings, rng))

    def _best_of(self, found: Iterable[Indices]) -> Indices:
        """It looks no further once several tie. Of those, the least prediction variance wins."""
        ties: list[tuple[float, float, Indices]] = []
        for settings in found:
            ties.append((*self._score(settings), settings))
            top = max(score for score, _, _ in ties) - max(self._least_gain, _ROUNDING)
            if len(ties := [tie for tie in ties if tie[0] > top]) == _ENOUGH_TIES:
                break
        least = min(variance for _, variance, _ in ties) * (1 + 1e-6)
        return next(settings for _, variance, settings in ties if variance <= least)

    def _on_tenths(self, settings: Indices, rng: np.random.Generator) -> Indices:
        """The design with factors that have powers let onto every tenth, if that gains enough."""
        space, model = self.space, self.space.model
        # With runs to spare, a square over its whole range is D-optimal at its ends and middle.
        degrees = (model.degree(f) + (f in model.restricted) for f in range(len(model.levels)))
        is_usual = space.criterion == "D" and max(degrees) < 3 and self._tightness < 0.4
        if space.fine is None or is_usual:
            return settings
        best, top = settings, (coarse := self._score(settings)[0])
        # A nearly saturated design's best tenths may lie far from the coarse grid's best.
        anneals = self._effort[1] // 3 if self._tightness > _TIGHT else 0
        for sweeps in [0] + [SHORT_ANNEAL] * anneals:
            found = self._improved(space.fine, best.copy(), sweeps, rng)
            if (score := self._score(found)[0]) > top + self._least_gain:
                best, top = found, score
        return best if top > coarse + WORTH_TENTHS * len(space.columns) else settings

    @cached_property
    def _effort(self) -> tuple[int, int]:
        """Sweeps and restarts. With many runs for each column, all searches end much alike."""
        share = len(self.given) / self.addition.runs
        work = max(WORK * min(2.5 * self._tightness, 1) ** 3 * share, LEAST_WORK * math.sqrt(share))
        # A large model needs a long anneal. Held factors freeze early, so they need restarts too.
        columns, most = len(self.space.columns), MOST_SWEEPS
        each = max(SHORT_ANNEAL, columns**2 / (50 if self.holders else 20))
        # A determinant with runs to spare and no groups has few traps, so it needs few restarts.
        has_spare = columns < _TIGHT * len(self.given)
        if self.space.weights is None and has_spare and not self.addition.groups.size:
            each, most = max(each, LONG_ANNEAL), MOST_SWEEPS // 2
        sweeps = min(work / self._sweep_work, most) * self.diligence
        return int(min(sweeps, each)), max(int(sweeps / each), 1)

    @cached_property
    def _tightness(self) -> float:
        """Columns for each run. One move's gain is about its square."""
        return min(len(self.space.columns) / self.addition.runs, 1.0)

    @cached_property
    def _least_gain(self) -> float:
        return 1e-5 * self._tightness**2

    @cached_property
    def _sweep_work(self) -> float:
        tables, width = self.space.coarse, len(self.space.columns)
        trials = np.add.reduceat(tables.usable, tables.first_setting[:-2], dtype=int) - 1
        touched = np.diff(tables.first_touched)[:-1]
        each = np.where(self._slots.is_free.any(axis=0), 2 * touched**2, 5 * width**2) + 400
        inverses = 1 if self.space.weights is None else 2
        return float(inverses * len(self.given) * (3 * width**2 + trials @ each))

    def _improved(
        self, tables: ModelOnGrid, settings: Indices, sweeps: int, rng: np.random.Generator
    ) -> Indices:
        """Anneal, and then climb. Updates gather rounding error, so each call starts afresh."""
        rows, weights = self.space.rows(settings), self.space.weights
        per_call = max(int(WORK_PER_CALL / self._sweep_work), 4)
        climbs = CLIMBS if self._effort[0] >= CLIMBS else 2
        losses = np.append(HOT * (COLD / HOT) ** np.linspace(0, 1, sweeps), np.zeros(climbs))
        calls = [(losses[at : at + per_call], weights) for at in range(0, len(losses), per_call)]
        if weights is not None and tables is self.space.coarse:
            calls.insert(0, (np.zeros(1), None))  # A trace is no guide out of a singular start.
        heat = HEAT * self._tightness**2
        for part, weighting in steps(calls):
            walk = kernels.walk_from(settings, rows, *self.addition.information(rows), weighting)
            seed = int(rng.integers(2**31))
            heat = kernels.anneal(tables, self._slots, walk, part, heat, self._least_gain, seed)
        return settings

    def _score(self, settings: Indices) -> tuple[float, float]:
        """log det M, or −p log tr(W M⁻¹) for p columns. And the prediction variance, scaled."""
        space = self.space
        _, information = self.addition.information(space.rows(settings))
        inverse, score = np.linalg.inv(information), np.linalg.slogdet(information)[1]
        if space.weights is not None:
            score = -len(inverse) * math.log(np.vdot(inverse, space.weights))
        return float(score), float(np.vdot(inverse, space.ridge))

    def _start(self, rng: np.random.Generator) -> Indices:
        """The approximate design, rounded, and then made to keep held and given settings."""
        space, is_open = self.space, np.isnan(self.given)
        drawn = space.rounded(len(self.given), rng)
        if self._slots.is_free.all():
            return drawn
        settings = space.encoded(np.nan_to_num(self.given))
        for attempt in range(_START_TRIES):
            settings[:, :-1][is_open] = np.take_along_axis(drawn[:, :-1], self._leaders, 0)[is_open]
            is_bad = ~space.model.allowed(space.decoded(settings))
            if not is_bad.any():
                return settings
            # Where few points suit a group, its own allowed runs are the likeliest to.
            source = settings[~is_bad] if attempt % 2 and not is_bad.all() else space.pool
            drawn[is_bad] = rng.choice(source, is_bad.sum())
        raise SnrxError(
            "Some runs cannot be made: the settings that their groups or their shares fix leave "
            "only disallowed combinations. Free one of those factors, or allow the combination.",
            "design.exclude",
        )

    @cached_property
    def _leaders(self) -> Ints:
        """Runs by factors: the first of the runs that must share this setting."""
        leaders = np.tile(np.arange(len(self.given))[:, None], self.given.shape[1])
        for factor, labels in self.holders.items():
            _, first, group = np.unique(labels, return_index=True, return_inverse=True)
            leaders[:, factor] = first[group]
        return leaders

    @cached_property
    def _slots(self) -> Slots:
        is_free, held = np.isnan(self.given), []
        members: list[int] = []
        for factor in self.holders:
            for leader in np.unique(self._leaders[is_free[:, factor], factor]):
                runs = np.flatnonzero(self._leaders[:, factor] == leader).tolist()
                held.append((factor, len(members), len(members) + len(runs)))
                members += runs
            is_free[:, factor] = False
        marks, shrinks = self.addition.marks, self.addition.shrinks
        return Slots(
            np.ascontiguousarray(is_free),
            np.array(held, np.uint32).reshape(-1, 3),
            np.array(members, np.uint32),
            np.ascontiguousarray(self.addition.groups, np.uint32),
            shrinks,
            np.sqrt(1 - np.sum(shrinks * marks, axis=1)),
        )
