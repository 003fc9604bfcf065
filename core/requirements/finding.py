"""The finding for a requirement: the least test that can show it, and what the budget can."""

import math
from collections import deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

from ..answer import words
from ..answer.axis import spaced
from ..answer.finding import Count, Finding, Headline, Notice, Tile, View
from ..answer.text_table import TextTable
from ..designs.information import Information
from ..plan.plan import Plan
from ..runtime.arrays import Bools, Floats
from ..runtime.progress import stage, steps
from . import summary
from .cautions import cautions
from .demonstration import Demonstration
from .question import RequirementQuestion
from .sizing import Sized
from .stopping import boundary_table
from .tables import other_tables, tests_table
from .worths import run_worths, weighs_conditions

if TYPE_CHECKING:
    from ..simulation.engines import Engine

_WORKING = "Working out the requirement"
_CURVE_SIZES = 24
# The questions simulated lately. Their draws are cached, so coming back to one is quick.
_simulated: deque[Hashable] = deque(maxlen=16)


def _key(question: RequirementQuestion) -> Hashable:
    design = question.source, question.layout.groups, question.selection
    return question.hardest, question.analysis, question.effects, design


@dataclass(frozen=True, eq=False)
class RequirementFinding(Finding):
    question: RequirementQuestion
    # Of the hardest scenario.
    tests: Demonstration
    is_pending: bool = False
    # The size that serves the plan's other questions too.
    shared_runs: int | None = None

    subject = "requirement"

    @classmethod
    def stages(cls, plan: Plan, question: RequirementQuestion, remembered: bool) -> Iterator[Self]:
        is_known = remembered and _key(question) in _simulated.copy()  # Other threads add to it.
        tests = Demonstration(question, question.hardest, simulate=is_known)
        if tests.needs_designs and not question.source.is_quick:
            yield cls(plan, question, tests, is_pending=True)
        yield cls(plan, question, tests)._worked_out()

    def _worked_out(self) -> Self:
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
        return [_count(tests) for tests in steps(each, _WORKING)]

    @cached_property
    def count(self) -> Count | None:
        return None if self.is_pending else _count(self.tests)

    def meets(self, runs: int) -> bool:
        return self.tests.at(runs).meets

    @property
    def uneven_factors(self) -> set[int]:
        held = {condition.factor for condition in self.question.selection.conditions}
        return held if self.tests.claim.family.shifts else held | self.crossed_factors

    @property
    def crossed_factors(self) -> set[int]:
        return {new.factor} if (new := self.question.selection.new) else set()

    def worths(self, info: Information, is_final: bool) -> Floats:
        return run_worths(self.tests, info.design, is_final)

    def pooled(self, points: Floats) -> Iterable[Bools]:
        return () if weighs_conditions(self.tests) else self.question.arms(points)

    def sized(self, runs: int | None) -> Finding:
        return self if runs == self.shared_runs else replace(self, shared_runs=runs)._worked_out()

    @property
    def least(self) -> Sized | None:
        return None if self.is_pending else self.tests.least

    @property
    def planned(self) -> Sized | None:
        """The test to run: the least, unless another question needs more runs."""
        if self.least and self.shared_runs:
            return Sized(self.shared_runs, self.tests.at(self.shared_runs))
        return self.least

    def budget_power(self) -> tuple[float, str]:
        """Without a budget, at the planned size."""
        test = None if self.is_pending else self.tests.budget or self.planned
        return 1 - test.rule.producer_risk if test else math.nan, self.subject

    def size_text(self, runs: int) -> str:
        return self.tests.wording.length(runs)

    @property
    def count_text(self) -> str:
        if self.least is None:
            return ""
        runs, rule = self.least
        average = words.figure(self.tests.expected_runs(runs, [rule.claim.true])[0], 2)
        return rule.length(runs) + (f", {average} on average" if rule.stops_early else "")

    def curve(self, end: int) -> tuple[Sequence[int], Sequence[float]]:
        tests, count = self.tests, _CURVE_SIZES * (1 if self.tests.needs_designs else 4)
        sizes = spaced(self.question.source.sizes, end, count)
        if tests.claim.sequential:  # Its curve turns at the count, past which it never goes on.
            marked = (each.runs for each in (self.least, tests.budget) if each)
            sizes = sorted({*sizes, *(runs for runs in marked if runs <= end)})
        return sizes, [tests.instant.at(runs).chance(tests.expected) for runs in steps(sizes)]

    def headline(self) -> Headline:
        if self.is_pending:
            return Headline("Working it out…", "")
        if self.least is None:
            return Headline("No run count.", self._notices[0].lead, self._notices[0].detail)
        return summary.headline(*self.least)

    def tiles(self) -> list[Tile]:
        if self.is_pending:
            return [summary.estimate_tile(self.tests), Tile("The budget", "…", "", pending=True)]
        least = [summary.least_tile(self.tests, self.simulation_seconds > 0)] if self.least else []
        return [*least, summary.budget_tile(self.tests)]

    @cached_property
    def _notices(self) -> list[Notice]:
        if (tests := self.tests).least is None:
            return [summary.why_no_test(tests)]
        budget = [summary.budget_notice(tests, tests.budget)] if tests.budget else []
        return [*budget, *cautions(tests)]

    def notices(self) -> list[Notice]:
        return [] if self.is_pending else self._notices

    def table_views(self) -> list[View[list[TextTable]]]:
        if self.is_pending or not (self.tests.least or self.tests.budget):
            return []
        views = [View("requirement", "Requirement", self._tables)]
        if rule := self.tests.sequential:
            views.append(View("stopping", "When to stop", lambda: [boundary_table(rule)]))
        return views

    def _tables(self) -> list[TextTable]:
        applied_by = self.planned.rule.tables() if self.planned else ()
        return [tests_table(self.tests, self.planned), *applied_by, *other_tables(self.tests)]

    @property
    def is_simulated(self) -> bool:
        return self.tests.simulate

    @property
    def simulation_seconds(self) -> float:
        if self.tests.simulate or self.least is None:
            return 0.0
        per_draw = 4e-6 if self.tests.claim.quantile else 1e-6
        return self.least.rule.draws * per_draw * (2 if self.question.groupings else 1)

    def simulate(self, engine: "Engine") -> Iterator[Finding]:
        if self.simulation_seconds:
            simulated = replace(self, tests=replace(self.tests, simulate=True))._worked_out()
            _simulated.append(_key(self.question))
            yield simulated


def _count(tests: Demonstration) -> Count:
    claim, scenario = tests.claim, tests.question.claims.index(tests.claim) + 1
    low, high = sorted(float(claim.stated(end)) for end in (claim.threshold, claim.expected))
    count = Count(scenario, None, term="requirement", low=low, high=high)
    if tests.least is None:
        return replace(count, note=summary.why_no_test(tests).text)
    runs, rule = tests.least
    warnings = [notice.text for notice in cautions(tests) if notice.tone == "warn"]
    return replace(
        count,
        runs=runs,
        power=1 - rule.producer_risk,
        basis=rule.basis,
        test=rule.name,
        false_alarm_rate=rule.consumer_risk,
        note=" ".join([rule.sentence(runs), *warnings]),
    )
