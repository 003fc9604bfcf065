"""The numbers that are recommended, in each of the three directions that a planner asks.

Without an engine a reading is instant. With one, it is simulated. Either way a size has one
reading, so the runs that `needed` gives pass when they are put to `at_size`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ...plan.scenarios import Scenario
from ...runtime.progress import stage
from ..methods.base import Outcome
from ..methods.exact import EXACT, is_exact
from ..methods.false_alarms import (
    expected_to_hold,
    first_expected_to_hold,
    surely_holds,
)
from ..methods.monte_carlo import MonteCarlo, sized_interval, sized_power
from ..methods.planned_test import AUTO, candidate_tests
from ..question import Case, EffectQuestion
from ..ties import shape
from .detectable import solve_detectable
from .gauge import Gauge, Rounds, Trial
from .instant import InstantGauge
from .simulated import SLACK, least_runs, least_scenario
from .size import has_no_effect, solve_sizes

if TYPE_CHECKING:
    from ...simulation.engines import Engine

# Terms of one shape tie when their powers by formula are this close. Others, only when equal.
_SAME_POWER = 0.01
# A balanced table can have the power of an unbalanced one this many times its size.
_TOOTH = 1.2


@dataclass(frozen=True)
class Reading:
    """What one size achieves for one effect. Without a power, `note` says why."""

    runs: int | None
    # The effect that the numbers are for, and its two means as they were worked out.
    scenario: Scenario
    means: tuple[float, float] = (math.nan, math.nan)
    # Of the weakest required term. By simulation, the lesser of plain and calibrated power.
    power: float = math.nan
    # If simulated: that power, which differs only beside an exact one, and its 95% interval.
    simulated_power: float = math.nan
    interval: tuple[float, float] | None = None
    # The limiting term, and those that tie with it by symmetry.
    terms: tuple[int, ...] = ()
    # The required terms that have a power. The rest are left out.
    counted: tuple[int, ...] = ()
    # "exact", "simulation", or the formula's name.
    basis: str = ""
    # The test to run on the results: never "auto".
    test: str = ""
    # The largest among the required terms, if simulated.
    false_alarm_rate: float = math.nan
    # Whether `test` holds, if that is known. If it does not, the test that does.
    holds: bool | None = None
    better_test: str | None = None
    # By term: the power as in `power`, and the method's whole outcome.
    powers: Mapping[int, float] = field(default_factory=dict)
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    note: str = ""
    # Behind `simulated_power`.
    replicates: int = 0
    # False if, with every replicate that could be added, the target is still too near to call.
    is_conclusive: bool = True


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
            reading = _read(gauge, cases_at(size))
        if reading.power >= question.analysis.target_power and reading.is_conclusive:
            return reading
    return _read(gauge, cases_at(runs))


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
    return _read(_gauge(question, engine), cases)


def least_difference(
    question: EffectQuestion, scenario: int, runs: int, engine: "Engine | None" = None
) -> Reading:
    """The least difference that every required term detects. It is in the reading's scenario."""
    gauge, stated = _gauge(question, engine), question.scenarios[scenario]
    required = _counted(gauge, [Case(runs, stated, term) for term in question.required])
    with stage(0.1 if engine else 0.8):
        rough = _least_by_formula(gauge, required or [Case(runs, stated, question.required[0])])
    if isinstance(rough, Outcome):
        return Reading(runs, stated, note=rough.note)
    required = [case._replace(scenario=rough) for case in required]
    with stage(0.6):
        least = rough if is_exact(question, required) else least_scenario(gauge, required)
    if least is None:
        return Reading(runs, stated, note=_failure(gauge, required))
    return _read(gauge, [Case(runs, least, term) for term in question.terms])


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


def _counted(gauge: Gauge, required: Sequence[Case]) -> list[Case]:
    """Those that can be tested, less any with no effect to find while others have one."""
    outcomes = gauge.formula.outcomes(required)
    testable = [
        c for c, found in zip(required, outcomes, strict=True) if not math.isnan(found.power)
    ]
    active = [c for c in testable if not has_no_effect(gauge.question, c._replace(runs=0))]
    return active or testable


def _read(gauge: Gauge, cases: list[Case]) -> Reading:
    """`cases` has one for each term to show, the required ones among them."""
    question = gauge.question
    outcomes = {c.term: own for c, own in zip(cases, gauge.formula.outcomes(cases), strict=True)}
    counted = _counted(gauge, [case for case in cases if case.term in question.required])
    reading = Reading(
        cases[0].runs,
        cases[0].scenario,
        counted=tuple(case.term for case in counted),
        powers={term: outcome.power for term, outcome in outcomes.items()},
        outcomes=outcomes,
    )
    if not counted:
        return replace(reading, note=outcomes[question.required[0]].note)
    if is_exact(question, counted):
        return _exact(gauge, cases, counted, reading)
    with stage(0.8):
        trial = gauge.trial(counted, counted, is_final=True)
    if trial is not None:
        return _simulated(gauge, trial, cases, counted, reading)
    return _by_formula(gauge, counted, reading)


