"""What a finished, or half-finished, test shows: the planned analysis of its results."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..designs.source_brought import Brought
from ..fitting.results_data import Observed, Scores, merged
from ..fitting.results_means import Means
from ..fitting.results_model import estimate
from ..fitting.results_sheet import Sheet, read_sheet
from ..methods.planned_test import AUTO, BOOTSTRAP
from ..methods.results_tests import TermTest, run_tests
from ..plan.plan import Plan
from ..runtime.arrays import Ints
from ..runtime.errors import SnrxError
from ..runtime.progress import stage, steps
from ..simulation.mixed.support import is_linear
from ..solvers.readings import at_size, resolve
from ..study.question import EffectQuestion
from ..study.requirement import RequirementQuestion
from ..study.study import Study, effect_question
from ..tables.table import Table
from .assessment import assess, chosen_scenario
from .planned_test import name_of_test
from .requirement.results import Verdict, judge
from .results_runs import Departures, departures

if TYPE_CHECKING:
    from ..simulation.engines import Engine


class Effects(NamedTuple):
    question: EffectQuestion
    # The one that the plan's size was worked out for.
    scenario: int
    test: str
    terms: list[TermTest]

    @property
    def is_reml(self) -> bool:
        """With groups, each of a normal or lognormal response's tests is the one F test."""
        is_grouped = self.question.layout.is_grouped and self.test != BOOTSTRAP
        return is_grouped and is_linear(self.question.scenarios[self.scenario].family)

    @property
    def test_name(self) -> str:
        return "the REML F test" if self.is_reml else name_of_test(self.test)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One response's results. With none yet, it has neither effects nor a verdict."""

    # Of this response alone.
    plan: Plan
    name: str
    scores: Scores
    observed: Observed | None = None
    effects: Effects | None = None
    requirement: RequirementQuestion | None = None
    verdict: Verdict | None = None

    @cached_property
    def means(self) -> Means | str:
        """The fitted model, or why there is none. Takes time."""
        if self.observed is None:
            return "There are no results yet."
        is_firth = self.effects is not None and self.effects.test == "firth"
        try:
            fit = estimate(self.observed, self.plan.analysis.known_dispersion, is_firth)
        except SnrxError as error:
            return str(error)
        return Means(self.observed, fit, self.plan.alpha)


@dataclass(frozen=True, eq=False)
class Results:
    study: Study
    sheet: Sheet
    departures: Departures
    outcomes: tuple[Outcome, ...]

    @property
    def plan(self) -> Plan:
        return self.study.plan

    def powers(self, outcome: Outcome) -> tuple[float, float]:
        """By formula, for the planned effect: with the runs made, and with every planned run."""
        if outcome.effects is None:
            return math.nan, math.nan
        question, scenario = outcome.effects.question, outcome.effects.scenario

        def with_rows(rows: Ints) -> float:
            design = merged(self.sheet.design, rows)[0]
            source = Brought(question.model, design, within=True, seed=0)
            return power(
                replace(question, layout=replace(question.layout, source=source)), len(rows)
            )

        def power(question: EffectQuestion, runs: int) -> float:
            with suppress(SnrxError):
                reading = at_size(question, scenario, runs)
                is_whole = all(
                    question.information(runs).aliases[t] is None for t in question.required
                )
                return reading.power if is_whole else math.nan
            return math.nan

        if self.departures.absent and self.departures.planned:
            return with_rows(outcome.scores.rows), power(question, self.departures.planned)
        return with_rows(outcome.scores.rows), with_rows(np.arange(len(self.sheet.lines)))


def analyse_results(plan: Plan, table: Table, engine: "Engine") -> Results:
    """Runs the planned tests. Estimates and checks wait until they are asked for."""
    study = Study.of(plan)
    sheet = read_sheet(plan, table)
    with stage(0.1, "Analysing the results"):
        found = departures(study, sheet)
    outcomes = tuple(
        _outcome(study, single, sheet, scores, found.planned, engine)
        for single, scores in steps(list(zip(plan.each_response(), sheet.scores, strict=True)))
    )
    return Results(study, sheet, found, outcomes)


def _outcome(
    study: Study, plan: Plan, sheet: Sheet, scores: Scores, planned: int | None, engine: "Engine"
) -> Outcome:
    questions = [each for each in study.questions if each.response == plan.response]
    outcome = Outcome(plan, questions[0].name, scores)
    if not len(scores.rows):
        return outcome
    observed = Observed.of(study.layout, sheet.design, plan.sole_response.families()[0], scores)
    for question in questions:
        if isinstance(question, EffectQuestion):
            scenario = _scenario(plan, question)
            family = question.scenarios[scenario].family
            observed = Observed.of(study.layout, sheet.design, family, scores)
            with stage(0.5):
                test = _planned_test(plan, question, scenario, planned, engine)
            terms = run_tests(question, scenario, observed, test, engine)
            outcome = replace(outcome, effects=Effects(question, scenario, test, terms))
        elif isinstance(question, RequirementQuestion):
            outcome = replace(
                outcome,
                requirement=question,
                verdict=_judged(question, sheet, scores),
            )
    return replace(outcome, observed=observed)


def _scenario(plan: Plan, question: EffectQuestion) -> int:
    chosen = 0 if len(question.scenarios) == 1 else chosen_scenario(question)
    return assess(plan, question, question.runs).focus if chosen is None else chosen


def _planned_test(
    plan: Plan, question: EffectQuestion, scenario: int, runs: int | None, engine: "Engine"
) -> str:
    """`auto` is settled by the plan and its size alone, never by the results.

    For runs that the plan does not describe it is the bootstrap, which holds on any design.
    """
    if question.analysis.test != AUTO:
        return question.analysis.test
    if runs is not None:
        with suppress(SnrxError):
            return _resolved(plan, scenario, runs, engine)
    return BOOTSTRAP


@lru_cache(maxsize=16)
def _resolved(plan: Plan, scenario: int, runs: int, engine: "Engine") -> str:
    return resolve(effect_question(plan), scenario, runs, engine)


def _judged(question: RequirementQuestion, sheet: Sheet, scores: Scores) -> Verdict:
    """In run order, which a sequential test depends on."""
    order = np.argsort(scores.rows if sheet.numbers is None else sheet.numbers[scores.rows])
    rows, values, censored, sizes = scores.ordered(order)
    blocks = None if sheet.design.blocks is None else sheet.design.blocks[rows]
    return judge(question, sheet.design.points[rows], values, censored, sizes, blocks)
