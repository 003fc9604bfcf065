"""The finding for a requirement: the least test that can show it, and what the budget can."""

import math
import threading
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from cachetools import LRUCache

from ...methods.acceptance.counts import CountRule
from ...methods.acceptance.sequential import SequentialRule
from ...methods.acceptance.simulated import MOST_SIMULATED
from ...plan.plan import Plan
from ...runtime.progress import stage, steps
from ...solvers.requirement import Demonstration, Sized
from ...study.requirement import RequirementQuestion
from .. import words
from ..axis import spaced
from ..finding import Count, Finding, Headline, Notice, Tile, View
from ..text_table import TextTable
from . import notices, tables
from .rules import passing, rule_sentence, test_name
from .wording import Wording, risk_text

if TYPE_CHECKING:
    from ...simulation.engines import Engine

_WORKING = "Working out the requirement"
_CURVE_SIZES = 40
_BY = {"exact": "exact", "simulation": "by simulation", "large-sample": "by a large-sample formula"}
# The questions simulated lately. Their draws are cached, so coming back to one is quick.
_simulated: LRUCache[Hashable, bool] = LRUCache(16)
_simulated_lock = threading.Lock()


def _key(question: RequirementQuestion) -> Hashable:
    return question.hardest, question.selection, question.source, question.analysis


