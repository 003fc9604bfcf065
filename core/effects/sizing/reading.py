"""What one size achieves: exactly, by formula or by simulation, and which terms limit it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...plan.scenarios import Scenario
from ...runtime.progress import stage
from ..methods.base import Outcome
from ..methods.exact import EXACT, is_exact
from ..methods.false_alarms import (
    expected_to_hold,
    first_expected_to_hold,
)
from ..methods.monte_carlo import MonteCarlo, sized_interval, sized_power
from ..methods.planned_test import AUTO
from ..question import Case
from ..ties import shape
from .gauge import Gauge, Rounds, Trial
from .size import has_no_effect

# Terms of one shape tie when their powers by formula are this close. Others, only when equal.
_SAME_POWER = 0.01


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


def counted_cases(gauge: Gauge, required: Sequence[Case]) -> list[Case]:
    """Those that can be tested, less any with no effect to find while others have one."""
    outcomes = gauge.formula.outcomes(required)
    testable = [
        c for c, found in zip(required, outcomes, strict=True) if not math.isnan(found.power)
    ]
    active = [c for c in testable if not has_no_effect(gauge.question, c._replace(runs=0))]
    return active or testable


def reading_of(gauge: Gauge, cases: list[Case]) -> Reading:
    """`cases` has one for each term to show, the required ones among them."""
    question = gauge.question
    outcomes = {c.term: own for c, own in zip(cases, gauge.formula.outcomes(cases), strict=True)}
    counted = counted_cases(gauge, [case for case in cases if case.term in question.required])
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