def _exact(gauge: Gauge, cases: list[Case], counted: list[Case], reading: Reading) -> Reading:
    """Any simulation is shown beside it, and changes nothing."""
    test = gauge.question.analysis.test
    test = "lr" if test == AUTO else test
    exact = replace(
        _by_formula(gauge, counted, reading), basis=EXACT, test=test, holds=True, better_test=None
    )
    if gauge.method is None:
        return exact
    with stage(0.8):
        rounds: Rounds = {(case,): 0 for case in gauge.formula.contenders(counted)}
        trial = gauge.simulate(gauge.method, test, rounds)
    found = gauge.beside(trial, cases)
    weakest = min(trial.outcomes.values(), key=lambda outcome: outcome.power)
    exact = replace(exact, outcomes={**exact.outcomes, **{c.term: own for c, own in found.items()}})
    if math.isnan(weakest.power):
        return exact
    return replace(
        exact,
        simulated_power=weakest.power,
        interval=(weakest.details["power_low"], weakest.details["power_high"]),
        false_alarm_rate=weakest.details["false_alarm_rate"],
        replicates=int(weakest.details["replicates"]),
    )


def _by_formula(gauge: Gauge, counted: list[Case], reading: Reading) -> Reading:
    question, outcomes = gauge.question, reading.outcomes
    weakest = min(counted, key=lambda case: round(outcomes[case.term].power, 9))
    judges, test = [tied[0] for tied in gauge.formula.tied(counted)], question.analysis.test
    safe = first_expected_to_hold(question, judges)
    holds = test == AUTO or expected_to_hold(question, judges, test)
    return replace(
        _limited_by(gauge, weakest, counted, reading),
        power=min(outcomes[case.term].power for case in counted),
        basis=gauge.formula.method.name,
        test=safe if test == AUTO else test,
        holds=holds,
        better_test=safe if holds is False else None,
    )


def _simulated(
    gauge: Gauge, trial: Trial, cases: list[Case], counted: list[Case], reading: Reading
) -> Reading:
    with stage(0.7):
        found = gauge.beside(trial, cases)
    reading = replace(
        reading,
        basis=MonteCarlo.name,
        test=trial.test,
        powers={**reading.powers, **{case.term: sized_power(own) for case, own in found.items()}},
        outcomes={**reading.outcomes, **{case.term: own for case, own in found.items()}},
    )
    if refusal := trial.refusal:
        return replace(reading, note=refusal.note)
    # The formula names the limit, unless simulation shows beyond doubt that it is another.
    weakest = trial.outcomes[trial.weakest]
    limit = next(
        case
        for tied in sorted(
            gauge.formula.tied(list(trial.outcomes)), key=gauge.formula.least_adequacy
        )
        for case in tied
        if sized_interval(found[case])[0] <= sized_interval(weakest)[1]
    )
    assert trial.check is not None
    return replace(
        _limited_by(gauge, limit, counted, reading),
        power=sized_power(weakest),
        simulated_power=sized_power(weakest),
        interval=sized_interval(weakest),
        false_alarm_rate=trial.check.rate,
        holds=trial.check.holds,
        better_test=gauge.better_test(trial, counted) if trial.check.holds is False else None,
        replicates=int(weakest.details["replicates"]),
        is_conclusive=trial.is_settled,
    )


def _limited_by(gauge: Gauge, limit: Case, counted: list[Case], reading: Reading) -> Reading:
    """Names the limit and the terms that tie with it, and the means that it is for."""
    question = gauge.question
    own, *outcomes = gauge.formula.outcomes([limit, *counted])

    def ties(case: Case, outcome: Outcome) -> bool:
        ratio = outcome.details["noncentrality"] / (own.details["noncentrality"] or 1)
        gap = abs(outcome.power - own.power)
        if case.scenario != limit.scenario:
            return False
        if shape(question, case.term) == shape(question, limit.term):
            return gap <= _SAME_POWER and (
                abs(ratio - 1) < 0.05 or not own.details["noncentrality"]
            )
        return gap < 1e-9 and abs(ratio - 1) < 1e-6

    terms = tuple(c.term for c, found in zip(counted, outcomes, strict=True) if ties(c, found))
    scenario = limit.scenario
    return replace(reading, scenario=scenario, means=scenario.implied_ends(), terms=terms)
