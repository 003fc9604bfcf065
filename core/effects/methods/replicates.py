"""A question's simulated statistics, with and without each effect.

Replicates can be added. Round 0 is as precise as the plan's replicates, each later round as twice
the last, and a pilot as a sixteenth. Each round begins with the replicates of the one before.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from cachetools import LRUCache, cachedmethod

from ...runtime.limits import MAX_REPLICATES
from ...runtime.progress import checkpoint, stage
from ...simulation.layout import WIDTH, groups_in
from ...simulation.problem import Problem, Statistics, joined
from ...study.grouping import random_effects
from ..alternatives import alternative
from ..question import Case, EffectQuestion
from .calibration import FEWEST_FALSE_ALARMS, Simulated
from .planned_test import is_one_sided, statistic_of

if TYPE_CHECKING:
    from ...simulation.engines import Engine

PILOT = -4
_LABEL = "Simulating"
# Replicates are added in multiples of this, which is also the smallest pilot.
_BATCH = 400
# A small α gets enough null replicates to expect this many false alarms, within a limit.
_WANTED_FALSE_ALARMS, _MOST_TIMES_THE_PLANS = 50, 100
# With more, the error left in the ranks' distribution could outweigh the Monte Carlo error.
_MOST_RANKED = 20_000
# Ranks seldom make a replicate worth more than so many.
_USUAL_GAIN = 5
# Their worth is itself an estimate, and this share of what is wanted is within its error.
_NEARLY = 0.9
_LARGE_MATRIX = 1_000
_MOST_BYTES_KEPT = 64_000_000


def null_replicates(count: int, alpha: float) -> int:
    """How many go with `count` replicates of the effect."""
    most = min(_MOST_TIMES_THE_PLANS * count, MAX_REPLICATES)
    if alpha * most < FEWEST_FALSE_ALARMS:
        return count
    return max(count, min(math.ceil(_WANTED_FALSE_ALARMS / alpha), most))


class _Series(NamedTuple):
    """One term's statistics. Those with the same `truth` are tested on the same data."""

    truth: Hashable
    term: int
    test: str
    is_null: bool
    # A one-sided test looks in the direction of the planned effect.
    direction: float


