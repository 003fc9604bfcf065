"""The finding for a requirement: the least test that can show it, and what the budget can."""

import math
import threading
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from cachetools import LRUCache

from ..answer import words
from ..answer.axis import spaced
from ..answer.finding import Count, Finding, Headline, Notice, Tile, View
from ..answer.text_table import TextTable
from ..designs.information import Information
from ..plan.plan import Plan
from ..runtime.arrays import Bools, Floats
from ..runtime.progress import stage, steps
from . import notices, summary, tables
from .question import RequirementQuestion
from .sizing import Demonstration, Sized
from .wording import Wording
from .worths import run_worths

if TYPE_CHECKING:
    from ..simulation.engines import Engine

_WORKING = "Working out the requirement"
_CURVE_SIZES = 24
# The questions simulated lately. Their draws are cached, so coming back to one is quick.
_simulated: LRUCache[Hashable, bool] = LRUCache(16)
_simulated_lock = threading.Lock()


def _key(question: RequirementQuestion) -> Hashable:
    return (
        question.hardest,
        question.selection,
        question.source,
        question.analysis,
        question.effects,
        question.layout.groups,
    )


@dataclass(frozen=True, eq=False)
class RequirementFinding(Finding):
    question: RequirementQuestion
    # Of the hardest scenario.
    tests: Demonstration
    is_pending: bool = False
    # The size that serves the plan's other questions too.
    shared_runs: int | None = None

    @property
    def wording(self) -> Wording:
        return Wording(self.question, self.tests.claim)

    @classmethod
    def stages(
        cls, plan: Plan, question: RequirementQuestion, remembered: bool
    ) -> Iterator[Finding]:
        with _simulated_lock:
            is_known = remembered and _simulated.get(_key(question), False)
        tests = Demonstration(question, question.hardest, simulate=is_known)
        if tests.needs_designs and not question.source.is_quick:
            yield cls(plan, question, tests, is_pending=True)
        yield cls(plan, question, tests)._worked_out()

    def _worked_out(self) -> "RequirementFinding":
        """With every number that is shown at once, so that showing it takes no time."""
        with stage(1, _WORKING):
            self.notices()
            self.tiles()
        return self

    @classmethod
    def counts(
        cls, plan: Plan, question: RequirementQuestion, engine: "Engine | None"
    ) -> list[Count]:
        each = (Demonstration(question, claim, engine is not None) for claim in question.claims)
        return [cls(plan, question, tests)._count() for tests in steps(each, _WORKING)]

    @property
    def subject(self) -> str:
        return "requirement"

    @cached_property
    def count(self) -> Count | None:
        return None if self.is_pending else self._count()

    def _count(self) -> Count:
        claim, least = self.tests.claim, self.tests.least
        scenario = self.question.claims.index(claim) + 1
        ends = (claim.threshold, claim.threshold if claim.allowed is not None else claim.true)
        low, high = sorted(float(self.wording.stated(end)) for end in ends)
        count = Count(scenario, None, term="requirement", low=low, high=high)
        if least is None:
            return replace(count, note=notices.why_no_test(self.tests).text)
        runs, rule = least
        warnings = [notice.text for notice in self._cautions if notice.tone == "warn"]
        return replace(
            count,
            runs=runs,
            power=1 - rule.producer_risk,
            basis=rule.basis,
            test=rule.name,
            false_alarm_rate=rule.consumer_risk,
            note=" ".join([rule.sentence(self.wording, runs), *warnings]),
        )

    def meets(self, runs: int) -> bool:
        return self.tests.at(runs).meets

    @property
    def uneven_factors(self) -> set[int]:
        conditions, _, new = self.question.selection
        is_even = new is None or self.tests.claim.family.shifts
        return {each.factor for each in (*conditions, *([] if is_even else [new])) if each}

    @property
    def crossed_factors(self) -> set[int]:
        return {new.factor} if (new := self.question.selection.new) else set()

    def worths(self, info: Information, is_final: bool) -> Floats:
        return run_worths(self.tests, info.design, is_final)

    def pooled(self, points: Floats) -> Iterable[Bools]:
        return () if self.tests.weighs_conditions else self.question.arms(points)

    def sized(self, runs: int | None) -> Finding:
        return self if runs == self.shared_runs else replace(self, shared_runs=runs)._worked_out()

    @cached_property
    def planned(self) -> Sized | None:
        """The test to run: the least, unless another question needs more runs."""
        if self.is_pending or self.tests.least is None:
            return None
        runs = self.shared_runs or self.tests.least.runs
        return Sized(runs, self.tests.at(runs))

    @cached_property
    def budget(self) -> Sized | None:
        layout = self.question.layout
        if self.is_pending or not layout.has_budget:
            return None
        return Sized(layout.runs, self.tests.at(layout.runs))

    def budget_power(self) -> tuple[float, str]:
        """Without a budget, at the planned size."""
        test = self.budget or self.planned
        return 1 - test.rule.producer_risk if test else math.nan, "requirement"

    def size_text(self, runs: int) -> str:
        return self.wording.length(runs)

    @property
    def count_text(self) -> str:
        if self.is_pending or self.tests.least is None:
            return ""
        runs, rule = self.tests.least
        average = self.tests.expected_runs(runs, [self.tests.claim.true])[0]
        text = rule.length(self.wording, runs)
        return f"{text}, {words.figure(average, 2)} on average" if rule.stops_early else text

    def curve(self, end: int) -> tuple[Sequence[int], Sequence[float]]:
        tests, source = self.tests, self.question.source
        if not tests.is_exact:
            tests = Demonstration(self.question, tests.claim, simulate=False)
        sizes = spaced(source.sizes, end, _CURVE_SIZES * (1 if tests.needs_designs else 4))
        at = [self.tests.expected]
        return sizes, [float(tests.fixed_at(runs).pass_probability(at)[0]) for runs in steps(sizes)]

    def headline(self) -> Headline:
        return Headline("Working it out…", "") if self.is_pending else summary.headline(self.tests)

    def tiles(self) -> list[Tile]:
        if self.is_pending:
            return [summary.estimate_tile(self.tests), Tile("The budget", "…", "", pending=True)]
        least = summary.least_tile(self.tests, self.simulation_seconds > 0)
        return [*least, summary.budget_tile(self.plan, self.tests, self.budget)]

    @cached_property
    def _cautions(self) -> list[Notice]:
        return list(notices.cautions(self.plan, self.tests))

    @cached_property
    def _notices(self) -> list[Notice]:
        if self.tests.least is None:
            return [notices.why_no_test(self.tests)]
        if self.budget is None:
            return self._cautions
        return [notices.budget_notice(self.tests, self.budget), *self._cautions]

    def notices(self) -> list[Notice]:
        return [] if self.is_pending else self._notices

    def scenarios(self) -> list[Demonstration]:
        """Takes time."""
        tests, claims = self.tests, self.question.claims
        return [tests if claim == tests.claim else replace(tests, claim=claim) for claim in claims]

    def table_views(self) -> list[View[list[TextTable]]]:
        if self.is_pending or not (self.tests.least or self.budget):
            return []
        views = [View("requirement", "Requirement", self._rule_tables)]
        if rule := self.tests.sequential:
            views.append(
                View(
                    "stopping", "When to stop", lambda: [tables.boundary_table(self.wording, rule)]
                )
            )
        return views

    def _rule_tables(self) -> list[TextTable]:
        tests = tables.tests_table(self.plan, self.tests, self.budget, self.planned)
        applied_by = self.planned.rule.tables(self.wording) if self.planned else ()
        return [tests, *applied_by, *self.other_tables()]

    def other_tables(self) -> list[TextTable]:
        """The tests near the least, with other limits, and in other scenarios. Takes time."""
        plan, tests = self.plan, self.tests
        made = [*tables.neighbours_table(plan, tests), *tables.time_on_test_table(plan, tests)]
        if len(self.question.claims) > 1:
            made.append(tables.scenarios_table(plan, self.scenarios()))
        return made

    @property
    def is_simulated(self) -> bool:
        return self.tests.simulate

    @property
    def simulation_seconds(self) -> float:
        tests = self.tests
        if self.is_pending or tests.is_exact or tests.simulate or tests.least is None:
            return 0.0
        draws = tests.least.rule.draws(self.question.analysis.replicates)
        return (
            draws * (4e-6 if tests.claim.quantile else 1e-6) * (2 if self.question.groupings else 1)
        )

    def simulate(self, engine: "Engine") -> Iterator[Finding]:
        if self.simulation_seconds:
            simulated = replace(self, tests=replace(self.tests, simulate=True))._worked_out()
            with _simulated_lock:
                _simulated[_key(self.question)] = True
            yield simulated
