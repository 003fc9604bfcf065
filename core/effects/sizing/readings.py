"""The numbers that are recommended, in each of the three directions that a planner asks.

Without an engine a reading is instant. With one, it is simulated. Either way a size has one
reading, so the runs that `needed` gives pass when they are put to `at_size`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...plan.scenarios import Scenario
from ...runtime.progress import stage
from ..methods.base import Outcome
from ..methods.exact import is_exact
from ..methods.false_alarms import (
    surely_holds,
)
from ..methods.monte_carlo import MonteCarlo
from ..methods.planned_test import AUTO, candidate_tests
from ..question import Case, EffectQuestion
from .detectable import solve_detectable
from .gauge import Gauge
from .instant import InstantGauge
from .reading import Reading, counted_cases, reading_of
from .simulated import SLACK, least_runs, least_scenario
from .size import solve_sizes

if TYPE_CHECKING:
    from ...simulation.engines import Engine

# A balanced table can have the power of an unbalanced one this many times its size.
_TOOTH = 1.2


def needed(
    question: EffectQuestion, scenario: int, engine: "Engine | None" = None, is_brief: bool = False
) -> Reading:
    """The least size that brings the required terms to the target, or a balanced one near it.

    A brief reading says nothing of the other terms.
    """
    shown = question.required if is_brief else question.terms
    return least_reading(_gauge(question, engine), scenario, shown)


def least_reading(gauge: Gauge, scenario: int, shown: Sequence[int]) -> Reading:
    question, stated = gauge.question, gauge.question.scenarios[scenario]
    with stage(0.1 if gauge.method else 0.8):
        rough = solve_sizes(gauge.formula, [scenario], question.required, each_term=False)[0]
    if rough.runs is None:
        term = question.required[0] if rough.limiting_term is None else rough.limiting_term
        note = rough.outcomes[term].note or "The terms never reach the target together."
        return Reading(None, stated, note=note)

    def cases_at(runs: int, terms: Sequence[int] = shown) -> list[Case]:
        return [question.case(runs, scenario, term) for term in terms]

    counted = cases_at(rough.runs, rough.counted)
    with stage(0.6):
        runs = (
            rough.runs
            if is_exact(question, counted)
            else least_runs(gauge, scenario, rough.counted, rough.runs)
        )
    if runs is None:
        return Reading(None, stated, note=_failure(gauge, counted))
    for size in () if gauge.is_by_name else _preferred(question, runs):
        with stage(0.6):
            reading = reading_of(gauge, cases_at(size))
        if reading.power >= question.analysis.target_power and reading.is_conclusive:
            return reading
    return reading_of(gauge, cases_at(runs))


def _preferred(question: EffectQuestion, runs: int) -> list[int]:
    """Sizes that a search may have passed over: a table as it stands, and balanced ones."""
    layout, first = question.layout, question.source.sizes[0]
    as_it_stands = layout.choice.rows is not None and first < runs <= _TOOTH * first
    balanced = map(layout.balanced_size_above, (int(runs / (1 + SLACK / 2)), runs))
    return [first] if as_it_stands else [size for size in dict.fromkeys(balanced) if size]


def at_size(
    question: EffectQuestion, scenario: int, runs: int, engine: "Engine | None" = None
) -> Reading:
    cases = [question.case(runs, scenario, term) for term in question.terms]
    return reading_of(_gauge(question, engine), cases)


def least_difference(
    question: EffectQuestion, scenario: int, runs: int, engine: "Engine | None" = None
) -> Reading:
    """The least difference that every required term detects. It is in the reading's scenario."""
    gauge, stated = _gauge(question, engine), question.scenarios[scenario]
    required = counted_cases(gauge, [Case(runs, stated, term) for term in question.required])
    with stage(0.1 if engine else 0.8):
        rough = _least_by_formula(gauge, required or [Case(runs, stated, question.required[0])])
    if isinstance(rough, Outcome):
        return Reading(runs, stated, note=rough.note)
    required = [case._replace(scenario=rough) for case in required]
    with stage(0.6):
        least = rough if is_exact(question, required) else least_scenario(gauge, required)
    if least is None:
        return Reading(runs, stated, note=_failure(gauge, required))
    return reading_of(gauge, [Case(runs, least, term) for term in question.terms])


def resolve(question: EffectQuestion, scenario: int, runs: int, engine: "Engine") -> str:
    """The plan's test, or the one that `auto` stands for at this size."""
    if question.analysis.test != AUTO:
        return question.analysis.test
    gauge, first = _gauge(question, engine), candidate_tests(question)[0]
    judges = gauge.judges([question.case(runs, scenario, term) for term in question.required])
    if gauge.method is None or is_exact(question, judges) or surely_holds(question, judges, first):
        return first
    return gauge.test_for(gauge.method, judges, gauge.null_rounds)


def _gauge(question: EffectQuestion, engine: "Engine | None") -> Gauge:
    if engine is None:
        return InstantGauge(question)
    return Gauge(question, MonteCarlo(engine, question.analysis.replicates, is_ranked=True))


def _failure(gauge: Gauge, cases: list[Case]) -> str:
    trial = gauge.trial(cases, cases)
    return trial.failure.note if trial else ""


def _least_by_formula(gauge: Gauge, cases: list[Case]) -> Scenario | Outcome:
    """The hardest case's least effect, or why there is none. Only the likeliest are searched."""
    searched, delta = gauge.formula.contenders(cases) or cases, 0.0
    while True:
        answers = solve_detectable(gauge.formula, searched)
        if failure := next((outcome for case, outcome in answers if case is None), None):
            return failure
        hardest = max((case.scenario for case, _ in answers if case), key=lambda s: s.delta)
        adequacies = gauge.formula.adequacies([case._replace(scenario=hardest) for case in cases])
        searched = [
            case for case, adequacy in zip(cases, adequacies, strict=True) if adequacy < 1 - 1e-9
        ]
        if not searched or hardest.delta <= delta:
            return hardest
        delta = hardest.delta
