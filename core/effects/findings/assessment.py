"""All that is known so far of a question about effects.

That is the readings behind the recommendation, and what the plan's own formula says beside them,
which by default is SNRx.
"""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Self

from ...answer.axis import axis_end, spaced
from ...plan.plan import Plan
from ...plan.scenarios import Scenario
from ...runtime.errors import listed
from ...runtime.progress import steps
from ..gaps import Gap, gaps_at
from ..methods.base import Method, Outcome
from ..methods.registry import plan_formula
from ..question import EffectQuestion
from ..sizing.goals import MarginGoal, PowerGoal
from ..sizing.reading import Reading
from ..sizing.size import Sizing, solve_sizes
from .dependencies import dependencies
from .evidence import Ask, Evidence

if TYPE_CHECKING:
    from ...simulation.engines import Engine

MOST_FACETS = 12


@dataclass
class _Worked:
    """What a formula has given for one scenario. An edit to another, or to the budget, keeps it."""

    sizing: Sizing | None = None
    # With every term's own count: by the margin that is sought, or None for the target power.
    by_term: dict[float | None, Sizing] = field(default_factory=dict)
    # By size and term.
    powers: dict[tuple[int, int], float] = field(default_factory=dict)


@lru_cache(maxsize=64)
def _worked_under(*key: Hashable) -> _Worked:
    return _Worked()


def forget() -> None:
    _worked_under.cache_clear()


def _worked(question: EffectQuestion, scenario: int, method: Method) -> _Worked:
    # A sizing's notes name factors and levels.
    return _worked_under(dependencies(question, scenario), question.layout.factors, type(method))