class Replicates:
    """Runs simulations on an engine, and keeps the latest so that none is run twice.

    With `is_ranked` they are weighted by their ranks, and stop once they are precise enough.
    """

    def __init__(
        self, question: EffectQuestion, engine: "Engine", count: int, is_ranked: bool = False
    ) -> None:
        self.question, self.engine, self.count = question, engine, count
        self.null_count = null_replicates(count, question.analysis.alpha)
        self.is_ranked = is_ranked and count <= _MOST_RANKED
        self._problems: LRUCache[Hashable, Problem] = LRUCache(
            _MOST_BYTES_KEPT, lambda problem: problem.matrix.nbytes
        )
        self._kept: LRUCache[_Series, Statistics] = LRUCache(_MOST_BYTES_KEPT, _weigh)
        self._read: LRUCache[tuple[_Series, int], Simulated] = LRUCache(
            _MOST_BYTES_KEPT, lambda found: 32 * found.count
        )

    def pilot_pays(self, cases: Sequence[Case]) -> bool:
        """On a small design a simulation is mostly setting up, and a pilot saves nothing."""
        infos = (self.question.information(case.runs) for case in cases)
        is_large = any(len(info.design.counts) * len(info.basis) >= _LARGE_MATRIX for info in infos)
        return is_large or self.question.layout.is_grouped or not self.is_ranked

    def nulls(self, cases: Sequence[Case], test: str, round_: int) -> list[Simulated | None]:
        """Each case's statistics with its term at zero, or None if the link cannot carry that."""
        question, series = self.question, {}
        for case in cases:
            truth = alternative(question, case)
            if truth.family.admits(truth.null).all():
                sds = [
                    each.sd for each in random_effects(question.layout, case.runs, case.scenario)
                ]
                shared = case.runs, truth.family, truth.null.tobytes(), *sds
                series[case] = self._series(case, shared, test, is_null=True)
        alpha = question.analysis.alpha
        fewest = max(math.ceil(FEWEST_FALSE_ALARMS / alpha), _BATCH)
        found = self._precise(series, alpha, min(fewest, self.null_count), self.null_count, round_)
        return [found.get(case) for case in cases]

    def effects(self, cases: Sequence[Case], test: str, round_: int) -> list[Simulated]:
        series = {case: self._series(case, case, test, is_null=False) for case in cases}
        target = self.question.analysis.target_power
        found = self._precise(series, target, min(_BATCH, self.count), self.count, round_)
        return [found[case] for case in cases]

    def _series(self, case: Case, truth: Hashable, test: str, is_null: bool) -> _Series:
        direction = 1.0
        if is_one_sided(self.question, case.term):
            direction = math.copysign(1, alternative(self.question, case).coefficients[0])
        return _Series(truth, case.term, statistic_of(self.question, test), is_null, direction)

    def _precise(
        self, series: Mapping[Case, _Series], share: float, fewest: int, count: int, round_: int
    ) -> dict[Case, Simulated]:
        """Enough to measure this share as well as the round's number of plain replicates would.

        How many that is depends on the series alone, and not on what was asked before.
        """
        plain = min(max(int(count * 2.0**round_), fewest), MAX_REPLICATES)
        cases = {own: case for case, own in series.items()}
        found = {own: self._read[own, plain] for own in cases if (own, plain) in self._read}
        first = (
            min(_whole_batches(max(fewest, plain / _USUAL_GAIN)), plain)
            if self.is_ranked
            else plain
        )
        wanted = {own: first for own in cases if own not in found}
        while wanted:
            with stage(0.4 if self.is_ranked and first in wanted.values() else 0.9):
                drawn = self._extended(wanted, cases)
            for own, statistics in drawn.items():
                values = statistics.values * own.direction
                found[own] = Simulated(replace(statistics, values=values))
                if wanted[own] < plain and (worth := found[own].worth(share)) < _NEARLY * plain:
                    wanted[own] = min(_whole_batches(wanted[own] * plain / worth), plain)
                elif 32 * wanted.pop(own) <= _MOST_BYTES_KEPT:
                    self._read[own, plain] = found[own]
        return {case: found[own] for case, own in series.items()}

    def _extended(
        self, wanted: Mapping[_Series, int], cases: Mapping[_Series, Case]
    ) -> dict[_Series, Statistics]:
        """The first so many replicates of each series."""
        from ...simulation.run import simulate

        known = {own: self._kept[own] for own in wanted if own in self._kept}
        sharing = defaultdict(list)
        for own, count in wanted.items():
            if (done := len(known[own].separated) if own in known else 0) < count:
                sharing[own.truth, done].append(own)
        problems = [self._problem(cases[each[0]], tuple(each)) for each in sharing.values()]
        spans = [
            range(done, WIDTH * groups_in(max(wanted[own] for own in each)))
            for (_, done), each in sharing.items()
        ]
        results = simulate(problems, spans, self.engine, lambda done: checkpoint(_LABEL, done))
        for result, each in zip(results, sharing.values(), strict=True):
            for row, own in enumerate(each):
                added = result.part(slice(None), slice(row, row + 1))
                known[own] = joined([known[own], added] if own in known else [added])
                if _weigh(known[own]) <= _MOST_BYTES_KEPT:
                    self._kept[own] = known[own]
        return {own: known[own].part(slice(count)) for own, count in wanted.items()}

    @cachedmethod(lambda self: self._problems)
    def _problem(self, case: Case, series: tuple[_Series, ...]) -> Problem:
        question, family, is_null = self.question, case.scenario.family, series[0].is_null
        info, analysis = question.information(case.runs), question.analysis
        truth, columns = alternative(question, case), range(len(info.basis))
        return Problem(
            matrix=info.matrix(),
            counts=info.design.counts,
            means=family.link.inverse(truth.null if is_null else truth.true),
            family=family,
            tested=tuple(tuple(columns[info.columns(own.term)]) for own in series),
            test=series[0].test,
            known_dispersion=analysis.known_dispersion,
            seed=analysis.seed,
            stream=0 if is_null else 1,
            groups=random_effects(question.layout, case.runs, case.scenario),
            signed=analysis.sides == 1,
            is_ranked=self.is_ranked,
        )


def _weigh(found: Statistics) -> int:
    return sum(each.nbytes for each in vars(found).values() if each is not None)


def _whole_batches(count: float) -> int:
    return _BATCH * math.ceil(count / _BATCH)