@dataclass(frozen=True, eq=False)
class RequirementFinding(Finding):
    single_plan: Plan
    asked: RequirementQuestion
    # Of the hardest scenario.
    tests: Demonstration
    is_pending: bool = False
    # The size that serves the plan's other questions too.
    shared_runs: int | None = None

    @property
    def plan(self) -> Plan:
        return self.single_plan

    @property
    def question(self) -> RequirementQuestion:
        return self.asked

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
        if not question.source.is_quick:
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

    @property
    def count(self) -> Count | None:
        return None if self.is_pending else self._count()

    def _count(self) -> Count:
        claim, least = self.tests.claim, self.tests.least
        scenario = self.question.claims.index(claim) + 1
        low, high = sorted(float(self.wording.stated(v)) for v in (claim.threshold, claim.true))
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
            test=test_name(rule),
            false_alarm_rate=rule.consumer_risk,
            note=" ".join([rule_sentence(self.wording, runs, rule), *warnings]),
        )

    def meets(self, runs: int) -> bool:
        return self.tests.at(runs).meets

    def sized(self, runs: int | None) -> Finding:
        return self if runs == self.shared_runs else replace(self, shared_runs=runs)._worked_out()

    @cached_property
    def planned(self) -> Sized | None:
        """The test to run: the least, unless another question needs more runs."""
        if self.is_pending or self.tests.least is None:
            return None
        runs = self.shared_runs or self.tests.least.runs
        return Sized(runs, self.tests.at(runs))

    @property
    def stated_budget(self) -> Sized | None:
        """The design's default size is worth showing only where there is no other."""
        return self.budget if self.plan.design.runs or self.planned is None else None

    @cached_property
    def budget(self) -> Sized | None:
        """Where none was given, the size that the effects or a table are shown at, if any."""
        layout = self.question.layout
        if self.is_pending or not (layout.choice.runs or layout.choice.rows or self.plan.effect):
            return None
        return Sized(layout.runs, self.tests.at(layout.runs))

    def budget_power(self) -> tuple[float, str]:
        return 1 - self.budget.rule.producer_risk if self.budget else math.nan, "requirement"

    def curve(self, end: int) -> tuple[Sequence[int], Sequence[float]]:
        tests, source = self.tests, self.question.source
        if not tests.is_exact:
            tests = Demonstration(self.question, tests.claim, simulate=False)
        is_free = self.question.counts_every_run and not self.question.uses_model_error(tests.claim)
        sizes = spaced(source.sizes, end, _CURVE_SIZES * (4 if is_free else 1))
        return sizes, [1 - tests.fixed_at(runs).producer_risk for runs in steps(sizes)]

    def headline(self) -> Headline:
        wording = self.wording
        if self.is_pending:
            return Headline("Working it out…", "")
        if self.tests.least is None:
            why = notices.why_no_test(self.tests)
            return Headline("No run count.", why.lead, why.detail)
        (runs, rule), is_sequential = self.tests.least, self.tests.claim.sequential
        size = wording.size(runs)
        total = wording.length(runs).removeprefix(size).lstrip()
        rest = f"{total} can show that {wording.statement}: {passing(wording, rule)}.".lstrip()
        context = (
            f"A system at the threshold passes {risk_text(rule.consumer_risk, rule.claim.alpha)} "
            f"of the time. If {wording.expectation}, it fails "
            f"{risk_text(rule.producer_risk, rule.claim.beta)} of the time. "
            f"The risks are {_BY[rule.basis]}."
        )
        return Headline(f"Up to {size}" if is_sequential else size, rest, context)

    def tiles(self) -> list[Tile]:
        if self.is_pending:
            return [Tile("Risks", "…", "", pending=True), Tile("The budget", "…", "", pending=True)]
        return [*self._least_tile(), self._budget_tile()]

    def _least_tile(self) -> Iterator[Tile]:
        if self.tests.least is None:
            return
        (runs, rule), claim, wording = self.tests.least, self.tests.claim, self.wording
        if isinstance(rule, SequentialRule) and self.tests.least_fixed:
            expected = wording.size(float(self.tests.expected_runs(runs, [claim.true])[0]))
            fixed = f"A test of fixed length takes {self.tests.least_fixed.runs:,}."
            yield Tile("On average", expected, f"If {wording.expectation}. {fixed}", "good")
        else:
            risks = (
                risk_text(rule.consumer_risk, claim.alpha),
                risk_text(rule.producer_risk, claim.beta),
            )
            detail = (
                f"Of passing at {wording.value(claim.threshold)} (consumer's), and of failing at "
                f"{wording.value(claim.true)} (producer's)."
            )
            yield Tile("Risks", " and ".join(risks), detail, pending=self.simulation_seconds > 0)

    def _budget_tile(self) -> Tile:
        if self.budget is None:
            return Tile("No budget", words.NO_NUMBER, "Enter one to see its chance of passing.")
        (runs, rule), wording = self.budget, self.wording
        title = f"{'The budget of ' if self.plan.design.runs else ''}{wording.size(runs)}"
        if not rule.can_pass:
            return Tile(title, "Cannot pass", "Too few for any result to show it.", "bad")
        chance = words.power_text(1 - rule.producer_risk, self.plan.target_power)
        detail = f"If {wording.expectation}. {words.capitalised(passing(wording, rule))}."
        return Tile(title, f"{chance} to pass", detail, "good" if rule.meets else "bad")

    @cached_property
    def _cautions(self) -> list[Notice]:
        return list(notices.cautions(self.tests, self.plan.effect is not None))

    @cached_property
    def _notices(self) -> list[Notice]:
        if self.tests.least is None:
            return [notices.why_no_test(self.tests)]
        if self.stated_budget is None:
            return self._cautions
        return [notices.budget_notice(self.tests, self.stated_budget), *self._cautions]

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
        if self.tests.least and isinstance(rule := self.tests.least.rule, SequentialRule):
            views.append(
                View(
                    "stopping", "When to stop", lambda: [tables.boundary_table(self.wording, rule)]
                )
            )
        return views

    def _rule_tables(self) -> list[TextTable]:
        tests = tables.tests_table(self.plan, self.tests, self.stated_budget, self.planned)
        return [tests, *self.other_tables()]

    def other_tables(self) -> list[TextTable]:
        """The tests near the least, and in other scenarios. Takes time."""
        made = []
        if self.tests.least_fixed and isinstance(self.tests.least_fixed.rule, CountRule):
            made.append(tables.neighbours_table(self.plan, self.tests))
        if len(self.question.claims) > 1:
            made.append(tables.scenarios_table(self.plan, self.scenarios()))
        return made

    @property
    def is_simulated(self) -> bool:
        return self.tests.simulate

    @property
    def simulation_seconds(self) -> float:
        tests = self.tests
        if self.is_pending or tests.is_exact or tests.simulate or tests.least is None:
            return 0.0
        draws = (
            min(tests.least.rule.counted.total, MOST_SIMULATED) * self.question.analysis.replicates
        )
        return draws * (2e-6 if tests.claim.baseline is None else 5e-6)

    def simulate(self, engine: "Engine") -> Iterator[Finding]:
        if self.simulation_seconds:
            simulated = replace(self, tests=replace(self.tests, simulate=True))._worked_out()
            with _simulated_lock:
                _simulated[_key(self.question)] = True
            yield simulated