@dataclass(frozen=True, eq=False)
class Assessment:
    plan: Plan
    question: EffectQuestion
    # The plan's formula, and its size for each scenario.
    method: Method
    sizings: list[Sizing]
    # The scenario that the headline and tables describe.
    focus: int
    # The budget. Without one, the recommended count once that is known.
    budget: int
    # The question on the ideal-balance design, where real designs are too slow for curves.
    ideal: EffectQuestion | None = None
    evidence: Evidence = field(default_factory=Evidence)
    # The size of the whole test, where another question needs more runs than this one.
    size: int | None = None

    @classmethod
    def of(
        cls, plan: Plan, question: EffectQuestion, budget: int, ideal: EffectQuestion | None = None
    ) -> Self:
        """By the plan's formula alone."""
        method = plan_formula(plan)
        sizings = formula_sizings(question, method)
        if (focus := chosen_scenario(question)) is None:
            focus = hardest(question, [sizing.runs for sizing in sizings])
        return cls(plan, question, method, sizings, focus, budget, ideal)

    def with_reading(self, ask: Ask, engine: "Engine | None" = None) -> Self:
        return replace(self, evidence=self.evidence.with_reading(self.question, ask, engine))

    def best(self, ask: Ask) -> Reading:
        """The reading to show. Takes time if there is none yet."""
        return self.evidence.best(self.question, ask)

    @property
    def needed(self) -> Reading | None:
        """The recommended count's reading, once there is one."""
        return self.evidence.get(Ask("needed", self.focus))

    def at(self, runs: int) -> Reading | None:
        return self.evidence.get(Ask("size", self.focus, runs))

    @property
    def planned_ask(self) -> Ask:
        """At the size that will be run. The test that holds can change with it."""
        return Ask("size", self.focus, self.size) if self.size else Ask("needed", self.focus)

    @property
    def planned(self) -> Reading | None:
        return self.evidence.get(self.planned_ask)

    def simulated(self, scenario: int) -> dict[int, Reading]:
        """The fullest simulation at each size, from the smallest size up."""
        readings = {
            reading.runs: reading
            for kind in ("point", "size", "needed")
            for ask, reading in self.evidence.simulated.items()
            if (ask.kind, ask.scenario) == (kind, scenario) and reading.runs
        }
        return dict(sorted(readings.items()))

    def simulated_at_budget(self) -> dict[int, Reading]:
        """By scenario."""
        readings = {}
        for scenario in range(len(self.sizings)):
            full, rough = Ask("size", scenario, self.budget), Ask("point", scenario, self.budget)
            if reading := self.evidence.confirmed(full) or self.evidence.confirmed(rough):
                readings[scenario] = reading
        return readings

    @property
    def quick_question(self) -> EffectQuestion:
        """The one to ask at many sizes, or under many guesses."""
        return self.ideal or self.question

    @property
    def is_estimate(self) -> bool:
        return self.question is self.ideal

    @property
    def has_budget(self) -> bool:
        return self.question.layout.has_budget

    @property
    def scenario(self) -> Scenario:
        return self.question.scenarios[self.focus]

    @property
    def sizing(self) -> Sizing:
        return self.sizings[self.focus]

    @property
    def facets(self) -> range:
        """The scenarios on the chart: the page of them that holds the focus."""
        start = self.focus // MOST_FACETS * MOST_FACETS
        return range(start, min(start + MOST_FACETS, len(self.sizings)))

    def by_term(self, margin: float | None = None) -> Sizing:
        """For the target power, or for a margin. Only here is each term's own count exact."""
        question, known = self.question, _worked(self.question, self.focus, self.method).by_term
        if margin not in known:
            goal = PowerGoal(question, self.method)
            goal = MarginGoal(question, self.method, margin) if margin else goal
            (known[margin],) = solve_sizes(goal, [self.focus], question.terms)
        return known[margin]

    def outcomes(self, runs: int, scenario: int) -> list[Outcome]:
        cases = [self.question.case(runs, scenario, term) for term in self.question.terms]
        return self.method.outcomes(self.question, cases)

    @cached_property
    def gaps(self) -> list[Gap | None]:
        return gaps_at(self.question, self.budget)

    def main_gap(self) -> Gap | None:
        """The root of what the budget's design cannot test, with a reason that covers all of it."""
        gaps = {term: gap for term, gap in enumerate(self.gaps) if gap}
        if not gaps:
            return None
        root = next((gap for term, gap in gaps.items() if term in gap.drop), gaps[min(gaps)])
        names = self.question.term_names
        others = [names[term] for term, gap in gaps.items() if gap.reason != root.reason]
        also = f" There is no power for {listed(others, 'or', 5)} either." if others else ""
        drop = tuple(sorted({term for gap in gaps.values() for term in gap.drop}))
        return replace(root, reason=root.reason + also, drop=drop)

    def axis_end(self, scenarios: Iterable[int], also: Iterable[int] = ()) -> int:
        sizings = [self.sizings[scenario] for scenario in scenarios]
        needed = [sizing.runs for sizing in sizings if sizing.runs]
        needed = needed or [n for s in sizings for n in s.runs_by_term.values() if n]
        return axis_end(self.question.source.sizes, [*(needed or [3 * self.budget]), *also])

    def curves(
        self, end: int, keys: Sequence[tuple[int, int]], method: Method, also: Iterable[int] = ()
    ) -> tuple[list[int], dict[tuple[int, int], list[float]]]:
        """Sizes up to `end`, and the power at each by scenario and term. NaN marks no power."""
        question, source = self.quick_question, self.quick_question.source
        marked = {self.budget, *also, *(self.sizings[scenario].runs for scenario, _ in keys)}
        evenly = spaced(source.sizes, end, 40 if source.is_quick else 10)
        sizes = sorted(size for size in {*evenly, *marked} if size and size <= end)
        known = {s: _worked(question, s, method).powers for s in dict(keys)}
        batches = [sizes] if source.is_quick and method.uses_kappa else [[n] for n in sizes]
        for batch in steps(batches, "Drawing the curves"):
            fresh = [(n, s, term) for n in batch for s, term in keys if (n, term) not in known[s]]
            found = method.outcomes(question, [question.case(*each) for each in fresh])
            for (runs, scenario, term), outcome in zip(fresh, found, strict=True):
                known[scenario][runs, term] = outcome.power
        return sizes, {(s, term): [known[s][runs, term] for runs in sizes] for s, term in keys}


def chosen_scenario(question: EffectQuestion) -> int | None:
    """None if the plan chooses none, or one that its lists no longer make."""
    chosen = question.effect.scenario
    return chosen - 1 if chosen and chosen <= len(question.scenarios) else None


def hardest(question: EffectQuestion, counts: Sequence[int | None]) -> int:
    possible = [index for index, scenario in enumerate(question.scenarios) if not scenario.fault]
    return max(possible, key=lambda index: counts[index] or math.inf)


def formula_sizings(question: EffectQuestion, method: Method) -> list[Sizing]:
    """Each scenario's size for all its terms."""
    known = [_worked(question, scenario, method) for scenario in range(len(question.scenarios))]
    fresh = [scenario for scenario, each in enumerate(known) if each.sizing is None]
    found = solve_sizes(PowerGoal(question, method), fresh, question.terms, each_term=False)
    for scenario, sizing in zip(fresh, found, strict=True):
        known[scenario].sizing = sizing
    return [each.sizing for each in known if each.sizing]
